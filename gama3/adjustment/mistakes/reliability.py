"""The points that a mistake could move far without showing: Baarda's external reliability.

A mistake with the redundancy r stays hidden until it moves the solution by δ √((1 - r) / r)
standard deviations, where δ is 4.13 by default. So only those of little redundancy are followed.
"""

import numpy as np
from scipy.sparse import csr_array

from gama3._arrays import Bools, Floats, diagonals, norm, transposed
from gama3._graph import joined_by_rows
from gama3.adjustment.fit.diagnosis import Kind, Unchecked
from gama3.adjustment.fit.outcome import CHECKED
from gama3.adjustment.fit.precision import Precision
from gama3.adjustment.fit.residual_tests import whole_tests
from gama3.adjustment.mistakes.candidates import HEIGHT, Candidates, joined, singles
from gama3.adjustment.mistakes.misfit import Misfit, Tested, own_products
from gama3.adjustment.mistakes.shifts import shifts
from gama3.solvers.base import DatumError, Solver
from gama3.statistics.distributions import detectable

_NONE = 1e-8  # stands for a redundancy of zero, and makes a hidden mistake some 100 m
_HIDDEN = 1e-6  # a redundancy below which a mistake of any likely size stays hidden
_LEAST_DEVIATION = 1e-5  # metres: for a point that the datum pins


def unchecked_points(misfit: Misfit, precision: Precision, groups: Tested) -> Unchecked:
    """Which points hang on an observation, a sight or a set-up that the others hardly check."""
    network, problem = misfit.network, misfit.problem
    count = len(network.names)
    found = Unchecked(np.zeros(count, bool), *np.full((2, count), -1), np.zeros(count, bool))
    candidates, weight, check = _followed(misfit, precision, groups)
    row, redundancy, size = _weak_directions(weight, check)
    if not len(row):
        return found
    weak, hidden = candidates.take(row), redundancy < _HIDDEN
    first = weak.observation[weak.starts]
    # Weighted control without a check is the datum, as fixed points are. It spoils no other point.
    moving = np.flatnonzero(~network.where(lambda table: table.traits.roles == 1)[first])
    if len(moving):
        shift = detectable(problem.settings.significance, problem.settings.power)
        sizes = size[moving] * (shift / np.sqrt(np.maximum(redundancy[moving], _NONE)))[:, None]
        mixture = csr_array((sizes.ravel(), np.arange(sizes.size), np.arange(0, sizes.size + 1, 3)))
        errors = misfit.homogenized(mixture @ misfit.effects(weak.take(moving)))
        allowed = (
            np.maximum(precision.of_parts, _LEAST_DEVIATION)
            * shift
            * np.sqrt((1 - CHECKED) / CHECKED)
        )
        greatest, solver = np.ones(count), _held_by_core(misfit, weak)
        for place, moved in shifts(misfit, solver, errors):
            excess = np.maximum(
                norm(moved[:, :2]) / allowed[:, 0], abs(moved[:, 2]) / allowed[:, 1]
            )
            # Of mistakes that move a point about equally, the first and simplest is named.
            further = excess > np.where(found.points, 30 * greatest, 1)
            greatest[further], found.points[further] = excess[further], True
            found.kind[further] = weak.kind[moving[place]] if place >= 0 else -1
            found.observation[further] = first[moving[place]] if place >= 0 else -1

    # A point whose observations are all unchecked is so too, even if the datum holds it still.
    lone = np.zeros(network.count, bool)
    lone[weak.take(hidden & (weak.kind != Kind.INSTRUMENT_HEIGHT)).observation] = True
    bare = (network.ties(lone) > 0) & (network.ties(problem.selection.active & ~lone) == 0)
    alone = hidden & ~np.isin(np.arange(len(weak)), moving)
    bare[network.nodes[first[alone], 0]] = True
    found.points[bare] = True
    for chosen in (hidden & (weak.kind == Kind.INSTRUMENT_HEIGHT), hidden):
        for role in (0, 1) if network.nodes.shape[1] > 1 else (0,):
            point = np.where(weak.point >= 0, weak.point, network.nodes[first, role])
            own = np.flatnonzero(chosen & (point >= 0) & (bare[point] | (weak.point >= 0)))
            own = own[found.points[point[own]] & (bare[point[own]] | (chosen is not hidden))]
            found.kind[point[own]], found.observation[point[own]] = weak.kind[own], first[own]
            found.at_point[point[own]] = True
    return found


