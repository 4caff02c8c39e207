"""The connected parts of a network, and how far their observations resist being moved as a whole.

This is tested on a flat copy of each part. The curvature of the Earth, which in theory ties down
some motions, does so far too weakly to rely on. There are eight generators of motion, and with
velocities eight more: the same, growing with time.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from gama3._arrays import Bools, Floats, Ints, apply, chunks, norm, transposed
from gama3._graph import joined_by_rows
from gama3.adjustment.network.equations import CHUNK, columns_of, linearized
from gama3.adjustment.network.network import Network, Values
from gama3.adjustment.network.selection import SPREAD, Selection, by_part
from gama3.adjustment.network.unknowns import Unknowns
from gama3.geodesy.frames import Local
from gama3.geodesy.places import places
from gama3.model.effects import Helmert
from gama3.model.points import CONSTRAINED
from gama3.model.table import Table

_TURN = 3  # the place of the rotation about the vertical among the generators
_RIGID = 1e-6  # a least resistance that lies far above rounding errors
_FLAT = Local()


class Parts:
    """The connected parts. The position and the height of a point may lie in different ones.

    A fixed point joins what hangs on it, unless that has constrained points for its own datum.
    """

    def __init__(self, selection: Selection, unknowns: Unknowns) -> None:
        network, count = selection.network, len(selection.network.names)
        self.observations = np.flatnonzero(selection.active & (unknowns.groups >= 0).any(axis=1))
        points, needs = network.nodes[self.observations], network.needs[self.observations]
        sets = network.sets[self.observations, None]
        nodes = [np.where((points >= 0) & needs[:, [k]], 2 * points + k, -1) for k in range(2)]
        rows = np.hstack([*nodes, np.where(sets >= 0, 2 * count + sets, -1)])
        total = 2 * count + len(network.set_stations)

        def by_node(components: Bools, others: bool) -> Bools:
            return np.append(by_part(components), np.full(total + 1 - 2 * count, others))

        moving = by_node(unknowns.free, True)[rows]
        constrained = unknowns.free & (selection.status == CONSTRAINED)
        if constrained.any():
            label, of_row = joined_by_rows(total, np.where(moving, rows, -1))
            apart = np.isin(of_row, label[by_node(constrained, False)[:-1]])
            rows = np.where(moving | ~apart[:, None], rows, -1)
        if network.parameters.under(Helmert, network.count).any():
            rows, total = _with_lone_points(selection, unknowns, self.observations, rows, total)
        label, of_row = joined_by_rows(total, rows)
        number = np.full(total + 1, -1)
        number[of_row] = 0
        number[-1] = -1
        self.count = int((number == 0).sum())
        number[number == 0] = np.arange(self.count)
        self.of_observation: Ints = np.full(network.count, -1)
        self.of_observation[self.observations] = number[of_row]
        self.of_unknown: Ints = number[label[: 2 * count]].reshape(-1, 2)[:, SPREAD][unknowns.free]
        """The part of each unknown coordinate."""
        self.point_of, self.axis_of = np.nonzero(unknowns.free)


def _with_lone_points(
    selection: Selection, unknowns: Unknowns, observations: Ints, rows: Ints, total: int
) -> tuple[Ints, int]:
    """The graph, in which a transformation joins the points that nothing but coordinates observe.

    Those are the stations of SINEX solutions. They can only move together.
    """
    network, parameters = selection.network, selection.network.parameters
    lone = network.ties(selection.active & (network.nodes[:, 1:] >= 0).any(axis=1)) == 0
    block = parameters.acting[Helmert][observations]
    joins = (block >= 0) & lone[network.nodes[observations, 0]] & unknowns.estimated[block, 0]
    return np.column_stack([rows, np.where(joins, total + block, -1)]), total + len(parameters)


class FlatCopy:
    """Each part in a horizon of its own, about its centre and in units of its radius."""

    def __init__(self, network: Network, values: Values, parts: Parts) -> None:
        self.here = network.places(values)
        used = parts.observations
        part, ends = parts.of_observation[used], network.nodes[used, :2].T
        sample = np.zeros(parts.count, int)
        sample[part] = ends[0]
        self.axes = self.here.normal.axes[sample]
        self.centre = values.xyz[sample]
        self.radius = np.ones(parts.count)
        for points in ends:
            reach = norm(values.xyz[points] - self.centre[part]) * (points >= 0)
            np.maximum.at(self.radius, part, reach)

    def coordinates(self, points: Ints, part: Ints) -> Floats:
        offsets = (self.here.xyz[points] - self.centre[part]) / self.radius[part, None]
        return apply(self.axes[part], offsets)


def generators(neu: Floats) -> Floats:
    """(points, 3, 8): how shifts, a turn, two tilts and two changes of scale move the points."""
    north, east, up = neu.T
    moves = np.zeros((len(neu), 3, 8))
    moves[:, range(3), range(3)] = 1
    moves[:, 0, 3], moves[:, 1, 3] = -east, north
    moves[:, 0, 4], moves[:, 2, 4] = up, -north
    moves[:, 1, 5], moves[:, 2, 5] = up, -east
    moves[:, 0, 6], moves[:, 1, 6], moves[:, 2, 7] = north, east, up
    return moves


class Resistance:
    """For each part, sums of squares over the generators, as matrices."""

    def __init__(
        self, selection: Selection, unknowns: Unknowns, values: Values, parts: Parts
    ) -> None:
        self._unknowns, self._network = unknowns, (network := selection.network)
        self.flat = FlatCopy(network, values, parts)
        self._movable = unknowns.free | selection.held  # an azimuth mark goes with its station
        self.size = 16 if unknowns.moving.any() else 8
        self.resisted: Floats = np.zeros((parts.count, self.size, self.size))
        """Of the changes of the observations, and of the shifts of what is fixed."""
        self.moved: Floats = self.resisted.copy()
        """Of the shifts of all points."""
        self._timed = np.zeros(parts.count, bool)
        if unknowns.moving.any():
            self._timed[parts.of_unknown[unknowns.moving[unknowns.free]]] = True
        unknown = unknowns.estimated
        self.absorbing = any(
            e.effect.similarity and unknown[e.blocks].any() for e in network.parameters.shared
        )
        """Whether any parameter may take up a motion."""
        self.normals: Any = csr_array((unknowns.count, unknowns.count))
        """B'B, with B the derivatives by such parameters."""
        self.mixed: Any = csr_array((unknowns.count, parts.count * self.size))
        """B' times the changes of the observations."""
        for number, table in enumerate(network.tables):
            used = np.flatnonzero(parts.of_observation[table.order] >= 0)
            for piece in chunks(len(used), CHUNK // 8):
                alone = parts.count == 1 and not self.absorbing
                if alone and np.linalg.eigvalsh(self.resisted[0])[0] > _RIGID:
                    return  # more observations can only add to the resistance
                self._add(number, used[piece], parts.of_observation[table.order[used[piece]]])

    def in_time(self, moves: Floats, years: Floats, part: Ints) -> Floats:
        """What the first eight generators do, followed by what the others do at those times."""
        if self.size == 8 or not self._network.epochs:
            return moves
        first, last = self._network.epochs.campaigns[[0, -1]]
        time = (years - (first + last) / 2) / (last - first) * self._timed[part]
        return np.concatenate([moves, moves * time.reshape(-1, *[1] * (moves.ndim - 1))], axis=-1)

    def _add(self, number: int, rows: Ints, part: Ints) -> None:
        network, unknowns, table = self._network, self._unknowns, self._network.tables[number]
        kind, points = table.traits, table.points[rows]
        neu = np.stack([self.flat.coordinates(each, part) for each in points.T], axis=1)
        value, by_marks = self._linearized(table, rows, part, neu)
        needs = np.array(kind.needs)[SPREAD]
        moves = [generators(neu[:, role]) * needs[:, None] for role in range(kind.roles)]
        with np.errstate(all="ignore"):
            change = np.sum([by @ move for by, move in zip(by_marks, moves, strict=True)], axis=0)
            if kind.oriented:  # an orientation belongs to its station, and turns with it
                change[:, 0, _TURN] -= np.degrees(1)
            steepness = np.max([norm(by) for by in by_marks], axis=0)[:, :, None]
            change = np.nan_to_num(change / steepness, posinf=0, neginf=0)
        moved = np.concatenate(moves, axis=1)
        fixed = moved * ~self._movable[points].reshape(len(rows), -1, 1)
        if network.epochs and unknowns.times and self.size > 8:
            years = network.epochs.campaigns[network.epochs.campaign[table.order[rows]]]
            held = unknowns.free & unknowns.times.again & ~unknowns.times.moving
            held &= network.epochs.held[:, None]
            pinned = moved * held[points].reshape(len(rows), -1, 1) * self._timed[part, None, None]
            _add_squares(self.resisted[:, 8:, 8:], part, pinned)
            change, fixed, moved = (
                self.in_time(each, years, part) for each in (change, fixed, moved)
            )
        _add_squares(self.resisted, part, np.concatenate([change, fixed], axis=1))
        _add_squares(self.moved, part, moved)
        if self.absorbing:
            self._absorb(number, table.order[rows], part, value, change, steepness)

    def _linearized(
        self, table: Table, rows: Ints, part: Ints, neu: Floats
    ) -> tuple[Floats, list[Floats]]:
        """The values and derivatives in the flat copy. Observed coordinates keep their own axes."""
        if table.traits.roles > 1:
            own = np.arange(neu.size // 3).reshape(neu.shape[:2])
            bare = replace(table, points=own, dh=np.zeros(own.shape))
            return linearized(bare, slice(None), places(_FLAT, neu.reshape(-1, 3)))
        value, (by_mark,) = linearized(table, rows, self.flat.here)
        own_axes = self.flat.here.normal.axes[table.points[rows, 0]]
        return value, [
            by_mark @ transposed(self.flat.axes[part] if value.shape[1] > 1 else own_axes)
        ]

    def _absorb(
        self, number: int, order: Ints, part: Ints, value: Floats, change: Floats, steepness: Floats
    ) -> None:
        """Add the columns of the parameters, which the parts share in the frame's axes and unit."""
        unknowns, parameters = self._unknowns, self._network.parameters
        count, size = value.shape
        axes: Floats = np.broadcast_to(np.eye(size), (count, size, size))
        radius = self.flat.radius[part, None]
        if self._network.tables[number].traits.roles > 1:
            axes = self.flat.axes[part][:, :size, :size] if size > 1 else axes
            value = apply(transposed(axes), value) * radius
        columns, numbers = [], []
        for effect in (each for each in parameters.of_table[number] if each.similarity):
            first = parameters.acting[effect][order]
            for step, own in enumerate(
                columns_of(effect, value - parameters.centres[first, :size])
            ):
                columns.append(axes @ own / radius[:, :, None] / steepness)
                numbers.append(unknowns.numbers(unknowns.first_block + first + step * (first >= 0)))
                numbers[-1][first < 0] = -1
        if columns:
            by_parameters = _rows(
                np.concatenate(columns, axis=2), np.hstack(numbers), unknowns.count
            )
            places = part[:, None] * self.size + np.arange(self.size)
            self.normals += by_parameters.T @ by_parameters
            self.mixed += by_parameters.T @ _rows(change, places, self.mixed.shape[1])


def _rows(values: Floats, columns: Ints, width: int) -> Any:
    """Values (observations, size, n) as a sparse matrix. Each observation has n columns, or -1."""
    entries = np.nan_to_num(values) * (columns >= 0)[:, None, :]
    places = np.broadcast_to(np.maximum(columns, 0)[:, None, :], values.shape)
    starts = np.arange(0, entries.size + 1, values.shape[2])
    return csr_array((entries.ravel(), places.ravel(), starts), shape=(len(starts) - 1, width))


def _add_squares(sums: Floats, part: Ints, rows: Floats) -> None:
    if (part == part[0]).all():
        sums[part[0]] += rows.reshape(-1, sums.shape[1]).T @ rows.reshape(-1, sums.shape[1])
    else:
        np.add.at(sums, part, transposed(rows) @ rows)
