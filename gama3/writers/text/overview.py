"""The text report on the adjustment as a whole. Section numbers are the GNU Gama manual's."""

from collections.abc import Iterator

import numpy as np

from gama3._version import __version__
from gama3.adjustment.blunders.screening import GROSS
from gama3.geodesy.frames import Geocentric
from gama3.model.model import stored
from gama3.model.points import CONSTRAINED, FIXED
from gama3.results.trust import SOUND
from gama3.writers.common.figures import by_kind
from gama3.writers.common.folding import folded
from gama3.writers.common.trust import by_reason
from gama3.writers.text.cells import MISSING, known_numbers, numbers
from gama3.writers.text.layout import labelled, table
from gama3.writers.text.observations import gross_terms
from gama3.writers.text.page import Page
from gama3.writers.text.tolerance import tolerance_statement
from gama3.writers.text.verdict import described, doubt_in_words, figure, largest_residual, verdict

_MOST_FILES = 20  # that are listed by name
_MOST_REASONS, _MOST_NAMES = 30, 30  # of points in doubt; CSV and JSON have the reason of each


def opening(say: Page) -> Iterator[str]:
    """The title, the verdict, the points in doubt and the warnings."""
    result = say.result
    title = say("Plan of a survey") if result.summary.planned else say("Adjustment report")
    yield f"gama3 {__version__}: {title}\n"
    if lines := result.model.description.strip().splitlines():
        yield "\n" + "".join(say.paragraph(" ".join(line.split()), "") for line in lines)
    if say.about_unit:
        yield "\n" + say.paragraph(say.about_unit, "")
    judged = verdict(result, say.language)
    yield say.heading(say("Verdict")) + say.paragraph(judged.headline)
    yield say.paragraph(judged.points)
    if statement := tolerance_statement(result, say):
        yield "\n" + say.paragraph(statement)
    if judged.findings:
        yield "\n" + say.bullets(judged.findings)
    for title, texts in (
        (say("What to do next"), judged.advice),
        (say("Likely causes"), judged.causes),
        (say("Suspect and unchecked points"), _doubts(say)),
        (say("Warnings"), [*map(str, folded(result, result.warnings))]),
        (say("Notes"), [*map(str, folded(result, result.notes))]),
    ):
        if texts:
            yield say.heading(title) + say.bullets(texts)


def _doubts(say: Page) -> list[str]:
    doubts = by_reason(say.result)
    texts = [doubt_in_words(doubt, say, _MOST_NAMES) for doubt in doubts[:_MOST_REASONS]]
    rest = sum(len(doubt.names) for doubt in doubts[_MOST_REASONS:])
    return texts + [say("And {n} more.", n=rest)] * bool(rest)


def messages_in_full(say: Page) -> Iterator[str]:
    """All warnings, and all notes, if the opening has folded some of them."""
    for title, texts in ((say("Warnings"), say.result.warnings), (say("Notes"), say.result.notes)):
        if len(folded(say.result, texts)) < len(texts):
            yield say.heading(f"{title}: {say('full list')}") + say.bullets(texts)


def provenance(say: Page) -> Iterator[str]:
    """The settings as the lines of a job file, and the checksums as ``sha256sum`` prints them."""
    made = say.result.provenance
    yield say.heading(say("Settings"))
    yield from (f"  {say.clean(f'{key} = {value}')}\n" for key, value in made.lines)
    if made.inputs:
        yield say.heading(f"{say('Checksums of the input')} (SHA-256)")
        yield from (f"  {digest}  {say.clean(file)}\n" for file, digest in made.inputs.items())


def network(say: Page) -> Iterator[str]:
    """The frame, and the numbers of points, observations and unknowns."""
    result, summary = say.result, say.result.summary
    codes, adjusted = result.points.codes, result.points.adjusted.any(axis=1)
    yield say.heading(say("Network"))
    yield labelled(
        *_files(say),
        *_frame(say),
        (say("Fixed points"), (codes == FIXED).any(axis=1).sum()),
        (say("New points") if summary.planned else say("Adjusted points"), adjusted.sum()),
        (say("Constrained points"), (codes == CONSTRAINED).any(axis=1).sum()),
        (say("Equations"), summary.equations),
        (say("Unknowns"), summary.unknowns),
        (say("Datum defect"), summary.defect),
        (say("Redundancy"), summary.redundancy),
        (say("Algorithm"), summary.algorithm),
        (say("Iterations"), "" if summary.planned else summary.iterations),
    )
    kinds = by_kind(result)
    used, out, _, redundancy, ratios = np.array(list(kinds.values())).T
    yield "\n"
    yield from table(
        say.words(say("observation"), map(say.kind, kinds)),
        numbers(say("used"), "", used, 0),
        numbers(say("left out"), "", out, 0),
        numbers("r", "", redundancy, 2),
        known_numbers("m0'/m0", "", ratios, 3),
    )


