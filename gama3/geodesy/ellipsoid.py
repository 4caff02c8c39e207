"""An ellipsoid of revolution, and coordinates on it."""

# ruff: noqa: E741  (B, L and H are the geodesist's letters)

import math
from dataclasses import dataclass, field
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from gama3._arrays import Floats, floats
from gama3.errors import InputError
from gama3.geodesy.bowring import to_ellipsoidal


@dataclass(frozen=True, init=False)
class Ellipsoid:
    """An ellipsoid with the semi-major axis ``a`` and one of ``b``, ``f`` and ``inv_f``.

    Axes are in metres. ``b=a``, ``f=0`` and ``inv_f=0`` all give a sphere. Ellipsoids of the
    same size and shape are equal, whatever they are called.

    >>> Ellipsoid(a=6378137, inv_f=298.257222101).blh_to_xyz(0, 0, 100)
    (6378237.0, 0.0, 0.0)
    """

    a: float
    b: float
    f: float = field(compare=False)
    inv_f: float = field(compare=False)
    id: str | None = field(compare=False)
    name: str | None = field(compare=False)

    def __init__(
        self,
        a: float,
        *,
        b: float | None = None,
        f: float | None = None,
        inv_f: float | None = None,
        id: str | None = None,
        name: str | None = None,
    ) -> None:
        if sum(value is not None for value in (b, f, inv_f)) != 1:
            raise InputError(
                "an ellipsoid takes a and exactly one of b, f and inv_f",
                hint="For example: Ellipsoid(a=6378137, inv_f=298.257222101).",
            )
        a = float(a)
        b, f, inv_f = (None if value is None else float(value) for value in (b, f, inv_f))
        if not 0 < a < math.inf:
            raise InputError(f"the semi-major axis must be a positive length, not {a}")
        if f is None:
            f = (a - b) / a if b is not None else 1 / inv_f if inv_f else 0.0
        if not 0 <= f < 1:
            raise InputError(
                f"the flattening of an ellipsoid is at least 0 and below 1, not {f:.9g}",
                hint="The Earth has b a little below a, f near 0.00335 and inv_f near 298.",
            )
        b, inv_f = a * (1 - f) if b is None else b, inv_f or (1 / f if f else math.inf)
        for key, value in zip(self.__match_args__, (a, b, f, inv_f, id, name), strict=True):
            object.__setattr__(self, key, value)

    def __repr__(self) -> str:
        named = f", id={self.id!r}" if self.id else ""
        return f"Ellipsoid(a={self.a!r}, b={self.b!r}{named})"

    def __str__(self) -> str:
        return self.id or self.name or f"a = {self.a:.4f} m, b = {self.b:.4f} m"

    @property
    def e2(self) -> float:
        """The square of the first eccentricity, (a² - b²) / a²."""
        return self.f * (2 - self.f)

    @property
    def second_e2(self) -> float:
        """The square of the second eccentricity, (a² - b²) / b²."""
        return self.e2 / (1 - self.f) ** 2

    def prime_vertical_radius(self, latitude: ArrayLike, radians: bool = False) -> Any:
        """N, the radius of curvature from east to west, in metres. Latitude is in degrees."""
        sine = np.sin(latitude_in_radians(latitude, radians))
        return _plain(self.a / np.sqrt(1 - self.e2 * sine * sine))

    def meridian_radius(self, latitude: ArrayLike, radians: bool = False) -> Any:
        """M, the radius of curvature from north to south, in metres. Latitude is in degrees."""
        return self.prime_vertical_radius(latitude, radians) ** 3 * (1 - self.e2) / self.a**2

    def mean_radius(self, latitude: ArrayLike, radians: bool = False) -> Any:
        """Gauss's mean radius of curvature, sqrt(M N), in metres. Latitude is in degrees."""
        return self.prime_vertical_radius(latitude, radians) ** 2 * self.b / self.a**2

    @overload
    def blh_to_xyz(
        self, b: float, l: float, h: float, radians: bool = False
    ) -> tuple[float, float, float]: ...
    @overload
    def blh_to_xyz(
        self, b: ArrayLike, l: ArrayLike, h: ArrayLike, radians: bool = False
    ) -> tuple[Floats, Floats, Floats]: ...
    def blh_to_xyz(
        self, b: ArrayLike, l: ArrayLike, h: ArrayLike, radians: bool = False
    ) -> tuple[Any, Any, Any]:
        """Geocentric X, Y and Z in metres, from numbers or from arrays that broadcast.

        Latitude ``b`` and longitude ``l`` are degrees unless ``radians``; the ellipsoidal height
        ``h`` is metres. NaN passes through. A latitude beyond a pole is an error.
        """
        latitude, longitude, height = _broadcast(b, l, h)
        latitude = latitude_in_radians(latitude, radians)
        longitude = longitude if radians else np.radians(longitude)
        with np.errstate(invalid="ignore"):
            sine = np.sin(latitude)
            normal = self.a / np.sqrt(1 - self.e2 * sine * sine)
            from_axis = (normal + height) * np.cos(latitude)
            x, y = from_axis * np.cos(longitude), from_axis * np.sin(longitude)
            z = (normal * (1 - self.e2) + height) * sine
        return _plain(x), _plain(y), _plain(z)

    @overload
    def xyz_to_blh(
        self, x: float, y: float, z: float, radians: bool = False
    ) -> tuple[float, float, float]: ...
    @overload
    def xyz_to_blh(
        self, x: ArrayLike, y: ArrayLike, z: ArrayLike, radians: bool = False
    ) -> tuple[Floats, Floats, Floats]: ...
    def xyz_to_blh(
        self, x: ArrayLike, y: ArrayLike, z: ArrayLike, radians: bool = False
    ) -> tuple[Any, Any, Any]:
        """Latitude, longitude and ellipsoidal height, from numbers or arrays that broadcast.

        X, Y, Z and the height are metres; angles are degrees unless ``radians``. The error is
        under 1e-7 m from the centre of the Earth to 40,000 km above its surface. The height is
        always that over the nearest point of the surface: the centre itself gives (90, 0, -b).
        NaN passes through.
        """
        xs, ys, zs = _broadcast(x, y, z)
        unit = 1.0 if radians else 180 / math.pi
        blh = to_ellipsoidal(self.a, self.f, xs.reshape(-1), ys.reshape(-1), zs.reshape(-1), unit)
        latitude, longitude, height = blh.reshape(3, *xs.shape)
        return _plain(latitude), _plain(longitude), _plain(height)


def _broadcast(*coordinates: ArrayLike) -> list[Floats]:
    try:
        return list(np.broadcast_arrays(*map(floats, coordinates)))
    except (TypeError, ValueError) as error:
        raise InputError(
            f"coordinates must be numbers, or arrays whose shapes match: {error}"
        ) from None


def latitude_in_radians(latitude: ArrayLike, radians: bool = False) -> Floats:
    """A user's latitudes in radians. One beyond a pole is an error."""
    given = floats(latitude)
    angle: Floats = given if radians else np.radians(given)
    beyond = np.abs(angle) > math.pi / 2 + 1e-12
    if beyond.any():
        unit = "radians" if radians else "degrees"
        raise InputError(
            f"a latitude of {given[beyond].flat[0]:.10g} {unit} lies beyond the pole",
            hint=f"Is latitude first and longitude second, both in {unit}?",
        )
    return angle


def _plain(values: Any) -> Any:
    """A Python number in place of NumPy's, and arrays as they are."""
    return values if np.ndim(values) else float(values)
