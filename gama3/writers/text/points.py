"""The points and the orientations in the text report (GNU Gama manual, 3.5)."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from gama3._arrays import Bools, Floats, Ints
from gama3.geodesy.frames import angle_sense
from gama3.model.points import CONSTRAINED, FIXED, UNUSED
from gama3.writers.common.figures import x_azimuth
from gama3.writers.text.cells import Cells, Texts, dms, known_numbers, numbers
from gama3.writers.text.page import METRES, Page

_SECONDS = 6  # decimals of a second of latitude and longitude: 0.03 mm
_FACTORS = 8  # decimals of a scale factor: 0.01 mm in a kilometre


def sections(say: Page) -> Iterator[str]:
    """Fixed and adjusted coordinates, and their precision."""
    adjusted = np.flatnonzero(say.result.points.adjusted.any(axis=1))
    yield from _fixed(say)
    yield from _cartesian(say, adjusted)
    yield from _geodetic(say, adjusted)
    yield from _in_grid(say)
    yield from _grid_factors(say)
    if say.result.summary.planned:
        yield from _precision(say, adjusted)
        return
    yield from _corrections(say, adjusted)
    yield from _precision(say, adjusted)
    yield from _orientations(say)


def _by_axis(say: Page, neu: Bools) -> Bools:
    """What holds for north, east and up, in the order of a local frame's x, y and z."""
    return neu[:, [1, 0, 2]] if say.local and say.local.axes[0] in "ew" else neu


def _only(say: Page, xyz: Floats, chosen: Bools) -> Floats:
    """The coordinates, but in a local frame only those along the chosen north, east and up."""
    return np.where(_by_axis(say, chosen), xyz, np.nan) if say.local else xyz


def _status(say: Page, title: str, rows: Ints, status: int) -> Cells | None:
    letters = "xyz" if say.local else "NEU"
    words = ["".join(chosen) for chosen in product(*(("", letter) for letter in letters))]
    chosen = _by_axis(say, say.result.points.codes[rows] == status)
    return Texts(words).cells(title, chosen @ [4, 2, 1])


def _beside(say: Page, prefix: str, axes: str, values: Floats, of: Floats) -> list[Cells]:
    """Columns of small lengths, for the axes that ``of`` has. Undefined values show as dashes."""
    columns = zip(axes, values.T, np.isfinite(of).sum(axis=0), strict=True)
    return [say.small(prefix + axis, column) for axis, column, shown in columns if shown]


def _places(say: Page, rows: Ints, blh: Floats) -> list[Cells | None]:
    """Latitude, longitude and both kinds of height."""
    latitude, longitude, height = blh[rows].T
    angles = [dms("B", latitude, _SECONDS), dms("L", longitude, _SECONDS)]
    heights = [*map(say.large_if_known, "hH", [height, say.result.points.height[rows]])]
    return [*angles, *heights] if np.isfinite(latitude).any() else heights


def _fixed(say: Page) -> Iterator[str]:
    points = say.result.points
    rows = np.flatnonzero((points.codes == FIXED).any(axis=1))
    fixed = points.codes[rows] == FIXED
    xyz = _only(say, points.xyz[rows], fixed)
    columns = [say.points(rows), *map(say.large_if_known, say.axes, xyz.T)]
    if points.blh is not None:
        columns += _places(say, rows, points.blh)
        columns.append(None if fixed.all() else _status(say, say("fixed"), rows, FIXED))
    columns += [say.trust(rows), say.descriptions(rows)]
    return say.section(say("Fixed points"), [] if say.local else [say.about_places], *columns)


def _statuses(say: Page, rows: Ints) -> list[Cells | None]:
    return [
        _status(say, say("fixed"), rows, FIXED),
        _status(say, say("constrained"), rows, CONSTRAINED),
        say.trust(rows),
        say.descriptions(rows),
    ]


def _cartesian(say: Page, rows: Ints) -> Iterator[str]:
    points, planned = say.result.points, say.result.summary.planned
    shown = points.stdev_xyz if planned else points.xyz  # a plan may do without coordinates
    rows = rows[np.isfinite(shown[rows]).any(axis=1)]
    xyz, shown = (
        _only(say, each[rows], points.codes[rows] != UNUSED) for each in (points.xyz, shown)
    )
    return say.section(
        say("Planned coordinates") if planned else say("Adjusted coordinates"),
        [say.about_deviations],
        say.points(rows),
        *map(say.large_if_known, say.axes, xyz.T),
        *_beside(say, "s", say.axes, points.stdev_xyz[rows], shown),
        *_statuses(say, rows),
    )


def _geodetic(say: Page, rows: Ints) -> Iterator[str]:
    points = say.result.points
    shown = points.stdev_neu if say.result.summary.planned else points.correction_neu
    if points.blh is not None:
        yield from say.section(
            say("Geodetic coordinates"),
            [say.about_places],
            say.points(rows),
            *_places(say, rows, points.blh),
            *_beside(say, "s", "NEU", points.stdev_neu[rows], shown[rows]),
            *_statuses(say, rows),
        )


