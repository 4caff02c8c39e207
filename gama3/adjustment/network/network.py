"""The first stage: a model in which every point and every observation has a number."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from gama3._arrays import Bools, Floats, Ints, Mask, Objects, norm, numbered
from gama3.adjustment.network.epochs import Epochs, as_measured, at_epoch, epochs_of
from gama3.adjustment.network.faces import horizontal_faces, in_face_one
from gama3.adjustment.network.geoid_heights import GeoidHeights
from gama3.adjustment.network.parameters import Parameters, parameters_of
from gama3.errors import AdjustmentError, InputError, listed
from gama3.geodesy.frames import Frame, Geocentric, Local, frame_name
from gama3.geodesy.places import Places, cartesian, places
from gama3.model.columns import Codes, Source
from gama3.model.effects import VELOCITY, Refraction, requests
from gama3.model.instruments import Instrument, checked
from gama3.model.kinds import Angle, Azimuth, Direction, ZenithAngle
from gama3.model.model import Model, all_points, stored
from gama3.model.observation import Observation, describe
from gama3.model.points import FIXED, UNUSED, PointTable
from gama3.model.sights import Sights
from gama3.model.table import Table

_MOST_LINES = 4  # of a file, in a message
_DEEPEST = 0.1  # of the Earth's radius: no mark lies so deep, but grid or local coordinates do


@dataclass(frozen=True, eq=False)
class Values:
    """Values for all unknowns: coordinates, the parameters of the effects, and velocities."""

    xyz: Floats
    """Always finite. What is not ``known`` is a stand-in, near the point's neighbours."""
    known: Bools
    """For each point, whether its position is real, and whether its height is."""
    parameters: Floats
    """Three for each block. That of a set starts with the azimuth of the circle's zero."""
    velocity: Floats
    """Along x, y and z, in metres a year. It has no rows unless velocities are estimated."""


class AxisError(NamedTuple):
    """For what the directions, or the zenith angles, of one file were corrected."""

    file: str | None
    vertical: bool
    extremes: tuple[float, float] | None
    """The least and the greatest error of its set-ups, in degrees; None if too few sights tell."""
    eccentricity: float
    sights: int
    """The number of sights whose own difference of faces was taken out too."""
    one_face: int
    """The number of readings of sights in which the faces do not balance."""


