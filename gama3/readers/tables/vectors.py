"""Reads a table of GNSS vectors."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from gama3._arrays import Bools, Floats, Ints, diagonals
from gama3.errors import FOR_A_PLAN, InputError
from gama3.model.columns import Codes, column
from gama3.model.kinds import Vector
from gama3.model.model import Model, stored
from gama3.model.table import UNTIMED, UNWEIGHTED, Table
from gama3.readers.common.reading import ReadOptions
from gama3.readers.sheets.cells import TEXT
from gama3.readers.sheets.columns import Schema
from gama3.readers.sheets.sheet import Sheet
from gama3.readers.sheets.units import LENGTH
from gama3.readers.tables.frame import sources
from gama3.readers.tables.precision import covariances, precision_columns
from gama3.readers.tables.setups import check_heights, fill_vectors

REMARKS = (
    "remark remarks comment comments note notes description desc code date time session no group"
)
_POINT = "{0}_id {0}_name {0}_point {0}_point_id {0}_pt {0}_station {0}_station_id {0}_stn"
_STATIONS = (
    "station_id station_name station_no stn stn_id sta setup_id setup_point occupied occ_pt "
    "occupied_point instrument_point at_point base_id base_name base_point base_station"
)
_TARGETS = (
    "point point_id point_name point_no point_number pt pt_id pt_no target_id target_name "
    "target_point fs_point fs_pt foresight_id foresight_point rover_id rover_name rover_point"
)
_HEIGHT = "{0}_height {0}_hgt {0}_ht {0}_h height_of_{0}".format
_INSTRUMENT = " ".join(map(_HEIGHT, ("inst", "instr", "instrument")))
_TARGET = " ".join(map(_HEIGHT, ("target", "tgt", "reflector", "refl", "prism", "rod", "pole")))
LABELS = {"description desc | code feature_code point_code descr": TEXT, "group": TEXT}
SIGHT = LABELS | {
    f"from station at base start {_POINT.format('from')} | {_STATIONS}": TEXT,
    f"to target rover end fs foresight {_POINT.format('to')} | {_TARGETS}": TEXT,
    f"from_dh hi instrument_height from_height from_antenna_height | ih {_INSTRUMENT}": LENGTH,
    f"to_dh ht target_height to_height to_antenna_height fs_dh | hr th rh {_TARGET}": LENGTH,
    "excluded exclude ignore": TEXT,
    "extern label id name": TEXT,
}
SCHEMA = Schema(
    SIGHT
    | {f"d{axis} delta_{axis} | ecef_d{axis} d{axis}_ecef": LENGTH for axis in "xyz"}
    | precision_columns("xyz", also="d")
    | {"datum frame reference_frame": TEXT, "epoch": TEXT, "session | sessions session_id": TEXT},
    ignored=f"{REMARKS} length",
)
NO = ("", "0", "no", "n", "false", "-")
YES = ("1", "yes", "y", "true", "x", "*")
_NO_SESSION = ("", "-", "?", "n/a", "#n/a", "na", "nan")
_WHOLE = re.compile(r"^(\d+)[.,]0+$")  # a data frame writes 1.0 for 1 in a column that has gaps


def read(sheet: Sheet, model: Model, options: ReadOptions, datum: str | None) -> None:
    """Add the vectors to a model. ``datum`` is for those that state none."""
    fill_vectors(sheet)
    sound = sheet.sound
    sheet.require("from", "to")
    passed: dict[str, Any] = {"excluded": None, "extern": None} | labels(sheet)
    used = ~excluded(sheet)
    value = sheet.stacked("dx", "dy", "dz")
    if sheet.is_plan:  # zeros are dummies
        value[(value == 0).all(axis=1)] = np.nan
    bare = np.asarray(np.isnan(value).all(axis=1))
    hint = FOR_A_PLAN if (bare & used).any() and not sheet.is_plan else None
    sheet.require("dx", "dy", "dz", rows=used & ~(bare & sheet.is_plan), hint=hint)
    matrices = covariances(sheet, "xyz")
    if (unweighted := used & sound & ~(diagonals(matrices) > 0).any(axis=1)).any():
        if not options.unweighted:
            _refuse_unweighted(sheet, unweighted, matrices)
        passed["excluded"] = np.where(unweighted, np.array(UNWEIGHTED, object), passed["excluded"])
    if "cxx" in sheet and not sheet.unit("cxx"):
        sheet.warn(
            "covariances are square metres. If they are not, title them like cxx [mm2].",
            (diagonals(matrices) >= 1).all(axis=1),
        )
    found, codes = sources(sheet)
    found = [replace(source, datum=source.datum or datum) for source in found]
    observations = stored(model).observations
    ends, count = (sheet.text("from"), sheet.text("to")), len(sheet)
    heights = np.nan_to_num(sheet.stacked("from_dh", "to_dh"))
    check_heights(sheet, np.zeros(count, bool))
    # The names are numbered already, which saves looking up each of millions again.
    table = Table(
        kind=Vector,
        reference="",
        order=np.arange(count),
        cluster=np.arange(count),
        points=np.column_stack([observations.names.codes(e.distinct)[e.codes] for e in ends]),
        value=value,
        covariance=matrices,
        dh=column(heights if heights.any() else 0, count, float, 2),
        set=_sessions(sheet, observations.sets),
        span=column(UNTIMED, count, np.int64, 2, 2),
        face=column(0, count, np.int8),
        length=column(np.nan, count, float),
        source=observations.sources.codes(found)[codes],
        line=sheet.lines,
        carried=column(0.0, count, float, 3),
        growth=column(0.0, count, float, 2, 3),
        **{name: column(values, count, object) for name, values in passed.items()},
    )
    observations.descriptions = descriptions(sheet)
    try:
        observations.append([table])
    except InputError as error:
        hint = "Are the columns standard deviations and correlations? Then name them sx... rxy..."
        raise InputError(
            replace(each, hint=hint) if "cxx" in sheet and "definite" in each.message else each
            for each in error.problems
        ) from None


def _sessions(sheet: Sheet, known: Codes) -> Ints:
    """The code of each row's session. A label means the same session in every table."""

    def code(text: str) -> int:
        return -1 if text.casefold() in _NO_SESSION else known.code(_WHOLE.sub(r"\1", text))

    codes = sheet.text("session").mapped(code) if "session" in sheet else -1
    sessions: Ints = column(codes, len(sheet), np.int32)
    return sessions


