"""The likely causes of a misfit, as the user reads them."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from gama3.adjustment.fit.diagnosis import MIRRORED, OF_CONTROL, AngleUnit, Diagnosis, Kind, Mistake
from gama3.adjustment.fit.outcome import Outcome
from gama3.adjustment.mistakes.catalogue import ELSEWHERE
from gama3.model.table import gathered
from gama3.results.trust.wording import Wording, relative_error
from gama3.statistics.distributions import MEDIAN_SIZE

WRONG_UNIT = 100.0  # in standard deviation: m² for mm² gives 1000, and mere optimism under 10
_LEAST_SAMPLE = 9  # residuals of one file: the median of fewer says too little of its unit
_A_SEASON = 0.25  # years
_MOST_NAMED = 3  # in the warning


@dataclass(frozen=True)
class Cause:
    """The simplest explanation of a misfit, to be checked in the field book."""

    kind: str
    """``"observation"``, ``"reversed"``, ``"sight"``, ``"instrument_height"``,
    ``"target_height"``, ``"antenna_height"``, ``"set_up"``, ``"control"``, ``"motion"``,
    ``"name"``, ``"swapped"``, ``"orientation"``, ``"prism_constant"``, ``"scale"``,
    ``"angle_unit"`` or ``"unit"``."""
    message: str
    points: tuple[str, ...] = ()
    observations: tuple[int, ...] = ()
    size: float | None = None
    """The error in metres, for an angle at its target. For ``"scale"`` it is the relative error
    of the distances, and for ``"unit"`` the factor on the standard deviations."""


def likely_causes(outcome: Outcome) -> tuple[Cause, ...]:
    """The causes, the largest first."""
    diagnosis = outcome.history.diagnosis
    if diagnosis and diagnosis.angle_unit:
        return (_of_angle_unit(diagnosis.angle_unit),)
    found = list(_of_mistakes(outcome, diagnosis)) if diagnosis and diagnosis.credible else []
    return (*_of_unit(outcome), *sorted(found, key=lambda cause: -abs(cause.size or 0)))


def of_causes(outcome: Outcome) -> list[str]:
    """One warning that names the likely mistakes, and one for control that was set free."""
    diagnosis, network = outcome.history.diagnosis, outcome.problem.network
    if diagnosis and diagnosis.angle_unit:
        return [_of_angle_unit(diagnosis.angle_unit).message]
    if not (diagnosis and diagnosis.credible and (mistakes := diagnosis.mistakes)):
        return []
    say = Wording(outcome.problem, diagnosis)
    largest = sorted(mistakes, key=lambda each: -say.metres(each))[:_MOST_NAMED]
    words = [f"{say.what(each)}, by {say.length(say.metres(each))}" for each in largest]
    more = f"; and {len(mistakes) - len(words):,} more" * (len(mistakes) > len(words))
    rivals = say.rivals(mistakes) if len(mistakes) == 1 else ""
    if not rivals and any(say.rivals([each]) for each in mistakes):
        rivals = " Some cannot be told apart from other mistakes: see the likely causes."
    found = [f"Likely wrong: {'; '.join(words)}{more}.{rivals}"]
    if freed := outcome.history.freed:
        names = network.listed(np.isin(np.arange(len(network.names)), freed))
        found.append(f"Control that does not fit was set free, and has new coordinates: {names}.")
    return found


def of_epochs(outcome: Outcome) -> list[str]:
    """A warning if observations that lie years apart do not fit, and were taken as at one time."""
    network, diagnosis = outcome.problem.network, outcome.history.diagnosis
    if network.epochs or not diagnosis or (diagnosis.fits and len(diagnosis.mistakes) < 2):
        return []
    moving = (table for table in network.tables if table.traits.roles > 1)
    codes = {code for table in moving for code in np.unique(table.source).tolist()}
    years = [year for code in codes if (year := network.sources[code].when)]
    if not years or max(years) - min(years) < _A_SEASON:
        return []
    return [
        f"The observations date from {min(years):.2f} to {max(years):.2f}, and do not all fit. If "
        "the marks have moved, that is no mistake: try --estimate velocity."
    ]


def used_twice(outcome: Outcome, diagnosis: Diagnosis) -> dict[int, list[Mistake]]:
    """The points whose names seem to stand for two marks, with the mistakes that show it."""
    say, network = Wording(outcome.problem, diagnosis), outcome.problem.network
    found: dict[int, list[Mistake]] = {}
    far = [
        each for each in diagnosis.mistakes
        if each.kind in (Kind.OBSERVATION, Kind.SIGHT, Kind.SET_UP) and each.axes.sum() > 1
        and not (each.names or each.reversed) and say.metres(each) > ELSEWHERE
    ]  # fmt: skip
    # A mark at which several sights miss, or whose other sights or vectors may miss instead.
    sights = [each for each in far if not say.of_vectors(each)]
    times = network.ties(np.array([each.observations[0] for each in sights], int))
    for each in far:
        own = network.nodes[each.observations[0], :2]
        marks = own[times[own] > 1] if each in sights else own[:0]
        for other in (m for rival in each.rivals for m in rival.added if m.kind == each.kind):
            if not np.isin(other.observations, each.observations).any():
                both = np.concatenate([each.observations, other.observations])
                alone = network.ties(both)[own] == network.ties(outcome.tried)[own]
                marks = np.append(marks, own[alone | ((own == other.point) & (own == each.point))])
        if each.kind == Kind.SET_UP and each in sights and each.roles.any():
            marks = np.array([each.point])  # a whole visit was to another mark
        for point in marks[marks >= 0][:1].tolist():
            found[point] = [*found.get(point, []), each]
    return found


def _of_mistakes(outcome: Outcome, diagnosis: Diagnosis) -> Iterator[Cause]:
    say, names = Wording(outcome.problem, diagnosis), outcome.problem.network.names
    told: list[Mistake] = []

    def cause(kind: str, message: str, points: Sequence[str], own: Sequence[Mistake]) -> Cause:
        told.extend(own)
        numbers = np.unique(np.concatenate([each.observations for each in own])).tolist()
        size = abs(relative_error(own[0])) if kind == "scale" else say.metres(own[0])
        numbers = [] if own[0].kind in OF_CONTROL else numbers
        return Cause(kind, message + say.rivals(own), tuple(points), tuple(numbers), size)

    twice = used_twice(outcome, diagnosis)
    for point, own in twice.items():
        apart = say.length(max(map(say.metres, own)))
        message = (
            f"The name {names[point]} seems to stand for two marks, some {apart} apart. Give one "
            f"of them another name, as in {say.all_of(own)}."
        )
        yield cause("name", message, [names[point]], own)
    named = {each.names: each for each in diagnosis.mistakes if each.names}
    for (first, second), one in named.items():
        if first < second and (other := named.get((second, first))):
            pair = names[first], names[second]
            message = f"{' and '.join(pair)} are swapped in {say.what(one)} and {say.what(other)}."
            yield cause("swapped", message, pair, [one, other])
    for each in diagnosis.mistakes:
        turned = each.kind == Kind.ORIENTATION and each.point in twice  # as another set-up is
        if each in told or turned:
            continue
        kind = "reversed" if each.reversed else "name" if each.names else each.kind.name.lower()
        lone = len(each.observations) == 1 and each.kind not in OF_CONTROL
        points = say.ends(each) if lone or each.kind == Kind.SIGHT else [names[each.point]]
        if each.kind in OF_CONTROL:
            others = [m for rival in each.rivals for m in rival.added if m.kind in OF_CONTROL]
            points = list(dict.fromkeys(names[m.point] for m in (each, *others)))
        yield cause(kind, say.sentence(each), [] if each.of_many_stations else points, [each])


def _of_angle_unit(found: AngleUnit) -> Cause:
    angles = f"The angles of {os.path.basename(found.file)}" if found.file else "All angles"
    fit = f"with residuals of {found.ratio:.2f} times their expected size"
    if found.unit == MIRRORED:
        message = (
            f"{angles} fit if they turn the other way, {fit}. Are they counterclockwise, or are "
            "north and east of the control swapped?"
        )
    else:
        message = f"{angles} were read as {found.read_as}, but fit as {found.unit}, {fit}."
    return Cause("angle_unit", message)


def _of_unit(outcome: Outcome) -> Iterator[Cause]:
    """Files whose residuals are all out of scale, if no mistake is the reason."""
    network, diagnosis = outcome.problem.network, outcome.history.diagnosis
    w = np.abs(outcome.tests.w[:, 0])
    explained = diagnosis is not None and diagnosis.credible and diagnosis.ratio < WRONG_UNIT / 10
    files, codes = np.unique([each.file or "" for each in network.sources], return_inverse=True)
    of_file = codes[gathered(network.tables, "source")]
    for code in np.flatnonzero(np.bincount(of_file[~np.isnan(w)]) >= _LEAST_SAMPLE):
        own, file = w[(of_file == code) & ~np.isnan(w)], files[code]
        factor = float(np.median(own) / MEDIAN_SIZE)
        if (factor > WRONG_UNIT and not explained) or 1e-5 < factor < 1 / WRONG_UNIT:
            words = ("larger", "m² where mm²") if factor > 1 else ("smaller", "mm² where m²")
            message = (
                f"The residuals{f' of {file}' if file else ''} are typically "
                f"{max(factor, 1 / factor):,.0f} times {words[0]} than expected. Are the "
                f"covariances in the wrong unit, such as {words[1]} are meant?"
            )
            yield Cause("unit", message, size=factor)
