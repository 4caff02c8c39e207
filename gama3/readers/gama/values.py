"""What both of GNU Gama's input formats share: angles, band matrices and settings."""

import math
import re
from collections.abc import Iterable

import numpy as np

from gama3._arrays import Bools, Floats, Ints, ranges
from gama3.geodesy import catalogue
from gama3.geodesy.angles import is_dms
from gama3.geodesy.ellipsoid import Ellipsoid
from gama3.model.columns import Source
from gama3.model.points import point_table
from gama3.readers.common.fields import Problems, to_number
from gama3.readers.common.limits import MOST_MATRIX_ROWS
from gama3.readers.common.reading import FileReader
from gama3.units import arcsec, cc, gon

ALGORITHMS = {"envelope": "sparse", "gso": "gso", "svd": "svd", "cholesky": "cholesky"}
"""The solver of gama3 for each name that GNU Gama gives one."""
NO_VALUE = ("", "?")

_BAND = "It lists the diagonal and `band` further numbers of each row; a full one has band dim - 1."
_FIGURE = re.compile(r"[^\s0.+?-]")
_PLAIN_DMS = re.compile(r"\s*([0-9]{1,3})-([0-5]?[0-9])-([0-5]?[0-9](?:\.[0-9]*)?)\s*")


def angle(problems: Problems, text: str, line: int | None, what: str) -> tuple[float, float]:
    """An angle in gons or ``d-m-s`` as degrees, and the unit of its standard deviation."""
    if plain := _PLAIN_DMS.fullmatch(text):
        return (int(plain[1]) * 3600 + int(plain[2]) * 60 + float(plain[3])) / 3600, arcsec
    if math.isnan(to_number(text)) and is_dms(text):
        return problems.angle(text, line, what), arcsec
    return problems.number(text, line, what) * gon, cc


def are_dummies(texts: Iterable[str]) -> bool:
    """Whether the values of a file are all empty or zero, so that it can only be a plan."""
    return not any(map(_FIGURE.search, texts))


def any_sexagesimal(texts: Iterable[str]) -> bool:
    """Whether any of the values of a file is an angle in d-m-s."""
    return any(map(_PLAIN_DMS.fullmatch, texts))


def planned_unit(degrees: bool) -> tuple[float, str]:
    """The unit of the standard deviation of an angle that has no value to show it, and a note."""
    unit, name = (arcsec, "seconds of arc") if degrees else (cc, "cc")
    return unit, (
        f"the standard deviations of angles without a value are taken as {name}. "
        "The dummy value 0 says cc, and 0-00-00 seconds."
    )


def band_places(
    problems: Problems, dim: str | None, band: str | None, count: int, line: int
) -> tuple[int, Ints] | None:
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
    return size, np.stack([rows, ranges(np.arange(size), lengths)])


def split_covariances(
    entries: Floats, places: Ints, sizes: Ints, units: Floats
) -> tuple[Floats, Floats, Bools]:
    """Share out the covariances of clusters that have the same layout among their members.

    ``entries`` and ``units`` have a row for each cluster, and ``sizes`` counts each member's
    values. Returns the entries in metres and degrees, each member's own block padded to 3 by 3,
    and whether each cluster has terms between its members.
    """
    owner = np.repeat(np.arange(len(sizes)), sizes)
    within = np.arange(len(owner)) - (np.cumsum(sizes) - sizes)[owner]
    first, second = owner[places]
    entries, own = entries * units[:, first] * units[:, second], first == second
    member, (row, column) = first[own], within[places[:, own]]
    blocks = np.zeros((len(entries), len(sizes), 3, 3))
    blocks[:, member, row, column] = blocks[:, member, column, row] = entries[:, own]
    return entries, blocks, np.asarray(entries[:, ~own].any(axis=1))


def symmetric(problems: Problems, places: Ints, entries: Floats, line: int) -> Floats | None:
    """The whole matrix from the entries of its upper triangle."""
    rows, columns = places
    if (size := int(rows[-1]) + 1) > MOST_MATRIX_ROWS:
        cause = f"a covariance of {size:,} rows is over the limit of {MOST_MATRIX_ROWS:,}"
        problems.add(line, cause)
        return None
    matrix = np.zeros((size, size))
    matrix[rows, columns] = matrix[columns, rows] = entries
    return matrix


def positive(problems: Problems, text: str | None, line: int, what: str) -> float:
    """A number above zero, or NaN after recording why not."""
    value = problems.number(text, line, what)
    if value <= 0:
        problems.add(line, f"{what} must be above zero, not {value:g}")
    return value if value > 0 else math.nan


def probability(problems: Problems, text: str | None, line: int, what: str) -> float:
    """A number between 0 and 1."""
    value = problems.number(text, line, what)
    if value <= 0 or value >= 1:
        problems.add(line, f"{what} must lie between 0 and 1, not {value:g}", "0.95 is usual.")
    return value


def named_ellipsoid(problems: Problems, name: str, line: int) -> Ellipsoid:
    """The ellipsoid of that name, or WGS 84 after recording that there is none."""
    with problems.caught(line):
        return catalogue.ellipsoid(name.strip())
    return catalogue.ellipsoid("wgs84")


def add_undeclared(reader: FileReader) -> set[str]:
    """Add the observed points that no ``<point>`` declares, as unused. Returns their names."""
    known = reader.points.names.index
    names = [name for name in reader.observations.names.items if name not in known]
    if names:
        reader.points.extend(point_table(names, status="unused", source=Source(reader.name)))
    return set(names)
