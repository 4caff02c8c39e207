"""The symbolic factorization: the rows of every front, and where each entry is stored."""

from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from gama3._arrays import Bools, Ints, ranges
from gama3.solvers.memory import require
from gama3.solvers.sparse.ordering import SMALL_BORDER, elimination_order


class Front(NamedTuple):
    """Unknowns ``start`` to ``stop``, which are eliminated together."""

    start: int
    stop: int
    rows: Ints
    """These unknowns, and then their border: the later unknowns that they are joined to."""
    border: Ints
    parent: int
    """The front that takes over the border, or -1."""
    in_parent: Ints
    """The places of the border among the rows of the parent."""
    offset: int
    """Where the panel begins in the factor. It has ``rows`` by columns, stored by columns."""
    flops: float
    tail: int
    """How many of the last rows belong to the tail, if there is one. See the module ``tail``."""


class Fronts:
    """The fronts of a graph of groups. Unknowns are numbered in the order of elimination."""

    def __init__(self, sizes: Ints, first: Ints, second: Ints, last: Bools) -> None:
        groups, counts = elimination_order(sizes, first, second, last)
        ordered = sizes[groups]
        self.order: Ints = ranges((np.cumsum(sizes) - sizes)[groups], ordered)
        """The caller's number of each unknown."""
        self.positions: Ints = np.empty(len(self.order), np.int32)
        self.positions[self.order] = np.arange(len(self.order))
        self.group_positions: Ints = np.full(len(sizes) + 1, -1, np.int32)
        self.group_positions[groups] = np.arange(len(groups))
        self.group_starts: Ints = np.append(0, np.cumsum(ordered))
        self.group_bounds: Ints = np.append(0, np.cumsum(counts))

        ends = self.group_positions[first], self.group_positions[second]
        own = np.arange(len(groups), dtype=np.int32)
        pairs = np.append(np.minimum(*ends), own), np.append(np.maximum(*ends), own)
        self.pairs = csr_array((np.ones(len(pairs[0]), np.int32), pairs), shape=(len(own),) * 2)
        """For each group, itself and its later neighbours. The values number the pairs."""
        self.pairs.data = np.arange(1, self.pairs.nnz + 1, dtype=np.int32)

        members, parents = self._members(counts)
        joined = np.concatenate([own[:0], *members])
        rows = ranges(self.group_starts[joined], ordered[joined])
        lengths = np.array([len(front) for front in members], np.intp)
        self._row_bounds = np.append(0, np.cumsum(ordered[joined]))[np.append(0, lengths.cumsum())]
        self._bounds = self.group_starts[self.group_bounds]
        self._heights, widths = np.diff(self._row_bounds), np.diff(self._bounds)
        self._offsets = np.append(0, np.cumsum(self._heights * widths))
        self.entries = int(self._offsets[-1])
        require(
            self.entries + 3 * int(self._heights.max(initial=0)) ** 2,
            f"the sparse factor of {len(self.order):,} unknowns",
            "Adjust the network in parts.",
        )
        owners = np.repeat(np.arange(len(counts)), self._heights)
        self._keys = owners * len(self.order) + rows
        in_parents = np.searchsorted(self._keys, parents[owners] * len(self.order) + rows)
        in_parents -= self._row_bounds[parents[owners]]
        borders = (self._heights - widths).astype(float)
        flops = widths * (widths**2 / 3 + widths * borders + borders**2)
        self.flops = float(flops.sum())
        tails = np.zeros(len(counts), int)
        if len(counts) > 1 and sizes[last].sum() > SMALL_BORDER:
            tails[:-1] = np.bincount(owners[rows >= self._bounds[-2]], minlength=len(counts))[:-1]
        flops -= widths * tails**2
        self.fronts = [
            Front(
                start,
                stop,
                rows[low:high],
                rows[low + stop - start : high],
                parent,
                in_parents[low + stop - start : high],
                offset,
                work,
                tail,
            )
            for (start, stop), (low, high), parent, offset, work, tail in zip(
                pairwise(self._bounds.tolist()),
                pairwise(self._row_bounds.tolist()),
                parents.tolist(),
                self._offsets[:-1].tolist(),
                flops.tolist(),
                tails.tolist(),
                strict=True,
            )
        ]

    def _members(self, counts: Ints) -> tuple[list[Ints], Ints]:
        """The groups in the rows of each front, and its parent."""
        owners = np.repeat(np.arange(len(counts)), counts)
        inherited: list[list[Ints]] = [[] for _ in counts]
        members, parents = [], np.full(len(counts), -1)
        bounds = pairwise(self.pairs.indptr[self.group_bounds].tolist())
        for front, ((low, high), count) in enumerate(zip(bounds, counts.tolist(), strict=True)):
            groups = np.concatenate([self.pairs.indices[low:high], *inherited[front]])
            groups.sort()
            distinct = np.ones(len(groups), bool)
            np.not_equal(groups[1:], groups[:-1], out=distinct[1:])
            groups = groups[distinct]
            members.append(groups)
            if len(groups) > count:
                parents[front] = parent = owners[groups[count]]
                inherited[parent].append(groups[count:])
        return members, parents

    @cached_property
    def owners(self) -> Ints:
        """The front that eliminates each unknown, by its position in the order."""
        return np.repeat(np.arange(len(self.fronts)), np.diff(self._bounds))

    def reached(self, unknowns: Ints) -> tuple[list[int], Ints]:
        """The fronts on the paths from some unknowns to the roots, and all that they eliminate."""
        found = {-1}
        for number in np.unique(self.owners[unknowns]).tolist():
            while number not in found:
                found.add(number)
                number = self.fronts[number].parent
        numbers = np.array(sorted(found)[1:], np.intp)
        starts = self._bounds[numbers]
        return numbers.tolist(), ranges(starts, self._bounds[numbers + 1] - starts)

    def places(self, columns: Ints, rows: Ints) -> Ints:
        """Where entries on or below the diagonal are stored in the factor."""
        fronts = self.owners[columns]
        keys = fronts * len(self.order) + rows
        found = np.searchsorted(self._keys, keys)
        if not np.array_equal(self._keys.take(found, mode="clip"), keys):
            raise ValueError("a row of the design matrix lies in no clique of the structure")
        found += self._column_offsets[columns]
        return found

    @cached_property
    def _column_offsets(self) -> Ints:
        fronts = self.owners
        within = np.arange(len(fronts)) - self._bounds[fronts]
        offsets: Ints = (self._offsets - self._row_bounds)[fronts] + within * self._heights[fronts]
        return offsets
