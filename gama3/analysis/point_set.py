"""Named coordinates with their precision, exactly as they were given."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from gama3._arrays import Bools, Floats, Ints, diagonals, floats, transposed
from gama3._quantities import METRE, LengthUnit
from gama3.errors import InputError
from gama3.geodesy.ellipsoid import Ellipsoid
from gama3.geodesy.frames import Local, neu_axes
from gama3.geodesy.horizon import neu_rotation, rotated
from gama3.model.points import LARGEST

XYZ, BLH = ("x", "y", "z"), ("lat", "lon", "h")

_ROUNDED = 1e-4  # of the largest variance: what printing a singular covariance leaves negative
_SURFACE = 6.3e6, 6.45e6  # metres from the geocentre
_HIGHEST = 3e4  # a smaller z may be a height beside grid coordinates, even in feet


@dataclass(frozen=True, eq=False)
class PointSet:
    """Points in one system, in metres and degrees.

    A set with an ``ellipsoid`` is on the Earth, and its covariances are geocentric. Those of any
    other set are along its three coordinates.
    """

    name: str
    id: list[str]
    coordinates: Floats
    """Three for each point, with NaN for a position or a height that it lacks."""
    titles: tuple[str, str, str]
    """The names of the coordinates, as a table has them."""
    covariance: Floats
    """A 3 by 3 matrix for each point, with zeros for what is not ``stated``."""
    stated: Bools
    """Which coordinates have a standard deviation, even one of zero."""
    joint: Callable[[Ints], Floats] | None = None
    """Gives the covariance of some rows, three values to each, if points are correlated."""
    axes: str | None = None
    """Where the first two coordinates point, as in ``Local``, if that is known."""
    ellipsoid: Ellipsoid | None = None
    system: Mapping[str, str] = field(default_factory=dict)
    """What is said of its ``crs``, ``datum``, ``epoch`` and ``ellipsoid``, to be passed on."""
    units: tuple[LengthUnit, LengthUnit] = (METRE, METRE)
    """Those in which its file has positions and heights."""
    description: list[str] | None = None
    trust: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    """By name, the trust and its reason that a table of results states."""
    warnings: tuple[str, ...] = ()
    files: tuple[str, ...] = ()

    @property
    def geographic(self) -> bool:
        """Whether the coordinates are latitude, longitude and a height."""
        return self.titles[0] == "lat"

    @cached_property
    def known(self) -> Bools:
        """Which coordinates each point has."""
        return ~np.isnan(self.coordinates)

    @cached_property
    def horizon(self) -> Floats:
        """North, east and up at each point, as rows in the axes of ``covariance``."""
        if self.ellipsoid is None:
            return np.broadcast_to(neu_axes(Local(self.axes or "ne")), (len(self.id), 3, 3))
        latitude, longitude, _ = np.nan_to_num(self.geodetic(self.coordinates)).T
        return neu_rotation(latitude, longitude)

    @property
    def directions(self) -> Floats:
        """The direction of each coordinate, as rows in the axes of ``covariance``."""
        return self.horizon if self.geographic else np.broadcast_to(np.eye(3), self.horizon.shape)

    @property
    def letters(self) -> str:
        """What a table calls the three ``directions``, as in ``sx`` or ``sn``."""
        return "xyz" if self.titles == XYZ else "neu" if self.geographic else "enu"

    @cached_property
    def along_coordinates(self) -> Floats:
        """The covariances along the ``directions``, with NaN for what is not stated."""
        stated, covariance = self.stated, rotated(self.directions, self.covariance)
        return np.where(stated[:, :, None] & stated[:, None, :], covariance, np.nan)

    @property
    def stdev(self) -> Floats:
        """The standard deviations along the ``directions``, in metres."""
        return np.sqrt(np.maximum(diagonals(self.along_coordinates), 0))

    def geodetic(self, coordinates: Floats) -> Floats:
        """Latitude, longitude and height of coordinates like those of a set on the Earth."""
        assert self.ellipsoid is not None
        if self.geographic:
            return coordinates
        return np.column_stack(self.ellipsoid.xyz_to_blh(*coordinates.T))

    def with_axes(self, axes: str) -> "PointSet":
        """The set with the axes that a user states for x and y. Its own must not differ."""
        if self.axes not in (None, axes) or self.titles != XYZ or self.system:
            own = f"the axes {self.axes}" if self.titles == XYZ and self.axes else "named axes"
            raise InputError(f"it has {own}, and cannot be given the axes {axes}", self.name)
        return replace(self, axes=axes, ellipsoid=None)

    def with_blocks(self, blocks: Floats, directions: Floats) -> "PointSet":
        """The set with covariances along some ``directions``. A NaN variance is not stated."""
        stated = ~np.isnan(diagonals(blocks))
        if self.ellipsoid is None:
            stated = np.einsum("ni,nij->nj", stated, np.abs(directions)) > 0
        covariance = rotated(transposed(directions), np.nan_to_num(blocks))
        return replace(self, covariance=covariance, stated=stated, joint=None)

    def with_stdev(self, stdev: ArrayLike, width: int = 3) -> "PointSet":
        """The set with a user's standard deviations. Its points have ``width`` coordinates."""
        values, count = _numbers(stdev, "standard deviations", self.name), len(self.id)
        directions = self.directions
        if (values < 0).any():
            raise InputError("a standard deviation is negative", self.name)
        if values.shape == (2,) and width == 3:
            values, directions = values[[0, 0, 1]], self.horizon
        elif values.shape == (count,) and count != width:
            values = values[:, None]
        if values.shape not in ((), (1,), (width,), (count, 1), (count, width)):
            hint = "Give one number, one for each axis, or a row for each point."
            cause = f"the standard deviations have the shape {values.shape}"
            raise InputError(cause, self.name, hint=hint)
        variances = np.full((count, 3), np.nan)
        variances[:, :width] = values**2
        return self.with_blocks(np.where(np.eye(3), variances[:, None], 0.0), directions)

    def with_covariance(self, covariance: ArrayLike, width: int = 3) -> "PointSet":
        """The set with a user's covariance: of any point, of each point, or of all together."""
        values, count = _numbers(covariance, "covariances", self.name), len(self.id)
        size = count * width
        if values.shape not in ((width, width), (count, width, width), (size, size)):
            hint = f"Give ({width}, {width}), ({count}, {width}, {width}) or ({size}, {size})."
            raise InputError(f"the covariance has the shape {values.shape}", self.name, hint=hint)
        if not np.all(is_covariance(values)):
            raise InputError("the covariance is not symmetric and positive", self.name)
        blocks, directions = np.full((count, 3, 3), np.nan), self.directions
        if values.shape[-1] == width:
            blocks[:, :width, :width] = values
            return self.with_blocks(blocks, directions)
        whole = np.nan_to_num(values).reshape(count, width, count, width)
        blocks[:, :width, :width] = values.reshape(whole.shape)[range(count), :, range(count)]

        def joint(rows: Ints) -> Floats:
            chosen = whole[None, rows][:, :, :, rows]
            return np.asarray(spread(transposed(directions[rows, :width]), chosen)[0])

        return replace(self.with_blocks(blocks, directions), joint=joint)


