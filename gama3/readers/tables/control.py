"""Reads weighted control: coordinates with standard deviations, which count as observations."""

import numpy as np

from gama3._arrays import Bools, Floats, Ints, diagonals, numbered, transposed
from gama3.errors import counted
from gama3.geodesy.frames import Geocentric, Local
from gama3.geodesy.horizon import parallel_radius, rotated
from gama3.geodesy.places import cartesian, places
from gama3.model.columns import Codes
from gama3.model.kinds import Coordinates, Height, Latitude, Longitude, PlaneCoordinates
from gama3.model.model import Model, stored
from gama3.model.observation import Observation
from gama3.model.points import CONSTRAINED, FIXED, FREE, PointTable
from gama3.model.table import positive_definite
from gama3.readers.sheets.sheet import Sheet
from gama3.readers.tables.precision import covariances

_VARIANCES = {name for axis in "xyzneu" for name in (f"s{axis}", f"c{axis}{axis}")}

_Found = tuple[type[Observation], str | None, Bools, Floats, Floats]
"""A kind and its reference, the rows that have it, and values and covariances for all rows."""


def observed_again(sheet: Sheet, points: PointTable, source: Ints) -> Bools:
    """The rows that observe the coordinates of an earlier point at another epoch, or in a group."""
    if not source.size or (source == source[0]).all():
        return np.zeros(len(points), bool)
    codes = Codes().codes(points.id.tolist())
    first = np.unique(codes, return_index=True)[1][codes]
    observed = ~sheet.blank(*_VARIANCES) & (points.status == FREE).all(axis=1)
    again: Bools = observed & observed[first] & (source != source[first])
    return again


def add_weighted_control(
    sheet: Sheet, model: Model, points: PointTable, demanded: Bools, source: Ints
) -> None:
    """Observe each free component that has a standard deviation, as those ``demanded`` must."""
    frame = model.frame
    if not demanded.any() and _VARIANCES.isdisjoint(sheet.columns):
        return
    in_xyz, in_neu = covariances(sheet, "xyz"), covariances(sheet, "neu")
    sheet.next_stage()
    has_height = ~np.isnan(points.xyz[:, 2]) | ~np.isnan(points.blh[:, 2])
    has_position = ~np.isnan(points.xyz[:, 0]) | ~np.isnan(points.blh[:, 0])
    xyz = np.nan_to_num(points.xyz)
    if isinstance(frame, Geocentric):
        xyz = np.where(np.isnan(points.xyz), cartesian(frame, np.nan_to_num(points.blh)), xyz)
    place = places(frame, xyz)
    free, axes = points.status == FREE, place.normal.axes
    covariance = _in_horizon(sheet, in_xyz, in_neu, axes, isinstance(frame, Local))
    variance = diagonals(covariance)
    held = (points.status == FIXED) | (points.status == CONSTRAINED)
    sheet.warn(
        "standard deviations are not used where a point is fixed or constrained. To weight it, "
        "make its status weighted.",
        (held & (variance > 1e-12)).any(axis=1),  # above a micrometre
    )
    weighted = free & ~np.isnan(variance)
    zero = np.where(np.isnan(diagonals(in_xyz)), diagonals(in_neu), diagonals(in_xyz)) == 0
    by_xyz = ~np.isnan(diagonals(in_xyz)).all(axis=1, keepdims=True)
    sheet.refuse(
        (zero & np.where(by_xyz, weighted.all(axis=1, keepdims=True), weighted)).any(axis=1),
        "a standard deviation is zero",
        "To hold a coordinate, make its status fixed, as in fixed/fixed/weighted. To adjust it "
        "freely, leave the cell empty.",
    )
    given = np.column_stack([has_position, has_position, has_height | ~np.isnan(points.height)])
    lacking = demanded & ~weighted & (given | ~given.any(axis=1, keepdims=True))
    sheet.refuse(lacking.any(axis=1), "a weighted point needs standard deviations")
    sheet.refuse((weighted & ~given).any(axis=1), "a standard deviation has no coordinate")
    whole = weighted[:, 0] & weighted[:, 1] & weighted[:, 2] & has_height
    rest = weighted & ~np.c_[whole]
    matrices = np.nan_to_num(covariance)
    turned = rotated(transposed(axes), matrices)
    found: list[_Found] = [(Coordinates, None, whole, xyz, turned)]
    correlated = {}
    if isinstance(frame, Geocentric):
        scale = _degrees_a_metre(frame, place.geodetic)
        matrices = matrices * scale[:, :, None] * scale[:, None, :]
        correlated = _correlated(sheet, matrices, rest)
        for axis, kind in enumerate((Latitude, Longitude)):
            angle = place.geodetic[:, axis]
            found.append((kind, None, rest[:, axis], angle, matrices[:, axis, axis]))
        ellipsoidal = np.where(np.isnan(points.blh[:, 2]), place.height, points.blh[:, 2])
        found.append((Height, "ellipsoid", rest[:, 2] & has_height, ellipsoidal, variance[:, 2]))
        found.append((Height, None, rest[:, 2] & ~has_height, points.height, variance[:, 2]))
    else:
        sheet.refuse(rest[:, 0] != rest[:, 1], "only one of x and y is weighted")
        found.append((PlaneCoordinates, None, rest[:, 0], xyz[:, :2], turned[:, :2, :2]))
        found.append((Height, None, rest[:, 2], xyz[:, 2], variance[:, 2]))
    sheet.next_stage()
    _add(sheet, model, points, found, source, correlated)


