"""Geoid grids in GeoTIFF, after PROJ's specification "Geodetic TIFF grids".

PROJ itself interpolates past nodes without data and ignores the unit, so the nodes are read here.
"""

import html
import io
import logging
import re
import struct
import zlib
from collections.abc import Callable
from typing import Any

import numpy as np
import tifffile

from gama3._arrays import Floats, Ints
from gama3.errors import InputError
from gama3.geodesy.geoid import Grid
from gama3.readers.common import limits
from gama3.units import ft, m, us_ft

_PIXEL_SCALE, _TIE_POINT, _MATRIX, _GEO_KEYS = 33550, 33922, 34264, 34735
_METADATA, _NO_DATA = 42112, 42113
_MODEL_TYPE, _RASTER_TYPE, _GEOGRAPHIC, _PIXEL_IS_AREA = 1024, 1025, 2, 1
_DIFFERENCES, _FLOAT_DIFFERENCES = 2, 3  # the predictors
_GEOID_TYPE = "VERTICAL_OFFSET_GEOGRAPHIC_TO_VERTICAL"
_GEOID_BANDS = ("geoid_undulation", "hydroid_height")
_OTHER_BANDS = ("vertical_offset", "ellipsoidal_height_offset", "latitude_offset")
_UNITS = {
    "m": m, "metre": m, "meter": m, "cm": m / 100, "centimetre": m / 100, "centimeter": m / 100,
    "mm": m / 1000, "millimetre": m / 1000, "millimeter": m / 1000,
    "ft": ft, "foot": ft, "feet": ft, "internationalfoot": ft,
    "ussurveyfoot": us_ft, "ussurveyfeet": us_ft, "usft": us_ft, "ftus": us_ft, "footus": us_ft,
}  # fmt: skip
_DAMAGE = (
    ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RuntimeError,
    struct.error, zlib.error,
)  # fmt: skip


# Without a handler, Python would print tifffile's remarks on a damaged file before our error.
logging.getLogger("tifffile").addHandler(logging.NullHandler())


def geotiff_grids(data: bytes, name: str) -> list[Grid]:
    """The grids in a file, without its overviews."""
    try:
        with tifffile.TiffFile(io.BytesIO(data)) as file:
            pages: list[Any] = [page for page in file.pages if not page.aspage().subfiletype & 5]
            first = _metadata(pages[0])  # what it says also holds for the later grids
            return [_grid(page, first | _metadata(page), data, name) for page in pages]
    except InputError:
        raise
    except _DAMAGE:
        raise _damaged(name) from None


def _damaged(name: str) -> InputError:
    return InputError("the GeoTIFF grid is damaged or cut short", name)


def _metadata(page: Any) -> dict[tuple[str, int], str]:
    """GDAL's items, by their name and band. Those of the whole grid count as the first band's."""
    items = {}
    for attributes, value in re.findall(r"<Item([^>]*)>([^<]*)<", page.tags.valueof(_METADATA, "")):
        given = dict(re.findall(r"""(\w+)=["']([^"']*)""", attributes))
        items[given["name"].upper(), int(given.get("sample", 0))] = html.unescape(value).strip()
    return items


def _grid(page: Any, items: dict[tuple[str, int], str], data: bytes, name: str) -> Grid:
    contents = [items.get(("DESCRIPTION", band), "") for band in range(page.samplesperpixel)]
    band = next((band for band, each in enumerate(contents) if each in _GEOID_BANDS), 0)
    kind = items.get(("TYPE", 0), contents[band] if contents[band] in _OTHER_BANDS else _GEOID_TYPE)
    if kind != _GEOID_TYPE:
        hint = f"A geoid gives heights above the ellipsoid, and has the type {_GEOID_TYPE}."
        raise InputError(f"this grid is not a geoid: it holds {kind[:80]}", name, hint=hint)
    stated = items.get(("UNITTYPE", band)) or "metre"
    unit = _UNITS.get(re.sub(r"[\W_]|s$", "", stated.lower()))
    if unit is None:
        hint = "A geoid is in metres, centimetres, millimetres, feet or US survey feet."
        raise InputError(f"the unit of the geoid, {stated[:40]!r}, is unknown", name, hint=hint)
    scale, offset = float(items.get(("SCALE", band), 1)), float(items.get(("OFFSET", band), 0))
    nodes = _Nodes(page, band, scale * unit, offset * unit, data, name)
    return Grid(*_position(page.tags, name), nodes)


def _position(tags: Any, name: str) -> tuple[float, float, float, float]:
    """The latitude and longitude of the first node, and the steps between nodes, in degrees."""
    directory = tags.valueof(_GEO_KEYS, ())
    keys = dict(zip(directory[4::4], directory[7::4], strict=False))
    skew = 0.0
    if matrix := tags.valueof(_MATRIX):
        across, west, down, north = matrix[0], matrix[3], matrix[5], matrix[7]
        skew = matrix[1] or matrix[4]
    elif (scale := tags.valueof(_PIXEL_SCALE)) and (tie := tags.valueof(_TIE_POINT)):
        across, down = scale[0], -scale[1]
        west, north = tie[3] - tie[0] * across, tie[4] - tie[1] * down
    else:
        raise InputError("this TIFF file is not a geoid grid: it has no position", name)
    if skew or keys.get(_MODEL_TYPE, _GEOGRAPHIC) != _GEOGRAPHIC or not abs(north) <= 100:
        hint = "Resample it to latitude and longitude, with gdalwarp for one."
        raise InputError("the geoid grid does not run along meridians", name, hint=hint)
    if not 1e-9 < min(abs(across), abs(down)) <= max(abs(across), abs(down)) <= 360:
        raise _damaged(name)
    half = 0.5 if keys.get(_RASTER_TYPE) == _PIXEL_IS_AREA else 0.0
    return north + half * down, west + half * across, down, across


