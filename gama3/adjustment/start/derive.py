"""Derives the coordinates that a network lacks."""

import numpy as np

from gama3.adjustment.network import Network, State
from gama3.adjustment.start.differences import spread
from gama3.adjustment.start.direct import along_vectors, observed_heights, observed_positions
from gama3.adjustment.start.orientation import orientations
from gama3.adjustment.start.sketch import Sketch, Start, Survey
from gama3.model.kinds import HeightDifference

__all__ = ["Start", "derive", "orientations"]


def derive(network: Network, given: State) -> Start:
    """Start values from the active observations. What ``given`` knows is kept."""
    sketch = Sketch(Survey(network), given)
    if sketch.missing.any():
        observed_positions(sketch)
        along_vectors(sketch)
    if sketch.missing.any():
        sketch.settle()
        observed_heights(sketch)
        along_vectors(sketch)
        sketch.settle()
        for table in sketch.survey.of(HeightDifference):
            geoid = sketch.geoid * (table.reference == "geoid")
            heights = (sketch.geodetic()[:, 2] - geoid)[:, None]
            first, second = table.points.T
            heights, part = spread(heights, sketch.known[:, 1], first, second, table.value, 0.25)
            points = np.flatnonzero(
                sketch.missing[:, 1] & np.isin(np.arange(len(part)), table.points)
            )
            sketch.arbitrary[points, 1] = part[points] != 0
            sketch.set_heights(points, (heights[:, 0] + geoid)[points])
    sketch.settle(final=True)
    return Start(sketch.xyz, sketch.known, orientations(network, sketch.state), sketch.arbitrary)
