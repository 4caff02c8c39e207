"""The rule for data snooping: what fails its test stays out."""

import numpy as np

from gama3._arrays import Bools, Floats
from gama3.adjustment.blunders.identification import Charge, Ranking, one_at_a_time
from gama3.adjustment.fit.problem import Problem
from gama3.adjustment.fit.reliability import Reliability
from gama3.model.settings import Settings
from gama3.statistics.distributions import Scaling

_NEARLY_NEEDED = 0.001  # without an observation of less redundancy, its points are all but loose
_MASKING_REDUNDANCY = 200
_LOOK_AHEAD = 8
_STRICTER = 30  # looking ahead tests many times over


def failing(problem: Problem, settings: Settings, found: Reliability) -> Charge:
    """The observations that fail, or that would if others like them did not hide them."""
    scaling = Scaling.choose(settings.sigma, problem.chi_square, problem.redundancy)
    if scaling.variance < 1e-12:  # the residuals are rounding errors
        return Charge(np.zeros(problem.network.count, bool), found.test < 1e-6, found.test)
    limit = scaling.critical_by_freedom(settings.significance)[found.freedom] ** 2
    # Taken back, an observation would add its test to chi-square.
    variance: Floats | float = scaling.variance
    if scaling.freedom:
        variance = (problem.chi_square + found.test) / (scaling.freedom + found.freedom)
    charge = _beyond(problem, found, limit * scaling.variance)
    if not charge.guilty.any() and (hidden := masked(problem, settings, found)):
        charge = _beyond(problem, found, _apriori_limits(settings)[found.freedom])
        charge.most = len(hidden)
    charge.innocent = found.test < limit * variance
    return charge


def masked(problem: Problem, settings: Settings, found: Reliability) -> list[int]:
    """Blunders that inflate the variance factor so much that tau misses each of them.

    The worst are removed on trial, and count up to the last that then stands out (Rosner, 1983).
    """
    chi_square, redundancy = problem.chi_square, problem.redundancy
    if settings.sigma == "apriori" or redundancy > _MASKING_REDUNDANCY:
        return []
    limits = _apriori_limits(settings)
    charge = _beyond(problem, found, limits[found.freedom])
    if not charge.guilty.any() or charge.guilty.sum() > 2 * _MASKING_REDUNDANCY:
        return []
    charge.most = _LOOK_AHEAD
    ranking = Ranking(problem, 1.0, limits, charge.guilty * 0)
    tried, count = one_at_a_time(problem, np.flatnonzero(charge.guilty), charge, ranking)[0], 0
    for place, culprit in enumerate(tried, 1):
        if 2 * redundancy < problem.redundancy or redundancy <= culprit.freedom:
            break
        limit = Scaling(1.0, redundancy).critical(
            settings.significance / _STRICTER, culprit.freedom
        )
        if culprit.test > limit**2 * chi_square / redundancy:
            count = place
        chi_square, redundancy = chi_square - culprit.test, redundancy - culprit.freedom
    return [culprit.observation for culprit in tried[:count]]


def _apriori_limits(settings: Settings) -> Floats:
    return Scaling(1.0, None).critical_by_freedom(settings.significance) ** 2


def _beyond(problem: Problem, found: Reliability, least_test: Floats) -> Charge:
    spare = np.nan_to_num(found.homogenized_redundancy).max(axis=1) > _NEARLY_NEEDED
    guilty: Bools = problem.network.active & spare & (found.test > least_test)
    return Charge(guilty, ~guilty, least_test, least_redundancy=_NEARLY_NEEDED)
