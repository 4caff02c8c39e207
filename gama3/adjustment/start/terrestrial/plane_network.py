"""The horizontal observations, arranged for looking up one point at a time."""

from itertools import pairwise

import numpy as np

from gama3._arrays import Bools, Floats, Ints
from gama3.adjustment.start.differences import spread
from gama3.adjustment.start.sketch import Survey
from gama3.adjustment.start.terrestrial.lines import Lengths
from gama3.adjustment.start.terrestrial.reduction import Flat, Reduction
from gama3.model.kinds import Angle, Azimuth, Direction

_AGREEMENT = 1e-3  # radians within which repeated readings are averaged


class Figure:
    """Points are numbered here in the order of their names; ``points`` has their rows.

    A fan is all the directions, angles and azimuths at one station that share targets, as unit
    numbers with one unknown rotation. That of an ``aligned`` fan is observed to be none.
    """

    def __init__(self, survey: Survey, reduction: Reduction, lengths: Lengths, sure: Bools) -> None:
        """``sure`` marks the stations where north is known well enough to use azimuths."""
        azimuth = reduction[Azimuth].take(sure[reduction[Azimuth].points[:, 0]])
        arms, reading, part, stdev = _fans(reduction[Direction], reduction[Angle], azimuth)
        self.points = survey.by_name(np.union1d(arms, lengths.points))
        count = len(self.points)
        number = np.zeros(len(sure), np.int64)
        number[self.points] = np.arange(count)

        station, target = number[arms].T
        order = np.lexsort((target, station))
        station, target, reading, part = station[order], target[order], reading[order], part[order]
        _, leaders, fan = np.unique(station << 32 | part, return_index=True, return_inverse=True)
        leaders, fan = np.unique(leaders[fan], return_inverse=True)
        self.station: list[int] = station[leaders].tolist()
        self.aligned: list[bool] = (part[leaders] == 0).tolist()
        self.stdev: list[float] = (np.bincount(fan, stdev[order]) / np.bincount(fan)).tolist()
        self.sights: list[dict[int, complex]] = [{} for _ in self.station]
        self.fans: list[list[int]] = [[] for _ in range(count)]
        """Those at each point."""
        self.seen: list[list[int]] = [[] for _ in range(count)]
        """The fans in which each point is a target."""
        units = np.exp(1j * reading).tolist()
        for each, point, unit in zip(fan.tolist(), target.tolist(), units, strict=True):
            self.sights[each][point] = unit
            self.seen[point].append(each)
        for each, point in enumerate(self.station):
            self.fans[point].append(each)

        self.lengths: list[dict[int, tuple[float, float]]] = [{} for _ in range(count)]
        """From each point to others, on the chart, with standard deviations."""
        ends = np.sort(number[lengths.points], axis=1)
        order = np.lexsort(ends.T)
        metres = (lengths.value * reduction.scale_of(lengths.points))[order].tolist()
        pairs = zip(metres, lengths.stdev[order].tolist(), strict=True)
        for point, other, pair in zip(*ends[order].T.tolist(), pairs, strict=True):
            self.lengths[point][other] = self.lengths[other][point] = pair

        first, second = np.concatenate([number[arms], ends]).T
        keys = np.union1d(first << 32 | second, second << 32 | first)
        others = (keys & 0xFFFFFFFF).tolist()
        bounds = np.searchsorted(keys >> 32, np.arange(count + 1)).tolist()
        self.neighbours = [others[start:stop] for start, stop in pairwise(bounds)]
        """The points with which each shares a sight or a length."""


def _fans(direction: Flat, angle: Flat, azimuth: Flat) -> tuple[Ints, Floats, Ints, Floats]:
    """Each pair of station and target, with its reading, its part and its standard deviation."""
    pairs = [direction.points, azimuth.points, angle.points[:, ::2], angle.points[:, :2]]
    station, target = np.concatenate(pairs).astype(np.int64).T
    keys, arm = np.unique(station << 32 | target, return_inverse=True)
    north = len(keys)  # the nodes are the arms, north, and the zero of each set
    steps = len(direction) + len(azimuth) + len(angle)
    first = np.concatenate([north + 1 + direction.set, np.full(len(azimuth), north), arm[steps:]])
    step = np.concatenate([direction.value, azimuth.value, angle.value])[:, None]
    known = np.arange(first.max(initial=north) + 1) == north
    reading, part = spread(
        np.zeros((len(known), 1)), known, first, arm[:steps], step, _AGREEMENT, angular=True
    )
    stdev = np.full(north, np.inf)
    np.minimum.at(stdev, arm, np.concatenate([direction.stdev, azimuth.stdev, *[angle.stdev] * 2]))
    return np.column_stack([keys >> 32, keys & 0xFFFFFFFF]), reading[:north, 0], part[:north], stdev
