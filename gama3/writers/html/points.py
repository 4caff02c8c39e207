"""The report's tables of points."""

from typing import TYPE_CHECKING

import numpy as np

from gama3._arrays import Ints
from gama3.geodesy.frames import Local
from gama3.model.points import FIXED, STATUSES, UNUSED
from gama3.results.record import Record
from gama3.writers.html.table import Column, Style, Table, numbers, sexagesimal, words
from gama3.writers.map.scene import worst_points

if TYPE_CHECKING:
    from gama3.results.grid import Grid

_COMPASS = {"n": "north", "s": "south", "e": "east", "w": "west"}


def point_tables(result: Record, style: Style, grid: "Grid | None", most: int) -> list[Table]:
    """Coordinates, their precision, and what belongs with them."""
    points, rows = result.points, worst_points(result, most)
    status = words("Status", map(_status, points.codes[rows].tolist()))

    def table(
        key: str, title: str, about: str, columns: list[Column], own: Ints, total: int
    ) -> Table:
        name = style.names("Point", points.rows[own])
        return Table(
            key, title, about, [name, *columns], points.rows[own, None].tolist(),
            total=total, kept="control, the ends of failing observations and the least precise",
            describes="points",
        )  # fmt: skip

    about, columns = _coordinates(result, style, rows)
    tables = [table("coordinates", "Coordinates", about, [status, *columns], rows, len(points))]
    if grid:
        about = f"In {grid.name}. Transformation: {grid.transformation}."
        columns = _in_grid(grid, style, rows)
        tables.append(table("grid", "Grid coordinates", about, columns, rows, len(points)))
    about = (
        "Standard deviations in north, east and up, and the standard error ellipse with its "
        "azimuth from north. The 95% figures are the radius of the circle, and half the height "
        "interval, that hold the true point with that probability. The shift is adjusted minus "
        "start."
    )
    adjusted = np.asarray(points.adjusted.any(axis=1))
    rows = rows[adjusted[rows]]
    columns = _precision(result, style, rows)
    tables.append(table("precision", "Precision", about, columns, rows, int(adjusted.sum())))
    return [*tables, _relative(result, style, most), _orientations(result, style, most)]


def _status(codes: list[int]) -> str:
    north, east, up = codes
    if len(used := set(codes) - {UNUSED}) == 1:
        return STATUSES[used.pop()]
    parts = {"position": north} if north == east else {"north": north, "east": east}
    parts["height"] = up
    return ", ".join(f"{part} {STATUSES[code]}" for part, code in parts.items() if code != UNUSED)


def _coordinates(result: Record, style: Style, rows: Ints) -> tuple[str, list[Column]]:
    points, frame = result.points, result.frame
    if isinstance(frame, Local):
        titles = [f"{axis} ({_COMPASS[to]})" for axis, to in zip("xy", frame.axes, strict=True)]
        columns = map(style.metres, [*titles, "z (height)"], points.xyz[rows].T)
        return "Adjusted and fixed points, in the local frame.", list(columns)
    assert points.blh is not None
    latitude, longitude, height = points.blh[rows].T
    about = (
        "Adjusted and fixed points. h is the height above the ellipsoid, and H, where given, that "
        "above the geoid. X, Y and Z are geocentric."
    )
    return about, [
        sexagesimal("Latitude", latitude, style.decimals + 4, "NS"),
        sexagesimal("Longitude", longitude, style.decimals + 4, "EW"),
        style.metres("h", height),
        style.metres("H", points.height[rows]),
        *map(style.metres, "XYZ", points.xyz[rows].T),
    ]


