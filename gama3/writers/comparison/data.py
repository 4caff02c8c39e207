"""A comparison for other programs: everything as JSON, and the displacements as CSV."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import numpy as np

from gama3._version import __version__
from gama3.analysis.comparison.epoch import Epoch
from gama3.analysis.comparison.outcome import EpochComparison
from gama3.analysis.comparison.series import Series
from gama3.geodesy.frames import frame_name
from gama3.writers.common.columns import Piece
from gama3.writers.data import csv_text
from gama3.writers.data.plain_json import document
from gama3.writers.data.result_columns import Syntax, Titled

_DECIMALS = {"ellipse_azimuth": 2, "test": 4, "chi_square": 4, "dimensions": 0}


def result_text(series: Series) -> Iterator[str]:
    """The JSON, in metres and decimal degrees."""
    return document({
        "format": "gama3-comparison",
        "version": 1,
        "program": f"gama3 {__version__}",
        "title": series.title,
        "frame": frame_name(series.epochs[0].frame),
        **asdict(series.request),
        "epochs": list(map(_epoch, series.epochs)),
        "comparisons": [_comparison(pair.comparison) for pair in series.pairs],
    })  # fmt: skip


def _epoch(epoch: Epoch) -> dict[str, Any]:
    summary = epoch.record and epoch.record.summary
    keys = "redundancy", "defect", "chi_square", "variance_factor", "verdict"
    own = {key: summary and getattr(summary, key) for key in keys}
    return {"name": epoch.name, "year": epoch.year, "files": epoch.files, **own}


def _comparison(comparison: EpochComparison) -> dict[str, Any]:
    members = dict(vars(comparison))
    points, test = members.pop("points"), comparison.variance_test
    return members | {
        "not_compared": [{"id": n, "reason": why} for n, why in comparison.not_compared.items()],
        "tests": [vars(each) for each in comparison.tests],
        "variance_test": test and vars(test),
        "points": [vars(each) for each in points.values()],
    }


def point_columns(series: Series, syntax: Syntax) -> Titled:
    """One row for each point of each comparison."""
    comparisons = [pair.comparison for pair in series.pairs]
    tables = [each.points.table() for each in comparisons]
    whole = {key: np.concatenate([each[key] for each in tables]) for key in tables[0]}
    counts = [len(each.points) for each in comparisons]
    epochs = np.repeat(np.array([each.epochs for each in comparisons], object), counts, axis=0)
    columns: dict[str, Piece] = {"id": syntax.texts(whole.pop("id"))}
    columns |= {"first_epoch": syntax.texts(epochs[:, 0]), "epoch": syntax.texts(epochs[:, 1])}
    for key, values in whole.items():
        if values.dtype == bool:
            columns[key] = csv_text.cells(("false", "true"), values)
        elif values.dtype == object:
            columns[key] = syntax.texts(values)
        else:
            columns |= syntax.titled(key, values, _DECIMALS.get(key))
    # A table has no head in which to say that its shifts may belong to the other part.
    doubts = [each.verdict * (each.ambiguous or not each.stable) for each in comparisons]
    if any(doubts):
        columns["warning"] = syntax.texts(np.repeat(np.array(doubts, object), counts))
    return columns


def points_text(series: Series) -> Iterator[str]:
    """The displacements, in metres or the foot of the first epoch."""
    syntax = Syntax(csv_text.cells, "", unit=series.epochs[0].unit)
    return csv_text.table(point_columns(series, syntax).items())
