"""The search in a network of sights, which a gross mistake distorts.

Tests in a distorted shape can point the wrong way. So an explanation is adjusted until it
converges, the search is repeated at that solution, and so on until no better one turns up.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from gama3.adjustment.fit.diagnosis import Mistake, keys_of
from gama3.adjustment.mistakes.catalogue import visits_of
from gama3.adjustment.mistakes.costs import OPTIMISTIC, Costs
from gama3.adjustment.mistakes.iteration import Iteration
from gama3.adjustment.mistakes.misfit import Misfit
from gama3.adjustment.mistakes.passes import Passes
from gama3.adjustment.mistakes.rereading import apart
from gama3.adjustment.mistakes.search import DEEPEST
from gama3.adjustment.network.network import Values
from gama3.errors import AdjustmentError
from gama3.model.model import Model

# The effort is counted in steps of the iteration, and is some seconds at most in a small network.
_FEWEST_STEPS, _MOST_STEPS, _WORK = 24, 200, 2e5  # the last is equations times steps
_SEARCH, _FUTILE_SEARCH = 4, 50  # steps that a search takes as long as
_MOST_SIMPLER = 5  # explanations that are still tried, once one with more mistakes fits
_MOST_VISITS = 6  # to stations that were occupied twice, which are tried under another name

_Proposal = tuple[Values, Sequence[Mistake]]
"""Values to start from, and mistakes to try."""


@dataclass(frozen=True, eq=False)
class Trial:
    """An explanation, with the values at which it converged."""

    cost: float
    fits: bool
    values: Values
    mistakes: tuple[Mistake, ...]


class Exploration:
    """Holds one search at a time, and so one factor."""

    def __init__(self, first: Passes, search: Callable[[Misfit], Passes], costs: Costs) -> None:
        self._search, self._costs = search, costs
        self._first = first.misfit.problem.values
        self.iteration = Iteration(first.misfit.problem, first.misfit.set_ups)
        self.trials: list[Trial] = []
        """The cheapest comes first."""
        self._at_best: list[Passes] = []  # the search at that one, while it is the latest
        self._best: list[_Proposal] = []
        self._others: list[_Proposal] = []
        self._effort = 0
        self._propose(first)

    def run(self, model: Model, gross: bool) -> Passes:
        """The search at the best solution. Only a ``gross`` misfit is worth other starts."""
        most = np.clip(_WORK / self.iteration.problem.network.equations, _FEWEST_STEPS, _MOST_STEPS)
        fresh, spare = self._fresh_starts(model) if gross else iter(()), _MOST_SIMPLER
        while self.iteration.steps + self._effort < most:
            if self._best:
                values, mistakes = self._best.pop()
                if len(mistakes) <= self._fewest:
                    self._try(values, mistakes)
            elif self._fewest > 1 and (start := next(fresh, None)):
                self._propose(self._searched_at(*start))
            elif self._others and spare:
                values, mistakes = self._others.pop(0)
                if self._fewest == np.inf:
                    self._try(values, mistakes)
                elif self._is_simpler(mistakes):
                    self._try(values, mistakes)
                    spare -= 1
            else:
                break
        if self._at_best:
            return self._at_best.pop()
        for start in (*((each.values, each.mistakes) for each in self.trials), (self._first, ())):
            if found := self._searched_at(*start):
                return found
        raise AdjustmentError("no linear model can be made")

    @property
    def _fewest(self) -> float:
        """The number of mistakes of the best explanation, if that fits."""
        return len(self.trials[0].mistakes) if self.trials and self.trials[0].fits else np.inf

    def _is_simpler(self, mistakes: Sequence[Mistake]) -> bool:
        """Whether they are fewer than those of the best explanation, and not just a part of it."""
        part = keys_of(mistakes) < keys_of(self.trials[0].mistakes)
        return len(mistakes) < self._fewest and not part

    def _try(self, values: Values, mistakes: Sequence[Mistake]) -> None:
        """Let an explanation converge, and search again there if it is promising."""
        if any(keys_of(mistakes) == keys_of(each.mistakes) for each in self.trials):
            return
        self._at_best.clear()
        if misfit := self.iteration.converged(values, mistakes):
            found, chi_square = tuple(misfit.mistakes), misfit.chi_square
            fits = self._costs.ratio(chi_square, found) < OPTIMISTIC
            trial = Trial(self._costs.of(chi_square, found), fits, misfit.problem.values, found)
            self.trials = sorted([*self.trials, trial], key=lambda each: each.cost)
            if self.trials[0] is trial:
                self._at_best.append(self._search(misfit))
                self._propose(self._at_best[0], urgent=True)
            elif self._fewest > 3:
                self._propose(self._search(misfit))

    def _searched_at(self, values: Values, mistakes: Sequence[Mistake]) -> Passes | None:
        """The search in the linear model at some values, if there is one."""
        self._at_best.clear()
        misfit = self.iteration.at(values, mistakes)
        return self._search(misfit) if misfit else None

    def _propose(self, found: Passes | None, urgent: bool = False) -> None:
        """Note what a search found, and the simpler explanations that came near."""
        if found is None:
            return
        values, mistakes = found.misfit.problem.values, found.misfit.mistakes
        # Countless mistakes are rather a sign that the values are still far from a solution.
        futile = found.is_exhausted and len(mistakes) > DEEPEST
        self._effort += _FUTILE_SEARCH if futile else _SEARCH
        self._best = [(values, [] if futile else mistakes)]
        others = [(values, each) for each in found.other_starts]
        self._others = [*others, *self._others] if urgent else [*self._others, *others]

    def _fresh_starts(self, model: Model) -> Iterator[_Proposal]:
        """Values that owe nothing to the solution at hand, which may be wrecked."""
        problem = self.iteration.problem
        visits = visits_of(self.iteration.set_ups, problem.selection.active)
        for row in range(min(len(visits), _MOST_VISITS)):
            if split := apart(model, problem.network, visits.mistake(row, np.zeros(3))):
                yield split[0], [split[1]]
        if self._fewest > 2 and self._first.xyz is not problem.start.xyz:
            yield problem.start, ()
