"""Computes the residuals of a result and their statistics, as read-only columns."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from gama3._arrays import Bools, Floats, Ints, Objects, apply
from gama3.adjustment.fit.outcome import Outcome
from gama3.adjustment.network.selection import COINCIDENT, ONE_TARGET
from gama3.model.kinds import Angle, Azimuth, Direction, ZenithAngle
from gama3.model.observation import describe
from gama3.model.table import Table, gathered
from gama3.results.columns import figure, read_only
from gama3.statistics.distributions import detectable


@dataclass(frozen=True, eq=False)
class AdjustedObservation:
    """One observation, in metres or degrees. NaN stands for what is undefined.

    From ``observed`` on, a figure is a number, or an array where the kind has several values.
    ``result.observations`` has each as an array too, with rows of three filled up with NaN.
    """

    kind: str
    points: tuple[str, ...]
    excluded: str | None
    """Why it was left out."""
    extern: str | None
    file: str | None
    line: int
    weight: float
    """The robust weight; 1 without ``robust``."""
    test: float
    """The test of the observation as a whole over its critical value: above 1, it fails."""
    residual_neu: Floats
    """For vectors and coordinates, in the horizon of the first point."""
    observed: Any
    adjusted: Any
    residual: Any
    """Adjusted minus observed. For what was left out, computed minus observed."""
    stdev_observed: Any
    """The a priori standard deviation."""
    stdev_adjusted: Any
    stdev_residual: Any
    redundancy: Any
    standardized: Any
    """Baarda's w, or Pope's tau when the scaling is a posteriori. It has the residual's sign."""
    control: Any
    """Gama's f, in per cent: below 0.1 uncontrolled, below 5 weakly controlled."""
    error: Any
    """The estimated error: observed, minus what all other observations give."""
    mdb: Any
    """The minimal detectable bias."""
    effect: Any
    """The metres that such a bias moves the most affected of the observation's points."""

    def __str__(self) -> str:
        return describe(self.kind, self.points)


