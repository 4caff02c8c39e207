"""A transformation for other programs: the transformed points as CSV, and everything as JSON."""

from collections.abc import Iterator
from dataclasses import asdict
from itertools import combinations
from typing import Any

import numpy as np

from gama3._arrays import diagonals
from gama3._version import __version__
from gama3.analysis.point_set import XYZ, PointSet
from gama3.analysis.transformation.charts import Chart
from gama3.analysis.transformation.findings import alarm
from gama3.analysis.transformation.outcome import Fitted, Part
from gama3.analysis.transformation.parameters import parameters_of, rotation_of
from gama3.analysis.transformation.pipeline import pipeline_of
from gama3.writers.common.columns import Fixed, Piece
from gama3.writers.data import csv_text
from gama3.writers.data.plain_json import document
from gama3.writers.transformation.report import kind_of

_METRES, _DEGREES = 6, 11  # decimals: about a micrometre
_LEAST_VARIANCE = 1e-12  # m²: a table of control may not have a standard deviation of zero


def points_text(fitted: Fitted) -> Iterator[str]:
    """One row for each transformed point, in the columns and units of the target."""
    points = fitted.points
    rows = np.flatnonzero(points.known.any(axis=1))
    ids = [points.id[row] for row in rows]
    covariance = points.along_coordinates[rows] + _LEAST_VARIANCE * np.eye(3)
    stdev = np.sqrt(np.maximum(diagonals(covariance), _LEAST_VARIANCE))
    columns: list[tuple[str, Piece]] = [("id", csv_text.cells(ids))]

    def add(title: str, values: Any, axis: int | None) -> None:
        """A column of lengths in the unit of an axis, or of other numbers. None that is empty."""
        size, decimals = 1.0, _DEGREES if title in ("lat", "lon") else _METRES
        if axis is not None:
            size, unit = points.units[axis == 2].metres, points.units[axis == 2].in_tables
            title += f" [{unit}]" if unit != "m" or "crs" in points.system else ""
        if not np.isnan(values).all():
            columns.append((title, Fixed(values / size, decimals)))

    for axis, title in enumerate(points.titles):
        add(title, points.coordinates[rows, axis], None if title in ("lat", "lon") else axis)
    for axis, letter in enumerate(points.letters):
        add(f"s{letter}", stdev[:, axis], axis)
    # The correlations of a table are those of north and east, even beside southing or westing.
    signs = [-1 if title in ("westing", "southing") else 1 for title in points.titles]
    for one, other in combinations(range(3), 2):
        letters = sorted(points.letters[one] + points.letters[other], key="neuxyz".index)
        product = stdev[:, one] * stdev[:, other] * signs[one] * signs[other]
        add(f"r{''.join(letters)}", covariance[:, one, other] / product, None)
    texts = {key: [text] * len(ids) for key, text in _system(points).items()}
    if any(points.description or ()):
        texts["description"] = [(points.description or [])[row] for row in rows]
    texts["remark"] = [fitted.remarks.get(name, "") for name in ids]
    if warning := alarm(fitted):
        texts["warning"] = [warning] * len(ids)
    return csv_text.table([*columns, *((key, csv_text.cells(each)) for key, each in texts.items())])


def _system(points: PointSet) -> dict[str, str]:
    """What a table must state, so that it is read as it is meant."""
    if points.system or not points.axes:
        return dict(points.system)
    return {"axes": points.axes if points.titles == XYZ else "en"}


def result_text(fitted: Fitted) -> Iterator[str]:
    """The JSON, in metres and decimal degrees, with one line for each point."""
    points, (ids, residuals, tests) = fitted.points, fitted.residuals
    members = {
        "format": "gama3-transformation",
        "version": 1,
        "program": f"gama3 {__version__}",
        "kind": kind_of(fitted),
        "dimensions": fitted.dimensions,
        "source": _chart(fitted.source),
        "target": _chart(fitted.target),
        "warnings": fitted.warnings,
        "notes": fitted.notes,
        "parameters": {name: asdict(each) for name, each in parameters_of(fitted).items()},
        "rotation_matrix": rotation_of(fitted.mappings[0]),
        "pipeline": pipeline_of(fitted),
        "fits": list(map(_part, fitted.parts)),
        "left_out": [{"id": name, "reason": why} for name, why in fitted.left_out.items()],
        "residual_axes": fitted.residual_titles,
        "residuals": [
            {"id": name, "residual": residual, "tests": test}
            for name, residual, test in zip(ids, residuals, tests, strict=True)
        ],
        "points": [
            {"id": name, "coordinates": place, "stdev": stdev, "remark": fitted.remarks.get(name)}
            for name, place, stdev in zip(points.id, points.coordinates, points.stdev, strict=True)
        ],
    }
    return document(members)


def _chart(chart: Chart) -> dict[str, Any]:
    points = chart.points
    return {
        "name": points.name,
        "coordinates": points.titles,
        "axes": points.axes,
        **points.system,
        "projection": chart.projection,
        "fitted_axes": chart.titles,
        "pipeline_units": [unit.name for unit in points.units],
    }


def _part(part: Part) -> dict[str, Any]:
    fit = part.fit
    return {
        "of": part.subject,
        "points": int(fit.used.sum()),
        "centroid": fit.mapping.centroid[part.pairs.family.needs],
        "redundancy": fit.redundancy,
        "sum_of_squares": part.sum_of_squares,
        "chi_square": fit.chi_square if part.weighted else None,
        "passed": part.passed,
        "sigma": "apriori" if part.scaling.freedom is None else "aposteriori",
        "misfits": part.misfits,
        "suspects": part.suspects,
    }
