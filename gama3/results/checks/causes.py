"""Likely causes of errors that have a signature."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gama3._arrays import Ints, norm
from gama3.adjustment.blunders.identification import look_reversed
from gama3.adjustment.blunders.snooping import masked
from gama3.adjustment.fit.outcome import Outcome
from gama3.results.checks.control import ControlAnalysis
from gama3.results.findings import WRONG_UNIT
from gama3.results.observation_columns import ObservationColumns

_MOST = 200  # observations or points that are looked at, the worst first
_NEARLY_VERTICAL = 0.3  # the horizontal part of an error over its vertical part
_LEAST_SAMPLE = 9  # residuals of one file: the median of fewer says too little of its unit
_SMEARED = 0.75  # of a neighbour's test: a smaller one is put down to that neighbour
_AS_WELL, _BETTER = 0.8, 1.2  # what a cause explains, over what its best rival does
_PLAINLY_WRONG = 100.0  # a test of ten standard deviations


@dataclass(frozen=True)
class Cause:
    """A guess at what went wrong, to be checked in the field book."""

    kind: str
    """``"control"``, ``"reversed"``, ``"antenna_height"`` or ``"unit"``."""
    message: str
    points: tuple[str, ...] = ()
    observations: tuple[int, ...] = ()
    size: float | None = None
    """The error in metres; for ``"unit"``, the factor on the standard deviations."""


def likely_causes(
    outcome: Outcome, observations: ObservationColumns, control: ControlAnalysis | None
) -> list[Cause]:
    """The causes, those that would explain most first."""
    network, found = outcome.problem.network, outcome.tests
    suspects = _suspects(outcome, observations)
    # In a single loop tau cannot fail, but a wrong sign shows all the same.
    doubted = np.union1d(suspects, np.flatnonzero(found.test > _PLAINLY_WRONG))
    turned = look_reversed(outcome, doubted)[:_MOST]
    explained = float(np.nan_to_num(found.test[turned]).max(initial=0))
    of_control = list(_control(outcome, control, explained))
    wrong = [network.names.index(name) for cause in of_control for name in cause.points]
    suspects = suspects[~np.isin(network.nodes[suspects], wrong).any(axis=1)]
    suspects = suspects[~np.isin(suspects, turned)]
    return [
        *_unit(outcome, observations),
        *of_control,
        *(_reversed(observations, number) for number in turned.tolist()),
        *_antenna_heights(outcome, observations, suspects),
    ]


def _suspects(outcome: Outcome, observations: ObservationColumns) -> Ints:
    """What was removed, and what fails its test other than by smearing from a worse neighbour."""
    failing = np.array([n for n in observations.worst(_MOST) if observations.test[n] > 1], int)
    nodes, test = outcome.problem.network.nodes[failing], observations.test[failing]
    shared = (nodes[:, None, :, None] == nodes[None, :, None, :]) & (nodes[:, None, :, None] >= 0)
    worst_near = (shared.any(axis=(2, 3)) * test).max(axis=1, initial=0)
    hidden = masked(outcome)
    found = [
        *list(outcome.history.removed)[:_MOST],
        *failing[test > _SMEARED * worst_near],
        *hidden,
    ]
    return np.array(list(dict.fromkeys(found)), int)


def _unit(outcome: Outcome, observations: ObservationColumns) -> Iterator[Cause]:
    w, files = np.abs(outcome.tests.w[:, 0]), observations.file
    known = {source.file for source in outcome.problem.network.sources}
    for file in sorted(known, key=str) if len(w) >= _LEAST_SAMPLE else ():
        own = w[~np.isnan(w) & (files == file if len(known) > 1 else True)]
        if len(own) < _LEAST_SAMPLE:
            continue
        factor = float(np.median(own) / 0.6745)  # the median of |w|, if w is normal
        if factor > WRONG_UNIT or 1e-5 < factor < 1 / WRONG_UNIT:
            words = ("larger", "m² where mm²") if factor > 1 else ("smaller", "mm² where m²")
            message = (
                f"The residuals{f' of {file}' if file else ''} are typically "
                f"{max(factor, 1 / factor):,.0f} times {words[0]} than expected. Are the "
                f"covariances in the wrong unit, such as {words[1]} are meant?"
            )
            yield Cause("unit", message, size=factor)


def _control(
    outcome: Outcome, analysis: ControlAnalysis | None, explained: float
) -> Iterator[Cause]:
    """Fixed points that do not fit. ``explained`` is the part of chi-square of other causes."""
    if analysis is None:
        return
    control, points, gain = analysis
    # A blunder in one of its own observations moves a point too, but explains more.
    rival = np.full(len(outcome.problem.network.names) + 1, 2 * explained)
    np.maximum.at(rival, outcome.problem.network.nodes, np.nan_to_num(outcome.tests.test)[:, None])
    failing = np.flatnonzero((control.test > 1) & (gain > _AS_WELL * rival[points]))
    blamed = failing[~control.in_fit[failing]]
    if len(failing) and (not len(blamed) or 2 * len(failing) > len(control)):
        clear = (gain > _BETTER * rival[points])[failing].any()
        failing = np.flatnonzero(control.test > 1)
        message = (
            f"{len(failing)} of the {len(control)} fixed points disagree with the freely adjusted "
            "network, and too few agree to tell which are wrong. "
            + ("Check the control first." if clear else "One bad observation would do the same.")
        )
        yield Cause("control", message, tuple(control.id[row] for row in failing[:_MOST]))
        return
    for row in blamed[:_MOST]:
        size = float(norm(np.nan_to_num(control.shift_neu[row])))
        message = (
            f"The fixed point {control.id[row]} lies {size * 1000:,.1f} mm from where the "
            "observations and the other control put it. Check its coordinates, or set it free."
        )
        yield Cause("control", message, (control.id[row],), size=size)


def _reversed(observations: ObservationColumns, number: int) -> Cause:
    each = observations[number]
    message = f"The {each} fits when it is reversed: its ends seem to be swapped."
    return Cause("reversed", message, each.points, (number,), float(np.linalg.norm(each.error)))


def _antenna_heights(
    outcome: Outcome, observations: ObservationColumns, suspects: Ints
) -> Iterator[Cause]:
    network = outcome.problem.network
    vectors = suspects[observations.kind[suspects] == "vector"] if len(suspects) else suspects
    axes = network.places(outcome.problem.values).normal.axes
    at_set_up: dict[tuple[int, bool], dict[int, float]] = {}
    for number in vectors.tolist():
        station, target = network.nodes[number, :2].tolist()
        north, east, up = axes[station] @ observations.error[number]
        if np.hypot(north, east) < _NEARLY_VERTICAL * abs(up):
            at_set_up.setdefault((target, up > 0), {})[number] = abs(up)
            at_set_up.setdefault((station, up < 0), {})[number] = abs(up)
    told: set[int] = set()
    for (point, higher), errors in sorted(at_set_up.items(), key=lambda item: -len(item[1])):
        numbers = tuple(number for number in errors if number not in told)
        if not numbers:
            continue
        told.update(numbers)
        size = float(np.median([errors[number] for number in numbers]))
        if len(numbers) > 1:
            points: tuple[str, ...] = (network.names[point],)
            message = (
                f"{len(numbers)} vectors put {points[0]} about {size * 1000:,.0f} mm too "
                f"{'high' if higher else 'low'}, and are right in plan. Check the antenna height "
                "of that set-up."
            )
        else:
            points = observations[numbers[0]].points
            message = (
                f"The {observations[numbers[0]]} is off by {size * 1000:,.0f} mm in height, and "
                "right in plan. Check the antenna heights at both ends."
            )
        yield Cause("antenna_height", message, points, numbers, size)
