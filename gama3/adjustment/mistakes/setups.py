"""Which observations were made from one set-up, and which of those to one target."""

from dataclasses import dataclass

import numpy as np

from gama3._arrays import Bools, Floats, Ints, numbered, runs
from gama3._graph import components
from gama3.adjustment.network.network import Network
from gama3.model.kinds import Vector, ZenithAngle
from gama3.model.occupations import occupations
from gama3.model.table import Table

DIRECTION, ZENITH, DISTANCE = range(3)
"""The three readings of a sight. Angles and azimuths count as directions."""


@dataclass(frozen=True, eq=False)
class Ends:
    """Ends of observations, each with the number of the group that it belongs to."""

    observation: Ints
    role: Ints
    group: Ints


def _reading(table: Table) -> int:
    if not table.traits.curved:
        return -1
    return ZENITH if table.kind is ZenithAngle else DIRECTION if table.traits.angular else DISTANCE


class SetUps:
    """The set-ups of a network, for all its observations.

    A set-up of an instrument is a station with one instrument height. So a station that was
    occupied twice at the same height counts once, and is never taken for a check on itself.
    """

    def __init__(self, network: Network) -> None:
        self.network = network
        self.reading: Ints = np.array([*map(_reading, network.tables)], np.int8)[network.table_of]
        """For each observation ``DIRECTION``, ``ZENITH`` or ``DISTANCE``; -1 if it is no sight."""
        sighted = np.flatnonzero(self.reading >= 0)
        self.curved = bool(len(sighted))
        """Whether there are any sights. Without them, the adjustment is linear."""
        self.heights: Floats = np.zeros((network.count if len(sighted) else 0, 3))
        """The heights of the instrument and the targets of sights."""
        for table in network.tables:
            if table.traits.curved:
                self.heights[table.order, : table.traits.roles] = table.dh
        station = network.nodes[sighted, 0]
        set_up = numbered(station, self._instrument_heights(sighted), network.campaign[sighted])
        self.instruments = Ends(sighted, np.zeros(len(sighted), int), set_up)
        row, role = np.nonzero(network.nodes[sighted, 1:] >= 0)
        target = network.nodes[sighted[row], role + 1]
        self.sights = Ends(sighted[row], role + 1, numbered(set_up[row], target))
        self.antennas = self._antennas()
        """The ends of vectors whose set-up the input states."""
        self.stated: Bools = np.zeros(network.count, bool)
        self.stated[self.antennas.observation] = True

    def _instrument_heights(self, sighted: Ints) -> Floats:
        """A horizontal reading needs no height. Without one, it takes that of the nearest row."""
        height: Floats = self.heights[sighted, 0]
        station = self.network.nodes[sighted, 0]
        stated = self.network.needs[sighted, 1] | (height != 0)
        if stated.all() or not stated.any():
            return height
        place = station.astype(np.int64) * 2 * self.network.count + sighted
        donors = np.flatnonzero(stated)[np.argsort(place[stated])]
        after = np.minimum(np.searchsorted(place[donors], place), len(donors) - 1)
        before, after = donors[np.maximum(after - 1, 0)], donors[after]
        nearest = np.where(abs(place[before] - place) < abs(place[after] - place), before, after)
        return np.where(station[nearest] == station, height[nearest], height)

    def visits(self) -> Ends:
        """The sights from and to stations that were occupied again, with other targets only.

        A group has one occupation's lines in both directions. Such a name may be used twice.
        """
        ends, nodes, count = self.sights, self.network.nodes, len(self.network.names)
        station, target = nodes[ends.observation, 0], nodes[ends.observation, ends.role]
        run = runs(station)
        lines, line = np.unique(station * count + target, return_inverse=True)
        visit = components(len(lines) + run[-1] + 1, line, len(lines) + run)[: len(lines)]
        real = np.bincount(visit)[visit] > 1  # it has a backsight and a foresight
        times = np.bincount(lines[np.unique(visit[real])] // count, minlength=count)
        visit[~real | (times[lines // count] < 2)] = -1
        back = np.minimum(np.searchsorted(lines, target * count + station), len(lines) - 1)
        to_it = np.where(lines[back] == target * count + station, visit[back], -1)
        rows = np.column_stack([
            np.tile(ends.observation, 2),
            np.append(0 * ends.role, ends.role),
            np.append(visit[line], to_it),
        ])  # fmt: skip
        return Ends(*np.unique(rows[rows[:, 2] >= 0], axis=0).T)

    def _antennas(self) -> Ends:
        for table in self.network.tables:
            if table.kind is Vector:
                numbers = occupations(table)
                row, role = np.nonzero(numbers >= 0)
                return Ends(table.order[row], role, numbers[row, role])
        return Ends(*np.zeros((3, 0), int))
