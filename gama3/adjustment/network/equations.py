"""The observation equations at given values of the unknowns."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from gama3._arrays import Bools, Floats, Ints, chunks, norm, transposed
from gama3.adjustment.network.network import Network, Values
from gama3.adjustment.network.selection import Selection
from gama3.adjustment.network.unknowns import Unknowns
from gama3.geodesy.horizon import wrapped
from gama3.geodesy.places import Places
from gama3.model.sights import Sights
from gama3.model.table import Table

CHUNK = 1 << 14  # observations that are worked on at once, so that their arrays stay in the cache


@dataclass(frozen=True, eq=False)
class Equations:
    """One equation for each value of each observation, active or not, in input order."""

    values: Values
    basis: Floats
    """The directions of each point's unknowns, as ``Unknowns.basis`` gives them."""
    misclosure: Floats
    """Observed minus computed."""
    derivatives: Floats
    """(equations, slots, 3): by the unknowns of each of ``Unknowns.groups``."""
    metres_per_unit: Floats
    """For each observation, how far its target moves when its value changes by one unit."""
    degenerate: Bools
    """The observations that have no derivative, because their points coincide."""


def linearized(
    table: Table, rows: Any, here: Places, has_height: Bools | None = None
) -> tuple[Floats, list[Floats]]:
    """Values (rows, size) and, for each role, derivatives (rows, size, 3) by its mark."""
    sights = Sights(here, table.points[rows], table.dh[rows], table.reference, has_height)
    shape = (len(sights), table.traits.size)
    with np.errstate(all="ignore"):
        found = table.traits.linearize(sights)
        by_marks = [
            sights.by_marks(by_point.reshape(*shape, 3), role)
            for role, by_point in enumerate(found.by_point)
        ]
    return found.value.reshape(shape), by_marks


def evaluate(
    selection: Selection, unknowns: Unknowns, values: Values, gradient: Floats | None = None
) -> Equations:
    """Linearize all observations at some values. ``gradient`` is filled as by ``gradients``."""
    network, here, basis = selection.network, selection.places(values), unknowns.basis(values)
    misclosure = np.empty(network.equations)
    derivatives = np.zeros((network.equations, unknowns.groups.shape[1], 3))
    metres_per_unit, degenerate = np.ones(network.count), np.zeros(network.count, bool)
    for table in network.tables:
        kind = table.traits
        for part in chunks(len(table), CHUNK):
            order = table.order[part]
            rows = network.rows_of(order, kind.size)
            computed, by_marks = linearized(table, part, here, values.known[:, 1])
            missed = table.value[part] - computed
            if kind.oriented:
                sets = network.sets[order]
                missed += values.orientation[sets, None]
                derivatives[rows[:, 0], 2, 0] = -1.0 * unknowns.oriented[sets]
            if kind.angular:
                missed = wrapped(missed)
                steepness = np.min([norm(by[:, 0]) for by in by_marks[1:] or by_marks], axis=0)
                metres_per_unit[order] = 1 / np.maximum(np.nan_to_num(steepness), 1e-9)
            misclosure[rows] = np.where(np.isnan(table.value[part]), 0, missed)  # an excluded one
            for role, by_mark in enumerate(by_marks):
                if not np.isfinite(by_mark.sum()):
                    degenerate[order] |= ~np.isfinite(by_mark).all(axis=(1, 2))
                    by_mark = np.nan_to_num(by_mark, posinf=0, neginf=0)
                derivatives[rows, role] = by_mark @ transposed(basis[table.points[part, role]])
                if gradient is not None:
                    axes = here.normal.axes[table.points[part, role]]
                    gradient[rows, role] = by_mark @ transposed(axes)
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
    data = equations.derivatives.reshape(-1)
    index = np.int32 if len(data) < 2**31 else np.int64
    # Where there is no unknown the derivative is zero, so any column will do.
    columns = np.minimum(unknowns.starts[:, None] + np.arange(3), unknowns.count - 1).astype(index)
    indices = np.repeat(columns[unknowns.groups], network.sizes, axis=0).reshape(-1)
    starts = np.arange(0, len(data) + 1, equations.derivatives[0].size, dtype=index)
    return csr_array((data, indices, starts), shape=shape)


def in_metres(selection: Selection, design: Any, metres_per_unit: Floats) -> Any:
    """The design matrix with every row in metres, so that weights cannot hide its rank."""
    scales = np.repeat(metres_per_unit, selection.network.sizes) * selection.rows
    balanced = design.copy()
    balanced.data *= np.repeat(scales, np.diff(design.indptr))
    balanced.sum_duplicates()
    balanced.eliminate_zeros()
    return balanced


def greatest_change(old: Equations, new: Equations, rows: Bools) -> float:
    """How much the derivatives of the chosen equations differ, each relative to its largest."""
    change = 0.0
    for part in chunks(len(rows), 4 * CHUNK) if new.derivatives is not old.derivatives else ():
        before, after = (
            each.derivatives[part].reshape(part.stop - part.start, -1) for each in (old, new)
        )
        if not np.array_equal(before, after):
            varying = np.where(before == -1, 0, before)  # without the constant for an orientation
            size = np.maximum(norm(varying), 1e-9)
            change = max(change, float((norm(after - before) / size)[rows[part]].max(initial=0)))
    return change
