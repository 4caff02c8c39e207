"""Values at the nodes of a graph from their differences: vectors, levelling, angles.

Clusters of nodes join their largest neighbours, round after round, as in Boruvka's spanning tree.
So the number of rounds grows with the logarithm of the size, whatever the shape of the graph.
"""

import numpy as np

from gama3._arrays import Bools, Floats, Ints

_MOST_REPAIRS = 3
_SHORT_ROUTES = 2000  # nodes


def spread(
    values: Floats,
    known: Bools,
    first: Ints,
    second: Ints,
    step: Floats,
    tolerance: float,
    angular: bool = False,
    precise: int = 0,
) -> tuple[Floats, Ints]:
    """Rows of values such that ``values[second] - values[first]`` is close to ``step``.

    Also returns the part of each node. Part 0 is joined to the known nodes; the values of any
    other share an unknown shift. Steps that disagree by more than ``tolerance`` are put to a
    vote. ``angular`` values are radians. The first ``precise`` steps go before the others.
    """
    node = np.where(known, 0, np.cumsum(~known))
    count = int(node.max(initial=0)) + 1
    held = np.where(known[:, None], values, 0)
    wanted = np.flatnonzero(node[first] != node[second])
    first, second = first[wanted], second[wanted]
    step = step[wanted] + held[first] - held[second]
    first, second = node[first], node[second]
    # Noise adds up with the root of a route's length, and that with the root of the nodes.
    sound = 2 * tolerance * max(1.0, count / _SHORT_ROUTES) ** 0.25

    def attempt(preferred: Bools, seed: int) -> tuple[Floats, Ints, Bools]:
        found, part = _joined(count, first, second, step, preferred, seed, tolerance, angular)
        misfit = found[second] - found[first] - step
        return found, part, _beyond(turned(misfit) if angular else misfit, sound)

    found, part, wrong = attempt(wanted < precise, 0)
    for repair in range(_MOST_REPAIRS if wrong.any() else 0):
        # A blunder that was built on makes good steps look wrong. Build on those instead: what
        # fits both times can be trusted, and the rest is outvoted.
        doubtful = wrong | attempt(wrong, 2 * repair + 1)[2]
        other, other_part, other_wrong = attempt(~doubtful, 2 * repair + 2)
        if other_wrong.sum() < wrong.sum():
            found, part, wrong = other, other_part, other_wrong
    return held + found[node], part[node]


def _joined(
    count: int,
    first: Ints,
    second: Ints,
    step: Floats,
    preferred: Bools,
    seed: int,
    tolerance: float,
    angular: bool,
) -> tuple[Floats, Ints]:
    """Values and parts, with node 0 held at zero. The preferred steps are used up first."""
    size = np.ones(count, np.int64)
    size[0] = count
    rounds = []
    while len(first):
        rank = size << 32 | (np.arange(count) * (2654435761 + 81006 * seed)) & 0xFFFFFFFF
        use = np.flatnonzero(preferred) if preferred.any() else np.arange(len(first))
        rising = rank[first[use]] < rank[second[use]]
        low = np.where(rising, first[use], second[use])
        high = first[use] + second[use] - low
        best = np.zeros(count, np.int64)
        np.maximum.at(best, low, rank[high])
        chosen = np.flatnonzero(rank[high] == best[low])
        parent = np.arange(count)
        parent[low[chosen]] = high[chosen]
        above = step[use[chosen]] * np.where(rising[chosen], -1.0, 1.0)[:, None]
        offset = centres(low[chosen], above, count, tolerance, angular)
        while (parent != (grandparent := parent[parent])).any():
            offset += offset[parent]
            parent = grandparent
        cluster = (np.cumsum(parent == np.arange(count)) - 1)[parent]
        rounds.append((cluster, offset))
        apart = np.flatnonzero(cluster[first] != cluster[second])
        first, second, preferred = first[apart], second[apart], preferred[apart]
        step = step[apart] + offset[first] - offset[second]
        first, second = cluster[first], cluster[second]
        size = np.bincount(cluster, size).astype(np.int64)
        count = len(size)
    values, part = np.zeros((count, step.shape[1])), np.arange(count)
    for cluster, offset in reversed(rounds):
        values, part = values[cluster] + offset, part[cluster]
    return values, part


def centres(
    groups: Ints, values: Floats, count: int, tolerance: float, angular: bool = False
) -> Floats:
    """For each group the mean of its rows or, where they disagree, their lower median."""
    sizes = np.bincount(groups, minlength=count)

    def means(rows: Floats) -> Floats:
        sums = np.empty((count, rows.shape[1]))
        for axis, column in enumerate(rows.T):
            sums[:, axis] = np.bincount(groups, column, count)
        return sums / np.maximum(sizes, 1)[:, None]

    if angular:
        about = np.arctan2(means(np.sin(values)), means(np.cos(values)))[groups]
        values = about + turned(values - about)
    centre = means(values)
    split = np.zeros(count, bool)
    split[groups[_beyond(values - centre[groups], tolerance)]] = True
    if split.any():
        rows = split[groups]
        middle = np.cumsum(sizes[split]) - sizes[split] // 2 - 1
        for axis, column in enumerate(values[rows].T):
            centre[split, axis] = column[np.lexsort((column, groups[rows]))[middle]]
    return centre


def _beyond(rows: Floats, tolerance: float) -> Bools:
    beyond: Bools = np.einsum("ij,ij->i", rows, rows) > tolerance**2
    return beyond


def turned(angles: Floats) -> Floats:
    """Radians brought between minus and plus half a turn."""
    return angles - 2 * np.pi * np.round(angles / (2 * np.pi))
