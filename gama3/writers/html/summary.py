"""The figures of the report that describe the adjustment as a whole, as labels and texts."""

import numpy as np

from gama3.errors import counted, listed
from gama3.geodesy.frames import Geocentric, Local
from gama3.model.model import stored
from gama3.model.points import FIXED
from gama3.results.record import Record
from gama3.results.trust import SOUND
from gama3.writers.html.table import MISSING, Page

Facts = list[tuple[str, str]]

COMPASS = {"n": "north", "s": "south", "e": "east", "w": "west"}
_LONGEST_TITLE = 100  # characters: a longer first line is a description, and not a title


def heading(result: Record) -> tuple[str, str]:
    """The title, which is the first line of the description, and the other lines."""
    description = result.model.description.strip()
    first, _, rest = description.partition("\n")
    if not first or len(first) > _LONGEST_TITLE:
        return "Survey plan" if result.summary.planned else "Network adjustment", description
    return first.strip().removesuffix("."), "\n".join(map(str.strip, rest.strip().splitlines()))


def frame_in_words(result: Record) -> str:
    """The frame of the coordinates."""
    frame = result.frame
    if isinstance(frame, Local):
        x, y = (COMPASS[letter] for letter in frame.axes)
        return f"Local frame: x {x}, y {y}, angles {frame.angles}"
    assert isinstance(frame, Geocentric)
    epoch = f" at epoch {frame.epoch:.2f}" if frame.epoch is not None else ""
    return f"{frame.datum or 'Datum not stated'}{epoch}, ellipsoid {frame.ellipsoid}"


def headline_figures(result: Record, page: Page) -> list[tuple[str, str, str]]:
    """The main figures, each as a label, a value and a remark."""
    points, observations, summary = result.points, result.observations, result.summary
    fixed = int((points.codes == FIXED).any(axis=1).sum())
    used = int(observations.active.sum())
    out = len(observations) - used
    figures = [
        ("Points", f"{len(points):,}", f"{fixed:,} fixed"),
        ("Observations", f"{used:,}", f"{out:,} more left out" if out else "none left out"),
        ("Redundancy", f"{summary.redundancy:,}", f"of {counted(summary.equations, 'equation')}"),
    ]
    if not summary.planned:
        figures.append(("Variance factor", _figure(summary.variance_factor), "1 is expected"))
    for label, values in (("Horizontal", points.horizontal_95), ("Vertical", points.vertical_95)):
        if len(sizes := values[values > 0]):
            median, worst = (page.small_text(float(pick(sizes))) for pick in (np.median, np.max))
            figures.append((f"{label} 95%", median, f"median; worst {worst}"))
    return figures


def statistics(result: Record) -> Facts:
    """The size of the problem, and its global tests."""
    summary = result.summary
    facts = [
        ("Equations", f"{summary.equations:,}"),
        ("Unknowns", f"{summary.unknowns:,}"),
        ("Datum defect", f"{summary.defect:,}"),
        ("Redundancy", f"{summary.redundancy:,}"),
    ]
    if summary.planned:
        return facts
    facts += [
        ("Weighted sum of squares", _figure(summary.chi_square, 6)),
        ("Variance factor", _figure(summary.variance_factor)),
        ("Its root, the ratio m0′/m0", _figure(summary.ratio)),
    ]
    if summary.ratio_bounds:
        low, high = summary.ratio_bounds
        outside = "outside the limits" if summary.verdict == SOUND else "fails"
        outcome = "passes" if summary.passed else outside
        label = f"Global test at {100 * summary.confidence:g}%"
        facts.append((label, f"{outcome}: the ratio should be {low:.3f} to {high:.3f}"))
    if summary.normality:
        chance = summary.normality[1]
        text = f"p = {chance:.3f}" if chance >= 0.001 else "p < 0.001"
        facts.append(("Normality (Kolmogorov–Smirnov)", text))
    return facts


def settings(result: Record, page: Page) -> Facts:
    """How the adjustment was made."""
    summary, apriori = result.summary, result.summary.sigma == "apriori"
    state = "converged" if summary.converged else "NOT converged"
    scaling = "a priori" if apriori else f"a posteriori, scaled by {_figure(summary.scale)}"
    state = f"{counted(summary.iterations, 'iteration')}, {state}"
    facts = [
        ("Solution", f"{summary.algorithm}, {'nothing measured' if summary.planned else state}"),
        ("Standard deviations", scaling),
        ("Test of observations", "Baarda's w" if apriori else "Pope's τ"),
        ("Significance and power", f"{summary.significance:g} and {summary.power:g}"),
        ("Critical value of one residual", _figure(summary.critical, 3)),
    ]
    if result.outcome.history.robust:
        facts.append(("Weights", "robust, by Huber's function"))
    if files := [page.without_folder(file) for file in stored(result.model).files]:
        facts.append(("Input", listed(files, 6)))
    return facts


def provenance(result: Record, page: Page) -> dict[str, Facts]:
    """The settings by the keys of a job file, and the checksum of each input."""
    made = result.provenance
    parts = {"Settings": made.lines, "Input files, by SHA-256": made.inputs.items()}
    return {
        title: [(page.without_folder(key), page.without_folder(text)) for key, text in pairs]
        for title, pairs in parts.items()
        if pairs
    }


def _figure(value: float | None, digits: int = 4) -> str:
    if value is None or not np.isfinite(value):
        return MISSING
    return f"{value:,.0f}" if 10 ** (digits - 1) <= value < 1e12 else f"{value:#.{digits}g}"
