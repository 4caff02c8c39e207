"""What is taken out, or set free, for the mistakes that were found."""

from dataclasses import dataclass, replace

import numpy as np

from gama3._arrays import Bools, Ints, diagonals
from gama3.adjustment.blunders.screening import GROSS, SNOOPED
from gama3.adjustment.fit.diagnosis import OF_CONTROL, Diagnosis, Kind, Mistake, Rival, is_wide
from gama3.adjustment.fit.iteration import Fit, converge
from gama3.adjustment.fit.layout import lay_out_again
from gama3.adjustment.fit.outcome import History, Removed
from gama3.adjustment.fit.problem import LinearProblem, refactorize
from gama3.adjustment.network.equations import evaluate, misses
from gama3.adjustment.network.network import Network
from gama3.adjustment.network.selection import SPREAD, by_part
from gama3.errors import AdjustmentError
from gama3.model.kinds import Vector, ZenithAngle
from gama3.model.points import CONSTRAINED, FIXED, FREE

_SPOILT = 0.3  # standard deviations: an observation that a mistake changes by less stays in


@dataclass(frozen=True, eq=False)
class Remedy:
    """The observations to take out, each with its rivals, and the control to set free."""

    removed: dict[int, tuple[int, ...]]
    gross: Bools
    freed: tuple[Mistake, ...] = ()


def is_removable(mistake: Mistake) -> bool:
    """Whether a removal mends the mistake."""
    return not is_wide(mistake.kind, mistake.point)


def _is_actionable(mistake: Mistake, diagnosis: Diagnosis, sigma: str | None) -> bool:
    """Whether snooping acts on a mistake.

    A posteriori it does not if small standard deviations explain as much, or if a mere guess
    among rivals would use up the redundancy.
    """
    if mistake.of_many_stations:
        return False
    if sigma == "apriori":
        return True
    fewer = any(
        len(rival.mistakes) < len(rival.instead_of) and not _blames_too(rival, mistake)
        for rival in mistake.rivals
    )
    return not fewer and not (mistake.rivals and diagnosis.redundancy <= 0)


def _blames_too(rival: Rival, mistake: Mistake) -> bool:
    """Whether a rival has the same fault of the same control, if in other components."""
    same = ((each.kind, each.point) == (mistake.kind, mistake.point) for each in rival.mistakes)
    return mistake.kind in OF_CONTROL and any(same)


def remedy_for(
    problem: LinearProblem, history: History, diagnosis: Diagnosis, snoop: bool, may_stand: bool
) -> Remedy | None:
    """What to do with all observations of ``problem``; None if the removals of ``history`` stand.

    If they ``may_stand``, they do unless one of them is sound. Without ``snoop``, gross terms
    alone go.
    """
    network, sigma = problem.network, problem.settings.sigma
    if not diagnosis.credible or not diagnosis.mistakes:
        return None
    acted = [m for m in diagnosis.mistakes if snoop and _is_actionable(m, diagnosis, sigma)]
    removable = [m for m in diagnosis.mistakes if m in acted or not _may_be_control(m)]
    errors, own_errors = network.padded(diagnosis.errors), np.zeros((network.count, 3))
    blamed = np.zeros(network.count, bool)
    for own in removable:
        own_errors[own.observations] = errors[own.observations] * is_removable(own)
        for each in (own, *(other for rival in own.rivals for other in rival.added)):
            blamed[each.observations] |= is_removable(each)
    missed = own_errors - network.padded(diagnosis.residuals)
    gross = misses(network, problem.equations, missed) > history.tolerance
    before = np.array(list(history.removed), int)
    if may_stand and (blamed | gross)[before].all() and not _both_went(removable, before):
        return None

    variance = diagonals(problem.weights.own_covariances())
    spoilt = np.asarray(
        (np.square(errors) > (_SPOILT * diagnosis.ratio) ** 2 * variance).any(axis=1)
    )
    removed = dict.fromkeys(before[gross[before]].tolist(), tuple[int, ...]())
    for mistake in filter(is_removable, diagnosis.mistakes):
        members = mistake.observations[~_sideshots(network, problem.selection.active, mistake)]
        whole = mistake.kind in (Kind.OBSERVATION, Kind.SET_UP)
        members = members[(spoilt[members] | whole) if mistake in acted else gross[members]]
        removed |= dict.fromkeys(members.tolist(), _rival_observations(mistake))
    return Remedy(removed, gross, tuple(each for each in acted if each.kind in OF_CONTROL))


