"""The datum defect of each connected part, found from its geometry.

A part has a defect where a shift, rotation or change of scale moves none of its fixed points and
changes none of its observations. This is tested on a flat copy of the part. The curvature of the
Earth, which in theory ties down some of these motions, does so far too weakly to rely on.
"""

from dataclasses import dataclass, replace

import numpy as np

from gama3._arrays import Bools, Floats, Ints, apply, chunks, norm, transposed
from gama3._graph import joined_by_rows, members_of
from gama3.adjustment.network.equations import CHUNK, linearized
from gama3.adjustment.network.network import Network, Values
from gama3.adjustment.network.selection import SPREAD, Selection, by_part
from gama3.adjustment.network.unknowns import Unknowns
from gama3.errors import AdjustmentError, listed
from gama3.geodesy.frames import Local
from gama3.geodesy.places import places
from gama3.model.points import CONSTRAINED
from gama3.model.table import Table

# The motions, and how many of the eight generators it takes to have them all.
_MOTIONS = (("shift", 2), ("vertical shift", 3), ("rotation", 4), ("tilt", 6), ("scale", 8))
_TURN = 3  # the place of the rotation about the vertical among the generators
_NOISE = 1e-13  # of the largest eigenvalue: some hundred roundings of a double
_FLAT = Local()


@dataclass(frozen=True, eq=False)
class Defect:
    """A connected part that the observations and the fixed points leave free to move."""

    motions: tuple[str, ...]
    """One word for each degree of freedom."""
    unknowns: Ints
    """The coordinates of the part."""
    points: Ints
    held: Ints
    """Unknowns that would stop the motions, if they were held."""
    marked: bool
    """Whether any coordinate of the part is constrained."""
    unfixed: tuple[str, ...] = ()
    """The motions that the constrained coordinates cannot fix."""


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


class _Flat:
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


def _generators(neu: Floats) -> Floats:
    """(points, 3, 8): how shifts, a turn, two tilts and two changes of scale move the points."""
    north, east, up = neu.T
    moves = np.zeros((len(neu), 3, 8))
    moves[:, range(3), range(3)] = 1
    moves[:, 0, 3], moves[:, 1, 3] = -east, north
    moves[:, 0, 4], moves[:, 2, 4] = up, -north
    moves[:, 1, 5], moves[:, 2, 5] = up, -east
    moves[:, 0, 6], moves[:, 1, 6], moves[:, 2, 7] = north, east, up
    return moves


def _effects(
    table: Table, rows: Ints, part: Ints, flat: _Flat, free: Bools
) -> tuple[Floats, Floats]:
    """How the generators change each observation and its fixed points, and move all its points."""
    kind, points = table.traits, table.points[rows]
    neu = np.stack([flat.coordinates(each, part) for each in points.T], axis=1)
    if kind.roles == 1:
        by_marks = linearized(table, rows, flat.here)[1]
        by_marks[0] = by_marks[0] @ transposed(flat.here.normal.axes[points[:, 0]])
    else:
        own = np.arange(points.size).reshape(points.shape)
        bare = replace(table, points=own, dh=np.zeros(own.shape))
        by_marks = linearized(bare, slice(None), places(_FLAT, neu.reshape(-1, 3)))[1]
    needs = np.array(kind.needs)[SPREAD]
    moves = [_generators(neu[:, role]) * needs[:, None] for role in range(kind.roles)]
    with np.errstate(all="ignore"):
        change = np.sum([by @ move for by, move in zip(by_marks, moves, strict=True)], axis=0)
        if kind.oriented:
            change[:, 0, _TURN] -= np.degrees(1)
        change /= np.max([norm(by) for by in by_marks], axis=0)[:, :, None]
    fixed = [move * ~free[each, :, None] for move, each in zip(moves, points.T, strict=True)]
    change = np.nan_to_num(change, posinf=0, neginf=0)
    return np.concatenate([change, *fixed], axis=1), np.concatenate(moves, axis=1)


def _add_squares(sums: Floats, part: Ints, rows: Floats) -> None:
    if (part == part[0]).all():
        sums[part[0]] += rows.reshape(-1, 8).T @ rows.reshape(-1, 8)
    else:
        np.add.at(sums, part, transposed(rows) @ rows)


