"""Scaling that takes units and weights out of a design matrix."""

import numpy as np
from scipy.sparse import csr_array

from gama3._arrays import Floats, chunks
from gama3.solvers.structure import Structure

NOISE = 1e-13
"""A column this much shorter than another of its group holds nothing but rounding errors."""


def with_values(matrix: csr_array, values: Floats) -> csr_array:
    """Other values on the pattern of a matrix."""
    return csr_array((values, matrix.indices, matrix.indptr), shape=matrix.shape)


def equilibrated(matrix: csr_array, structure: Structure) -> tuple[csr_array, Floats]:
    """The matrix with columns of length 1 or 0, and the lengths that they were divided by."""
    values = np.abs(matrix.data, dtype=np.float64)
    largest = values.max(initial=0.0) or 1.0
    values /= largest
    values *= values
    lengths = largest * np.sqrt(with_values(matrix, values).T @ np.ones(matrix.shape[0]))
    longest = structure.by_group(lengths).max(axis=1)[structure.owners]
    empty = lengths <= NOISE * longest
    lengths[empty] = np.where(longest > 0, longest, largest)[empty]
    factors = ~empty / lengths
    for part in chunks(len(values), 1 << 16):
        np.multiply(matrix.data[part], factors[matrix.indices[part]], out=values[part])
    return with_values(matrix, values), lengths


def row_normalized(matrix: csr_array, lengths: Floats) -> csr_array:
    """Undo the equilibration of a matrix, and scale its rows to about the same weight.

    The length of a row depends on the units of the unknowns, so it is measured with each column
    divided by the geometric mean of its entries, which a few heavy rows hardly move.
    """
    rows, counts = np.ones(matrix.shape[0]), np.diff(matrix.indptr)
    significant = with_values(matrix, (abs(matrix.data) > 1e-10).astype(np.float64))
    entries = np.maximum(significant.T @ rows, 1)
    logarithms = with_values(matrix, np.log(np.where(significant.data, abs(matrix.data), 1)))
    log_sums = logarithms.T @ rows
    squares = with_values(matrix, matrix.data**2)
    for _ in range(4):
        log_means = (log_sums + significant.T @ np.log(rows)) / entries
        sums = squares @ np.exp(-2 * log_means)
        rows = np.where(sums > 0, sums, 1) ** -0.5
    return with_values(matrix, matrix.data * np.repeat(rows, counts) * lengths[matrix.indices])
