"""Scaling that takes units and weights out of a design matrix."""

import numpy as np
from scipy.sparse import csr_array

from gama3._arrays import Bools, Floats, chunks
from gama3.solvers.structure import Structure

NOISE = 1e-13  # a column this much shorter than another of its group holds only rounding errors


def with_values(matrix: csr_array, values: Floats) -> csr_array:
    """A matrix with the same pattern of entries, and other values."""
    return csr_array((values, matrix.indices, matrix.indptr), shape=matrix.shape)


def equilibrated(matrix: csr_array, structure: Structure) -> tuple[csr_array, Floats, Bools]:
    """The matrix with columns of length 1 or 0, their divisors, and which of them are 0."""
    largest = max(matrix.data.max(initial=0), -matrix.data.min(initial=0)) or 1.0
    values = matrix.data / largest
    values *= values
    lengths = largest * np.sqrt(with_values(matrix, values).T @ np.ones(matrix.shape[0]))
    longest = structure.by_group(lengths).max(axis=1)[structure.owners]
    empty = lengths <= NOISE * longest
    lengths[empty] = np.where(longest > 0, longest, largest)[empty]
    factors = ~empty / lengths
    for part in chunks(len(values), 1 << 16):
        np.multiply(matrix.data[part], factors[matrix.indices[part]], out=values[part])
    return with_values(matrix, values), lengths, empty


def units_of(matrix: csr_array, structure: Structure) -> Floats:
    """For each unknown, the geometric mean of the coefficients of its group.

    Like the length of a column it follows the unit, but a few heavy rows hardly move it.
    """
    ones, groups = np.ones(matrix.shape[0]), len(structure.sizes)
    values = np.abs(matrix.data, dtype=np.float64)
    means = with_values(matrix, values).T @ ones
    significant = values > (1e-10 * means)[matrix.indices]  # the rest may be rounded zeros
    values[~significant] = 1
    sums = with_values(matrix, np.log(values, out=values)).T @ ones
    values[:] = significant
    counts = np.bincount(structure.owners, with_values(matrix, values).T @ ones, groups)
    logarithms = np.bincount(structure.owners, sums, groups) / np.maximum(counts, 1)
    return np.exp(logarithms)[structure.owners]


def row_normalized(matrix: csr_array, structure: Structure) -> csr_array:
    """The matrix with its rows scaled to about the same weight, whatever the units."""
    counts, ones = np.diff(matrix.indptr), np.ones(matrix.shape[1])
    for sweep in range(5):
        # Geometric means see past the weights; lengths then undo what small entries did to them.
        units = units_of(matrix, structure) if sweep < 2 else equilibrated(matrix, structure)[1]
        sums = with_values(matrix, (matrix.data / units[matrix.indices]) ** 2) @ ones
        factors = np.where(sums > 0, sums, 1) ** -0.5
        matrix = with_values(matrix, matrix.data * np.repeat(factors, counts))
    return matrix
