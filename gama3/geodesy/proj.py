"""Looking up reference systems in PROJ, and reading what they declare."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from gama3._arrays import Floats
from gama3.errors import InputError
from gama3.geodesy.ellipsoid import Ellipsoid

_GRID_AXES = {"east": "easting", "west": "westing", "north": "northing", "south": "southing"}
_AREA_PADDING = 1e-5  # degrees: PROJ 9.3 finds only ballpark operations for an area without size


@contextmanager
def offline() -> Iterator[None]:
    """Keep PROJ off the network, whatever the environment says, and its remarks off the screen."""
    from pyproj import network

    before = network.is_network_enabled()  # type: ignore[attr-defined]
    network.set_network_enabled(False)  # type: ignore[attr-defined]
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            yield
    finally:
        network.set_network_enabled(before)  # type: ignore[attr-defined]


def find_crs(name: str) -> Any:
    """pyproj's CRS for a code, a name, a PROJ string or WKT. A name must match in full."""
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    def key(text: str) -> str:
        return "".join(filter(str.isalnum, text.casefold()))

    name, hint = name.strip(), "Give a code such as EPSG:7855, a full name, a PROJ string or WKT."
    try:
        with offline():
            crs = CRS.from_user_input(f"EPSG:{name}" if name.isdigit() else name)
        # PROJ settles for any name that contains the text: "foo" gives Amersfoort.
        if name.isdigit() or any(mark in name for mark in ":=[{") or key(name) == key(crs.name):
            return crs
        hint = f"Did you mean {title(crs)}? {hint}"
    except (CRSError, UnicodeError):
        pass
    raise InputError(f"there is no coordinate reference system {name[:80]!r}", hint=hint)


def run(
    transformer: Any, native: Floats, epoch: float | None = None, direction: str = "FORWARD"
) -> Floats:
    """Rows of three coordinates through PROJ. A row that fails gives NaN."""
    columns = [*native.T, *([] if epoch is None else [np.full(len(native), epoch)])]
    if len(native) == 1:  # pyproj would take an array of one for a number, with a warning
        columns = [column.tolist() for column in columns]
    found = np.column_stack(transformer.transform(*columns, direction=direction)[:3])
    found[~np.isfinite(found).all(axis=1)] = np.nan
    return found


def area_of(latitude: Floats, longitude: Floats) -> Any:
    """pyproj's area of interest about some points, which may span the antimeridian."""
    from pyproj.aoi import AreaOfInterest

    around = (longitude - longitude[0] + 180) % 360 - 180 + longitude[0]
    outwards = np.array([-_AREA_PADDING, _AREA_PADDING])
    west, east = (np.array([around.min(), around.max()]) + outwards + 180) % 360 - 180
    south, north = np.clip(np.array([latitude.min(), latitude.max()]) + outwards, -90, 90)
    return AreaOfInterest(west, south, east, north)


def usable(crs: Any) -> Any:
    """A system that gives positions: of a compound one, the horizontal part."""
    if crs.is_compound:
        crs = crs.sub_crs_list[0]
    if not (crs.is_projected or crs.is_geographic or crs.is_geocentric):
        raise InputError(f"{title(crs)} is not a projected, geographic or geocentric system")
    return crs


def title(crs: Any) -> str:
    code = crs.to_json_dict().get("id")
    if code:
        return f"{crs.name} ({code['authority']}:{code['code']})"
    return str(crs.srs[:80] if crs.name == "unknown" else crs.name)


def geodetic(crs: Any) -> Any:
    """Latitude, longitude and height in the datum of a CRS."""
    from pyproj import CRS

    base = usable(crs).geodetic_crs
    if base.is_geographic:
        return base.to_3d()
    described = base.to_json_dict()
    described.pop("id", None)
    system = CRS.from_epsg(4979).to_json_dict()["coordinate_system"]
    return CRS.from_json_dict(described | {"type": "GeographicCRS", "coordinate_system": system})


def has_heights(crs: Any) -> bool:
    """Whether the datum is one of GNSS, in three dimensions on GRS 80 or WGS 84.

    Some classical datums are registered in three dimensions too, but nobody uses their heights.
    """
    modern = abs(crs.ellipsoid.semi_major_metre - 6378137) < 1
    return modern and "id" in crs.geodetic_crs.to_3d().to_json_dict()


def on_greenwich(crs: Any) -> str:
    shape = ellipsoid_of(crs)
    return f"+proj=longlat +a={shape.a} +b={shape.b}"


def meridian(crs: Any) -> float:
    prime = crs.prime_meridian
    return float(np.degrees(prime.longitude * prime.unit_conversion_factor))


def ellipsoid_of(crs: Any) -> Ellipsoid:
    return Ellipsoid(crs.ellipsoid.semi_major_metre, b=crs.ellipsoid.semi_minor_metre)


def axes(crs: Any) -> tuple[tuple[str, ...], list[int], Floats]:
    """Our names of the axes, where the CRS has each, and the factors from its units to ours."""
    first, second, *rest = crs.axis_info
    height = rest[0].unit_conversion_factor if rest else 1.0
    if crs.is_geocentric:
        return ("x", "y", "z"), [0, 1, 2], np.ones(3)
    if crs.is_geographic:
        order = [0, 1, 2] if first.direction == "north" else [1, 0, 2]
        degrees = round(np.degrees(first.unit_conversion_factor), 12)
        return ("lat", "lon", "h"), order, np.array([degrees, degrees, height])
    # About a pole both axes point north or south, and only their names tell them apart.
    names = [
        axis.name.lower() if first.direction == second.direction else _GRID_AXES.get(axis.direction)
        for axis in (first, second)
    ]
    if not set(names) <= set(_GRID_AXES.values()):
        raise InputError(f"the axes of {title(crs)} do not run east or west and north or south")
    order = [0, 1, 2] if names[0] in ("easting", "westing") else [1, 0, 2]
    return (str(names[order[0]]), str(names[order[1]]), "h"), order, np.array([1, 1, height])
