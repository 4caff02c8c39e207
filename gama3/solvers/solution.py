"""The solvers on their own, for any linear least-squares problem."""

import warnings
from functools import cached_property
from typing import Any

import numpy as np
import scipy.linalg
from numpy.typing import ArrayLike
from scipy.sparse import csr_array, issparse, sparray

from gama3._arrays import Bools, Floats, Ints, chunks, ranges
from gama3.errors import InputError
from gama3.solvers.base import Solver
from gama3.solvers.memory import require
from gama3.solvers.registry import canonical, check_size, factorize
from gama3.solvers.scaling import row_normalized, with_values
from gama3.solvers.structure import Structure


class Solution:
    """What ``gama3.solve`` returns. Cofactors are computed when they are first asked for.

    Cofactors are covariances for a variance factor of 1. Unknowns are numbered from 0.
    """

    x: Floats
    """The unknowns."""
    residuals: Floats
    """Ax - b: adjusted minus observed."""
    chi_square: float
    """v'C⁻¹v, for the residuals v and the covariance C of the observations."""
    rank: int
    defect: int
    """The number of unknowns less the rank."""
    dependent: Ints
    """As many unknowns as the defect, whose columns are combinations of the other columns."""
    warnings: list[str]
    """Messages that rounding may have left too few digits. As a rule there are none."""

    def __init__(self, design: csr_array, b: Floats, root: Floats, solver: Solver) -> None:
        self._design, self._root, self._solver = design, root, solver
        self.x = solver.solve(_divided(root, b))
        self.residuals = design @ self.x - b
        self.chi_square = float(np.sum(_divided(root, self.residuals) ** 2))
        self.defect, self.dependent = solver.defect, solver.dependent
        self.rank = len(self.x) - self.defect
        self.warnings = solver.warnings

    def __repr__(self) -> str:
        return (
            f"<Solution of {len(self.residuals)} equations in {len(self.x)} unknowns: "
            f"defect {self.defect}, chi-square {self.chi_square:.6g}>"
        )

    @property
    def condition(self) -> float:
        """The condition number of the homogenized A with columns of unit length.

        The defect is left aside. ``svd`` computes the number, the other algorithms estimate it.
        """
        return self._solver.condition

    @cached_property
    def null_space(self) -> Floats:
        """Columns z with Az = 0: each is 1 at its dependent unknown and 0 at the others."""
        _fits("the null space", len(self.x), self.defect)
        vectors: Floats = self._solver.null_space().toarray()
        return vectors

    @cached_property
    def qxx(self) -> Floats:
        """The cofactors of the unknowns."""
        _fits("qxx", len(self.x), len(self.x))
        return self._solver.cofactors(np.eye(len(self.x)))

    @cached_property
    def qll(self) -> Floats:
        """The cofactors of the adjusted observations Ax."""
        _fits("qll", len(self.residuals), max(self._design.shape))
        return self._solver.cofactors(self._design)

    @cached_property
    def qlx(self) -> Floats:
        """The cofactors between the adjusted observations, in rows, and the unknowns."""
        _fits("qlx", max(self._design.shape), len(self.x))
        return self._solver.cofactors(self._design, np.eye(len(self.x)))

    @cached_property
    def redundancy_numbers(self) -> Floats:
        """Each observation's share of the redundancy: the diagonal of 1 - Qll C⁻¹."""
        if self._root.ndim == 1:
            return 1 - self._adjusted_variances() / self._root**2
        half = self._solver.root_times(self._design.T).T
        weighted = scipy.linalg.cho_solve((self._root, True), half) if half.size else half
        numbers: Floats = 1 - np.sum(half * weighted, axis=1)
        return numbers

    def functions(
        self, F: ArrayLike | sparray, f: ArrayLike | None = None
    ) -> tuple[Floats, Floats]:
        """The values Fx + f of linear functions, one in each row of F, and their cofactors."""
        matrix = _matrix(F if issparse(F) else np.atleast_2d(_numbers(F, "F")), "F")
        if matrix.shape[1] != len(self.x):
            raise InputError(f"F has {matrix.shape[1]} columns for {len(self.x)} unknowns")
        values = matrix @ self.x
        if f is not None:
            values += _vector(f, "f", matrix.shape[0], "F")
        _fits("the matrix of cofactors", len(values), max(matrix.shape))
        return values, self._solver.cofactors(matrix)

    def _adjusted_variances(self) -> Floats:
        design = self._design
        variances = np.zeros(design.shape[0])
        lengths = np.diff(design.indptr).astype(np.intp)
        # Summing cofactors pair by pair loses more digits, and pays only for many short rows.
        by_pairs = (lengths**2 * 100 < len(self.x)) & (len(self.x) > 2000)
        rows = np.flatnonzero(~by_pairs)
        for part in chunks(len(rows), (1 << 22) // max(len(self.x), 1)):
            half = self._solver.root_times(design[rows[part]].T)
            variances[rows[part]] = np.sum(half**2, axis=0)
        rows = np.flatnonzero(by_pairs)
        for part in chunks(len(rows), (1 << 20) // int(lengths[rows].max(initial=1)) ** 2):
            owners = np.repeat(rows[part], lengths[rows[part]])
            entries = ranges(design.indptr[rows[part]], lengths[rows[part]])
            first = np.repeat(entries, lengths[owners])
            second = ranges(design.indptr[owners], lengths[owners])
            blocks = self._solver.group_cofactors(
                design.indices[first], design.indices[second], datum=False
            )
            terms = design.data[first] * blocks[:, 0, 0] * design.data[second]
            np.add.at(variances, np.repeat(owners, lengths[owners]), terms)
        return variances


def solve(
    A: ArrayLike | sparray,
    b: ArrayLike,
    *,
    algorithm: str = "sparse",
    datum: ArrayLike | None = None,
    covariance: ArrayLike | sparray | None = None,
) -> Solution:
    """Find the x of least |Ax - b|: ``gama3.solve(A, b, algorithm="gso", datum=[0, 1, 2])``.

    ``A`` is a dense or a SciPy sparse matrix. ``algorithm`` is ``sparse``, ``cholesky``, ``gso``
    or ``svd``. If A has a rank defect, x has the least norm over the unknowns in ``datum``: their
    numbers from 0, or one boolean for each unknown; by default all. ``covariance`` is that of
    ``b``, as a matrix or as a vector of variances; by default the unit matrix.
    """
    algorithm = canonical(algorithm)
    design = _matrix(A, "A")
    equations, unknowns = design.shape
    sides = _vector(b, "b", equations, "A")
    chosen = None if datum is None else _datum(datum, unknowns)
    check_size(algorithm, equations, unknowns)
    root = np.ones(equations) if covariance is None else _root(covariance, equations)
    if root.ndim == 1:
        homogenized = with_values(design, design.data / np.repeat(root, np.diff(design.indptr)))
    else:
        homogenized = csr_array(_divided(root, design.toarray()))
    structure = Structure(np.ones(unknowns, np.intp))
    # Homogenizing mixes correlated rows, after which their weights cannot be taken out again.
    solver = factorize(
        homogenized,
        structure,
        algorithm,
        balanced=None if root.ndim == 1 else lambda: row_normalized(design, structure),
    )
    if chosen is not None:
        solver = solver.in_datum(chosen)
    for message in solver.warnings:
        warnings.warn(message, stacklevel=2)
    return Solution(design, sides, root, solver)


def _fits(what: str, rows: int, columns: int) -> None:
    way_out = "Ask for fewer values at a time, with Solution.functions."
    require(4 * rows * columns, f"{what}, with {rows:,} by {columns:,} numbers,", way_out)


def _divided(root: Floats, values: Floats) -> Floats:
    """Values homogenized by standard deviations, or by the Cholesky factor of a covariance."""
    if root.ndim == 1:
        return values / root
    return scipy.linalg.solve_triangular(root, values, lower=True) if values.size else values


def _numbers(values: Any, name: str) -> Floats:
    if np.ma.is_masked(values):
        raise InputError(f"{name} has masked values", hint="Leave out their equations.")
    try:
        array = np.asarray(values)
        if array.dtype.kind not in "biufO":
            raise TypeError
        array = array.astype(np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be a rectangular array of real numbers") from None
    if not np.isfinite(array).all():
        place = ", ".join(map(str, np.argwhere(~np.isfinite(np.atleast_1d(array)))[0]))
        raise InputError(f"{name}[{place}] is not a finite number")
    return array


def _matrix(values: Any, name: str) -> csr_array:
    array = values if issparse(values) else _numbers(values, name)
    if array.ndim != 2:
        raise InputError(f"{name} must be a matrix, but its shape is {array.shape}")
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name} must be a rectangular array of real numbers")
    matrix = csr_array(array, dtype=np.float64, copy=True)
    matrix.sum_duplicates()
    if not np.isfinite(matrix.data).all():
        entries, first = matrix.tocoo(), np.argmin(np.isfinite(matrix.data))
        raise InputError(
            f"{name}[{entries.row[first]}, {entries.col[first]}] is not a finite number"
        )
    return matrix


def _vector(values: ArrayLike, name: str, length: int, matrix: str) -> Floats:
    array = np.atleast_1d(_numbers(values, name))
    if array.shape not in ((length,), (length, 1)):
        raise InputError(
            f"{name} must have one value for each of the {length} rows of {matrix}, "
            f"but its shape is {array.shape}"
        )
    return array.ravel()


def _datum(datum: Any, unknowns: int) -> Bools:
    wrong = InputError(
        "datum must list the numbers of unknowns, or hold one boolean for each unknown",
        hint="For the first three unknowns, write datum=[0, 1, 2].",
    )
    try:
        array = np.array(list(datum))
    except (TypeError, ValueError):
        raise wrong from None
    if array.dtype == bool and array.shape == (unknowns,):
        return array
    if array.ndim != 1 or (array.size and array.dtype.kind not in "iu"):
        raise wrong
    outside = array[(array < 0) | (array >= unknowns)]
    if len(outside):
        raise InputError(
            f"datum names unknown {outside[0]}, but the unknowns are numbered 0 to {unknowns - 1}"
        )
    chosen = np.zeros(unknowns, bool)
    chosen[array.astype(np.intp)] = True
    return chosen


def _root(covariance: Any, equations: int) -> Floats:
    """Standard deviations of uncorrelated observations, or else the lower Cholesky factor."""
    given = covariance if issparse(covariance) else _numbers(covariance, "covariance")
    if given.shape not in ((equations,), (equations, equations)):
        raise InputError(
            f"covariance must be {equations} variances or a matrix of {equations} by {equations}, "
            f"but its shape is {given.shape}"
        )
    if given.ndim == 1:
        matrix, variances = None, _numbers(given, "covariance")
    else:
        matrix = _matrix(given, "covariance")
        variances = matrix.diagonal()
    if (variances <= 0).any():
        first = int(np.argmax(variances <= 0))
        raise InputError(f"the variance of b[{first}] is {variances[first]:g}, not positive")
    deviations: Floats = np.sqrt(variances)
    if matrix is None or matrix.count_nonzero() == equations:
        return deviations
    require(
        4 * equations**2,
        f"a full covariance matrix of {equations:,} observations",
        "Homogenize A and b block by block before solving.",
    )
    correlations = matrix.toarray() / deviations / deviations[:, None]
    if not np.allclose(correlations, correlations.T, rtol=0, atol=1e-8):
        raise InputError("covariance is not symmetric", hint="Give both triangles of the matrix.")
    lower, failed = scipy.linalg.lapack.dpotrf(correlations, lower=1)
    if failed or lower.diagonal().min() < 1e-7:  # the root of a pivot within rounding of zero
        row = failed - 1 if failed else np.argmin(lower.diagonal())
        raise InputError(f"covariance is not positive definite, as first seen in row {row}")
    root: Floats = deviations[:, None] * lower
    return root
