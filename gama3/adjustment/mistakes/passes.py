"""Searches the regions of one linear model, pass after pass, until nothing changes."""

from dataclasses import replace

import numpy as np

from gama3._arrays import Bools, Floats, chunks
from gama3.adjustment.fit.diagnosis import Mistake, Rival, is_wide, keys_of
from gama3.adjustment.fit.precision import Precision
from gama3.adjustment.fit.residual_tests import whole_tests
from gama3.adjustment.mistakes.candidates import Candidates, candidates_of
from gama3.adjustment.mistakes.costs import AS_WELL, Costs
from gama3.adjustment.mistakes.misfit import Misfit, Tested
from gama3.adjustment.mistakes.regions import Region, Regions, Tests
from gama3.adjustment.mistakes.search import DEEPEST, Search

_WHOLE = 1000  # unknowns: up to so many, one search covers the network
_TOGETHER, _MOST_TOGETHER = 10**6, 200  # mistakes times unknowns, and mistakes, in one estimate
_MOST_SWEEPS = 6  # of such estimates: each leaves a hundredth of the error, or less
_MOST_MISTAKES = 0.03  # of the observations, or two full searches: with more, no list is of use
_MOST_PASSES = 30  # each deals with the misfits within a factor of four of the worst
_MOST_SEARCHES = 1000  # of regions, some ten seconds; what is left then counts as unexplained
_WHOLE_SEARCH = 160  # of those, which one search of a whole network counts as
_SAME_PASS = 1 / 16  # of the worst test: smaller ones may be smeared from it, and wait
_CLEARLY = 1.5  # times its limit: a test below that may have been passed over for its price
_HUGE = 1e7  # a test so large that rounding errors blur the choice, until it is taken out
_SAME_VARIANCE = 1.33  # a factor on the variance that would hardly change a choice


