"""More realistic covariances for GNSS vectors than their processors give."""

import math
from dataclasses import dataclass, replace
from numbers import Real

import numpy as np

from gama3._arrays import Floats, Ints, chunks, norm
from gama3.errors import InputError, counted
from gama3.model.kinds import Vector
from gama3.model.model import Model, stored
from gama3.model.observation_store import ObservationStore
from gama3.model.table import UNWEIGHTED, Table, positive_definite
from gama3.model.verticals import verticals
from gama3.units import km

_Pair = tuple[float, float]  # horizontal and vertical
_LARGEST = 1e6  # of any argument: far more than is meaningful, and far less than would overflow


@dataclass(frozen=True)
class _Errors:
    factor: _Pair
    setup: _Pair
    constant: _Pair
    ppm: _Pair


def reweight(
    model: Model,
    *,
    horizontal: float = 1,
    vertical: float = 1,
    centring: float = 0,
    antenna_height: float = 0,
    constant: float | _Pair = 0,
    ppm: float | _Pair = 0,
) -> Model:
    """A copy of a model with other covariances for its vectors. Other observations keep theirs.

    ``horizontal`` and ``vertical`` multiply the standard deviations. Then independent errors are
    added, as standard deviations in metres: ``centring`` in north and in east, and
    ``antenna_height``, at each end of a vector; and ``constant`` plus ``ppm`` millionths of its
    length in each component. These two also take a pair, horizontal and vertical. Correlated
    vectors are one session: they share the errors of centring and antenna height at each mark.
    Vectors that were read with ``unweighted=True`` get these errors alone, and need one of
    the last two.

    >>> model = reweight(model, horizontal=5, vertical=3, centring=0.001, antenna_height=0.002)
    """
    errors = _Errors(
        (_checked(horizontal, "horizontal", 1e-6), _checked(vertical, "vertical", 1e-6)),
        (_checked(centring, "centring"), _checked(antenna_height, "antenna_height")),
        _pair(constant, "constant"),
        _pair(ppm, "ppm"),
    )
    copy = model.copy()
    data, changes = stored(copy).observations, _described(errors)
    table = next((table for table in data.tables if table.kind is Vector), None)
    if not changes:
        return copy
    if table is None:
        copy.warnings.append("no weight was changed, as there are no vectors")
        return copy
    pairs = errors.factor, errors.setup, errors.constant, errors.ppm
    if any(level != upright for level, upright in pairs):
        up = verticals(model)
    else:  # the same in all directions, so any axis will do
        up = np.broadcast_to([0.0, 0.0, 1.0], (len(data.names), 3))
    if (unweighted := table.excluded == UNWEIGHTED).any():
        if errors.factor != (1, 1):
            copy.warnings.append(
                f"the factors do nothing to {counted(int(unweighted.sum()), 'vector')} without "
                "standard deviations. Give --constant and --ppm a horizontal and a vertical figure."
            )
        table = replace(table, covariance=np.where(unweighted[:, None, None], 0, table.covariance))
    covariance = np.empty(table.covariance.shape)
    for part in chunks(len(table), 1 << 15):
        covariance[part] = _own_covariances(table.take(part), up, errors)
    new = replace(table, covariance=covariance, growth=_growth(table, errors))
    if unweighted.any() and np.add(errors.constant, errors.ppm).all():
        weighted = unweighted & positive_definite(covariance)
        new = replace(new, excluded=np.where(weighted, np.array(None), new.excluded))
    _reweight_clusters(data, new, up, errors)
    data.parts = [new if each.kind is Vector else each for each in data.parts]
    copy.notes.append(f"weights of {counted(len(table), 'vector')}: {'; '.join(changes)}")
    return copy


def _checked(value: object, name: str, least: float = 0.0) -> float:
    if not isinstance(value, Real) or not least <= float(value) <= _LARGEST:
        wanted = "a factor above zero" if least else "zero or a positive number"
        raise InputError(f"{name} must be {wanted}, not {value!r}")
    return float(value)


def _pair(value: object, name: str) -> _Pair:
    pair = value if isinstance(value, tuple | list) and len(value) == 2 else (value, value)
    return _checked(pair[0], name), _checked(pair[1], name)


