"""The stage that looks for mistakes in an adjustment, acts on them, and finds what is unchecked."""

from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from gama3._arrays import Floats
from gama3._progress import stage
from gama3.adjustment.blunders.gross_terms import remove_gross_terms
from gama3.adjustment.blunders.remedies import is_actionable, remedy_for, with_remedy
from gama3.adjustment.blunders.snooping import remove_outliers
from gama3.adjustment.fit.diagnosis import Diagnosis
from gama3.adjustment.fit.iteration import Fit
from gama3.adjustment.fit.layout import lay_out, lay_out_again
from gama3.adjustment.fit.outcome import History, Outcome, analyse
from gama3.adjustment.fit.precision import Precision
from gama3.adjustment.fit.problem import Factored, LinearProblem, refactorize
from gama3.adjustment.mistakes.catalogue import groups_of
from gama3.adjustment.mistakes.diagnosis import OPTIMISTIC, Diagnoser
from gama3.adjustment.mistakes.misfit import Misfit, Tested
from gama3.adjustment.mistakes.regions import limit_of_tests
from gama3.adjustment.mistakes.reliability import unchecked_points
from gama3.adjustment.mistakes.rereading import other_unit
from gama3.adjustment.mistakes.search import Costs
from gama3.adjustment.mistakes.setups import SetUps
from gama3.adjustment.network.equations import Equations
from gama3.errors import AdjustmentError
from gama3.model.model import Model
from gama3.statistics.distributions import beyond_chance

_FEW_POINTS = 3  # positions and heights: so many may be too weakly held in a sound network


class Action(IntEnum):
    """What is done about the mistakes that are found."""

    REPORT = 0
    """Nothing. Gross terms go by GNU Gama's rule."""
    HOLD = 1
    """Gross terms go, but none that is sound. The control is held."""
    SNOOP = 2
    """What the mistakes spoil goes, and wrong control is set free."""


def first_adjustment(factored: Factored, model: Model, action: Action) -> Outcome:
    """Adjust without gross terms, and explain any misfit.

    Where the iteration is slow, an explanation of the whole is far quicker than removing gross
    terms one by one from a wrecked solution. So that is tried first.
    """
    problem, held = factored.problem, [factored]
    first = problem.selection, problem.weights, problem.start, problem.settings
    del factored, problem
    if action != Action.REPORT and any(table.traits.curved for table in first[0].network.tables):
        latest = [remove_gross_terms(held.pop(), hurried=True)]
        if latest[0].fit.converged:
            return explain(latest.pop(), model, action)
        outcome = explain(latest.pop(), model, action)
        diagnosis = outcome.history.diagnosis
        if outcome.history.before_remedy or (diagnosis and diagnosis.angle_unit):
            return outcome
        del outcome
        held.append(lay_out(*first))
    return explain(remove_gross_terms(held.pop()), model, action)


def explain(outcome: Outcome, model: Model, action: Action) -> Outcome:
    """Test whole explanations of any misfit. The result's history has the diagnosis."""
    stage("looking for mistakes")
    set_ups = SetUps(outcome.problem.network)
    groups = _tested(outcome, set_ups)
    outcome = replace(outcome, history=replace(outcome.history, diagnosis=None))
    held, selection = [outcome], outcome.problem.selection
    troubled = _is_troubled(outcome, groups)
    del outcome
    if troubled:
        held.append(_diagnosed(held.pop(), model, set_ups, action))
    if action == Action.SNOOP and _all_acted_on(held[0].history.diagnosis, held[0].problem):
        held.append(remove_outliers(held.pop()))
    outcome = held.pop()
    if outcome.problem.selection is not selection:
        groups = _tested(outcome, set_ups)
    unchecked = unchecked_points(Misfit(outcome.fit.factored, set_ups), outcome.precision, groups)
    return replace(
        outcome,
        history=replace(outcome.history, unchecked=unchecked, snooped=action == Action.SNOOP),
    )


def _tested(outcome: Outcome, set_ups: SetUps) -> Tested:
    misfit = Misfit(outcome.fit.factored, set_ups)
    return misfit.tested(groups_of(set_ups, outcome.problem.selection))


def _costs(factored: Factored) -> Costs:
    problem = factored.problem
    tests = int(problem.selection.active.sum())
    return Costs(factored.redundancy, beyond_chance(problem.settings.significance, tests))