def refit(misfit: Misfit) -> None:
    """Estimate the sizes of all mistakes together, in a large network some at a time in turn."""
    at_once = max(2 * DEEPEST, _TOGETHER // max(misfit.problem.unknowns.count, 1))
    for _ in range(_MOST_SWEEPS):
        before, mistakes = misfit.chi_square, list(misfit.mistakes)
        parts = [mistakes[part] for part in chunks(len(mistakes), min(at_once, _MOST_TOGETHER))]
        for old in parts:
            joint = misfit.joint(candidates_of(old))
            change = joint.fitted(np.arange(len(joint.weighted)), joint.weighted)
            sizes = np.array([each.size for each in old])
            sizes[joint.candidates.axes] += change
            new = [replace(each, size=size) for each, size in zip(old, sizes, strict=True)]
            misfit.put(joint, old, new, change)
        if len(parts) < 2 or before - misfit.chi_square < 1:
            return


class Passes:
    """Searches a whole network, and leaves what it finds in ``misfit.mistakes``."""

    def __init__(
        self, misfit: Misfit, precision: Precision, groups: Tested, costs: Costs, first: Bools
    ) -> None:
        """Of observations that explain a misfit equally well, those in ``first`` are chosen."""
        self.misfit, self._precision, self._groups, self._costs = misfit, precision, groups, costs
        self._first, count = first, misfit.network.count
        checked = np.nansum(precision.redundancy, axis=1) > 1e-6
        self._regions = Regions(misfit, groups.candidates, checked)
        self._settled: dict[object, float] = {}  # by key, the variance that a mistake was found at
        self._examined = np.zeros(count, bool), np.zeros(len(groups.candidates), bool)
        self._searches = 0
        self.unexplained: Bools = np.zeros(count, bool)
        """The observations that still fail, or that may be at fault but were not tried."""
        self.doubts: list[Rival] = []
        """Mistakes that would fit as well as standard deviations that are too small."""
        self.other_starts: list[list[Mistake]] = []
        """Explanations to try as well, if the misfit is too large for a linear model."""
        for last in [False] * _MOST_PASSES + [True]:
            now = self._tests(residuals := misfit.refresh()[1])
            if last or self.is_exhausted or not self._pass(now, residuals):
                break
        variance = _CLEARLY * costs.variance(misfit.chi_square)
        left = groups.candidates.take((now.group > variance) & ~self._examined[1])
        self.unexplained |= now.single > variance
        self.unexplained[left.take(left.point >= 0).observation] = True

    @property
    def is_exhausted(self) -> bool:
        """Whether the search had to stop, for its time or for the number of mistakes."""
        most = max(2 * DEEPEST, _MOST_MISTAKES * self.misfit.network.count)
        return self._searches > _MOST_SEARCHES or len(self.misfit.mistakes) > most

    def _tests(self, residuals: Floats) -> Tests:
        misfit, check, limits = self.misfit, self._precision.check, self._costs.limits
        homogenized = misfit.factored.whitener @ residuals
        weighted = misfit.network.padded(misfit.factored.whitener.T @ homogenized, 0.0)
        _, single, freedom = whole_tests(
            check, weighted[:, : check.shape[1]], self._precision.scales
        )
        group, of_group = self._groups.tests(homogenized)
        active = misfit.problem.selection.active
        return Tests(active * single / limits[freedom], group / limits[of_group])

    def _pass(self, now: Tests, residuals: Floats) -> bool:
        """Search where tests fail, or where mistakes are not settled. False if there is no need."""
        misfit, variance = self.misfit, self._costs.variance(self.misfit.chi_square)
        single, group = now.single * ~self._examined[0], now.group * ~self._examined[1]
        worst = max(single.max(), group.max(initial=0))
        scale = self._costs.worth_a_search(misfit.chi_square)
        limit = max(scale, _SAME_PASS * worst)
        whole = Region(
            np.flatnonzero(single > limit), np.flatnonzero(group > limit), misfit.mistakes
        )
        unsettled = {
            each.key for each in misfit.mistakes
            if not 1 / _SAME_VARIANCE < self._settled.get(each.key, 0) / variance < _SAME_VARIANCE
        }  # fmt: skip
        if worst <= limit and not unsettled:
            return False
        raw = self._tests(misfit.solved([])[1]) if misfit.mistakes else now
        errors, searches = misfit.errors(misfit.mistakes) - residuals, self._searches
        ranks = now.over(scale), raw.over(scale)
        small = misfit.problem.unknowns.count <= _WHOLE and len(misfit.mistakes) < DEEPEST
        for region in [whole] if small else self._regions.apart(whole, now):
            before = keys_of(region.mistakes)
            if not (len(region.failing) or len(region.groups) or before & unsettled):
                continue
            candidates = self._regions.candidates(region, *ranks, errors)
            found = self._search(region, candidates)
            self._note_untried(region, candidates, now, found)
            self._searches += _WHOLE_SEARCH if small else 1
            if before == keys_of(found):
                self._examined[0][region.failing] = self._examined[1][region.groups] = True
            elif small:
                self._examined[0][:] = self._examined[1][:] = False
            # A wide mistake has smeared into the other regions, so their tests are out of date.
            wide = any(is_wide(each.kind, each.point) for each in found if each.key not in before)
            if wide or self.is_exhausted:
                break
        if not small:
            refit(misfit)
        return self._searches > searches

    def _search(self, region: Region, candidates: Candidates) -> list[Mistake]:
        """Explain a region anew. Its own mistakes are the first candidates."""
        misfit, own, joint = self.misfit, region.mistakes, self.misfit.joint(candidates)
        before = np.zeros(candidates.axes.shape)
        before[: len(own)] = np.reshape([each.size for each in own], (-1, 3))
        search = Search(joint, before[candidates.axes], misfit.chi_square, self._costs)
        best = search.run(self._preference(candidates), misfit.set_ups.curved)
        found, doubts = search.with_rivals(best)
        if region.marks is None:
            self.doubts = doubts
            self.other_starts = list(search.other_starts(best)) if misfit.set_ups.curved else []
        variance = self._costs.variance(best.chi_square)
        simple = (
            not own and len(found) == 1 and misfit.chi_square - best.chi_square < _HUGE * variance
        )
        settled = simple or keys_of(own) == keys_of(found)
        self._settled |= {each.key: settled * variance for each in found}
        misfit.put(joint, own, found, search.sizes(best.rows) - before[candidates.axes])
        return found

    def _note_untried(
        self, region: Region, tried: Candidates, now: Tests, found: list[Mistake]
    ) -> None:
        """Note what fails just as a mistake that was found does, but had no room in the search."""
        own = now.single[[each.observations[0] for each in found if len(each.observations) == 1]]
        if len(own) and not region.mistakes:
            others = np.setdiff1d(region.failing, tried.take(tried.counts == 1).observation)
            apart = np.abs(now.single[others, None] - own).min(axis=1) * self._costs.limits[1]
            self.unexplained[others[apart < AS_WELL]] = True

    def _preference(self, candidates: Candidates) -> Floats:
        """An order among equal candidates that does not depend on that of the records."""
        first = candidates.observation[candidates.starts]
        size = np.nansum(np.abs(self.misfit.network.observed(first)), axis=1)
        return np.argsort(np.lexsort((-size, ~self._first[first], candidates.counts))) * 1.0