def _described(errors: _Errors) -> list[str]:
    changes = []
    if errors.factor != (1, 1):
        changes.append(
            "standard deviations times {:g} horizontally and {:g} vertically".format(*errors.factor)
        )
    for what, size in zip(("centring", "antenna height"), errors.setup, strict=True):
        if size:
            changes.append(f"{size * 1000:g} mm added for {what}")
    if any(errors.constant + errors.ppm):
        level, upright = (
            f"{constant * 1000:g} mm + {ppm:g} ppm"
            for constant, ppm in zip(errors.constant, errors.ppm, strict=True)
        )
        both = level if level == upright else f"{level} horizontally and {upright} vertically"
        changes.append(f"{both} added")
    return changes


def _about(up: Floats, level: Floats | float, upright: Floats | float) -> Floats:
    """Matrices with the eigenvalue ``upright`` along each ``up``, and ``level`` across it."""
    along = up[:, :, None] * up[:, None, :]
    across = np.reshape(level, (-1, 1, 1)) * (np.eye(3) - along)
    matrices: Floats = across + np.reshape(upright, (-1, 1, 1)) * along
    return matrices


def _middle(up: Floats, ends: Ints) -> Floats:
    """The vertical halfway along each vector, which does not depend on its direction."""
    both = up[ends[:, 0]] + up[ends[:, 1]]
    return both / np.maximum(norm(both), math.ulp(1))[:, None]


def _own_covariances(table: Table, up: Floats, errors: _Errors) -> Floats:
    middle = _middle(up, table.points)
    scale = _about(middle, *errors.factor)
    covariance: Floats = scale @ table.covariance @ scale
    if any(errors.setup):
        for end in table.points.T:
            covariance += _about(up[end], *np.square(errors.setup))
    if any(errors.constant + errors.ppm):
        sizes = errors.constant + np.outer(table.metres * 1e-6, errors.ppm)
        covariance += _about(middle, *np.square(sizes).T)
    return covariance


def _growth(table: Table, errors: _Errors) -> Floats:
    """``Table.growth`` of the reweighted vectors. If all rows are alike, it is stored once."""
    before = table.growth if table.growth.strides[0] else table.growth[:1]
    by_km, growth = np.multiply(errors.ppm, 1e-3), np.ones(before.shape)
    growth[..., :2] = before[..., :2] * np.square(errors.factor)[:, None]
    growth[..., :2] += np.column_stack([2 * by_km * errors.constant, by_km**2])
    return np.broadcast_to(growth, table.growth.shape)


def with_values(table: Table, value: Floats, up: Floats) -> Table:
    """The table with other values, and with the covariances that go with their lengths.

    ``up`` is the vertical at each point.
    """
    new = replace(table, value=value)
    if not table.growth[..., :2].any():
        return new
    linear, square, power = np.moveaxis(table.growth, 2, 0)
    with np.errstate(all="ignore"):  # an absurd power leaves a covariance that the checks refuse
        before, after = ((each.metres[:, None] / km) ** power for each in (table, new))
        level, upright = (linear * (after - before) + square * (after**2 - before**2)).T
    if table.kind is not Vector:
        return replace(new, covariance=table.covariance + level[:, None, None])
    more = _about(_middle(up, table.points), level, upright)
    return replace(new, covariance=table.covariance + more)


def _reweight_clusters(data: ObservationStore, new: Table, up: Floats, errors: _Errors) -> None:
    """Change the covariances between the vectors of each cluster. ``new`` has their own blocks."""
    starts, firsts, counts = np.unique(new.cluster, return_index=True, return_counts=True)
    touched = np.isin(starts, list(data.matrices))
    if not touched.any():
        return
    offsets = np.append(0, np.cumsum(data.sizes()))
    for start, first, count in np.column_stack([starts, firsts, counts])[touched].tolist():
        vectors = new.take(slice(first, first + count))
        matrix = data.matrices[start].copy()
        rows = (offsets[vectors.order] - offsets[start])[:, None] + np.arange(3)
        scale = _about(_middle(up, vectors.points), *errors.factor)
        for side in (matrix, matrix.T):
            side[rows] = scale @ side[rows]
        setups = _about(up[vectors.points.ravel()], *np.square(errors.setup)).reshape(-1, 2, 3, 3)
        ends = vectors.points
        for one, other in np.ndindex(2, 2) if any(errors.setup) else ():
            here, there = np.nonzero(ends[:, one, None] == ends[:, other])
            sign = 1 if one == other else -1
            matrix[rows[here][:, :, None], rows[there][:, None, :]] += sign * setups[here, one]
        matrix[rows[:, :, None], rows[:, None, :]] = vectors.covariance
        data.matrices[start] = matrix
