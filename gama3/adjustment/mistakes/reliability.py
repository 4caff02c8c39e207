"""The points that a mistake could move far without showing: Baarda's external reliability.

A mistake with the redundancy r stays hidden until it moves the solution by δ √((1 - r) / r)
standard deviations, where δ is 4.13 by default. So only those of little redundancy are followed.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from gama3._arrays import Bools, Floats, Ints, diagonals, norm, transposed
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
_NAMED_AT_POINT = Kind.INSTRUMENT_HEIGHT, Kind.OBSERVATION, Kind.SIGHT, Kind.SET_UP  # the last wins
_LEAST_DEVIATION = 1e-5  # metres: for a point that the datum pins


@dataclass(frozen=True, eq=False)
class _Weak:
    """Mistakes of little redundancy. A candidate has a row for each such mixture of its sizes."""

    candidates: Candidates
    redundancy: Floats
    size: Floats
    """A mixture of one standard deviation."""
    wholly: Bools
    """Whether none of the candidate's sizes would ever show."""

    @property
    def first(self) -> Ints:
        """One observation of each."""
        return self.candidates.observation[self.candidates.starts]


def unchecked_points(misfit: Misfit, precision: Precision, groups: Tested) -> Unchecked:
    """Which points hang on an observation, a sight or a set-up that the others hardly check."""
    network, count = misfit.network, len(misfit.network.names)
    found = Unchecked(
        np.zeros(count, bool), np.full(count, -1), np.full(count, -1), np.zeros(count, bool)
    )
    weak = _weak(*_followed(misfit, precision, groups))
    if not len(weak.candidates):
        return found
    kind, hidden = weak.candidates.kind, weak.redundancy < _HIDDEN
    # Weighted control without a check is the datum, as fixed points are. It spoils no other point.
    datum = network.where(lambda table: table.traits.roles == 1)[weak.first]
    core = _held_by_core(misfit, weak.candidates.take(kind != Kind.INSTRUMENT_HEIGHT))
    for chosen, solver in ((hidden, core), (~hidden, misfit.factored.solver)):
        _follow(misfit, precision, solver, weak, np.flatnonzero(chosen & ~datum), found)

    # A point whose observations are all unchecked is so too, even if the datum holds it still.
    lone = np.zeros(network.count, bool)
    lone[weak.candidates.take(weak.wholly & (kind != Kind.INSTRUMENT_HEIGHT)).observation] = True
    bare = (network.ties(lone) > 0) & (network.ties(misfit.problem.selection.active & ~lone) == 0)
    bare[network.nodes[weak.first[hidden & datum], 0]] = True
    found.points[bare] = True
    for rows in (np.flatnonzero(hidden & (kind == each)) for each in _NAMED_AT_POINT):
        point = weak.candidates.point[rows]
        for ends in network.nodes[weak.first[rows]].T:
            at = np.where(point >= 0, point, ends)
            own = (at >= 0) & np.where(point >= 0, found.points[at], bare[at])
            found.kind[at[own]], found.at_point[at[own]] = kind[rows[own]], True
    return found


def _follow(
    misfit: Misfit, precision: Precision, solver: Solver, weak: _Weak, rows: Ints, found: Unchecked
) -> None:
    """Note the points that some mistakes move too far, at the size at which they would show."""
    if not len(rows):
        return
    settings = misfit.problem.settings
    shift = detectable(settings.significance, settings.power)
    sizes = weak.size[rows] * (shift / np.sqrt(np.maximum(weak.redundancy[rows], _NONE)))[:, None]
    mixture = csr_array((sizes.ravel(), np.arange(sizes.size), np.arange(0, sizes.size + 1, 3)))
    errors = misfit.homogenized(mixture @ misfit.effects(weak.candidates.take(rows)))
    allowed = np.maximum(precision.of_parts, _LEAST_DEVIATION) * shift * np.sqrt(1 / CHECKED - 1)
    for place, moved in shifts(misfit, solver, errors):
        new = (norm(moved[:, :2]) > allowed[:, 0]) | (np.abs(moved[:, 2]) > allowed[:, 1])
        new &= ~found.points
        found.points[new] = True
        if place >= 0:
            found.kind[new] = weak.candidates.kind[rows[place]]
            found.observation[new] = weak.first[rows[place]]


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


def _weak(candidates: Candidates, weight: Floats, check: Floats) -> _Weak:
    """The redundancy of a mixture of sizes is an eigenvalue of C'MC, relative to C'PC."""
    rank = whole_tests(check - CHECKED * weight, np.zeros((len(check), 3)), diagonals(weight))[2]
    doubted = rank < candidates.axes.sum(axis=1)  # this spares most the eigenvalues
    candidates, weight, check = candidates.take(doubted), weight[doubted], check[doubted]
    scale = np.where(diagonals(weight) > 0, diagonals(weight), 1) ** -0.5
    values, vectors = np.linalg.eigh(weight * scale[:, :, None] * scale[:, None, :])
    real = values > 1e-9  # else the columns are dependent, or absent
    unit = scale[:, :, None] * vectors * (real / np.sqrt(np.where(real, values, 1)))[:, None, :]
    reduced = transposed(unit) @ check @ unit + np.eye(3) * ~real[:, None, :]
    redundancy, mixtures = np.linalg.eigh(reduced)
    row, slot = np.nonzero(redundancy < CHECKED)
    wholly = (redundancy < _HIDDEN).sum(axis=1) == real.sum(axis=1)
    return _Weak(
        candidates.take(row), redundancy[row, slot], (unit @ mixtures)[row, :, slot], wholly[row]
    )


def _held_by_core(misfit: Misfit, weak: Candidates) -> Solver:
    """The solver, in a free network with the datum on the largest checked body of each part.

    Otherwise a mistake in one sideshot would seem to move all points.
    """
    problem, solver, network = misfit.problem, misfit.factored.solver, misfit.network
    if not problem.layout.defects:
        return solver
    strong = problem.selection.active.copy()
    strong[weak.observation] = False
    body = joined_by_rows(len(network.names), network.nodes[strong])[0]
    core: Bools = np.zeros(problem.unknowns.free.shape, bool)
    for defect in problem.layout.defects:
        own = body[defect.points]
        core[defect.points[own == np.bincount(own).argmax()]] = True
    try:
        return solver.in_datum(problem.unknowns.chosen(core, velocities=True))
    except DatumError:
        return solver
