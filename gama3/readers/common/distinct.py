"""Finds the distinct values of a long column, so that each needs to be interpreted only once."""

from typing import Any

import numpy as np

from gama3._arrays import Ints

MIXER = np.uint64(0x9E3779B97F4A7C15)
"""A multiplier for hashing: 2⁶⁴ divided by the golden ratio."""


def distinct_cells(cells: Any) -> tuple[Ints, Ints]:
    """The first row of each distinct text, and for every row the number of its text."""
    if (cells[-1:] == cells[:1]).all() and (cells == cells[:1]).all():
        return np.arange(min(len(cells), 1)), np.zeros(len(cells), np.int32)
    count = -(-cells.itemsize // 8)
    words = cells.view(f"S{cells.itemsize}").astype(f"S{8 * count}")
    words = words.view(np.uint64).reshape(len(cells), count)
    hashes = np.zeros(len(cells), np.uint64)
    for word in words.T:
        hashes ^= hashes >> np.uint64(29) ^ word
        hashes *= MIXER
    for keys in (hashes, cells):  # the cells themselves, should two of them share a hash
        distinct, codes = np.unique(keys, return_inverse=True)
        first = np.empty(len(distinct), int)
        first[codes[::-1]] = np.arange(len(cells))[::-1]
        if count == 1 or (words == words[first[codes]]).all():
            break
    return first, codes


def distinct_pairs(first: Ints, second: Ints) -> tuple[list[tuple[int, int]], Ints]:
    """The pairs of codes that occur in two columns, and for every row the number of its pair."""
    if not first.any() and not second.any():
        return [(0, 0)], first
    width = int(second.max()) + 1
    pairs, codes = np.unique(first.astype(np.int64) * width + second, return_inverse=True)
    return [divmod(pair, width) for pair in pairs.tolist()], codes
