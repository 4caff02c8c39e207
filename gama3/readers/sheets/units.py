"""The units that the title of a column may state, and how they are spelt."""

import re
from collections.abc import Container, Mapping

from gama3 import units
from gama3.readers.sheets.cells import ANGLE

LENGTH, AREA, MEASURE = "length", "area", "measure"
"""With ``TEXT``, ``NUMBER`` and ``ANGLE``, what a column holds. A measure is a length or angle."""


def _spelt(factors: Mapping[str, float]) -> dict[str, float]:
    return {word: factor for words, factor in factors.items() for word in words.split()}


LENGTHS = _spelt({
    "m metre metres meter meters": units.m, "mm": units.mm, "cm": units.cm, "km": units.km,
    "ft feet foot ift intft intlft internationalfoot internationalfeet": units.ft,
    "usft ftus sft usfoot usfeet surveyft surveyfoot surveyfeet ussurveyft ussurveyfoot "
    "ussurveyfeet": units.us_ft,
})  # fmt: skip
PLAIN_FEET = ("ft", "feet", "foot")
"""These words mean the foot of the job's grid. Its kind changes a coordinate by metres."""
PACKED = ("ddmmss", "dddmmss", "dddmmssss", "dmmss", "hp")
ANGLES = _spelt({
    "° deg degree degrees dd dms " + " ".join(PACKED): units.deg,
    "gon gons grad grads g": units.gon, "mgon": units.mgon, "cc": units.cc,
    "rad radian radians": units.rad, "arcmin ' ′": units.arcmin,
    "arcsec sec s seconds \" ″ ''": units.arcsec,
})  # fmt: skip
_AREAS = {word + power: size**2 for word, size in LENGTHS.items() for power in ("2", "²", "^2")}
UNITS = {LENGTH: LENGTHS, AREA: _AREAS, ANGLE: ANGLES, MEASURE: LENGTHS | ANGLES}
ANY_UNIT = LENGTHS | ANGLES | _AREAS
_BRACKETED = re.compile(r"(.*)[\[(]([^\[(]*)[\])]", re.DOTALL)
_BEFORE_SUFFIX = re.compile(r" in |[ _/]|(?=°|[Dd]eg)")
_SPELLINGS = str.maketrans({"δ": "d", "∆": "d", "σ": "s", **dict.fromkeys(" _-.:\xa0\n")})
_LONGEST_TITLE = 80  # characters; anything longer is a remark, and is not searched for a unit


def key(title: str) -> str:
    """A title or a unit without its case, spaces and punctuation."""
    return title.casefold().translate(_SPELLINGS)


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
