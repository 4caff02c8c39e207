"""Places for points that have no position, from how the observations connect them."""

from typing import Any

import numpy as np

from gama3._arrays import Bools, Floats, Ints, norm
from gama3._graph import components, members_of

_PIVOTS = 24  # points from which the distances to all others are measured
_MOST_REFINED = 400  # points: stress majorization works on all pairs
_ROUNDS = 150  # of stress majorization
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))
_ASPECT = 1.5  # width over height of the drawing, about that of the sheet


def schematic(count: int, first: Ints, second: Ints, shown: Bools) -> Floats:
    """Rows of x and y in which a line is about one unit long; NaN for what is not ``shown``."""
    graph, numbers = _graph(count, first, second), np.flatnonzero(shown)
    groups = members_of(components(count, first, second)[numbers]).values()
    parts = sorted((numbers[group] for group in groups), key=len, reverse=True)
    drawings = [_drawing(graph, part) for part in parts]
    sizes = np.array([drawing.max(axis=0) + 1 for drawing in drawings])
    width = max(sizes[:, 0].max(), np.sqrt(sizes.prod(axis=1).sum() * _ASPECT))
    xy = np.full((count, 2), np.nan)
    left = top = bottom = 0.0
    for part, drawing, (across, down) in zip(parts, drawings, sizes, strict=True):
        if left + across > width:
            left, top = 0.0, bottom
        xy[part] = drawing * [1, -1] + [left, -top]
        left, bottom = left + across, max(bottom, top + down)
    return xy


def among_neighbours(xy: Floats, first: Ints, second: Ints) -> Floats:
    """Fill in the rows of NaN that lines connect with a known row, each amid its neighbours."""
    known = ~np.isnan(xy[:, 0])
    if known[first].all() and known[second].all():
        return xy
    from scipy.sparse.csgraph import laplacian
    from scipy.sparse.linalg import splu

    part = components(len(xy), first, second)
    loose = np.flatnonzero(~known & np.isin(part, part[known]))
    if not len(loose):
        return xy
    ties = laplacian(_graph(len(xy), first, second)).tocsr()[loose]
    found = splu(ties[:, loose].tocsc()).solve(-(ties @ np.nan_to_num(xy)))
    # A spur collapses onto the point that it hangs from, so it is fanned out around it.
    extent = float(np.ptp(xy[known], axis=0).max()) or 1.0
    spot = np.rint(np.vstack([xy[known], found]) / (1e-6 * extent))
    rank = _ranks(spot)[known.sum() :]
    filled = xy.copy()
    filled[loose] = found + _spiral(rank) * extent * min(0.05, 0.3 / np.sqrt(len(xy)))
    return filled


def _graph(count: int, first: Ints, second: Ints) -> Any:
    from scipy.sparse import csr_matrix

    ends = np.append(first, second).astype(np.int32), np.append(second, first).astype(np.int32)
    return csr_matrix((np.ones(len(ends[0])), ends), shape=(count, count))


def _drawing(graph: Any, part: Ints) -> Floats:
    """The drawing of one connected part, lying on its long side, with its corner at the origin."""
    from scipy.sparse.csgraph import dijkstra

    if len(part) < 3:
        return np.array([[0.0, 0], [1, 0]])[: len(part)]
    graph = graph[part][:, part]
    steps = [dijkstra(graph, indices=0, unweighted=True)]
    while len(steps) < min(_PIVOTS, len(part)):
        steps.append(dijkstra(graph, indices=np.min(steps, axis=0).argmax(), unweighted=True))
    # Pivot MDS (Brandes and Pich, 2006).
    squares = np.square(steps).T
    squares -= squares.mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    vectors, values, _ = np.linalg.svd(squares, full_matrices=False)
    xy = vectors[:, :2] * np.sqrt(values[:2])
    start, end = graph.nonzero()
    xy /= norm(xy[start] - xy[end]).mean()
    xy += 0.3 * _spiral(_ranks(np.rint(xy * 100)))
    if len(part) <= _MOST_REFINED:
        xy = _relaxed(xy, dijkstra(graph, unweighted=True))
    xy -= xy.mean(axis=0)
    xy = xy @ np.linalg.eigh(xy.T @ xy)[1][:, ::-1]
    cornered: Floats = xy - xy.min(axis=0)
    return cornered


def _relaxed(xy: Floats, steps: Floats) -> Floats:
    """Stress majorization (Gansner, Koren and North, 2004)."""
    inverse = np.divide(1, steps, out=np.zeros_like(steps), where=steps > 0)
    spread = np.linalg.inv(np.diag((inverse**2).sum(axis=1)) - inverse**2 + 1 / len(xy))
    for _ in range(_ROUNDS):
        pull = inverse / np.maximum(norm(xy[:, None] - xy), 1e-9)
        xy = spread @ (pull.sum(axis=1)[:, None] * xy - pull @ xy)
    return xy


def _ranks(spots: Floats) -> Ints:
    """For each row, how many earlier rows are equal to it."""
    group = np.unique(spots + 0.0, axis=0, return_inverse=True)[1].ravel()
    order = np.argsort(group, kind="stable")
    ranks = np.empty(len(group), int)
    ranks[order] = np.arange(len(group)) - np.searchsorted(group[order], group[order])
    return ranks


def _spiral(rank: Ints) -> Floats:
    angle = rank * _GOLDEN_ANGLE
    offsets: Floats = np.sqrt(rank)[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])
    return offsets
