"""The outcome of an adjustment."""

from copy import copy
from functools import cached_property
from importlib import import_module
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from gama3._arrays import Floats, norm
from gama3.adjustment.blunders.screening import Screening
from gama3.adjustment.reweighting.components import VarianceComponent
from gama3.errors import InputError
from gama3.model.model import Model, stored
from gama3.model.points import UNUSED
from gama3.results import findings, functions, removals
from gama3.results.functions import Estimate, Orientation, RelativeEllipses
from gama3.results.observations import AdjustedObservations
from gama3.results.points import AdjustedPoints
from gama3.results.removals import Removal
from gama3.results.summary import summarize

if TYPE_CHECKING:
    from gama3.results.checks.causes import Cause
    from gama3.results.checks.control import ControlCheck
    from gama3.results.checks.loops import Closures

_Part = TypeVar("_Part")


class Result:
    """Coordinates, residuals and their analysis, in metres and decimal degrees.

    Standard deviations are scaled as ``summary.sigma`` says. ``warnings`` holds whatever was
    left out, assumed or looks wrong: read it before you use the coordinates.
    """

    def __init__(
        self,
        model: Model,
        screening: Screening,
        variance_components: list[VarianceComponent],
        robust: bool,
    ) -> None:
        self._screening = screening
        self._problem = problem = screening.problem
        self._scaling = screening.scaling()
        self._robust = robust
        self.model = model
        """A copy of the model, with the settings that were used."""
        self.frame = model.frame
        self.summary = summarize(screening)
        self.left_out: dict[str, str] = findings.left_out_points(problem)
        """The reason for each point that was not determined, or only in position or height."""
        self._points = AdjustedPoints(
            problem, self._scaling, self.summary.confidence, self.left_out
        )
        self._observations = each = AdjustedObservations(
            screening, stored(model).observations.tables
        )
        self.free_parts = findings.free_parts(problem)
        self._removals = (
            removals.listing(screening, each.error, each.test) if screening.removed else []
        )
        self.variance_components = variance_components
        self.notes: list[str] = model.notes + findings.notes(problem)
        self.warnings: list[str] = [
            *findings.warnings(screening, self.summary, self.left_out, self._removals),
            *model.warnings,
        ]

    @cached_property
    def points(self) -> AdjustedPoints:
        """The adjusted and the fixed points."""
        return _with_own_arrays(self._points)

    @cached_property
    def observations(self) -> AdjustedObservations:
        """All observations, with their residuals and tests."""
        return _with_own_arrays(self._observations)

    @cached_property
    def removals(self) -> list[Removal]:
        """The blunders that were taken out, in the order of their removal."""
        return [_with_own_arrays(each) for each in self._removals]

    @cached_property
    def _untouched(self) -> "Result":
        """The same result for the writers, with arrays that no caller can have changed."""
        twin = copy(self)
        for name, member in vars(Result).items():
            if isinstance(member, cached_property):
                vars(twin).pop(name, None)
        twin.points, twin.observations = self._points, self._observations
        twin.removals = self._removals
        return twin

    @cached_property
    def orientations(self) -> list[Orientation]:
        """One for each set of directions that took part."""
        return functions.orientations(self._problem, self._scaling.variance)

    @cached_property
    def relative_ellipses(self) -> RelativeEllipses:
        """Between all points that an observation connects."""
        defined = np.zeros((len(self._problem.network.names), 2), bool)
        defined[self.points._rows] = self.points._codes[:, ::2] != UNUSED
        return functions.relative_ellipses(self._problem, self._scaling.variance, defined)

    @cached_property
    def loops(self) -> "Closures":
        """The closures of short independent loops of vectors and of levelling."""
        from gama3.results.checks.loops import closures

        return closures(self._screening, repeated=False)

    @cached_property
    def repeats(self) -> "Closures":
        """The differences between vectors, or height differences, that were measured again."""
        from gama3.results.checks.loops import closures

        return closures(self._screening, repeated=True)

    @cached_property
    def control(self) -> "ControlCheck | None":
        """The fixed points against a free adjustment; None if they are no more than a datum."""
        from gama3.results.checks.control import check_control

        return check_control(self._screening)

    @cached_property
    def causes(self) -> "list[Cause]":
        """Likely causes, where the errors have a signature."""
        from gama3.results.checks.causes import likely_causes

        return likely_causes(self._screening, self._observations, self.control)

    def covariance(self, *ids: str) -> Floats:
        """The joint covariance of x, y and z of any points, in m², with three rows for each."""
        rows = [self.points._row(name) for name in ids]
        matrix = functions.coordinate_functions(self._problem, self.points._rows[rows])
        covariance: Floats = self._problem.solver.cofactors(matrix) * self._scaling.variance
        undefined = np.isnan(self.points.stdev_xyz[rows]).ravel()
        covariance[undefined] = covariance[:, undefined] = np.nan
        return covariance

    def vector(self, start: str, end: str) -> Estimate:
        """The adjusted vector between any two points, from mark to mark."""
        rows = [self.points._row(name) for name in (start, end)]
        matrix = functions.coordinate_functions(self._problem, self.points._rows[rows])
        covariance = (
            self._problem.solver.cofactors(matrix[3:] - matrix[:3]) * self._scaling.variance
        )
        undefined = np.isnan(self.points.stdev_xyz[rows]).any(axis=0)
        covariance[undefined] = covariance[:, undefined] = np.nan
        value = self.points.xyz[rows[1]] - self.points.xyz[rows[0]]
        return Estimate(value, np.sqrt(np.maximum(np.diagonal(covariance), 0)), covariance)

    def distance(self, start: str, end: str) -> Estimate:
        """The straight distance between any two marks; in a plane network, the horizontal one."""
        vector = self.vector(start, end)
        axes = ~np.isnan(vector.stdev)
        if not axes[0] or not (length := float(norm(vector.value[axes]))) > 0:
            raise InputError(f"{start} and {end} coincide, or lack a position or a height")
        along = vector.value[axes] / length
        variance = max(float(along @ vector.covariance[np.ix_(axes, axes)] @ along), 0.0)
        return Estimate(length, variance**0.5, np.array([[variance]]))

    def __repr__(self) -> str:
        summary = self.summary
        factor = "none" if summary.variance_factor is None else f"{summary.variance_factor:.4g}"
        state = "" if summary.converged else ", NOT converged"
        return (
            f"<Result: {len(self.points)} points, redundancy {summary.redundancy}, "
            f"variance factor {factor}, {len(self.warnings)} warnings{state}>"
        )

    def _repr_html_(self) -> str:
        """The summary and the map, for Jupyter. The writers lie above this layer."""
        html: str = import_module("gama3.writers.html.report").notebook_html(self._untouched)
        return html


def _with_own_arrays(part: _Part) -> _Part:
    """A copy of a part of a result that shares none of its public arrays and lists."""
    other = copy(part)
    for name, value in vars(part).items():
        if not name.startswith("_") and isinstance(value, np.ndarray | list):
            vars(other)[name] = value.copy()
    return other
