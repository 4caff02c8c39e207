"""Control whose latitude and longitude were swapped, which the vectors between it give away."""

import numpy as np

from gama3._arrays import Bools, norm
from gama3._graph import members_of
from gama3.adjustment.network.network import Values
from gama3.adjustment.network.selection import Selection
from gama3.adjustment.start.differences import spread
from gama3.errors import InputError
from gama3.geodesy.frames import Geocentric
from gama3.model.kinds import Vector
from gama3.model.points import CONSTRAINED, FIXED

_FITS = 10.0  # metres: control from a hand-held receiver is as good as that
_FAR = 200.0  # metres: a smaller miss may as well come from a wrong datum


def refuse_swapped_control(selection: Selection, start: Values) -> None:
    """Raise an error if the control misses the vectors by far, and fits with some of it swapped."""
    network = selection.network
    table = next((table for table in network.tables if table.kind is Vector), None)
    if table is None or not isinstance(network.frame, Geocentric):
        return
    control = np.isin(selection.status[:, 0], (FIXED, CONSTRAINED))
    control &= network.given.known.all(axis=1)
    if control.sum() < 2:
        return
    first, second = table.points.T
    missed = norm(start.xyz[second] - start.xyz[first] - table.value) > _FAR
    used = selection.active[table.order]
    if not (missed & used).any():
        return
    edges = first[used], second[used], table.value[used]
    shape, part = spread(start.xyz, np.zeros(len(control), bool), *edges, _FITS)
    ellipsoid, rows = network.frame.ellipsoid, np.flatnonzero(control)
    given = network.given.xyz[rows]
    latitude, longitude, height = ellipsoid.xyz_to_blh(*given.T)
    as_latitude = np.where(np.abs(longitude) <= 90, longitude, np.nan)
    turned = np.column_stack(ellipsoid.blh_to_xyz(as_latitude, latitude, height))
    swapped: Bools = np.zeros(len(network.names), bool)
    for members in members_of(part[rows]).values():
        as_given, as_turned = (xyz[members] - shape[rows[members]] for xyz in (given, turned))
        if not norm(as_given - as_given[0]).max() > _FAR:
            continue
        for shift in (as_given[0], as_turned[0]):  # one of the two is right for the first point
            wrong = norm(as_given - shift) > _FITS
            if (norm(as_turned - shift)[wrong] < _FITS).all():
                swapped[rows[members][wrong]] = True
    if swapped.any():
        cause = "its latitude and longitude are swapped: the other way round it fits the vectors"
        raise InputError(network.points.problems(swapped, cause))
