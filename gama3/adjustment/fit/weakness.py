"""Points that the configuration of the network leaves undetermined."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gama3._arrays import Bools, Floats, Ints, norm
from gama3.adjustment.fit.datum import Defect, Parts
from gama3.adjustment.network.equations import Equations
from gama3.adjustment.network.network import Network, Values
from gama3.adjustment.network.unknowns import Unknowns
from gama3.solvers.base import Solver

_NO_HOLD = 1e-13
_MOVES = 1e-5
_SEEDS = 12


def loose_points(network: Network, unknowns: Unknowns, equations: Equations) -> Bools:
    """The positions and heights, (points, 2), that could move even if all else were held."""
    count = len(network.names)
    sure = np.zeros(count + 1, bool)
    sure[network.nodes[network.active & (network.sizes == 3)]] = True
    sure[:-1] |= ~unknowns.free.any(axis=1)
    sure[-1] = True
    loose = np.zeros((count, 2), bool)
    if sure.all():
        return loose
    points = np.repeat(network.nodes, network.sizes, axis=0)
    row, slot = np.nonzero(~sure[points] & np.repeat(network.active, network.sizes)[:, None])
    lever = np.repeat(equations.lever, network.sizes)
    pulls = equations.by_group[row, slot] * lever[row, None]
    pulls /= np.maximum(norm(pulls), 1.0)[:, None]
    holds = np.zeros((count, 3, 3))
    np.add.at(holds, points[row, slot], pulls[:, :, None] * pulls[:, None, :])
    holds[:, range(3), range(3)] += np.arange(3) >= unknowns.sizes[:count, None]
    doubted = np.flatnonzero(~sure[:-1])
    strength, axes = np.linalg.eigh(holds[doubted])
    weak = strength[:, 0] < _NO_HOLD * np.maximum(strength[:, 2], 1)
    doubted, slack = doubted[weak], axes[weak, :, 0]
    last = slack[np.arange(len(slack)), unknowns.sizes[doubted] - 1]
    vertical = unknowns.free[doubted, 2] & (last**2 > 0.5)
    loose[doubted, vertical.astype(int)] = True
    return loose


def unsteady_points(network: Network, state: Values, solver: Solver) -> Bools:
    """The weaker end of each sight whose a priori error is above a tenth of its length."""
    unsteady = np.zeros(len(network.names), bool)
    for table in network.tables:
        for role in range(1, table.traits.roles) if table.traits.curved else ():
            station, target = table.points[network.active[table.order]][:, [0, role]].T
            near, far, both = (
                np.trace(solver.group_cofactors(*pair), axis1=1, axis2=2)
                for pair in ((station, station), (target, target), (station, target))
            )
            weak = near + far - 2 * both > (norm(state.xyz[target] - state.xyz[station]) / 10) ** 2
            unsteady[np.where(near > far, station, target)[weak]] = True
    return unsteady


def swaying_points(
    network: Network,
    unknowns: Unknowns,
    parts: Parts,
    defects: Sequence[Defect],
    null_space: Any,
    dependent: Ints,
) -> Bools:
    """The unknown coordinates that can move against the rigid body of their part."""
    null_space = null_space.tocsc()[: unknowns.coordinates]
    largest = np.maximum(abs(null_space).max(axis=0).toarray().ravel(), 1e-300)
    is_datum = np.isin(dependent, np.concatenate([[], *(defect.held for defect in defects)]))
    random = np.random.default_rng(0)
    sway = null_space @ (random.uniform(1, 2, len(largest)) / largest * ~is_datum)
    for defect in defects:
        own = defect.unknowns
        if np.abs(sway[own]).max() > _MOVES:
            mixtures = random.normal(size=(len(largest), len(defect.held) + 1)) / largest[:, None]
            sway[own] = _against_body(network, parts.point_of[own], null_space[own] @ mixtures)
    swaying: Bools = np.abs(sway) > _MOVES
    return swaying


def _against_body(network: Network, points: Ints, motions: Floats) -> Floats:
    """The mixture of motions that leaves most points still, tried on well-tied neighbourhoods.

    There is one motion more than the datum has, so some mixture leaves a rigid body still.
    """
    nodes = network.nodes[network.active]
    ties = np.bincount(nodes[nodes >= 0], minlength=len(network.names))
    motions = np.linalg.qr(motions)[0]
    best = np.ones(len(points))
    for seed in sorted(np.unique(points), key=lambda point: -ties[point])[:_SEEDS]:
        around = np.setdiff1d(np.intersect1d(nodes[(nodes == seed).any(axis=1)], points), [seed])
        around = around[np.argsort(-ties[around], kind="stable")]
        for reach in (1, 2, 3):
            rows = np.isin(points, [seed, *around[:reach]])
            sway = motions @ np.linalg.svd(motions[rows])[2][-1]
            sway /= np.abs(sway).max()
            if (np.abs(sway) > _MOVES).sum() < (np.abs(best) > _MOVES).sum():
                best = sway
    return best
