"""The observation equations at given values of the unknowns."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from gama3._arrays import Bools, Floats, Ints, apply, chunks, norm, transposed
from gama3.adjustment.network.network import Network, Values
from gama3.adjustment.network.parameters import Parameters
from gama3.adjustment.network.selection import Selection
from gama3.adjustment.network.unknowns import Unknowns
from gama3.geodesy.horizon import wrapped
from gama3.geodesy.places import Places
from gama3.model.effects import Effect
from gama3.model.sights import Linearized, Sights
from gama3.model.table import Table

CHUNK = 1 << 14  # observations that are worked on at once, so that their arrays stay in the cache
_SAME_MATRIX = 1e-7  # a relative change of the derivatives that no printed deviation would show
# Vectors and coordinates are linear but for their effects, which change the derivatives by some
# ppm. To factorize again for that would move a result by 1e-4 of its standard deviation.
_BY_EFFECTS = 1e-4


@dataclass(frozen=True, eq=False)
class Equations:
    """One equation for each value of each observation, active or not, in input order."""

    values: Values
    basis: Floats
    """The directions of each point's unknowns, as ``Unknowns.basis`` gives them."""
    misclosure: Floats
    """Observed minus computed."""
    derivatives: Floats
    """(slots, 3): by the unknowns of each of ``Unknowns.groups``, from ``first_slot`` on."""
    metres_per_unit: Floats
    """For each observation, how far its target moves when its value changes by one unit."""
    degenerate: Bools
    """The observations that have no derivative, because their points coincide."""


def linearized(
    table: Table, rows: Any, here: Places, has_height: Bools | None = None
) -> tuple[Floats, list[Floats]]:
    """Values (rows, size) and, for each role, derivatives (rows, size, 3) by its mark."""
    sights = Sights(here, table.points[rows], table.dh[rows], table.reference, has_height)
    with np.errstate(all="ignore"):
        return _by_marks(sights, table.traits.linearize(sights), table.traits.size)


def _by_marks(sights: Sights, found: Linearized, size: int) -> tuple[Floats, list[Floats]]:
    shape = (len(sights), size)
    by_marks = [sights.by_marks(by.reshape(*shape, 3), n) for n, by in enumerate(found.by_point)]
    return found.value.reshape(shape), by_marks


def columns_of(effect: type[Effect], measure: Floats) -> Floats:
    """``Effect.columns`` for a measure of any size, as (blocks, rows, size, 3)."""
    size = measure.shape[1]
    whole = effect.columns(np.pad(measure, ((0, 0), (0, 1))) if size == 2 else measure)[:, :size]
    columns, start = np.zeros((len(effect.blocks), *measure.shape, 3)), 0
    for own, block in zip(columns, effect.blocks, strict=True):
        own[..., : len(block.names)] = whole[..., start : (start := start + len(block.names))]
    return columns


