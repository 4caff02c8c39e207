"""The trust of each point, and the reason for it."""

from collections.abc import Sequence

import numpy as np

from gama3._arrays import Bools, Floats, Ints, Objects, apply, norm
from gama3._graph import components
from gama3.adjustment.fit.diagnosis import OF_CONTROL, Diagnosis, Kind, Mistake, is_wide
from gama3.adjustment.fit.outcome import Outcome
from gama3.model.points import CONSTRAINED
from gama3.results.trust import HELD, SUSPECT, TRUSTS, UNCHECKED
from gama3.results.trust.causes import used_twice
from gama3.results.trust.wording import Wording

_FAR = 4.0  # standard deviations: chance moves a point so far in under 1 case of 10,000
_LEAST = 1e-4  # metres: a smaller shift is none, even for a point that the datum pins
_MOST_NAMED = 200  # different reasons that name an observation; further ones are general
_AT_POINT = {
    Kind.OBSERVATION: "nothing checks the observations that determine it",
    Kind.SIGHT: "it rests on one sight, which nothing checks",
    Kind.SET_UP: "it was occupied only once",
    Kind.INSTRUMENT_HEIGHT: "nothing checks its instrument height",
}


class PointTrust:
    """``trust`` and ``reason`` for all points of the network."""

    def __init__(self, outcome: Outcome, beyond_chance: Bools, doubt: str | None) -> None:
        """``doubt`` is a reason for which no point can be relied on."""
        self._outcome, self._network = outcome, outcome.problem.network
        self.adjusted: Bools = np.asarray(outcome.problem.unknowns.free.any(axis=1))
        self._code, self._why = self.adjusted * 1, self.adjusted * 1
        would = "it would be " * outcome.history.planned
        self._reasons = [HELD, f"{would}confirmed by an independent route"]
        self._unchecked()
        if doubt:
            self._mark(SUSPECT, self.adjusted, doubt)
        for reason, points in outcome.problem.selection.undetermined.unsure.items():
            self._mark(SUSPECT, np.array(points), reason)
        if diagnosis := outcome.history.diagnosis:
            self._of_diagnosis(diagnosis)
        self._of_single_tests(beyond_chance)
        self._hanging()
        self.trust: Objects = np.array(TRUSTS, object)[self._code]
        self.reason: Objects = np.array(self._reasons, object)[self._why]

    def having(self, trust: str) -> Bools:
        """The points with that trust."""
        chosen: Bools = self._code == TRUSTS.index(trust)
        return chosen

    def _mark(self, trust: str, points: Bools | Ints, reason: str) -> None:
        """Lower the trust of adjusted points. The first reason for a trust stays."""
        points, code = (
            np.flatnonzero(points) if points.dtype == bool else points,
            TRUSTS.index(trust),
        )
        points = points[self.adjusted[points] & (self._code[points] < code)]
        self._code[points], self._why[points] = code, len(self._reasons)
        self._reasons.append(reason)

    def _unchecked(self) -> None:
        found, network = self._outcome.history.unchecked, self._network
        if found is None:
            self._mark(
                UNCHECKED, self.adjusted, "not all observations fit, and the cause was not sought"
            )
            return
        for kind, reason in _AT_POINT.items():
            own = found.points & found.at_point & (found.kind == kind)
            if network.epochs:
                again = np.asarray(self._outcome.problem.unknowns.moving.any(axis=1))
                self._mark(UNCHECKED, own & again, f"at one of its epochs, {reason}")
            self._mark(UNCHECKED, own, reason)
        rest = found.points & ~found.at_point & (found.kind >= 0)
        for number in np.unique(found.observation[rest])[:_MOST_NAMED].tolist():
            own = rest & (found.observation == number)
            kind, station = found.kind[own.argmax()], network.names[network.nodes[number, 0]]
            what = {
                Kind.SIGHT: f"the sight with the {network.locate(number)}",
                Kind.SET_UP: f"a set-up of the {network.locate(number)}",
                Kind.INSTRUMENT_HEIGHT: f"the instrument height at {station}",
            }.get(kind, f"the {network.locate(number)}")
            self._mark(UNCHECKED, own, f"it hangs on {what}, which is hardly checked")
        self._mark(UNCHECKED, found.points, "it hangs on observations that are hardly checked")

    def _moved(self, shift: Floats, ratio: float) -> Bools:
        """The points for which a shift to north, east and up is far beyond their deviations."""
        allowed = np.maximum(_FAR * ratio * self._outcome.precision.of_parts, _LEAST)
        shift = shift * self._outcome.problem.unknowns.free
        moved: Bools = (norm(shift[:, :2]) > allowed[:, 0]) | (np.abs(shift[:, 2]) > allowed[:, 1])
        return moved

    def _of_diagnosis(self, diagnosis: Diagnosis) -> None:
        """Compare the coordinates with those of the best explanation, and of its rivals."""
        outcome, network = self._outcome, self._network
        say, values = Wording(outcome.problem, diagnosis), outcome.problem.values
        mistakes = outcome.history.mistakes
        for point in used_twice(outcome, diagnosis) if mistakes else ():
            self._mark(SUSPECT, np.array([point]), "its name seems to stand for two marks")
        axes = network.places(values).normal.axes
        shift = apply(axes, diagnosis.values.xyz - values.xyz)
        if network.epochs:
            faster = apply(axes, diagnosis.values.velocity - values.velocity)
            shift = outcome.problem.unknowns.farthest(shift, faster)
        for each in diagnosis.mistakes:
            shift[each.point] += each.size * (each.kind == Kind.CONTROL)
        moved = self._moved(shift, diagnosis.ratio)
        reach = _FAR * diagnosis.ratio * outcome.precision.of_parts.max(axis=1)
        for each in mistakes:
            own = np.setdiff1d(network.nodes[each.observations], [-1])
            touched = moved[own]
            # A large mistake that is still in may be cancelled by another, by luck.
            if outcome.problem.selection.active[each.observations].all():
                touched |= (say.metres(each) > _FAR * reach[own]) & ~is_wide(each.kind, each.point)
            others = np.flatnonzero(moved) if len(mistakes) == 1 else own[:0]
            if len(points := np.append(own[touched], others)):
                self._mark(
                    SUSPECT, points, f"it is displaced by a likely mistake: {say.what(each)}"
                )
        self._mark(SUSPECT, moved, "it is displaced by likely mistakes nearby")

        moved = self._moved(shift + diagnosis.rival_shift, diagnosis.ratio)
        for place in np.unique(diagnosis.rival_of[moved & (diagnosis.rival_of >= 0)])[:_MOST_NAMED]:
            reason = f"it is wrong if the cause is {say.all_of(diagnosis.rivals[place].added)}"
            self._mark(SUSPECT, moved & (diagnosis.rival_of == place), reason)
        self._mark(SUSPECT, moved, "it is wrong if a misfit has another cause, which fits as well")
        reason = "observations at it do not fit, and no cause was found"
        self._mark(SUSPECT, network.ties(diagnosis.unexplained) > 0, reason)

        self._doubt_control(mistakes)

    def _doubt_control(self, mistakes: Sequence[Mistake]) -> None:
        """Say of held points that they are, or may be, what is wrong."""
        others = [each for own in mistakes for rival in own.rivals for each in rival.added]
        for doubted, doubt in ((mistakes, "it does not fit"), (others, "it may be wrong")):
            points = np.array([each.point for each in doubted if each.kind in OF_CONTROL], int)
            self._why[points[self._why[points] == 0]] = len(self._reasons)
            self._reasons.append(f"held, but {doubt}: see the likely causes")

    def _of_single_tests(self, beyond_chance: Bools) -> None:
        """What fails or was removed by its own test alone, with no diagnosis to go by."""
        outcome, network = self._outcome, self._network
        known = np.zeros(network.count, bool)
        for each in outcome.history.mistakes:
            known[each.observations] = True
        if beyond_chance.any() and not known.any():
            effect = np.abs(outcome.tests.error * outcome.precision.influence)[beyond_chance]
            reach = np.zeros(len(network.names) + 1)
            np.maximum.at(reach, network.nodes[beyond_chance], np.nansum(effect, axis=1)[:, None])
            scale = outcome.fit.scaling.variance**0.5
            far = reach[:-1] > _FAR * scale * outcome.precision.of_parts.max(axis=1)
            self._mark(SUSPECT, far, "an observation at it fails its test")
        doubtful = [
            number
            for removed, how in outcome.history.removed.items()
            if how.rivals and not known[removed]
            for number in (removed, *how.rivals)
        ]
        lost = self.having(UNCHECKED) & (network.ties(np.array(doubtful, int)) > 0)
        self._mark(SUSPECT, lost, "it is wrong if the wrong observation was removed")

    def _hanging(self) -> None:
        """Unchecked points that are tied to the rest through suspect ones alone."""
        suspect, loose = self.having(SUSPECT), self.having(UNCHECKED)
        if not (suspect.any() and loose.any()):
            return
        nodes = self._network.nodes[self._outcome.problem.selection.active]
        row, role = np.nonzero(nodes[:, 1:] >= 0)
        ends = np.array([nodes[row, 0], nodes[row, role + 1]])
        first, second = np.hstack([ends, ends[::-1]])
        both = loose[first] & loose[second]
        group = components(len(loose), first[both], second[both])
        ties = loose[first] & ~loose[second]
        on_suspect, on_sound = (
            np.isin(group, group[first[ties & other[second]]]) for other in (suspect, ~suspect)
        )
        if self._outcome.problem.layout.defects:  # what defines the datum hangs on nothing
            datum = (self._outcome.problem.selection.status == CONSTRAINED).any(axis=1)
            on_sound |= np.isin(group, group[datum & loose])
        self._mark(SUSPECT, loose & on_suspect & ~on_sound, "it hangs on a suspect point")
