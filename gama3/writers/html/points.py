"""The HTML report's tables of points."""

from collections.abc import Iterator

import numpy as np

from gama3._arrays import Ints
from gama3.geodesy.frames import Local
from gama3.model.points import FIXED, STATUSES, UNUSED
from gama3.writers.common.descriptions import abridged
from gama3.writers.common.figures import ppm
from gama3.writers.common.trust import DOUBTS
from gama3.writers.html.summary import COMPASS
from gama3.writers.html.table import Column, Page, Table, numbers, sexagesimal, words
from gama3.writers.map.scene import worst_points

_DESCRIPTION = 200  # characters; a longer description is cut short


def point_tables(page: Page) -> Iterator[Table]:
    """Coordinates, their precision, the relative precision, and the orientations."""
    rows = worst_points(page.result, page.most)
    yield _coordinates(page, rows)
    yield from _in_grid(page, rows)
    yield from (_precision(page, rows), _relative(page), _orientations(page))


def table_of_points(
    page: Page, key: str, title: str, about: str, rows: Ints, own: list[Column]
) -> Table:
    """A table of some rows of ``result.points``, with its own columns between name and trust."""
    nodes = page.result.points.rows[rows]
    trust = words("Trust", page.trust[rows].tolist(), "trust")
    columns = [page.names("Point", nodes), *own, trust]
    table = Table(key, title, about, columns, nodes[:, None].tolist())
    table.marks = np.array(DOUBTS)[page.doubts[rows]].tolist()
    table.kept = "control, suspect points, the ends of failing observations and the least precise"
    table.total, table.describes = len(page.result.points), "points"
    return table


def trust_of_points(page: Page) -> Table:
    """Whether each point can be relied on, and why. Those in doubt come first."""
    rows = np.argsort(-page.doubts, kind="stable")[: page.most]
    about = (
        "A checked point is confirmed by an independent route. In an unchecked one, nothing would "
        "show a mistake. A suspect one could be wrong by much more than its stated uncertainty."
    )
    reasons = page.result.points.trust_reason[rows].tolist()
    short = {reason: page.without_folder(reason) for reason in set(reasons)}
    table = table_of_points(page, "trust", "Trust of points", about, rows, [])
    table.columns.append(words("Reason", map(short.get, reasons), "wraps"))
    table.kept = "worst"
    return table


def _status(codes: list[int]) -> str:
    north, east, up = codes
    if len(used := set(codes) - {UNUSED}) == 1:
        return STATUSES[used.pop()]
    parts = {"position": north} if north == east else {"north": north, "east": east}
    parts["height"] = up
    return ", ".join(f"{part} {STATUSES[code]}" for part, code in parts.items() if code != UNUSED)


def _coordinates(page: Page, rows: Ints) -> Table:
    points, frame = page.result.points, page.result.frame
    columns = [words("Status", map(_status, points.codes[rows].tolist()))]
    which = "Planned" if page.result.summary.planned else "Adjusted"
    if isinstance(frame, Local):
        about = f"{which} and fixed points, in the local frame."
        titles = [f"{axis} ({COMPASS[to]})" for axis, to in zip("xy", frame.axes, strict=True)]
        columns += map(page.values, [*titles, "z (height)"], points.xyz[rows].T)
    else:
        about = (
            f"{which} and fixed points. h is the height above the ellipsoid, and H, where given, "
            "that above the geoid. X, Y and Z are geocentric."
        )
        assert points.blh is not None
        latitude, longitude, height = points.blh[rows].T
        columns.append(sexagesimal("Latitude", latitude, page.decimals + 4, "NS"))
        columns.append(sexagesimal("Longitude", longitude, page.decimals + 4, "EW"))
        columns += map(page.values, "hHXYZ", [height, points.height[rows], *points.xyz[rows].T])
    return _described(
        page, table_of_points(page, "coordinates", "Coordinates", about, rows, columns), rows
    )


def _described(page: Page, table: Table, rows: Ints) -> Table:
    """The table, with the descriptions of its points after their names if they have any."""
    texts = [abridged(text, _DESCRIPTION) for text in page.result.points.description[rows]]
    if any(texts):
        table.columns.insert(1, words("Description", texts, "wraps"))
    return table


