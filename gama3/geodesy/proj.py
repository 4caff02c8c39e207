"""Looking up reference systems in PROJ, and reading what they declare."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from threading import RLock
from typing import Any, NamedTuple

import numpy as np

from gama3._arrays import Bools, Floats
from gama3._quiet import quiet
from gama3.errors import InputError
from gama3.geodesy.catalogue import name_key
from gama3.geodesy.ellipsoid import Ellipsoid

_GRID_AXES = {"east": "easting", "west": "westing", "north": "northing", "south": "southing"}
_AREA_PADDING = 1e-5  # degrees: PROJ 9.3 finds only ballpark operations for an area without size
_AREA_MARGIN = 0.5  # degrees by which networks commonly overlap the edge of a zone
_MOST_MATCHES = 10  # PROJ lists the likeliest first, and then all on the same ellipsoid
_PARIS = 2 + 20 / 60 + 14.025 / 3600  # the registry rounds it in gons, by 0.25 mm
_NETWORK_SWITCH = RLock()


class Operations(NamedTuple):
    """The transformations between two systems, except ballpark ones, which ignore the datums."""

    usable: list[Any]
    """pyproj's transformers, the best first."""
    missing_grids: list[str]
    """The files that a still better one needs."""


@contextmanager
def offline() -> Iterator[None]:
    """Keep PROJ off the network, whatever the environment says, and its remarks off the screen."""
    import pyproj.network

    network: Any = pyproj.network
    with quiet("Best transformation is not available"), ExitStack() as restore:
        with _NETWORK_SWITCH:
            if network.is_network_enabled():
                # New threads inherit the setting, so they wait until it is as the user left it.
                restore.enter_context(_NETWORK_SWITCH)
                network.set_network_enabled(False)
                restore.callback(network.set_network_enabled, True)
        yield


def where_grids_go() -> str:
    """A sentence that tells the user where PROJ looks for grid files."""
    import pyproj.datadir

    datadir: Any = pyproj.datadir
    folders = [datadir.get_user_data_dir(), *datadir.get_data_dir().split(os.pathsep)]
    return f"PROJ looks for grids in {' and '.join(folders)}; cdn.proj.org has most of them"


def find_crs(name: str) -> Any:
    """pyproj's CRS for a code, a name, a PROJ string or WKT. A name must match in full."""
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    name, hint = name.strip(), "Give a code such as EPSG:7855, a full name, a PROJ string or WKT."
    try:
        with offline():
            crs = CRS.from_user_input(f"EPSG:{name}" if name.isdigit() else name)
        # PROJ settles for any name that contains the text: "foo" gives Amersfoort.
        if name.isdigit() or set(name) & set(":=[{") or name_key(name) == name_key(crs.name):
            return crs
        hint = f"Did you mean {title(crs)}? {hint}"
    except (CRSError, UnicodeError):
        pass
    raise InputError(f"there is no coordinate reference system {name[:80]!r}", hint=hint)


def is_named(crs: Any) -> bool:
    """Whether the name of a registered system leads back to its datum."""
    try:
        return bool(find_crs(crs.name).datum == crs.datum)
    except InputError:
        return False


def registered(geodetic: Any) -> Any:
    """The registry's system for one that may lack its code, as in an ESRI .prj file, or None."""
    from pyproj import CRS

    if "id" in (described := geodetic.to_json_dict()):
        with suppress(InputError):  # WKT may claim a code and define something else
            claimed = find_crs("{authority}:{code}".format(**described["id"]))
            if claimed.datum == geodetic.datum and meridian(claimed) == meridian(geodetic):
                return claimed
    if geodetic.datum.name.lower().startswith("unknown"):
        return None
    matches = geodetic.list_authority("EPSG", min_confidence=25)
    candidates = (CRS.from_epsg(match.code) for match in matches[:_MOST_MATCHES])
    return next((each for each in candidates if each.datum == geodetic.datum), None)


def has_own_shift(crs: Any) -> bool:
    """Whether a definition brings its way to WGS 84. GDAL writes zeros where it needs none."""
    return bool(crs.is_bound and any(crs.coordinate_operation.towgs84 or [True]))


def in_datum_of(crs: Any, geocentric: bool) -> Any:
    """X, Y and Z, or latitude, longitude and height, in the datum of a CRS."""
    from pyproj import CRS

    if crs.is_bound:
        return _with_own_shift(crs)
    base = crs.geodetic_crs
    if base.is_geographic and not geocentric:
        return base.to_3d()
    described = base.to_json_dict()
    if not (base.is_geocentric and geocentric):
        described = {key: value for key, value in described.items() if key not in ("id", "ids")}
        model = CRS.from_epsg(4978 if geocentric else 4979).to_json_dict()
        described |= {key: model[key] for key in ("type", "coordinate_system")}
    made = CRS.from_json_dict(described)
    code = made.to_epsg(min_confidence=90)
    return CRS.from_epsg(code) if code else made


def _with_own_shift(crs: Any) -> Any:
    """Latitude, Greenwich longitude and height, with the way to WGS 84 that a CRS brings.

    PROJ overlooks that way for X, Y and Z, and for heights beside another prime meridian.
    """
    from pyproj import CRS

    shape = ellipsoid_of(crs)
    degrees = f"+proj=longlat +a={shape.a!r} +b={shape.b!r} +axis=neu"
    if crs.is_geocentric and (helmert := crs.coordinate_operation.towgs84):
        crs = CRS(f"{degrees} +towgs84={','.join(map(repr, helmert))}")
    source = CRS(degrees).to_3d().to_json_dict()
    return CRS.from_json_dict(crs.to_json_dict() | {"source_crs": source})


