"""Reads columns of covariances, or of standard deviations with correlations."""

from itertools import combinations, combinations_with_replacement

import numpy as np

from gama3._arrays import Floats
from gama3.readers.sheets.cells import NUMBER
from gama3.readers.sheets.sheet import Sheet
from gama3.readers.sheets.units import AREA, LENGTH

_PREFIXES = "s sd sigma std stdev stddev"
_LARGEST_USUAL = 1.0  # metres; a larger deviation without a unit may be millimetres


def precision_columns(axes: str, also: str = "") -> dict[str, str]:
    """The titles like ``cxx``, ``sx`` and ``rxy``. With ``also="d"``, ``sdx`` is known too."""
    columns = {}
    for axis in axes:
        names = [prefix + mark + axis for prefix in _PREFIXES.split() for mark in ("", also)]
        columns[" ".join(names)] = LENGTH
    for first, second in combinations_with_replacement(axes, 2):
        pairs = first + second, second + first
        columns[" ".join(p + pair for p in ("c", "cov", "q") for pair in pairs)] = AREA
        if first != second:
            columns[" ".join(p + pair for p in ("r", "corr", "rho") for pair in pairs)] = NUMBER
    return columns


def covariances(sheet: Sheet, axes: str) -> Floats:
    """A 3 by 3 matrix in m² for each row. A variance that the row does not give is NaN."""
    pairs = list(combinations(range(3), 2))
    full = [f"c{axes[i]}{axes[j]}" for i, j in combinations_with_replacement(range(3), 2)]
    deviations = [f"s{axis}" for axis in axes]
    correlations = [f"r{axes[i]}{axes[j]}" for i, j in pairs]
    matrices = np.empty((len(sheet), 3, 3))
    as_matrix = np.zeros(len(sheet), bool)
    for name in full:
        row, column = axes.index(name[1]), axes.index(name[2])
        values = matrices[:, row, column] = matrices[:, column, row] = sheet.numbers(name)
        as_matrix |= ~np.isnan(values)
    sheet.require(*full, rows=as_matrix)
    rest = ~as_matrix
    if not rest.any():
        return matrices
    stdev = np.minimum(sheet.stacked(*deviations), 1e100)
    sheet.refuse((stdev < 0).any(axis=1), "a standard deviation is negative")
    if not any(map(sheet.unit, deviations)):
        sheet.warn(
            f"standard deviations are metres. If they are not, title them like s{axes[0]} [mm].",
            rest & (stdev >= _LARGEST_USUAL).all(axis=1),
        )
    stdev = np.abs(np.maximum(stdev, -1e100))
    for axis in range(3):
        matrices[rest, axis, axis] = stdev[rest, axis] ** 2
    correlated = ~np.isnan(sheet.stacked(*correlations)).all(axis=1)
    for name, (row, column) in zip(correlations, pairs, strict=True):
        product, correlation = stdev[:, row] * stdev[:, column], sheet.raw(name)
        sheet.require(name, rows=rest & correlated & (product > 0))
        sheet.refuse(np.abs(correlation) > 1, f"the correlation {name} is not between -1 and 1")
        covariance = np.nan_to_num(np.clip(correlation, -1, 1) * product)
        matrices[rest, row, column] = matrices[rest, column, row] = covariance[rest]
    return matrices