def _files(say: Page) -> list[tuple[str, str]]:
    files = [say.clean(file) for file in stored(say.result.model).files]
    if len(files) > _MOST_FILES:
        files[_MOST_FILES - 1 :] = [f"... ({len(files)})"]
    return [("" if place else say("Input"), file) for place, file in enumerate(files)]


def _frame(say: Page) -> list[tuple[str, str]]:
    frame, local = say.result.frame, say.local
    if isinstance(frame, Geocentric):
        words = [say("geocentric"), frame.datum, f"{frame.epoch:.2f}" if frame.epoch else None]
        return [
            (say("Frame"), say.clean(", ".join(filter(None, words)))),
            (say("Ellipsoid"), say.clean(str(frame.ellipsoid))),
            (say("Geoid"), say.clean(frame.geoid.name) if frame.geoid else ""),
            (say("Refraction"), f"{frame.refraction:g}" if frame.refraction else ""),
        ]
    assert local is not None
    sense = say("clockwise") if local.angles == "clockwise" else say("counterclockwise")
    x, y = map(str.upper, local.axes)
    curved = "" if local.latitude is None else f"{local.ellipsoid}, {local.latitude:g} deg"
    return [
        (say("Frame"), say("local: x to {x}, y to {y}, angles {sense}", x=x, y=y, sense=sense)),
        (say("Ellipsoid"), say.clean(curved)),
        (say("Refraction"), "" if local.refraction is None else f"{local.refraction:g}"),
    ]


def start_values(say: Page) -> Iterator[str]:
    """How many start values were given and derived, and the points left out (3.1)."""
    points, left_out = say.result.points, say.result.left_out
    derived = int((points.adjusted[:, ::2] & ~points.given).any(axis=1).sum())
    if not say.result.summary.planned:
        yield say.heading(say("Start values"))
        yield labelled(
            (say("Points with given coordinates"), len(points) - derived),
            (say("Points with derived coordinates"), derived),
            (say("Points left out"), len(left_out)),
            (gross_terms(say), sum(each.reason == GROSS for each in say.result.removals)),
        )
    elif left_out:
        yield say.heading(say("Points left out")).removesuffix("\n")
    if left_out:
        yield "\n"
        yield from table(
            say.words(say("point"), left_out), say.words(say("reason"), left_out.values())
        )


def _figure(value: float | None, factor: float = 1.0) -> str:
    return MISSING if value is None or np.isnan(value) else figure(value * factor)


def statistics(say: Page) -> Iterator[str]:
    """The global test, and the statistics that go with it (3.3, 3.4, 3.6.1 and 3.9)."""
    summary, m0 = say.result.summary, say.result.model.settings.sigma_apriori
    test = normality = MISSING
    if summary.ratio_bounds:
        outside = say("outside the limits") if summary.verdict == SOUND else say("FAILED")
        outcome = say("passed") if summary.passed else outside
        lower, upper = summary.ratio_bounds
        test = f"{outcome} ({say.percent}: {lower:.3f} < m0'/m0 < {upper:.3f})"
    if summary.normality:
        normality = "D*sqrt(N) = {:.2f}, p = {:.3f}".format(*summary.normality)
    factors = f"1D {_figure(summary.interval_factor)}, 2D {_figure(summary.ellipse_factor)}"
    chi_square = summary.chi_square if summary.redundancy else 0.0
    levels = [
        (say("Confidence factors"), f"{say.percent}: {factors}"),
        (say("Significance and power"), f"{summary.significance:g}, {summary.power:g}"),
    ]
    yield say.heading(say("Statistics"))
    if summary.planned:
        yield labelled(*levels)
        return
    yield labelled(
        ("m0 a priori", figure(m0)),
        ("m0' a posteriori", _figure(summary.ratio, m0)),
        ("[pvv]", f"{chi_square * m0**2:.6g}"),
        (say("Chi-square"), f"{chi_square:.6g}"),
        (say("Variance factor"), _figure(summary.variance_factor)),
        ("m0'/m0", _figure(summary.ratio)),
        (say("Global test"), test),
        (say("m0'/m0 without the worst value"), _figure(summary.least_ratio)),
        (say("Standard deviations scaled by"), "m0" if summary.sigma == "apriori" else "m0'"),
        *levels,
        *_largest(say),
        (say("Normality (Kolmogorov-Smirnov)"), normality),
        (say("Linearization error"), say.small_text(summary.linearization_error, decimals=5)),
    )


def _largest(say: Page) -> list[tuple[str, str]]:
    summary, largest, symbol = say.result.summary, largest_residual(say.result), say.symbol
    levels = 1 - summary.confidence, summary.significance
    pairs = zip((summary.critical_at_confidence, summary.critical), levels, strict=True)
    limits = [f"{limit:.2f} ({level:g})" for limit, level in pairs if limit is not None]
    worst = MISSING
    if largest:
        worst = f"{largest[1]:.2f}, #{largest[0] + 1} {described(say.result, largest[0], say)}"
    return [
        (say("Critical values of {symbol}", symbol=symbol), ", ".join(limits) or MISSING),
        (say("Largest {symbol}", symbol=f"|{symbol}|"), say.clean(worst)),
    ]
