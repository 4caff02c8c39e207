"""Finds the parameters and velocities that the observations leave open, and says why.

A motion that changes no observation is a null vector. All that it moves is undetermined, but one
unknown that is held at zero stops it. The others stay in, so that the fit is as good as before.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import scipy.linalg
from scipy.sparse import csc_array, hstack

from gama3._arrays import Floats, Ints, chunks, diagonals, norm
from gama3.adjustment.fit.problem import Factored, LinearProblem
from gama3.adjustment.network.equations import in_metres
from gama3.adjustment.network.selection import Selection, Undetermined
from gama3.errors import listed
from gama3.solvers.base import Solver

_MOVES = 1e-5  # of the largest entry of a null vector: less is its rounding error
_STAYS = 0.02  # of a motion over all epochs: the days of one campaign account for less
_ALONG = 0.9  # a correlation with an undetermined parameter, from which on an unknown is so too
_SWEEPS = 40  # of reweighting, for a fit by least absolute values


def without_null_vectors(factored: Factored, solver: Solver) -> Selection | None:
    """The selection that stops the null vectors beyond the datum's. None if no parameter can."""
    problem, equations = factored.problem, factored.equations
    design = in_metres(problem.selection, factored.design, equations.metres_per_unit)
    lengths = np.sqrt(design.multiply(design).sum(axis=0))
    lengths[lengths == 0] = 1
    null_space = csc_array(solver.null_space().multiply(lengths[:, None]))
    of_datum = np.isin(solver.dependent, problem.layout.held)
    vectors = _least_moving(null_space[:, ~of_datum], null_space[:, of_datum].toarray())
    rows = np.unique(vectors.indices[vectors.indices >= problem.unknowns.usual])
    if not len(rows):
        return None
    triangle, order = scipy.linalg.qr(vectors[rows].T.toarray(), mode="r", pivoting=True)
    held = rows[order[: int((np.abs(np.diagonal(triangle)) > _MOVES).sum())]]
    return _holding(problem, held, csc_array(vectors.multiply(1 / lengths[:, None])))


def _least_moving(vectors: Any, datum: Floats) -> Any:
    """Null vectors, less the motion of the datum that leaves most unknowns still."""
    vectors = csc_array(vectors.multiply(1 / abs(vectors).max(axis=0).toarray().ravel()))
    shares = np.zeros((datum.shape[1], vectors.shape[1]))
    if datum.size:
        datum = np.linalg.qr(datum)[0]
        mixture = vectors @ np.random.default_rng(0).uniform(1, 2, vectors.shape[1])
        weights = np.ones(len(mixture))
        for _ in range(_SWEEPS):
            fitted = np.linalg.pinv(datum.T @ (datum * weights[:, None])) @ (datum.T * weights)
            rest = np.abs(mixture - datum @ (fitted @ mixture))
            weights = 1 / np.maximum(rest, _MOVES**2 * rest.max())
        shares = fitted @ vectors
    pieces = []
    for part in chunks(vectors.shape[1], 64):
        piece = vectors[:, part].toarray() - datum @ shares[:, part]
        piece /= np.abs(piece).max(axis=0)
        pieces.append(csc_array(piece * (np.abs(piece) > _MOVES)))
    return hstack(pieces, format="csc")


def without_weak_parameters(factored: Factored) -> Selection | None:
    """The selection that holds a parameter whose standard deviation is absurd, if there is one.

    Only the curvature of the Earth, or the height of an instrument, keeps its matrix regular.
    """
    problem, solver = factored.problem, factored.solver
    unknowns, shared = problem.unknowns, problem.network.parameters.shared
    if not shared:
        return None
    groups = unknowns.first_block + np.array([n for each in shared for n in each.blocks])
    absurd = np.array([block.absurd for each in shared for block in each.effect.blocks])
    # The factor of a linear problem stays, so that its inverse is needed anyway.
    distant = any(table.traits.curved for table in problem.network.tables)
    cofactors = solver.group_cofactors(groups, groups, distant=distant)
    excess = diagonals(cofactors) / absurd[:, None] ** 2
    if not excess.max() > 1:
        return None
    block, place = divmod(int(excess.argmax()), 3)
    worst = unknowns.starts[groups[block]] + place
    column, correlation = correlations(factored, np.array([worst]))
    return _holding(problem, np.array([worst]), csc_array(column * (np.abs(correlation) > _ALONG)))


