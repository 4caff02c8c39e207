"""What a reader of a result must be told: all that was left out, assumed or looks wrong."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from gama3.adjustment.blunders.screening import Screening
from gama3.adjustment.fit.datum import in_words
from gama3.adjustment.fit.problem import Problem
from gama3.adjustment.fit.weakness import unsteady_points
from gama3.adjustment.network.selection import PARTS, by_part, names_of
from gama3.errors import counted, listed
from gama3.model.points import FIXED, FREE, UNUSED
from gama3.results import removals
from gama3.results.height_findings import of_heights
from gama3.results.removals import Removal
from gama3.results.summary import Summary

_MOST_PARTS = 10
_WRONG_UNIT = 100.0  # in standard deviation


@dataclass(frozen=True)
class FreePart:
    """A connected part of the network with a datum defect."""

    points: tuple[str, ...]
    motions: tuple[str, ...]
    """A word for each degree of freedom: shift, vertical shift, rotation, tilt or scale."""
    constrained: bool
    """Whether constrained points define its datum. If not, all its points do."""


def free_parts(problem: Problem) -> list[FreePart]:
    """The parts with a datum defect."""
    ids = problem.network.points.id
    return [FreePart(tuple(ids[d.points]), d.motions, d.marked) for d in problem.defects]


def left_out_points(problem: Problem) -> dict[str, str]:
    """The reason for each point that was meant to be adjusted and is not, or only in part."""
    network, adjusted = problem.network, by_part(problem.unknowns.free)
    status, reasons = network.points.status, {}
    idle = np.flatnonzero((status >= FREE).any(axis=1) & ~adjusted.any(axis=1))
    for point, mentioned in zip(idle.tolist(), np.isin(idle, network.nodes), strict=True):
        used = "none of its observations can be used" if mentioned else "it has no observations"
        reasons[network.names[point]] = used
    for point in np.flatnonzero((status == UNUSED).all(axis=1)).tolist():
        reasons[network.names[point]] = "it is unused"
    for (point, part), reason in reversed(network.left_out.items()):
        kept = adjusted[point, 1 - part] or network.status[point, 2 - 2 * part] == FIXED
        reasons[network.names[point]] = f"{PARTS[part]} only: {reason}" if kept else reason
    return reasons


def notes(problem: Problem) -> list[str]:
    """What was done as the user asked, but is worth knowing."""
    found = [
        f"{_part(part)} has a datum defect of {len(part.motions)} ({in_words(part.motions)}). "
        "Its constrained coordinates define the datum."
        for part in free_parts(problem)[:_MOST_PARTS]
        if part.constrained
    ]
    if count := int(problem.network.face_two.sum()):
        found.append(f"{counted(count, 'reading')} in face II, reported as booked.")
    for reason, count in Counter(problem.network.excluded[~problem.network.weighted]).items():
        found.append(f"{counted(count, 'observation')} left out by the input: {reason}.")
    return found


def _part(part: FreePart) -> str:
    return f"The part with {listed(part.points, 4)}"


def warnings(
    screening: Screening, summary: Summary, left_out: dict[str, str], removed: list[Removal]
) -> list[str]:
    """What may make the result other than the user expects, the gravest first."""
    problem = screening.problem
    found = []
    if not summary.converged:
        found.append(
            f"The adjustment has NOT converged in {counted(summary.iterations, 'iteration')}. "
            "Do not use its coordinates. Look for a blunder, or give better start values."
        )
    found += problem.solver.warnings
    found += removals.of_many_removals(screening, summary)
    if (unsteady := unsteady_points(problem.network, problem.state, problem.solver)).any():
        found.append(
            "These points are all but undetermined, with errors above a tenth of the length of "
            f"a sight, so that their statistics mean little: {names_of(problem.network, unsteady)}."
        )
    found += _of_datum(problem)
    by_reason: dict[str, list[str]] = {}
    for name, reason in left_out.items():
        by_reason.setdefault(reason, []).append(name)
    found += [
        f"{counted(len(names), 'point')} left out ({reason}): {listed(names)}."
        for reason, names in by_reason.items()
    ]
    found += removals.of_observations(screening, removed)
    found += removals.of_islands(screening)
    found += removals.of_lost_checks(screening, removed)
    found += removals.of_masking(screening)
    found += _of_scaling(screening, summary)
    return found + of_heights(screening) + problem.network.warnings


def _of_datum(problem: Problem) -> list[str]:
    network = problem.network
    unmarked = [part for part in free_parts(problem) if not part.constrained]
    found = [
        f"{_part(part)} has a datum defect of {len(part.motions)} ({in_words(part.motions)}) and "
        "no constrained point. All its points define the datum: its coordinates are only as good "
        "as their start values."
        for part in unmarked[:_MOST_PARTS]
    ]
    if len(unmarked) > _MOST_PARTS:
        found.append(f"So it is with {counted(len(unmarked) - _MOST_PARTS, 'more part')}.")
    if not problem.defects:
        return found
    in_datum = by_part(problem.unknowns.by_point(problem.datum() * 1.0) > 0)
    moving = np.zeros(len(network.names), bool)
    moving[np.concatenate([defect.points for defect in problem.defects])] = True
    for part, word in enumerate(PARTS):
        made_up = moving & problem.arbitrary[:, part] & by_part(problem.unknowns.free)[:, part]
        if made_up.any():
            found.append(
                f"Too few coordinates are given, so the {word}s of these points are in a frame of "
                f"their own, chosen freely: {names_of(network, made_up)}."
            )
    unsure = in_datum & ~network.given.known & ~problem.arbitrary
    if (derived := (unsure & by_part(network.status > FREE)).any(axis=1)).any():
        found.append(
            "These constrained points have no given coordinates, so the datum rests on derived "
            f"ones: {names_of(network, derived)}."
        )
    return found


def _of_scaling(screening: Screening, summary: Summary) -> list[str]:
    if summary.ratio is None:
        deviations = (
            "the standard deviations are a priori."
            if summary.sigma == "apriori"
            else "standard deviations a posteriori, as asked for, are undefined. Choose a priori."
        )
        return [f"There is no redundancy: nothing checks the observations, and {deviations}"]
    found = screening.reliability
    w = np.abs(found.w[~np.isnan(found.w)])
    if summary.ratio > _WRONG_UNIT and len(w) >= 10 and np.percentile(w, 25) > _WRONG_UNIT / 10:
        return [
            f"The variance factor is {summary.variance_factor:.3g}, and nearly all residuals are "
            "far too large. Check the unit of the covariances: m² for mm² gives a million."
        ]
    if summary.ratio < 1 / _WRONG_UNIT:
        scaled = " The standard deviations are scaled by it." * (summary.sigma == "aposteriori")
        return [
            f"The variance factor is only {summary.variance_factor:.3g}. Are the observations "
            f"computed, or their covariances in the wrong unit (mm² for m²)?{scaled}"
        ]
    return []
