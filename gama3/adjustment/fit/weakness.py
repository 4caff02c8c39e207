"""Points that the configuration of the network leaves undetermined."""

from collections.abc import Sequence

import numpy as np

from gama3._arrays import Bools, Floats, Ints, norm
from gama3.adjustment.fit.datum import Defect
from gama3.adjustment.fit.motions import Parts
from gama3.adjustment.network.equations import Equations
from gama3.adjustment.network.network import Values
from gama3.adjustment.network.selection import Selection
from gama3.adjustment.network.unknowns import Unknowns
from gama3.solvers.base import Solver

_NO_HOLD = 1e-13  # of the largest eigenvalue: some hundred roundings of a double
_MOVES = 1e-5  # of the largest entry of a null vector: less is its rounding error
_SEEDS = 12  # the best-tied points, about which the rigid body of a part is looked for


def singular_points(selection: Selection, unknowns: Unknowns, equations: Equations) -> Bools:
    """The positions and heights, (points, 2), that could move even if all else were held.

    Their own 3 by 3 block of the unweighted normal equations is singular.
    """
    network, count = selection.network, len(selection.network.names)
    sure = np.zeros(count + 1, bool)
    sure[network.nodes[selection.active & (network.sizes == 3)]] = True
    sure[:-1] |= ~unknowns.free.any(axis=1)
    sure[-1] = True
    singular = np.zeros((count, 2), bool)
    if sure.all():
        return singular
    points = np.repeat(network.nodes, network.sizes, axis=0)
    row, slot = np.nonzero(~sure[points] & selection.rows[:, None])
    metres = np.repeat(equations.metres_per_unit, network.sizes)
    gradients = equations.derivatives[unknowns.first_slot[row] + slot] * metres[row, None]
    gradients /= np.maximum(norm(gradients), 1.0)[:, None]
    normals = np.zeros((count, 3, 3))
    np.add.at(normals, points[row, slot], gradients[:, :, None] * gradients[:, None, :])
    normals[:, range(3), range(3)] += np.arange(3) >= unknowns.sizes[:count, None]
    doubted = np.flatnonzero(~sure[:-1])
    strength, axes = np.linalg.eigh(normals[doubted])
    weak = strength[:, 0] < _NO_HOLD * np.maximum(strength[:, 2], 1)
    doubted, slack = doubted[weak], axes[weak, :, 0]
    last = slack[np.arange(len(slack)), unknowns.sizes[doubted] - 1]
    vertical = unknowns.free[doubted, 2] & (last**2 > 0.5)  # steeper than 45°
    singular[doubted, vertical.astype(int)] = True
    return singular


def weak_points(selection: Selection, values: Values, solver: Solver) -> Bools:
    """The weaker end of each sight whose a priori error is above a tenth of its length."""
    found = np.zeros(len(selection.network.names), bool)
    for table in selection.network.tables:
        for role in range(1, table.traits.roles) if table.traits.curved else ():
            station, target = table.points[selection.active[table.order]][:, [0, role]].T
            near, far, both = (
                np.trace(solver.group_cofactors(*pair), axis1=1, axis2=2)
                for pair in ((station, station), (target, target), (station, target))
            )
            limit = norm(values.xyz[target] - values.xyz[station]) / 10
            found[np.where(near > far, station, target)[near + far - 2 * both > limit**2]] = True
    return found


def hinged_unknowns(
    selection: Selection, parts: Parts, defects: Sequence[Defect], solver: Solver
) -> Bools:
    """The unknown coordinates that can move against the rigid body of their part."""
    null_space = solver.null_space().tocsc()[: len(parts.point_of)]
    largest = np.maximum(abs(null_space).max(axis=0).toarray().ravel(), 1e-300)
    is_datum = np.isin(solver.dependent, np.concatenate([[], *(each.held for each in defects)]))
    random = np.random.default_rng(0)
    shift = null_space @ (random.uniform(1, 2, len(largest)) / largest * ~is_datum)
    for defect in defects:
        own = defect.unknowns
        if np.abs(shift[own]).max() > _MOVES:
            mixtures = random.normal(size=(len(largest), len(defect.held) + 1)) / largest[:, None]
            shift[own] = _against_body(selection, parts.point_of[own], null_space[own] @ mixtures)
    hinged: Bools = np.abs(shift) > _MOVES
    return hinged


def _against_body(selection: Selection, points: Ints, motions: Floats) -> Floats:
    """The mixture of motions that leaves most points still, tried on well-tied neighbourhoods.

    There is one motion more than the datum has, so some mixture leaves a rigid body still.
    """
    network = selection.network
    nodes, ties = network.nodes[selection.active], network.ties(selection.active)
    motions = np.linalg.qr(motions)[0]
    best = np.ones(len(points))
    for seed in sorted(np.unique(points), key=lambda point: -ties[point])[:_SEEDS]:
        around = np.setdiff1d(np.intersect1d(nodes[(nodes == seed).any(axis=1)], points), [seed])
        around = around[np.argsort(-ties[around], kind="stable")]
        for reach in (1, 2, 3):
            rows = np.isin(points, [seed, *around[:reach]])
            shift = motions @ np.linalg.svd(motions[rows])[2][-1]
            shift /= np.abs(shift).max()
            if (np.abs(shift) > _MOVES).sum() < (np.abs(best) > _MOVES).sum():
                best = shift
    return best
