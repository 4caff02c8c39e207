"""The points and the orientations in the text report (manual, 3.5)."""

from collections.abc import Iterator
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from gama3._arrays import Bools, Floats, Ints
from gama3.geodesy.frames import angle_sense
from gama3.model.points import CONSTRAINED, FIXED, UNUSED
from gama3.writers.text.cells import Cells, Texts, dms, known_numbers, numbers
from gama3.writers.text.observations import about_deviations
from gama3.writers.text.page import METRES, Page

if TYPE_CHECKING:
    from gama3.results.grid import Grid

_SECONDS = 6  # of latitude and longitude: 0.03 mm
_AZIMUTHS = {"n": 0, "e": 90, "s": 180, "w": 270}


def sections(say: Page, grid: "Grid | None") -> Iterator[str]:
    """Fixed and adjusted coordinates, and their precision."""
    points = say.result.points
    adjusted = np.flatnonzero(points.adjusted.any(axis=1))
    yield from _fixed(say)
    if len(adjusted):
        yield from _cartesian(say, adjusted)
        yield from _geodetic(say, adjusted)
    if grid:
        yield from _in_grid(say, grid)
    if len(adjusted):
        yield from _corrections(say, adjusted)
        yield from _precision(say, adjusted)
    yield from _orientations(say)


def _by_axis(say: Page, neu: Bools) -> Bools:
    """What holds for north, east and up, in the order of a local frame's x, y and z."""
    return neu[:, [1, 0, 2]] if say.local and say.local.axes[0] in "ew" else neu


def _only(say: Page, xyz: Floats, chosen: Bools) -> Floats:
    """Of local coordinates, those along the chosen north, east and up."""
    return np.where(_by_axis(say, chosen), xyz, np.nan) if say.local else xyz


def _status(say: Page, title: str, rows: Ints, status: int) -> Cells | None:
    letters = "xyz" if say.local else "NEU"
    words = ["".join(chosen) for chosen in product(*(("", letter) for letter in letters))]
    return Texts(words).cells(
        title, _by_axis(say, say.result.points.codes[rows] == status) @ [4, 2, 1]
    )


def _metres(titles: str, values: Floats) -> list[Cells | None]:
    columns = zip(titles.split(), values.T, strict=True)
    return [known_numbers(title, "m", column, METRES) for title, column in columns]


def _beside(say: Page, titles: str, values: Floats, of: Floats) -> list[Cells | None]:
    """Columns of millimetres, for the axes that ``of`` has. Undefined ones show dashes."""
    columns = zip(titles.split(), values.T, np.isfinite(of).sum(axis=0), strict=True)
    return [say.small(title, column) for title, column, shown in columns if shown]


def _places(say: Page, rows: Ints) -> list[Cells | None]:
    """Latitude, longitude and both kinds of height."""
    points = say.result.points
    assert points.blh is not None
    blh = points.blh[rows]
    angles: list[Cells | None] = [
        dms(title, each, _SECONDS) for title, each in zip("BL", blh.T[:2], strict=True)
    ]
    heights = _metres("h H", np.column_stack([blh[:, 2], points.height[rows]]))
    return angles * bool(np.isfinite(blh[:, 0]).any()) + heights


def _about_places(say: Page) -> str:
    return say("B, L: latitude, longitude. h: above the ellipsoid. H: above the geoid.")


def _fixed(say: Page) -> Iterator[str]:
    points = say.result.points
    rows = np.flatnonzero((points.codes == FIXED).any(axis=1))
    if not len(rows):
        return
    columns = [say.points(rows)]
    if say.local:
        columns += _metres("x y z", _only(say, points.xyz[rows], points.codes[rows] == FIXED))
    else:
        columns += _metres("X Y Z", points.xyz[rows]) + _places(say, rows)
        if (points.codes[rows] != FIXED).any():
            columns.append(_status(say, say("fixed"), rows, FIXED))
    yield from say.section(say("Fixed points"), [] if say.local else [_about_places(say)], *columns)


def _statuses(say: Page, rows: Ints) -> list[Cells | None]:
    return [
        _status(say, say("fixed"), rows, FIXED),
        _status(say, say("constrained"), rows, CONSTRAINED),
    ]


def _cartesian(say: Page, rows: Ints) -> Iterator[str]:
    points = say.result.points
    rows = rows[np.isfinite(points.xyz[rows]).any(axis=1)]
    xyz = _only(say, points.xyz[rows], points.codes[rows] != UNUSED)
    if len(rows):
        yield from say.section(
            say("Adjusted coordinates"),
            [about_deviations(say)],
            say.points(rows),
            *_metres("x y z" if say.local else "X Y Z", xyz),
            *_beside(say, "sx sy sz" if say.local else "sX sY sZ", points.stdev_xyz[rows], xyz),
            *_statuses(say, rows),
        )


def _geodetic(say: Page, rows: Ints) -> Iterator[str]:
    points = say.result.points
    if points.blh is not None:
        yield from say.section(
            say("Geodetic coordinates"),
            [_about_places(say)],
            say.points(rows),
            *_places(say, rows),
            *_beside(say, "sN sE sU", points.stdev_neu[rows], points.correction_neu[rows]),
            *_statuses(say, rows),
        )


