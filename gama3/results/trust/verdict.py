"""The verdict on an adjustment as a whole, and what to do about it."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from gama3._arrays import Bools, Objects
from gama3.adjustment.fit.outcome import Outcome
from gama3.adjustment.network.selection import COINCIDENT
from gama3.errors import counted
from gama3.results.trust import CHECK, FIXED, HELD, SOUND, SUSPECT, UNSOUND
from gama3.results.trust.points import PointTrust
from gama3.statistics.distributions import apriori_limits, beyond_chance
from gama3.statistics.quantiles import chi_square_above

UNUSED_POINT = "it is unused"  # the one reason for leaving a point out that spoils no verdict
_GLOBAL = 0.005  # the risk that the global test spoils the verdict of a sound job
_UNDERSTATED = 3.0  # m0'/m0: a priori deviations are then much smaller than the true errors
_MANY = 0.15  # of the observations: if so many go one by one, the fault lies elsewhere
_SCANT = 3  # a redundancy: with no more, weights that are too small explain any misfit as well
_WEIGHTS = "Correct the standard deviations, or estimate them with --variance-components."


@dataclass(frozen=True, eq=False)
class Judgement:
    """The trust of all points of a network, and the verdict."""

    verdict: str | None
    """None for a plan."""
    doubt: str | None
    """The reason for which no point can be relied on, if there is one."""
    advice: tuple[str, ...]
    """Why the verdict is not sound and what to do about it, the gravest first."""
    trust: Objects
    reason: Objects
    beyond_chance: Bools
    """The observations that take part, and fail their test by more than chance explains."""

    @property
    def trust_or_doubt(self) -> Objects:
        """``trust``, but with suspect for a fixed point that is in doubt."""
        return np.where((self.trust == FIXED) & (self.reason != HELD), SUSPECT, self.trust)


def judge(outcome: Outcome, left_out: Mapping[str, str]) -> Judgement:
    """Judge an adjustment. ``left_out`` has the reason for each point that is missing from it."""
    if outcome.history.planned:
        return _of_plan(outcome, left_out)
    failing, (doubt, remedy) = _beyond_chance(outcome), _of_the_whole(outcome) or (None, "")
    points = PointTrust(outcome, failing, doubt)
    suspect = points.having(SUSPECT)
    if doubt:
        advice = [f"No point can be relied on: {doubt}. {remedy}"]
    else:
        advice = list(_to_check(outcome, failing, suspect, left_out))
    lost = doubt or (suspect.any() and suspect[points.adjusted].all())
    verdict = UNSOUND if lost else CHECK if advice else SOUND
    return Judgement(verdict, doubt, tuple(advice), points.trust, points.reason, failing)


def _of_plan(outcome: Outcome, left_out: Mapping[str, str]) -> Judgement:
    """The trust that the points would have if no mistake were made, and what the plan lacks."""
    none = np.zeros(outcome.problem.network.count, bool)
    points, advice = PointTrust(outcome, none, None), list(_of_left_out(outcome, left_out))
    if outcome.fit.factored.solver.warnings:
        advice.insert(0, "Rounding errors may have spoilt these figures. See the warnings.")
    return Judgement(None, None, tuple(advice), points.trust, points.reason, none)


def _of_left_out(outcome: Outcome, left_out: Mapping[str, str]) -> Iterator[str]:
    selection = outcome.problem.selection
    if lost := sum(reason != UNUSED_POINT for reason in left_out.values()):
        yield f"See the warnings for {counted(lost, 'point')} left out, wholly or in part."
    elif (selection.excluded[~selection.active] == COINCIDENT).any():
        yield "See the warnings for observations that were left out, since their points coincide."


def _beyond_chance(outcome: Outcome) -> Bools:
    """Those that fail by more than so many tests explain; or all that fail, if too many do."""
    tests, scaling, diagnosis = outcome.tests, outcome.fit.scaling, outcome.history.diagnosis
    tested = outcome.problem.selection.active & (tests.freedom > 0) & (scaling.variance > 1e-12)
    significance, count = outcome.problem.settings.significance, int(tested.sum())

    def failing(level: float) -> Bools:
        limits = scaling.critical_by_freedom(level) ** 2 * scaling.variance
        return tested & (tests.test > limits[tests.freedom])

    # What is within the stated precision is no mistake, however small the other residuals are.
    tested &= tests.test > apriori_limits(significance)[tests.freedom]
    if not (found := failing(significance)).any():
        return found
    expected = count * significance
    if found.sum() > expected + 4 * math.sqrt(expected) + 3:  # neighbours fail together
        return found
    for each in diagnosis.mistakes if diagnosis else ():
        if tested[each.observations].all():  # it is still in, and smears
            return found
    return found & failing(beyond_chance(significance, count))


def _of_the_whole(outcome: Outcome) -> tuple[str, str] | None:
    """A reason for which no point can be relied on, if there is one, and what to do then."""
    fit, diagnosis, network = outcome.fit, outcome.history.diagnosis, outcome.problem.network
    redundancy, out = fit.factored.redundancy, outcome.removed
    elsewhere = (
        "The fault probably lies elsewhere: check the control, the order of its coordinates, and "
        "the sense and unit of angles."
    )
    if diagnosis and diagnosis.angle_unit:
        return "the angles fit another unit or sense", "State the right one, and adjust again."
    if not fit.converged:
        found = bool(outcome.history.mistakes)
        remedy = "Correct the likely causes." if found else "Look for a blunder or a poor start."
        return "the adjustment has not converged", remedy
    if fit.factored.solver.warnings:
        return "rounding errors may have spoilt the solution", "See the warnings."
    if diagnosis and not diagnosis.fits and outcome.history.variance_components:
        doubt = "the variance components have absorbed more than errors of measurement"
        return doubt, "Adjust without them, and look for the cause."
    if diagnosis and not diagnosis.fits and not diagnosis.mistakes and redundancy <= _SCANT:
        tests = np.where(outcome.problem.selection.active, np.nan_to_num(outcome.tests.test), 0)
        doubt = "the misfit is large, and the redundancy too small to tell where it lies"
        worst = network.locate(int(tests.argmax()))
        return doubt, f"Look first at the {worst}, and at the control. {_WEIGHTS}"
    if diagnosis and not diagnosis.fits:
        return "more does not fit than a few mistakes explain", f"{elsewhere} {_WEIGHTS}"
    for each in outcome.history.mistakes:
        out = np.setdiff1d(out, each.observations)
    many = len(out) >= _MANY * outcome.tried.sum() or network.sizes[out].sum() >= redundancy
    if many and len(out) >= 3:
        return "the observations were cut down until they passed", f"{elsewhere} {_WEIGHTS}"
    if diagnosis and fit.scaling.freedom is None and diagnosis.ratio > _UNDERSTATED:
        doubt = f"the errors are {diagnosis.ratio:.1f} times the stated standard deviations"
        return doubt, f"Use --sigma aposteriori. {_WEIGHTS}"
    return None


def _to_check(
    outcome: Outcome, failing: Bools, suspect: Bools, left_out: Mapping[str, str]
) -> Iterator[str]:
    history, problem, fit = outcome.history, outcome.problem, outcome.fit
    network, active, diagnosis = problem.network, problem.selection.active, history.diagnosis
    mistakes = outcome.history.mistakes
    if suspect.any():
        yield (
            f"Do not use {counted(int(suspect.sum()), 'suspect point')} until the cause is "
            f"settled, if need be by measuring again: {network.listed(suspect)}."
        )
    if history.unchecked is None:
        yield "Not all observations fit. Look at the worst of them, or let gama3 adjust seek why."
    if mistakes:
        still_in = [
            each for each in mistakes
            if active[each.observations].all() and each.point not in history.freed
            and not each.of_many_stations
        ]  # fmt: skip
        snoop = ", or use --snoop" * bool(still_in and not history.snooped)
        count = counted(len(mistakes), "likely mistake")
        yield f"Check {count} in the field book, and correct the input{snoop}."
    elif failing.any():
        worst = int(np.nanargmax(np.where(failing, outcome.tests.test, np.nan)))
        yield (
            f"Observations fail their tests beyond chance ({int(failing.sum()):,}). Look first at "
            f"the {network.locate(worst)}."
        )
    if history.removed or history.freed:
        done = [f"{counted(len(history.removed), 'observation')} removed"] * bool(history.removed)
        done += [f"{counted(len(history.freed), 'fixed point')} set free"] * bool(history.freed)
        yield f"Make sure that you agree with {' and '.join(done)}."
    yield from _of_left_out(outcome, left_out)
    redundancy, risk = fit.factored.redundancy, min(_GLOBAL, (1 - problem.settings.confidence) / 2)
    if redundancy and fit.chi_square > chi_square_above(redundancy, risk):
        ratio = diagnosis.ratio if diagnosis and mistakes else (fit.chi_square / redundancy) ** 0.5
        if ratio > 1:
            yield f"The residuals are {ratio:.2f} times their expected size. {_WEIGHTS}"
