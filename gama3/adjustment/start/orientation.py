"""The orientations of sets of directions."""

import numpy as np

from gama3._arrays import Floats, group_medians
from gama3.adjustment.network.network import Values
from gama3.adjustment.network.selection import Selection
from gama3.geodesy.horizon import wrapped
from gama3.model.sights import Sights


def orientations(selection: Selection, values: Values) -> Floats:
    """``Values.parameters`` with the median of bearing minus direction in each set, from 0 to 360°.

    Only active directions between known positions count. A set without any gets zero.
    """
    network, count = selection.network, len(selection.network.set_stations)
    parameters = network.given.parameters.copy()
    if not count:
        return parameters
    table = next(table for table in network.tables if table.traits.oriented)
    rows = selection.active[table.order] & values.known[table.points, 0].all(axis=1)
    sights = Sights(
        selection.places(values), table.points[rows], table.dh[rows], "", values.known[:, 1]
    )
    with np.errstate(all="ignore"):  # coincident points have no bearing
        bearing = sights.bearing(sights.circle())
    real = np.isfinite(bearing.by_point[1]).all(axis=1)
    sets = network.sets[table.order[rows]][real]
    zeros = (bearing.value - table.value[rows, 0])[real]
    sines, cosines = (np.bincount(sets, f(np.radians(zeros)), count) for f in (np.sin, np.cos))
    about = np.degrees(np.arctan2(sines, cosines))
    medians = about + group_medians(sets, wrapped(zeros - about[sets]), count)
    parameters[:count, 0] = np.where(np.isnan(medians), 0.0, medians % 360)
    return parameters
