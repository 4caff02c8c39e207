"""A result as GeoJSON: points, observations and error ellipses, told apart by ``feature``."""

import json
from collections.abc import Iterator
from json.encoder import encode_basestring
from typing import Any

import numpy as np

from gama3._arrays import Floats, Ints, chunks, norm
from gama3.geodesy import datums, proj
from gama3.geodesy.crs import ReferenceSystem
from gama3.geodesy.frames import Geocentric
from gama3.geodesy.horizon import wrapped
from gama3.geodesy.places import places
from gama3.results.record import Record
from gama3.writers.common.columns import Fixed, Piece, Text, Where, either, joined, rows
from gama3.writers.common.figures import NO_SIZE, round_down
from gama3.writers.common.parameters import parameter_remarks
from gama3.writers.data import result_columns as columns
from gama3.writers.data.result_columns import AT_ONCE, Syntax, Titled

_GEOJSON = Syntax(lambda texts: Text(encode_basestring(t) if t else "null" for t in texts), "null")
_CORNERS = 24  # of the polygon that stands for an ellipse
_ELLIPSE_SHARE = 0.15  # of a usual side of the network, for a usual major axis
# RFC 7946 knows WGS 84 only. GDAL reads the older "crs" member, and so learns of a plane.
_PLANE = (
    'ENGCRS["Local",EDATUM["Local"],CS[Cartesian,2],AXIS["E",east],AXIS["N",north],'
    'LENGTHUNIT["metre",1]]'
)


def result_text(result: Record) -> Iterator[str]:
    """One feature collection. Geometry is longitude and latitude, or local east and north.

    A classical datum is transformed to WGS 84. Grid coordinates are among the properties
    of points.
    """
    layers = _Layers(result)
    head: dict[str, Any] = {"type": "FeatureCollection"}
    if layers.crs:
        head["crs"] = {"type": "name", "properties": {"name": layers.crs}}
    if layers.to_wgs84:
        head["transformation"] = layers.to_wgs84.transformation
    if isinstance(result.frame, Geocentric) and result.frame.epoch is not None:
        head["epoch"] = result.frame.epoch
    if warning := columns.warning_of(result):
        head["warning"] = warning
    head |= {"verdict": result.summary.verdict, "advice": result.judgement.advice}
    if result.parameters:
        head["parameters"] = parameter_remarks(result)
    yield json.dumps(head)[:-1] + ', "features": ['
    for count, features in enumerate(layers.all()):
        yield ",\n" if count else "\n"
        yield from features
    yield "\n]}\n"


def _features(feature: str, properties: Titled, geometry: Piece) -> Iterator[str]:
    members = columns.json_members({"feature": f'"{feature}"', **properties})
    start = '{"type": "Feature", "properties": {'
    return rows(start, members, '}, "geometry": ', geometry, "}", between=",\n")


def _geometry(kind: str, *coordinates: Piece) -> Piece:
    return [f'{{"type": "{kind}", "coordinates": ', coordinates, "}"]


