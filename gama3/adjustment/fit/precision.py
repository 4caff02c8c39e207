"""Precision and reliability (Baarda, 1968), rigorous for correlated observations.

With P the weights and Qv the cofactors of the residuals v, an error e in the observations shifts
P v by -M e, where M = P Qv P. M says how well the others check each observation. It depends on
the design alone, so all figures here are known before anything is measured.
"""

from functools import cached_property

import numpy as np

from gama3._arrays import Floats, Ints, apply, diagonals, dot, transposed
from gama3.adjustment.fit.problem import Factored
from gama3.adjustment.network.weights import Clusters
from gama3.geodesy.horizon import rotated

UNCHECKED = 1e-7
"""Below this share of its weight, M is taken for rounding noise: nothing checks the value."""
_ROUNDING = 1e-14  # of the terms that M is the difference of: some fifty roundings of a double


class Precision:
    """A priori figures for each observation, as rows of three that are filled up with NaN."""

    def __init__(self, factored: Factored) -> None:
        problem, count = factored.problem, factored.problem.network.count
        self._factored = factored
        self.up: Floats = problem.network.places(problem.values).normal.up.copy()
        """The vertical at each point."""
        self.variance: Floats = np.full((count, 3), np.nan)
        """Of the observed value, with any robust weight and variance component."""
        self.adjusted_variance: Floats = self.variance.copy()
        self.redundancy: Floats = self.variance.copy()
        """The redundancy numbers, the diagonal of Qv P."""
        self.homogenized_redundancy: Floats = self.variance.copy()
        """Those of the homogenized equations. Unlike the others, they lie between 0 and 1."""
        self.vertical_redundancy: Floats = np.full(count, np.nan)
        """For observations of three values, that of the component along the vertical."""
        self.influence: Floats = self.variance.copy()
        """The metres that an error of one unit moves the most affected of its points."""
        widest = int(problem.network.sizes.max())
        self.check: Floats = np.zeros((count, widest, widest))
        """The block of M of each observation; for one left out, the covariance of its miss."""
        self.scales: Floats = np.ones((count, widest))
        """What the diagonal of ``check`` is compared with, to tell it from zero."""
        for clusters, roots in factored.homogenization.pieces():
            self._add(clusters, roots)

    def sensitivity(self, rows: Ints | slice = slice(None)) -> Floats:
        """The standard deviation of the estimate of an error in each value alone.

        The minimal detectable bias is a multiple of it. It is NaN where nothing checks the value.
        """
        check = diagonals(self.check[rows])
        checked = check > UNCHECKED * self.scales[rows]
        checked &= self._factored.problem.selection.active[rows, None]
        found = np.full((len(check), 3), np.nan)
        found[:, : check.shape[1]] = 1 / np.sqrt(np.where(checked, check, np.nan))
        return found

    def of_points(self, points: Ints) -> Floats:
        """The covariance of x, y and z of each point, with zeros for what is not unknown."""
        to_xyz = transposed(self._factored.equations.basis[points])
        return rotated(to_xyz, self._factored.solver.group_cofactors(points, points))

    @cached_property
    def of_parts(self) -> Floats:
        """For each point the mean error of its position, and the deviation of its height."""
        free = self._factored.problem.unknowns.free
        points, variance = np.arange(len(free)), np.zeros(free.shape)
        packed = diagonals(self._factored.solver.group_cofactors(points, points))
        variance[free] = np.maximum(packed[np.arange(3) < free.sum(axis=1)[:, None]], 0)
        return np.sqrt(np.column_stack([variance[:, :2].sum(axis=1), variance[:, 2]]))

    def _add(self, clusters: Clusters, roots: Floats) -> None:
        """Fill in the figures of some clusters. ``roots`` homogenize them."""
        problem = self._factored.problem
        rows = clusters.rows(problem.network)
        design, cofactors, is_point = _design_and_cofactors(self._factored, clusters, rows)
        spread = design @ cofactors
        adjusted = spread @ np.ascontiguousarray(transposed(design))
        weight = np.ascontiguousarray(transposed(roots)) @ roots
        taken = adjusted @ weight
        check = weight - weight @ taken
        absorbed = dot(roots @ adjusted, roots)
        shifts = np.square(weight @ spread).reshape(*rows.shape, -1, 3)[:, :, is_point]
        influence = np.sqrt((shifts[..., 0] + shifts[..., 1] + shifts[..., 2]).max(axis=2))

        # Under a huge weight, or far from the control, M is the difference of much larger terms.
        terms = apply(design * design, diagonals(cofactors)) * diagonals(weight)
        scales = diagonals(weight) * np.maximum(1, terms * (_ROUNDING / UNCHECKED))
        checked = diagonals(check) > UNCHECKED * scales
        for members, part, size in clusters.each_member():
            active, covered = problem.selection.active[members], problem.layout.covered[members]
            place = members, slice(size)
            if_used, if_covered = (np.where(c, 1.0, np.nan)[:, None] for c in (active, covered))
            variance = diagonals(clusters.covariance)[:, part]
            self.variance[place] = variance / problem.weights.factor[members, None]
            self.adjusted_variance[place] = np.maximum(diagonals(adjusted)[:, part], 0) * if_covered
            self.redundancy[place] = (1 - diagonals(taken)[:, part]) * checked[:, part] * if_used
            self.homogenized_redundancy[place] = np.clip(1 - absorbed[:, part], 0, 1) * if_used
            self.influence[place] = influence[:, part] * if_used
            self.check[members, :size, :size] = check[:, part, part]
            self.scales[place] = scales[:, part]
            if len(out := np.flatnonzero(covered & ~active)):
                of_miss = (clusters.covariance + adjusted)[out][:, part, part]
                self.check[members[out], :size, :size] = of_miss
            if size == 3:
                up, own = self.up[problem.network.nodes[members, 0]], taken[:, part, part]
                self.vertical_redundancy[members] = active - dot(up, apply(own, up))


