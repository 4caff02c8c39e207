"""Error ellipses, and the circles that stand for them."""

import numpy as np

from gama3._arrays import Floats
from gama3.statistics.distributions import Scaling


def ellipses(covariance: Floats) -> Floats:
    """Rows of a, b and the bearing of a, in degrees from the first axis towards the second."""
    first, second, both = covariance[..., 0, 0], covariance[..., 1, 1], covariance[..., 0, 1]
    mean, half = (first + second) / 2, np.hypot((first - second) / 2, both)
    bearing = np.degrees(np.arctan2(2 * both, first - second)) / 2
    bearing = np.where(half > 1e-12 * mean, bearing, 0 * bearing) % 180 % 180
    axes = [np.sqrt(np.maximum(mean + sign * half, 0)) for sign in (1, -1)]
    return np.stack([*axes, bearing], axis=-1)


def radius_95(ellipse: Floats, scaling: Scaling) -> Floats:
    """The radius of the circle that holds 95%, by Leenhouts's polynomial (1985)."""
    a, b = ellipse[..., 0], ellipse[..., 1]
    ratio = b / np.where(a > 0, a, 1)
    radius = a * (1.960790 + ratio * (0.004071 + ratio * (0.114276 + ratio * 0.371625)))
    # An estimated variance factor widens it: exactly so for a line and for a circle.
    line, circle = (scaling.region(0.95, n) / Scaling(1, None).region(0.95, n) for n in (1, 2))
    return radius * (line + (circle - line) * ratio**2)
