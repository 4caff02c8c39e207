"""Huber's robust estimate, by reweighting."""

import numpy as np

from gama3._arrays import Floats
from gama3.adjustment.blunders.screening import Screening
from gama3.adjustment.fit.iteration import converge
from gama3.statistics.quantiles import chi_square_above

_HUBER = 2.0
_MOST_ROUNDS = 100
_SETTLED = 1e-3
_STRIDES = 2.0 ** np.arange(-2, 10)


class _Cost:
    """Huber's cost of homogenized residuals: beyond two standard deviations they count linearly."""

    def __init__(self, screening: Screening) -> None:
        network, found = screening.network, screening.reliability
        redundancy = np.nansum(found.homogenized_redundancy, axis=1)
        self.judged = network.active & (redundancy > 1e-3) & (found.freedom > 0)
        self._owners = np.repeat(np.arange(network.count), network.sizes)
        self._expected = np.sqrt(redundancy[self.judged])
        medians = np.sqrt([chi_square_above(size, 0.5) / size for size in (1, 2, 3)])
        self._typical = self._expected * medians[found.freedom[self.judged] - 1]
        self._apriori = screening.settings.sigma == "apriori"

    def _sizes(self, residuals: Floats) -> Floats:
        return np.sqrt(np.bincount(self._owners, np.square(residuals)))

    def _limits(self, residuals: Floats) -> Floats:
        limits, scale = np.full(len(self.judged), np.inf), 1.0
        if not self._apriori:
            scale = max(float(np.median(self._sizes(residuals)[self.judged] / self._typical)), 1e-6)
        limits[self.judged] = _HUBER * scale * self._expected
        return limits

    def weights(self, residuals: Floats) -> Floats:
        """Of the judged observations."""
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


def reweight_robustly(screening: Screening) -> None:
    """Lower the weights of large residuals, until the weights agree with the residuals."""
    problem, cost = screening.problem, _Cost(screening)
    weights, plain = problem.weights, problem.whitener
    if not cost.judged.any():
        return
    earlier: list[Floats] = []
    for _ in range(_MOST_ROUNDS):
        residuals = plain @ problem.residuals
        if np.abs(cost.weights(residuals) / weights.factor[cost.judged] - 1).max() < _SETTLED:
            break
        # Reweighting alone crawls along flat valleys. Go on from 1, 2 and 6 rounds before.
        for before in earlier[:2] + earlier[5:]:
            residuals = cost.further(before, residuals)
        earlier = [residuals, *earlier[:5]]
        weights.factor[cost.judged] = cost.weights(residuals)
        problem.refresh(reweighted=True)
        converge(problem, screening.settings.iterations)
    else:
        screening.network.warnings.append(
            f"The robust weights have not settled in {_MOST_ROUNDS} rounds."
        )
    screening.readjust()
