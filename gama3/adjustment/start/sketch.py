"""Approximate coordinates while they are being derived, and the observations that they come from.

A point's position and its height become known separately. Until then each has a stand-in, taken
from a neighbour, so that verticals and the geoid can be computed everywhere.
"""

from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from gama3._arrays import Bools, Floats, Ints
from gama3._graph import donors
from gama3.adjustment.network.network import Network, Values
from gama3.geodesy.places import cartesian, places
from gama3.model.observation import Observation
from gama3.model.table import Table

POSITION, HEIGHT = 0, 1  # the columns of ``known``
_GEODETIC = slice(2), 2  # their columns in ``Places.geodetic``


@dataclass(frozen=True, eq=False)
class Start(Values):
    """The values of the unknowns from which the iteration starts."""

    arbitrary: Bools
    """Which positions and heights rest on a free choice of origin, rotation, scale or mirroring."""


class Survey:
    """The observations of a network that start values are derived from."""

    def __init__(self, network: Network, observations: Bools) -> None:
        self.network = network
        self.tables: list[Table] = []
        self.needed: Bools = np.zeros((len(network.names), 2), bool)
        """The positions and heights on which some observation depends."""
        for table in network.tables:
            if (used := observations[table.order]).any():
                self.tables.append(table if used.all() else table.take(used))
                for component in np.flatnonzero(table.traits.needs):
                    self.needed[self.tables[-1].points, component] = True

    def of(self, *kinds: type[Observation]) -> list[Table]:
        """The tables of those kinds."""
        return [table for table in self.tables if table.kind in kinds]

    def links(self, component: int | None = None) -> tuple[Ints, Ints]:
        """The stations and targets of all observations, or of those that need a component."""
        pairs = [
            table.points[:, [0, role]]
            for table in self.tables
            if component is None or table.traits.needs[component]
            for role in range(1, table.traits.roles)
        ]
        first, second = np.concatenate([np.zeros((0, 2), int), *pairs]).T
        return first, second

    def by_name(self, points: Ints) -> Ints:
        """The points sorted by name, so that no free choice depends on the order of the input."""
        return np.array(sorted(points.tolist(), key=self.network.names.__getitem__), int)


class Sketch:
    """The approximate coordinates found so far. One that is known is never changed."""

    def __init__(self, survey: Survey, given: Values) -> None:
        self.survey = survey
        self.network = survey.network
        self.frame = survey.network.frame
        self.xyz = given.xyz.copy()
        self.known = given.known.copy()
        self.arbitrary = np.zeros_like(self.known)
        """As in ``Start``, but for all points of a connected part, its given ones too."""
        self.geoid: Floats = np.zeros(len(self.xyz))
        """The heights of the geoid as last looked up."""
        self.above_geoid = self.network.levelled & self.known[:, HEIGHT] & ~self.known[:, POSITION]
        """The points whose height is known above the geoid, and moves with ``geoid``."""
        if len(points := np.flatnonzero(self.above_geoid)):
            self._put(points, HEIGHT, self.network.points.height[points])

    def copy(self) -> "Sketch":
        """A copy that can be filled in without changing this one."""
        other = copy(self)
        for name in ("xyz", "known", "arbitrary", "geoid", "above_geoid"):
            setattr(other, name, getattr(self, name).copy())
        return other

    @property
    def values(self) -> Values:
        """The coordinates, with all other unknowns as they are given."""
        return replace(self.network.given, xyz=self.xyz, known=self.known)

    @property
    def missing(self) -> Bools:
        """The positions and heights that are needed and not yet known."""
        return self.survey.needed & ~self.known

    @property
    def complete(self) -> Bools:
        """The points that have both a position and a height."""
        return self.known[:, POSITION] & self.known[:, HEIGHT]

    def geodetic(self, points: Ints | slice = slice(None)) -> Floats:
        """Two coordinates of position and the height, as in ``Places.geodetic``."""
        return places(self.frame, self.xyz[points]).geodetic

    def _put(self, points: Ints, component: int, values: Floats) -> None:
        geodetic = self.geodetic(points)
        geodetic[:, _GEODETIC[component]] = values
        self.xyz[points] = cartesian(self.frame, geodetic)

    def set_positions(self, points: Ints, position: Floats) -> None:
        """Give positions to those of the points that have none."""
        new = ~self.known[points, POSITION]
        self._put(points[new], POSITION, position[new])
        self.known[points, POSITION] = True

    def set_heights(self, points: Ints, heights: Floats) -> None:
        """Give heights, not reduced to the geoid, to those of the points that have none."""
        new = ~self.known[points, HEIGHT]
        self._put(points[new], HEIGHT, heights[new])
        self.above_geoid[points[new]] = ~self.known[points[new], POSITION]
        self.known[points, HEIGHT] = True

    def set_xyz(self, points: Ints, xyz: Floats) -> None:
        """Give the points whichever of position and height they lack."""
        partly = self.known[points, POSITION] | self.known[points, HEIGHT]
        geodetic = places(self.frame, xyz[partly]).geodetic
        self.set_positions(points[partly], geodetic[:, :2])
        self.set_heights(points[partly], geodetic[:, 2])
        self.xyz[points[~partly]] = xyz[~partly]
        self.known[points] = True

    def fill_gaps(self, final: bool = False) -> None:
        """Give stand-ins to what is unknown, and look up the geoid at the new positions.

        Until the ``final`` call, a point that awaits its position borrows its neighbour's geoid.
        """
        donor = self._stand_in(POSITION)
        if self.above_geoid.any() or not final:
            geoid = self.network.places(self.values).geoid.copy()
            if not final and getattr(self.frame, "geoid", None) is not None:
                waiting = self.missing[:, POSITION] & (donor >= 0)
                geoid[waiting] = geoid[donor[waiting]]
            self.use_geoid(geoid)
        if self.network.project_height is None:
            self._stand_in(HEIGHT)
        elif len(flat := np.flatnonzero(~self.known[:, HEIGHT])):
            geoid = self.network.places(self.values).geoid if final else self.geoid
            self._put(flat, HEIGHT, self.network.project_height + geoid[flat])

    def use_geoid(self, geoid: Floats) -> None:
        """Take other geoid heights, and move the points whose heights refer to the geoid."""
        moved = np.flatnonzero(self.above_geoid & (geoid != self.geoid))
        self._put(moved, HEIGHT, self.geodetic(moved)[:, 2] + (geoid - self.geoid)[moved])
        self.geoid = geoid

    def _stand_in(self, component: int) -> Ints:
        """Fill the gaps in a component from neighbours or a central point. Returns the donors."""
        known = self.known[:, component]
        if known.all():
            return np.arange(len(known))
        donor = donors(known, *self.survey.links())
        if known.any():
            real = np.flatnonzero(known)
            offsets = self.xyz[real] - self.xyz[real].mean(axis=0)
            donor[donor < 0] = real[np.abs(offsets).sum(axis=1).argmin()]
            points = np.flatnonzero(~known)
            self._put(points, component, self.geodetic(donor[points])[:, _GEODETIC[component]])
        return donor
