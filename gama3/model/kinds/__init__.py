"""Every kind of observation. A new kind is a class in ``lengths`` or ``angles``, and an entry here.

``Traits`` says what a kind can state of itself, and ``Sights`` what it computes its values from.
"""

# ruff: noqa: F403, F405  (so that a kind is named once only)
from gama3.model.kinds.angles import *
from gama3.model.kinds.lengths import *
from gama3.model.observation import Observation

# Tables are kept in this order, so a new kind goes last to leave the results as they are.
KINDS: tuple[type[Observation], ...] = (
    Vector, Coordinates, PlaneCoordinates, Height, HeightDifference, SlopeDistance, Distance,
    Direction, Angle, Azimuth, ZenithAngle, Latitude, Longitude, PlaneVector,
)  # fmt: skip
