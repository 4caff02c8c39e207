"""Converts a table of coordinates between geocentric, ellipsoidal and those of any CRS."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from gama3._arrays import Floats, norm
from gama3.errors import InputError
from gama3.geodesy import datums
from gama3.geodesy.angles import format_dms_column
from gama3.geodesy.catalogue import ellipsoid as named_ellipsoid
from gama3.geodesy.crs import ReferenceSystem, datum_ellipsoid, meridian_warning
from gama3.geodesy.ellipsoid import Ellipsoid
from gama3.readers.common.document import Document
from gama3.readers.sheets.columns import places_of
from gama3.readers.sheets.sheet import Sheet
from gama3.readers.tables import coordinates
from gama3.readers.tables.coordinate_list import CoordinateList, StatedFrame, year
from gama3.readers.tables.coordinates import grid_coordinates, has_grid, latitudes_and_longitudes
from gama3.readers.tables.feet import feet_in, warn_of_bare_lengths
from gama3.units import gon
from gama3.writers.common.columns import Fixed, Piece, Text
from gama3.writers.data import csv_text

_AXES = {"xyz": ("x", "y", "z"), "blh": ("lat", "lon", "h")}
_DEEP = 0.98  # of the polar radius: over 100 km down, where no mark lies
_HIGHEST = 1e4  # metres: two angles and a height on land, taken for X, Y and Z, give less
_ANGLE_DECIMALS = 6  # more than those of a metre: 1e-6 degrees is 0.1 m


@dataclass(frozen=True)
class Conversion:
    """What to convert to. ``to`` and ``source`` are ``xyz``, ``blh`` or ``crs``."""

    to: str
    source: str | None = None
    ellipsoid: str | None = None
    crs: str | None = None
    datum: str | None = None
    epoch: float | None = None
    angles: str = "deg"
    decimals: int = 4
    meridian: float = 0.0
    """The prime meridian of the table's longitudes, if it states a CRS for them."""


@dataclass(frozen=True)
class Converted:
    """The new table, and what the user should know of it."""

    text: Iterator[str]
    notes: list[str]
    warnings: list[str]


def convert(document: Document, job: Conversion) -> Converted:
    """A table with its coordinates replaced. Names and all other columns are kept."""
    listing = CoordinateList(document)
    stated = StatedFrame(listing)
    job = _completed(job, stated, listing)
    if job.crs is None and "crs" in (job.to, job.source):
        raise InputError("no reference system is given", hint="Add one, like --crs EPSG:7855.")
    if len(document.sheets) > 1:
        document.warn(None, "only the first sheet is converted.")
    ellipsoid = _ellipsoid(job)
    system = None if job.crs is None else ReferenceSystem(job.crs, ellipsoid, job.datum, job.epoch)
    forms = _AXES | ({"crs": system.axes} if system else {})
    source = job.source or _source(listing, forms, job.to)
    if source == "crs" and not stated.agrees("crs", str(job.crs)):
        cause = f"the table is in {stated.values['crs']}, not in {job.crs}"
        hint = "From one system to another, convert --to xyz first, with the same --datum."
        raise InputError(cause, document.name, hint=hint)
    sheet = listing.read(forms[source])
    stated.refuse_mixtures(sheet, transformed=system is not None)
    feet = feet_in([sheet], [job.crs or ""])
    sheet.foot = feet.foot
    if job.meridian or (job.crs and not stated.agrees("crs", job.crs)):
        stated.outdated.add("crs")
    flat = source != "xyz" and job.to != "xyz" and bool(system) and "h" not in sheet
    flat &= forms[source][2] == forms[job.to][2] == "h"
    xyz = _geocentric(sheet, forms[source], flat, system if source == "crs" else None, job)

    if source == "crs" or feet_in([sheet], []).where:
        warn_of_bare_lengths(sheet, feet, on_grid=True)

    def columns_of(form: str) -> list[tuple[str, Piece]]:
        values = xyz
        if system and form == "crs":
            values = system.from_geocentric(xyz)
        elif form == "blh":
            values = np.column_stack(ellipsoid.xyz_to_blh(*xyz.T))
        unit = system.metres if system and form == "crs" else 1.0
        columns = _formatted(forms[form][: 2 if flat else 3], values, unit, job)
        if system and system.vertical and form == "crs" and not flat:
            columns[2] = ("ellipsoidal_height [m]", columns[2][1])
        return columns

    new = columns_of(job.to)
    if system and "crs" not in (job.to, source):
        added = columns_of("crs")
        new += added[:2] if system.projected else [(f"crs_{title}", c) for title, c in added]
    notes = [f"Transformation: {system.transformation}"] if system else []
    warnings = [*document.warnings, *(system.warnings if system else [])]
    return Converted(_table(listing, sheet, new, stated), notes, warnings)


def _completed(job: Conversion, stated: StatedFrame, listing: CoordinateList) -> Conversion:
    """The job, completed by what the table states of itself wherever no flag is given."""
    ellipsoid = stated.settle("ellipsoid", job.ellipsoid) or job.ellipsoid
    datum = stated.settle("datum", job.datum) or job.datum
    crs = stated.values.get("crs")
    system = job.crs or (None if "x" in listing.columns or "lat" in listing.columns else crs)
    epoch = stated.settle("epoch", job.epoch) if system else None
    own_columns = has_grid(listing.columns) or any(t.startswith("crs_") for t in listing.titles)
    meridian = 0.0
    if crs and not own_columns and listing.table.header:  # it names the datum of x or latitude
        datum, meridian = datum or crs, datums.find(crs).meridian
    elif "x" not in listing.columns and not own_columns and (warning := meridian_warning(datum)):
        listing.table.document.warn(None, warning)
    when = year(epoch) if epoch else job.epoch
    return replace(job, ellipsoid=ellipsoid, datum=datum, epoch=when, crs=system, meridian=meridian)


