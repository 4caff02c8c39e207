"""The network as a CAD drawing, with x to the east and y to the north, in the unit of the grid."""

import textwrap
from collections.abc import Iterator

import numpy as np

from gama3._arrays import Floats, Ints, norm
from gama3.geodesy.frames import Geocentric
from gama3.results.record import Record
from gama3.results.trust import FIXED, SOUND
from gama3.writers.common.columns import Fixed, Text, rows
from gama3.writers.common.figures import NO_SIZE, round_down
from gama3.writers.common.trust import DOUBTS, doubts_of, failing
from gama3.writers.deliverables.dxf import Dxf
from gama3.writers.deliverables.plane import Plane
from gama3.writers.text.verdict import headline
from gama3.writers.translation import Translator

WHAT = "the drawing"
# Layers, with their colours in AutoCAD's index.
_POINTS = {"POINTS-CHECKED": 3, "POINTS-UNCHECKED": 30, "POINTS-SUSPECT": 1, "POINTS-CONTROL": 5}
_POINTS |= {"POINTS-CONTROL-IN-DOUBT": 6}
_FLAT = "-NO-ELEVATION"  # apart, so that no surface is built through their z of 0
_LINES = {"OBSERVATIONS": 8, "OBSERVATIONS-FAILING": 1, "OBSERVATIONS-LEFT-OUT": 6}
_OTHERS = {"NAMES": 7, "ELEVATIONS": 8, "DESCRIPTIONS": 8, "ELLIPSES": 4, "NOTES": 7, "VERDICT": 1}
# Sizes that read well with the whole drawing on a screen, or on a sheet of A3.
_TEXTS_ACROSS = 100  # heights of a text in the extent of the drawing
_TEXTS_APART = 8  # and in a usual side, so that the labels of neighbours stay apart
_ELLIPSE_SHARE = 0.3  # of a usual side, for a large major semi-axis
_NOTE_WIDTH = 100  # characters
_LETTER, _LEADING = 0.8, 1.6  # the width of a letter and the step of lines, in heights of the text
_FLATTEST = 1e-4  # b over a: CAD refuses an ellipse that is a line


def warnings(result: Record) -> Iterator[str]:
    """What the drawing lacks."""
    return Plane(result, WHAT).warnings(f"they lie at z = 0, on layers that end in {_FLAT}")


def drawing_text(result: Record) -> Iterator[bytes]:
    """Points at their elevations; labels, lines and ellipses at z = 0; and notes below them."""
    plane = Plane(result, WHAT)
    layers = _POINTS | {name + _FLAT: colour for name, colour in _POINTS.items()}
    dxf, plan = Dxf(layers | _LINES | _OTHERS, plane.metres), plane.east_north[plane.placed]
    extent = float(np.ptp(plan, axis=0).max()) or 100.0
    spacing = extent / np.sqrt(len(plan))
    sides = _add_lines(dxf, result, plane)
    usual = min(float(np.median(sides)), spacing) if len(sides) else spacing
    large = _rounded(extent / _TEXTS_ACROSS)
    small = min(large, _rounded(usual / _TEXTS_APART))

    legend, reach = _add_ellipses(dxf, result, plane, _ELLIPSE_SHARE * usual)
    dxf.points(Text(layers, _layers_of_points(result, plane)[plane.placed]), _xyz(plane))
    right = _add_labels(dxf, result, plane, small)

    margin = np.maximum(reach[plane.placed], 4 * small)[:, None]
    low, high = (plan - margin).min(axis=0), (plan + margin).max(axis=0)
    verdict = [] if result.summary.verdict == SOUND else [headline(result, Translator())]
    for layer, notes in (("VERDICT", verdict), ("NOTES", _notes(result, plane, legend))):
        lines = [line for note in notes for line in textwrap.wrap(note, _NOTE_WIDTH)]
        corners = low - np.outer(np.arange(1, len(lines) + 1), [0, _LEADING * large])
        dxf.texts(layer, corners, large, lines)
        low[1] -= len(lines) * _LEADING * large
        right = max(right, low[0] + _LETTER * large * max(map(len, lines), default=0))
    z = _xyz(plane)[:, 2]
    corner = [max(high[0], right), high[1], z.max(initial=0)]
    return dxf.text([*low.tolist(), float(z.min(initial=0))], [*map(float, corner)], 0.5 * small)


def _rounded(size: float) -> float:
    return float(f"{size:.2g}")


