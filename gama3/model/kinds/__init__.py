"""Every kind of observation. A new kind is one class, and one entry here."""

from gama3.model.kinds.angles import Angle, Azimuth, Direction, Latitude, Longitude, ZenithAngle
from gama3.model.kinds.lengths import (
    Coordinates,
    Distance,
    Height,
    HeightDifference,
    PlaneCoordinates,
    PlaneVector,
    SlopeDistance,
    Vector,
)
from gama3.model.observation import Observation

__all__ = [
    "KINDS", "Angle", "Azimuth", "Coordinates", "Direction", "Distance", "Height",
    "HeightDifference", "Latitude", "Longitude", "PlaneCoordinates", "PlaneVector",
    "SlopeDistance", "Vector", "ZenithAngle", "is_curved",
]  # fmt: skip

KINDS: tuple[type[Observation], ...] = (
    Vector, Coordinates, PlaneCoordinates, Height, HeightDifference, SlopeDistance, Distance,
    Direction, Angle, Azimuth, ZenithAngle, Latitude, Longitude, PlaneVector,
)  # fmt: skip


def is_curved(kind: type[Observation]) -> bool:
    """Whether the kind is an angle or a distance along a sight, and so far from linear."""
    return kind._roles > 1 and (kind._angular or kind in (Distance, SlopeDistance))