class _Nodes:
    """The nodes of one band, in metres. A tile is decoded when it is first needed."""

    def __init__(
        self, page: Any, band: int, scale: float, offset: float, data: bytes, name: str
    ) -> None:
        self.shape = (int(page.imagelength), int(page.imagewidth), 1)
        self._name, self._scale, self._offset = name, scale, offset
        self._type = np.dtype(page.parent.byteorder + page.dtype.char)
        self._compression, self._predictor = int(page.compression), int(page.predictor)
        self._no_data = float(page.tags.valueof(_NO_DATA, "nan"))
        self._rows = page.tilelength or min(page.rowsperstrip, page.imagelength)
        self._columns = page.tilewidth or page.imagewidth
        self._across = -(-page.imagewidth // self._columns)
        count = self._across * -(-page.imagelength // self._rows)
        interleaved = page.planarconfig == 1
        self._bands: int = page.samplesperpixel if interleaved else 1
        self._band = band if interleaved else 0
        places = list(zip(page.dataoffsets, page.databytecounts, strict=True))
        places = places[0 if interleaved else band * count :][:count]
        self._size = size = self._rows * self._columns * self._bands * self._type.itemsize
        cut = len(places) < count or max(map(sum, places)) > len(data)
        if cut or min(self.shape[:2]) < 2 or size > limits.most_unpacked(len(data)):
            raise _damaged(name)
        if self._compression not in _UNPACKERS:
            hint = "Save it with DEFLATE or LZW, or uncompressed."
            raise InputError("the compression of the geoid grid is not supported", name, hint=hint)
        self._packed = [data[start : start + length] for start, length in places]
        self._tiles: dict[int, Floats] = {}

    def __getitem__(self, place: tuple[Ints, Ints]) -> Floats:
        rows, columns = np.broadcast_arrays(*place)
        tiles = rows // self._rows * self._across + columns // self._columns
        found = np.empty(tiles.shape)
        for tile in np.unique(tiles).tolist():
            here = tiles == tile
            try:
                if tile not in self._tiles:
                    self._tiles[tile] = self._decoded(self._packed[tile])
                inner = rows[here] % self._rows, columns[here] % self._columns
                found[here] = self._tiles[tile][inner]
            except _DAMAGE:
                raise _damaged(self._name) from None
        return found[..., None]

    def _decoded(self, packed: bytes) -> Floats:
        if not packed:  # GDAL leaves out tiles without data
            return np.full((self._rows, self._columns), np.nan)
        plain = _UNPACKERS[self._compression](packed, self._size)[: self._size]
        width = self._type.itemsize
        lines = np.frombuffer(plain, np.uint8).reshape(-1, self._columns * width, self._bands)
        if self._predictor == _FLOAT_DIFFERENCES:
            # A line holds the most significant bytes of all its numbers, then the next, and so on,
            # each as its difference from the byte before (TIFF Technical Note 3).
            planes = np.cumsum(lines, axis=1, dtype=np.uint8).reshape(len(lines), width, -1)
            stored = planes.transpose(0, 2, 1).copy().view(self._type.newbyteorder(">"))
        else:
            stored = lines.reshape(len(lines), -1).view(self._type)
        stored = stored.reshape(len(lines), self._columns, self._bands)[..., self._band]
        if self._predictor == _DIFFERENCES:
            whole = stored.view(f"{self._type.byteorder}u{width}")
            stored = np.cumsum(whole, axis=1, dtype=f"u{width}").view(self._type.newbyteorder("="))
        with np.errstate(invalid="ignore", over="ignore"):
            lacking = stored.astype(np.float32) == np.float32(self._no_data)
            return np.where(lacking, np.nan, stored.astype(float) * self._scale + self._offset)


def _unpack_deflate(packed: bytes, most: int) -> bytes:
    stream = zlib.decompressobj()
    plain = stream.decompress(packed, most + 1)
    if not stream.eof:  # the checksum at the end has not been seen
        raise ValueError
    return plain


def _unpack_lzw(packed: bytes, most: int) -> bytes:
    """Decompress LZW, as section 13 of the TIFF 6.0 specification describes it."""
    clear, end = 256, 257
    table = [bytes([byte]) for byte in range(256)] + [b"", b""]
    plain = bytearray()
    last, position, padded = b"", 0, packed + b"\0\0"
    while position + (width := min((len(table) + 1).bit_length(), 12)) <= 8 * len(packed):
        three = int.from_bytes(padded[position >> 3 : (position >> 3) + 3])
        code = three >> (24 - width - position % 8) & (1 << width) - 1
        position += width
        if code == end or len(plain) >= most:
            break
        if code == clear:
            del table[end + 1 :]
            last = b""
            continue
        if last:
            table.append(last + (table[code] if code < len(table) else last)[:1])
        last = table[code]
        plain += last
    return bytes(plain)


_UNPACKERS: dict[int, Callable[[bytes, int], bytes]] = {
    tifffile.COMPRESSION.NONE: lambda packed, most: packed,
    tifffile.COMPRESSION.LZW: _unpack_lzw,
    tifffile.COMPRESSION.ADOBE_DEFLATE: _unpack_deflate,
    tifffile.COMPRESSION.DEFLATE: _unpack_deflate,
    tifffile.COMPRESSION.PACKBITS: lambda packed, most: tifffile.TIFF.DECOMPRESSORS[32773](packed),
}
