"""How the unknowns are grouped and connected: what stays the same from iteration to iteration."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from gama3._arrays import Bools, Floats, Ints
from gama3._graph import components
from gama3.solvers.normals import upper_products

if TYPE_CHECKING:
    from gama3.solvers.sparse.fronts import Fronts

LARGEST_GROUP = 3  # unknowns: the coordinates of a point. Cofactors come in blocks of this size


class Structure:
    """Groups of 0 to 3 consecutive unknowns of one unit, and the cliques that join them.

    ``cliques`` is a sparse pattern with one column a group. The groups of one row are all
    connected, and the cofactors between them are cheap to get. Every row of a design matrix
    lies inside a clique. Without ``cliques``, the rows of each design matrix serve. ``last`` are
    groups that join many others which lie far apart, and so are eliminated after all of them.
    """

    def __init__(
        self, sizes: ArrayLike, cliques: csr_array | None = None, last: Bools | None = None
    ) -> None:
        self.sizes: Ints = np.asarray(sizes, dtype=np.intp)
        if (largest := self.sizes.max(initial=0)) > LARGEST_GROUP:
            raise ValueError(f"a group has {largest} unknowns, but at most {LARGEST_GROUP} fit")
        self.starts: Ints = np.cumsum(self.sizes) - self.sizes
        self.unknowns = int(self.sizes.sum())
        self.cliques = cliques
        self.last: Bools = np.zeros(len(self.sizes), bool) if last is None else last

    def for_design(self, design: csr_array) -> "Structure":
        """This structure, or one with the rows of ``design`` as cliques if it has none."""
        if self.cliques is not None:
            return self
        entries = np.ones(len(design.indices), bool), self.owners[design.indices], design.indptr
        return Structure(self.sizes, csr_array(entries, shape=(design.shape[0], len(self.sizes))))

    @cached_property
    def owners(self) -> Ints:
        """The group of each unknown."""
        return np.repeat(np.arange(len(self.sizes), dtype=np.int32), self.sizes)

    @cached_property
    def members(self) -> Ints:
        """The unknowns of each group, padded with -1. A last row of -1 stands for group -1."""
        within = np.arange(LARGEST_GROUP)
        members = np.where(within < self.sizes[:, None], self.starts[:, None] + within, -1)
        return np.vstack([members, np.full(LARGEST_GROUP, -1)])

    def by_group(self, values: Floats) -> Floats:
        """Rows of unknowns as ``(groups + 1, 3, ...)``, with zeros wherever ``members`` pads."""
        return np.concatenate([values, np.zeros((1, *values.shape[1:]))])[self.members]

    @cached_property
    def edges(self) -> tuple[Ints, Ints]:
        """Pairs of connected groups, the lower number first. Empty groups have none."""
        assert self.cliques is not None
        filled = (self.sizes > 0).astype(np.float64)[self.cliques.indices]
        entries = filled, self.cliques.indices.astype(np.int32), self.cliques.indptr.copy()
        cliques = csr_array(entries, shape=self.cliques.shape)
        cliques.sum_duplicates()
        cliques.eliminate_zeros()
        none = np.zeros(0, np.int32)
        pairs = [(none, none), *((rows, columns) for rows, columns, _ in upper_products(cliques))]
        first, second = (np.concatenate(ends) for ends in zip(*pairs, strict=True))
        apart = first != second
        joined = np.ones(apart.sum(), bool), (first[apart], second[apart])
        graph = csr_array(joined, shape=(len(self.sizes),) * 2).tocoo()
        return graph.row, graph.col

    @cached_property
    def parts(self) -> Ints:
        """For each group, the number of the connected part that it lies in."""
        return numbered_parts(*self.edges, len(self.sizes))

    @cached_property
    def fronts(self) -> "Fronts":
        """The symbolic factorization."""
        from gama3.solvers.sparse.fronts import Fronts

        return Fronts(self.sizes, *self.edges, self.last)


def numbered_parts(first: Ints, second: Ints, count: int) -> Ints:
    """Number the connected parts of ``count`` nodes from 0 on, given the ends of the edges."""
    least = components(count, first, second)
    numbers: Ints = np.cumsum(least == np.arange(count)) - 1
    return numbers[least]


def places(labels: Ints) -> Ints:
    """For each item, how many earlier items have the same label."""
    order = np.argsort(labels, kind="stable")
    ordered = labels[order]
    counted = np.empty(len(labels), np.intp)
    counted[order] = np.arange(len(labels)) - np.searchsorted(ordered, ordered)
    return counted
