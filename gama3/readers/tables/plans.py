"""How a table without values says which observations are planned. docs/plan.md has the rules."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from gama3._arrays import Bools
from gama3.errors import counted
from gama3.readers.common.reading import ReadOptions
from gama3.readers.sheets.cells import MARKED
from gama3.readers.sheets.columns import Column
from gama3.readers.sheets.sheet import Sheet
from gama3.readers.sheets.table import Table
from gama3.readers.tables import vectors

_SAMPLE = 50  # rows: if these have no value, the table is taken for a plan
_MOST_ROUNDS = 12  # a larger whole number is a dummy value, and no count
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

    So it is if it has their standard deviations or sessions, or if the job weights nothing else.
    ``others`` are the columns that it would have as a table of other observations.
    """
    names = vectors.SCHEMA.names_in(table.header)
    if not names >= {"from", "to"} or others - names - {"length", None}:
        return False
    by_job = options.unweighted and not options.unweighted_readings
    return bool(names & {"sx", "cxx", "session"}) or (by_job and "length" not in others)


def rows_by_kind(sheet: Sheet, names: Sequence[str], notes: list[str]) -> list[Bools]:
    """For each kind that has a column, the rows that hold it.

    A row with values or marks holds only those. Any other holds every kind, but for an angle
    without a backsight, and a kind whose standard deviation it omits while it gives others.
    """
    given = np.array([~sheet.blank(name) | (sheet.notation(name) == MARKED) for name in names])
    stated = np.array([~sheet.blank(f"{name}_stdev") for name in names])
    omitted = np.array([[f"{name}_stdev" in sheet] for name in names]) & ~stated
    implied = ~given.any(axis=0) & ~(omitted & stated.any(axis=0))
    if "angle" in names and len(names) > 1:
        implied[names.index("angle")] &= sheet.text("bs").filled
    unmarked, what = implied.all(axis=0), ", ".join(name.replace("_", " ") for name in names)
    if len(names) > 1 and given.any():
        sheet.warn(f"this row has no value or mark, and is taken to plan: {what}.", unmarked)
    elif unmarked.any() and (len(names) > 1 or names[0] not in sheet):
        count = counted(int(unmarked.sum()), "row")
        notes.append(f"{sheet.file}: {count} without a value or a mark, taken to plan: {what}.")
    if len(names) > 1:
        _check_counts(sheet, names)
    return list(given | implied)


def _check_counts(sheet: Sheet, names: Sequence[str]) -> None:
    """Small whole numbers may be meant as yes and no, or as counts of rounds, but are values."""
    numbers = np.concatenate([sheet.raw(name) for name in names])
    numbers = numbers[~np.isnan(numbers)]
    if not numbers.any() or not np.isin(numbers, range(_MOST_ROUNDS + 1)).all():
        return
    if not numbers.all():
        hint = "Write x for a reading and leave the other cells empty. Repeat a row for each round."
        sheet.table.refuse("a 0 would plan a reading, like any other number", hint)
    sheet.warn("each number plans one reading. For several rounds, repeat the row.")
