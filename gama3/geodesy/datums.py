"""Reference frames, by the names that files give them. The usual names need no PROJ."""

import re
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np

from gama3._arrays import Floats, norm
from gama3.errors import InputError
from gama3.geodesy import catalogue, proj
from gama3.geodesy.catalogue import name_key
from gama3.geodesy.ellipsoid import Ellipsoid

SAME_EPOCH = 0.01  # years: no plate moves more than about a millimetre in this time
WGS84 = "WGS 84"

_TERRESTRIAL = re.compile(r"(?:itrf?|ig[sbc])(?:19|20)?(\d\d)")
_MODERN = re.compile(r"ITRF\d+|GDA94|GDA2020|ETRS89|NAD83(\(.+\))?|WGS 84( \(.+\))?")
_MOVING = ("itrf", "atrf", "wgs84", "pz90")
_SAME_SHAPE = 2.0  # metres in an axis: the ellipsoids of GNSS agree to 1 m, classical ones do not
_NEAR_WGS84 = 10.0  # metres: frames that are fixed to a plate have drifted by up to 4 m


def canonical(name: str) -> str:
    """The usual spelling. The frames of the IGS count as the ITRF that they are aligned to.

    >>> canonical("ITRF05"), canonical("IGb14"), canonical("NAD_83 (2011)")
    ('ITRF2005', 'ITRF2014', 'NAD83(2011)')
    """
    key = name_key(name)
    if match := _TERRESTRIAL.fullmatch(key):
        return f"ITRF{'20' if match[1] < '88' else ''}{match[1]}"
    if match := re.fullmatch(r"wgs(?:19)?84(?:ensemble|(g\d+|transit))?", key):
        return f"WGS 84 ({match[1].capitalize()})" if match[1] else WGS84
    if match := re.fullmatch(r"nad(?:19)?83(2011|pa11|ma11|cors96|nsrs2007|harn|csrs)?", key):
        return f"NAD83({match[1].upper()})" if match[1] else "NAD83"
    return name.strip()


def same_datum(first: str | None, second: str | None) -> bool:
    """Whether two names are spellings of one. A code is not looked up."""
    first, second = canonical(first or ""), canonical(second or "")
    return first == second if "=" in first or "[" in first else name_key(first) == name_key(second)


def is_moving(name: str) -> bool:
    """Whether marks drift through the frame with their plates, so that the epoch matters."""
    if (name.strip().isdigit() or ":" in name) and is_known(name):
        name = find(name).name
    return name_key(canonical(name)).startswith(_MOVING)


def is_known(name: str) -> bool:
    """Whether a name means a frame at all."""
    try:
        return bool(_MODERN.fullmatch(canonical(name)) or find(name))
    except InputError:
        return False


def is_classical(name: str) -> bool:
    """Whether a name means a datum from before GNSS, which lies far from WGS 84."""
    return not _MODERN.fullmatch(canonical(name)) and is_known(name) and find(name).classical


def usual_ellipsoid(name: str | None) -> Ellipsoid:
    """The ellipsoid of a frame; GRS 80 where the frame is not given or not known."""
    if name and not _MODERN.fullmatch(canonical(name)) and is_known(name):
        return find(name).ellipsoid
    return catalogue.ellipsoid("wgs84" if canonical(name or "").startswith(WGS84) else "grs80")


def serves_gnss(ellipsoid: Ellipsoid) -> bool:
    """Whether an ellipsoid is that of GNSS: GRS 80, WGS 84, or one that a map can take for them."""
    wgs84 = catalogue.ellipsoid("wgs84")
    return max(abs(ellipsoid.a - wgs84.a), abs(ellipsoid.b - wgs84.b)) < _SAME_SHAPE


