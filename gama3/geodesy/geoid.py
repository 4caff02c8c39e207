"""Geoid models: the height of the geoid over the ellipsoid, and the deflection of the vertical."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from gama3._arrays import Bools, Floats, Ints, chunks, floats
from gama3.errors import InputError, listed
from gama3.units import arcsec

MOST_HEIGHT = 200.0  # metres: the geoid keeps within 110 m of GRS 80; the rest is for other datums
_MOST = np.array([MOST_HEIGHT, 300 * arcsec, 300 * arcsec])  # deflections reach 100" at Everest
_NO_DATA = -88.8888  # the mark of NOAA's grids, which outlives their conversion to other formats
_KILOMETRES = 111.2  # in a degree
_EDGE = 1e-6  # of a cell: the limits of a grid are stored with rounding errors


class Geoid:
    """A source of geoid heights. ``name`` is the file that it came from."""

    def __init__(self, name: str) -> None:
        self.name = name

    def __repr__(self) -> str:
        return f"<Geoid {self.name}>"

    def at(self, names: Sequence[str], latitude: ArrayLike, longitude: ArrayLike) -> Floats:
        """A row for each point: geoid height in metres, then ξ (north) and η (east) in degrees.

        Latitude and longitude are degrees. A source without deflections gives zeros for them.
        A point that the source does not cover is an ``InputError``.
        """
        latitudes, longitudes = (floats(x).reshape(-1) for x in (latitude, longitude))
        values = self._values(names, latitudes, longitudes)
        lacking = np.flatnonzero(~np.isfinite(values).all(axis=1))
        if len(lacking):
            first = int(lacking[0])
            raise InputError(
                f"there is no geoid height for {listed([names[row] for row in lacking.tolist()])}",
                self.name,
                hint=self._hint(names[first], latitudes[first], longitudes[first]),
            )
        return values

    def renamed(self, names: Mapping[str, str]) -> "Geoid":
        """The same geoid for a model whose points have new names, given by their old ones."""
        return self

    def _values(self, names: Sequence[str], latitude: Floats, longitude: Floats) -> Floats:
        """The rows that ``at`` returns, with NaN where there is no value."""
        raise NotImplementedError

    def _hint(self, name: str, latitude: float, longitude: float) -> str:
        """Why a point has no value, and what to do."""
        raise NotImplementedError


class GeoidTable(Geoid):
    """Geoid heights and deflections that were interpolated elsewhere, by the name of the point."""

    def __init__(self, name: str, names: Sequence[str], values: Floats) -> None:
        super().__init__(name)
        self._rows = {point: row for row, point in enumerate(names)}
        self._table = np.vstack([_plausible(values), np.full(3, np.nan)])

    def renamed(self, names: Mapping[str, str]) -> Geoid:
        new = {names[old]: row for old, row in self._rows.items() if old in names}
        kept = {name: row for name, row in self._rows.items() if name not in names}
        rows = self._rows | new | kept
        return type(self)(self.name, list(rows), self._table[list(rows.values())])

    def _values(self, names: Sequence[str], latitude: Floats, longitude: Floats) -> Floats:
        return self._table[[self._rows.get(name, -1) for name in names]]

    def _hint(self, name: str, latitude: float, longitude: float) -> str:
        if name in self._rows:
            return f"The line of {name} holds a value that no geoid has, or a mark for no data."
        return "Add a line for each of them to the table, or use a grid."


class Nodes(Protocol):
    """An array of rows, columns and values: the geoid height, and ξ and η if there are three."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    def __getitem__(self, place: tuple[Ints, Ints], /) -> Floats: ...


