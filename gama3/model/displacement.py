"""Moves points, in whichever form their coordinates are given."""

from dataclasses import replace

import numpy as np

from gama3._arrays import Floats, dot
from gama3.geodesy.frames import Frame
from gama3.geodesy.places import Places, cartesian, places
from gama3.model.points import PointTable


def rough_places(points: PointTable, frame: Frame) -> Places:
    """The points as they are given, with zero for any coordinate that is not."""
    by_blh = cartesian(frame, np.nan_to_num(points.blh))
    return places(frame, np.where(np.isnan(points.xyz), by_blh, points.xyz))


def displaced(points: PointTable, frame: Frame, shift: Floats) -> PointTable:
    """The points after shifts along x, y and z, in metres."""
    if not len(rows := np.flatnonzero(shift.any(axis=1))):
        return points
    blh, height = points.blh.copy(), points.height.copy()
    before = rough_places(points.take(rows), frame)
    blh[rows] += places(frame, before.xyz + shift[rows]).geodetic - before.geodetic
    height[rows] += dot(before.normal.up, shift[rows])
    return replace(points, xyz=points.xyz + shift, blh=blh, height=height)
