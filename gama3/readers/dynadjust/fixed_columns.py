"""Cuts fields out of a text of fixed columns, for many lines at once."""

from collections.abc import Collection
from typing import Any

import numpy as np

from gama3._arrays import Bools, Ints, chunks

Span = tuple[int, int]
"""The first column of a field, counted from 0, and the one after its last."""

_WIDEST = 256  # columns: more than any field of DNA reaches
_BLANK = ord(" ")
_VOTING_LINES = 200  # with accented letters, which decide between bytes and characters


class FixedColumns:
    """A text whose lines count from 0. ``edges`` are the columns where fields begin or end.

    DynAdjust pads names to a width in bytes of UTF-8, and an editor to one in characters. Where
    the two differ, the text is read in the way that puts more of its words against the edges.
    """

    def __init__(self, text: str, edges: Collection[int]) -> None:
        text = text.replace("\xa0", " ")  # no-break spaces, from a web page or an e-mail
        by_bytes = text.isascii() or _counts_bytes(text, edges)
        self._kind, code, unit = ("S", "utf-8", 1) if by_bytes else ("<U", "utf-32-le", 4)
        data = bytearray()
        for part in chunks(len(text), 1 << 18):
            data += text[part].encode(code, "replace")
        data += "\n".encode(code) + bytes(_WIDEST * unit)
        self._codes = codes = np.frombuffer(data, f"<u{unit}")
        parts = chunks(len(codes), 1 << 18)
        ends = np.concatenate([np.flatnonzero(codes[p] == 10) + p.start for p in parts])
        self._start = np.append(0, ends[:-1] + 1)
        self._length = (ends - self._start).astype(np.int32)
        self.filled: Bools = np.maximum.reduceat(codes, self._start) > _BLANK
        """Whether each line holds more than blanks."""

    def length(self, lines: Ints) -> Ints:
        """The number of columns of each line."""
        length: Ints = self._length[lines]
        return length

    def code(self, lines: Ints, column: int) -> Ints:
        """The number of the character in one column; a blank beyond the end of a line."""
        return np.where(self.length(lines) > column, self._codes[self._start[lines] + column], 32)

    def cut(self, lines: Ints, span: Span) -> Any:
        """An array of the texts in some columns."""
        first, width, codes = span[0], span[1] - span[0], self._codes
        windows: Any = np.ndarray(
            len(codes) - width, f"{self._kind}{width}", codes.data, strides=codes.strides
        )
        cells = windows[self._start[lines] + first]
        room = self.length(lines) - first
        if len(short := np.flatnonzero(room < width)):
            letters = cells.view(codes.dtype).reshape(-1, width)
            letters[short] *= np.arange(width) < room[short, None]
        return cells

    def straddles(self, lines: Ints, edge: int) -> Bools:
        """Whether a word runs across the left edge of a column."""
        across = self.length(lines) > edge
        at = self._start[lines[across]] + edge
        across[across.nonzero()] = (self._codes[at - 1] > _BLANK) & (self._codes[at] > _BLANK)
        return across

    def blank(self, lines: Ints, span: Span) -> Bools:
        """Whether there is nothing in some columns."""
        letters = self.cut(lines, span).view(self._codes.dtype).reshape(-1, span[1] - span[0])
        blank: Bools = letters.max(axis=1) <= _BLANK
        return blank


def _counts_bytes(text: str, edges: Collection[int]) -> bool:
    def fit(line: str) -> int:
        line = line.ljust(_WIDEST)
        return sum((line[edge - 1] == " ") != (line[edge] == " ") for edge in edges if edge)

    lines = [line for line in text.split("\n") if not line.isascii() and line[0] != "*"]
    widened = (line.encode("utf-8", "replace").decode("latin-1") for line in lines[:_VOTING_LINES])
    return sum(map(fit, widened)) >= sum(map(fit, lines[:_VOTING_LINES]))
