"""Coordinates while they are being derived."""

from copy import copy
from dataclasses import dataclass

import numpy as np

from gama3._arrays import Bools, Floats, Ints
from gama3._graph import donors
from gama3.adjustment.network.network import Network, Values
from gama3.geodesy.places import cartesian, places
from gama3.model.columns import Columns
from gama3.model.observation import Observation, traits

POSITION, HEIGHT = 0, 1


@dataclass
class Start(Values):
    """Start values."""

    arbitrary: Bools
    """Which positions and heights rest on a free choice of origin, rotation, scale or hand."""


@dataclass(frozen=True)
class Rows(Columns):
    """The active observations of one table."""

    kind: type[Observation]
    reference: str
    order: Ints
    points: Ints
    value: Floats
    dh: Floats
    variance: Floats
    """Of the first value."""


class Survey:
    """The observations of a network that start values are derived from."""

    def __init__(self, network: Network, observations: Bools) -> None:
        self.network = network
        self.tables: list[Rows] = []
        self.needed: Bools = np.zeros((len(network.names), 2), bool)
        """The positions and heights on which some observation depends."""
        for table in network.tables:
            active = observations[table.order]
            if active.any():
                rows = slice(None) if active.all() else active
                whole = Rows(
                    table.kind, table.reference, table.order, table.points, table.value,
                    table.dh, table.covariance[:, 0, 0],
                )  # fmt: skip
                self.tables.append(whole.take(rows))
                for component in np.flatnonzero(table.traits.needs):
                    self.needed[table.points[rows], component] = True

    def of(self, *kinds: type[Observation]) -> list[Rows]:
        """The tables of those kinds."""
        return [table for table in self.tables if table.kind in kinds]

    def links(self, component: int | None = None) -> tuple[Ints, Ints]:
        """Stations and targets: all, or of the observations that depend on a component."""
        pairs = [
            table.points[:, [0, role]]
            for table in self.tables
            if component is None or traits(table.kind).needs[component]
            for role in range(1, traits(table.kind).roles)
        ]
        first, second = np.concatenate([np.zeros((0, 2), int), *pairs]).T
        return first, second

    def by_name(self, points: Ints) -> Ints:
        """The points in the order of their names, which settles every free choice."""
        return np.array(sorted(points.tolist(), key=self.network.names.__getitem__), int)


class Sketch:
    """A state that fills up. What is known in it is never changed."""

    def __init__(self, survey: Survey, given: Values) -> None:
        self.survey = survey
        self.network = survey.network
        self.frame = survey.network.frame
        self.xyz = given.xyz.copy()
        self.known = given.known.copy()
        self.arbitrary = np.zeros_like(self.known)
        """Marks whole connected parts, their given points too."""
        self.geoid: Floats = np.zeros(len(self.xyz))
        """The heights of the geoid as last looked up."""
        self.afloat = self.network.levelled & self.known[:, HEIGHT] & ~self.known[:, POSITION]
        """The points whose height is known above the geoid, and moves with ``geoid``."""
        if self.afloat.any():
            self._lift(np.flatnonzero(self.afloat), self.network.points.height[self.afloat])

    def copy(self) -> "Sketch":
        """A sketch that can be filled without changing this one."""
        other = copy(self)
        for name in ("xyz", "known", "arbitrary", "geoid", "afloat"):
            setattr(other, name, getattr(self, name).copy())
        return other

    @property
    def state(self) -> Values:
        """The coordinates, without orientations."""
        return Values(self.xyz, self.known, np.zeros(0))

    @property
    def missing(self) -> Bools:
        """The positions and heights that are needed and not yet known."""
        return self.survey.needed & ~self.known

    @property
    def whole(self) -> Bools:
        """The points that have both a position and a height."""
        return self.known[:, POSITION] & self.known[:, HEIGHT]

    def geodetic(self, points: Ints | slice = slice(None)) -> Floats:
        """Two coordinates of position and the height, as in ``Places.geodetic``."""
        return places(self.frame, self.xyz[points]).geodetic

    def _move(self, points: Ints, position: Floats) -> None:
        heights = self.geodetic(points)[:, 2]
        self.xyz[points] = cartesian(self.frame, np.column_stack([position, heights]))

    def _lift(self, points: Ints, heights: Floats) -> None:
        position = self.geodetic(points)[:, :2]
        self.xyz[points] = cartesian(self.frame, np.column_stack([position, heights]))

    def set_positions(self, points: Ints, position: Floats) -> None:
        """Give positions to those of the points that have none."""
        new = ~self.known[points, POSITION]
        self._move(points[new], position[new])
        self.known[points, POSITION] = True

    def set_heights(self, points: Ints, heights: Floats) -> None:
        """Give heights, not reduced to the geoid, to those of the points that have none."""
        new = ~self.known[points, HEIGHT]
        self._lift(points[new], heights[new])
        self.afloat[points[new]] = ~self.known[points[new], POSITION]
        self.known[points, HEIGHT] = True

    def set_xyz(self, points: Ints, xyz: Floats) -> None:
        """Give the points whichever of position and height they lack."""
        partly = self.known[points, POSITION] | self.known[points, HEIGHT]
        geodetic = places(self.frame, xyz[partly]).geodetic
        self.set_positions(points[partly], geodetic[:, :2])
        self.set_heights(points[partly], geodetic[:, 2])
        self.xyz[points[~partly]] = xyz[~partly]
        self.known[points] = True

    def settle(self, final: bool = False) -> None:
        """Give stand-ins to what is unknown, and look up the geoid at the new positions.

        Until the ``final`` call, a point that awaits its position borrows its neighbour's geoid.
        """
        donor = self._stand_in(POSITION)
        if self.afloat.any() or not final:
            geoid = self.network.places(self.state).geoid.copy()
            if not final and getattr(self.frame, "geoid", None) is not None:
                waiting = self.missing[:, POSITION] & (donor >= 0)
                geoid[waiting] = geoid[donor[waiting]]
            self.use_geoid(geoid)
        if self.network.project_height is None:
            self._stand_in(HEIGHT)
        elif len(flat := np.flatnonzero(~self.known[:, HEIGHT])):
            geoid = self.network.places(self.state).geoid if final else self.geoid
            self._lift(flat, self.network.project_height + geoid[flat])

    def use_geoid(self, geoid: Floats) -> None:
        """Take other heights of the geoid."""
        moved = np.flatnonzero(self.afloat & (geoid != self.geoid))
        self._lift(moved, self.geodetic(moved)[:, 2] + (geoid - self.geoid)[moved])
        self.geoid = geoid

    def _stand_in(self, component: int) -> Ints:
        known = self.known[:, component]
        if known.all():
            return np.arange(len(known))
        donor = donors(known, *self.survey.links())
        if known.any():
            real = np.flatnonzero(known)
            offsets = self.xyz[real] - self.xyz[real].mean(axis=0)
            donor[donor < 0] = real[np.abs(offsets).sum(axis=1).argmin()]
            points = np.flatnonzero(~known)
            lent = self.geodetic(donor[points])
            if component == POSITION:
                self._move(points, lent[:, :2])
            else:
                self._lift(points, lent[:, 2])
        return donor
