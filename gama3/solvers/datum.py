"""The datum of a singular problem: of all solutions, that of least norm over chosen unknowns.

This is the second orthogonalization of Čepek and Pytel (2005, 5.2 and 6.1). The null vectors Z
are made orthonormal over the chosen unknowns. With C for Z at those unknowns and zero elsewhere,
S = 1 - ZC' then takes any solution x to Sx, and its cofactors Q to SQS'.
"""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csc_array, csr_array

from gama3._arrays import Bools, Floats, Ints, norm, transposed
from gama3.errors import AdjustmentError, counted, listed
from gama3.solvers.memory import require
from gama3.solvers.structure import numbered_parts, places

LEAST_HOLD = 1e-9  # a null vector of length 1 must move the datum by this; less may be rounding


class DatumError(AdjustmentError):
    """The chosen unknowns cannot fix the datum. ``unknowns`` are those that can still move."""

    def __init__(self, unknowns: Ints) -> None:
        super().__init__(unknowns)
        self.unknowns = unknowns

    def __str__(self) -> str:
        return (
            f"the unknowns chosen for the datum do not fix it: "
            f"{counted(len(self.unknowns), 'unknown')} can still move "
            f"({listed([str(number) for number in self.unknowns])}). Add some of them to the datum."
        )


def orthonormalized(null_space: csc_array, chosen: Bools, units: Floats) -> csr_array:
    """A basis of the null space that is orthonormal over the chosen unknowns."""
    entries, movable = [], np.zeros(len(chosen), bool)
    for rows, columns, vectors in _stacks(null_space):
        if not chosen[rows].all():
            movable[rows] = _movable(vectors * units[rows][:, :, None], chosen[rows])
        if not movable.any():
            vectors = _gram_schmidt(vectors, chosen[rows])
            spread = np.broadcast_arrays(rows[:, :, None], columns[:, None, :], vectors)
            entries.append([array.ravel() for array in spread])
    if movable.any():
        raise DatumError(np.flatnonzero(movable))
    rows, columns, values = (np.concatenate(column) for column in zip(*entries, strict=True))
    return csr_array((values, (rows, columns)), shape=null_space.shape)


def _stacks(null_space: csc_array) -> Iterator[tuple[Ints, Ints, Floats]]:
    """The sets of overlapping vectors as dense blocks: rows, columns and values, by shape."""
    unknowns, defect = null_space.shape
    entries = null_space.tocoo()
    labels = numbered_parts(entries.row, unknowns + entries.col, unknowns + defect)
    of_row, of_column = labels[:unknowns], labels[unknowns:]
    heights = np.bincount(of_row, minlength=len(labels))
    widths = np.bincount(of_column, minlength=len(labels))
    row_places, column_places = places(of_row), places(of_column)
    shapes = heights * (defect + 1) + widths
    of_entry = of_row[entries.row]
    for shape in np.unique(shapes[widths > 0]):
        alike = shapes == shape
        layer = np.cumsum(alike) - 1
        count, (height, width) = int(alike.sum()), divmod(int(shape), defect + 1)
        require(
            10 * count * height * width,
            f"a datum for a rank defect of {defect:,}",
            "Leave out the unknowns that the observations do not determine.",
        )
        rows, columns = np.empty((count, height), np.intp), np.empty((count, width), np.intp)
        inside = np.flatnonzero(alike[of_row])
        rows[layer[of_row[inside]], row_places[inside]] = inside
        inside = np.flatnonzero(alike[of_column])
        columns[layer[of_column[inside]], column_places[inside]] = inside
        inside = np.flatnonzero(alike[of_entry])
        vectors = np.zeros((count, height, width))
        at = row_places[entries.row[inside]], column_places[entries.col[inside]]
        vectors[layer[of_entry[inside]], *at] = entries.data[inside]
        yield rows, columns, vectors


def _movable(vectors: Floats, chosen: Bools) -> Bools:
    """The rows that some combination of the vectors moves while the chosen rows stay."""
    basis = np.linalg.qr(vectors)[0]
    _, holds, combinations = np.linalg.svd(np.linalg.qr(basis * chosen[:, :, None], mode="r"))
    movements = norm(basis @ transposed(combinations * (holds < LEAST_HOLD)[:, :, None]))
    # Less than this is the rounding error of a null vector.
    movable: Bools = movements > 1e-7 * movements.max(axis=1, keepdims=True)
    return movable & ~chosen


def _gram_schmidt(vectors: Floats, chosen: Bools) -> Floats:
    """The vectors made orthonormal over the chosen rows, with one reorthogonalization."""
    work = transposed(vectors).copy()
    for step in range(work.shape[1]):
        vector, finished = work[:, step : step + 1], work[:, :step]
        for _ in range(2):
            vector -= ((vector * chosen[:, None]) @ transposed(finished)) @ finished
        vector /= norm(vector * chosen[:, None])[:, :, None]
    return transposed(work)
