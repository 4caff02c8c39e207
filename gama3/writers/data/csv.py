"""A result as two CSV tables, of points and of observations, in metres and decimal degrees."""

from collections.abc import Iterator

from gama3._arrays import chunks
from gama3.results.record import Record
from gama3.writers.common.result_columns import ObservationCells, point_columns
from gama3.writers.data import csv_text

_OBSERVATIONS_AT_ONCE = 1 << 15


def points_text(result: Record) -> Iterator[str]:
    """One row for each point, with any grid coordinates too. It reads back as control."""
    return csv_text.table(point_columns(result, csv_text.cells, ""))


def observations_text(result: Record) -> Iterator[str]:
    """One row for each observed value, so three for a vector, in input order."""
    columns = ObservationCells(result, csv_text.cells, "")
    for part in chunks(len(result.observations), _OBSERVATIONS_AT_ONCE):
        yield from csv_text.table(columns.by_value(part), header=part.start == 0)
