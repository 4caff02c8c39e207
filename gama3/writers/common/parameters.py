"""The estimated parameters as the reports show them: one row for each value, in its own unit."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gama3 import units
from gama3.model.effects import EFFECTS
from gama3.results.estimates.parameters import Parameter
from gama3.results.record import Record
from gama3.writers.common.lengths import Lengths, Scale

_DECIMALS, _MOST_DECIMALS = 3, 7


class Row(NamedTuple):
    """One value, already in ``unit``. Only the first row of a parameter has its test."""

    parameter: Parameter
    name: str
    value: float
    stdev: float
    unit: str
    decimals: int
    test: float


def rows_of(result: Record, parameter: Parameter, gons: bool | None = None) -> Iterator[Row]:
    """Its values. A shift at the origin is tx, ty, tz, and that at the centre cx, cy, cz."""
    gons = result.model.settings.angular == "gons" if gons is None else gons
    other = {"mm": Lengths(result).small(2)}
    other |= {"arcsec": Scale("cc", units.cc, _DECIMALS)} if gons else {}
    scales = {
        name: other.get(block.unit, Scale(block.unit, block.size, _DECIMALS))
        for block in EFFECTS[parameter.kind].blocks
        for name in block.names
    }
    figures = [
        *zip(parameter.names, parameter.names, parameter.value, parameter.stdev, strict=True)
    ]
    if parameter.shift_at_centre is not None and parameter.stdev_at_centre is not None:
        shifts = zip("xyz", parameter.shift_at_centre, parameter.stdev_at_centre, strict=False)
        figures += [(f"c{axis}", f"t{axis}", value, stdev) for axis, value, stdev in shifts]
    for place, (name, like, value, stdev) in enumerate(figures):
        unit, size, decimals = scales[like]
        test = np.nan if place else parameter.test
        if stdev > 0:  # it gets two digits, as the tiny rotations between global frames need
            decimals = int(np.clip(1 - np.floor(np.log10(stdev / size)), decimals, _MOST_DECIMALS))
        yield Row(parameter, name, value / size, stdev / size, unit, decimals, test)


def all_rows(result: Record, gons: bool | None = None) -> list[Row]:
    """Those of all parameters."""
    return [row for each in result.parameters for row in rows_of(result, each, gons)]


def in_a_line(result: Record, parameter: Parameter, test: str = "test") -> str:
    """Like ``scale:b.csv = 4.267 +- 0.270 ppm; test 4.80``. An undetermined value is a dash."""
    if np.isnan(parameter.stdev if result.summary.planned else parameter.value).all():
        return f"{parameter.name} = -"
    texts = []
    for row in rows_of(result, parameter):
        value = "?" if result.summary.planned else f"{row.value:z.{row.decimals}f}"
        figures = f"{value} +- {row.stdev:.{row.decimals}f} {row.unit}"
        undetermined = np.isnan(row.stdev if result.summary.planned else row.value)
        name = f"{row.name} " * (len(parameter.names) > 1)
        texts.append(name + ("-" if undetermined else figures.strip()))
    tested = f"; {test} {parameter.test:.2f}" * bool(np.isfinite(parameter.test))
    return f"{parameter.name} = {', '.join(texts)}{tested}"


def parameter_remarks(result: Record) -> list[str]:
    """The parameters, for a format that can hold them only as comments."""
    return [f"estimated: {in_a_line(result, each)}" for each in result.parameters]


def velocity_scale(result: Record) -> Scale:
    """The scale of velocities and of their standard deviations."""
    unit, size, decimals = Lengths(result).small(2)
    return Scale(f"{unit}/yr", size, decimals)
