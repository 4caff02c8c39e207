"""The columns of points and observations that CSV, GeoJSON and JSON share."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from itertools import product
from typing import Any

import numpy as np

from gama3._arrays import Bools, Floats, Ints, Objects
from gama3._quantities import METRE, LengthUnit
from gama3.geodesy.frames import Frame, Geocentric, Local
from gama3.model.columns import Codes
from gama3.model.points import STATUSES
from gama3.results.accuracy.points import FIGURES
from gama3.results.record import Record
from gama3.writers.common.columns import Fixed, Piece, Text, either, joined
from gama3.writers.common.figures import (
    NOT_CONVERGED,
    PLANNED,
    accuracy_is_asked,
    from_backsight_to,
)

Titled = dict[str, Piece]
AT_ONCE = 1 << 15  # observations whose columns are held in memory together
# Decimals. Coordinates keep a micrometre, so that writing and reading them changes nothing.
_METRES, _DEGREES, _ANGLES, _RATIOS, _CORRELATIONS = 6, 11, 9, 4, 6
STATUS_WORDS = [
    words[0] if len(set(words)) == 1 else "/".join(words) for words in product(STATUSES, repeat=3)
]


@dataclass(frozen=True)
class Syntax:
    """How a format writes a column of users' texts, which may be None, and an undefined number."""

    texts: Callable[[Iterable[Any]], Text]
    missing: str
    unit: LengthUnit = field(default=METRE, kw_only=True)
    """That of the lengths which it writes. They are always given in metres."""

    def numbers(self, values: Any, decimals: int) -> Piece:
        """A column of numbers."""
        return Fixed(values, decimals, self.missing)

    def lengths(self, metres: Floats, decimals: int = _METRES) -> Piece:
        """A column of lengths, in ``unit``."""
        return self.numbers(metres / self.unit.metres if self.unit.is_foot else metres, decimals)

    def titled(self, titles: str, values: Floats, decimals: int | None = None) -> Titled:
        """A column for each word of ``titles``. With ``decimals`` they are numbers as they are.

        Without, they are lengths in metres. Those become ``unit``, and feet stand in the title.
        """
        columns = zip(titles.split(), np.atleast_2d(values.T), strict=True)
        if decimals is not None:
            return {title: self.numbers(column, decimals) for title, column in columns}
        stated = f" [{self.unit.in_tables}]" * self.unit.is_foot
        return {title + stated: self.lengths(column) for title, column in columns}

    def measures(self, values: Floats, angular: Bools, metres: int, degrees: int) -> Piece:
        """A column of lengths and angles, each with its own number of decimals."""
        return either(angular, self.numbers(values, degrees), self.lengths(values, metres))

    def repeated(self, texts: Objects) -> Text:
        """A column of texts that recur. Each is escaped only once."""
        codes = Codes()
        index = codes.codes(texts.tolist())
        return self.texts(codes.items).taken(index)

    def stated(self, count: int, **texts: object) -> Titled:
        """Columns with the same text in all rows. One whose text is empty is left out."""
        first = np.zeros(count, int)
        return {title: self.texts([str(t)]).taken(first) for title, t in texts.items() if t}

    def origins(self, result: Record, rows: Ints | slice) -> Titled:
        """Why observations were left out, their labels, and their files and lines."""
        observations, lines = result.observations, result.observations.line[rows]
        return {
            "excluded": self.repeated(observations.excluded[rows]),
            "extern": self.repeated(observations.extern[rows]),
            "file": self.repeated(observations.file[rows]),
            "line": self.numbers(np.where(lines > 0, lines, np.nan), 0),
        }


def json_members(columns: Titled) -> Piece:
    """Columns as the members of a JSON object in each row, without its braces."""
    return joined(", ", ([f'"{key}": ', cells] for key, cells in columns.items()))


def ellipse_columns(ellipse: Floats, syntax: Syntax) -> Titled:
    """The semi-axes and the azimuth of error ellipses."""
    axes = syntax.titled("ellipse_a ellipse_b", ellipse[:, :2])
    return axes | syntax.titled("ellipse_azimuth", ellipse[:, 2], 2)


