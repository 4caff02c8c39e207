"""The horizontal observations, arranged for looking up one point at a time."""

from itertools import pairwise

import numpy as np

from gama3._arrays import Bools, Floats, Ints
from gama3.adjustment.start.differences import spread
from gama3.adjustment.start.sketch import Survey
from gama3.adjustment.start.terrestrial.lines import Lengths
from gama3.adjustment.start.terrestrial.reduction import Reduced, Reduction
from gama3.model.kinds import Angle, Azimuth, Direction

_AGREEMENT = 1e-3  # radians between repeated readings: less is noise, more a gross error


class PlaneNetwork:
    """Directions and distances between points that are numbered in the order of their names.

    A bundle is all the directions, angles and azimuths at one station that share targets, merged
    into one set of directions. Its orientation is unknown, unless it counts ``from_north``.
    """

    def __init__(
        self, survey: Survey, reduction: Reduction, lengths: Lengths, north_known: Bools
    ) -> None:
        self.projection = reduction.projection
        azimuth = reduction[Azimuth].take(north_known[reduction[Azimuth].points[:, 0]])
        sights, reading, part, stdev = _bundles(reduction, azimuth)
        self.points = survey.by_name(np.union1d(sights, lengths.points))
        """The row of each point in the whole network."""
        count = len(self.points)
        number = np.zeros(len(north_known), np.int64)
        number[self.points] = np.arange(count)

        station, target = number[sights].T
        order = np.lexsort((target, station))
        station, target, reading, part = station[order], target[order], reading[order], part[order]
        _, leaders, bundle = np.unique(station << 32 | part, return_index=True, return_inverse=True)
        leaders, bundle = np.unique(leaders[bundle], return_inverse=True)
        self.station: list[int] = station[leaders].tolist()
        self.from_north: list[bool] = (part[leaders] == 0).tolist()
        self.stdev: list[float] = (np.bincount(bundle, stdev[order]) / np.bincount(bundle)).tolist()
        self.sights: list[dict[int, complex]] = [{} for _ in self.station]
        """For each bundle, the direction to each of its targets."""
        self.bundles: list[list[int]] = [[] for _ in range(count)]
        """The bundles of which each point is the station."""
        self.seen: list[list[int]] = [[] for _ in range(count)]
        """The bundles in which each point is a target."""
        units = np.exp(1j * reading).tolist()
        for each, point, unit in zip(bundle.tolist(), target.tolist(), units, strict=True):
            self.sights[each][point] = unit
            self.seen[point].append(each)
        for each, point in enumerate(self.station):
            self.bundles[point].append(each)

        self.lengths: list[dict[int, tuple[float, float]]] = [{} for _ in range(count)]
        """The distances in the plane from each point to others, with standard deviations."""
        ends = np.sort(number[lengths.points], axis=1)
        order = np.lexsort(ends.T)
        metres = (lengths.value * reduction.scale_of(lengths.points))[order].tolist()
        pairs = zip(metres, lengths.stdev[order].tolist(), strict=True)
        for point, other, pair in zip(*ends[order].T.tolist(), pairs, strict=True):
            self.lengths[point][other] = self.lengths[other][point] = pair

        first, second = np.concatenate([number[sights], ends]).T
        keys = np.union1d(first << 32 | second, second << 32 | first)
        others = (keys & 0xFFFFFFFF).tolist()
        bounds = np.searchsorted(keys >> 32, np.arange(count + 1)).tolist()
        self.neighbours = [others[start:stop] for start, stop in pairwise(bounds)]
        """The points with which each shares a sight or a length."""


def _bundles(reduction: Reduction, azimuth: Reduced) -> tuple[Ints, Floats, Ints, Floats]:
    """Each pair of station and target, with its reading, its part and its standard deviation."""
    direction, angle = reduction[Direction], reduction[Angle]
    pairs = [direction.points, azimuth.points, angle.points[:, ::2], angle.points[:, :2]]
    station, target = np.concatenate(pairs).astype(np.int64).T
    keys, sight = np.unique(station << 32 | target, return_inverse=True)
    north = len(keys)  # the nodes are the sights, north, and the zero of each set
    steps = len(direction) + len(azimuth) + len(angle)
    first = np.concatenate([north + 1 + direction.set, np.full(len(azimuth), north), sight[steps:]])
    step = np.concatenate([direction.value, azimuth.value, angle.value])[:, None]
    known = np.arange(first.max(initial=north) + 1) == north
    reading, part = spread(
        np.zeros((len(known), 1)), known, first, sight[:steps], step, _AGREEMENT, angular=True
    )
    best = np.full(north, np.inf)
    np.minimum.at(best, sight, np.concatenate([direction.stdev, azimuth.stdev, *[angle.stdev] * 2]))
    return np.column_stack([keys >> 32, keys & 0xFFFFFFFF]), reading[:north, 0], part[:north], best