@dataclass(frozen=True, eq=False)
class Datum:
    """A reference frame as PROJ knows it."""

    name: str
    """A text that ``find`` takes: the registered name, or else the user's definition."""
    title: str
    """What to call it in a message."""
    registered: bool
    """Whether it is the registry's, and not one that a PROJ string or WKT makes up."""
    crs: Any
    """One of pyproj's systems in it, with the user's ``+towgs84`` or ``+nadgrids``."""
    area: Any
    """pyproj's area of use, or None."""

    @cached_property
    def native(self) -> Any:
        """pyproj's system that transformations start from and end in: as a rule X, Y and Z."""
        return proj.in_datum_of(self.crs, geocentric=True)

    def to_native(self, xyz: Floats) -> Floats:
        """Coordinates in ``native``, which may count from another meridian than Greenwich."""
        xyz = _turned(xyz, -proj.meridian(self.native))
        if self.native.is_geocentric:
            return xyz
        return np.column_stack(self.ellipsoid.xyz_to_blh(*xyz.T))

    def from_native(self, native: Floats) -> Floats:
        """X, Y and Z of coordinates in ``native``."""
        if not self.native.is_geocentric:
            native = np.column_stack(self.ellipsoid.blh_to_xyz(*native.T))
        return _turned(native, proj.meridian(self.native))

    @cached_property
    def geographic(self) -> Any:
        """pyproj's system of latitude, longitude and height."""
        return proj.in_datum_of(self.crs, geocentric=False)

    @cached_property
    def ellipsoid(self) -> Ellipsoid:
        """The ellipsoid of the datum."""
        return proj.ellipsoid_of(self.crs)

    @cached_property
    def meridian(self) -> float:
        """The prime meridian of the datum, in degrees east of Greenwich."""
        return proj.meridian(self.crs)

    @cached_property
    def classical(self) -> bool:
        """Whether it lies far from WGS 84. Some do though they are on GRS 80, as the Greek one."""
        if _MODERN.fullmatch(self.name):
            return False
        if not serves_gnss(self.ellipsoid):
            return True
        found = proj.operations(self.native, find(WGS84).native).usable
        if not found:
            return False
        west, south, east, north = self.area.bounds if self.area else (0, 0, 0, 0)
        middle = (south + north) / 2, west + (east - west) % 360 / 2
        xyz = np.array([self.ellipsoid.blh_to_xyz(*middle, 0.0)])
        return bool(norm(proj.run(found[0], self.to_native(xyz)) - xyz)[0] > _NEAR_WGS84)


@cache
def find(name: str) -> Datum:
    """The datum of that name, or of any CRS: a code, a PROJ string or WKT."""
    try:
        crs = proj.usable(proj.find_crs(canonical(name)))
    except InputError:
        if (crs := _geocentric_named(canonical(name))) is None:
            raise
    base = (crs.source_crs if crs.is_bound else crs).geodetic_crs
    known = proj.registered(base)
    if known is not None and not proj.has_own_shift(crs):
        usual = canonical(known.name)
        if usual != known.name and usual != canonical(name):  # a frame of the IGS, by its code
            return find(usual)
        code = known.to_json_dict()["id"]
        findable = usual if _MODERN.fullmatch(usual) or proj.is_named(known) else None
        findable = findable or f"{code['authority']}:{code['code']}"
        return Datum(findable, usual, True, known, known.area_of_use)
    title = proj.title(crs) if base.name == "unknown" else base.name
    return Datum(name.strip(), title, False, crs, None)


def _geocentric_named(name: str) -> Any:
    """PROJ's search by name may settle on another system, so this looks through the registry."""
    from pyproj import CRS
    from pyproj.database import query_crs_info
    from pyproj.enums import PJType

    known = query_crs_info("EPSG", PJType.GEOCENTRIC_CRS)
    codes = (each.code for each in known if name_key(each.name) == name_key(name))
    return next(map(CRS.from_epsg, codes), None)


def _turned(xyz: Floats, degrees: float) -> Floats:
    """The points, rotated eastwards about the Earth's axis."""
    if not degrees:
        return xyz
    sine, cosine = np.sin(np.radians(degrees)), np.cos(np.radians(degrees))
    turned: Floats = xyz @ np.array([[cosine, sine, 0], [-sine, cosine, 0], [0, 0, 1]])
    return turned
