"""The least-squares problem of a network: what is unknown, its datum, and its factorization."""

from copy import copy
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from gama3._arrays import Bools, Floats, Ints
from gama3._progress import stage
from gama3.adjustment.fit.datum import Defect, Parts, find_defects, in_words
from gama3.adjustment.fit.weakness import loose_points, swaying_points, unsteady_points
from gama3.adjustment.network.equations import Equations, evaluate, greatest_change, jacobian
from gama3.adjustment.network.network import Network, Values
from gama3.adjustment.network.selection import COINCIDENT, by_part, exclude_unusable, leave_out
from gama3.adjustment.network.unknowns import SPREAD, Unknowns
from gama3.adjustment.network.weights import Weights
from gama3.adjustment.start.approximation import UNRESOLVED
from gama3.errors import AdjustmentError, listed
from gama3.geodesy.frames import Geocentric, Local
from gama3.geodesy.places import cartesian
from gama3.model.points import CONSTRAINED
from gama3.solvers import registry
from gama3.solvers.base import DatumError, Solver
from gama3.solvers.structure import Structure

_SAME_MATRIX = 1e-7
_LOOSE = "its observations leave it free to move in some direction"
_SWAYING = "it can move, with its neighbours, against the rest of the network"
_GLANCING = "it is held too weakly, as in one line with its sights or on a danger circle"
_ADRIFT = "its part of the network has no coordinates, and too few ties to those that have"


