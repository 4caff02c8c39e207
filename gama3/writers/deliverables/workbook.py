"""A result as a workbook.

To add a sheet, write a function that returns a ``Sheet`` of ``words``, ``numbers`` and ``lengths``,
and enter it in ``workbook``. A sheet without columns is left out.
"""

from collections.abc import Iterator

import numpy as np

from gama3 import units
from gama3._arrays import Floats
from gama3._quantities import JOB_UNITS
from gama3.results.accuracy.points import FIGURES
from gama3.results.record import Record
from gama3.writers.common.figures import accuracy_is_asked, from_backsight_to, outcomes_of
from gama3.writers.common.parameters import all_rows
from gama3.writers.common.trust import failing, within_chance
from gama3.writers.data.result_columns import STATUS_WORDS, stated_frame, statuses_of, warning_of
from gama3.writers.deliverables.elevations import elevations_of
from gama3.writers.deliverables.plane import same_unit, unit_in_words
from gama3.writers.deliverables.xlsx import Column, Sheet, mixed, numbers, words, workbook_bytes
from gama3.writers.text.tolerance import tolerance_statement
from gama3.writers.text.verdict import headline
from gama3.writers.translation import Translator

_LENGTH, _DEGREES, _ANGLE, _SECONDS, _FACTOR, _RATIO = 4, 9, 6, 2, 8, 2  # the decimals shown
Fact = tuple[str, str | tuple[float | None, int]]


def workbook(result: Record) -> Iterator[bytes]:
    """The summary, the points, the observations, any parameters and any tolerance test."""
    sheets = _summary, _points, _observations, _parameters, _pairs
    return workbook_bytes(sheet(result) for sheet in sheets)


def lengths(result: Record, title: str, metres: Floats) -> Column:
    """A column of lengths in the unit of the job, which its title states."""
    return numbers(f"{title} [{result.unit.in_tables}]", metres / result.unit.metres, _LENGTH)


def _angular(result: Record) -> tuple[str, float, str, float]:
    """The name and the degrees of the unit of angles, and of that of their residuals."""
    if result.model.settings.angular == "gons":
        return "gon", units.gon, "cc", units.cc
    return "deg", units.deg, "arcsec", units.arcsec


def _summary(result: Record) -> Sheet:
    facts = [*_verdict(result), *_statistics(result), *_messages(result), *_origin(result)]
    items, values = zip(*facts, strict=True)
    return Sheet("Summary", [words("item", items), mixed("content", values)])


def _verdict(result: Record) -> Iterator[Fact]:
    if description := result.model.description.strip():
        yield "Job", description
    if result.summary.verdict is None:
        yield "Plan", headline(result, Translator()).partition(": ")[2]
    else:
        yield "Verdict", result.summary.verdict
        yield "Meaning", headline(result, Translator()).partition(". ")[2]
    if result.checks.tolerance is not None:
        yield "Tolerance", tolerance_statement(result, Translator())
    yield from (("Advice", sentence) for sentence in result.judgement.advice)
    yield from ((f"Reference: {key}", value) for key, value in stated_frame(result.frame).items())
    if result.grid:
        yield "Coordinate system", result.grid.name
    yield "Unit of lengths", f"{unit_in_words(result.unit.metres)} [{result.unit.in_tables}]"


def _statistics(result: Record) -> Iterator[Fact]:
    summary, used = result.summary, int(result.observations.active.sum())
    yield "Points", (len(result.points), 0)
    yield "Observations used", (used, 0)
    yield "Observations left out", (len(result.observations) - used, 0)
    yield "Equations", (summary.equations, 0)
    yield "Unknowns", (summary.unknowns, 0)
    yield "Datum defect", (summary.defect, 0)
    yield "Redundancy", (summary.redundancy, 0)
    if not summary.planned:
        yield "Iterations", (summary.iterations, 0)
        yield "Weighted sum of squares", (summary.chi_square, 3)
    if summary.ratio_bounds:
        yield "Variance factor", (summary.variance_factor, 3)
        yield "Ratio m0'/m0", (summary.ratio, 3)
        yield "Lower limit of the ratio", (summary.ratio_bounds[0], 3)
        yield "Upper limit of the ratio", (summary.ratio_bounds[1], 3)
        yield "Global test", "within the limits" if summary.passed else "outside the limits"
    yield "Confidence", (summary.confidence, 3)
    yield "Standard deviations", "a priori" if summary.sigma == "apriori" else "a posteriori"


