"""Which unknowns are dependent, and the null space that they span.

A factorization only names suspects. A suspect is dependent if its null vector, refined from the
residuals, also satisfies the equations with their weights taken out. If one does not, the
weights or the geometry are extreme, and the decision is made on the unweighted equations.
"""

from collections.abc import Callable

import numpy as np
import scipy.linalg
from scipy.sparse import csc_array, csr_array

from gama3._arrays import Bools, Floats
from gama3.solvers.factor import RANK_TOLERANCE, Factor
from gama3.solvers.null_vectors import are_null, batches_of_null_vectors, null_vectors
from gama3.solvers.scaling import equilibrated, row_normalized, units_of
from gama3.solvers.structure import Structure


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
        for batch in batches_of_null_vectors(self.factor, self.units / self.lengths):
            null = are_null(unweighted, _scaled_rows(batch, lengths / self.lengths))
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
            self._null_space = self._unscaled(null_vectors(self.factor, self.units / self.lengths))
        return self._null_space

    def _unscaled(self, vectors: csc_array) -> csc_array:
        vectors = _scaled_rows(vectors, 1 / self.lengths)
        vectors.data *= np.repeat(self.lengths[self.factor.dependent], np.diff(vectors.indptr))
        return vectors


def _confirmed(factor: Factor, known: Bools) -> Bools:
    """The dependent unknowns, of a factor that may have set aside too many."""
    suspects = np.flatnonzero(factor.dependent)
    vectors = null_vectors(factor, np.ones(len(known)))
    doubtful = np.flatnonzero(~(are_null(factor.matrix, vectors) | known[suspects]))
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
