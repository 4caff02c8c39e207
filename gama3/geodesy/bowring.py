"""Geocentric to ellipsoidal coordinates by Bowring's formula (Survey Review, 1976 and 1985).

The time goes with the number of passes over the arrays, so they are few, and mostly in place.
"""

from functools import cache

import numpy as np

from gama3._arrays import Floats, chunks

_CHUNK = 16000  # points at a time, so that all temporaries stay in the processor's cache
_MOST_FLATTENING = 1 / 150  # twice the Earth's; for a flatter body the next two do not hold
_NEAR_SURFACE = 0.99, 1.01  # shares of the radius between which one step is exact to rounding
_LEAST_RADIUS = 0.5  # the share of the radius outside which two steps are
_MOST_RADIUS = 1e30  # metres: the powers in the formula stay far from overflow
_BISECTIONS = 64  # more than a double has bits of precision
_STEPS = 4096  # of the table of arctangents, from 0 to 1
_ROUNDER = np.float64(1.5 * 2**52 / _STEPS)  # a sum with this is a whole number of steps


def to_ellipsoidal(a: float, f: float, x: Floats, y: Floats, z: Floats, unit: float) -> Floats:
    """Latitudes, longitudes and heights, as three rows, of flat arrays of X, Y and Z.

    Angles are radians times ``unit``.
    """
    blh = np.empty((3, len(x)))
    least = _LEAST_RADIUS * a if f <= _MOST_FLATTENING else np.inf
    with np.errstate(all="ignore"):
        for part in chunks(len(x), _CHUNK):
            latitude, longitude, height = blh[:, part]
            xs, ys, zs = x[part], y[part], z[part]
            p, r = xs * xs, zs * zs
            p += ys * ys
            r *= (1 - f) ** -2  # so that r is a all over the surface
            r += p
            np.sqrt(p, out=p)
            np.sqrt(r, out=r)
            lowest, highest = r.min(), r.max()
            near = _NEAR_SURFACE[0] * a < lowest and highest < _NEAR_SURFACE[1] * a
            tangent = _tangent_of_latitude(a, f, p, zs, r, steps=1 if near else 2)
            _height(a, f, p, zs, tangent, height)
            np.copysign(_angle(np.abs(tangent), 1.0, unit), zs, out=latitude)
            # The angle from the y axis takes the sign of x, and the longitude that of y.
            from_y = np.copysign(_angle(np.abs(xs), np.abs(ys), unit), xs)
            np.copysign(np.subtract(np.pi / 2 * unit, from_y, out=from_y), ys, out=longitude)
            if not (least < lowest and highest < _MOST_RADIUS and p.min() > 1 / _MOST_RADIUS):
                odd = (r <= least) | (r >= _MOST_RADIUS) | (p <= 1 / _MOST_RADIUS)
                angle, height[odd] = _nearest(a, f, np.hypot(xs[odd], ys[odd]), zs[odd])
                latitude[odd], longitude[odd] = angle * unit, np.arctan2(ys[odd], xs[odd]) * unit
    return blh


def _tangent_of_latitude(a: float, f: float, p: Floats, z: Floats, r: Floats, steps: int) -> Floats:
    ratio = 1 - f
    e2 = f * (2 - f)
    # The reduced latitude u starts from tan u = (b z / a p) (1 + e'² a / r), exact on the surface.
    tangent = a * e2 / ratio / r
    tangent += ratio
    tangent *= z
    tangent /= p
    for step in range(steps):
        if step:
            tangent *= ratio  # tan u = (1 - f) tan B
        # tan B = (z + e'² b sin³u) / (p - e² a cos³u), with both parts divided by cos³u
        square = tangent * tangent
        tangent *= square
        tangent *= a * e2 / ratio
        square += 1
        secant3 = np.sqrt(square)
        secant3 *= square
        tangent += np.multiply(z, secant3, out=square)
        secant3 *= p
        secant3 -= a * e2
        tangent /= secant3
    return tangent


def _height(a: float, f: float, p: Floats, z: Floats, tangent: Floats, height: Floats) -> None:
    """Fill in h = p cos B + z sin B - a sqrt(1 - e² sin²B), which holds near the poles too."""
    square = tangent * tangent
    surface = square * (a * (1 - f)) ** 2
    surface += a * a
    along = z * tangent
    along += p
    along -= np.sqrt(surface, out=surface)
    square += 1
    np.divide(along, np.sqrt(square, out=square), out=height)


def _angle(rise: Floats, run: Floats | float, unit: float) -> Floats:
    """``arctan2`` in the first quadrant. NumPy's is seldom vectorized, and would take most time.

    The nearest angle of a table leaves about 0.0001 radians, for which two terms of the series
    are exact to rounding.
    """
    tangent = rise - run  # of the angle less 45°
    tangent /= rise + run
    nearest = tangent + _ROUNDER
    index = nearest.view(np.int64) - (_ROUNDER.view(np.int64) - _STEPS)
    angle: Floats = _table(unit).take(index, mode="clip")
    nearest -= _ROUNDER
    rest = tangent - nearest
    tangent *= nearest
    tangent += 1
    rest /= tangent
    series = np.multiply(rest, rest, out=tangent)
    series *= -unit / 3
    series += unit
    rest *= series
    angle += rest
    return angle


@cache
def _table(unit: float) -> Floats:
    steps = np.arange(-_STEPS, _STEPS + 1)
    return np.arctan2(_STEPS + steps, _STEPS - steps) * unit


def _nearest(a: float, f: float, p: Floats, z: Floats) -> tuple[Floats, Floats]:
    """Latitude and height of the nearest point of the surface, by bisection.

    Near the centre several normals pass through a point, and Bowring's steps may find none.
    """
    b, north = a * (1 - f), np.abs(z)
    u = np.where(np.isfinite(p) & np.isfinite(z), 0.0, np.nan)
    for halving in range(_BISECTIONS):
        trial = u + np.pi / 4 / 2**halving
        sin_u, cos_u = np.sin(trial), np.cos(trial)
        short = (a * p - (a * a - b * b) * cos_u) * sin_u <= b * north * cos_u
        u = np.where(short, trial, u)
    latitude = np.arctan2(a * np.sin(u), b * np.cos(u))
    latitude[(p == 0) & (u > 0)] = np.pi / 2
    sin_b, cos_b = np.sin(latitude), np.cos(latitude)
    height = p * cos_b + north * sin_b - np.hypot(a * cos_b, b * sin_b)
    return np.where(z < 0, -latitude, latitude), height
