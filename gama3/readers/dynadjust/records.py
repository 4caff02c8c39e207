"""The records of a DynAdjust file, as columns of text. DNA and DynaML each supply the cells.

Fields bear the names of DynaML's elements in both formats.
"""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from gama3._arrays import Bools, Floats, Ints, Mask
from gama3.model.columns import Source
from gama3.readers.common.distinct import distinct_cells
from gama3.readers.common.fields import Cause, Problems, decimal_year, shown
from gama3.readers.dynadjust.cells import to_floats, to_words

_DATE = re.compile(r"(\d{1,2})[./-](\d{1,2})[./-](\d{4})")
_YEAR = re.compile(r"\d{4}(\.\d*)?")
_PACKED_HINT = "Angles are written ddd.mmssss: 37.4752 is 37°47'52\"."


class Records(ABC):
    """Stations or measurements. ``source`` is the file, with the frame and epoch of its header."""

    def __init__(self, source: Source, problems: Problems, line: Ints) -> None:
        self.source = source
        self.problems = problems
        self.line = line

    @abstractmethod
    def cells(self, field: str, rows: Ints) -> tuple[Any, Ints]:
        """An array of the texts of a field, as strings or as UTF-8, and their lines."""

    def refuse(self, wrong: Mask, rows: Ints, cause: Cause, hint: str | None = None) -> None:
        """Record a fault for each of the ``rows`` where ``wrong`` holds."""
        self.problems.add_where(wrong, self.line[rows], cause, hint)

    def choices(self, field: str, rows: Ints) -> tuple[list[str], Ints]:
        """The words that occur in a field, and the place of each row's among them."""
        cells = self.cells(field, rows)[0]
        samples, places = distinct_cells(cells)
        return to_words(cells[samples]), places

    def interpreted(
        self, field: str, rows: Ints, meaning: Callable[[str], str | None], cause: str, hint: str
    ) -> Any:
        """The meaning of each row's word. One that has none is a fault, which ``cause`` words."""
        words, codes = self.choices(field, rows)
        found = np.array([meaning(word) or "" for word in words], str)[codes]
        self.refuse(found == "", rows, lambda row: cause.format(shown(words[codes[row]])), hint)
        return found

    def words(self, field: str, rows: Ints) -> list[str]:
        """The word of each row."""
        words, places = self.choices(field, rows)
        found: list[str] = np.array(words, object)[places].tolist()
        return found

    def names(self, field: str, rows: Ints) -> list[str]:
        """The station name of each row. An empty one is a fault."""
        names = self.words(field, rows)
        if not all(names):
            self.refuse(np.array(names, object) == "", rows, f"a station name is missing ({field})")
        return names

    def numbers(self, field: str, rows: Ints, default: float | None = None) -> Floats:
        """The numbers of a field. With a ``default``, it may be blank."""
        cells, lines = self.cells(field, rows)
        if default is None:
            return self.parsed(cells, lines, field)
        samples, places = distinct_cells(cells)
        words = [word or str(default) for word in to_words(cells[samples])]
        return self.problems.numbers(words, lines[samples], field)[places]

    def parsed(self, cells: Any, lines: Ints, what: str) -> Floats:
        """The numbers that cells spell; NaN and a problem where one spells none."""
        values = to_floats(cells)
        return self.problems.numbers(to_words(cells), lines, what) if values is None else values

    def packed(self, field: str, rows: Ints) -> Floats:
        """Decimal degrees from ``ddd.mmssss``."""
        values = self.numbers(field, rows)
        digits = np.rint(np.minimum(np.abs(values), 1e3) * 1e12)  # whole numbers are exact
        degrees = np.copysign(digits // 1e12, values)
        return self.degrees(degrees, digits // 1e10 % 100, digits % 1e10 / 1e8, rows, _PACKED_HINT)

    def degrees(
        self, degrees: Floats, minutes: Floats, seconds: Floats, rows: Ints, hint: str | None = None
    ) -> Floats:
        """Decimal degrees from their parts. The sign of the degrees covers all, also at zero."""
        self.refuse(
            (minutes < 0) | (minutes >= 60) | (seconds < 0) | (seconds > 60),
            rows,
            lambda row: f"an angle cannot have {minutes[row]:g} minutes, {seconds[row]:g} seconds",
            hint,
        )
        return np.copysign(np.abs(degrees) + minutes / 60 + seconds / 3600, degrees)


class Measurements(Records):
    """One row for each measurement, and for each member of a set or cluster.

    ``letter`` is the type, and ``head`` the first row of the row's set or cluster, which alone
    has the scales, frame and epoch. A direction's own target is its ``Second``.
    """

    letter: Any
    head: Ints
    ignored: Bools

    def angles(self, rows: Ints) -> Floats:
        """The ``Value`` of angular measurements, in decimal degrees."""
        return self.packed("Value", rows)

    @abstractmethod
    def covariances(self, head: int, count: int) -> Floats:
        """The 3 by 3 blocks above the diagonal of a cluster of ``count`` members, row by row."""


def epoch_of(text: str, problems: Problems, line: int) -> float | None:
    """The decimal year at the start of a day written dd.mm.yyyy. A blank is None."""
    if not text:
        return None
    if _YEAR.fullmatch(text):
        return float(text)
    if match := _DATE.fullmatch(text):
        day, month, year = map(int, match.groups())
        if epoch := decimal_year(year, month, day, fraction=0):
            return epoch
    problems.add(line, f"the epoch {shown(text)} is not a date", "Write it dd.mm.yyyy.")
    return None
