"""Observations as they would be in flat space: on the chart, with parallel verticals.

Each value is corrected by the flat model minus the true one, both computed at estimated
coordinates. That covers curvature, deflections, refraction and every reference surface at once.
"""

from dataclasses import dataclass, replace

import numpy as np

from gama3._arrays import Bools, Floats, Ints, apply
from gama3.adjustment.start.differences import turned
from gama3.adjustment.start.sketch import HEIGHT, POSITION, Rows, Sketch
from gama3.adjustment.start.terrestrial.projection import Chart
from gama3.model.columns import Columns
from gama3.model.kinds import (
    Angle,
    Azimuth,
    Direction,
    Distance,
    HeightDifference,
    PlaneVector,
    SlopeDistance,
    Vector,
    ZenithAngle,
)
from gama3.model.observation import Observation, traits
from gama3.model.sights import Sights

BEARINGS = (Direction, Angle, Azimuth)


@dataclass(frozen=True)
class Flat(Columns):
    """Observations of one kind, in metres or clockwise radians."""

    points: Ints
    value: Floats
    stdev: Floats
    raised: Floats
    """The height of the target above its mark, minus that of the instrument."""
    set: Ints


class Reduction:
    """The observations that bear on the ``wanted`` points. A vector is split into three."""

    def __init__(self, estimate: Sketch, chart: Chart, wanted: Bools) -> None:
        self.chart = chart
        self.geoid = estimate.geoid
        self.placed = estimate.known[:, POSITION]
        self._estimate = estimate
        self._places = estimate.network.places(estimate.state)
        self.bent = bool(self._places.circle.turn.any())
        """Whether verticals converge. If not, there is nothing to reduce."""
        self._plan = chart.plot(self._places.geodetic)
        self._north = chart.north(estimate.xyz)
        self.scale = np.abs(self._north)
        """Units of the chart to a metre, at each point."""
        self.heights = np.where(estimate.known[:, HEIGHT], self._places.height, np.nan)
        """Of the estimate."""
        self._parts: dict[type[Observation], list[Flat]] = {}
        tables = [table for table in estimate.survey.tables if traits(table.kind).roles > 1]
        stations = np.zeros(len(wanted), bool)
        for table in estimate.survey.of(*BEARINGS):
            stations[table.points[wanted[table.points].any(axis=1), 0]] = True
        for table in tables:
            rows = wanted[table.points].any(axis=1)
            if table.kind in (*BEARINGS, Vector, PlaneVector):
                rows |= stations[table.points[:, 0]]
            if rows.any():
                with np.errstate(all="ignore"):  # stand-ins coincide
                    self._reduce(table.take(np.flatnonzero(rows)))
        self.tables = {kind: first.joined(rest) for kind, (first, *rest) in self._parts.items()}

    def __getitem__(self, kind: type[Observation]) -> Flat:
        none = np.zeros(0)
        empty = Flat(np.zeros((0, traits(kind).roles), int), none, none, none, np.zeros(0, int))
        return self.tables.get(kind, empty)

    def _reduce(self, table: Rows) -> None:
        kind, points, network = table.kind, table.points, self._estimate.network
        station, target = points[:, 0], points[:, 1]
        raised = table.dh[:, 1] - table.dh[:, 0]
        stdev = np.sqrt(table.variance)
        flat = Flat(points, table.value[:, 0], stdev, raised, network.sets[table.order])

        def keep(kind: type[Observation], value: Floats, stdev: Floats = stdev) -> None:
            self._parts.setdefault(kind, []).append(replace(flat, value=value, stdev=stdev))

        if kind is HeightDifference:
            geoid = self.geoid * (table.reference == "geoid")
            return keep(kind, flat.value + geoid[target] - geoid[station])
        line = self._plan[target] - self._plan[station]
        level = np.abs(line) / self.scale_of(points)
        rise = self._places.height[target] - self._places.height[station] + raised
        sights = Sights(
            self._places, points, table.dh, table.reference, self._estimate.known[:, HEIGHT]
        )
        real = self.placed[points].all(axis=1) & (level > 0)
        true = traits(kind).linearize(sights).value
        convergence = np.angle(self._north[station])
        if kind in (Vector, PlaneVector):
            across = line * np.exp(-1j * convergence) / self.scale_of(points)
            model = np.column_stack([across.real, across.imag, rise])
            axes = self._places.normal.axes[station, :, : traits(kind).size]
            correction = real[:, None] * (model - apply(axes, true))
            north, east, up = (apply(axes, table.value) + correction).T
            length = np.hypot(north, east)
            keep(Distance, length)
            keep(Azimuth, np.arctan2(east, north) + convergence, stdev / (length + stdev))
            return keep(HeightDifference, up - raised) if kind is Vector else None
        if not traits(kind).angular:
            model = level if kind is Distance else np.hypot(level, rise)
            return keep(kind, flat.value + np.where(real, model - true, 0))
        if kind is ZenithAngle:
            model = np.arctan2(level, rise)
        elif kind is Angle:
            model = np.angle((self._plan[points[:, 2]] - self._plan[station]) * line.conj())
        else:
            model = np.angle(line) - convergence
        unit = np.radians(1 if kind is ZenithAngle else sights.sense)
        value = unit * flat.value + np.where(real, turned(model - unit * true), 0)
        return keep(kind, value + convergence * (kind is Azimuth), np.radians(stdev))

    def scale_of(self, points: Ints) -> Floats:
        """Units of the chart to a metre, along lines."""
        scale: Floats = (self.scale[points[:, 0]] + self.scale[points[:, 1]]) / 2
        return scale

    def change_from(self, earlier: "Reduction") -> float:
        """The largest difference between two reductions, in metres."""
        changes = [np.abs(self.geoid - earlier.geoid)]
        for kind, flat in self.tables.items():
            station, target = flat.points.T[:2]
            length = np.abs(self._plan[target] - self._plan[station])
            length *= self.placed[station] & self.placed[target]
            change = flat.value - earlier[kind].value
            changes.append(np.abs(turned(change) * length if traits(kind).angular else change))
            if kind in (Distance, SlopeDistance):
                stretch = self.scale_of(flat.points) - earlier.scale_of(flat.points)
                changes.append(np.abs(stretch * length))
        return float(np.concatenate(changes).max())