class Problem:
    """Holds the equations at the present state, and the solver for the last that differed."""

    unknowns: Unknowns
    defects: list[Defect]
    equations: Equations
    factored: Equations
    solver: Solver
    whitener: Any
    design: Any

    def __init__(
        self,
        network: Network,
        start: Values,
        arbitrary: Bools,
        algorithm: str,
        weights: Weights | None = None,
    ) -> None:
        self.network = network
        self.start = start
        self.arbitrary = arbitrary
        """The positions and heights whose start is a free choice."""
        self.origin = _origin(network, start)
        """The coordinates that the corrections of a free network count from."""
        self.algorithm = algorithm
        self.weights = weights or Weights(network)
        self.iterations = 0
        self.converged = False
        self.linearization_error = 0.0
        self.residuals: Floats = np.zeros(network.equations)
        self.settle(start)

    @property
    def state(self) -> Values:
        """The present values of the unknowns."""
        return self.equations.state

    @property
    def known(self) -> Bools:
        """The positions and heights, (points, 2), that are adjusted or stand as given."""
        known = self.network.given.known | by_part(self.unknowns.free)
        for place in self.network.left_out:
            known[place] = False
        return known

    @property
    def rows(self) -> Bools:
        """The equations that take part."""
        return np.repeat(self.network.active, self.network.sizes)

    @property
    def redundancy(self) -> int:
        """The degrees of freedom."""
        return int(self.rows.sum()) - self.unknowns.count + self.solver.defect

    @property
    def chi_square(self) -> float:
        """v'C⁻¹v."""
        return float(np.square(self.whitener @ self.residuals).sum())

    def settle(self, state: Values) -> None:
        """Leave out what cannot be determined, until all that is left can."""
        while not self._try(state):
            exclude_unusable(self.network)

    def drop_unsteady(self) -> bool:
        """Start again without a few points that keep the iteration from settling, if there are."""
        unsteady = unsteady_points(self.network, self.state, self.solver)
        free = by_part(self.unknowns.free)
        if not 0 < unsteady.sum() <= max(3, free.any(axis=1).sum() / 20):
            return False
        leave_out(self.network, free & unsteady[:, None], _GLANCING)
        self.settle(self.start)
        return True

    def _try(self, state: Values) -> bool:
        network = self.network
        if not network.active.any():
            raise AdjustmentError(_nothing_left(network))
        stage("checking the network")
        unknowns = self.unknowns = Unknowns(network, state)
        registry.check_size(self.algorithm, network.equations, unknowns.count)
        self.equations = evaluate(network, unknowns, state)
        if (degenerate := self.equations.degenerate & network.active).any():
            network.exclude(degenerate, COINCIDENT)
            return False
        parts = Parts(network, unknowns)
        self.defects = find_defects(network, unknowns, state, parts)
        loose = loose_points(network, unknowns, self.equations)
        for defect in self.defects:  # a datum leaves the points of a tiny network loose, too
            if (len(defect.points) > 1 or defect.marked) and len(defect.points) <= 3:
                loose[defect.points] = False
        for weak, reason in ((loose, _LOOSE), (self._adrift(), _ADRIFT)):
            if weak.any():
                leave_out(network, weak, reason)
                return False
        self.inside = network.active.copy()
        """The observations whose cofactors the solver can give."""
        cliques = self.weights.cliques(unknowns.groups, len(unknowns.sizes))
        self._structure = Structure(unknowns.sizes, cliques)
        self.whitener = self.weights.whitener()
        self._factorize()
        judge = self.solver if self.solver.defect > len(self._held) else self._flat_solver()
        if judge.defect > len(self._held) and not self._explain(parts, judge):
            return False
        self._check_datum()
        return True

    def _flat_solver(self) -> Solver:
        """Where points seem barely held, the solver for a flat copy of the network.

        The curvature of the Earth holds a hinge in theory, but by far too little.
        """
        network, state = self.network, self.state
        here = network.places(state)
        anchored = any(table.traits.frame is Geocentric for table in network.tables)
        curved = any(table.traits.curved for table in network.tables)
        if anchored or not curved or not here.circle.turn.any():
            return self.solver
        if not unsteady_points(network, state, self.solver).any():
            return self.solver
        flat, origin = copy(network), network.nodes[network.active.argmax(), 0]
        flat.frame = Local()
        flat.tables = [replace(table, dh=0 * table.dh) for table in network.tables]
        state = replace(state, xyz=(state.xyz - state.xyz[origin]) @ here.normal.axes[origin].T)
        unknowns = Unknowns(flat, state)
        equations = evaluate(flat, unknowns, state)
        design = _balanced(flat, jacobian(flat, unknowns, equations), equations.lever, self.rows)
        return registry.factorize(design, self._structure, "sparse", held=self._held)

    def _as_parts(self, unknowns: Ints | Bools) -> Bools:
        chosen = np.zeros(self.unknowns.coordinates)
        chosen[unknowns] = 1
        return by_part(self.unknowns.by_point(chosen) > 0)

    def _adrift(self) -> Bools:
        """Free parts at a made-up place, beside others whose coordinates mean something."""
        adrift = np.zeros(self.arbitrary.shape, bool)
        if self.arbitrary.any() and self.defects:
            free = self._as_parts(np.concatenate([defect.unknowns for defect in self.defects]))
            real = (by_part(self.unknowns.free) & ~(free & self.arbitrary)).any(axis=0)
            made_up = (self.arbitrary & real)[:, SPREAD][self.unknowns.free]
            lost = [d.unknowns for d in self.defects if not d.marked and made_up[d.unknowns].all()]
            if lost:
                adrift = self._as_parts(np.concatenate(lost))
        return adrift

    def _explain(self, parts: Parts, solver: Solver) -> bool:
        """Deal with a defect that no datum accounts for. False if points were left out."""
        network = self.network
        swaying = swaying_points(
            network, self.unknowns, parts, self.defects, solver.null_space(), solver.dependent
        )
        constrained = (network.status == CONSTRAINED)[self.unknowns.free]
        extra = np.setdiff1d(solver.dependent, self._held)
        whole = np.isin(parts.of_unknown, parts.of_unknown[swaying])
        if not swaying.any():
            raise AdjustmentError(
                "the geometry of the network is too weak to compute with. "
                "Look for points in one line, or try the algorithm svd."
            )
        points = np.unique(parts.point_of[whole])
        if (constrained & whole).any() and np.isin(points, parts.point_of[swaying]).all():
            # All of it sways, and the user has said what shall hold it.
            motions = ("motion against the fixed points",) * len(extra)
            self.defects.append(Defect(motions, np.flatnonzero(whole), points, extra, True))
            self._factorize()
            return True
        leave_out(network, self._as_parts(swaying), _SWAYING)
        return False

    @property
    def _held(self) -> Ints:
        return np.concatenate([np.zeros(0, int), *(defect.held for defect in self.defects)])

    def datum(self, given_only: bool = False) -> Bools:
        """The unknowns whose corrections have the least norm.

        With ``given_only``, a part without constrained points rests on its given coordinates.
        """
        network, unknowns = self.network, self.unknowns
        constrained = unknowns.chosen(network.status == CONSTRAINED)
        given = unknowns.chosen(network.given.known[:, SPREAD])
        chosen = np.zeros(unknowns.count, bool)
        for defect in self.defects:
            own = defect.unknowns
            chosen[own] = constrained[own] if defect.marked else given[own] | (not given_only)
        return chosen

    def _check_datum(self) -> None:
        for defect in self.defects:
            if defect.loose:
                raise self._datum_error(defect.points, in_words(defect.loose))
        self.choose_datum()

    def choose_datum(self, given_only: bool = False) -> None:
        """Tell the solver the datum."""
        if not self.defects:
            return
        try:
            self.solver.set_datum(self.datum(given_only))
        except DatumError as error:
            if given_only:
                self.choose_datum()
                return
            movable = np.asarray(error.unknowns)
            points = self._as_parts(movable[movable < self.unknowns.coordinates]).any(axis=1)
            raise self._datum_error(np.flatnonzero(points), "datum") from None

    def _datum_error(self, points: Ints, motions: str) -> AdjustmentError:
        names, status = self.network.names, self.network.status
        marked = [names[point] for point in points if CONSTRAINED in status[point]]
        return AdjustmentError(
            f"the constrained coordinates (of {listed(marked) or 'other points'}) cannot fix the "
            f"{motions} of the part with {listed([names[point] for point in points], 5)}.\n"
            "  Mark more points or components as constrained, or fix some."
        )

    def _factorize(self) -> None:
        stage("solving")
        vars(self).pop("solver", None)  # its memory is needed for the next
        self.factored = self.equations
        self.design = jacobian(self.network, self.unknowns, self.equations)
        self.solver = registry.factorize(
            self.whitener @ self.design,
            self._structure,
            self.algorithm,
            held=self._held,
            balanced=partial(_balanced, self.network, self.design, self.equations.lever, self.rows),
        )

    def refresh(self, reweighted: bool = False) -> bool:
        """Factorize anew if weights or derivatives have changed. False if the rank has fallen."""
        if reweighted:
            self.whitener = self.weights.whitener()
        if reweighted or self.is_stale():
            self._factorize()
            if self.solver.defect > len(self._held):
                return False
            self.choose_datum()
        return True

    def is_stale(self) -> bool:
        """Whether the derivatives differ from those that were factorized."""
        if self.factored is self.equations:
            return False
        return greatest_change(self.factored, self.equations, self.rows) > _SAME_MATRIX


