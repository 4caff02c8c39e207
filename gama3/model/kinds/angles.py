"""The kinds of observation that are measured in degrees."""

from typing import Unpack

import numpy as np

from gama3._arrays import apply, norm
from gama3.geodesy.frames import Geocentric
from gama3.geodesy.horizon import Horizon
from gama3.model.kinds.lengths import AtPoint, Sighting
from gama3.model.observation import HORIZONTAL, Observation, Options, fill
from gama3.model.sights import Linearized, Sights

_DEGREES = 180 / np.pi
_VERTICALS = ("normal", "plumb")


def _referred(sights: Sights) -> Horizon:
    """The horizons at the stations: astronomic or geodetic, as the ``reference`` says."""
    return sights.plumb() if sights.reference == "plumb" else sights.normal(0)


class Direction(Observation, curved=True, angular=True, oriented=True, needs=HORIZONTAL):
    """A reading of the horizontal circle, in degrees.

    Directions from one station with the same ``set`` share an unknown orientation. Those with
    none form one set for each ``Cluster``, and one for all that stand in no cluster. Give the
    reading as it was booked, in either face. ``face``, 1 or 2, is needed only where no zenith
    angle to the same target shows it.
    """

    kind = "direction"

    def __init__(
        self,
        station: str,
        target: str,
        value: float | None = None,
        *,
        set: str | None = None,
        face: int | None = None,
        from_dh: float = 0.0,
        to_dh: float = 0.0,
        **options: Unpack[Options],
    ) -> None:
        fill(self, (station, target), value, (from_dh, to_dh), set, face, **options)

    @staticmethod
    def _linearize(sights: Sights) -> Linearized:
        return sights.bearing(sights.circle())


class Angle(Observation, curved=True, roles=3, angular=True, needs=HORIZONTAL):
    """The horizontal angle at a station, from the backsight to the foresight, in degrees."""

    kind = "angle"

    def __init__(
        self,
        station: str,
        backsight: str,
        foresight: str,
        value: float | None = None,
        *,
        from_dh: float = 0.0,
        bs_dh: float = 0.0,
        fs_dh: float = 0.0,
        **options: Unpack[Options],
    ) -> None:
        fill(self, (station, backsight, foresight), value, (from_dh, bs_dh, fs_dh), **options)

    @staticmethod
    def _linearize(sights: Sights) -> Linearized:
        circle = sights.circle()
        back, fore = sights.bearing(circle, 1), sights.bearing(circle, 2)
        by_point = (fore.by_point[0] - back.by_point[0], -back.by_point[1], fore.by_point[1])
        return Linearized(fore.value - back.value, by_point)


class Azimuth(Sighting, curved=True, angular=True, needs=HORIZONTAL, references=_VERTICALS):
    """The angle from north, in degrees: geodetic, or astronomic with ``reference="plumb"``."""

    kind = "azimuth"

    @staticmethod
    def _linearize(sights: Sights) -> Linearized:
        return sights.bearing(_referred(sights))


class ZenithAngle(Sighting, curved=True, angular=True):
    """The angle from the plumb line down to the target, in degrees. Above 180 is face II."""

    kind = "zenith_angle"

    @staticmethod
    def _linearize(sights: Sights) -> Linearized:
        circle = sights.circle()
        sight = apply(circle.axes, sights.line)
        level, up, slope = norm(sight[:, :2]), sight[:, 2], norm(sight)
        outward = sight[:, :2] / np.maximum(level, 1e-300)[:, None]
        by_sight = np.column_stack([outward * up[:, None], -level]) / (slope * slope)[:, None]
        # A ray of curvature k / R leaves the instrument k s / 2R above its chord.
        lift = sights.places.bending[sights.points[:, 0]] / 2
        by_sight -= (lift / slope)[:, None] * sight
        value = np.arctan2(level, up) - lift * slope
        return Linearized(value * _DEGREES, circle.by_ends(sight, by_sight * _DEGREES))


class Latitude(AtPoint, angular=True, needs=HORIZONTAL, references=_VERTICALS, frame=Geocentric):
    """Observed latitude, in degrees: geodetic, or astronomic with ``reference="plumb"``."""

    kind = "latitude"

    @staticmethod
    def _linearize(sights: Sights) -> Linearized:
        horizon = _referred(sights)
        return Linearized(horizon.latitude, (horizon.turn[:, 0] * _DEGREES,))


class Longitude(AtPoint, angular=True, needs=HORIZONTAL, references=_VERTICALS, frame=Geocentric):
    """Observed longitude, in degrees: geodetic, or astronomic with ``reference="plumb"``."""

    kind = "longitude"

    @staticmethod
    def _linearize(sights: Sights) -> Linearized:
        horizon = _referred(sights)
        angle = np.radians(horizon.latitude)[:, None]
        gradient = np.cos(angle) * horizon.turn[:, 1] + np.sin(angle) * horizon.turn[:, 2]
        return Linearized(horizon.longitude, (gradient * _DEGREES,))
