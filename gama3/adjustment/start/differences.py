"""Adds up vectors, height differences or angles through a network, outvoting gross errors.

Clusters of nodes join their largest neighbours, round after round, as in Boruvka's spanning tree.
So the number of rounds grows with the logarithm of the size, whatever the shape of the graph.
"""

from math import tau

import numpy as np

from gama3._arrays import Bools, Floats, Ints, dot, middle_rows
from gama3._graph import roots
from gama3.geodesy.horizon import wrapped

_MOST_REPAIRS = 3  # tries with other routes, if some step does not fit; each costs two passes
_SHORT_ROUTES = 2000  # nodes up to which the noise along a route is taken to be within tolerance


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
    other share an unknown shift. Of steps that disagree by more than ``tolerance`` the median is
    taken. ``angular`` values are radians. The first ``precise`` steps are used before the others.
    """
    node = np.where(known, 0, np.cumsum(~known))
    count = int(node.max(initial=0)) + 1
    held = np.where(known[:, None], values, 0)
    wanted = np.flatnonzero(node[first] != node[second])
    first, second = first[wanted], second[wanted]
    step = step[wanted] + held[first] - held[second]
    first, second = node[first], node[second]
    # Noise adds up with the root of a route's length, and that with the root of the nodes.
    allowed = 2 * tolerance * max(1.0, count / _SHORT_ROUTES) ** 0.25

    def attempt(preferred: Bools, seed: int) -> tuple[Floats, Ints, Bools]:
        found, part = _joined(count, first, second, step, preferred, seed, tolerance, angular)
        misfit = found[second] - found[first] - step
        misfit = wrapped(misfit, tau) if angular else misfit
        return found, part, dot(misfit, misfit) > allowed**2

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
    """The value and the part of each node, with node 0 at zero. Preferred steps are used first."""
    size = np.ones(count, np.int64)
    size[0] = count
    rounds = []
    while len(first):
        # Clusters rank by size, and those of one size by a hash that changes with the seed.
        rank = size << 32 | (np.arange(count) * (2654435761 + 81006 * seed)) & 0xFFFFFFFF
        use = np.flatnonzero(preferred) if preferred.any() else np.arange(len(first))
        rising = rank[first[use]] < rank[second[use]]
        low = np.where(rising, first[use], second[use])
        high = first[use] + second[use] - low
        best = np.zeros(count, np.int64)
        np.maximum.at(best, low, rank[high])
        chosen = np.flatnonzero(rank[high] == best[low])
        parent: Ints = np.arange(count)
        parent[low[chosen]] = high[chosen]
        above = step[use[chosen]] * np.where(rising[chosen], -1.0, 1.0)[:, None]
        offset = centres(low[chosen], above, count, tolerance, angular)
        parent = roots(parent, offset)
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
        values = about + wrapped(values - about, tau)
    centre = means(values)
    deviations, split = values - centre[groups], np.zeros(count, bool)
    split[groups[dot(deviations, deviations) > tolerance**2]] = True
    if split.any():
        rows = split[groups]
        for axis, column in enumerate(values[rows].T):
            centre[split, axis] = column[middle_rows(groups[rows], column)[0]]
    return centre