def factor_columns(factors: Iterable[Floats], syntax: Syntax) -> Titled:
    """The scale factors of a grid, and its convergence in degrees. They have no unit of length."""
    titles = ("scale_factor", "combined_factor", "convergence")
    columns = zip(titles, factors, (9, 9, 7), strict=True)
    return {title: syntax.numbers(values, decimals) for title, values, decimals in columns}


def statuses_of(result: Record) -> Ints:
    """The place in ``STATUS_WORDS`` of each point's status."""
    return np.asarray(result.points.codes @ [len(STATUSES) ** n for n in (2, 1, 0)])


def stated_frame(frame: Frame) -> dict[str, str]:
    """The frame, as the columns of a table of control state it."""
    stated: dict[str, object] = {}
    if isinstance(frame, Geocentric):
        stated = {"ellipsoid": frame.ellipsoid.id, "datum": frame.datum, "epoch": frame.epoch}
    elif isinstance(frame, Local):
        stated = {"axes": frame.axes, "angles": frame.angles != "clockwise" and frame.angles}
    return {key: str(value) for key, value in stated.items() if value}


def point_columns(result: Record, syntax: Syntax) -> Titled:
    """One row for each point, with its precision and the frame of its coordinates."""
    points, grid, count = result.points, result.grid, len(result.points)
    status = syntax.texts(STATUS_WORDS).taken(statuses_of(result))
    columns = {"id": syntax.texts(points.id), "status": status} | syntax.titled("x y z", points.xyz)
    if points.blh is not None:
        columns |= syntax.titled("lat lon", points.blh[:, :2], _DEGREES)
        columns |= syntax.titled("h", points.blh[:, 2])
        if not np.isnan(points.height).all():
            columns |= syntax.titled("orthometric_height", points.height)
            columns |= syntax.titled("geoid", points.blh[:, 2] - points.height)
    if grid and grid.stdev is not None and grid.ellipse is not None:  # in the grid's own unit
        columns |= syntax.titled(" ".join(grid.axes), grid.coordinates, _METRES)
        columns |= syntax.titled(" ".join(f"s_{axis}" for axis in grid.axes), grid.stdev, _METRES)
        columns |= syntax.titled("grid_a grid_b", grid.ellipse[:, :2], _METRES)
        columns |= syntax.titled("grid_bearing", grid.ellipse[:, 2], 2)
    elif grid:
        for axis, values in zip(grid.axes, grid.coordinates.T, strict=True):
            decimals = {"lat": _DEGREES, "lon": _DEGREES, "h": None}.get(axis, _METRES)
            columns |= syntax.titled(f"crs_{axis}", values, decimals)
    columns |= syntax.titled("sn se su", points.stdev_neu) | ellipse_columns(points.ellipse, syntax)
    columns |= syntax.titled("horizontal_95", points.horizontal_95)
    columns |= syntax.titled("vertical_95", points.vertical_95)
    columns |= syntax.titled("sx sy sz", points.stdev_xyz)
    correlations = _correlations(points.covariance, points.stdev_xyz)
    columns |= syntax.titled("rxy rxz ryz", correlations, _CORRELATIONS)
    stated = stated_frame(result.frame)
    if grid:
        stated |= {"crs": grid.definition, "crs_unit": grid.unit}
    columns |= syntax.stated(count, **stated, warning=warning_of(result))
    if grid and grid.factors:  # after the columns that were released, which keep their places
        columns |= factor_columns(grid.factors, syntax)
    if points.described:
        columns["description"] = syntax.repeated(points.description)
    columns |= trust_columns(result, syntax)
    for name in FIGURES if accuracy_is_asked(result) else ():
        columns |= syntax.titled(name, getattr(result.checks.accuracy, name))
    if points.velocities:
        columns["epoch"] = syntax.numbers(points.epoch, _METRES)
        unit = f" [{syntax.unit.in_tables}/yr]" * syntax.unit.is_foot
        for titles, values in points.velocities.columns().items():
            pairs = zip(titles.split(), values.T, strict=True)
            columns |= {title + unit: syntax.lengths(own, _METRES + 1) for title, own in pairs}
    return columns


