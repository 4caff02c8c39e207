"""Reads a table of points: coordinates in any form, status, and the precision of control."""

import re

import numpy as np

from gama3._arrays import Bools, Floats, Ints
from gama3.errors import InputError, suggestion
from gama3.geodesy.crs import ReferenceSystem, meridian_warning
from gama3.geodesy.frames import Geocentric, Local
from gama3.geodesy.geoid import MOST_HEIGHT
from gama3.model.model import Model, stored
from gama3.model.points import CONSTRAINED, FIXED, FREE, STATUSES, UNUSED
from gama3.readers.common.reading import ReadOptions, sound_points
from gama3.readers.sheets.cells import ANGLE, TEXT
from gama3.readers.sheets.columns import Column, Schema
from gama3.readers.sheets.sheet import Sheet
from gama3.readers.sheets.units import LENGTH
from gama3.readers.tables import velocities
from gama3.readers.tables.control import add_weighted_control, observed_again
from gama3.readers.tables.coordinates import (
    COORDINATES,
    grid_coordinates,
    has_grid,
    latitudes_and_longitudes,
    refuse_unclear_heights,
    warn_of_unclear_heights,
)
from gama3.readers.tables.frame import crs_has_own_columns, sources, stated
from gama3.readers.tables.precision import precision_columns
from gama3.readers.tables.vectors import LABELS, NO, REMARKS, YES

_IN_RESULTS = (
    "ellipse_a ellipse_b ellipse_azimuth horizontal_95 vertical_95 grid_a grid_b grid_bearing "
    "s_easting s_northing s_westing s_southing crs_x crs_y crs_z crs_lat crs_lon crs_h crs_unit "
    "scale_factor combined_factor convergence svx svy svz svn sve svu "
    "network_horizontal network_vertical local_horizontal local_vertical"
)
_BY_COMPONENT = {
    "status": [0, 1, 2],
    "status_horizontal": [0, 1],
    "status_n": [0],
    "status_e": [1],
    "status_u": [2],
}
SCHEMA = Schema(
    COORDINATES
    | precision_columns("xyz")
    | precision_columns("neu")
    | {"su sdu sigma_u std_u stdev_u sh sigma_h stdev_h": LENGTH}
    | {"status state constraint": TEXT, "status_horizontal": TEXT, "status_n status_north": TEXT}
    | {"status_e status_east": TEXT, "status_u status_up status_height status_vertical": TEXT}
    | {"fixed fix held hold": TEXT}
    | {"geoid geoid_height undulation | geoid_separation geoid_sep geoid_undulation": LENGTH}
    | {"xi ξ": ANGLE, "eta η": ANGLE, "warning": TEXT, "trust": TEXT, "trust_reason": TEXT}
    | {"crs epsg": TEXT, "datum frame reference_frame": TEXT, "epoch": TEXT}
    | {"ellipsoid": TEXT, "axes": TEXT, "angles": TEXT}
    | velocities.COLUMNS
    | LABELS,
    ignored=f"{REMARKS} {_IN_RESULTS}",
)
_SAME_HEIGHT = 0.0005  # metres: what rounding to a millimetre leaves
_FAR_ABOVE = 50.0  # metres: at such a site a height of 0 is a data collector's word for none
_WEIGHTED = len(STATUSES)
_STATUS_WORDS = {
    word: code
    for code, words in {
        FIXED: "fixed fix held hold known",
        FREE: "free adjusted adj new unknown",
        CONSTRAINED: "constrained constr datum",
        UNUSED: "unused ignore ignored",
        _WEIGHTED: "weighted",
    }.items()
    for word in words.split()
}
_COMPASS = {"n": ("northing", "southing"), "e": ("easting", "westing")}


def reinterpreted(columns: dict[str, Column]) -> dict[str, Column]:
    """The columns, where ``z`` beside a grid or latitudes, without x and y, is the elevation."""
    placed = has_grid(columns) or "lat" in columns
    if "z" in columns and placed and columns.keys().isdisjoint(("x", "y", "orthometric_height")):
        return {"orthometric_height" if name == "z" else name: c for name, c in columns.items()}
    return columns


