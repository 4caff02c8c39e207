"""Unites all that the files say under one name into one point, and fixes points on request."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gama3._arrays import Bools, Floats, Ints, Mask
from gama3.errors import InputError, Problem, counted, listed
from gama3.geodesy.frames import Geocentric
from gama3.geodesy.places import cartesian
from gama3.model.columns import Codes
from gama3.model.effects import UnlessShifted
from gama3.model.instruments import is_among
from gama3.model.kinds import Coordinates, Latitude, Longitude
from gama3.model.model import Model, stored
from gama3.model.points import (
    CONSTRAINED,
    FIXED,
    FREE,
    UNUSED,
    PointTable,
    point_table,
    unknown_point,
)
from gama3.readers.common.reading import ROUGH, Reading
from gama3.readers.merge.checks import MOST_SHOWN, shown
from gama3.readers.merge.names import NewNames
from gama3.readers.merge.places import SAME_PLACE, Positions, place_of, positions_of

SAME_CONTROL = 0.001  # metres: coordinates are often rounded to that
_BY_STRENGTH = np.array([UNUSED, FREE, CONSTRAINED, FIXED], np.int8)
_STRENGTH = np.argsort(_BY_STRENGTH)
_HELD = _STRENGTH[CONSTRAINED]


def merge_points(readings: Sequence[Reading], names: NewNames, model: Model) -> None:
    """Give the model the points of all readings, under their new names."""
    having = [(r, new) for r, new in zip(readings, names, strict=True) if r.model.points]
    if len(having) == 1 and not having[0][1]:
        model.points = having[0][0].model.points
        return
    tables, tentative = [], [np.zeros(0, bool)]
    for reading, new in having:
        base = reading.points
        table = base.table
        yields = np.zeros(len(table), bool)
        yields[[base.row(name) for name in reading.tentative if name in base.names.index]] = True
        ids = table.id.copy()
        for name in new.keys() & base.names.index.keys():
            ids[base.row(name)] = new[name]
        tables.append(replace(table, id=ids))
        tentative.append(yields)
    whole, known = point_table([]).joined(tables), Codes()
    codes = known.codes(whole.id.tolist())
    if len(known) < len(whole):
        again = np.bincount(codes)[codes] > 1
        rows = np.unique(codes, return_index=True)[1]
        repeated = again[rows]
        groups = (np.cumsum(repeated) - 1)[codes[again]]
        united = _united(whole.take(again), groups, np.concatenate(tentative)[again], model)
        rows[repeated] = len(whole) + np.arange(len(united))
        whole = whole.joined([united]).take(rows)
    stored(model).points.names, stored(model).points.parts = known, [whole]


def _united(points: PointTable, groups: Ints, tentative: Bools, model: Model) -> PointTable:
    """One row for each group. Position and height each come from the row that holds them best."""
    where = positions_of(points, model.frame)
    strength = _STRENGTH[points.status]
    priority = np.where(tentative[:, None], -1, strength)
    values = np.nan_to_num(np.column_stack([where.geodetic, where.height]))

    def best(*merits: Ints | Mask | Floats) -> Ints:
        """For each row, the best of its group. The values settle ties, not the order of files."""
        order = np.lexsort((*values.T, *merits[::-1], groups))
        return order[np.cumsum(np.bincount(groups)) - 1][groups]

    placed = ~np.isnan(where.geodetic[:, 0])
    has_height = ~np.isnan(where.geodetic[:, 2]) | ~np.isnan(where.height)
    position = best(placed, priority[:, :2].max(axis=1), priority[:, 2], has_height)
    height = best(has_height, priority[:, 2], np.arange(len(points)) == position)
    model.warnings += _compare(points, where, priority, position, height)

    first = np.unique(groups, return_index=True)[1]
    position, height = position[first], height[first]
    status = [strength[best(column)[first], axis] for axis, column in enumerate(priority.T)]
    geoid = best(~np.isnan(points.geoid), ~tentative, np.nan_to_num(points.geoid))[first]
    deflected = best(points.deflection.any(axis=1), ~tentative, points.deflection.sum(axis=1))[
        first
    ]
    described = best(points.description != "", np.arange(len(points)) == position[groups])[first]
    united = replace(
        points.take(position),
        status=_BY_STRENGTH[np.column_stack(status)],
        height=points.height[height],
        geoid=points.geoid[geoid],
        deflection=points.deflection[deflected],
        description=points.description[described],
        velocity=points.velocity[best(~np.isnan(points.velocity[:, 0]), priority[:, 0])[first]],
    )
    used = (united.status != UNUSED).any(axis=1)
    overruled = (points.status == UNUSED).all(axis=1) & used[groups]
    if overruled.any():
        names = listed(sorted(set(points.id[overruled])))
        model.warnings.append(f"unused in one file, but used as another file says: {names}")
    held = _STRENGTH[united.status] >= _HELD
    rough = (held[:, 0] & tentative[position]) | (held[:, 2] & tentative[height])
    rough &= ~tentative[best(~tentative)[first]]
    if rough.any():
        model.warnings.append(
            "held without coordinates of their own, so at the rough ones of a baseline file: "
            + listed(sorted(united.id[rough]))
        )
    mixed = position != height
    geodetic = np.column_stack([where.geodetic[position, :2], where.geodetic[height, 2]])[mixed]
    if isinstance(model.frame, Geocentric):
        united.xyz[mixed], united.blh[mixed] = np.nan, geodetic
        _check_datums(points, position[mixed], height[mixed], where)
    else:
        found = cartesian(model.frame, np.nan_to_num(geodetic))
        united.xyz[mixed] = np.where(np.isnan(geodetic), np.nan, found)
    return united


def _check_datums(points: PointTable, position: Ints, height: Ints, where: Positions) -> None:
    """Refuse a position and an ellipsoidal height in different datums: a point has only one."""
    found = []
    for one, other in zip(position, height, strict=True):
        first, second = points.source[one], points.source[other]
        differs = first.datum and second.datum not in (None, first.datum)
        if differs and not np.isnan(where.geodetic[other, 2]):
            cause = f"point {points.id[one]}: its position is in {first.datum}, but its height"
            cause += f" ({place_of(points, other)}) is in {second.datum}"
            found.append(Problem(cause, first.file, points.line[one]))
    if found:
        raise InputError(found)


def _compare(
    points: PointTable, where: Positions, priority: Ints, position: Ints, height: Ints
) -> list[str]:
    """Refuse control that is given twice in conflict, and warn of other disagreements."""
    rows = np.arange(len(points))
    misses = np.column_stack(
        [np.nan_to_num(where.horizontal(rows, position)), where.vertical(rows, height)]
    )
    firm = np.column_stack([priority[:, :2].max(axis=1), priority[:, 2]])
    chosen = np.column_stack([position, height])
    conflict = (firm >= _HELD) & (misses > SAME_CONTROL)
    has_height = ~np.isnan(where.geodetic[:, 2]), ~np.isnan(where.height)
    unlike = (
        (firm[:, 1] >= _HELD)
        & (has_height[0] | has_height[1])
        & (has_height[0] != has_height[0][height])
    )
    found = [
        Problem(
            f"point {points.id[row]}: held here and in {place_of(points, chosen[row, axis])}, "
            f"at {('positions', 'heights')[axis]} {misses[row, axis]:.4f} m apart",
            points.source[row].file,
            points.line[row],
            "Keep one of them, or rename one if they are different marks.",
        )
        for row, axis in np.argwhere(conflict)[:25]
    ]
    cause = "its height is held twice, above the ellipsoid and above the geoid"
    found += points.problems(unlike, cause, "Hold one of them.")
    if found:
        raise InputError(found)
    far = misses > np.where(firm < 0, ROUGH, SAME_PLACE)
    rows = np.flatnonzero(far.any(axis=1))
    distances = np.hypot(*misses.T)
    examples = [
        f"{points.id[row]} in {place_of(points, row)} is {distances[row]:.3f} m from where it is "
        f"taken to be ({place_of(points, chosen[row, far[row].argmax()])})"
        for row in rows[np.argsort(-distances[rows])[:MOST_SHOWN]]
    ]
    cause = f"one name at two places: {shown(examples, len(rows))}."
    return [UnlessShifted(f"{cause} If they are different marks, rename one.")] if examples else []


def given_coordinates(points: PointTable) -> Bools:
    """For each point, whether its north, east and up are given."""
    given: Bools = ~np.isnan(points.xyz) | ~np.isnan(points.blh)
    given[:, 2] |= ~np.isnan(points.height)
    return given


def hold_files(readings: Sequence[Reading], names: Sequence[str], notes: list[str]) -> list[str]:
    """Fix all points of the files that are named. Returns the other names, which are of points."""
    left = dict.fromkeys(names)
    for name in [each for each in left if not any(each in r.model.points for r in readings)]:
        for reading in (r for r in readings if r.model.points and is_among(r.name, [name])):
            points = reading.points.table
            held = given_coordinates(points) & (points.status != UNUSED)
            if not reading.catalogue:
                reading.tentative.clear()
            held[[reading.points.row(each) for each in reading.tentative]] = False
            reading.points.parts = [replace(points, status=np.where(held, FIXED, points.status))]
            count = counted(int(held.any(axis=1).sum()), "point")
            notes.append(f"{reading.name}: {count} held as given")
            left.pop(name, None)
    return list(left)


def hold(model: Model, names: Sequence[str], place: tuple[str | None, int | None]) -> None:
    """Fix points in all the coordinates that they are given. ``place`` is where they are named."""
    if not names:
        return
    base, observed = stored(model).points, stored(model).observations.names
    points = base.table
    found: list[Problem] = []
    status = points.status.copy()
    given = given_coordinates(points)
    for name in dict.fromkeys(names):
        if name not in model.points and name not in observed.index:
            found += unknown_point(name, [*model.points, *observed.items]).problems
        elif name not in model.points or not given[base.row(name)].any():
            hint = "Give them in a table of control points."
            found.append(Problem(f"point {name} cannot be held: it has no coordinates", hint=hint))
        else:
            row = base.row(name)
            status[row, given[row]] = FIXED
            part = "" if given[row].all() else " in position" if given[row, 0] else " in height"
            model.notes.append(f"{name} is held{part}, as given in {place_of(points, row)}")
    if found:
        raise InputError(replace(each, file=place[0], line=place[1]) for each in found)
    base.parts = [replace(points, status=status)]


def hold_a_base(model: Model, readings: Sequence[Reading], names: NewNames) -> None:
    """Where nothing else gives the network a position, fix the base of most baselines."""
    bases = Counter(
        new.get(reading.base, reading.base)
        for reading, new in zip(readings, names, strict=True)
        if reading.base is not None
    )
    status, tables = stored(model).points.table.status, stored(model).observations.tables
    if (
        not bases
        or (_STRENGTH[status[:, :2]] >= _HELD).any()
        or any(table.kind in (Coordinates, Latitude, Longitude) for table in tables)
    ):
        return
    name = min(bases, key=lambda name: (-bases[name], name))
    row = stored(model).points.row(name)
    height = "free" if (_STRENGTH[status[:, 2]] >= _HELD).any() else "fixed"
    height = "fixed" if status[row, 2] == FIXED else height
    model.points.set_status(name, ("fixed", "fixed", height))
    (model.notes if len(readings) == 1 else model.warnings).append(
        f"no control point gives a position, so the base {name} is held as given in "
        f"{place_of(stored(model).points.table, row)}: all coordinates are only as good as that"
    )
