"""The tables of the HTML report as columns of finished text, and the units that they use."""

import os
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, fields
from functools import partial
from itertools import islice, takewhile
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gama3._arrays import Floats, Ints
from gama3.geodesy.angles import format_dms_column
from gama3.model.model import stored
from gama3.results.record import Record
from gama3.results.trust import SOUND
from gama3.units import cc, gon
from gama3.writers.common.columns import Fixed, ragged, rows
from gama3.writers.common.lengths import Lengths, Scale
from gama3.writers.common.templates import printable
from gama3.writers.common.trust import doubts_of
from gama3.writers.map.scene import grades_of
from gama3.writers.text.verdict import trust_words
from gama3.writers.translation import Translator

LIMITS = {"page": 25, "printed": 2000, "without_script": 200}
"""The rows of a table on the screen, on paper, and in a viewer that runs no script."""
MISSING = "–"
BY_CHANCE = "within chance"  # the result of a test that is above its limit, and no cause for alarm


@dataclass(frozen=True)
class Column:
    """One column. A cell holds one line for each value of an observation."""

    title: str
    unit: str
    cells: list[str]
    order: str = "text"
    """How it sorts: as ``text``, by ``value``, by largest ``size``, or as an ``angle`` in d-m-s."""
    look: str = ""  # the class of its cells in the style sheet


@dataclass
class Table:
    """One table. Columns that are empty in all rows are dropped."""

    key: str
    title: str
    about: str
    columns: list[Column]
    places: list[list[int]] = field(default_factory=list)  # each row's points, by their numbers
    link: str = "star"  # on the map a row is a "star" of lines, a "ring", or only its "points"
    marks: list[str] = field(default_factory=list)  # each row's grade, if it should catch the eye
    total: int = 0  # the rows that there would be without a limit
    kept: str = "worst"  # which rows were kept, in words
    describes: str = ""  # "points" or "observations", if a click on the map is to show its rows

    def __post_init__(self) -> None:
        self.count = len(self.columns[0].cells)
        self.columns = [c for c in self.columns if any(t.strip(MISSING + "\n") for t in c.cells)]

    def first_rows(self) -> Iterable[tuple[str, Any]]:
        """The mark and the cells of the rows that the page holds before its script runs."""
        cells = zip(
            *(column.cells[: LIMITS["without_script"]] for column in self.columns), strict=True
        )
        return zip(self.marks or [""] * self.count, cells, strict=False)

    def script_data(self) -> dict[str, Any]:
        """The table as templates/tables.js reads it."""
        names = ("key", "title", "count", "places", "link", "marks", "describes")
        columns = [{key.name: getattr(c, key.name) for key in fields(c)} for c in self.columns]
        return {name: getattr(self, name) for name in names} | {"columns": columns}


def words(title: str, texts: Iterable[str | None], look: str = "text") -> Column:
    """A column of text."""
    return Column(title, "", [printable(text or "") for text in texts], look=look)


def kinds(names: Iterable[str], title: str = "Kind") -> Column:
    """A column of the names of kinds, with spaces between their words."""
    return words(title, [name.replace("_", " ") for name in names])


def numbers(
    title: str,
    unit: str,
    values: ArrayLike,
    decimals: int,
    sizes: Ints | None = None,
    order: str = "value",
) -> Column:
    """A column of numbers. With ``sizes``, a cell holds so many of its row of three."""
    columns = [Fixed(each, decimals, MISSING) for each in np.atleast_2d(np.transpose(values))]
    cells = rows(columns if sizes is None else ragged("\n", columns, sizes), "|")
    return Column(title, unit, "".join(cells).split("|")[:-1], order)


def _scaled(
    title: str, scale: Scale, values: Floats, sizes: Ints | None = None, order: str = "value"
) -> Column:
    return numbers(title, scale.symbol, values * (1 / scale.size), scale.decimals, sizes, order)


def sexagesimal(title: str, degrees: Floats, decimals: int, sides: str = "") -> Column:
    """A column of angles. ``sides`` has the letters for positive and negative, such as ``NS``."""
    cells = []
    for text in format_dms_column(degrees, decimals):
        negative = text.startswith("-")
        angle = "{}°{}′{}″".format(*text.lstrip("-").split("-")) if text else MISSING
        cells.append(angle + sides[negative] if sides and text else "-" * negative + angle)
    return Column(title, "", cells, "angle")


