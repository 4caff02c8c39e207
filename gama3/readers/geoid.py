"""Reads geoid files: PROJ's GeoTIFF and GTX grids, and DynAdjust's NTv2 grids and tables."""

import os
import re
import struct

import numpy as np

from gama3.errors import InputError
from gama3.geodesy.geoid import Geoid, GeoidGrids, GeoidTable, Grid
from gama3.readers.common.document import Document, read_source, unpacked
from gama3.units import arcmin, arcsec, deg, rad

_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_RECORD = 16  # bytes of NTv2: a keyword and a value, or the four values of a node
_HEADER = 11 * _RECORD
_GTX_HEADER = struct.Struct(">4d2i")
# By GS_TYPE, the units of a grid's limits and of its deflections, as DynAdjust writes them.
_UNITS = {
    b"SEC": (arcsec, arcsec),
    b"MIN": (arcmin, arcsec),
    b"DEG": (deg, arcsec),
    b"RAD": (arcsec, rad),
}
_FORMATS = "A geoid is a GeoTIFF, a .gtx or .gsb grid, or a .geo table: name, height, xi, eta."


def read_geoid(path: str | os.PathLike[str]) -> Geoid:
    """The geoid model in a GeoTIFF, GTX, NTv2 (``.gsb``) or ``.geo`` file."""
    name, content = read_source(os.fspath(path))
    data = unpacked(content.encode() if isinstance(content, str) else content, name)
    if data.startswith(_TIFF):
        from gama3.readers.geotiff import geotiff_grids

        return GeoidGrids(name, geotiff_grids(data, name))
    if name.lower().removesuffix(".gz").endswith(".gtx"):  # a GTX file has no signature
        return GeoidGrids(name, [_gtx_grid(data, name)])
    if data.startswith(b"NUM_OREC"):
        return GeoidGrids(name, _ntv2_grids(data, name))
    try:
        document = Document.from_bytes(data, name)
    except InputError as error:
        raise InputError(error.problems[0].message, name, hint=_FORMATS) from None
    return _table(document)


def _gtx_grid(data: bytes, name: str) -> Grid:
    """A grid in NOAA's format: south-west node, steps and counts, then heights in metres."""
    start = _GTX_HEADER.size
    south, west, up, across, rows, columns = _GTX_HEADER.unpack(data[:start].ljust(start, b"\0"))
    placed = abs(south) <= 91 and abs(west) <= 360 and 1e-9 < up <= 180 and 1e-9 < across <= 360
    if not placed or min(rows, columns) < 2 or len(data) < start + 4 * rows * columns:
        raise InputError("the GTX grid is damaged or cut short", name)
    nodes = np.frombuffer(data, ">f4", rows * columns, start).reshape(rows, columns, 1)
    return Grid(south, west, up, across, nodes)


def _ntv2_grids(data: bytes, name: str) -> list[Grid]:
    """NTv2 as DynAdjust uses it: a node holds the geoid height in metres, ξ and η."""
    damaged = InputError("the NTv2 grid is damaged, cut short or not in binary form", name)
    order = {b"\x0b\0\0\0": "<", b"\0\0\0\x0b": ">"}.get(data[8:12])
    if order is None or data[56:59].upper() not in _UNITS:
        raise damaged
    unit, angle = _UNITS[data[56:59].upper()]
    grids, start = [], _HEADER
    for _ in range(struct.unpack_from(f"{order}i", data, 40)[0]):
        if len(data) < start + _HEADER:
            raise damaged
        *limits, count = struct.unpack_from(f"{order}64x{'8xd' * 6}8xi", data, start)
        south, north, east, west, *steps = (unit * limit for limit in limits)
        start += _HEADER
        if not (all(abs(limit * unit) <= 720 for limit in limits) and min(steps) > 1e-9):
            raise damaged
        shape = round((north - south) / steps[0]) + 1, round((west - east) / steps[1]) + 1
        if min(shape) < 2 or shape[0] * shape[1] != count or len(data) < start + count * _RECORD:
            raise damaged
        stored = np.frombuffer(data, f"{order}f4", 4 * count, start).reshape(*shape, 4)
        start += count * _RECORD
        with np.errstate(invalid="ignore", over="ignore"):
            _refuse_datum_shifts(stored, name)
            nodes = stored[:, :, :3] * np.array([1, angle, angle], np.float32)
        grids.append(Grid(south, -east, steps[0], -steps[1], nodes))  # NTv2 counts westwards
    if not grids:
        raise damaged
    return grids


def _refuse_datum_shifts(stored: np.ndarray, name: str) -> None:
    """Refuse the usual NTv2 file, whose nodes hold two shifts and two accuracies or fillers."""
    second, third, fourth = stored[..., 1], stored[..., 2], stored[..., 3]
    accuracies = third.min() >= 0 and fourth.max() > 0
    if accuracies or ((third == fourth).all() and second.min() < second.max()):
        cause = "this NTv2 grid holds horizontal datum shifts, not a geoid"
        raise InputError(cause, name, hint=_FORMATS)


def _table(document: Document) -> Geoid:
    problems = document.problems
    points: dict[str, tuple[float, ...]] = {}
    for number, line in enumerate(document.lines, 1):
        if problems.full:
            break
        if not line.strip() or line.lstrip().startswith("#"):
            continue
        name, *cells = line.strip().rsplit(maxsplit=3)
        if len(cells) != 3 or not re.search(r"\d", cells[0]):
            problems.add(number, "expected a name, a geoid height, xi and eta", _FORMATS)
            continue
        before = len(problems)
        height, xi, eta = (
            problems.number(cell.replace(",", "."), number, what)
            for cell, what in zip(cells, ("the geoid height", "xi", "eta"), strict=True)
        )
        values = height, xi * arcsec, eta * arcsec
        if len(problems) == before and points.setdefault(name, values) != values:
            problems.add(number, f"point {name} is listed twice, with different values")
    problems.check()
    return GeoidTable(document.name, list(points), np.reshape(list(points.values()), (-1, 3)))