def _in_grid(grid: "Grid", style: Style, rows: Ints) -> list[Column]:
    unit = "m" if grid.unit in ("metre", "degree") else grid.unit
    columns = [
        numbers(axis.capitalize(), "°", values, style.decimals + 8)
        if axis in ("lat", "lon")
        else numbers(axis if axis == "h" else axis.capitalize(), unit, values, style.decimals + 3)
        for axis, values in zip(grid.axes, grid.coordinates[rows].T, strict=True)
    ]
    if grid.stdev is not None and grid.ellipse is not None:
        a, b, bearing = grid.ellipse[rows].T
        titles = [*(f"σ {axis}" for axis in grid.axes), "Ellipse a", "Ellipse b"]
        for title, values in zip(titles, [*grid.stdev[rows].T, a, b], strict=True):
            columns.append(
                style.small(title, values)
                if unit == "m"
                else numbers(title, unit, values, style.decimals + 3)
            )
        columns.append(style.azimuth("Grid bearing", bearing, a))
    return columns


def _precision(result: Record, style: Style, rows: Ints) -> list[Column]:
    points = result.points
    held = np.isin(points.codes[rows], (FIXED, UNUSED))
    plan, height = (np.where(each, np.nan, 1) for each in (held[:, :2].all(axis=1), held[:, 2]))
    stdev, shift = (
        np.where(held, np.nan, each[rows]).T for each in (points.stdev_neu, points.correction_neu)
    )
    a, b, azimuth = points.ellipse[rows].T * plan
    return [
        *map(style.small, ("σ north", "σ east", "σ up"), stdev),
        style.small("Ellipse a", a),
        style.small("Ellipse b", b),
        style.azimuth("Azimuth", azimuth, a),
        style.small("Horizontal 95%", points.horizontal_95[rows] * plan),
        style.small("Vertical 95%", points.vertical_95[rows] * height),
        *map(style.small, ("Shift north", "Shift east", "Shift up"), shift),
    ]


def _relative(result: Record, style: Style, most: int) -> Table:
    relative = result.relative_ellipses()
    size = np.nan_to_num(np.fmax(relative.ellipse[:, 0], relative.stdev_up))
    rows = np.argsort(-size, kind="stable")[:most]
    pairs = [(relative.first[row], relative.second[row]) for row in rows.tolist()]
    (a, b, azimuth), distance = relative.ellipse[rows].T, relative.distance[rows]
    return Table(
        "relative",
        "Relative precision",
        "The standard ellipse, and the standard deviation in height, of the difference of each two "
        "points that an observation connects. The least precise come first.",
        [
            words("From", [pair[0] for pair in pairs]),
            words("To", [pair[1] for pair in pairs]),
            numbers("Distance", "m", distance, 1),
            style.small("Ellipse a", a),
            style.small("Ellipse b", b),
            style.azimuth("Azimuth", azimuth, a),
            numbers("a / distance", "ppm", 1e6 * a / np.where(distance > 0, distance, np.nan), 1),
            style.small("σ up", relative.stdev_up[rows]),
        ],
        style.places(pairs),
        total=len(relative),
        kept="least precise",
    )


def _orientations(result: Record, style: Style, most: int) -> Table:
    stdev = np.array([each.stdev for each in result.orientations()])
    rows = np.sort(np.argsort(-stdev, kind="stable")[:most])
    sets = [result.orientations()[row] for row in rows.tolist()]
    return Table(
        "orientations",
        "Orientations",
        "The azimuth of the circle's zero for each set of directions, in the sense of the angles.",
        [
            words("Station", [each.station for each in sets]),
            style.angle("Orientation", np.array([each.value for each in sets])),
            style.small_angle("σ", stdev[rows]),
        ],
        style.places([each.station] for each in sets),
        total=len(stdev),
        kept="least precise",
    )


def left_out_points(result: Record, style: Style, most: int) -> Table:
    """The points that were not determined, or only in part."""
    names = list(result.left_out)[:most]
    return Table(
        "points-left-out",
        "Points left out",
        "These points were not determined, or only in position or in height.",
        [words("Point", names), words("Reason", map(result.left_out.get, names), "wraps")],
        style.places([name] for name in names),
        total=len(result.left_out),
        kept="first",
        describes="points",
    )
