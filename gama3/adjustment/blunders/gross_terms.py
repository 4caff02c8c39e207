"""The rule for gross absolute terms: what misses both the start and all the others stays out."""

import numpy as np

from gama3._arrays import Bools, Ints
from gama3.adjustment.blunders.identification import Charge, neighbourhoods
from gama3.adjustment.fit.problem import Problem
from gama3.adjustment.fit.reliability import Reliability
from gama3.adjustment.network.equations import misses
from gama3.model.settings import Settings
from gama3.units import cc

_DEFAULT_TOLERANCE = 1.0
_SAME = 1e-3  # metres
_SIGNIFICANT = 25.0  # a test of five standard deviations
_FAILING = 10.83  # chi-square at a significance of 0.001; what passes that is sound, however large
_CONFIRMED = 0.25  # the share by which the miss of given coordinates may differ from the error
_CHECKED, _WELL_CHECKED = 0.01, 0.25  # redundancy numbers


class GrossTerms:
    """Remembers what missed the start. Make it before the first iteration."""

    def __init__(self, problem: Problem, settings: Settings) -> None:
        self._problem, self._settings = problem, settings
        network = problem.network
        self.tolerance = settings.tol_abs or _DEFAULT_TOLERANCE
        missed = misses(network, problem.equations)
        self._start_misclosure = problem.equations.misclosure
        self._suspect = network.active & (missed > self.tolerance)
        # Weighted control is its own start, which is then no more of a witness than a derived one.
        at_point = np.array([table.traits.roles == 1 for table in network.tables])[network.table_of]
        self._derived = network.lacks(network.given.known) | (at_point & (missed < _SAME))
        self.witnessed: Bools = self._suspect & ~self._derived
        """The observations that miss given coordinates."""
        self.spared: Bools = np.zeros(network.count, bool)
        """The angles that miss by more than the tolerance, and stay in for their low weight."""

    def lone(self) -> Ints:
        """The single values that miss the start, where most others at their points fit it."""
        network, groups = self._problem.network, self._problem.unknowns.groups + 1
        ties = np.bincount(groups[network.active].ravel(), minlength=groups.max() + 1)
        sound = 2 * np.bincount(groups[self._suspect].ravel(), minlength=len(ties)) < ties
        sound[0] = True
        return np.flatnonzero(self._suspect & sound[groups].all(axis=1) & (network.sizes == 1))

    def charge(self, found: Reliability) -> Charge:
        """What misses the solution of the others."""
        problem, network, settings = self._problem, self._problem.network, self._settings
        active = network.active[:, None]
        errors = np.where(active, found.error, network.padded(problem.residuals))
        missed = misses(network, problem.equations, errors)
        beyond = missed > self.tolerance
        within = ~beyond
        if not beyond.any():
            return Charge(beyond, ~beyond, missed)
        if settings.tol_abs_by_weight:
            angular = np.array([table.traits.angular for table in network.tables])[network.table_of]
            weight = settings.sigma_apriori * cc / np.sqrt(np.abs(found.variance[:, 0]))
            lenient = angular & (missed * weight <= self.tolerance)
            self.spared, beyond = beyond & lenient, beyond & ~lenient
            missed = missed * ~lenient

        # What the others hardly determine may miss them far by chance.
        if_in = found.variance / (found.variance + found.adjusted_variance)
        redundancy = np.nan_to_num(np.where(active, found.redundancy, if_in)).max(axis=1)
        least_test = np.full(network.count, _SIGNIFICANT)
        if settings.tol_abs is not None:
            least_test[redundancy > np.where(self._derived, _WELL_CHECKED, _CHECKED)] = _FAILING
        beyond &= found.test > least_test

        # A derived start agrees with the blunder that it came from, and is no witness. Then a
        # weakly checked observation must not be the mere echo of a neighbour within the limit.
        test, nodes = np.nan_to_num(found.test) * network.active, neighbourhoods(problem) + 1
        worst = np.zeros(nodes.max() + 1)
        np.maximum.at(worst, nodes, (test * ~beyond)[:, None])
        worst[0] = 0
        no_echo = (redundancy > _WELL_CHECKED) | (test >= 0.999 * worst[nodes].max(axis=1))
        accused = np.where(self._derived, no_echo, self._suspect)
        watched = accused & (missed > self.tolerance / 2)
        # A small error can show as a large one in an observation that the others hardly check.
        unexplained = misses(
            network, problem.equations, network.padded(self._start_misclosure) - found.error
        )
        return Charge(
            beyond & accused,
            ~beyond,
            least_test,
            self.tolerance,
            watched=watched,
            lesser=within & network.active,
            confirmed=self.witnessed & (unexplained < _CONFIRMED * missed),
        )
