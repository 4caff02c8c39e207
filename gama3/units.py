"""Multipliers to the units of gama3: metres and decimal degrees.

>>> 3 * mm, 100 * gon, dms("-0-30-00")
(0.003, 90.0, -0.5)
"""

import math as _math

__all__ = [
    "arcmin", "arcsec", "cc", "cm", "deg", "dms", "ft", "gon",
    "km", "m", "mgon", "mm", "ppm", "rad", "us_ft",
]  # fmt: skip

m = 1.0
mm = 0.001
cm = 0.01
km = 1000.0
ft = 0.3048
"""The international foot."""
us_ft = 1200 / 3937
"""The US survey foot."""

deg = 1.0
arcmin = 1 / 60
arcsec = 1 / 3600
gon = 0.9
mgon = 0.9e-3
cc = 0.9e-4
"""The centesimal second, 0.0001 gon."""
rad = 180 / _math.pi

ppm = 1e-6


def dms(text: str) -> float:
    """Decimal degrees from ``50-05-30.1``, ``50 05 30.1``, ``50°05'30.1"N`` and the like.

    ``50.0530`` is decimal degrees, not packed minutes and seconds.
    """
    from gama3.errors import InputError
    from gama3.geodesy.angles import parse_dms

    if not isinstance(text, str):
        raise InputError(f"dms takes a text such as '50-05-30.1', not {text!r}")
    return parse_dms(text)
