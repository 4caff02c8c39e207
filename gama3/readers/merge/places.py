"""Gives the positions of points in a form that can be compared, whichever way they are given."""

from dataclasses import dataclass

import numpy as np

from gama3._arrays import Floats, Ints, dot, norm
from gama3.geodesy.frames import Frame, Geocentric
from gama3.geodesy.places import cartesian, places
from gama3.model.columns import Columns
from gama3.model.points import PointTable

SAME_PLACE = 0.05
"""Metres within which two positions are taken for one mark."""

_SKEW = np.array([[0.4812, 0.6573, 0.5800], [0.8068, -0.5907, 0.0]])
"""Two unit vectors, at right angles, that no grid of marks is likely to be square to."""


@dataclass(frozen=True)
class Positions(Columns):
    """Given coordinates, with NaN for what is not given."""

    geodetic: Floats
    """Latitude, longitude and height, or their local counterparts, as ``Places.geodetic``."""
    foot: Floats
    """The point at height zero, in the axes of the frame."""
    height: Floats
    """The height above the geoid, where ``geodetic`` has no height."""

    def along(self) -> Floats:
        """A number to sort points by. It differs by no more than their horizontal distance."""
        sample = self.foot[~np.isnan(self.foot[:, 0])][::7] @ _SKEW.T
        wider = np.ptp(sample, axis=0).argmax() if len(sample) else 1  # one may be the vertical
        return dot(self.foot, _SKEW[wider])

    def horizontal(self, first: Ints | int, second: Ints | int) -> Floats:
        """Horizontal distances between rows, or NaN."""
        return norm(self.foot[first] - self.foot[second])

    def vertical(self, first: Ints | int, second: Ints | int) -> Floats:
        """Vertical distances between rows; zero where the heights are not of one kind."""
        own = self.geodetic[first, 2] - self.geodetic[second, 2]
        distance: Floats = np.abs(np.fmax(own, self.height[first] - self.height[second]))
        return np.nan_to_num(distance)

    def apart(self, first: Ints | int, second: Ints | int) -> Floats:
        """Distances between rows, or NaN."""
        distance: Floats = np.hypot(self.horizontal(first, second), self.vertical(first, second))
        return distance


def positions_of(points: PointTable, frame: Frame) -> Positions:
    """The positions of a table's points."""
    geodetic, height = np.array(points.blh), np.array(points.height)
    given = ~np.isnan(points.xyz[:, ::2])
    if isinstance(frame, Geocentric):  # the adjustment refuses the others, with a better message
        given &= (norm(points.xyz) > frame.ellipsoid.b / 2)[:, None]
    rows = np.flatnonzero(given.any(axis=1))
    found = places(frame, np.nan_to_num(points.xyz[rows])).geodetic
    geodetic[rows] = np.where(given[rows][:, [0, 0, 1]], found, np.nan)
    height[~np.isnan(geodetic[:, 2])] = np.nan
    if not isinstance(frame, Geocentric):
        geodetic[:, 2], height[:] = np.fmax(geodetic[:, 2], height), np.nan
    foot = np.full(geodetic.shape, np.nan)
    rows = np.flatnonzero(~np.isnan(geodetic[:, 0]))
    foot[rows] = cartesian(frame, np.nan_to_num(geodetic[rows]) * np.array([1, 1, 0]))
    return Positions(geodetic, foot, height)


def place_of(points: PointTable, row: int) -> str:
    """The file and line of a point, for a message."""
    parts = (points.source[row].file or "the input", points.line[row])
    return ":".join(str(part) for part in parts if part)