def read(sheet: Sheet, model: Model, options: ReadOptions) -> None:
    """Add the points to a model, and their coordinates as observations where they are weighted."""
    sheet.require("id")
    for text in filter(None, sheet.text("warning").distinct[:3]):
        sheet.warn(f"the table comes with a warning: {text[:200]}")
    if "trust" in sheet:
        sheet.warn("the table marks this point as suspect.", sheet.text("trust").array == "suspect")
    hint = "Leave it empty where it is not known."
    sheet.refuse(np.abs(sheet.numbers("geoid")) > MOST_HEIGHT, "the geoid height is absurd", hint)
    status = _status(sheet)
    found, codes = sources(sheet)
    height = np.array(sheet.numbers("orthometric_height"))
    if isinstance(model.frame, Local):
        xyz, blh = _local(sheet, model.frame, height), np.full((len(sheet), 3), np.nan)
        height[:] = np.nan
    else:
        xyz, blh = _global(sheet, model, options)
    if abs(options.project_height or 0) > _FAR_ABOVE and isinstance(model.frame, Geocentric):
        sheet.warn(
            "this height is 0, far from the project height. If it is not known, leave it empty.",
            (sheet.raw("orthometric_height") == 0) | (sheet.raw("h") == 0),
        )
    for name in ("xi", "eta"):
        if name in sheet and not sheet.unit(name):
            sheet.table.refuse(f"{name} has no unit", f"Title it {name} [arcsec].")
    sheet.next_stage()
    deflection = np.column_stack([sheet.numbers("xi"), sheet.numbers("eta"), np.zeros(len(sheet))])
    points = sound_points(
        sheet.problems,
        sheet.text("id").array.tolist(),
        sheet.lines,
        xyz=xyz,
        blh=blh,
        height=height,
        status=np.where(status == _WEIGHTED, FREE, status),
        geoid=sheet.numbers("geoid"),
        deflection=np.nan_to_num(deflection),
        description=sheet.text("description").array.tolist() if "description" in sheet else "",
        source=found[0] if len(found) == 1 else [found[code] for code in codes.tolist()],
    )
    sheet.leave_out(~(sound := sheet.sound))
    source = stored(model).observations.sources.codes(found)[codes[sound]]
    if velocities.NAMES & sheet.columns.keys():
        points = velocities.with_velocities(sheet, model, points, options.epoch)
        source = stored(model).observations.sources.codes(points.source.tolist())
    with sheet.problems.caught():
        stored(model).points.extend(points.take(~observed_again(sheet, points, source)))
    add_weighted_control(sheet, model, points, (status == _WEIGHTED)[sound], source)


def _status(sheet: Sheet) -> Ints:
    """Codes for north, east and up. A column for one component overrides the general one."""
    status = np.full((len(sheet), 3), FREE)
    flags = sheet.text("fixed")
    status[flags.mapped(lambda text: text.casefold() in (*YES, "fixed"))] = FIXED
    unclear = flags.mapped(lambda text: text.casefold() not in (*YES, "fixed", *NO, "free"))
    hint = "To hold some components only, use a column status."
    sheet.refuse(unclear, lambda row: f"fixed is {flags[row][:40]!r}, not yes or no", hint)
    for name, components in _BY_COMPONENT.items():
        texts = sheet.text(name)
        for code, text in enumerate(texts.distinct):
            if not text or sheet.problems.full:
                continue
            rows, words = texts.codes == code, re.split(r"[\s/,;|+]+", text.casefold())
            if len(words) not in (1, len(components)) or not _STATUS_WORDS.keys() >= set(words):
                hint = f"Use {', '.join(STATUSES)}, or three of them like fixed/fixed/free."
                near = suggestion(text[:40], STATUSES) if len(words) == 1 else None
                sheet.refuse(rows, f"{text[:40]!r} is not a status", near or hint)
            else:
                status[np.ix_(rows, components)] = [_STATUS_WORDS[word] for word in words]
    return status


def _local(sheet: Sheet, frame: Local, height: Floats) -> Floats:
    if "lat" in sheet:
        sheet.problems.stop(sheet.table.header_line, "a local frame has no latitudes")
    xyz = sheet.stacked("x", "y", "z")
    for axis, letter in enumerate(frame.axes):
        forward, backward = _COMPASS["n" if letter in "ns" else "e"]
        sign = 1 if letter in "ne" else -1
        for values in (sign * sheet.numbers(forward), -sign * sheet.numbers(backward)):
            xyz[:, axis] = np.where(np.isnan(xyz[:, axis]), values, xyz[:, axis])
    for name, values in (("orthometric_height", height), ("h", sheet.numbers("h"))):
        if (other := np.abs(xyz[:, 2] - values) > _SAME_HEIGHT).any():
            title = sheet.columns[name].title
            sheet.warn(f"a local frame has one height, so {title} is not used here.", other)
        xyz[:, 2] = np.where(np.isnan(xyz[:, 2]), values, xyz[:, 2])
    return xyz


