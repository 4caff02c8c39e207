"""The input of ``gama3 convert``: coordinates with any other columns, with a header or without."""

import math
import re
from collections.abc import Sequence

import numpy as np

from gama3.errors import InputError, listed
from gama3.geodesy.angles import is_dms
from gama3.readers.common.document import Document
from gama3.readers.common.fields import on_earth, to_number
from gama3.readers.common.foreign import refuse_foreign
from gama3.readers.common.limits import MOST_COLUMNS
from gama3.readers.sheets.angles import hemisphere_of, may_be_minutes
from gama3.readers.sheets.columns import Column, Schema, find_columns, places_of
from gama3.readers.sheets.sheet import Sheet
from gama3.readers.sheets.table import SPACES, Table, is_numeric, join_angle
from gama3.readers.sheets.units import key
from gama3.readers.tables.coordinates import COORDINATES

SCHEMA = Schema({words: holds for words, holds in COORDINATES.items() if holds != "text"})
_SAMPLE = 50
_BEARING = re.compile(
    r"zone|^hem|^[nsew]/[nsew]$|^units?$|^(lat|lon)\w*(min|sec)|^(min|sec)|^ant\w*h(eigh|g)?t|^h[irt]$"
)
"""Titles of columns that could bear on coordinates."""
_HEADER = "Add a header line, such as: id,x,y,z or id,lat,lon,h."


class CoordinateList:
    """A table of which three columns are coordinates."""

    def __init__(self, document: Document) -> None:
        refuse_foreign(document.head, document.name)
        self.table = Table(document, lambda title: SCHEMA.lookup(title)[0] is not None)
        self.columns = find_columns(self.table, SCHEMA)
        self.titles = self.table.header
        self._rows = self.table.first_rows(_SAMPLE)
        document.problems.check()

    def looks_like(self, axes: Sequence[str]) -> bool:
        """Whether the table has those coordinates: by its header, or else by their size."""
        if self.table.header:
            return all(axis in self.columns for axis in axes[:2])
        return bool(self._starts(axes))

    def read(self, axes: Sequence[str]) -> Sheet:
        """Those coordinates by name, and every other column as text."""
        if self.table.header:
            columns = {name: self.columns[name] for name in axes if name in self.columns}
        else:
            start = self._start(axes)
            columns = {name: Column(start + n, name) for n, name in enumerate(axes)}
            width = max(len(self._joined(row, start, axes)) for row in self._rows)
            if self.table.delimiter == SPACES:  # what follows the coordinates may vary in length
                width = max(width, start + 4)
            width = min(max(width, start + 3), MOST_COLUMNS)
            self.titles = [*[""] * start, *axes, *[""] * (width - start - 3)]
        sheet = Sheet(self.table, SCHEMA, columns, self.titles)
        self._warn_of_others(sheet)
        return sheet

    def _warn_of_others(self, sheet: Sheet) -> None:
        """Other columns are only passed on, so name those that could bear on the coordinates."""
        taken = places_of([*sheet.columns.values(), *self.columns.values()])
        first = min(column.place for column in sheet.columns.values())  # names stand before it
        whole = [
            column.place
            for name, column in sheet.columns.items()
            if name in ("lat", "lon") and not column.parts and not np.any(sheet.raw(name) % 1)
        ]
        found = []
        for place, title in enumerate(self.titles):
            if place not in taken:
                cells = [cell for cell in sheet.cells.texts[place].distinct[:_SAMPLE] if cell]
                beside = place - 1 in whole if self.table.header else len(whole) == 2
                minutes = beside and place >= first and may_be_minutes(cells)
                if minutes or hemisphere_of(cells) in sheet or _BEARING.search(key(title)):
                    found.append(title or f"column {place + 1}")
        if found:
            sheet.warn(
                f"passed on, but not used for the coordinates: {listed(found)}. Minutes, seconds "
                "and hemispheres count under titles like lat_min, lat_sec and ns; a unit goes in "
                "the title, like h [ft]."
            )

    def _joined(self, row: list[str], start: int, axes: Sequence[str]) -> list[str]:
        """A row in which angles like ``50 05 30.1`` are one cell each."""
        if self.table.delimiter != SPACES or axes[0] != "lat":
            return row
        joined = join_angle(join_angle(row, start), start + 1)
        alike = len({cell.count(" ") for cell in joined[start : start + 2]}) == 1
        both = alike and len(joined) > start + 2
        return joined if both else row

    def _starts(self, axes: Sequence[str]) -> list[int]:
        """The places at which most rows have coordinates of a likely size."""
        return [
            start
            for start in range(4)
            if 2 * sum(_likely(self._joined(row, start, axes)[start:], axes) for row in self._rows)
            > len(self._rows)
        ]

    def _start(self, axes: Sequence[str]) -> int:
        """The place of the first coordinate. A name that is a number makes this a question."""
        name, rows = self.table.document.name, self._rows
        if not rows:
            raise InputError("there are no coordinates", name)
        starts = self._starts(axes)
        split = [start for start in starts if self._joined(rows[0], start, axes) != rows[0]]
        numeric = [n for n in range(4) if any(_all_numeric(row[n : n + 3]) for row in rows)]
        starts = split or starts or numeric
        if not starts:
            cause = f"expected {', '.join(axes)} on every line, after a name if there is one"
            raise InputError(cause, name, hint=_HEADER)
        first = starts[0]
        leading = [row[first] for row in rows if len(row) > first]
        if len(starts) == 1 or first > 0:
            return first
        if all(
            is_dms(cell) or len(cell.replace(",", ".").partition(".")[2]) > 2 for cell in leading
        ):
            return first
        following = [cell for row in rows for cell in row[1:2]]
        if all(map(str.isdigit, leading)) and not any(map(_is_whole, following)):
            return starts[1]
        raise InputError("the first column may be a name or a coordinate", name, hint=_HEADER)


def _all_numeric(cells: Sequence[str]) -> bool:
    return len(cells) == 3 and all(map(is_numeric, cells))


def _is_whole(cell: str) -> bool:
    return cell.lstrip("+-").isdigit()


def _likely(cells: Sequence[str], axes: Sequence[str]) -> bool:
    if not _all_numeric(cells[:3]):
        return False
    first, second, third = (to_number(cell.replace(",", ".")) for cell in cells[:3])
    if axes[0] == "x":
        return bool(on_earth(np.array([first, second, third])))
    if axes[0] == "lat":  # gons too; an angle in degrees, minutes and seconds is NaN here
        return not (abs(first) > 100 or abs(second) > 400 or math.isnan(third))
    return abs(third) < 3e4 and max(abs(first), abs(second)) > 400