class Modelled:
    """Some rows of a table at their own times, with the effects that act on them."""

    def __init__(
        self, unknowns: Unknowns, table: Table, rows: Any, here: Places, values: Values
    ) -> None:
        network, points, order = unknowns.network, table.points[rows], table.order[rows]
        years = moved = None
        if network.epochs and unknowns.times:
            years = network.epochs.years[order, None] - unknowns.times.reference[points]
            moved = years[:, :, None] * values.velocity[points]
        sights = Sights(here, points, table.dh[rows], table.reference, values.known[:, 1], moved)
        self.years = years
        """(rows, roles): the time since that of the coordinates of each point."""
        self.by_blocks: list[tuple[Ints, Floats]] = []
        """For each block of each effect: its number for each row, and the derivatives by it."""
        with np.errstate(all="ignore"):
            own = _by_marks(sights, table.traits.linearize(sights), table.traits.size)
            self.by_marks = own[1]
            self.missed: Floats = table.value[rows] - own[0]
            """Observed minus computed."""
            for effect in network.parameters.of_table[network.table_of[order[0]]]:
                other = effect.measure(sights)
                measure = own if other is None else _by_marks(sights, other, table.traits.size)
                self._add(effect, network.parameters, order, values.parameters, *measure)
        if table.traits.angular:
            self.missed = wrapped(self.missed)

    def _add(
        self,
        effect: type[Effect],
        parameters: Parameters,
        order: Ints,
        values: Floats,
        measure: Floats,
        by_marks: list[Floats],
    ) -> None:
        first = parameters.acting[effect][order]
        blocks = np.maximum(first, 0) + np.arange(len(effect.blocks))[:, None]
        acting = (first >= 0)[:, None]
        sizes, centres = values[blocks] * acting, parameters.centres[first, : measure.shape[1]]
        columns = columns_of(effect, measure - centres)
        self.missed -= apply(columns, sizes).sum(axis=0)
        self.by_blocks += zip(blocks, columns * acting[:, :, None], strict=True)
        constant = columns_of(effect, np.zeros(measure.shape))
        if sizes.any() and not np.array_equal(constant, columns):
            # The effect is linear in its measure, so a unit of that shows how it grows with it.
            units = (np.broadcast_to(unit, measure.shape) for unit in np.eye(measure.shape[1]))
            gains = [apply(columns_of(effect, u) - constant, sizes).sum(axis=0) for u in units]
            gain = np.stack(gains, axis=2)
            self.by_marks = [a + gain @ b for a, b in zip(self.by_marks, by_marks, strict=True)]


def evaluate(
    selection: Selection, unknowns: Unknowns, values: Values, gradient: Floats | None = None
) -> Equations:
    """Linearize all observations at some values. ``gradient`` is filled as by ``gradients``."""
    network, here, basis = selection.network, selection.places(values), unknowns.basis(values)
    misclosure, derivatives = np.empty(network.equations), np.empty((unknowns.first_slot[-1], 3))
    metres_per_unit, degenerate = np.ones(network.count), np.zeros(network.count, bool)
    for table in network.tables:
        kind = table.traits
        for part in chunks(len(table), CHUNK):
            order, points = table.order[part], table.points[part].T
            rows = network.rows_of(order, kind.size)
            found, slots = Modelled(unknowns, table, part, here, values), unknowns.first_slot[rows]
            if kind.angular:
                by_targets = found.by_marks[1:] or found.by_marks
                steepness = np.min([norm(by[:, 0]) for by in by_targets], axis=0)
                metres_per_unit[order] = 1 / np.maximum(np.nan_to_num(steepness), 1e-9)
            # An observation that is excluded may have no value.
            misclosure[rows] = np.where(np.isnan(table.value[part]), 0, found.missed)
            for role, by_mark in enumerate(found.by_marks):
                if not np.isfinite(by_mark.sum()):
                    degenerate[order] |= ~np.isfinite(by_mark).all(axis=(1, 2))
                    by_mark = np.nan_to_num(by_mark, posinf=0, neginf=0)
                derivatives[slots + role] = by_mark @ transposed(basis[points[role]])
                if found.years is not None:
                    axes = unknowns.velocity_basis[points[role]] * found.years[:, role, None, None]
                    place = kind.roles + len(found.by_blocks) + role
                    derivatives[slots + place] = by_mark @ transposed(axes)
                if gradient is not None:
                    gradient[rows, role] = by_mark @ transposed(here.normal.axes[points[role]])
            for place, (blocks, by_block) in enumerate(found.by_blocks, kind.roles):
                derivatives[slots + place] = by_block @ transposed(unknowns.block_basis[blocks])
    return Equations(values, basis, misclosure, derivatives, metres_per_unit, degenerate)


