"""What a file or a user can choose about an adjustment."""

import math
import os
from collections.abc import Iterable, Mapping, Set
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Any, NamedTuple

from gama3._quantities import METRE, key, length_and_ppm, length_unit
from gama3.errors import InputError, suggestion
from gama3.model.columns import label
from gama3.model.effects import requests
from gama3.model.observation import years

_HIGHEST_SITE = 12_000.0  # metres: more than any mountain is high, or any trench deep
ALTA = "ALTA/NSPS"
# Section 3.E of that standard: "2 cm (0.07 feet) plus 50 parts per million".
_ALTA_METRES, _ALTA_FEET, _ALTA_PPM = 0.02, 0.07, 50.0


@dataclass(slots=True)
class Settings:
    """The choices that a model carries. The arguments of ``adjust`` override them."""

    algorithm: str = "sparse"
    sigma: str | None = None
    """``"apriori"`` or ``"aposteriori"``. None is a posteriori wherever there is redundancy."""
    sigma_apriori: float = 1.0
    """Gama's reference standard deviation m0. It scales [pvv] and cofactors, and nothing else."""
    confidence: float = 0.95
    """The probability of confidence intervals and ellipses, and of the global test."""
    significance: float = 0.001
    """The rate of false alarms in the test of one observation."""
    power: float = 0.8
    """The probability with which that test finds the minimal detectable bias."""
    tol_abs: float | None = None
    """Metres by which an observation may miss the others. None is 1 m, if that is significant."""
    tol_abs_by_weight: bool = False
    """As in gama-local: the miss of an angle with a deviation of s cc counts m0 / s, at most 1."""
    iterations: int = 50
    """The most iterations of one adjustment."""
    angular: str = "degrees"
    """``"degrees"`` or ``"gons"``, for reports."""
    cov_band: int | None = None
    """Side diagonals of the covariance in gama-local's result XML; -1 is all."""
    project_height: float | None = None
    """Metres, for points that have no height: above the geoid, or without one the ellipsoid."""
    units: str = "m"
    """``"m"``, ``"ft"`` or ``"us_ft"``: the unit of lengths in reports and tables."""
    tolerance: str | None = None
    """What pairs of points are tested against: ``"alta"``, or like ``"20 mm + 50 ppm"``."""
    pairs: tuple[tuple[str, str], ...] | None = None
    """The pairs to test. None is all that an observation connects."""
    control_uncertainty: tuple[float, float] | None = None
    """The control's own standard deviation in metres: in north and in east, and in height."""
    estimate: tuple[str, ...] = ()
    """What is estimated beside the coordinates, each like ``"scale"`` or ``"constant:each"``."""
    epoch: float | None = None
    """The decimal year of the result, where velocities are estimated. None is the frame's."""


def check(settings: Settings) -> None:
    """Raise an ``InputError`` for a setting that is out of its range."""
    for name in ("confidence", "significance", "power"):
        if not 1e-15 < getattr(settings, name) < 1 - 1e-15:
            raise InputError(f"{name} must lie between 0 and 1, not {getattr(settings, name)}")
    for name in ("sigma_apriori", "tol_abs", "iterations"):
        value = getattr(settings, name)
        if value is not None and not value > 0:
            raise InputError(f"{name} must be above zero, not {value}")
    if not abs(settings.project_height or 0) < _HIGHEST_SITE:
        raise InputError(f"no site lies at a project height of {settings.project_height} m")
    if settings.power < 0.5:
        raise InputError(f"the power must be at least 0.5, not {settings.power}")
    if not isinstance(settings.iterations, Integral):
        raise InputError(f"iterations must be a whole number, not {settings.iterations}")
    if settings.sigma not in (None, "apriori", "aposteriori"):
        raise InputError(f"sigma is 'apriori' or 'aposteriori', not {settings.sigma!r}")
    length_unit(settings.units)
    years(settings.epoch, 1)
    if settings.angular not in ("degrees", "gons"):
        raise InputError(f"angular is 'degrees' or 'gons', not {settings.angular!r}")
    if settings.tolerance is not None:
        tolerance_of(settings)
    elif settings.pairs is not None:
        hint = 'Give one, such as alta or "20 mm + 50 ppm".'
        raise InputError("pairs are listed, but there is no tolerance to test them with", hint=hint)


