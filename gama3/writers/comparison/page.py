"""A comparison as one page that needs no other file."""

from collections.abc import Iterable

import numpy as np

from gama3._arrays import Floats
from gama3.analysis.comparison import outcome
from gama3.analysis.comparison.outcome import EpochComparison
from gama3.analysis.comparison.series import Series
from gama3.writers.common.lengths import FEET
from gama3.writers.comparison import common
from gama3.writers.comparison.history import charts
from gama3.writers.comparison.scene import Shifts
from gama3.writers.html.document import document
from gama3.writers.html.table import Column, Table, folder_remover, numbers, words
from gama3.writers.map import svg
from gama3.writers.map.scene import MOST

_MARKS = {outcome.MOVED: "failed", outcome.UNCERTAIN: "near", outcome.SUSPECT: "suspect"}


def report_html(series: Series) -> Iterable[str]:
    """The verdict, the map, the displacements, any history, and the tests."""
    last, scene, several = series.pairs[-1].comparison, Shifts(series), len(series.pairs) > 1
    chapters = {
        "points": [_displacements(series, last), _not_compared(last)],
        "history": [_verdicts(series), _history(series)] if several else [],
        "tests": [_tests(series), _epochs(series)],
    }
    chapters = {key: [each for each in tables if each.count] for key, tables in chapters.items()}
    short = folder_remover(series.files)
    for column in (c for tables in chapters.values() for table in tables for c in table.columns):
        if column.title in ("Epoch", "Reason"):
            column.cells[:] = map(short, column.cells)
    doubtful = not last.congruent or outcome.SUSPECT in last.points.finding
    return document(
        "comparison.html", scene, chapters,
        title=series.title or "Comparison of epochs",
        comparison=last,
        epochs=[*map(short, last.epochs)],
        level="bad" if last.moved else "check" if doubtful else "good",
        feet=FEET.get(series.epochs[0].unit.name),
        method=list(common.method(series.pairs[-1])),
        charts=charts(series) if several else None,
        map=svg.drawing(scene),
        **{kind: dict.fromkeys(("folded", "all"), tuple(map(short, series.messages(kind))))
           for kind in ("warnings", "notes")},
    )  # fmt: skip


def _small(series: Series, titles: Iterable[str], values: Floats) -> list[Column]:
    unit, size, decimals = common.scale_of(series)
    pairs = zip(titles, values.T, strict=True)
    return [numbers(title, unit, own / size, decimals, order="size") for title, own in pairs]


def _displacements(series: Series, comparison: EpochComparison) -> Table:
    points, (angle, azimuths) = comparison.points, common.azimuths(series, comparison.points)
    rows = common.order_of(points)
    rest = points.interval_up, points.detectable_horizontal, points.detectable_vertical
    doubted = np.isin(points.trust, ("suspect", "unchecked")) & (points.test > 1)
    columns = [
        words("Point", np.array(points.id, object)[rows]),
        *_small(series, ("North", "East", "Up"), points.shift_neu[rows]),
        numbers("Test", "", points.test[rows], 2),
        words("Finding", points.finding[rows], "result"),
        words("Trust", points.trust[rows], "trust"),
        *_small(series, ("σ north", "σ east", "σ up"), points.stdev_neu[rows]),
        *_small(series, ("Ellipse a", "Ellipse b"), points.ellipse[rows, :2]),
        numbers("Azimuth", angle.replace("deg", "°"), azimuths[rows], 0),
        *_small(series, ("Interval up", "Detectable", "Detectable up"), np.transpose(rest)[rows]),
        words("Reason", np.where(doubted, points.trust_reason, "")[rows], "wraps"),
        words("Description", points.description[rows], "wraps"),
    ]
    return Table(
        "shifts", "Displacements", common.about_shifts(series), columns, rows[:, None].tolist(),
        "points", [_MARKS.get(each, "") for each in points.finding[rows]], describes="points",
    )  # fmt: skip


def _not_compared(comparison: EpochComparison) -> Table:
    reasons = comparison.not_compared
    columns = [words("Point", reasons), words("Reason", reasons.values(), "wraps")]
    return Table("not-compared", "Not compared", "Points that only one epoch determines.", columns)


def _verdicts(series: Series) -> Table:
    each = [pair.comparison for pair in series.pairs]
    columns = [
        numbers("No.", "", np.arange(len(each)) + 2.0, 0),
        words("Epoch", series.names[1:]),
        words("Verdict", (" ".join([c.verdict, *c.explanation]) for c in each), "wraps"),
    ]
    return Table("verdicts", "Verdicts", "Each epoch against the first.", columns)


def _history(series: Series) -> Table:
    findings = series.history("finding")
    point, epoch = (each[:MOST] for each in np.nonzero(findings != ""))
    columns = [
        words("Point", np.array(series.ids, object)[point]),
        words("Epoch", np.array(series.names, object)[epoch]),
        *_small(series, ("North", "East", "Up"), series.history("shift_neu")[point, epoch]),
        numbers("Test", "", series.history("test")[point, epoch], 2),
        words("Finding", findings[point, epoch], "result"),
        *_small(series, ("σ north", "σ east", "σ up"), series.history("stdev_neu")[point, epoch]),
    ]
    on_map = len(series.pairs[-1].comparison.points)
    return Table(
        "series", "Shifts at each epoch",
        "Each comparison finds its own stable points. Name them with --reference to keep them.",
        columns, [[row] * (row < on_map) for row in point.tolist()], "points",
        [_MARKS.get(each, "") for each in findings[point, epoch]],
        int((findings != "").sum()), "first",
    )  # fmt: skip


def _tests(series: Series) -> Table:
    rows = [(pair.comparison, test) for pair in series.pairs for test in pair.comparison.tests]
    texts = [common.set_in_words(test, comparison) for comparison, test in rows]
    columns = [
        words("Set", (each[0] for each in texts)),
        words("Epoch", (c.epochs[1] * (len(series.pairs) > 1) for c, _ in rows)),
        numbers("Ω", "", [test.omega for _, test in rows], 2),
        numbers("Rank", "", [float(test.rank) for _, test in rows], 0),
        numbers("Limit", "", [test.limit for _, test in rows], 2),
        words("Result", (each[2] for each in texts), "result"),
        words("Points", (each[1] for each in texts), "wraps"),
    ]
    about = "Ω is the rise of chi-square if both epochs are adjusted with these points common."
    return Table("sets", "Congruence of sets of points", about, columns)


def _epochs(series: Series) -> Table:
    names, kinds, counts, redundancies, factors, verdicts = zip(
        *common.epoch_rows(series), strict=True
    )
    columns = [
        words("Epoch", names), words("Kind", kinds), numbers("Points", "", counts, 0),
        numbers("Redundancy", "", redundancies, 0), numbers("Variance factor", "", factors, 3),
        words("Verdict", verdicts),
    ]  # fmt: skip
    return Table("epochs", "Epochs", "Each on its own.", columns)
