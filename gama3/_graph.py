"""Connected parts of graphs."""

import numpy as np

from gama3._arrays import Ints


def components(count: int, first: Ints, second: Ints) -> Ints:
    """For each of ``count`` nodes, the least node that the edges connect it with."""
    label = np.arange(count)
    while True:
        first, second = label[first], label[second]
        apart = first != second
        if not apart.any():
            return label
        first, second = first[apart], second[apart]
        np.minimum.at(label, np.maximum(first, second), np.minimum(first, second))
        while ((onward := label[label]) != label).any():
            label = onward


def joined_by_rows(count: int, rows: Ints) -> tuple[Ints, Ints]:
    """``components`` where each row connects all its nodes, and the label of each row.

    A -1 in a row is no node. A row of nothing else gets the label -1.
    """
    head = rows.max(axis=1, initial=-1)
    row, slot = np.nonzero((rows >= 0) & (rows != head[:, None]))
    label = components(count, head[row], rows[row, slot])
    return label, np.append(label, -1)[head]


def members_of(labels: Ints) -> dict[int, Ints]:
    """The places at which each label stands."""
    order = np.argsort(labels, kind="stable")
    values, starts = np.unique(labels[order], return_index=True)
    return dict(zip(values.tolist(), np.split(order, starts[1:]), strict=False))
