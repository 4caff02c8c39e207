"""What a terminal shows in place of the report: one screen, or a few lines beside output files."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from gama3._arrays import Floats, Ints
from gama3.errors import counted
from gama3.results.estimates.velocities import Velocities
from gama3.results.record import Record
from gama3.writers.common.folding import folded
from gama3.writers.common.lengths import Scale
from gama3.writers.common.parameters import in_a_line, velocity_scale
from gama3.writers.common.trust import by_reason, doubts_of
from gama3.writers.text.cells import number, width_of
from gama3.writers.text.layout import broken, padded, shortened
from gama3.writers.text.page import Page
from gama3.writers.text.tolerance import tolerance_statement
from gama3.writers.text.verdict import doubt_in_words, figure, trust_words, verdict

LINES, WIDTH = 50, 79  # a line that fills all 80 columns makes some terminals skip the next
_LONGEST = 6  # lines of one message
_HEAD = 3  # lines above the rows of the table: its caption, the titles and the units
_SHARES = (2, 4, 5, 4, 4, 2, 7)
"""How findings, advice, causes, parameters, warnings, reasons and points share too few lines."""
_MOST_NAMES = 6  # of the points that are in doubt for one reason
_NAME = 8, 28  # the least and the most room for the name of a point
_LONGEST_NUMBER = 14  # characters; those of a diverged adjustment get an exponent
_IN_SUMMARY = 3  # likely causes
_DEGREES = Scale("deg", 1, 8)
_SHORT_UNITS = {"US survey foot": "us_ft", "international foot": "ift"}


@dataclass(frozen=True)
class Screen:
    """The lines of one screen. The warnings stand between the others, on standard error."""

    above: list[str]
    warnings: list[str]
    below: list[str]


class _Terminal(Page):
    """A page that escapes what the terminal's encoding lacks, before the lines are counted."""

    def __init__(self, result: Record, language: str, codec: str) -> None:
        self._codec = codec
        super().__init__(result, language, result.model.settings.angular, "utf-8")

    def clean(self, text: str) -> str:
        return super().clean(text).encode(self._codec, "gama3-escape").decode(self._codec)

    def lines(self, text: str, first: str = "") -> list[str]:
        """A paragraph of limited length. No more is wrapped than could be shown."""
        lines = broken(self.clean(text[: 2 * _LONGEST * WIDTH]), WIDTH, first)
        return _cut(lines, _LONGEST)


class _Messages:
    """A list of messages that gives up its last ones when there is little room."""

    def __init__(self, say: _Terminal, texts: Sequence[str], first: str = "- ", title: str = ""):
        self._say, self._first, self._count = say, first, len(texts)
        self._title = ["", shortened(title, WIDTH)] if title and texts else []
        self._each = [say.lines(text, first) for text in texts[:LINES]]
        self.wanted = len(self._title) + sum(map(len, self._each))
        self.least = min(self.wanted, len(self._title) + 2)

    def within(self, room: int) -> list[str]:
        """At most so many lines, of which the last counts the messages that are missing."""
        lines = list(self._title)
        for place, message in enumerate(self._each):
            left = room - len(lines) - (place + 1 < self._count)
            if place and left < min(len(message), 2):
                more = self._say("And {n} more.", n=self._count - place)
                return [*lines, shortened(self._first + more, WIDTH)]
            lines += _cut(message, left)
        return lines


def _cut(lines: list[str], most: int) -> list[str]:
    if len(lines) <= most:
        return lines
    return [*lines[: most - 1], shortened(lines[most - 1] + " ...", WIDTH)]


