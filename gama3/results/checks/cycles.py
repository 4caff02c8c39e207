"""A basis of short cycles in a graph whose edges are numbered from short to long.

It starts from the shortest spanning tree. Each further edge closes a cycle with edges that came
before it, so the cycles are independent: a triangle while there is one, else the fewest edges.
"""

from heapq import heappop, heappush

import numpy as np

from gama3._arrays import Ints, ranges


def short_cycles(first: Ints, second: Ints) -> tuple[Ints, Ints]:
    """The number of edges of each cycle, and all their edges in order round the cycles."""
    growth = _Growth(first, second)
    for edge in _spanning_tree(growth.ends, growth.count):
        growth.take(edge)
    cycles = growth.close_triangles()
    for edge in range(len(first)):
        if not growth.taken[edge]:
            cycles.append(growth.shortest_cycle(edge))
            growth.take(edge)
            cycles += growth.close_triangles()
    members = [edge for cycle in cycles for edge in cycle]
    return np.array(list(map(len, cycles)), int), np.array(members, int)


class _Growth:
    """The edges that were taken so far, and the triangles that lack just one."""

    def __init__(self, first: Ints, second: Ints) -> None:
        self.count = int(max(first.max(initial=0), second.max(initial=0))) + 1
        self.ends: list[list[int]] = np.column_stack([first, second]).tolist()
        self.taken = [False] * len(first)
        self._ties: list[list[int]] = [[] for _ in range(self.count)]
        triangles = _triangles(first, second, self.count)
        self._triangles: list[list[int]] = triangles.tolist()
        order, starts = _adjacency(triangles.ravel(), len(first))
        self._of_edge, self._starts = (order // 3).tolist(), starts.tolist()
        self._lacking = [3] * len(triangles)
        self._ready: list[int] = []

    def take(self, edge: int) -> None:
        self.taken[edge] = True
        for end in self.ends[edge]:
            self._ties[end].append(edge)
        for triangle in self._of_edge[self._starts[edge] : self._starts[edge + 1]]:
            self._lacking[triangle] -= 1
            if self._lacking[triangle] == 1:
                heappush(self._ready, triangle)

    def close_triangles(self) -> list[list[int]]:
        closed = []
        while self._ready:
            if self._lacking[triangle := heappop(self._ready)]:
                closed.append(self._triangles[triangle])
                self.take(min(closed[-1], key=self.taken.__getitem__))
        return closed

    def shortest_cycle(self, closing: int) -> list[int]:
        """By a search over the taken edges from both ends of a new one."""
        a, b = self.ends[closing]
        near, far, front, back = {a: -1}, {b: -1}, [a], [b]
        while True:
            if self._cost(front) > self._cost(back):
                near, far, front, back = far, near, back, front
            reached = []
            for node in front:
                for edge in self._ties[node]:
                    if (other := sum(self.ends[edge]) - node) not in near:
                        near[other] = edge
                        if other in far:
                            return [closing, *self._way(near, other)[::-1], *self._way(far, other)]
                        reached.append(other)
            front = reached

    def _cost(self, front: list[int]) -> int:
        return sum(len(self._ties[node]) for node in front)

    def _way(self, came_by: dict[int, int], node: int) -> list[int]:
        path = []
        while (edge := came_by[node]) >= 0:
            path.append(edge)
            node = sum(self.ends[edge]) - node
        return path


def _adjacency(tails: Ints, count: int) -> tuple[Ints, Ints]:
    order = np.argsort(tails, kind="stable")
    return order, np.searchsorted(tails[order], np.arange(count + 1))


def _triangles(first: Ints, second: Ints, count: int) -> Ints:
    """Rows of three edges, the smallest triangles first."""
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
    found = np.sort(np.column_stack([one, two, three])[keys[three] == wanted])
    return found[np.lexsort(found.T)]


def _spanning_tree(ends: list[list[int]], count: int) -> list[int]:
    """The edges of the shortest spanning tree, by Kruskal's method."""
    parent, tree = list(range(count)), []
    for edge, (a, b) in enumerate(ends):
        while parent[a] != a:
            parent[a] = a = parent[parent[a]]
        while parent[b] != b:
            parent[b] = b = parent[parent[b]]
        if a != b:
            tree.append(edge)
            parent[a] = b
    return tree
