"""The look of the map, and its SVG paths. templates/map.js draws the same for other views."""

import math
import re
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any

import numpy as np

from gama3._arrays import Floats, chunks, norm
from gama3._quantities import LengthUnit
from gama3.writers.common.columns import Fixed, Piece, either, rows
from gama3.writers.common.figures import round_down
from gama3.writers.common.templates import printable
from gama3.writers.common.trust import DOUBTS
from gama3.writers.map.arrows import ARROW_LAYERS
from gama3.writers.map.scene import GRADES, HEIGHT, NEAR, SYMBOLS, WIDTH, Sheet, inside, spacing

INK, ELLIPSE, DOUBT, ARROW = "#1c2733", "#0b5c4e", "#8a1fa8", "#c2410c"
HEAD = 7.0, 0.4  # of an arrow: its greatest length in pixels, and half its width over its length
LABELS = {
    "all": 200,
    "control": 40,
    "letters": 24,
    "letter": 7.4,
    "height": 13,
    "gap": 8,
    "marked": 13,
}
"""Up to how many points in view all are named, or the control; a label's size in pixels,
and its distance from a point without and with a mark of doubt."""
ROOMY, SMALLEST = 48.0, 0.3
"""Symbols have their full size from this spacing in pixels, and never less than this share."""
RING = 10.0  # pixels: the radius of the ring that shows an observation of one point

_CORNERS = "m-8-4v-4h4m8 0h4v4m0 8v4h-4m-8 0h-4v-4"
_OCTAGON = "m-4-10h8l6 6v8l-6 6h-8l-6-6v-8z"
_PER_PATH = 200  # browsers fill many short paths much faster than a long one
_FARTHEST = 1e5  # pixels: larger ellipses and bars are cut to this, far off the sheet
_GAP = np.array([-8, 0, 8, 0])  # so that two names in a row are not read as one


@dataclass
class Layer:
    """Marks of one look. A ``shape`` is a relative path, drawn from each point."""

    name: str
    title: str
    stroke: str
    width: float
    fill: str = "none"
    dash: str = "none"
    shape: str = ""
    least: float = SMALLEST
    """The share of its size to which it shrinks on a crowded map."""
    size: float = 1.0
    paths: list[str] = field(default_factory=list)


def _looks(confidence: float) -> list[Layer]:
    """All layers, from the bottom up. Grades differ in lightness and width, not only in hue."""
    level = f"{100 * confidence:g}%"
    return [
        Layer("unused", "Left out", "#9aa3ad", 1.2, dash="6 4"),
        Layer("untested", "Not testable", "#6b7480", 1.6, dash="0.1 4", least=0.6),
        Layer("passed", "Passes", "#86aed6", 1.4),
        Layer("near", f"Over {NEAR:.0%} of limit", "#e0a213", 2.4, least=0.6),
        Layer("ellipses", f"{level} ellipse", ELLIPSE, 1.2, least=0.15),
        Layer("bars", f"{level} of height", ELLIPSE, 1.6, least=0.15),
        Layer("removed", "Removed", INK, 2.0, dash="5 5", least=0.8),
        Layer("failed", "Fails", "#b2182b", 3.4, least=0.9),
        Layer("calm", "No change of position found", "#7d8792", 1.1, least=0.6),
        Layer("calm_rises", "No change of height found", "#8fb0d4", 1.1, least=0.6),
        Layer("rises", "Height has changed", "#1d5a96", 1.9, least=0.6),
        Layer("arrows", "Velocity", ARROW, 1.5, least=0.5),
        Layer("unplaced", "No position", INK, 1.2, "#fff", shape="m-3-3h6v6h-6z"),
        Layer("free", "Adjusted", INK, 6, shape="h0", least=0.15),
        Layer("dropped", "Point left out", "#6b7480", 2, shape="m-4-4l8 8m0-8l-8 8", least=0.7),
        Layer("constrained", "Constrained", INK, 1.4, "#fff", shape="m0-6l6 6l-6 6l-6-6z"),
        Layer("benchmark", "Fixed height", "#fff", 1, INK, shape="m-6-6h12v12h-12z", least=0.5),
        Layer("fixed", "Fixed", "#fff", 1, INK, shape="m0-10l9 15h-18z", least=0.5),
        Layer("unchecked", "Unchecked", INK, 1.3, shape=_CORNERS),
        Layer("doubted", "Fixed, in doubt", DOUBT, 2.2, shape="m0-16l14 24h-28z", least=0.7),
        Layer("suspect", "Suspect", DOUBT, 2.4, shape=_OCTAGON, least=0.6),
    ]


def layers_of(scene: Sheet) -> list[Layer]:
    """The layers that have something to show."""
    layers = [replace(each, **scene.looks.get(each.name, {})) for each in _looks(scene.confidence)]
    share = min(spacing(scene.xy[scene.points]) / ROOMY, 1)
    for layer in layers:
        layer.size = max(share, layer.least)

        if layer.name in GRADES:
            layer.paths = _lines(scene, layer)
        elif layer.shape:
            names, own = (SYMBOLS, scene.symbol) if layer.name in SYMBOLS else (DOUBTS, scene.doubt)
            xy = scene.xy[scene.points[own == names.index(layer.name)]]
            layer.paths = _paths("M", _pair(xy), _scaled(layer.shape, layer.size))
        elif layer.name in ARROW_LAYERS:
            layer.paths = _arrows(scene, ARROW_LAYERS.index(layer.name))
        elif scene.typical:
            layer.paths = _ellipses(scene) if layer.name == "ellipses" else _bars(scene)
    return [layer for layer in layers if layer.paths]


