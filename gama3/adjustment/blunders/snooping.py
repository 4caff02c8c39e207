"""Data snooping (Baarda, 1968): what fails its test stays out, the worst first."""

from dataclasses import replace

import numpy as np

from gama3._arrays import Bools, Floats
from gama3.adjustment.blunders.identification import Decision, Ranking, one_at_a_time
from gama3.adjustment.blunders.screening import SNOOPED, screen
from gama3.adjustment.fit.outcome import Outcome
from gama3.statistics.distributions import Scaling, apriori_limits

NEARLY_NEEDED = 0.001  # without an observation of less redundancy, its points are all but singular
_MASKING_REDUNDANCY = 200  # with more, a few outliers cannot inflate the variance factor enough
_LOOK_AHEAD = 8  # trial removals, and so the most outliers that can be found to mask each other
_STRICTER = 30  # divides the significance, since looking ahead tests many times over


def remove_outliers(outcome: Outcome) -> Outcome:
    """Remove the observations that fail their tests, and adjust without them."""
    held = [outcome]
    del outcome
    return screen(held.pop(), _decide, SNOOPED)


def _decide(outcome: Outcome) -> Decision:
    """Reject the observations that fail, or that would if others like them did not mask them."""
    problem, tests, scaling = outcome.problem, outcome.tests, outcome.fit.scaling
    if scaling.variance < 1e-12:  # the residuals are rounding errors
        return Decision(np.zeros(problem.network.count, bool), tests.test < 1e-6, tests.test)
    limit = scaling.critical_by_freedom(problem.settings.significance)[tests.freedom] ** 2
    variance: Floats | float = scaling.variance
    if scaling.freedom:  # taken back, an observation would add its test to chi-square
        variance = (outcome.fit.chi_square + tests.test) / (scaling.freedom + tests.freedom)
    decision = _beyond(outcome, limit * scaling.variance)
    if not decision.rejected.any() and (hidden := masked(outcome)):
        limits = apriori_limits(problem.settings.significance)[tests.freedom]
        decision = replace(_beyond(outcome, limits), most=len(hidden))
    return replace(decision, accepted=tests.test < limit * variance)


def masked(outcome: Outcome) -> list[int]:
    """Outliers that inflate the variance factor so much that tau misses each of them.

    The worst are removed on trial, and count up to the last that then stands out (Rosner, 1983).
    """
    problem, chi_square = outcome.problem, outcome.fit.chi_square
    redundancy = at_first = outcome.fit.factored.redundancy
    if problem.settings.sigma == "apriori" or redundancy > _MASKING_REDUNDANCY:
        return []
    decision = _beyond(
        outcome, apriori_limits(problem.settings.significance)[outcome.tests.freedom]
    )
    if not 0 < len(suspects := np.flatnonzero(decision.rejected)) <= 2 * _MASKING_REDUNDANCY:
        return []
    ranking = Ranking(problem, 1.0, decision.rejected * 0)
    tried = one_at_a_time(outcome, suspects, replace(decision, most=_LOOK_AHEAD), ranking)[0]
    significance, count = problem.settings.significance / _STRICTER, 0
    for place, outlier in enumerate(tried, 1):
        if 2 * redundancy < at_first or redundancy <= outlier.freedom:
            break
        limit = Scaling(1.0, redundancy).critical(significance, outlier.freedom)
        if outlier.test > limit**2 * chi_square / redundancy:
            count = place
        chi_square, redundancy = chi_square - outlier.test, redundancy - outlier.freedom
    return [outlier.observation for outlier in tried[:count]]


def _beyond(outcome: Outcome, least_test: Floats) -> Decision:
    """Reject what exceeds those tests, if the network can do without it."""
    spare = np.nan_to_num(outcome.precision.homogenized_redundancy).max(axis=1) > NEARLY_NEEDED
    rejected: Bools = outcome.problem.selection.active & spare & (outcome.tests.test > least_test)
    return Decision(rejected, ~rejected, least_test, least_redundancy=NEARLY_NEEDED)