class Page:
    """What all tables of one report share: the result, the most rows, the units and the names."""

    def __init__(self, result: Record, most: int) -> None:
        self.result, self.most, self._names = result, most, result.network.names
        self.lengths = Lengths(result)
        self.decimals = 2 if self.lengths.fine else 1
        """The decimals of millimetres: two if most standard deviations are below 1 mm."""
        self._gons = result.model.settings.angular == "gons"
        self.grades, self.doubts = grades_of(result), doubts_of(result)
        trusts, codes = trust_words(result, Translator())
        self.trust = np.array(trusts, object)[codes]
        self._sound = result.summary.verdict == SOUND
        self._numbers: dict[str, int] = {}
        self.without_folder = folder_remover(stored(result.model).files)

    def values(
        self, title: str, values: Floats, sizes: Ints | None = None, angular: bool = False
    ) -> Column:
        """A column of coordinates, lengths or angles, in metres or feet, gons or d-m-s."""
        if not angular:
            return _scaled(title, self.lengths.large(self.decimals + 3), values, sizes)
        if self._gons:
            return numbers(title, "gon", values / gon, 5, sizes)
        if sizes is None:
            return sexagesimal(title, values, 2)
        each = iter(sexagesimal(title, values[np.arange(3) < sizes[:, None]], 2).cells)
        return Column(title, "", ["\n".join(islice(each, n)) for n in sizes.tolist()], "angle")

    def distances(self, title: str, values: Floats, decimals: int) -> Column:
        """A column of lengths that need only few decimals."""
        return _scaled(title, self.lengths.large(decimals), values)

    def small_text(self, metres: float) -> str:
        """One standard deviation or residual, with its unit."""
        unit, size, decimals = self.lengths.small(self.decimals)
        return f"{metres * (1 / size):,.{decimals}f} {unit}"

    def small(
        self, title: str, values: Floats, sizes: Ints | None = None, angular: bool = False
    ) -> Column:
        """A column of standard deviations or residuals, in millimetres or feet, cc or seconds."""
        if not angular:
            return _scaled(title, self.lengths.small(self.decimals), values, sizes, "size")
        if self._gons:
            return numbers(title, "cc", values / cc, 1, sizes, "size")
        return numbers(title, "″", values * 3600, 2, sizes, "size")

    def neu(self, title: str, values: Floats) -> list[Column]:
        """Three columns of small lengths, to north, east and up."""
        return [*map(self.small, (f"{title} {to}" for to in ("north", "east", "up")), values.T)]

    def ellipses(self, ellipse: Floats, title: str = "Azimuth", unit: str = "m") -> list[Column]:
        """The semi-axes of ellipses, and their direction unless they have no size."""
        a, b, degrees = ellipse.T
        angle, size, half = ("gon", gon, 200) if self._gons else ("°", 1, 180)
        direction = np.where(a > 0, np.round(degrees / size, 1) % half, np.nan)
        axes = self.deviations("Ellipse a", a, unit), self.deviations("Ellipse b", b, unit)
        return [*axes, numbers(title, angle, direction, 1)]

    def deviations(self, title: str, values: Floats, unit: str) -> Column:
        """A column of small lengths in the unit of a grid. Metres are shown as by ``small``."""
        if unit == "m":
            return self.small(title, values)
        return numbers(title, unit, values, self.decimals + 3)

    def tests(self, test: Floats, passed: str = "passes", failed: str = "fails") -> list[Column]:
        """A column of tests over their limits, and one that says whether each passes."""
        outcomes = [BY_CHANCE if self._sound else failed, passed]
        texts = np.select([test > 1, test >= 0], outcomes, "not testable")
        return [numbers("Test", "", test, 2), words("Result", texts.tolist(), "result")]

    def failures(self, test: Floats) -> list[str]:
        """The marks of rows with these tests. In a sound result, a test fails only by chance."""
        return [("near" if self._sound else "failed") * over for over in (test > 1).tolist()]

    def names(self, title: str, points: Ints) -> Column:
        """A column of the names of points, from their numbers in the network; -1 is none."""
        return words(title, [self._names[n] if n >= 0 else "" for n in points.tolist()])

    def places(self, groups: Iterable[Sequence[str]]) -> list[list[int]]:
        """For groups of names, the numbers of their points in the network."""
        self._numbers = self._numbers or {name: n for n, name in enumerate(self._names)}
        return [[self._numbers[name] for name in group] for group in groups]


def folder_remover(files: list[str]) -> Callable[[str], str]:
    """What takes the folder that holds all the files off a path, or off a message with paths."""
    pairs = zip(min(files, default=""), max(files, default=""), strict=False)
    shared = "".join(one for one, _ in takewhile(lambda pair: pair[0] == pair[1], pairs))
    folder = shared[: max(shared.rfind("/"), shared.rfind(os.sep)) + 1]
    return partial(re.compile(rf'(?<![^\s("]){re.escape(folder)}').sub, "")