@dataclass(frozen=True, eq=False)
class Network:
    """All points and observations, whether they take part or not. ``network_of`` makes one.

    Points that only observations name come last. Observations are numbered in input order.
    """

    frame: Frame
    points: PointTable
    names: list[str]
    tables: Sequence[Table]
    """With all readings in face I, and with points as their rows in ``points``."""
    matrices: Mapping[int, Floats]
    """The covariance of each correlated cluster, by its first observation."""
    sources: Sequence[Source]
    project_height: float | None
    excluded: Objects
    """For each observation, the reason for which the input leaves it out, or None."""
    nodes: Ints
    """The points of each observation, filled up with -1."""
    table_of: Ints
    sizes: Ints
    """The number of values of each observation. Each value gives one equation."""
    cluster: Ints
    sets: Ints
    """The set of each direction; -1 for other observations."""
    set_stations: Ints
    parameters: Parameters
    epochs: Epochs | None
    """None unless velocities are estimated."""
    geoid: GeoidHeights
    given: Values
    """The coordinates that the model gives."""
    levelled: Bools
    """The points whose given height is ``points.height``, above the geoid."""
    face_two: Bools
    """The observations that were booked in face II, and so otherwise than ``tables`` has them."""
    instruments: Mapping[str, Instrument]
    by_instrument: Bools
    """The observations that state no standard deviation, and get one from ``weights_of``."""
    guessed_faces: tuple[Ints, ...] = ()
    """For each table that has any, the readings whose face nothing shows."""
    corrections: Floats | float = 0.0
    """The degrees that have been taken from each value of ``tables``, for the ``axis_errors``."""
    axis_errors: tuple[AxisError, ...] = ()

    @property
    def count(self) -> int:
        """The number of observations."""
        return len(self.sizes)

    @cached_property
    def equations(self) -> int:
        """The number of values of all observations."""
        return int(self.sizes.sum())

    @cached_property
    def first_row(self) -> Ints:
        """The first equation of each observation."""
        return np.cumsum(self.sizes) - self.sizes

    @cached_property
    def weighted(self) -> Bools:
        """The observations that the input does not exclude. Only they need a sound covariance."""
        return np.equal(self.excluded, None)  # type: ignore[call-overload, no-any-return]

    @cached_property
    def needs(self) -> Bools:
        """Whether each observation depends on the positions of its points, and on their heights."""
        return self.where(lambda table: table.traits.needs)

    @property
    def campaign(self) -> Ints:
        """For each observation its campaign. Without velocities, there is only one."""
        return self.epochs.campaign if self.epochs else np.zeros(self.count, int)

    def where(self, holds: Callable[[Table], object]) -> Bools:
        """For each observation, whether something holds of its table."""
        chosen: Bools = np.array([holds(table) for table in self.tables], bool)[self.table_of]
        return chosen

    def of_kind(self, *kinds: type[Observation]) -> Bools:
        """The observations of those kinds."""
        return self.where(lambda table: table.kind in kinds)

    def ties(self, observations: Ints | Bools) -> Ints:
        """For each point, how many of the chosen observations end there."""
        return np.bincount(self.nodes[observations].ravel() + 1, minlength=len(self.names) + 1)[1:]

    def places(self, values: Values, status: Ints | None = None) -> Places:
        """Horizons, heights and geoid heights at some coordinates.

        The verticals of a curved local frame converge about the points that ``status`` uses.
        """
        placed = values.known[:, 0]
        used = placed & ((self.points.status if status is None else status)[:, 0] != UNUSED)
        return places(self.frame, values.xyz, partial(self.geoid.field, placed), used)

    def rows_of(self, observations: Ints, size: int) -> Ints:
        """The equations of observations that have ``size`` values each."""
        rows: Ints = self.first_row[observations, None] + np.arange(size)
        return rows

    def padded(self, by_equation: Floats, fill: float = np.nan) -> Floats:
        """One value for each equation as one row of three for each observation."""
        rows = np.full((self.count, 3), fill)
        rows[np.arange(3) < self.sizes[:, None]] = by_equation
        return rows

    def lacks(self, known: Bools) -> Bools:
        """The observations that depend on a position or height, (points, 2), that is not known."""
        lacking = np.zeros(self.count, bool)
        for part in range(2):
            for points in self.nodes.T:
                lacking |= np.append(~known[:, part], False)[points] & self.needs[:, part]
        return lacking

    def observed(self, observations: Ints) -> Floats:
        """The values of some observations, as rows of three."""
        values = np.full((len(observations), 3), np.nan)
        for place, table in enumerate(self.tables):
            own = self.table_of[observations] == place
            rows = np.searchsorted(table.order, observations[own])
            values[own, : table.traits.size] = table.value[rows]
        return values

    def locate(self, observation: int) -> str:
        """An observation in a message, with its place: ``vector B -> C (vectors.csv:41)``."""
        return f"{self.describe(observation)} ({self.place([observation])})"

    def place(self, observations: Sequence[int] | Ints) -> str:
        """Where some observations stand: ``sights.csv:14, 17``, or else their indices."""
        lines: dict[str, dict[str, None]] = {}
        for number in observations[: _MOST_LINES**3]:
            table = self.tables[self.table_of[number]]
            row = np.searchsorted(table.order, number)
            file, line = self.sources[table.source[row]].file, table.line[row]
            head, item = (
                (f"{os.path.basename(file)}:", line) if file and line else ("index ", number)
            )
            lines.setdefault(head, {})[str(item)] = None
        places = [head + ", ".join([*own][:_MOST_LINES]) for head, own in lines.items()]
        more = len(places) > _MOST_LINES or max(map(len, lines.values())) > _MOST_LINES
        return ", ".join(places[:_MOST_LINES]) + " and more" * more

    def place_of_point(self, point: int) -> str:
        """Where a point is given, to follow its name: `` (control.csv:3)``, or nothing."""
        file, line = self.points.source[point].file, self.points.line[point]
        return f" ({os.path.basename(file)}:{line})" if file and line else ""

    def listed(self, points: Mask) -> str:
        """The names of the chosen points, for a message."""
        return listed([self.names[point] for point in np.flatnonzero(points)])

    def describe(self, observation: int) -> str:
        """An observation in a message: ``vector B -> C``."""
        names = [self.names[point] for point in self.nodes[observation] if point >= 0]
        return describe(self.tables[self.table_of[observation]].kind.kind, names)