def trust_columns(result: Record, syntax: Syntax) -> Titled:
    """The trust of each point, and the reason for it."""
    return {key: syntax.repeated(getattr(result.points, key)) for key in ("trust", "trust_reason")}


def warning_of(result: Record) -> str:
    """What a table says in each row of an adjustment that did not converge, or of a plan."""
    return PLANNED if result.summary.planned else "" if result.summary.converged else NOT_CONVERGED


def _correlations(covariance: Floats, stdev: Floats) -> Floats:
    first, second = np.triu_indices(3, 1)
    scale = stdev[:, first] * stdev[:, second]
    correlations: Floats = covariance[:, first, second] / np.where(scale > 0, scale, np.nan)
    return np.clip(correlations, -1, 1)


class ObservationCells:
    """Makes the columns of any run of observations."""

    def __init__(self, result: Record, syntax: Syntax) -> None:
        self._result, self._observations, self._syntax = result, result.observations, syntax
        self._names = syntax.texts([*result.network.names, ""])

    def by_value(self, part: slice) -> Titled:
        """One row for each value, so three for a vector."""
        rows, places = np.nonzero(np.arange(3) < self._observations.size[part, None])
        rows += part.start
        component = Text([*"xyz", ""], np.where(self._observations.size[rows] > 1, places, 3))
        return self._columns(rows, {"component": component, **self._figures(rows, places)}, True)

    def by_observation(self, rows: Ints) -> Titled:
        """One row for each observation. Several values give columns like ``residual_x``."""
        if (self._observations.size[rows] == 1).all():
            return self._columns(rows, self._figures(rows, 0), False)
        x, y, z = (self._figures(rows, place, f"_{axis}") for place, axis in enumerate("xyz"))
        return self._columns(rows, x | y | z, True)

    def _figures(self, rows: Ints, places: Any, suffix: str = "") -> Titled:
        angular, columns = self._observations.angular[rows], {}
        for name in ("observed", "adjusted", "residual", "stdev_observed", "stdev_adjusted", "mdb"):
            values = getattr(self._observations, name)[rows, places]
            columns[name + suffix] = self._syntax.measures(values, angular, _METRES, _ANGLES)
        for name in ("redundancy", "standardized"):
            values = getattr(self._observations, name)[rows, places]
            columns[name + suffix] = self._syntax.numbers(values, _RATIOS)
        return columns

    def _columns(self, rows: Ints, figures: Titled, in_horizon: bool) -> Titled:
        """The figures, between the columns that name an observation and those that judge it."""
        result, observations, syntax = self._result, self._observations, self._syntax
        if in_horizon:
            neu = zip("neu", observations.residual_neu[rows].T, strict=True)
            figures |= {f"residual_{axis}": syntax.lengths(values) for axis, values in neu}
        ends = map(self._names.taken, from_backsight_to(result.observations.three_nodes(rows)))
        epoch = isinstance(result.frame, Geocentric) and result.frame.epoch
        dated = syntax.stated(len(rows), epoch=epoch)
        if epochs := result.network.epochs:
            dated = {"epoch": syntax.numbers(epochs.epoch + epochs.years[rows], _RATIOS)}
        return {
            "number": Fixed(rows + 1, 0),
            "kind": syntax.repeated(observations.kind[rows]),
            **dict(zip(("from", "bs", "to"), ends, strict=True)),
            **figures,
            "unit": syntax.texts([syntax.unit.in_tables, "deg"]).taken(observations.angular[rows]),
            "test": syntax.numbers(observations.test[rows], _RATIOS),
            "weight": syntax.numbers(observations.weight[rows], _RATIOS),
            **syntax.origins(result, rows),
            **dated,
            **syntax.stated(len(rows), warning=warning_of(result)),
        }
