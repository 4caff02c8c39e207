"""The kinds of observation that are measured in metres."""

from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from gama3._arrays import Floats, apply, norm, transposed
from gama3.geodesy.frames import Local
from gama3.model.columns import label
from gama3.model.observation import HORIZONTAL, VERTICAL, Observation, Options, fill
from gama3.model.sights import Linearized, Sights

_SURFACES = ("geoid", "ellipsoid")
_LEVELS = ("horizon", "ellipsoid", "geoid", "chord")


class Sighting(Observation):
    """A sight from ``from_dh`` metres above one mark to ``to_dh`` metres above another."""

    def __init__(
        self,
        station: str,
        target: str,
        value: ArrayLike | None = None,
        *,
        from_dh: float = 0.0,
        to_dh: float = 0.0,
        **options: Unpack[Options],
    ) -> None:
        fill(self, (station, target), value, (from_dh, to_dh), **options)


class AtPoint(Observation, roles=1):
    """An observation of one point alone, such as its height."""

    def __init__(
        self, point: str, value: ArrayLike | None = None, **options: Unpack[Options]
    ) -> None:
        fill(self, (point,), value, **options)


def _identity(sights: Sights, rows: int = 3) -> Floats:
    return np.broadcast_to(np.eye(3)[:rows], (len(sights), rows, 3))


class Vector(Sighting, size=3):
    """The differences of the three coordinates, target minus station, in metres.

    Vectors with the same ``session`` share the set-up of the antenna at each mark, and so any
    mistake in it. The label changes no weight.

    >>> Vector("A", "B", (12.3, 45.6, 7.8), stdev=0.005, to_dh=1.8, session="069a")
    """

    kind = "vector"

    def __init__(
        self,
        station: str,
        target: str,
        value: ArrayLike | None = None,
        *,
        from_dh: float = 0.0,
        to_dh: float = 0.0,
        session: str | None = None,
        **options: Unpack[Options],
    ) -> None:
        fill(self, (station, target), value, (from_dh, to_dh), label(session) or None, **options)

    @property
    def session(self) -> str | None:
        """The label of the session, if one is known."""
        return self.set

    @staticmethod
    def _linearize(sights: Sights) -> Linearized:
        return Linearized(sights.line, (-_identity(sights), _identity(sights)))


class PlaneVector(Sighting, size=2, needs=HORIZONTAL, frame=Local):
    """The differences of x and y in a local frame, target minus station, in metres."""

    kind = "plane_vector"

    @staticmethod
    def _linearize(sights: Sights) -> Linearized:
        return Linearized(sights.line[:, :2], (-_identity(sights, 2), _identity(sights, 2)))


class Coordinates(AtPoint, size=3):
    """Observed x, y and z of a point, in metres: weighted control."""

    kind = "coordinates"

    @staticmethod
    def _linearize(sights: Sights) -> Linearized:
        return Linearized(sights.mark(0), (_identity(sights),))


class PlaneCoordinates(AtPoint, size=2, needs=HORIZONTAL, frame=Local):
    """Observed x and y in a local frame, in metres. See also ``Latitude`` and ``Longitude``."""

    kind = "plane_coordinates"

    @staticmethod
    def _linearize(sights: Sights) -> Linearized:
        return Linearized(sights.mark(0)[:, :2], (_identity(sights, 2),))


class Height(AtPoint, needs=VERTICAL, references=_SURFACES):
    """Metres above the geoid, or with ``reference="ellipsoid"`` above that. Locally it is z."""

    kind = "height"

    @staticmethod
    def _linearize(sights: Sights) -> Linearized:
        return Linearized(sights.height(0), (sights.normal(0).up,))


class HeightDifference(Observation, needs=VERTICAL, references=_SURFACES):
    """The height of the target's mark minus the station's, in metres, referred as ``Height``.

    ``length`` is that of the levelled line in metres, by which an ``Instrument`` weights it.
    """

    kind = "height_difference"

    def __init__(
        self,
        station: str,
        target: str,
        value: float | None = None,
        *,
        length: float | None = None,
        **options: Unpack[Options],
    ) -> None:
        fill(self, (station, target), value, length=length, **options)

    @staticmethod
    def _linearize(sights: Sights) -> Linearized:
        by_point = (-sights.normal(0).up, sights.normal(1).up)
        return Linearized(sights.height(1) - sights.height(0), by_point)


class SlopeDistance(Sighting, curved=True):
    """Straight line from instrument to target, in metres."""

    kind = "slope_distance"

    @staticmethod
    def _linearize(sights: Sights) -> Linearized:
        length = norm(sights.line)
        along = sights.line / length[:, None]
        return Linearized(value=length, by_point=(-along, along))


class Distance(Sighting, curved=True, needs=HORIZONTAL, references=_LEVELS):
    """Horizontal distance, in metres.

    By default it lies in the horizon of the instrument. ``reference="ellipsoid"`` is the arc on
    the ellipsoid, ``"geoid"`` the arc at sea level, and ``"chord"`` the straight line between the
    foot points on the ellipsoid. In a local frame all four are the same.
    """

    kind = "distance"

    @staticmethod
    def _linearize(sights: Sights) -> Linearized:
        if sights.reference != "horizon":
            return _between_foot_points(sights)
        horizon = sights.plumb()
        sight = apply(horizon.axes, sights.line)
        level = sight * np.array([1, 1, 0])
        length = norm(level)
        return Linearized(length, horizon.by_ends(sight, level / length[:, None]))


def _between_foot_points(sights: Sights) -> Linearized:
    normals, heights = (sights.normal(0), sights.normal(1)), (sights.height(0), sights.height(1))
    lifts = [height[:, None] * normal.up for height, normal in zip(heights, normals, strict=True)]
    line = (sights.mark(1) - sights.mark(0)) - (lifts[1] - lifts[0])
    chord = norm(line)
    along = line / chord[:, None]
    # The arc is the chord times asin(s) / s, where 2 s is the distance between the unit normals.
    apart = (normals[1].up - normals[0].up) * (sights.reference != "chord")
    sine = np.clip(norm(apart) / 2, 1e-30, 1 - 1e-12)
    stretch = np.arcsin(sine) / sine
    growth = np.where(sine < 1e-3, 1 / 3, (1 / np.sqrt(1 - sine**2) - stretch) / sine**2) / 4
    by_point = []
    for sign, normal, height in zip((-1, 1), normals, heights, strict=True):
        level = apply(transposed(normal.axes[:, :2]), apply(normal.axes[:, :2], along))
        by_up = (chord * growth)[:, None] * apart - (stretch * height)[:, None] * along
        turning = apply(transposed(normal.up_by_point), by_up)
        by_point.append(sign * (stretch[:, None] * level + turning))
    return Linearized(chord * stretch, tuple(by_point))
