"""Takes a ``PointSet`` from a model, a result, a mapping or an array."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from gama3._arrays import Floats, Ints, floats, transposed
from gama3._quantities import METRE, length_unit
from gama3.analysis.point_set import BLH, XYZ, PointSet, looks_geocentric, spread, unweighted
from gama3.errors import InputError, listed
from gama3.geodesy.catalogue import ellipsoid
from gama3.geodesy.frames import Frame, Geocentric, Local
from gama3.model.columns import texts
from gama3.model.kinds import Coordinates, Height, Latitude, Longitude, PlaneCoordinates
from gama3.model.model import Model, all_points, stored
from gama3.model.points import FIXED, point_table

if TYPE_CHECKING:
    from gama3.results.result import Result

_FIRST_AXIS: dict[type, int] = {
    Coordinates: 0,
    PlaneCoordinates: 0,
    Latitude: 0,
    Longitude: 1,
    Height: 2,
}
"""The kinds that observe coordinates, and the first of the three that each gives."""


def of_numbers(given: Any, name: str) -> tuple[PointSet, int]:
    """The set of a mapping or an array, and how many coordinates its points have."""
    rows = list(given.values()) if isinstance(given, Mapping) else given
    try:
        if isinstance(given, Mapping) and {len(row) for row in rows} == {2, 3}:
            rows = [[*row, None][:3] for row in rows]
        values = floats(rows)
    except (TypeError, ValueError):
        values = np.empty(0)
    if values.ndim != 2 or values.shape[1] not in (2, 3) or not len(values):
        raise InputError(
            f"{name} is no set of points",
            hint="Give a path, a Model, a Result, a mapping of names to two or three coordinates, "
            "or an array of the shape (n, 2) or (n, 3).",
        )
    ids = texts(list(given) if isinstance(given, Mapping) else range(len(values)))
    if len(set(ids)) < len(ids):
        raise InputError(f"two points of {name} have the same name")
    points = unweighted(name, ids, np.array(point_table(ids, xyz=values).xyz))
    if looks_geocentric(points.coordinates):
        points = replace(points, ellipsoid=ellipsoid("wgs84"))
        if len(partial := np.flatnonzero(points.known[:, 0] != points.known[:, 2])):
            names = listed([ids[row] for row in partial])
            raise InputError(f"geocentric points need all of X, Y and Z: {names}", name)
    return points, values.shape[1]


def in_frame(
    name: str, ids: list[str], frame: Frame, xyz: Floats, blh: Floats, height: Floats
) -> PointSet:
    """The set of points that have ``xyz``, or else ``blh``, or a ``height`` above the geoid."""
    if isinstance(frame, Local):
        coordinates = np.column_stack(
            [xyz[:, :2], np.where(np.isnan(xyz[:, 2]), height, xyz[:, 2])]
        )
        return replace(unweighted(name, ids, coordinates), axes=frame.axes)
    assert isinstance(frame, Geocentric)
    cartesian = ~np.isnan(xyz.sum(axis=1))
    coordinates, titles = np.where(cartesian[:, None], xyz, np.nan), XYZ
    if not cartesian.any() or not np.isnan(blh[~cartesian]).all():
        coordinates, titles = blh.copy(), BLH
        coordinates[cartesian] = np.column_stack(frame.ellipsoid.xyz_to_blh(*xyz[cartesian].T))
    warnings = []
    lost = np.isnan(coordinates[:, 2]) & ~np.isnan(height)
    if lost.any() and np.isnan(coordinates[:, 2]).all():
        coordinates[:, 2], titles = height, ("lat", "lon", "orthometric_height")
    elif lost.any():
        warnings.append(
            f"{name}: heights are above the ellipsoid, so those above the geoid are not used: "
            f"{listed([ids[row] for row in np.flatnonzero(lost)])}"
        )
    epoch = frame.epoch and round(frame.epoch, 4)
    said = {"datum": frame.datum, "epoch": epoch, "ellipsoid": frame.ellipsoid.id}
    return replace(
        unweighted(name, ids, coordinates, titles),
        ellipsoid=frame.ellipsoid,
        system={key: str(value) for key, value in said.items() if value},
        warnings=tuple(warnings),
    )


def refuse_plan(result: "Result", name: str) -> None:
    """The coordinates of a plan are rough ones, whatever their standard deviations say."""
    if result.summary.planned:
        raise InputError(f"{name} is a plan, whose coordinates were not measured")


def of_result(result: "Result", name: str) -> PointSet:
    """The adjusted coordinates, with the covariances between all of them."""
    refuse_plan(result, name)
    own, ids = result.points, list(result.points.id)
    blh = np.full_like(own.xyz, np.nan) if own.blh is None else own.blh
    points = in_frame(name, ids, result.frame, own.xyz, blh, own.height)
    points = points.with_blocks(own.covariance_neu, points.horizon)
    warnings = []
    if result.summary.verdict == "unsound":
        warnings.append(f"{name}: its adjustment is unsound, so no point can be relied on")
    elif suspect := [ids[row] for row in np.flatnonzero(own.trust == "suspect")]:
        warnings.append(f"{name}: its adjustment has suspect points: {listed(suspect)}")

    def joint(rows: Ints) -> Floats:
        count = len(rows)
        whole = np.nan_to_num(result.covariance(*(ids[row] for row in rows)))
        whole = whole.reshape(count, 3, count, 3)
        whole[range(count), :, range(count)] = points.covariance[rows]
        return whole.reshape(3 * count, 3 * count)

    return replace(_like(points, result.model, own.description, warnings), joint=joint)


def is_list_of_coordinates(model: Model) -> bool:
    """Whether a model observes nothing but coordinates, and none of them twice."""
    tables = stored(model).observations.tables
    if any(each.kind not in _FIRST_AXIS for each in tables):
        return False
    axes = (_FIRST_AXIS[each.kind] + np.arange(each.traits.size) for each in tables)
    keys = [(3 * t.points[t.used] + own).ravel() for t, own in zip(tables, axes, strict=True)]
    return not keys or np.bincount(np.concatenate(keys)).max(initial=0) < 2


def of_model(model: Model, name: str) -> PointSet:
    """The coordinates that a model was given. Observed ones come first, with their covariance."""
    (table, rows), data = all_points(model), stored(model).observations
    ids, on_earth = table.id.tolist(), isinstance(model.frame, Geocentric)
    xyz, blh, height = np.array(table.xyz), np.array(table.blh), np.array(table.height)
    taken, warnings = np.zeros((len(ids), 3), bool), list(model.warnings)
    found = []  # for each table: its rows, their points and their axes
    for each in (each for each in data.tables if each.kind in _FIRST_AXIS):
        axes = _FIRST_AXIS[each.kind] + np.arange(each.traits.size)
        at = rows[each.points[:, 0]]
        usable = each.used & ~taken[at][:, axes].any(axis=1) & (each.reference != "plumb")
        if on_earth and each.kind is Height and each.reference == "geoid":
            usable &= np.isnan(xyz[at, 2]) & np.isnan(blh[at, 2])
        own = np.flatnonzero(usable)[np.unique(at[usable], return_index=True)[1]]
        cells = np.ix_(at[own], axes)
        taken[cells] = True
        if not on_earth or each.kind is Coordinates:
            xyz[cells] = each.value[own]
        elif each.reference == "geoid":
            height[at[own]] = each.value[own, 0]
        else:
            assert isinstance(model.frame, Geocentric)
            moved = at[own][~np.isnan(xyz[at[own], 0])]
            blh[moved] = np.column_stack(model.frame.ellipsoid.xyz_to_blh(*xyz[moved].T))
            xyz[moved], blh[cells] = np.nan, each.value[own]
        found.append((each, own, at[own], axes))
    if sum(len(own) for _, own, _, _ in found) < data.count:
        warnings.append(
            f"{name}: its coordinates are taken as they are given, though they may be approximate. "
            "To use its other observations, adjust it first."
        )
    points = in_frame(name, ids, model.frame, xyz, blh, height)
    points = replace(points, stated=taken | (table.status == FIXED))
    return _like(_with_observed(points, model, found), model, table.description, warnings)


def _with_observed(points: PointSet, model: Model, found: list[Any]) -> PointSet:
    """The set with the covariances of the observed coordinates, and those within clusters."""
    data, count = stored(model).observations, len(points.id)
    first = np.cumsum(data.sizes()) - data.sizes()
    # For each coordinate: its cluster, its row in that, and its direction in metres a unit.
    cluster, place = np.full((2, count, 3), -1)
    direction, blocks = np.zeros((count, 3, 3)), np.zeros((count, 3, 3))
    for each, own, at, axes in found:
        cells = np.ix_(at, axes)
        cluster[cells] = each.cluster[own, None]
        place[cells] = (first[each.order] - first[each.cluster])[own, None] + axes - axes[0]
        blocks[np.ix_(at, axes, axes)] = each.covariance[own]
        direction[cells] = np.eye(3)[axes]
        if points.ellipsoid and each.kind is not Coordinates:
            latitude, _, height = np.nan_to_num(points.geodetic(points.coordinates[at])).T
            north = points.ellipsoid.meridian_radius(latitude) + height
            east = points.ellipsoid.prime_vertical_radius(latitude) + height
            arcs = np.radians([north, east * np.cos(np.radians(latitude))])
            metres = np.column_stack([*arcs, np.ones(len(at))])
            direction[cells] = (points.horizon[at] * metres[:, :, None])[:, axes]
    linked = False
    for start in set(np.unique(cluster).tolist()) & data.matrices.keys():
        inside = cluster == start
        at, one, other = np.nonzero(inside[:, :, None] & inside[:, None, :])
        blocks[at, one, other] = data.matrices[start][place[at, one], place[at, other]]
        linked |= bool((at != at[0]).any())
    covariance = np.einsum("nai,nab,nbj->nij", direction, blocks, direction)

    def joint(rows: Ints) -> Floats:
        size, starts, places = len(rows), cluster[rows].ravel(), place[rows].ravel()
        whole = np.zeros((3 * size, 3 * size))
        for start in set(starts.tolist()) & data.matrices.keys():
            at = np.flatnonzero(starts == start)
            whole[np.ix_(at, at)] = data.matrices[start][np.ix_(places[at], places[at])]
        split = whole.reshape(1, size, 3, size, 3)
        split[0, range(size), :, range(size)] = blocks[rows]
        return np.asarray(spread(transposed(direction[rows]), split)[0])

    return replace(points, covariance=covariance, joint=joint if linked else None)


def _like(points: PointSet, model: Model, description: Any, warnings: list[str]) -> PointSet:
    """The set with the unit and the files of its model."""
    unit = METRE if points.ellipsoid else length_unit(model.settings.units)
    return replace(
        points,
        units=(unit, unit),
        description=list(description),
        warnings=(*points.warnings, *warnings),
        files=tuple(stored(model).files),
    )
