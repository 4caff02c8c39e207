"""The points of a result."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from gama3._arrays import Bools, Floats, Ints, apply, diagonals, transposed
from gama3.adjustment.fit.problem import Problem
from gama3.adjustment.network.unknowns import SPREAD
from gama3.errors import UnknownNameError
from gama3.geodesy.frames import Geocentric
from gama3.geodesy.horizon import rotated
from gama3.model.points import CONSTRAINED, FIXED, FREE, STATUSES, UNUSED, as_name, unknown_point
from gama3.statistics.distributions import Scaling
from gama3.statistics.ellipses import ellipses, radius_95


@dataclass(frozen=True, eq=False)
class AdjustedPoint:
    """One point, in metres and degrees. NaN stands for what it does not have.

    ``result.points`` has each of these as an array with one row for each point, too.
    """

    id: str
    status: tuple[str, str, str]
    """Of north, east and up as adjusted: unused where no observation determined it."""
    xyz: Floats
    blh: Floats | None
    """Latitude, longitude and ellipsoidal height; None in a local frame."""
    height: float
    """Above the geoid, where that is known; z in a local frame."""
    covariance: Floats
    covariance_neu: Floats
    stdev_xyz: Floats
    stdev_neu: Floats
    ellipse: Floats
    """The standard ellipse: a, b, and the azimuth of a, clockwise from north."""
    horizontal_95: float
    """The radius of the circle that holds the true position with 95% probability."""
    vertical_95: float
    start: Floats
    """The coordinates that were given, or else derived."""
    correction_neu: Floats
    mp: float
    """The mean error of position."""
    mxy: float
    """The mean error of one horizontal coordinate."""
    g: float
    """The correction over the confidence ellipse: above 1, the start lies outside it."""


class AdjustedPoints(Mapping[str, AdjustedPoint]):
    """Adjusted and fixed points by name, and each figure of ``AdjustedPoint`` as an array."""

    def __init__(
        self, problem: Problem, scaling: Scaling, confidence: float, left_out: Mapping[str, str]
    ) -> None:
        self._left_out = left_out
        network, state = problem.network, problem.state
        free = problem.unknowns.free & ~network.held.any(axis=1, keepdims=True)
        fixed = (network.status == FIXED) & network.given.known[:, SPREAD]
        self._rows: Ints = np.flatnonzero((free | fixed).any(axis=1))
        """The points' numbers in the network."""
        rows = self._rows
        self._scaling, self._confidence = scaling, confidence
        self._adjusted: Bools = free[rows]
        self._codes: Ints = np.where(free, FREE, np.where(fixed, FIXED, UNUSED))[rows]
        """``status`` as the codes of the model."""
        self._codes[(free & (network.status == CONSTRAINED))[rows]] = CONSTRAINED
        self._given: Bools = network.given.known[rows]
        self.id: list[str] = network.points.id[rows].tolist()

        here = network.places(state)
        self._axes: Floats = here.normal.axes[rows]
        """North, east and up at each point."""
        self._xyz: Floats = state.xyz[rows]
        """Always finite: with stand-ins for what a point does not have."""
        self._known: Bools = problem.known[rows]
        """Whether each point has a position, and a height."""
        lacking = ~self._known[:, SPREAD]
        self.xyz: Floats = np.where(self._touched(lacking), np.nan, self._xyz)
        self._origin: Floats = problem.origin[rows]
        self.blh: Floats | None = None
        self.height: Floats = np.where(lacking[:, 2], np.nan, (here.height - here.geoid)[rows])
        if isinstance(network.frame, Geocentric):
            self.blh = np.where(lacking, np.nan, here.geodetic[rows])
            by_geoid, by_ellipsoid = (each[rows] for each in network.height_sources(network.active))
            bare = ~network.has_geoid(problem.known)[rows]
            only_levelled = bare & by_geoid & ~by_ellipsoid
            self.height[bare & ~only_levelled & ~network.levelled[rows]] = np.nan
            self.blh[only_levelled, 2] = np.nan
            self.xyz[lacking.any(axis=1) | only_levelled] = np.nan
        self.start: Floats = np.where(np.isnan(self.xyz), np.nan, self._origin)

        cofactors = problem.solver.group_cofactors(rows, rows)
        covariance = rotated(transposed(problem.factored.basis[rows]), cofactors)
        covariance[self._adjusted.any(axis=1)] *= scaling.variance
        self._covariance: Floats = (covariance + transposed(covariance)) / 2
        """With zeros for whatever was not adjusted."""

    def _touched(self, components: Bools) -> Bools:
        """The axes of the frame that depend on any of the chosen north, east and up."""
        if not components.any():
            return components
        return np.asarray(((np.abs(self._axes) > 0) & components[:, :, None]).any(axis=1))

    @staticmethod
    def _masked(covariance: Floats, undefined: Bools) -> Floats:
        if not undefined.any():
            return covariance
        return np.where(undefined[:, :, None] | undefined[:, None, :], np.nan, covariance)

    @cached_property
    def status(self) -> Any:
        """Words for north, east and up."""
        return np.array(STATUSES, object)[self._codes]

    @cached_property
    def covariance(self) -> Floats:
        """In x, y and z."""
        return self._masked(self._covariance.copy(), self._touched(self._codes == UNUSED))

    @cached_property
    def covariance_neu(self) -> Floats:
        """In north, east and up."""
        covariance = rotated(self._axes * self._adjusted[:, :, None], self._covariance)
        return self._masked(covariance, self._codes == UNUSED)

    @cached_property
    def stdev_xyz(self) -> Floats:
        """Of x, y and z."""
        return np.sqrt(np.maximum(diagonals(self.covariance), 0))

    @cached_property
    def stdev_neu(self) -> Floats:
        """Of north, east and up."""
        return np.sqrt(np.maximum(diagonals(self.covariance_neu), 0))

    @cached_property
    def ellipse(self) -> Floats:
        """a, b and the azimuth of a."""
        return ellipses(self.covariance_neu)

    @cached_property
    def horizontal_95(self) -> Floats:
        """The radius that holds 95%."""
        return radius_95(self.ellipse, self._scaling)

    @cached_property
    def vertical_95(self) -> Floats:
        """Half the interval of the height that holds 95%."""
        return self.stdev_neu[:, 2] * self._scaling.region(0.95, 1)

    @cached_property
    def correction_neu(self) -> Floats:
        """Adjusted minus start."""
        shift = apply(self._axes, self._xyz - self._origin)
        return np.where(self._codes == UNUSED, np.nan, shift * self._adjusted)

    @cached_property
    def mp(self) -> Floats:
        """The mean error of position (manual, 3.5)."""
        mp: Floats = np.hypot(self.stdev_neu[:, 0], self.stdev_neu[:, 1])
        return mp

    @cached_property
    def mxy(self) -> Floats:
        """The mean error of a coordinate."""
        mxy: Floats = self.mp / np.sqrt(2)
        return mxy

    @cached_property
    def g(self) -> Floats:
        """The correction over the confidence ellipse."""
        (north, east, _), azimuth = self.correction_neu.T, np.radians(self.ellipse[:, 2])
        axes = self.ellipse[:, :2] * self._scaling.region(self._confidence, 2)
        a, b = np.where(axes > 1e-6 * axes[:, :1], axes, np.nan).T
        along = north * np.cos(azimuth) + east * np.sin(azimuth)
        g: Floats = np.hypot(along / a, (east * np.cos(azimuth) - north * np.sin(azimuth)) / b)
        return g

    @cached_property
    def _index(self) -> dict[str, int]:
        return dict(zip(self.id, range(len(self.id)), strict=True))

    def _row(self, name: str) -> int:
        name = as_name(name)
        if not isinstance(name, str):
            raise unknown_point(name, self.id)
        if name in self._left_out and name not in self._index:
            raise UnknownNameError(f"point {name} was left out: {self._left_out[name]}")
        if name not in self._index:
            raise unknown_point(name, self.id)
        return self._index[name]

    def __getitem__(self, name: str) -> AdjustedPoint:
        row = self._row(name)
        columns = (getattr(self, field.name) for field in fields(AdjustedPoint)[2:])
        figures = (None if each is None else plain(each[row]) for each in columns)
        status = tuple(self.status[row])
        return AdjustedPoint(self.id[row], status, *figures)  # type: ignore[arg-type]

    def __contains__(self, name: object) -> bool:
        return as_name(name) in self._index

    def __iter__(self) -> Iterator[str]:
        return iter(self.id)

    def __len__(self) -> int:
        return len(self.id)

    def __repr__(self) -> str:
        return f"<{len(self)} adjusted points>"

    def table(self) -> dict[str, Any]:
        """Flat columns, one row for each point: ``pandas.DataFrame(result.points.table())``."""
        columns: dict[str, Any] = {"id": self.id}
        for names, values in (
            ("status_n status_e status_u", self.status),
            ("x y z", self.xyz),
            ("lat lon h", self.blh),
            ("height", self.height[:, None]),
            ("sx sy sz", self.stdev_xyz),
            ("sn se su", self.stdev_neu),
            ("ellipse_a ellipse_b ellipse_azimuth", self.ellipse),
            ("horizontal_95", self.horizontal_95[:, None]),
            ("vertical_95", self.vertical_95[:, None]),
        ):
            if values is not None:
                columns.update(zip(names.split(), values.T, strict=True))
        return columns


def plain(value: Any) -> Any:
    """A copy of an array, or Python's own number."""
    return value.copy() if np.ndim(value) else value.item()
