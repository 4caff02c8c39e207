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
    "SlopeDistance", "Vector", "ZenithAngle",
]  # fmt: skip

KINDS: tuple[type[Observation], ...] = (
    Vector, Coordinates, PlaneCoordinates, Height, HeightDifference, SlopeDistance, Distance,
    Direction, Angle, Azimuth, ZenithAngle, Latitude, Longitude, PlaneVector,
)  # fmt: skip
