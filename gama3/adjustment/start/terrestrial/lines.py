"""What distances, zenith angles and levelling say of the length and the rise of each line."""

from dataclasses import dataclass

import numpy as np

from gama3._arrays import Bools, Floats, Ints
from gama3.adjustment.start.differences import spread
from gama3.adjustment.start.direct import AGREEMENT
from gama3.adjustment.start.sketch import HEIGHT, POSITION, Sketch
from gama3.adjustment.start.terrestrial.reduction import BEARINGS, Flat, Reduction
from gama3.model.columns import Columns
from gama3.model.kinds import Distance, HeightDifference, SlopeDistance, ZenithAngle

_LEAST_SINE = 1e-3  # of a zenith angle that gives a rise from a length
_LEAST_COSINE = 0.02  # of one that gives a length from a rise
_ROUGH = 0.02  # the standard deviation of a slope distance taken as level, a metre


@dataclass(frozen=True)
class Lengths(Columns):
    """Horizontal lengths in metres."""

    points: Ints
    value: Floats
    stdev: Floats


def _keys(points: Ints) -> Ints:
    first, second = points.astype(np.int64).T
    keys: Ints = np.minimum(first, second) << 32 | np.maximum(first, second)
    return keys


def _middles(points: Ints, values: Floats) -> Ints:
    """For each line, in the order of their keys, the row with the median value."""
    keys = _keys(points)
    order = np.lexsort((values, keys))
    _, starts, sizes = np.unique(keys[order], return_index=True, return_counts=True)
    middles: Ints = order[starts + (sizes - 1) // 2]
    return middles


def _partners(points: Ints, others: Flat) -> tuple[Bools, Flat]:
    """Which lines are among the others, and for each of those the median one there."""
    rows = _middles(others.points, others.value)
    keys, wanted = _keys(others.points[rows]), _keys(points)
    found = np.isin(wanted, keys)
    return found, others.take(rows[np.searchsorted(keys, wanted[found])])


def _extended(lengths: Lengths, more: Lengths, placed: Bools) -> Lengths:
    """With the median length of each further line that has an end not placed."""
    if not len(more):
        return lengths
    new = ~np.isin(_keys(more.points), _keys(lengths.points))
    more = more.take(new & ~placed[more.points].all(axis=1))
    return lengths.joined([more.take(_middles(more.points, more.value))])


class Lines:
    """The lines of a reduced network."""

    def __init__(self, reduction: Reduction) -> None:
        self._reduction = reduction
        zenith, distance = reduction[ZenithAngle], reduction[Distance]
        paired, slope = _partners(zenith.points, reduction[SlopeDistance])
        shot, self._unpaired = zenith.take(paired), zenith.take(~paired)
        # The distance may have been measured from the other end, and at other heights.
        same_way = shot.points[:, 0] == slope.points[:, 0]
        gap = np.where(same_way, slope.raised, -slope.raised) - shot.raised
        sine, cosine = np.sin(shot.value), np.cos(shot.value)
        ray = np.sqrt(np.maximum(slope.value**2 - (gap * sine) ** 2, 0)) - gap * cosine
        stdev = np.hypot(slope.stdev, ray * cosine * shot.stdev)
        self._shots = shot.points, ray * cosine - shot.raised
        self._measured = Lengths(distance.points, distance.value, distance.stdev).joined(
            [Lengths(shot.points, np.abs(ray * sine), stdev)]
        )
        self._heights: Floats = np.zeros(0)
        self._part: Ints = np.zeros(0, int)

    def carry_heights(self, sketch: Sketch) -> None:
        """Fill in the heights that follow from levelling, vectors and zenith angles."""
        reduction, zenith = self._reduction, self._unpaired
        geodetic = sketch.geodetic()
        plan = reduction.chart.plot(geodetic)
        station, target = zenith.points.T
        level = np.abs(plan[target] - plan[station]) / reduction.scale_of(zenith.points)
        measured, distance = _partners(zenith.points, reduction[Distance])
        level[measured] = distance.value
        usable = measured | sketch.known[zenith.points, POSITION].all(axis=1)
        usable &= np.abs(np.sin(zenith.value)) > _LEAST_SINE
        sighted = level[usable] / np.tan(zenith.value[usable]) - zenith.raised[usable]
        levelled = reduction[HeightDifference]
        first, second = np.concatenate([levelled.points, self._shots[0], zenith.points[usable]]).T
        rise = np.concatenate([levelled.value, self._shots[1], sighted])[:, None]
        known = sketch.known[:, HEIGHT]
        heights, self._part = spread(
            geodetic[:, 2:], known, first, second, rise, AGREEMENT, precise=len(levelled)
        )
        self._heights = heights[:, 0]
        points = np.flatnonzero((self._part == 0) & ~known)
        sketch.set_heights(points, self._heights[points])

    def _rises(self, flat: Flat) -> tuple[Bools, Floats]:
        """Which sights have a known rise, and that from instrument to target."""
        station, target = flat.points.T
        rise = self._heights[target] - self._heights[station] + flat.raised
        return self._part[station] == self._part[target], rise

    def lengths(self, placed: Bools) -> tuple[Lengths, Lengths]:
        """The best length of each line that has an end not placed, after ``carry_heights``.

        The second table also takes unknown slopes for level, where angles support the ends.
        """
        slope, zenith = self._reduction[SlopeDistance], self._unpaired
        known, rise = self._rises(slope)
        level = np.sqrt(np.maximum(slope.value**2 - rise**2, 0))
        stdev = slope.stdev / np.maximum(level / np.maximum(slope.value, 1e-9), 1e-3)
        choices = [self._measured, Lengths(slope.points, level, stdev).take(known)]
        known, rise = self._rises(zenith)
        level, cosine = rise * np.tan(zenith.value), np.abs(np.cos(zenith.value))
        stdev = (np.abs(rise) * zenith.stdev / cosine + 0.01) / cosine
        known &= (cosine > _LEAST_COSINE) & (level > 0)
        choices.append(Lengths(zenith.points, level, stdev).take(known))
        exact = choices[0].take(slice(0))
        for choice in choices:
            exact = _extended(exact, choice, placed)
        return exact, _extended(exact, self._rough(placed), placed)

    def _rough(self, placed: Bools) -> Lengths:
        slope, heights = self._reduction[SlopeDistance], self._reduction.heights
        supported = placed.copy()
        for kind in (*BEARINGS, ZenithAngle):
            supported[self._reduction[kind].points] = True
        rise = np.nan_to_num(np.diff(heights[slope.points])[:, 0] + slope.raised)
        level = np.sqrt(np.maximum(slope.value**2 - rise**2, 0))
        lengths = Lengths(slope.points, level, _ROUGH * slope.value)
        return lengths.take(np.flatnonzero(supported[slope.points].all(axis=1)))
