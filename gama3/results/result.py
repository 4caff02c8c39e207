"""The result of an adjustment, as its user sees it. It is a view of a ``Record``."""

from copy import deepcopy
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from gama3._arrays import Floats, norm
from gama3.adjustment.fit.outcome import Outcome
from gama3.errors import InputError
from gama3.model.model import Model
from gama3.results.accuracy.points import Accuracy
from gama3.results.accuracy.tolerance import ToleranceTest
from gama3.results.checks.control import ControlCheck
from gama3.results.checks.loops import Closures
from gama3.results.functions import Estimate, Orientation, RelativeEllipses
from gama3.results.observations import AdjustedObservations
from gama3.results.points import AdjustedPoints
from gama3.results.record import Record, recorded
from gama3.results.trust.causes import Cause

if TYPE_CHECKING:
    from gama3.results.checks.rounds import Rounds


class Result:
    """Coordinates, residuals and their analysis, in metres and decimal degrees.

    Standard deviations are scaled as ``summary.sigma`` says. ``warnings`` holds whatever was
    left out, assumed or looks wrong: read it before you use the coordinates.
    """

    def __init__(self, model: Model, outcome: Outcome) -> None:
        self._record = record = recorded(model, outcome)
        self.model = model
        """A copy of the model, with the settings that were used."""
        self.frame = model.frame
        self.summary = record.summary
        self.points = AdjustedPoints(record.points)
        """The adjusted and the fixed points."""
        self.observations = AdjustedObservations(record.observations)
        """All observations, with their residuals and tests."""
        self.left_out: dict[str, str] = dict(record.left_out)
        """The reason for each point that was not determined, or only in position or height."""
        self.free_parts = list(record.free_parts)
        self.removals = [replace(each, error=each.error.copy()) for each in record.removals]
        """The blunders that were taken out, in the order of their removal."""
        self.variance_components = list(record.variance_components)
        self.parameters = deepcopy(list(record.parameters))
        """What ``estimate`` asked for, but for the velocities, which the points have."""
        self.proposals = list(record.proposals)
        """Of a plan that misses its tolerance: the further observations that help most."""
        self.notes, self.warnings = list(record.notes), list(record.warnings)

    @cached_property
    def orientations(self) -> list[Orientation]:
        """The orientation of each set of directions that took part."""
        return self._record.orientations()

    @cached_property
    def relative_ellipses(self) -> RelativeEllipses:
        """The relative ellipses between all points that an observation connects."""
        return deepcopy(self._record.checks.relative_ellipses)

    @cached_property
    def accuracy(self) -> Accuracy:
        """The network and local accuracy of each point, at 95%."""
        return deepcopy(self._record.checks.accuracy)

    @cached_property
    def tolerance(self) -> ToleranceTest | None:
        """The pairs of points against the tolerance; None if ``adjust`` was given none."""
        return deepcopy(self._record.checks.tolerance)

    @cached_property
    def loops(self) -> Closures:
        """The closures of short independent loops of vectors and of levelling."""
        return Closures(self._record.checks.loops)

    @cached_property
    def repeats(self) -> Closures:
        """The differences between vectors, or height differences, that were measured again."""
        return Closures(self._record.checks.repeats)

    @cached_property
    def rounds(self) -> "Rounds | None":
        """Faces, rounds, collimation and index error; None if no sight was repeated."""
        return deepcopy(self._record.checks.rounds)

    @cached_property
    def control(self) -> ControlCheck | None:
        """The fixed points against a free adjustment; None if they are no more than a datum."""
        return deepcopy(self._record.checks.control)

    @cached_property
    def causes(self) -> list[Cause]:
        """The simplest explanation of what does not fit: mistakes, the largest first."""
        return list(self._record.checks.causes)

    def covariance(self, *ids: str) -> Floats:
        """The joint covariance of x, y and z of any points, in m², with three rows for each."""
        return self._record.covariance(*ids)

    def vector(self, start: str, end: str) -> Estimate:
        """The adjusted vector between any two points, from mark to mark."""
        return self._record.vector(start, end)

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
        fit = "a plan" if summary.planned else f"variance factor {factor}"
        state = "" if summary.converged else ", NOT converged"
        return (
            f"<Result: {len(self.points)} points, redundancy {summary.redundancy}, "
            f"{fit}, {len(self.warnings)} warnings{state}>"
        )

    def _repr_html_(self) -> str:
        """The summary and the map, for Jupyter. This alone imports from a layer above."""
        from gama3.writers.html.report import notebook_html

        return notebook_html(record_of(self))


def record_of(result: Result) -> Record:
    """What writers read: the record of a result, with the messages that the result has now."""
    notes, warnings = tuple(result.notes), tuple(result.warnings)
    return replace(result._record, model=result.model, notes=notes, warnings=warnings)  # noqa: SLF001