def _origin(network: Network, start: Values) -> Floats:
    """What is given, even where the start has replaced it, and else the start."""
    given = network.given
    if (given.xyz == start.xyz)[given.known.any(axis=1)].all():
        return start.xyz
    geodetic = network.places(start).geodetic.copy()
    known = given.known[:, SPREAD] & (given.known[:, :1] | ~network.levelled[:, None])
    geodetic[known] = network.places(given).geodetic[known]
    return np.where(
        given.known[:, :1] & given.known[:, 1:], given.xyz, cartesian(network.frame, geodetic)
    )


def _balanced(network: Network, design: Any, lever: Floats, rows: Bools) -> Any:
    """The design matrix without weights: every row is in metres."""
    balanced = design.copy()
    balanced.data *= np.repeat(np.repeat(lever, network.sizes) * rows, np.diff(design.indptr))
    balanced.sum_duplicates()
    balanced.eliminate_zeros()
    return balanced


def _nothing_left(network: Network) -> str:
    if not network.given.known.any() and UNRESOLVED in network.left_out.values():
        return (
            f"no point can be determined, since none of {listed(network.names, 4)} has coordinates."
            "\n  Give those of at least one, in a table with the columns id,lat,lon,h,status."
        )
    reasons: dict[str, dict[str, None]] = {}
    for (point, _), reason in network.left_out.items():
        reasons.setdefault(reason, {})[network.names[point]] = None
    lines = [f"\n  {listed(list(names))}: {reason}." for reason, names in reasons.items()]
    lines = lines or [f"\n  {network.describe(0)}: {network.excluded[0]}."]
    return "no point can be determined, and no observation is left to adjust." + "".join(lines)
