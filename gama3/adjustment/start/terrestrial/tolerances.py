"""How far an observation may miss approximate coordinates, and what a larger misfit costs.

A misfit is counted in tolerances: up to one it may be noise, here or in the points built on.
"""

from collections.abc import Sequence
from math import log1p
from typing import Any

RELATIVE = 3e-4  # of a line's length: a judgement of the error that approximate coordinates carry
LEAST = 0.003  # metres, so that a very short line has a tolerance too
DECISIVE = 2.0  # the lead in cost that decides a choice: that of one misfit of 2.5 tolerances


def length_tolerance(length: float, stdev: float) -> float:
    """Metres by which a distance, or the end of a sight, may be off without a gross error."""
    return 3 * stdev + RELATIVE * length + LEAST


def angle_tolerance(length: Any, stdev: float) -> Any:
    """Radians by which a direction along a sight so long may be off without a gross error."""
    return 3 * stdev + RELATIVE + LEAST / (length + 0.3)  # the last term is at most 0.01


def loss(misfits: Sequence[float]) -> float:
    """The cost of some misfits, to which a gross error adds little (the Cauchy loss)."""
    return sum([log1p(misfit * misfit) for misfit in misfits])
