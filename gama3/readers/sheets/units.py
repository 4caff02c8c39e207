"""The units that the title of a column may state, and how they are spelt."""

import re
from collections.abc import Container

from gama3 import units
from gama3._quantities import ANGLES, LENGTHS, key
from gama3.readers.sheets.cells import ANGLE

LENGTH, AREA, MEASURE, RATE = "length", "area", "measure", "length a year"
"""With ``TEXT``, ``NUMBER`` and ``ANGLE``, what a column holds. A measure is a length or angle."""

_AREAS = {word + power: size**2 for word, size in LENGTHS.items() for power in ("2", "²", "^2")}
UNITS = {LENGTH: LENGTHS, AREA: _AREAS, ANGLE: ANGLES, MEASURE: LENGTHS | ANGLES}
UNITS[RATE] = LENGTHS | dict.fromkeys(("y", "yr", "a", "year"), 1.0)
ANY_UNIT = LENGTHS | ANGLES | _AREAS
_BRACKETED = re.compile(r"(.*)[\[(]([^\[(]*)[\])]", re.DOTALL)
_BEFORE_SUFFIX = re.compile(r" in |[ _/]|(?=°|[Dd]eg)")
_LONGEST_TITLE = 80  # characters; anything longer is a remark, and is not searched for a unit


def is_foot(metres: float) -> bool:
    """Whether a length is one of the feet, which differ by up to 15 ppm."""
    return abs(metres / units.ft - 1) < 1e-4


def split_unit(title: str, names: Container[str]) -> tuple[str, str]:
    """Split a title like ``dX [m]``, ``dx (m)`` or ``dx_m`` into a bare title and a unit."""
    if len(title) <= _LONGEST_TITLE and key(title) not in names:
        if match := _BRACKETED.fullmatch(title):
            return match[1].strip(), match[2].strip()
        for match in _BEFORE_SUFFIX.finditer(title):
            if key(title[match.end() :]) in ANY_UNIT:
                return title[: match.start()], title[match.end() :]
    return title, ""


def unit_words(unit: str) -> list[str]:
    """The keys of the one or several units in a text like ``mm`` or ``mm/cc``."""
    return [word for word in map(key, re.split("[/,|]", unit)) if word]
