"""Gets heights and horizontal distances from levelling, zenith angles and slope distances."""

from dataclasses import dataclass

import numpy as np

from gama3._arrays import Bools, Floats, Ints, middle_rows
from gama3._graph import edge_keys
from gama3.adjustment.start.differences import spread
from gama3.adjustment.start.direct import AGREEMENT
from gama3.adjustment.start.sketch import HEIGHT, POSITION, Sketch
from gama3.adjustment.start.terrestrial.reduction import BEARINGS, Reduced, Reduction
from gama3.model.columns import Columns
from gama3.model.kinds import Distance, HeightDifference, SlopeDistance, ZenithAngle

_LEAST_SINE = 1e-3  # of a zenith angle: a steeper sight gives no rise from a horizontal distance
_LEAST_COSINE = 0.02  # of a zenith angle: a flatter sight gives no horizontal distance from a rise
_ROUGH = 0.02  # relative error of a slope distance taken as level: that of a slope of 1 in 5


@dataclass(frozen=True)
class Lengths(Columns):
    """Horizontal distances in metres, with the two ends of each."""

    points: Ints
    value: Floats
    stdev: Floats


def _partners(points: Ints, others: Reduced) -> tuple[Bools, Reduced]:
    """Which lines the ``others`` observe too, and for each of those their median observation."""
    keys, wanted = edge_keys(*others.points.T), edge_keys(*points.T)
    rows = middle_rows(keys, others.value)[0]
    found = np.isin(wanted, keys)
    return found, others.take(rows[np.searchsorted(keys[rows], wanted[found])])


def _extended(lengths: Lengths, more: Lengths, placed: Bools) -> Lengths:
    """The lengths, and the median of ``more`` for each further line that has an end not placed."""
    new = ~np.isin(edge_keys(*more.points.T), edge_keys(*lengths.points.T))
    more = more.take(new & ~placed[more.points].all(axis=1))
    return lengths.joined([more.take(middle_rows(edge_keys(*more.points.T), more.value)[0])])


class Lines:
    """The rise and the length of each line. A zenith angle is paired with its slope distance."""

    def __init__(self, reduction: Reduction) -> None:
        self._reduction = reduction
        zenith, distance = reduction[ZenithAngle], reduction[Distance]
        paired, slope = _partners(zenith.points, reduction[SlopeDistance])
        polar, self._unpaired = zenith.take(paired), zenith.take(~paired)
        # The distance may have been measured from the other end, and at other heights.
        same_way = polar.points[:, 0] == slope.points[:, 0]
        gap = np.where(same_way, slope.dh, -slope.dh) - polar.dh
        sine, cosine = np.sin(polar.value), np.cos(polar.value)
        ray = np.sqrt(np.maximum(slope.value**2 - (gap * sine) ** 2, 0)) - gap * cosine
        stdev = np.hypot(slope.stdev, ray * cosine * polar.stdev)
        self._polar_rises = polar.points, ray * cosine - polar.dh
        self._measured = Lengths(distance.points, distance.value, distance.stdev).joined(
            [Lengths(polar.points, np.abs(ray * sine), stdev)]
        )
        self._heights: Floats = np.zeros(0)
        self._part: Ints = np.zeros(0, int)

    def carry_heights(self, sketch: Sketch) -> None:
        """Fill in the heights that follow from levelling, vectors and zenith angles."""
        reduction, zenith = self._reduction, self._unpaired
        geodetic = sketch.geodetic()
        plan = reduction.projection.forward(geodetic)
        station, target = zenith.points.T
        level = np.abs(plan[target] - plan[station]) / reduction.scale_of(zenith.points)
        measured, distance = _partners(zenith.points, reduction[Distance])
        level[measured] = distance.value
        usable = measured | sketch.known[zenith.points, POSITION].all(axis=1)
        usable &= np.abs(np.sin(zenith.value)) > _LEAST_SINE
        sighted = level[usable] / np.tan(zenith.value[usable]) - zenith.dh[usable]
        levelled = reduction[HeightDifference]
        ends = np.concatenate([levelled.points, self._polar_rises[0], zenith.points[usable]])
        rise = np.concatenate([levelled.value, self._polar_rises[1], sighted])[:, None]
        known = sketch.known[:, HEIGHT]
        heights, self._part = spread(
            geodetic[:, 2:], known, ends[:, 0], ends[:, 1], rise, AGREEMENT, precise=len(levelled)
        )
        self._heights = heights[:, 0]
        points = np.flatnonzero((self._part == 0) & ~known)
        sketch.set_heights(points, self._heights[points])

    def _rises(self, reduced: Reduced) -> tuple[Bools, Floats]:
        """Which sights have a known rise from instrument to target, and those rises."""
        station, target = reduced.points.T
        rise = self._heights[target] - self._heights[station] + reduced.dh
        return self._part[station] == self._part[target], rise

    def lengths(self, placed: Bools) -> tuple[Lengths, Lengths]:
        """The best length of each line that has an end not placed, after ``carry_heights``.

        The second table also takes unknown slopes as level, between ends that are placed or seen.
        """
        slope, zenith = self._reduction[SlopeDistance], self._unpaired
        known, rise = self._rises(slope)
        level = np.sqrt(np.maximum(slope.value**2 - rise**2, 0))
        stdev = slope.stdev / np.maximum(level / np.maximum(slope.value, 1e-9), 1e-3)
        exact = _extended(self._measured.take(slice(0)), self._measured, placed)
        exact = _extended(exact, Lengths(slope.points, level, stdev).take(known), placed)
        known, rise = self._rises(zenith)
        level, cosine = rise * np.tan(zenith.value), np.abs(np.cos(zenith.value))
        stdev = (np.abs(rise) * zenith.stdev / cosine + 0.01) / cosine
        known &= (cosine > _LEAST_COSINE) & (level > 0)
        exact = _extended(exact, Lengths(zenith.points, level, stdev).take(known), placed)
        return exact, _extended(exact, self._rough(placed), placed)

    def _rough(self, placed: Bools) -> Lengths:
        """The slope distances reduced by the heights of the last pass, or else taken as level."""
        slope, heights = self._reduction[SlopeDistance], self._reduction.heights
        supported = placed.copy()
        for kind in (*BEARINGS, ZenithAngle):
            supported[self._reduction[kind].points] = True
        rise = np.nan_to_num(np.diff(heights[slope.points])[:, 0] + slope.dh)
        level = np.sqrt(np.maximum(slope.value**2 - rise**2, 0))
        lengths = Lengths(slope.points, level, _ROUGH * slope.value)
        return lengths.take(np.flatnonzero(supported[slope.points].all(axis=1)))
