"""How well the others check each observation (Baarda, 1968), rigorous for correlated ones.

With P the weights and Qv the cofactors of the residuals v, an error e in the observations shifts
P v by -M e, where M = P Qv P. Every test and every estimate of an error follows from P v and M.
"""

import numpy as np

from gama3._arrays import Floats, Ints, apply, diagonals, dot, transposed
from gama3._progress import stage
from gama3.adjustment.fit.problem import Problem
from gama3.adjustment.network.weights import Clusters
from gama3.model.observation import traits

UNCHECKED = 1e-7
"""Below this share of its weight, M is taken for zero: nothing checks the observation."""
_ROUNDING = 1e-14


class Reliability:
    """Figures for each observation, as rows of three or as single values. All are a priori."""

    def __init__(self, problem: Problem) -> None:
        stage("analysing the residuals")
        network = problem.network
        self._problem = problem
        self._up = network.places(problem.state).normal.up

        def rows() -> Floats:
            return np.full((network.count, 3), np.nan)

        self.variance = rows()
        """Of the observed value, with any robust weight and variance component."""
        self.adjusted_variance = rows()
        self.redundancy = rows()
        self.w = rows()
        self.sensitivity = rows()
        """The standard deviation of the estimate of an error in this value alone."""
        self.influence = rows()
        """The metres that an error of one unit moves the most affected of its points."""
        self.error = rows()
        """Observed, minus what all other observations give."""
        self.homogenized = rows()
        self.homogenized_redundancy = rows()
        self.test: Floats = np.full(network.count, np.nan)
        """By how much chi-square falls without the observation, or would rise with it."""
        self.freedom: Ints = np.zeros(network.count, int)
        self.share: Floats = np.zeros(network.count)
        """The observation's part of chi-square."""
        self.vertical = rows()
        """Of three values: the part of chi-square, the redundancy and w of the vertical."""
        for clusters, roots in problem.weights.pieces():
            self._analyse(clusters, roots)

    def _analyse(self, clusters: Clusters, roots: Floats) -> None:
        problem, network = self._problem, self._problem.network
        rows = clusters.rows(network)
        design, cofactors, is_point = _design_and_cofactors(problem, clusters, rows)
        spread = design @ cofactors
        adjusted = spread @ np.ascontiguousarray(transposed(design))
        weight = np.ascontiguousarray(transposed(roots)) @ roots
        taken = adjusted @ weight
        check = weight - weight @ taken
        residuals = problem.residuals[rows]
        homogenized = apply(roots, residuals)
        weighted = apply(weight, residuals)
        leverage = dot(roots @ adjusted, roots)
        shifts = np.square(weight @ spread).reshape(*rows.shape, -1, 3)[:, :, is_point]
        influence = np.sqrt((shifts[..., 0] + shifts[..., 1] + shifts[..., 2]).max(axis=2))

        # Under a huge weight, or far from the control, M is the difference of much larger terms.
        terms = apply(design * design, diagonals(cofactors)) * diagonals(weight)
        scales = diagonals(weight) * np.maximum(1, terms * (_ROUNDING / UNCHECKED))
        checked = diagonals(check) > UNCHECKED * scales
        root = np.sqrt(np.where(checked, diagonals(check), np.nan))
        for members, part in zip(clusters.members.T, clusters.parts(), strict=True):
            size = part.stop - part.start
            active = network.active[members]
            place, used = (members, slice(size)), np.where(active, 1.0, np.nan)[:, None]
            variance = diagonals(clusters.covariance)[:, part]
            self.variance[place] = variance / problem.weights.factor[members, None]
            inside = np.where(problem.inside[members], 1.0, np.nan)[:, None]
            self.adjusted_variance[place] = np.maximum(diagonals(adjusted)[:, part], 0) * inside
            self.redundancy[place] = (1 - diagonals(taken)[:, part]) * checked[:, part] * used
            self.w[place] = weighted[:, part] / root[:, part]
            self.sensitivity[place] = 1 / root[:, part]
            self.influence[place] = influence[:, part] * used
            self.homogenized[place] = homogenized[:, part] * used
            self.homogenized_redundancy[place] = np.clip(1 - leverage[:, part], 0, 1) * used
            self.share[members] = dot(residuals[:, part], weighted[:, part])
            block = check[:, part, part]
            error, test, freedom = whole_tests(block, weighted[:, part], scales[:, part])
            self.error[place] = np.where(freedom[:, None] > 0, -error, np.nan)
            self.test[members] = np.where(freedom > 0, test, np.nan)
            self.freedom[members] = freedom
            if len(out := np.flatnonzero(~active & problem.inside[members])):
                apart = (clusters.covariance + adjusted)[out][:, part, part]
                missed = residuals[out, part]
                self.test[members[out]] = whole_tests(apart, missed, diagonals(apart))[1]
                self.freedom[members[out]] = size
            if size == 3:
                up = self._up[network.nodes[members, 0]]
                pull, hold = dot(up, weighted[:, part]), dot(up, apply(block, up))
                self.vertical[members, 0] = dot(up, residuals[:, part]) * pull
                self.vertical[members, 1] = active - dot(up, apply(taken[:, part, part], up))
                self.vertical[members, 2] = pull / np.sqrt(np.where(freedom == 3, hold, np.nan))


def _design_and_cofactors(
    problem: Problem, clusters: Clusters, rows: Ints
) -> tuple[Floats, Floats, list[int]]:
    """Each cluster's dense design matrix, the cofactors of its columns, its slots for points."""
    network, by_group = problem.network, problem.factored.by_group
    kinds = [network.tables[number].kind for number in clusters.layout]
    widths = [traits(kind).roles + traits(kind).oriented for kind in kinds]
    count, slots = len(rows), sum(widths)
    design, groups = np.zeros((*rows.shape, slots, 3)), np.empty((count, slots), int)
    is_point: list[int] = []
    at = 0
    for members, part, kind, width in zip(
        clusters.members.T, clusters.parts(), kinds, widths, strict=True
    ):
        is_point += range(at, at + traits(kind).roles)
        own = slice(at, at := at + width)
        design[:, part, own] = by_group[rows[:, part], :width]
        inside = problem.inside[members, None]
        groups[:, own] = np.where(inside, problem.unknowns.groups[members, :width], -1)
    first, second = np.triu_indices(slots)
    blocks = problem.solver.group_cofactors(groups[:, first].ravel(), groups[:, second].ravel())
    blocks = np.moveaxis(blocks.reshape(count, -1, 3, 3), 1, 0)
    cofactors = np.empty((count, slots, 3, slots, 3))
    cofactors[:, second, :, first] = transposed(blocks)
    cofactors[:, first, :, second] = blocks
    return design.reshape(count, -1, 3 * slots), cofactors.reshape(count, -1, 3 * slots), is_point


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