class _Layers:
    """Makes the features of a result, with their places on the map."""

    def __init__(self, result: Record) -> None:
        self._result, frame = result, result.frame
        self._curved = isinstance(frame, Geocentric)
        self._decimals = 9 if self._curved else 4  # 0.1 mm, in degrees or metres
        points, network = result.points, result.network
        self._placed = points.known[:, 0]
        self.to_wgs84: ReferenceSystem | None = None
        self.crs: str | None = _PLANE
        if isinstance(frame, Geocentric):
            self.to_wgs84 = _to_wgs84(frame, points.finite_xyz[self._placed])
            self.crs = None if self.to_wgs84 else _crs(frame)
        self._map = np.full((len(network.names) + 1, 2), np.nan)
        """East and north of every point of the network, and of the point -1 that is none."""
        self._map[points.rows[self._placed]] = self._on_map(points.finite_xyz[self._placed])

    def _on_map(self, xyz: Floats) -> Floats:
        if self.to_wgs84:
            return self.to_wgs84.from_geocentric(xyz)[:, 1::-1]
        return places(self._result.frame, xyz).geodetic[:, 1::-1]

    def all(self) -> Iterator[Iterator[str]]:
        """All features in runs, none of which is empty."""
        result = self._result
        if len(result.points):
            point = _geometry("Point", self._position(self._map[result.points.rows]))
            properties = columns.point_columns(result, _GEOJSON)
            yield _features("point", properties, either(self._placed, point, "null"))
        cells, size = columns.ObservationCells(result, _GEOJSON), result.observations.size
        for chosen in (np.flatnonzero(size > 1), np.flatnonzero(size == 1)):
            for run in (chosen[part] for part in chunks(len(chosen), AT_ONCE)):
                yield _features("observation", cells.by_observation(run), self._sights(run))
        yield from self._ellipses()

    def _position(self, plan: Floats) -> Piece:
        return ["[", joined(", ", (Fixed(axis, self._decimals) for axis in plan.T)), "]"]

    def _sights(self, chosen: Ints) -> Piece:
        """A line from the station to each target; a point for what is observed at one point."""
        nodes = self._result.observations.three_nodes(chosen)
        station, first, second = (self._map[column] for column in nodes.T)
        unplaced = np.asarray((np.isnan(self._map[nodes, 0]) & (nodes >= 0)).any(axis=1))
        foresight = Where(nodes[:, 2] >= 0, ", ", self._line(station, second))
        lines = _geometry("MultiLineString", "[", self._line(station, first), foresight, "]")
        point = _geometry("Point", self._position(station))
        return either(unplaced, "null", either(nodes[:, 1] < 0, point, lines))

    def _line(self, start: Floats, end: Floats) -> Piece:
        """One line, or two where it is cut at the antimeridian (RFC 7946, 3.1.9)."""
        cut = (np.abs(end[:, 0] - start[:, 0]) > 180) & self._curved
        edge, span = np.copysign(180, start[:, 0]), wrapped(end[:, 0] - start[:, 0])
        share = (edge - start[:, 0]) / np.where(span == 0, 1, span)
        crossing = np.column_stack([edge, start[:, 1] + share * (end[:, 1] - start[:, 1])])
        beyond = crossing * np.array([-1, 1])
        gap = Where(cut, self._position(crossing), "], [", self._position(beyond), ", ")
        return ["[", self._position(start), ", ", gap, self._position(end), "]"]

    def _ellipses(self) -> Iterator[Iterator[str]]:
        """Standard ellipses, magnified so that they show beside the lines."""
        points = self._result.points
        drawn = np.flatnonzero(self._placed & (points.ellipse[:, 0] > NO_SIZE))
        if not len(drawn):
            return
        scale = self._magnification(points.ellipse[drawn, 0])
        for part in chunks(len(drawn), AT_ONCE):
            chosen = drawn[part]
            properties: Titled = {
                "id": _GEOJSON.texts(points.id[row] for row in chosen.tolist()),
                **columns.ellipse_columns(points.ellipse[chosen], _GEOJSON),
                "magnification": repr(scale),
            }
            corners = [self._position(corner) for corner in self._ring(chosen, scale)]
            ring = joined(", ", [*corners, corners[0]])
            yield _features("ellipse", properties, _geometry("Polygon", "[[", ring, "]]"))

    def _ring(self, chosen: Ints, scale: float) -> Iterator[Floats]:
        """The corners of ellipses, counterclockwise."""
        points = self._result.points
        a, b, azimuth = points.ellipse[chosen].T[:, :, None]
        north, east = points.axes[chosen, 0], points.axes[chosen, 1]
        sine, cosine = np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))
        major = scale * a * (cosine * north + sine * east)
        minor = scale * np.maximum(b, a / 100) * (sine * north - cosine * east)
        centre = self._map[points.rows[chosen], 0]
        for angle in np.linspace(0, 2 * np.pi, _CORNERS, endpoint=False):
            corner = self._on_map(
                points.finite_xyz[chosen] + np.cos(angle) * major + np.sin(angle) * minor
            )
            if self._curved:  # an ellipse stays whole, though it reach a little past 180°
                corner[:, 0] = centre + wrapped(corner[:, 0] - centre)
            yield corner

    def _magnification(self, major: Floats) -> float:
        """A round factor that makes ellipses with these major axes visible among the lines."""
        points, nodes = self._result.points, self._result.observations.nodes
        xyz = np.full((len(self._map), 3), np.nan)
        xyz[points.rows[self._placed]] = points.finite_xyz[self._placed]
        sides = norm(xyz[nodes[:, 0]] - xyz[nodes[:, min(1, nodes.shape[1] - 1)]])
        if not (sides > 0).any():
            return 1.0
        wanted = _ELLIPSE_SHARE * float(np.median(sides[sides > 0]) / np.percentile(major, 75))
        return round_down(max(wanted, 1.0))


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
