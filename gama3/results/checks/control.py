"""The check of the control: where a free adjustment puts the fixed points."""

from dataclasses import dataclass, replace

import numpy as np

from gama3._arrays import Bools, Floats, Ints, apply, diagonals, dot, transposed
from gama3._progress import stage
from gama3.adjustment.blunders.screening import GROSS
from gama3.adjustment.fit.diagnosis import OF_CONTROL
from gama3.adjustment.fit.iteration import Fit, converge
from gama3.adjustment.fit.layout import lay_out
from gama3.adjustment.fit.outcome import Outcome
from gama3.adjustment.network.selection import SPREAD, Selection
from gama3.adjustment.start.sketch import Start
from gama3.errors import AdjustmentError
from gama3.geodesy.horizon import rotated
from gama3.model.points import CONSTRAINED, FIXED, FREE
from gama3.results.columns import read_only
from gama3.statistics.distributions import APRIORI, Scaling

_MOST_ROUNDS = 4  # each leaves up to a twentieth of the fixed points out of the fit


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
    """That of the free adjustment: what the observations say of themselves."""

    def __len__(self) -> int:
        return len(self.id)


def check_control(outcome: Outcome) -> ControlCheck | None:
    """None if the fixed points put no strain on the network, or it cannot stand without them."""
    selection = outcome.history.before_remedy or outcome.problem.selection
    status = selection.status
    if (status == FIXED).any(axis=1).sum() < 2:
        return None
    try:
        free = _freed(outcome, selection)
    except AdjustmentError:
        return None
    fixed = (status == FIXED) & free.problem.unknowns.free
    points = np.flatnonzero(fixed.any(axis=1))
    if len(points) < 2 or fixed.sum() <= free.factored.solver.defect or not free.converged:
        return None
    stage("checking the control")
    # Small residuals are no reason to doubt the control.
    scaling = free.scaling if free.scaling.variance > 1 else APRIORI
    in_fit = np.ones(len(points), bool)
    redundancy, chi_square = free.factored.redundancy, free.chi_square
    for last in [False] * _MOST_ROUNDS + [True]:
        shift, stdev, test = _tested(free, points, fixed[points], scaling)
        # A wrong point drags the fit along, so it is left out, while most of the others agree.
        ranks = np.where(in_fit, np.nan_to_num(test), 0)
        worst = np.argsort(-ranks)[: max(1, len(points) // 20)]
        worst = worst[ranks[worst] > max(1, 0.5 * ranks.max())]  # less may be smearing
        if last or not len(worst) or 2 * (in_fit.sum() - len(worst)) <= len(points):
            break
        status, dropped = free.problem.selection.status.copy(), points[worst]
        status[dropped] = np.where(fixed[dropped], FREE, status[dropped])
        held = [free.factored.moved_on(selection=replace(free.problem.selection, status=status))]
        del free
        try:
            free = converge(held.pop())  # a wrong point may have turned it far
        except AdjustmentError:  # the others cannot fix the datum
            break
        in_fit[worst], redundancy, chi_square = False, free.factored.redundancy, free.chi_square
    order = np.argsort(-np.nan_to_num(test), kind="stable")
    names = outcome.problem.network.points.id[points[order]].tolist()
    shift, stdev, test = (read_only(each[order]) for each in (shift, stdev, test))
    factor = chi_square / redundancy if redundancy else None
    return ControlCheck(names, shift, stdev, test, read_only(in_fit[order]), redundancy, factor)


def _freed(outcome: Outcome, selection: Selection) -> Fit:
    """The free adjustment, without the mistakes of observations but with all that is sound."""
    problem, diagnosis = outcome.problem, outcome.history.diagnosis
    values, out = problem.values, outcome.removed
    if diagnosis and diagnosis.credible:
        values, spoilt = diagnosis.values, np.zeros(problem.network.count, bool)
        for each in diagnosis.mistakes:
            spoilt[each.observations] |= each.kind not in OF_CONTROL
        out = out[spoilt[out] | (problem.selection.excluded[out] != GROSS)]
    selection = selection.with_back(outcome.removed).without(out, GROSS)
    fixed = (selection.status == FIXED) & values.known[:, SPREAD]
    selection = replace(selection, status=np.where(fixed, CONSTRAINED, selection.status))
    start = Start(
        values.xyz, values.known, values.parameters, values.velocity, values.known & False
    )
    settings = replace(problem.settings, algorithm="sparse")
    return converge(lay_out(selection, problem.weights, start, settings))


def _tested(
    free: Fit, points: Ints, fixed: Bools, scaling: Scaling
) -> tuple[Floats, Floats, Floats]:
    """The shifts of the points, their standard deviations and their tests."""
    problem, basis = free.problem, free.factored.equations.basis
    offset = free.factored.corrections
    axes = problem.network.places(problem.values).normal.axes[points] * fixed[:, :, None]
    to_neu = axes @ transposed(basis[points])
    places = np.minimum(problem.unknowns.starts[points, None] + np.arange(3), len(offset) - 1)
    shift = apply(to_neu, offset[places])
    covariance = rotated(to_neu, free.factored.solver.group_cofactors(points, points))
    variance, directions = np.linalg.eigh(covariance)
    # In a direction that the datum pins, the variance is rounding error.
    tested = variance > np.maximum(1e-8 * variance[:, -1:], 1e-10 * variance.max())
    along = apply(transposed(directions), shift)
    squares = dot(along, np.divide(along, variance, out=np.zeros(along.shape), where=tested))
    confidence = 1 - problem.settings.significance
    limits = np.array([np.nan, *(scaling.region(confidence, size) for size in (1, 2, 3))])
    test = np.sqrt(squares / scaling.variance) / limits[tested.sum(axis=1)]
    stdev = np.sqrt(np.maximum(diagonals(covariance), 0) * scaling.variance)
    return np.where(fixed, shift, np.nan), np.where(fixed, stdev, np.nan), test
