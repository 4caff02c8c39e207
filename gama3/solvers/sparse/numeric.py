"""Multifrontal Cholesky factorization of the normal equations (Duff and Reid 1983)."""

from functools import cached_property

import numpy as np
from scipy.linalg import blas, lapack
from scipy.sparse import csr_array, sparray

from gama3._arrays import Floats, Ints, chunks
from gama3.solvers.factor import Factor
from gama3.solvers.normals import Pivots, factor_block, random_probes, upper_products
from gama3.solvers.sparse.distant import distant_blocks
from gama3.solvers.sparse.inverse import SelectedInverse
from gama3.solvers.sparse.tail import TailUpdate
from gama3.solvers.sparse.threads import threads_by_size

STRIP = 128  # columns of an update that are added at once, which skips most of its upper triangle
FEW_FRONTS = 32  # up to which it takes less time to visit all than to find those that are needed


class SparseFactor(Factor):
    """The factorization A'A = LL', computed front by front. T is the inverse of L'.

    A front's part of L is a triangle D with a block B below it. Its panel holds D⁻¹ above -BD⁻¹,
    so that each step of a substitution, or of the inversion, is a single product.
    """

    condition_power = 2

    def _decompose(self, detect: bool) -> None:
        self._fronts = fronts = self.structure.fronts
        self.flops, self.growth = fronts.flops, 0.0
        storage = self._normals()
        probes = random_probes(len(fronts.order))
        updates: dict[int, list[tuple[Ints, Floats]]] = {}
        self._panels: list[Floats] = []
        with threads_by_size(len(fronts.fronts)) as announce:
            has_tail = any(front.tail for front in fronts.fronts)
            of_tail = TailUpdate(fronts.fronts[-1], announce) if has_tail else None
            for number, front in enumerate(fronts.fronts):
                start, stop, rows, border, parent, in_parent, offset, flops, tail = front
                announce(flops)
                width, height = stop - start, len(rows)
                stored = storage[offset : offset + height * width]
                flat = np.zeros(height * (height - tail))
                flat[: len(stored)] = stored
                for places, update in updates.pop(number, ()):
                    _extend_add(flat, height, places, update)
                matrix, panel = flat.reshape(-1, height).T, stored.reshape(width, height).T
                if of_tail and stop == len(probes):
                    matrix -= of_tail.total()
                pivots = factor_block(matrix[:width, :width], probes[start:stop], detect)
                if pivots.kept is not None:
                    self.dependent[np.delete(fronts.order[start:stop], pivots.kept)] = True
                    self.altered |= pivots.altered
                update, carried, below = _eliminate(matrix, pivots, panel)
                if of_tail and tail:
                    of_tail.add(front, below)
                if parent >= 0:
                    updates.setdefault(parent, []).append((in_parent, update))
                    probes[border] = probes.take(border, 0) - carried
                self.growth += pivots.growth
                self._panels.append(panel)

    def _normals(self) -> Floats:
        """The normal equations in the layout of the factor. Held unknowns stand apart."""
        fronts, matrix = self._fronts, self.matrix
        storage = np.zeros(fronts.entries)
        # Rows taken in the order of elimination make small products, which stay in the cache.
        filled = np.flatnonzero(np.diff(matrix.indptr))
        leading = np.minimum.reduceat(fronts.positions[matrix.indices], matrix.indptr[filled])
        filled = filled[np.argsort(leading)]
        # Each product sets up arrays as long as a row, so their number is bounded.
        for part in chunks(len(filled), max(1 << 14, len(filled) // 64)):
            block = matrix[filled[part]]
            block.data[self.dependent[block.indices]] = 0
            entries = block.data, fronts.positions[block.indices], block.indptr
            for columns, rows, products in upper_products(csr_array(entries, shape=block.shape)):
                np.add.at(storage, fronts.places(columns, rows), products)
        held = fronts.positions[self.dependent]
        storage[fronts.places(held, held)] = 1
        return storage

    def forward(self, values: Floats) -> Floats:
        work = values.take(self._fronts.order, 0)
        work[self._fronts.positions[self.dependent]] = 0
        view = work[:, 0] if work.shape[1] == 1 else work
        with threads_by_size(len(self._panels)):
            for front, panel in zip(self._fronts.fronts, self._panels, strict=True):
                _substitute(panel, view, front.start, front.border)
        return work

    def sparse_forward(self, values: sparray, scales: Floats) -> tuple[Ints, Floats]:
        """A front passes values on to its ancestors alone, so few are visited."""
        if len(self._panels) <= FEW_FRONTS:
            return super().sparse_forward(values, scales)
        fronts, entries = self._fronts, values.tocoo(copy=False)
        scaled = entries.data * scales[entries.row, 0] * ~self.dependent[entries.row]
        touched = fronts.positions[entries.row]
        numbers, rows = fronts.reached(touched)
        places = np.empty(len(scales), np.intp)  # of the rows, in the result
        places[rows] = np.arange(len(rows))
        work = np.zeros((len(rows), values.shape[1]))
        np.add.at(work, (places[touched], entries.col), scaled)
        with threads_by_size(len(numbers)):
            for number in numbers:
                front = fronts.fronts[number]
                _substitute(self._panels[number], work, places[front.start], places[front.border])
        return rows, work

    def backward(self, values: Floats) -> Floats:
        work = values.copy()
        view = work[:, 0] if work.shape[1] == 1 else work
        with threads_by_size(len(self._panels)):
            for front, panel in zip(self._fronts.fronts[::-1], self._panels[::-1], strict=True):
                view[front.start : front.stop] = panel.T.dot(view.take(front.rows, 0))
        work = work.take(self._fronts.positions, 0)
        work[self.dependent] = 0
        return work

    def blocks(self, first: Ints, second: Ints) -> Floats:
        return self._inverse.blocks(first, second)

    def distant_blocks(self, first: Ints, second: Ints) -> Floats:
        members = self.structure.members
        independent = np.where(self.dependent[members], -1, members)
        return distant_blocks(self._fronts, self._panels, independent[first], independent[second])

    @cached_property
    def _inverse(self) -> SelectedInverse:
        return SelectedInverse(self._fronts, self._panels)


def _substitute(panel: Floats, work: Floats, start: int, border: Ints) -> None:
    """One front's step of a forward substitution. Its own rows of ``work`` begin at ``start``."""
    width = panel.shape[1]
    own = work[start : start + width]
    product = panel.dot(own)
    own[:] = product[:width]
    # Indexing is the quicker way to gather numbers, and `take` to gather rows.
    work[border] = product[width:] + (work[border] if work.ndim == 1 else work.take(border, 0))


def _extend_add(flat: Floats, height: int, places: Ints, update: Floats) -> None:
    """Add the lower triangle of a child's update to a frontal matrix, stored by columns."""
    columns = places[: update.shape[1]]
    for start in range(0, len(columns), STRIP):
        targets = columns[start : start + STRIP, None] * height + places[start:]
        np.add.at(flat, targets.ravel(), update[start:, start : start + STRIP].ravel("F"))


def _eliminate(matrix: Floats, pivots: Pivots, panel: Floats) -> tuple[Floats, Floats, Floats]:
    """Fill the panel of a front, whose ``matrix`` lacks the columns of any tail.

    Return the updates of its border, of the matrix and of the probes, and the tail's rows of B.
    """
    (height, width), tail = panel.shape, matrix.shape[0] - matrix.shape[1]
    rank, update = len(pivots.lower), matrix[width:, width:]
    carried, of_tail = np.zeros((0, 0)), np.zeros((tail, 0))
    kept = slice(width) if pivots.kept is None else pivots.kept
    if rank < width:
        panel[:] = 0
    if not rank:
        return update, np.zeros((height - width, 1)), of_tail
    inverse = lapack.dtrtri(pivots.lower, lower=1)[0]
    panel[:rank, kept] = inverse
    if height > width:
        below = blas.dtrsm(1.0, pivots.lower, matrix[width:, kept], side=1, lower=1, trans_a=1)
        if tail:
            update, of_tail = update - below @ below[:-tail].T, below[-tail:].copy()
        else:
            update = blas.dsyrk(-1.0, below, 1.0, update, lower=1, overwrite_c=1)
        carried = blas.dgemm(1.0, below, pivots.probed)
        panel[width:, kept] = blas.dtrmm(-1.0, inverse, below, side=1, lower=1, overwrite_b=1)
    return update, carried, of_tail
