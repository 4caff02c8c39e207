"""Units as people spell them, and quantities written as text, such as ``2 mm + 2 ppm``."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from gama3 import units
from gama3.errors import InputError, suggestion


def _by_word(factors: Mapping[str, float]) -> dict[str, float]:
    return {word: factor for words, factor in factors.items() for word in words.split()}


YEARS = 1800, 2200  # an epoch lies between them
LENGTHS = _by_word({
    "m metre metres meter meters": units.m, "mm": units.mm, "cm": units.cm, "km": units.km,
    "ft feet foot ift intft intlft internationalfoot internationalfeet": units.ft,
    "usft ftus sft usfoot usfeet surveyft surveyfoot surveyfeet ussurveyft ussurveyfoot "
    "ussurveyfeet": units.us_ft,
})  # fmt: skip
PLAIN_FEET = ("ft", "feet", "foot")
"""These words mean the foot of the job's grid. Its kind changes a coordinate by metres."""
PACKED = ("ddmmss", "dddmmss", "dddmmssss", "dmmss", "hp")
ANGLES = _by_word({
    "° deg degree degrees dd dms " + " ".join(PACKED): units.deg,
    "gon gons grad grads g": units.gon, "mgon": units.mgon, "cc": units.cc,
    "rad radian radians": units.rad, "arcmin ' ′": units.arcmin,
    "arcsec sec s seconds \" ″ ''": units.arcsec,
})  # fmt: skip
_SPELLINGS = str.maketrans({"δ": "d", "∆": "d", "σ": "s", **dict.fromkeys(" _-.:\xa0\n")})
_TERM = re.compile(r"\s*(-?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?|inf)\s*([^\d.,].*)?", re.DOTALL)
_PER_ROOT = re.compile(r"(.*?)\s*(?:/|per|\*)?\s*(?:sqrt|√)\s*\(?(km|mi|miles?)\)?\s*")
_MILE = 5280 * units.ft


class LengthUnit(NamedTuple):
    """A unit that a whole job can be in."""

    name: str
    """As the key ``units`` has it: ``m``, ``ft`` or ``us_ft``."""
    metres: float

    @property
    def is_foot(self) -> bool:
        """Whether it is either of the feet."""
        return self.metres != units.m

    @property
    def symbol(self) -> str:
        """What follows a number in a report, which says once which foot it means."""
        return "ft" if self.is_foot else "m"

    @property
    def in_tables(self) -> str:
        """What a table calls it. A plain ``ft`` would read back as the foot of a grid."""
        return "ift" if self.name == "ft" else self.name

    def text(self, metres: float) -> str:
        """The size of a length in a sentence: ``12.3 mm``, ``1.500 m`` or ``0.0404 ft``."""
        size = abs(metres) / self.metres
        if size >= 1:
            return f"{size:,.3f} {self.symbol}"
        return f"{size:.4f} ft" if self.is_foot else f"{size * 1000:.1f} mm"

    def limit(self, metres: float, digits: int = 6) -> str:
        """A limit that was set, without idle zeros: ``1000 mm`` or ``3.28084 ft``."""
        return f"{metres / self.metres:g} ft" if self.is_foot else f"{metres * 1000:.{digits}g} mm"


METRE = LengthUnit("m", units.m)
JOB_UNITS = METRE, LengthUnit("ft", units.ft), LengthUnit("us_ft", units.us_ft)


def key(title: str) -> str:
    """A title or a unit without its case, spaces and punctuation."""
    return title.casefold().translate(_SPELLINGS)


def length_unit(name: str) -> LengthUnit:
    """The unit of a job, by any of its spellings."""
    for unit in JOB_UNITS:
        if isinstance(name, str) and LENGTHS.get(key(name)) == unit.metres:
            return unit
    raise InputError(f"units is m, ft or us_ft, not {name!r}")


def length(text: str) -> float:
    """The metres in a text like ``2 mm`` or ``0.005 ft``."""
    return _measured(text, LENGTHS, "2 mm")


def angle(text: str) -> float:
    """The degrees in a text like ``2 arcsec`` or ``0.5 mgon``."""
    decimal = {word: size for word, size in ANGLES.items() if word not in ("dms", *PACKED)}
    return _measured(text, decimal, "2 arcsec")


def length_and_ppm(text: str) -> tuple[float, float]:
    """The metres and the parts per million in a text like ``2 mm + 2 ppm``. Either may lack."""
    parts: dict[bool, float] = {}
    for term in text.split("+"):
        relative = key(term).endswith("ppm")
        if relative in parts:
            raise InputError(f"{text!r} is not a length plus ppm", hint='Write "2 mm + 2 ppm".')
        parts[relative] = _measured(term, LENGTHS | {"ppm": 1}, "2 mm + 2 ppm")
    return parts.get(False, 0.0), parts.get(True, 0.0)


def per_root_km(text: str) -> float:
    """The metres for one kilometre in a text like ``1 mm/sqrt(km)`` or ``0.01 ft/sqrt(mile)``."""
    if not (found := _PER_ROOT.fullmatch(text)):
        raise InputError(f"{text!r} is not an error by length", hint='Write "1 mm/sqrt(km)".')
    metres = _measured(found[1], LENGTHS, "1 mm/sqrt(km)")
    return float(metres * (1 if found[2] == "km" else (units.km / _MILE) ** 0.5))


def spelt(metres: float) -> str:
    """A length as the shortest text that ``length`` reads back, which is most often as typed."""
    known = (LengthUnit("mm", units.mm), *JOB_UNITS)
    return min((f"{metres / unit.metres:.10g} {unit.name}" for unit in known), key=len)


def as_toml(value: object) -> str:
    """A text, a number, a truth value or a list of such, as a job file has it."""
    import json

    return json.dumps(value, ensure_ascii=False, default=str).replace("\x7f", "\\u007f")


def _measured(text: str, known: Mapping[str, float], example: str) -> float:
    hint = f'Write it like "{example}".'
    if not (found := _TERM.fullmatch(text)):
        raise InputError(f"{text.strip()[:40]!r} is not a number with a unit", hint=hint)
    if not (unit := (found[2] or "").strip()):
        raise InputError(f"{found[1]} has no unit", hint=hint)
    if key(unit) not in known:
        near = suggestion(unit, (word for word in known if len(word) > 2))
        raise InputError(f"{unit[:40]!r} is not a unit for it", hint=near or hint)
    return float(found[1]) * known[key(unit)]
