"""Holds columns of text compactly, with each distinct text kept once."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gama3._arrays import Bools, Ints, Objects
from gama3.readers.common.distinct import distinct_cells

_GUARDED = re.compile(r"'+[=+\-@]")  # the apostrophe that keeps a spreadsheet from computing
_LONGEST_INLINE = 32  # characters; longer cells are kept aside, lest they widen a whole column
_ASIDE = "\ue000"  # starts the number that stands for a longer text


@dataclass(frozen=True)
class Texts:
    """A column of text: row ``i`` holds ``distinct[codes[i]]``."""

    distinct: list[str]
    codes: Ints

    def __getitem__(self, row: int) -> str:
        return self.distinct[int(self.codes[row])]

    def mapped(self, meaning: Callable[[str], Any], dtype: Any = None) -> Any:
        """An array with the meaning of each row's text, which is worked out once for each text."""
        return np.array(list(map(meaning, self.distinct)), dtype)[self.codes]

    def taken(self, rows: Ints | Bools) -> "Texts":
        """The column of those rows."""
        used, codes = np.unique(self.codes[rows], return_inverse=True)
        return Texts([self.distinct[code] for code in used.tolist()], codes.astype(np.int32))

    @property
    def array(self) -> Objects:
        """The text of every row."""
        return np.array(self.distinct, dtype=object)[self.codes]

    @property
    def filled(self) -> Bools:
        """The rows that are not empty."""
        return np.fromiter(map(bool, self.distinct), bool, len(self.distinct))[self.codes]


class TextCollector:
    """Gathers the cells of a column as bytes. Sorting millions beats looking up each one."""

    def __init__(self) -> None:
        self._parts: list[Any] = [np.zeros(0, "S1")]
        self._aside: dict[str, str] = {}

    def add(self, cells: Sequence[str]) -> None:
        """Take the cells of further rows."""
        if max(map(len, cells)) <= _LONGEST_INLINE and "".join(cells).isascii():
            self._parts.append(np.array(cells, dtype=bytes))
        else:
            self._parts.append(np.array(list(map(self._short, cells)), dtype=bytes))

    def _short(self, cell: str) -> bytes:
        if len(cell) > _LONGEST_INLINE or cell.startswith(_ASIDE):
            cell = self._aside.setdefault(cell, f"{_ASIDE}{len(self._aside)}")
        return cell.encode("utf-8", "replace")

    def texts(self) -> Texts:
        """The column, trimmed, and numbered in the order in which texts first come."""
        cells = np.concatenate(self._parts)
        self._parts.clear()
        first, codes = distinct_cells(cells)
        order, ranks = np.argsort(first), np.empty(len(first), np.int32)
        ranks[order] = np.arange(len(first))
        distinct = list(map(bytes.decode, cells[first[order]].tolist()))
        if self._aside:
            long = {number: cell for cell, number in self._aside.items()}
            distinct = [long.get(text, text) for text in distinct]
        distinct = list(map(str.strip, distinct))
        if "'" in "".join(distinct):
            distinct = [text[1:] if _GUARDED.match(text) else text for text in distinct]
        return Texts(distinct, ranks[codes])
