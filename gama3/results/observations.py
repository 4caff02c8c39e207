"""The observations of a result."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from gama3._arrays import Bools, Floats, Ints, Objects, apply
from gama3.adjustment.blunders.screening import Screening
from gama3.adjustment.network.selection import COINCIDENT, ONE_TARGET
from gama3.model.kinds import Angle, Azimuth, Direction, ZenithAngle
from gama3.model.observation import describe
from gama3.model.table import Table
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
    """A priori."""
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


class AdjustedObservations(Sequence[AdjustedObservation]):
    """All observations in input order, and each figure of ``AdjustedObservation`` as an array."""

    def __init__(self, screening: Screening, booked: Sequence[Table]) -> None:
        self._problem = screening.problem
        self._network = network = screening.network
        self._found = screening.reliability
        self._settings = screening.settings
        self._scaling = screening.scaling()
        self._scale = self._scaling.variance**0.5
        self._nodes: Ints = network.nodes
        """Numbers of points in ``_network.names``, filled up with -1."""
        self._active: Bools = network.active
        self.size: Ints = network.sizes
        """The number of values of each observation."""
        self.excluded: Objects = network.excluded
        self.weight: Floats = self._problem.weights.factor
        self.redundancy: Floats = self._found.redundancy
        self._booked = booked

    def _by_table(self, values: Sequence[Any], dtype: Any = object) -> Any:
        return np.array(values, dtype)[self._network.table_of]

    def _gathered(self, name: str) -> Any:
        tables = self._network.tables
        values = np.empty(len(self), getattr(tables[0], name).dtype)
        for table in tables:
            values[table.order] = getattr(table, name)
        return values

    @cached_property
    def kind(self) -> Objects:
        """The name of each kind."""
        kinds: Objects = self._by_table([table.kind.kind for table in self._network.tables])
        return kinds

    @cached_property
    def angular(self) -> Bools:
        """Whether the values are degrees, and not metres."""
        angular: Bools = self._by_table([t.traits.angular for t in self._network.tables], bool)
        return angular

    @cached_property
    def points(self) -> Objects:
        """Rows of three names, filled up with None."""
        nodes = np.pad(self._nodes, ((0, 0), (0, 3 - self._nodes.shape[1])), constant_values=-1)
        names: Objects = np.append(self._network.points.id, [None])[nodes]
        return names

    @cached_property
    def extern(self) -> Objects:
        """The labels that were passed through."""
        labels: Objects = self._gathered("extern")
        return labels

    @cached_property
    def file(self) -> Objects:
        """The file of each observation."""
        files = np.array([source.file for source in self._network.sources], object)
        chosen: Objects = files[self._gathered("source")]
        return chosen

    @cached_property
    def line(self) -> Ints:
        """Its line there, or 0."""
        lines: Ints = self._gathered("line")
        return lines

    @cached_property
    def observed(self) -> Floats:
        """The observed values as they were booked, in either face."""
        values = np.full((len(self), 3), np.nan)
        for table in self._booked:
            values[table.order, : table.traits.size] = table.value
        return values

    def _as_booked(self, rows: Floats) -> Floats:
        """Signed figures of face I, for the readings as booked: a zenith angle runs backwards."""
        zenith = self._by_table([table.kind is ZenithAngle for table in self._booked], bool)
        mirrored = self._network.face_two & zenith
        return np.where(mirrored[:, None], -rows, rows) if mirrored.any() else rows

    @cached_property
    def residual(self) -> Floats:
        """Adjusted minus observed."""
        network, problem = self._network, self._problem
        residual = network.padded(problem.residuals)
        if len(out := np.flatnonzero(~network.active)):
            undefined = network.lacks(problem.known)[out]
            undefined |= ~np.append(problem.unknowns.oriented, True)[network.sets[out]]
            undefined |= np.isin(network.excluded[out], [COINCIDENT, ONE_TARGET])
            undefined |= np.isnan(self.observed[out, 0])
            computed = -network.padded(problem.equations.misclosure)[out]
            residual[out] = np.where(undefined[:, None], np.nan, computed)
        return self._as_booked(residual)

    @cached_property
    def adjusted(self) -> Floats:
        """The adjusted values."""
        adjusted = self.observed + self.residual
        circular = [t.kind in (Direction, Angle, Azimuth) for t in self._network.tables]
        adjusted[self._by_table(circular, bool)] %= 360
        return adjusted

    def _in_horizon(self, rows: Floats) -> Floats:
        axes = self._network.places(self._problem.state).normal.axes
        return apply(axes[self._nodes[:, 0]], rows)

    @cached_property
    def residual_neu(self) -> Floats:
        """North, east and up, for observations of three values."""
        return self._in_horizon(self.residual)

    @cached_property
    def stdev_observed(self) -> Floats:
        """A priori, with any variance component but without the robust weight."""
        return np.sqrt(np.maximum(self._found.variance, 0) * self.weight[:, None])

    @cached_property
    def stdev_adjusted(self) -> Floats:
        """Of the adjusted values."""
        deviations: Floats = np.sqrt(self._found.adjusted_variance) * self._scale
        return deviations

    def _if_active(self, rows: Floats) -> Floats:
        return np.where(self._active[:, None], rows, np.nan)

    @cached_property
    def stdev_residual(self) -> Floats:
        """Of the residuals."""
        variance = np.maximum(self._found.variance - self._found.adjusted_variance, 0)
        return self._if_active(np.sqrt(variance) * self._scale)

    def _scaled(self, tests: Floats) -> Floats:
        # Residuals that are only rounding errors must not be blown up into findings.
        scaled: Floats = tests / (self._scale if self._scale > 1e-6 else np.nan)
        return scaled

    @cached_property
    def standardized(self) -> Floats:
        """w or tau."""
        return self._as_booked(self._scaled(self._found.w))

    @cached_property
    def test(self) -> Floats:
        """The test of all values together, over its critical value."""
        limit = self._scaling.critical_by_freedom(self._settings.significance)[self._found.freedom]
        return np.where(self._active, self._scaled(np.sqrt(self._found.test)) / limit, np.nan)

    @cached_property
    def control(self) -> Floats:
        """f, in per cent (manual, 3.7)."""
        share = self._if_active(self._found.adjusted_variance) / self._found.variance
        control: Floats = 100 * (1 - np.sqrt(np.minimum(share, 1)))
        return control

    @cached_property
    def error(self) -> Floats:
        """Observed, minus what all others give. Gama's real error has the other sign."""
        return np.where(self._active[:, None], self._as_booked(self._found.error), -self.residual)

    @cached_property
    def mdb(self) -> Floats:
        """The minimal detectable bias; NaN where no bias can be detected."""
        shift = detectable(self._settings.significance, self._settings.power)
        bias: Floats = self._found.sensitivity * (shift * self._scale)
        return bias

    @cached_property
    def effect(self) -> Floats:
        """The shift of a point by that bias."""
        return self.mdb * self._found.influence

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
            tuple(self._network.names[point] for point in self._nodes[row] if point >= 0),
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

    def __repr__(self) -> str:
        return f"<{len(self)} adjusted observations>"

    def table(self) -> dict[str, Any]:
        """Flat columns with one row for each value, as ``pandas.DataFrame`` takes them."""
        number, place = np.nonzero(np.arange(3) < self.size[:, None])
        columns: dict[str, Any] = {"number": number, "kind": self.kind[number]}
        columns.update(zip(("from", "to", "to2"), self.points[number].T, strict=True))
        columns["component"] = np.where(self.size[number] > 1, np.array(list("xyz"))[place], "")
        for field in fields(AdjustedObservation)[9:]:
            columns[field.name] = getattr(self, field.name)[number, place]
        for name in ("test", "weight", "excluded", "extern", "file", "line"):
            columns[name] = getattr(self, name)[number]
        return columns
