"""Mistakes in the words of a surveyor, with their size and their place in the files."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gama3 import units
from gama3._arrays import norm
from gama3._quantities import length_unit
from gama3.adjustment.fit.diagnosis import OF_CONTROL, Diagnosis, Kind, Mistake, keys_of
from gama3.adjustment.fit.problem import LinearProblem
from gama3.adjustment.mistakes.setups import DIRECTION, DISTANCE, ZENITH
from gama3.errors import counted

_READINGS = {DIRECTION: "directions", ZENITH: "zenith angles", DISTANCE: "distances"}


def relative_error(scale: Mistake) -> float:
    """Observed over true distance, less one. The size of the mistake is a share of the observed."""
    return float(scale.size[DISTANCE] / ((1 - scale.size[DISTANCE]) or math.nan))


def _stretched(error: float) -> str:
    for factor, question in (
        (1 / units.ft, "feet, read as metres"),
        (units.ft, "metres, read as feet"),
    ):
        if abs((1 + error) / factor - 1) < 0.001:
            return f"{1 + error:.4f} times their true length, as if they were {question}"
    size = f"{abs(error) / units.ppm:,.1f} ppm too {'long' if error > 0 else 'short'}"
    return f"{size}. Check their unit, their corrections and any scale factor of a grid"


class Wording:
    """Describes the mistakes of one diagnosis."""

    def __init__(self, problem: LinearProblem, diagnosis: Diagnosis) -> None:
        self._network, self._xyz = problem.network, diagnosis.values.xyz
        self._simple = keys_of(r.added[0] for r in diagnosis.rivals if len(r.added) == 1)
        self._gons = problem.settings.angular == "gons"
        self.length = length_unit(problem.settings.units).text
        """The size of a length, in the unit of the report."""

    def angle(self, degrees: float) -> str:
        """The size of an angle, in the unit of the report."""
        if self._gons:
            return f"{abs(degrees) / units.gon:.4f} gon"
        return f"{abs(degrees):.4f}°" if abs(degrees) >= 0.05 else f'{abs(degrees) * 3600:.1f}"'

    def _is_angle(self, mistake: Mistake) -> bool:
        network = self._network
        return bool(network.tables[network.table_of[mistake.observations[0]]].traits.angular)

    def of_vectors(self, mistake: Mistake) -> bool:
        """Whether it is a mistake in GNSS vectors, and not in sights."""
        return bool(self._network.sizes[mistake.observations[0]] == 3)

    def ends(self, mistake: Mistake) -> list[str]:
        """The names of the points of the first observation."""
        nodes = self._network.nodes[mistake.observations[0]]
        return [self._network.names[point] for point in nodes if point >= 0]

    def metres(self, mistake: Mistake) -> float:
        """The size of a mistake as a length; for an angle, that at the target."""
        nodes = self._network.nodes[mistake.observations[0]]
        station, *targets = self._xyz[nodes[nodes >= 0]]
        # A latitude or a longitude is seen from the centre of the Earth.
        sight = float(norm(targets[max(mistake.roles[0] - 1, 0)] - station if targets else station))
        if mistake.kind == Kind.SCALE:
            return float(abs(mistake.size[DISTANCE]) * sight)
        if mistake.kind in (Kind.SIGHT, Kind.ORIENTATION):
            turn, along = math.hypot(*mistake.size[:2]), mistake.size[DISTANCE]
        elif mistake.kind == Kind.OBSERVATION and self._is_angle(mistake):
            turn, along = mistake.size[0], 0.0
        else:
            return float(norm(mistake.size))
        across = 2 * math.sqrt(sight * abs(sight + along)) * math.sin(math.radians(turn) / 2)
        return math.hypot(along, across)

    def what(self, mistake: Mistake) -> str:
        """What is wrong, and where it stands: ``the instrument height at T (sights.csv:14)``."""
        network, kind, numbers = self._network, mistake.kind, mistake.observations
        name, station = network.names[mistake.point], self.ends(mistake)[0]
        several = len(np.unique(network.nodes[numbers, 0])) > 1
        if kind == Kind.OBSERVATION:
            return f"the {network.locate(numbers[0])}"
        if kind in OF_CONTROL:
            point = f"the fixed point {name}{network.place_of_point(mistake.point)}"
            return "the velocity of " * (kind == Kind.MOTION) + point
        if kind == Kind.SIGHT:
            readings = np.flatnonzero(mistake.axes)
            noun = _READINGS[readings[0]] if len(readings) == 1 else "sight"
            what = f"the {noun} {station} -> {name}"
        elif kind in (Kind.PRISM_CONSTANT, Kind.SCALE):
            own = f"the distances {'to' if mistake.roles[0] else 'from'} {name}"
            which = own if mistake.point >= 0 else counted(len(numbers), "distance")
            what = f"the {'scale' if kind == Kind.SCALE else 'prism constant'} of {which}"
        elif kind == Kind.TARGET_HEIGHT:
            what = f"the target height at {name}" + f", as sighted from {station}" * (not several)
        elif kind == Kind.ORIENTATION:
            what = f"the orientation of the circle at {name}"
        elif kind == Kind.INSTRUMENT_HEIGHT:
            what = f"the instrument height at {name}"
        elif kind == Kind.ANTENNA_HEIGHT and len(numbers) == 1:
            what = f"an antenna height of the {network.describe(numbers[0])}"
        else:
            noun = "antenna height" if kind == Kind.ANTENNA_HEIGHT else "set-up"
            vectors = f" in {counted(len(numbers), 'vector')}" * self.of_vectors(mistake)
            what = f"the {noun} at {name}{vectors}"
        return f"{what} ({network.place(numbers)})"

    def all_of(self, mistakes: Sequence[Mistake]) -> str:
        """``what`` of several mistakes together; none stand for optimistic weights."""
        words = [self.what(each) for each in mistakes[:3]]
        more = f" and {len(mistakes) - 3} more" * (len(mistakes) > 3)
        return " with ".join(words) + more or "chance, with standard deviations that are too small"

    def sentence(self, mistake: Mistake) -> str:
        """What is wrong and by how much, and what to check."""
        kind, size, what = mistake.kind, mistake.size, self.what(mistake)
        what, metres = what[0].upper() + what[1:], self.length(self.metres(mistake))
        plural = kind == Kind.SIGHT and mistake.axes.sum() == 1
        if mistake.reversed:
            return f"{what} fits when it is reversed: its ends seem to be swapped."
        if mistake.names:
            booked, meant = (self._network.names[point] for point in mistake.names)
            verb = "fit" if plural else "fits"
            return f"{what} {verb} {meant}, which lies {metres} from {booked}. Check the name."
        epochs = self._network.epochs
        if kind == Kind.CONTROL:
            when = f" at {epochs.epoch + epochs.given_at[mistake.point]:.2f}" if epochs else ""
            return (
                f"{what} is {metres} off{when}. By the observations and the other control, it lies "
                f"{self._offset(mistake)} from its given coordinates. Check those."
            )
        if kind == Kind.MOTION and epochs:
            rate = self._offset(replace(mistake, size=size / epochs.farthest(mistake.point)))
            return (
                f"{what} is wrong. By the observations and the other control, it moves {rate} a "
                "year more than it is held to. Give it that velocity, or set it free."
            )
        if kind == Kind.SET_UP:
            where = self._offset(mistake)
            return f"{what} stood {metres} off the mark: {where}. Check its centring and its name."
        if kind == Kind.ANTENNA_HEIGHT and len(mistake.observations) == 1:
            return f"{what} is {metres} off: it is right in plan. Check the heights at both ends."
        if kind.displaces:  # it stood higher than booked
            return f"{what} is booked {metres} too {'low' if size[2] > 0 else 'high'}."
        if kind == Kind.ORIENTATION:
            return (
                f"{what} differs by {self.angle(size[0])} from that of the other directions of "
                "their set. If the instrument was set up anew, give them a set of their own."
            )
        remedy = " --estimate {} allows for it." * (mistake.point < 0)
        if kind == Kind.SCALE:
            stretched = _stretched(relative_error(mistake))
            return f"{what} is wrong: they are {stretched}.{remedy.format('scale')}"
        if kind == Kind.PRISM_CONSTANT:
            way = "long" if size[2] > 0 else "short"
            return f"{what} is wrong: all are {metres} too {way}.{remedy.format('constant')}"
        if kind == Kind.SIGHT and not plural:
            return f"{what} misses its target by {metres} in all readings. Check what was sighted."
        if self._is_angle(mistake):
            metres = f"{self.angle(size[mistake.axes][0])}, or {metres} at the target"
        if plural:
            return f"{what} are all off by {metres}. Check what was sighted."
        verb = "are" if " coordinates " in what[:24] else "is"
        if len(size[mistake.axes]) == 1 and not self._is_angle(mistake):
            return f"{what} {verb} {metres} too {'large' if size[0] > 0 else 'small'}."
        return f"{what} {verb} off by {metres}."

    def _offset(self, mistake: Mistake) -> str:
        ways = ("north", "south"), ("east", "west"), ("up", "down")
        parts = zip(mistake.size.tolist(), ways, mistake.axes, strict=True)
        return ", ".join(f"{self.length(size)} {way[size < 0]}" for size, way, own in parts if own)

    def rivals(self, mistakes: Sequence[Mistake]) -> str:
        """A sentence on the explanations that fit as well as some mistakes, if there are any."""
        own = {self.what(each) for each in mistakes}
        found = [rival.added for each in mistakes for rival in each.rivals]
        # Those that only combine a simple rival with something else say nothing new.
        found = [each for each in found if len(each) < 2 or not keys_of(each) & self._simple]
        found.sort(key=lambda each: (len(each), all(m.kind not in OF_CONTROL for m in each)))
        words = dict.fromkeys(map(self.all_of, found))
        others = [each for each in words if each not in own]
        if not others:
            return ""
        more = f"; or {len(others) - 3:,} more" * (len(others) > 3)
        return f" This cannot be told apart from {'; or '.join(others[:3])}{more}."