@dataclass(frozen=True)
class Grid:
    """A regular grid, from its first node on. A step is negative to the south or the west."""

    latitude: float
    longitude: float
    latitude_step: float
    longitude_step: float
    nodes: Nodes

    def interpolate(self, latitude: Floats, longitude: Floats) -> tuple[Bools, Floats]:
        """Which points lie in the grid, and their three values; NaN if a node is not sound.

        Heights alone are interpolated bilinearly, as in PROJ. With deflections it is done by cubic
        convolution (Keys, 1981), as in DynAdjust.
        """
        height, width, depth = self.nodes.shape
        turn = 360 / abs(self.longitude_step)
        reach = width + (abs(width - turn) < 0.01)  # the last cell of a global grid ends the circle
        row = (latitude - self.latitude) / self.latitude_step
        column = ((longitude - self.longitude) / self.longitude_step + _EDGE) % turn - _EDGE
        inside = (row >= -_EDGE) & (row <= height - 1 + _EDGE) & (column <= reach - 1 + _EDGE)
        stencil = _linear if depth == 1 else _cubic
        rows, row_weights = stencil(row[inside], height)
        columns, column_weights = stencil(column[inside], reach)
        around = _plausible(self.nodes[rows[:, :, None], columns[:, None, :] % width])
        weights = row_weights[:, :, None] * column_weights[:, None, :]
        used = ~np.isnan(around).any(axis=3) | (np.abs(weights) > _EDGE**2)
        around[~used] = 0
        values = np.zeros((len(rows), 3))
        values[:, :depth] = np.einsum("nij,nijk->nk", weights, around)
        heights = np.ma.array(around[..., 0], mask=~used)
        rise = (heights.max(axis=(1, 2)) - heights.min(axis=(1, 2))).filled(np.nan)
        values[rise > self._most_rise(rows.shape[1] - 1)] = np.nan
        return inside, values

    def _most_rise(self, cells: int) -> float:
        """Metres by which sound nodes differ across some cells; more betrays a filler such as 0.

        The steepest geoid slopes by 0.5 m in a kilometre, and none changes by 40 m in 150 km.
        """
        distance = cells * _KILOMETRES * float(np.hypot(self.latitude_step, self.longitude_step))
        return 1 + min(distance, 5 * float(np.sqrt(distance)))


def _plausible(values: Floats) -> Floats:
    """Geoid heights, with ξ and η if given, where absurd values have become NaN."""
    with np.errstate(invalid="ignore"):
        values = values.astype(float)
        values[~(np.abs(values) < _MOST[: values.shape[-1]])] = np.nan
        values[np.abs(values - _NO_DATA) < 5e-6] = np.nan  # rounded to single precision
    return values


def _linear(place: Floats, count: int) -> tuple[Ints, Floats]:
    """The two nodes about each place, and their weights."""
    cell = np.clip(np.floor(place), 0, count - 2).astype(int)
    return cell[:, None] + np.arange(2), np.column_stack([cell + 1 - place, place - cell])


def _cubic(place: Floats, count: int) -> tuple[Ints, Floats]:
    """The four nodes about each place, and their weights.

    As in DynAdjust, whose grids these are, the two cells next to an edge do not look past their
    outer node, and the edge where the nodes start comes first.
    """
    cell = np.clip(np.floor(place), 0, count - 2).astype(int)
    nodes = cell[:, None] + np.arange(-1, 3)
    near_start = cell < 2
    nodes[:, 0] += near_start
    nodes[:, 3] -= ~near_start & (cell >= count - 3)
    powers = (place - cell)[:, None] ** np.arange(4)
    weights = powers @ np.array([[0, 2, 0, 0], [-1, 0, 1, 0], [2, -5, 4, -1], [-1, 3, -3, 1]]) / 2
    return np.minimum(nodes, count - 1), weights


class GeoidGrids(Geoid):
    """A geoid that is interpolated in one grid or several. Where they overlap, the finest wins."""

    def __init__(self, name: str, grids: Sequence[Grid]) -> None:
        super().__init__(name)
        self._grids = sorted(grids, key=lambda grid: -abs(grid.latitude_step * grid.longitude_step))

    def _values(self, names: Sequence[str], latitude: Floats, longitude: Floats) -> Floats:
        values = np.full((len(latitude), 3), np.nan)
        for part in chunks(len(latitude), 1 << 16):
            for grid in self._grids:
                inside, found = grid.interpolate(latitude[part], longitude[part])
                values[part][inside] = found
        return values

    def _hint(self, name: str, latitude: float, longitude: float) -> str:
        place = np.array([latitude]), np.array([longitude])
        inside = any(grid.interpolate(*place)[0][0] for grid in self._grids)
        where = (
            "beside a node that has no data or an absurd value" if inside else "outside the grid"
        )
        return (
            f"{name} is at latitude {latitude:.5f}, longitude {longitude:.5f}, {where}. "
            "Check its position, or use a grid that covers it."
        )
