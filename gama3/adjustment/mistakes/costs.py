"""What an explanation costs: the chi-square that it leaves, and a price for each mistake."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gama3._arrays import Floats, Ints
from gama3.adjustment.fit.diagnosis import Kind, Mistake, freedom_of
from gama3.adjustment.fit.problem import Factored
from gama3.statistics.distributions import apriori_limits, beyond_chance

AS_WELL = 9.0  # a difference of costs: the truth loses by more in at most 1.3 cases of 1000
_OPTIMISM = 3.0  # the price of standard deviations that are too small, which is common
_DEARER = 1.3  # times the price of a mistake then, so that chance gives one in 2 jobs of 100
OPTIMISTIC = 5.0  # m0'/m0: beyond that, small standard deviations are a poor excuse
MASKING = 200  # with more redundancy, a few mistakes cannot inflate the variance factor enough
# What decides between explanations that fit equally: the more common is cheaper.
_RARITY = np.zeros(len(Kind))
_RARITY[[Kind.OBSERVATION, Kind.ANTENNA_HEIGHT, Kind.INSTRUMENT_HEIGHT]] = 0.0, 0.2, 0.2
_RARITY[[Kind.TARGET_HEIGHT, Kind.SIGHT, Kind.CONTROL, Kind.MOTION]] = 0.4, 0.6, 1.0, 0.8
_RARITY[[Kind.ORIENTATION, Kind.SET_UP, Kind.PRISM_CONSTANT, Kind.SCALE]] = 0.8, 1.2, 1.4, 2.0


@dataclass(frozen=True)
class Costs:
    """What explanations cost: about minus twice the logarithm of their probability."""

    redundancy: int
    significance: float

    @cached_property
    def limits(self) -> Floats:
        """The price of a mistake of none to three sizes, which is the limit of its test."""
        return np.nan_to_num(apriori_limits(self.significance), nan=np.inf)

    def price(self, kind: Ints | int, freedom: Ints | int) -> Floats:
        """The price of mistakes."""
        price: Floats = self.limits[freedom] + _RARITY[kind]
        return price

    def both(self, chi_square: Floats, price: Floats, freedom: Ints) -> tuple[Floats, Floats]:
        """The cost if the standard deviations are right, and if they are all too small.

        In the second case the likelihood ratio is tested, with Bartlett's factor for a small
        redundancy. The larger the factor on the standard deviations, the less likely it is.
        """
        weight = self.redundancy + 1
        variance = np.maximum(chi_square / max(self.redundancy, 1), 1)
        bartlett = _DEARER * weight / np.maximum(self.redundancy - freedom / 2 - 1, 0.5)
        scaled = self.redundancy + weight * np.log(variance) + _OPTIMISM + price * bartlett
        return chi_square + price, scaled

    def variance(self, chi_square: float, freedom: int = 0) -> float:
        """The variance factor that goes with a misfit: 1, unless a larger one is cheaper."""
        plain, scaled = self.both(np.array(chi_square), np.array(0.0), np.array(0))
        return 1.0 if plain <= scaled else chi_square / max(self.redundancy - freedom, 1)

    def worth_a_search(self, chi_square: float) -> float:
        """The a priori test, over its limit, from which a search is made."""
        return self.variance(chi_square) if self.redundancy > MASKING else 1.0

    def ratio(self, chi_square: float, mistakes: Sequence[Mistake]) -> float:
        """m0'/m0 without some mistakes: the root of ``variance``."""
        return math.sqrt(self.variance(chi_square, freedom_of(mistakes)))

    def of(self, chi_square: float, mistakes: Sequence[Mistake]) -> float:
        """The cost of some mistakes that leave that chi-square."""
        price = np.sum([self.price(each.kind, each.axes.sum()) for each in mistakes])
        return float(
            min(self.both(np.array(chi_square), np.array(price), np.array(freedom_of(mistakes))))
        )


def costs_in(factored: Factored) -> Costs:
    """The costs in one adjustment, at which a mistake must stand out among all its tests."""
    problem = factored.problem
    tests = int(problem.selection.active.sum())
    return Costs(factored.redundancy, beyond_chance(problem.settings.significance, tests))