def steps(transformer: Any) -> list[str]:
    """The names of the steps of a transformation, without those that merely convert."""
    idle = ("Conversion", "axis", "Null")
    names = transformer.description.split(" + ")
    return [name for name in names if not name.removeprefix("Inverse of ").startswith(idle)]


def operations(source: Any, target: Any, area: Any = None) -> Operations:
    """The transformations that PROJ has between two systems, in an area or anywhere."""
    from pyproj import Transformer
    from pyproj.exceptions import ProjError
    from pyproj.transformer import TransformerGroup

    choice: Any = {"area_of_interest": area, "allow_ballpark": False}
    with offline(), suppress(ProjError):
        try:
            group = TransformerGroup(source, target, **choice)
        except IndexError:  # pyproj, when the best operation cannot be run and names no grid
            return Operations([Transformer.from_crs(source, target, **choice)], [])
        needed = [] if group.best_available else group.unavailable_operations[0].grids
        return Operations(group.transformers, [g.short_name for g in needed if not g.available])
    return Operations([], [])


def run(
    transformer: Any, native: Floats, epochs: Floats | None = None, direction: str = "FORWARD"
) -> Floats:
    """Transform rows of coordinates by PROJ. A row that fails gives NaN."""
    columns = [*native.T, *([] if epochs is None else [epochs])]
    if len(native) == 1:  # pyproj would take an array of one for a number, with a warning
        columns = [column.tolist() for column in columns]
    with offline():
        found = np.column_stack(transformer.transform(*columns, direction=direction)[:3])
    found[~np.isfinite(found).all(axis=1)] = np.nan
    return found


def area_of(places: Floats, reach: float = 0.0) -> Any:
    """pyproj's area of interest about latitudes and longitudes. It may span the antimeridian."""
    from pyproj.aoi import AreaOfInterest

    latitude, longitude = places.T
    around = (longitude - longitude[0] + 180) % 360 - 180 + longitude[0]
    outwards = np.array([-1, 1]) * (_AREA_PADDING + reach)
    west, east = (np.array([around.min(), around.max()]) + outwards + 180) % 360 - 180
    if np.ptp(around) + np.ptp(outwards) >= 360:
        west, east = -180, 180
    south, north = np.clip(np.array([latitude.min(), latitude.max()]) + outwards, -90, 90)
    return AreaOfInterest(west, south, east, north)


def outside(area: Any, places: Floats) -> Bools:
    """Which latitudes and longitudes lie well outside an area of use. None means everywhere."""
    if area is None:
        return np.zeros(len(places), bool)
    latitude, longitude = places.T
    span = (area.east - area.west) % 360 or 360
    beside = (longitude - area.west + _AREA_MARGIN) % 360 > span + 2 * _AREA_MARGIN
    beyond = (latitude < area.south - _AREA_MARGIN) | (latitude > area.north + _AREA_MARGIN)
    return np.array(beside | beyond)


def area_text(area: Any) -> str:
    """An area of use, for a message."""
    return f"latitude {area.south:g} to {area.north:g}, longitude {area.west:g} to {area.east:g}"


def usable(crs: Any) -> Any:
    """The system itself, or the horizontal part of a compound one. It must give positions."""
    if crs.is_bound and crs.source_crs.is_compound:
        whole = crs.to_json_dict()
        crs = crs.from_json_dict(whole | {"source_crs": whole["source_crs"]["components"][0]})
    elif crs.is_compound:
        crs = crs.sub_crs_list[0]
    if not (crs.is_projected or crs.is_geographic or crs.is_geocentric):
        raise InputError(f"{title(crs)} is not a projected, geographic or geocentric system")
    return crs


def title(crs: Any) -> str:
    """The name and code of a CRS, for a message."""
    code = crs.to_json_dict().get("id")
    if code:
        return f"{crs.name} ({code['authority']}:{code['code']})"
    return str(crs.srs[:80] if crs.name == "unknown" else crs.name)


def meridian(crs: Any) -> float:
    """The prime meridian of a CRS in degrees, as PROJ computes with it."""
    prime = crs.prime_meridian
    degrees = float(np.degrees(prime.longitude * prime.unit_conversion_factor))
    return _PARIS if abs(degrees - _PARIS) < 1e-8 else degrees


def ellipsoid_of(crs: Any) -> Ellipsoid:
    """The ellipsoid of a CRS, without its name."""
    return Ellipsoid(crs.ellipsoid.semi_major_metre, b=crs.ellipsoid.semi_minor_metre)


def axes(crs: Any) -> tuple[tuple[str, ...], list[int], float]:
    """Our names of the axes, where the CRS has the first two, and their factor to our unit."""
    first, second, *_ = crs.axis_info
    if crs.is_geocentric:
        return ("x", "y", "z"), [0, 1], 1.0
    if crs.is_geographic:
        order = [0, 1] if first.direction == "north" else [1, 0]
        degrees = round(float(np.degrees(first.unit_conversion_factor)), 12)
        return ("lat", "lon", "h"), order, degrees
    # About a pole both axes point north or south, and only their names tell them apart.
    names = [
        axis.name.lower() if first.direction == second.direction else _GRID_AXES.get(axis.direction)
        for axis in (first, second)
    ]
    if not set(names) <= set(_GRID_AXES.values()):
        raise InputError(f"the axes of {title(crs)} do not run east or west and north or south")
    order = [0, 1] if names[0] in ("easting", "westing") else [1, 0]
    return (str(names[order[0]]), str(names[order[1]]), "h"), order, 1.0
