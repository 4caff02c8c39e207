"""The stage that looks for mistakes in an adjustment, acts on them, and finds what is unchecked."""

from contextlib import suppress
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from gama3._arrays import Floats
from gama3._progress import stage
from gama3.adjustment.blunders.gross_terms import remove_gross_terms
from gama3.adjustment.blunders.remedies import remedy_for, with_remedy
from gama3.adjustment.blunders.snooping import remove_outliers
from gama3.adjustment.fit.diagnosis import Diagnosis
from gama3.adjustment.fit.iteration import Fit
from gama3.adjustment.fit.layout import lay_out, lay_out_again
from gama3.adjustment.fit.outcome import History, Outcome, analyse
from gama3.adjustment.fit.precision import Precision
from gama3.adjustment.fit.problem import Factored, LinearProblem, refactorize
from gama3.adjustment.mistakes.catalogue import groups_of
from gama3.adjustment.mistakes.costs import OPTIMISTIC, costs_in
from gama3.adjustment.mistakes.misfit import Misfit, Tested
from gama3.adjustment.mistakes.reliability import unchecked_points
from gama3.adjustment.mistakes.setups import SetUps
from gama3.adjustment.network.equations import Equations
from gama3.errors import Gama3Error
from gama3.model.model import Model

_MOST_REPORTED = 2000  # observations: with more, a search would slow down GNU Gama's commands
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

    Where very many observations miss, or the iteration is slow, one explanation of the whole is
    far quicker than to remove them one by one. So that is tried first.
    """
    problem, held = factored.problem, [factored]
    first = problem.selection, problem.weights, problem.start, problem.settings
    del factored, problem
    outcome = explain(remove_gross_terms(held.pop(), action != Action.REPORT), model, action)
    if not outcome.history.unfinished:
        return outcome
    del outcome
    return explain(remove_gross_terms(lay_out(*first)), model, action)


def explain(outcome: Outcome, model: Model, action: Action) -> Outcome:
    """Test whole explanations of any misfit. The result's history has the diagnosis."""
    stage("looking for mistakes")
    set_ups, selection = SetUps(outcome.problem.network), outcome.problem.selection
    history = replace(
        outcome.history, diagnosis=None, unchecked=None, snooped=action == Action.SNOOP
    )
    held, groups = [replace(outcome, history=history)], _tested(outcome.fit, set_ups)
    del outcome
    troubled = _is_troubled(held[0], groups)
    if troubled and (action != Action.REPORT or selection.network.count <= _MOST_REPORTED):
        held.append(_diagnosed(held.pop(), model, set_ups, action))
    history = held[0].history
    if action == Action.SNOOP and not (history.unfinished or _still_strained(history.diagnosis)):
        held.append(remove_outliers(held.pop()))
    if history.unfinished or (troubled and history.diagnosis is None):
        return held.pop()  # with no point known to be checked
    outcome = held.pop()
    if outcome.problem.selection is not selection:
        groups = _tested(outcome.fit, set_ups)
    unchecked = unchecked_points(Misfit(outcome.fit.factored, set_ups), outcome.precision, groups)
    return replace(outcome, history=replace(outcome.history, unchecked=unchecked))


def _tested(fit: Fit, set_ups: SetUps) -> Tested:
    groups = groups_of(set_ups, fit.problem.selection)
    return Misfit(fit.factored, set_ups).tested(groups, fit.residuals)


def _is_troubled(outcome: Outcome, groups: Tested) -> bool:
    """Whether anything was removed, or any observation or group fails beyond chance."""
    fit, tests = outcome.fit, outcome.tests
    if outcome.history.removed or outcome.history.freed or outcome.history.unfinished:
        return True
    if not fit.factored.redundancy:
        return False
    costs = costs_in(fit.factored)
    if costs.variance(fit.chi_square) > OPTIMISTIC**2:
        return True
    limits = costs.limits * costs.worth_a_search(fit.chi_square)
    test, freedom = groups.tests(fit.factored.whitener @ fit.residuals)
    failing = (tests.test > limits[tests.freedom]) & outcome.problem.selection.active
    return bool(failing.any() or (test > limits[freedom]).any())


def _still_strained(diagnosis: Diagnosis | None) -> bool:
    """Whether a mistake is left that no removal mends, so that single tests blame sound ones."""
    if diagnosis is None or not diagnosis.credible:
        return diagnosis is not None and diagnosis.angle_unit is not None
    return any(each.of_many_stations for each in diagnosis.mistakes)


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
    from gama3.adjustment.mistakes.diagnosis import diagnose  # a sound job starts without it

    fit, history = outcome.fit, outcome.history
    parked = _Parked(fit.problem, fit.factored.equations, fit.residuals, fit.converged)
    # A gross mistake can keep the iteration from converging, or make it lose points on the way.
    left_out = (history.before_remedy or fit.problem.selection).left_out
    wrecked = not fit.converged or len(left_out) > len(history.first.left_out) + _FEW_POINTS
    untouched = not (history.removed or history.freed or wrecked)
    held = [(fit.factored, outcome.precision)] if untouched else []
    # Without sights the model is linear, and the search needs no other factor.
    kept = [outcome] if untouched and not set_ups.curved else []
    del fit, outcome
    first = history.misses_given.copy()
    first[list(history.removed)] = True
    with suppress(Gama3Error):  # then there is no diagnosis, and the report says so
        held = held or [_with_all(parked.problem, history, wrecked)]
        problem = held[0][0].problem
        diagnosis = diagnose(model, Misfit(held[0][0], set_ups), held.pop()[1], first)
        may_stand = not (wrecked or history.unfinished or action == Action.SNOOP)
        remedy = remedy_for(problem, history, diagnosis, action == Action.SNOOP, may_stand)
        history = replace(history, diagnosis=diagnosis)
        # Further removals would only hide a wrong unit, or wrong control.
        if diagnosis.angle_unit or (kept and remedy and not (remedy.removed or remedy.freed)):
            history = replace(history, unfinished=False)
        elif remedy and action != Action.REPORT:
            kept.clear()
            if found := with_remedy(problem, history, diagnosis, remedy):
                return analyse(*found)
    return replace(kept[0], history=history) if kept else analyse(parked.fit(), history)


def _with_all(
    problem: LinearProblem, history: History, wrecked: bool
) -> tuple[Factored, Precision]:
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
