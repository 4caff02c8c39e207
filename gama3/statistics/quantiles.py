"""Quantiles of the gamma and beta distributions, to a relative error under 1e-6.

SciPy has them too, but importing ``scipy.special`` takes longer than a small adjustment.
The series and continued fractions are those of the DLMF, 8.7.1, 8.9.2 and 8.17.22.
"""

import math
from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import count


@lru_cache(256)
def chi_square_above(freedom: float, probability: float) -> float:
    """The value that χ² exceeds with that probability."""
    a = freedom / 2

    def tail(log_x: float) -> tuple[float, float]:
        x = math.exp(log_x)
        density = a * log_x - x - math.lgamma(a)
        if x > a + 1:
            terms = ((n * (a - n), x - a + 2 * n + 1) for n in count(1))
            return density, density - math.log(_fraction(x - a + 1, terms))
        total = term = 1 / a
        for n in count(1):
            total += (term := term * x / (a + n))
            if term < 1e-16 * total:
                break
        return density, math.log1p(-math.exp(density) * total)

    return 2 * math.exp(_solved(tail, math.log(a), probability))


@lru_cache(256)
def ratio_above(first: float, second: float, probability: float) -> float:
    """The value that a ratio of two χ², of those degrees of freedom, exceeds so often."""
    a, b = first / 2, second / 2
    log_beta = math.lgamma(a) + math.lgamma(b) - math.lgamma(a + b)

    def tail(log_ratio: float) -> tuple[float, float]:
        ratio = math.exp(log_ratio)
        density = a * log_ratio - (a + b) * math.log1p(ratio) - log_beta
        if ratio > (a + 1) / (b + 1):
            return density, density - math.log(b * _fraction(1, _beta_terms(b, a, 1 / (1 + ratio))))
        below = math.exp(density) / (a * _fraction(1, _beta_terms(a, b, ratio / (1 + ratio))))
        return density, math.log1p(-below)

    return math.exp(_solved(tail, math.log(a / b), probability))


def _beta_terms(a: float, b: float, x: float) -> Iterator[tuple[float, float]]:
    for m in count():
        if m:
            yield m * (b - m) * x / ((a + 2 * m - 1) * (a + 2 * m)), 1
        yield -(a + m) * (a + b + m) * x / ((a + 2 * m) * (a + 2 * m + 1)), 1


def _fraction(value: float, terms: Iterator[tuple[float, float]]) -> float:
    """value + a1 / (b1 + a2 / (b2 + ...)), by Lentz's method, until two terms change nothing."""
    above, below, settled = value, 0.0, 0
    for numerator, denominator in terms:
        above = denominator + numerator / above or 1e-300
        below = 1 / (denominator + numerator * below or 1e-300)
        value *= above * below
        settled = settled + 1 if abs(above * below - 1) < 1e-14 else 0
        if settled == 2:
            break
    return value


def _solved(tail: Callable[[float], tuple[float, float]], t: float, probability: float) -> float:
    """A quantile by Newton's method. ``tail`` gives the logarithms of density and upper tail."""
    for _ in range(500):
        density, above = tail(t)
        step = (above - math.log(probability)) * math.exp(min(above - density, 50))
        t += max(-2.0, min(step, 2.0))
        if abs(step) < 1e-9:
            break
    return t