class ObservationColumns(Sequence[AdjustedObservation]):
    """The figures of all observations, in input order. See ``AdjustedObservation``."""

    def __init__(self, outcome: Outcome, booked: Sequence[Table]) -> None:
        self._fit, self._precision, self._tests = outcome.fit, outcome.precision, outcome.tests
        self._problem = problem = outcome.problem
        self._network = network = problem.network
        self._booked, self._planned = booked, outcome.history.planned
        self._scale = outcome.fit.scaling.variance**0.5
        self.nodes: Ints = read_only(network.nodes)
        """The points of each observation, as their numbers in the network, filled up with -1."""
        self.active: Bools = read_only(problem.selection.active)
        """The observations that took part."""
        self.size: Ints = read_only(network.sizes)
        """The number of values of each observation."""
        self.excluded: Objects = read_only(problem.selection.excluded)
        self.weight: Floats = read_only(problem.weights.factor)
        self.redundancy: Floats = read_only(outcome.precision.redundancy)

    @figure
    def kind(self) -> Objects:
        """The name of the kind of each observation."""
        kinds = np.array([table.kind.kind for table in self._network.tables], object)
        return kinds[self._network.table_of]

    @figure
    def angular(self) -> Bools:
        """Whether the values are degrees, and not metres."""
        return self._network.where(lambda table: table.traits.angular)

    @figure
    def points(self) -> Objects:
        """The names of the points, as rows of three that are filled up with None."""
        names: Objects = np.append(self._network.points.id, [None])[self.three_nodes()]
        return names

    def three_nodes(self, rows: Ints | slice = slice(None)) -> Ints:
        """The station and two targets of observations, as numbers in the network; -1 is none."""
        nodes = self.nodes[rows]
        return np.pad(nodes, ((0, 0), (0, 3 - nodes.shape[1])), constant_values=-1)

    @figure
    def extern(self) -> Objects:
        """The labels that were passed through."""
        return gathered(self._booked, "extern")

    @figure
    def file(self) -> Objects:
        """The file of each observation."""
        files = np.array([source.file for source in self._network.sources], object)
        return files.take(gathered(self._booked, "source"))

    @figure
    def line(self) -> Ints:
        """The line of each observation in its file, or 0."""
        return gathered(self._booked, "line")

    @figure
    def observed(self) -> Floats:
        """The observed values as they were booked, in either face."""
        values = np.full((len(self), 3), np.nan)
        for table in () if self._planned else self._booked:
            values[table.order, : table.traits.size] = table.value
        return values

    def as_booked(self, rows: Floats) -> Floats:
        """Signed figures of face I, for the readings as booked: a zenith angle runs backwards."""
        mirrored = self._network.face_two & self._network.of_kind(ZenithAngle)
        return np.where(mirrored[:, None], -rows, rows) if mirrored.any() else rows

    @figure
    def residual(self) -> Floats:
        """The residuals: adjusted minus observed."""
        network, problem = self._network, self._problem
        residual = self._if_measured(network.padded(self._fit.residuals))
        if len(out := np.flatnonzero(~self.active)):
            undefined = network.lacks(problem.known)[out]
            undefined |= ~np.append(problem.unknowns.oriented, True)[network.sets[out]]
            undefined |= np.isin(self.excluded[out], [COINCIDENT, ONE_TARGET])
            undefined |= np.isnan(self.observed[out, 0])
            computed = -network.padded(problem.equations.misclosure)[out]
            residual[out] = np.where(undefined[:, None], np.nan, computed)
        return self.as_booked(residual)

    @figure
    def adjusted(self) -> Floats:
        """The adjusted values."""
        adjusted = self.observed + self.residual
        adjusted[self._network.of_kind(Direction, Angle, Azimuth)] %= 360
        return adjusted

    def in_horizon(self, rows: Floats, chosen: Ints | slice = slice(None)) -> Floats:
        """Rows of x, y and z of observations as north, east and up at their first points."""
        axes = self._network.places(self._problem.values).normal.axes
        return apply(axes[self.nodes[chosen, 0]], rows)

    @figure
    def residual_neu(self) -> Floats:
        """The residuals to north, east and up, for observations of three values."""
        return self.in_horizon(self.residual)

    @figure
    def stdev_observed(self) -> Floats:
        """The a priori standard deviations, with variance components but no robust weights."""
        return np.sqrt(np.maximum(self._precision.variance, 0) * self.weight[:, None])

    @figure
    def stdev_adjusted(self) -> Floats:
        """The standard deviations of the adjusted values."""
        deviations: Floats = np.sqrt(self._precision.adjusted_variance) * self._scale
        return deviations

    def _if_measured(self, figures: Floats) -> Floats:
        return np.full(figures.shape, np.nan) if self._planned else figures

    def _if_active(self, rows: Floats) -> Floats:
        return np.where(self.active[:, None], rows, np.nan)

    @figure
    def stdev_residual(self) -> Floats:
        """The standard deviations of the residuals."""
        variance = np.maximum(self._precision.variance - self._precision.adjusted_variance, 0)
        return self._if_active(np.sqrt(variance) * self._scale)

    def _scaled(self, tests: Floats) -> Floats:
        # Residuals that are only rounding errors must not be blown up into findings.
        scaled: Floats = tests / (self._scale if self._scale > 1e-6 else np.nan)
        return self._if_measured(scaled)

    @figure
    def standardized(self) -> Floats:
        """The standardized residuals: Baarda's w, or a posteriori Pope's tau."""
        return self.as_booked(self._scaled(self._tests.w))

    @figure
    def test(self) -> Floats:
        """The test of all values together, over its critical value."""
        limits = self._fit.scaling.critical_by_freedom(self._problem.settings.significance)
        limit = limits[self._tests.freedom]
        return np.where(self.active, self._scaled(np.sqrt(self._tests.test)) / limit, np.nan)

    @figure
    def control(self) -> Floats:
        """The degree of control f, in per cent (GNU Gama manual, 3.7)."""
        share = self._if_active(self._precision.adjusted_variance) / self._precision.variance
        control: Floats = 100 * (1 - np.sqrt(np.minimum(share, 1)))
        return control

    @figure
    def error(self) -> Floats:
        """Observed, minus what all others give. Gama's real error has the other sign."""
        error = self._if_measured(self.as_booked(self._tests.error))
        return np.where(self.active[:, None], error, -self.residual)

    @figure
    def mdb(self) -> Floats:
        """The minimal detectable bias; NaN where no bias can be detected."""
        shift = detectable(self._problem.settings.significance, self._problem.settings.power)
        bias: Floats = self._precision.sensitivity() * (shift * self._scale)
        return bias

    @figure
    def effect(self) -> Floats:
        """The metres that the minimal detectable bias moves the most affected point."""
        return self.mdb * self._precision.influence

    def worst(self, count: int = 10) -> list[int]:
        """The places of the observations with the largest tests, the worst first."""
        test = np.nan_to_num(self.test, nan=-1)
        order = np.argpartition(-test, min(count, len(test)) - 1)[:count]
        return [n for n in order[np.lexsort((order, -test[order]))].tolist() if test[n] >= 0]

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return [self[number] for number in range(len(self))[index]]
        row = range(len(self))[index]
        size = self.size[row]
        values = (getattr(self, field.name)[row] for field in fields(AdjustedObservation)[9:])
        return AdjustedObservation(
            self.kind[row],
            tuple(self._network.names[point] for point in self.nodes[row] if point >= 0),
            self.excluded[row],
            self.extern[row],
            self.file[row],
            int(self.line[row]),
            float(self.weight[row]),
            float(self.test[row]),
            self.residual_neu[row].copy(),
            *(each[:size].copy() if size > 1 else float(each[0]) for each in values),
        )

    def __len__(self) -> int:
        return self._network.count
