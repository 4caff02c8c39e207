"""What the text report and the page of a comparison say alike."""

from collections.abc import Iterator

import numpy as np

from gama3._arrays import Floats, Ints
from gama3.analysis.comparison.outcome import FINDINGS, Displacements, EpochComparison, SetTest
from gama3.analysis.comparison.pairing import Pair
from gama3.analysis.comparison.series import Series
from gama3.errors import counted, listed
from gama3.units import gon, mm
from gama3.writers.common.lengths import Scale
from gama3.writers.common.parameters import in_a_line

_FINE = 0.5 * mm  # a typical standard deviation below this calls for another decimal
_NAMED = 10  # points in a cell of a table
_SETS = {"all": "all points", "reference": "reference points", "stable": "stable points"}
_SETS |= {
    "control": "fixed points, set free",
    "alternative": "alternative",
    "block": "moved as one",
}


def scale_of(series: Series) -> Scale:
    """That of shifts: millimetres, or the foot of the first epoch."""
    unit, deviations = series.epochs[0].unit, series.history("stdev_neu")
    fine = bool((deviations > 0).any() and np.median(deviations[deviations > 0]) < _FINE)
    return Scale(unit.symbol, unit.metres, 4 + fine) if unit.is_foot else Scale("mm", mm, 1 + fine)


def azimuths(series: Series, points: Displacements) -> tuple[str, Floats]:
    """The unit and the values of the directions of the ellipses."""
    unit, size, half = ("gon", gon, 200) if series.angular == "gons" else ("deg", 1, 180)
    return unit, np.round(points.ellipse[:, 2] / size) % half


def order_of(points: Displacements) -> Ints:
    """The rows as reports list them: what has moved comes first, and the largest test first."""
    grades = [FINDINGS.index(each) for each in points.finding]
    return np.lexsort([-np.nan_to_num(points.test), ~points.moved, grades])


def about_shifts(series: Series) -> str:
    """How to read the table of displacements."""
    confidence, power = percent(series.request.confidence), percent(series.request.power)
    return (
        f"Later minus earlier. A test above 1 puts the shift outside its {confidence} confidence "
        "region, as chance does with a few points. A stable point has the shift that it would have "
        f"if it were released. The test finds a detectable shift in {power} of cases."
    )


def percent(share: float) -> str:
    """A probability as a text like ``95%``."""
    return f"{100 * share:.10g}%"


def epoch_rows(series: Series) -> Iterator[tuple[str, str, int, float, float, str]]:
    """Name, kind, points, redundancy, variance factor and verdict of each epoch."""
    for epoch in series.epochs:
        count = int(epoch.known.any(axis=1).sum())
        if not epoch.record:
            yield epoch.name, "coordinates", count, np.nan, np.nan, ""
            continue
        summary = epoch.record.summary
        kind = f"network, defect {summary.defect}" if summary.defect else "network on its control"
        factor = np.nan if summary.variance_factor is None else summary.variance_factor
        yield epoch.name, kind, count, summary.redundancy, factor, str(summary.verdict)


def set_in_words(test: SetTest, comparison: EpochComparison) -> tuple[str, str, str]:
    """What a set is, which points it has, and how its test came out."""
    members, outcome = set(test.points), "not testable"
    others = [name for name in comparison.points if name not in members]
    names = listed(test.points, _NAMED)
    if len(others) < len(members):
        names = f"all but {listed(others, _NAMED)}" if others else "all"
    if test.passed is not None:
        by_one = test.omega <= test.limit
        outcome = "passes" if test.passed else "a point fails" if by_one else "fails"
    return _SETS[test.of], names, outcome


def method(pair: Pair) -> Iterator[tuple[str, str]]:
    """Labels and texts on the datum, the variance factors, and any estimated parameters."""
    comparison = pair.comparison
    first, later = comparison.variance_factors
    yield "Datum", f"may differ by {counted(comparison.freedoms, 'freedom')}" \
        if comparison.freedoms else "the same in both epochs"  # fmt: skip
    yield "Variance factor", {
        "apriori": "1, a priori",
        "pooled": f"{first:.4g}, pooled from both epochs",
        "separate": f"{first:.4g} and {later:.4g}, each epoch's own",
    }[comparison.sigma]  # fmt: skip
    if test := comparison.variance_test:
        yield "Equal variances", (
            f"{'passed' if test.passed else 'FAILED'}: later over earlier is {test.ratio:.3f}, "
            f"expected {test.bounds[0]:.3f} to {test.bounds[1]:.3f}"
        )  # fmt: skip
    for label, record in zip(
        ("first", "later"), (each.record for each in pair.epochs), strict=True
    ):
        for each in record.parameters[:_NAMED] if record else ():
            yield f"Estimated, {label} epoch", in_a_line(record, each)  # type: ignore[arg-type]
