"""A comparison as GeoJSON: points, arrows and confidence ellipses, told apart by ``feature``."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gama3._arrays import Floats, apply, norm, transposed
from gama3.analysis.comparison.pairing import Pair
from gama3.analysis.comparison.series import Series
from gama3.geodesy.places import cartesian, places
from gama3.writers.common.columns import Text, either
from gama3.writers.common.figures import round_down
from gama3.writers.comparison.data import point_columns
from gama3.writers.data.features import GEOJSON, Ground, features, geometry
from gama3.writers.data.result_columns import Titled

_ARROW_SHARE = 0.08  # of the extent of the network, for one of the longer arrows


def result_text(series: Series) -> Iterator[str]:
    """Each comparison has its own features. Arrows and ellipses share one ``magnification``."""
    frame = series.epochs[0].frame
    xyz = np.vstack([cartesian(frame, pair.geodetic) for pair in series.pairs])
    ground = Ground(frame, xyz := xyz[~np.isnan(xyz[:, 0])])
    sizes = np.fmax(norm(series.history("shift_neu")[..., :2]), series.history("ellipse")[..., 0])
    scale = 1.0
    if len(xyz) and (sizes > 0).any():
        wanted = _ARROW_SHARE * norm(np.ptp(xyz, axis=0)) / np.percentile(sizes[sizes > 0], 90)
        scale = round_down(max(float(wanted), 1.0))
    comparisons = (pair.comparison for pair in series.pairs)
    head = {"comparisons": [{"epochs": c.epochs, "verdict": c.verdict} for c in comparisons]}
    runs = (run for pair in series.pairs for run in _runs(series, pair, ground, scale))
    return ground.collection(head | {"warnings": series.messages("warnings")}, runs)


def _runs(series: Series, pair: Pair, ground: Ground, scale: float) -> Iterator[Iterator[str]]:
    frame, points = pair.epochs[0].frame, pair.comparison.points
    xyz, placed = cartesian(frame, pair.geodetic), ~np.isnan(pair.geodetic[:, 0])
    plan: Floats = np.zeros((len(xyz), 2))
    plan[placed] = ground.on_map(xyz[placed])
    point = either(placed, geometry("Point", ground.position(plan)), "null")
    yield features("point", point_columns(replace(series, pairs=(pair,)), GEOJSON), point)
    if not len(rows := np.flatnonzero(placed & (points.ellipse[:, 0] > 0))):
        return
    axes = places(frame, xyz[rows]).normal.axes[:, :2]
    tips = xyz[rows] + scale * apply(transposed(axes), points.shift_neu[rows, :2])
    properties: Titled = {
        "id": GEOJSON.texts(np.array(points.id, object)[rows]),
        "epoch": GEOJSON.texts([pair.epochs[1].name] * len(rows)),
        "moved": Text(("false", "true"), points.moved[rows]),
        "finding": GEOJSON.texts(points.finding[rows]),
        "magnification": repr(scale),
    }
    ends = ground.position(plan[rows]), ", ", ground.position(ground.on_map(tips, plan[rows]))
    yield features("arrow", properties, geometry("LineString", "[", ends, "]"))
    regions = ground.ellipses(tips, axes, points.ellipse[rows] * [scale, scale, 1])
    yield features("ellipse", properties, regions)
