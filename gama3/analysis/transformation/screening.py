"""Names the common points that do not fit, and says where the points are too few to tell.

Least squares smears a blunder over all points, and two blunders can hide each other. So points
far from the consensus are first set aside, and each is taken back if it fits the rest. Then the
worst of the others goes, for as long as it fails. Each test is of a whole point: against the
stated covariances if the other points bear those out, and else against the other points' scatter.
"""

import math
from dataclasses import dataclass

import numpy as np

from gama3._arrays import Bools, Floats
from gama3.analysis.transformation.consensus import majority, robust_distances
from gama3.analysis.transformation.estimation import Estimate, attempt, estimate
from gama3.analysis.transformation.pairs import Pairs
from gama3.statistics.distributions import beyond_chance
from gama3.statistics.quantiles import chi_square_above, ratio_above

_FAR = 4.0  # times the distance that the majority keeps: about 3 to 6 standard deviations
_ODDS = 100.0  # an explanation that is less likely than the best by so much is no rival
_RIVALS = 6  # points that are tried as such, for each that fails
_LENIENT = 0.05  # the significance, over all choices of points, for a doubt or for a group
_LEAST_RISK = 1e-100  # the quantiles need no smaller one
_STANDS_OUT = 5.0  # times by which a doubted point raises the scatter


@dataclass(frozen=True, eq=False)
class Screening:
    """What the tests found. Points go by their rows in the ``Pairs``."""

    clean: Estimate
    """The fit without the points that fail."""
    tests: Floats
    """Each point's test over its critical value; NaN where there is none."""
    misfits: list[int]
    """The points that fail, and that no other point can stand in for. The worst is first."""
    inseparable: list[list[int]]
    """Groups of which one point is wrong, but any one would explain it."""
    doubted: int | None
    """A point that stands out, among too few for the test to fail."""
    apriori: bool
    """Whether the tests go by the stated covariances."""


@dataclass(frozen=True)
class _Test:
    """The test of a point by the fall of the sum of squares without it: chi-square, or F."""

    significance: float
    apriori: bool
    least_variance: float
    """Coordinates can agree by the luck of rounding, but they are not better than that."""

    def ratio(self, fall: float, size: int, rest: float, redundancy: int) -> float:
        """The root of the test over its limit. ``rest`` and ``redundancy`` are without it."""
        if size < 1 or (redundancy < 1 and not self.apriori):
            return np.nan
        if self.apriori:
            limit = chi_square_above(size, self.significance)
        else:
            limit = self.floored(rest, redundancy) * ratio_above(
                size, redundancy, self.significance
            )
        return float(np.sqrt(max(fall, 0) / limit))

    def floored(self, chi_square: float, redundancy: int) -> float:
        return max(chi_square, self.least_variance * redundancy, 1e-30)

    def within(self, fit: Estimate) -> Floats:
        """The ratios of the points of a fit."""
        whole, redundancy = fit.chi_square, fit.redundancy
        falls, sizes = (each.tolist() for each in fit.drops)
        pairs = zip(falls, sizes, strict=True)
        return np.array([self.ratio(fall, n, whole - fall, redundancy - n) for fall, n in pairs])

    def between(self, larger: Estimate | None, smaller: Estimate) -> float:
        """The ratio of the point that one fit has, and the other has not."""
        if larger is None:  # it is so wrong that no fit with it converges
            return np.inf
        fall, size = larger.chi_square - smaller.chi_square, larger.redundancy - smaller.redundancy
        return self.ratio(fall, size, smaller.chi_square, smaller.redundancy)

    def about_as_good(self, other: Estimate, best: Estimate) -> bool:
        """Whether the likelihood of one fit is within the ``_ODDS`` of that of the best."""
        if self.apriori:
            return bool(other.chi_square - best.chi_square < 2 * np.log(_ODDS))
        limit = self.floored(best.chi_square, best.redundancy) * _ODDS ** (2 / best.redundancy)
        return bool(other.chi_square < limit)


def screen(pairs: Pairs, used: Bools, significance: float) -> Screening:
    """Test the pairs that are ``used``."""
    level, start = beyond_chance(significance, int(used.sum())), _start(pairs, used)
    if pairs.covariances is None:
        return _screen(used, start, _Test(level, False, pairs.rounding**2))
    found = _screen(used, start, _Test(level, True, 0.0))
    removed = int((used & ~found.clean.used).sum())
    if _bears_out(found, used, removed, significance):
        return found
    other = _screen(used, start, _Test(level, False, 1.0))
    return found if found.inseparable and not removed and not other.misfits else other