def _followed(
    misfit: Misfit, precision: Precision, groups: Tested
) -> tuple[Candidates, Floats, Floats]:
    """The mistakes that count against a point, with C'PC and C'MC, as far as they may be weak.

    Those of control do not count, since the points are checked against the control as it is.
    """
    network, set_ups, every = misfit.network, misfit.set_ups, groups.candidates
    width, active = precision.check.shape[1], misfit.problem.selection.active
    # The diagonal of P, times its size, bounds P.
    spare = precision.check - width * CHECKED * precision.scales[:, :, None] * np.eye(width)
    rank = whole_tests(spare, np.zeros(precision.scales.shape), precision.scales)[2]
    single = singles(network, np.flatnonzero(active & (rank < network.sizes)))
    own = np.pad(precision.check[single.observation], ((0, 0), (0, 3 - width), (0, 3 - width)))

    first = every.observation[every.starts]
    station = (every.kind == Kind.SET_UP) & (set_ups.reading[first] >= 0)
    whole = (every.kind == Kind.SIGHT) | ((every.kind == Kind.SET_UP) & ~station)
    # A station that is only known as the place of the instrument cannot be off centre.
    raised = station & every.axes[:, 2] & ~every.any(every.role > 0)
    raised[raised] = every.take(raised).any(set_ups.heights[every.take(raised).observation, 0] != 0)
    heights = every.take(raised).narrowed(Kind.INSTRUMENT_HEIGHT, HEIGHT)
    vertical = np.outer(HEIGHT, HEIGHT)
    weight = own_products(misfit.homogenized(misfit.effects(single)))
    return (
        joined([single, every.take(whole), heights]),
        np.concatenate([weight, groups.weight[whole], groups.weight[raised] * vertical]),
        np.concatenate([own, groups.check[whole], groups.check[raised] * vertical]),
    )


def _weak_directions(weight: Floats, check: Floats) -> tuple[np.ndarray, Floats, Floats]:
    """The mixtures of sizes with little redundancy: their candidates, that, and their unit size."""
    scale = np.where(diagonals(weight) > 0, diagonals(weight), 1) ** -0.5
    values, vectors = np.linalg.eigh(weight * scale[:, :, None] * scale[:, None, :])
    real = values > 1e-9  # else the columns are dependent, or absent
    unit = scale[:, :, None] * vectors * (real / np.sqrt(np.where(real, values, 1)))[:, None, :]
    reduced = transposed(unit) @ check @ unit + np.eye(3) * ~real[:, None, :]
    redundancy, mixtures = np.linalg.eigh(reduced)
    row, slot = np.nonzero(redundancy < CHECKED)
    return row, redundancy[row, slot], (unit @ mixtures)[row, :, slot]


def _held_by_core(misfit: Misfit, weak: Candidates) -> Solver:
    """The solver, in a free network with the datum on the largest checked body of each part.

    Otherwise a mistake in one sideshot would seem to move all points.
    """
    problem, solver, network = misfit.problem, misfit.factored.solver, misfit.network
    if not problem.layout.defects:
        return solver
    strong = problem.selection.active.copy()
    strong[weak.take(weak.kind != Kind.INSTRUMENT_HEIGHT).observation] = False
    body = joined_by_rows(len(network.names), network.nodes[strong])[0]
    core: Bools = np.zeros(problem.unknowns.free.shape, bool)
    for defect in problem.layout.defects:
        own = body[defect.points]
        core[defect.points[own == np.bincount(own).argmax()]] = True
    try:
        return solver.in_datum(problem.unknowns.chosen(core))
    except DatumError:
        return solver
