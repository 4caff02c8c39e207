"""The common points of two sets, lined up for the fit of one mapping."""

import math
from dataclasses import dataclass

import numpy as np

from gama3._arrays import Bools, Floats, Ints, diagonals, transposed
from gama3.analysis.point_set import PointSet, spread
from gama3.analysis.transformation.charts import Chart
from gama3.analysis.transformation.mappings import Family
from gama3.errors import listed
from gama3.geodesy.horizon import rotated

MOST_CORRELATED = 1000  # common points: their covariance is dense, and a fit takes seconds
_EXACT = 1e-14  # m²: a smaller variance is what rounding leaves of a fixed point's
_FINEST = 1e-6  # metres: no coordinate is taken to be written more finely


@dataclass(frozen=True, eq=False)
class Pairs:
    """One row for each common point that says something about the mapping."""

    family: Family
    id: list[str]
    rows: Ints
    """Their rows in the source."""
    source: Floats
    target: Floats
    """Both are in the axes of the fit, with stand-ins for what a point lacks."""
    axes: Floats
    """The directions of the residuals: north, east and up for a fit in space on the Earth."""
    observed: Bools
    """Along which of the ``axes`` the target is known."""
    covariances: tuple[Floats, Floats] | None
    """Those of source and target, shaped as for ``spread``. None means equal weights."""
    rounding: float
    """The standard deviation that the last written digit of the coordinates causes."""
    warnings: tuple[str, ...]

    def names(self, chosen: Bools) -> list[str]:
        """The names of some of the points."""
        return [self.id[row] for row in np.flatnonzero(chosen)]


def pairs_of(
    family: Family, source: Chart, target: Chart, common: Ints, excluded: set[str]
) -> Pairs:
    """The pairs among ``common``, which has a row of the source and one of the target for each."""
    size, points = len(range(3)[family.columns]), target.points
    values, observed = target.values, ~np.isnan(target.values[:, family.columns])
    axes: Floats = np.broadcast_to(np.eye(size), (len(values), size, size))
    if size == 3 and points.ellipsoid:  # without a height, a point is somewhere on its normal
        values = target.forward(np.where(points.known | [1, 1, 0], points.coordinates, 0.0))
        axes, observed = points.horizon, points.known & points.known[:, :1]
    usable = ~np.isnan(source.values[common[:, 0], family.needs]).any(axis=1)
    ours, theirs = common[usable & observed[common[:, 1]].any(axis=1)].T
    ids = [source.points.id[row] for row in ours]
    counted = observed[theirs] & np.array([name not in excluded for name in ids], bool)[:, None]
    weighted, warnings = _can_be_weighted(family, source, target, ours, theirs, counted)
    covariances = None
    if weighted:
        joint = bool(source.points.joint or points.joint)
        if joint and len(ids) > MOST_CORRELATED:
            joint = False
            warnings.append(
                f"with more than {MOST_CORRELATED} common points, the covariances between points "
                "are not used, but only those of each"
            )
        own = family.columns
        covariances = (
            _covariance(source, ours, joint),
            _covariance(target, theirs, joint)[:, :, own, :, own],
        )
    return Pairs(
        family, ids, ours, np.nan_to_num(source.values[ours]),
        np.nan_to_num(values[theirs, family.columns]), axes[theirs], observed[theirs],
        covariances, rounding_of(source, target, family.columns), tuple(warnings),
    )  # fmt: skip


def _can_be_weighted(
    family: Family, source: Chart, target: Chart, ours: Ints, theirs: Ints, counted: Bools
) -> tuple[bool, list[str]]:
    """Whether the standard deviations give each coordinate a weight, and what the user must know.

    One point may be exact in both sets, as the fixed point of two adjustments is. More than one
    would bind the mapping, whatever the other points say.
    """
    ids, own = np.array(source.points.id, object)[ours], family.columns
    variance, stated, warnings = np.zeros(counted.shape), np.zeros(counted.shape, bool), []
    for chart, rows in ((source, ours), (target, theirs)):
        points = chart.points
        axes = points.horizon if counted.shape[1] == 3 and points.ellipsoid else chart.axes
        part = diagonals(rotated(axes[rows], points.covariance[rows]))[:, own] * counted
        variance, stated = variance + part, stated | points.stated[rows, own]
        lacking = (counted & ~points.stated[rows, own]).any(axis=1)
        if lacking.any() and (part > _EXACT).any():
            warnings.append(
                f"{points.name}: these have no standard deviation, and count as exact: "
                f"{listed(ids[lacking].tolist())}"
            )
    if not (variance > _EXACT).any():
        return False, []
    exact = (counted & (variance <= _EXACT)).any(axis=1)
    if exact.sum() <= 1 and stated[counted].all():
        return True, warnings
    return False, [
        "the standard deviations are not used as weights, since these have none above zero in "
        f"either set: {listed(ids[exact].tolist())}. To weight the points, give --target-stdev."
    ]


def _covariance(chart: Chart, rows: Ints, joint: bool) -> Floats:
    """The covariance of some points in the axes of the fit: as one group, or one for each."""
    points, axes, count = chart.points, chart.axes[rows], len(rows)
    if joint and points.joint:
        whole = points.joint(rows).reshape(1, count, 3, count, 3)
        return spread(axes, whole).reshape(whole.shape)
    # The rounded correlations of a singular matrix may leave a variance just below zero.
    variances, vectors = np.linalg.eigh(points.covariance[rows])
    roots = axes @ vectors * np.sqrt(np.maximum(variances, 0))[:, None]
    blocks: Floats = roots @ transposed(roots)
    if not joint:
        return blocks.reshape(count, 1, 3, 1, 3)
    whole = np.zeros((1, count, 3, count, 3))
    whole[0, range(count), :, range(count)] = blocks
    return whole


def rounding_of(source: Chart, target: Chart, columns: slice) -> float:
    """The standard deviation of a difference of two coordinates, by their last digits alone."""
    return max(_last_digit(each.points, columns) for each in (source, target)) / math.sqrt(6)


def _last_digit(points: PointSet, columns: slice) -> float:
    """The metres in the last decimal place that the coordinates have.

    Numbers with fewer than two decimals are round by design, and count as having three.
    """
    metres = points.units[columns.start == 2].metres
    values = np.nan_to_num(points.coordinates[:, columns]) / metres
    for decimals in range(1, 6):
        if (np.abs(values - values.round(decimals)) < 1e-8).all():
            return metres * 10.0 ** -(3 if decimals == 1 else decimals)
    return _FINEST
