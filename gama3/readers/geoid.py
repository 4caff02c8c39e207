"""Geoid files: PROJ's grids (GeoTIFF, GTX), and DynAdjust's NTv2 grids and ``.geo`` tables."""

import os
import re
import struct

import numpy as np

from gama3.errors import InputError
from gama3.geodesy.geoid import Geoid, GeoidGrids, GeoidTable, Grid, ProjGeoid
from gama3.readers.document import Document, read_source, unpacked
from gama3.readers.fields import Problems
from gama3.units import arcmin, arcsec, deg

_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_RECORD = 16  # bytes of NTv2: a keyword and a value, or the four values of a node
_HEADER = 11 * _RECORD
_UNITS = {b"SEC": arcsec, b"MIN": arcmin, b"DEG": deg}
_MOST_HEIGHT = 200.0  # metres; larger values mark nodes without data
_FORMATS = "A geoid is a GeoTIFF, a .gtx or .gsb grid, or a .geo table: name, height, xi, eta."


def read_geoid(path: str | os.PathLike[str]) -> Geoid:
    """The geoid model in a GeoTIFF, GTX, NTv2 (``.gsb``) or ``.geo`` file."""
    name = os.fspath(path)
    if _is_for_proj(name):
        return ProjGeoid(name)
    name, content = read_source(name)
    data = unpacked(content.encode() if isinstance(content, str) else content, name)
    if data.startswith(b"NUM_OREC"):
        return GeoidGrids(name, _ntv2_grids(data, name))
    try:
        document = Document.from_bytes(data, name)
    except InputError as error:
        raise InputError(error.problems[0].message, name, hint=_FORMATS) from None
    return _table(document)


def _is_for_proj(name: str) -> bool:
    if not (os.path.isfile(name) and os.access(name, os.R_OK)):
        return False
    with open(name, "rb") as file:
        head = file.read(40)
    if not name.lower().endswith(".gtx"):  # a GTX file has no signature
        return head.startswith(_TIFF)
    rows, columns = struct.unpack(">32x2i", head.ljust(40, b"\0"))
    if os.path.getsize(name) < 40 + 4 * rows * columns:
        raise InputError("the GTX grid is damaged or cut short", name)
    return True


def _ntv2_grids(data: bytes, name: str) -> list[Grid]:
    """NTv2 as DynAdjust uses it: a node holds the geoid height in metres, ξ and η in seconds."""
    damaged = InputError("the NTv2 grid is damaged, cut short or not in binary form", name)
    order = {b"\x0b\0\0\0": "<", b"\0\0\0\x0b": ">"}.get(data[8:12])
    unit = _UNITS.get(data[56:59].upper())
    if order is None or unit is None:
        raise damaged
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
        with np.errstate(invalid="ignore"):
            _refuse_datum_shifts(stored, name)
            nodes = stored[:, :, :3] * np.array([1, arcsec, arcsec], np.float32)
            nodes[~(np.abs(nodes).max(axis=2) < _MOST_HEIGHT)] = np.nan
        grids.append(Grid(south, -east, steps[0], steps[1], nodes))  # NTv2 counts westwards
    if not grids:
        raise damaged
    return grids


def _refuse_datum_shifts(stored: np.ndarray, name: str) -> None:
    """Most NTv2 files hold two shifts and then their two accuracies, or one filler for both."""
    second, third, fourth = stored[..., 1], stored[..., 2], stored[..., 3]
    accuracies = third.min() >= 0 and fourth.max() > 0
    if accuracies or ((third == fourth).all() and second.min() < second.max()):
        raise InputError(
            "this NTv2 grid holds horizontal datum shifts, not a geoid", name, hint=_FORMATS
        )


def _table(document: Document) -> Geoid:
    problems = Problems(document.name)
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
