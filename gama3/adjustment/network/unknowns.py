"""Which coordinates and orientations are unknown, and how corrections move them."""

import numpy as np

from gama3._arrays import Bools, Floats, Ints, apply, transposed
from gama3.adjustment.network.network import Values
from gama3.adjustment.network.selection import SPREAD, Selection, by_part
from gama3.geodesy.places import cartesian
from gama3.model.points import FREE


class Unknowns:
    """Corrections to north, east and up in metres, then to orientations in degrees.

    Each point and each set of directions is one group of unknowns, which may be empty.
    """

    def __init__(self, selection: Selection, values: Values) -> None:
        self.network = network = selection.network
        self.free = (selection.status >= FREE) & selection.needed[:, SPREAD] & ~selection.held
        """For each point, which of north, east and up are unknown."""
        sets = network.sets[selection.active & (network.sets >= 0)]
        self.oriented: Bools = np.bincount(sets, minlength=len(network.set_stations)) > 0
        """The sets of directions that take part."""
        self.sizes: Ints = np.concatenate([self.free.sum(axis=1), self.oriented])
        self.starts: Ints = np.cumsum(self.sizes) - self.sizes
        self.count = int(self.sizes.sum())
        self.coordinates = int(self.free.sum())
        """The number of unknowns that are coordinates. They come first."""
        self.groups = self._groups()
        """For each observation, the groups of its points and then of its set; -1 for none."""

        here = network.places(values)
        self._partial = np.flatnonzero(self.free.any(axis=1) & ~self.free.all(axis=1))
        self._held = here.geodetic[self._partial]
        self._basis = self._packed(here.normal.axes, self.free)

    def _groups(self) -> Ints:
        network = self.network
        groups = network.nodes.astype(np.int32)
        if len(network.set_stations):
            groups = np.pad(groups, ((0, 0), (0, 3 - groups.shape[1])), constant_values=-1)
            directions = network.sets >= 0
            groups[directions, 2] = len(network.names) + network.sets[directions]
        groups[np.append(self.sizes, 0)[groups] == 0] = -1
        return groups

    @staticmethod
    def _packed(axes: Floats, free: Bools) -> Floats:
        packed = np.zeros(axes.shape)
        packed[np.arange(3) < free.sum(axis=1)[:, None]] = axes[free]
        return packed

    def basis(self, values: Values) -> Floats:
        """For each point, the direction of each of its unknowns as a row, then rows of zeros.

        A point that is free in all three keeps its first horizon, so that a linear problem
        keeps its matrix. Any other must follow the horizon along which it may move.
        """
        if not len(self._partial):
            return self._basis
        basis, rows = self._basis.copy(), self._partial
        basis[rows] = self._packed(self.network.places(values).normal.axes[rows], self.free[rows])
        return basis

    def as_parts(self, unknowns: Ints | Bools) -> Bools:
        """The positions and heights, (points, 2), that the chosen unknowns belong to."""
        chosen, rows = np.zeros(self.count, bool), np.zeros(self.free.shape, bool)
        chosen[unknowns] = True
        rows[self.free] = chosen[: self.coordinates]
        return by_part(rows)

    def chosen(self, components: Bools) -> Bools:
        """A choice among north, east and up of the points, as a choice among the unknowns."""
        return np.pad(components[self.free], (0, self.count - self.coordinates))

    def _filled(self) -> Bools:
        filled: Bools = np.arange(3) < self.sizes[: len(self.free), None]
        return filled

    def along(self, basis: Floats, shifts: Floats) -> Floats:
        """Shifts of the points, in the frame's coordinates, as values of the unknowns."""
        return np.pad(apply(basis, shifts)[self._filled()], (0, self.count - self.coordinates))

    def moved(self, values: Values, basis: Floats, corrections: Floats) -> Values:
        """The values after corrections. What is not unknown stays exactly as it was."""
        packed = np.zeros(self.free.shape)
        packed[self._filled()] = corrections[: self.coordinates]
        orientation = values.orientation.copy()
        orientation[self.oriented] += corrections[self.coordinates :]
        moved = Values(values.xyz + apply(transposed(basis), packed), values.known, orientation)
        if len(rows := self._partial):
            network, here = self.network, self.network.places(moved)
            held = self._held.copy()
            if (levelled := network.levelled[rows]).any():
                held[levelled, 2] = (network.points.height + here.geoid)[rows[levelled]]
            geodetic = np.where(self.free[rows], here.geodetic[rows], held)
            moved.xyz[rows] = cartesian(network.frame, geodetic)
        return moved
