"""Points that the configuration of the network leaves undetermined."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gama3._arrays import Bools, Floats, Ints, norm
from gama3.adjustment.datum import Defect, Parts
from gama3.adjustment.equations import Equations
from gama3.adjustment.network import Network
from gama3.adjustment.unknowns import Unknowns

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
    is_datum = np.isin(dependent, np.concatenate([[], *(defect.held for defect in defects)]))
    extra = null_space[:, ~is_datum]
    largest = np.maximum(abs(extra).max(axis=0).toarray().ravel(), 1e-300)
    sway = extra @ (np.random.default_rng(0).uniform(1, 2, len(largest)) / largest)
    for defect in defects:
        own = defect.unknowns
        if np.abs(sway[own]).max() > _MOVES:
            rigid = null_space[:, np.isin(dependent, defect.held)][own].toarray()
            sway[own] = _against_body(network, parts.point_of[own], rigid, sway[own])
    swaying: Bools = np.abs(sway) > _MOVES
    return swaying


def _against_body(network: Network, points: Ints, rigid: Floats, sway: Floats) -> Floats:
    """The sway less the rigid motion that most points share, tried on well-tied neighbourhoods."""
    nodes = network.nodes[network.active]
    ties = np.bincount(nodes[nodes >= 0], minlength=len(network.names))
    best = sway
    for seed in sorted(np.unique(points), key=lambda point: -ties[point])[:_SEEDS]:
        around = np.setdiff1d(np.intersect1d(nodes[(nodes == seed).any(axis=1)], points), [seed])
        around = around[np.argsort(-ties[around], kind="stable")]
        for reach in (1, 2, 3):
            rows = np.isin(points, [seed, *around[:reach]])
            rest = sway - rigid @ np.linalg.lstsq(rigid[rows], sway[rows], rcond=None)[0]
            if (np.abs(rest) > _MOVES).sum() < (np.abs(best) > _MOVES).sum():
                best = rest
    return best
