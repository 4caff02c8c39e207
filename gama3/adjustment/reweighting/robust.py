"""Huber's robust estimate, by iteratively reweighted least squares."""

from dataclasses import replace

import numpy as np

from gama3._arrays import Floats
from gama3.adjustment.blunders.snooping import NEARLY_NEEDED
from gama3.adjustment.fit.iteration import converge
from gama3.adjustment.fit.outcome import Outcome, analyse
from gama3.adjustment.fit.problem import refactorize
from gama3.statistics.quantiles import chi_square_above

_HUBER = 2.0  # standard deviations: one sound value in twenty lies beyond
_MOST_ROUNDS = 100  # reweighting converges only linearly; a warning says if these were too few
_SETTLED = 1e-3  # a relative change of the weights that no longer shows in the coordinates
_STRIDES = 2.0 ** np.arange(-2, 10)  # multiples of the last change, tried while the cost falls


class _Cost:
    """Huber's cost of homogenized residuals: beyond two standard deviations they count linearly."""

    def __init__(self, outcome: Outcome) -> None:
        network, freedom = outcome.problem.network, outcome.tests.freedom
        redundancy = np.nansum(outcome.precision.homogenized_redundancy, axis=1)
        checked = (redundancy > NEARLY_NEEDED) & (freedom > 0)
        self.judged = outcome.problem.selection.active & checked
        """The observations that others check. The rest keep their weights."""
        self._owners = np.repeat(np.arange(network.count), network.sizes)
        self._expected = np.sqrt(redundancy[self.judged])
        medians = np.sqrt([chi_square_above(size, 0.5) / size for size in (1, 2, 3)])
        self._typical = self._expected * medians[freedom[self.judged] - 1]
        self._apriori = outcome.problem.settings.sigma == "apriori"

    def _sizes(self, residuals: Floats) -> Floats:
        return np.sqrt(np.bincount(self._owners, np.square(residuals)))

    def _limits(self, residuals: Floats) -> Floats:
        limits, scale = np.full(len(self.judged), np.inf), 1.0
        if not self._apriori:
            scale = max(float(np.median(self._sizes(residuals)[self.judged] / self._typical)), 1e-6)
        limits[self.judged] = _HUBER * scale * self._expected
        return limits

    def weights(self, residuals: Floats) -> Floats:
        """Huber's weights of the judged observations."""
        excess: Floats = (self._sizes(residuals) / self._limits(residuals))[self.judged]
        return 1 / np.clip(excess, 1, 1e10)

    def further(self, earlier: Floats, residuals: Floats) -> Floats:
        """The residuals further along the line from earlier ones, as far as the cost falls."""
        limits = self._limits(residuals)

        def cost(trial: Floats) -> float:
            sizes = self._sizes(trial)
            within = np.minimum(sizes, limits)
            return float(within @ (2 * sizes - within))

        best, least = residuals, cost(residuals)
        for stride in _STRIDES:
            trial = residuals + stride * (residuals - earlier)
            if not (value := cost(trial)) < least:
                break
            best, least = trial, value
        return best


def reweight_robustly(outcome: Outcome) -> Outcome:
    """Lower the weights of large residuals, until the weights agree with the residuals."""
    cost, fit, history = _Cost(outcome), outcome.fit, replace(outcome.history, robust=True)
    if not cost.judged.any():
        return replace(outcome, history=history)
    del outcome
    plain = fit.factored.whitener
    earlier: list[Floats] = []
    for _ in range(_MOST_ROUNDS):
        problem, residuals = fit.problem, plain @ fit.residuals
        factor = problem.weights.factor.copy()
        if np.abs(cost.weights(residuals) / factor[cost.judged] - 1).max() < _SETTLED:
            break
        # Reweighting alone crawls along flat valleys. Go on from 1, 2 and 6 rounds before.
        for before in earlier[:2] + earlier[5:]:
            residuals = cost.further(before, residuals)
        earlier = [residuals, *earlier[:5]]
        factor[cost.judged] = cost.weights(residuals)
        del fit
        problem = replace(problem, weights=replace(problem.weights, factor=factor))
        fit = converge(refactorize(problem))
    else:
        history = history.warned(f"The robust weights have not settled in {_MOST_ROUNDS} rounds.")
    return analyse(converge(fit.factored), history)
