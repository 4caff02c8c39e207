"""Delimited text from columns, with users' text kept as text."""

import re
from collections.abc import Collection, Iterable, Iterator

from numpy.typing import ArrayLike

from gama3.writers.common.columns import Piece, Text, joined, rows

# A spreadsheet would compute these. A signed number is harmless.
_FORMULA = re.compile(r"(?![-+][0-9]*[.,]?[0-9]+(?:[eE][-+]?[0-9]+)?$)'*[=+\-@\t\r]")
_NEEDS_QUOTES = re.compile(r'^#|[,;\t"\r\n]')
_NEEDS_QUOTES_AMONG_SPACES = re.compile(r'^#|^"|\s')
_PLAIN = re.compile(r"[\w./]*")


def cell(text: str, delimiter: str = ",") -> str:
    """A text as one cell. An apostrophe, which gama3 drops on reading, disarms a formula."""
    if _FORMULA.match(text):
        text = "'" + text
    special = _NEEDS_QUOTES_AMONG_SPACES if delimiter == " " else _NEEDS_QUOTES
    return '"' + text.replace('"', '""') + '"' if special.search(text) else text


def cells(
    texts: Iterable[str | None], index: ArrayLike | None = None, delimiter: str = ","
) -> Text:
    """A column of users' texts, in which None is an empty cell. ``index`` is as for ``Text``."""
    strings = [text or "" for text in texts]
    plain = _PLAIN.fullmatch("".join(strings))
    return Text(strings if plain else (cell(text, delimiter) for text in strings), index)


def table(
    columns: Collection[tuple[str, Piece]], delimiter: str = ",", header: bool = True
) -> Iterator[str]:
    """The lines of a table, from the title and the cells of each column."""
    if header:
        yield delimiter.join(cell(title, delimiter) for title, _ in columns) + "\n"
    for text in rows(joined(delimiter, [piece for _, piece in columns]), "\n"):
        while delimiter == " " and " \n" in text:  # empty cells at the end of a row
            text = text.replace(" \n", "\n")
        yield text
