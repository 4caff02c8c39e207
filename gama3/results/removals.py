"""The observations that were left out, and the warnings that go with them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gama3._arrays import Floats
from gama3.adjustment.blunders.gross_terms import SIGNIFICANT
from gama3.adjustment.blunders.screening import GROSS, SNOOPED
from gama3.adjustment.blunders.snooping import NEARLY_NEEDED, masked
from gama3.adjustment.fit.outcome import Outcome
from gama3.adjustment.network.equations import misses
from gama3.adjustment.network.selection import COINCIDENT, ONE_TARGET
from gama3.errors import counted, listed
from gama3.model.points import FIXED
from gama3.results.observation_columns import ObservationColumns
from gama3.results.summary import Summary

_MOST_DOUBTS = 10  # that are named one by one
_FAR = 1e4  # metres: no measurement is that wrong, but a name or a coordinate may be


@dataclass(frozen=True, eq=False)
class Removal:
    """An observation that was taken out as a blunder."""

    observation: int
    """Its place in ``result.observations``."""
    reason: str
    round: int
    """0 if it was out from the start."""
    error: Floats
    """Observed minus what the final solution gives, in metres or degrees."""
    rivals: tuple[int, ...]
    """The observations that would explain the misfit as well."""


def listing(outcome: Outcome, observations: ObservationColumns) -> tuple[Removal, ...]:
    """The blunders in the order of their removal. A rival that still fails is no rival."""
    found, active = [], observations.active
    for number, removed in outcome.history.removed.items():
        error = observations.error[number, : observations.size[number]]
        rivals = tuple(n for n in removed.rivals if active[n] and not observations.test[n] > 1)
        found.append(Removal(number, observations.excluded[number], removed.round, error, rivals))
    return tuple(found)


def _and_more(count: int) -> str:
    return f" and {count:,} more" if count > 0 else ""


def of_many_removals(outcome: Outcome, summary: Summary) -> list[str]:
    """A warning if 15% of the observations were removed, or as much as the redundancy left."""
    network, out, total = outcome.problem.network, outcome.removed, int(outcome.tried.sum())
    many = len(out) >= 0.15 * total or network.sizes[out].sum() >= summary.redundancy
    if many and len(out) >= 3:
        shared = network.ties(out) == len(out)
        common = f"the set-up at {network.listed(shared)}, " * bool(shared.any())
        return [
            f"So many observations miss ({len(out):,} of {total:,}) that the fault probably lies "
            f"elsewhere, and the tests of the rest prove little. Check {common}the control, the "
            "order of its coordinates, and the sense and unit of angles."
        ]
    return []


def _largest_miss(outcome: Outcome) -> str:
    problem = outcome.problem
    out = outcome.removed[problem.selection.excluded[outcome.removed] == GROSS]
    missed = misses(problem.network, problem.equations)[out].max(initial=0) if len(out) else 0
    hint = "; is a name used twice, or are latitude and longitude swapped?" * bool(missed > _FAR)
    return f"{missed:,.3f} m{hint}"


def of_observations(outcome: Outcome, removed: Sequence[Removal]) -> list[str]:
    """Warnings of all that took no part, by reason, and of removals that are not separable."""
    network, selection = outcome.problem.network, outcome.problem.selection
    out = np.flatnonzero(network.weighted & ~selection.active)
    words = {
        GROSS: f"for missing the others by more than {outcome.history.tolerance * 1000:g} mm "
        f"(tol-abs; the worst by {_largest_miss(outcome)})",
        SNOOPED: "by data snooping",
        COINCIDENT: "because the points coincide, or lie on one vertical",
        ONE_TARGET: "because a set with directions to one target determines nothing",
    }
    groups: dict[str, list[int]] = {}
    for number, reason in zip(out.tolist(), selection.excluded[out], strict=True):
        why = words.get(reason, "for want of a point that is unused or not determined")
        groups.setdefault(why, []).append(number)
    found = [
        f"{counted(len(numbers), 'observation')} left out {why}: "
        + "; ".join(map(network.describe, numbers[:3]))
        + f"{_and_more(len(numbers) - 3)}."
        for why, numbers in groups.items()
    ]
    failing = selection.active & (outcome.tests.test > SIGNIFICANT)
    if len(spared := np.flatnonzero(outcome.history.spared & failing)):
        found.append(
            "These miss the others by more than tol-abs, but stay in, as gama-local keeps them for "
            f"their low weight: {listed([network.describe(n) for n in spared.tolist()], 3)}."
        )
    doubtful = [removal for removal in removed if removal.rivals]
    found += [
        f"The {network.locate(removal.observation)} was left out, but cannot be told apart from "
        f"{listed([network.locate(n) for n in removal.rivals[:3]], 3)}"
        f"{_and_more(len(removal.rivals) - 3)}. If the blunder is there, "
        "the coordinates are wrong: check these observations."
        for removal in doubtful[:_MOST_DOUBTS]
    ]
    if len(doubtful) > _MOST_DOUBTS:
        found.append(f"So it is with {counted(len(doubtful) - _MOST_DOUBTS, 'more removal')}.")
    return found


def of_lost_checks(outcome: Outcome, removed: Sequence[Removal]) -> list[str]:
    """A warning of the observations that only the removed ones checked."""
    if not removed:
        return []
    network = outcome.problem.network
    lost = outcome.history.once_checked & outcome.problem.selection.active
    lost &= ~(outcome.precision.homogenized_redundancy > NEARLY_NEEDED).any(axis=1)
    lost[[rival for removal in removed for rival in removal.rivals]] = False
    numbers = np.flatnonzero(lost).tolist()
    if not numbers:
        return []
    return [
        f"After the removals nothing checks {'; '.join(map(network.locate, numbers[:5]))}"
        f"{_and_more(len(numbers) - 5)}. If a blunder is there, the coordinates are wrong."
    ]


def of_masking(outcome: Outcome) -> list[str]:
    """A warning of outliers that are still in, because they mask each other."""
    hidden, locate = masked(outcome), outcome.problem.network.locate
    if len(hidden) < 2:
        return []
    return [
        "These seem to be blunders, which inflate the variance factor and so hide each other from "
        f"their tests: {'; '.join(map(locate, hidden))}. --snoop removes them."
    ]


def of_cut_off_parts(outcome: Outcome) -> list[str]:
    """A warning of parts that the removals have left with control of their own alone.

    A wrong fixed point with many ties drags its neighbours along, and the sound ties round them go.
    """
    if not outcome.history.removed:
        return []
    network = outcome.problem.network
    part, cut = outcome.cut_off()
    sizes, ends = np.bincount(part), network.nodes[cut]
    sides = part[np.where(ends >= 0, ends, ends[:, :1])]
    fixed = (outcome.problem.selection.status == FIXED).any(axis=1)
    control = np.bincount(part, fixed)
    lesser = sides[np.arange(len(cut)), sizes[sides].argmin(axis=1)]
    doubted = np.union1d(lesser, sides[control[sides] == 1])
    inside = np.isin(part, doubted[(control[doubted] > 0) & (control < sizes)[doubted]])
    if not inside.any():
        return []
    return [
        f"The removals cut {network.listed(inside & ~fixed)} off from the other control. They "
        f"rest on {network.listed(inside & fixed)} alone: if that is wrong, so are their "
        "coordinates."
    ]
