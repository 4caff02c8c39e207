"""The text report of a comparison."""

from collections.abc import Iterable, Iterator

import numpy as np

from gama3._arrays import Floats
from gama3._version import __version__
from gama3.analysis.comparison.outcome import EpochComparison
from gama3.analysis.comparison.pairing import Pair
from gama3.analysis.comparison.series import Series
from gama3.errors import listed
from gama3.writers.comparison import common
from gama3.writers.text.cells import Cells, Texts, known_numbers, numbers
from gama3.writers.text.layout import labelled, printable, table, wrapped

_ON_SCREEN = 12  # points in the summary


def _words(title: str, texts: Iterable[str]) -> Cells | None:
    return Texts([printable(text) for text in texts]).cells(title)


def _heading(text: str) -> str:
    return f"\n{printable(text)}\n\n"


def verdict_text(series: Series) -> Iterator[str]:
    """The verdict of each comparison. The last comes with its explanation."""
    for pair in series.pairs:
        first, later = pair.comparison.epochs
        yield wrapped(printable(f"{later} against {first}: {pair.comparison.verdict}"))
    yield from (wrapped(printable(text), "  - ") for text in pair.comparison.explanation)


def summary_text(series: Series) -> Iterator[str]:
    """What a terminal shows: the verdicts, and the first points of the last comparison."""
    comparison = series.pairs[-1].comparison
    yield from verdict_text(series)
    yield "\n"
    yield from _displacements(series, comparison, _ON_SCREEN)
    if (more := len(comparison.points) - _ON_SCREEN) > 0:
        yield f"  and {more:,} more, which -o - lists\n"
    if comparison.not_compared:
        yield wrapped(printable(f"Not compared: {listed([*comparison.not_compared])}."), "  ")


def report_text(series: Series) -> Iterator[str]:
    """The whole report."""
    yield f"gama3 {__version__}: comparison of {len(series.epochs)} epochs\n"
    yield printable(series.title) + "\n\n" if series.title else "\n"
    yield from verdict_text(series)
    for kind in ("warnings", "notes"):
        if messages := series.messages(kind):
            yield _heading(kind.title())
            yield from (wrapped(printable(text), "  - ") for text in messages)
    names, kinds, counts, redundancies, factors, verdicts = zip(
        *common.epoch_rows(series), strict=True
    )
    yield _heading("Epochs")
    yield from table(
        _words("epoch", names), _words("kind", kinds), numbers("points", "", counts, 0),
        known_numbers("redundancy", "", redundancies, 0),
        known_numbers("variance factor", "", factors, 3), _words("verdict", verdicts),
    )  # fmt: skip
    for pair in series.pairs:
        yield from _comparison(series, pair)
    if len(series.pairs) > 1:
        yield from _history(series)


def _comparison(series: Series, pair: Pair) -> Iterator[str]:
    comparison = pair.comparison
    first, later = comparison.epochs
    which = f", {later} against {first}" * (len(series.pairs) > 1)
    yield _heading(f"Congruence{which}")
    if comparison is not series.pairs[-1].comparison and comparison.explanation:
        yield from (wrapped(printable(text), "  - ") for text in comparison.explanation)
        yield "\n"
    yield labelled(*((label, printable(text)) for label, text in common.method(pair))) + "\n"
    if tests := comparison.tests:
        sets, members, outcomes = zip(
            *(common.set_in_words(t, comparison) for t in tests), strict=True
        )
        yield from table(
            _words("set", sets), numbers("omega", "", [each.omega for each in tests], 3),
            numbers("rank", "", [each.rank for each in tests], 0),
            numbers("limit", "", [each.limit for each in tests], 2),
            _words("result", outcomes), _words("points", members),
        )  # fmt: skip
    yield _heading(f"Displacements{which}")
    yield wrapped(common.about_shifts(series), "  ") + "\n"
    yield from _displacements(series, comparison)
    yield _heading(f"Confidence regions and detectable shifts{which}")
    yield from _regions(series, comparison)
    if comparison.not_compared:
        yield _heading(f"Not compared{which}")
        reasons = comparison.not_compared
        yield from table(_words("point", reasons), _words("reason", reasons.values()))


def _small(series: Series, titles: Iterable[str], values: Floats) -> list[Cells | None]:
    unit, size, decimals = common.scale_of(series)
    pairs = zip(titles, values.T, strict=True)
    return [known_numbers(title, unit, column / size, decimals) for title, column in pairs]


def _displacements(
    series: Series, comparison: EpochComparison, most: int | None = None
) -> Iterator[str]:
    points = comparison.points
    rows = common.order_of(points)[:most]
    yield from table(
        _words("point", np.array(points.id, object)[rows]),
        *_small(series, ("dN", "dE", "dU"), points.shift_neu[rows]),
        *_small(series, ("sN", "sE", "sU"), points.stdev_neu[rows]),
        numbers("test", "", points.test[rows], 2),
        _words("finding", points.finding[rows]),
        _words("trust", points.trust[rows]),
    )


def _regions(series: Series, comparison: EpochComparison) -> Iterator[str]:
    points, (angle, azimuths) = comparison.points, common.azimuths(series, comparison.points)
    rows = common.order_of(points)
    rest = points.interval_up, points.detectable_horizontal, points.detectable_vertical
    yield from table(
        _words("point", np.array(points.id, object)[rows]),
        *_small(series, "ab", points.ellipse[rows, :2]),
        known_numbers("azimuth", angle, azimuths[rows], 0),
        *_small(series, ("up", "detectable", "detectable up"), np.transpose(rest)[rows]),
        known_numbers("chi-square", "", points.chi_square[rows], 2),
        _words("description", points.description[rows]),
    )


def _history(series: Series) -> Iterator[str]:
    shifts, findings = series.history("shift_neu")[:, 1:], series.history("finding")[:, 1:]
    point, epoch = np.nonzero(findings != "")
    yield _heading(f"History of each point, since {series.names[0]}")
    yield from table(
        _words(
            "point", np.where(np.diff(point, prepend=-1), np.array(series.ids, object)[point], "")
        ),
        _words("epoch", np.array(series.names[1:], object)[epoch]),
        *_small(series, ("dN", "dE", "dU"), shifts[point, epoch]),
        numbers("test", "", series.history("test")[point, epoch + 1], 2),
        _words("finding", findings[point, epoch]),
    )