def _refuse_unweighted(sheet: Sheet, rows: Bools, matrices: Floats) -> None:
    hint = (
        "Add sx,sy,sz in metres, or cxx,cxy,cxz,cyy,cyz,czz in square metres. Or weight them with "
        "--constant and --ppm; in Python, read(..., unweighted=True) and reweight."
    )
    if (rows | ~sheet.sound).all() and not (diagonals(matrices) > 0).any():
        zero = " but zeros" if (diagonals(matrices) == 0).all() else ""
        sheet.table.refuse(f"there are no standard deviations{zero}", hint)
    else:
        sheet.refuse(rows, "the vector has no standard deviations, or only zeros", hint)


def excluded(sheet: Sheet) -> Bools:
    """The rows that the table leaves out."""
    rows: Bools = sheet.text("excluded").mapped(lambda text: text.casefold() not in NO)
    return rows


def descriptions(sheet: Sheet) -> dict[str, str]:
    """The first description that the table gives to each target."""
    texts = sheet.text("description")
    rows = np.flatnonzero(texts.filled & sheet.text("to").filled)[::-1]
    return dict(zip(sheet.text("to").taken(rows).array, texts.taken(rows).array, strict=True))


def labels(sheet: Sheet) -> dict[str, Any]:
    """The columns ``excluded`` and ``extern``, where the table has them."""

    def reason(text: str) -> str | None:
        folded = text.casefold()
        return None if folded in NO else "marked in the table" if folded in YES else text

    meanings = ("excluded", reason), ("extern", lambda text: text or None)
    return {name: sheet.text(name).mapped(how, object) for name, how in meanings if name in sheet}
