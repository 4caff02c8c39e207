"""A model laid out for adjustment: every point and every observation has a number."""

import os
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from gama3._arrays import Bools, Floats, Ints, Objects, norm
from gama3._graph import donors
from gama3.adjustment.network.faces import horizontal_faces, in_face_one
from gama3.errors import AdjustmentError, InputError, counted
from gama3.geodesy.frames import Geocentric, frame_name
from gama3.geodesy.places import Places, cartesian, places
from gama3.model.columns import Codes
from gama3.model.kinds import Angle, Azimuth, Direction, ZenithAngle
from gama3.model.model import Model, stored
from gama3.model.observation import describe
from gama3.model.points import FIXED, FREE, UNUSED, PointTable, point_table
from gama3.model.sights import Sights
from gama3.model.table import Table

_FARTHEST_FROM_SURFACE = 0.1  # as a share of the radius, downwards


@dataclass
class Values:
    """Values for all unknowns.

    ``xyz`` is always finite. ``known`` says for each point whether its position and its height
    are real; the others are stand-ins, near the point's neighbours.
    """

    xyz: Floats
    known: Bools
    orientation: Floats
    """For each set of directions, the azimuth of the circle's zero, in degrees."""


class Network:
    """The points, with those that only observations name, and tables that refer to their rows."""

    def __init__(self, model: Model) -> None:
        self.frame = model.frame
        data = stored(model).observations
        if not data.count:
            raise AdjustmentError("there are no observations to adjust")
        self.points, rows = _all_points(model)
        self.names: list[str] = self.points.id.tolist()
        self.tables = [replace(table, points=rows[table.points]) for table in data.tables]
        """With all readings in face I."""
        self.project_height = model.settings.project_height
        self.matrices = data.matrices
        self.sources = data.sources.items
        self.count = data.count
        self.excluded: Objects = data.gathered("excluded")
        """For each observation the reason why it is left out, or None."""
        self.active: Bools = np.equal(self.excluded, None)  # type: ignore[call-overload]
        self.weighted: Bools = self.active.copy()
        """The observations whose covariance is known to be sound."""
        self.nodes: Ints = np.full((self.count, max(t.traits.roles for t in self.tables)), -1)
        """The points of each observation, filled up with -1."""
        self.table_of: Ints = np.empty(self.count, np.int8)
        for number, table in enumerate(self.tables):
            self.nodes[table.order, : table.traits.roles] = table.points
            self.table_of[table.order] = number
        self.needs: Bools = np.array([table.traits.needs for table in self.tables])[self.table_of]
        """Whether each observation depends on positions, and on heights."""
        self.sizes: Ints = data.sizes()
        self.first_row: Ints = np.cumsum(self.sizes) - self.sizes
        self.equations = int(self.sizes.sum())
        self.cluster: Ints = data.gathered("cluster")
        self.status: Ints = self.points.status.copy()
        """As the points give it, but unused for what is found to be undeterminable."""
        self.left_out: dict[tuple[int, int], str] = {}
        """By point, and by 0 for position or 1 for height, why that is not determined."""
        self.held: Bools = np.zeros(self.status.shape, bool)
        """The coordinates of azimuth marks that stand for their arbitrary distance."""
        self.warnings: list[str] = []
        self.sets: Ints = np.full(self.count, -1)
        """The set of each direction; -1 for other observations."""
        self.set_stations = self._number_sets(self.cluster)
        self._check_frame()
        self.implied_geoid: Floats = self._implied_geoid()
        """Ellipsoidal height minus height above the geoid, where a point gives both."""
        self.fixed_twice: Ints = np.flatnonzero(
            ~np.isnan(self.implied_geoid) & (self.status[:, 2] == FIXED)
        )
        """The points that are fixed in both kinds of height."""
        self.geoid: Floats = np.where(
            np.isnan(self.points.geoid), self.implied_geoid, self.points.geoid
        )
        """The geoid height that each point gives, or implies by having both kinds of height."""
        self._nearest_geoid: Floats = self._borrowed_geoid()
        self.given = self._given()
        self.face_two: Bools = np.zeros(self.count, bool)
        """The observations that were booked otherwise than ``tables`` has them."""
        self._turn_to_face_one()

    def _number_sets(self, cluster: Ints) -> Ints:
        for table in self.tables:
            if table.traits.oriented:
                shared = np.bincount(cluster)[table.cluster] > 1
                label = np.where((table.set < 0) & shared, -2 - table.cluster, table.set)
                keys = list(zip(table.points[:, 0].tolist(), label.tolist(), strict=True))
                sets = Codes()
                self.sets[table.order] = sets.codes(keys)
                return np.array([station for station, _ in sets.items])
        return np.zeros(0, int)

    def _turn_to_face_one(self) -> None:
        zeniths = next((table for table in self.tables if table.kind is ZenithAngle), None)
        for number, table in enumerate(self.tables):
            if table is zeniths:
                second = table.value[:, 0] > 180
                self._mirror_covariances(table.order[second])
            elif table.kind in (Direction, Angle, Azimuth):
                faces = horizontal_faces(
                    table, zeniths, self.sets[table.order], self._given_bearings(table)
                )
                second = faces.second
                self._warn_of_faces(table.order[faces.guessed & self.active[table.order]])
            else:
                continue
            self.face_two[table.order] = second
            self.tables[number] = replace(table, value=in_face_one(table, second))

    def _given_bearings(self, table: Table) -> Floats:
        """The directions or angles that the given coordinates make; NaN where there are none."""
        rows, values = self.given.known[table.points, 0].all(axis=1), np.full(len(table), np.nan)
        here = places(self.frame, self.given.xyz)
        with np.errstate(all="ignore"):
            sights = Sights(here, table.points[rows], table.dh[rows], table.reference)
            values[rows] = table.traits.linearize(sights).value
        return values

    def _warn_of_faces(self, guessed: Ints) -> None:
        if len(guessed):
            self.warnings.append(
                f"Nothing shows the face of {counted(len(guessed), 'reading')}, such as the "
                f"{self.locate(guessed[0])}. The first reading to each target is taken for face I. "
                "If that is wrong, the target lies on the other side of the station: give the "
                "zenith angles, or the face of each reading (in a table, a column face)."
            )

    def _mirror_covariances(self, observations: Ints) -> None:
        """A zenith angle that is taken to face I changes the sign of its covariances."""
        self.matrices = dict(self.matrices)
        for number in observations.tolist() if self.matrices else ():
            if (first := int(self.cluster[number])) in self.matrices:
                signs = np.ones(len(self.matrices[first]))
                signs[self.first_row[number] - self.first_row[first]] = -1
                self.matrices[first] = self.matrices[first] * signs * signs[:, None]

    def _check_frame(self) -> None:
        for table in self.tables:
            if not isinstance(self.frame, table.traits.frame):
                raise InputError(
                    f"{self.describe(table.order[0])} has no meaning in a "
                    f"{frame_name(self.frame)} frame",
                    self.sources[table.source[0]].file,
                    table.line[0],
                )
        points = self.points
        xyz, blh = ~np.isnan(points.xyz), ~np.isnan(points.blh)
        nothing = ~xyz.any(axis=1) & ~blh.any(axis=1) & np.isnan(points.height)
        found = points.problems(
            nothing & (points.status == FIXED).any(axis=1), "is fixed, but has no coordinates"
        )
        if isinstance(self.frame, Geocentric):
            hint = "Are these grid coordinates, degrees, or those of a local network?"
            deep = norm(points.xyz) < (1 - _FARTHEST_FROM_SURFACE) * self.frame.ellipsoid.b
            found += points.problems(deep, "x, y and z lie deep inside the Earth", hint)
            found += points.problems(xyz[:, 0] != xyz[:, 2], "needs all of x, y and z", hint)
        else:
            found += points.problems(blh.any(axis=1), "a local frame has no latitude or longitude")
        if found:
            raise InputError(found)

    def _implied_geoid(self) -> Floats:
        points, geoid = self.points, np.full(len(self.names), np.nan)
        both = np.flatnonzero(~np.isnan(points.height))
        if isinstance(self.frame, Geocentric) and len(both):
            from_xyz = self.frame.ellipsoid.xyz_to_blh(*points.xyz[both].T)[2]
            geoid[both] = np.fmax(from_xyz, points.blh[both, 2]) - points.height[both]
        return geoid

    def _borrowed_geoid(self) -> Floats:
        """``geoid``, where each point that has none takes that of the nearest that has one.

        Zero in its place would put a step of tens of metres between neighbours.
        """
        own = ~np.isnan(self.geoid)
        if own.all() or not own.any() or not isinstance(self.frame, Geocentric):
            return np.nan_to_num(self.geoid)
        from scipy.spatial import KDTree

        points, geoid = self.points, self.geoid.copy()
        xyz = np.where(
            np.isnan(points.xyz), cartesian(self.frame, points.blh * [1, 1, 0]), points.xyz
        )
        placed = ~np.isnan(xyz).any(axis=1)
        if (own & placed).any():
            nearest = KDTree(xyz[own & placed]).query(xyz[placed & ~own])[1]
            geoid[placed & ~own] = geoid[own & placed][nearest]
        links = self.nodes[(self.nodes[:, 1:2] >= 0).any(axis=1), :2].reshape(-1, 2)
        donor = donors(~np.isnan(geoid), *links.T)
        return np.where(donor >= 0, geoid[donor], np.median(geoid[own]))

    def height_sources(self, observations: Bools) -> tuple[Bools, Bools]:
        """The points whose heights are tied to the geoid, and those tied to the ellipsoid."""
        by_geoid = self.levelled.copy()
        by_ellipsoid = self.given.known[:, 1] & ~self.levelled & (self.status[:, 2] != FREE)
        for table in self.tables:
            tied = table.points[observations[table.order]]
            if table.reference == "geoid" and table.traits.needs[1]:
                by_geoid[tied] = True
            elif table.traits.needs[1]:
                by_ellipsoid[tied] = True
        return by_geoid, by_ellipsoid

    def has_geoid(self, known: Bools) -> Bools:
        """The points at which the height of the geoid is known."""
        return ~np.isnan(self.geoid) | known[:, 0] & (
            getattr(self.frame, "geoid", None) is not None
        )

    def _given(self) -> Values:
        """The coordinates that the model gives."""
        points = self.points
        by_xyz, by_blh = ~np.isnan(points.xyz[:, ::2]), ~np.isnan(points.blh[:, ::2])
        known = by_xyz | by_blh
        self.levelled: Bools = ~known[:, 1] & ~np.isnan(points.height)
        """The points whose given height is ``points.height``, above the geoid."""
        known[:, 1] |= self.levelled
        xyz = np.nan_to_num(points.xyz)
        others = ~by_xyz.any(axis=1)
        xyz[others] = cartesian(self.frame, np.nan_to_num(points.blh[others]))
        state = Values(xyz, known, np.zeros(len(self.set_stations)))
        if self.levelled.any():
            here = self.places(state)
            geodetic = here.geodetic[self.levelled]
            geodetic[:, 2] = (points.height + here.geoid)[self.levelled]
            state.xyz[self.levelled] = cartesian(self.frame, geodetic)
        return state

    def places(self, state: Values) -> Places:
        """Horizons, heights and geoid heights at the coordinates of a state."""
        placed = state.known[:, 0]
        used = placed & (self.status[:, 0] != UNUSED)
        return places(self.frame, state.xyz, partial(self._gravity, placed), used)

    def _gravity(self, placed: Bools, geodetic: Floats) -> Floats:
        """A geoid of the frame takes the place of what the points say themselves.

        A point that is fixed in both kinds of height keeps both, and so its own geoid height.
        """
        field = np.column_stack([self._nearest_geoid, self.points.deflection])
        geoid = getattr(self.frame, "geoid", None)
        if geoid is not None and placed.any():
            rows = np.flatnonzero(placed)
            found = geoid.at(self.points.id[rows].tolist(), geodetic[rows, 0], geodetic[rows, 1])
            field[rows, 0] = found[:, 0]
            if found[:, 1:].any():
                field[rows, 1:3], field[rows, 3] = found[:, 1:], 0
        twice = self.fixed_twice
        field[twice, 0] = self.implied_geoid[twice]
        return field

    def exclude(self, observations: Ints | Bools, reason: str | Objects | None) -> None:
        """Leave observations out for a reason, or with None take them back."""
        self.excluded[observations] = reason
        self.active[observations] = reason is None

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
        for number, table in enumerate(self.tables):
            own = self.table_of[observations] == number
            rows = np.searchsorted(table.order, observations[own])
            values[own, : table.traits.size] = table.value[rows]
        return values

    def locate(self, observation: int) -> str:
        """With its place, to tell it from its repeats: ``vector B -> C (vectors.csv:41)``."""
        table = self.tables[self.table_of[observation]]
        row = np.searchsorted(table.order, observation)
        file, line = self.sources[table.source[row]].file, table.line[row]
        place = f"{os.path.basename(file)}:{line}" if file and line else f"index {observation}"
        return f"{self.describe(observation)} ({place})"

    def describe(self, observation: int) -> str:
        """An observation in a message: ``vector B -> C``."""
        names = [self.names[point] for point in self.nodes[observation] if point >= 0]
        return describe(self.tables[self.table_of[observation]].kind.kind, names)


def _all_points(model: Model) -> tuple[PointTable, Ints]:
    """The points, and the row of each name that the observations use."""
    names, index = stored(model).observations.names.items, stored(model).points.names.index
    rows = np.array([index.get(name, -1) for name in names], np.int32)
    named = np.zeros(len(names), bool)
    for table in stored(model).observations.tables:
        named[table.points] = True
    new = np.flatnonzero(named & (rows < 0))
    rows[new] = len(index) + np.arange(len(new))
    return stored(model).points.table.joined([point_table([names[code] for code in new])]), rows
