"""Approximate coordinates that are observed themselves, or follow from adding up vectors."""

import numpy as np

from gama3._arrays import Floats, Ints, group_medians
from gama3.adjustment.start.differences import centres, spread
from gama3.adjustment.start.sketch import HEIGHT, Sketch
from gama3.geodesy.places import places
from gama3.model.kinds import Coordinates, Height, Latitude, Longitude, PlaneCoordinates, Vector

AGREEMENT = 0.25  # metres between estimates of a coordinate: less is noise, more a gross error


def observed_positions(sketch: Sketch) -> None:
    """Take over observed coordinates, latitudes and longitudes."""
    survey, count = sketch.survey, len(sketch.xyz)
    for table in survey.of(Coordinates):
        sketch.set_xyz(*_by_point(table.points[:, 0], table.value))
    for table in survey.of(PlaneCoordinates):
        points, plane = _by_point(table.points[:, 0], table.value)
        xyz = np.column_stack([plane, np.zeros(len(points))])
        sketch.set_positions(points, places(sketch.frame, xyz).geodetic[:, :2])
    if survey.of(Latitude) and survey.of(Longitude):
        position = np.full((count, 2), np.nan)
        for table in reversed(survey.of(Latitude, Longitude)):  # geodetic ones count last
            points, angles = _by_point(table.points[:, 0], np.radians(table.value), True)
            position[points, int(table.kind is Longitude)] = np.degrees(angles[:, 0])
        points = np.flatnonzero(~np.isnan(position).any(axis=1))
        sketch.set_positions(points, position[points])


def _by_point(points: Ints, values: Floats, angular: bool = False) -> tuple[Ints, Floats]:
    """The distinct points, each with the median of the values that were observed at it."""
    distinct, group = np.unique(points, return_inverse=True)
    return distinct, centres(group, values, len(distinct), 0.0, angular)


def observed_heights(sketch: Sketch) -> None:
    """Take over observed heights. The geoid must have been looked up, by ``fill_gaps``."""
    for table in sketch.survey.of(Height):
        heights = group_medians(table.points[:, 0], table.value[:, 0], len(sketch.xyz))
        points = np.flatnonzero(~np.isnan(heights) & ~sketch.known[:, HEIGHT])
        above_geoid = table.reference == "geoid"
        sketch.set_heights(points, heights[points] + above_geoid * sketch.geoid[points])
        sketch.above_geoid[points] &= above_geoid


def along_vectors(sketch: Sketch) -> None:
    """Carry coordinates along the vectors, from the points that have all three."""
    complete = sketch.complete
    for table in sketch.survey.of(Vector):
        if not complete.any() or complete[table.points].all():
            return
        (first, second), step = table.points.T, table.value
        if table.dh.any():  # antenna heights count along verticals, which need rough positions
            rough, part = spread(sketch.xyz, complete, first, second, step, np.inf)
            rough[part != 0] = sketch.xyz[complete.argmax()]
            up = places(sketch.frame, rough).normal.up
            step = step + table.dh[:, :1] * up[first] - table.dh[:, 1:] * up[second]
        xyz, part = spread(sketch.xyz, complete, first, second, step, AGREEMENT)
        points = np.flatnonzero((part == 0) & ~complete)
        sketch.set_xyz(points, xyz[points])
