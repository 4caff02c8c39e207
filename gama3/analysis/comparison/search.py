"""Finds the largest set of points that passes as stable (Neitzel, 2004), and others of its size.

To release the worst point again and again fails when a block moves together. So good sets are
grown from several starts, and then all subsets are tried that could be as large. If those are too
many, only the points nearest to their limit are varied.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gama3._arrays import Bools, Floats, Ints, diagonals
from gama3.analysis.comparison import enumeration
from gama3.analysis.comparison.congruence import Congruence, Tested
from gama3.analysis.comparison.outcome import SetTest
from gama3.analysis.comparison.variance import Variance

MOST_SETS = 20
"""So many sets of the largest size are named."""
_WORK = 1e8  # numbers that an enumeration may compute: about a second, and 100 MB at a time
_VARIED = 16  # points, where not all can be
_SEEDS, _STARTS = 48, 4  # so many fits to a few points are tried, and the best of them improved
_ROUNDS = 60  # of releasing and taking back, from one start
_IDLE = 4  # rounds without a larger set, after which a start is done
_SMEARED = 0.5  # of the worst test: a smaller one may only be its effect


class Criterion:
    """When a set passes: by its global test, and if none of its points fails clearly on its own.

    The global test alone would let a large network hide a point that has moved far.
    """

    def __init__(self, variance: Variance, risk: float, points: int) -> None:
        self.variance, self.risk = variance, risk
        self.clear: Floats = variance.limit(np.arange(4), risk / 2 / max(points, 1))
        """By rank, what any of so many points exceeds with half the risk of the global test."""

    def excess(self, tested: Tested) -> Floats:
        """Each point's own test over its ``clear`` limit; zero if it has none."""
        return np.asarray(np.nan_to_num(tested.chi_square / self.clear[tested.dimensions]))

    def limit(self, rank: int) -> float:
        """That of the global test. It is NaN for a set that only just fixes the datum."""
        return float(self.variance.limit(rank, self.risk))

    def passes(self, tested: Tested) -> bool:
        """Whether the set may be stable."""
        alone = self.excess(tested)[tested.stable].max(initial=0)
        return tested.omega <= self.limit(tested.rank) and alone <= 1

    def reported(self, of: str, names: list[str], tested: Tested) -> SetTest:
        """The test of a set as users see it."""
        passed = bool(self.passes(tested)) if tested.rank else None
        return SetTest(of, tuple(names), tested.omega, tested.rank, self.limit(tested.rank), passed)


@dataclass(frozen=True, eq=False)
class Found:
    """The largest sets that pass, the most congruent first. There may be none."""

    sets: list[Tested]
    exhaustive: bool
    """Whether every set that could be as large was tried."""


def largest_sets(
    congruence: Congruence, criterion: Criterion, geodetic: Floats, least: float = 0
) -> Found:
    """Search among all points of the differences. ``geodetic`` tells which are neighbours.

    No effort goes into sets with fewer points than ``least``.
    """
    whole = congruence.test(congruence.points)
    assert whole
    if criterion.passes(whole):
        return Found([whole], exhaustive=True)
    best = None
    for start in _starts(congruence, criterion, geodetic):
        grown = grown_from(start, congruence, criterion, max(best.size if best else 0, least) / 2)
        if grown and (not best or _merit(grown) > _merit(best)):
            best = grown
        if best and best.size > whole.size / 2 + 1:  # no other group can be as large
            break
    return _enumerated(congruence, criterion, best, whole)


def _merit(tested: Tested) -> tuple[int, float]:
    return tested.size, -tested.omega


