"""The check of the control: where a free adjustment puts the fixed points."""

from copy import copy
from dataclasses import dataclass, field

import numpy as np

from gama3._arrays import Bools, Floats, Ints, apply, diagonals, dot, transposed
from gama3._progress import stage
from gama3.adjustment.blunders.screening import Screening
from gama3.adjustment.fit.iteration import converge
from gama3.adjustment.fit.problem import Problem
from gama3.adjustment.network.unknowns import SPREAD
from gama3.errors import AdjustmentError
from gama3.geodesy.horizon import rotated
from gama3.model.points import CONSTRAINED, FIXED, FREE
from gama3.statistics.distributions import Scaling

_MOST_ROUNDS = 4
_FITTING = 3.0  # the most that a sound value adds to chi-square on average, in variance factors


@dataclass(frozen=True, eq=False)
class ControlCheck:
    """The freely adjusted network, fitted to the fixed points that agree. The worst come first."""

    id: list[str]
    shift_neu: Floats
    """Free minus given, in metres; NaN for a component that is not fixed."""
    stdev_neu: Floats
    test: Floats
    """The test of the shift over its critical value: above 1, the point does not fit."""
    in_fit: Bools
    """Whether the point was used to place the free network."""
    redundancy: int
    variance_factor: float | None
    """Of the free adjustment: what the observations say of themselves."""
    _points: Ints = field(repr=False)
    _gain: Floats = field(repr=False)
    """About by how much chi-square would fall if the point were free."""

    def __len__(self) -> int:
        return len(self.id)


def check_control(screening: Screening) -> ControlCheck | None:
    """None if the fixed points put no strain on the network, or it cannot stand without them."""
    if (screening.network.status == FIXED).any(axis=1).sum() < 2:
        return None
    try:
        free = _freed(screening)
    except AdjustmentError:
        return None
    fixed = (screening.network.status == FIXED) & free.unknowns.free
    points = np.flatnonzero(fixed.any(axis=1))
    if len(points) < 2 or fixed.sum() <= free.solver.defect or not free.converged:
        return None
    stage("checking the control")
    scaling = Scaling.choose(screening.settings.sigma, free.chi_square, free.redundancy)
    if not scaling.variance > 1:  # small residuals are no reason to doubt the control
        scaling = Scaling(1.0, None)
    in_fit = np.ones(len(points), bool)
    significance = screening.settings.significance
    for last in [False] * _MOST_ROUNDS + [True]:
        shift, stdev, gain, test = _tested(free, points, fixed[points], scaling, significance)
        # A wrong point drags the fit along, so it is left out, while most of the others agree.
        ranks = np.where(in_fit, np.nan_to_num(test), 0)
        worst = np.argsort(-ranks)[: max(1, len(points) // 20)]
        worst = worst[ranks[worst] > max(1, 0.5 * ranks.max())]
        if last or not len(worst) or 2 * (in_fit.sum() - len(worst)) <= len(points):
            break
        status, dropped = free.network.status, points[worst]
        status[dropped] = np.where(fixed[dropped], FREE, status[dropped])
        try:
            converge(free, screening.settings.iterations)  # a wrong point may have turned it far
        except AdjustmentError:  # the others cannot fix the datum
            break
        in_fit[worst] = False
    order = np.argsort(-np.nan_to_num(test), kind="stable")
    return ControlCheck(
        free.network.points.id[points[order]].tolist(),
        shift[order],
        stdev[order],
        test[order],
        in_fit[order],
        free.redundancy,
        free.chi_square / free.redundancy if free.redundancy else None,
        points[order],
        gain[order],
    )


def _freed(screening: Screening) -> Problem:
    """The free adjustment, with those removals undone that may be the fault of the control."""
    network, out = screening.network, np.array(list(screening.removed), int)
    if not len(out):
        return _constrained(screening, out)
    # Where half of a fixed point's observations were thrown out, the point may be what is wrong.
    ties, lost = (
        np.bincount(network.nodes[each].ravel() + 1, minlength=len(network.names) + 1)
        for each in (network.active, out)
    )
    blamed = (lost >= ties) & np.append(False, (network.status == FIXED).any(axis=1))
    # Or it has dragged its neighbours along, and the ties round them were cut.
    back = np.union1d(out[blamed[network.nodes[out] + 1].any(axis=1)], screening.islands()[1])
    free = _constrained(screening, back)
    if len(out) < 3 or len(back) == len(out):
        return free
    # Or the removed observations all fit, once the control puts no strain on them.
    try:
        whole = _constrained(screening, out)
    except AdjustmentError:
        return free
    variance = max(1.0, free.chi_square / max(free.redundancy, 1))
    allowed = _FITTING * variance * (whole.redundancy - free.redundancy)
    return whole if whole.converged and whole.chi_square - free.chi_square < allowed else free


def _constrained(screening: Screening, back: Ints) -> Problem:
    """The network with some observations back in, adjusted with its fixed points constrained."""
    problem, network = screening.problem, copy(screening.network)
    fixed = (network.status == FIXED) & problem.state.known[:, SPREAD]
    network.status = np.where(fixed, CONSTRAINED, network.status)
    network.active, network.excluded = network.active.copy(), network.excluded.copy()
    network.left_out, network.warnings = dict(network.left_out), []
    network.exclude(back, None)
    weights = copy(problem.weights)
    weights.network = network
    free = Problem(network, problem.state, np.zeros_like(problem.arbitrary), "sparse", weights)
    converge(free, screening.settings.iterations)
    return free


def _tested(
    free: Problem, points: Ints, fixed: Bools, scaling: Scaling, significance: float
) -> tuple[Floats, Floats, Floats, Floats]:
    """The shifts of the points, their standard deviations, weighted squares and tests."""
    offset = free.unknowns.along(free.factored.basis, free.state.xyz - free.origin)
    axes = free.network.places(free.state).normal.axes[points] * fixed[:, :, None]
    to_neu = axes @ transposed(free.factored.basis[points])
    places = np.minimum(free.unknowns.starts[points, None] + np.arange(3), len(offset) - 1)
    shift = apply(to_neu, offset[places])
    covariance = rotated(to_neu, free.solver.group_cofactors(points, points))
    variance, directions = np.linalg.eigh(covariance)
    tested = variance > np.maximum(1e-8 * variance[:, -1:], 1e-10 * variance.max())
    along = apply(transposed(directions), shift)
    squares = dot(along, np.divide(along, variance, out=np.zeros(along.shape), where=tested))
    limits = np.array([np.nan, *(scaling.region(1 - significance, size) for size in (1, 2, 3))])
    test = np.sqrt(squares / scaling.variance) / limits[tested.sum(axis=1)]
    stdev = np.sqrt(np.maximum(diagonals(covariance), 0) * scaling.variance)
    return np.where(fixed, shift, np.nan), np.where(fixed, stdev, np.nan), squares, test
