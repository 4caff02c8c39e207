"""The datum defect of each connected part, found from its geometry.

A part has a defect where a shift, rotation or change of scale moves none of its fixed points, and
changes its observations by no more than the parameters can take up. With velocities, it may also
be free to move so from year to year.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import product

import numpy as np
from scipy.linalg import block_diag
from scipy.sparse import diags_array

from gama3._arrays import Bools, Floats, Ints, norm, transposed
from gama3._graph import components, members_of
from gama3.adjustment.fit.motions import Parts, Resistance, generators
from gama3.adjustment.network.network import Values
from gama3.adjustment.network.selection import Selection
from gama3.adjustment.network.unknowns import Unknowns
from gama3.errors import AdjustmentError, listed
from gama3.model.points import CONSTRAINED

OF_VELOCITY = "velocity "
# The motions, and how many of the generators it takes to have them all.
_MOTIONS = (("shift", 2), ("vertical shift", 3), ("rotation", 4), ("tilt", 6), ("scale", 8))
_ALL_MOTIONS = (*_MOTIONS, *((OF_VELOCITY + name, 8 + count) for name, count in _MOTIONS))
_NOISE = 1e-13  # of the largest eigenvalue: some hundred roundings of a double
_CANCELLED = 100  # times more noise is left where the parameters take up a resistance
_RIDGE = 1e-10  # keeps parameters solvable that cannot be told apart; refinement undoes it
_TAKES_UP = 1e-5  # of the largest: a smaller change of a parameter is rounding error
_LAST_RESORT = 1e-3  # the weight, in choosing what to hold, of a velocity that is itself in doubt
_MOST_JOINED = 100  # parts: a parameter that more share, and that none holds, is held at zero


def _none() -> Ints:
    return np.zeros(0, int)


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
    velocities: Ints = field(default_factory=_none)
    """The velocities that belong to the datum."""
    outside: Ints = field(default_factory=_none)
    """The coordinates that do not, since they would disturb the datum of the velocities."""
    parameters: Ints = field(default_factory=_none)
    """The parameters that change with the motions, and so depend on the datum."""


@dataclass(frozen=True, eq=False)
class _Body:
    """One part, or several that parameters join, with the generators of each in turn."""

    parts: Ints
    resisted: Floats
    moved: Floats
    noise: float = 0.0
    """A resistance that is left of rounding errors."""

    def free(self, more: Floats | None = None, count: int = 16) -> Floats:
        """The free motions as columns, among the first generators, if ``more`` rows resist too."""
        resisted = self.resisted if more is None else self.resisted + more.T @ more
        own = np.arange(len(resisted)).reshape(len(self.parts), -1)[:, :count].ravel()
        chosen = np.ix_(own, own)
        motions, free = _free_motions(resisted[chosen], self.moved[chosen], self.noise)
        return motions[:, free]

    def named(self, more: Floats | None = None) -> tuple[str, ...]:
        """A word for each motion that is free."""
        names: list[str] = []
        for name, count in _ALL_MOTIONS if len(self.resisted) > 8 * len(self.parts) else _MOTIONS:
            names += [name] * (self.free(more, count).shape[1] - len(names))
        return tuple(names)


def _free_motions(resisted: Floats, moved: Floats, noise: float = 0.0) -> tuple[Floats, Bools]:
    """Combinations of the generators as columns, and which of them move but meet no resistance."""
    size, axes = np.linalg.eigh(moved)
    idle = axes * (size <= 10 * _NOISE * size[..., -1:])[..., None, :]
    resistance, motions = np.linalg.eigh(resisted + idle @ transposed(idle))
    return motions, resistance < np.maximum(_NOISE * np.maximum(resistance[..., -1:], 0.1), noise)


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
    resistance = Resistance(selection, unknowns, values, parts)
    freedoms = _free_motions(resistance.resisted, resistance.moved)[1].sum(axis=1)
    if not (freedoms.any() or resistance.absorbing):
        return []
    defects, members = [], members_of(parts.of_unknown)

    def defect_of(body: _Body, parameters: Ints) -> Defect:
        own = np.concatenate([members[number] for number in body.parts.tolist()])
        own = own[~selection.held[parts.point_of[own]].any(axis=1)]
        return _defect(
            selection, body, _Members(unknowns, parts, resistance, body, own), parameters
        )

    for body, parameters in _joined(resistance, freedoms, np.array([*members], int)):
        # Where the constrained points cannot hold what a parameter sets free, it is held instead.
        if not (defect := defect_of(body, parameters)).unfixed:
            defects.append(defect)
            freedoms[body.parts] = 0
    for number in filter(members.__contains__, np.flatnonzero(freedoms).tolist()):
        body = _Body(np.array([number]), resistance.resisted[number], resistance.moved[number])
        defects.append(defect_of(body, _none()))
    return defects


def _joined(resistance: Resistance, freedoms: Ints, movable: Ints) -> Iterator[tuple[_Body, Ints]]:
    """The parts that parameters leave more freedom, with the parameters that take it up."""
    if not resistance.absorbing:
        return
    from scipy.sparse.linalg import splu

    size, count = resistance.size, len(freedoms)
    mixed, normals = resistance.mixed.tocoo(), resistance.normals.tocoo()
    first = np.append(mixed.col // size, count + normals.col)
    label = components(count + normals.shape[0], first, count + np.append(mixed.row, normals.row))
    lengths = np.sqrt(resistance.normals.diagonal())
    acting = np.flatnonzero(lengths)
    for system, members in members_of(label[count + acting]).items() if len(acting) else ():
        parts, own = movable[label[movable] == system], acting[members]
        if not 0 < len(parts) <= _MOST_JOINED:
            continue
        scale = diags_array(1 / lengths[own])
        normal = scale @ resistance.normals[own][:, own] @ scale
        columns = (parts[:, None] * size + np.arange(size)).ravel()
        right = (scale @ resistance.mixed[own][:, columns]).toarray()
        solve = splu((normal + _RIDGE * diags_array(np.ones(len(own)))).tocsc()).solve
        taken = np.zeros(right.shape)  # how the parameters follow each generator
        for _ in range(3):
            taken += solve(right - normal @ taken)
        whole, moved = (
            block_diag(*each[parts]) for each in (resistance.resisted, resistance.moved)
        )
        body = _Body(parts, whole - right.T @ taken, moved, _CANCELLED * _NOISE * whole.max())
        if (free := body.free()).shape[1] > freedoms[parts].sum():
            changes = norm(taken @ free)
            yield body, own[changes > _TAKES_UP * changes.max()]


class _Members:
    """The unknowns of a body, its coordinates and then its velocities, and how they are moved."""

    def __init__(
        self, unknowns: Unknowns, parts: Parts, resistance: Resistance, body: _Body, own: Ints
    ) -> None:
        """``own`` are the coordinates."""
        points, axes, part = parts.point_of[own], parts.axis_of[own], parts.of_unknown[own]
        flat, each = resistance.flat, np.arange(len(own))
        moves = generators(flat.coordinates(points, part))
        if body.noise:  # parameters may join the globe, whose horizons the flat copy lacks
            turned = flat.here.normal.axes[points] @ transposed(flat.axes[part])
            moves = np.where(unknowns.sizes[points, None, None] == 3, turned @ moves, moves)
        moves, self.numbers, rows = moves[each, axes], own, each
        self.at_epoch: Bools = np.zeros(len(own), bool)
        """The coordinates that have a velocity, and so hold at the epoch of the result."""
        if (times := unknowns.times) and resistance.size > 8:
            moving = unknowns.moving[points, axes]
            when = np.where(
                times.moving[points, axes], times.reference[points], times.last[points, axes]
            )
            moves = np.vstack(
                [resistance.in_time(moves, when, part), np.hstack([0 * moves, moves])[moving]]
            )
            velocities = unknowns.numbers(unknowns.first_velocity + points)[each, axes]
            self.numbers, rows = np.append(own, velocities[moving]), np.append(each, each[moving])
            self.at_epoch = np.append(moving & (when == 0), moving[moving] & False)
        self.points, self.axes = points[rows], axes[rows]
        self.is_velocity: Bools = np.arange(len(rows)) >= len(own)
        self.open: Bools = self.is_velocity & (times.loose[self.points] if times else False)
        """The velocities that the observations do not determine."""
        in_part = part[rows, None] == body.parts
        self.moves: Floats = (in_part[:, :, None] * moves[:, None, :]).reshape(len(rows), -1)
        """For each unknown, what each generator of the body does to it."""


def _defect(selection: Selection, body: _Body, members: _Members, parameters: Ints) -> Defect:
    """The defect of a body, with what is to hold it."""
    motions, numbers, velocity = body.named(), members.numbers, members.is_velocity
    constrained = selection.status[members.points, members.axes] == CONSTRAINED
    marked = bool(constrained.any())
    chosen = coordinates = ~velocity & (constrained | (not marked))
    if (epochs := selection.network.epochs) and motions[-1].startswith(OF_VELOCITY):
        # The first choice that suffices. Coordinates that hold at another time would mix their
        # corrections into the velocities, and control has the first claim to define those.
        sure = velocity & ~members.open
        of_points = coordinates & False, coordinates & members.at_epoch, coordinates
        control = sure & constrained, sure & epochs.weighted[members.points], sure
        choices = (first | second for first, second in product(of_points, control))
        enough = (each for each in choices if not body.named(members.moves[each]))
        chosen = next(enough, coordinates | velocity)
    unfixed = body.named(members.moves[chosen]) if marked else ()
    held = _pivots(np.where(members.open, _LAST_RESORT, 1)[:, None] * members.moves @ body.free())
    return Defect(
        motions, numbers[~velocity], np.unique(members.points), numbers[held], marked, unfixed,
        numbers[chosen & velocity], numbers[coordinates & ~chosen], parameters,
    )  # fmt: skip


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