def _starts(congruence: Congruence, criterion: Criterion, geodetic: Floats) -> Iterator[Bools]:
    """The largest groups of points whose differences one change of datum explains, and then all."""
    given, points = congruence.differences, np.flatnonzero(congruence.points)
    variances = diagonals(congruence.about_the_mean(congruence.points).covariance)[given.compared]
    limits, groups = criterion.clear[given.sizes], dict[bytes, Bools]()
    few = 1 + given.freedoms.shape[1] // 2
    for seed in points[:: len(points) // _SEEDS + 1] if given.freedoms.shape[1] else points[:1]:
        apart = np.square(geodetic[points, :2] - geodetic[seed, :2]).sum(axis=1)
        group = np.zeros(len(limits), bool)
        group[points[np.argsort(apart - (points == seed), kind="stable")[:few]]] = True
        for _ in range(4):
            rows = group[given.point]
            fit = np.linalg.lstsq(given.freedoms[rows], given.values[rows], rcond=None)[0]
            squares = (given.values - given.freedoms @ fit) ** 2 / np.maximum(variances, 1e-30)
            group = np.bincount(given.point, squares, len(limits)) < limits
        groups[group.tobytes()] = group
    taken: list[Bools] = []
    for group in sorted(groups.values(), key=lambda each: -int(each.sum())):
        if len(taken) < _STARTS and all((group & each).sum() < 0.9 * group.sum() for each in taken):
            taken.append(group)
            yield group
    yield congruence.points


def grown_from(
    stable: Bools, congruence: Congruence, criterion: Criterion, least: float = 0
) -> Tested | None:
    """The largest passing set on the way, as points that fail go, and those that fit come back."""
    best, seen, rounds = None, set[bytes](), _ROUNDS
    while len(seen) < rounds and stable.tobytes() not in seen and stable.sum() >= least:
        seen.add(stable.tobytes())
        if not (tested := congruence.test(stable)) or tested.rank < 1:
            break
        excess, room = criterion.excess(tested), criterion.limit(tested.rank) - tested.omega
        order, stable = np.argsort(excess, kind="stable"), tested.stable.copy()
        if criterion.passes(tested):
            if not best or tested.size > best.size:
                rounds = min(len(seen) + _IDLE, _ROUNDS)
            best = max(best or tested, tested, key=_merit)
            back = order[(congruence.points & ~stable & (excess <= 1))[order]]
            rise = np.cumsum(tested.chi_square[back] - tested.dimensions[back])
            stable[back[rise <= room]] = True
        elif (worst := excess[stable].max()) > 1:
            stable &= excess < max(1, _SMEARED * worst)
        else:  # only the global test fails: go half the way to its limit
            worst_first = order[stable[order]][::-1]
            fall = np.cumsum((tested.chi_square - tested.dimensions)[worst_first])
            stable[worst_first[: 1 + np.argmax(fall >= min(-room / 2, fall.max()))]] = False
    return best


def _enumerated(
    congruence: Congruence, criterion: Criterion, best: Tested | None, whole: Tested
) -> Found:
    """The best of all sets that release no more points than ``best`` does."""
    given, around = congruence.differences, best or whole
    points = np.flatnonzero(congruence.points)

    def most(varied: Ints) -> int:
        return int((~best.stable[varied]).sum()) if best else len(varied)

    size = float(given.sizes[points].mean())
    exhaustive = len(points) <= enumeration.MOST_POINTS
    exhaustive = exhaustive and enumeration.cost(len(points), most(points) + 1, size) < _WORK
    if not exhaustive:
        doubt = np.abs(np.log(criterion.excess(around)[points] + 1e-9))
        points = points[np.argsort(doubt, kind="stable")[:_VARIED]]
    # With one more point released, the table also holds the test of each point of a set.
    subsets, omega = enumeration.all_subsets(congruence, around.stable, points, most(points) + 1)
    counts, ranks = np.zeros((2, len(subsets)), int)
    ranks += around.rank + given.sizes[points][~around.stable[points]].sum()
    for bit, rows in enumerate(given.sizes[points].tolist()):
        counts += subsets >> bit & 1
        ranks -= rows * (subsets >> bit & 1)
    distinct, index = np.unique(ranks, return_inverse=True)
    limits = criterion.variance.limit(distinct, criterion.risk)[index]
    passing = np.flatnonzero((omega <= limits) & (counts <= most(points)))
    for bit, rows in enumerate(given.sizes[points].tolist()):
        without = subsets[passing] | 1 << bit
        at = np.minimum(np.searchsorted(subsets, without), len(subsets) - 1)
        fall = (omega[passing] - omega[at]) * (subsets[at] == without)
        passing = passing[fall <= criterion.clear[rows]]

    sets = [best] if best else []
    for subset in subsets[passing[np.lexsort([omega[passing], counts[passing]])][:MOST_SETS]]:
        stable = around.stable.copy()
        stable[points] = subset >> np.arange(len(points)) & 1 == 0
        if sets and stable.sum() < max(each.size for each in sets):
            break
        tested = None if best and (stable == best.stable).all() else congruence.test(stable)
        sets += [tested] if tested and criterion.passes(tested) else []
    sets.sort(key=_merit, reverse=True)
    return Found([each for each in sets if each.size == sets[0].size][:MOST_SETS], exhaustive)
