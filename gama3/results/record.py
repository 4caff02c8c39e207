"""All that is known of an adjustment, read-only. Writers read this, and users see a ``Result``."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from gama3._arrays import Floats
from gama3._quantities import LengthUnit, length_unit
from gama3.adjustment.fit.outcome import Outcome, VarianceComponent
from gama3.adjustment.network.network import Network
from gama3.geodesy.frames import Frame
from gama3.model.effects import requests, still_true
from gama3.model.model import Model, stored
from gama3.results import findings, functions, instrument_findings, removals
from gama3.results.accuracy.pairs import RelativePrecision
from gama3.results.accuracy.points import Accuracy, accuracy_of
from gama3.results.accuracy.tolerance import ToleranceTest, against_tolerance
from gama3.results.checks.control import ControlCheck, check_control
from gama3.results.checks.loops import ClosureColumns, closures
from gama3.results.estimates import parameters
from gama3.results.estimates.parameters import Parameter
from gama3.results.findings import FreePart
from gama3.results.functions import Estimate, Orientation, RelativeEllipses
from gama3.results.observation_columns import ObservationColumns
from gama3.results.point_columns import PointColumns
from gama3.results.provenance import Provenance, provenance_of
from gama3.results.removals import Removal
from gama3.results.summary import Summary, summarize
from gama3.results.trust.causes import Cause, likely_causes
from gama3.results.trust.verdict import Judgement, judge

if TYPE_CHECKING:
    from gama3.results.checks.rounds import Rounds
    from gama3.results.grid import Grid
    from gama3.results.planning.proposals import Proposal


class Checks:
    """The checks that can cost as much as the adjustment. Each is made when it is first read."""

    def __init__(self, outcome: Outcome, points: PointColumns, judgement: Judgement) -> None:
        self._outcome, self._points, self._judgement = outcome, points, judgement
        self.control_is_checked = False
        """Whether the free adjustment has been made, so that a report can show it at no cost."""

    @cached_property
    def relative_ellipses(self) -> RelativeEllipses:
        """The relative ellipses between all points that an observation connects."""
        return functions.relative_ellipses(self.relative)

    @cached_property
    def accuracy(self) -> Accuracy:
        """The network and local accuracy of each point."""
        return accuracy_of(self._points, self.relative)

    @cached_property
    def tolerance(self) -> ToleranceTest | None:
        """The pairs against the tolerance of the settings, if they have one."""
        if self._outcome.problem.settings.tolerance is None:
            return None
        left_out = findings.left_out_points(self._outcome.problem)
        return against_tolerance(self.relative, self._judgement.trust_or_doubt, left_out)

    @cached_property
    def relative(self) -> RelativePrecision:
        """What gives the precision of any pairs."""
        return functions.relative_precision(self._outcome.fit, self._points)

    @cached_property
    def loops(self) -> ClosureColumns:
        """The closures of short independent loops of vectors and of levelling."""
        return closures(self._outcome, repeated=False)

    @cached_property
    def repeats(self) -> ClosureColumns:
        """The differences between vectors, or height differences, that were measured again."""
        return closures(self._outcome, repeated=True)

    @cached_property
    def rounds(self) -> "Rounds | None":
        """The differences between faces and rounds; None if no sight was repeated."""
        sighted = any(table.traits.curved for table in self._outcome.problem.network.tables)
        if self._outcome.history.planned or not sighted:
            return None
        from gama3.results.checks.rounds import check_rounds

        return check_rounds(self._outcome.problem)

    @cached_property
    def control(self) -> ControlCheck | None:
        """The fixed points against a free adjustment; None if they are no more than a datum."""
        self.control_is_checked = True
        return None if self._outcome.history.planned else check_control(self._outcome)

    @cached_property
    def causes(self) -> tuple[Cause, ...]:
        """The simplest explanation of what does not fit."""
        return () if self._outcome.history.planned else likely_causes(self._outcome)


@dataclass(frozen=True, eq=False)
class Record:
    """The content of a ``Result`` under the same names, and the stages that it came from."""

    model: Model
    outcome: Outcome
    summary: Summary
    judgement: Judgement
    points: PointColumns
    observations: ObservationColumns
    left_out: Mapping[str, str]
    free_parts: tuple[FreePart, ...]
    removals: tuple[Removal, ...]
    variance_components: tuple[VarianceComponent, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    checks: Checks
    parameters: tuple[Parameter, ...]
    grid: "Grid | None" = None
    """The points in the reference system that ``in_grid`` was given."""
    proposals: "tuple[Proposal, ...]" = ()
    """In a plan that misses its tolerance, the further observations that help most."""

    @property
    def network(self) -> Network:
        """The numbered model, to whose points ``points.rows`` and ``observations.nodes`` refer."""
        return self.outcome.problem.network

    @property
    def frame(self) -> Frame:
        """The frame of the coordinates."""
        return self.network.frame

    @property
    def unit(self) -> LengthUnit:
        """The unit in which reports and tables give lengths. The record itself is in metres."""
        return length_unit(self.model.settings.units)

    @property
    def provenance(self) -> Provenance:
        """The program, the files and the settings that made this."""
        return provenance_of(self.model, self.grid.definition if self.grid else None)

    def in_grid(self, crs: str | None) -> "Record":
        """A record with the points in a reference system too, and the messages that go with it."""
        if crs is None:
            return self
        from gama3.results.grid import grid_of

        grid = grid_of(self.frame, self.points, str(crs))
        # A table of control in the same system has given its warnings already, after its name.
        new = [each for each in grid.warnings if not any(w.endswith(each) for w in self.warnings)]
        notes = (*self.notes, *(note for note in grid.notes if note not in self.notes))
        return replace(self, grid=grid, notes=notes, warnings=(*self.warnings, *new))

    def orientations(self) -> list[Orientation]:
        """The orientation of each set of directions that took part."""
        return functions.orientations(self.outcome.fit, self.summary.planned)

    def covariance(self, *ids: str) -> Floats:
        """The joint covariance of x, y and z of any points, in m², with three rows for each."""
        fit, rows = self.outcome.fit, [self.points.row(name) for name in ids]
        matrix = functions.coordinate_functions(fit.factored, self.points.rows[rows])
        covariance: Floats = fit.factored.solver.cofactors(matrix) * fit.scaling.variance
        undefined = np.isnan(self.points.stdev_xyz[rows]).ravel()
        covariance[undefined] = covariance[:, undefined] = np.nan
        return covariance

    def vector(self, start: str, end: str) -> Estimate:
        """The adjusted vector between any two points, from mark to mark."""
        fit, rows = self.outcome.fit, [self.points.row(name) for name in (start, end)]
        matrix = functions.coordinate_functions(fit.factored, self.points.rows[rows])
        covariance = fit.factored.solver.cofactors(matrix[3:] - matrix[:3]) * fit.scaling.variance
        undefined = np.isnan(self.points.stdev_xyz[rows]).any(axis=0)
        covariance[undefined] = covariance[:, undefined] = np.nan
        value = self.points.xyz[rows[1]] - self.points.xyz[rows[0]]
        return Estimate(value, np.sqrt(np.maximum(np.diagonal(covariance), 0)), covariance)


def recorded(model: Model, outcome: Outcome) -> Record:
    """Gather the figures and the messages of an adjustment."""
    problem = outcome.problem
    left_out = findings.left_out_points(problem)
    judgement = judge(outcome, left_out)
    summary = summarize(outcome, judgement.verdict)
    points = PointColumns(outcome, left_out, judgement)
    observations = ObservationColumns(outcome, stored(model).observations.tables)
    removed = removals.listing(outcome, observations)
    estimated, velocities = parameters.parameters_of(outcome.fit), points.velocities
    wanted = requests(model.settings.estimate)
    notes = [*still_true(model.notes, wanted), *outcome.history.notes, *findings.notes(problem)]
    notes += [*parameters.notes(outcome.fit), *(velocities.notes() if velocities else ())]
    warnings = findings.warnings(outcome, summary, judgement, left_out, removed)
    warnings += [
        *parameters.warnings(outcome.fit, estimated),
        *(velocities.warnings() if velocities else ()),
    ]
    record = Record(
        model,
        outcome,
        summary,
        judgement,
        points,
        observations,
        left_out,
        findings.free_parts(problem),
        removed,
        outcome.history.variance_components,
        (*notes, *instrument_findings.notes(outcome, summary)),
        (*warnings, *still_true(model.warnings, wanted)),
        Checks(outcome, points, judgement),
        estimated,
    )
    return _as_plan(record) if summary.planned else record


def _as_plan(record: Record) -> Record:
    """The record without the values of parameters, and with what would meet the tolerance."""
    record = replace(record, parameters=tuple(map(parameters.without_values, record.parameters)))
    if (test := record.checks.tolerance) is None or not (test.ratio > 1).any():
        return record
    from gama3.results.planning.proposals import propose
    from gama3.results.planning.wording import advice_on

    proposals = propose(record.model, record.outcome.fit.factored, record.checks.relative, test)
    advice = (*record.judgement.advice, *advice_on(proposals, test, record.model.settings))
    return replace(record, judgement=replace(record.judgement, advice=advice), proposals=proposals)
