"""The curves on which one observation puts a point, and where they meet.

A misfit is counted in slacks: up to one it may come of noise, here or in the points built on.
``misfit`` takes a number or an array of them.
"""

from dataclasses import dataclass
from math import sqrt
from typing import Any

RELATIVE_SLACK = 3e-4
LEAST_SLACK = 0.003  # metres
_TINY = 1e-100

Equation = tuple[float, complex, float]
"""a, b and c of the circle or line a |z|² + Re(b* z) + c = 0."""


def slack_of(length: float, stdev: float) -> float:
    """Metres by which a length, or the end of a sight, may be off without a blunder."""
    return 3 * stdev + RELATIVE_SLACK * length + LEAST_SLACK


def angular_slack(length: Any, stdev: float) -> Any:
    """The same in radians."""
    return 3 * stdev + RELATIVE_SLACK + LEAST_SLACK / (length + 0.3)


def swing(turn: Any) -> Any:
    """Twice the sine of half the argument: the angle, where it is small."""
    size = abs(turn)
    chord = abs(turn - size) / (size + _TINY)
    return chord * (2 * (turn.imag >= 0) - 1)


@dataclass(slots=True)
class Ray:
    """A bearing from a known point."""

    anchor: complex
    unit: complex
    stdev: float

    def misfit(self, z: Any) -> Any:
        line = z - self.anchor
        return swing(line / self.unit) / angular_slack(abs(line), self.stdev)

    def reach(self, z: Any) -> Any:
        return abs(z - self.anchor)

    def gradient(self, z: complex) -> complex:
        line = z - self.anchor
        return complex(1j / line.conjugate() / angular_slack(abs(line), self.stdev))

    def equation(self, origin: complex) -> Equation:
        across = 1j * self.unit
        return 0.0, across, ((origin - self.anchor) / across).real

    def holds(self, z: complex) -> bool:
        return ((z - self.anchor) / self.unit).real > 0


@dataclass(slots=True)
class Circle:
    """A distance from a known point."""

    anchor: complex
    radius: float
    slack: float

    def misfit(self, z: Any) -> Any:
        return (abs(z - self.anchor) - self.radius) / self.slack

    def reach(self, z: Any) -> Any:
        return abs(z - self.anchor)

    def gradient(self, z: complex) -> complex:
        line = z - self.anchor
        return line / (abs(line) * self.slack)

    def equation(self, origin: complex) -> Equation:
        centre, size = self.anchor - origin, 2 * self.radius + LEAST_SLACK
        return 1 / size, -2 * centre / size, (abs(centre) ** 2 - self.radius**2) / size

    def holds(self, z: complex) -> bool:
        return True


@dataclass(slots=True)
class Arc:
    """An angle at the point, from ``anchor`` to another known point."""

    anchor: complex
    other: complex
    unit: complex
    stdev: float

    def _turn(self, z: Any) -> Any:
        return (self.other - z) * ((self.anchor - z) * self.unit).conjugate()

    def misfit(self, z: Any) -> Any:
        return swing(self._turn(z)) / angular_slack(self.reach(z), self.stdev)

    def reach(self, z: Any) -> Any:
        back, fore = abs(z - self.anchor), abs(z - self.other)
        return back * fore / (back + fore + _TINY)

    def gradient(self, z: complex) -> complex:
        turning = (1 / (z - self.other) - 1 / (z - self.anchor)).conjugate()
        return complex(1j * turning / angular_slack(self.reach(z), self.stdev))

    def equation(self, origin: complex) -> Equation:
        back, fore = self.anchor - origin, self.other - origin
        unit = self.unit / abs(fore - back)
        linear = 1j * (back * unit - fore * unit.conjugate())
        return -unit.imag, -linear, (fore * (back * unit).conjugate()).imag

    def holds(self, z: complex) -> bool:
        return bool(self._turn(z).real > 0)


Locus = Ray | Circle | Arc


def meet(first: Locus, second: Locus) -> list[complex]:
    """The points on both. Circles that miss each other give the point where they come closest."""
    origin = first.anchor
    (a, b, c), (other_a, normal, offset) = first.equation(origin), second.equation(origin)
    if abs(other_a) > abs(a):
        a, b, c, other_a, normal, offset = other_a, normal, offset, a, b, c
    if other_a:  # the line through the common points
        normal, offset = normal - b * other_a / a, offset - c * other_a / a
    size = abs(normal)
    if size < 1e-9:
        return []
    foot, along = -offset * normal / size**2, 1j * normal / size
    half = (b / along).real / 2
    constant = a * abs(foot) ** 2 + (b.conjugate() * foot).real + c
    square = half * half - a * constant
    if square <= 0:
        steps = [-half / a] if abs(a) > 1e-12 else []
    else:
        far = -half - sqrt(square) if half > 0 else sqrt(square) - half
        steps = [constant / far] if abs(far) > 1e-7 else []
        steps += [far / a] if abs(a) > 1e-12 else []
    found = []
    for step in steps:
        z = origin + foot + step * along
        reaches = first.reach(z), second.reach(z)
        # Two arcs meet in the target that they share, too.
        if min(reaches) > 1e-6 * max(*reaches, 1e3) and first.holds(z) and second.holds(z):
            found.append(z)
    return found
