"""Reads a table of terrestrial observations: one to a row, or one column for each kind."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from gama3._arrays import Bools, Floats, Ints
from gama3._quantities import ANGLES, LENGTHS, PACKED, key
from gama3.errors import FOR_A_PLAN, suggestion
from gama3.model import kinds
from gama3.model.model import Model, stored
from gama3.model.observation import Observation, traits, variances
from gama3.model.table import UNWEIGHTED
from gama3.readers.sheets.cells import MARKED, PLAIN, TEXT
from gama3.readers.sheets.columns import Column, Schema
from gama3.readers.sheets.sheet import Sheet
from gama3.readers.sheets.units import LENGTH, MEASURE, split_unit, unit_words
from gama3.readers.tables.frame import sources_of_sights
from gama3.readers.tables.plans import rows_by_kind
from gama3.readers.tables.setups import check_heights, check_sets, fill_sights, fill_stations
from gama3.readers.tables.unweighted import is_levelling, line_lengths, refuse_unweighted
from gama3.readers.tables.vectors import REMARKS, SIGHT, descriptions, excluded, labels

_SYNONYMS = {
    "direction": "dir hz",
    "angle": "horizontal_angle",
    "azimuth": "az",
    "zenith_angle": "zenith z_angle za",
    "slope_distance": "s_distance sdist sd",
    "distance": "horizontal_distance hdist hd",
    "height_difference": "dh hdiff height_diff levelling leveling",
    "latitude": "lat",
    "longitude": "lon",
}
_LOOSE = {
    "direction": "hz_reading hz_circle horizontal_circle horizontal_direction hcr",
    "angle": "ha har hz_angle h_angle hor_angle horz_angle horiz_angle angle_right",
    "zenith_angle": "v va vz za_angle zen zenith_distance v_angle vert_angle vertical_angle "
    "v_circle vertical_circle vcr",
    "slope_distance": "slope_dist slope slp_dist sl_dist",
    "distance": "horizontal_dist horiz_dist horiz_distance horz_dist hor_dist hz_dist hz_distance",
    "height_difference": "delta_h delta_height ht_diff elev_diff elevation_difference",
}
_SCALARS = {kind.kind: kind for kind in kinds.KINDS if traits(kind).size == 1}
_WORDS = {name: [name, *_SYNONYMS.get(name, "").split()] for name in _SCALARS}
_ALSO = {name: _LOOSE.get(name, "").split() for name in _SCALARS}
_KIND_OF = {key(word): _SCALARS[name] for name in _SCALARS for word in _WORDS[name] + _ALSO[name]}
_PLANNED_KINDS = dict.fromkeys(("vector", "baseline", "gnss", "gps"), kinds.Vector)
SIGHTED = [name for name, kind in _SCALARS.items() if traits(kind).roles > 1]
"""The kinds that may have a column of their own."""
_STDEV = "stdev", "sigma", "sd", "std", "stddev"
_FACES = (
    {"": 0}
    | dict.fromkeys(["1", "i", "l", "left", "fl", "f1", "face1", "d", "direct"], 1)
    | dict.fromkeys(["2", "ii", "r", "right", "fr", "f2", "face2", "reverse"], 2)
)


def _deviations(words: list[str]) -> str:
    return " ".join(f"{word}_{s} {s}_{word}" for word in words for s in _STDEV)


SCHEMA = Schema(
    SIGHT
    | {"bs backsight | backsight_id backsight_point bs_id bs_point bs_pt": TEXT, "bs_dh": LENGTH}
    | {"set setup | set_no set_id setup_no": TEXT, "reference": TEXT, "face": TEXT, "epoch": TEXT}
    | {"length line_length | dist section_length run_length": LENGTH}
    | {"kind type": TEXT, "value observed observation measurement": MEASURE, "unit units": TEXT}
    | {"stdev sigma std stddev standard_deviation": MEASURE, "stdev_unit sigma_unit": TEXT}
    | {" ".join([*_WORDS[name], "|", *_ALSO[name]]): MEASURE for name in SIGHTED}
    | {f"{_deviations(_WORDS[name])} | {_deviations(_ALSO[name])}": MEASURE for name in SIGHTED},
    ignored=f"{REMARKS} length epoch",
)
_LARGEST_USUAL_ANGLE = 0.1  # degrees; a larger deviation without a unit is surely seconds
_LARGEST_USUAL_LENGTH = 0.5  # metres; a larger deviation without a unit may be millimetres
_STEEP = 0.7  # the cosine of the zenith angle of a sight that rises at about 45°
_POLAR = ("slope_distance", "zenith_angle"), "the slope distance and the zenith angle"
_COMPUTED = {
    "distance": _POLAR,
    "height_difference": _POLAR,
    "azimuth": (("direction",), "the direction"),
}
"""The columns that instruments derive from others, and add to their readings."""
_GONS = re.compile(r"\b(gons?|grads?|gradians?)\b", re.IGNORECASE)


@dataclass(frozen=True)
class _Part:
    """The rows that hold one kind, and the columns of its values and standard deviations."""

    kind: type[Observation]
    rows: Bools
    value: str
    stdev: str


def reinterpreted(columns: dict[str, Column]) -> dict[str, Column]:
    """The columns, where a "horizontal angle" without a backsight is a reading of the circle.

    In a table of levelling, a plain "distance" without a deviation is the length of the line.
    """
    if is_levelling(columns, SIGHTED):
        return {"length" if name == "distance" else name: each for name, each in columns.items()}
    if "angle" not in columns or "bs" in columns or "direction" in columns:
        return columns
    if key(split_unit(columns["angle"].title, {})[0]) == "angle":
        return columns
    return {re.sub("^angle", "direction", name): column for name, column in columns.items()}


def read(sheet: Sheet, model: Model, file_in_sets: bool, unweighted_vectors: bool) -> None:
    """Add the observations to a model. ``file_in_sets`` keeps sets apart from other tables'.

    With ``unweighted_vectors``, the vectors of a plan may lack standard deviations.
    """
    fill_sights(sheet, fill_stations(sheet))
    _leave_out_bare_rows(sheet)
    by_row = "kind" in sheet or "value" in sheet
    parts = list(_by_row(sheet) if by_row else _by_column(sheet, model.notes))
    sheet.require("from")
    sheet.next_stage()
    for part in (each for each in parts if each.kind is kinds.Vector):
        bare = part.rows & sheet.blank("stdev") & ~excluded(sheet) & (not unweighted_vectors)
        hint = "Give it a stdev, or weight all vectors with --constant and --ppm."
        sheet.refuse(bare, "the vector has no standard deviation", hint)
    stated = [(p.kind, p.rows, p.stdev) for p in parts if p.kind is not kinds.Vector]
    refuse_unweighted(sheet, stated, stored(model).observations.accepts_unweighted)
    stored(model).observations.descriptions = descriptions(sheet)
    measured = [_measures(sheet, part) for part in parts]
    _check_setups(sheet, parts)
    faces, (found, codes) = _faces(sheet), sources_of_sights(sheet)
    source = stored(model).observations.sources.codes(found)[codes]
    held = np.column_stack([part.rows for part in parts])
    orders = np.cumsum(held).reshape(held.shape) - 1
    references, sets, passed = sheet.text("reference"), sheet.text("set"), labels(sheet)
    suffix = f" ({sheet.file})" if file_in_sets else ""
    set_of = sets.mapped(lambda label: label + suffix if label else None, object)
    words = references.mapped(key, object) if "reference" in sheet else np.array("")
    unknown, tables = references.filled.copy(), []
    for part, (values, stdev), order in zip(parts, measured, orders.T, strict=True):
        kind = part.kind
        roles = [("from",), ("from", "to"), ("from", "bs", "to")][traits(kind).roles - 1]
        sheet.require(*roles[1:], rows=part.rows)
        heights = np.nan_to_num(sheet.stacked(*(f"{role}_dh" for role in roles)))
        if traits(kind).needs == (False, True) or traits(kind).roles == 1:  # from mark to mark
            heights[:] = 0
        known = traits(kind).references
        fits = np.isin(words, known)
        unknown &= ~(part.rows & fits)
        for reference in known:  # the first is the default
            chosen = np.where(fits, words == reference, reference == known[0])
            rows = np.flatnonzero(part.rows & chosen)
            size = traits(kind).size
            table = stored(model).observations.new_table(
                kind,
                [sheet.text(role).array[rows].tolist() for role in roles],
                np.repeat(values[rows], size),
                variances(stdev[rows])[:, None, None] * np.eye(size),
                order=order[rows],
                dh=heights[rows],
                reference=reference,
                set=set_of[rows].tolist() if traits(kind).oriented else None,
                face=faces[rows] if kind in (kinds.Direction, kinds.Azimuth, kinds.Angle) else None,
                length=line_lengths(sheet, rows) if kind is kinds.HeightDifference else np.nan,
                source=source[rows],
                line=sheet.lines[rows],
                **{name: column[rows] for name, column in passed.items()},
            )
            if kind is kinds.Vector:
                bare = table.used & np.isnan(stdev[rows])
                table = replace(table, excluded=np.where(bare, UNWEIGHTED, table.excluded))
            tables += [table] if len(rows) else []
    sheet.refuse(unknown, lambda row: f"this observation cannot refer to {references[row]!r}")
    sheet.next_stage()
    stored(model).observations.append(tables)


def _leave_out_bare_rows(sheet: Sheet) -> None:
    """Drop rows without a value that only open a set-up, or that the table excludes."""
    bare = sheet.blank(*SIGHTED, "value")
    aimed = sheet.text("to").filled | sheet.text("kind").filled
    if not bare.any() or (bare.all() and not aimed.any()):
        return
    sheet.leave_out(bare & ~aimed & sheet.text("from").filled & sheet.blank("to_dh"))
    if "kind" not in sheet and not bare.all():
        sheet.leave_out(sheet.blank(*SIGHTED) & excluded(sheet), "excluded and has no value")


def _faces(sheet: Sheet) -> Ints:
    """The face of each row: 1 or 2 if it is stated, and otherwise 0."""
    faces = sheet.text("face").mapped(lambda text: _FACES.get(key(text), -1))
    sheet.warn("the face is not 1, 2, I, II, L or R, so the readings must show it.", faces < 0)
    return np.where(faces < 0, 0, faces)


def _check_setups(sheet: Sheet, parts: list[_Part]) -> None:
    """Warn where sets or the heights of instrument and target are lacking, or have no effect."""

    def rows_of(*wanted: type[Observation]) -> Bools:
        chosen = [part.rows for part in parts if part.kind in wanted]
        rows: Bools = np.any([np.zeros(len(sheet), bool), *chosen], axis=0) & ~excluded(sheet)
        return rows

    inclined, heights = (
        rows_of(kinds.ZenithAngle, kinds.SlopeDistance),
        sheet.stacked("from_dh", "to_dh"),
    )
    check_heights(sheet, inclined)
    check_sets(sheet, rows_of(kinds.Direction))
    if "set" not in sheet and "direction" in sheet and "round" in map(key, sheet.table.header):
        sheet.warn("if the circle was turned between rounds, title the column round set.")
    sheet.warn(
        "a height difference is from mark to mark, so the heights of instrument and target are "
        "not applied to it. If it is from the instrument to the target, add hi minus ht.",
        rows_of(kinds.HeightDifference) & ~inclined & (np.diff(np.nan_to_num(heights))[:, 0] != 0)
        & (~np.isnan(heights[:, 1]) | ~inclined.any()),
    )  # fmt: skip


def _by_row(sheet: Sheet) -> Iterator[_Part]:
    sheet.require("kind")
    if not sheet.is_plan:
        sheet.require("value", rows=~excluded(sheet), hint=FOR_A_PLAN)
    for name in SIGHTED:
        if name in sheet and not SCHEMA.is_sure(sheet.columns[name].title):
            sheet.warn(f"beside kind and value, {sheet.columns[name].title} is not read.")
        elif name in sheet:
            sheet.table.refuse(f"a table with kind and value cannot have the column {name} too")
    texts = sheet.text("kind")
    known = _KIND_OF | _PLANNED_KINDS if sheet.is_plan else _KIND_OF
    meanings = [known.get(key(word)) for word in texts.distinct]
    for code, (word, kind) in enumerate(zip(texts.distinct, meanings, strict=True)):
        if word and kind is None and not sheet.problems.full:
            hint = f"Use {', '.join(_SCALARS)}. "
            hint += "Or use vector." if sheet.is_plan else "Vectors have a table of their own."
            cause = f"{word[:40]!r} is not a kind of observation"
            sheet.refuse(texts.codes == code, cause, suggestion(word[:40], _SCALARS) or hint)
    for kind in dict.fromkeys(filter(None, meanings)):
        rows = np.array([m is kind for m in meanings])[texts.codes]
        if kind is kinds.Vector:
            cause, hint = "a vector has no single value", "Measured ones have a table of their own."
            sheet.refuse(rows & (np.abs(sheet.raw("value")) > 0), cause, hint)
        yield _Part(kind, rows, "value", "stdev")


def _by_column(sheet: Sheet, notes: list[str]) -> Iterator[_Part]:
    names = [name for name in SIGHTED if name in sheet]
    if sheet.is_plan and not names:
        names = [name for name in SIGHTED if f"{name}_stdev" in sheet]
        names = names or ["height_difference"] * ("length" in sheet)
    for name, (sources, words) in _COMPUTED.items():
        if {*names} >= {name, *sources} and f"{name}_stdev" not in sheet:
            names.remove(name)
            sheet.warn(
                f"{sheet.columns[name].title} has no standard deviation, and is not read. It is "
                f"taken to be computed from {words}."
            )
    if not names:
        hint = f"Add dx,dy,dz, or kind,value, or any of {', '.join(SIGHTED)}."
        hint += " In a plan they may be empty, and kind may be vector."
        sheet.problems.stop(sheet.table.header_line, "no column holds observations", hint)
    held = [~sheet.blank(name) for name in names]
    if sheet.is_plan:
        held = rows_by_kind(sheet, names, notes)
    for name, rows in zip(names, held, strict=True):
        stdev = f"{name}_stdev"
        lone = len(names) == 1 and stdev not in sheet
        yield _Part(_SCALARS[name], rows, name, "stdev" if lone else stdev)
    sheet.refuse(~np.any(held, axis=0), "this row holds no observation", FOR_A_PLAN)


def _measures(sheet: Sheet, part: _Part) -> tuple[Floats, Floats]:
    """The values and standard deviations of a kind, in metres or degrees, for all rows."""
    values, stdev = np.full((2, len(sheet)), np.nan)
    for unit, rows in _units(sheet, part, part.value, "unit", part.rows):
        values[rows] = _converted(sheet, part, part.value, unit, rows)[rows]
        if traits(part.kind).angular and not unit:
            hint = f"If it is in gons, title the column {part.value} [gon]."
            sheet.refuse(rows & (np.abs(values) > 360), "an angle is more than 360°", hint)
            if any(map(_GONS.search, sheet.table.above)):
                cause = f"angles without a unit are degrees. For gons, write {part.value} [gon]."
                sheet.warn(cause, rows & (sheet.notation(part.value) == PLAIN))
        for own, some in _units(sheet, part, part.stdev, "stdev_unit", rows):
            taken = own or ("deg" if unit in ("dms", *PACKED) else unit)
            if part.stdev in sheet:
                stdev[some] = _converted(sheet, part, part.stdev, taken, some)[some]
            if not own:
                _check_size(sheet, part, np.where(some, stdev, 0))
    if part.kind is kinds.ZenithAngle and np.nan_to_num(values).any():
        _refuse_elevation_angles(sheet, part, values)
    if sheet.is_plan and part.kind in (kinds.Distance, kinds.SlopeDistance, kinds.Vector):
        values[values == 0] = np.nan  # a dummy
    sheet.bare.discard(part.stdev)  # without a unit, it has that of its value
    return values, np.clip(stdev, -1e100, 1e100)


def _refuse_elevation_angles(sheet: Sheet, part: _Part, degrees: Floats) -> None:
    """Refuse "vertical angles" if most sights would be steep when counted from the zenith."""
    word = sheet.columns[part.value].title if part.value != "value" else ""
    words = [word] if word else sheet.text("kind").taken(part.rows).distinct
    vertical = any(key(each).startswith("v") for each in words)
    if vertical and 2 * np.sum(np.abs(np.cos(np.radians(degrees))) > _STEEP) > part.rows.sum():
        sheet.table.refuse(
            "the vertical angles seem to count from the horizon, not from the zenith",
            "Give zenith angles: a right angle minus these. If they are, title them zenith.",
        )


def _units(
    sheet: Sheet, part: _Part, name: str, column: str, rows: Bools
) -> Iterator[tuple[str, Bools]]:
    """Each unit that the rows have, from their own cell or else from the title, with its rows."""
    known, what = (ANGLES, "an angle") if traits(part.kind).angular else (LENGTHS, "a length")
    titled = unit_words(sheet.columns[name].unit) if name in sheet else []
    default = next((word for word in titled if word in known), "".join(titled[:1]))
    texts = sheet.text(column)
    for code in np.unique(texts.codes[rows]).tolist():
        unit, some = key(texts.distinct[code]) or default, rows & (texts.codes == code)
        if unit in known or not unit:
            yield unit, some
        elif sheet.problems.full:
            return
        else:
            hint = f"Give a unit for lengths and one for angles, like {name} [m/gon] or [mm/cc]."
            sheet.refuse(some, f"{name} is {what}, and cannot be in {unit[:40]}", hint)


def _converted(sheet: Sheet, part: _Part, name: str, unit: str, rows: Bools) -> Floats:
    if traits(part.kind).angular:
        return sheet.degrees(name, unit, rows)
    angles = ~np.isin(sheet.notation(name), (PLAIN, MARKED))
    sheet.refuse(rows & angles, f"{name} is an angle, not a length")
    return np.clip(sheet.raw(name), -1e100, 1e100) * sheet.metres(name, unit, rows)


def _check_size(sheet: Sheet, part: _Part, stdev: Floats) -> None:
    """Check the size of standard deviations that take the unit of their value by default."""
    if traits(part.kind).angular:
        sheet.refuse(
            (stdev > _LARGEST_USUAL_ANGLE) & (sheet.notation(part.stdev) == PLAIN),
            f"{part.stdev} has no unit, and is too large for degrees or gons",
            f"Title it {part.stdev} [arcsec], [cc], [mgon], or [mm/arcsec] for lengths too.",
        )
    else:
        cause = f"{part.stdev} is in the unit of the value. If not, title it {part.stdev} [mm]."
        sheet.warn(cause, stdev > _LARGEST_USUAL_LENGTH)