def one_screen(result: Record, language: str = "en", codec: str = "utf-8") -> Screen:
    """The verdict, what to do next, the warnings, and the points or the worst of them."""
    say, judged = _Terminal(result, language, codec), verdict(result, language)
    head = _cut(say.lines(judged.headline), 3) + _cut(say.lines(judged.points), 2)
    head += say.lines(say.about_unit) if say.about_unit else []
    if statement := tolerance_statement(result, say):
        head += say.lines(statement)
    hint = say("The whole report: add -o report.html, or -o - for text, or use a pipe.")
    foot = ["", *_cut(say.lines(hint), 2)]
    kinds = folded(result, result.warnings)
    room = (_LONGEST - 2) * WIDTH  # so that the count of a folded warning is not cut off
    warnings = [shortened(k.first, room) + k.rest if k.others else k.first for k in kinds]
    reasons = [doubt_in_words(doubt, say, _MOST_NAMES) for doubt in by_reason(result)]
    estimated = [in_a_line(result, each, say("test")) for each in result.parameters]
    parts = [
        _Messages(say, judged.findings),
        _Messages(say, judged.advice, title=say("What to do next")),
        _Messages(
            say, [cause.message for cause in result.checks.causes], "- ", say("Likely causes")
        ),
        _Messages(say, estimated, "- ", say("Estimated parameters")),
        _Messages(say, warnings, "warning: "),
        _Messages(say, reasons),
    ]
    free = LINES - len(head) - len(foot) - bool(warnings) - 1 - _HEAD
    least = [*(part.least for part in parts), 1]
    rooms = _shared(free, least, [*(part.wanted for part in parts), len(result.points)])
    *messages, warned, doubts = shown = [*map(_Messages.within, parts, rooms)]
    table = _table(say, free - sum(map(len, shown)))
    above = [*head, *chain.from_iterable(messages), *[""] * bool(warned)]
    return Screen(above, warned, ["", *table, *doubts, *foot])


def _shared(lines: int, least: list[int], wanted: list[int]) -> list[int]:
    """Give each part its least, and then line after line to the one furthest below its share."""
    rooms = list(least)
    for _ in range(lines - sum(least)):
        if short := [part for part, room in enumerate(rooms) if room < wanted[part]]:
            rooms[min(short, key=lambda part: rooms[part] / _SHARES[part])] += 1
    return rooms


def short_summary(result: Record, codec: str = "utf-8") -> list[str]:
    """A few lines in English, for one who has asked for files."""
    say, judged, summary = _Terminal(result, "en", codec), verdict(result), result.summary
    factor = summary.variance_factor
    fit = "no variance factor" if factor is None else f"variance factor {figure(factor)}"
    totals = [
        counted(len(result.points), "point"),
        counted(int(result.observations.active.sum()), "observation"),
        f"redundancy {summary.redundancy:,}",
        *[fit] * (not summary.planned),
        counted(len(result.warnings), "warning"),
    ]
    causes = _few([cause.message for cause in result.checks.causes], _IN_SUMMARY)
    causes += _few([in_a_line(result, each) for each in result.parameters], 3 * _IN_SUMMARY)
    paragraphs = [(text, "") for text in (judged.headline, judged.points, ", ".join(totals) + ".")]
    paragraphs += [(say.about_unit, "")] * bool(say.about_unit)
    if statement := tolerance_statement(result, say):
        paragraphs.append((statement, ""))
    paragraphs += [(text, "- ") for text in (*judged.findings, *judged.advice, *causes)]
    return [line for text, first in paragraphs for line in broken(say.clean(text), WIDTH, first)]


def _few(texts: list[str], most: int) -> list[str]:
    return texts[:most] + [f"And {len(texts) - most} more."] * (len(texts) > most)


@dataclass(frozen=True)
class _Column:
    cells: list[str]  # the title, the unit, and one for each point
    left: bool = False

    @property
    def width(self) -> int:
        return max(map(width_of, self.cells))


