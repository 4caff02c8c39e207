"""The test of each observation, and the estimate of its error (Baarda, 1968).

All follow from the weighted residuals P v and the matrix M of ``precision``.
"""

import numpy as np

from gama3._arrays import Floats, Ints, apply, diagonals, dot, transposed
from gama3.adjustment.fit.iteration import Fit
from gama3.adjustment.fit.precision import UNCHECKED, Precision
from gama3.adjustment.network.weights import Clusters


class ResidualTests:
    """A priori figures for each observation, as single values or as rows of three."""

    def __init__(self, fit: Fit, precision: Precision) -> None:
        count = fit.problem.network.count
        self.w: Floats = np.full((count, 3), np.nan)
        """Baarda's standardized residuals."""
        self.error: Floats = self.w.copy()
        """Observed, minus what all other observations give."""
        self.homogenized: Floats = self.w.copy()
        """The residuals of the homogenized equations."""
        self.test: Floats = np.full(count, np.nan)
        """By how much chi-square falls without the observation, or would rise with it."""
        self.freedom: Ints = np.zeros(count, int)
        """The degrees of freedom of ``test``: 0 where nothing checks the observation."""
        self.share: Floats = np.zeros(count)
        """The observation's part of chi-square."""
        self.vertical_share: Floats = np.zeros(count)
        """For observations of three values, the part of that which lies along the vertical."""
        for clusters, roots in fit.factored.homogenization.pieces():
            self._add(fit, precision, clusters, roots)

    def _add(self, fit: Fit, precision: Precision, clusters: Clusters, roots: Floats) -> None:
        """Fill in the figures of some clusters. ``roots`` homogenize them."""
        problem = fit.problem
        residuals = fit.residuals[clusters.rows(problem.network)]
        homogenized = apply(roots, residuals)
        weighted = apply(np.ascontiguousarray(transposed(roots)) @ roots, residuals)
        for members, part, size in clusters.each_member():
            active, place = problem.selection.active[members], (members, slice(size))
            stored, scales = precision.check[members, :size, :size], precision.scales[place]
            check = stored if active.all() else stored * active[:, None, None]
            checked = diagonals(check) > UNCHECKED * scales
            self.w[place] = weighted[:, part] / np.sqrt(np.where(checked, diagonals(check), np.nan))
            self.homogenized[place] = np.where(active[:, None], homogenized[:, part], np.nan)
            self.share[members] = dot(residuals[:, part], weighted[:, part])
            error, test, freedom = whole_tests(check, weighted[:, part], scales)
            self.error[place] = np.where(freedom[:, None] > 0, -error, np.nan)
            self.test[members] = np.where(freedom > 0, test, np.nan)
            self.freedom[members] = freedom
            if len(out := np.flatnonzero(problem.layout.covered[members] & ~active)):
                of_miss, missed = stored[out], residuals[out, part]
                self.test[members[out]] = whole_tests(of_miss, missed, diagonals(of_miss))[1]
                self.freedom[members[out]] = size
            if size == 3:
                up = precision.up[problem.network.nodes[members, 0]]
                along = dot(up, residuals[:, part]) * dot(up, weighted[:, part])
                self.vertical_share[members] = along


def whole_tests(matrices: Floats, vectors: Floats, scales: Floats) -> tuple[Floats, Floats, Ints]:
    """M⁻¹ g, g'M⁻¹ g and the rank of small semidefinite M, skipping pivots that are noise."""
    size = vectors.shape[1]
    rest, right = np.moveaxis(matrices, 0, -1).copy(), vectors.T.copy()
    inverse = np.zeros_like(right)
    for pivot in range(size):
        sound = rest[pivot, pivot] > UNCHECKED * scales[:, pivot]
        np.divide(1, rest[pivot, pivot], out=inverse[pivot], where=sound)
        for row in range(pivot + 1, size):
            ratio = rest[row, pivot] * inverse[pivot]
            rest[row] -= ratio * rest[pivot]
            right[row] -= ratio * right[pivot]
    test = (right * right * inverse).sum(axis=0)
    for pivot in reversed(range(size)):
        right[pivot] -= (rest[pivot, pivot + 1 :] * right[pivot + 1 :]).sum(axis=0)
        right[pivot] *= inverse[pivot]
    return right.T, test, (inverse > 0).sum(axis=0)
