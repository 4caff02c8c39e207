"""Aligned tables and paragraphs of plain text."""

import textwrap
import unicodedata
from collections.abc import Iterator
from itertools import accumulate, takewhile

import numpy as np

from gama3._arrays import chunks
from gama3.writers.text.cells import GAP, Cells, width_of
from gama3.writers.translation import escaped

LINE = 100  # characters in a line of a paragraph
_BYTES_AT_ONCE = 1 << 19  # of a table's rows, so that they stay in the cache
_TITLE = 14  # a longer title takes two lines


def printable(text: str) -> str:
    """The text with whatever a terminal would obey, or not show, written as an escape."""
    if text.isprintable():
        return text
    return "".join(
        each if each.isprintable() or unicodedata.category(each) == "Zs" else escaped(each)
        for each in text
    )


def padded(text: str, width: int, left: bool = True) -> str:
    """The text, filled up with spaces to a width on the terminal."""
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


def broken(text: str, width: int, first: str = "") -> list[str]:
    """The lines of a paragraph that is nowhere wider on a terminal, in any script."""
    lines, line, empty = [], first, True
    for word in text.split():
        room = width - len(first[:GAP])
        if not empty and width_of(word) <= room and width_of(f"{line} {word}") > width:
            lines.append(line)
            line, empty = " " * len(first[:GAP]), True
        line, empty = line + " " * (not empty) + word, False
        while width_of(line) > width:  # a word that is longer than a line
            lines.append(start := _start(line, width))
            line = " " * len(first[:GAP]) + line[len(start) :].lstrip()
    return [*lines, line]


def shortened(text: str, width: int, end: int = 0) -> str:
    """The text within a width, with dots for what is missing before its last ``end`` columns."""
    if width_of(text) <= width:
        return text
    return f"{_start(text, width - end - 3)}...{_start(text[::-1], end)[::-1]}"


def _start(text: str, width: int) -> str:
    """As much of a text as fits a width."""
    return text[: sum(1 for _ in takewhile(width.__ge__, accumulate(map(width_of, text))))]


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
            yield "".join(" " * GAP + text for text in texts).rstrip() + "\n"
    yield from _rows(shown, widths)


def _rows(columns: list[Cells], widths: list[int]) -> Iterator[str]:
    places, end = [], 0
    for cells, width in zip(columns, widths, strict=True):
        spare = width - cells.width
        start = end + GAP + (0 if cells.left else spare)
        places.append(slice(start - GAP, start + cells.size))
        end += GAP + spare + cells.size
    for part in chunks(columns[0].count, _BYTES_AT_ONCE // end + 1):
        lines = np.full((part.stop - part.start, end + 1), ord(" "), np.uint8)
        lines[:, -1] = ord("\n")
        for cells, place in zip(columns, places, strict=True):
            cells.fill(lines[:, place], part)
        octets = lines.tobytes().replace(b"\0", b"")
        if columns[-1].left:
            octets = b"\n".join(map(bytes.rstrip, octets.split(b"\n")))
        yield octets.decode()


def labelled(*pairs: tuple[str, object]) -> str:
    """Lines of a label and its value. One with an empty value is left out."""
    shown = [(label, value) for label, value in pairs if str(value)]
    width = max(width_of(label) for label, _ in shown) + GAP
    return "".join(f"{' ' * GAP}{padded(label, width)}{value}\n" for label, value in shown)
