"""A table of the report, as columns of finished text."""

import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, fields
from itertools import takewhile
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gama3._arrays import Floats, Ints
from gama3.geodesy.angles import format_dms_column
from gama3.model.model import stored
from gama3.results.record import Record
from gama3.writers.common.columns import Fixed, Piece, Where, rows
from gama3.writers.common.templates import printable

PAGE, WITHOUT_SCRIPT, PRINTED = 25, 200, 2000
"""Rows on the screen, in a viewer that runs no script, and on paper."""
MISSING = "–"


@dataclass(frozen=True)
class Column:
    """A cell holds one line for each value of an observation."""

    title: str
    unit: str
    cells: list[str]
    order: str = "text"
    """How it sorts: as ``text``, by ``value``, by largest ``size``, or as an ``angle`` in d-m-s."""
    look: str = ""
    """The class of its cells in the style sheet."""


@dataclass
class Table:
    """Columns that say nothing are dropped."""

    key: str
    title: str
    about: str
    columns: list[Column]
    places: list[list[int]] = field(default_factory=list)
    """For each row, the numbers of its points in the network."""
    link: str = "star"
    """On the map a row is a ``star`` of lines from its first point, or a ``ring``."""
    marks: list[str] = field(default_factory=list)
    """For each row, its grade where that should catch the eye."""
    total: int = 0
    """The rows that there would be without a limit."""
    kept: str = "worst"
    describes: str = ""
    """``points`` or ``observations``, if a click on the map is to show its rows."""

    def __post_init__(self) -> None:
        self.count = len(self.columns[0].cells)
        self.columns = [c for c in self.columns if any(t.strip(MISSING + "\n") for t in c.cells)]

    def first_rows(self) -> Iterable[tuple[str, Any]]:
        """The mark and the cells of the rows that the page holds before its script runs."""
        cells = zip(*(column.cells[:WITHOUT_SCRIPT] for column in self.columns), strict=True)
        return zip(self.marks or [""] * self.count, cells, strict=False)

    def script_data(self) -> dict[str, Any]:
        """What templates/tables.js needs."""
        names = ("key", "title", "count", "places", "link", "marks", "describes")
        return {name: getattr(self, name) for name in names} | {
            "columns": [
                {each.name: getattr(column, each.name) for each in fields(column)}
                for column in self.columns
            ]
        }


def words(title: str, texts: Iterable[str | None], look: str = "text") -> Column:
    """A column of text."""
    return Column(title, "", [printable(text or "") for text in texts], look=look)


def numbers(
    title: str,
    unit: str,
    values: ArrayLike,
    decimals: int,
    order: str = "value",
    sizes: Ints | None = None,
) -> Column:
    """A column of numbers. With ``sizes``, a cell holds so many of its row of three."""
    figures: Floats = np.asarray(values, float)
    if sizes is None:
        pieces: list[Piece] = [Fixed(figures, decimals, MISSING)]
    else:
        first, *others = (Fixed(column, decimals, MISSING) for column in figures.T)
        pieces = [first, *(Where(sizes > n, "\n", each) for n, each in enumerate(others, 1))]
    return Column(title, unit, "".join(rows(*pieces, "|")).split("|")[:-1], order)


def sexagesimal(title: str, degrees: Floats, decimals: int, sides: str = "") -> Column:
    """A column of angles. ``sides`` has the letters for positive and negative, such as ``NS``."""
    cells = []
    for text in format_dms_column(degrees, decimals):
        negative = text.startswith("-")
        angle = "{}°{}′{}″".format(*text.lstrip("-").split("-")) if text else MISSING
        cells.append(angle + sides[negative] if sides and text else "-" * negative + angle)
    return Column(title, "", cells, "angle")


def verdicts(test: Floats, passed: str = "passes", failed: str = "fails") -> Column:
    """Whether each test lies within its limit."""
    texts = np.select([test > 1, test >= 0], [failed, passed], "not testable")
    return words("Result", texts.tolist(), "result")


def failures(test: Floats) -> list[str]:
    """The marks of rows with these tests."""
    return ["failed" if each > 1 else "" for each in test.tolist()]


class Style:
    """The units and decimals of one report, and the names of its points."""

    def __init__(self, result: Record) -> None:
        deviations = result.points.stdev_neu[result.points.stdev_neu > 1e-9]
        self.decimals = 2 if len(deviations) and np.median(deviations) < 0.001 else 1
        """Of millimetres."""
        self.gons = result.model.settings.angular == "gons"
        self._names = result.network.names
        self._numbers: dict[str, int] = {}
        self._folder = _shared_folder(stored(result.model).files)

    def without_folder(self, text: str) -> str:
        """A path, or a message with paths, without what means nothing to a report's reader."""
        return re.sub(rf"(?<![^\s(]){re.escape(self._folder)}", "", text)

    def metres(self, title: str, values: Floats, sizes: Ints | None = None) -> Column:
        """Coordinates and measured lengths."""
        return numbers(title, "m", values, self.decimals + 3, sizes=sizes)

    def small(self, title: str, values: Floats, sizes: Ints | None = None) -> Column:
        """Deviations and residuals, given in metres."""
        return numbers(title, "mm", values * 1000, self.decimals, "size", sizes)

    def angle(self, title: str, degrees: Floats) -> Column:
        """Measured angles."""
        if self.gons:
            return numbers(title, "gon", degrees / 0.9, 5)
        return sexagesimal(title, degrees, 2)

    def small_angle(self, title: str, degrees: Floats) -> Column:
        """Deviations and residuals of angles."""
        if self.gons:
            return numbers(title, "cc", degrees / 0.9e-4, 1, "size")
        return numbers(title, "″", degrees * 3600, 2, "size")

    def azimuth(self, title: str, degrees: Floats, axis: Floats) -> Column:
        """The direction of an ellipse, which a circle of no size does not have."""
        unit, size = ("gon", 0.9) if self.gons else ("°", 1)
        rounded = np.round(degrees / size, 1) % (200 if self.gons else 180)
        return numbers(title, unit, np.where(axis > 0, rounded, np.nan), 1)

    def names(self, title: str, points: Ints) -> Column:
        """Points by their numbers in the network; -1 is none."""
        return words(title, [self._names[n] if n >= 0 else "" for n in points.tolist()])

    def places(self, groups: Iterable[Sequence[str]]) -> list[list[int]]:
        """The numbers of groups of points."""
        self._numbers = self._numbers or {name: n for n, name in enumerate(self._names)}
        return [[self._numbers[name] for name in group] for group in groups]


def _shared_folder(files: list[str]) -> str:
    """With its last separator; empty if the files share none."""
    pairs = zip(min(files, default=""), max(files, default=""), strict=False)
    shared = "".join(one for one, _ in takewhile(lambda pair: pair[0] == pair[1], pairs))
    return shared[: max(shared.rfind("/"), shared.rfind(os.sep)) + 1]
