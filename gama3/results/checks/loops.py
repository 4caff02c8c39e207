"""Closures of loops of vectors and of levelling, and differences of repeated measurements."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from gama3._arrays import Floats, Ints, apply, dot, norm, transposed
from gama3._progress import stage
from gama3.adjustment.fit.outcome import Outcome
from gama3.model.kinds import HeightDifference, Vector
from gama3.results.checks.cycles import short_cycles
from gama3.results.columns import Copied, read_only
from gama3.statistics.distributions import Scaling


@dataclass(frozen=True, eq=False)
class Closure:
    """By how much the observed values round a loop fail to add up to zero, in metres."""

    kind: str
    points: tuple[str, ...]
    observations: tuple[int, ...]
    """Places in ``result.observations``, in order round the loop."""
    neu: Floats
    """The closure in north, east and up; levelling has up alone."""
    size: float
    expected: float
    """The root mean square of ``size``, by the a priori standard deviations."""
    length: float
    """The length of the whole loop, or of a repeated line; NaN without lengths or positions."""
    ppm: float
    test: float
    """The closure's test over its critical value: above 1, it fails."""


class ClosureColumns(Sequence[Closure]):
    """The record behind ``Closures``. ``members`` lists each loop's observations in turn."""

    def __init__(self, outcome: Outcome, sizes: Ints, members: Ints) -> None:
        problem, network = outcome.problem, outcome.problem.network
        self._network, self.members = network, members
        starts = np.cumsum(sizes) - sizes
        loop = np.repeat(np.arange(len(sizes)), sizes)
        following = np.arange(len(members)) + 1
        following[starts + sizes - 1] = starts
        ends = network.nodes[members][:, [0, -1 if network.nodes.shape[1] < 2 else 1]]
        forward = (ends[:, 1:] == ends[following]).any(axis=1)
        pairs = starts[sizes == 2] + 1
        forward[pairs] = ends[pairs, 0] == ends[pairs - 1, 1]
        sign = np.where(forward, 1.0, -1.0)
        self.points = np.where(forward, ends[:, 0], ends[:, 1])

        def summed(values: Floats) -> Floats:
            return np.add.reduceat(values, starts) if len(starts) else values

        # Computed values close exactly, so the misclosures hold the closure, from mark to mark.
        closure = summed(network.padded(problem.equations.misclosure, 0.0)[members] * sign[:, None])
        covariance = summed(problem.weights.own_covariances()[members])
        _add_correlations(outcome, covariance, members, loop, sign)
        spatial = network.sizes[members[starts]] == 3
        expected = np.sqrt(np.trace(covariance, axis1=1, axis2=2))
        covariance[~spatial] += np.diag([0.0, 1, 1])
        weighted = np.linalg.solve(covariance, closure[:, :, None])[:, :, 0]
        limit = Scaling(1, None).critical_by_freedom(outcome.problem.settings.significance)
        test = np.sqrt(dot(closure, weighted)) / limit[np.where(spatial, 3, 1)]

        values = problem.values
        lines = norm(values.xyz[ends[:, 1]] - values.xyz[ends[:, 0]])
        lines[~values.known[ends, 0].all(axis=1) | (lines == 0)] = np.nan
        for table in network.tables:
            if table.kind is HeightDifference:  # a levelled line has its own length
                own = np.isin(members, table.order[~np.isnan(table.length)])
                lines[own] = table.length[np.searchsorted(table.order, members[own])]
        length = summed(lines) / np.where(sizes == 2, 2, 1)
        neu = apply(network.places(values).normal.axes[self.points[starts]], closure)
        neu[~spatial] = closure[~spatial, :1] * np.array([np.nan, np.nan, 1])

        order = np.argsort(-test, kind="stable")
        self.starts, self.sizes = starts[order], sizes[order]
        self.neu, self.size, self.expected, self.length, self.test = (
            read_only(each[order]) for each in (neu, norm(closure), expected, length, test)
        )
        self.ppm = read_only(self.size / self.length * 1e6)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return [self[number] for number in range(len(self))[index]]
        network, row = self._network, range(len(self))[index]
        own = slice(self.starts[row], self.starts[row] + self.sizes[row])
        figures = (self.size, self.expected, self.length, self.ppm, self.test)
        return Closure(
            network.tables[network.table_of[self.members[own.start]]].kind.kind,
            tuple(network.points.id[self.points[own]]),
            tuple(self.members[own].tolist()),
            self.neu[row].copy(),
            *(float(figure[row]) for figure in figures),
        )

    def __len__(self) -> int:
        return len(self.starts)


class Closures(Sequence[Closure]):
    """Independent closures, the worst first. ``neu`` to ``test`` are arrays here, too."""

    neu, size, expected = Copied[Floats](), Copied[Floats](), Copied[Floats]()
    length, ppm, test = Copied[Floats](), Copied[Floats](), Copied[Floats]()

    def __init__(self, record: ClosureColumns) -> None:
        self._record = record

    def __getitem__(self, index: Any) -> Any:
        return self._record[index]

    def __len__(self) -> int:
        return len(self._record)

    def __repr__(self) -> str:
        return f"<{len(self)} closures>"


def _add_correlations(
    outcome: Outcome, covariance: Floats, members: Ints, loop: Ints, sign: Floats
) -> None:
    """Add the covariances between members of a loop that belong to one session."""
    weights = outcome.problem.weights
    together: dict[tuple[int, int], list[int]] = {}
    for place in np.flatnonzero(weights.correlated[members]).tolist():
        together.setdefault((loop[place], weights.cluster[members[place]]), []).append(place)
    if pairs := [pair for places in together.values() for pair in combinations(places, 2)]:
        first, second = np.array(pairs).T
        blocks = weights.between(members[first], members[second])
        blocks *= (sign[first] * sign[second])[:, None, None]
        np.add.at(covariance, loop[first], blocks + transposed(blocks))


def closures(outcome: Outcome, repeated: bool) -> ClosureColumns:
    """The loops, or the repeats. Observations that were removed as blunders take part."""
    stage("closing loops")
    problem, usable = outcome.problem, outcome.tried
    network, active = problem.network, problem.selection.active
    sizes, members = [np.zeros(0, int)], [np.zeros(0, int)]
    for table in () if outcome.history.planned else network.tables:
        if table.kind not in (Vector, HeightDifference):
            continue
        rows = np.flatnonzero(usable[table.order])
        closed = table.points[rows, 0] == table.points[rows, 1]
        if not repeated:  # a line from a mark back to it is a loop by itself
            sizes.append(np.ones(closed.sum(), int))
            members.append(table.order[rows[closed]])
        rows = rows[~closed]
        length = norm(table.value[rows])
        if table.kind is HeightDifference:  # its variance grows with its length
            length = problem.weights.own_covariances()[table.order[rows], 0, 0]
        rows = rows[np.lexsort((np.abs(table.value[rows, 0]), length, ~active[table.order[rows]]))]
        low, high = np.sort(table.points[rows].astype(np.int64)).T
        _, firsts, line = np.unique(low * len(network.names) + high, True, True)
        if repeated:
            again = np.setdiff1d(np.arange(len(rows)), firsts)
            counts, edges = np.full(len(again), 2), np.column_stack([again, firsts[line[again]]])
        else:
            firsts = np.sort(firsts)
            counts, cycles = short_cycles(low[firsts], high[firsts])
            edges = firsts[cycles]
        sizes.append(counts)
        members.append(table.order[rows[edges.ravel()]])
    return ClosureColumns(outcome, np.concatenate(sizes), np.concatenate(members))