def _messages(result: Record) -> Iterator[Fact]:
    yield from (("Warning", text) for text in result.warnings)
    yield from (("Note", text) for text in result.notes)
    yield from (("Left out", f"{name}: {why}") for name, why in result.left_out.items())


def _origin(result: Record) -> Iterator[Fact]:
    provenance = result.provenance
    yield "Program", provenance.program
    yield from (("Input, SHA-256", f"{code}  {file}") for file, code in provenance.inputs.items())
    yield from ((f"Setting: {key}", value) for key, value in provenance.lines)


def _points(result: Record) -> Sheet:
    """Its titles are those of a table of control, so that the sheet alone reads back."""
    points, grid = result.points, result.grid
    angle, size, *_ = _angular(result)

    def each(titles: str, metres: Floats) -> list[Column]:
        return [lengths(result, *pair) for pair in zip(titles.split(), metres.T, strict=True)]

    columns = [
        words("id", points.id),
        words("description", points.description),
        words("status", np.array(STATUS_WORDS, object)[statuses_of(result)]),
        words("trust", points.trust),
        *_grid_coordinates(result),
    ]
    geocentric = []
    if points.blh is None:
        columns += each("x y z", points.xyz)
    else:
        elevation, network = elevations_of(result).metres, result.network
        has_geoid = network.geoid.known_at(result.outcome.problem.known[:, 0])[points.rows]
        # Without a geoid, the adjustment took an elevation for h. That gives no h, nor x, y and z.
        true = np.where(has_geoid | np.isnan(elevation), 1.0, np.nan)
        geocentric = each("x y z", points.xyz * true[:, None])
        columns.append(lengths(result, "elevation", elevation))
        columns.append(numbers("lat [deg]", points.blh[:, 0], _DEGREES))
        columns.append(numbers("lon [deg]", points.blh[:, 1], _DEGREES))
        columns.append(lengths(result, "ellipsoidal height", points.blh[:, 2] * true))
    columns += each("sn se su", points.stdev_neu) + each(
        "ellipse_a ellipse_b", points.ellipse[:, :2]
    )
    columns.append(numbers(f"ellipse_azimuth [{angle}]", points.ellipse[:, 2] / size, 1))
    columns.append(lengths(result, "horizontal_95", points.horizontal_95))
    columns.append(lengths(result, "vertical_95", points.vertical_95))
    for name in FIGURES if accuracy_is_asked(result) else ():
        columns.append(lengths(result, name, getattr(result.checks.accuracy, name)))
    if grid and grid.factors:
        columns.append(numbers("scale_factor", grid.factors.scale, _FACTOR))
        columns.append(numbers("combined_factor", grid.factors.combined, _FACTOR))
        columns.append(numbers(f"convergence [{angle}]", grid.factors.convergence / size, _ANGLE))
    columns += geocentric
    stated = stated_frame(result.frame) | {"crs": grid.definition if grid else ""}
    stated["warning"] = warning_of(result)
    if points.velocities:
        stated.pop("epoch", None)
        columns.append(numbers("epoch", points.epoch, 3))
        for titles, values in points.velocities.columns().items():
            for title, own in zip(titles.split(), values.T / result.unit.metres, strict=True):
                columns.append(numbers(f"{title} [{result.unit.in_tables}/yr]", own, _LENGTH + 1))
    columns += [words(key, [text], np.zeros(len(points), int)) for key, text in stated.items()]
    return Sheet("Points", [*columns, words("trust_reason", points.trust_reason)], frozen=1)


