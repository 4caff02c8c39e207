"""Geocentric to ellipsoidal coordinates by Bowring's formula (Survey Review 23, 1976)."""

import numpy as np

from gama3._arrays import Floats, chunks

# Points at a time: all temporaries of a chunk stay in the processor's cache.
_CHUNK = 8192
# Two steps are exact to rounding for Earth-like flattening, outside this share of the radius.
_MOST_FLATTENING = 1 / 150
_LEAST_RADIUS = 0.5
_MOST_RADIUS = 1e30
_BISECTIONS = 64


def to_ellipsoidal(a: float, f: float, x: Floats, y: Floats, z: Floats, unit: float) -> Floats:
    """Latitudes, longitudes and heights, as three rows, of flat arrays of X, Y and Z.

    Angles are radians times ``unit``.
    """
    blh = np.empty((3, len(x)))
    with np.errstate(all="ignore"):
        for part in chunks(len(x), _CHUNK):
            latitude, longitude, height = blh[:, part]
            xs, ys, zs = x[part], y[part], z[part]
            p2, z2 = xs * xs + ys * ys, zs * zs
            _two_steps(a, f, np.sqrt(p2), zs, latitude, height)
            r2 = p2 + z2
            least = (_LEAST_RADIUS * a) ** 2 if f <= _MOST_FLATTENING else np.inf
            odd = (r2 < least) | (r2 > _MOST_RADIUS**2)
            if odd.any():
                latitude[odd], height[odd] = _nearest(a, f, np.hypot(xs[odd], ys[odd]), zs[odd])
            np.arctan2(ys, xs, out=longitude)
            blh[:2, part] *= unit
    return blh


def _two_steps(a: float, f: float, p: Floats, z: Floats, latitude: Floats, height: Floats) -> None:
    """Fill in latitude and height. Directions are carried as unscaled sine and cosine."""
    ratio = 1 - f
    e2 = f * (2 - f)
    sin_u, cos_u = z, ratio * p  # u is the reduced latitude
    for _ in range(2):
        sin3, cos3 = sin_u * sin_u, cos_u * cos_u
        scale = sin3 + cos3
        scale *= np.sqrt(scale)
        np.divide(a * e2, scale, out=scale)
        # tan B = (z + e'² b sin³u) / (p - e² a cos³u), and tan u = (1 - f) tan B
        sin3 *= sin_u
        sin3 *= scale
        sin3 += ratio * z
        cos3 *= cos_u
        cos3 *= scale
        sin_u, cos_u = sin3, np.subtract(p, cos3, out=cos3)
    sin_b = sin_u * (1 / ratio)
    np.arctan(sin_b / cos_u, out=latitude)
    # h = p cos B + z sin B - a sqrt(1 - e² sin²B), which holds at the poles too
    cos2 = cos_u * cos_u
    along = p * cos_u + z * sin_b
    along -= a * np.sqrt(sin_u * sin_u + cos2)
    np.divide(along, np.sqrt(sin_b * sin_b + cos2), out=height)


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
