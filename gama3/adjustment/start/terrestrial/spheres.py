"""Computes points from slope distances alone, by intersecting spheres about known points."""

from collections import deque
from itertools import combinations, islice

import numpy as np

from gama3._arrays import Floats, norm
from gama3.adjustment.start.origins import connected
from gama3.adjustment.start.sketch import HEIGHT, POSITION, Sketch
from gama3.adjustment.start.terrestrial.reduction import Reduction
from gama3.adjustment.start.terrestrial.system import System
from gama3.adjustment.start.terrestrial.tolerances import DECISIVE, LEAST, RELATIVE, loss
from gama3.model.kinds import SlopeDistance

_MOST_SPHERES = 12  # that judge a position: enough to outvote a wrong one, and a bound on the time
_MOST_TRIPLES = 20  # that are intersected: all triples of six spheres


def intersect_spheres(sketch: Sketch, reduction: Reduction, system: System) -> bool:
    """Fill in points of unknown height from slope distances. Returns whether there were any."""
    slope, complete = reduction[SlopeDistance], sketch.complete
    slope = slope.take(~sketch.known[slope.points, HEIGHT].all(axis=1))
    if not complete[slope.points].any():
        return False
    geodetic = sketch.geodetic()
    plan, heights = reduction.projection.forward(geodetic), geodetic[:, 2].copy()
    spheres: dict[int, dict[int, tuple[float, float, float]]] = {}
    columns = slope.points.tolist(), slope.dh.tolist(), slope.value, slope.stdev
    for (station, target), dh, length, stdev in zip(*columns, strict=True):
        spheres.setdefault(target, {}).setdefault(station, (-dh, length, stdev))
        spheres.setdefault(station, {}).setdefault(target, (dh, length, stdev))
    number = {point: index for index, point in enumerate(system.network.points.tolist())}
    has_height = sketch.known[:, HEIGHT].copy()
    queue = deque(sketch.survey.by_name(np.array(list(spheres))).tolist())
    queued, found = set(queue), []
    # The side of the fourth point is a free choice where only a level triangle was laid down.
    levelled = sketch.arbitrary[:, POSITION] & sketch.arbitrary[:, HEIGHT] & complete
    if levelled.any():
        levelled &= connected(sketch, HEIGHT)[1] == 3
    while queue:
        queued.remove(point := queue.popleft())
        others = [other for other in spheres[point] if complete[other]][:_MOST_SPHERES]
        placed = sketch.known[point, POSITION]
        if has_height[point] or len(others) < (1 if placed else 3):
            continue
        dh, length, stdev = np.array([spheres[point][other] for other in others]).T
        origin, scale = plan[point if placed else others[0]], reduction.scale[others].mean()
        level = (plan[others] - origin) / scale
        centres = np.column_stack([level.real, level.imag, heights[others] + dh])
        pairs = _above(centres, length) if placed else _crossings(centres, length)
        if not len(pairs):
            continue
        tolerance = 3 * stdev + RELATIVE / 10 * length + LEAST
        misfits = (norm(pairs[:, :, None] - centres) - length) / tolerance
        costs = np.log1p(misfits**2).sum(axis=2)
        best = costs.min(axis=1).argmin()
        pairs, costs = pairs[best], costs[best]
        z = origin + scale * (pairs[:, 0] + 1j * pairs[:, 1])
        if not placed and point in number:
            loci = system.loci(number[point])
            costs += [loss([locus.misfit(each) for locus in loci]) for each in z]
        side = int(costs.argmin())
        if abs(costs[0] - costs[1]) < DECISIVE and norm(pairs[0] - pairs[1]) > tolerance.max():
            if not levelled[others].all() or np.ptp(heights[others]) > LEAST:
                continue  # both mirror images fit
            side, levelled[others] = int(pairs[:, 2].argmax()), False
        plan[point], heights[point] = z[side], pairs[side, 2]
        complete[point] = has_height[point] = True
        found.append(point)
        later = [other for other in spheres[point] if not has_height[other] and other not in queued]
        queue += later
        queued.update(later)
    points = np.array(found, int)
    sketch.set_positions(points, reduction.projection.inverse(plan[points]))
    sketch.set_heights(points, heights[points])
    return bool(found)


def _above(centres: Floats, length: Floats) -> Floats:
    """For each sphere, the two points where it cuts the vertical of the origin."""
    rise = np.sqrt(np.maximum(length**2 - norm(centres[:, :2]) ** 2, 0))
    pairs = np.zeros((len(centres), 2, 3))
    pairs[..., 2] = centres[:, 2:] + rise[:, None] * [1, -1]
    return pairs


def _crossings(centres: Floats, length: Floats) -> Floats:
    """For some triples of spheres whose centres are not in line, the two points that they share."""
    triples = sorted(combinations(range(len(centres)), 3), key=max)
    first, second, third = np.array(list(islice(triples, _MOST_TRIPLES))).T
    a, b = centres[second] - centres[first], centres[third] - centres[first]
    normal = np.cross(a, b)
    area = norm(normal)
    sound = area > 1e-3 * norm(a) * norm(b)  # at a smaller sine the centres count as in line
    on_a = (length[first] ** 2 - length[second] ** 2 + norm(a) ** 2)[:, None] / 2
    on_b = (length[first] ** 2 - length[third] ** 2 + norm(b) ** 2)[:, None] / 2
    foot = np.cross(on_a * b - on_b * a, normal)[sound] / area[sound, None] ** 2
    lift = np.sqrt(np.maximum(length[first[sound]] ** 2 - norm(foot) ** 2, 0)) / area[sound]
    aside = lift[:, None] * normal[sound]
    middle = centres[first[sound]] + foot
    return np.stack([middle + aside, middle - aside], axis=1)
