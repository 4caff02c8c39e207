"""Reads one file as a ``PointSet``. Unlike ``read``, it leaves a table in its own coordinates."""

import io
import os
from dataclasses import replace

import numpy as np

from gama3._arrays import diagonals
from gama3._quantities import JOB_UNITS, METRE, LengthUnit, length_unit
from gama3.analysis.point_set import PointSet, is_covariance, looks_geocentric, unweighted
from gama3.analysis.point_sources import in_frame, of_model
from gama3.errors import InputError
from gama3.geodesy import datums, proj
from gama3.geodesy.catalogue import ellipsoid
from gama3.geodesy.crs import ReferenceSystem, datum_ellipsoid
from gama3.geodesy.frames import Geocentric, Local, neu_axes
from gama3.model.points import PointStore
from gama3.readers.common.document import Document, Source
from gama3.readers.common.reading import sound_points
from gama3.readers.files import path_of
from gama3.readers.formats import TABLES, format_of
from gama3.readers.read import read
from gama3.readers.sheets.columns import find_columns, refuse_misspellings
from gama3.readers.sheets.sheet import Sheet
from gama3.readers.sheets.table import Table
from gama3.readers.tables import coordinates
from gama3.readers.tables.feet import feet_in, take_unit, warn_of_bare_lengths
from gama3.readers.tables.frame import crs_has_own_columns, placed_in, stated
from gama3.readers.tables.points import SCHEMA, reinterpreted
from gama3.readers.tables.precision import covariances
from gama3.readers.tables.titles import SCHEMAS

_HEADERS = "Start it with a line like id,x,y,z or id,lat,lon,h or id,northing,easting,elevation."


def read_point_set(source: Source, units: str | None, axes: str | None) -> PointSet:
    """The points of a file in any format. ``units`` and ``axes`` serve tables that state none."""
    path, unit = path_of(source), length_unit(units) if units else None
    if not (path or "").lower().endswith(".toml"):
        document = Document.open(source)
        if format_of(document) is TABLES:
            return of_table(document, path, unit, axes)
        if not isinstance(source, str | os.PathLike) or not path or not os.path.isfile(path):
            source = io.StringIO(document.text)  # a stream cannot be read again
    model = read(source, transform=False, unweighted=True, units=units)
    return of_model(model, path or document.name)


def _table(document: Document) -> Table:
    return Table(document, lambda title: SCHEMA.lookup(title)[0] is not None)


def is_table_of_points(document: Document) -> bool:
    """Whether a file is one table, of points rather than of observations."""
    if len(document.sheets) > 1 or format_of(document) is not TABLES:
        return False
    header = _table(document).header
    return "id" in SCHEMA.names_in(header) and all("to" not in s.names_in(header) for s in SCHEMAS)


def of_table(
    document: Document,
    path: str | None,
    unit: LengthUnit | None,
    axes: str | None,
    crs: str = "",
    heights_suffice: bool = False,
) -> PointSet:
    """The points of a table. ``unit``, ``axes`` and ``crs`` serve one that states none."""
    if len(document.sheets) > 1:
        document.warn(None, "only the first sheet is read.")
    table = _table(document)
    if not table.header:
        raise InputError("the table has no header that gama3 knows", document.name, hint=_HEADERS)
    columns = find_columns(table, SCHEMA)
    refuse_misspellings(table, SCHEMA, columns)
    sheet = Sheet(table, SCHEMA, reinterpreted(columns))
    wanted = ("x", "lat", *("z", "h", "orthometric_height") * heights_suffice)
    if sheet.columns.keys().isdisjoint(wanted) and not coordinates.has_grid(sheet):
        sheet.problems.stop(table.header_line, "the table has no positions", _HEADERS)
    sheet.require("id")
    with placed_in(sheet):
        said = {key: stated(sheet, key) for key in ("crs", "datum", "epoch", "ellipsoid", "axes")}
        sheet.problems.check()
        said["axes"] = said["axes"] or axes or ""
        said["crs"] = said["crs"] or crs * coordinates.has_grid(sheet)
        if unit:
            take_unit(sheet, unit)
        feet = feet_in([sheet], [said["crs"]], job=unit)
        sheet.foot = feet.foot
        gridded = coordinates.has_grid(sheet) and sheet.blank("x", "lat").all()
        points = _on_grid(sheet, said) if gridded else _in_space(sheet, said)
    points = _with_precision(sheet, points, said["axes"].lower())
    warn_of_bare_lengths(sheet, feet, on_grid=bool(said["crs"]))
    for text in filter(None, sheet.text("warning").distinct[:3]):
        sheet.warn(f"the table comes with a warning: {text[:200]}")
    unused = sheet.text("status").mapped(lambda text: text.lower().startswith(("unused", "ignore")))
    sheet.warn("a status has no say here. To leave a point out, use --exclude.", unused)
    trust = zip(sheet.text("trust").array, sheet.text("trust_reason").array, strict=True)
    return replace(
        _once_each(sheet, points),
        trust=dict(zip(points.id, trust, strict=True)) if "trust" in sheet else {},
        warnings=(*document.warnings, *points.warnings),
        files=(path,) if path else (),
    )


