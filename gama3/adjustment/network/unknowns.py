"""Which coordinates, parameters and velocities are unknown, and how corrections move them."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from gama3._arrays import Bools, Floats, Ints, apply, norm, transposed
from gama3.adjustment.network.network import Values
from gama3.adjustment.network.selection import SPREAD, Selection, by_part
from gama3.geodesy.places import cartesian
from gama3.model.points import FREE

_WIDE = 40  # points: a parameter that touches more would tie up the order of elimination


class Unknowns:
    """Corrections to coordinates, then to the parameters of effects, and last to velocities.

    They come in *groups* of up to three: one for each point, for each block of ``Parameters`` and,
    if velocities are estimated, once more for each point. A group may be empty. Those of a point
    are north, east and up, in metres or in metres a year.
    """

    def __init__(self, selection: Selection, values: Values) -> None:
        self.network = network = selection.network
        self.free = (selection.status >= FREE) & selection.needed[:, SPREAD] & ~selection.held
        """For each point, which of north, east and up are unknown."""
        self.first_block = len(self.free)
        self.first_velocity = self.first_block + len(network.parameters)
        self.times = Times(selection, self.free) if network.epochs else None
        moving = self.times.moving if self.times else self.free[:0]
        self.present: Bools = np.vstack([self.free, _acted_on(selection), moving])
        """For each group, which of its three places hold an unknown."""
        self._zero = selection.undetermined.mask(self.present.shape)

        self.present &= ~self._zero
        self.estimated = self.present[self.first_block : self.first_velocity]
        """That for the blocks of parameters."""
        self.moving = self.present[self.first_velocity :]
        """That for the velocities. It has no rows if none are estimated."""
        self.oriented: Bools = self.estimated[: network.parameters.sets, 0]
        """The sets of directions that take part."""
        self.sizes: Ints = self.present.sum(axis=1)
        self.starts: Ints = np.cumsum(self.sizes) - self.sizes
        self.count = int(self.sizes.sum())
        self.coordinates = int(self.free.sum())
        """The number of unknowns that are coordinates. They come first."""
        self.usual = self.coordinates + int(self.oriented.sum())
        """The number of coordinates and orientations. All others were asked for."""
        self.widths = [
            table.traits.roles * (1 + bool(network.epochs)) + sum(len(e.blocks) for e in effects)
            for table, effects in zip(network.tables, network.parameters.of_table, strict=True)
        ]
        """For each table, how many groups each of its observations has."""
        self.groups = self._groups()
        """For each observation: its points, its blocks, and its points' velocities; -1 for none."""

        here = network.places(values)
        self._partial = np.flatnonzero(self.free.any(axis=1) & ~self.free.all(axis=1))
        self._held = here.geodetic[self._partial]
        self._basis = _packed(here.normal.axes, self.free)
        self.block_basis = _packed(
            np.broadcast_to(np.eye(3), (len(self.estimated), 3, 3)), self.estimated
        )
        """As ``basis``, for the blocks of parameters."""
        self.velocity_basis = _packed(here.normal.axes[: len(self.moving)], self.moving)

    def _groups(self) -> Ints:
        network, parameters = self.network, self.network.parameters
        groups = np.full((network.count, max(self.widths)), -1, np.int32)
        for table, effects in zip(network.tables, parameters.of_table, strict=True):
            own = [*table.points.T]
            for effect in effects:
                first = parameters.acting[effect][table.order]
                for step in range(len(effect.blocks)):
                    own.append(np.where(first >= 0, self.first_block + first + step, -1))
            own += [*(self.first_velocity + table.points.T)] if network.epochs else []
            groups[table.order, : len(own)] = np.column_stack(own)
        groups[np.append(self.sizes, 0)[groups] == 0] = -1
        return groups

    @cached_property
    def first_slot(self) -> Ints:
        """Where the groups of each equation begin in ``Equations.derivatives``, and the end."""
        network = self.network
        widths = np.repeat(np.array(self.widths)[network.table_of], network.sizes)
        index = np.int32 if 3 * widths.sum() < 2**31 else np.int64
        return np.concatenate([np.zeros(1, index), np.cumsum(widths, dtype=index)])

    def numbers(self, groups: Ints) -> Ints:
        """(groups, 3): the number of the unknown in each place, or -1."""
        present = self.present[groups]
        return np.where(present, self.starts[groups, None] + np.cumsum(present, axis=1) - 1, -1)

    def wide(self) -> Bools:
        """The groups of the shared parameters that many points depend on."""
        found, network = np.zeros(len(self.sizes), bool), self.network
        for effect, first in network.parameters.acting.items() if network.parameters.shared else ():
            rows = np.flatnonzero(first >= network.parameters.sets)
            pairs = np.unique(first[rows, None].astype(np.int64) << 32 | network.nodes[rows] + 1)
            blocks = np.flatnonzero(np.bincount(pairs >> 32) > _WIDE)
            found[self.first_block + blocks[:, None] + np.arange(len(effect.blocks))] = True
        return found

    def basis(self, values: Values) -> Floats:
        """For each point, the direction of each of its unknowns as a row, then rows of zeros.

        A point that is free in all three keeps its first horizon, so that a linear problem
        keeps its matrix. Any other must follow the horizon along which it may move.
        """
        if not len(self._partial):
            return self._basis
        basis, rows = self._basis.copy(), self._partial
        basis[rows] = _packed(self.network.places(values).normal.axes[rows], self.free[rows])
        return basis

    def spread(self, values: Floats) -> Floats:
        """One value for each unknown as a row of three for each group, with zeros between."""
        rows = np.zeros(self.present.shape, values.dtype)
        rows[self.present] = values
        return rows

    def as_parts(self, unknowns: Ints | Bools) -> Bools:
        """The positions and heights, (points, 2), that the chosen unknowns belong to."""
        chosen, rows = np.zeros(self.count, bool), np.zeros(self.free.shape, bool)
        chosen[unknowns] = True
        rows[self.free] = chosen[: self.coordinates]
        return by_part(rows)

    def chosen(self, components: Bools, velocities: bool = False) -> Bools:
        """A choice among north, east and up of the points, as a choice among the unknowns."""
        chosen = np.pad(components[self.free], (0, self.count - self.coordinates))
        if velocities and self.moving.any():
            chosen[-int(self.moving.sum()) :] = components[self.moving]
        return chosen

    def corrections(self, basis: Floats, values: Values, origin: Floats) -> Floats:
        """What has taken the points from ``origin``, and the velocities from the given ones."""
        packed = np.zeros(self.present.shape)
        packed[: self.first_block] = apply(basis, values.xyz - origin)
        change = values.velocity - self.network.given.velocity
        packed[self.first_velocity :] = apply(self.velocity_basis, change)
        corrections: Floats = packed[np.arange(3) < self.sizes[:, None]]
        return corrections

    def shifts(self, step: Floats) -> Floats:
        """How far a step takes each point north, east and up, at the time when that is farthest."""
        rows = self.spread(step)
        return self.farthest(rows[: self.first_block], rows[self.first_velocity :])

    def farthest(self, shift: Floats, velocity: Floats) -> Floats:
        """A shift of the points with a change of their velocities: now, first or last seen."""
        found = shift
        for years in self.times.span.T - self.times.reference if self.times else ():
            then = shift + years[:, None] * velocity
            found = np.where((norm(then) > norm(found))[:, None], then, found)
        return found

    def conformed(self, values: Values) -> Values:
        """The values, with each parameter and velocity that is not estimated as it was given."""
        if not (self._zero.any() or self.times):
            return values
        given, held = self.network.given, self._zero[self.first_block : self.first_velocity]
        own = apply(self.velocity_basis, values.velocity - given.velocity)
        velocity = given.velocity + apply(transposed(self.velocity_basis), own)
        return replace(values, parameters=values.parameters * ~held, velocity=velocity)

    def moved(self, values: Values, basis: Floats, corrections: Floats) -> Values:
        """The values after corrections. What is not unknown stays exactly as it was."""
        packed = np.zeros(self.present.shape)
        packed[np.arange(3) < self.sizes[:, None]] = corrections
        changes = np.split(packed, [self.first_block, self.first_velocity])
        xyz, parameters, velocity = (
            before + apply(transposed(axes), change)
            for before, axes, change in zip(
                (values.xyz, values.parameters, values.velocity),
                (basis, self.block_basis, self.velocity_basis), changes, strict=True,
            )
        )  # fmt: skip
        moved = Values(xyz, values.known, parameters, velocity)
        if len(rows := self._partial):
            network, here = self.network, self.network.places(moved)
            held = self._held.copy()
            if (levelled := network.levelled[rows]).any():
                held[levelled, 2] = (network.points.height + here.geoid)[rows[levelled]]
            geodetic = np.where(self.free[rows], here.geodetic[rows], held)
            moved.xyz[rows] = cartesian(network.frame, geodetic)
        return moved