def _global(sheet: Sheet, model: Model, options: ReadOptions) -> tuple[Floats, Floats]:
    """The columns ``xyz`` and ``blh``. A row counts by its x, else its latitude, else its grid."""
    xyz, blh = positions = np.full((2, len(sheet), 3), np.nan)
    xyz[:] = sheet.stacked("x", "y", "z")
    cartesian = ~np.isnan(xyz).all(axis=1)
    sheet.require("x", "y", "z", rows=cartesian)
    blh[:, :2], blh[:, 2] = latitudes_and_longitudes(sheet), sheet.numbers("h")
    blh[cartesian] = np.nan
    geographic = ~np.isnan(blh[:, :2]).all(axis=1)
    sheet.require("lat", "lon", rows=geographic)
    axes = sheet.stacked(*_COMPASS["n"], *_COMPASS["e"])
    grid = ~cartesian & ~geographic & ~np.isnan(axes).all(axis=1)
    sheet.next_stage()
    xyz[~sheet.sound] = blh[~sheet.sound] = np.nan
    warn_of_unclear_heights(sheet)
    systems, ours = sheet.text("crs"), crs_has_own_columns(sheet)
    for code, text in enumerate(systems.distinct):
        rows = (systems.codes == code) & (grid if ours else cartesian | geographic)
        crs = text or (options.crs if ours else None)
        if crs and rows.any():
            _transform(sheet, model, options, crs, rows, positions)
            geographic &= ~rows
        elif ours:
            hint = "Give --crs, or write a line like '# crs: EPSG:7855' above the header."
            sheet.refuse(rows, "the grid coordinates have no reference system", hint)
    for datum in filter(None, sheet.text("datum").distinct if geographic.any() else ()):
        if warning := meridian_warning(datum):
            sheet.warn(warning)
    return xyz, blh


def _transform(
    sheet: Sheet, model: Model, options: ReadOptions, crs: str, rows: Bools, positions: Floats
) -> None:
    """Bring the ``rows`` of ``xyz`` and ``blh`` from a CRS into the frame of the model."""
    frame, (xyz, blh) = model.frame, positions
    assert isinstance(frame, Geocentric)
    for name in ("datum", "epoch"):  # the frame has those of the first row, and all go there
        stated(sheet, name)
    system = ReferenceSystem(crs, frame.ellipsoid, frame.datum, frame.epoch or options.epoch)
    refuse_unclear_heights(sheet, system)
    if system.projected:
        given = np.column_stack([grid_coordinates(sheet, system), blh[:, 2]])
        sheet.require(*system.axes[:2], rows=rows)
    elif has_grid(sheet):
        raise InputError(f"{system.name} is not projected, but the table has grid coordinates")
    else:  # the CRS names the datum, and serves for x, y, z and for latitudes alike
        own = system.ellipsoid
        given = xyz.copy() if system.axes[0] == "x" else blh.copy()
        other = np.isnan(given[:, 0])
        if system.axes[0] == "x":
            level = np.nan_to_num(blh[other, 2])
            given[other] = np.column_stack(own.blh_to_xyz(blh[other, 0], blh[other, 1], level))
        else:
            given[other] = np.column_stack(own.xyz_to_blh(*xyz[other].T))
    sheet.next_stage()
    if not (rows := rows & sheet.sound).any():
        return
    flat = np.isnan(xyz[:, 2]) & np.isnan(blh[:, 2])
    if system.axes[0] != "x":  # a datum shift needs the height to some tens of metres
        given[flat, 2] = sheet.numbers("orthometric_height")[flat]
        known = given[np.isfinite(given[:, 2]), 2]
        usual = options.project_height or (float(np.median(known)) if len(known) else 0.0)
        given[:, 2] = np.nan_to_num(given[:, 2], nan=usual)
    found = system.to_geocentric(given[rows], sheet.text("id").array[rows].tolist())
    xyz[rows], blh[rows] = np.nan, np.column_stack(frame.ellipsoid.xyz_to_blh(*found.T))
    blh[flat, 2] = np.nan
    model.notes.append(f"{sheet.file}: read in {system.name}; by {system.transformation}.")
    model.warnings += [f"{sheet.file}: {warning}" for warning in system.warnings]
