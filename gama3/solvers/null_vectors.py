"""For each dependent unknown, its unit vector less the best fit by the independent ones."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csc_array, csr_array

from gama3._arrays import Bools, Floats, Ints, apply, chunks
from gama3.solvers.factor import RANK_TOLERANCE, Factor
from gama3.solvers.refinement import least_squares
from gama3.solvers.structure import places

NEGLIGIBLE = 1e-14
"""Entries of a null vector below this share of its largest are rounding errors."""


def null_vectors(factor: Factor, units: Floats) -> csc_array:
    """All the vectors, as columns. ``units`` make their entries comparable."""
    none = csc_array((len(units), int(factor.dependent.sum())))
    return sum(batches_of_null_vectors(factor, units), none)


def batches_of_null_vectors(factor: Factor, units: Floats) -> Iterator[csc_array]:
    """Matrices that add up to ``null_vectors``, each with some of the columns filled."""
    dependent = np.flatnonzero(factor.dependent)
    if not len(dependent):
        return
    shape = len(units), len(dependent)
    rows, columns, values = _within_groups(factor, dependent)
    yield csc_array((values, (rows, columns)), shape=shape)
    remaining = np.setdiff1d(np.arange(len(dependent)), columns)
    if not len(remaining):
        return
    # Separate parts do not disturb each other, so one solution serves a vector of each.
    parts = factor.structure.parts[factor.structure.owners]
    slots = places(parts[dependent[remaining]])
    for batch in chunks(int(slots.max()) + 1, max(8, (1 << 21) // max(factor.matrix.shape))):
        inside = (slots >= batch.start) & (slots < batch.stop)
        numbers, slot = remaining[inside], slots[inside] - batch.start
        packed = np.zeros((len(parts), batch.stop - batch.start))
        packed[dependent[numbers], slot] = 1
        packed -= least_squares(factor, factor.matrix @ packed)
        number = np.full((parts.max() + 1, packed.shape[1]), -1)
        number[parts[dependent[numbers]], slot] = numbers
        sizes, largest = abs(packed) * units[:, None], np.zeros(number.shape)
        for column in range(packed.shape[1]):
            np.maximum.at(largest[:, column], parts, sizes[:, column])
        significant = (sizes > NEGLIGIBLE * largest[parts]) & (number[parts] >= 0)
        significant[dependent[numbers], slot] = True
        rows, slot = np.nonzero(significant)
        yield csc_array((packed[rows, slot], (rows, number[parts[rows], slot])), shape=shape)


def are_null(matrix: csr_array, vectors: csc_array, tolerance: float = RANK_TOLERANCE) -> Bools:
    """Which columns of ``vectors`` an equilibrated matrix takes to zero."""
    null: Bools = _squares(matrix @ vectors) <= tolerance**2 * _squares(vectors)
    return null


def _squares(matrix: csr_array | csc_array) -> Floats:
    entries = matrix.tocoo(copy=False)
    return np.bincount(entries.col, entries.data**2, matrix.shape[1]).astype(np.float64)


def _within_groups(factor: Factor, dependent: Ints) -> tuple[Ints, Ints, Floats]:
    """The entries of the null vectors that move one group alone, which need no solution."""
    members = factor.structure.members[factor.structure.owners[dependent]]
    free = (members >= 0) & ~factor.dependent[members]
    involved, local = np.unique(np.where(free, members, dependent[:, None]), return_inverse=True)
    local = local.reshape(members.shape)
    matrix = factor.matrix[:, involved].tocsc()
    own = matrix[:, np.searchsorted(involved, dependent)]
    others = [matrix[:, column] for column in local.T]
    products = np.array([[a.multiply(b).sum(axis=0) for a in others] for b in (*others, own)]).T
    normals = products[:, :, :-1] * free[:, :, None] * free[:, None, :]
    values = -apply(np.linalg.pinv(normals, hermitian=True), products[:, :, -1] * free) * free
    values[members == dependent[:, None]] = 1
    columns, within = np.nonzero(values)
    values = values[columns, within]
    rows = members[columns, within]
    vectors = csc_array(
        (values, (np.searchsorted(involved, rows), columns)), shape=(len(involved), len(dependent))
    )
    exact = are_null(matrix, vectors, NEGLIGIBLE)[columns]
    return rows[exact], columns[exact], values[exact]
