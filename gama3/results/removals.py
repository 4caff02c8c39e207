"""The observations that were left out, and the warnings that go with them."""

from dataclasses import dataclass

import numpy as np

from gama3._arrays import Floats
from gama3.adjustment.blunders.screening import GROSS, SNOOPED, Screening
from gama3.adjustment.blunders.snooping import masked
from gama3.adjustment.network.equations import misses
from gama3.adjustment.network.selection import COINCIDENT, ONE_TARGET, names_of
from gama3.errors import counted, listed
from gama3.model.points import FIXED
from gama3.results.summary import Summary

_MOST_DOUBTS = 10
_FAR = 1e4  # metres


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


def listing(screening: Screening, error: Floats, test: Floats) -> list[Removal]:
    """The blunders in the order of their removal. A rival that still fails is no rival."""
    network = screening.network
    return [
        Removal(
            number,
            network.excluded[number],
            removed.round,
            error[number, : network.sizes[number]],
            tuple(n for n in removed.rivals if network.active[n] and not test[n] > 1),
        )
        for number, removed in screening.removed.items()
    ]


def _and_more(count: int) -> str:
    return f" and {count:,} more" if count > 0 else ""


def of_many_removals(screening: Screening, summary: Summary) -> list[str]:
    """So many that the fault lies elsewhere."""
    network, out = screening.network, list(screening.removed)
    total = len(out) + int(network.active.sum())
    if len(out) >= 3 and (
        len(out) >= 0.15 * total or network.sizes[out].sum() >= summary.redundancy
    ):
        shared = np.bincount(network.nodes[out].ravel() + 1)[1:] == len(out)
        common = f"the set-up at {names_of(network, shared)}, " * bool(shared.any())
        return [
            f"So many observations miss ({len(out):,} of {total:,}) that the fault probably lies "
            f"elsewhere, and the tests of the rest prove little. Check {common}the control, the "
            "order of its coordinates, and the sense and unit of angles."
        ]
    return []


def _largest_miss(screening: Screening) -> str:
    network = screening.network
    out = [number for number in screening.removed if network.excluded[number] == GROSS]
    missed = misses(network, screening.problem.equations)[out].max(initial=0)
    hint = "; is a name used twice, or are latitude and longitude swapped?" * bool(missed > _FAR)
    return f"{missed:,.3f} m{hint}"


def of_observations(screening: Screening, removed: list[Removal]) -> list[str]:
    """All that took no part, by reason, and the removals that were a guess."""
    network = screening.network
    out = np.flatnonzero(network.weighted & ~network.active)
    words = {
        GROSS: f"for missing the others by more than {screening.tolerance * 1000:g} mm "
        f"(tol-abs; the worst by {_largest_miss(screening) if screening.removed else 0})",
        SNOOPED: "by data snooping",
        COINCIDENT: "because the points coincide, or lie on one vertical",
        ONE_TARGET: "because a set with directions to one target determines nothing",
    }
    groups: dict[str, list[int]] = {}
    for number, reason in zip(out.tolist(), network.excluded[out], strict=True):
        why = words.get(reason, "for want of a point that is unused or not determined")
        groups.setdefault(why, []).append(number)
    found = [
        f"{counted(len(numbers), 'observation')} left out {why}: "
        + "; ".join(map(network.describe, numbers[:3]))
        + f"{_and_more(len(numbers) - 3)}."
        for why, numbers in groups.items()
    ]
    spared = np.flatnonzero(
        screening.gross.spared & network.active & (screening.reliability.test > 25)
    )
    if len(spared):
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


def of_lost_checks(screening: Screening, removed: list[Removal]) -> list[str]:
    """What only the removed observations checked."""
    if not removed:
        return []
    lost = screening.once_checked & screening.network.active
    lost &= ~(screening.reliability.homogenized_redundancy > 0.001).any(axis=1)
    lost[[rival for removal in removed for rival in removal.rivals]] = False
    numbers = np.flatnonzero(lost).tolist()
    if not numbers:
        return []
    return [
        f"After the removals nothing checks {'; '.join(map(screening.network.locate, numbers[:5]))}"
        f"{_and_more(len(numbers) - 5)}. If a blunder is there, the coordinates are wrong."
    ]


def of_masking(screening: Screening) -> list[str]:
    """Blunders that are still in, because they hide each other."""
    hidden = masked(screening.problem, screening.settings, screening.reliability)
    if len(hidden) < 2:
        return []
    return [
        "These seem to be blunders, which inflate the variance factor and so hide each other from "
        f"their tests: {'; '.join(map(screening.network.locate, hidden))}. --snoop removes them."
    ]


def of_islands(screening: Screening) -> list[str]:
    """A wrong fixed point with many ties drags its neighbours along, and the rest are blamed."""
    if not screening.removed:
        return []
    network = screening.network
    island, cut = screening.islands()
    sizes, ends = np.bincount(island), network.nodes[cut]
    sides = island[np.where(ends >= 0, ends, ends[:, :1])]
    fixed = (network.status == FIXED).any(axis=1)
    control = np.bincount(island, fixed)
    lesser = sides[np.arange(len(cut)), sizes[sides].argmin(axis=1)]
    doubted = np.union1d(lesser, sides[control[sides] == 1])
    inside = np.isin(island, doubted[(control[doubted] > 0) & (control < sizes)[doubted]])
    if not inside.any():
        return []
    return [
        f"The removals cut {names_of(network, inside & ~fixed)} off from the other control. They "
        f"rest on {names_of(network, inside & fixed)} alone: if that is wrong, so are their "
        "coordinates."
    ]