def _in_horizon(sheet: Sheet, in_xyz: Floats, in_neu: Floats, axes: Floats, local: bool) -> Floats:
    """Covariances in north, east and up, with a NaN variance for each that is not given."""
    given = ~np.isnan(diagonals(in_xyz))
    if local:
        lacking = np.einsum("nij,nj->ni", np.abs(axes), ~given) > 0
    else:
        sheet.require("sx", "sy", "sz", rows=given.any(axis=1) & ~given.all(axis=1))
        lacking = ~given
    turned = rotated(axes, np.nan_to_num(in_xyz))
    turned[:, range(3), range(3)] = np.where(lacking, np.nan, diagonals(turned))
    return np.where(np.reshape(given.any(axis=1), (-1, 1, 1)), turned, in_neu)


def _degrees_a_metre(frame: Geocentric, blh: Floats) -> Floats:
    """The factors from north, east and up to latitude, longitude and height."""
    latitude, _, height = blh.T
    north = frame.ellipsoid.meridian_radius(latitude) + height
    east = parallel_radius(frame.ellipsoid.prime_vertical_radius(latitude) + height, latitude)
    angles = np.degrees(1 / np.maximum(np.column_stack([north, east]), 1e-3))
    return np.column_stack([angles, np.ones(len(blh))])


def _correlated(sheet: Sheet, matrices: Floats, observed: Bools) -> dict[int, Floats]:
    """By row, the covariance of components that are observed one by one, but correlated."""
    mixed = observed[:, :, None] & observed[:, None, :] & (matrices != 0) & ~np.eye(3, dtype=bool)
    found = {}
    for row in np.flatnonzero(mixed.any(axis=(1, 2))).tolist():
        matrix = found[row] = matrices[row][np.ix_(observed[row], observed[row])]
        if not positive_definite(matrix[None])[0]:
            sheet.problems.add(sheet.lines[row], "the covariance is not positive definite")
    return found


def _add(
    sheet: Sheet,
    model: Model,
    points: PointTable,
    found: list[_Found],
    source: Ints,
    correlated: dict[int, Floats],
) -> None:
    # A row that only repeats another must not double its weight.
    first, names = np.zeros(len(sheet), bool), sheet.text("id").array
    codes = stored(model).points.names.codes(names.tolist())
    again = np.where(observed_again(sheet, points, source), source, -1)
    first[np.unique(numbered(codes, again), return_index=True)[1]] = True
    held = np.column_stack([rows & first for _, _, rows, _, _ in found])
    orders = np.cumsum(held).reshape(held.shape) - 1
    starts = orders[:, 0] + ~held[:, 0]
    joined = {row: matrix for row, matrix in correlated.items() if first[row]}
    together = np.isin(np.arange(len(sheet)), list(joined))
    tables = [
        stored(model).observations.new_table(
            kind, [names[rows].tolist()], values[rows], covariance[rows], order=order[rows],
            cluster=np.where(together, starts, order)[rows],
            reference=reference, source=source[rows], line=sheet.lines[rows],
        )
        for (kind, reference, _, values, covariance), rows, order
        in zip(found, held.T, orders.T, strict=True)
        if rows.any()
    ]  # fmt: skip
    stored(model).observations.append(tables, {int(starts[row]): joined[row] for row in joined})
    if tables:
        count = int(held.any(axis=1).sum())
        model.notes.append(f"{sheet.file}: weighted control at {counted(count, 'point')}.")
