"""Looks up an algorithm by its name, and factorizes a design matrix with it."""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array

from gama3._arrays import Ints
from gama3.errors import AdjustmentError, UnknownNameError, suggestion
from gama3.solvers.base import Solver
from gama3.solvers.dense.cholesky import CholeskyFactor
from gama3.solvers.dense.gso import GsoFactor
from gama3.solvers.dense.svd import SvdFactor
from gama3.solvers.factor import Factor
from gama3.solvers.memory import require
from gama3.solvers.rank import Decomposition
from gama3.solvers.sparse.numeric import SparseFactor
from gama3.solvers.structure import Structure

_METHODS: dict[str, type[Factor]] = {
    "sparse": SparseFactor,
    "cholesky": CholeskyFactor,
    "gso": GsoFactor,
    "svd": SvdFactor,
}
ALGORITHMS = tuple(_METHODS)
_ALIASES = {"envelope": "sparse"}
_ARRAYS = {"cholesky": (0, 5), "gso": (2, 3), "svd": (3, 7)}
"""How many arrays of equations by unknowns, and of unknowns squared, are alive at the peak."""
_LAPACK_LARGEST = 2**31 - 1  # entries of an array: LAPACK indexes them with 32-bit integers


def canonical(name: str) -> str:
    """The name in ``ALGORITHMS`` that a user's name for an algorithm stands for."""
    folded = str(name).strip().casefold()
    folded = _ALIASES.get(folded, folded)
    if folded not in ALGORITHMS:
        raise UnknownNameError(
            f"there is no algorithm {name!r}; choose from {', '.join(ALGORITHMS)}",
            hint=suggestion(folded, (*ALGORITHMS, *_ALIASES)),
        )
    return folded


def check_size(algorithm: str, equations: int, unknowns: int) -> None:
    """Raise an AdjustmentError if a dense algorithm cannot hold a problem of this size."""
    algorithm = canonical(algorithm)
    if algorithm not in _ARRAYS:
        return
    design, square = int(equations) * int(unknowns), int(unknowns) ** 2
    what = f"the algorithm {algorithm}, for {equations:,} equations in {unknowns:,} unknowns,"
    way_out = "Use the algorithm sparse."
    designs, squares = _ARRAYS[algorithm]
    require(designs * design + squares * square, what, way_out)
    if algorithm == "svd" and max(design, 5 * square) > _LAPACK_LARGEST:
        raise AdjustmentError(f"{what} needs larger arrays than LAPACK can index. {way_out}")


def factorize(
    design: csr_array,
    structure: Structure,
    algorithm: str,
    held: Ints | None = None,
    balanced: Callable[[], csr_array] | None = None,
) -> Solver:
    """Factor a homogenized design matrix, which has no entry twice.

    ``held`` are unknowns that count as dependent, even if they only nearly are; the solver finds
    any others. ``balanced`` gives a matrix with the same null space and rows of similar weight.
    It is called only if there is a defect or the rank is in doubt.
    """
    check_size(algorithm, *design.shape)
    design = csr_array(design, dtype=np.float64)
    if not np.isfinite(design.data).all():
        raise AdjustmentError("the equations hold a coefficient that is not a finite number")
    if not design.has_sorted_indices:
        # The solver keeps the indices, and SciPy may sort those of the caller in place.
        design.indices = design.indices.copy()
    mask = np.zeros(structure.unknowns, bool)
    if held is not None:
        mask[np.asarray(held, np.intp)] = True
    method = _METHODS[canonical(algorithm)]
    return Solver(Decomposition(method, design, structure.for_design(design), mask, balanced))