class Times:
    """When the points were seen, and which velocities follow. Times count from the result's."""

    def __init__(self, selection: Selection, free: Bools) -> None:
        network, epochs = selection.network, selection.network.epochs
        assert epochs is not None
        count = len(free)
        first, last = (
            np.full((count + 1, 2), len(epochs.campaigns) - 1),
            np.zeros((count + 1, 2), int),
        )
        total, number = np.zeros((2, count + 1, 2))
        for part in range(2):
            rows = selection.active & network.needs[:, part]
            nodes, campaign = network.nodes[rows], epochs.campaign[rows, None]
            np.minimum.at(first[:, part], nodes, campaign)
            np.maximum.at(last[:, part], nodes, campaign)
            np.add.at(total[:, part], nodes, epochs.years[rows, None])
            np.add.at(number[:, part], nodes, 1)
        first, last, mean = first[:-1], last[:-1], (total / np.maximum(number, 1))[:-1]
        self.again: Bools = (last > first)[:, SPREAD]
        """Which of north, east and up were observed in more than one campaign."""
        self.last: Floats = epochs.campaigns[last][:, SPREAD]
        self.span: Floats = epochs.campaigns[np.column_stack([first.min(axis=1), last.max(axis=1)])]
        """The first and the last campaign of each point."""
        azimuth_marks = selection.held.any(axis=1)
        self.moving: Bools = free & self.again & ~(epochs.held | azimuth_marks)[:, None]
        self.once: Bools = by_part(free & ~self.moving) & ~epochs.stated[:, None]
        """The positions and heights that get no velocity, since they were seen only once."""
        self.reference: Floats = mean[np.arange(count), self.once.argmax(axis=1)]
        """The time at which the coordinates of each point hold: 0, unless it has no velocity."""
        self.reference *= self.once.any(axis=1)
        self.loose: Bools = np.zeros(count, bool)
        """The points that were seen again, but not so that their velocity follows."""
        for point, years in selection.undetermined.years.items():
            self.reference[point], self.loose[point] = years, True


def _acted_on(selection: Selection) -> Bools:
    """The parameters whose effect acts on an observation that takes part."""
    parameters = selection.network.parameters
    used = np.zeros(len(parameters), bool)
    for effect, first in parameters.acting.items():
        blocks = np.unique(first[selection.active & (first >= 0)])
        used[blocks[:, None] + np.arange(len(effect.blocks))] = True
    return parameters.components & used[:, None]


def _packed(axes: Floats, free: Bools) -> Floats:
    packed = np.zeros(axes.shape)
    packed[np.arange(3) < free.sum(axis=1)[:, None]] = axes[free]
    return packed
