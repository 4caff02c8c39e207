"""Graphs given by the two ends of their edges: connected parts, trees and near neighbours.

SciPy has some of this, but importing its ``csgraph`` would slow the start of every small job.
"""

import numpy as np

from gama3._arrays import Bools, Floats, Ints

_NEAREST_STEPS = 6  # edges within which a donor is the nearest known node; beyond, any will do


def edge_keys(first: Ints, second: Ints) -> Ints:
    """One number for each edge, which is the same whichever way the edge runs."""
    keys: Ints = np.minimum(first, second).astype(np.int64) << 32 | np.maximum(first, second)
    return keys


def roots(parent: Ints, steps: Floats | None = None) -> Ints:
    """The root of each node of a forest, in which a root is its own parent.

    ``steps`` from each parent to its node, zero at a root, become in place those from the root.
    """
    while (parent != (grandparent := parent[parent])).any():
        if steps is not None:
            steps += steps[parent]
        parent = grandparent
    return parent


def components(count: int, first: Ints, second: Ints) -> Ints:
    """For each of ``count`` nodes, the least node that the edges connect it with."""
    label: Ints = np.arange(count)
    while True:
        first, second = label[first], label[second]
        apart = first != second
        if not apart.any():
            return label
        first, second = first[apart], second[apart]
        np.minimum.at(label, np.maximum(first, second), np.minimum(first, second))
        label = roots(label)


def joined_by_rows(count: int, rows: Ints) -> tuple[Ints, Ints]:
    """The ``components`` of a graph in which each row connects its nodes, and that of each row.

    A -1 in a row is no node. A row of nothing else gets the label -1.
    """
    head = rows.max(axis=1, initial=-1)
    row, slot = np.nonzero((rows >= 0) & (rows != head[:, None]))
    label = components(count, head[row], rows[row, slot])
    return label, np.append(label, -1)[head]


def members_of(labels: Ints) -> dict[int, Ints]:
    """For each label, the indices at which it occurs."""
    order = np.argsort(labels, kind="stable")
    values, starts = np.unique(labels[order], return_index=True)
    return dict(zip(values.tolist(), np.split(order, starts[1:]), strict=False))


def donors(known: Bools, first: Ints, second: Ints) -> Ints:
    """For each node a known one nearby: itself, if it is known, and -1 if it is joined to none."""
    donor = np.where(known, np.arange(len(known)), -1)
    if known.all() or not known.any():
        return donor
    for steps in range(_NEAREST_STEPS + 1):
        wanted = (donor[first] < 0) | (donor[second] < 0)
        first, second = first[wanted], second[wanted]
        offer = np.maximum(donor[first], donor[second])
        taker = np.where(donor[first] < 0, first, second)
        if steps < _NEAREST_STEPS:
            np.maximum.at(donor, taker, offer)
    part = components(len(known), first[offer < 0], second[offer < 0])
    shared = np.full(len(known), -1)
    np.maximum.at(shared, part[taker], offer)
    return np.where(donor < 0, shared[part], donor)
