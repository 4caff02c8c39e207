"""Data snooping (Baarda, 1968): what fails its test stays out, the worst first."""

from dataclasses import replace

import numpy as np

from gama3._arrays import Bools, Floats
from gama3.adjustment.blunders.identification import Decision
from gama3.adjustment.blunders.screening import SNOOPED, screen
from gama3.adjustment.fit.outcome import Outcome

NEARLY_NEEDED = 0.001  # without an observation of less redundancy, its points are all but singular


def remove_outliers(outcome: Outcome) -> Outcome:
    """Remove the observations that fail their tests, and adjust without them."""
    held = [outcome]
    del outcome
    return screen(held.pop(), _decide, SNOOPED)


def _decide(outcome: Outcome) -> Decision:
    """Reject the observations that fail."""
    problem, tests, scaling = outcome.problem, outcome.tests, outcome.fit.scaling
    if scaling.variance < 1e-12:  # the residuals are rounding errors
        return Decision(np.zeros(problem.network.count, bool), tests.test < 1e-6, tests.test)
    limit = scaling.critical_by_freedom(problem.settings.significance)[tests.freedom] ** 2
    variance: Floats | float = scaling.variance
    if scaling.freedom:  # taken back, an observation would add its test to chi-square
        variance = (outcome.fit.chi_square + tests.test) / (scaling.freedom + tests.freedom)
    decision = _beyond(outcome, limit * scaling.variance)
    return replace(decision, accepted=tests.test < limit * variance)


def _beyond(outcome: Outcome, least_test: Floats) -> Decision:
    """Reject what exceeds those tests, if the network can do without it."""
    spare = np.nan_to_num(outcome.precision.homogenized_redundancy).max(axis=1) > NEARLY_NEEDED
    rejected: Bools = outcome.problem.selection.active & spare & (outcome.tests.test > least_test)
    return Decision(rejected, ~rejected, least_test, least_redundancy=NEARLY_NEEDED)
