"""Critical values, for a known variance factor or one estimated from the residuals."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from gama3._arrays import Floats


@dataclass(frozen=True)
class Scaling:
    """The variance factor that scales the results, and the tests that go with it."""

    variance: float
    freedom: int | None
    """The redundancy from which it is estimated; None if it is the a priori 1."""

    @classmethod
    def choose(cls, sigma: str | None, chi_square: float, redundancy: int) -> "Scaling":
        """As asked, else a posteriori wherever there is redundancy.

        A posteriori without redundancy, the factor and all that it scales are undefined: NaN.
        """
        if sigma == "apriori" or (sigma is None and not redundancy):
            return cls(1.0, None)
        return cls(chi_square / redundancy if redundancy else math.nan, redundancy)

    def region(self, probability: float, dimensions: int) -> float:
        """What turns standard deviations into a confidence interval or ellipse (manual, 3.3)."""
        if self.freedom is None:
            return math.sqrt(special.chdtri(dimensions, 1 - probability))
        return math.sqrt(dimensions * special.fdtri(dimensions, self.freedom, probability))

    def critical(self, significance: float, dimensions: int = 1) -> float:
        """The limit for the root of a scaled test of so many values: Baarda's w, or Pope's tau.

        It is NaN where the values are all the redundancy, so that the test says nothing.
        """
        if self.freedom is None:
            return math.sqrt(special.chdtri(dimensions, significance))
        if self.freedom <= dimensions:
            return math.nan
        rest = (self.freedom - dimensions) / 2
        return math.sqrt(self.freedom * special.betaincinv(dimensions / 2, rest, 1 - significance))

    def critical_by_freedom(self, significance: float) -> Floats:
        """``critical`` for none to three values."""
        return np.array([math.nan, *(self.critical(significance, size) for size in (1, 2, 3))])


def ratio_bounds(confidence: float, redundancy: int) -> tuple[float, float]:
    """The interval for a posteriori over a priori standard deviation (manual, 3.4)."""
    tail = (1 - confidence) / 2
    lower, upper = np.sqrt(special.chdtri(redundancy, [1 - tail, tail]) / redundancy).tolist()
    return lower, upper


def detectable(significance: float, power: float) -> float:
    """The shift of w that its test finds with that power: 4.13 for 0.001 and 0.8."""
    return float(special.ndtri(1 - significance / 2) + special.ndtri(power))


def kolmogorov_smirnov(sample: Floats) -> tuple[float, float] | None:
    """D √N against the normal distribution, and its probability (manual, 3.6.1)."""
    if len(sample) < 2 or not sample.std() > 0:
        return None
    expected = special.ndtr((np.sort(sample) - sample.mean()) / sample.std())
    below = expected - np.arange(len(sample)) / len(sample)
    statistic = max(below.max(), 1 / len(sample) - below.min()) * math.sqrt(len(sample))
    return float(statistic), float(special.kolmogorov(statistic))
