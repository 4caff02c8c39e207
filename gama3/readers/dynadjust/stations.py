"""Turns DynAdjust's station records into points."""

import re

import numpy as np

from gama3._arrays import Bools, Floats, Ints
from gama3.errors import listed
from gama3.geodesy import datums
from gama3.model.columns import Codes
from gama3.model.kinds import Coordinates
from gama3.model.model import Model, stored
from gama3.model.points import FIXED, FREE, PointTable
from gama3.readers.common.fields import shown
from gama3.readers.common.reading import sound_points
from gama3.readers.dynadjust.records import Records

_TYPES = ("XYZ", "LLH", "LLh", "UTM")
_ZONE = re.compile(r"([NS]?) ?(\d{1,2})([NS]?)")
_HELD, _LOOSE = 1e-5, 1e3  # standard deviations in metres: as good as fixed, and as good as free


def coordinate_type(word: str) -> str | None:
    """One of XYZ, LLH, LLh and UTM. Letter case tells only LLh from LLH."""
    word = word if word == "LLh" else word.upper()
    return word if word in _TYPES else None


def add_stations(model: Model, records: Records) -> None:
    """Add the points of one file to a model."""
    rows = np.arange(len(records.line))
    cause, hint = "the coordinate type {} is unknown", f"Use one of {', '.join(_TYPES)}."
    kind = records.interpreted("Type", rows, coordinate_type, cause, hint)
    xyz, blh = np.full((2, len(rows), 3), np.nan)
    cartesian, grid = rows[kind == "XYZ"], rows[kind == "UTM"]
    geographic = rows[(kind == "LLH") | (kind == "LLh")]
    for axis, field in enumerate(("XAxis", "YAxis")):
        xyz[cartesian, axis] = records.numbers(field, cartesian)
        blh[geographic, axis] = records.packed(field, geographic)
    if len(grid):
        blh[grid, :2] = _from_utm(records, grid)
    height = records.numbers("Height", rows)
    xyz[cartesian, 2], height[cartesian] = height[cartesian], np.nan
    above_ellipsoid = kind == "LLh"
    blh[above_ellipsoid, 2], height[above_ellipsoid] = height[above_ellipsoid], np.nan
    held = _held(records, rows)
    held[grid] = held[grid][:, [1, 0, 2]]
    names = records.names("Name", rows)
    records.problems.next_stage()
    # A status refers to north, east and up, so it cannot hold just some of X, Y and Z.
    oblique = (kind == "XYZ") & held.any(axis=1) & ~held.all(axis=1)
    status = np.where(held & ~oblique[:, None], FIXED, FREE)
    columns = {"xyz": xyz, "blh": blh, "height": height, "status": status, "source": records.source}
    table = sound_points(records.problems, names, records.line, **columns)
    _extend(model, table)
    if oblique.any() and not records.problems:
        _hold_by_weight(model, table.take(oblique), held[oblique])


def _extend(model: Model, table: PointTable) -> None:
    """Add stations. If one comes again, as in joined files, a constrained record wins."""
    index, names = stored(model).points.names.index, table.id.tolist()
    if len(set(names)) == len(names) and index.keys().isdisjoint(names):
        return stored(model).points.extend(table)
    whole = stored(model).points.table.joined([table])
    codes, held = Codes().codes(whole.id.tolist()), (whole.status == FIXED).any(axis=1)
    first = np.zeros(len(whole), bool)
    first[np.unique(codes, return_index=True)[1]] = True
    kept = held | (first & ~np.isin(codes, codes[held]))
    if not kept.all():
        model.notes.append(
            f"{table.source[0].file}: stations given again count once, a constrained record before "
            f"a free one: {listed(list(dict.fromkeys(whole.id[~kept])))}."
        )
    return stored(model).points.reset(whole.take(kept))


def _held(records: Records, rows: Ints) -> Bools:
    def padded(word: str) -> str | None:
        return word.upper().ljust(3, "F") if re.fullmatch("[CFcf]{0,3}", word) else None

    hint = "Write three letters, each C for constrained or F for free."
    words = records.interpreted("Constraints", rows, padded, "the constraints {} are unknown", hint)
    held: Bools = words.astype("U3").view("U1").reshape(-1, 3) == "C"
    return held


def _from_utm(records: Records, rows: Ints) -> Floats:
    """Latitude and longitude. A zone is southern unless it says N, as DynAdjust's users expect."""
    from pyproj import Proj

    shape = datums.usual_ellipsoid(records.source.datum)
    easting, northing = records.numbers("XAxis", rows), records.numbers("YAxis", rows)
    words, codes = records.choices("HemisphereZone", rows)
    found, lines = np.zeros((len(rows), 2)), records.line[rows]
    for code, word in enumerate(words):
        zone, here = _ZONE.fullmatch(word.upper()), codes == code
        if not zone or not 1 <= int(zone[2]) <= 60:
            hint = "Write 55 or S55 in the south, and N33 in the north."
            records.problems.add(int(lines[here][0]), f"{shown(word)} is not a UTM zone", hint)
            continue
        south = {} if "N" in zone[1] + zone[3] else {"south": True}
        grid = Proj(proj="utm", zone=int(zone[2]), a=shape.a, b=shape.b, **south)
        places = grid(easting[here].tolist(), northing[here].tolist(), inverse=True)
        found[here] = np.column_stack(places[::-1])
    records.problems.add_where(
        # Metres from the zone's middle.
        (np.abs(easting - 5e5) > 2e6) | (np.abs(northing - 5e6) > 7e6),
        lines,
        lambda row: f"easting {easting[row]:.3f}, northing {northing[row]:.3f} is far off the zone",
        "The easting comes first.",
    )
    return found


def _hold_by_weight(model: Model, points: PointTable, held: Bools) -> None:
    names, data, source = points.id.tolist(), stored(model).observations, points.source[0]
    variances = np.eye(3) * np.where(held, _HELD, _LOOSE)[:, None] ** 2
    table = data.new_table(
        Coordinates, [names], points.xyz, variances, source=source, line=points.line
    )
    data.append([table])
    model.warnings.append(
        f"{source.file}: only some of X, Y and Z are constrained at {listed(names)}. They are "
        f"held by observed coordinates, good to {_HELD * 1000:g} mm on those axes and {_LOOSE:g} m "
        f"on the others, which overstates the redundancy by {np.count_nonzero(~held)}."
    )
