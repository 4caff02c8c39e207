"""The least-squares problem of a network, and its factorization in a datum."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from gama3._arrays import Bools, Floats, Ints
from gama3._progress import stage
from gama3.adjustment.fit.datum import Defect, datum_error
from gama3.adjustment.network.equations import Equations, differ, in_metres, jacobian
from gama3.adjustment.network.network import Network, Values
from gama3.adjustment.network.selection import SPREAD, Selection, by_part
from gama3.adjustment.network.unknowns import Unknowns
from gama3.adjustment.network.weights import Homogenization, Weights
from gama3.adjustment.start.sketch import Start
from gama3.model.points import CONSTRAINED
from gama3.model.settings import Settings
from gama3.solvers import registry
from gama3.solvers.base import DatumError, Solver
from gama3.solvers.structure import Structure


@dataclass(frozen=True, eq=False)
class Layout:
    """The unknowns and the sparse structure. They stay when observations go out and come back."""

    unknowns: Unknowns
    structure: Structure
    """It keeps the ordering and the symbolic factor, once a solver has computed them."""
    defects: tuple[Defect, ...]
    covered: Bools
    """The observations that it was made for. The solver can give the cofactors of these alone."""

    @property
    def held(self) -> Ints:
        """Unknowns that would remove the datum defects, if they were held."""
        return np.concatenate([np.zeros(0, int), *(defect.held for defect in self.defects)])


@dataclass(frozen=True, eq=False)
class LinearProblem:
    """All that it takes to adjust a network, or to go on with its adjustment."""

    selection: Selection
    weights: Weights
    layout: Layout
    equations: Equations
    """Those at the present values of the unknowns."""
    start: Start
    origin: Floats
    """The coordinates that corrections count from. In a free network they define the datum."""
    settings: Settings
    iterations: int = 0
    """All steps that led from the start to the present values."""
    linearization_error: float = 0.0
    """Metres by which the residuals of the last step differ from those that it predicted."""

    @property
    def network(self) -> Network:
        """The network of the selection."""
        return self.selection.network

    @property
    def unknowns(self) -> Unknowns:
        """The unknowns of the layout."""
        return self.layout.unknowns

    @property
    def values(self) -> Values:
        """The present values of the unknowns."""
        return self.equations.values

    @property
    def known(self) -> Bools:
        """The positions and heights, (points, 2), that are adjusted or stand as given.

        A plan may have unknowns without any value, as in levelling. Those are not among them.
        """
        known = self.network.given.known | by_part(self.unknowns.free) & self.start.known
        for place in self.selection.left_out:
            known[place] = False
        return known

    def datum(self, given_only: bool = False) -> Bools:
        """The unknowns whose corrections have the least norm.

        These are the constrained coordinates. A free part that has none rests on all its
        coordinates, or with ``given_only`` on those that were given. ``Defect`` has the rest.
        """
        constrained = self.unknowns.chosen(self.selection.status == CONSTRAINED)
        given = self.unknowns.chosen(self.network.given.known[:, SPREAD])
        chosen = np.zeros(self.unknowns.count, bool)
        for defect in self.layout.defects:
            own = defect.unknowns
            chosen[own] = constrained[own] if defect.marked else given[own] | (not given_only)
            chosen[defect.outside], chosen[defect.velocities] = False, True
        return chosen


@dataclass(frozen=True, eq=False)
class Factored:
    """A problem with the factor of its equations. The factor serves while they change little."""

    problem: LinearProblem
    equations: Equations
    """Those that were factorized. The problem may have moved on since."""
    homogenization: Homogenization
    design: Any
    """The sparse design matrix of ``equations``, not homogenized."""
    solver: Solver

    @property
    def whitener(self) -> Any:
        """The sparse matrix that takes values of the equations to unit weight."""
        return self.homogenization.matrix

    @property
    def redundancy(self) -> int:
        """The degrees of freedom."""
        problem = self.problem
        return int(problem.selection.rows.sum()) - problem.unknowns.count + self.solver.defect

    @property
    def lost_rank(self) -> bool:
        """Whether the rank defect is larger than the datum defects explain."""
        return self.solver.defect > len(self.problem.layout.held)

    @cached_property
    def is_stale(self) -> bool:
        """Whether the present derivatives differ from those that were factorized."""
        problem = self.problem
        return differ(problem.unknowns, self.equations, problem.equations, problem.selection.active)

    @property
    def corrections(self) -> Floats:
        """All corrections so far to the coordinates and velocities, as values of the unknowns."""
        problem = self.problem
        return problem.unknowns.corrections(self.equations.basis, problem.values, problem.origin)

    def moved_on(self, **changes: Any) -> "Factored":
        """The same factor for a problem with other values, or other constrained points."""
        return replace(self, problem=replace(self.problem, **changes))

    def in_datum(self, given_only: bool = False) -> "Factored":
        """The same factor, with solutions and cofactors in the datum of ``LinearProblem.datum``."""
        problem = self.problem
        if not problem.layout.defects:
            return self
        try:
            return replace(self, solver=self.solver.in_datum(problem.datum(given_only)))
        except DatumError as error:
            if given_only:
                return self.in_datum()
            movable = problem.unknowns.as_parts(error.unknowns).any(axis=1)
            raise datum_error(problem.selection, np.flatnonzero(movable), "datum") from None


def factorize(problem: LinearProblem, homogenization: Homogenization | None = None) -> Factored:
    """Factorize the present equations. ``homogenization`` saves computing it again."""
    stage("solving")
    selection, layout, equations = problem.selection, problem.layout, problem.equations
    homogenization = homogenization or Homogenization(problem.weights, selection.active)
    design = jacobian(layout.unknowns, equations)
    solver = registry.factorize(
        homogenization.matrix @ design,
        layout.structure,
        problem.settings.algorithm,
        held=layout.held,
        balanced=partial(in_metres, selection, design, equations.metres_per_unit),
    )
    return Factored(problem, equations, homogenization, design, solver)


def refactorize(problem: LinearProblem, homogenization: Homogenization | None = None) -> Factored:
    """``factorize`` in the problem's datum, after its selection, weights or values have changed."""
    factored = factorize(problem, homogenization)
    return factored if factored.lost_rank else factored.in_datum()