def unweighted(
    name: str, ids: list[str], coordinates: Floats, titles: tuple[str, str, str] = XYZ
) -> PointSet:
    """A set without standard deviations, of whose system nothing is known yet."""
    count = len(ids)
    return PointSet(
        name, ids, coordinates, titles, np.zeros((count, 3, 3)), np.zeros((count, 3), bool)
    )


def looks_geocentric(xyz: Floats) -> bool:
    """Whether most points lie near the Earth's surface, and z is too large for a height."""
    placed = xyz[~np.isnan(xyz[:, 0])]
    if not len(placed):
        return False
    radius = np.linalg.norm(placed, axis=1)
    near = (radius > _SURFACE[0]) & (radius < _SURFACE[1])
    return bool(near.mean() > 0.5 and np.abs(placed[near, 2]).max() > _HIGHEST)


def is_covariance(matrices: Floats) -> Bools:
    """Which matrices are symmetric and have no negative variance in any direction."""
    finite = np.nan_to_num(matrices)
    slack = _ROUNDED * np.abs(diagonals(finite)).max(axis=-1)
    symmetric = np.abs(finite - transposed(finite)).max(axis=(-2, -1)) <= slack
    return np.asarray(symmetric & (np.linalg.eigvalsh(finite)[..., 0] >= -slack))


def spread(derivatives: Floats, covariance: Floats) -> Floats:
    """Propagate covariances through one matrix of ``derivatives`` for each point.

    ``covariance`` has the shape (groups, points, values, points, values): independent points are
    groups of one, and correlated ones a single group. The result is a matrix for each group.
    """
    groups, points, size = covariance.shape[:3]
    each = derivatives.reshape(groups, points, -1, size)
    half = (each @ covariance.reshape(groups, points, size, -1)).reshape(groups, -1, points * size)
    whole = each @ transposed(half).reshape(groups, points, size, -1)
    return whole.reshape(groups, half.shape[1], half.shape[1])


def _numbers(given: ArrayLike, what: str, name: str) -> Floats:
    try:
        values = floats(given)
    except (TypeError, ValueError):
        raise InputError(f"the {what} are no array of numbers", name) from None
    if (np.abs(values) > LARGEST).any() or np.isnan(values).all():
        raise InputError(f"the {what} are not finite, or far too large", name)
    return values
