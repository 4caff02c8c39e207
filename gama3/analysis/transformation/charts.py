"""The way from the coordinates of a set to the Cartesian axes of the fit, and back."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from gama3._arrays import Floats, Ints, norm
from gama3.analysis.point_set import PointSet
from gama3.geodesy import proj
from gama3.geodesy.frames import Local, neu_axes
from gama3.geodesy.horizon import wrapped

_ONE_PLACE = 0.05  # degrees: more than any two datums differ by
_HIGHEST = 2e4  # metres: no site lies higher or deeper
_STEP = 1e-4  # degrees of latitude, 11 m, over which the meridian's direction is taken


@dataclass(frozen=True, eq=False)
class Chart:
    """A set as the fit sees it. One on the Earth is geocentric, unless it has a ``projection``."""

    points: PointSet
    projection: str | None = None
    """PROJ's words for a transverse Mercator. It gives east and north, and leaves the height."""
    swapped: bool = False
    """Whether the first two axes then change places, to match the handedness of the other set."""

    @property
    def titles(self) -> tuple[str, ...]:
        """The names of the axes of the fit."""
        own = self.points.titles
        if self.points.ellipsoid:
            own = ("east", "north", "height") if self.projection else ("X", "Y", "Z")
        return tuple(own[axis] for axis in self._order)

    @property
    def right_handed(self) -> bool | None:
        """Whether the axes of the fit are, if that is known."""
        if self.points.ellipsoid:
            return not self.swapped
        if self.points.axes is None:
            return None
        return bool(np.linalg.det(neu_axes(Local(self.points.axes))) < 0) != self.swapped

    @cached_property
    def values(self) -> Floats:
        """All points of the set, in the axes of the fit."""
        return self.forward(self.points.coordinates)

    @property
    def _order(self) -> list[int]:
        return [1, 0, 2] if self.swapped else [0, 1, 2]

    def forward(self, coordinates: Floats) -> Floats:
        """Coordinates like those of the set, in the axes of the fit."""
        shape = self.points.ellipsoid
        if self.projection:
            blh = self.points.geodetic(coordinates)
            coordinates = np.column_stack([proj.run(self._projector, blh[:, :2]), blh[:, 2]])
        elif shape and self.points.geographic:
            coordinates = np.column_stack(shape.blh_to_xyz(*coordinates.T))
            coordinates[np.isnan(coordinates).any(axis=1)] = np.nan
        return coordinates[:, self._order]

    def backward(self, values: Floats) -> Floats:
        """The inverse of ``forward``."""
        values, shape = values[:, self._order], self.points.ellipsoid
        if shape and self.projection:
            angles = proj.run(self._projector, values[:, :2], direction="INVERSE")
            values = np.column_stack([angles, values[:, 2]])
            if not self.points.geographic:
                values = np.column_stack(shape.blh_to_xyz(*values.T))
        elif shape and self.points.geographic:
            values = np.column_stack(shape.xyz_to_blh(*values.T))
        return values

    def axes_at(self, points: PointSet) -> Floats:
        """The axes of the fit, as rows in those of the covariances of points in this system."""
        if not self.projection:
            return np.broadcast_to(np.eye(3)[self._order], (len(points.id), 3, 3))
        angles = points.geodetic(points.coordinates)[:, :2]
        step = np.where(angles[:, :1] > 0, -_STEP, _STEP)  # away from the pole
        ahead = proj.run(self._projector, angles + step * [1, 0])
        meridian = (ahead - proj.run(self._projector, angles)) / step
        meridian[np.isnan(meridian[:, 0])] = 0, 1
        sine, cosine = (meridian / norm(meridian)[:, None]).T[:, :, None]
        north, east, up = points.horizon.transpose(1, 0, 2)
        axes = np.stack([sine * north + cosine * east, cosine * north - sine * east, up], axis=1)
        return axes[:, self._order]

    @cached_property
    def axes(self) -> Floats:
        """``axes_at`` the points of the set itself."""
        return self.axes_at(self.points)

    @cached_property
    def _projector(self) -> Any:
        from pyproj import Transformer

        degrees = "+proj=axisswap +order=2,1 +step +proj=unitconvert +xy_in=deg +xy_out=rad"
        with proj.offline():
            return Transformer.from_pipeline(
                f"+proj=pipeline +step {degrees} +step {self.projection}"
            )


def on_planes(*sets: tuple[PointSet, Ints]) -> list[Chart]:
    """The charts for a fit in the plane. A set on the Earth is projected about some of its rows.

    The scale is true at their middle and their height, as that of a site grid is. Sets at one
    place share a projection, so that the parameters show how they differ.
    """
    charts, first = [], None
    for points, rows in sets:
        projection = None
        if points.ellipsoid:
            own = _middle(points.geodetic(points.coordinates[rows]))
            first = first if first and np.allclose(first[:2], own[:2], 0, _ONE_PLACE) else own
            latitude, longitude, height = first
            scale = 1 + height / points.ellipsoid.mean_radius(latitude)
            projection = f"+proj=tmerc +lat_0={latitude:z.6f} +lon_0={longitude:z.6f} "
            projection += f"+k_0={scale:.9f} {shape_of(points)}"
        charts.append(Chart(points, projection))
    return charts


def _middle(blh: Floats) -> tuple[float, float, float]:
    """Medians, so that a mistyped point does not carry the projection away."""
    latitude, longitude, height = blh.T
    near = np.sort(longitude)[len(longitude) // 2]
    meridian = wrapped(near + np.median(wrapped(longitude - near)))
    level = 0.0 if np.isnan(height).all() else np.clip(np.nanmedian(height), -_HIGHEST, _HIGHEST)
    return float(np.median(latitude)), float(meridian), float(level)


def shape_of(points: PointSet) -> str:
    """PROJ's words for the ellipsoid of a set."""
    assert points.ellipsoid is not None
    return f"+a={points.ellipsoid.a:.13g} +b={points.ellipsoid.b:.13g}"
