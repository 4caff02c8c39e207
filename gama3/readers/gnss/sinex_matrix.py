"""Reads the covariance matrix of a SINEX file, a few megabytes at a time."""

import re
from collections.abc import Iterator

import numpy as np

from gama3._arrays import Floats, Ints
from gama3.errors import InputError
from gama3.readers.common.fields import Problems, shown
from gama3.readers.common.limits import MOST_MATRIX_ROWS
from gama3.readers.gnss.sinex_blocks import Block

_PIECE = 1 << 21  # characters converted at a time
_COMMENT = re.compile(r"\n\*.*")
_CONTROLS = bytes(code for code in range(32) if code not in b"\t\n")
_PLAIN = bytes.maketrans(b"Dd" + _CONTROLS, b"EE" + b"?" * len(_CONTROLS))


def covariance_of(block: Block, indexes: Ints, chosen: Ints, problems: Problems) -> Floats:
    """The covariance of the parameters ``chosen``, in threes, among all ``indexes``.

    It is one matrix, or a 3 by 3 matrix for each three if those are not correlated.
    """
    if len(block.title) != 3 or block.title[2] not in ("COVA", "CORR", "INFO"):
        title = shown(" ".join(block.title[1:]))
        problems.stop(block.line, f"the matrix is {title}, not L or U, and COVA, CORR or INFO")
    kind = block.title[2]
    kept = np.concatenate([chosen, np.setdiff1d(indexes, chosen)]) if kind == "INFO" else chosen
    place = np.full(indexes.max() + 2, -2, np.int32)  # -2: no such parameter; -1: not wanted
    place[indexes] = -1
    place[kept] = np.arange(len(kept))
    parts = list(_terms(block, place, problems))
    problems.check()
    rows, columns, values = (np.concatenate(part) for part in zip(*parts, strict=True))
    if kind == "CORR":  # the diagonal holds the standard deviations
        diagonal, scale = rows == columns, np.zeros(len(kept))
        scale[rows[diagonal]] = values[diagonal]
        values = np.where(diagonal, np.sign(values), values) * scale[rows] * scale[columns]
    if kind != "INFO" and (rows // 3 == columns // 3).all():
        blocks = np.zeros((len(kept) // 3, 3, 3))
        blocks[rows // 3, rows % 3, columns % 3] = values
        blocks[rows // 3, columns % 3, rows % 3] = values
        return blocks
    if len(kept) > MOST_MATRIX_ROWS:
        cause = f"the matrix has {len(kept):,} rows, more than the limit of {MOST_MATRIX_ROWS:,}"
        problems.stop(block.line, cause)
    matrix = np.zeros((len(kept), len(kept)))
    matrix[rows, columns] = matrix[columns, rows] = values
    if kind != "INFO":
        return matrix
    try:
        inverse = np.linalg.inv(np.linalg.cholesky(matrix))[:, : len(chosen)]
    except np.linalg.LinAlgError:
        cause = "the information matrix is singular or indefinite, so it gives no covariance"
        raise InputError(cause, problems.file, block.line) from None
    return inverse.T @ inverse


def _terms(block: Block, place: Ints, problems: Problems) -> Iterator[tuple[Ints, Ints, Floats]]:
    """Rows, columns and values. A line has a row, a first column, and up to three values."""
    start, line = 0, block.line
    while not problems.full:
        end = block.text.find("\n", start + _PIECE)
        piece = block.text[start:] if end < 0 else block.text[start:end]
        data = _COMMENT.sub("\n", piece).encode("ascii", "replace").translate(_PLAIN)
        octets = np.frombuffer(data, np.uint8)
        words = np.flatnonzero((octets[:-1] <= 32) & (octets[1:] > 32)) + 1
        firsts = np.searchsorted(words, np.flatnonzero(octets == 10))
        counts = np.diff(firsts, append=len(words))
        lines = line + 1 + np.arange(len(firsts))
        numbers = problems.numbers(data.decode().split(), np.repeat(lines, counts), "a term")
        sound = (counts >= 3) & (counts <= 5)
        problems.add_where(
            ~sound & (counts > 0), lines, "expected a row, a column and 1 to 3 terms"
        )
        each = np.repeat(np.flatnonzero(sound), counts[sound] - 2)  # the line of each term
        step = np.arange(len(each)) - np.searchsorted(each, each)
        at = firsts[each]
        values = numbers[at + 2 + step]
        rows, columns = (
            place[np.where((index >= 0) & (index < len(place)), index, -1).astype(int)]
            for index in (numbers[at], numbers[at + 1] + step)
        )
        stray = ((rows == -2) | (columns == -2)) & (values != 0)
        problems.add_where(stray, lines[each], "the term belongs to no parameter")
        problems.add_where(np.abs(values) > 1e30, lines[each], "a term is far too large")
        wanted = (rows >= 0) & (columns >= 0) & (values != 0)
        yield rows[wanted], columns[wanted], values[wanted]
        if end < 0:
            return
        start, line = end, line + len(firsts)
