"""A basis of short cycles in a graph whose edges are numbered from short to long.

Each edge that closes a cycle with shorter edges gives one: a triangle if it can, else the cycle
of fewest edges. No two cycles have the same longest edge, so they are independent.
"""

import numpy as np

from gama3._arrays import Ints, ranges


def short_cycles(first: Ints, second: Ints) -> tuple[Ints, Ints]:
    """The number of edges of each cycle, and all their edges in order round the cycles."""
    count = int(max(first.max(initial=0), second.max(initial=0))) + 1
    triangles = _triangles(first, second, count)
    rest = np.setdiff1d(np.arange(len(first)), triangles[:, 0])
    others = _searched(first, second, _closing(first, second, rest, count), count)
    sizes = np.array([3] * len(triangles) + [len(cycle) for cycle in others], int)
    return sizes, np.concatenate([triangles.ravel(), *others]).astype(int)


def _adjacency(tails: Ints, count: int) -> tuple[Ints, Ints]:
    order = np.argsort(tails, kind="stable")
    return order, np.searchsorted(tails[order], np.arange(count + 1))


def _triangles(first: Ints, second: Ints, count: int) -> Ints:
    """Rows of three edges, the longest first, with the smallest triangle for each such edge."""
    # Pairs of edges are only formed at the end with fewer ties, so hubs cost nothing.
    rank = np.bincount(np.append(first, second), minlength=count) * count + np.arange(count)
    tail = np.where(rank[first] < rank[second], first, second)
    head = first + second - tail
    order, starts = _adjacency(tail, count)
    later = starts[tail[order] + 1] - np.arange(len(order)) - 1
    one, two = np.repeat(order, later), order[ranges(np.arange(len(order)) + 1, later)]

    def key(ends: Ints, others: Ints) -> Ints:
        keys: Ints = np.minimum(ends, others) * count + np.maximum(ends, others)
        return keys

    by_key = np.argsort(keys := key(first, second))
    wanted = key(head[one], head[two])
    three = by_key[np.minimum(np.searchsorted(keys[by_key], wanted), len(keys) - 1)]
    found = np.sort(np.column_stack([one, two, three])[keys[three] == wanted])[:, ::-1]
    found = found[np.lexsort((found[:, 1], found[:, 0]))]
    return found[np.unique(found[:, 0], return_index=True)[1]]


def _closing(first: Ints, second: Ints, edges: Ints, count: int) -> list[int]:
    """The edges whose ends the earlier ones connect already (Kruskal)."""
    parent, closing = list(range(count)), []
    for edge, a, b in zip(
        edges.tolist(), first[edges].tolist(), second[edges].tolist(), strict=True
    ):
        while parent[a] != a:
            parent[a] = a = parent[parent[a]]
        while parent[b] != b:
            parent[b] = b = parent[parent[b]]
        if a == b:
            closing.append(edge)
        parent[a] = b
    return closing


def _searched(first: Ints, second: Ints, edges: list[int], count: int) -> list[list[int]]:
    """For each edge its cycle, by a search over shorter edges from both its ends."""
    if not edges:
        return []
    ends = np.column_stack([first, second])
    order, bounds = _adjacency(ends.ravel(), count)
    starts, ties, across = bounds.tolist(), (order // 2).tolist(), (first + second).tolist()

    def way_back(came_by: dict[int, int], node: int) -> list[int]:
        path = []
        while (edge := came_by[node]) >= 0:
            path.append(edge)
            node = across[edge] - node
        return path

    def cycle(limit: int, a: int, b: int) -> list[int]:
        near, far, front, back = {a: -1}, {b: -1}, [a], [b]
        while True:
            if len(front) > len(back):
                near, far, front, back = far, near, back, front
            reached = []
            for node in front:
                for place in range(starts[node], starts[node + 1]):
                    if (edge := ties[place]) >= limit:
                        break
                    if (other := across[edge] - node) not in near:
                        near[other] = edge
                        if other in far:
                            return [limit, *way_back(near, other)[::-1], *way_back(far, other)]
                        reached.append(other)
            front = reached

    return [cycle(edge, a, b) for edge, (a, b) in zip(edges, ends[edges].tolist(), strict=True)]
