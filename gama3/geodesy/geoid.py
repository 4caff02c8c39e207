"""Geoid models: the height of the geoid over the ellipsoid, and the deflection of the vertical."""

import os
from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gama3._arrays import Bools, Floats, Ints, chunks, floats
from gama3.errors import InputError, listed
from gama3.geodesy.proj import offline, run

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
        """As ``at``, with NaN where there is no value."""
        raise NotImplementedError

    def _hint(self, name: str, latitude: float, longitude: float) -> str:
        return (
            f"{name} is at latitude {latitude:.5f}, longitude {longitude:.5f}, outside the grid. "
            "Check its position, or use a grid that covers it."
        )


class GeoidTable(Geoid):
    """Values that were interpolated elsewhere, by the name of the point."""

    def __init__(self, name: str, names: Sequence[str], values: Floats) -> None:
        super().__init__(name)
        self._rows = {point: row for row, point in enumerate(names)}
        self._table = np.vstack([values, np.full(3, np.nan)])

    def renamed(self, names: Mapping[str, str]) -> Geoid:
        other = copy(self)
        new = {names[old]: row for old, row in self._rows.items() if old in names}
        kept = {name: row for name, row in self._rows.items() if name not in names}
        other._rows = self._rows | new | kept
        return other

    def _values(self, names: Sequence[str], latitude: Floats, longitude: Floats) -> Floats:
        return self._table[[self._rows.get(name, -1) for name in names]]

    def _hint(self, name: str, latitude: float, longitude: float) -> str:
        return "Add a line for each of them to the table, or use a grid."


class ProjGeoid(Geoid):
    """A GeoTIFF or GTX grid, which PROJ interpolates bilinearly."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self._path = os.path.abspath(name)
        self._values([], np.zeros(1), np.zeros(1))  # to learn now whether PROJ can open it

    def _values(self, names: Sequence[str], latitude: Floats, longitude: Floats) -> Floats:
        from pyproj import Transformer
        from pyproj.exceptions import ProjError

        values = np.zeros((len(latitude), 3))
        quoted = self._path.replace('"', '""')
        try:
            with offline():
                shift = Transformer.from_pipeline(
                    f'+proj=vgridshift +grids="{quoted}" +multiplier=1'
                )
                places = np.column_stack([longitude, latitude, np.zeros(len(latitude))])
                values[:, 0] = run(shift, places)[:, 2]
        except ProjError:
            hint = "PROJ cannot open a path that has a comma." if "," in self._path else None
            raise InputError("this is not a geoid grid, or damaged", self.name, hint=hint) from None
        return values


@dataclass(frozen=True)
class Grid:
    """Nodes from south to north and from east to west, each with the three values of a geoid."""

    south: float
    east: float
    latitude_step: float
    longitude_step: float
    nodes: Floats

    def interpolate(self, latitude: Floats, longitude: Floats) -> tuple[Bools, Floats]:
        """Which points lie in the grid, and their values by cubic convolution (Keys, 1981)."""
        margin = _EDGE * self.longitude_step
        row = (latitude - self.south) / self.latitude_step
        column = ((self.east - longitude + margin) % 360 - margin) / self.longitude_step
        height, width = self.nodes.shape[:2]
        inside = (row >= -_EDGE) & (row <= height - 1 + _EDGE) & (column <= width - 1 + _EDGE)
        rows, row_weights = _stencil(row[inside], height)
        columns, column_weights = _stencil(column[inside], width)
        around = self.nodes[rows[:, :, None], columns[:, None, :]]
        return inside, np.einsum("ni,nj,nijk->nk", row_weights, column_weights, around)


def _stencil(place: Floats, count: int) -> tuple[Ints, Floats]:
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
    """Grids with deflections, interpolated bicubically as in DynAdjust. The finest one wins."""

    def __init__(self, name: str, grids: Sequence[Grid]) -> None:
        super().__init__(name)
        self._grids = sorted(grids, key=lambda grid: -grid.latitude_step * grid.longitude_step)

    def _values(self, names: Sequence[str], latitude: Floats, longitude: Floats) -> Floats:
        values = np.full((len(latitude), 3), np.nan)
        for part in chunks(len(latitude), 1 << 16):
            for grid in self._grids:
                inside, found = grid.interpolate(latitude[part], longitude[part])
                values[part][inside] = found
        return values
