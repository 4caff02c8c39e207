"""Functions of the adjusted coordinates, with their precision (Völgyesi's F and f)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from gama3._arrays import Floats, Ints, transposed
from gama3.adjustment.fit.iteration import Fit
from gama3.adjustment.fit.problem import Factored
from gama3.geodesy.horizon import rotated
from gama3.model.points import UNUSED
from gama3.results.columns import read_only
from gama3.results.point_columns import PointColumns
from gama3.statistics.ellipses import ellipses


@dataclass(frozen=True, eq=False)
class Estimate:
    """A function of the coordinates, in metres: a number, or an array of three."""

    value: Any
    stdev: Any
    covariance: Floats


@dataclass(frozen=True, eq=False)
class Orientation:
    """The azimuth of the zero of one set of directions, in degrees in the sense of the angles."""

    station: str
    value: float
    stdev: float
    start: float


@dataclass(frozen=True, eq=False)
class RelativeEllipses:
    """The precision of the difference of each two points that an observation connects."""

    first: list[str]
    second: list[str]
    ellipse: Floats
    """Rows of a and b in metres, and the azimuth of a in degrees."""
    stdev_up: Floats
    distance: Floats
    """The horizontal distance between the two."""

    def __len__(self) -> int:
        return len(self.first)


def coordinate_functions(factored: Factored, points: Ints) -> Any:
    """The sparse matrix that takes the unknowns to x, y and z of the points."""
    unknowns, basis = factored.problem.unknowns, factored.equations.basis[points]
    point, place, axis = np.nonzero(basis)
    entries = basis[point, place, axis]
    places = (3 * point + axis, unknowns.starts[points][point] + place)
    return csr_array((entries, places), shape=(3 * len(points), unknowns.count))


def orientations(fit: Fit) -> list[Orientation]:
    """The orientations of the sets that took part, in input order."""
    problem, network, variance = fit.problem, fit.problem.network, fit.scaling.variance
    sets = np.flatnonzero(problem.unknowns.oriented)
    groups = len(network.names) + sets
    cofactors = fit.factored.solver.group_cofactors(groups, groups)[:, 0, 0]
    return list(
        map(
            Orientation,
            network.points.id[network.set_stations[sets]].tolist(),
            (problem.values.orientation[sets] % 360).tolist(),
            np.sqrt(np.maximum(cofactors, 0) * variance).tolist(),
            (problem.start.orientation[sets] % 360).tolist(),
        )
    )


def relative_ellipses(fit: Fit, points: PointColumns) -> RelativeEllipses:
    """The relative precision of all points that an observation connects, but for two fixed ones."""
    problem, network, count = fit.problem, fit.problem.network, len(fit.problem.network.names)
    defined = np.zeros((count, 2), bool)
    defined[points.rows] = points.codes[:, ::2] != UNUSED
    nodes = network.nodes[problem.selection.active].astype(np.int64)
    station, target = np.repeat(nodes[:, 0], nodes.shape[1] - 1), nodes[:, 1:].ravel()
    keys = np.minimum(station, target) * count + np.maximum(station, target)
    first, second = np.divmod(np.unique(keys[target >= 0]), count)
    moving = problem.unknowns.sizes > 0
    first, second = (each[moving[first] | moving[second]] for each in (first, second))
    basis, solver = fit.factored.equations.basis, fit.factored.solver

    def block(left: Ints, right: Ints) -> Floats:
        return transposed(basis[left]) @ solver.group_cofactors(left, right) @ basis[right]

    across = block(first, second)
    own = block(np.arange(count), np.arange(count))
    difference = own[first] + own[second] - across - transposed(across)
    axes = network.places(problem.values).normal.axes[first]
    neu = rotated(axes, difference * fit.scaling.variance)
    both = np.where(defined[first] & defined[second], 1.0, np.nan)
    line = problem.values.xyz[second] - problem.values.xyz[first]
    line = np.einsum("kij,kj->ki", axes, line)
    return RelativeEllipses(
        network.points.id[first].tolist(),
        network.points.id[second].tolist(),
        read_only(ellipses(neu) * both[:, :1]),
        read_only(np.sqrt(np.maximum(neu[:, 2, 2], 0)) * both[:, 1]),
        read_only(np.hypot(line[:, 0], line[:, 1]) * both[:, 0]),
    )
