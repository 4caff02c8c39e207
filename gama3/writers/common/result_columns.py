"""The columns of a result that CSV and GeoJSON share, ready to be written."""

from collections.abc import Callable, Iterable
from itertools import product
from typing import Any

import numpy as np

from gama3._arrays import Floats, Ints
from gama3.geodesy.frames import Geocentric, Local
from gama3.model.columns import Codes
from gama3.model.points import STATUSES
from gama3.results.record import Record
from gama3.writers.common.columns import Fixed, Piece, Text, Where

Titled = list[tuple[str, Piece]]
Escape = Callable[[Iterable[str]], Text]
"""Makes a column of users' texts in the syntax of a format. An empty text is a missing value."""

METRES, DEGREES, DEVIATIONS, RATIOS = 6, 11, 6, 4
"""Decimals. Coordinates keep a micrometre, so that writing and reading them changes nothing."""
NOT_CONVERGED = "NOT converged: do not use these coordinates"

_ANGLES = 9
_STATUSES = [
    words[0] if len(set(words)) == 1 else "/".join(words) for words in product(STATUSES, repeat=3)
]


def point_columns(result: Record, escape: Escape, missing: str) -> Titled:
    """The title and the cells of each column. ``missing`` stands for an undefined number."""
    points, frame = result.points, result.frame
    columns: Titled = [
        ("id", escape(points.id)),
        (
            "status",
            escape(_STATUSES).taken(points.codes @ [len(STATUSES) ** n for n in (2, 1, 0)]),
        ),
    ]

    def add(titles: str, values: Floats, decimals: int) -> None:
        for title, column in zip(titles.split(), values.reshape(len(points), -1).T, strict=True):
            columns.append((title, Fixed(column, decimals, missing)))

    def state(title: str, text: object) -> None:
        if text:
            columns.append((title, escape([str(text)]).taken(np.zeros(len(points), int))))

    add("x y z", points.xyz, METRES)
    if points.blh is not None:
        add("lat lon", points.blh[:, :2], DEGREES)
        add("h", points.blh[:, 2], METRES)
        if not np.isnan(points.height).all():
            add("orthometric_height", points.height, METRES)
            add("geoid", points.blh[:, 2] - points.height, METRES)
    grid = result.grid
    if grid and grid.stdev is not None and grid.ellipse is not None:
        add(" ".join(grid.axes), grid.coordinates, METRES)
        add(" ".join(f"s_{axis}" for axis in grid.axes), grid.stdev, DEVIATIONS)
        add("grid_a grid_b", grid.ellipse[:, :2], DEVIATIONS)
        add("grid_bearing", grid.ellipse[:, 2], 2)
    elif grid:
        for axis, values in zip(grid.axes, grid.coordinates.T, strict=True):
            add(f"crs_{axis}", values, DEGREES if axis in ("lat", "lon") else METRES)
    add("sn se su", points.stdev_neu, DEVIATIONS)
    add("ellipse_a ellipse_b", points.ellipse[:, :2], DEVIATIONS)
    add("ellipse_azimuth", points.ellipse[:, 2], 2)
    add("horizontal_95", points.horizontal_95, DEVIATIONS)
    add("vertical_95", points.vertical_95, DEVIATIONS)
    add("sx sy sz", points.stdev_xyz, DEVIATIONS)
    add("rxy rxz ryz", _correlations(points.covariance, points.stdev_xyz), 6)
    if isinstance(frame, Geocentric):
        state("ellipsoid", frame.ellipsoid.id)
        state("datum", frame.datum)
        state("epoch", frame.epoch)
    elif isinstance(frame, Local):
        state("axes", frame.axes)
        state("angles", frame.angles != "clockwise" and frame.angles)
    if grid:
        state("crs", grid.definition)
        state("crs_unit", grid.unit)
    state("warning", not result.summary.converged and NOT_CONVERGED)
    return columns


def _correlations(covariance: Floats, stdev: Floats) -> Floats:
    first, second = np.triu_indices(3, 1)
    scale = stdev[:, first] * stdev[:, second]
    correlations: Floats = covariance[:, first, second] / np.where(scale > 0, scale, np.nan)
    return np.clip(correlations, -1, 1)


