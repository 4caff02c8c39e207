"""Variance components: a factor for each kind of observation, by Förstner's iteration.

The factor of a group is its part of chi-square over its part of the redundancy. Vectors and
coordinates have one for the horizontal and one for the vertical.
"""

from dataclasses import replace

import numpy as np

from gama3._arrays import Floats, Ints
from gama3.adjustment.blunders.explaining import Action, explain
from gama3.adjustment.fit.iteration import converge
from gama3.adjustment.fit.outcome import Outcome, VarianceComponent, analyse
from gama3.adjustment.fit.problem import refactorize
from gama3.adjustment.mistakes.costs import OPTIMISTIC
from gama3.adjustment.network.network import Network
from gama3.errors import listed
from gama3.model.model import Model

_MOST_ROUNDS = 60  # the iteration converges only linearly; a warning says if these were too few
_MOST_ALTERNATIONS = 5  # of snooping and estimating, each of which changes the other's result
_SETTLED = 5e-4  # a change of a factor that its three printed decimals would not show
_LEAST_REDUNDANCY = 2 - 1e-3  # a redundancy of exactly 2 must not hang on rounding
_CAN_HIDE = 50  # redundancy: with more, a mistake fails its test even under the factor it causes
_LEAST_FACTOR = 1e-4  # a group that has shrunk to this is on its way to zero, and has no estimate


def estimate_components(outcome: Outcome, model: Model, action: Action, by_file: bool) -> Outcome:
    """Rescale the weights of each kind, or each kind in each file, and look for mistakes.

    A mistake inflates the factors, and wrong factors look like mistakes, so the two alternate.
    """
    groups, held = _Groups(outcome.problem.network, by_file), [outcome]
    del outcome
    found = held[0].history.diagnosis
    if action == Action.SNOOP and held[0].history.mistakes:
        held.append(explain(held.pop(), model, action))
    held.append(groups.estimate(held.pop()))
    for _ in range(_MOST_ALTERNATIONS):
        before = set(held[0].history.removed), held[0].history.freed
        held.append(explain(held.pop(), model, action))
        if (set(held[0].history.removed), held[0].history.freed) == before:
            break
        held.append(groups.estimate(held.pop()))
    history = replace(held[0].history, variance_components=groups.components())
    if found and groups.hide_a_mistake(held[0]):
        history = replace(history, diagnosis=replace(found, fits=False))
    if kinds := groups.collapsed_kinds():
        history = history.warned(
            f"The variance component of {listed([kind.replace('_', ' ') for kind in kinds])} "
            "fell until too few residuals were left to support it. Standard deviations that "
            "depend on it may be far too small: adjust without variance components."
        )
    return replace(held[0], history=history)


class _Groups:
    """The groups of observations with their factors so far, as (groups, horizontal or vertical)."""

    def __init__(self, network: Network, by_file: bool) -> None:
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
        self.estimated, self.collapsed = np.zeros((2, len(keys), 2), bool)

    def _sums(self, whole: Floats, vertical: Floats) -> Floats:
        vertical = np.nan_to_num(vertical)
        parts = (whole - vertical, vertical)
        return np.column_stack([np.bincount(self.group, part, len(self.keys)) for part in parts])

    def _change(self, outcome: Outcome) -> Floats:
        """What the standard deviations of each group are to be multiplied by next."""
        shares = self._sums(outcome.tests.share, outcome.tests.vertical_share)
        redundancy = np.nansum(outcome.precision.redundancy, axis=1)
        self.redundancy = self._sums(redundancy, outcome.precision.vertical_redundancy)
        usable = (self.redundancy >= _LEAST_REDUNDANCY) & (self.factors > _LEAST_FACTOR)
        self.estimated |= usable
        self.collapsed = self.estimated & ~usable
        ratio = np.divide(shares, self.redundancy, out=np.ones(shares.shape), where=usable)
        # With strong correlations one part's share can be negative while the other's is large.
        return np.sqrt(np.where(ratio > 0, np.maximum(ratio, 1e-4), 0.5))

    def estimate(self, outcome: Outcome) -> Outcome:
        """Rescale the groups until each has a variance factor of one."""
        up = outcome.precision.up[outcome.problem.network.nodes[:, 0]]
        for _ in range(_MOST_ROUNDS):
            if np.abs((change := self._change(outcome)) - 1).max() < _SETTLED:
                return outcome
            self.factors *= change
            problem, history = outcome.problem, outcome.history
            del outcome
            weights = problem.weights.stretched(change[self.group, 0], change[self.group, 1], up)
            problem = replace(problem, weights=weights)
            outcome = analyse(converge(refactorize(problem)), history)
        warning = f"The variance components have not settled in {_MOST_ROUNDS} rounds."
        return replace(outcome, history=outcome.history.warned(warning))

    def hide_a_mistake(self, outcome: Outcome) -> bool:
        """Whether a small group has grown to take in residuals that no instrument gives."""
        from gama3.adjustment.mistakes.diagnosis import are_usual

        problem, redundancy = outcome.problem, self.redundancy.sum(axis=1)
        grown = np.flatnonzero((self.factors.max(axis=1) > OPTIMISTIC) & (redundancy < _CAN_HIDE))
        own = (problem.selection.active & (self.group == each) for each in grown)
        pairs = zip(own, redundancy[grown], strict=True)
        return not all(are_usual(problem, outcome.fit.residuals, *pair) for pair in pairs)

    def collapsed_kinds(self) -> list[str]:
        """The kinds whose factor shrank until nothing was left to estimate it from."""
        return list(dict.fromkeys(self.keys[group][0] for group in np.nonzero(self.collapsed)[0]))

    def components(self) -> tuple[VarianceComponent, ...]:
        """The factors, by kind and file."""
        several = len({file for _, file, _ in self.keys}) > 1
        return tuple(
            VarianceComponent(
                kind,
                file if several else None,
                part if split else None,
                float(self.factors[group, side]) if self.estimated[group, side] else None,
                float(self.redundancy[group, side]),
            )
            for group, (kind, file, split) in enumerate(self.keys)
            for side, part in enumerate(("horizontal", "vertical")[: 1 + split])
        )
