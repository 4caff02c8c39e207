"""Which way is up at the marks of a model, before any adjustment has placed them."""

import numpy as np

from gama3._arrays import Floats, Ints, chunks
from gama3._graph import roots
from gama3.errors import InputError, listed
from gama3.geodesy.frames import Geocentric
from gama3.geodesy.places import cartesian, places
from gama3.model.kinds import Coordinates, Latitude, Longitude, Vector
from gama3.model.model import Model, stored
from gama3.model.points import rows_named


def verticals(model: Model) -> Floats:
    """The unit vector that points up at each point that the observations name, by its code.

    A mark without coordinates is placed by the vectors that lead to it. Across any other
    observation it takes its neighbour's position: each kilometre is half a minute of arc.
    """
    data = stored(model).observations
    xyz: Floats = np.zeros((len(data.names), 3))
    if isinstance(model.frame, Geocentric):
        xyz = _given(model, model.frame)
        if np.isnan(xyz).any():
            xyz = _propagated(model, xyz)
        lost = np.isnan(xyz[:, 0])
        for table in data.tables:
            used = table.points[table.used]
            if table.kind is Vector and lost[used].any():
                names = [data.names.items[code] for code in np.unique(used[lost[used]])]
                raise InputError(
                    f"horizontal and vertical cannot be told apart at {listed(names)}: "
                    "no point that they are tied to has coordinates",
                    hint="Give one of them coordinates; rough ones will do.",
                )
        xyz[lost] = 0, 0, model.frame.ellipsoid.b
    up = np.empty(xyz.shape)
    for part in chunks(len(xyz), 1 << 15):
        up[part] = places(model.frame, xyz[part]).normal.up
    return up


def _given(model: Model, frame: Geocentric) -> Floats:
    """The coordinates that are given or observed, with NaN for a point that has none."""
    data, points = stored(model).observations, stored(model).points
    xyz = rows_named(points, points.table.xyz, data.names.items)
    blh = rows_named(points, points.table.blh, data.names.items)
    for table in data.tables:
        if table.kind is Coordinates:
            xyz[table.points[:, 0]] = table.value
        elif table.kind in (Latitude, Longitude):
            blh[table.points[:, 0], int(table.kind is Longitude)] = table.value[:, 0]
    by_angles = ~np.isnan(blh[:, :2]).any(axis=1)
    xyz[by_angles] = cartesian(frame, np.nan_to_num(blh[by_angles]))
    xyz[np.isnan(xyz).any(axis=1)] = np.nan
    return xyz


def _propagated(model: Model, xyz: Floats) -> Floats:
    """The coordinates, with each missing one carried from a known mark by the shortest route."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import breadth_first_order

    root = len(xyz)  # the centre of the Earth, tied to every known mark
    known = np.flatnonzero(~np.isnan(xyz[:, 0]))
    starts: list[Ints] = [np.full(len(known), root)]
    ends: list[Ints] = [known]
    steps = [xyz[known]]
    for table in stored(model).observations.tables:
        for target in table.points.T[1:]:
            open_ = np.isnan(xyz[table.points[:, 0], 0] + xyz[target, 0])
            starts.append(table.points[open_, 0])
            ends.append(target[open_])
            steps.append(table.value[open_] if table.kind is Vector else np.zeros((open_.sum(), 3)))
    start, end, step = np.concatenate(starts), np.concatenate(ends), np.concatenate(steps)
    graph = csr_array((np.ones(len(start)), (start, end)), shape=(root + 1, root + 1))
    parent = breadth_first_order(graph, root, directed=False)[1]
    offset = np.full((root + 1, 3), np.nan)
    backward, forward = parent[start] == end, parent[end] == start
    offset[start[backward]], offset[end[forward]] = -step[backward], step[forward]
    offset[root], parent[parent < 0] = 0, root
    roots(parent, offset)
    return offset[:root]