def _in_grid(page: Page, rows: Ints) -> Iterator[Table]:
    if not (grid := page.result.grid):
        return
    unit = "m" if grid.unit in ("metre", "degree") else page.lengths.of_grid(grid.unit)
    columns = []
    for axis, values in zip(grid.axes, grid.coordinates[rows].T, strict=True):
        if axis in ("lat", "lon"):
            columns.append(numbers(axis.capitalize(), "°", values, page.decimals + 8))
        elif axis == "h":
            columns.append(page.values(axis, values))
        else:
            columns.append(numbers(axis.capitalize(), unit, values, page.decimals + 3))
    if grid.stdev is not None and grid.ellipse is not None:
        for axis, values in zip(grid.axes, grid.stdev[rows].T, strict=True):
            columns.append(page.deviations(f"σ {axis}", values, unit))
        columns += page.ellipses(grid.ellipse[rows], "Grid bearing", unit)
    about = f"In {grid.name}. Transformation: {grid.transformation}."
    if factors := grid.factors:
        columns.append(numbers("Scale factor", "", factors.scale[rows], 8))
        columns.append(numbers("Combined factor", "", factors.combined[rows], 8))
        columns.append(page.values("Convergence", factors.convergence[rows], angular=True))
        about += (
            " The scale factor is grid over ellipsoid distance, and the combined factor grid over "
            "ground distance. Grid bearing = azimuth − convergence."
        )
    table = table_of_points(page, "grid", "Grid coordinates", about, rows, columns)
    yield _described(page, table, rows)


def _precision(page: Page, rows: Ints) -> Table:
    points = page.result.points
    adjusted = np.asarray(points.adjusted.any(axis=1))
    rows = rows[adjusted[rows]]
    held = np.isin(points.codes[rows], (FIXED, UNUSED))
    plan, height = (np.where(each, np.nan, 1) for each in (held[:, :2].all(axis=1), held[:, 2]))
    about = (
        "Standard deviations in north, east and up, and the standard error ellipse with its "
        "azimuth from north. The 95% figures are the radius of the circle, and half the height "
        "interval, that hold the true point with that probability."
    )
    about += " The shift is adjusted minus start." * (not page.result.summary.planned)
    columns = [
        *page.neu("σ", np.where(held, np.nan, points.stdev_neu[rows])),
        *page.ellipses(points.ellipse[rows] * plan[:, None]),
        page.small("Horizontal 95%", points.horizontal_95[rows] * plan),
        page.small("Vertical 95%", points.vertical_95[rows] * height),
        *page.neu("Shift", np.where(held, np.nan, points.correction_neu[rows])),
    ]
    table = table_of_points(page, "precision", "Precision", about, rows, columns)
    table.total = int(adjusted.sum())
    return table


def _relative(page: Page) -> Table:
    relative = page.result.checks.relative_ellipses
    size = np.nan_to_num(np.fmax(relative.ellipse[:, 0], relative.stdev_up))
    rows = np.argsort(-size, kind="stable")[: page.most]
    pairs = [(relative.first[row], relative.second[row]) for row in rows.tolist()]
    about = (
        "The standard ellipse, and the standard deviation in height, of the difference of each two "
        "points that an observation connects. The least precise come first."
    )
    columns = [
        words("From", [pair[0] for pair in pairs]),
        words("To", [pair[1] for pair in pairs]),
        page.distances("Distance", relative.distance[rows], 1),
        *page.ellipses(relative.ellipse[rows]),
        numbers("a / distance", "ppm", ppm(relative.ellipse[rows, 0], relative.distance[rows]), 1),
        page.small("σ up", relative.stdev_up[rows]),
    ]
    table = Table("relative", "Relative precision", about, columns, page.places(pairs))
    table.total, table.kept = len(relative), "least precise"
    return table


def _orientations(page: Page) -> Table:
    sets = page.result.orientations()
    value, stdev = np.array([(each.value, each.stdev) for each in sets]).reshape(-1, 2).T
    rows = np.sort(np.argsort(-stdev, kind="stable")[: page.most])
    names = [sets[row].station for row in rows.tolist()]
    about = (
        "The azimuth of the circle's zero for each set of directions, in the sense of the angles."
    )
    columns = [
        words("Station", names),
        page.values("Orientation", value[rows], angular=True),
        page.small("σ", stdev[rows], angular=True),
    ]
    table = Table("orientations", "Orientations", about, columns, page.places([n] for n in names))
    table.total, table.kept = len(sets), "least precise"
    return table


def left_out_points(page: Page) -> Table:
    """The points that were not determined, or only in part."""
    left_out = page.result.left_out
    names = list(left_out)[: page.most]
    about = "These points were not determined, or only in position or in height."
    columns = [words("Point", names), words("Reason", map(left_out.get, names), "wraps")]
    places = page.places([name] for name in names)
    table = Table("points-left-out", "Points left out", about, columns, places, describes="points")
    table.total, table.kept = len(left_out), "first"
    return table
