"""The precision of one point relative to another, from the full covariance of the two."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gama3._arrays import Bools, Floats, Ints, apply, transposed
from gama3._graph import edge_keys
from gama3.adjustment.fit.problem import Factored
from gama3.adjustment.network.selection import by_part
from gama3.geodesy.horizon import rotated
from gama3.results.columns import read_only
from gama3.statistics.distributions import Scaling
from gama3.statistics.ellipses import ellipses, radius_95

_DATUM_MOTIONS = ({"shift", "rotation", "tilt", "scale"}, {"vertical shift", "tilt"})
"""The freedoms of a datum that move positions, and those that move heights."""


@dataclass(frozen=True, eq=False)
class Pairs:
    """Pairs of points, by their numbers in the network. NaN stands for what either point lacks."""

    first: Ints
    second: Ints
    distance: Floats
    """The horizontal distance."""
    ellipse: Floats
    """The standard ellipse of the difference: a, b and the azimuth of a."""
    stdev_up: Floats
    horizontal_95: Floats
    vertical_95: Floats


class RelativePrecision:
    """Gives the ``Pairs`` that observations connect, or any others.

    ``defined`` says for each point of the network whether its position, and whether its height,
    is adjusted or fixed.
    """

    def __init__(self, factored: Factored, scaling: Scaling, defined: Bools) -> None:
        self._factored, self.problem = factored, factored.problem
        self.scaling, self.defined = scaling, defined
        self.adjusted: Bools = by_part(self.problem.unknowns.free)
        self._moving: Bools = np.asarray(self.adjusted.any(axis=1))

    @cached_property
    def connected(self) -> Pairs:
        """All pairs that an observation connects, but for those of two fixed points."""
        first, second = self._lines
        moving = self._moving
        first, second = (each[moving[first] | moving[second]] for each in (first, second))
        return self._pairs(first, second, self._factored.solver.group_cofactors(first, second))

    def between(self, first: Ints, second: Ints) -> Pairs:
        """Any pairs. Each is seen in the horizon of its earlier point, whichever is named first."""
        first, second = np.minimum(first, second), np.maximum(first, second)
        solver, moving = self._factored.solver, self._moving
        near = np.isin(edge_keys(first, second), edge_keys(*self._lines))
        across = np.zeros((len(first), 3, 3))
        for chosen, distant in ((near, False), (~near & moving[first] & moving[second], True)):
            across[chosen] = solver.group_cofactors(first[chosen], second[chosen], distant=distant)
        return self._pairs(first, second, across)

    def apart(self, pairs: Pairs, part: int) -> Bools:
        """The pairs between which only a free datum sets the positions (0) or the heights (1)."""
        label, count = self.free_part(part), len(self.defined)
        if (label < 0).all():
            return np.zeros(len(pairs.first), bool)
        # A fixed point belongs to each free part that is tied to it, and turns about it.
        ends = np.array(self._lines)
        ties = (ends + count * label[ends[::-1]])[~self.adjusted[ends, part]]
        ends = np.array([pairs.first, pairs.second])
        tied = np.isin(ends + count * label[ends[::-1]], ties[ties >= 0]).any(axis=0)
        apart: Bools = (label[pairs.first] != label[pairs.second]) & ~tied
        return apart

    def free_part(self, part: int) -> Ints:
        """For each point, the number of the defect that moves its position or height, or -1."""
        unknowns = self.problem.unknowns
        of_unknown, label = np.full(unknowns.count, -1), np.full(unknowns.free.shape, -1)
        for number, defect in enumerate(self.problem.layout.defects):
            if _DATUM_MOTIONS[part].intersection(defect.motions):
                of_unknown[defect.unknowns] = number
        label[unknowns.free] = of_unknown[: unknowns.coordinates]
        return label[:, 2] if part else label[:, :2].max(axis=1)

    @cached_property
    def _lines(self) -> tuple[Ints, Ints]:
        """The two ends of each line that was observed, the earlier point first."""
        nodes = self.problem.network.nodes[self.problem.selection.active]
        station, target = np.repeat(nodes[:, 0], nodes.shape[1] - 1), nodes[:, 1:].ravel()
        keys = np.unique(edge_keys(station[target >= 0], target[target >= 0]))
        return keys >> 32, keys & 0xFFFFFFFF

    def _pairs(self, first: Ints, second: Ints, across: Floats) -> Pairs:
        """``across`` has the cofactors between the unknowns of the first and the second points."""
        problem, scaling, basis = self.problem, self.scaling, self._factored.equations.basis
        points = np.arange(len(basis))
        own = rotated(transposed(basis), self._factored.solver.group_cofactors(points, points))
        across = transposed(basis[first]) @ across @ basis[second]
        axes = problem.network.places(problem.values).normal.axes[first]
        neu = rotated(axes, own[first] + own[second] - across - transposed(across))
        neu *= scaling.variance
        level, upright = np.where(self.defined[first] & self.defined[second], 1.0, np.nan).T
        line = apply(axes, problem.values.xyz[second] - problem.values.xyz[first])
        line[~(problem.start.known[first, 0] & problem.start.known[second, 0])] = np.nan  # a plan's
        ellipse = ellipses(neu) * level[:, None]
        stdev_up = np.sqrt(np.maximum(neu[:, 2, 2], 0)) * upright
        figures = (
            np.hypot(line[:, 0], line[:, 1]) * level, ellipse, stdev_up,
            radius_95(ellipse, scaling), stdev_up * scaling.region(0.95, 1),
        )  # fmt: skip
        return Pairs(first, second, *map(read_only, figures))
