"""A result as two CSV tables, of points and of observations, in metres and decimal degrees."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from gama3._arrays import chunks
from gama3.writers.common.result_columns import ObservationColumns, point_columns
from gama3.writers.data import csv_text

if TYPE_CHECKING:
    from gama3.results.result import Result

_OBSERVATIONS_AT_ONCE = 1 << 15


def points_text(result: "Result", crs: str | None = None) -> Iterator[str]:
    """One row for each point, with its coordinates in a ``crs`` too. It reads back as control."""
    return csv_text.table(point_columns(result, crs, csv_text.cells, ""))


def observations_text(result: "Result") -> Iterator[str]:
    """One row for each observed value, so three for a vector, in input order."""
    columns = ObservationColumns(result, csv_text.cells, "")
    for part in chunks(len(result.observations), _OBSERVATIONS_AT_ONCE):
        yield from csv_text.table(columns.by_value(part), header=part.start == 0)
