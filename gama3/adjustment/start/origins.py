"""First coordinates for connected parts that have none: free choices, marked as such."""

import numpy as np

from gama3._arrays import Bools, Ints
from gama3._graph import components
from gama3.adjustment.start.sketch import HEIGHT, POSITION, Sketch
from gama3.geodesy.frames import Local
from gama3.model.kinds import HeightDifference, SlopeDistance, Vector, ZenithAngle
from gama3.model.observation import Observation, traits


def connected(sketch: Sketch, component: int) -> tuple[Ints, Ints]:
    """The part of each point, as positions or heights connect them, and its known points."""
    known = sketch.known[:, component]
    part = components(len(known), *sketch.survey.links(component))
    return part, np.bincount(part[known], minlength=len(part))[part]


def _among(sketch: Sketch, *kinds: type[Observation]) -> Bools:
    """The points that observations of those kinds name."""
    named = np.zeros(len(sketch.xyz), bool)
    for table in sketch.survey.of(*kinds):
        named[table.points] = True
    return named


def _firsts(sketch: Sketch, part: Ints, *choices: Bools) -> Ints:
    """For each part, the first by name among the points of the first choice that has any."""
    points = np.concatenate([sketch.survey.by_name(np.flatnonzero(each)) for each in choices])
    firsts: Ints = points[np.unique(part[points], return_index=True)[1]]
    return firsts


def choose_origins(sketch: Sketch) -> None:
    """Start parts without a height at the project height, and local vectors at the origin."""
    vectors = _among(sketch, Vector)
    if isinstance(sketch.frame, Local) and (vectors & ~sketch.known[:, POSITION]).any():
        part, known = connected(sketch, POSITION)
        bare = vectors & (known == 0)
        points = _firsts(sketch, part, bare & sketch.known[:, HEIGHT], bare)
        sketch.set_positions(points, np.zeros((len(points), 2)))
        sketch.arbitrary[:, POSITION] |= np.isin(part, part[points])
    if not sketch.missing[:, HEIGHT].any():
        return
    part, known = connected(sketch, HEIGHT)
    levelled = _among(sketch, Vector, HeightDifference, ZenithAngle) & (known == 0)
    points = _firsts(sketch, part, levelled & vectors & sketch.known[:, POSITION], levelled)
    sketch.set_heights(points, sketch.geoid[points] + (sketch.network.project_height or 0))
    sketch.arbitrary[:, HEIGHT] |= np.isin(part, part[points])
    _level_triangles(sketch)


def _level_triangles(sketch: Sketch) -> None:
    """Slope distances alone leave a part free to tilt: lay its first triangle level."""
    tables = sketch.survey.of(SlopeDistance)
    if not tables:
        return
    others = {table.kind for table in sketch.survey.tables if traits(table.kind).roles > 1}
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
    for first in _firsts(sketch, part, free & given, free).tolist():
        for second in sorted(near[first], key=name):
            if thirds := near[first] & near[second]:
                real = sketch.known[first, HEIGHT] or sketch.network.project_height is not None
                height = sketch.geodetic(np.array([first]))[0, 2] * real
                corners = np.array([first, second, min(thirds, key=name)])
                sketch.set_heights(corners, np.full(3, height))
                tilted.append(part[first])
                break
    sketch.arbitrary[np.isin(part, tilted)] = True
