"""Rows of text from whole columns, several times faster than formatting row by row.

>>> "".join(rows(Text(["A", "B"]), ",", Fixed([1.5, -0.0001], 3), "\\n"))
'A,1.500\\nB,0.000\\n'

Every column turns a run of rows into 4-byte words, with zero bytes wherever it has nothing to
say. Reading the words row by row and dropping the zero bytes gives the text.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from typing import Any, Protocol, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gama3._arrays import Bools, Floats, Ints, chunks

Words = NDArray[np.uint32]
"""Text as an array of shape (words, rows)."""

_ROWS = 4096  # formatted at once, so that their words stay in the cache
_LONG_TEXT = 128  # with longer texts, padding every row to the longest could exhaust the memory
_MOST_EXACT = 1e18  # below this, the whole part of a number fits 64 bits


class Column(Protocol):
    """One text for each row."""

    def __len__(self) -> int: ...

    def words(self, part: slice) -> Words: ...


Piece = str | Column | Sequence["Piece"]
"""A text that is the same in every row, a column, or a list of pieces that follow each other."""


class Text:
    """Texts as they are, so escape them first. With ``index``, row i is ``texts[index[i]]``.

    An index is the fast way to repeat names, and to choose between a few words.
    """

    def __init__(self, texts: Iterable[str], index: ArrayLike | None = None):
        encoded = [text.encode("utf-8", "replace") for text in texts]
        self._index = np.arange(len(encoded)) if index is None else np.asarray(index, np.intp)
        short = max(map(len, encoded), default=0) <= _LONG_TEXT
        self.encoded = np.array(encoded, dtype=bytes if short else object)

    def __len__(self) -> int:
        return len(self._index)

    def taken(self, index: ArrayLike) -> "Text":
        """The rows of this column at ``index``, without encoding the texts again."""
        other = Text([], self._index[np.asarray(index, np.intp)])
        other.encoded = self.encoded
        return other

    def words(self, part: slice) -> Words:
        return _words(self.encoded[self._index[part]])


class _Number:
    """Numbers with ``missing`` for NaN and infinity, padded on the left to ``width``."""

    def __init__(self, values: ArrayLike, decimals: int, missing: str = "", width: int = 0):
        self._values: Floats = np.asarray(values, dtype=float)
        self._decimals, self._missing, self._width = decimals, missing, width

    def __len__(self) -> int:
        return len(self._values)

    def words(self, part: slice) -> Words:
        values = np.ascontiguousarray(self._values[part])
        if (known := np.isfinite(values)).all():
            words = self._finite(values)
        else:
            words = self._finite(np.where(known, values, 0.0)) * known
            words = np.concatenate([words, _literal(self._missing) * ~known])
        if not self._width:
            return words
        used = (words.view(np.uint8) != 0).view(np.uint32)
        length = (used * np.uint32(0x01010101) >> 24).sum(axis=0, dtype=np.int64)  # adds 4 bytes
        spaces = _words([b" " * count for count in range(self._width + 1)])
        return np.concatenate([spaces.take(np.maximum(self._width - length, 0), axis=1), words])

    def _finite(self, values: Floats) -> Words:
        raise NotImplementedError


class Fixed(_Number):
    """Numbers as ``%.{decimals}f``, but never ``-0.000``."""

    def _finite(self, values: Floats) -> Words:
        size = np.abs(values)
        if size.max() >= _MOST_EXACT:
            return _words([f"{value:z.{self._decimals}f}".encode() for value in values.tolist()])
        whole, fraction = _rounded(size, self._decimals)
        sign = _sign((values < 0) & ((whole > 0) | (fraction > 0)))
        return np.array([*sign, *_whole(whole), *_fraction(fraction, self._decimals)])


class Scientific(_Number):
    """Numbers as ``%.{decimals}e``, to at most 14 decimals."""

    def _finite(self, values: Floats) -> Words:
        size = np.abs(values)
        exponent = np.floor(np.log10(np.where(size > 0, size, 1.0))).astype(np.int64)
        if np.abs(exponent).max() > 98:  # the exponent may need a third digit
            return _words([f"{value:z.{self._decimals}e}".encode() for value in values.tolist()])
        scales, endings = _exponents()
        whole, fraction = _rounded(size * scales[exponent], self._decimals)
        carried = whole == 10
        digits = [*_whole(np.where(carried, 1, whole)), *_fraction(fraction, self._decimals)]
        return np.array([*_sign(values < 0), *digits, endings[exponent + carried]])


class Where:
    """Pieces that appear only in the rows where ``shown`` holds. Their columns have all rows."""

    def __init__(self, shown: ArrayLike, *pieces: Piece):
        self._shown: Bools = np.asarray(shown, dtype=bool)
        self._pieces = _merged(pieces)
        _count([self, *self._pieces])

    def __len__(self) -> int:
        return len(self._shown)

    def words(self, part: slice) -> Words:
        shown = self._shown[part]
        if not shown.any():
            return np.zeros((0, len(shown)), np.uint32)
        return _side_by_side(self._pieces, part) * shown


def rows(*pieces: Piece, between: str = "") -> Iterator[str]:
    """The text of all rows, a few thousand at a time. A row is its pieces, one after another.

    A ``str`` is the same in every row; give the line end as one. ``between`` separates rows.
    """
    merged = _merged([between, *pieces])
    for part in chunks(_count(merged), _ROWS):
        text = _side_by_side(merged, part).T.tobytes().translate(None, b"\0").decode()
        yield text if part.start else text[len(between) :]


def joined(separator: str, pieces: Iterable[Piece]) -> list[Piece]:
    """The pieces with a separator between them: ``rows(joined(",", columns), "\\n")``."""
    return [each for piece in pieces for each in (separator, piece)][1:]


def either(condition: Bools, this: Piece, otherwise: Piece) -> Piece:
    """One piece in the rows where the condition holds, and another in the rest."""
    return [Where(condition, this), Where(~condition, otherwise)] if condition.any() else otherwise


def ragged(separator: str, columns: Iterable[Piece], sizes: Ints) -> Piece:
    """In each row, as many of the columns as ``sizes`` says, with a separator between them."""
    first, *others = columns
    return [first, *(Where(sizes > n, separator, each) for n, each in enumerate(others, 1))]


def _count(pieces: Sequence[str | Column]) -> int:
    counts = {len(piece) for piece in pieces if not isinstance(piece, str)}
    if len(counts) != 1:
        raise ValueError(f"rows need columns of one length, not {sorted(counts)}")
    return counts.pop()


def _merged(pieces: Sequence[Piece]) -> list[str | Column]:
    """The pieces without nested lists, and with neighbouring texts joined."""
    merged: list[str | Column] = [""]
    for piece in pieces:
        for each in _merged(piece) if isinstance(piece, list | tuple) else [cast(Column, piece)]:
            if isinstance(each, str) and isinstance(merged[-1], str):
                merged[-1] += each
            else:
                merged.append(each)
    return merged


def _side_by_side(pieces: Sequence[str | Column], part: slice) -> Words:
    blocks = [_literal(piece) if isinstance(piece, str) else piece.words(part) for piece in pieces]
    count = part.stop - part.start
    return np.concatenate([np.broadcast_to(block, (len(block), count)) for block in blocks])


def _words(texts: Any) -> Words:
    array = np.asarray(texts, dtype=bytes)
    count = -(-array.itemsize // 4)
    return np.ascontiguousarray(array.astype(f"S{4 * count}").view(np.uint32).reshape(-1, count).T)


@cache
def _literal(text: str) -> Words:
    return _words([text.encode("utf-8", "replace")])[: None if text else 0]


@cache
def digit_words(count: int, before: bytes = b"") -> Words:
    """The word of each number of ``count`` digits, with leading zeros, after ``before``."""
    digits = np.arange(10**count)[:, None] // 10 ** np.arange(count)[::-1] % 10
    octets = np.zeros((10**count, 4), np.uint8)
    octets[:, : len(before)], octets[:, 4 - count :] = list(before), digits + ord("0")
    return octets.view(np.uint32)[:, 0]


@cache
def _groups(last: bool) -> Words:
    """The words of 0 to 9999 with leading zeros, followed by those without them."""
    shown = np.arange(10_000)[:, None] >= [1000, 100, 10, 0 if last else 1]
    bare = digit_words(4).view(np.uint8).reshape(-1, 4) * shown
    return np.concatenate([digit_words(4), bare.view(np.uint32)[:, 0]])


@cache
def _exponents() -> tuple[Floats, Words]:
    """10 to the minus n, and the word ``e+nn``, both to be indexed by n from -99 to 99."""
    powers = [*range(100), *range(-99, 0)]
    return np.array([10.0**-n for n in powers]), _words([b"e%+03d" % n for n in powers])[0]


def _rounded(size: Floats, decimals: int) -> tuple[Ints, Ints]:
    """The digits before and after the point, rounded apart so that neither loses precision."""
    whole = np.floor(size) if decimals else np.rint(size)
    fraction = np.rint((size - whole) * 10.0**decimals).astype(np.int64)
    carried = fraction == 10**decimals
    fraction[carried] = 0
    return whole.astype(np.int64) + carried, fraction


def _sign(negative: Bools) -> list[Words]:
    return [_literal("-")[0] * negative] if negative.any() else []


def _whole(values: Ints) -> list[Words]:
    words: list[Words] = []
    while not words or values.any():
        higher = values // 10_000
        words.append(_groups(not words).take(values - (higher - (higher == 0)) * 10_000))
        values = higher
    return words[::-1]


def _fraction(values: Ints, decimals: int) -> list[Words]:
    words = []
    for _ in range(decimals // 4):
        higher = values // 10_000
        words.append(digit_words(4).take(values - higher * 10_000))
        values = higher
    if decimals:
        words.append(digit_words(decimals % 4, b".").take(values))
    return words[::-1]
