"""An order of elimination for the groups, cut into fronts that are worth a call of LAPACK."""

import numpy as np
from scipy.sparse import csc_array

from gama3._arrays import Bools, Ints
from gama3._graph import roots

ONE_FRONT = 200  # so few unknowns are not worth ordering
WIDTH = 48  # unknowns up to which small fronts are merged, at the price of some zeros
SMALL_BORDER = 120  # unknowns in a border up to which those zeros cost less than another call
ZEROS = 0.12  # that any other merger may add, for each entry of the update matrix that it saves


def elimination_order(sizes: Ints, first: Ints, second: Ints, last: Bools) -> tuple[Ints, Ints]:
    """The groups that have unknowns in order, and how many of them each front takes.

    Those that are to be ``last`` share the last front with the hubs.
    """
    groups: Ints = np.flatnonzero(sizes)
    if sizes.sum() <= ONE_FRONT or last[groups].all():
        return groups, np.array([len(groups)] if len(groups) else [], np.intp)
    # Minimum degree takes quadratic time over a hub, and would put it last anyway.
    degrees = np.bincount(first, minlength=len(sizes)) + np.bincount(second, minlength=len(sizes))
    is_hub = degrees > 10 * max(np.sqrt(len(groups)), degrees[groups].mean())
    is_hub |= last & (sizes > 0)
    hubs = np.flatnonzero(is_hub)
    plain = ~(is_hub[first] | is_hub[second])
    first, second = first[plain], second[plain]
    groups = _by_neighbourhood(first, second, len(sizes))
    groups = groups[(sizes[groups] > 0) & ~is_hub[groups]]
    numbers = np.zeros(len(sizes), np.int32)
    numbers[groups] = np.arange(len(groups))
    order, parents, borders = _minimum_degree(sizes[groups], numbers[first], numbers[second])
    groups = groups[order]
    fronts = _amalgamated(sizes[groups], parents, borders)
    counts = np.append(np.bincount(fronts), len(hubs))
    return np.append(groups[np.argsort(fronts, kind="stable")], hubs), counts[counts > 0]


def _by_neighbourhood(first: Ints, second: Ints, count: int) -> Ints:
    """The nodes in an order that keeps neighbours close, which spares many cache misses."""
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    ends = np.r_[first, second].astype(np.int32), np.r_[second, first].astype(np.int32)
    graph = csc_array((np.ones(2 * len(first), bool), ends), shape=(count, count))
    order: Ints = reverse_cuthill_mckee(graph, symmetric_mode=True)
    return order


def _minimum_degree(sizes: Ints, first: Ints, second: Ints) -> tuple[Ints, Ints, Ints]:
    """The order, and in that order each node's parent and the unknowns that it is joined to.

    SuperLU factors a matrix with the pattern of the graph. An entry of the factor that underflows
    is missed, which can make the fronts less efficient but never wrong.
    """
    from scipy.sparse.linalg import splu

    count = len(sizes)
    nodes = np.arange(count, dtype=np.int32)
    rows, columns = np.r_[first, second, nodes], np.r_[second, first, nodes]
    values = np.r_[np.full(2 * len(first), -1.0), np.bincount(rows) - 0.999]
    factors = splu(
        csc_array((values, (rows, columns)), shape=(count, count)),
        permc_spec="MMD_AT_PLUS_A",
        diag_pivot_thresh=0,
        relax=1,
        panel_size=1,
        options={"SymmetricMode": True},
    )
    order, lower = np.argsort(factors.perm_c), factors.L
    del factors
    sizes, starts = sizes[order].astype(np.int32), lower.indptr[:-1]
    borders = np.add.reduceat(sizes[lower.indices], starts) - sizes
    diagonal = lower.indices == np.repeat(nodes, np.diff(lower.indptr))
    return order, np.minimum.reduceat(np.where(diagonal, count, lower.indices), starts), borders


def _amalgamated(sizes: Ints, parents: Ints, borders: Ints) -> Ints:
    """The front of each node of a tree, numbered so that every subtree is consecutive."""
    count = len(sizes)
    widths, border = sizes.tolist(), borders.tolist()
    targets: Ints = np.arange(count + 1)
    merged = []
    for node, parent in enumerate(parents.tolist()):
        if parent < count:
            width, own, above = widths[node], border[node], border[parent]
            together = width + widths[parent]
            if (together <= WIDTH and above <= SMALL_BORDER) or (
                width * (together - width + above - own) <= ZEROS * own * own
            ):
                widths[parent] = together
                merged.append(node)
    targets[merged] = parents[merged]
    targets = roots(targets)
    # Narrow fronts with the same parent are bundled: the spokes of a hub, or separate parts.
    tops = np.flatnonzero(targets[:count] == np.arange(count))
    tops = tops[np.argsort(parents[tops], kind="stable")]
    children: dict[int, list[int]] = {}
    bundles = np.arange(count + 1)
    unfilled: dict[int, int] = {}
    aboves = targets[parents[tops]]
    for top, parent in zip(tops.tolist(), aboves.tolist(), strict=True):
        bundle = unfilled.get(parent)
        if bundle is not None and widths[bundle] + widths[top] <= WIDTH:
            widths[bundle] += widths[top]
            bundles[top] = bundle
        elif bundle is None or widths[top] < widths[bundle]:
            unfilled[parent] = top
    leading = bundles[tops] == tops
    for top, parent in zip(tops[leading].tolist(), bundles[aboves[leading]].tolist(), strict=True):
        children.setdefault(parent, []).append(top)
    downwards, stack = [], [count]
    while stack:
        downwards.append(stack.pop())
        stack += children.get(downwards[-1], ())
    numbers = np.zeros(count + 1, np.intp)
    numbers[downwards[::-1]] = np.arange(len(downwards))
    return numbers[bundles[targets[:count]]]
