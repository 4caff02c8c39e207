"""Finds the frame of a table from the datum and axes that it states, or from its coordinates."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from gama3._arrays import Ints, norm
from gama3.errors import InputError
from gama3.geodesy import datums
from gama3.geodesy.catalogue import ellipsoid
from gama3.geodesy.crs import alike, datum_ellipsoid
from gama3.geodesy.frames import Frame, Geocentric, Local
from gama3.model.columns import Source
from gama3.readers.common.distinct import distinct_pairs
from gama3.readers.common.fields import on_earth, to_year
from gama3.readers.common.reading import ReadOptions
from gama3.readers.sheets.sheet import Sheet
from gama3.readers.tables.coordinates import has_grid

_HIGHEST_MOUNTAIN = 9000.0  # metres: a smaller z may be a height, and no geocentric Z
_AS_A_DATE = "A date is written like 2024-07-01."
_SHORT_VECTOR = 2000.0  # metres; 5 arcseconds tilt that by 5 cm


def stated(sheet: Sheet, name: str) -> str:
    """What a table says in a column, or above its header, that must hold for all its rows."""
    texts = sheet.text(name)
    distinct = list(dict.fromkeys(filter(None, texts.distinct)))
    if len(distinct) > 1:
        lines = sheet.lines[texts.filled & (texts.array != distinct[0])].tolist()
        cause = f"{name} is {distinct[1]!r} here, but {distinct[0]!r} above"
        sheet.problems.add(lines[0], cause, f"Use one table for each {name}.")
        sheet.problems.spoil(lines)
        sheet.next_stage()
    return "".join(distinct[:1])


def sources(sheet: Sheet) -> tuple[list[Source], Ints]:
    """The datums, epochs and groups that the rows declare, and which of them each row has."""
    names, epochs = sheet.text("datum"), sheet.text("epoch")
    years = [to_year(text) if text else None for text in epochs.distinct]
    wrong = np.array([year is not None and np.isnan(year) for year in years])
    sheet.refuse(wrong[epochs.codes], "the epoch is not a year like 2024.5", _AS_A_DATE)
    sheet.next_stage()
    pairs, codes = distinct_pairs(names.codes, epochs.codes)
    found = [Source(sheet.file, names.distinct[d] or None, years[e]) for d, e in pairs]
    return _in_groups(sheet, found, codes)


def sources_of_sights(sheet: Sheet) -> tuple[list[Source], Ints]:
    """``sources`` for terrestrial observations, which are the same in every reference frame."""
    epochs = sheet.text("epoch")
    years = np.array([to_year(text) for text in epochs.distinct])
    wrong = np.isnan(years)[epochs.codes] & epochs.filled
    sheet.warn("the epoch is not like 2024.5 or 2024-07-01, and is not read.", wrong)
    found = [Source(sheet.file, measured=None if y != y else y) for y in years.tolist()]
    return _in_groups(sheet, found, epochs.codes)


def _in_groups(sheet: Sheet, found: list[Source], codes: Ints) -> tuple[list[Source], Ints]:
    groups = sheet.text("group")
    if not any(groups.distinct):
        return found, codes
    pairs, codes = distinct_pairs(codes, groups.codes)
    return [replace(found[s], group=groups.distinct[g] or None) for s, g in pairs], codes


def crs_of(sheet: Sheet, options: ReadOptions) -> str:
    """The first CRS of a table of points, or an empty text. That of the options is for grids."""
    given = next(filter(None, sheet.text("crs").distinct), "")
    return given or (has_grid(sheet) and options.crs) or ""


def crs_has_own_columns(sheet: Sheet) -> bool:
    """Whether a CRS describes a grid, or columns like ``crs_x``, and so not x or latitude."""
    return has_grid(sheet) or any(title.startswith("crs_") for title in sheet.table.header)


@contextmanager
def placed_in(sheet: Sheet) -> Iterator[None]:
    """Give the table's name to faults that have no place."""
    try:
        yield
    except InputError as error:
        found = [replace(each, file=each.file or sheet.file) for each in error.problems]
        raise InputError(found) from None


def is_terrestrial(
    points: Sequence[Sheet], sights: int, vectors: Sequence[Sheet], options: ReadOptions
) -> bool:
    """Whether a job is one of sights, to which vectors add no more than a few short lines.

    Long vectors, or a geoid, tie the heights to the ellipsoid of GNSS, against which a classical
    one is tilted by some arcseconds.
    """
    if not vectors:
        return True
    geoid = options.has_geoid or any("geoid" in sheet for sheet in points)
    if geoid or not options.transform or sum(map(len, vectors)) >= sights:
        return False
    lengths = [norm(sheet.stacked("dx", "dy", "dz")) for sheet in vectors]
    return not (np.concatenate(lengths) > _SHORT_VECTOR).any()