def _xyz(plane: Plane) -> Floats:
    return np.column_stack([plane.east_north, np.nan_to_num(plane.elevation)])[plane.placed]


def _layers_of_points(result: Record, plane: Plane) -> Ints:
    """Places in ``_POINTS``, and after those in its copy for points without an elevation."""
    doubts = np.array(DOUBTS)[doubts_of(result)]
    control = result.points.trust == FIXED
    conditions = [doubts == "suspect", doubts == "doubted", control, plane.unadjusted]
    layer = np.select([*conditions, doubts == "unchecked"], [2, 4, 3, 1, 1], 0)
    return np.asarray(layer + len(_POINTS) * np.isnan(plane.elevation))


def _add_labels(dxf: Dxf, result: Record, plane: Plane, height: float) -> float:
    """Put name, elevation and description beside each point. Returns how far east they reach."""
    points, right = result.points, -np.inf
    elevations = "".join(rows(Fixed(plane.elevation, 3), "\n")).splitlines()
    for layer, column, size, rise in (
        ("NAMES", points.id, 1.0, 0.4),
        ("ELEVATIONS", elevations, 0.7, -0.7),
        ("DESCRIPTIONS", points.description, 0.7, -1.8),
    ):
        texts = np.array(column, object)
        shown = plane.placed & (texts != "")
        corners, texts = plane.east_north[shown] + np.array([0.8, rise]) * height, texts[shown]
        dxf.texts(layer, corners, size * height, texts.tolist())
        letters = np.minimum(np.fromiter(map(len, texts), int), _NOTE_WIDTH)
        right = (corners[:, 0] + _LETTER * size * height * letters).max(initial=right)
    return float(right)


def _add_lines(dxf: Dxf, result: Record, plane: Plane) -> Floats:
    """Draw each observed side once on each layer that applies to it. Returns the lengths."""
    observations, count = result.observations, len(result.network.names) + 1
    plan = np.full((count, 2), np.nan)  # the last row is for the point -1, which is none
    plan[result.points.rows] = plane.east_north
    nodes = observations.three_nodes().astype(np.int64)
    layer = np.select([~observations.active, failing(result)], [2, 1], 0)
    row, arm = np.nonzero(norm(plan[nodes[:, 1:]] - plan[nodes[:, :1]]) > 0)
    first, second = np.sort([nodes[row, 0], nodes[row, arm + 1]], axis=0)
    once = np.unique((layer[row] * count + first) * count + second, return_index=True)[1]
    start, end = plan[first[once]], plan[second[once]]
    dxf.lines(Text(_LINES, layer[row[once]]), start, end)
    return norm(end - start)


def _add_ellipses(dxf: Dxf, result: Record, plane: Plane, size: float) -> tuple[str, Floats]:
    """Draw confidence ellipses, large ones at about ``size``. Returns a legend, and their reach."""
    summary, reach = result.summary, np.zeros(len(plane.placed))
    drawn = plane.placed & (plane.ellipse[:, 0] > NO_SIZE)
    if not drawn.any():
        return "No ellipses: no position has a standard deviation.", reach
    a, b, bearing = plane.ellipse[drawn].T
    times = round_down(max(size / float(np.percentile(a, 90) * summary.ellipse_factor), 1.0))
    reach[drawn] = a * summary.ellipse_factor * times
    along = np.column_stack([np.sin(np.radians(bearing)), np.cos(np.radians(bearing))])
    major = along * np.maximum(reach[drawn, None], _FLATTEST)
    dxf.ellipses("ELLIPSES", plane.east_north[drawn], major, np.clip(b / a, _FLATTEST, 1))
    return (
        f"Ellipses: {100 * summary.confidence:g}% confidence, magnified {times:,.0f} times.",
        reach,
    )


def _notes(result: Record, plane: Plane, legend: str) -> list[str]:
    frame, heights = result.frame, "z of the frame"
    made = "Planned" if result.summary.planned else "Adjusted"
    notes = [*result.model.description.strip().splitlines()[:1], f"Coordinates: {plane.system}."]
    if isinstance(frame, Geocentric):
        heights = "above the geoid"
        if frame.epoch is not None:
            notes.append(f"{made} in {frame.datum or 'a datum not stated'} at {frame.epoch:.2f}.")
    notes.append(f"Unit: {plane.unit}. x is east, y is north, z is the elevation ({heights}).")
    return [*notes, legend, *warnings(result), f"{made} by {result.provenance.program}."]
