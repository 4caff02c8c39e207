"""Which candidates go into one search: all of a small network, and else those round each misfit."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gama3._arrays import Bools, Floats, Ints, apply, ranges
from gama3._graph import joined_by_rows, members_of
from gama3.adjustment.fit.diagnosis import Mistake, is_wide
from gama3.adjustment.mistakes.candidates import Candidates, candidates_of, joined, singles
from gama3.adjustment.mistakes.catalogue import splits_of, variants_of
from gama3.adjustment.mistakes.misfit import Misfit
from gama3.adjustment.mistakes.search import DEEPEST
from gama3.model.kinds import Vector

_PROMISING = 1 / 3  # of its limit: a candidate with a smaller test is not worth its columns
# Of each ranking, in one search: columns of single observations, groups nearby, control far away,
# and the worst vectors, at whose ends set-ups are guessed.
_MOST_COLUMNS, _MOST_GROUPS, _MOST_WIDE, _MOST_SPLIT = 360, 40, 4, 2
_HUB = 50  # vectors: a mark with more takes up little of an error in one of them
_WIDE = 1 / 4  # of a region's worst test: control with less, far from it, does not explain it


@dataclass(frozen=True, eq=False)
class Tests:
    """The a priori tests of all observations and all groups, each over its limit."""

    single: Floats
    group: Floats

    def over(self, variance: float) -> "Tests":
        """The tests for another variance factor."""
        return Tests(self.single / variance, self.group / variance)


@dataclass(frozen=True, eq=False)
class Region:
    """Failing observations and groups that share marks, and the mistakes found there so far."""

    failing: Ints
    groups: Ints
    mistakes: list[Mistake]
    marks: Ints | None = None
    """None is the whole network."""


class _Index:
    """Finds the rows in which numbers occur."""

    def __init__(self, numbers: Ints, rows: Ints) -> None:
        order = np.argsort(numbers, kind="stable")
        self._numbers, self._rows = numbers[order], rows[order]

    def __call__(self, numbers: Ints) -> Ints:
        numbers = np.unique(numbers[numbers >= 0])
        first, last = (np.searchsorted(self._numbers, numbers + more) for more in (0, 1))
        return np.unique(self._rows[ranges(first, last - first)])


class Regions:
    """Divides a network into regions, and lists the candidates of each."""

    def __init__(self, misfit: Misfit, groups: Candidates, checked: Bools) -> None:
        """``checked`` are the observations in which an error would show at all."""
        self._misfit, self._groups, network = misfit, groups, misfit.network
        self._nodes, self._vectors = network.nodes, network.of_kind(Vector) & checked
        rows = np.repeat(np.arange(network.count), network.nodes.shape[1])
        self._at_marks = _Index(network.nodes.ravel(), rows)
        self._with_members = _Index(groups.observation, groups.owner)
        self._wide = np.flatnonzero(is_wide(groups.kind, groups.point))
        self._hubs = np.append(network.ties(misfit.set_ups.reading < 0) > _HUB, False)

    def apart(self, whole: Region, tests: Tests) -> Iterator[Region]:
        """The regions of a large network, the worst first."""
        failing, groups, mistakes = whole.failing, whole.groups, whole.mistakes
        others = joined([self._groups.take(groups), candidates_of(mistakes)])
        nodes = self._nodes[np.append(failing, others.observation[others.starts])]
        point = np.append(np.full(len(failing), -1), others.point)
        own = len(self._hubs) + np.arange(len(nodes))
        links = np.column_stack([np.where(self._hubs[nodes], -1, nodes), point, own])
        rank = np.concatenate([tests.single[failing], tests.group[groups], np.zeros(len(mistakes))])
        regions = members_of(joined_by_rows(own.max() + 1, links)[1]).values()
        ends = np.cumsum([len(failing), len(groups)])
        for members in sorted(regions, key=lambda members: -rank[members].max()):
            single, group, found = np.split(members, np.searchsorted(members, ends))
            here = [mistakes[row] for row in found[:DEEPEST] - ends[1]]
            yield Region(failing[single], groups[group - ends[0]], here, nodes[members].ravel())

    def candidates(self, region: Region, now: Tests, raw: Tests, errors: Floats) -> Candidates:
        """The region's mistakes and their rivals, and then the most promising others.

        Those are ranked by their tests ``now``, and by the ``raw`` ones with all mistakes in.
        ``errors`` are what each equation seems to be off by.
        """
        network, own = self._misfit.network, region.mistakes
        known = [*own, *(each for one in own for rival in one.rivals for each in rival.mistakes)]
        at_own = [self._nodes[each.observations[:_MOST_WIDE]].ravel() for each in own]
        whole = region.marks is None
        inside = np.arange(network.count) if region.marks is None else self._at_marks(region.marks)
        rankings = [(now, inside)]
        if own:
            rankings += [(raw, inside), (raw, self._at_marks(np.concatenate(at_own)))]
        worst = max(
            now.single[region.failing].max(initial=0), now.group[region.groups].max(initial=0)
        )
        single, rows, marks = [], [region.groups[:0]], [each[:2] for each in at_own]
        for tests, near in rankings:
            best = _ranked(tests.single, near)
            single.append(best[np.cumsum(network.sizes[best]) <= _MOST_COLUMNS])
            failing = best[tests.single[best] > 1]
            marks.append(self._nodes[failing[: _MOST_SPLIT * (1 + whole)], :2].ravel())
            wide = _ranked(tests.group, self._wide[tests.group[self._wide] > _WIDE * worst])
            rows.append(wide[: _MOST_WIDE * (worst > 0)])
            rows.append(_ranked(tests.group, self._with_members(near))[:_MOST_GROUPS])
        groups = self._groups.take(np.unique(np.concatenate(rows)))
        promising = np.unique(np.concatenate(single))
        return _distinct(
            candidates_of(known),
            singles(network, promising),
            groups,
            *(variants_of(self._misfit.set_ups, groups) if len(groups) else ()),
            candidates_of(list(self._splits(np.unique(np.concatenate(marks)), promising, errors))),
        )

    def _splits(self, marks: Ints, promising: Ints, errors: Floats) -> Iterator[Mistake]:
        """The set-ups that the vectors at some marks may have."""
        misfit = self._misfit
        for mark in marks[marks >= 0].tolist():
            own = self._at_marks(np.array([mark]))
            own = np.intersect1d(own, promising) if self._hubs[mark] else own
            if len(own := own[self._vectors[own]]):
                role = (self._nodes[own, 1] == mark) * 1
                signed = errors[misfit.network.rows_of(own, 3)] * (2 * role[:, None] - 1)
                stated = misfit.set_ups.stated[own] | self._hubs[mark]
                yield from splits_of(mark, own, role, stated, apply(misfit.axes[mark], signed))


def _ranked(tests: Floats, rows: Ints) -> Ints:
    """The rows whose tests are promising, the worst first."""
    rows = rows[tests[rows] > _PROMISING]
    return rows[np.argsort(-tests[rows], kind="stable")]


def _distinct(*parts: Candidates) -> Candidates:
    """All candidates, each only where it comes first."""
    every = joined(parts)
    members = np.split(every.observation.astype(int), every.starts[1:])
    heads = np.column_stack([every.kind, every.point, every.axes])
    keys = [head.tobytes() + own.tobytes() for head, own in zip(heads, members, strict=False)]
    first = {key: row for row, key in reversed(list(enumerate(keys)))}
    return every.take(np.sort(np.fromiter(first.values(), int)))
