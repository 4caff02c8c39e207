"""Finds the distinct values of a long column, so that each needs to be interpreted only once."""

from typing import Any

import numpy as np

from gama3._arrays import Ints

MIXER = np.uint64(0x9E3779B97F4A7C15)
"""A multiplier for hashing: 2⁶⁴ divided by the golden ratio."""


def distinct_cells(cells: Any) -> tuple[Ints, Ints]:
    """The first row of each distinct text, rising, and for every row the number of its text."""
    if (cells[-1:] == cells[:1]).all() and (cells == cells[:1]).all():
        return np.arange(min(len(cells), 1)), np.zeros(len(cells), np.int32)
    count = -(-cells.itemsize // 8)
    words = cells.view(f"S{cells.itemsize}").astype(f"S{8 * count}")
    words = words.view(np.uint64).reshape(len(cells), count)
    hashes = words[:, 0]
    for word in words.T[1:]:
        hashes = (hashes ^ hashes >> np.uint64(29)) * MIXER + word
    for keys in (hashes, cells):  # the cells themselves, should two of them share a hash
        distinct, codes = np.unique(keys, return_inverse=True)
        first = np.full(len(distinct), len(cells))
        np.minimum.at(first, codes, np.arange(len(cells)))
        if count == 1 or (words == words[first[codes]]).all():
            break
    order = np.argsort(first)
    ranks = np.empty(len(first), np.int32)
    ranks[order] = np.arange(len(first))
    return first[order], ranks[codes]


def distinct_pairs(first: Ints, second: Ints) -> tuple[list[tuple[int, int]], Ints]:
    """The pairs of codes that occur in two columns, and for every row the number of its pair."""
    if not first.any() and not second.any():
        return [(0, 0)], first
    width = int(second.max()) + 1
    pairs, codes = np.unique(first.astype(np.int64) * width + second, return_inverse=True)
    return [divmod(pair, width) for pair in pairs.tolist()], codes
