"""All observations of one kind as columns, and the checks on them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gama3._arrays import Bools, Floats, Ints, Mask, Objects, chunks, diagonals, norm, transposed
from gama3.errors import Problem
from gama3.model.columns import Columns
from gama3.model.instruments import READINGS
from gama3.model.kinds import Distance, HeightDifference, Latitude, SlopeDistance, ZenithAngle
from gama3.model.observation import Observation, Traits, describe, traits
from gama3.model.points import LARGEST, MOST_PROBLEMS
from gama3.units import km

UNWEIGHTED = "it has no standard deviation"
"""Why a vector is left out until ``reweight`` gives it one."""
UNTIMED = -1
"""The start and the end of a ``span`` that the input does not state."""

_LEAST_PIVOT = 1e-14  # of a correlation matrix: a smaller one is within rounding of zero
_LEAST_VARIANCE = 1e-60  # a smaller one counts as zero, well before its weight would overflow
_ASYMMETRY = 1e-6  # in a correlation: less comes of printing the two triangles, more is a mistake


@dataclass(frozen=True)
class Table(Columns):
    """The observations of one kind and reference, in metres and degrees."""

    kind: type[Observation]
    reference: str
    order: Ints
    """The place of each row among all observations. It rises."""
    cluster: Ints
    """The ``order`` of the first observation of the row's cluster. Members follow each other."""
    points: Ints
    """The codes of the names of the points, with the shape (rows, roles)."""
    value: Floats
    """The observed values, with the shape (rows, size)."""
    covariance: Floats
    """Each row's own (size, size) block, also where its cluster has a full matrix."""
    dh: Floats
    """The height of the instrument or target above each of the ``points``."""
    set: Ints
    """The code of the label of a direction's set or a vector's session; -1 where there is none."""
    span: Ints
    """From when to when each of the ``points`` is known to have been occupied, in whole seconds
    of GPS time since 1980-01-06, with the shape (rows, roles, 2)."""
    face: Ints
    """1 or 2 where the face of a horizontal reading is stated, else 0."""
    length: Floats
    """Of a line of levelling, in metres, where that is stated; else NaN."""
    source: Ints
    """The code of each row's ``Source``, in whose file it stands on ``line``."""
    line: Ints
    excluded: Objects
    """The reason why the row is left out, or None."""
    extern: Objects
    carried: Floats
    """What was added to ``value`` for the motion of a plate, to bring it to the model's epoch."""
    growth: Floats
    """How ``covariance`` depends on the length L in km, so that a plan can use other lengths.

    The shape is (rows, 2, 3): for the horizontal and the vertical variance p, q and n of the term
    p Lⁿ + q L²ⁿ, in square metres. A kind of one value has only the first.
    """

    @property
    def traits(self) -> Traits:
        """The traits of the table's kind."""
        return traits(self.kind)

    @property
    def used(self) -> Bools:
        """The rows that are not excluded."""
        return np.asarray(np.equal(self.excluded, np.array(None)))

    @property
    def unmeasured(self) -> Bools:
        """The rows that are used and have no value, since they are only planned."""
        lacking = np.isnan(self.value[:, 0])
        return lacking & self.used if lacking.any() else lacking

    @property
    def metres(self) -> Floats:
        """The length of each distance or vector. Until it has a value, it is weighted as 1 km."""
        return np.nan_to_num(norm(self.value), nan=km)

    @property
    def records(self) -> Ints:
        """For each row, a number that it shares with all rows on its line of its source."""
        return self.source.astype(np.int64) << 32 | self.line

    @property
    def unweighted(self) -> Bools:
        """The rows that are used and state no standard deviation, so that an instrument must."""
        return self.used & np.isnan(self.covariance[:, 0, 0]) & (self.kind in READINGS)


def gathered(tables: Sequence[Table], name: str) -> NDArray[Any]:
    """One column of all tables of a model, in input order."""
    values = np.empty(sum(map(len, tables)), getattr(tables[0], name).dtype if tables else int)
    for table in tables:
        values[table.order] = getattr(table, name)
    return values