def _both_went(mistakes: list[Mistake], removed: Ints) -> bool:
    """Whether observations of a mistake and of its rival were removed, though one side is sound."""
    return any(
        np.isin(each.observations, removed).any()
        and np.isin(_rival_observations(each), removed).any()
        for each in mistakes
        if each.kind == Kind.TARGET_HEIGHT
    )


def _may_be_control(mistake: Mistake) -> bool:
    """Whether it is a guess among explanations with other coordinates, one of them the control."""
    rivals = [rival for rival in mistake.rivals if len(rival.added) == 1]
    kinds = {mistake.kind, *(rival.added[0].kind for rival in rivals)}
    return not kinds.isdisjoint(OF_CONTROL) and any(rival.moves for rival in rivals)


def _sideshots(network: Network, active: Bools, mistake: Mistake) -> Bools:
    """The members of a set-up that lead to a point which nothing else ties. They stay in."""
    numbers = mistake.observations
    if mistake.kind in (Kind.OBSERVATION, Kind.SIGHT):
        return np.zeros(len(numbers), bool)
    others = active.copy()
    others[numbers] = False
    if network.sizes[numbers[0]] == 1:  # the other readings of its sights are no further tie
        others &= network.nodes[:, 0] != mistake.point
    tied = (network.ties(others) > 0) | (network.points.status == FIXED).any(axis=1)
    lone: Bools = ~tied[network.nodes[numbers, (mistake.roles == 0) * 1]]
    return lone


def _rival_observations(mistake: Mistake) -> tuple[int, ...]:
    theirs = [
        number
        for rival in mistake.rivals
        for each in filter(is_removable, rival.added)
        for number in each.observations.tolist()
    ]
    return tuple(sorted(set(theirs) - set(mistake.observations.tolist())))


def with_remedy(
    problem: LinearProblem, history: History, diagnosis: Diagnosis, remedy: Remedy
) -> tuple[Fit, History] | None:
    """The adjustment with a remedy. None if the network would lose its datum, or cannot be solved.

    Points that the removals leave undetermined are left out, and named like any others.
    """
    network, out = problem.network, np.array(list(remedy.removed), int)
    reasons = np.where(remedy.gross[out], GROSS, SNOOPED).astype(object)
    selection, values = problem.selection.without(out, reasons), diagnosis.values
    removed = {number: Removed(1, rivals) for number, rivals in remedy.removed.items()}
    history = replace(
        history,
        removed=removed,
        rounds=int(bool(removed)),
        before_remedy=problem.selection,
        unfinished=False,
        freed=tuple(dict.fromkeys(each.point for each in remedy.freed)),
    )
    if not selection.active.any():
        return None
    try:
        if not remedy.freed:
            equations = evaluate(selection, problem.unknowns, values)
            held = [refactorize(replace(problem, selection=selection, equations=equations))]
            if not held[0].lost_rank:
                return converge(held.pop()), history
            held.clear()
        # What the observations cannot move stays where it is given, as a constrained point does.
        for status in (FREE, CONSTRAINED) if remedy.freed else (FREE,):
            loose, xyz = selection.status.copy(), values.xyz.copy()
            for each in remedy.freed:
                loose[each.point, _loosened(problem, each)] = status
                shift = each.size * each.kind.displaces
                xyz[each.point] += shift @ network.places(values).normal.axes[each.point]
            again = replace(selection, status=loose), replace(values, xyz=xyz)
            held = [lay_out_again(problem, *again)]
            if status == CONSTRAINED or len(held[0].problem.layout.held) <= len(
                problem.layout.held
            ):
                return converge(held.pop()), history
            held.clear()
    except AdjustmentError:
        pass
    return None


def _loosened(problem: LinearProblem, control: Mistake) -> Ints:
    """All that is fixed of a point, if it is observed in space; else the part that is wrong."""
    spatial = problem.network.of_kind(Vector, ZenithAngle)[control.observations].any()
    wrong = by_part(control.axes[None])[0, SPREAD] | spatial
    return np.flatnonzero(wrong & (problem.selection.status[control.point] == FIXED))
