"""The parts of GeoJSON: features, and the places of points and ellipses on the map."""

import json
from collections.abc import Iterable, Iterator, Mapping
from json.encoder import encode_basestring
from typing import Any

import numpy as np

from gama3._arrays import Floats
from gama3.geodesy import datums, proj
from gama3.geodesy.crs import ReferenceSystem
from gama3.geodesy.frames import Frame, Geocentric
from gama3.geodesy.horizon import wrapped
from gama3.geodesy.places import places
from gama3.writers.common.columns import Fixed, Piece, Text, joined, rows
from gama3.writers.data.result_columns import Syntax, Titled, json_members

GEOJSON = Syntax(lambda texts: Text(encode_basestring(t) if t else "null" for t in texts), "null")
_CORNERS = 24  # of the polygon that stands for an ellipse
# RFC 7946 knows WGS 84 only. GDAL reads the older "crs" member, and so learns of a plane.
_PLANE = (
    'ENGCRS["Local",EDATUM["Local"],CS[Cartesian,2],AXIS["E",east],AXIS["N",north],'
    'LENGTHUNIT["metre",1]]'
)


def features(feature: str, properties: Titled, geometry: Piece) -> Iterator[str]:
    """A run of features of one sort."""
    members = json_members({"feature": f'"{feature}"', **properties})
    start = '{"type": "Feature", "properties": {'
    return rows(start, members, '}, "geometry": ', geometry, "}", between=",\n")


def geometry(kind: str, *coordinates: Piece) -> Piece:
    """A geometry object for each row."""
    return [f'{{"type": "{kind}", "coordinates": ', coordinates, "}"]


class Ground:
    """Longitude and latitude, or local east and north. A classical datum goes to WGS 84."""

    def __init__(self, frame: Frame, xyz: Floats) -> None:
        """``xyz`` has the points that will be drawn."""
        self._frame, self.curved = frame, isinstance(frame, Geocentric)
        self._to_wgs84: ReferenceSystem | None = None
        self._crs: str | None = _PLANE
        if isinstance(frame, Geocentric):
            self._to_wgs84 = _to_wgs84(frame, xyz)
            self._crs = None if self._to_wgs84 else _crs(frame)

    def collection(self, more: Mapping[str, Any], runs: Iterable[Iterator[str]]) -> Iterator[str]:
        """A whole file, with ``more`` members in its head. None of the runs may be empty."""
        head: dict[str, Any] = {"type": "FeatureCollection"}
        if self._crs:
            head["crs"] = {"type": "name", "properties": {"name": self._crs}}
        if self._to_wgs84:
            head["transformation"] = self._to_wgs84.transformation
        if isinstance(self._frame, Geocentric) and self._frame.epoch is not None:
            head["epoch"] = self._frame.epoch
        yield json.dumps({**head, **more})[:-1] + ', "features": ['
        for count, run in enumerate(runs):
            yield ",\n" if count else "\n"
            yield from run
        yield "\n]}\n"

    def on_map(self, xyz: Floats, near: Floats | None = None) -> Floats:
        """Rows of east and north. Beside the places ``near``, they may reach a little past 180°."""
        if self._to_wgs84:
            plan = self._to_wgs84.from_geocentric(xyz)[:, 1::-1]
        else:
            plan = places(self._frame, xyz).geodetic[:, 1::-1]
        if self.curved and near is not None:
            plan[:, 0] = near[:, 0] + wrapped(plan[:, 0] - near[:, 0])
        return plan

    def position(self, plan: Floats) -> Piece:
        """The text of places on the map, to 0.1 mm."""
        return ["[", joined(", ", (Fixed(axis, 9 if self.curved else 4) for axis in plan.T)), "]"]

    def ellipses(self, xyz: Floats, axes: Floats, ellipse: Floats) -> Piece:
        """Polygons, counterclockwise, about points whose north and east are the ``axes``."""
        a, b, azimuth = ellipse.T[:, :, None]
        sine, cosine = np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))
        major = a * (cosine * axes[:, 0] + sine * axes[:, 1])
        minor = np.maximum(b, a / 100) * (sine * axes[:, 0] - cosine * axes[:, 1])
        centre = self.on_map(xyz)
        corners = [
            self.position(self.on_map(xyz + np.cos(angle) * major + np.sin(angle) * minor, centre))
            for angle in np.linspace(0, 2 * np.pi, _CORNERS, endpoint=False)
        ]
        return geometry("Polygon", "[[", joined(", ", [*corners, corners[0]]), "]]")


def _to_wgs84(frame: Geocentric, xyz: Floats) -> ReferenceSystem | None:
    """The transformation from a classical datum, if PROJ knows one. GNSS datums need none."""
    if not (frame.datum and len(xyz) and datums.is_classical(frame.datum)):
        return None
    system = ReferenceSystem("EPSG:4326", frame.ellipsoid, frame.datum, frame.epoch)
    system.from_geocentric(xyz)
    return None if system.ballpark else system


def _crs(frame: Geocentric) -> str | None:
    """The reference system for GDAL; None where latitude and longitude pass for WGS 84."""
    shape = frame.ellipsoid
    if frame.datum and datums.is_classical(frame.datum):
        base = proj.usable(proj.find_crs(datums.find(frame.datum).name)).geodetic_crs
        if base.is_geographic and not proj.meridian(base):
            return str(base.to_2d().to_wkt())
    elif datums.serves_gnss(shape):
        return None
    return f"+proj=longlat +a={shape.a} +b={shape.b}"