def _design_and_cofactors(
    factored: Factored, clusters: Clusters, rows: Ints
) -> tuple[Floats, Floats, list[int]]:
    """Each cluster's dense design matrix, its columns' cofactors, and which slots are points."""
    problem, derivatives = factored.problem, factored.equations.derivatives
    kinds = [problem.network.tables[number].traits for number in clusters.layout]
    widths = [problem.unknowns.widths[number] for number in clusters.layout]
    members = list(clusters.each_member())
    groups = np.hstack(
        [problem.unknowns.groups[each[0], :n] for each, n in zip(members, widths, strict=True)]
    )
    slot = np.arange(groups.shape[1])
    if len(members) > 1:  # the readings of one sight, for one, all have the same points
        groups, slot = np.unique(groups, axis=1, return_inverse=True)
    count, slots = groups.shape
    design, covered = np.zeros((*rows.shape, slots, 3)), np.zeros(groups.shape, bool)
    is_point: set[int] = set()
    own_slots = np.split(slot.ravel(), np.cumsum(widths)[:-1])
    for (observations, part, _), kind, own in zip(members, kinds, own_slots, strict=True):
        is_point.update(own[: kind.roles].tolist())
        inside = problem.layout.covered[observations]
        first_slot = problem.unknowns.first_slot[rows[:, part]]
        for place, number in enumerate(own.tolist()):
            design[:, part, number] += derivatives[first_slot + place] * inside[:, None, None]
            covered[:, number] |= inside
    groups = np.where(covered, groups, -1)
    first, second = np.triu_indices(slots)
    blocks = factored.solver.group_cofactors(groups[:, first].ravel(), groups[:, second].ravel())
    blocks = np.moveaxis(blocks.reshape(count, -1, 3, 3), 1, 0)
    cofactors = np.empty((count, slots, 3, slots, 3))
    cofactors[:, second, :, first] = transposed(blocks)
    cofactors[:, first, :, second] = blocks
    shape = count, -1, 3 * slots
    return design.reshape(shape), cofactors.reshape(shape), sorted(is_point)
