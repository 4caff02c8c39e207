"""North, east and up at points, and how they turn as the points move."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gama3._arrays import Floats, Ints, apply, floats, transposed
from gama3.errors import InputError
from gama3.geodesy.ellipsoid import latitude_in_radians

_LEAST_COSINE = 1e-9  # 6 mm from a pole, where north turns without bound


@dataclass(frozen=True)
class Horizon:
    """One horizon for each of many points.

    The rows of ``axes`` are north, east and up in the coordinates of the frame. The rows of
    ``turn`` are the gradients, in radians a metre, of three small angles: the tilt of up towards
    north, its tilt towards east, and the convergence of the meridians.
    """

    axes: Floats
    turn: Floats
    latitude: Floats
    longitude: Floats

    def take(self, points: Ints) -> "Horizon":
        """The horizons of some of the points."""
        return Horizon(
            self.axes[points], self.turn[points], self.latitude[points], self.longitude[points]
        )

    def moved(self, shifts: Floats) -> "Horizon":
        """The horizons of points that have moved a little. For 10 m, they are right to 1e-12."""
        (north, east, up), angle = np.moveaxis(self.axes, 1, 0), np.radians(self.latitude)
        to_north, to_east, about_up = apply(self.turn, shifts).T
        a, b, c = to_north[:, None], to_east[:, None], about_up[:, None]
        axes = np.stack([north - a * up - c * east, east - b * up + c * north,
                         up + a * north + b * east], axis=1)  # fmt: skip
        longitude = self.longitude + np.degrees(np.cos(angle) * to_east + np.sin(angle) * about_up)
        return Horizon(axes, self.turn, self.latitude + np.degrees(to_north), longitude)

    @property
    def up(self) -> Floats:
        """Unit vectors that point up."""
        return self.axes[:, 2]

    @property
    def up_by_point(self) -> Floats:
        """The derivatives of ``up`` by the coordinates of the point."""
        return transposed(self.axes[:, :2]) @ self.turn[:, :2]

    def by_ends(self, sight: Floats, by_sight: Floats) -> tuple[Floats, Floats]:
        """The derivatives of a function of a sight, by its station and by its target.

        ``sight`` is north, east and up in this horizon, and ``by_sight`` the gradient there.
        """
        by_target = apply(transposed(self.axes), by_sight)
        (north, east, up), (by_north, by_east, by_up) = sight.T, by_sight.T
        by_turn = np.column_stack(
            [by_up * north - by_north * up, by_up * east - by_east * up,
             by_east * north - by_north * east]
        )  # fmt: skip
        return apply(transposed(self.turn), by_turn) - by_target, by_target


def constant_horizon(axes: Floats, count: int) -> Horizon:
    """The horizons of a plane, which have the same axes at all points."""
    nowhere = np.broadcast_to(np.nan, count)
    shape = (count, 3, 3)
    return Horizon(np.broadcast_to(axes, shape), np.broadcast_to(0.0, shape), nowhere, nowhere)


def curved_horizon(
    latitude: Floats, longitude: Floats, by_latitude: Floats, by_longitude: Floats
) -> Horizon:
    """Horizons at latitudes and longitudes (degrees) with those gradients (radians a metre)."""
    angle = np.radians(latitude)[:, None]
    turn = np.stack([by_latitude, np.cos(angle) * by_longitude, np.sin(angle) * by_longitude], 1)
    return Horizon(neu_rotation(latitude, longitude), turn, latitude, longitude)


def parallel_radius(radius: Floats, latitude: Floats) -> Floats:
    """The distance from the Earth's axis, never quite zero."""
    return radius * np.maximum(np.cos(np.radians(latitude)), _LEAST_COSINE)


def neu_rotation(latitude: ArrayLike, longitude: ArrayLike) -> Floats:
    """Matrices whose rows are north, east and up in geocentric coordinates. Angles in degrees."""
    b, lam = np.broadcast_arrays(np.radians(latitude), np.radians(longitude))
    sin_b, cos_b, sin_l, cos_l = np.sin(b), np.cos(b), np.sin(lam), np.cos(lam)
    rows = np.zeros((*b.shape, 3, 3))
    rows[..., 0, 0], rows[..., 0, 1], rows[..., 0, 2] = -sin_b * cos_l, -sin_b * sin_l, cos_b
    rows[..., 1, 0], rows[..., 1, 1] = -sin_l, cos_l
    rows[..., 2, 0], rows[..., 2, 1], rows[..., 2, 2] = cos_b * cos_l, cos_b * sin_l, sin_b
    return rows


def rotated(rotation: Floats, covariance: Floats) -> Floats:
    """Covariances in the axes that are the rows of ``rotation``."""
    return rotation @ covariance @ transposed(rotation)


def _ending_in(values: ArrayLike, *shape: int) -> Floats:
    array = floats(values)
    if array.shape[-len(shape) :] != shape:
        wanted = ", ".join(map(str, shape))
        raise InputError(f"expected the shape ({wanted}) or (..., {wanted}), not {array.shape}")
    return array


def _rotation_at(latitude: ArrayLike, longitude: ArrayLike) -> Floats:
    """The ``neu_rotation`` at a user's angles, which are checked."""
    latitude_in_radians(latitude)
    return neu_rotation(floats(latitude), floats(longitude))


def xyz_to_neu(vector: ArrayLike, latitude: ArrayLike, longitude: ArrayLike) -> Floats:
    """Geocentric vectors, shape (..., 3), as north, east and up at a place given in degrees."""
    return apply(_rotation_at(latitude, longitude), _ending_in(vector, 3))


def neu_to_xyz(vector: ArrayLike, latitude: ArrayLike, longitude: ArrayLike) -> Floats:
    """North, east and up, shape (..., 3), at a place given in degrees, as geocentric vectors."""
    return apply(transposed(_rotation_at(latitude, longitude)), _ending_in(vector, 3))


def covariance_to_neu(covariance: ArrayLike, latitude: ArrayLike, longitude: ArrayLike) -> Floats:
    """Geocentric covariances, shape (..., 3, 3), in north, east and up at a place in degrees."""
    return rotated(_rotation_at(latitude, longitude), _ending_in(covariance, 3, 3))


def covariance_to_xyz(covariance: ArrayLike, latitude: ArrayLike, longitude: ArrayLike) -> Floats:
    """Covariances in north, east and up at a place in degrees, as geocentric ones."""
    return rotated(transposed(_rotation_at(latitude, longitude)), _ending_in(covariance, 3, 3))


def wrapped(degrees: Any, circle: float = 360) -> Any:
    """Angles brought within half a circle of zero. For radians, the ``circle`` is 2π."""
    return degrees - circle * np.round(degrees / circle)
