"""Taking blunders out: gross absolute terms, and data snooping."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from gama3._arrays import Bools, Ints
from gama3._graph import joined_by_rows
from gama3.adjustment.blunders.gross_terms import GrossTerms
from gama3.adjustment.blunders.identification import Charge, Ranking, culprits, look_reversed
from gama3.adjustment.blunders.snooping import failing
from gama3.adjustment.fit.iteration import converge, fit_linearly
from gama3.adjustment.fit.problem import Problem
from gama3.adjustment.fit.reliability import Reliability
from gama3.model.settings import Settings
from gama3.statistics.distributions import Scaling

GROSS, SNOOPED = "gross absolute term", "removed by data snooping"

_MOST_ROUNDS = 200
_CHECKED = 0.01  # a redundancy number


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
        self.once_checked: Bools = np.zeros(self.network.count, bool)
        """The observations that others checked, at any time."""
        self.gross = GrossTerms(problem, settings)
        self.tolerance = self.gross.tolerance
        self.start_misclosure = problem.equations.misclosure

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
        self.once_checked |= (self.reliability.homogenized_redundancy > _CHECKED).any(axis=1)

    def remove_gross_terms(self) -> None:
        """The first adjustment. What misses both the start and all the others stays out."""
        # A huge blunder could wreck the iteration, so one that stands alone waits outside,
        # and is then judged in the equations at the solution of the others.
        lone = self.gross.lone()
        waiting = bool(len(lone)) and self._take_out(lone, GROSS)
        if waiting:
            converge(self.problem, self.settings.iterations)
            self._take_back(lone[self.problem.inside[lone]])
            self.removed = {
                number: Removed(0) for number in lone[~self.network.active[lone]].tolist()
            }
        self.readjust(linearly=waiting)
        self._screen(self.gross.charge, GROSS)
        if not self.problem.converged and self.problem.drop_unsteady():
            self.readjust()
            self._screen(self.gross.charge, GROSS)

    def snoop(self) -> None:
        """Remove what fails its test, the worst first."""
        self._screen(partial(failing, self.problem, self.settings), SNOOPED)

    def islands(self) -> tuple[Ints, Ints]:
        """The connected part of each point, and the removed observations that joined parts."""
        network, out = self.network, np.array(list(self.removed), int)
        island = joined_by_rows(len(network.names), network.nodes[network.active])[0]
        ends = network.nodes[out]
        return island, out[((ends >= 0) & (island[ends] != island[ends[:, :1]])).any(axis=1)]

    def _screen(self, judge: Callable[[Reliability], Charge], reason: str) -> None:
        network = self.network
        returned, needed = np.zeros((2, network.count), bool)
        for _ in range(_MOST_ROUNDS):
            charge = judge(self.reliability)
            out = np.array([n for n in self.removed if network.excluded[n] == reason], int)
            back = out[charge.innocent[out] & ~returned[out] & self.problem.inside[out]]
            charge.guilty &= network.active & ~needed
            charge.watched = charge.watched & ~needed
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
        preferred = self.gross.witnessed * 1
        preferred[look_reversed(self.problem, self.reliability, np.flatnonzero(charge.guilty))] += 2
        ranking = Ranking(self.problem, self._noise(), limits, preferred)
        found = culprits(self.problem, self.reliability, charge, ranking)
        if not found:
            needed |= charge.guilty
            return
        rivals_of = {culprit.observation: culprit.rivals for culprit in found}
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