def problems_of(
    table: Table, names: Sequence[str], files: Sequence[str | None], unweighted: bool
) -> list[Problem]:
    """What is wrong with the rows. Those that are excluded may lack value and covariance.

    Any row may lack all its values, as one of a plan does. With ``unweighted``, readings that an
    instrument can weight may lack their covariance too.
    """
    found: list[Problem] = []

    def refuse(wrong: Mask, cause: str, hint: str | None = None) -> None:
        for row in np.flatnonzero(wrong)[:MOST_PROBLEMS]:
            what = describe(table.kind.kind, [names[code] for code in table.points[row]])
            text = cause or covariance_fault(table.covariance[row])
            found.append(
                Problem(f"{what}: {text}", files[table.source[row]], table.line[row], hint)
            )

    used, points, value = table.used, table.points, table.value[:, 0]
    for numbers, what in ((table.value, "the value"), (table.dh, "a height above the mark")):
        wrong = ~(np.abs(numbers) < LARGEST).all(axis=1)
        if wrong.any() and numbers is table.value:
            planned = np.isnan(numbers).all(axis=1)
            wrong &= (used & ~planned) | (np.abs(numbers) >= LARGEST).any(axis=1)
        refuse(wrong, f"{what} is not finite, or far too large")
    if table.kind is not HeightDifference:  # a loop of levelling may end where it began
        looped = (points[:, 1:] == points[:, :1]).any(axis=1)
        refuse(used & looped, "it leads from a point to itself")
    if table.traits.roles == 3:
        refuse(used & (points[:, 1] == points[:, 2]), "backsight and foresight are the same")
    if table.kind in (Distance, SlopeDistance):
        refuse(used & (value <= 0), "a distance must be above zero")
    if table.kind is Latitude:
        refuse(np.abs(value) > 90, "it lies beyond a pole")
    if table.kind is ZenithAngle:
        refuse(used & ((value < 0) | (value > 360)), "it is not between zero and a full circle")
    if table.traits.angular:
        refuse(np.abs(value) > 720, "it is more than two full circles", "Is the unit right?")
    refuse((table.length <= 0) | (table.length >= LARGEST), "its length must be above zero")
    bare = table.unweighted
    refuse(bare & (not unweighted), UNWEIGHTED, "Give it one, or first add to model.instruments.")
    refuse(used & ~bare & ~positive_definite(table.covariance), "")
    return found


def positive_definite(matrices: Floats) -> Bools:
    """Which matrices of a stack are symmetric and positive definite."""
    good = np.empty(len(matrices), bool)
    for part in chunks(len(matrices), 1 << 15):
        with np.errstate(all="ignore"):
            variances = diagonals(matrices[part])
            scale = 1 / np.sqrt(variances)
            rest = matrices[part] * scale[:, :, None] * scale[:, None, :]
            good[part] = ((variances > _LEAST_VARIANCE) & (variances < LARGEST**2)).all(axis=1)
            good[part] &= (np.abs(rest - transposed(rest)) < _ASYMMETRY).all(axis=(1, 2))
            good[part] &= _pivots_positive(rest)
    return good


def _pivots_positive(rest: Floats) -> Bools:
    if rest.shape[-1] > 3:
        return np.array([_factors(matrix) for matrix in rest], bool)
    good = np.ones(len(rest), bool)
    while rest.shape[-1]:
        good &= rest[:, 0, 0] > _LEAST_PIVOT
        rest = rest[:, 1:, 1:] - rest[:, 1:, :1] * (rest[:, :1, 1:] / rest[:, :1, :1])
    return good


def _factors(matrix: Floats) -> bool:
    try:
        return bool(np.diagonal(np.linalg.cholesky(matrix)).min() ** 2 > _LEAST_PIVOT)
    except np.linalg.LinAlgError:
        return False


def covariance_fault(matrix: Floats) -> str:
    """The words for a message on why a matrix cannot be a covariance."""
    variances = np.diagonal(matrix)
    if np.isnan(variances).any():
        return UNWEIGHTED
    if not np.isfinite(matrix).all() or variances.max() >= LARGEST**2:
        return "the covariance is not finite, or far too large"
    if variances.min() <= _LEAST_VARIANCE:
        return "a standard deviation or variance is zero or negative"
    correlation = matrix / np.sqrt(variances) / np.sqrt(variances)[:, None]
    if np.abs(correlation - correlation.T).max() >= _ASYMMETRY:
        return "the covariance is not symmetric"
    first, second = divmod(int(np.abs(np.triu(correlation, 1)).argmax()), len(matrix))
    pair = f"{'xyz'[first]} and {'xyz'[second]}" if len(matrix) <= 3 else ""
    pair = pair or f"rows {first + 1} and {second + 1}"
    return (
        "the covariance is not positive definite "
        f"(correlation of {pair} is {correlation[first, second]:.3g})"
    )
