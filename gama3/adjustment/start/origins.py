"""Gives arbitrary first coordinates to free networks that have none, and marks them as such."""

import numpy as np

from gama3._arrays import Bools, Ints
from gama3._graph import components
from gama3.adjustment.start.sketch import HEIGHT, POSITION, Sketch
from gama3.geodesy.frames import Local
from gama3.model.kinds import HeightDifference, SlopeDistance, Vector, ZenithAngle
from gama3.model.observation import Observation


def connected(sketch: Sketch, component: int) -> tuple[Ints, Ints]:
    """For each point its connected part, by positions or heights, and how many there are known."""
    known = sketch.known[:, component]
    part = components(len(known), *sketch.survey.links(component))
    return part, np.bincount(part[known], minlength=len(part))[part]


def _among(sketch: Sketch, *kinds: type[Observation]) -> Bools:
    """Which points the observations of those kinds name."""
    named = np.zeros(len(sketch.xyz), bool)
    for table in sketch.survey.of(*kinds):
        named[table.points] = True
    return named


def _first_points(sketch: Sketch, part: Ints, *choices: Bools) -> Ints:
    """For each part, the first by name among the points of the first choice that has any."""
    points = np.concatenate([sketch.survey.by_name(np.flatnonzero(each)) for each in choices])
    return points[np.unique(part[points], return_index=True)[1]]


def choose_origins(sketch: Sketch) -> None:
    """Start parts without a height at the project height, and local vectors at the origin."""
    vectors = _among(sketch, Vector)
    if isinstance(sketch.frame, Local) and (vectors & ~sketch.known[:, POSITION]).any():
        part, known = connected(sketch, POSITION)
        free = vectors & (known == 0)
        points = _first_points(sketch, part, free & sketch.known[:, HEIGHT], free)
        sketch.set_positions(points, np.zeros((len(points), 2)))
        sketch.arbitrary[:, POSITION] |= np.isin(part, part[points])
    if not sketch.missing[:, HEIGHT].any():
        return
    part, known = connected(sketch, HEIGHT)
    levelled = _among(sketch, Vector, HeightDifference, ZenithAngle) & (known == 0)
    points = _first_points(sketch, part, levelled & vectors & sketch.known[:, POSITION], levelled)
    sketch.set_heights(points, sketch.geoid[points] + (sketch.network.project_height or 0))
    sketch.arbitrary[:, HEIGHT] |= np.isin(part, part[points])
    _level_triangles(sketch)


def _level_triangles(sketch: Sketch) -> None:
    """Lay the first triangle level in each part that slope distances alone leave free to tilt."""
    tables = sketch.survey.of(SlopeDistance)
    if not tables:
        return
    others = {table.kind for table in sketch.survey.tables if table.traits.roles > 1}
    given = sketch.known[:, POSITION] | sketch.known[:, HEIGHT]
    part = components(len(given), *sketch.survey.links())
    free = np.bincount(part, given)[part] <= 1
    free &= ~np.isin(part, part[_among(sketch, *(others - {SlopeDistance}))])
    if not isinstance(sketch.frame, Local):
        free &= np.isin(part, part[sketch.known[:, POSITION]])
    near: dict[int, set[int]] = {}
    for first, second in tables[0].points[free[tables[0].points[:, 0]]].tolist():
        near.setdefault(first, set()).add(second)
        near.setdefault(second, set()).add(first)
    free &= _among(sketch, SlopeDistance)
    name, tilted = sketch.network.names.__getitem__, []
    for first in _first_points(sketch, part, free & given, free).tolist():
        for second in sorted(near[first], key=name):
            if thirds := near[first] & near[second]:
                real = sketch.known[first, HEIGHT] or sketch.network.project_height is not None
                height = sketch.geodetic(np.array([first]))[0, 2] * real
                corners = np.array([first, second, min(thirds, key=name)])
                sketch.set_heights(corners, np.full(3, height))
                tilted.append(part[first])
                break
    sketch.arbitrary[np.isin(part, tilted)] = True
