"""Which unknowns are dependent, and the null space that they span.

A factorization only names suspects. A suspect is dependent if its null vector, refined from the
residuals, also satisfies the equations with their weights taken out. If one does not, the
weights or the geometry are extreme, and the decision is made on the unweighted equations.
"""

from collections.abc import Callable, Iterator

import numpy as np
import scipy.linalg
from scipy.sparse import csc_array, csr_array

from gama3._arrays import Bools, Floats, Ints, apply, chunks
from gama3.solvers.factor import RANK_TOLERANCE, Factor
from gama3.solvers.refinement import least_squares
from gama3.solvers.scaling import equilibrated, row_normalized, units_of
from gama3.solvers.structure import Structure, places

NEGLIGIBLE = 1e-14  # entries of a null vector below this share of its largest are rounding errors


class Decomposition:
    """The factor of a design matrix whose rank has been settled."""

    def __init__(
        self,
        method: type[Factor],
        design: csr_array,
        structure: Structure,
        held: Bools,
        balanced: Callable[[], csr_array] | None,
    ) -> None:
        self.structure = structure
        self.matrix, self.lengths, empty = equilibrated(design, structure)
        self._null_space: csc_array | None = None
        known = held | empty
        self.factor = method(self.matrix, structure, known, True)
        self.units = units_of(design, structure) if self.factor.dependent.any() else self.lengths
        """Factors that make the unknowns comparable, whatever their units and weights."""
        if (self.factor.dependent == known).all():
            return
        unweighted, lengths, _ = equilibrated(
            csr_array(balanced()) if balanced else row_normalized(design, structure), structure
        )
        vectors = csc_array((len(known), int(self.factor.dependent.sum())))
        for batch in _batches(self.factor, self.units / self.lengths):
            null = _are_null(unweighted, _scaled_rows(batch, lengths / self.lengths))
            if not (null | known[self.factor.dependent]).all():
                break
            vectors += batch
        else:
            self._null_space = self._unscaled(vectors)
            return
        del self.factor, vectors
        dependent = _confirmed(method(unweighted, structure, known, True), known)
        self.factor = method(self.matrix, structure, dependent, False)

    @property
    def null_space(self) -> csc_array:
        """One column for each dependent unknown: 1 there, and 0 at the other dependent ones."""
        if self._null_space is None:
            self._null_space = self._unscaled(_null_vectors(self.factor, self.units / self.lengths))
        return self._null_space

    def _unscaled(self, vectors: csc_array) -> csc_array:
        vectors = _scaled_rows(vectors, 1 / self.lengths)
        vectors.data *= np.repeat(self.lengths[self.factor.dependent], np.diff(vectors.indptr))
        return vectors


def _confirmed(factor: Factor, known: Bools) -> Bools:
    """The dependent unknowns, from a factor that may have set aside too many."""
    suspects = np.flatnonzero(factor.dependent)
    vectors = _null_vectors(factor, np.ones(len(known)))
    doubtful = np.flatnonzero(~(_are_null(factor.matrix, vectors) | known[suspects]))
    dependent = factor.dependent.copy()
    dependent[suspects[doubtful]] = False
    # Vectors that are not null may still have a combination that is.
    parts = factor.structure.parts[factor.structure.owners[suspects[doubtful]]]
    by_column = factor.matrix.tocsc()
    for part in np.flatnonzero(np.bincount(parts) > 1):
        numbers = doubtful[parts == part]
        span = vectors[:, numbers]
        rows = np.flatnonzero(np.bincount(span.indices))
        basis = scipy.linalg.qr(span[rows].toarray(), mode="economic")[0]
        block = by_column[:, rows]
        image = block[np.flatnonzero(np.bincount(block.indices))] @ basis
        _, values, right = np.linalg.svd(np.linalg.qr(image, mode="r"))
        null = right[np.count_nonzero(values > RANK_TOLERANCE) :]
        if len(null):
            candidates = basis[np.searchsorted(rows, suspects[numbers])]
            order = scipy.linalg.qr(null @ candidates.T, mode="r", pivoting=True)[1]
            dependent[suspects[numbers[order[: len(null)]]]] = True
    return dependent


def _scaled_rows(vectors: csc_array, factors: Floats) -> csc_array:
    entries = vectors.data * factors[vectors.indices], vectors.indices, vectors.indptr
    return csc_array(entries, shape=vectors.shape)


def _null_vectors(factor: Factor, units: Floats) -> csc_array:
    """For each dependent unknown a column: its unit vector less the best fit by the others."""
    none = csc_array((len(units), int(factor.dependent.sum())))
    return sum(_batches(factor, units), none)


def _batches(factor: Factor, units: Floats) -> Iterator[csc_array]:
    """Matrices that add up to ``_null_vectors``. ``units`` make their entries comparable."""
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


def _are_null(matrix: csr_array, vectors: csc_array, tolerance: float = RANK_TOLERANCE) -> Bools:
    """Which columns of ``vectors`` an equilibrated matrix takes to zero."""
    return _squares(matrix @ vectors) <= tolerance**2 * _squares(vectors)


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
    exact = _are_null(matrix, vectors, NEGLIGIBLE)[columns]
    return rows[exact], columns[exact], values[exact]
