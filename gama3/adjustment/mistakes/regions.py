"""Which candidates go into one search: all of a small network, and else those round each misfit."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from gama3._arrays import Bools, Floats, Ints, apply, chunks
from gama3._graph import joined_by_rows, members_of
from gama3.adjustment.fit.diagnosis import Kind, Mistake, Rival
from gama3.adjustment.fit.precision import Precision
from gama3.adjustment.fit.residual_tests import whole_tests
from gama3.adjustment.mistakes.candidates import Candidates, candidates_of, joined, singles
from gama3.adjustment.mistakes.catalogue import splits_of, variants_of
from gama3.adjustment.mistakes.misfit import Misfit, Tested
from gama3.adjustment.mistakes.search import AS_WELL, DEEPEST, MASKING, Costs, Search
from gama3.model.kinds import Vector

_WHOLE = 1000  # unknowns: up to so many, one search covers the network
_MOST_PASSES = 40  # each deals with the misfits within a factor of four of the worst
_MOST_SEARCHES = 600  # some ten seconds; what is left then is reported as unexplained
_WHOLE_SEARCH = 100  # of those, which one of a whole network counts as
_SAME_PASS = 1 / 16  # of the worst test: smaller ones may be smeared from it, and wait
_PROMISING = 1 / 3  # of its limit: a candidate with a smaller test is not worth its columns
_MOST_COLUMNS, _MOST_GROUPS, _MOST_MARKS = 360, 40, 5  # of each ranking, in one search
_HUB = 50  # vectors: a mark with more takes up little of an error in one of them
_HUGE = 1e7  # a test so large that rounding errors blur the choice, until it is taken out


@dataclass(frozen=True, eq=False)
class Tests:
    """The a priori tests of all observations and all groups, each over its limit."""

    single: Floats
    group: Floats

    @property
    def worst(self) -> float:
        """The largest of all."""
        return float(max(self.single.max(), self.group.max(initial=0)))


def limit_of_tests(costs: Costs, chi_square: float) -> float:
    """The test, over its limit, beyond which a search is worth while."""
    return costs.variance(chi_square) if costs.redundancy > MASKING else 1.0


def refit(misfit: Misfit) -> None:
    """Estimate the sizes of all mistakes together, some twenty at a time in turn."""
    for _ in range(_MOST_PASSES):
        before, mistakes = misfit.chi_square, list(misfit.mistakes)
        parts = [mistakes[part] for part in chunks(len(mistakes), 2 * DEEPEST)]
        for old in parts:
            joint, rows = misfit.joint(candidates_of(old)), range(len(old))
            sizes = np.concatenate([each.size[each.axes] for each in old])
            search = Search(joint, sizes, misfit.chi_square, Costs(1, 0.5))
            change = search.sizes(rows, more=True)
            pairs = zip(old, search.mistakes(rows, sizes + change), strict=True)
            misfit.put(joint, old, [replace(one, size=new.size) for one, new in pairs], change)
        if len(parts) < 2 or before - misfit.chi_square < 0.1:
            return


class Regions:
    """Searches a whole network, and leaves what it finds in ``misfit.mistakes``."""

    def __init__(
        self, misfit: Misfit, precision: Precision, groups: Tested, costs: Costs, first: Bools
    ) -> None:
        """Of observations that explain a misfit equally well, those in ``first`` are chosen."""
        self._misfit, self._precision, self._groups, self._costs = misfit, precision, groups, costs
        self._network, self._first = misfit.network, first
        self._settled: dict[object, float] = {}  # by key, the variance that a mistake was found at
        self.unexplained: Bools = np.zeros(self._network.count, bool)
        self.doubts: list[Rival] = []
        """Mistakes that would fit as well as standard deviations that are too small."""
        self.other_starts: list[list[Mistake]] = []
        """Explanations to try as well, if the misfit is too large for a linear model."""
        examined = np.zeros(self._network.count, bool), np.zeros(len(groups.candidates), bool)
        searches = 0
        for last in [False] * _MOST_PASSES + [True]:
            self._residuals = misfit.refresh()[1]
            now = self._tests(self._residuals)
            if last or searches > _MOST_SEARCHES or not (made := self._pass(now, *examined)):
                break
            searches += made if misfit.problem.unknowns.count > _WHOLE else max(made, _WHOLE_SEARCH)
        variance = costs.variance(misfit.chi_square)
        self.unexplained |= now.single > variance
        failing = groups.candidates.take((now.group > variance) & (groups.candidates.point >= 0))
        self.unexplained[failing.observation] = True

    def _tests(self, residuals: Floats) -> Tests:
        whitener, check = self._misfit.factored.whitener, self._precision.check
        homogenized, active = whitener @ residuals, self._misfit.problem.selection.active
        weighted = self._network.padded(whitener.T @ homogenized, 0.0)[:, : check.shape[1]]
        _, single, freedom = whole_tests(check, weighted, self._precision.scales)
        group, group_freedom = self._groups.tests(homogenized)
        limits = self._costs.limits
        return Tests(active * single / limits[freedom], group / limits[group_freedom])

    def _pass(self, now: Tests, examined: Bools, examined_groups: Bools) -> int:
        """Search where tests fail, or mistakes may have changed. Returns the number of searches."""
        misfit, variance = self._misfit, self._costs.variance(self._misfit.chi_square)
        whole = misfit.problem.unknowns.count <= _WHOLE and len(misfit.mistakes) < DEEPEST
        fresh = Tests(now.single * ~examined, now.group * ~examined_groups)
        limit = max(limit_of_tests(self._costs, misfit.chi_square), _SAME_PASS * fresh.worst)
        failing, groups = np.flatnonzero(fresh.single > limit), np.flatnonzero(fresh.group > limit)
        stale = {
            each.key for each in misfit.mistakes
            if not 0.75 < self._settled.get(each.key, 0) / variance < 1.33
        }  # fmt: skip
        if not (len(failing) or len(groups) or stale):
            return 0
        raw = self._tests(misfit.solved([])[1]) if misfit.mistakes else now
        self._errors = misfit.errors(misfit.mistakes) - self._residuals
        count = 0
        for inside, own, own_failing, own_groups in self._regions(fresh, failing, groups, whole):
            before = {each.key for each in own}
            if not (len(own_failing) or len(own_groups) or before & stale):
                continue
            worst = Tests(np.append(now.single[own_failing], 0), now.group[own_groups]).worst
            found = self._search(self._candidates(inside, own, now, raw, worst), own, whole)
            if (count := count + 1) > _MOST_SEARCHES:
                break
            if before == {each.key for each in found}:
                examined[own_failing] = examined_groups[own_groups] = True
            elif whole:
                examined[:] = examined_groups[:] = False
            elif any(_is_wide(each) and each.key not in before for each in found):
                break  # it has smeared into the other regions
        if not whole:
            refit(misfit)
        return count

    def _regions(
        self, tests: Tests, failing: Ints, groups: Ints, whole: bool
    ) -> Iterator[tuple[Bools, list[Mistake], Ints, Ints]]:
        """The points, mistakes and failing tests that share marks, the worst region first."""
        network, mistakes = self._network, list(self._misfit.mistakes)
        if whole:
            yield np.ones(len(network.names), bool), mistakes, failing, groups
            return
        seeds = joined([self._groups.candidates.take(groups), candidates_of(mistakes)])
        nodes = network.nodes[np.append(failing, seeds.observation[seeds.starts])]
        hub = network.ties(self._misfit.set_ups.reading < 0) > _HUB
        point = np.append(np.full(len(failing), -1), seeds.point)
        own = len(hub) + np.arange(len(nodes))
        links = np.column_stack([np.where(hub[nodes], -1, nodes), point, own])
        rank = np.concatenate([tests.single[failing], tests.group[groups], np.zeros(len(mistakes))])
        regions = members_of(joined_by_rows(own.max() + 1, links)[1]).values()
        for members in sorted(regions, key=lambda members: -rank[members].max()):
            single, group, found = np.split(
                members, np.searchsorted(members, np.cumsum([len(failing), len(groups)]))
            )
            here = [mistakes[row] for row in found[:DEEPEST] - len(failing) - len(groups)]
            inside = np.zeros(len(hub) + 1, bool)
            inside[nodes[members]] = True
            yield inside[:-1], here, failing[single], groups[group - len(failing)]

    def _candidates(
        self, inside: Bools, own: Sequence[Mistake], now: Tests, raw: Tests, worst: float
    ) -> Candidates:
        """The best by their tests now, by those before any mistake was found, and near those."""
        network, groups = self._network, self._groups.candidates
        known = [*own, *(each for one in own for rival in one.rivals for each in rival.mistakes)]
        at_own = np.zeros(len(inside) + 1, bool)
        for each in own:
            at_own[network.nodes[each.observations[:_MOST_GROUPS]]] = True
        at_own[-1] = False
        touching = np.append(inside, False)[network.nodes].any(axis=1)
        near = at_own[network.nodes].any(axis=1) if own else ~touching & touching
        chosen, group_rows, marks = [], [], []
        for tests, where in [(now, touching), *[(raw, touching), (raw, near)] * bool(own)]:
            best = _ranked(tests.single, where)
            fit = np.cumsum(network.sizes[best]) <= _MOST_COLUMNS
            if tests is now and not fit.all():  # rivals for which there is no room
                margin = AS_WELL / self._costs.limits[1]
                self.unexplained[best[~fit & (now.single[best] > now.worst - margin)]] = True
            chosen.append(best[fit])
            marks.append(network.nodes[best[:_MOST_MARKS], :2].ravel())
            wide = (tests.group > worst / 4) & ((groups.kind == Kind.CONTROL) | (groups.point < 0))
            wanted = groups.any(where[groups.observation]) | (wide & (worst > 0))
            group_rows.append(_ranked(tests.group, wanted)[:_MOST_GROUPS])
        groups = groups.take(np.unique(np.concatenate(group_rows)))
        marks += [network.nodes[each.observations[:1], :2].ravel() for each in own]
        return _distinct(
            [
                candidates_of(list({each.key: each for each in known}.values())),
                singles(network, np.unique(np.concatenate(chosen))),
                groups,
                *variants_of(self._misfit.set_ups, groups),
                *self._splits(np.unique(np.concatenate(marks)), np.concatenate(chosen)),
            ]
        )

    def _splits(self, marks: Ints, promising: Ints) -> Iterator[Candidates]:
        """The set-ups that vectors may have at some marks."""
        misfit, network = self._misfit, self._network
        vectors = np.flatnonzero(np.isin(network.nodes[:, :2], marks).any(axis=1))
        vectors = vectors[network.of_kind(Vector)[vectors]]
        vectors = vectors[np.nansum(self._precision.redundancy[vectors], axis=1) > 1e-6]
        for mark in marks.tolist() if len(vectors) else ():
            row, role = np.nonzero(network.nodes[vectors, :2] == mark)
            if len(row) > _HUB:
                row, role = (each[np.isin(vectors[row], promising)] for each in (row, role))
            if len(own := vectors[row]):
                signed = self._errors[network.rows_of(own, 3)] * (2 * role[:, None] - 1)
                neu = apply(misfit.axes[mark], signed)
                yield splits_of(mark, own, role, misfit.set_ups.stated[own], neu)

    def _search(self, candidates: Candidates, own: list[Mistake], whole: bool) -> list[Mistake]:
        """Explain a region anew. Its ``own`` mistakes are the first candidates."""
        misfit, joint = self._misfit, self._misfit.joint(candidates)
        before = np.concatenate([*(each.size[each.axes] for each in own), joint.weighted * 0])
        before = before[: len(joint.weighted)]
        search = Search(joint, before, misfit.chi_square, self._costs)
        best = search.run(self._preference(candidates), misfit.set_ups.curved)
        found, doubts = search.with_rivals(best)
        self.doubts = [*self.doubts * (not whole), *doubts]
        self.other_starts = list(search.other_starts(best)) if whole else []
        blurred = misfit.chi_square - best.chi_square > _HUGE * self._costs.variance(
            best.chi_square
        )
        misfit.put(joint, own, found, search.sizes(best.rows) - before)
        same = {each.key for each in own} == {each.key for each in found}
        simple = not own and len(found) == 1 and not blurred
        for each in found:
            self._settled[each.key] = (same or simple) * self._costs.variance(best.chi_square)
        return found

    def _preference(self, candidates: Candidates) -> Floats:
        """An order among equal candidates that does not depend on that of the records."""
        first = candidates.observation[candidates.starts]
        size = np.nansum(np.abs(self._network.observed(first)), axis=1)
        return np.argsort(np.lexsort((-size, ~self._first[first], candidates.counts))) * 1.0


def _is_wide(mistake: Mistake) -> bool:
    return mistake.kind == Kind.CONTROL or (mistake.kind != Kind.OBSERVATION and mistake.point < 0)


def _ranked(tests: Floats, chosen: Bools) -> Ints:
    """The chosen whose tests are promising, the worst first."""
    rows = np.flatnonzero(chosen & (tests > _PROMISING))
    return rows[np.argsort(-tests[rows], kind="stable")]


def _distinct(parts: Sequence[Candidates]) -> Candidates:
    """All candidates, each only where it comes first."""
    every, none = joined(parts), np.zeros(3)
    keys = {every.mistake(row, none).key: row for row in reversed(range(len(every)))}
    return every.take(np.sort(np.fromiter(keys.values(), int)))