def _table(say: _Terminal, most: int) -> list[str]:
    """All points in their order if there is room, and else the worst first."""
    result, points = say.result, say.result.points
    rows, caption = np.arange(len(points)), result.grid.name if result.grid else ""
    moving = points.velocities if points.velocities and points.velocities.estimated.any() else None
    caption = say("Velocities") if moving else caption
    if len(points) > most:
        size = np.nan_to_num(np.fmax(points.horizontal_95, points.vertical_95))
        rows = np.lexsort((-size, -doubts_of(result)))[:most]
        caption = f"{say('The worst {n} of {total}.', n=most, total=len(points))} {caption}"
    words, codes = trust_words(result, say)
    names = _Column([say("point"), "", *(say.clean(points.id[row]) for row in rows)], True)
    trust = _Column([say("trust"), "", *(words[code] for code in codes[rows])], True)
    figures = _velocities(say, moving, rows) if moving else _figures(say, rows)

    def room(gap: int) -> int:
        return WIDTH - sum(gap + column.width for column in (*figures, trust))

    gap = 2 if room(2) >= min(names.width, _NAME[1]) else 1
    while figures and room(gap) < min(names.width, _NAME[0]):
        figures.pop()
    widest = min(max(room(gap), _NAME[0]), _NAME[1])
    names = replace(names, cells=[shortened(name, widest, widest // 3) for name in names.cells])
    columns = [[padded(t, c.width, c.left) for t in c.cells] for c in (names, *figures, trust)]
    lines = [(" " * gap).join(cells).rstrip() for cells in zip(*columns, strict=True)]
    return [shortened(line, WIDTH) for line in (say.clean(caption).strip(), *lines) if line]


def _figures(say: _Terminal, rows: Ints) -> list[_Column]:
    """The coordinates to three decimals and their standard deviations, where there are any."""
    points, grid = say.result.points, say.result.grid
    neu, heights = points.stdev_neu[rows].T, points.height[rows]
    axes, deviations = "NEU", list(neu)
    large, small = say.lengths.large(3), say.lengths.small(1)
    if say.local:
        coordinates = [*zip("xyz", [large] * 3, points.xyz[rows].T, strict=True)]
        axes, deviations = "xyz", list(points.stdev_xyz[rows].T)
    else:
        assert points.blh is not None
        latitude, longitude, h = points.blh[rows].T
        above_geoid = np.isfinite(heights).sum() >= np.isfinite(h).sum()
        height = ("H", large, heights) if above_geoid else ("h", large, h)
        coordinates = [("lat", _DEGREES, latitude), ("lon", _DEGREES, longitude), height]
    if grid:
        unit = "m" if grid.stdev is None or grid.unit == "metre" else say.clean(grid.unit)
        unit = say.lengths.of_grid(unit)
        own = Scale(_SHORT_UNITS.get(unit, unit), 1, large.decimals)
        scales = [{"lat": _DEGREES, "lon": _DEGREES, "h": large}.get(a, own) for a in grid.axes]
        coordinates[: len(scales)] = zip(grid.axes, scales, grid.coordinates[rows].T, strict=True)
        if grid.stdev is not None:
            axes, deviations = "ENU", [neu[1], neu[0], neu[2]]
    columns = coordinates + [(f"s{a}", small, s) for a, s in zip(axes, deviations, strict=True)]
    return [_numbers(*column) for column in columns if np.isfinite(column[2]).any()]


def _velocities(say: _Terminal, found: Velocities, rows: Ints) -> list[_Column]:
    """The velocities and their standard deviations, in place of the coordinates."""
    scale = velocity_scale(say.result)
    both = (found.xyz, found.stdev_xyz) if say.local else (found.neu, found.stdev_neu)
    return [
        _numbers(prefix + axis, scale, values[rows])
        for prefix, whole in zip(("v", "sv"), both, strict=True)
        for axis, values in zip("xyz" if say.local else "NEU", whole.T, strict=True)
        if np.isfinite(values[rows]).any()
    ]


def _numbers(title: str, scale: Scale, values: Floats) -> _Column:
    unit, size, decimals = scale
    texts = ((number(value, decimals), value) for value in (values * (1 / size)).tolist())
    cells = [text if len(text) <= _LONGEST_NUMBER else f"{value:.2e}" for text, value in texts]
    return _Column([title, f"[{unit}]", *cells])
