"""The map of a network as SVG."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from gama3.results.record import Record
from gama3.writers.common.lengths import FEET
from gama3.writers.common.templates import printable, template
from gama3.writers.common.trust import DOUBTS
from gama3.writers.gama.xml import remarks
from gama3.writers.map.arrows import ARROW_LAYERS
from gama3.writers.map.layers import (
    HEAD,
    LABELS,
    RING,
    ROOMY,
    Layer,
    labels_of,
    layers_of,
    scale_bar,
)
from gama3.writers.map.scene import (
    GRADES,
    HEIGHT,
    LARGEST_ELLIPSE,
    PADDING,
    SYMBOLS,
    WIDTH,
    Scene,
    Sheet,
)

_BARS = {"map": 170, "ellipse": 90, "arrow": 90}  # the longest scale bars, in pixels
_ROW, _EDGE = 24, 14  # of the legend, in pixels
_RING_KEY = "m-6 0a6 6 0 1 0 12 0a6 6 0 1 0-12 0"


def map_svg(result: Record) -> Iterable[str]:
    """A file with the map, its scales and its legend."""
    yield '<?xml version="1.0" encoding="UTF-8"?>\n'
    yield remarks(result)
    yield from template("map.svg").generate(map=drawing(Scene(result)))
    yield "\n"


def drawing(scene: Sheet) -> dict[str, Any]:
    """The values that templates/map.svg fills in."""
    layers = layers_of(scene)
    keys: list[tuple[float, int, Layer]] = []
    keyed = list(layers)
    if (scene.first == scene.second).any():
        keyed.append(Layer("ring", "At one point", "#86aed6", 1.4, shape=_RING_KEY))
    y = HEIGHT + 42
    for names in scene.legend:
        x, y = float(_EDGE), y + _ROW
        for layer in (layer for name in names for layer in keyed if layer.name == name):
            keys.append((x, y, layer))
            x += 50 + 6.4 * len(layer.title)
        y -= _ROW * (x == _EDGE)  # an empty row takes no room
    verdict = scene.verdict and (y := y + _ROW + 2, scene.verdict)
    unit, magnified, arrows = scene.unit, scene.typical / scene.reach, scene.arrows
    in_feet = f", in {FEET[unit.name]}" if unit.is_foot else ""  # said at the first scale bar
    ellipse_title = ", ".join(layer.title for layer in layers if layer.name in ("ellipses", "bars"))
    xy = scene.xy[scene.points].round(1).tolist() if scene.tips else []
    return {
        "width": WIDTH,
        "height": HEIGHT,
        "total": y + 16 + 18 * len(scene.notes),
        "layers": layers,
        "labels": labels_of(scene),
        "tips": [(at, *xy[at], text) for at, text in scene.tips.items()],
        "legend": keys,
        "verdict": verdict,
        "notes": [(y + 25 + 18 * row, note) for row, note in enumerate(scene.notes)],
        "scale": scene.metres and scale_bar(scene.metres, _BARS["map"], unit),
        "scale_title": "Map" + in_feet,
        "ellipse_scale": magnified and scale_bar(magnified, _BARS["ellipse"], unit),
        "ellipse_title": ellipse_title + in_feet * (not scene.metres),
        "arrow_scale": arrows
        and scale_bar(arrows.typical / scene.arrow_reach, _BARS["arrow"], unit),
        "arrow_title": arrows and arrows.title,
        "pole": scene.pole,
        "north": scene.has_north,
    }


def script_data(scene: Sheet) -> dict[str, Any]:
    """What templates/map.js needs. Points go by their place in ``number``, those drawn first."""
    others = np.setdiff1d(np.append(scene.first, scene.second), scene.points)
    numbers = np.append(scene.points, others)
    place = np.zeros(len(scene.names), int)
    place[numbers] = np.arange(len(numbers))
    sizes = np.column_stack([scene.ellipse[:, :2], scene.bar]) / (scene.typical or 1)
    return {
        "number": numbers.tolist(),
        "name": [printable(scene.names[number]) for number in numbers.tolist()],
        "x": scene.xy[numbers, 0].round(5).tolist(),
        "y": scene.xy[numbers, 1].round(5).tolist(),
        "symbol": scene.symbol.tolist(),
        "doubt": scene.doubt.tolist(),
        **dict(zip(("a", "b", "bar"), sizes.round(4).T.tolist(), strict=True)),
        "angle": scene.ellipse[:, 2].round(1).tolist(),
        "first": place[scene.first].tolist(),
        "second": place[scene.second].tolist(),
        "grade": scene.grade.tolist(),
        "grades": GRADES,
        "symbols": SYMBOLS,
        "doubts": DOUBTS,
        "width": WIDTH,
        "height": HEIGHT,
        "metres": scene.metres,
        **({"foot": scene.unit.metres} if scene.unit.is_foot else {}),
        "typical": scene.typical,
        "reach": scene.reach,
        "arrows": scene.arrows
        and {
            "at": scene.arrows.at.tolist(),
            "layer": scene.arrows.layer.tolist(),
            "layers": ARROW_LAYERS,
            "each": np.hstack([scene.arrows.step, scene.arrows.ellipse]).round(4).tolist(),
            "typical": scene.arrows.typical,
            "reach": scene.arrow_reach / scene.reach,
            "head": HEAD,
        },
        "largestReach": LARGEST_ELLIPSE,
        "meridiansMeet": scene.meridians_meet,
        "pole": scene.pole,
        "labels": LABELS,
        "roomy": ROOMY,
        "padding": PADDING,
        "ring": RING,
        "bars": _BARS,
    }
