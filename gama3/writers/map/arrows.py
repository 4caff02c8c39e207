"""The velocities on the map, as arrows with their confidence ellipses at the tip."""

from dataclasses import dataclass

import numpy as np

from gama3._arrays import Floats, Ints, norm
from gama3.results.record import Record
from gama3.statistics.ellipses import ellipses


@dataclass(frozen=True)
class Arrows:
    """One for each point that is drawn, in units of a typical one. Zero is none."""

    step: Floats
    """To the right and down."""
    ellipse: Floats
    """a and b, and degrees clockwise from up."""
    typical: float
    """The metres a year of that unit."""
    vertical: bool
    """Whether they show the change of height, since no position has a velocity."""


def arrows_of(result: Record, drawn: Ints, north: Floats) -> Arrows | None:
    """``north`` is its direction on the sheet at each point of the network."""
    if not (found := result.points.velocities):
        return None
    figures, rows = np.zeros((len(north), 6)), result.points.rows
    figures[rows] = np.nan_to_num(np.column_stack([found.neu, ellipses(found.covariance_neu)]))
    (to_north, to_east, up), ellipse = figures[drawn, :3].T, figures[drawn, 3:]
    ellipse[:, :2] *= np.nan_to_num(result.summary.ellipse_factor)
    ellipse[:, 2] += north[drawn]
    sine, cosine = np.sin(np.radians(north[drawn])), np.cos(np.radians(north[drawn]))
    step = np.column_stack([to_east * cosine + to_north * sine, to_east * sine - to_north * cosine])
    if vertical := not (found.estimated[:, :2].any() or step.any()):
        step[:, 1] = -up
    sizes = np.maximum(norm(step), ellipse[:, 0])
    if not sizes.any():
        return None
    typical = float(np.percentile(sizes[sizes > 0], 90))
    return Arrows(step / typical, ellipse / [typical, typical, 1], typical, vertical)