def classical_frame(points: Sequence[Sheet], options: ReadOptions) -> Geocentric | None:
    """The frame of the classical datum in which all control lies, if there is such a one.

    Terrestrial observations fit that control on its own ellipsoid. The way through WGS 84 would
    change its scale by up to 20 ppm.
    """
    if options.frame or any(isinstance(each.model.frame, Geocentric) for each in options.others):
        return None
    found = set()
    for sheet in points:
        if has_grid(sheet) or "lat" in sheet or "x" in sheet:
            if not crs_of(sheet, options) or any(name in sheet for name in ("datum", "ellipsoid")):
                return None
            with placed_in(sheet):
                systems = [crs or options.crs for crs in sheet.text("crs").distinct]
                found |= {datums.find(crs).name for crs in systems if crs}
    if len(found) != 1 or not datums.is_classical(datum := found.pop()):
        return None
    return Geocentric(datum_ellipsoid(datum), datum=datum)


def frame_of(sheet: Sheet, options: ReadOptions, vectors: bool) -> tuple[Frame | None, bool]:
    """The frame of a table of points, if it shows one, and whether the table itself states it."""
    with placed_in(sheet):
        axes, crs = stated(sheet, "axes").lower(), crs_of(sheet, options)
        if axes:
            return Local(axes, stated(sheet, "angles").lower() or "clockwise"), True
        source, shape = sources(sheet)[0][0], stated(sheet, "ellipsoid")
        datum, given = source.datum, options.frame
        if crs and not datum and not ("x" in sheet and crs_has_own_columns(sheet)):
            datum = _datum_to_read_in(crs, given)
        if datum or shape:
            claimed = ellipsoid(shape) if shape else None
            found = datum_ellipsoid(datum, claimed) if datum else ellipsoid(shape)
            if not shape and isinstance(given, Geocentric) and alike(given.ellipsoid, found):
                found = given.ellipsoid  # its rounding may differ, by up to a millimetre
            return Geocentric(found, datum=datum, epoch=source.epoch), True
    if given:
        return given, False
    if crs or "lat" in sheet or _is_geocentric(sheet):
        return Geocentric(), False
    if not has_grid(sheet) and np.isnan(sheet.raw("x")).all():
        levelled = "z" in sheet and not vectors and not sheet.problems
        return (Local(), True) if levelled else (None, False)
    if vectors:
        sheet.problems.stop(
            sheet.table.header_line,
            "the coordinates are not geocentric, but the vectors may well be",
            "Title degrees lat, lon, h. For easting and northing, give --crs. For a local frame "
            "that the vectors share, write '# axes: ne' (x north, y east) above the header.",
        )
    if has_grid(sheet):
        sheet.warn("there is no CRS, so the grid is taken for a plane of true scale.")
        return Local("en"), True
    grid = f" If they are in {options.crs}, title them easting and northing." if options.crs else ""
    sheet.warn(
        "the coordinates are taken for local ones, with x north and y east. To state the axes, "
        f"write '# axes: ne' or '# axes: en' above the header.{grid}"
    )
    return Local(), True


def _datum_to_read_in(crs: str, asked: Frame | None) -> str | None:
    """The datum of a CRS, from which its points are then shifted like those of any file.

    A classical datum has no heights and is no frame for GNSS, so it goes straight to the model's.
    """
    own = datums.find(crs)
    shape, datum = (asked.ellipsoid, asked.datum) if isinstance(asked, Geocentric) else (None, None)
    if own.classical or not own.registered or (datum and shape and not alike(shape, own.ellipsoid)):
        return datum
    return own.name


def _is_geocentric(sheet: Sheet) -> bool:
    xyz = sheet.stacked("x", "y", "z")
    near = on_earth(xyz)
    if not near.any():
        return False
    sheet.warn("this point is far from the surface of the Earth.", ~near & ~np.isnan(xyz).any(1))
    if (np.abs(xyz[near, 2]) < _HIGHEST_MOUNTAIN).all():
        sheet.warn(
            "x, y and z are taken for geocentric, on the equator. If they are grid coordinates, "
            "title them easting, northing and h."
        )
    return True
