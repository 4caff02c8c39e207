"""The conformal plane in which approximate positions are computed, as north plus i times east."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gama3._arrays import Floats, norm
from gama3.geodesy.frames import Frame, Geocentric
from gama3.geodesy.horizon import neu_rotation
from gama3.geodesy.places import places

Complexes = NDArray[np.complexfloating[Any, Any]]

_LATITUDE_STEPS = 12  # each multiplies the error by at most e², which is 1/150 on the Earth


class Projection:
    """The projection of a local frame, which is a plane already."""

    curved = False

    def forward(self, position: Floats) -> Complexes:
        """The places in the plane of positions, which are given as in ``Places.geodetic``."""
        return position[:, 0] + 1j * position[:, 1]

    def inverse(self, plan: Complexes) -> Floats:
        """The positions, as in ``Places.geodetic``, of places in the plane."""
        return np.column_stack([plan.real, plan.imag])

    def north(self, xyz: Floats) -> Complexes:
        """A step of one metre to the north, projected: the scale factor and the convergence."""
        return np.ones(len(xyz), complex)


class _Stereographic(Projection):
    """The oblique stereographic projection of the conformal sphere (Snyder 1987, chapter 21)."""

    curved = True

    def __init__(self, frame: Geocentric, centre: Floats) -> None:
        self._frame = frame
        self._diameter = 2 * frame.ellipsoid.a
        self._e = np.sqrt(1 - (frame.ellipsoid.b / frame.ellipsoid.a) ** 2)
        self._axes = neu_rotation(*places(frame, centre[None]).geodetic[0, :2])

    def forward(self, position: Floats) -> Complexes:
        latitude, longitude = np.radians(position[:, :2].T)
        isometric = np.arcsinh(np.tan(latitude)) - self._e * np.arctanh(self._e * np.sin(latitude))
        sphere = np.stack([np.cos(longitude), np.sin(longitude), np.sinh(isometric)])
        north, east, up = self._axes @ (sphere / np.cosh(isometric))
        plan: Complexes = self._diameter * (north + 1j * east) / np.maximum(1 + up, 1e-30)
        return plan

    def inverse(self, plan: Complexes) -> Floats:
        half = plan / self._diameter
        sphere = np.column_stack([half.real, half.imag, (1 - np.abs(half) ** 2) / 2]) @ self._axes
        conformal = np.arcsinh(sphere[:, 2] / np.maximum(norm(sphere[:, :2]), 1e-30))
        isometric = conformal
        for _ in range(_LATITUDE_STEPS):
            isometric = conformal + self._e * np.arctanh(self._e * np.tanh(isometric))
        angles = np.arctan(np.sinh(isometric)), np.arctan2(sphere[:, 1], sphere[:, 0])
        return np.column_stack([np.degrees(angle) for angle in angles])

    def north(self, xyz: Floats) -> Complexes:
        here = places(self._frame, xyz)
        ahead = places(self._frame, xyz + here.normal.axes[:, 0])
        return self.forward(ahead.geodetic) - self.forward(here.geodetic)


def projection_for(frame: Frame, xyz: Floats) -> Projection:
    """The projection for a network with those points, centred on the middle one."""
    if not isinstance(frame, Geocentric):
        return Projection()
    return _Stereographic(frame, xyz[norm(xyz - xyz.mean(axis=0)).argmin()])
