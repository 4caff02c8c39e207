"""Numbers from text, and the list of everything that is wrong with a file."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from gama3._arrays import Bools, Floats, Ints, norm
from gama3.errors import InputError, Problem
from gama3.geodesy.angles import parse_dms

MOST_PROBLEMS = 50

Lines = int | None | Sequence[int] | Ints
"""The line of each of many fields, or one line for all."""

_SURFACE = 6.33e6, 6.40e6  # metres from the centre of the Earth
_SPELLINGS = str.maketrans("Dd−–", "ee--")  # Fortran's exponents, and typeset minus signs
_NOT_IN_NUMBERS = "_"  # float() reads 1_0 as ten


class Problems:
    """Collects the faults of one file, so that the user learns of several at once.

    A field that cannot be read is recorded and gives NaN; ``check`` then raises them all.
    """

    def __init__(self, file: str | None) -> None:
        self.file = file
        self.found: list[Problem] = []

    def __len__(self) -> int:
        return len(self.found)

    @property
    def full(self) -> bool:
        """Whether further problems go unrecorded, so that reading on is pointless."""
        return len(self.found) >= MOST_PROBLEMS

    def add(self, line: int | None, message: str, hint: str | None = None) -> None:
        """Record one fault."""
        if not self.full:
            self.found.append(Problem(message, self.file, int(line) if line else None, hint))

    def add_where(
        self, wrong: Bools, lines: Ints, message: Callable[[int], str], hint: str | None = None
    ) -> None:
        """Record a fault for each row where ``wrong`` holds. ``message`` takes the row."""
        for row in np.flatnonzero(wrong)[:MOST_PROBLEMS].tolist():
            self.add(int(lines[row]), message(row), hint)

    def check(self) -> None:
        """Raise one ``InputError`` with all that was recorded, in the order of lines."""
        if self.found:
            raise InputError(sorted(dict.fromkeys(self.found), key=lambda each: each.line or 0))

    def number(self, text: str | None, line: int | None, what: str) -> float:
        """A finite number. ``what`` names the field in a message, such as ``dx``."""
        value = to_number(text or "")
        if math.isfinite(value):
            return value
        text = (text or "").strip()
        if not text:
            self.add(line, f"{what} is missing")
        else:
            comma = math.isfinite(to_number(text.replace(",", ".")))
            hint = "Write it with a decimal point." if comma else None
            self.add(line, f"{what} is not a finite number: {shown(text)}", hint)
        return math.nan

    def numbers(self, texts: Sequence[str | None], lines: Lines, what: str) -> Floats:
        """``number`` for a whole column, many times faster than one by one."""
        values = to_numbers(texts)
        if values is not None:
            return values
        values = np.full(len(texts), np.nan)
        for row, text in enumerate(texts):
            line = lines if lines is None or isinstance(lines, int) else int(lines[row])
            values[row] = self.number(text, line, what)
        return values

    def integer(self, text: str | None, line: int | None, what: str) -> int | None:
        """A whole number, or None after recording why not."""
        value = self.number(text, line, what)
        if value.is_integer():
            return int(value)
        if not math.isnan(value):
            self.add(line, f"{what} is not a whole number: {shown(text or '')}")
        return None

    def angle(self, text: str | None, line: int | None, what: str) -> float:
        """Decimal degrees from any spelling of degrees, minutes and seconds."""
        try:
            return parse_dms(text or "")
        except InputError as error:
            self.add(line, f"{what}: {error.problems[0].message}", error.problems[0].hint)
            return math.nan


def to_number(text: str) -> float:
    """The number that a text spells, or NaN."""
    if _NOT_IN_NUMBERS in text:
        return math.nan
    try:
        return float(text)
    except ValueError:
        with suppress(ValueError):
            return float(text.translate(_SPELLINGS))
    return math.nan


def to_numbers(texts: Sequence[str | None]) -> Floats | None:
    """The numbers of a column, or None unless every text is a plain, finite number."""
    with suppress(ValueError, TypeError):
        if _NOT_IN_NUMBERS not in "".join(texts):  # type: ignore[arg-type]
            values = np.fromiter(map(float, texts), np.float64, len(texts))  # type: ignore[arg-type]
            if np.isfinite(values).all():
                return values
    return None


def to_year(text: str) -> float:
    """The epoch that a text like ``2024.5`` spells, or NaN."""
    year = to_number(text.replace(",", "."))
    return year if 1800 < year < 2200 else math.nan


def on_earth(xyz: Floats) -> Bools:
    """Which geocentric positions, in metres, lie near the surface of the Earth."""
    radius = norm(np.clip(xyz, -1e100, 1e100))
    return (radius > _SURFACE[0]) & (radius < _SURFACE[1])


def shown(text: str) -> str:
    """A user's text for a message: quoted, and cut short if it is long."""
    return repr(text if len(text) <= 40 else text[:37] + "...")
