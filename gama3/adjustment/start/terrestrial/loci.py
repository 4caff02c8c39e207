"""Loci, the lines and circles on which one observation puts a point, and their intersections.

Each locus gives the ``misfit`` of a position (or an array of them) in tolerances, its ``gradient``,
and the length of the ``sight``. Its ``equation`` is that of the whole line or circle, about an
origin, and ``contains`` tells whether a point of that is on the half that was observed.
"""

from dataclasses import dataclass
from math import sqrt
from typing import Any

from gama3.adjustment.start.terrestrial.tolerances import LEAST, angle_tolerance

_TINY = 1e-100  # keeps a division by zero away

Equation = tuple[float, complex, float]
"""a, b and c of the circle or line a |z|² + Re(b* z) + c = 0."""


def _chord(turn: Any) -> Any:
    """Twice the sine of half the argument of a complex number: the angle, where it is small."""
    size = abs(turn)
    chord = abs(turn - size) / (size + _TINY)
    return chord * (2 * (turn.imag >= 0) - 1)


@dataclass(slots=True)
class Ray:
    """The locus of a bearing, ``unit``, from the known point ``base``."""

    base: complex
    unit: complex
    stdev: float

    def misfit(self, z: Any) -> Any:
        line = z - self.base
        return _chord(line / self.unit) / angle_tolerance(abs(line), self.stdev)

    def sight(self, z: Any) -> Any:
        return abs(z - self.base)

    def gradient(self, z: complex) -> complex:
        line = z - self.base
        return complex(1j / line.conjugate() / angle_tolerance(abs(line), self.stdev))

    def equation(self, origin: complex) -> Equation:
        across = 1j * self.unit
        return 0.0, across, ((origin - self.base) / across).real

    def contains(self, z: complex) -> bool:
        return ((z - self.base) / self.unit).real > 0


@dataclass(slots=True)
class Circle:
    """The locus of a distance from the known point ``base``."""

    base: complex
    radius: float
    tolerance: float

    def misfit(self, z: Any) -> Any:
        return (abs(z - self.base) - self.radius) / self.tolerance

    def sight(self, z: Any) -> Any:
        return abs(z - self.base)

    def gradient(self, z: complex) -> complex:
        line = z - self.base
        return line / (abs(line) * self.tolerance)

    def equation(self, origin: complex) -> Equation:
        centre, size = self.base - origin, 2 * self.radius + LEAST
        return 1 / size, -2 * centre / size, (abs(centre) ** 2 - self.radius**2) / size

    def contains(self, z: complex) -> bool:
        return True


@dataclass(slots=True)
class Arc:
    """The locus of an angle, ``unit``, at the new point from ``base`` to ``other``: a resection."""

    base: complex
    other: complex
    unit: complex
    stdev: float

    def _turn(self, z: Any) -> Any:
        return (self.other - z) * ((self.base - z) * self.unit).conjugate()

    def misfit(self, z: Any) -> Any:
        return _chord(self._turn(z)) / angle_tolerance(self.sight(z), self.stdev)

    def sight(self, z: Any) -> Any:
        back, fore = abs(z - self.base), abs(z - self.other)
        return back * fore / (back + fore + _TINY)

    def gradient(self, z: complex) -> complex:
        turning = (1 / (z - self.other) - 1 / (z - self.base)).conjugate()
        return complex(1j * turning / angle_tolerance(self.sight(z), self.stdev))

    def equation(self, origin: complex) -> Equation:
        back, fore = self.base - origin, self.other - origin
        unit = self.unit / abs(fore - back)
        linear = 1j * (back * unit - fore * unit.conjugate())
        return -unit.imag, -linear, (fore * (back * unit).conjugate()).imag

    def contains(self, z: complex) -> bool:
        return bool(self._turn(z).real > 0)


Locus = Ray | Circle | Arc


def intersections(first: Locus, second: Locus) -> list[complex]:
    """The points on both loci. Circles that miss each other give the point of closest approach."""
    origin = first.base
    (a, b, c), (other_a, normal, offset) = first.equation(origin), second.equation(origin)
    if abs(other_a) > abs(a):
        a, b, c, other_a, normal, offset = other_a, normal, offset, a, b, c
    if other_a:  # the line through the common points
        normal, offset = normal - b * other_a / a, offset - c * other_a / a
    size = abs(normal)
    if size < 1e-9:  # concentric circles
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
        sights = first.sight(z), second.sight(z)
        # Two arcs meet in the target that they share, too.
        if min(sights) > 1e-6 * max(*sights, 1e3) and first.contains(z) and second.contains(z):
            found.append(z)
    return found
