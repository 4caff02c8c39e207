"""Mistakes that are to be tested, as a table and as further columns of the design matrix."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from gama3._arrays import Bools, Floats, Ints, Mask, ranges
from gama3.adjustment.fit.diagnosis import Kind, Mistake
from gama3.adjustment.mistakes.setups import DISTANCE, Ends, SetUps
from gama3.adjustment.network.network import Network

ALL, POSITION = (True, True, True), (True, True, False)
HEIGHT, TURN = (False, False, True), (True, False, False)


@dataclass(frozen=True, eq=False)
class Candidates:
    """One row for each candidate, with the fields of a ``Mistake``.

    ``observation`` and ``role`` hold the members of all, ``counts`` of them for each in turn.
    """

    kind: Ints
    point: Ints
    axes: Bools
    counts: Ints
    observation: Ints
    role: Ints

    def __len__(self) -> int:
        return len(self.kind)

    @cached_property
    def starts(self) -> Ints:
        """The first member of each candidate."""
        return np.cumsum(self.counts) - self.counts

    @cached_property
    def owner(self) -> Ints:
        """The candidate of each member."""
        return np.repeat(np.arange(len(self)), self.counts)

    def any(self, members: Bools) -> Bools:
        """The candidates that have any of the chosen members."""
        return np.bincount(self.owner[members], minlength=len(self)) > 0

    def take(self, chosen: Ints | Mask) -> "Candidates":
        """Some of the candidates."""
        members = ranges(self.starts[chosen], self.counts[chosen])
        own = self.kind[chosen], self.point[chosen], self.axes[chosen], self.counts[chosen]
        return Candidates(*own, self.observation[members], self.role[members])

    def narrowed(self, kind: Kind, axes: ArrayLike, members: Bools | None = None) -> "Candidates":
        """The same groups as another kind, with fewer sizes, and perhaps with fewer members."""
        kept = slice(None) if members is None else members
        counts = np.bincount(self.owner[kept], minlength=len(self))
        fewer = self.axes & np.asarray(axes)
        own = np.full(len(self), kind), self.point, fewer, counts
        narrow = Candidates(*own, self.observation[kept], self.role[kept])
        return narrow.take((counts > 0) & fewer.any(axis=1))

    def mistake(self, row: int, size: Floats) -> Mistake:
        """One candidate, with a size."""
        members = slice(self.starts[row], self.starts[row] + self.counts[row])
        ends = self.observation[members], self.role[members]
        return Mistake(Kind(self.kind[row]), int(self.point[row]), *ends, self.axes[row], size)

    def columns(self, set_ups: SetUps, gradient: Floats) -> Any:
        """C', sparse: for each candidate three rows, with the effect of a unit of each size.

        ``gradient`` is that of each equation by north, east and up of each of its points.
        """
        network = set_ups.network
        sizes = network.sizes[self.observation]
        rows = ranges(network.first_row[self.observation], sizes)
        owner, observation, role = (
            np.repeat(each, sizes) for each in (self.owner, self.observation, self.role)
        )
        kind, effect = self.kind[owner], np.zeros((len(rows), 3))
        own = np.flatnonzero(kind >= Kind.CONTROL)
        effect[own] = gradient[rows[own], role[own]]
        if network.epochs and len(own := np.flatnonzero(kind == Kind.MOTION)):
            point = self.point[owner[own]]
            effect[own] *= network.epochs.share_of_motion(point, observation[own])[:, None]
        own = np.flatnonzero(kind == Kind.OBSERVATION)
        effect[own, rows[own] - network.first_row[observation[own]]] = 1
        own = np.flatnonzero((kind >= Kind.SIGHT) & (kind <= Kind.PRISM_CONSTANT))
        backsight = (role[own] == 1) & (network.nodes[observation[own], 2:] >= 0).any(axis=1)
        effect[own, set_ups.reading[observation[own]]] = np.where(backsight, -1, 1)
        if len(own := np.flatnonzero(kind == Kind.SCALE)):
            effect[own, DISTANCE] = network.observed(observation[own])[:, 0]
        member, axis = np.nonzero(self.axes[owner] & (effect != 0))
        places = (3 * owner[member] + axis).astype(np.int32), rows[member].astype(np.int32)
        return csr_array((effect[member, axis], places), shape=(3 * len(self), network.equations))


def grouped(network: Network, kind: Kind, ends: Ends, chosen: Bools, axes: ArrayLike) -> Candidates:
    """One candidate for each group of the chosen ends."""
    order = np.flatnonzero(chosen)[np.lexsort((ends.observation[chosen], ends.group[chosen]))]
    observation, role = ends.observation[order], ends.role[order]
    _, starts, counts = np.unique(ends.group[order], return_index=True, return_counts=True)
    point = network.nodes[observation[starts], role[starts]]
    axes = np.broadcast_to(axes, (len(counts), 3))
    return Candidates(np.full(len(counts), kind), point, axes, counts, observation, role)


def singles(network: Network, observations: Ints) -> Candidates:
    """Each of the observations as a candidate of its own."""
    none, axes = np.zeros(len(observations), int), np.arange(3) < network.sizes[observations, None]
    return Candidates(none + Kind.OBSERVATION, none - 1, axes, none + 1, observations, none)


def joined(parts: Sequence[Candidates]) -> Candidates:
    """The candidates of all parts, in order."""
    names = "kind", "point", "axes", "counts", "observation", "role"
    return Candidates(*(np.concatenate([getattr(part, name) for part in parts]) for name in names))


def candidates_of(mistakes: Sequence[Mistake]) -> Candidates:
    """Mistakes that were found, to be tested again."""
    none = np.zeros(0, int)
    return Candidates(
        np.array([each.kind for each in mistakes], int),
        np.array([each.point for each in mistakes], int),
        np.array([each.axes for each in mistakes], bool).reshape(-1, 3),
        np.array([len(each.observations) for each in mistakes], int),
        np.concatenate([none, *(each.observations for each in mistakes)]),
        np.concatenate([none, *(each.roles for each in mistakes)]),
    )
