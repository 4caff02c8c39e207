"""The one interface of all solvers."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csc_array, csr_array, issparse, sparray

from gama3._arrays import Bools, Floats, Ints, chunks, transposed
from gama3.errors import counted
from gama3.solvers.datum import DatumError, orthonormalized
from gama3.solvers.normals import EPSILON
from gama3.solvers.rank import Decomposition
from gama3.solvers.refinement import least_squares
from gama3.solvers.scaling import with_values
from gama3.solvers.structure import LARGEST_GROUP, places

__all__ = ["DatumError", "Solver"]

FEWEST_DIGITS = 4  # reports print standard deviations to about three, so fewer get a warning


class Solver:
    """A factored design matrix A: its solutions and their cofactors Q, in a datum of choice."""

    def __init__(self, decomposition: Decomposition, chosen: Bools | None = None) -> None:
        self._decomposition = decomposition
        self._factor = decomposition.factor
        self._structure = decomposition.structure
        self._scales = 1 / decomposition.lengths[:, None]
        self._chosen: Bools = np.ones(self._structure.unknowns, bool) if chosen is None else chosen
        self.dependent: Ints = np.flatnonzero(self._factor.dependent)
        self.defect = len(self.dependent)
        self.flops = self._factor.flops
        """The floating-point operations of the factorization; counted by ``sparse`` alone."""
        if chosen is not None and self.defect:
            _ = self._datum  # a choice that cannot fix the datum is refused at once

    def null_space(self) -> csc_array:
        """One column for each dependent unknown: 1 there, and 0 at the other dependent ones."""
        return self._decomposition.null_space

    @property
    def condition(self) -> float:
        """The condition number of A with columns of unit length, its defect left aside."""
        return self._factor.condition

    @cached_property
    def warnings(self) -> list[str]:
        """What to tell the user if rounding leaves too few digits."""
        factor = self._factor
        if not factor.altered and EPSILON * factor.growth < 0.01 * 10**-FEWEST_DIGITS:
            return []
        digits = -math.log10(EPSILON * self.condition**factor.condition_power)
        if not factor.altered and digits >= FEWEST_DIGITS:
            return []
        if factor.altered or digits < 1:
            size, left = f"{self.condition:.0e} or more", "no digit"
        else:
            size, left = f"about {self.condition:.0e}", f"only {counted(int(digits), 'digit')}"
        start = f"The equations are ill-conditioned (condition number {size})"
        if factor.condition_power == 1:
            return [f"{start}: the results cannot be trusted, rounding may leave {left}."]
        return [
            f"{start}, and normal equations may keep {left}: the results, and above all their "
            "standard deviations, cannot be trusted. Use the algorithm svd."
        ]

    def in_datum(self, mask: ArrayLike) -> "Solver":
        """A solver with the same factor, for the least norm of the chosen unknowns, not of all."""
        return Solver(self._decomposition, np.array(mask, dtype=bool))

    def solve(self, b: Floats, offset: Floats | None = None) -> Floats:
        """The x of least |Ax - b| that has the least |x + offset| over the datum."""
        size = float(np.abs(b).max(initial=0.0)) or 1.0
        x: Floats = (size * self._scales * least_squares(self._factor, b[:, None] / size))[:, 0]
        if self.defect:
            basis, conditions = self._datum
            x -= basis @ (conditions.T @ (x if offset is None else x + offset))
        return x

    def times_cofactors(self, dense: Floats) -> Floats:
        """Q times a vector or a matrix."""
        columns = dense[:, None] if dense.ndim == 1 else dense
        product: Floats = self._scales * self._factor.backward(self.root_times(columns))
        if self.defect:
            basis, conditions = self._datum
            product -= basis @ (conditions.T @ product)
        return product.reshape(dense.shape)

    def cofactor_columns(self, columns: sparray) -> Floats:
        """Q times a sparse matrix, in any datum. That serves for estimable functions."""
        half = self._factor.forward(columns.multiply(self._scales).toarray("C"))
        product = self._factor.backward(half)
        product *= self._scales
        return product

    def root_times(self, columns: Floats | sparray) -> Floats:
        """T' times a matrix, for a certain T with TT' = Q."""
        dense = columns.toarray() if issparse(columns) else columns  # type: ignore[union-attr]
        if self.defect:
            basis, conditions = self._datum
            dense = dense - conditions @ (basis.T @ dense)
        return self._factor.forward(self._scales * dense)

    def sparse_root(self, columns: sparray) -> tuple[Ints, Floats]:
        """The rows of ``root_times(columns)`` that are not zero, and their numbers.

        The columns must be estimable functions, since the datum is ignored. The numbers come
        first, and rise. They mean the same in every call, so the rows that two results have in
        common give the cofactors between their functions. Rows of zeros may be among them:
        a dense or a small factor gives all rows.
        """
        return self._factor.sparse_forward(columns, self._scales)

    def cofactors(self, left: Floats | sparray, right: Floats | sparray | None = None) -> Floats:
        """LQR' for matrices of linear functions, one in each row. R is L unless it is given."""
        if right is None and issparse(left) and not self.defect:
            first = self.sparse_root(left.T)[1]
        else:
            first = self.root_times(left.T)
        return first.T @ (first if right is None else self.root_times(right.T))

    def group_cofactors(
        self, first: Ints, second: Ints, datum: bool = True, distant: bool = False
    ) -> Floats:
        """The 3 by 3 blocks of Q for pairs of groups that are equal or share a clique.

        Blocks of smaller groups are padded with zeros, and group -1 is empty. With ``datum``
        false the blocks are those of any datum, which serves for estimable functions. With
        ``distant`` any groups may be paired, at the cost of a substitution for each.
        """
        first, second = np.asarray(first, np.intp), np.asarray(second, np.intp)
        if self._factor.dependent.all():
            return np.zeros((len(first), LARGEST_GROUP, LARGEST_GROUP))
        blocks = (self._factor.distant_blocks if distant else self._factor.blocks)(first, second)
        scales, diagonal = self._group_scales, np.arange(LARGEST_GROUP)
        for part in chunks(len(first), 1 << 13):
            rows, columns, block = first[part], second[part], blocks[part]
            block *= np.einsum("ki,kj->kij", scales.take(rows, 0), scales.take(columns, 0))
            if datum and self.defect:
                left, right, parts = self._datum_terms
                joined = (parts[rows] == parts[columns])[:, None, None]
                block -= joined * (left[rows] @ transposed(right[columns]))
                # The variance of an unknown that the datum pins must not round to below zero.
                variances = np.flatnonzero(rows == columns)[:, None], diagonal, diagonal
                block[variances] = np.maximum(block[variances], 0)
        return blocks

    @cached_property
    def _group_scales(self) -> Floats:
        return self._structure.by_group(self._scales[:, 0] * ~self._factor.dependent)

    @cached_property
    def _datum(self) -> tuple[csr_array, csr_array]:
        """The null vectors Z, and the conditions C of the module ``datum``."""
        chosen = self._chosen
        basis = orthonormalized(self.null_space(), chosen, self._decomposition.units)
        return basis, with_values(basis, basis.data * np.repeat(chosen, np.diff(basis.indptr)))

    @cached_property
    def _datum_terms(self) -> tuple[Floats, Floats, Ints]:
        """[Z V] and [V Z] by group, where SQS' = Q - ZV' - VZ' within each connected part.

        The parts share columns, so there are only as many as the largest defect of a part.
        """
        basis, conditions = self._datum
        structure = self._structure
        slots = places(structure.parts[structure.owners[self.dependent]])
        packing = csr_array((np.ones(self.defect), (np.arange(self.defect), slots)))
        vectors = (basis @ packing).toarray()
        half = self._factor.forward(self._scales * vectors * self._chosen[:, None])
        spread = self._scales * self._factor.backward(half)
        spread -= basis @ (conditions.T @ spread) / 2
        left, right = np.hstack([vectors, spread]), np.hstack([spread, vectors])
        return structure.by_group(left), structure.by_group(right), np.append(structure.parts, -1)