class Tolerance(NamedTuple):
    """What a pair is allowed: the constant in metres, plus so many ppm of its distance."""

    name: str
    constant: float
    ppm: float


def tolerance_of(settings: Settings) -> Tolerance:
    """The tolerance that the settings have as text. That of ALTA depends on the job's unit."""
    text, hint = settings.tolerance, 'Write alta, or like "20 mm + 50 ppm".'
    if not isinstance(text, str):
        raise InputError(f"a tolerance is a text with units, not {text!r}", hint=hint)
    if key(text) in ("alta", "alta/nsps", "altansps"):
        if (unit := length_unit(settings.units)) == METRE:
            return Tolerance(f"{ALTA} (2 cm + 50 ppm)", _ALTA_METRES, _ALTA_PPM)
        return Tolerance(f"{ALTA} (0.07 ft + 50 ppm)", _ALTA_FEET * unit.metres, _ALTA_PPM)
    if not any(map(str.isdigit, text)):
        near = suggestion(text, ["alta"])
        raise InputError(f"there is no tolerance {text[:40]!r}", hint=near or hint)
    try:
        constant, ppm = length_and_ppm(text)
    except InputError as error:
        cause = error.problems[0].message
        raise InputError(f"tolerance {text[:40]!r}: {cause}", hint=hint) from None
    if min(constant, ppm) < 0 or not 0 < constant + ppm < math.inf:
        raise InputError(f"a tolerance must be above zero, not {text[:40]!r}")
    return Tolerance(" ".join(text.split()), constant, ppm)


def normalized(settings: Settings) -> Settings:
    """The settings with all their lists in the one form that they declare."""
    pairs, control = settings.pairs, settings.control_uncertainty
    return replace(
        settings,
        estimate=tuple(map(str, requests(settings.estimate))),
        pairs=None if pairs is None else _pairs(pairs),
        control_uncertainty=None if control is None else _deviations(control),
    )


def _items(given: Any) -> list[Any] | None:
    """The items of a list, or of the like. A text, a path and a mapping are none."""
    if isinstance(given, str | bytes | os.PathLike | Mapping) or not isinstance(given, Iterable):
        return None
    return list(given) if getattr(given, "ndim", 1) else None


def _pairs(given: Any) -> tuple[tuple[str, str], ...]:
    hint, pairs = 'Write pairs=[("A", "B"), ("B", "C")], or give a file to read as pairs=.', []
    if not (items := _items(given)):
        raise InputError(f"pairs must list at least one pair, not {given!r:.60}", hint=hint)
    for item in items:
        match [label(name) for name in _items(item) or ()]:
            case [str(first), str(second)] if first != second:
                pairs.append((first, second))
            case [str(name), str()]:
                raise InputError(f"{name} is paired with itself")
            case _:
                raise InputError(f"a pair is two names, not {item!r:.60}", hint=hint)
    return tuple(pairs)


def _deviations(given: Any) -> tuple[float, float]:
    values = [] if isinstance(given, Set) else _items(given) or [given]
    if len(values) not in (1, 2) or not all(
        isinstance(each, Real) and not isinstance(each, bool) for each in values
    ):
        raise InputError(
            f"the control's uncertainty is one or two numbers, not {given!r:.60}",
            hint="Give a standard deviation in metres, or one for north and east and one for up.",
        )
    for value in values:
        if not 0 <= value < _HIGHEST_SITE:
            raise InputError(f"the control cannot have a standard deviation of {value} m")
    return float(values[0]), float(values[-1])
