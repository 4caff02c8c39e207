"""The variance factors of two epochs, their test against each other, and the limits of tests."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from gama3._arrays import Floats
from gama3.analysis.comparison.epoch import Epoch

_NO_NOISE = 1e-6  # a variance factor: with less, the observations were computed and not measured


@dataclass(frozen=True)
class VarianceTest:
    """Whether two epochs were measured equally well, relative to their stated precision."""

    ratio: float
    """The variance factor of the later epoch over that of the first."""
    bounds: tuple[float, float]
    passed: bool


@dataclass(frozen=True)
class Variance:
    """What scales the covariance of each epoch, and how well that is known."""

    factors: tuple[float, float]
    freedom: float
    """The degrees of freedom of their sum: infinite if both are known a priori."""
    test: VarianceTest | None

    @property
    def sigma(self) -> str:
        """``apriori``, ``pooled``, or ``separate`` if each epoch has its own factor."""
        if math.isinf(self.freedom):
            return "apriori"
        return "pooled" if self.factors[0] == self.factors[1] else "separate"

    def limit(self, rank: ArrayLike, risk: float) -> Floats:
        """What a quadratic form of that rank exceeds so seldom, if nothing has moved."""
        rank = np.where(np.asarray(rank) > 0, rank, np.nan)
        if math.isinf(self.freedom):
            return np.asarray(special.chdtri(rank, risk))
        return np.asarray(rank * special.fdtri(rank, self.freedom, 1 - risk))

    def noncentrality(self, risk: float, power: float) -> Floats:
        """For ranks 0 to 3, the quadratic form of a displacement that the test finds so often."""
        ranks = np.array([np.nan, 1, 2, 3])
        limits = self.limit(ranks, risk)
        if math.isinf(self.freedom):
            return np.asarray(special.chndtrinc(limits, ranks, 1 - power))
        return np.asarray(special.ncfdtrinc(ranks, self.freedom, 1 - power, limits / ranks))


def variance_of(first: Epoch, later: Epoch, confidence: float) -> Variance:
    """Each epoch is scaled as its own adjustment is. Estimates that agree are pooled.

    They come from the epochs on their own, since movement would inflate that of a joint adjustment.
    """
    summaries = [each.record and each.record.summary for each in (first, later)]
    factors = np.array([(each and each.variance_factor) or 0.0 for each in summaries])
    freedoms = np.array([each.redundancy if each else 0 for each in summaries])
    test, estimated = None, factors > _NO_NOISE
    if estimated.all():
        tail = (1 - confidence) / 2
        low, high = special.fdtri(freedoms[1], freedoms[0], [tail, 1 - tail]).tolist()
        ratio = float(factors[1] / factors[0])
        test = VarianceTest(ratio, (low, high), low < ratio < high)
    estimated &= [bool(each and each.sigma == "aposteriori") for each in summaries]
    if estimated.all() and test and test.passed:
        pooled = float(factors @ freedoms / freedoms.sum())
        return Variance((pooled, pooled), float(freedoms.sum()), test)
    factors = np.where(estimated, factors, 1.0)
    spread = float((factors[estimated] ** 2 / freedoms[estimated]).sum())
    freedom = float(factors.sum()) ** 2 / spread if spread else math.inf  # Satterthwaite (1946)
    return Variance((float(factors[0]), float(factors[1])), freedom, test)