def correlations(factored: Factored, chosen: Ints) -> tuple[Floats, Floats]:
    """The cofactors of some unknowns with all, as columns, and their correlations."""
    unknowns, solver = factored.problem.unknowns, factored.solver
    units = np.zeros((unknowns.count, len(chosen)))
    units[chosen, np.arange(len(chosen))] = 1
    groups, columns = np.arange(len(unknowns.sizes)), solver.times_cofactors(units)
    own = diagonals(solver.group_cofactors(groups, groups))[np.arange(3) < unknowns.sizes[:, None]]
    product = np.sqrt(np.abs(own[:, None] * own[chosen]))
    return columns, np.clip(np.divide(columns, product, out=0 * units, where=product > 0), -1, 1)


def _holding(problem: LinearProblem, held: Ints, vectors: Any) -> Selection:
    """The selection with some unknowns held, and a reason for all that the vectors move."""
    unknowns, before = problem.unknowns, problem.selection.undetermined
    places = [(group, place) for group, place in np.argwhere(unknowns.present).tolist()]
    reasons, groups = dict(before.reasons), np.nonzero(unknowns.present)[0]
    for moved in np.split(vectors.indices, vectors.indptr[1:-1]):
        together = np.unique(groups[moved])
        for number in moved[(moved >= unknowns.usual) & (groups[moved] < unknowns.first_velocity)]:
            if places[number] not in reasons:
                reasons[places[number]] = _reason(problem, int(groups[number]), together)
    stopped = before.held | {places[number] for number in held.tolist()}
    undetermined = replace(before, held=stopped, reasons=reasons)
    of_velocities = np.flatnonzero(abs(vectors[groups >= unknowns.first_velocity]).sum(axis=0))
    if len(of_velocities):
        undetermined = _without_velocities(problem, undetermined, vectors[:, of_velocities])
    return replace(problem.selection, undetermined=undetermined)


def _without_velocities(problem: LinearProblem, before: Undetermined, vectors: Any) -> Undetermined:
    """Note the points whose velocities some null vectors change, and when those stay in place.

    A point that they move at every time of its own is only as good as the velocities are zero.
    """
    unknowns, network = problem.unknowns, problem.network
    assert network.epochs and unknowns.times
    largest = abs(vectors).max(axis=0).toarray().ravel()
    mixture = unknowns.spread(
        vectors @ (np.random.default_rng(0).uniform(1, 2, len(largest)) / largest)
    )
    shift, velocity = mixture[: unknowns.first_block], mixture[unknowns.first_velocity :]
    loose, years = np.flatnonzero(velocity.any(axis=1)), dict(before.years)
    moved, active = norm(shift), problem.selection.active
    for point in loose.tolist():
        own = np.unique(network.epochs.campaign[(network.nodes == point).any(axis=1) & active])
        since = network.epochs.campaigns[own] - unknowns.times.reference[point]
        then = norm(shift[point] + since[:, None] * velocity[point])
        years[point], moved[point] = float(network.epochs.campaigns[own[then.argmin()]]), then.min()
    reach = np.ptp(network.epochs.campaigns) * np.abs(velocity).max()
    unsure = dict(before.unsure)
    if len(points := np.flatnonzero(moved > _STAYS * reach)):
        names = listed(network.points.id[loose].tolist(), 4)
        unsure[f"it is wrong if {names} moved, which the observations cannot show"] = (
            *points.tolist(),
        )
    return replace(before, years=years, unsure=unsure)


def _reason(problem: LinearProblem, group: int, together: Ints) -> str:
    """Why a parameter cannot be determined, if some groups of unknowns move with it."""
    owners = problem.network.parameters.owners
    own = owners[group - problem.unknowns.first_block]
    others = [each for each in names_of(problem, together) if each != own.name]
    if not others:
        return "its observations are too few, or too much alike"
    return f"it cannot be told from {listed(others, 4)}"


def names_of(problem: LinearProblem, groups: Ints) -> list[str]:
    """Groups of unknowns in words: first the shared parameters, and then what belongs to points."""
    network, unknowns = problem.network, problem.unknowns
    blocks, owners = groups - unknowns.first_block, network.parameters.owners
    names = list(dict.fromkeys(owners[n].name for n in blocks.tolist() if n in owners))
    sets = blocks[(blocks >= 0) & (blocks < network.parameters.sets)]
    for what, points in (
        ("the coordinates of", groups[groups < unknowns.first_block]),
        ("the velocity of", groups[groups >= unknowns.first_velocity] - unknowns.first_velocity),
        ("the orientation at", network.set_stations[sets]),
    ):
        if len(points):
            names.append(f"{what} {listed(network.points.id[np.unique(points)].tolist(), 3)}")
    return names