def _is_troubled(outcome: Outcome, groups: Tested) -> bool:
    """Whether anything was removed, or any observation or group fails beyond chance."""
    fit, tests = outcome.fit, outcome.tests
    if outcome.history.removed or outcome.history.freed:
        return True
    if not fit.factored.redundancy:
        return False
    costs = _costs(fit.factored)
    if costs.variance(fit.chi_square) > OPTIMISTIC**2:
        return True
    limits = costs.limits * limit_of_tests(costs, fit.chi_square)
    test, freedom = groups.tests(fit.factored.whitener @ fit.residuals)
    failing = (tests.test > limits[tests.freedom]) & outcome.problem.selection.active
    return bool(failing.any() or (test > limits[freedom]).any())


def _all_acted_on(diagnosis: Diagnosis | None, problem: LinearProblem) -> bool:
    """If not, the observations that still fail are those that a known mistake smears into."""
    if diagnosis is None or not diagnosis.credible:
        return diagnosis is None or diagnosis.angle_unit is None
    sigma = problem.settings.sigma
    return all(is_actionable(each, diagnosis, sigma) for each in diagnosis.mistakes)


@dataclass(frozen=True, eq=False)
class _Parked:
    """A solution without its factor."""

    problem: LinearProblem
    factorized: Equations
    residuals: Floats
    converged: bool

    def fit(self) -> Fit:
        """The same solution with a new factor."""
        factored = refactorize(replace(self.problem, equations=self.factorized))
        factored = factored.moved_on(equations=self.problem.equations)
        return Fit(factored, self.residuals, self.converged)


def _diagnosed(outcome: Outcome, model: Model, set_ups: SetUps, action: Action) -> Outcome:
    """Search with all observations in and all control held, and then adjust as the action says."""
    fit, history = outcome.fit, outcome.history
    parked = _Parked(fit.problem, fit.factored.equations, fit.residuals, fit.converged)
    # A gross mistake can keep the iteration from converging, or make it lose points on the way.
    lost = len((history.before_remedy or fit.problem.selection).left_out) - len(history.first.left_out)
    wrecked = not fit.converged or lost > _FEW_POINTS
    untouched = not (history.removed or history.freed or wrecked)
    held = [(fit.factored, outcome.precision)] if untouched else []
    # Without sights the model is linear, and the search needs no other factor.
    kept = [outcome] if untouched and not set_ups.curved else []
    del fit, outcome
    try:
        held = held or [_with_all(parked.problem, history, wrecked)]
    except AdjustmentError:
        return analyse(parked.fit(), history)
    problem, costs = held[0][0].problem, _costs(held[0][0])
    first = history.misses_given.copy()
    first[list(history.removed)] = True
    diagnoser = Diagnoser(model, groups_of(set_ups, problem.selection), costs, first)
    diagnosis = diagnoser.diagnose(Misfit(held[0][0], set_ups), held.pop()[1])
    if not (diagnosis.fits and len(diagnosis.mistakes) <= 1 and diagnosis.redundancy > 3):
        most = diagnoser.cost - float(costs.limits[1])
        if costs.redundancy and (unit := other_unit(model, costs.redundancy, most)):
            diagnosis = replace(diagnosis, credible=False, fits=False, angle_unit=unit)
    history = replace(history, diagnosis=diagnosis)
    snoop = action == Action.SNOOP
    remedy = remedy_for(problem, history, diagnosis, snoop, wrecked)
    if remedy is not None and action != Action.REPORT:
        kept.clear()
        if found := with_remedy(problem, history, diagnosis, remedy):
            return analyse(*found)
    return replace(kept[0], history=history) if kept else analyse(parked.fit(), history)


def _with_all(problem: LinearProblem, history: History, wrecked: bool) -> tuple[Factored, Precision]:
    """The equations before any removal: at the start if ``wrecked``, else at the present values."""
    out = np.array(list(history.removed), int)
    selection = history.before_remedy or problem.selection.with_back(out)
    if wrecked:
        factored = lay_out_again(problem, history.first, problem.start)
    elif history.before_remedy or not problem.layout.covered[out].all():
        xyz, freed = problem.values.xyz.copy(), list(history.freed)
        xyz[freed] = problem.start.xyz[freed]
        factored = lay_out_again(problem, selection, replace(problem.values, xyz=xyz))
    else:
        factored = refactorize(replace(problem, selection=selection))
    return factored, Precision(factored)