def _grid_coordinates(result: Record) -> Iterator[Column]:
    """In the unit of the grid, whatever that of the job."""
    if not (grid := result.grid):
        return
    prefix = "" if grid.factors else "crs_"
    unit = next((u.in_tables for u in JOB_UNITS if same_unit(u.metres, grid.metres)), grid.unit)
    for axis, values in zip(grid.axes, grid.coordinates.T, strict=True):
        if axis in ("lat", "lon"):
            yield numbers(f"crs_{axis} [deg]", values, _DEGREES)
        elif axis == "h":
            yield lengths(result, "crs_h", values)
        else:
            yield numbers(f"{prefix}{axis} [{unit}]", values, _LENGTH)


def _parameters(result: Record) -> Sheet:
    if not (rows := all_rows(result)):
        return Sheet("Parameters", [])
    owners, names, values, stdev, unit, decimals, test = zip(*rows, strict=True)
    columns = [
        *(words(key, [getattr(each, key) for each in owners]) for key in ("kind", "group")),
        words("name", names),
        numbers("value", np.array(values), np.array(decimals)),
        numbers("stdev", np.array(stdev), np.array(decimals)),
        words("unit", unit),
        numbers("test", np.array(test), _RATIO),
        *(
            words(key, [getattr(each, key) for each in owners])
            for key in ("reason", "correlated_with")
        ),
    ]
    return Sheet("Parameters", columns)


def _pairs(result: Record) -> Sheet:
    if (test := result.checks.tolerance) is None:
        return Sheet("Tolerance", [])
    columns = [
        words("from", test.first),
        words("to", test.second),
        *(lengths(result, name, getattr(test, name)) for name in ("distance", "actual", "allowed")),
        numbers("ratio", test.ratio, _RATIO),
        words("result", outcomes_of(test)),
        words("trust", np.where(np.isnan(test.ratio), "", test.trust)),
        words("reason", test.reason),
    ]
    return Sheet("Tolerance", columns)


def _observations(result: Record) -> Sheet:
    """One row for each value, so three for a vector. A title has the units of all its rows."""
    observations, length = result.observations, result.unit.in_tables
    rows, places = np.nonzero(np.arange(3) < observations.size[:, None])
    angular, (angle, size, second, small) = observations.angular[rows], _angular(result)

    def measures(name: str, unit: str, degrees: float, decimals: int) -> Column:
        title = ", ".join([length] * (not angular.all()) + [unit] * bool(angular.any()))
        values = getattr(observations, name)[rows, places]
        values = values / np.where(angular, degrees, result.unit.metres)
        return numbers(f"{name} [{title}]", values, np.where(angular, decimals, _LENGTH))

    names, ends = [*result.network.names, ""], from_backsight_to(observations.three_nodes(rows))
    outcomes = [
        ~observations.active,
        failing(result),
        within_chance(result),
        observations.test >= 0,
    ]
    results = ["left out", "fails", "within chance", "passes"]
    results.append("planned" if result.summary.planned else "not testable")
    weight, lines = observations.weight[rows], observations.line[rows]
    columns = [
        numbers("number", rows + 1, 0),
        words("kind", observations.kind, rows),
        *(words(title, names, end) for title, end in zip(("from", "bs", "to"), ends, strict=True)),
        words("component", [*"xyz", ""], np.where(observations.size[rows] > 1, places, 3)),
        *(measures(name, angle, size, _ANGLE) for name in ("observed", "adjusted")),
        words("unit", [length, angle], angular),
        *(
            measures(name, second, small, _SECONDS)
            for name in ("residual", "stdev_observed", "stdev_adjusted", "mdb")
        ),
        numbers("redundancy", observations.redundancy[rows, places], _RATIO),
        numbers("standardized", observations.standardized[rows, places], _RATIO),
        numbers("test", observations.test[rows], _RATIO),
        words("result", results, np.select(outcomes, range(4), 4)[rows]),
        numbers("weight", np.where(result.outcome.history.robust, weight, np.nan), 3),
        words("excluded", observations.excluded, rows),
        words("extern", observations.extern, rows),
        words("file", observations.file, rows),
        numbers("line", np.where(lines > 0, lines, np.nan), 0),
    ]
    return Sheet("Observations", columns)