def _bears_out(found: Screening, used: Bools, removed: int, significance: float) -> bool:
    """Whether the stated covariances hold for the points that remain.

    If they are too small for all points, a few may remain that agree by chance. So several points
    that fail must also stand out, as a group, from the scatter of the rest.
    """
    clean = found.clean
    if not clean.redundancy:
        return True
    stuck = (found.tests[clean.used] > 1).any()
    if stuck or clean.chi_square > chi_square_above(clean.redundancy, significance):
        return False
    if removed < 2 or not (whole := attempt(clean.pairs, used)):
        return True
    risk = max(_LENIENT * math.exp(-math.log(math.comb(int(used.sum()), removed))), _LEAST_RISK)
    return _Test(risk, False, 0.0).between(whole, clean) > 1


def _start(pairs: Pairs, used: Bools) -> tuple[Estimate, list[int]]:
    """A fit without the points far from the consensus, and those points, the nearest first."""
    rows = np.flatnonzero(used & pairs.observed.all(axis=1))
    if (enough := majority(pairs.family, len(rows))) < len(rows):
        distances = robust_distances(pairs.family, pairs.source[rows], pairs.target[rows])
        order = np.argsort(distances)
        usual = max(distances[order[enough - 1]], pairs.rounding)
        far = rows[order[distances[order] > _FAR * usual]].tolist()
        if fit := attempt(pairs, _switched(used, *far)):
            return fit, far
    return estimate(pairs, used), []


def _screen(used: Bools, start: tuple[Estimate, list[int]], test: _Test) -> Screening:
    fit = first = _readmitted(*start, test)
    inseparable = []
    pairs, enough = fit.pairs, majority(fit.pairs.family, int(used.sum()))
    while ((tests := test.within(fit)) > 1).any():
        worst = int(np.nanargmax(tests))
        rest = attempt(pairs, _switched(fit.used, worst)) if fit.used.sum() > enough else None
        if rest is None or not rest.redundancy:
            inseparable.append(np.flatnonzero(tests > 1).tolist())
            break
        fit = rest
    if fit is not first and (used & ~fit.used).sum() > 1:  # one may have failed by smearing
        fit = _readmitted(fit, np.flatnonzero(used & ~fit.used).tolist(), test)
        tests = test.within(fit)
    misfits = []
    for row in np.flatnonzero(used & ~fit.used).tolist():
        larger = attempt(pairs, _switched(fit.used, row))
        tests[row] = test.between(larger, fit)
        if larger and (rivals := _rivals(row, larger, fit, test)):
            inseparable.append(sorted([row, *rivals]))
        else:
            misfits.append(row)
    misfits.sort(key=lambda row: -tests[row])
    doubted = None if test.apriori or inseparable else _doubted(fit, test)
    return Screening(fit, tests, misfits, inseparable, doubted, test.apriori)


def _readmitted(fit: Estimate, rows: list[int], test: _Test) -> Estimate:
    """The fit with those of some other points that agree with it."""
    while True:
        failed = []
        for row in rows:
            larger = attempt(fit.pairs, _switched(fit.used, row))
            if larger is None or test.between(larger, fit) > 1:
                failed.append(row)
            else:
                fit = larger
        if len(failed) == len(rows):
            return fit
        rows = failed


def _rivals(row: int, larger: Estimate, clean: Estimate, test: _Test) -> list[int]:
    """The points whose removal from the ``larger`` fit serves about as well as that of ``row``."""
    falls, found = larger.drops[0], []
    for other in np.argsort(-falls)[: _RIVALS + 1].tolist():
        if other != row and falls[other] > falls[row] / _FAR:
            fit = attempt(larger.pairs, _switched(larger.used, other))
            if fit and test.about_as_good(fit, clean) and not test.within(fit)[row] > 1:
                found.append(other)
    return found


def _doubted(fit: Estimate, test: _Test) -> int | None:
    """The point without which the others agree far better, if chance seldom does that."""
    lenient = _Test(_LENIENT / fit.used.sum(), False, test.least_variance)
    if not ((tests := lenient.within(fit)) > 1).any():
        return None
    worst = int(np.nanargmax(tests))
    fall, size = (each[worst] for each in fit.drops)
    redundancy = fit.redundancy - size
    rest = test.floored(fit.chi_square - fall, redundancy) / redundancy
    return worst if fit.chi_square / fit.redundancy > _STANDS_OUT**2 * rest else None


def _switched(used: Bools, *rows: int) -> Bools:
    """The choice with some points taken in, or out."""
    other = used.copy()
    other[list(rows)] ^= True
    return other
