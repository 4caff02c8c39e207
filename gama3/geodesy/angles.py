"""Angles written in degrees, minutes and seconds."""

import re

import numpy as np
from numpy.typing import ArrayLike

from gama3.errors import InputError

_NUMBER = r"([0-9]+(?:[.,][0-9]*)?)"
_DEGREE, _MINUTE, _SECOND = "[°º˚d]", "['′’‘´`m]", "(?:[\"″”“]|['′’´]{2})"
_DMS = re.compile(
    rf"""([NSEWnsew])?\s*([-+−–])?\s*
    {_NUMBER}
    (?: (?:\s*{_DEGREE}\s*|[-:]|\s+) {_NUMBER}
        (?: (?:\s*{_MINUTE}\s*|[-:]|\s+) {_NUMBER} (?:\s*{_SECOND})? | \s*{_MINUTE} )?
      | \s*{_DEGREE} )?
    \s*([NSEWnsew])?""",
    re.VERBOSE,
)
_LETTERED = re.compile(r"(d\s*[0-9]+\s*m\s*[0-9.,]+)s")  # in 50d05m30s the s is not south
_DECIMAL = re.compile(r"[-+−–]?\s*[0-9]+(?:[.,][0-9]*)?")
_PACKED = re.compile(r"([-+]?)([0-9]*)(?:\.([0-9]*))?")
_LONGEST = 64  # characters: longer than any angle, and a bound on the time of the patterns
_HINT = "Write it like 50-05-30.1, 50 05 30.1 or 50°05'30.1\"N."


def _match(text: str) -> re.Match[str] | None:
    text = " ".join(text.split())
    return _DMS.fullmatch(_LETTERED.sub(r"\1", text)) if len(text) <= _LONGEST else None


def is_dms(text: str) -> bool:
    """Whether the text is written as degrees, minutes and seconds, and not as a plain number."""
    return not _DECIMAL.fullmatch(text.strip()) and _match(text) is not None


def hemisphere(text: str) -> str:
    """The letter N, S, E or W that an angle carries, or an empty string."""
    match = _match(text)
    return (match[1] or match[6] or "").upper() if match else ""


def parse_dms(text: str) -> float:
    """Decimal degrees from ``50-05-30.1``, ``50 05 30.1``, ``50:05.5``, ``50°05'30.1"N``...

    A minus sign, or the letter S or W, covers the whole angle: ``-0-30`` is -0.5.
    """
    match = _match(text)
    if match is None:
        raise InputError(f"{text[:_LONGEST]!r} is not an angle", hint=_HINT)
    before, sign, *parts, after = match.groups()
    written = [part.replace(",", ".") for part in parts if part]
    if any("." in part for part in written[:-1]):
        raise InputError(f"{text!r} has decimals before its last part", hint=_HINT)
    if (before and after) or ((before or after) and sign not in (None, "+")):
        raise InputError(f"{text!r} gives its sign twice", hint="Keep one sign or one letter.")
    negative = sign not in (None, "+") or (before or after or "N").upper() in "SW"
    return _degrees(text, negative, *map(float, written))


def from_packed(text: str) -> float:
    """Decimal degrees from ``ddd.mmssss``: ``50.05301`` is 50°05'30.1"."""
    match = _PACKED.fullmatch(text.strip())
    if match is None or not (match[2] or match[3]) or len(match[0]) > _LONGEST:
        raise InputError(f"{text[:_LONGEST]!r} is not an angle in the form ddd.mmssss")
    digits = (match[3] or "").ljust(4, "0")
    seconds = float(f"{digits[2:4]}.{digits[4:]}")
    return _degrees(text, match[1] == "-", float(match[2] or 0), float(digits[:2]), seconds)


def _degrees(
    text: str, negative: bool, degrees: float, minutes: float = 0.0, seconds: float = 0.0
) -> float:
    # Exactly 60 seconds is what programs write that round 59.99996 and do not carry.
    if minutes >= 60 or seconds > 60:
        part = "minutes" if minutes >= 60 else "seconds"
        raise InputError(f"the {part} of {text.strip()!r} are not below 60")
    value = (degrees * 3600 + minutes * 60 + seconds) / 3600
    return -value if negative else value


def format_dms_column(degrees: ArrayLike, decimals: int = 5) -> list[str]:
    """Angles as ``50-05-30.10000``, with that many decimals of a second. NaN is left empty."""
    values = np.asarray(degrees, dtype=float).reshape(-1)
    known = np.isfinite(values)
    per_second = 10**decimals
    # Rounding comes first, and in integers, so that 59.999999 carries into the minutes.
    ticks = np.rint(np.abs(np.where(known, values, 0)) * (3600 * per_second)).astype(np.int64)
    minutes, in_minute = np.divmod(ticks, 60 * per_second)
    whole, minutes = np.divmod(minutes, 60)
    signs = np.where((values < 0) & (ticks > 0), "-", "")
    pattern = f"%s%d-%02d-%0{2 + decimals + bool(decimals)}.{decimals}f"
    columns = (signs, whole, minutes, in_minute / per_second)
    texts = [pattern % row for row in zip(*(each.tolist() for each in columns), strict=True)]
    for index in np.flatnonzero(~known):
        texts[index] = ""
    return texts
