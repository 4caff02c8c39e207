"""The columns of a plain-text table.

Every cell of a column has the same number of bytes, so a run of rows is a matrix of bytes, which
each column fills in place from small tables of ready texts. That is several times as fast as
padding the columns of ``common/columns.py``.
"""

import math
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gama3._arrays import Bools, Floats, Ints
from gama3.geodesy.angles import format_dms_column
from gama3.writers.common.columns import digit_words

Block = NDArray[np.uint8]
"""A row of bytes for each cell, after the gap before it. Zero bytes are dropped in the end."""

MISSING = "-"
GAP = 2  # spaces before each column
_FEW = 200  # up to so many rows, the tables of digits do not pay
_MOST_TICKS = 1e15  # a float counts units of the last digit exactly up to here
_GROUP = 10_000  # four digits fill one word


@dataclass(frozen=True)
class Cells:
    """One column of a table. ``fill`` writes a run of its rows into a block."""

    title: str
    unit: str
    count: int
    width: int  # of its widest cell, on a terminal
    size: int  # of each cell, in bytes
    fill: Callable[[Block, slice], None]
    left: bool = False


def width_of(text: str) -> int:
    """The width on a terminal: two for a Chinese character, and none for an accent."""
    if text.isascii():
        return len(text)
    return sum(
        1 + (unicodedata.east_asian_width(each) in "WF")
        for each in text
        if unicodedata.category(each) not in ("Mn", "Me")
    )


def _put(block: Block, texts: Any, index: Any) -> None:
    """Fill the right end of a block with ``texts[index]``."""
    block[:, -texts.itemsize :].view(texts.dtype)[:, 0] = texts.take(index)


class Texts:
    """Printable texts, aligned at the left, encoded once for all columns that choose among them."""

    def __init__(self, texts: Sequence[str]) -> None:
        plain = "".join(texts).isascii()
        widths = list(map(len if plain else width_of, texts))
        widest, self._extra = max(widths, default=0), 0
        padded: list[Any] = [text.ljust(widest) for text in texts]
        if not plain:
            pairs = [(text.encode(), width) for text, width in zip(texts, widths, strict=True)]
            self._extra = max(len(octets) - width for octets, width in pairs)
            padded = [
                (octets + b" " * (widest - width)).rjust(widest + self._extra, b"\0")
                for octets, width in pairs
            ]
        self._widths, self._texts = np.array(widths, int), np.array(padded, bytes)

    def cells(self, title: str, index: Any = None) -> Cells | None:
        """The column whose row i has text ``index[i]``; None if all are empty."""
        chosen = np.arange(len(self._widths)) if index is None else np.asarray(index, np.intp)
        if not (width := int(self._widths.take(chosen).max(initial=0))):
            return None
        texts = self._texts.astype(f"S{width + self._extra}", copy=False)

        def fill(block: Block, part: slice) -> None:
            _put(block, texts, chosen[part])

        return Cells(title, "", len(chosen), width, texts.itemsize, fill, left=True)


def figures(title: str, unit: str, texts: Sequence[str]) -> Cells:
    """A column of ready ASCII texts, aligned at the right."""
    width = max(map(len, texts), default=1)
    octets = np.frombuffer("".join([text.rjust(width) for text in texts]).encode(), np.uint8)

    def fill(block: Block, part: slice) -> None:
        block[:, GAP:] = octets.reshape(-1, width)[part]

    return Cells(title, unit, len(texts), width, width, fill)


def number(value: float | None, decimals: int) -> str:
    """One number with so many decimals, or a dash if it is undefined."""
    return MISSING if value is None or not math.isfinite(value) else f"{value:z.{decimals}f}"


def numbers(title: str, unit: str, values: Any, decimals: int) -> Cells:
    """A column of numbers, with a dash for NaN."""
    values = np.asarray(values, float)
    column = _counted(title, unit, values, decimals, 0) if len(values) > _FEW else None
    return column or figures(title, unit, [number(value, decimals) for value in values.tolist()])


def known_numbers(title: str, unit: str, values: Any, decimals: int) -> Cells | None:
    """A column of numbers, or None if no row has one."""
    return numbers(title, unit, values, decimals) if np.isfinite(values).any() else None


def dms(title: str, degrees: Floats, decimals: int) -> Cells:
    """A column of degrees, minutes and seconds, with so many decimals of a second."""
    column = _counted(title, "d-m-s", degrees, decimals, 2) if len(degrees) > _FEW else None
    return column or figures(
        title, "d-m-s", [text or MISSING for text in format_dms_column(degrees, decimals)]
    )


def _counted(title: str, unit: str, values: Floats, decimals: int, sixties: int) -> Cells | None:
    """Numbers as whole counts of their last digit; None if they are too large for that.

    ``sixties`` is the number of sexagesimal places between the whole number and the decimals.
    """
    scale = 60**sixties * 10**decimals
    ends = [float(pick.reduce(values, initial=0)) * scale for pick in (np.fmin, np.fmax)]
    if max(-ends[0], ends[1]) > _MOST_TICKS:
        return None
    digits = max(len(str(abs(end) // scale)) + (end < 0) for end in map(round, ends))
    width = digits + 3 * sixties + decimals + bool(decimals)

    def fill(block: Block, part: slice) -> None:
        signed = np.rint(values[part] * scale)
        signed[missing := np.isnan(signed).nonzero()[0]] = 0
        ticks, rest = np.abs(signed).astype(np.int64), block
        for base, size, words in _places(decimals, sixties):
            higher = ticks // base
            _put(rest, words, ticks - higher * base)
            rest, ticks = rest[:, :-size], higher
        _put_whole(rest, ticks, signed < 0)
        if len(missing):
            block[missing] = list(MISSING.rjust(GAP + width).encode())

    return Cells(title, unit, len(values), width, width, fill)


def _put_whole(block: Block, whole: Ints, negative: Bools) -> None:
    """Fill a block with whole numbers, four characters at a time from the right."""
    ended = None
    while (size := block.shape[1] - GAP) > 0:
        index, higher = whole + _GROUP * negative, whole
        if size > 4:
            higher = whole // _GROUP
            index = np.where(higher > 0, whole - (higher - 2) * _GROUP, index)
        if ended is not None:
            index = np.where(ended, negative - 2, index)
        words = _groups()
        _put(block, words.view(np.uint8)[3::4] if size == 1 else words, index)
        if size <= 4:
            return
        # The sign of a number that fills its four places waits for the next four.
        negative, ended = negative & (whole >= 1000), higher == 0
        block, whole = block[:, :-4], higher


def _places(decimals: int, sixties: int) -> list[tuple[int, int, Any]]:
    """The base, the length and the words of each place after the whole number, from the right."""
    places = [(_GROUP, 4, digit_words(4))] * (decimals // 4)
    if decimals:
        rest = decimals % 4
        places.append((10**rest, rest + 1, digit_words(rest, b".".rjust(4 - rest))))
    return places + [(60, 3, digit_words(2, b" -"))] * sixties


@cache
def _groups() -> Any:
    """Words for 0 to 9999, -0 to -9999, 0000 to 9999, nothing, and a lone minus."""
    padded = digit_words(4).view(np.uint8).reshape(-1, 4)
    blanks = 3 - np.searchsorted([10, 100, 1000], np.arange(_GROUP), "right")[:, None]
    bare = np.where(np.arange(4) < blanks, ord(" "), padded)
    signed = np.where(np.arange(4) == blanks - 1, ord("-"), bare)
    octets = np.vstack([bare, signed, padded, list(b"    "), list(b"   -")]).astype(np.uint8)
    return octets.view(np.uint32)[:, 0]