class ObservationCells:
    """The columns of any run of observations."""

    def __init__(self, result: Record, escape: Escape, missing: str) -> None:
        self._observations, self._escape, self._missing = result.observations, escape, missing
        epoch = result.frame.epoch if isinstance(result.frame, Geocentric) else None
        self._stated = {"epoch": str(epoch)} if epoch else {}
        if not result.summary.converged:
            self._stated["warning"] = NOT_CONVERGED
        self._names = escape([*result.network.names, ""])

    def by_value(self, part: slice) -> Titled:
        """One row for each value."""
        observations = self._observations
        rows, places = np.nonzero(np.arange(3) < observations.size[part, None])
        rows += part.start
        components = np.where(observations.size[rows] > 1, places, 3)
        columns = [*self._heads(rows), ("component", Text([*"xyz", ""], components))]
        columns += self._figures(rows, places, "")
        neu = observations.residual_neu[rows]
        columns += [(f"residual_{c}", self._length(neu[:, n])) for n, c in enumerate("neu")]
        return columns + self._tails(rows)

    def by_observation(self, rows: Ints) -> Titled:
        """One row for each observation. Several values give columns like ``residual_x``."""
        observations = self._observations
        columns = self._heads(rows)
        if (observations.size[rows] == 1).all():
            return columns + self._figures(rows, 0, "") + self._tails(rows)
        for place, axis in enumerate("xyz"):
            columns += self._figures(rows, place, f"_{axis}")
        neu = observations.residual_neu[rows]
        columns += [(f"residual_{c}", self._length(neu[:, n])) for n, c in enumerate("neu")]
        return columns + self._tails(rows)

    def _heads(self, rows: Ints) -> Titled:
        nodes = self._observations.nodes[rows]
        nodes = np.pad(nodes, ((0, 0), (0, 3 - nodes.shape[1])), constant_values=-1)
        angle = nodes[:, 2] >= 0
        return [
            ("number", Fixed(rows + 1, 0)),
            ("kind", self._labels(self._observations.kind[rows])),
            ("from", self._names.taken(nodes[:, 0])),
            ("bs", self._names.taken(np.where(angle, nodes[:, 1], -1))),
            ("to", self._names.taken(np.where(angle, nodes[:, 2], nodes[:, 1]))),
        ]

    def _figures(self, rows: Ints, places: Any, suffix: str) -> Titled:
        observations = self._observations
        angular = observations.angular[rows]
        columns: Titled = []
        for name in ("observed", "adjusted", "residual", "stdev_observed", "stdev_adjusted", "mdb"):
            values = getattr(observations, name)[rows, places]
            cells: Piece = self._length(values)
            if angular.any():
                angles = Where(angular, Fixed(values, _ANGLES, self._missing))
                cells = Where(np.ones(len(rows), bool), angles, Where(~angular, cells))
            columns.append((name + suffix, cells))
        for name in ("redundancy", "standardized"):
            values = getattr(observations, name)[rows, places]
            columns.append((name + suffix, Fixed(values, RATIOS, self._missing)))
        return columns

    def _tails(self, rows: Ints) -> Titled:
        observations = self._observations
        lines = observations.line[rows]
        first = np.zeros(len(rows), int)
        return [
            ("unit", self._escape(["m", "deg"]).taken(observations.angular[rows])),
            ("test", Fixed(observations.test[rows], RATIOS, self._missing)),
            ("weight", Fixed(observations.weight[rows], RATIOS, self._missing)),
            ("excluded", self._labels(observations.excluded[rows])),
            ("extern", self._labels(observations.extern[rows])),
            ("file", self._labels(observations.file[rows])),
            ("line", Fixed(np.where(lines > 0, lines, np.nan), 0, self._missing)),
            *((title, self._escape([text]).taken(first)) for title, text in self._stated.items()),
        ]

    def _length(self, values: Floats) -> Piece:
        return Fixed(values, METRES, self._missing)

    def _labels(self, values: Any) -> Text:
        codes = Codes()
        index = codes.codes(values.tolist())
        return self._escape([text or "" for text in codes.items]).taken(index)
