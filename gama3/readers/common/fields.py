"""Collects the faults of a file, and reads numbers, angles and epochs from its fields."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import date
from typing import NoReturn

import numpy as np

from gama3._arrays import Bools, Floats, Ints, Mask, norm
from gama3._quantities import YEARS
from gama3.errors import InputError, Problem
from gama3.geodesy.angles import parse_dms

MOST_PROBLEMS = 50  # of one file: more than an error shows, and few enough to stop early
UNCOMPUTED = "A formula has no stored result. Open the file in a spreadsheet program, and save it."

Lines = int | None | Sequence[int] | Ints
"""The line of each of many fields, or one line for all."""
Cause = str | Callable[[int], str]
"""A message for all rows, or a function that words it for one row."""

# Metres from the Earth's centre: its polar and equatorial radii, and 20 km.
_SURFACE = 6.33e6, 6.40e6
_SPELLINGS = str.maketrans("Dd−–", "ee--")  # Fortran's exponents, and typeset minus signs
_NOT_IN_NUMBERS = "_"  # float() reads 1_0 as ten


class Problems:
    """Collects the faults of one file, so that the user learns of them all in one run.

    A field that cannot be read is recorded and gives NaN, and the reader goes on. Before it checks
    what the fields mean, it calls ``next_stage``, so that the NaN causes no second message.
    """

    def __init__(self, file: str | None = None) -> None:
        self.file = file
        self.found: list[Problem] = []
        self._spoilt: set[int] = set()  # the lines that have a fault, or depend on one that has
        self._closed: set[int] = set()  # those that were spoilt when this stage began

    def __len__(self) -> int:
        return len(self.found)

    @property
    def full(self) -> bool:
        """Whether further problems go unrecorded, so that reading on is pointless."""
        return len(self.found) >= MOST_PROBLEMS

    def add(self, line: int | None, message: str, hint: str | None = None) -> None:
        """Record one fault."""
        if not self.full and line not in self._closed:
            self.found.append(Problem(message, self.file, int(line) if line else None, hint))
            self.spoil([line] if line else [])

    def add_where(self, wrong: Mask, lines: Ints, cause: Cause, hint: str | None = None) -> None:
        """Record a fault for each row where ``wrong`` holds."""
        for row in np.flatnonzero(wrong)[: MOST_PROBLEMS + len(self._closed)].tolist():
            self.add(int(lines[row]), cause if isinstance(cause, str) else cause(row), hint)

    @contextmanager
    def caught(self, line: int | None = None) -> Iterator[None]:
        """Record an ``InputError`` of the block, and go on. It gets this place if it has none."""
        try:
            yield
        except InputError as error:
            for each in error.problems:
                if each.file not in (None, self.file):
                    self.found.append(each)
                elif each not in self.found:
                    self.add(each.line or line, each.message, each.hint)

    def spoil(self, lines: Iterable[int]) -> None:
        """Note lines that cannot be judged further, because of a fault that was recorded."""
        self._spoilt.update(lines if self.found else ())

    def sound(self, lines: Sequence[int] | Ints) -> Bools:
        """Which of these lines are not spoilt."""
        return np.isin(lines, list(self._spoilt), invert=True)

    def next_stage(self) -> None:
        """From here on, record no more faults for the lines that are spoilt already."""
        if self.full:
            self.check()
        self._closed = set(self._spoilt)

    def stop(self, line: int | None, message: str, hint: str | None = None) -> NoReturn:
        """Record a fault after which the file cannot be read on, and raise all."""
        self.add(line, message, hint)
        raise InputError(self.in_order())

    def check(self) -> None:
        """Raise one ``InputError`` with all that was recorded, if there is any."""
        if self.found:
            raise InputError(self.in_order())

    def in_order(self) -> list[Problem]:
        """The distinct faults, file by file, in the order of their lines."""
        files = {file: n for n, file in enumerate(dict.fromkeys(each.file for each in self.found))}
        return sorted(dict.fromkeys(self.found), key=lambda p: (files[p.file], p.line or 0))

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
        """The finite numbers of a whole column. This is many times faster than one by one."""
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
    """The epoch that a text like ``2024.5`` or ``2024-07-01`` spells, or NaN."""
    year = year_of_date(text) or to_number(text.replace(",", "."))
    return year if YEARS[0] < year < YEARS[1] else math.nan


def year_of_date(text: str) -> float | None:
    """The epoch at the start of a day like ``2024-07-01``, to half a minute. Else None."""
    day = re.fullmatch(r"(\d{4})-(\d\d)-(\d\d)(?:[T ]00:00(?::00)?)?", text)
    year = decimal_year(int(day[1]), int(day[2]), int(day[3]), 0) if day else None
    return year and round(year, 6)


def decimal_year(year: int, month: int, day: int, fraction: float = 0.5) -> float | None:
    """The epoch at a fraction of a day, by default its middle. None if there is no such day."""
    with suppress(ValueError, OverflowError):
        days = date(year, month, day).timetuple().tm_yday - 1 + fraction
        return year + days / date(year, 12, 31).timetuple().tm_yday
    return None


def on_earth(xyz: Floats) -> Bools:
    """Which geocentric positions, in metres, lie near the surface of the Earth."""
    radius = norm(np.clip(xyz, -1e100, 1e100))
    return (radius > _SURFACE[0]) & (radius < _SURFACE[1])


def decimal_places(text: str) -> int:
    """How many characters follow the decimal point. A number with too few may be cut short."""
    return len(text.partition(".")[2].rstrip())


def shown(text: str) -> str:
    """A user's text for a message: quoted, and cut short if it is long."""
    return repr(text if len(text) <= 40 else text[:37] + "...")
