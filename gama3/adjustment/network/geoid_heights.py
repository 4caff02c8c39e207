"""The height of the geoid at each point of a network, from the frame or from the points."""

import numpy as np

from gama3._arrays import Bools, Floats, Ints
from gama3._graph import donors
from gama3.geodesy.frames import Frame, Geocentric
from gama3.geodesy.places import cartesian
from gama3.model.points import FIXED, PointTable


class GeoidHeights:
    """What is known of the geoid at the points. ``nodes`` are the points of each observation."""

    def __init__(self, frame: Frame, points: PointTable, nodes: Ints) -> None:
        self._points = points
        self._model = frame.geoid if isinstance(frame, Geocentric) else None
        self.implied: Floats = np.full(len(points), np.nan)
        """Ellipsoidal height minus height above the geoid, where a point gives both."""
        both = np.flatnonzero(~np.isnan(points.height))
        if isinstance(frame, Geocentric) and len(both):
            from_xyz = frame.ellipsoid.xyz_to_blh(*points.xyz[both].T)[2]
            self.implied[both] = np.fmax(from_xyz, points.blh[both, 2]) - points.height[both]
        self.fixed_twice = np.flatnonzero(~np.isnan(self.implied) & (points.status[:, 2] == FIXED))
        """The points that are fixed in both kinds of height."""
        self.own: Floats = np.where(np.isnan(points.geoid), self.implied, points.geoid)
        """The geoid height that each point states or implies, else NaN."""
        self._nearest = _filled_from_neighbours(self.own, frame, points, nodes)

    def known_at(self, placed: Bools) -> Bools:
        """The points whose geoid height is known, if those that are ``placed`` have a position."""
        return ~np.isnan(self.own) | placed & (self._model is not None)

    def field(self, placed: Bools, geodetic: Floats) -> Floats:
        """Rows of geoid height, xi, eta and dl. The frame's geoid overrules what points state.

        A point that is fixed in both kinds of height keeps both, and so its own geoid height.
        """
        field = np.column_stack([self._nearest, self._points.deflection])
        if self._model is not None and placed.any():
            rows = np.flatnonzero(placed)
            found = self._model.at(self._points.id[rows].tolist(), *geodetic[rows, :2].T)
            field[rows, 0] = found[:, 0]
            if found[:, 1:].any():
                field[rows, 1:3], field[rows, 3] = found[:, 1:], 0
        field[self.fixed_twice, 0] = self.implied[self.fixed_twice]
        return field


def _filled_from_neighbours(own: Floats, frame: Frame, points: PointTable, nodes: Ints) -> Floats:
    """Geoid heights, where each point that has none takes that of the nearest that has one.

    Zero in its place would put a step of tens of metres between neighbours.
    """
    has = ~np.isnan(own)
    if has.all() or not has.any() or not isinstance(frame, Geocentric):
        return np.nan_to_num(own)
    from scipy.spatial import KDTree

    xyz = np.where(np.isnan(points.xyz), cartesian(frame, points.blh * [1, 1, 0]), points.xyz)
    geoid, placed = own.copy(), ~np.isnan(xyz).any(axis=1)
    if (has & placed).any():
        nearest = KDTree(xyz[has & placed]).query(xyz[placed & ~has])[1]
        geoid[placed & ~has] = geoid[has & placed][nearest]
    links = nodes[(nodes[:, 1:2] >= 0).any(axis=1), :2].reshape(-1, 2)
    donor = donors(~np.isnan(geoid), *links.T)
    return np.where(donor >= 0, geoid[donor], np.median(geoid[has]))
