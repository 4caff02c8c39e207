"""Computes the coordinates of a result and their precision, as read-only columns."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gama3._arrays import Bools, Floats, Ints, Objects, apply, diagonals, transposed
from gama3.adjustment.fit.outcome import Outcome
from gama3.adjustment.network.selection import SPREAD
from gama3.errors import UnknownNameError
from gama3.geodesy.frames import Geocentric
from gama3.geodesy.horizon import rotated
from gama3.model.points import CONSTRAINED, FIXED, FREE, STATUSES, UNUSED, as_name, unknown_point
from gama3.results.columns import figure, masked, read_only
from gama3.results.estimates.velocities import Velocities
from gama3.results.trust.verdict import Judgement
from gama3.statistics.ellipses import ellipses, radius_95

_OF_VELOCITIES: dict[str, tuple[Any, ...]] = {
    "epoch": ("epoch",),
    "velocity_xyz": ("xyz", 3),
    "velocity_neu": ("neu", 3),
    "stdev_velocity_xyz": ("stdev_xyz", 3),
    "stdev_velocity_neu": ("stdev_neu", 3),
    "covariance_velocity": ("covariance", 3, 3),
    "covariance_velocity_neu": ("covariance_neu", 3, 3),
    "velocity_test": ("test",),
}
"""Each figure of a point with its name in ``Velocities``, and its shape."""
VELOCITY_FIGURES = tuple(_OF_VELOCITIES)


class PointColumns:
    """The figures of all adjusted and fixed points, one row a point. See ``AdjustedPoint``."""

    epoch: Floats

    def __init__(self, outcome: Outcome, left_out: Mapping[str, str], judgement: Judgement) -> None:
        problem, selection = outcome.problem, outcome.problem.selection
        network, self._left_out = problem.network, left_out
        self._planned = outcome.history.planned
        self._scaling, self._confidence = outcome.fit.scaling, problem.settings.confidence
        free = problem.unknowns.free & ~selection.held.any(axis=1, keepdims=True)
        fixed = (selection.status == FIXED) & network.given.known[:, SPREAD]
        self.rows = rows = read_only(np.flatnonzero((free | fixed).any(axis=1)))
        """The points' numbers in the network."""
        self.id: list[str] = network.points.id[rows].tolist()
        self.description: Objects = read_only(network.points.description[rows])
        self.described = any(self.description.tolist())
        """Whether any point has a description, so that tables have a column for it."""
        self.trust: Objects = read_only(judgement.trust[rows])
        self.trust_reason: Objects = read_only(judgement.reason[rows])
        self.adjusted: Bools = read_only(free[rows])
        """Which of north, east and up were adjusted."""
        codes = np.where(free, FREE, np.where(fixed, FIXED, UNUSED))
        codes[free & (selection.status == CONSTRAINED)] = CONSTRAINED
        self.codes: Ints = read_only(codes[rows])
        """``status`` as the codes of the model."""
        self.given: Bools = read_only(network.given.known[rows])
        """Whether the model gives each point a position, and a height."""
        self.known: Bools = read_only(problem.known[rows])
        """Whether each point has a position now, and a height."""
        here = network.places(problem.values)
        self.axes: Floats = read_only(here.normal.axes[rows])
        """North, east and up at each point."""
        self.finite_xyz: Floats = read_only(problem.values.xyz[rows])
        """``xyz``, with stand-ins for what a point does not have."""
        self.finite_start: Floats = read_only(problem.origin[rows])

        lacking = ~self.known[:, SPREAD]
        xyz, blh = np.where(self._touched(lacking), np.nan, self.finite_xyz), None
        height = np.where(lacking[:, 2], np.nan, (here.height - here.geoid)[rows])
        if isinstance(network.frame, Geocentric):
            blh = np.where(lacking, np.nan, here.geodetic[rows])
            by_geoid, by_ellipsoid = selection.height_sources(selection.active)
            bare = ~network.geoid.known_at(problem.known[:, 0])[rows]
            only_levelled = bare & (by_geoid & ~by_ellipsoid)[rows]
            height[bare & ~only_levelled & ~network.levelled[rows]] = np.nan
            blh[only_levelled, 2] = np.nan
            xyz[lacking.any(axis=1) | only_levelled] = np.nan
        self.xyz: Floats = read_only(xyz)
        self.blh: Floats | None = read_only(blh)
        self.height: Floats = read_only(height)
        self.start: Floats = read_only(np.where(np.isnan(xyz), np.nan, self.finite_start))
        covariance = outcome.precision.of_points(rows)
        covariance[self.adjusted.any(axis=1)] *= self._scaling.variance
        self.finite_covariance: Floats = read_only((covariance + transposed(covariance)) / 2)
        """``covariance``, with zeros for whatever was not adjusted."""
        defined = self.codes != UNUSED
        self.velocities = network.epochs and Velocities(outcome, rows, self.axes, defined)
        """None unless velocities were estimated."""
        for name, (own, *shape) in _OF_VELOCITIES.items():
            none = np.broadcast_to(np.nan, (len(rows), *shape))
            setattr(self, name, getattr(self.velocities, own, none))
        if not self.velocities and isinstance(network.frame, Geocentric) and network.frame.epoch:
            self.epoch = np.broadcast_to(network.frame.epoch, len(rows))

    def __len__(self) -> int:
        return len(self.id)

    def _touched(self, components: Bools) -> Bools:
        """The axes of the frame that depend on any of the chosen north, east and up."""
        if not components.any():
            return components
        return np.asarray(((np.abs(self.axes) > 0) & components[:, :, None]).any(axis=1))

    @figure
    def status(self) -> Any:
        """The status of north, east and up, in words."""
        return np.array(STATUSES, object)[self.codes]

    @figure
    def covariance(self) -> Floats:
        """The covariance of x, y and z."""
        return masked(self.finite_covariance, self._touched(self.codes == UNUSED))

    @figure
    def covariance_neu(self) -> Floats:
        """The covariance of north, east and up."""
        covariance = rotated(self.axes * self.adjusted[:, :, None], self.finite_covariance)
        return masked(covariance, self.codes == UNUSED)

    @figure
    def stdev_xyz(self) -> Floats:
        """The standard deviations of x, y and z."""
        return np.sqrt(np.maximum(diagonals(self.covariance), 0))

    @figure
    def stdev_neu(self) -> Floats:
        """The standard deviations of north, east and up."""
        return np.sqrt(np.maximum(diagonals(self.covariance_neu), 0))

    @figure
    def ellipse(self) -> Floats:
        """The standard ellipse: its semi-axes a and b, and the azimuth of a."""
        return ellipses(self.covariance_neu)

    @figure
    def horizontal_95(self) -> Floats:
        """The radius of the circle that holds the true position with 95% probability."""
        return radius_95(self.ellipse, self._scaling)

    @figure
    def vertical_95(self) -> Floats:
        """Half the interval of the height that holds 95%."""
        return self.stdev_neu[:, 2] * self._scaling.region(0.95, 1)

    @figure
    def correction_neu(self) -> Floats:
        """Adjusted minus start coordinates, to north, east and up."""
        shift = apply(self.axes, self.finite_xyz - self.finite_start)
        return np.where((self.codes == UNUSED) | self._planned, np.nan, shift * self.adjusted)

    @figure
    def mp(self) -> Floats:
        """The mean error of position (GNU Gama manual, 3.5)."""
        mp: Floats = np.hypot(self.stdev_neu[:, 0], self.stdev_neu[:, 1])
        return mp

    @figure
    def mxy(self) -> Floats:
        """The mean error of a coordinate."""
        mxy: Floats = self.mp / np.sqrt(2)
        return mxy

    @figure
    def g(self) -> Floats:
        """The correction over the confidence ellipse."""
        (north, east, _), azimuth = self.correction_neu.T, np.radians(self.ellipse[:, 2])
        axes = self.ellipse[:, :2] * self._scaling.region(self._confidence, 2)
        a, b = np.where(axes > 1e-6 * axes[:, :1], axes, np.nan).T  # flat in the datum
        along = north * np.cos(azimuth) + east * np.sin(azimuth)
        g: Floats = np.hypot(along / a, (east * np.cos(azimuth) - north * np.sin(azimuth)) / b)
        return g

    @figure
    def index(self) -> dict[str, int]:
        """The row of each name."""
        return dict(zip(self.id, range(len(self.id)), strict=True))

    def row(self, name: str) -> int:
        """The row of a point that a user names, or an error that says why it has none."""
        name = as_name(name)
        if not isinstance(name, str):
            raise unknown_point(name, self.id)
        if name in self._left_out and name not in self.index:
            raise UnknownNameError(f"point {name} was left out: {self._left_out[name]}")
        if name not in self.index:
            raise unknown_point(name, self.id)
        return self.index[name]
