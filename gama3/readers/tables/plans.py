"""How a table without values says which observations are planned. docs/plan.md has the rules."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from gama3._arrays import Bools
from gama3.readers.common.reading import ReadOptions
from gama3.readers.sheets.cells import MARKED
from gama3.readers.sheets.columns import Column
from gama3.readers.sheets.sheet import Sheet
from gama3.readers.sheets.table import Table
from gama3.readers.tables import vectors

_SAMPLE = 50  # rows: if these have no value, the table is taken for a plan
_DUMMY = re.compile(r"[?xX]|[-+0.,° ]+")


def planned_columns(
    table: Table, columns: Mapping[str, Column], values: Sequence[str], options: ReadOptions
) -> Sequence[str]:
    """The names of the columns of ``values`` if the table may be a plan, and else none."""
    if options.planned:
        return values
    cells = table.first_cells(_SAMPLE)
    own = (cell for name in values if name in columns for cell in cells[columns[name].place])
    return values if all(map(_DUMMY.fullmatch, own)) else ()


def lists_vectors(table: Table, others: set[str | None], options: ReadOptions) -> bool:
    """Whether a table names lines without a value, and only vectors can be meant.

    So it is if it has their standard deviations, or if the job weights nothing else. ``others``
    are the columns that it would have as a table of other observations.
    """
    names = vectors.SCHEMA.names_in(table.header)
    if not names >= {"from", "to"} or others - names - {"length", None}:
        return False
    by_job = options.unweighted and ("session" in names or not options.unweighted_readings)
    return bool(names & {"sx", "cxx"}) or (by_job and "length" not in others)


def rows_by_kind(sheet: Sheet, names: Sequence[str]) -> tuple[list[Bools], Bools]:
    """For each kind that has a column, the rows that hold it; and those that mark none.

    A row with values or marks holds only those. Any other holds every kind, but for an angle
    without a backsight, and a kind whose standard deviation it omits while it gives others.
    """
    given = np.array([~sheet.blank(name) | (sheet.notation(name) == MARKED) for name in names])
    stated = np.array([~sheet.blank(f"{name}_stdev") for name in names])
    omitted = np.array([[f"{name}_stdev" in sheet] for name in names]) & ~stated
    implied = ~given.any(axis=0) & ~(omitted & stated.any(axis=0))
    if "angle" in names and len(names) > 1:
        implied[names.index("angle")] &= sheet.text("bs").filled
    return list(given | implied), np.asarray(implied.all(axis=0))
