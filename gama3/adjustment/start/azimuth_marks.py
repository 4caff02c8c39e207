"""Azimuth marks: distant targets of known azimuth that orient a station, and have no distance.

Such a mark has no position to be found. It is put on its line at an arbitrary distance, and
may move across that line only, so that the azimuth and the angles to it are adjusted together.
"""

from dataclasses import replace

import numpy as np

from gama3._arrays import Ints
from gama3.adjustment.network.selection import Selection
from gama3.adjustment.start.orientation import orientations
from gama3.adjustment.start.sketch import Start
from gama3.geodesy.frames import angle_sense
from gama3.model.kinds import Angle, Azimuth, Direction, ZenithAngle
from gama3.model.points import FREE

AZIMUTH_MARK = "it is an azimuth mark, of which only the direction is known"

_DISTANCE = 1000.0  # metres; any length that is well above the error of a start value will do


def with_azimuth_marks(selection: Selection, start: Start) -> tuple[Selection, Start]:
    """A selection that holds the distance of each azimuth mark, and start values that place it."""
    network = selection.network
    azimuths = [table for table in network.tables if table.kind is Azimuth]
    if not azimuths:
        return selection, start
    station, held = _only_station(selection), selection.held.copy()
    start = replace(start, xyz=start.xyz.copy(), known=start.known.copy())
    here, found = network.places(start), np.zeros((len(station), 2), bool)
    for table in azimuths:
        for back, (origin, mark) in enumerate((table.points.T, table.points.T[::-1])):
            rows = selection.active[table.order] & (station[mark] == origin)
            rows &= start.known[origin, 0]
            stations, marks = origin[rows], mark[rows]
            angle = np.radians(angle_sense(network.frame) * table.value[rows, 0] + 180 * back)
            along = np.column_stack([np.cos(angle), np.sin(angle)])
            step = np.einsum("ni,nij->nj", along, here.normal.axes[stations, :2])
            start.xyz[marks] = start.xyz[stations] + _DISTANCE * step
            held[marks] = np.arange(3) == np.abs(along).argmax(axis=1)[:, None]
            found[marks, 1] = start.known[marks, 0] = True
    if not found.any():
        return selection, start
    selection = selection.without_points(found, AZIMUTH_MARK)
    positions = {(mark, 0): AZIMUTH_MARK for mark in np.flatnonzero(found[:, 1]).tolist()}
    selection = replace(selection, held=held, left_out={**selection.left_out, **positions})
    return selection, replace(start, parameters=orientations(selection, start))


def _only_station(selection: Selection) -> Ints:
    """For each free point that is only sighted by angles, all from one station, that station.

    A zenith angle to a point of given height is a distance too. All other points get -1.
    """
    network, count = selection.network, len(selection.network.names)
    lowest, highest = np.full(count, count), np.full(count, -1)
    sighted, other = np.zeros((2, count), bool)
    for table in network.tables:
        points = table.points[selection.active[table.order]]
        if table.kind not in (Direction, Angle, Azimuth, ZenithAngle):
            other[points] = True
            continue
        pairs = [(points[:, 0], target) for target in points.T[1:]]
        if table.kind is Azimuth:
            pairs.append(pairs[0][::-1])
        else:
            other[points[:, 0]] = True
        if table.kind is ZenithAngle:
            other[points[:, 1]] |= network.given.known[points[:, 1], 1]
        sighted[points[:, 1:]] |= table.kind in (Direction, Angle)
        for station, target in pairs:
            np.minimum.at(lowest, target, station)
            np.maximum.at(highest, target, station)
    free = (selection.status[:, :2] == FREE).all(axis=1)
    return np.where(free & sighted & ~other & (lowest == highest), lowest, -1)