def _in_grid(say: Page) -> Iterator[str]:
    if not (grid := say.result.grid):
        return
    rows = np.flatnonzero(np.isfinite(grid.coordinates).any(axis=1))
    unit = say.clean(grid.unit) if grid.stdev is not None and grid.unit != "metre" else "m"
    unit, decimals = say.lengths.of_grid(unit), say.lengths.large(METRES).decimals
    columns = [say.points(rows)]
    for axis, values in zip(grid.axes, grid.coordinates[rows].T, strict=True):
        if axis in ("lat", "lon"):
            columns.append(dms("B" if axis == "lat" else "L", values, _SECONDS))
        elif axis == "h":
            columns.append(say.values(axis, values))
        else:
            columns.append(numbers(axis, unit, values, decimals))
    columns.append(say.large_if_known("H", say.result.points.height[rows]))
    notes = []
    if grid.stdev is not None and grid.ellipse is not None:
        titles = [*(f"s{axis[0].upper()}" for axis in grid.axes), "a", "b"]
        sizes = np.column_stack([grid.stdev, grid.ellipse[:, :2]])[rows].T
        columns += [
            say.small(title, each) if unit == "m" else numbers(title, unit, each, decimals)
            for title, each in zip(titles, sizes, strict=True)
        ]
        columns.append(say.bearings("az", grid.ellipse[rows, 2]))
        notes = [say("a, b: standard ellipse. az: direction of a, clockwise from grid north.")]
    columns += [say.trust(rows), say.descriptions(rows)]
    yield from say.section(say.clean(grid.name), notes, *columns)


def _grid_factors(say: Page) -> Iterator[str]:
    if not (say.result.grid and (factors := say.result.grid.factors)):
        return
    rows = np.flatnonzero(np.isfinite(factors.convergence))
    yield from say.section(
        say("Scale factors and convergence"),
        [
            say("k: grid over ellipsoid distance. kc: grid over ground distance."),
            say("gamma: convergence; grid bearing = azimuth - gamma."),
        ],
        say.points(rows),
        numbers("k", "", factors.scale[rows], _FACTORS),
        numbers("kc", "", factors.combined[rows], _FACTORS),
        say.values("gamma", factors.convergence[rows], angular=True),
    )


def _corrections(say: Page, rows: Ints) -> Iterator[str]:
    points = say.result.points
    start = _only(say, points.start[rows], points.adjusted[rows])
    corrections: Floats
    if say.local:
        axes, corrections, stdev = "xyz", points.xyz[rows] - start, points.stdev_xyz[rows]
    else:
        axes, corrections, stdev = "NEU", points.correction_neu[rows], points.stdev_neu[rows]
    intervals = np.where(np.isnan(corrections), np.nan, stdev * say.result.summary.interval_factor)
    return say.section(
        say("Corrections and confidence intervals"),
        [say.about_start, say.about_deviations],
        say.points(rows),
        *map(say.large_if_known, (f"{axis}0" for axis in say.axes), start.T),
        *_beside(say, "d", axes, corrections, corrections),
        *_beside(say, "ci-", axes, intervals, corrections),
    )


def _from_x(say: Page, azimuths: Floats, period: int) -> Floats | None:
    """Azimuths in the sense of the angles, counted from the x axis, unless that changes nothing."""
    turn = x_azimuth(say.local) % period if say.local else 0
    return (azimuths - turn) % period if turn else None


def _precision(say: Page, rows: Ints) -> Iterator[str]:
    points, summary = say.result.points, say.result.summary
    if np.isnan(summary.scale):
        return
    flat = np.where(points.adjusted[rows, :2].any(axis=1), 1.0, np.nan)
    upright = np.where(points.adjusted[rows, 2], 1.0, np.nan)
    a, b, azimuth = points.ellipse[rows].T * flat
    alpha = _from_x(say, azimuth, 180)
    if say.local and angle_sense(say.local) < 0:  # the azimuth of an ellipse always runs clockwise
        alpha = -x_azimuth(say.local) - azimuth
    notes = [
        say("mp, mxy: mean errors of position and of a coordinate."),
        say.about_ellipses,
        "" if alpha is None else say.about_alpha,
        say("a', b': {p} confidence ellipse.", p=say.percent)
        if summary.planned
        else say(
            "a', b': {p} confidence ellipse. g: the correction over that ellipse.", p=say.percent
        ),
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
            "" if alpha is None else say.about_alpha,
            say.about_start,
        ],
        say.words(say("station"), (each.station for each in sets)),
        say.values("az0", start, angular=True),
        say.small("d", (value - start + 180) % 360 - 180, angular=True),
        say.values("az", value, angular=True),
        None if alpha is None else say.values("alpha", alpha, angular=True),
        say.small("s", stdev, angular=True),
        say.small("ci", stdev * say.result.summary.interval_factor, angular=True),
    )
