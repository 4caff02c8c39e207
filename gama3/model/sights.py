"""What a kind of observation is given to compute from, and what it hands back."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gama3._arrays import Bools, Floats, Ints, apply, dot
from gama3.geodesy.frames import angle_sense
from gama3.geodesy.horizon import Horizon
from gama3.geodesy.places import Places


@dataclass
class Linearized:
    """Computed values, in metres or degrees, and their derivatives by each point's coordinates.

    For a kind of one value the shapes are (rows,) and (rows, 3); else (rows, size) and
    (rows, size, 3).
    """

    value: Floats
    by_point: tuple[Floats, ...]


class Sights:
    """The geometry of all rows of one table. Role 0 is the station, the others are targets.

    ``moved``, (rows, roles, 3), is how far the marks were from their ``places`` at the time.
    """

    def __init__(
        self,
        places: Places,
        points: Ints,
        dh: Floats,
        reference: str,
        has_height: Bools | None = None,
        moved: Floats | None = None,
    ) -> None:
        self.places = places
        self.points = points
        self.dh = dh
        self.reference = reference
        self.sense = angle_sense(places.frame)
        self._has_height, self._moved = has_height, moved
        self._lifted: set[int] = set()

    def __len__(self) -> int:
        return len(self.points)

    def mark(self, role: int) -> Floats:
        """The coordinates of the marks that have this role."""
        xyz = self.places.xyz[self.points[:, role]]
        return xyz if self._moved is None else xyz + self._moved[:, role]

    def _horizon(self, of_places: Horizon, role: int) -> Horizon:
        horizon = of_places.take(self.points[:, role])
        return horizon if self._moved is None else horizon.moved(self._moved[:, role])

    def _raised(self, role: int) -> Floats | float:
        if not self.dh[:, role].any():
            return 0.0
        self._lifted.add(role)
        return self.dh[:, role, None] * self.places.plumb.up[self.points[:, role]]

    def line_to(self, role: int) -> Floats:
        """The vectors from instrument to target, each at its height above its mark."""
        line = self.places.xyz[self.points[:, role]] - self.places.xyz[self.points[:, 0]]
        if self._moved is not None:
            line += self._moved[:, role] - self._moved[:, 0]
        return line + (self._raised(role) - self._raised(0))

    @cached_property
    def line(self) -> Floats:
        """The vectors from the instrument to the first target."""
        return self.line_to(1)

    def height(self, role: int) -> Floats:
        """Heights of the marks above the surface that ``reference`` names."""
        points = self.points[:, role]
        above_ellipsoid = self.places.height[points]
        if self._moved is not None:
            above_ellipsoid += dot(self.places.normal.up[points], self._moved[:, role])
        if self.reference == "geoid":
            return above_ellipsoid - self.places.geoid[points]
        return above_ellipsoid

    def normal(self, role: int) -> Horizon:
        """The horizons of the ellipsoid, or of the plane."""
        return self._horizon(self.places.normal, role)

    def plumb(self) -> Horizon:
        """The horizons of the plumb lines at the stations."""
        return self._horizon(self.places.plumb, 0)

    def circle(self) -> Horizon:
        """The horizons of levelled theodolites at the stations."""
        circle = self._horizon(self.places.circle, 0)
        if self._has_height is not None and self.places.circle is not self.places.plumb:
            # A sight of unknown slope cannot be reduced for a tilt.
            level = ~self._has_height[self.points].all(axis=1)
            plumb = self.plumb()
            circle.axes[level], circle.turn[level] = plumb.axes[level], plumb.turn[level]
        return circle

    def bearing(self, horizon: Horizon, role: int = 1) -> Linearized:
        """The angle from north to a target, in the sense of the frame's angles."""
        sight = apply(horizon.axes, self.line_to(role))
        north, east = sight[:, 0], sight[:, 1]
        scale = self.sense * np.degrees(1) / (north * north + east * east)
        by_sight = np.column_stack([-east * scale, north * scale, np.zeros(len(sight))])
        value = self.sense * np.degrees(np.arctan2(east, north))
        return Linearized(value, horizon.by_ends(sight, by_sight))

    def by_marks(self, by_point: Floats, role: int) -> Floats:
        """The derivatives by the marks, from those by the instruments or targets above them."""
        if role not in self._lifted:
            return by_point
        tilting = self.places.plumb.take(self.points[:, role]).up_by_point
        return by_point + self.dh[:, role, None, None] * (by_point @ tilting)
