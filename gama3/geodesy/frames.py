"""The two frames. Each says where points are, which way is up there, and how high they lie."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from gama3._arrays import Bools, Floats, apply, norm, transposed
from gama3.errors import InputError
from gama3.geodesy import catalogue
from gama3.geodesy.ellipsoid import Ellipsoid
from gama3.geodesy.horizon import Horizon, constant_horizon, curved_horizon, parallel_radius

if TYPE_CHECKING:
    from gama3.geodesy.geoid import Geoid

AXES = ("ne", "sw", "es", "wn", "en", "nw", "se", "ws")
_COMPASS = {"n": (1, 0, 0), "s": (-1, 0, 0), "e": (0, 1, 0), "w": (0, -1, 0), "u": (0, 0, 1)}

Gravity = Callable[[Floats], Floats]
"""From rows of latitude, longitude and height to rows of geoid height, xi, eta and dl."""


class Places(ABC):
    """What a frame knows of points at given coordinates. Each part is computed when first used."""

    def __init__(self, frame: "Frame", xyz: Floats) -> None:
        self.frame = frame
        self.xyz = xyz

    @property
    @abstractmethod
    def geodetic(self) -> Floats:
        """Two coordinates of position, which do not change along the normal, and the height."""

    @property
    def height(self) -> Floats:
        """Metres above the ellipsoid, or z."""
        return self.geodetic[:, 2]

    @property
    @abstractmethod
    def geoid(self) -> Floats:
        """The height of the geoid, in metres."""

    @property
    @abstractmethod
    def normal(self) -> Horizon:
        """The horizon of the coordinates: statuses, heights and ellipses refer to it."""

    @property
    @abstractmethod
    def plumb(self) -> Horizon:
        """The horizon along whose vertical instruments and targets are set up."""

    @property
    @abstractmethod
    def circle(self) -> Horizon:
        """The horizon of a levelled theodolite."""

    @property
    @abstractmethod
    def bending(self) -> Floats:
        """The curvature of a ray of light, in radians a metre."""


class Frame(ABC):
    """The space in which a network lies."""

    _name: ClassVar[str]

    @property
    @abstractmethod
    def _sense(self) -> int:
        """1 if angles run clockwise, else -1."""

    @abstractmethod
    def _places(self, xyz: Floats, gravity: Gravity | None, placed: Bools | None) -> Places:
        """The points at those coordinates. ``placed`` marks those whose position is real."""

    @abstractmethod
    def _cartesian(self, geodetic: Floats) -> Floats:
        """The reverse of ``Places.geodetic``."""


def places(
    frame: Frame, xyz: Floats, gravity: Gravity | None = None, placed: Bools | None = None
) -> Places:
    """The points at those coordinates. ``placed`` marks those whose position is real."""
    return frame._places(xyz, gravity, placed)


def cartesian(frame: Frame, geodetic: Floats) -> Floats:
    """Coordinates of the frame from rows like those of ``Places.geodetic``."""
    return frame._cartesian(geodetic)


@dataclass(frozen=True, init=False)
class Geocentric(Frame):
    """Geocentric X, Y and Z, with heights and horizons from an ellipsoid.

    ``datum`` names the reference frame, such as ``"GDA2020"`` or ``"EPSG:7789"``, and ``epoch``
    is a decimal year. ``geoid`` comes from ``gama3.read_geoid``. ``refraction`` is the
    coefficient k for zenith angles, about 0.13 by day.

    >>> Geocentric("grs80").ellipsoid.a
    6378137.0
    """

    ellipsoid: Ellipsoid
    datum: str | None
    epoch: float | None
    geoid: "Geoid | None"
    refraction: float

    _name: ClassVar[str] = "geocentric"

    def __init__(
        self,
        ellipsoid: str | Ellipsoid = "wgs84",
        *,
        datum: str | None = None,
        epoch: float | None = None,
        geoid: "Geoid | None" = None,
        refraction: float = 0.0,
    ) -> None:
        if not abs(refraction) < 100:
            raise InputError(f"{refraction} is no refraction coefficient", hint="0.13 is usual.")
        if geoid is not None and not hasattr(geoid, "at"):
            raise InputError("this is not a geoid", hint="Write geoid=gama3.read_geoid(path).")
        values = (catalogue.ellipsoid(ellipsoid), datum, epoch, geoid, float(refraction))
        for name, value in zip(self.__match_args__, values, strict=True):
            object.__setattr__(self, name, value)

    @property
    def _sense(self) -> int:
        return 1

    def _places(self, xyz: Floats, gravity: Gravity | None, placed: Bools | None) -> Places:
        return _OnEllipsoid(self, xyz, gravity)

    def _cartesian(self, geodetic: Floats) -> Floats:
        return np.column_stack(self.ellipsoid.blh_to_xyz(*geodetic.T))


@dataclass(frozen=True)
class Local(Frame):
    """Plane x and y with a height z.

    ``axes`` says where x and y point: ``"ne"`` is x north and y east, ``"sw"`` x south and y
    west. ``angles`` is ``"clockwise"`` or ``"counterclockwise"``. With a ``latitude`` in degrees,
    the verticals of directions and zenith angles converge about the centre of the network, as
    they do there on the ``ellipsoid``.
    """

    axes: str = "ne"
    angles: str = "clockwise"
    latitude: float | None = None
    ellipsoid: str | Ellipsoid = "wgs84"

    _name: ClassVar[str] = "local"

    def __post_init__(self) -> None:
        if self.axes not in AXES:
            raise InputError(f"axes cannot be {self.axes!r}", hint=f"Use one of {', '.join(AXES)}.")
        if self.angles not in ("clockwise", "counterclockwise"):
            raise InputError(
                f"angles cannot be {self.angles!r}", hint='Use "clockwise" or "counterclockwise".'
            )
        if self.latitude is not None and not abs(self.latitude) <= 90:
            raise InputError(f"a latitude of {self.latitude} degrees lies beyond the pole")
        object.__setattr__(self, "ellipsoid", catalogue.ellipsoid(self.ellipsoid))

    @property
    def _sense(self) -> int:
        return 1 if self.angles == "clockwise" else -1

    @property
    def _rotation(self) -> Floats:
        """Rows of north, east and up in x, y and z."""
        return np.array([_COMPASS[letter] for letter in self.axes + "u"], float).T

    def _places(self, xyz: Floats, gravity: Gravity | None, placed: Bools | None) -> Places:
        return _OnPlane(self, xyz, placed)

    def _cartesian(self, geodetic: Floats) -> Floats:
        return geodetic @ self._rotation


class _OnEllipsoid(Places):
    frame: Geocentric

    def __init__(self, frame: Geocentric, xyz: Floats, gravity: Gravity | None) -> None:
        super().__init__(frame, xyz)
        self._gravity = gravity

    @cached_property
    def geodetic(self) -> Floats:
        return np.column_stack(self.frame.ellipsoid.xyz_to_blh(*self.xyz.T))

    @cached_property
    def _field(self) -> Floats:
        return self._gravity(self.geodetic) if self._gravity else np.zeros((len(self.xyz), 4))

    @property
    def geoid(self) -> Floats:
        return self._field[:, 0]

    @cached_property
    def _gradients(self) -> tuple[Floats, Floats]:
        """Those of latitude and of longitude, in radians a metre."""
        latitude, longitude, height = self.geodetic.T
        b, lam = np.radians(latitude), np.radians(longitude)
        north = np.column_stack([-np.sin(b) * np.cos(lam), -np.sin(b) * np.sin(lam), np.cos(b)])
        east = np.column_stack([-np.sin(lam), np.cos(lam), np.zeros_like(lam)])
        ellipsoid = self.frame.ellipsoid
        meridian = np.maximum(ellipsoid.meridian_radius(latitude) + height, 1.0)
        across = np.maximum(ellipsoid.prime_vertical_radius(latitude) + height, 1.0)
        return north / meridian[:, None], east / parallel_radius(across, latitude)[:, None]

    @cached_property
    def normal(self) -> Horizon:
        return curved_horizon(self.geodetic[:, 0], self.geodetic[:, 1], *self._gradients)

    @cached_property
    def plumb(self) -> Horizon:
        _, xi, eta, dl = self._field.T
        if not self._field[:, 1:].any():
            return self.normal
        latitude = self.geodetic[:, 0] + xi
        # eta = dl cos B, in a form that holds near a pole too
        angle, aside = np.radians(latitude), np.radians(eta)
        longitude = self.geodetic[:, 1] + dl + np.degrees(np.arctan2(aside, np.cos(angle)))
        tilted = np.degrees(np.arctan2(np.sin(angle), np.hypot(np.cos(angle), aside)))
        return curved_horizon(np.where(eta == 0, latitude, tilted), longitude, *self._gradients)

    @property
    def circle(self) -> Horizon:
        return self.plumb

    @cached_property
    def bending(self) -> Floats:
        radius: Floats = self.frame.ellipsoid.mean_radius(self.geodetic[:, 0])
        return self.frame.refraction / radius


class _OnPlane(Places):
    frame: Local

    def __init__(self, frame: Local, xyz: Floats, placed: Bools | None) -> None:
        super().__init__(frame, xyz)
        self._placed = slice(None) if placed is None or not placed.any() else placed

    @cached_property
    def geodetic(self) -> Floats:
        return self.xyz @ self.frame._rotation.T

    @property
    def geoid(self) -> Floats:
        return np.zeros(len(self.xyz))

    @cached_property
    def normal(self) -> Horizon:
        return constant_horizon(self.frame._rotation, len(self.xyz))

    @property
    def plumb(self) -> Horizon:
        return self.normal

    @cached_property
    def circle(self) -> Horizon:
        flat = self.normal
        if self.frame.latitude is None:
            return flat
        radius = catalogue.ellipsoid(self.frame.ellipsoid).mean_radius(self.frame.latitude)
        plan = self.geodetic[:, :2]
        lean = (plan - plan[self._placed].mean(axis=0)) / radius
        up = np.column_stack([lean, np.ones(len(lean))])
        length = norm(up)[:, None]
        up /= length
        # The least rotation that takes the z axis to the vertical.
        half = up + np.array([0, 0, 1.0])
        level = np.eye(3)[:2] - (up[:, :2] / half[:, 2:])[:, :, None] * half[:, None, :]
        tilt = level * np.array([1, 1, 0]) / (radius * length[:, :, None])
        twist = apply(transposed(tilt), np.column_stack([-up[:, 1], up[:, 0]]) / half[:, 2:])
        axes = np.concatenate([level, up[:, None]], axis=1) @ self.frame._rotation
        turn = np.concatenate([tilt, twist[:, None]], axis=1) @ self.frame._rotation
        return Horizon(axes, turn, flat.latitude, flat.longitude)

    @property
    def bending(self) -> Floats:
        return np.zeros(len(self.xyz))
