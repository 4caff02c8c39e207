"""Puts a comparison into words: its verdict, what goes with that, its warnings and its notes."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gama3._arrays import Bools
from gama3.analysis.comparison import control, outcome
from gama3.analysis.comparison.alignment import Alignment
from gama3.analysis.comparison.epoch import Epoch
from gama3.analysis.comparison.outcome import Displacements, Request
from gama3.analysis.comparison.search import MOST_SETS
from gama3.analysis.comparison.stability import Stability
from gama3.analysis.comparison.variance import Variance
from gama3.errors import counted, listed
from gama3.geodesy.frames import Geocentric
from gama3.results.trust import SOUND, UNCHECKED
from gama3.units import ppm

_NAMED = 12  # points in a sentence

FAR = 1.0  # metres: little that is monitored moves so far, but a tripod may be set up anywhere
_OF_DATUM = re.compile("has a datum defect of|so the datum rests on|so the heights of these points")
_OF_CONTROL = {
    control.HELD: "The fixed points ({}) have kept their places among each other, and are held.",
    control.FREED: "The control ({}) is not held, but tested like any other point.",
}


@dataclass(frozen=True, eq=False)
class Wording:
    """The sentences of one comparison."""

    taken: control.Chosen
    alignment: Alignment
    stability: Stability
    points: Displacements
    request: Request
    variance: Variance

    def _names(self, points: Bools) -> str:
        return listed([self.alignment.id[row] for row in np.flatnonzero(points)], _NAMED)

    @property
    def is_congruent(self) -> bool:
        """Whether some points could be judged, and nothing shows a movement of them."""
        stability, judged = self.stability, self.points.finding != outcome.SUSPECT
        differs = outcome.UNCERTAIN in self.points.finding or self.points.moved.any()
        differs |= stability.rest_differs
        differs |= (stability.tried != stability.chosen.stable).any()
        return bool(stability.found and not differs and judged[self.points.dimensions > 0].any())

    def verdict(self) -> str:
        """What has moved, in one sentence."""
        points, stability = self.points, self.stability
        suspect = points.finding == outcome.SUSPECT
        if suspect[points.dimensions > 0].all():
            return "No point can be judged, since all are suspect in an epoch."
        if stability.scale:
            scale, quiet = stability.scale
            return (
                f"The epochs differ, but a change of scale by {scale / ppm:+.1f} ppm would explain "
                f"that at {quiet.sum():,} of {counted(len(points), 'point')}."
            )
        if not stability.found:
            which = "of the reference points " * bool(self.request.reference)
            if not stability.tested:
                return "No point can be judged: those that are not suspect cannot fix the datum."
            return f"The epochs differ, and no set {which or 'of points '}is stable."
        if self.taken.smeared and (points.finding == outcome.UNCERTAIN).any():
            return "The epochs differ, but a blunder that is still in one may be the cause."
        if self._by_chance and np.all(stability.reading.by_chance | ~stability.tried):
            return "Most points have moved, and too few agree to be sure which are stable."
        if np.any(stability.reading.against_control):
            return "The control has moved, or else the other points. The data cannot tell which."
        if stability.reading.ambiguous:
            return "Two parts have moved against each other, and the data cannot tell which one."
        count = int((points.finding == outcome.MOVED).sum())
        judged, likely = len(points) - int(suspect.sum()), int(points.moved.sum()) - count
        but = f", and {int(suspect.sum()):,} more cannot be judged" if suspect.any() else ""
        if not count and not self.is_congruent:
            return f"The epochs differ, but no single point has moved beyond doubt{but}."
        if not count:
            return f"No movement is found in {counted(judged, 'point')}{but}."
        have, more = "has" if count == 1 else "have", f", {likely:,} more probably" * bool(likely)
        return f"{count:,} of {counted(judged, 'point')} {have} moved{more}{but}."

    def explanation(self) -> Iterator[str]:
        """Which points those are, what they refer to, and what else may be true."""
        points, stability = self.points, self.stability
        moved, uncertain = points.moved, points.finding == outcome.UNCERTAIN
        if not stability.found:
            which = "reference points" if self.request.reference else "points"
            yield f"The shifts are relative to the mean of the {which}, and may all be off."
        if stability.scale:
            yield (
                "A wrong temperature or another distance meter does that. To allow for it, compare "
                "with --free similarity."
            )
            if (rest := stability.tried & ~stability.scale[1]).any():
                yield f"It does not explain the shifts of {self._names(rest)}."
        if (sure := moved & ~uncertain).any():
            against = " against the other part" * stability.reading.ambiguous
            yield f"Moved{against}: {self._names(sure)}."
        if (moved & uncertain).any():
            yield f"Probably moved, but not beyond doubt: {self._names(moved & uncertain)}."
        if self.taken.smeared and uncertain.any() and not stability.scale:
            yield f"Shifted, by movement or by the blunder: {self._names(uncertain)}."
        if (
            (self._by_chance or not stability.found)
            and stability.tested
            and not self.request.reference
        ):
            yield (
                "Too few points agree to be sure of them. If you know some to be stable, name them "
                "with --reference."
            )
            if self._has_observations and self.alignment.shared[:, 0].any():
                yield "A wrong prism constant in an epoch looks so too: see --estimate constant."
        if stability.on_control:
            yield f"The shifts refer to the control: {self._control}."
        elif points.stable.any() and (moved.any() or self.request.reference):
            yield f"The shifts refer to the stable points: {self._names(points.stable)}."
        if stability.reading.block and not stability.scale:
            block = self._names(stability.reading.block.stable)
            yield (
                f"These points have kept their places among each other: {block}. If they are the "
                "ones that stood still, name them with --reference."
            )
        yield from self._alternatives()
        if (unchecked := moved & (points.trust == UNCHECKED)).any() and self._has_observations:
            yield (
                "An epoch has no check on these, so a mistake would look the same as their "
                f"movement: {self._names(unchecked)}."
            )
        if (suspect := points.finding == outcome.SUSPECT).any():
            yield f"Suspect in an epoch, so that a shift may be a mistake: {self._names(suspect)}."

    @property
    def _has_observations(self) -> bool:
        return any(each.record for each in self.taken.epochs)

    def _alternatives(self) -> Iterator[str]:
        chosen, others = self.stability.chosen.stable, self.stability.reading.others
        if np.any(against := self.stability.reading.against_control):
            names = self._names(against & control.among(self.points.id, self.taken.control))
            yield f"If the control has stood still ({names}), name it with --reference."
        if not others or np.any(against):
            return
        count = counted(len(others), "other set") + " or more" * (len(others) == MOST_SETS - 1)
        ever_out = ~np.all([each.stable for each in others], axis=0) & chosen
        ever_in = np.any([each.stable for each in others], axis=0) & ~chosen
        yield (
            f"{count} of that size would pass as well. In place of {self._names(ever_in)}, the "
            f"movement may lie in {self._names(ever_out)}."
        )

    def warnings(self) -> Iterator[str]:
        """What could make the comparison wrong."""
        epochs, stability, points = self.taken.epochs, self.stability, self.points
        for epoch in epochs:
            yield from _of_epoch(epoch)
        yield from self.alignment.warnings
        if (test := self.variance.test) and not test.passed:
            scaled = "Each is scaled by its own." * (self.variance.sigma == "separate")
            yield (
                f"The variance factors of the epochs differ: the later one is {test.ratio:.3g} "
                f"times the first, and {test.bounds[0]:.3g} to {test.bounds[1]:.3g} is expected. "
                f"{scaled}"
            ).strip()
        if self.taken.treatment == control.NEEDED:
            yield (
                f"The control ({self._control}) is not tested, since points would be lost without "
                "it. If it has moved, the other points seem to."
            )
        yield from self._held_elsewhere()
        sure = (points.finding == outcome.MOVED) & (not stability.reading.ambiguous)
        if (lost := control.among(points.id, self.taken.control) & sure).any():
            yield (
                f"Control has moved: {self._names(lost)}. Coordinates that were adjusted with it "
                "are wrong."
            )
        sizes = np.nan_to_num(np.abs(points.shift_neu)).max(axis=1)
        if (far := points.moved & (sizes > FAR)).any():
            yield (
                "These points have moved by more than a metre. Do their names stand for other "
                f"marks, or for free stations? Then --exclude them: {self._names(far)}."
            )
        yield from self._near_names()
        if self.request.reference and (gone := stability.tried & points.moved).any():
            yield f"Reference points fail their test, and are not used: {self._names(gone)}."
        if absent := [name for name in self.request.reference if name not in points]:
            yield f"Reference points are not in both epochs: {listed(absent, _NAMED)}."
        if stability.chosen.size and not stability.chosen.rank:
            yield "The reference points only just fix the datum, so they cannot be tested."
        elif (bare := stability.chosen.stable & self._partly_tested).any():
            yield (
                "These stable points are needed for the datum, so some movements of them would "
                f"not show: {self._names(bare)}."
            )
        if not self._has_observations and points.moved.mean() > 0.5 and not self.alignment.free:
            yield (
                "Most points have moved. If the two sets of coordinates may differ in their "
                "datum, compare them with --free shift, --free rigid or --free similarity."
            )

    def _near_names(self) -> Iterator[str]:
        first, later = (set(each.id) for each in self.taken.epochs)
        ours, theirs = ({_likeness(n): n for n in own} for own in (first - later, later - first))
        if near := sorted(f"{ours[key]} and {theirs[key]}" for key in ours.keys() & theirs.keys()):
            yield f"These names differ slightly, and are not matched: {listed(near)}. See --rename."

    @property
    def _by_chance(self) -> bool:
        return bool(np.any(self.stability.reading.by_chance))

    @property
    def _partly_tested(self) -> Bools:
        return np.asarray(
            self.points.dimensions < (self.alignment.shared & ~self._held).sum(axis=1)
        )

    @property
    def _held(self) -> Bools:
        (first, later), rows = self.taken.epochs, self.alignment.rows
        return np.asarray(first.held[rows[0]] & later.held[rows[1]])

    @property
    def _control(self) -> str:
        return listed(sorted(self.taken.control), _NAMED)

    def _held_elsewhere(self) -> Iterator[str]:
        apart = np.abs(self.alignment.apart() * self._held).max(axis=1) > control.SAME_PLACE
        if apart.any():
            yield (
                f"The epochs hold these points at different coordinates: {self._names(apart)}. "
                "That difference passes into the shifts of the others."
            )

    def notes(self) -> Iterator[str]:
        """What was done."""
        if text := _OF_CONTROL.get(self.taken.treatment or ""):
            yield text.format(self._control)
        if not self._has_observations and not self.alignment.free:
            more = " To refer the shifts to the reference points, add --free shift."
            yield "The two sets of coordinates are taken to be in the same datum." + more * bool(
                self.request.reference
            )
        if isinstance(self.taken.epochs[0].frame, Geocentric):
            yield "North is true north, and not that of a map grid."
        if not self.stability.exhaustive:
            yield (
                "The search was cut short: there are too many sets of points to try them all. "
                "Another set may pass as well, or even a larger one."
            )
        if absent := self.not_compared():
            yield f"Not compared: {listed([*absent], _NAMED)}."

    def not_compared(self) -> dict[str, str]:
        """The reason for each point that one of the epochs has, and that is not compared."""
        first, later = self.taken.epochs
        reasons = {}
        for own, other in ((first, later), (later, first)):
            left_out, there = other.record.left_out if other.record else {}, set(other.id)
            for name in (own.id[row] for row in np.flatnonzero(own.known.any(axis=1))):
                if name in self.points:
                    continue
                reasons[name] = f"it is not in {other.name}"
                if name in self.request.exclude:
                    reasons[name] = "it is excluded"
                elif name in left_out:
                    reasons[name] = f"it was left out of {other.name}: {left_out[name]}"
                elif name in there:
                    reasons[name] = "the epochs determine none of its coordinates alike"
        return reasons


def _likeness(name: str) -> str:
    """What is left of a name without case, punctuation and leading zeros."""
    return re.sub(r"(?<!\d)0+(?=\d)", "", re.sub(r"[\W_]", "", name.casefold()))


def _of_epoch(epoch: Epoch) -> Iterator[str]:
    """What its adjustment has to say. That a network is free goes without saying here."""
    record = epoch.record
    if record and record.summary.verdict != SOUND:
        advice = " ".join(record.judgement.advice)
        yield f"{epoch.name}: the verdict of its adjustment is {record.summary.verdict}. {advice}"
    for text in (each for each in epoch.warnings if not _OF_DATUM.search(each)):
        yield text if text.startswith(f"{epoch.name}:") else f"{epoch.name}: {text}"
