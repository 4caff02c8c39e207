"""Converts the cells of a table into columns of numbers and of texts, a chunk at a time."""

import math
import re
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from gama3._arrays import Bools, Floats, Ints
from gama3.errors import FOR_A_PLAN
from gama3.geodesy.angles import hemisphere, is_dms
from gama3.readers.common.fields import (
    MOST_PROBLEMS,
    UNCOMPUTED,
    Problems,
    shown,
    to_number,
    to_numbers,
)
from gama3.readers.sheets.texts import TextCollector, Texts

TEXT, NUMBER, ANGLE = "text", "number", "angle"
PLAIN, DEGREES, NORTH_SOUTH, EAST_WEST, MARKED = range(5)
"""How an angle was written: as a bare number, in degrees, in degrees with a letter, or as one of
the ``MARKS``."""
MARKS = frozenset(("?", "x", "X"))
"""What may stand in place of the value of an observation that is planned."""

_LETTERS = {"": DEGREES, "N": NORTH_SOUTH, "S": NORTH_SOUTH, "E": EAST_WEST, "W": EAST_WEST}
_MARK_IT = "Write x for a reading that is planned, and leave the other cells empty."
_ONE_MARK = "Use one decimal mark, and none for thousands."
_THOUSANDS = re.compile(r"[-+−]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = re.compile(
    r"[-+−]?[1-9]\d{0,2}(?P<group>[ \xa0\u202f\u2009'’.,])\d{3}(?:(?P=group)\d{3})*"
    r"(?:(?!(?P=group))[.,]\d*)?"
)


@dataclass(frozen=True)
class Cells:
    """Columns by their place in the table. An empty cell is NaN, or an empty text."""

    lines: Ints
    texts: dict[int, Texts]
    numbers: dict[int, Floats]
    notations: dict[int, Ints]
    """How each angle was written: ``PLAIN``, ``DEGREES``, ``NORTH_SOUTH`` or ``EAST_WEST``."""

    def taken(self, rows: Bools) -> "Cells":
        """The cells of those rows."""
        return Cells(
            self.lines[rows],
            {place: texts.taken(rows) for place, texts in self.texts.items()},
            {place: values[rows] for place, values in self.numbers.items()},
            {place: values[rows] for place, values in self.notations.items()},
        )