def _names(sheet: Sheet) -> list[str]:
    return list(sheet.text("id").array.tolist())


def _height(sheet: Sheet, *names: str) -> str:
    """The first of some columns of heights that has any. One table never mixes two kinds."""
    name = next((name for name in names if not sheet.blank(name).all()), names[0])
    if name in sheet:
        cause = f"the heights are those of {sheet.columns[name].title}, so this point has none."
        sheet.warn(cause, sheet.blank(name) & ~sheet.blank(*names))
    return name


def _unit(sheet: Sheet, name: str, metres: float | None = None) -> LengthUnit:
    """The foot that a column is in, or else the metre."""
    size = metres or sheet.metres(name, sheet.unit(name))
    return next((unit for unit in JOB_UNITS if abs(unit.metres - size) < 1e-9), METRE)


def _on_grid(sheet: Sheet, said: dict[str, str]) -> PointSet:
    """A map grid or a site grid, which is taken for a plane."""
    east = "westing" if "westing" in sheet and "easting" not in sheet else "easting"
    north = "southing" if "southing" in sheet and "northing" not in sheet else "northing"
    sheet.require(east, north, rows=~sheet.blank(east, north))
    height, metres = _height(sheet, "orthometric_height", "h"), None
    if said["crs"]:
        own = proj.usable(proj.find_crs(said["crs"]))
        system = ReferenceSystem(said["crs"], proj.ellipsoid_of(own))
        if not system.projected:
            raise InputError(f"{system.name} is not projected, but the table has grid coordinates")
        east, north = system.axes[:2]
        plan = coordinates.grid_coordinates(sheet, system) * system.metres
        metres = system.metres if sheet.unit(east) in ("", "ft") else None
    else:
        plan = sheet.stacked(east, north)
    values = np.column_stack([plan, sheet.numbers(height)])
    titles = east, north, "h" if height == "h" else "elevation"
    return replace(
        unweighted(sheet.file, _names(sheet), values, titles),
        axes=east[0] + north[0],
        system={key: text for key, text in said.items() if text and key != "axes"},
        units=(_unit(sheet, east, metres), _unit(sheet, height)),
    )


