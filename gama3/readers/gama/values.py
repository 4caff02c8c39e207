"""What both of GNU Gama's input formats share: angles, band matrices and settings."""

import math
import re
from collections.abc import Iterable

import numpy as np

from gama3._arrays import Floats, Ints
from gama3.errors import InputError, suggestion
from gama3.geodesy import catalogue
from gama3.geodesy.angles import is_dms
from gama3.geodesy.ellipsoid import Ellipsoid
from gama3.model.columns import Source
from gama3.model.model import stored
from gama3.model.points import point_table
from gama3.readers.common.fields import Problems, shown, to_number
from gama3.readers.common.limits import MOST_MATRIX_ROWS
from gama3.readers.common.reading import Reading
from gama3.units import arcsec, cc, gon

ALGORITHMS = {"envelope": "sparse", "gso": "gso", "svd": "svd", "cholesky": "cholesky"}
"""Our solver for each of Gama's names."""

_PLAIN_DMS = re.compile(r"\s*([0-9]{1,3})-([0-5]?[0-9])-([0-5]?[0-9](?:\.[0-9]*)?)\s*")


def angle(problems: Problems, text: str, line: int | None, what: str) -> tuple[float, float]:
    """Degrees from gons or ``d-m-s``, and the degrees in one unit of its standard deviation."""
    if plain := _PLAIN_DMS.fullmatch(text):
        return (int(plain[1]) * 3600 + int(plain[2]) * 60 + float(plain[3])) / 3600, arcsec
    if math.isnan(to_number(text)) and is_dms(text):
        return problems.angle(text, line, what), arcsec
    return problems.number(text, line, what) * gon, cc


def band_places(
    problems: Problems, dim: str | None, band: str | None, count: int, line: int
) -> tuple[int, Ints, Ints] | None:
    """The size of a ``<cov-mat>``, and the row and column of each of its ``count`` numbers."""
    size = problems.integer(dim, line, "dim of <cov-mat>")
    width = problems.integer(band, line, "band of <cov-mat>")
    if size is None or width is None:
        return None
    if not 0 <= width < size:
        problems.add(line, f"<cov-mat> cannot have dim {size} and band {width}", _BAND)
        return None
    wanted = size * (width + 1) - width * (width + 1) // 2
    if count != wanted:
        cause = f"<cov-mat> of dim {size} and band {width} takes {wanted} numbers, not {count}"
        problems.add(line, cause, _BAND)
        return None
    lengths = np.minimum(width + 1, size - np.arange(size))
    rows = np.repeat(np.arange(size), lengths)
    return size, rows, rows + np.arange(count) - (np.cumsum(lengths) - lengths)[rows]


_BAND = "It lists the diagonal and `band` further numbers of each row; a full one has band dim - 1."


def symmetric(
    problems: Problems, size: int, rows: Ints, columns: Ints, values: Floats, line: int
) -> Floats | None:
    """The whole matrix from the entries of its upper triangle."""
    if size > MOST_MATRIX_ROWS:
        problems.add(
            line, f"a covariance of {size:,} rows is over the limit of {MOST_MATRIX_ROWS:,}"
        )
        return None
    matrix = np.zeros((size, size))
    matrix[rows, columns] = matrix[columns, rows] = values
    return matrix


def unknown(problems: Problems, line: int, what: str, name: str, known: Iterable[str]) -> None:
    """Record a name that does not belong where it is. ``what`` is the whole complaint."""
    names = list(known)
    expected = f"Expected here: {', '.join(names)}." if names else None
    problems.add(line, what, suggestion(name, names) or expected)


def stray(problems: Problems, line: int, text: str, inside: str) -> None:
    """Record text that stands between elements."""
    line += text[: len(text) - len(text.lstrip())].count("\n")
    problems.add(line, f"the text {shown(text.strip())} has no place in <{inside}>")


def positive(problems: Problems, text: str | None, line: int, what: str) -> float:
    """A number above zero."""
    value = problems.number(text, line, what)
    if value <= 0:
        problems.add(line, f"{what} must be above zero, not {value:g}")
    return value


def probability(problems: Problems, text: str | None, line: int, what: str) -> float:
    """A number between 0 and 1."""
    value = problems.number(text, line, what)
    if value <= 0 or value >= 1:
        problems.add(line, f"{what} must lie between 0 and 1, not {value:g}", "0.95 is usual.")
    return value


def named_ellipsoid(problems: Problems, name: str, line: int) -> Ellipsoid:
    """The ellipsoid of that name, or WGS 84 after recording that there is none."""
    try:
        return catalogue.ellipsoid(name.strip())
    except InputError as error:
        problems.add(line, error.problems[0].message, error.problems[0].hint)
        return catalogue.ellipsoid("wgs84")


def add_undeclared(reading: Reading, file: str) -> None:
    """Points that no ``<point>`` declares are unused, unless another file declares them."""
    points = reading.model.points
    names = [name for name in stored(reading.model).observations.names.items if name not in points]
    if names:
        stored(reading.model).points.extend(
            point_table(names, status="unused", source=Source(file))
        )
        reading.tentative.update(names)
