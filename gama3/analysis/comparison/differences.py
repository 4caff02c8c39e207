"""The differences between the coordinates of two epochs, with their covariance and freedoms."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gama3._arrays import Bools, Floats, Ints
from gama3.analysis.comparison.alignment import Alignment, orthonormal
from gama3.analysis.comparison.epoch import Epoch, block_diagonal
from gama3.analysis.comparison.variance import Variance
from gama3.solvers.memory import require

_ABSORBED = 1e-9  # of a coordinate: if the freedoms leave less of it, nothing can be said of it
_MATRICES = 4  # of the size of the covariance, that a comparison holds at once


@dataclass(frozen=True, eq=False)
class Differences:
    """Later minus earlier, with one row for each coordinate that is compared."""

    compared: Bools
    """For all common points, which of north, east and up have a row."""
    values: Floats
    covariance: Floats
    freedoms: Floats
    """Orthonormal columns: what a change of either datum could add to the ``values``."""

    @cached_property
    def point(self) -> Ints:
        """The point of each row."""
        return np.nonzero(self.compared)[0]

    @cached_property
    def sizes(self) -> Ints:
        """The number of rows of each point."""
        return np.asarray(self.compared.sum(axis=1))

    @property
    def rank(self) -> int:
        """The number of independent differences that no change of datum can explain."""
        return len(self.values) - len(self.freedoms.T)

    def only(self, points: Bools) -> "Differences":
        """The differences of some points. All others lose their rows, and keep their numbers."""
        if (rows := points[self.point]).all():
            return self
        return Differences(
            self.compared & points[:, None],
            self.values[rows],
            self.covariance[np.ix_(rows, rows)],
            orthonormal(self.freedoms[rows]),
        )

    def with_values(self, shift: Floats) -> "Differences":
        """The same for other differences of all points, less what the freedoms can take up."""
        values = shift[self.compared]
        return replace(self, values=values - self.freedoms @ (self.freedoms.T @ values))

    def fixed_by(self, points: Bools) -> bool:
        """Whether these points leave none of the freedoms open."""
        held = np.linalg.svd(self.freedoms[points[self.point]], compute_uv=False)
        return int((held > 100 * _ABSORBED).sum()) == len(self.freedoms.T)

    def by_point(self, values: Floats) -> Floats:
        """What has a row for each coordinate, as three rows for each point, with zeros."""
        found = np.zeros((*self.compared.shape, *values.shape[1:]))
        found[self.compared] = values
        return found

    def squares(self, root: Floats, rows: Ints | slice = slice(None)) -> Floats:
        """The ``blocks`` of a matrix times its transpose. It has only some ``rows``."""
        point, axis = (each[rows] for each in np.nonzero(self.compared))
        found = np.zeros((len(self.compared), 3, 3))
        for step in range(min(int(self.sizes.max()), len(root))):
            end = len(root) - step
            own = np.flatnonzero(point[:end] == point[step:])
            products = np.einsum("ij,ij->i", root[:end], root[step:])[own]
            found[point[own], axis[own], axis[own + step]] = products
            found[point[own], axis[own + step], axis[own]] = products
        return found

    def blocks(self, matrix: Floats) -> Floats:
        """The 3 by 3 block of each point on the diagonal of a matrix, with zeros."""
        rows = self.by_point(np.arange(len(self.values), dtype=float)).astype(int)
        both = self.compared[:, :, None] & self.compared[:, None, :]
        return np.asarray(matrix[rows[:, :, None], rows[:, None, :]] * both)


def differences_of(
    epochs: tuple[Epoch, Epoch], alignment: Alignment, variance: Variance, points: Bools
) -> Differences:
    """The differences of some common points, but for what both epochs hold."""
    shift, turn, freedoms = alignment.fitted(points)
    first, later = (each.held[rows] for each, rows in zip(epochs, alignment.rows, strict=True))
    compared = alignment.shared & ~(first & later) & points[:, None]
    freedoms = orthonormal(freedoms[compared[alignment.shared]])
    left = 1 - np.square(freedoms).sum(axis=1) > _ABSORBED
    compared[compared], freedoms = left, orthonormal(freedoms[left])
    require(
        _MATRICES * int(compared.sum()) ** 2,
        f"a comparison of {int(compared.any(axis=1).sum()):,} points",
        "Compare a part of the network at a time.",
    )

    def covariance(number: int, matrices: Floats) -> Floats:
        epoch, rows = epochs[number], alignment.rows[number]
        blocks = np.zeros((len(epoch.id), 3, 3))
        blocks[rows] = matrices * variance.factors[number] ** 0.5
        return epoch.cofactors(block_diagonal(blocks)[(3 * rows[:, None] + np.arange(3))[compared]])

    total = covariance(0, np.eye(3))
    total += covariance(1, turn)
    return Differences(compared, shift[compared], total, freedoms).with_values(shift)