def _free_motions(resisted: Floats, moved: Floats) -> tuple[Floats, Bools]:
    """Combinations of the generators as columns, and which of them move but meet no resistance."""
    size, axes = np.linalg.eigh(moved)
    idle = axes * (size <= 10 * _NOISE * size[..., -1:])[..., None, :]
    resistance, motions = np.linalg.eigh(resisted + idle @ transposed(idle))
    return motions, resistance < _NOISE * np.maximum(resistance[..., -1:], 0.1)


def _named(resisted: Floats, moved: Floats) -> tuple[str, ...]:
    """A word for each motion that is free."""
    names: list[str] = []
    for name, count in _MOTIONS:
        found = _free_motions(resisted[:count, :count], moved[:count, :count])[1].sum()
        names += [name] * (found - len(names))
    return tuple(names)


def _pivots(motions: Floats) -> Ints:
    """The rows that best stop the motions in the columns."""
    rest, chosen = motions.copy(), []
    for _ in range(motions.shape[1]):
        lengths = norm(rest)
        if lengths.max(initial=0) < 1e-9:  # all that is left is rounding error
            break
        chosen.append(row := int(lengths.argmax()))
        rest -= np.outer(rest @ rest[row], rest[row]) / lengths[row] ** 2
    return np.array(chosen, int)


def find_defects(
    selection: Selection, unknowns: Unknowns, values: Values, parts: Parts
) -> list[Defect]:
    """The parts that are free to move, each with its motions."""
    network, flat = selection.network, _Flat(selection.network, values, parts)
    movable = unknowns.free | selection.held  # an azimuth mark goes wherever its station goes
    resisted, moved = np.zeros((2, parts.count, 8, 8))
    for table in network.tables:
        used = np.flatnonzero(parts.of_observation[table.order] >= 0)
        for piece in chunks(len(used), CHUNK // 8):
            part = parts.of_observation[table.order[used[piece]]]
            if parts.count == 1 and np.linalg.eigvalsh(resisted[0])[0] > 1e-6:  # far above _NOISE
                return []  # more observations can only add to the resistance
            resisting, moving = _effects(table, used[piece], part, flat, movable)
            _add_squares(resisted, part, resisting)
            _add_squares(moved, part, moving)
    combinations, free = _free_motions(resisted, moved)
    if not free.any():
        return []
    defects = []
    members = members_of(parts.of_unknown)
    constrained = (selection.status == CONSTRAINED)[unknowns.free]
    for number in np.flatnonzero(free.any(axis=1)).tolist():
        if (own := members.get(number)) is None:
            continue
        own = own[~selection.held[parts.point_of[own]].any(axis=1)]
        points = parts.point_of[own]
        neu = flat.coordinates(points, np.full(len(own), number))
        moves = _generators(neu)[np.arange(len(own)), parts.axis_of[own]]
        held = own[_pivots(moves @ combinations[number][:, free[number]])]
        motions, marked = _named(resisted[number], moved[number]), moves[constrained[own]]
        unfixed = _named(resisted[number] + marked.T @ marked, moved[number]) if len(marked) else ()
        defects.append(Defect(motions, own, np.unique(points), held, len(marked) > 0, unfixed))
    return defects


def datum_error(selection: Selection, points: Ints, motions: str) -> AdjustmentError:
    """The error for a free part whose constrained coordinates are too few for its datum."""
    names = selection.network.names
    marked = [names[point] for point in points if CONSTRAINED in selection.status[point]]
    return AdjustmentError(
        f"the constrained coordinates (of {listed(marked) or 'other points'}) cannot fix the "
        f"{motions} of the part with {listed([names[point] for point in points], 5)}.\n"
        "  Mark more points or components as constrained, or fix some."
    )


def in_words(motions: tuple[str, ...]) -> str:
    """Motions for a message: ``2 shifts and rotation``."""
    words = [
        f"{count} {name}s" if (count := motions.count(name)) > 1 else name
        for name in dict.fromkeys(motions)
    ]
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))
