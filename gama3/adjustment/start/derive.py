"""Derives the coordinates that a network lacks."""

from gama3._arrays import Bools
from gama3.adjustment.network.network import Values
from gama3.adjustment.network.selection import Selection
from gama3.adjustment.start.direct import along_vectors, observed_heights, observed_positions
from gama3.adjustment.start.orientation import orientations
from gama3.adjustment.start.origins import choose_origins
from gama3.adjustment.start.sketch import Sketch, Start, Survey


def derive(selection: Selection, given: Values, observations: Bools | None = None) -> Start:
    """Start values from some observations, by default the active ones.

    What ``given`` knows is kept exactly. What stays unknown gets a stand-in from a neighbour, or
    the project height.
    """
    survey = Survey(selection.network, selection.active if observations is None else observations)
    sketch = Sketch(survey, given)
    if sketch.missing.any():
        observed_positions(sketch)
        along_vectors(sketch)
    if sketch.missing.any():
        sketch.fill_gaps()
        observed_heights(sketch)
        choose_origins(sketch)
        along_vectors(sketch)
    if sketch.missing.any():
        from gama3.adjustment.start.terrestrial.survey import survey_points

        sketch.fill_gaps()
        sketch = survey_points(sketch)
    sketch.fill_gaps(final=True)
    arbitrary = sketch.arbitrary & sketch.known & ~given.known
    parameters = orientations(selection, sketch.values)
    return Start(sketch.xyz, sketch.known, parameters, given.velocity, arbitrary)