def network_of(model: Model) -> Network:
    """Number the points and observations of a model, and take all readings to face I."""
    frame, data = model.frame, stored(model).observations
    if not data.count:
        only = ": the input has only coordinates" if model.points else ""
        raise AdjustmentError(f"there are no observations to adjust{only}")
    points, rows = all_points(model)
    tables = [replace(table, points=rows[table.points]) for table in data.tables]
    _check_frame(frame, points, tables, data.sources.items)
    nodes = np.full((data.count, max(table.traits.roles for table in tables)), -1)
    table_of = np.empty(data.count, np.int8)
    for place, table in enumerate(tables):
        nodes[table.order, : table.traits.roles] = table.points
        table_of[table.order] = place
    cluster = data.gathered("cluster")
    wanted, sources, epochs = requests(model.settings.estimate), data.sources.items, None
    if any(each.kind == VELOCITY for each in wanted):
        epochs = epochs_of(frame, points, tables, sources, model.settings.epoch)
        points, tables = at_epoch(frame, points, epochs), list(map(as_measured, tables))
        frame = replace(frame, epoch=epochs.epoch) if isinstance(frame, Geocentric) else frame
    if isinstance(frame, Local) and any(each.kind == Refraction.kind for each in wanted):
        frame = replace(
            frame, refraction=frame.refraction or 0.0
        )  # k means nothing on a flat Earth
    sets, set_stations = _number_sets(tables, cluster, epochs)
    parameters, geoid = (
        parameters_of(tables, sources, sets, wanted),
        GeoidHeights(frame, points, nodes),
    )
    xyz, known, levelled = _given(frame, points, geoid)
    velocity = points.velocity if epochs else xyz[:0]
    given = Values(xyz, known, np.zeros((len(parameters), 3)), velocity)
    booked = Network(
        frame, points, points.id.tolist(), tables, data.matrices, sources,
        model.settings.project_height, data.gathered("excluded"), nodes, table_of, data.sizes(),
        cluster, sets, set_stations, parameters, epochs, geoid, given, levelled,
        np.zeros(data.count, bool), checked(data.instruments), data.unweighted(),
    )  # fmt: skip
    return _turned_to_face_one(booked)


def _check_frame(
    frame: Frame, points: PointTable, tables: Sequence[Table], sources: Sequence[Source]
) -> None:
    """Refuse observations and coordinates that have no meaning in the frame."""
    for table in tables:
        if not isinstance(frame, table.traits.frame):
            what = describe(table.kind.kind, points.id[table.points[0]].tolist())
            cause = f"{what} has no meaning in a {frame_name(frame)} frame"
            raise InputError(cause, sources[table.source[0]].file, table.line[0])
    xyz, blh = ~np.isnan(points.xyz), ~np.isnan(points.blh)
    nothing = ~xyz.any(axis=1) & ~blh.any(axis=1) & np.isnan(points.height)
    fixed = (points.status == FIXED).any(axis=1)
    found = points.problems(nothing & fixed, "is fixed, but has no coordinates")
    if isinstance(frame, Geocentric):
        hint = "Are these grid coordinates, degrees, or those of a local network?"
        deep = norm(points.xyz) < (1 - _DEEPEST) * frame.ellipsoid.b
        found += points.problems(deep, "x, y and z lie deep inside the Earth", hint)
        found += points.problems(xyz[:, 0] != xyz[:, 2], "needs all of x, y and z", hint)
    else:
        found += points.problems(blh.any(axis=1), "a local frame has no latitude or longitude")
    if found:
        raise InputError(found)


