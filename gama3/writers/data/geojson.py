"""A result as GeoJSON: points, observations and error ellipses, told apart by ``feature``."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from gama3._arrays import Floats, Ints, chunks, norm
from gama3.geodesy.horizon import wrapped
from gama3.results.record import Record
from gama3.writers.common.columns import Piece, Where, either
from gama3.writers.common.figures import NO_SIZE, round_down
from gama3.writers.common.parameters import parameter_remarks
from gama3.writers.data import result_columns as columns
from gama3.writers.data.features import GEOJSON, Ground, features, geometry
from gama3.writers.data.result_columns import AT_ONCE, Titled

_ELLIPSE_SHARE = 0.15  # of a usual side of the network, for a usual major axis


def result_text(result: Record) -> Iterator[str]:
    """One feature collection. Geometry is longitude and latitude, or local east and north.

    A classical datum is transformed to WGS 84. Grid coordinates are among the properties
    of points.
    """
    layers, head = _Layers(result), dict[str, Any]()
    if warning := columns.warning_of(result):
        head["warning"] = warning
    head |= {"verdict": result.summary.verdict, "advice": result.judgement.advice}
    if result.parameters:
        head["parameters"] = parameter_remarks(result)
    return layers.ground.collection(head, layers.all())


class _Layers:
    """Makes the features of a result, with their places on the map."""

    def __init__(self, result: Record) -> None:
        self._result, points, network = result, result.points, result.network
        self._placed = points.known[:, 0]
        self.ground = Ground(result.frame, points.finite_xyz[self._placed])
        self._position = self.ground.position
        self._map = np.full((len(network.names) + 1, 2), np.nan)
        """East and north of every point of the network, and of the point -1 that is none."""
        self._map[points.rows[self._placed]] = self.ground.on_map(points.finite_xyz[self._placed])

    def all(self) -> Iterator[Iterator[str]]:
        """All features in runs, none of which is empty."""
        result = self._result
        if len(result.points):
            point = geometry("Point", self._position(self._map[result.points.rows]))
            properties = columns.point_columns(result, GEOJSON)
            yield features("point", properties, either(self._placed, point, "null"))
        cells, size = columns.ObservationCells(result, GEOJSON), result.observations.size
        for chosen in (np.flatnonzero(size > 1), np.flatnonzero(size == 1)):
            for run in (chosen[part] for part in chunks(len(chosen), AT_ONCE)):
                yield features("observation", cells.by_observation(run), self._sights(run))
        yield from self._ellipses()

    def _sights(self, chosen: Ints) -> Piece:
        """A line from the station to each target; a point for what is observed at one point."""
        nodes = self._result.observations.three_nodes(chosen)
        station, first, second = (self._map[column] for column in nodes.T)
        unplaced = np.asarray((np.isnan(self._map[nodes, 0]) & (nodes >= 0)).any(axis=1))
        foresight = Where(nodes[:, 2] >= 0, ", ", self._line(station, second))
        lines = geometry("MultiLineString", "[", self._line(station, first), foresight, "]")
        point = geometry("Point", self._position(station))
        return either(unplaced, "null", either(nodes[:, 1] < 0, point, lines))

    def _line(self, start: Floats, end: Floats) -> Piece:
        """One line, or two where it is cut at the antimeridian (RFC 7946, 3.1.9)."""
        cut = (np.abs(end[:, 0] - start[:, 0]) > 180) & self.ground.curved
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
                "id": GEOJSON.texts(points.id[row] for row in chosen.tolist()),
                **columns.ellipse_columns(points.ellipse[chosen], GEOJSON),
                "magnification": repr(scale),
            }
            ellipse = points.ellipse[chosen] * np.array([scale, scale, 1])
            rings = self.ground.ellipses(points.finite_xyz[chosen], points.axes[chosen], ellipse)
            yield features("ellipse", properties, rings)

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
