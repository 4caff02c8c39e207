"""The points of a result in a user's reference system, computed once for all writers."""

from dataclasses import dataclass
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

import numpy as np

from gama3._arrays import Floats
from gama3.errors import InputError
from gama3.geodesy.crs import ReferenceSystem
from gama3.geodesy.frames import Geocentric

if TYPE_CHECKING:
    from gama3.results.result import Result


@dataclass(frozen=True)
class Grid:
    """One row for each of ``result.points``, with NaN for what a point does not have."""

    name: str
    """Like ``GDA2020 / MGA zone 55 (EPSG:7855)``."""
    definition: str
    """As the user gave it."""
    transformation: str
    axes: tuple[str, ...]
    """``easting, northing`` or ``westing, southing``; else ``lat, lon, h`` or ``x, y, z``."""
    unit: str
    coordinates: Floats
    """A column for each of ``axes``."""
    stdev: Floats | None
    """Along the two axes of a projected system, in its unit. None for other systems."""
    ellipse: Floats | None
    """a and b in that unit, and the bearing of a in degrees from grid north."""


_GRIDS: "WeakKeyDictionary[Result, dict[str, Grid]]" = WeakKeyDictionary()


def in_grid(result: "Result", crs: str) -> Grid:
    """The points in a CRS. The first call adds its warnings and its note to those of the result."""
    grids = _GRIDS.setdefault(result, {})
    if crs not in grids:
        grids[crs] = _computed(result, str(crs))
    return grids[crs]


def _computed(result: "Result", crs: str) -> Grid:
    frame, points = result.frame, result.points
    if not isinstance(frame, Geocentric):
        hint = (
            "If x, y and z are in that grid, title their columns easting, northing and elevation."
        )
        raise InputError(f"a network in a local frame cannot be given in {crs}", hint=hint)
    system = ReferenceSystem(crs, frame.ellipsoid, frame.datum, frame.epoch)
    xyz = np.where(points._known[:, :1], points._xyz, np.nan)
    coordinates = system.from_geocentric(xyz, points.id)
    coordinates[~points._known[:, 1], 0 if system.axes[0] == "x" else 2 :] = np.nan
    axes, stdev, ellipse = system.axes, None, None
    if system.projected:
        stdev, *shape = system.precision(xyz, points.covariance_neu)
        axes, coordinates, ellipse = axes[:2], coordinates[:, :2], np.column_stack(shape)
    said = result.warnings  # a table of control in the same system has had them already
    said += [new for new in system.warnings if not any(old.endswith(new) for old in said)]
    result.notes.append(f"Coordinates in {system.name} are by: {system.transformation}.")
    return Grid(
        system.name, system.definition, system.transformation, axes, system.unit,
        coordinates, stdev, ellipse,
    )  # fmt: skip
