"""Gives the content of a table by the names of its columns, in metres and degrees."""

from collections.abc import Collection, Mapping

import numpy as np

from gama3._arrays import Bools, Floats, Ints
from gama3._quantities import ANGLES, PACKED, PLAIN_FEET
from gama3.errors import InputError, listed
from gama3.geodesy.angles import from_packed
from gama3.readers.common.fields import Cause
from gama3.readers.sheets.angles import HEMISPHERE, joined
from gama3.readers.sheets.cells import ANGLE, NUMBER, PLAIN, TEXT, Cells
from gama3.readers.sheets.columns import STATED_ABOVE, Column, Schema
from gama3.readers.sheets.table import Table
from gama3.readers.sheets.texts import Texts
from gama3.readers.sheets.totals import total_rows
from gama3.readers.sheets.units import AREA, LENGTH, MEASURE, RATE, UNITS, unit_words
from gama3.units import ft

Mask = Bools | np.bool_ | bool


class Sheet:
    """The content of a table by column name, in metres and degrees. Faults go to ``problems``.

    With ``titles``, which then stand for the header, all other columns are read too, as text.
    A table is a plan if ``planned`` names its columns of values, which may then hold marks.
    """

    def __init__(
        self,
        table: Table,
        schema: Schema,
        columns: Mapping[str, Column],
        titles: list[str] | None = None,
        planned: Collection[str] = (),
    ) -> None:
        self.table, self.columns, self.problems = table, columns, table.problems
        self.file, self.is_plan = table.document.name, bool(planned)
        self.foot = ft
        """The metres that a plain ``ft`` means."""
        self.plain: float | None = None
        """The metres in a length without a unit, if the user has said so."""
        self.bare: set[str] = set()
        """The columns of lengths that have been read without a unit."""
        self._holds, self._replaced = schema.holds, dict[str, Texts]()
        read_as = {TEXT: TEXT, ANGLE: ANGLE, MEASURE: ANGLE}
        kinds = dict.fromkeys(range(len(titles or ())), TEXT)
        for name, column in columns.items():
            kinds[column.place] = read_as.get(schema.holds[name], NUMBER)
            kinds |= {
                at: TEXT if part == HEMISPHERE else NUMBER for part, at in column.parts.items()
            }
        self.problems.check()
        marked = {columns[name].place for name in planned if name in columns}
        self.cells: Cells = table.read(titles or table.header, kinds, marked)
        faulty = {each.line or 0 for each in self.problems.found}
        self._lost = sorted(line for line in faulty if line not in self.lines)
        names = [columns[name].place for name in ("id", "from", "to") if name in columns]
        totals, doubtful = total_rows(self.cells, names or list(self.cells.texts)[:1])
        self.warn("this row is named like a total, but is read as the others are.", doubtful)
        self.leave_out(totals, "a total or mean of the rows above")
        self.next_stage()
        for name, column in columns.items():
            if column.parts or column.letter:
                at = column.place
                angles = joined(self.cells, name, at, column.parts, column.letter, self.problems)
                self.cells.numbers[at], self.cells.notations[at] = angles
        self.next_stage()

    @property
    def lines(self) -> Ints:
        """The line of each row."""
        return self.cells.lines

    @property
    def sound(self) -> Bools:
        """The rows in which no fault has been found."""
        return self.problems.sound(self.lines)

    def next_stage(self) -> None:
        """Go on with the sound rows. Raise if there are none, or the header itself is faulty."""
        if found := self.problems.found:
            if min(each.line or 0 for each in found) <= self.table.header_line:
                self.problems.check()
            if not self.sound.any():
                self.problems.check()
        self.problems.next_stage()

    def leave_out(self, rows: Bools, what: str = "") -> None:
        """Drop rows. If ``what`` says what they are, the user gets a warning of it."""
        if rows.any():
            if what:
                lines = [str(line) for line in self.lines[rows].tolist()]
                also = f", like line {listed(lines[1:])}" if lines[1:] else ""
                self.warn(f"this row is {what}, and is not read{also}.", rows)
            self.cells = self.cells.taken(~rows)
            self._replaced = {name: texts.taken(~rows) for name, texts in self._replaced.items()}
        if not len(self):
            self.problems.check()  # its rows may all be faulty
            self.problems.stop(self.table.header_line, "the table has no rows")

    def replace(self, name: str, column: Texts | Floats) -> None:
        """Put in a column whose empty cells have been filled."""
        if isinstance(column, Texts):
            self._replaced[name] = column
        else:
            self.cells.numbers[self.columns[name].place] = column

    def fill_down(self, name: str, sources: Ints) -> None:
        """Give each row the text of a row above it, or of itself.

        A row that could not be split into cells may have held another text. The rows that might
        have taken it from there are not judged any further.
        """
        self.replace(name, texts := self.text(name).taken(sources))
        if self.problems:
            lost = np.searchsorted(self._lost, self.lines)
            self.problems.spoil(self.lines[lost > lost[sources] * texts.filled].tolist())
            self.next_stage()

    def __contains__(self, name: object) -> bool:
        return name in self.columns

    def __len__(self) -> int:
        return len(self.lines)

    def text(self, name: str) -> Texts:
        """A column of text. One that the table lacks is empty, or as stated above the header."""
        if name in self._replaced:
            return self._replaced[name]
        if name in self.columns:
            return self.cells.texts[self.columns[name].place]
        stated = self.table.settings.get(name, "") if name in STATED_ABOVE else ""
        return Texts([stated], np.broadcast_to(np.int32(0), len(self)))

    def raw(self, name: str) -> Floats:
        """A column of numbers as they are written; NaN where there are none."""
        if name not in self.columns:
            return np.broadcast_to(np.nan, len(self))
        return self.cells.numbers[self.columns[name].place]

    def blank(self, *names: str) -> Bools:
        """The rows that have no number in any of these columns."""
        rows: Bools = np.all([np.isnan(self.raw(name)) for name in names], axis=0)
        return rows

    def notation(self, name: str) -> Ints:
        """How each angle of a column is written."""
        place = self.columns[name].place if name in self.columns else -1
        return self.cells.notations.get(place, np.broadcast_to(np.int8(PLAIN), len(self)))

    def unit(self, name: str) -> str:
        """The key of the unit that a column states, or an empty text."""
        return "".join(unit_words(self.columns[name].unit)[:1]) if name in self.columns else ""

    def numbers(self, name: str, unit: str = "") -> Floats:
        """A column in metres, square metres or degrees. ``unit`` counts if it states none."""
        unit = self.unit(name) or unit
        if self._holds[name] == ANGLE:
            return self.degrees(name, unit, np.broadcast_to(True, len(self)))
        factor = self.metres(name, unit) if self._holds[name] in (LENGTH, AREA, RATE) else 1
        return self.raw(name) if factor == 1 else self.raw(name) * factor

    def metres(self, name: str, unit: str, rows: Mask = True) -> float:
        """The metres, or square metres, in the unit that some rows of a column have."""
        if not unit and name in self and np.any(rows & (np.abs(self.raw(name)) > 0)):
            self.bare.add(name)
        power = 2 if self._holds[name] == AREA else 1
        if unit.rstrip("^2²") in PLAIN_FEET:
            return self.foot**power
        return UNITS[AREA if power == 2 else LENGTH].get(unit, (self.plain or 1.0) ** power)

    def stacked(self, *names: str) -> Floats:
        """The ``numbers`` of several columns, side by side in one array."""
        return np.column_stack([self.numbers(name) for name in names])

    def degrees(self, name: str, unit: str, rows: Bools) -> Floats:
        """A column of angles in degrees, converted on the premise that ``rows`` are in ``unit``."""
        values, bare = self.raw(name), self.notation(name) == PLAIN
        if unit in ("dms", *PACKED):
            values = values.copy()
            for row in np.flatnonzero(rows & bare & (np.abs(values) > 0)).tolist():
                values[row] = self._packed(name, unit, row)
            return values
        if ANGLES.get(unit, 1) != 1:
            self.refuse(rows & ~bare, f"{name} is in degrees, but its unit is {unit}")
        return values * ANGLES.get(unit, 1.0)

    def _packed(self, name: str, unit: str, row: int) -> float:
        value = self.raw(name)[row]
        try:
            if unit == "dms" and value != round(value):
                hint = "Write 50-05-30.1, or give 50.05301 the unit ddd.mmss."
                raise InputError(f"{value:g} has no minutes and seconds", hint=hint)
            return from_packed(f"{value:.12f}")
        except InputError as error:
            fault = error.problems[0]
            self.problems.add(self.lines[row], f"{name}: {fault.message}", fault.hint)
            return np.nan

    def require(self, *names: str, rows: Mask = True, hint: str | None = None) -> None:
        """Record a fault for each of those columns that is absent, or empty in the ``rows``."""
        for name in names if np.any(rows) else ():
            if name not in self.columns:
                self.table.refuse(f"the column {name} is missing", hint)
            elif self._holds[name] == TEXT:
                self.refuse(rows & ~self.text(name).filled, f"{name} is empty")
            else:
                self.refuse(rows & np.isnan(self.raw(name)), f"{name} is empty", hint)

    def refuse(self, wrong: Mask, cause: Cause, hint: str | None = None) -> None:
        """Record a fault for each row where ``wrong`` holds."""
        self.problems.add_where(np.asarray(wrong), self.lines, cause, hint)

    def warn(self, cause: str, rows: Mask | None = None) -> None:
        """Warn once, at the first of the ``rows`` if there is any, or else at the header."""
        if rows is None or np.any(rows):
            line = self.table.header_line if rows is None else int(self.lines[np.argmax(rows)])
            self.table.document.warn(line, cause)
