"""The first adjustment, without gross absolute terms (GNU Gama manual, 3.2).

GNU Gama drops whatever misses the start values by more than a tolerance, and so drops sound
observations after a poor start. Here an observation must miss the solution of the others too.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from gama3._arrays import Bools, Ints
from gama3.adjustment.blunders.identification import Decision, neighbourhoods
from gama3.adjustment.blunders.screening import GROSS, IndispensableError, factored_without, screen
from gama3.adjustment.fit.iteration import converge, fit_linearly
from gama3.adjustment.fit.layout import lay_out_again, without_weak_points
from gama3.adjustment.fit.outcome import CHECKED, History, Outcome, Removed, analyse
from gama3.adjustment.fit.problem import Factored, LinearProblem, refactorize
from gama3.adjustment.network.equations import misses
from gama3.units import cc

SIGNIFICANT = 25.0  # a test of five standard deviations
_DEFAULT_TOLERANCE = 1.0  # metres: GNU Gama's default for tol-abs
_SAME = 1e-3  # metres: control that misses its start by less is where the start came from
_FAILING = 10.83  # chi-square at a significance of 0.001; what passes that is sound, however large
_CONFIRMED = 0.25  # the share by which the miss of given coordinates may differ from the error
_WELL_CHECKED = 0.25  # a redundancy number: a quarter of an error shows in its own residual


def remove_gross_terms(factored: Factored, hurried: bool = False) -> Outcome:
    """Adjust for the first time. What misses both the start and all the others stays out.

    If ``hurried``, this may break off, and says so in the history.
    """
    rule = _Rule(factored.problem)
    if len(lone := rule.lone(factored.problem)):
        problem = factored.problem
        del factored
        outcome = _screened_from_outside(problem, lone, rule, hurried)
    else:
        held = [factored]
        del factored
        outcome = screen(
            analyse(converge(held.pop(), hurried), rule.history), rule.decide, GROSS, hurried
        )
    if outcome.fit.converged or hurried:
        return outcome
    if not (selection := without_weak_points(outcome.fit.factored)):
        return outcome
    problem, history = outcome.problem, outcome.history
    del outcome
    held = [lay_out_again(problem, selection, problem.start)]
    return screen(analyse(converge(held.pop()), history), rule.decide, GROSS)


def _screened_from_outside(
    problem: LinearProblem, lone: Ints, rule: "_Rule", hurried: bool
) -> Outcome:
    """Converge without some observations, and judge them in the equations at that solution.

    Inside, a huge blunder could wreck the iteration.
    """
    with suppress(IndispensableError):
        problem = converge(factored_without(problem, lone, GROSS), hurried).problem
        covered = problem.layout.covered[lone]
        problem = replace(problem, selection=problem.selection.with_back(lone[covered]))
        history = replace(rule.history, removed=dict.fromkeys(lone[~covered].tolist(), Removed(0)))
        held = [analyse(fit_linearly(refactorize(problem)), history)]
        return screen(held.pop(), rule.decide, GROSS, hurried, linearly=True)
    return screen(
        analyse(converge(refactorize(problem), hurried), rule.history), rule.decide, GROSS, hurried
    )


class _Rule:
    """The rule for gross terms. It is made from the problem at its start values."""

    def __init__(self, problem: LinearProblem) -> None:
        network, tolerance = problem.network, problem.settings.tol_abs or _DEFAULT_TOLERANCE
        missed = misses(network, problem.equations)
        self._misses_start: Bools = problem.selection.active & (missed > tolerance)
        # An observation is compared with approximate coordinates only if the user gave them.
        # Derived ones may contain the same error, and weighted control is its own start.
        at_point = network.where(lambda table: table.traits.roles == 1)
        self._derived = network.lacks(network.given.known) | (at_point & (missed < _SAME))
        misses_given, none = self._misses_start & ~self._derived, np.zeros(network.count, bool)
        self.history = History(
            problem.selection, problem.equations.misclosure, tolerance, misses_given, none
        )
        """That of an adjustment which has only begun."""

    def lone(self, problem: LinearProblem) -> Ints:
        """The single values that miss the start, where most others at their points fit it."""
        groups, far = problem.unknowns.groups + 1, self._misses_start
        ties = np.bincount(groups[problem.selection.active].ravel(), minlength=groups.max() + 1)
        sound = 2 * np.bincount(groups[far].ravel(), minlength=len(ties)) < ties
        sound[0] = True
        return np.flatnonzero(far & sound[groups].all(axis=1) & (problem.network.sizes == 1))

    def decide(self, outcome: Outcome) -> Decision:
        """Reject what misses the solution of the others by more than the tolerance."""
        problem, precision, tests = outcome.problem, outcome.precision, outcome.tests
        network, settings, tolerance = problem.network, problem.settings, self.history.tolerance
        active, spared = problem.selection.active, None
        errors = np.where(active[:, None], tests.error, network.padded(outcome.fit.residuals))
        missed = misses(network, problem.equations, errors)
        beyond = missed > tolerance
        within = ~beyond
        if not beyond.any():
            return Decision(beyond, within, missed)
        if settings.tol_abs_by_weight:
            weight = settings.sigma_apriori * cc / np.sqrt(np.abs(precision.variance[:, 0]))
            angular = network.where(lambda table: table.traits.angular)
            lenient = angular & (missed * weight <= tolerance)
            spared, beyond, missed = beyond & lenient, beyond & ~lenient, missed * ~lenient

        # What the others hardly determine may miss them far by chance.
        if_in = precision.variance / (precision.variance + precision.adjusted_variance)
        redundancy = np.where(active[:, None], precision.redundancy, if_in)
        redundancy = np.nan_to_num(redundancy).max(axis=1)
        least_test = np.full(network.count, SIGNIFICANT)
        if settings.tol_abs is not None:
            least_test[redundancy > np.where(self._derived, _WELL_CHECKED, CHECKED)] = _FAILING
        beyond &= tests.test > least_test

        # Where the start was derived, it cannot confirm an error. Then a weakly checked
        # observation must not fail merely by smearing from a neighbour within the tolerance.
        test, nodes = np.nan_to_num(tests.test) * active, neighbourhoods(problem) + 1
        worst = np.zeros(nodes.max() + 1)
        np.maximum.at(worst, nodes, (test * ~beyond)[:, None])
        worst[0] = 0
        not_smeared = (redundancy > _WELL_CHECKED) | (test >= 0.999 * worst[nodes].max(axis=1))
        suspect = np.where(self._derived, not_smeared, self._misses_start)
        # A small error can show as a large one in an observation that the others hardly check.
        at_start = network.padded(self.history.start_misclosure)
        unexplained = misses(network, problem.equations, at_start - tests.error)
        return Decision(
            beyond & suspect,
            ~beyond,
            least_test,
            tolerance,
            borderline=suspect & (missed > tolerance / 2),
            tolerated=within & active,
            confirmed=self.history.misses_given & (unexplained < _CONFIRMED * missed),
            spared=spared,
        )
