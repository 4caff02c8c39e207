"""Variance components: the weights of groups of observations, from their residuals."""

from dataclasses import dataclass

import numpy as np

from gama3._arrays import Floats, Ints
from gama3.adjustment.blunders.screening import Screening
from gama3.errors import listed

_MOST_ROUNDS = 60
_SETTLED = 5e-4
_LEAST_REDUNDANCY = 2 - 1e-3  # a redundancy of exactly 2 must not hang on rounding
_LEAST_FACTOR = 1e-4


@dataclass(frozen=True)
class VarianceComponent:
    """By what the standard deviations of one group of observations were multiplied."""

    kind: str
    file: str | None
    part: str | None
    """``"horizontal"`` or ``"vertical"`` for vectors and coordinates."""
    factor: float | None
    """None where the group has too little redundancy, and keeps its weights."""
    redundancy: float


class Components:
    """A factor for each kind in each file, by Förstner's iteration on shares of redundancy."""

    def __init__(self, screening: Screening, by_file: bool) -> None:
        self.screening = screening
        network = screening.network
        self.group: Ints = np.empty(network.count, int)
        keys: dict[tuple[str, str | None, bool], int] = {}
        for table in network.tables:
            numbers = np.zeros(len(network.sources), int)
            for source in np.unique(table.source).tolist():
                file = network.sources[source].file if by_file else None
                key = table.kind.kind, file, table.traits.size == 3
                numbers[source] = keys.setdefault(key, len(keys))
            self.group[table.order] = numbers[table.source]
        self.keys = list(keys)
        self.factors: Floats = np.ones((len(keys), 2))
        self.redundancy: Floats = np.zeros((len(keys), 2))
        self.estimated = np.zeros((len(keys), 2), bool)
        self._collapsed = self.estimated.copy()

    def _sums(self, whole: Floats, vertical: Floats) -> Floats:
        vertical = np.nan_to_num(vertical)
        parts = (whole - vertical, vertical)
        return np.column_stack([np.bincount(self.group, part, len(self.keys)) for part in parts])

    def estimate(self) -> None:
        """Rescale the groups until each has a variance factor of one."""
        screening = self.screening
        problem, network = screening.problem, screening.network
        up = network.places(problem.state).normal.up[network.nodes[:, 0]]
        for _ in range(_MOST_ROUNDS):
            found = screening.reliability
            shares = self._sums(found.share, found.vertical[:, 0])
            self.redundancy = self._sums(np.nansum(found.redundancy, axis=1), found.vertical[:, 1])
            usable = (self.redundancy >= _LEAST_REDUNDANCY) & (self.factors > _LEAST_FACTOR)
            self.estimated |= usable
            self._collapsed = self.estimated & ~usable
            ratio = np.divide(shares, self.redundancy, out=np.ones(shares.shape), where=usable)
            # With strong correlations one part's share can be negative while the other's is large.
            change = np.sqrt(np.where(ratio > 0, np.maximum(ratio, 1e-4), 0.5))
            if np.abs(change - 1).max() < _SETTLED:
                return
            self.factors *= change
            problem.weights.stretch(change[self.group, 0], change[self.group, 1], up)
            problem.refresh(reweighted=True)
            screening.readjust()
        network.warnings.append(
            f"The variance components have not settled in {_MOST_ROUNDS} rounds."
        )

    def warn_of_collapse(self) -> None:
        """Name the groups whose factor shrank until nothing was left to estimate it from."""
        kinds = dict.fromkeys(self.keys[group][0] for group in np.nonzero(self._collapsed)[0])
        if kinds:
            self.screening.network.warnings.append(
                f"The variance component of {listed([kind.replace('_', ' ') for kind in kinds])} "
                "fell until too few residuals were left to support it. Standard deviations that "
                "depend on it may be far too small: adjust without variance components."
            )

    def listed(self) -> list[VarianceComponent]:
        """The factors, by kind and file."""
        several = len({file for _, file, _ in self.keys}) > 1
        return [
            VarianceComponent(
                kind,
                file if several else None,
                part if split else None,
                float(self.factors[group, side]) if self.estimated[group, side] else None,
                float(self.redundancy[group, side]),
            )
            for group, (kind, file, split) in enumerate(self.keys)
            for side, part in enumerate(("horizontal", "vertical")[: 1 + split])
        ]
