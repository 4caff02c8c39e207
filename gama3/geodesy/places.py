"""Where points lie in a frame, which way is up there, and how high they are.

The kinds of observation compute from ``Places`` alone, and so serve both frames.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import cast

import numpy as np

from gama3._arrays import Bools, Floats, apply, norm, transposed
from gama3.geodesy import catalogue
from gama3.geodesy.frames import Frame, Geocentric, Local, neu_axes
from gama3.geodesy.horizon import Horizon, constant_horizon, curved_horizon, parallel_radius

_MID_LATITUDE = 45.0  # degrees: the Earth's radius elsewhere differs by a third of a per cent

Gravity = Callable[[Floats], Floats]
"""From rows of latitude, longitude and height to rows of geoid height, xi, eta and dl."""


class Places(ABC):
    """What a frame knows of points at given coordinates. Each part is computed when first used.

    Unless a frame says otherwise, there is no geoid, no deflection and no refraction.
    """

    def __init__(self, frame: Frame, xyz: Floats) -> None:
        self.frame = frame
        self.xyz = xyz

    @property
    @abstractmethod
    def geodetic(self) -> Floats:
        """Two coordinates of position, which do not change along the normal, and the height."""

    @property
    def height(self) -> Floats:
        """The height above the ellipsoid, or z, in metres."""
        return self.geodetic[:, 2]

    @property
    def geoid(self) -> Floats:
        """The height of the geoid, in metres."""
        return np.zeros(len(self.xyz))

    @property
    @abstractmethod
    def normal(self) -> Horizon:
        """The horizon of the coordinates: statuses, heights and ellipses refer to it."""

    @property
    def plumb(self) -> Horizon:
        """The horizon along whose vertical instruments and targets are set up."""
        return self.normal

    @property
    def circle(self) -> Horizon:
        """The horizon of a levelled theodolite."""
        return self.plumb

    @property
    @abstractmethod
    def curvature(self) -> Floats:
        """The mean curvature of the Earth, in radians a metre."""

    @property
    def bending(self) -> Floats:
        """The curvature of a ray of light, in radians a metre."""
        return np.zeros(len(self.xyz))


def places(
    frame: Frame, xyz: Floats, gravity: Gravity | None = None, placed: Bools | None = None
) -> Places:
    """The points at those coordinates. ``placed`` marks those whose position is real."""
    if isinstance(frame, Geocentric):
        return _OnEllipsoid(frame, xyz, gravity)
    return _OnPlane(cast(Local, frame), xyz, placed)


def cartesian(frame: Frame, geodetic: Floats) -> Floats:
    """Coordinates of the frame from rows like those of ``Places.geodetic``."""
    if isinstance(frame, Geocentric):
        return np.column_stack(frame.ellipsoid.blh_to_xyz(*geodetic.T))
    return geodetic @ neu_axes(cast(Local, frame))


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
        """The gradients of latitude and of longitude, in radians a metre."""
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

    @cached_property
    def curvature(self) -> Floats:
        radius: Floats = self.frame.ellipsoid.mean_radius(self.geodetic[:, 0])
        return 1 / radius

    @cached_property
    def bending(self) -> Floats:
        return self.frame.refraction * self.curvature


class _OnPlane(Places):
    frame: Local

    def __init__(self, frame: Local, xyz: Floats, placed: Bools | None) -> None:
        super().__init__(frame, xyz)
        self._axes = neu_axes(frame)
        self._placed = slice(None) if placed is None or not placed.any() else placed

    @cached_property
    def geodetic(self) -> Floats:
        return self.xyz @ self._axes.T

    @cached_property
    def normal(self) -> Horizon:
        return constant_horizon(self._axes, len(self.xyz))

    @cached_property
    def curvature(self) -> Floats:
        radius = catalogue.ellipsoid(self.frame.ellipsoid).mean_radius(_MID_LATITUDE)
        return np.full(len(self.xyz), 1 / radius)

    @cached_property
    def bending(self) -> Floats:
        """Where the level surfaces count as planes, a straight sight bends away from them."""
        frame = self.frame
        if frame.refraction is None:
            return super().bending
        return (frame.refraction - (frame.latitude is None)) * self.curvature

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
        axes = np.concatenate([level, up[:, None]], axis=1) @ self._axes
        turn = np.concatenate([tilt, twist[:, None]], axis=1) @ self._axes
        return Horizon(axes, turn, flat.latitude, flat.longitude)