def _number_sets(
    tables: Sequence[Table], cluster: Ints, epochs: Epochs | None
) -> tuple[Ints, Ints]:
    """The set of each observation, and the station of each set. No set outlasts its campaign."""
    of_observation, sets = np.full(len(cluster), -1), Codes()
    for table in tables:
        if table.traits.oriented:
            shared = np.bincount(cluster)[table.cluster] > 1
            label = np.where((table.set < 0) & shared, -2 - table.cluster, table.set)
            if epochs:
                label = numbered(label, epochs.campaign[table.order])
            keys = list(zip(table.points[:, 0].tolist(), label.tolist(), strict=True))
            of_observation[table.order] = sets.codes(keys)
    return of_observation, np.array([station for station, _ in sets.items], int)


def _given(frame: Frame, points: PointTable, geoid: GeoidHeights) -> tuple[Floats, Bools, Bools]:
    """The coordinates, which of them the points give, and which heights are above the geoid."""
    by_xyz, by_blh = ~np.isnan(points.xyz[:, ::2]), ~np.isnan(points.blh[:, ::2])
    known = by_xyz | by_blh
    levelled = ~known[:, 1] & ~np.isnan(points.height)
    known[:, 1] |= levelled
    xyz, others = np.nan_to_num(points.xyz), ~by_xyz.any(axis=1)
    xyz[others] = cartesian(frame, np.nan_to_num(points.blh[others]))
    if levelled.any():
        here = places(frame, xyz, partial(geoid.field, known[:, 0]))
        geodetic = here.geodetic[levelled]
        geodetic[:, 2] = (points.height + here.geoid)[levelled]
        xyz[levelled] = cartesian(frame, geodetic)
    return xyz, known, levelled


def _turned_to_face_one(booked: Network) -> Network:
    """The network with each reading as it would have been made in face I."""
    zeniths = next((table for table in booked.tables if table.kind is ZenithAngle), None)
    tables, matrices, guessed = list(booked.tables), dict(booked.matrices), []
    face_two = np.zeros(booked.count, bool)
    for place, table in enumerate(booked.tables):
        if table is zeniths:
            second = table.value[:, 0] > 180
            for turned in table.order[second].tolist() if matrices else ():
                if (first := int(booked.cluster[turned])) in matrices:  # its sign changes
                    signs = np.ones(len(matrices[first]))
                    signs[booked.first_row[turned] - booked.first_row[first]] = -1
                    matrices[first] = matrices[first] * signs * signs[:, None]
        elif table.kind in (Direction, Angle, Azimuth):
            bearings = _given_bearings(booked, table)
            second, unsure = horizontal_faces(table, zeniths, booked.sets[table.order], bearings)
            guessed.append(table.order[unsure & booked.weighted[table.order]])
        else:
            continue
        face_two[table.order] = second
        tables[place] = replace(table, value=in_face_one(table, second))
    named = tuple(filter(len, guessed))
    return replace(booked, tables=tables, matrices=matrices, face_two=face_two, guessed_faces=named)


def _given_bearings(network: Network, table: Table) -> Floats:
    """The directions or angles that the given coordinates make; NaN where there are none."""
    rows, values = network.given.known[table.points, 0].all(axis=1), np.full(len(table), np.nan)
    here = places(network.frame, network.given.xyz)
    with np.errstate(all="ignore"):
        sights = Sights(here, table.points[rows], table.dh[rows], table.reference)
        values[rows] = table.traits.linearize(sights).value
    return values