def _in_grid(say: Page, grid: "Grid") -> Iterator[str]:
    points = say.result.points
    rows = np.flatnonzero(np.isfinite(grid.coordinates).any(axis=1))
    if not len(rows):
        return
    unit = say.clean(grid.unit) if grid.stdev is not None and grid.unit != "metre" else "m"
    columns = [say.points(rows)]
    for axis, values in zip(grid.axes, grid.coordinates[rows].T, strict=True):
        if axis in ("lat", "lon"):
            columns.append(dms("B" if axis == "lat" else "L", values, _SECONDS))
        else:
            columns.append(numbers(axis, unit, values, METRES))
    columns += _metres("H", points.height[rows, None])
    notes = []
    if grid.stdev is not None and grid.ellipse is not None:
        titles = [*(f"s{axis[0].upper()}" for axis in grid.axes), "a", "b"]
        sizes = np.column_stack([grid.stdev, grid.ellipse[:, :2]])[rows].T
        columns += [
            say.small(title, each) if unit == "m" else numbers(title, unit, each, METRES)
            for title, each in zip(titles, sizes, strict=True)
        ]
        columns.append(say.bearings("az", grid.ellipse[rows, 2]))
        notes = [say("a, b: standard ellipse. az: direction of a, clockwise from grid north.")]
    yield from say.section(say.clean(grid.name), notes, *columns)


def _corrections(say: Page, rows: Ints) -> Iterator[str]:
    points = say.result.points
    start = _only(say, points.start[rows], points.adjusted[rows])
    corrections: Any
    if say.local:
        axes, corrections, stdev = "xyz", points.xyz[rows] - start, points.stdev_xyz[rows]
    else:
        axes, corrections, stdev = "NEU", points.correction_neu[rows], points.stdev_neu[rows]
    intervals = np.where(np.isnan(corrections), np.nan, stdev * say.result.summary.interval_factor)
    return say.section(
        say("Corrections and confidence intervals"),
        [say("0: start value. d: adjusted minus start value."), about_deviations(say)],
        say.points(rows),
        *_metres("x0 y0 z0" if say.local else "X0 Y0 Z0", start),
        *_beside(say, " ".join(f"d{axis}" for axis in axes), corrections, corrections),
        *_beside(say, " ".join(f"ci-{axis}" for axis in axes), intervals, corrections),
    )


def about_ellipses(say: Page) -> str:
    """What a, b and az stand for."""
    return say("a, b: standard ellipse. az: direction of a, clockwise from north.")


def _from_x(say: Page, azimuths: Floats, period: int) -> Floats | None:
    """Azimuths in the sense of the angles, counted from the x axis, unless that changes nothing."""
    if not say.local or not (
        turn := angle_sense(say.local) * _AZIMUTHS[say.local.axes[0]] % period
    ):
        return None
    turned: Floats = (azimuths - turn) % period
    return turned


def _about_alpha(say: Page) -> str:
    return say("alpha: the same from the x axis, in the sense of the angles.")


def _precision(say: Page, rows: Ints) -> Iterator[str]:
    points, summary = say.result.points, say.result.summary
    if np.isnan(summary.scale):
        return
    flat = np.where(points.adjusted[rows, :2].any(axis=1), 1.0, np.nan)
    upright = np.where(points.adjusted[rows, 2], 1.0, np.nan)
    a, b, azimuth = points.ellipse[rows].T * flat
    alpha: Any = None
    if say.local and angle_sense(say.local) < 0:
        alpha = _AZIMUTHS[say.local.axes[0]] - azimuth
    elif say.local:
        alpha = _from_x(say, azimuth, 180)
    notes = [
        say("mp, mxy: mean errors of position and of a coordinate."),
        about_ellipses(say),
        "" if alpha is None else _about_alpha(say),
        say("a', b': {p} confidence ellipse. g: the correction over that ellipse.", p=say.percent),
    ] * bool(np.isfinite(a).any())
    yield from say.section(
        say("Precision of points"),
        [*notes, say("H95, V95: horizontal and vertical uncertainty at 95%.")],
        say.points(rows),
        say.small_if_known("mp", points.mp[rows] * flat),
        say.small_if_known("mxy", points.mxy[rows] * flat),
        say.small_if_known("a", a),
        say.small_if_known("b", b),
        say.bearings("az", azimuth),
        None if alpha is None else say.bearings("alpha", alpha),
        say.small_if_known("a'", a * summary.ellipse_factor),
        say.small_if_known("b'", b * summary.ellipse_factor),
        known_numbers("g", "", points.g[rows], 1),
        say.small_if_known("H95", points.horizontal_95[rows] * flat),
        say.small_if_known("V95", points.vertical_95[rows] * upright),
    )


def _orientations(say: Page) -> Iterator[str]:
    if not (sets := say.result.orientations()):
        return
    start, value, stdev = np.array([(each.start, each.value, each.stdev) for each in sets]).T
    alpha = _from_x(say, value, 360)
    yield from say.section(
        say("Orientations"),
        [
            say("az: the zero of the set from north, in the sense of the angles."),
            "" if alpha is None else _about_alpha(say),
            say("0: start value. d: adjusted minus start value."),
        ],
        say.words(say("station"), (each.station for each in sets)),
        say.values("az0", start, angular=True),
        say.small("d", (value - start + 180) % 360 - 180, angular=True),
        say.values("az", value, angular=True),
        None if alpha is None else say.values("alpha", alpha, angular=True),
        say.small("s", stdev, angular=True),
        say.small("ci", stdev * say.result.summary.interval_factor, angular=True),
    )