def gradients(
    network: Network, here: Places, has_height: Bools, observations: Ints, gradient: Floats
) -> None:
    """Fill in the derivatives of some observations by north, east and up of each of their points.

    ``gradient`` is (equations, roles, 3). Unlike ``Equations``, it has those by fixed points too.
    """
    for place, table in enumerate(network.tables):
        own = observations[network.table_of[observations] == place]
        for part in chunks(len(own), CHUNK):
            rows, chosen = (
                network.rows_of(own[part], table.traits.size),
                np.searchsorted(table.order, own[part]),
            )
            for role, by_mark in enumerate(linearized(table, chosen, here, has_height)[1]):
                axes = here.normal.axes[table.points[chosen, role]]
                gradient[rows, role] = np.nan_to_num(by_mark, posinf=0, neginf=0) @ transposed(axes)


def misses(network: Network, equations: Equations, errors: Floats | None = None) -> Floats:
    """The greatest misclosure of each observation, or error in its rows of three, in metres.

    An angle counts across its longest sight (GNU Gama manual, 3.2).
    """
    rows = network.padded(equations.misclosure, 0.0) if errors is None else errors
    missed: Floats = np.abs(np.nan_to_num(rows)).max(axis=1) * equations.metres_per_unit
    return missed


def jacobian(unknowns: Unknowns, equations: Equations) -> Any:
    """The design matrix, not yet homogenized. It shares its numbers with ``derivatives``."""
    network = unknowns.network
    shape = (network.equations, unknowns.count)
    if not unknowns.count:
        return csr_array(shape)
    index, widths = unknowns.first_slot.dtype, unknowns.widths
    # Where there is no unknown the derivative is zero, so any column will do.
    columns = np.minimum(unknowns.starts[:, None] + np.arange(3), unknowns.count - 1).astype(index)
    groups = np.repeat(unknowns.groups, network.sizes, axis=0)
    if min(widths) < max(widths):
        groups = groups[np.arange(max(widths)) < np.diff(unknowns.first_slot)[:, None]]
    entries = equations.derivatives.reshape(-1), columns[groups].reshape(-1)
    return csr_array((*entries, 3 * unknowns.first_slot), shape=shape)


def in_metres(selection: Selection, design: Any, metres_per_unit: Floats) -> Any:
    """The design matrix with every row in metres, so that weights cannot hide its rank."""
    scales = np.repeat(metres_per_unit, selection.network.sizes) * selection.rows
    balanced = design.copy()
    balanced.data *= np.repeat(scales, np.diff(design.indptr))
    balanced.sum_duplicates()
    balanced.eliminate_zeros()
    return balanced


def differ(unknowns: Unknowns, old: Equations, new: Equations, active: Bools) -> bool:
    """Whether the derivatives of the active observations have changed so much that it matters.

    Those by the points are compared for each observation, and those by a block of parameters for
    all of its observations together. Those by the velocities change as those by the points do.
    """
    network, parameters = unknowns.network, unknowns.network.parameters
    if new.derivatives is old.derivatives:
        return False
    sizes, changes = np.zeros((2, len(unknowns.sizes) + 1))
    for table, effects in zip(network.tables, parameters.of_table, strict=True):
        roles, own = table.traits.roles, table.order[active[table.order]]
        width = roles + sum(len(effect.blocks) for effect in effects)
        limit = _BY_EFFECTS if effects and not table.traits.curved else _SAME_MATRIX
        for part in chunks(len(own), CHUNK):
            first = unknowns.first_slot[network.rows_of(own[part], table.traits.size), None]
            before, after = (
                each.derivatives.take(first + np.arange(width), 0) for each in (old, new)
            )
            if np.array_equal(before, after):
                continue
            size, change = (np.einsum("nvsk,nvsk->ns", x, x) for x in (before, after - before))
            if (change[:, :roles].sum(axis=1) > limit**2 * size[:, :roles].sum(axis=1)).any():
                return True
            blocks = unknowns.groups[own[part], roles:width].ravel() + 1
            sizes += np.bincount(blocks, size[:, roles:].ravel() * limit**2, len(sizes))
            changes += np.bincount(blocks, change[:, roles:].ravel(), len(sizes))
    return bool((changes > sizes).any())
