"""What a reader of a result must be told: all that was left out, assumed or looks wrong."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from gama3.adjustment.fit.datum import OF_VELOCITY, in_words
from gama3.adjustment.fit.outcome import Outcome
from gama3.adjustment.fit.problem import LinearProblem
from gama3.adjustment.fit.weakness import weak_points
from gama3.adjustment.network.selection import PARTS, by_part
from gama3.errors import counted, listed
from gama3.model.points import FIXED, FREE, UNUSED
from gama3.results import instrument_findings, removals
from gama3.results.height_findings import of_heights
from gama3.results.removals import Removal
from gama3.results.summary import Summary
from gama3.results.trust.causes import WRONG_UNIT, of_causes, of_epochs
from gama3.results.trust.verdict import UNUSED_POINT, Judgement

_MOST_PARTS = 10  # that are named one by one


@dataclass(frozen=True)
class FreePart:
    """A connected part of the network with a datum defect."""

    points: tuple[str, ...]
    motions: tuple[str, ...]
    """A word for each degree of freedom: shift, vertical shift, rotation, tilt or scale.

    Those of the velocities have the word velocity before them."""
    constrained: bool
    """Whether constrained points define its datum. If not, all its points do."""


def free_parts(problem: LinearProblem) -> tuple[FreePart, ...]:
    """The parts with a datum defect."""
    ids, defects = problem.network.points.id, problem.layout.defects
    return tuple(FreePart(tuple(ids[each.points]), each.motions, each.marked) for each in defects)


def left_out_points(problem: LinearProblem) -> dict[str, str]:
    """The reason for each point that was meant to be adjusted and is not, or only in part."""
    network, selection = problem.network, problem.selection
    status, adjusted, reasons = network.points.status, by_part(problem.unknowns.free), {}
    # A point that is held in all that is given and measured has nothing left to be adjusted.
    fixed, loose = (status == FIXED).any(axis=1), by_part(status >= FREE) & network.given.known
    if loose[fixed].any():
        measured = np.column_stack([network.ties(needs) > 0 for needs in network.needs.T])
        loose &= measured | ~measured.any(axis=1, keepdims=True)
    held = fixed & ~loose.any(axis=1)
    idle = np.flatnonzero((status >= FREE).any(axis=1) & ~adjusted.any(axis=1) & ~held)
    for point, mentioned in zip(idle.tolist(), np.isin(idle, network.nodes), strict=True):
        used = "none of its observations can be used" if mentioned else "it has no observations"
        reasons[network.names[point]] = used
    for point in np.flatnonzero((status == UNUSED).all(axis=1)).tolist():
        reasons[network.names[point]] = UNUSED_POINT
    for (point, part), reason in reversed([*selection.left_out.items()]):
        kept = adjusted[point, 1 - part] or selection.status[point, 2 - 2 * part] == FIXED
        reasons[network.names[point]] = f"{PARTS[part]} only: {reason}" if kept else reason
    return reasons


def notes(problem: LinearProblem) -> list[str]:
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


def _of_velocities(problem: LinearProblem) -> list[str]:
    """For each part that is free to move with time, what its velocities are relative to."""
    found, unknowns = [], problem.unknowns
    for defect in problem.layout.defects[:_MOST_PARTS]:
        if motions := tuple(
            m.removeprefix(OF_VELOCITY) for m in defect.motions if OF_VELOCITY in m
        ):
            datum = unknowns.spread(1.0 * np.isin(np.arange(unknowns.count), defect.velocities))
            names = problem.network.listed(datum[unknowns.first_velocity :].any(axis=1))
            found.append(
                f"No control gives the velocities a datum ({in_words(motions)}). They are relative "
                f"to the mean motion of {names}, which is taken as given, or else as zero."
            )
    return found


def _part(part: FreePart) -> str:
    return f"The part with {listed(part.points, 4)}"


def warnings(
    outcome: Outcome,
    summary: Summary,
    judgement: Judgement,
    left_out: dict[str, str],
    removed: Sequence[Removal],
) -> list[str]:
    """What may make the result other than the user expects, the gravest first."""
    problem, solver = outcome.problem, outcome.fit.factored.solver
    found, diagnosis = [], outcome.history.diagnosis
    if not summary.converged:
        found.append(
            f"The adjustment has NOT converged in {counted(summary.iterations, 'iteration')}. "
            "Do not use its coordinates. Look for a blunder, or give better start values."
        )
    found += solver.warnings
    found += _of_scaling(outcome, summary)
    if judgement.doubt and not found and not (diagnosis and diagnosis.angle_unit):
        found += judgement.advice[:1]
    if (weak := weak_points(problem.selection, problem.values, solver)).any():
        found.append(
            "These points are all but undetermined, with errors above a tenth of the length of "
            f"a sight, so that their statistics mean little: {problem.network.listed(weak)}."
        )
    found += _of_datum(problem)
    by_reason: dict[str, list[str]] = {}
    for name, reason in left_out.items():
        by_reason.setdefault(reason, []).append(name)
    found += [
        f"{counted(len(names), 'point')} left out ({reason}): {listed(names)}."
        for reason, names in by_reason.items()
    ]
    found += removals.of_observations(outcome, removed)
    found += of_epochs(outcome) + of_causes(outcome)
    found += instrument_findings.warnings(outcome, summary)
    return [*found, *of_heights(outcome), *_of_assumptions(problem), *outcome.history.warnings]


def _of_assumptions(problem: LinearProblem) -> Iterator[str]:
    """Warnings of what the input left open, and was assumed."""
    network = problem.network
    for guessed in network.guessed_faces:
        yield (
            f"Nothing shows the face of {counted(len(guessed), 'reading')}, such as the "
            f"{network.locate(guessed[0])}. The first reading to each target is taken for face I. "
            "If that is wrong, the target lies on the other side of the station: give the "
            "zenith angles, or the face of each reading (in a table, a column face)."
        )
    for word, freed in zip(PARTS, problem.selection.freed.T, strict=True):
        if freed.any():
            names = network.listed(freed)
            yield f"No {word} is given for these fixed points, so it is adjusted: {names}."


def _of_datum(problem: LinearProblem) -> list[str]:
    """Warnings of a datum that rests on more, or less, than the user may think."""
    network, selection = problem.network, problem.selection
    placed = (part for part in free_parts(problem) if not part.motions[0].startswith(OF_VELOCITY))
    unmarked = [part for part in placed if not part.constrained]
    found = [
        f"{_part(part)} has a datum defect of {len(part.motions)} ({in_words(part.motions)}) and "
        "no constrained point. All its points define the datum: its coordinates are only as good "
        "as their start values."
        for part in unmarked[:_MOST_PARTS]
    ]
    if len(unmarked) > _MOST_PARTS:
        found.append(f"So it is with {counted(len(unmarked) - _MOST_PARTS, 'more part')}.")
    if not problem.layout.defects:
        return found
    found += _of_velocities(problem)
    in_datum = problem.unknowns.as_parts(problem.datum())
    moving = np.zeros(len(network.names), bool)
    moving[np.concatenate([defect.points for defect in problem.layout.defects])] = True
    arbitrary = problem.start.arbitrary & by_part(problem.unknowns.free)
    for word, made_up in zip(PARTS, moving & arbitrary.T, strict=True):
        if made_up.any():
            found.append(
                f"Too few coordinates are given, so the {word}s of these points are in a frame of "
                f"their own, chosen freely: {network.listed(made_up)}."
            )
    unsure = in_datum & ~network.given.known & ~problem.start.arbitrary
    if (derived := (unsure & by_part(selection.status > FREE)).any(axis=1)).any():
        found.append(
            "These constrained points have no given coordinates, so the datum rests on derived "
            f"ones: {network.listed(derived)}."
        )
    return found


def _of_scaling(outcome: Outcome, summary: Summary) -> list[str]:
    """Warnings of a variance factor that is missing, or hints at covariances in another unit."""
    if summary.planned:
        return ["There is no redundancy: nothing would check the observations."] * (
            not summary.redundancy
        )
    if summary.ratio is None:
        deviations = (
            "the standard deviations are a priori."
            if summary.sigma == "apriori"
            else "standard deviations a posteriori, as asked for, are undefined. Choose a priori."
        )
        return [f"There is no redundancy: nothing checks the observations, and {deviations}"]
    w = np.abs(outcome.tests.w[~np.isnan(outcome.tests.w)])
    diagnosis = outcome.history.diagnosis
    ratio = summary.ratio
    if diagnosis and (diagnosis.credible or diagnosis.angle_unit):
        ratio = 1 if diagnosis.angle_unit else diagnosis.ratio
    if ratio > WRONG_UNIT and len(w) >= 10 and np.percentile(w, 25) > WRONG_UNIT / 10:
        return [
            f"The variance factor is {summary.variance_factor:.3g}, and nearly all residuals are "
            "far too large. Check the unit of the covariances: m² for mm² gives a million."
        ]
    if summary.ratio < 1 / WRONG_UNIT:
        scaled = " The standard deviations are scaled by it." * (summary.sigma == "aposteriori")
        return [
            f"The variance factor is only {summary.variance_factor:.3g}. Are the observations "
            f"computed, or their covariances in the wrong unit (mm² for m²)?{scaled}"
        ]
    return []
