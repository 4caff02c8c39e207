"""The search for mistakes from end to end: at the right coordinates, and with its conclusions."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from gama3._arrays import Bools, Floats, Ints, norm
from gama3._graph import edge_keys
from gama3.adjustment.fit.diagnosis import Diagnosis, Kind, Mistake, Rival
from gama3.adjustment.fit.precision import Precision
from gama3.adjustment.mistakes.candidates import Candidates, candidates_of
from gama3.adjustment.mistakes.catalogue import visits_of
from gama3.adjustment.mistakes.costs import AS_WELL, Costs
from gama3.adjustment.mistakes.iteration import Iteration
from gama3.adjustment.mistakes.misfit import Misfit
from gama3.adjustment.mistakes.passes import Passes, refit
from gama3.adjustment.mistakes.rereading import apart
from gama3.adjustment.mistakes.search import DEEPEST, GROSS_MISFIT
from gama3.adjustment.mistakes.shifts import shifts
from gama3.adjustment.mistakes.signatures import Signatures
from gama3.adjustment.network.equations import misses
from gama3.adjustment.network.network import Values
from gama3.model.model import Model
from gama3.solvers.sparse.threads import threads_by_size

_FEWEST_STEPS, _MOST_STEPS = 24, 200  # of all iterations together, in a large and a small network
_STEPS_A_SEARCH = 4  # it takes about as long
_EXHAUSTED = 12  # searches that one counts as, which went on until it had to stop
_WORK = 2e5  # equations times steps between those two: a few seconds
OPTIMISTIC = 5.0  # m0'/m0: beyond that, small standard deviations are no excuse
# ... unless the residuals are as small as the instruments give, in metres: sights, and GNSS.
_USUAL, _USUAL_OF_VECTORS = 0.005, 0.05
_MOST_SIMPLER = 5  # explanations that are still tried, once one with more mistakes fits
_MOST_VISITS = 6  # to stations that were occupied twice, which are tried under another name
_MANY = 0.15  # of the lines: with mistakes in more, the fault lies elsewhere

_Proposal = tuple[Values, Sequence[Mistake]]
"""Values to start from, and mistakes to try."""


@dataclass(frozen=True, eq=False)
class _Trial:
    """An explanation, with the values at which it converged."""

    cost: float
    fits: bool
    values: Values
    mistakes: tuple[Mistake, ...]


def _keys(mistakes: Sequence[Mistake]) -> frozenset[object]:
    return frozenset(each.key for each in mistakes)


def _freedom(mistakes: Sequence[Mistake]) -> int:
    return int(sum(each.axes.sum() for each in mistakes))


class Diagnoser:
    """Explains the misfit of one network. It holds no factor but that of its present ``misfit``."""

    def __init__(self, model: Model, groups: Candidates, costs: Costs, first: Bools) -> None:
        """``first`` are the observations that are blamed first, if nothing else decides."""
        self._groups, self._costs, self._first = groups, costs, first
        self._model, self._searches = model, 0
        self._trials: list[_Trial] = []
        self._at_best = False  # whether the misfit is that of the best trial, and was searched
        self.gross = False
        """Whether the misfit is large enough to distort the network."""
        self.cost = np.inf
        """That of the diagnosis, once it is made."""

    def diagnose(self, misfit: Misfit, precision: Precision) -> Diagnosis:
        """The diagnosis. In a network of sights, hand over the only reference to the factor."""
        self._misfit: Misfit | None = misfit
        curved, iteration = misfit.set_ups.curved, None
        misfit.refresh()
        before = misfit.chi_square
        self.gross = before > GROSS_MISFIT
        self._search(misfit, precision)
        if curved:
            iteration, start = Iteration(misfit.problem, misfit.set_ups), misfit.problem.start
            first, most = misfit.problem.values, _WORK / misfit.network.equations
            del misfit, precision
            self._explore(iteration, first, start, np.clip(most, _FEWEST_STEPS, _MOST_STEPS))
        self._apply_signatures(iteration)
        return self._concluded(before, converged=bool(self._trials) or not curved)

    def _search(self, misfit: Misfit, precision: Precision | None = None) -> None:
        self._searches += 1
        tested = misfit.tested(self._groups, misfit.refresh()[1])
        precision = precision or Precision(misfit.factored)
        with threads_by_size(_MOST_STEPS):  # its products are many and small
            found = Passes(misfit, precision, tested, self._costs, self._first)
        self._unexplained, self._doubts = found.unexplained, found.doubts
        self._other_starts, self._exhausted = found.other_starts, found.is_exhausted
        self._searches += _EXHAUSTED * (self._exhausted and len(misfit.mistakes) > DEEPEST)

    def _explore(self, iteration: Iteration, first: Values, start: Values, most: float) -> None:
        """Let explanations converge and search again from there, until no better one turns up.

        A gross mistake distorts the solution, and tests in that shape can point the wrong way.
        """
        best, others = self._proposals()
        fresh, tried = self._fresh_starts(iteration, start, first), set[frozenset[object]]()
        spare = _MOST_SIMPLER
        while iteration.steps + _STEPS_A_SEARCH * self._searches < most:
            if best:
                (origin, mistakes), most_mistakes = best.pop(), self._fewest
            elif self._fewest > 1 and self.gross and (values := next(fresh, None)):
                if self._searched_at(iteration, *values):
                    best, more = self._proposals()
                    others += more
                continue
            elif others and spare:
                (origin, mistakes), most_mistakes = others.pop(0), self._fewest - 1
                if self._fewest < np.inf and _keys(mistakes) < _keys(self._trials[0].mistakes):
                    continue
                spare -= len(mistakes) <= most_mistakes < np.inf
            else:
                break
            if len(mistakes) > most_mistakes or _keys(mistakes) in tried:
                continue
            self._misfit, self._at_best = None, False
            self._misfit = iteration.converged(origin, mistakes)
            if self._misfit:
                tried.add(_keys(mistakes))
                trial = self._trial(self._misfit)
                self._trials = sorted([*self._trials, trial], key=lambda each: each.cost)
                if self._trials[0] is trial or self._fewest > 3:
                    self._search(self._misfit)
                    self._at_best, (best, more) = self._trials[0] is trial, self._proposals()
                    others = [*more, *others] if self._at_best else [*others, *more]
        if not self._at_best:
            last = [(each.values, each.mistakes) for each in self._trials[:1]]
            any(self._searched_at(iteration, *each) for each in (*last, (first, ())))

    @property
    def _fewest(self) -> float:
        """The number of mistakes of the best explanation, if that fits."""
        return len(self._trials[0].mistakes) if self._trials and self._trials[0].fits else np.inf

    def _searched_at(
        self, iteration: Iteration, values: Values, mistakes: Sequence[Mistake]
    ) -> bool:
        """Search in the linear model at some values, if there is one."""
        self._misfit, self._at_best = None, False
        self._misfit = iteration.at(values, mistakes)
        if self._misfit:
            self._search(self._misfit)
        return self._misfit is not None

    def _proposals(self) -> tuple[list[_Proposal], list[_Proposal]]:
        """What the last search found, and the simpler explanations that came near."""
        assert self._misfit
        values = self._misfit.problem.values
        # Countless mistakes are rather a sign that the values are still far from a solution.
        best = (
            []
            if self._exhausted and len(self._misfit.mistakes) > DEEPEST
            else self._misfit.mistakes
        )
        return [(values, best)], [(values, each) for each in self._other_starts]

    def _fresh_starts(
        self, iteration: Iteration, start: Values, first: Values
    ) -> Iterator[_Proposal]:
        """Values that owe nothing to the solution at hand, which may be wrecked."""
        visits = visits_of(iteration.set_ups, iteration.problem.selection.active)
        for row in range(min(len(visits), _MOST_VISITS)):
            if split := apart(
                self._model, iteration.problem.network, visits.mistake(row, np.zeros(3))
            ):
                yield split[0], [split[1]]
        if self._fewest > 2 and first.xyz is not start.xyz:
            yield start, ()

    def _trial(self, misfit: Misfit) -> _Trial:
        mistakes, costs = tuple(misfit.mistakes), self._costs
        price = sum((costs.price(each.kind, each.axes.sum()) for each in mistakes), np.array(0.0))
        cost = min(costs.both(np.array(misfit.chi_square), price, np.array(_freedom(mistakes))))
        fits = self._ratio(misfit) < OPTIMISTIC
        return _Trial(float(cost), fits, misfit.problem.values, mistakes)

    def _ratio(self, misfit: Misfit) -> float:
        return self._costs.variance(misfit.chi_square, _freedom(misfit.mistakes)) ** 0.5

    def _adjusted(self, misfit: Misfit) -> tuple[Values, Floats]:
        """The values and the residuals without the mistakes."""
        (step, residuals), problem = misfit.refresh(), misfit.problem
        if not self._trials and misfit.set_ups.curved:
            return problem.values, residuals  # nothing converged, so the step leads anywhere
        basis = misfit.factored.equations.basis
        return problem.unknowns.moved(problem.values, basis, step), residuals

    def _apply_signatures(self, iteration: Iteration | None) -> None:
        misfit = self._misfit
        assert misfit
        if not misfit.mistakes:
            return
        before, values = misfit.mistakes, self._adjusted(misfit)[0]
        misfit.mistakes = decided = Signatures(misfit, values, self._ratio(misfit)).decided()
        if _keys(decided) != _keys(before):
            self._trials = self._trials[:1]
            if iteration is None:
                misfit.refresh()
                refit(misfit)
                return
            self._misfit = misfit = None
            self._misfit = iteration.converged(values, decided) or iteration.at(values, before)

    def _concluded(self, before: float, converged: bool) -> Diagnosis:
        misfit, self._misfit = self._misfit, None
        assert misfit
        network, selection = misfit.network, misfit.problem.selection
        (values, residuals), mistakes = self._adjusted(misfit), tuple(misfit.mistakes)
        ratio, redundancy = self._ratio(misfit), self._costs.redundancy - _freedom(mistakes)
        missed = misses(network, misfit.problem.equations, network.padded(residuals))
        missed /= np.where(network.sizes == 3, _USUAL_OF_VECTORS, _USUAL)
        usual = np.square(missed[selection.active]).sum() < max(redundancy, 1) / 3
        fits = converged and (ratio < OPTIMISTIC or usual)
        lines = len(np.unique(edge_keys(*network.nodes[selection.active][:, :2][:, [0, -1]].T)))
        many = len(mistakes) >= max(4, _MANY * lines)
        many |= len(mistakes) >= 3 and redundancy < 2 * _freedom(mistakes)
        few = converged and len(mistakes) <= 2 and misfit.chi_square < before / 100
        rivals = (*(rival for each in mistakes for rival in each.rivals), *self._doubts)
        shift, rival_of = _rival_shifts(misfit, rivals)
        self.cost = self._trial(misfit).cost if converged else np.inf
        for trial in self._trials[1:]:  # those that no linear model at the best one shows
            if trial.cost < self.cost + AS_WELL and len(trial.mistakes) <= len(mistakes):
                other = np.einsum("pij,pj->pi", misfit.axes, trial.values.xyz - values.xyz)
                further = norm(other) > 2 * norm(shift)
                shift[further], rival_of[further] = other[further], len(rivals)
                rivals += (Rival(mistakes, trial.mistakes),)
        return Diagnosis(
            mistakes, not many and (fits or few), fits and not many, ratio, redundancy, values,
            misfit.errors(mistakes), residuals, self._unexplained, rivals, shift, rival_of,
        )  # fmt: skip


def _rival_shifts(misfit: Misfit, rivals: Sequence[Rival]) -> tuple[Floats, Ints]:
    """For each point the greatest shift that any of the rivals gives it, and which does."""
    from scipy.sparse import csr_array

    count = len(misfit.network.names)
    greatest, which = np.zeros((count, 3)), np.full(count, -1)
    moving = np.flatnonzero([rival.moves for rival in rivals])
    if len(moving):
        signed = [
            (row, sign * mistake.size, mistake)
            for row, place in enumerate(moving.tolist())
            for sign, mistakes in ((1, rivals[place].instead_of), (-1, rivals[place].mistakes))
            for mistake in mistakes
        ]
        rows, sizes, mistakes = zip(*signed, strict=True)
        mixture = csr_array((np.ravel(sizes), (np.repeat(rows, 3), np.arange(3 * len(rows)))))
        effects = misfit.homogenized(mixture @ misfit.effects(candidates_of(mistakes)))
        for row, shift in shifts(misfit, misfit.factored.solver, effects):
            further = norm(shift) > norm(greatest)
            greatest[further], which[further] = shift[further], moving[row] if row >= 0 else -1
    for place, rival in enumerate(rivals):  # control that is set free moves too
        own, theirs = (_control(each) for each in (rival.instead_of, rival.mistakes))
        for point in own.keys() | theirs.keys():
            shift = theirs.get(point, 0.0) - own.get(point, 0.0)
            if norm(shift) > norm(greatest[point]):
                greatest[point], which[point] = shift, place
    return greatest, which


def _control(mistakes: Sequence[Mistake]) -> dict[int, Floats]:
    return {each.point: each.size for each in mistakes if each.kind == Kind.CONTROL}
