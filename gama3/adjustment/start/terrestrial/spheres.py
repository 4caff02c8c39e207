"""Points that slope distances alone determine: intersections of spheres."""

from collections import deque
from itertools import combinations, islice

import numpy as np

from gama3._arrays import Floats, norm
from gama3.adjustment.start.origins import connected
from gama3.adjustment.start.sketch import HEIGHT, POSITION, Sketch
from gama3.adjustment.start.terrestrial.intersection import DECISIVE, cost_of
from gama3.adjustment.start.terrestrial.loci import LEAST_SLACK, RELATIVE_SLACK
from gama3.adjustment.start.terrestrial.reduction import Reduction
from gama3.adjustment.start.terrestrial.system import Layout
from gama3.model.kinds import SlopeDistance

_MOST_SPHERES = 12
_MOST_TRIPLES = 20


def intersect_spheres(sketch: Sketch, reduction: Reduction, layout: Layout) -> bool:
    """Fill in points of unknown height from slope distances. Returns whether there were any."""
    slope, whole = reduction[SlopeDistance], sketch.whole
    slope = slope.take(~sketch.known[slope.points, HEIGHT].all(axis=1))
    if not whole[slope.points].any():
        return False
    geodetic = sketch.geodetic()
    plan, heights = reduction.chart.plot(geodetic), geodetic[:, 2].copy()
    spheres: dict[int, dict[int, tuple[float, float, float]]] = {}
    columns = slope.points.tolist(), slope.raised.tolist(), slope.value, slope.stdev
    for (station, target), raised, length, stdev in zip(*columns, strict=True):
        spheres.setdefault(target, {}).setdefault(station, (-raised, length, stdev))
        spheres.setdefault(station, {}).setdefault(target, (raised, length, stdev))
    number = {point: index for index, point in enumerate(layout.figure.points.tolist())}
    has_height = sketch.known[:, HEIGHT].copy()
    queue = deque(sketch.survey.by_name(np.array(list(spheres))).tolist())
    queued, found = set(queue), []
    # The side of the fourth point is a free choice where only a level triangle was laid down.
    seeded = sketch.arbitrary[:, POSITION] & sketch.arbitrary[:, HEIGHT] & whole
    if seeded.any():
        seeded &= connected(sketch, HEIGHT)[1] == 3
    while queue:
        queued.remove(point := queue.popleft())
        others = [other for other in spheres[point] if whole[other]][:_MOST_SPHERES]
        placed = sketch.known[point, POSITION]
        if has_height[point] or len(others) < (1 if placed else 3):
            continue
        raised, length, stdev = np.array([spheres[point][other] for other in others]).T
        origin, scale = plan[point if placed else others[0]], reduction.scale[others].mean()
        level = (plan[others] - origin) / scale
        centres = np.column_stack([level.real, level.imag, heights[others] + raised])
        twins = _above(centres, length) if placed else _crossings(centres, length)
        if not len(twins):
            continue
        slack = 3 * stdev + RELATIVE_SLACK / 10 * length + LEAST_SLACK
        costs = np.log1p(((norm(twins[:, :, None] - centres) - length) / slack) ** 2).sum(axis=2)
        best = costs.min(axis=1).argmin()
        twins, costs = twins[best], costs[best]
        z = origin + scale * (twins[:, 0] + 1j * twins[:, 1])
        if not placed and point in number:
            loci = layout.loci(number[point])
            costs += [cost_of([locus.misfit(each) for locus in loci]) for each in z]
        side = int(costs.argmin())
        if abs(costs[0] - costs[1]) < DECISIVE and norm(twins[0] - twins[1]) > slack.max():
            if not seeded[others].all() or np.ptp(heights[others]) > LEAST_SLACK:
                continue
            side, seeded[others] = int(twins[:, 2].argmax()), False
        plan[point], heights[point] = z[side], twins[side, 2]
        whole[point] = has_height[point] = True
        found.append(point)
        woken = [other for other in spheres[point] if not has_height[other] and other not in queued]
        queue += woken
        queued.update(woken)
    points = np.array(found, int)
    sketch.set_positions(points, reduction.chart.position(plan[points]))
    sketch.set_heights(points, heights[points])
    return bool(found)


def _above(centres: Floats, length: Floats) -> Floats:
    """For each sphere, the two points where it cuts the vertical of the origin."""
    rise = np.sqrt(np.maximum(length**2 - norm(centres[:, :2]) ** 2, 0))
    twins = np.zeros((len(centres), 2, 3))
    twins[..., 2] = centres[:, 2:] + rise[:, None] * [1, -1]
    return twins


def _crossings(centres: Floats, length: Floats) -> Floats:
    """For some triples of spheres, the two points that they share."""
    triples = sorted(combinations(range(len(centres)), 3), key=max)
    first, second, third = np.array(list(islice(triples, _MOST_TRIPLES))).T
    a, b = centres[second] - centres[first], centres[third] - centres[first]
    normal = np.cross(a, b)
    area = norm(normal)
    sound = area > 1e-3 * norm(a) * norm(b)
    on_a = (length[first] ** 2 - length[second] ** 2 + norm(a) ** 2)[:, None] / 2
    on_b = (length[first] ** 2 - length[third] ** 2 + norm(b) ** 2)[:, None] / 2
    foot = np.cross(on_a * b - on_b * a, normal)[sound] / area[sound, None] ** 2
    lift = np.sqrt(np.maximum(length[first[sound]] ** 2 - norm(foot) ** 2, 0)) / area[sound]
    aside = lift[:, None] * normal[sound]
    middle = centres[first[sound]] + foot
    return np.stack([middle + aside, middle - aside], axis=1)
