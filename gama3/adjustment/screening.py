"""Taking blunders out: gross absolute terms, and data snooping."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gama3._arrays import Bools, Floats, Ints
from gama3.adjustment.culprits import Charge, Ranking, culprits, neighbourhoods
from gama3.adjustment.distributions import Scaling
from gama3.adjustment.equations import misses
from gama3.adjustment.iteration import converge, fit_linearly
from gama3.adjustment.problem import Problem
from gama3.adjustment.reliability import Reliability
from gama3.model.settings import Settings
from gama3.units import cc

GROSS, SNOOPED = "gross absolute term", "removed by data snooping"

_DEFAULT_TOLERANCE = 1.0
_SIGNIFICANT = 25.0  # a test of five standard deviations
_CHECKED, _WELL_CHECKED = 0.01, 0.25  # redundancy numbers
_NEARLY_NEEDED = 0.001  # without an observation of less redundancy, its points are all but loose
_MOST_ROUNDS = 200


@dataclass
class Removed:
    """An observation that was taken out, and those that could as well be the culprit."""

    round: int
    rivals: tuple[int, ...] = ()


class Screening:
    """Adjusts, and takes out and back until no observation is at fault."""

    reliability: Reliability

    def __init__(self, problem: Problem, settings: Settings) -> None:
        self.problem = problem
        self.network = problem.network
        self.settings = settings
        self.removed: dict[int, Removed] = {}
        self.rounds = 0
        self._derived = self.network.lacks(self.network.given.known)
        self.spared: Bools = np.zeros(self.network.count, bool)
        """The angles that miss by more than the tolerance, and stay in for their low weight."""
        self.tolerance = settings.tol_abs or _DEFAULT_TOLERANCE
        self.start_misclosure = problem.equations.misclosure
        self._suspect = self.network.active & (
            misses(self.network, problem.equations) > self.tolerance
        )

    def scaling(self) -> Scaling:
        """The variance factor of the present solution."""
        return Scaling.choose(self.settings.sigma, self.problem.chi_square, self.problem.redundancy)

    def readjust(self, linearly: bool = False) -> None:
        """Converge, or only solve the present equations, and analyse the residuals."""
        vars(self).pop("reliability", None)  # its memory is needed for the next
        self._provisional = linearly
        if linearly:
            fit_linearly(self.problem)
        else:
            converge(self.problem, self.settings.iterations)
        self.reliability = Reliability(self.problem)

    def remove_gross_terms(self) -> None:
        """The first adjustment. What misses both the start and all the others stays out."""
        # A huge blunder could wreck the iteration, so one that stands alone waits outside,
        # and is then judged in the equations at the solution of the others.
        lone = np.flatnonzero(self._suspect & self._among_sound() & (self.network.sizes == 1))
        waiting = bool(len(lone)) and self._take_out(lone, GROSS)
        if waiting:
            converge(self.problem, self.settings.iterations)
            self._take_back(lone[self.problem.inside[lone]])
            self.removed = {
                number: Removed(0) for number in lone[~self.network.active[lone]].tolist()
            }
        self.readjust(linearly=waiting)
        self._screen(self._judge_gross, GROSS)
        if not self.problem.converged and self.problem.drop_unsteady():
            self.readjust()
            self._screen(self._judge_gross, GROSS)

    def snoop(self) -> None:
        """Remove what fails its test, the worst of each neighbourhood at a time."""
        self._screen(self._judge_tests, SNOOPED)

    def _among_sound(self) -> Bools:
        """The observations at whose points and sets most others fit the start."""
        groups = self.problem.unknowns.groups + 1
        ties = np.bincount(groups[self.network.active].ravel(), minlength=groups.max() + 1)
        sound = 2 * np.bincount(groups[self._suspect].ravel(), minlength=len(ties)) < ties
        sound[0] = True
        return np.asarray(sound[groups].all(axis=1))

    def _judge_gross(self, found: Reliability) -> Charge:
        problem, network = self.problem, self.network
        errors = np.where(network.active[:, None], found.error, network.padded(problem.residuals))
        missed = misses(network, problem.equations, errors)
        beyond = missed > self.tolerance
        if not beyond.any():
            return Charge(beyond, ~beyond, missed)
        if self.settings.tol_abs_by_weight:
            angular = np.array([table.kind._angular for table in network.tables])[network.table_of]
            weight = self.settings.sigma_apriori * cc / np.sqrt(np.abs(found.variance[:, 0]))
            lenient = angular & (missed * weight <= self.tolerance)
            self.spared, beyond = beyond & lenient, beyond & ~lenient
            missed = missed * ~lenient
        least_test = np.full(network.count, _SIGNIFICANT)
        share = found.variance / (found.variance + found.adjusted_variance)
        share = np.nan_to_num(np.where(network.active[:, None], found.redundancy, share)).max(
            axis=1
        )
        if self.settings.tol_abs is not None:
            least_test[share > np.where(self._derived, _WELL_CHECKED, _CHECKED)] = 0
        beyond &= found.test > least_test
        # A derived start agrees with the blunder that it came from, and is no witness. Then a
        # weakly checked observation must not be the mere echo of a neighbour within the limit.
        test, nodes = np.nan_to_num(found.test) * network.active, neighbourhoods(problem) + 1
        worst = np.zeros(nodes.max() + 1)
        np.maximum.at(worst, nodes, (test * ~beyond)[:, None])
        worst[0] = 0
        no_echo = (share > _WELL_CHECKED) | (test >= 0.999 * worst[nodes].max(axis=1))
        accused = np.where(self._derived, no_echo, self._suspect)
        watched = accused & (missed > self.tolerance / 2)
        return Charge(beyond & accused, ~beyond, least_test, self.tolerance, watched=watched)

    def _judge_tests(self, found: Reliability) -> Charge:
        scaling, significance = self.scaling(), self.settings.significance
        if scaling.variance < 1e-12:  # the residuals are rounding errors
            return Charge(np.zeros(self.network.count, bool), found.test < 1e-6, found.test)
        limit = scaling.critical_by_freedom(significance)[found.freedom] ** 2
        # Taken back, an observation would add its test to chi-square.
        variance: Floats | float = scaling.variance
        if scaling.freedom is not None:
            variance = (self.problem.chi_square + found.test) / (scaling.freedom + found.freedom)
        spare = np.nan_to_num(found.homogenized_redundancy).max(axis=1) > _NEARLY_NEEDED
        least_test = limit * scaling.variance
        guilty, innocent = spare & (found.test > least_test), found.test < limit * variance
        return Charge(guilty, innocent, least_test, least_redundancy=_NEARLY_NEEDED)

    def _screen(self, judge: Callable[[Reliability], Charge], reason: str) -> None:
        network = self.network
        returned, needed = np.zeros((2, network.count), bool)
        for _ in range(_MOST_ROUNDS):
            charge = judge(self.reliability)
            out = np.array([n for n in self.removed if network.excluded[n] == reason], int)
            back = out[charge.innocent[out] & ~returned[out] & self.problem.inside[out]]
            charge.guilty &= network.active & ~needed
            if len(back) and not self._provisional:
                returned[back] = True
                for number in back.tolist():
                    del self.removed[number]
                self._take_back(back)
            elif charge.guilty.any() and (self.problem.converged or reason == GROSS):
                self._remove_worst(charge, reason, needed)
                if self._provisional:
                    self.readjust(linearly=True)
                    continue
            elif not self._provisional:
                return
            self.readjust()
        self.readjust()
        network.warnings.append(
            f"The search for blunders stopped after {_MOST_ROUNDS} rounds, and more may be left. "
            "Are the standard deviations or the tolerance far too small?"
        )

    def _remove_worst(self, charge: Charge, reason: str, needed: Bools) -> None:
        limits = Scaling(1.0, None).critical_by_freedom(self.settings.significance) ** 2
        ranking = Ranking(self.problem, self._noise(), limits, self._suspect & ~self._derived)
        rivals_of = culprits(self.problem, self.reliability, charge, ranking)
        worst_first = list(rivals_of)
        if not self._take_out(np.array(worst_first), reason):
            worst_first = worst_first[:1]
            if not self._take_out(np.array(worst_first), reason):
                needed[worst_first] = True
                return
        self.rounds += 1
        self.removed.update({n: Removed(self.rounds, rivals_of[n]) for n in worst_first})

    def _noise(self) -> float:
        """The variance factor without the worst observation."""
        if self.settings.sigma == "apriori" or self.problem.redundancy <= 3:
            return 1.0
        worst = np.nanmax(np.where(self.network.active, self.reliability.test, np.nan))
        rest = max(self.problem.chi_square - worst, 1e-9 * self.problem.chi_square)
        return float(rest / (self.problem.redundancy - 1)) or 1.0

    def _take_out(self, observations: Ints, reason: str) -> bool:
        """Leave observations out, unless the network cannot do without them."""
        self.network.exclude(observations, reason)
        if self.network.active.any() and self.problem.refresh(reweighted=True):
            return True
        self._take_back(observations)
        return False

    def _take_back(self, observations: Ints) -> None:
        self.network.exclude(observations, None)
        self.problem.refresh(reweighted=True)