class Collector:
    """Gathers chunks of rows into ``Cells``. The columns that are ``planned`` may hold marks."""

    def __init__(
        self,
        titles: Sequence[str],
        kinds: Mapping[int, str],
        problems: Problems,
        planned: Container[int] = (),
    ) -> None:
        self.titles, self.kinds, self.problems = titles, kinds, problems
        self._planned = planned
        self._texts = {place: TextCollector() for place in kinds if kinds[place] == TEXT}
        self._numeric = [place for place in kinds if kinds[place] != TEXT]
        self._lines: list[Any] = [np.zeros(0, np.int32)]
        self._parts: dict[int, list[Any]] = {place: [] for place in self._numeric}
        self._notations: dict[int, list[Any]] = {p: [] for p in kinds if kinds[p] == ANGLE}
        self._marks: set[str] = set()
        """The decimal marks that the table has beyond doubt."""
        self._doubts: dict[str, dict[int, str]] = {".": {}, ",": {}}
        """For each mark, by line, cells like ``1,234`` in which it may set thousands apart."""

    def add_plain(self, lines: list[str], first: int, delimiter: str | None) -> bool:
        """Let NumPy read lines that are all full rows of finite numbers. False if they are not."""
        types = {TEXT: "O", NUMBER: "f8", ANGLE: "f8", None: "U1"}
        layout = [(str(place), types[self.kinds.get(place)]) for place in range(len(self.titles))]
        try:
            rows = np.loadtxt(
                lines, np.dtype(layout), comments=None, delimiter=delimiter, quotechar='"', ndmin=1
            )
        except (ValueError, TypeError):
            return False
        numbers = {place: rows[str(place)].copy() for place in self._numeric}
        finite = all(np.isfinite(values).all() for values in numbers.values())
        if len(rows) != len(lines) or not numbers or not finite or "," in self._marks:
            return False
        if any((values != np.rint(values)).any() for values in numbers.values()):
            self._marks.add(".")
        self._lines.append(np.arange(first, first + len(lines), dtype=np.int32))
        for place in self._texts:
            self._texts[place].add(rows[str(place)].tolist())
        for place, values in numbers.items():
            self._add_numbers(place, values, np.zeros(len(values), np.int8))
        return True

    def add_rows(self, rows: list[list[str]], lines: list[int]) -> None:
        """Take rows that have one cell for each column."""
        if not rows:
            return
        columns = list(zip(*rows, strict=True))
        self._lines.append(np.array(lines, np.int32))
        for place in self._texts:
            self._texts[place].add(columns[place])
        for place in self._numeric:
            self._add_numbers(place, *self._numbers(place, columns[place], lines))

    def unclear_comma(self) -> tuple[int, str] | None:
        """The line and wording of a cell like ``1,234``, if no other tells what its comma is."""
        return None if self._marks else next(iter(self._doubts[","].items()), None)

    def cells(self) -> Cells:
        """The columns of all rows that were added. Mixed decimal marks are recorded as a fault."""
        for mark, other in (",.", ".,"):
            cause = f"have {other!r} as the decimal mark, or {mark!r} between thousands"
            doubts = self._doubts[mark].items() if other in self._marks else ()
            # Where this mark is a decimal mark elsewhere, the slip may be in a single other cell.
            for line, cell in islice(doubts, 1 if mark in self._marks else None):
                self.problems.add(line, f"{cell}, but other numbers {cause}", _ONE_MARK)

        def whole(parts: list[Any], dtype: Any) -> Any:
            joined = np.concatenate([np.zeros(0, dtype), *parts])
            parts.clear()
            return joined

        texts = {place: column.texts() for place, column in self._texts.items()}
        numbers = {place: whole(self._parts[place], float) for place in self._numeric}
        notations = {place: whole(parts, np.int8) for place, parts in self._notations.items()}
        return Cells(np.concatenate(self._lines), texts, numbers, notations)

    def _add_numbers(self, place: int, values: Floats, notations: Ints) -> None:
        self._parts[place].append(values)
        if place in self._notations:
            self._notations[place].append(notations)

    def _numbers(self, place: int, cells: Sequence[str], lines: list[int]) -> tuple[Floats, Ints]:
        values, notations = np.full(len(cells), np.nan), np.zeros(len(cells), np.int8)
        rows = [row for row, cell in enumerate(cells) if cell and not cell.isspace()]
        if place in self._planned:
            notations[[row for row in rows if cells[row].strip() in MARKS]] = MARKED
            rows = [row for row in rows if not notations[row]]
        filled, title = [cells[row].strip() for row in rows], self.titles[place]
        joined = "\n".join(filled)
        marks = [mark for mark in ".," if mark in joined]
        plain = to_numbers(joined.replace(",", ".").split("\n")) if len(marks) < 2 else None
        if plain is not None and len(plain) == len(rows):
            values[rows] = plain
            for mark in marks:
                self._note_mark(mark, filled, [lines[row] for row in rows], title)
            return values, notations
        for row, cell in zip(rows, filled, strict=True):
            if self.problems.full:
                break
            if self.kinds[place] == ANGLE and not _GROUPED.fullmatch(cell) and is_dms(cell):
                values[row] = self.problems.angle(cell, lines[row], title)
                notations[row] = _LETTERS[hemisphere(cell)]
            else:
                values[row] = self._number(cell, lines[row], place)
        return values, notations

    def _number(self, cell: str, line: int, place: int) -> float:
        title = self.titles[place]
        grouped = None if _THOUSANDS.fullmatch(cell) else _GROUPED.fullmatch(cell)
        bare = cell.replace(grouped["group"], "") if grouped else cell
        value = to_number(bare.replace(",", "."))
        if not math.isfinite(value):
            hint = UNCOMPUTED if cell.startswith("=") else FOR_A_PLAN if cell == "?" else None
            hint = hint or (_MARK_IT if place in self._planned else None)
            self.problems.add(line, f"{title} is not a finite number: {shown(cell)}", hint)
            return math.nan
        if grouped and grouped["group"] in ".,":
            self._marks.add("." if grouped["group"] == "," else ",")
        for mark in ".,":
            if mark in bare:
                self._note_mark(mark, [bare], [line], title)
        return value

    def _note_mark(self, mark: str, cells: list[str], lines: list[int], title: str) -> None:
        if any(mark in cell and not _THOUSANDS.fullmatch(cell) for cell in cells):
            self._marks.add(mark)
        for cell, line in zip(cells, lines, strict=True):
            if len(self._doubts[mark]) >= MOST_PROBLEMS:
                break
            if _THOUSANDS.fullmatch(cell):
                self._doubts[mark].setdefault(line, f"{title} is {cell}")