def _in_space(sheet: Sheet, said: dict[str, str]) -> PointSet:
    """Cartesian coordinates, on the Earth or not, or latitudes and longitudes."""
    names, xyz = _names(sheet), sheet.stacked("x", "y", "z")
    sheet.require("x", "y", rows=~sheet.blank("x", "y"))
    sheet.refuse(
        sheet.blank("x", "y", "lat", "lon") & ~sheet.blank(*coordinates.GRID_AXES),
        "this point has grid coordinates, but others have not",
        "Bring all points into one system with gama3 convert.",
    )
    sheet.refuse((np.abs(xyz) > 1e12).any(axis=1), "a coordinate is far too large")
    sheet.problems.check()
    crs = "" if crs_has_own_columns(sheet) else said["crs"]
    if crs and "lat" not in sheet and proj.usable(proj.find_crs(crs)).is_projected:
        hint = "Title the columns easting and northing."
        sheet.problems.stop(sheet.table.header_line, f"x and y are no axes of the grid {crs}", hint)
    datum = said["datum"] or (crs and datums.find(crs).name)
    named = bool(datum or said["ellipsoid"]) and not said["axes"]
    if "lat" not in sheet and (said["axes"] or not looks_geocentric(xyz)):
        radius = np.linalg.norm(xyz, axis=1)
        if not named or not (radius > 6.3e6).any():  # only a name tells X, Y, Z on the equator
            height = _height(sheet, "z", "orthometric_height", "h")
            xyz[:, 2] = sheet.numbers(height)
            return replace(
                unweighted(sheet.file, names, xyz),
                axes=Local(said["axes"].lower()).axes if said["axes"] else None,
                units=(_unit(sheet, "x"), _unit(sheet, height)),
            )
    sheet.require("x", "y", "z", rows=~sheet.blank("x", "y", "z"))
    sheet.require("lat", "lon", rows=~sheet.blank("lat", "lon"))
    blh = np.column_stack([coordinates.latitudes_and_longitudes(sheet), sheet.numbers("h")])
    if not sheet.blank("x").all() and "lat" in sheet and not looks_geocentric(xyz) and not named:
        sheet.warn("x and y are not geocentric, so the latitudes and longitudes are used.")
        xyz[:] = np.nan
    blh[:, 1] += datums.find(crs).meridian if crs else 0.0
    sheet.refuse((np.abs(blh) > 1e12).any(axis=1), "a coordinate is far too large")
    sheet.problems.check()
    coordinates.warn_of_unclear_heights(sheet)
    shape = ellipsoid(said["ellipsoid"]) if said["ellipsoid"] else None
    frame = Geocentric(datum_ellipsoid(datum, shape) if datum else shape or "wgs84", datum=datum)
    points = in_frame(sheet.file, names, frame, xyz, blh, sheet.numbers("orthometric_height"))
    system = {"datum": datum, "epoch": said["epoch"], "ellipsoid": said["ellipsoid"]}
    vertical = _unit(sheet, points.titles[2])
    units = METRE if points.geographic else vertical, vertical
    return replace(points, system={key: text for key, text in system.items() if text}, units=units)


def _with_precision(sheet: Sheet, points: PointSet, axes: str) -> PointSet:
    """The set with the standard deviations of x, y and z, or else those of north, east and up."""
    in_xyz, in_neu = covariances(sheet, "xyz"), covariances(sheet, "neu")
    given = ~np.isnan(diagonals(in_xyz))
    if points.ellipsoid:
        sheet.require("sx", "sy", "sz", rows=given.any(axis=1) & ~given.all(axis=1))
    sheet.problems.check()
    by_xyz = np.reshape(given.any(axis=1), (-1, 1, 1))
    blocks = np.where(by_xyz, in_xyz, in_neu)
    sheet.refuse(~is_covariance(blocks), "the covariance is not positive definite")
    sheet.refuse((diagonals(blocks) > 1e24).any(axis=1), "a standard deviation is far too large")
    sheet.problems.check()
    of_xyz = neu_axes(Local(axes)).T @ points.horizon if axes and points.axes else np.eye(3)
    return points.with_blocks(blocks, np.where(by_xyz, of_xyz, points.horizon))


def _once_each(sheet: Sheet, points: PointSet) -> PointSet:
    """The set without rows that repeat others. Rows that contradict others are faults."""
    with sheet.problems.caught():
        table = sound_points(sheet.problems, points.id, sheet.lines, xyz=points.coordinates)
        PointStore().extend(table)
    sheet.problems.check()
    rows = np.sort(np.unique(points.id, return_index=True)[1])
    return replace(
        points,
        id=[points.id[row] for row in rows],
        coordinates=points.coordinates[rows],
        covariance=points.covariance[rows],
        stated=points.stated[rows],
        description=sheet.text("description").array[rows].tolist(),
    )
