"""Functions of the adjusted coordinates, with their precision (Völgyesi's F and f)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from gama3._arrays import Floats, Ints
from gama3.adjustment.fit.iteration import Fit
from gama3.adjustment.fit.problem import Factored
from gama3.model.points import UNUSED
from gama3.results.accuracy.pairs import RelativePrecision
from gama3.results.point_columns import PointColumns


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
    horizontal_95: Floats
    """The radius of the circle that holds the difference with 95% probability."""
    vertical_95: Floats

    def __len__(self) -> int:
        return len(self.first)


def coordinate_functions(factored: Factored, points: Ints) -> Any:
    """The sparse matrix that takes the unknowns to x, y and z of the points."""
    unknowns, basis = factored.problem.unknowns, factored.equations.basis[points]
    point, place, axis = np.nonzero(basis)
    entries = basis[point, place, axis]
    places = (3 * point + axis, unknowns.starts[points][point] + place)
    return csr_array((entries, places), shape=(3 * len(points), unknowns.count))


def orientations(fit: Fit, planned: bool) -> list[Orientation]:
    """The orientations of the sets that took part, in input order. A plan has no values."""
    problem, network, variance = fit.problem, fit.problem.network, fit.scaling.variance
    sets = np.flatnonzero(problem.unknowns.oriented)
    groups = len(network.names) + sets
    cofactors = fit.factored.solver.group_cofactors(groups, groups)[:, 0, 0]
    measured = np.nan if planned else 1.0
    return list(
        map(
            Orientation,
            network.points.id[network.set_stations[sets]].tolist(),
            (problem.values.parameters[sets, 0] % 360 * measured).tolist(),
            np.sqrt(np.maximum(cofactors, 0) * variance).tolist(),
            (problem.start.parameters[sets, 0] % 360 * measured).tolist(),
        )
    )


def relative_precision(fit: Fit, points: PointColumns) -> RelativePrecision:
    """What gives the precision of the pairs of a result."""
    defined = np.zeros((len(fit.problem.network.names), 2), bool)
    defined[points.rows] = points.codes[:, ::2] != UNUSED
    return RelativePrecision(fit.factored, fit.scaling, defined)


def relative_ellipses(relative: RelativePrecision) -> RelativeEllipses:
    """The relative precision of all points that an observation connects, but for two fixed ones."""
    pairs, names = relative.connected, relative.problem.network.points.id
    return RelativeEllipses(
        names[pairs.first].tolist(),
        names[pairs.second].tolist(),
        pairs.ellipse,
        pairs.stdev_up,
        pairs.distance,
        pairs.horizontal_95,
        pairs.vertical_95,
    )