def _ellipsoid(job: Conversion) -> Ellipsoid:
    if job.datum is None:
        return named_ellipsoid(job.ellipsoid or "wgs84")
    return datum_ellipsoid(job.datum, named_ellipsoid(job.ellipsoid) if job.ellipsoid else None)


def _source(listing: CoordinateList, forms: dict[str, tuple[str, ...]], to: str) -> str:
    """Which coordinates the table holds, going by its header or else by the size of its numbers."""
    name, header = listing.table.document.name, listing.table.header
    if not header and "crs" not in forms:
        return "blh" if to == "xyz" else "xyz"
    found = [form for form in forms if listing.looks_like(forms[form])]
    found = [form for form in found if form != to] or found
    same = len(found) > 1 and "crs" in found and forms["crs"] in map(forms.get, found[:-1])
    if len(found) == 1 or (found and header and not same):
        return found[0]
    if found or not header:
        hint = "Say it with --from xyz, --from blh or --from crs."
        if not found:
            hint = "Add a header line, such as id,lat,lon or id,easting,northing,h."
        raise InputError("it is not clear which coordinates these are", name, hint=hint)
    wanted = " or ".join(", ".join(axes) for form, axes in forms.items() if form != to)
    way = "For a grid add --crs." if has_grid(listing.columns) and "crs" not in forms else None
    raise InputError(f"expected the columns {wanted}", name, listing.table.header_line, way)


def _geocentric(
    sheet: Sheet, axes: Sequence[str], flat: bool, system: ReferenceSystem | None, job: Conversion
) -> Floats:
    """The table's coordinates as X, Y and Z. A ``flat`` table has no heights, and needs none."""
    ellipsoid = _ellipsoid(job)
    if not flat and axes[2] == "h" and "h" not in sheet:
        hint = "It is the height above the ellipsoid; one above sea level needs the geoid added."
        sheet.table.refuse("the column h is missing", hint)
    sheet.require(*axes[:2], *(axis for axis in axes[2:] if axis == "z" or axis in sheet))
    if system:
        coordinates.refuse_unclear_heights(sheet, system)
    sheet.problems.check()
    height = np.zeros(len(sheet)) if flat else sheet.numbers(axes[2])
    if axes[0] == "x":
        values = sheet.stacked(*axes)
        size = norm(np.minimum(np.abs(values), 1e100))
        cause, deep = "these are not geocentric coordinates", size < ellipsoid.b * _DEEP
        # No angle exceeds 400 gons.
        if (size < _HIGHEST).all() and (np.abs(values[:, :2]) <= 400).all() and size.any():
            hint = "Are they latitudes and longitudes? Those convert with --to xyz."
            sheet.problems.add(sheet.lines[0], cause, hint)
        elif job.crs and deep.all():
            hint = "Are they grid coordinates? Then title them easting, northing, h."
            sheet.problems.add(sheet.lines[0], cause, hint)
        sheet.warn("this point is deep inside the Earth. Is it geocentric?", deep)
    elif system and system.projected:
        values = np.column_stack([grid_coordinates(sheet, system), height])
    else:
        # With angles on both sides, --angles is for the output, and a header for the input.
        unit = "gon" if job.angles == "gon" and job.to != "blh" else ""
        values = np.column_stack([latitudes_and_longitudes(sheet, unit), height])
        values[:, 1] += 0 if system else job.meridian
    sheet.refuse((np.abs(values) > 1e12).any(axis=1), "a coordinate is far too large")
    sheet.problems.check()
    coordinates.warn_of_unclear_heights(sheet)
    if system:
        return system.to_geocentric(values)
    return values if axes[0] == "x" else np.column_stack(ellipsoid.blh_to_xyz(*values.T))


def _formatted(
    axes: Sequence[str], values: Floats, metres: float, job: Conversion
) -> list[tuple[str, Piece]]:
    columns: list[tuple[str, Piece]] = []
    decimals = job.decimals + _ANGLE_DECIMALS
    for axis, column in zip(axes, values.T, strict=False):
        if axis not in ("lat", "lon"):
            title = "h [m]" if axis == "h" and metres != 1 else axis
            columns.append((title, Fixed(column, job.decimals)))
        elif job.angles == "dms":
            columns.append((axis, Text(format_dms_column(column, job.decimals + 2))))
        elif job.angles == "gon":
            columns.append((f"{axis}_gon", Fixed(column / gon, decimals)))
        else:
            columns.append((axis, Fixed(column, decimals)))
    return columns


def _table(
    listing: CoordinateList, sheet: Sheet, new: list[tuple[str, Piece]], stated: StatedFrame
) -> Iterator[str]:
    """The new columns in place of the old. Spaces and tabs stay; other delimiters become commas."""
    delimiter = listing.table.delimiter if listing.table.delimiter.isspace() else ","
    old = places_of(sheet.columns.values())
    names = {title.replace("_gon", "").replace(" [m]", "") for title, _ in new}
    stale = places_of(column for name, column in listing.columns.items() if name in names)
    stale |= {place for name, place in stated.places.items() if name in stated.outdated}
    columns: list[tuple[str, Piece]] = []
    for place, title in enumerate(listing.titles):
        if place == min(old):
            columns += new
        elif place not in old | stale:
            texts = sheet.cells.texts[place]
            if title or texts.filled.any():
                kept = csv_text.cells(texts.distinct, texts.codes, delimiter)
                columns.append((title, kept))
    yield from stated.lines()
    yield from csv_text.table(columns, delimiter, header=bool(listing.table.header))
