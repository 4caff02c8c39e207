"""A table of GNSS vectors."""

from dataclasses import replace
from typing import Any

import numpy as np

from gama3._arrays import diagonals
from gama3.errors import InputError
from gama3.model.columns import column
from gama3.model.kinds import Vector
from gama3.model.model import Model
from gama3.model.table import Table
from gama3.readers.csv_frame import sources
from gama3.readers.csv_precision import covariances, precision_columns
from gama3.readers.table_cells import TEXT
from gama3.readers.table_columns import Schema
from gama3.readers.table_sheet import Sheet
from gama3.readers.table_units import LENGTH

REMARKS = "remark remarks comment comments note notes description desc code date time session no"
_POINT = "{0}_id {0}_name {0}_point {0}_point_id {0}_pt {0}_station {0}_station_id {0}_stn"
SIGHT = {
    f"from station at base start {_POINT.format('from')}": TEXT,
    f"to target rover end fs foresight {_POINT.format('to')}": TEXT,
    "from_dh hi instrument_height from_height from_antenna_height": LENGTH,
    "to_dh ht target_height to_height to_antenna_height fs_dh": LENGTH,
    "excluded exclude ignore": TEXT,
    "extern label id name": TEXT,
}
SCHEMA = Schema(
    SIGHT
    | {f"d{axis} delta_{axis}": LENGTH for axis in "xyz"}
    | precision_columns("xyz", also="d")
    | {"datum frame reference_frame": TEXT, "epoch": TEXT},
    ignored=f"{REMARKS} length",
)
NO = ("", "0", "no", "n", "false", "-")
YES = ("1", "yes", "y", "true", "x", "*")


def read(sheet: Sheet, model: Model) -> None:
    """Add the vectors to a model."""
    sheet.require("from", "to", "dx", "dy", "dz")
    if "cxx" not in sheet and not all(f"s{axis}" in sheet for axis in "xyz"):
        hint = "Add sx,sy,sz in metres, or cxx,cxy,cxz,cyy,cyz,czz in square metres."
        sheet.problems.add(sheet.table.header_line, "there are no standard deviations", hint)
    matrices = covariances(sheet, "xyz")
    if "cxx" in sheet and not sheet.unit("cxx"):
        sheet.warn(
            "covariances are square metres. If they are not, title them like cxx [mm2].",
            (diagonals(matrices) >= 1).all(axis=1),
        )
    found, codes = sources(sheet)
    observations = model.observations
    ends, count = (sheet.text("from"), sheet.text("to")), len(sheet)
    heights = np.nan_to_num(sheet.stacked("from_dh", "to_dh"))
    passed = {"excluded": None, "extern": None} | labels(sheet)
    # The names are numbered already, which saves looking up each of millions again.
    table = Table(
        kind=Vector,
        reference="",
        order=np.arange(count),
        cluster=np.arange(count),
        points=np.column_stack([observations._names.codes(e.distinct)[e.codes] for e in ends]),
        value=sheet.stacked("dx", "dy", "dz"),
        covariance=matrices,
        dh=column(heights if heights.any() else 0, count, float, 2),
        set=column(-1, count, np.int32),
        face=column(0, count, np.int8),
        source=observations._sources.codes(found)[codes],
        line=sheet.lines,
        **{name: column(values, count, object) for name, values in passed.items()},
    )
    try:
        observations._append([table])
    except InputError as error:
        hint = "Are the columns standard deviations and correlations? Then name them sx... rxy..."
        raise InputError(
            replace(each, hint=hint) if "cxx" in sheet and "definite" in each.message else each
            for each in error.problems
        ) from None


def labels(sheet: Sheet) -> dict[str, Any]:
    """The columns ``excluded`` and ``extern``, where the table has them."""

    def reason(text: str) -> str | None:
        folded = text.casefold()
        return None if folded in NO else "marked in the table" if folded in YES else text

    columns = {}
    for name, meaning in (("excluded", reason), ("extern", lambda text: text or None)):
        if name in sheet:
            texts = sheet.text(name)
            columns[name] = np.array(list(map(meaning, texts.distinct)), object)[texts.codes]
    return columns
