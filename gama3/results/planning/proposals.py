"""Chooses further observations for a plan, one after another, each for the greatest gain.

Homogenized equations A lower the cofactors Q by U U', where U = Q A' T and T T' is the inverse of
I + A Q A' (Sherman, Morrison and Woodbury). So no candidate needs an adjustment of its own. They
are compared at the worst pairs, and the one that is chosen is then followed to all pairs.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import bsr_array, csr_array, vstack

from gama3 import units
from gama3._arrays import Bools, Floats, Ints, chunks, norm, transposed
from gama3._graph import edge_keys
from gama3._progress import stage
from gama3.adjustment.fit.problem import Factored
from gama3.model.columns import Codes
from gama3.model.model import Model
from gama3.model.observation import Observation
from gama3.results.accuracy.pairs import RelativePrecision
from gama3.results.accuracy.tolerance import ToleranceTest
from gama3.results.functions import coordinate_functions
from gama3.results.planning.candidates import Candidates, candidates_in

MOST_PROPOSALS = 10  # more are no longer a few, but another survey
_MOST_PAIRS = 40  # the worst, at which candidates are compared
_MOST_POINTS = 150  # the ends of those and their neighbours: each costs three solutions
_LEAST_GAIN = 0.02  # of the excess over the tolerance: less is not worth a set-up
_AGAIN = 0.5  # of its gain counts for a line that is proposed already: another also adds a check
_MARGIN = 1e-3  # the weight of what lies below the limit, so that it only decides between equals
_MOST_FALL = 1e11  # times: an update that lowers a variance more leaves it under five digits
_ESTIMABLE = 1e-4  # of an equation: if a motion of the datum changes it by more, it fixes that
_AT_ONCE = 3_000_000  # entries of a dense array: 24 MB


@dataclass(frozen=True, eq=False)
class Proposal:
    """A vector or a sight to add to a plan, and its gain when the earlier ones have been added."""

    observations: tuple[Observation, ...]
    """Without values, but with their standard deviations: ``model.observations.add`` takes them."""
    station: str
    backsight: str | None
    target: str
    length: float
    worst_before: float
    """The greatest ratio of a pair to its limit. Above 1, the tolerance is not met."""
    worst_after: float
    pairs_gained: int
    """How many pairs it brings within the tolerance."""
    pairs_left: int
    """How many still miss it."""


class _Pairs:
    """Gives the horizontal differences of any pairs as functions of the unknowns."""

    def __init__(self, factored: Factored, test: ToleranceTest) -> None:
        self._factored, self._test, values = factored, test, factored.problem.values
        self._xyz, self._axes = values.xyz, factored.problem.network.places(values).normal.axes

    def functions(self, ends: Ints) -> Any:
        """Two rows for each pair, in a unit in which a semi-axis of 1 is its limit."""
        first, second = np.sort(ends, axis=1).T
        start, end = (coordinate_functions(self._factored, each) for each in (first, second))
        places, blocks = np.arange(len(ends) + 1), self._axes[first, :2] * self.scales(ends)
        return bsr_array((blocks, places[:-1], places)).tocsr() @ (end - start)

    def scales(self, ends: Ints) -> Floats:
        """(pairs, 1, 1): from a standard ellipse in metres to its ratio to the limit."""
        first, second = np.sort(ends, axis=1).T
        level = norm(np.cross(self._xyz[second] - self._xyz[first], self._axes[first, 2]))
        allowed = self._test.constant + self._test.ppm * units.ppm * level
        return (self._test.factor / np.maximum(allowed, 1e-12))[:, None, None]


def propose(
    model: Model, factored: Factored, relative: RelativePrecision, test: ToleranceTest
) -> tuple[Proposal, ...]:
    """The proposals for a plan whose ``test`` has pairs above their limit."""
    stage("looking for further observations")
    problem, pairs = factored.problem, _Pairs(factored, test)
    if problem.network.epochs:
        return ()
    codes = Codes(problem.network.names)
    ends = np.column_stack([codes.codes(test.first), codes.codes(test.second)])
    ends = ends[~np.isnan(test.ratio)]
    site = _site(problem.values.xyz, ends[:_MOST_PAIRS], relative.defined[:, 0])
    if not (candidates := candidates_in(model, problem, site, relative.defined[:, 1])):
        return ()
    cofactors = _from_ellipses(relative.between(*ends.T).ellipse) * pairs.scales(ends) ** 2
    search = _Search(factored, candidates, pairs, ends, cofactors, site)
    if problem.settings.pairs is None:  # then a new line is a pair to be tested too
        search.adds_pair = ~np.isin(edge_keys(*search.lines.T), edge_keys(*ends.T))
        search.adds_pair &= relative.adjusted[search.lines, 0].any(axis=1)
    found: list[Proposal] = []
    while len(found) < MOST_PROPOSALS and (best := search.best()) is not None:
        before = _ratios(search.cofactors)
        search.add(best)
        after, observations = _ratios(search.cofactors), tuple(candidates.observations(best))
        station, *backsight, target = observations[0].points
        found.append(
            Proposal(
                observations, station, next(iter(backsight), None), target,
                float(norm(np.subtract(*problem.values.xyz[search.lines[best]]))),
                float(before.max()), float(after.max()),
                int(((before > 1) & (after[: len(before)] <= 1)).sum()), int((after > 1).sum()),
            )
        )  # fmt: skip
    return tuple(found)


def _site(xyz: Floats, worst: Ints, placed: Bools) -> Ints:
    """The ends of the worst pairs, and the points nearest to them."""
    points, apart = np.flatnonzero(placed), np.full(placed.sum(), np.inf)
    for end in np.unique(worst):
        apart = np.minimum(apart, norm(xyz[points] - xyz[end]))
    return np.union1d(worst, points[np.argsort(apart, kind="stable")[:_MOST_POINTS]])


def _from_ellipses(ellipse: Floats) -> Floats:
    """The covariances of north and east."""
    cosine, sine = np.cos(np.radians(ellipse[:, 2])), np.sin(np.radians(ellipse[:, 2]))
    axes = np.stack([[cosine, sine], [-sine, cosine]]).T * ellipse[:, None, :2]
    covariances: Floats = axes @ transposed(axes)
    return covariances


def _ratios(cofactors: Floats) -> Floats:
    """The semi-major axes."""
    north, east, both = cofactors[..., 0, 0], cofactors[..., 1, 1], cofactors[..., 0, 1]
    larger: Floats = (north + east) / 2 + np.hypot((north - east) / 2, both)
    ratios: Floats = np.sqrt(np.maximum(larger, 0))
    return ratios


def _excess(cofactors: Floats) -> Floats:
    """What is to be lowered: by how much the variance of a pair exceeds what it is allowed."""
    squares = _ratios(cofactors) ** 2
    excess: Floats = np.maximum(squares - 1, 0) + _MARGIN * squares
    return excess


class _Search:
    """The cofactors of all pairs and of all candidates, with what has been added so far."""

    def __init__(
        self,
        factored: Factored,
        candidates: Candidates,
        pairs: _Pairs,
        ends: Ints,
        cofactors: Floats,
        site: Ints,
    ) -> None:
        self.cofactors, self._solver, self._design = cofactors, factored.solver, candidates.design
        self.lines = np.column_stack([candidates.station, candidates.target])
        self.adds_pair: Bools = np.zeros(len(self.lines), bool)
        """The candidates whose own line would become one of the pairs."""
        self._functions, self._in_site = pairs.functions(ends), np.isin(ends, site).all(axis=1)
        self._of_lines = pairs.functions(self.lines)
        self._updates = np.zeros((self._design.shape[1], 0))
        of_site = coordinate_functions(factored, site)
        self._columns = np.union1d(self._design.indices, of_site.indices)
        self._near = self._dense_cofactors()
        """Q in the ``columns``, which are the unknowns of the site."""
        equations = np.arange(self._design.shape[0]).reshape(-1, 3)
        own = equations.size + np.arange(self._of_lines.shape[0]).reshape(-1, 2)
        rows = csr_array(vstack([self._design, self._of_lines]))[:, self._columns]
        self._rows = rows[np.hstack([equations, own]).ravel()]
        """Five for each candidate: its equations, and the functions of its own line."""
        self._joint = self._joint_cofactors()
        """Those of the five ``rows`` of each candidate."""
        exact = np.trace(self._joint[:, :3, :3], axis1=1, axis2=2) < _MOST_FALL
        self._worth = 1.0 * (self._estimable() & exact)
        """The share of each candidate's gain that counts."""

    def _joint_cofactors(self) -> Floats:
        count, width = len(self.lines), len(self._columns)
        joint = np.empty((count, 5, 5))
        for part in chunks(count, max(_AT_ONCE // (5 * width), 1)):
            rows = self._rows[5 * part.start : 5 * min(part.stop, count)]
            dense = rows.toarray().reshape(-1, 5, width)
            joint[part] = (rows @ self._near).reshape(dense.shape) @ transposed(dense)
        return joint

    def _dense_cofactors(self) -> Floats:
        columns, unknowns = self._columns, self._design.shape[1]
        near = np.empty((len(columns), len(columns)))
        for part in chunks(len(columns), max(_AT_ONCE // unknowns, 1)):
            unit = 1.0 * (np.arange(unknowns)[:, None] == columns[part])
            near[:, part] = self._solver.times_cofactors(unit)[columns]
        return near

    def _estimable(self) -> Bools:
        """The candidates that leave the datum defect as it is. For others, no update holds."""
        if not self._solver.defect:
            return np.ones(len(self.lines), bool)
        motions = csr_array(self._solver.null_space())[self._columns]
        motions = motions[:, np.unique(motions.indices)].toarray()
        design = self._design[:, self._columns]
        usual = abs(design).sum(axis=1)[:, None] * np.abs(motions).max(axis=0)
        moved = np.abs(design @ motions) > _ESTIMABLE * usual
        return np.asarray(~moved.reshape(len(self.lines), -1).any(axis=1))

    def _roots(self, candidates: Ints | slice) -> Floats:
        """T of the module's formula."""
        values, vectors = np.linalg.eigh(self._joint[candidates, :3, :3])
        roots: Floats = vectors / np.sqrt(1 + np.maximum(values, 0))[:, None, :]
        return roots

    def best(self) -> int | None:
        """The candidate that lowers the excess of the worst pairs most, if that is worth it."""
        ratios = _ratios(self.cofactors) * self._in_site
        worst = np.argsort(-ratios, kind="stable")[: min(_MOST_PAIRS, int((ratios > 1).sum()))]
        if not len(worst):
            return None
        functions = self._functions[(2 * worst[:, None] + np.arange(2)).ravel()][:, self._columns]
        across = (self._rows @ (functions @ self._near).T).reshape(len(self.lines), 5, -1)[:, :3]
        roots = self._roots(slice(None))
        falls = (transposed(across) @ roots).reshape(len(self.lines), -1, 2, 3)
        excess = _excess(self.cofactors[worst] - falls @ transposed(falls)).sum(axis=1)
        fall = self._joint[:, 3:, :3] @ roots
        excess += _excess(self._joint[:, 3:, 3:] - fall @ transposed(fall)) * self.adds_pair
        before, unneeded = _excess(self.cofactors[worst]).sum(), _MARGIN * len(worst)
        gain = (before - excess) * self._worth
        best = int(gain.argmax())
        return best if gain[best] > _LEAST_GAIN * (before - unneeded) else None

    def add(self, candidate: int) -> None:
        """Lower all cofactors by what a candidate gives."""
        again = (self.lines == self.lines[candidate]).all(axis=1)
        self._worth[again] = np.minimum(self._worth[again], _AGAIN)
        if self.adds_pair[candidate]:
            line = self._of_lines[2 * candidate : 2 * candidate + 2]
            self._functions = csr_array(vstack([self._functions, line]))
            self.cofactors = np.concatenate([self.cofactors, self._joint[[candidate], 3:, 3:]])
            self._in_site = np.append(self._in_site, True)
            keys = edge_keys(*self.lines.T)
            self.adds_pair &= keys != keys[candidate]
        design = self._design[3 * candidate : 3 * candidate + 3].toarray().T
        times = self._solver.times_cofactors(design) - self._updates @ (self._updates.T @ design)
        update = times @ self._roots(np.array([candidate]))[0]
        self._updates, near = np.hstack([self._updates, update]), update[self._columns]
        self._near -= near @ near.T
        of_pairs = (self._functions @ update).reshape(-1, 2, 3)
        of_candidates = (self._rows @ near).reshape(-1, 5, 3)
        self.cofactors = self.cofactors - of_pairs @ transposed(of_pairs)
        self._joint -= of_candidates @ transposed(of_candidates)
