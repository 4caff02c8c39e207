"""Aligned tables and paragraphs of plain text."""

import textwrap
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gama3._arrays import Floats, Ints
from gama3.writers.columns import Column, Fixed, Piece, Text, Words, rows
from gama3.writers.translation import escaped

LINE = 100
MISSING = "-"
_GAP = 2
_FEW = 100
_TITLE = 14  # a longer title takes two lines


def printable(text: str) -> str:
    """The text with whatever a terminal would obey, or not show, written as an escape."""
    if text.isprintable():
        return text
    return "".join(
        each if each.isprintable() or unicodedata.category(each) == "Zs" else escaped(each)
        for each in text
    )


def width_of(text: str) -> int:
    """The cells that a terminal gives it: two for a Chinese character, none for an accent."""
    if text.isascii():
        return len(text)
    return sum(
        1 + (unicodedata.east_asian_width(each) in "WF")
        for each in text
        if unicodedata.category(each) not in ("Mn", "Me")
    )


def padded(text: str, width: int, left: bool = True) -> str:
    """The text at the left or the right of so many cells."""
    spaces = " " * (width - width_of(text))
    return text + spaces if left else spaces + text


def wrapped(text: str, first: str = "") -> str:
    """A paragraph. ``first`` opens it, and the other lines are indented as far."""
    if len(first + text) <= LINE:
        return f"{first}{text}\n"
    lines = textwrap.wrap(
        text, LINE, initial_indent=first, subsequent_indent=" " * len(first),
        break_long_words=False, break_on_hyphens=False,
    )  # fmt: skip
    return "\n".join(lines) + "\n"


def number(value: float | None, decimals: int) -> str:
    """One number as the tables have it."""
    return MISSING if value is None or not abs(value) < np.inf else f"{value:z.{decimals}f}"


@dataclass(frozen=True)
class Cells:
    """A column of a table."""

    title: str
    unit: str
    width: int
    """Of its widest cell."""
    pieces: Callable[[int], list[Piece]]
    """Its cells in a width, with the gap before them. Text at the left is not padded to 0."""
    left: bool = False


class Texts:
    """Printable texts, measured and encoded once for all the columns that choose among them."""

    def __init__(self, texts: Sequence[str], left: bool = True) -> None:
        self._left = left
        self._widths: Ints = np.fromiter(map(width_of, texts), int, len(texts))
        self._texts = Text(text and " " * _GAP + text for text in texts)

    def cells(self, title: str, index: Any = None, unit: str = "") -> Cells | None:
        """The column whose row i has text ``index[i]``; None if all are empty."""
        chosen = np.arange(len(self._widths)) if index is None else np.asarray(index, int)
        widths = self._widths[chosen]
        if not widths.any():
            return None

        def pieces(width: int) -> list[Piece]:
            texts = self._texts.taken(chosen)
            if not width:
                return [texts]
            counts = width - widths + _GAP * (widths == 0)
            present = np.bincount(counts) > 0
            runs = [" " * count for count in np.flatnonzero(present).tolist()]
            spaces = Text(runs, (np.cumsum(present) - 1)[counts])
            return [texts, spaces] if self._left else [spaces, texts]

        return Cells(title, unit, int(widths.max()), pieces, self._left)


class _Ticks(Column):
    """Many numbers in a narrow range, each of whose values is formatted only once."""

    def __init__(self, ticks: Floats, least: int, most: int, decimals: int, width: int) -> None:
        values = np.append(np.arange(least, most + 1) / 10.0**decimals, np.nan)
        text = "".join(rows(Fixed(values, decimals, MISSING, width))).encode()
        cells = np.frombuffer(text, f"S{width}").astype(f"S{-(-width // 4) * 4}")
        self._words = cells.view(np.uint32).reshape(len(values), -1).T.copy()
        self._index = np.where(np.isfinite(ticks), ticks - least, len(values) - 1).astype(np.int32)

    def __len__(self) -> int:
        return len(self._index)

    def bare_words(self, part: slice) -> Words:
        return self._words.take(self._index[part], axis=1)


def numbers(title: str, unit: str, values: Any, decimals: int) -> Cells:
    """A column of numbers, with a dash for NaN."""
    if len(values) < _FEW:
        texts = [number(value, decimals) for value in np.asarray(values).tolist()]
        widest = max(map(len, texts), default=0)
        return Cells(title, unit, widest, lambda w: [Text(t.rjust(w + _GAP) for t in texts)])
    known = np.isfinite(values)
    finite = values if known.all() else values[known]
    least, most = (float(finite.min()), float(finite.max())) if len(finite) else (0.0, 0.0)

    def pieces(width: int) -> list[Piece]:
        scale = 10.0**decimals
        if (most - least) * scale * 4 > len(values) or max(-least, most) > 1e6:
            return [Fixed(values, decimals, MISSING, width + _GAP)]
        span = round(least * scale), round(most * scale)
        return [_Ticks(np.rint(values * scale), *span, decimals, width + _GAP)]

    return Cells(title, unit, max(len(number(each, decimals)) for each in (least, most)), pieces)


def known_numbers(title: str, unit: str, values: Any, decimals: int) -> Cells | None:
    """The same, but None if no row has a number."""
    return numbers(title, unit, values, decimals) if np.isfinite(values).any() else None


def _head(cells: Cells) -> tuple[str, str]:
    if not cells.unit and len(cells.title) > max(_TITLE, cells.width) and " " in cells.title:
        first, _, second = cells.title.partition(" ")
        return first, second
    return cells.title, f"[{cells.unit}]" if cells.unit else ""


def table(*columns: Cells | None) -> Iterator[str]:
    """Titles, units, a rule and the rows. A column that is None is left out."""
    shown = [cells for cells in columns if cells]
    heads = list(map(_head, shown))
    widths = [max(c.width, *map(width_of, head)) for c, head in zip(shown, heads, strict=True)]
    for line in (*zip(*heads, strict=True), ["-" * width for width in widths]):
        texts = map(padded, line, widths, (cells.left for cells in shown))
        if any(line):
            yield "".join(" " * _GAP + text for text in texts).rstrip() + "\n"
    if shown[-1].left:
        widths[-1] = 0
    pieces = [piece for c, width in zip(shown, widths, strict=True) for piece in c.pieces(width)]
    yield from rows(*pieces, "\n")


def labelled(pairs: Iterable[tuple[str, str]]) -> str:
    """Lines of a label and its value. One with an empty value is left out."""
    shown = [(label, value) for label, value in pairs if value]
    width = max(width_of(label) for label, _ in shown) + _GAP
    return "".join(f"{' ' * _GAP}{padded(label, width)}{value}\n" for label, value in shown)