def _lines(scene: Sheet, layer: Layer) -> list[str]:
    own = scene.grade == GRADES.index(layer.name)
    start, end = scene.xy[scene.first[own]], scene.xy[scene.second[own]]
    alone, radius = scene.first[own] == scene.second[own], round(RING * layer.size, 1)
    arc = f"a{radius} {radius} 0 1 0 "
    ring = f"m{-radius} 0{arc}{2 * radius} 0{arc}{-2 * radius} 0"
    return _paths("M", _pair(start), either(alone, ring, ["L", _pair(end)]))


def _ellipses(scene: Sheet) -> list[str]:
    return _ellipses_at(scene.xy[scene.points], scene.ellipse, scene.reach / scene.typical)


def _arrows(scene: Sheet, layer: int) -> list[str]:
    if not (arrows := scene.arrows) or not (chosen := arrows.layer == layer).any():
        return []
    start, step = scene.xy[scene.points[arrows.at[chosen]]], arrows.step[chosen] * scene.arrow_reach
    own = (length := norm(step)) > 0
    back = -step[own] * np.minimum(HEAD[0] / length[own], 0.5)[:, None]
    side, tip = HEAD[1] * back[:, ::-1] * [1, -1], (start + step)[own]
    head = ["M", _pair(tip + back + side), "L", _pair(tip), "L", _pair(tip + back - side)]
    shafts = _paths("M", _pair(start[own]), "L", _pair(tip), head)
    return shafts + _ellipses_at(start + step, arrows.ellipse[chosen], scene.arrow_reach)


def _ellipses_at(centres: Floats, ellipse: Floats, factor: float) -> list[str]:
    own = ellipse[:, 0] > 0
    axes = np.clip(ellipse[own, :2] * factor, 0.1, _FARTHEST)
    angle = np.radians(ellipse[own, 2])
    tip = axes[:, :1] * np.column_stack([np.sin(angle), -np.cos(angle)])
    arc = ["a", _pair(axes, 2), " ", Fixed(ellipse[own, 2] - 90, 1), " 0 1 "]
    # Quarters, since the centre of half an ellipse is lost to the rounding of its ends.
    side = axes[:, 1:] * np.column_stack([np.cos(angle), np.sin(angle)])
    corners = np.round([tip, side, -tip, -side, tip], 2)
    quarters = [[arc, _pair(step, 2)] for step in np.diff(corners, axis=0)]
    return _paths("M", _pair(centres[own] + corners[0], 2), quarters)


def _bars(scene: Sheet) -> list[str]:
    own = scene.bar > 0
    half = np.minimum(scene.bar[own] * (scene.reach / scene.typical), _FARTHEST)
    top = scene.xy[scene.points[own]] - half[:, None] * [0, 1]
    cap = round(min(scene.reach / 6, 3.5), 1)
    serif = f"m{-cap} 0h{2 * cap}m{-cap} 0"
    return _paths("M", _pair(top), serif, "v", Fixed(2 * half, 1), serif)


def _pair(xy: Floats, decimals: int = 1) -> Piece:
    return [Fixed(xy[:, 0], decimals), " ", Fixed(xy[:, 1], decimals)]


def _paths(*pieces: Piece) -> list[str]:
    each = "".join(rows(*pieces, "\n")).splitlines()
    return ["".join(each[part]) for part in chunks(len(each), _PER_PATH)]


def _scaled(shape: str, factor: float) -> str:
    return re.sub(r"\d+", lambda number: f"{int(number[0]) * factor:.1f}", shape)


def labels_of(scene: Sheet) -> list[tuple[float, float, str]]:
    """The names that find room beside their points: the left end of the baseline, and the text."""
    seen = inside(scene.xy[scene.points])
    if seen.sum() > LABELS["all"]:
        seen &= scene.symbol >= SYMBOLS.index("benchmark")
        seen &= seen.sum() <= LABELS["control"]
    xy, high, most = scene.xy[scene.points[seen]], LABELS["height"], int(LABELS["letters"])
    taken = np.hstack([xy - 4, xy + 4])
    labels = []
    gaps = np.where(scene.doubt[seen], LABELS["marked"], LABELS["gap"]).tolist()
    for number, (x, y), gap in zip(scene.points[seen].tolist(), xy.tolist(), gaps, strict=True):
        name = printable(scene.names[number])
        text = name if len(name) <= most else name[: most - 1] + "…"
        wide = LABELS["letter"] * len(text)
        for left, top in product((x + gap, x - gap - wide), (y - 5 - high, y + 6)):
            box = np.array([left, top, left + wide, top + high])
            covered = ((taken[:, :2] < box[2:]) & (taken[:, 2:] > box[:2])).all(axis=1).any()
            if not covered and 0 <= left <= WIDTH - wide and 0 <= top <= HEIGHT - high:
                taken = np.vstack([taken, box + _GAP])
                labels.append((round(left, 1), round(top + high - 2, 1), text))
                break
    return labels


def scale_bar(metres: float, longest: float, unit: LengthUnit) -> dict[str, Any]:
    """A round length of at most ``longest`` pixels, where a pixel has so many ``metres``."""
    pixel = metres / unit.metres
    length = round_down(pixel * longest)
    if unit.is_foot:
        text = f"{length:,.{max(-math.floor(math.log10(length)), 0)}f} {unit.symbol}"
    else:
        size, name = (1e3, "km") if length >= 1e3 else (1, "m") if length >= 1 else (1e-3, "mm")
        text = f"{length / size:g} {name}"
    return {"pixels": round(length / pixel, 2), "text": text}
