"""Functions of the adjusted coordinates, with their precision (Völgyesi's F and f)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from gama3._arrays import Floats, Ints, transposed
from gama3.adjustment.fit.problem import Problem
from gama3.geodesy.horizon import rotated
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
    """Horizontal."""

    def __len__(self) -> int:
        return len(self.first)


def coordinate_functions(problem: Problem, points: Ints) -> Any:
    """The sparse matrix that takes the unknowns to x, y and z of the points."""
    unknowns = problem.unknowns
    point, place, axis = np.nonzero(problem.factored.basis[points])
    entries = problem.factored.basis[points][point, place, axis]
    places = (3 * point + axis, unknowns.starts[points][point] + place)
    return csr_array((entries, places), shape=(3 * len(points), unknowns.count))


def orientations(problem: Problem, variance: float) -> list[Orientation]:
    """Those of the sets that took part, in input order."""
    network = problem.network
    sets = np.flatnonzero(problem.unknowns.oriented)
    groups = len(network.names) + sets
    cofactors = problem.solver.group_cofactors(groups, groups)[:, 0, 0]
    return list(
        map(
            Orientation,
            network.points.id[network.set_stations[sets]].tolist(),
            (problem.state.orientation[sets] % 360).tolist(),
            np.sqrt(np.maximum(cofactors, 0) * variance).tolist(),
            (problem.start.orientation[sets] % 360).tolist(),
        )
    )


def relative_ellipses(problem: Problem, variance: float, defined: Any) -> RelativeEllipses:
    """``defined`` says for each point whether its position, and its height, has a precision."""
    network, count = problem.network, len(problem.network.names)
    nodes = network.nodes[network.active].astype(np.int64)
    station, target = np.repeat(nodes[:, 0], nodes.shape[1] - 1), nodes[:, 1:].ravel()
    keys = np.minimum(station, target) * count + np.maximum(station, target)
    first, second = np.divmod(np.unique(keys[target >= 0]), count)
    moving = problem.unknowns.sizes > 0
    first, second = (each[moving[first] | moving[second]] for each in (first, second))
    basis = problem.factored.basis

    def block(left: Ints, right: Ints) -> Floats:
        return transposed(basis[left]) @ problem.solver.group_cofactors(left, right) @ basis[right]

    across = block(first, second)
    own = block(np.arange(count), np.arange(count))
    difference = own[first] + own[second] - across - transposed(across)
    neu = rotated(network.places(problem.state).normal.axes[first], difference * variance)
    both = np.where(defined[first] & defined[second], 1.0, np.nan)
    line = problem.state.xyz[second] - problem.state.xyz[first]
    line = np.einsum("kij,kj->ki", network.places(problem.state).normal.axes[first], line)
    return RelativeEllipses(
        network.points.id[first].tolist(),
        network.points.id[second].tolist(),
        ellipses(neu) * both[:, :1],
        np.sqrt(np.maximum(neu[:, 2, 2], 0)) * both[:, 1],
        np.hypot(line[:, 0], line[:, 1]) * both[:, 0],
    )
