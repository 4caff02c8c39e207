"""Velocities or displacements on the map, as arrows with their confidence regions at the tip."""

from dataclasses import dataclass

import numpy as np

from gama3._arrays import Floats, Ints, norm
from gama3.results.record import Record
from gama3.statistics.ellipses import ellipses

ARROW_LAYERS = "calm", "calm_rises", "rises", "arrows"


@dataclass(frozen=True)
class Arrows:
    """The arrows of a map, in units of a typical one."""

    at: Ints
    """The place of each one's point among those that are drawn."""
    layer: Ints
    """Its place in ``ARROW_LAYERS``."""
    step: Floats
    """To the right and down."""
    ellipse: Floats
    """a and b, and degrees clockwise from up."""
    typical: float
    """The metres of that unit."""
    title: str
    """That of their scale bar."""


def on_sheet(north_east: Floats, north: Floats) -> Floats:
    """Horizontal vectors to the right and down, where ``north`` is so many degrees from up."""
    (to_north, to_east), angle = north_east.T, np.radians(north)
    sine, cosine = np.sin(angle), np.cos(angle)
    return np.column_stack([to_east * cosine + to_north * sine, to_east * sine - to_north * cosine])


def scaled(at: Ints, layer: Ints, step: Floats, ellipse: Floats, title: str) -> Arrows | None:
    """Arrows from figures in metres, without those of no size."""
    sizes = np.maximum(norm(step), ellipse[:, 0])
    if not (own := sizes > 0).any():
        return None
    typical = float(np.percentile(sizes[own], 90))
    shape = ellipse[own] / np.array([typical, typical, 1])
    return Arrows(at[own], layer[own], step[own] / typical, shape, typical, title)


def arrows_of(result: Record, drawn: Ints, north: Floats) -> Arrows | None:
    """The velocities. ``north`` is its direction on the sheet at each point of the network."""
    if not (found := result.points.velocities):
        return None
    figures, rows = np.zeros((len(north), 6)), result.points.rows
    figures[rows] = np.nan_to_num(np.column_stack([found.neu, ellipses(found.covariance_neu)]))
    step, ellipse = on_sheet(figures[drawn, :2], north[drawn]), figures[drawn, 3:]
    ellipse[:, :2] *= np.nan_to_num(result.summary.ellipse_factor)
    ellipse[:, 2] += north[drawn]
    title = f"Motion in a year, with its {100 * result.summary.confidence:g}% ellipse"
    if not (found.estimated[:, :2].any() or step.any()):
        step[:, 1], title = -figures[drawn, 2], "Change of height in a year"
    layer = np.full(len(drawn), ARROW_LAYERS.index("arrows"))
    return scaled(np.arange(len(drawn)), layer, step, ellipse, title)
