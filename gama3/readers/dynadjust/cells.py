"""Converts columns of fixed-width text to numbers or words, without an object for each cell."""

import re
from contextlib import suppress
from typing import Any

import numpy as np

from gama3._arrays import Floats

_ALIGNED = re.compile(rb" *-?\d*(\.)\d+(?:([eE])[+-]\d\d)?")
_POWERS = np.array([float(f"1e{power}") for power in range(200)])
_FEW = 200  # cells, below which the plain way is quicker


def to_floats(cells: Any) -> Floats | None:
    """The numbers that cells spell, or None unless each is a plain, finite number."""
    values = _aligned(cells) if cells.dtype.kind == "S" and len(cells) > _FEW else None
    if values is None and b"_" not in cells.tobytes():  # float() reads 1_0 as ten
        with suppress(ValueError):
            values = cells.astype(float)
    return values if values is not None and np.isfinite(values).all() else None


def _aligned(cells: Any) -> Floats | None:
    """Convert numbers that are printed alike, digit by digit. The last bit or two may be off."""
    first = _ALIGNED.fullmatch(cells[0])
    if first is None or first.end() < cells.itemsize:
        return None
    columns = np.ascontiguousarray(cells.view(np.uint8).reshape(len(cells), -1).T)
    point, end = first.start(1), first.start(2) if first[2] else cells.itemsize
    digits = columns - np.uint8(ord("0"))
    is_digit, is_blank, is_minus = digits < 10, columns == ord(" "), columns == ord("-")
    good = (columns[point] == ord(".")).all() and is_digit[point + 1 : end].all()
    # Before the point come blanks, then perhaps a minus, then only digits.
    good = good and (is_digit | is_blank | is_minus)[:point].all()
    good = good and (is_blank[:point][:-1] | is_digit[1:point]).all()
    exponent: Any = np.full(len(cells), point + 1 - end)
    if first[2]:
        good = good and (columns[end] == first[2][0]).all() and is_digit[end + 2 :].all()
        good = good and (is_minus[end + 1] | (columns[end + 1] == ord("+"))).all()
        exponent += np.where(is_minus[end + 1], -1, 1) * (10 * digits[end + 2] + digits[end + 3])
    if not good:
        return None
    digits *= is_digit
    values = np.zeros(len(cells))
    for place in np.flatnonzero(is_digit[:end].any(axis=1)):
        values *= 10
        values += digits[place]
    if values.max() >= 2**53:
        return None
    power = _POWERS[np.abs(exponent)]
    scaled: Floats = np.where(exponent < 0, values / power, values * power)
    return np.negative(scaled, out=scaled, where=is_minus[:point].any(axis=0))


def to_words(cells: Any) -> list[str]:
    """The texts without the blanks around them."""
    if cells.dtype.kind == "S" and len(cells):
        texts = b"\n".join(cells.tolist()).decode("utf-8", "replace").split("\n")
    else:
        texts = cells.tolist()
    return list(map(str.strip, texts))
