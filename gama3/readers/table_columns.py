"""The columns of a table by their meaning: titles, their synonyms, and units."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from gama3 import units
from gama3._arrays import Bools, Floats, Ints
from gama3.errors import InputError, Problem, listed, suggestion
from gama3.geodesy.angles import from_packed
from gama3.readers.fields import Problems
from gama3.readers.table import Table
from gama3.readers.table_cells import ANGLE, NUMBER, PLAIN, TEXT, Cells
from gama3.readers.table_texts import Texts

Mask = Bools | np.bool_ | bool

LENGTH, AREA, MEASURE = "length", "area", "measure"
"""With ``TEXT``, ``NUMBER`` and ``ANGLE``, what a column holds. A measure is a length or angle."""
STATED_ABOVE = ("crs", "datum", "epoch", "ellipsoid", "axes", "angles")
"""The columns that a line above the header, like ``# datum: GDA2020``, can stand for."""


def _spelt(factors: Mapping[str, float]) -> dict[str, float]:
    return {word: factor for words, factor in factors.items() for word in words.split()}


LENGTHS = _spelt({
    "m metre metres meter meters": units.m, "mm": units.mm, "cm": units.cm, "km": units.km,
    "ft feet foot ift": units.ft, "usft ftus sft ussurveyfoot ussurveyfeet": units.us_ft,
})  # fmt: skip
PACKED = ("ddmmss", "dddmmss", "dddmmssss", "dmmss", "hp")
ANGLES = _spelt({
    "° deg degree degrees dd dms " + " ".join(PACKED): units.deg,
    "gon gons grad grads g": units.gon, "mgon": units.mgon, "cc": units.cc,
    "rad radian radians": units.rad, "arcmin ' ′": units.arcmin,
    "arcsec sec s seconds \" ″ ''": units.arcsec,
})  # fmt: skip
_AREAS = {word + power: size**2 for word, size in LENGTHS.items() for power in ("2", "²", "^2")}
_UNITS = {LENGTH: LENGTHS, AREA: _AREAS, ANGLE: ANGLES, MEASURE: LENGTHS | ANGLES}
_ANY_UNIT = LENGTHS | ANGLES | _AREAS
_BRACKETED = re.compile(r"(.*)[\[(]([^\[(]*)[\])]", re.DOTALL)
_BEFORE_SUFFIX = re.compile(r" in |[ _/]")
_SPELLINGS = str.maketrans({"δ": "d", "∆": "d", "σ": "s", **dict.fromkeys(" _-.:\xa0\n")})
_LONGEST_TITLE = 80


def key(title: str) -> str:
    """A title or a unit without its case, spaces and punctuation."""
    return title.casefold().translate(_SPELLINGS)


class Schema:
    """The columns of one type of table. Each entry is ``"name synonym ...": what it holds``.

    Columns in ``ignored`` are passed over without a warning.
    """

    def __init__(self, entries: Mapping[str, str], ignored: str = "") -> None:
        self.holds = {words.split()[0]: holds for words, holds in entries.items()}
        self._names = {key(word): words.split()[0] for words in entries for word in words.split()}
        self.ignored = set(map(key, ignored.split()))

    def lookup(self, title: str) -> tuple[str | None, str]:
        """The name of the column with that title, if it is known, and the unit that it gives."""
        bare, unit = split_unit(title, self._names)
        return self._names.get(key(bare)), unit

    def names_in(self, header: Iterable[str]) -> set[str | None]:
        """The names of the known columns of a header."""
        return {self.lookup(title)[0] for title in header}


def split_unit(title: str, names: Mapping[str, str]) -> tuple[str, str]:
    """``dX [m]``, ``dx (m)`` and ``dx_m`` as a title and a unit."""
    if len(title) <= _LONGEST_TITLE and key(title) not in names:
        if match := _BRACKETED.fullmatch(title):
            return match[1].strip(), match[2].strip()
        for match in _BEFORE_SUFFIX.finditer(title):
            if key(title[match.end() :]) in _ANY_UNIT:
                return title[: match.start()], title[match.end() :]
    return title, ""


@dataclass(frozen=True)
class Column:
    """Where a column stands, how it is titled, and the unit that it states."""

    place: int
    title: str
    unit: str = ""


def find_columns(table: Table, schema: Schema, problems: Problems) -> dict[str, Column]:
    """The known columns of a header, by name. A row of units below it counts as part of it."""
    below = next(iter(table.first_rows(1)), [])
    below = [cell.strip("[]() ") for cell in below]
    if any(below) and all(key(cell) in _ANY_UNIT for cell in below if key(cell)):
        table.skip_row()
    else:
        below = []
    found: dict[str, Column] = {}
    bare = [split_unit(title, {})[0] for title in table.header]
    for place, title in enumerate(table.header):
        name, unit = schema.lookup(title)
        if name == "h" and "h" in bare and bare[place] in ("H", "height", "Height"):
            name = "orthometric_height"
        if name is None or name not in schema.holds:
            continue
        unit = unit or "".join(below[place : place + 1])
        known = _UNITS.get(schema.holds[name])
        parts = unit_words(unit)
        if name in found:
            cause = f"the columns {found[name].title!r} and {title!r} both mean {name}"
            problems.add(table.header_line, cause, "Rename or remove one of them.")
        elif known is not None and not all(part in known for part in parts):
            usual = [word for word in ("m", "mm", "ft", "us_ft", "m2", "mm2", "deg", "gon", "dms",
                                       "arcsec", "cc") if key(word) in known]  # fmt: skip
            cause = f"{unit!r} is not a unit for the column {name}"
            problems.add(table.header_line, cause, f"Use {', '.join(usual)}.")
        found[name] = Column(place, title, unit)
    return found


def unit_words(unit: str) -> list[str]:
    """The units in ``mm`` or ``mm/cc``."""
    return [word for word in map(key, re.split("[/,|]", unit)) if word]


def refuse_misspellings(
    table: Table, schema: Schema, columns: Mapping[str, Column], problems: Problems
) -> None:
    """An unknown title that is close to a column that the table lacks is a fault; others warn."""
    lacking = [name for name in schema.holds if name not in columns]
    unknown, rows = [], table.first_rows(20)
    for place, title in enumerate(table.header):
        bare = split_unit(title, {})[0]
        if not title and any("".join(row[place : place + 1]) for row in rows):
            unknown.append(f"untitled column {place + 1}")
        if schema.lookup(title)[0] or not title or key(bare) in schema.ignored:
            continue
        near = [name for name in lacking if _one_slip_apart(key(bare), key(name))]
        if near:
            near += [name for name in lacking if name == key(bare)[:-1]]
            hint = suggestion(bare, near) or f"Did you mean {near[0]}?"
            problems.add(table.header_line, f"there is no column {title!r}", hint)
        unknown.append(title)
    if unknown:
        cause = f"columns that gama3 does not know are not read: {listed(unknown)}."
        table.document.warnings.append(str(Problem(cause, table.document.name, table.header_line)))


def _one_slip_apart(typed: str, meant: str) -> bool:
    if min(len(typed), len(meant)) < 3 or abs(len(typed) - len(meant)) > 1:
        return False
    first, second = (
        {word[:n] + word[n + 1 :] for n in range(len(word) + 1)} for word in (typed, meant)
    )
    return bool(first & second)


class Sheet:
    """The content of a table by column name, in metres and degrees. Faults go to ``problems``.

    ``others`` are further places to read, as text.
    """

    def __init__(
        self,
        table: Table,
        schema: Schema,
        columns: Mapping[str, Column],
        problems: Problems,
        titles: list[str] | None = None,
        others: Iterable[int] = (),
    ) -> None:
        self.table, self.columns, self.problems = table, columns, problems
        self.file = table.document.name
        self._holds = schema.holds
        read_as = {TEXT: TEXT, ANGLE: ANGLE, MEASURE: ANGLE}
        kinds = {c.place: read_as.get(schema.holds[name], NUMBER) for name, c in columns.items()}
        problems.check()
        self.cells: Cells = table.read(
            titles or table.header, dict.fromkeys(others, TEXT) | kinds, problems
        )
        self.lines: Ints = self.cells.lines
        if not len(self.lines):
            raise InputError("the table has no rows", self.file, table.header_line)

    def __contains__(self, name: object) -> bool:
        return name in self.columns

    def __len__(self) -> int:
        return len(self.lines)

    def text(self, name: str) -> Texts:
        """A column of text. One that the table lacks is empty, or as stated above the header."""
        if name in self.columns:
            return self.cells.texts[self.columns[name].place]
        stated = self.table.settings.get(name, "") if name in STATED_ABOVE else ""
        return Texts([stated], np.broadcast_to(np.int32(0), len(self)))

    def raw(self, name: str) -> Floats:
        """A column of numbers as they are written; NaN where there are none."""
        if name not in self.columns:
            return np.broadcast_to(np.nan, len(self))
        return self.cells.numbers[self.columns[name].place]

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
        factor = _UNITS.get(self._holds[name], {}).get(unit, 1.0)
        return self.raw(name) if factor == 1 else self.raw(name) * factor

    def stacked(self, *names: str) -> Floats:
        """Several columns of ``numbers``, side by side."""
        return np.column_stack([self.numbers(name) for name in names])

    def degrees(self, name: str, unit: str, rows: Bools) -> Floats:
        """A column of angles of which the ``rows`` are in that unit, in degrees."""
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

    def require(self, *names: str, rows: Mask = True) -> None:
        """Record a fault for each of those columns that is absent, or empty in the ``rows``."""
        for name in names if np.any(rows) else ():
            if name not in self.columns:
                self.problems.add(self.table.header_line, f"the column {name} is missing")
            elif self._holds[name] == TEXT:
                self.refuse(rows & ~self.text(name).filled, f"{name} is empty")
            else:
                self.refuse(rows & np.isnan(self.raw(name)), f"{name} is empty")

    def refuse(self, wrong: Mask, cause: str, hint: str | None = None) -> None:
        """Record a fault for each row where ``wrong`` holds."""
        self.problems.add_where(np.asarray(wrong), self.lines, lambda row: cause, hint)

    def warn(self, cause: str, rows: Mask | None = None) -> None:
        """Warn once, at the first of the ``rows`` if there is any, or else at the header."""
        if rows is None or np.any(rows):
            line = self.table.header_line if rows is None else int(self.lines[np.argmax(rows)])
            self.table.document.warnings.append(str(Problem(cause, self.file, line)))
