import gzip
import json
import struct
from pathlib import Path

import numpy as np
import pyproj
import pytest
import tifffile

from gama3.errors import InputError
from gama3.geodesy.catalogue import ellipsoid
from gama3.readers.geoid import read_geoid
from gama3.units import arcsec, ft, us_ft

LATITUDE, LONGITUDE = np.meshgrid(np.arange(48.0, 54), np.arange(12.0, 18), indexing="ij")


def plane(latitude, longitude):
    return 40 + (latitude - 50) / 2 - (longitude - 15) / 4


def gtx(path, nodes=None, corner=(48, 12), step=1):
    nodes = plane(LATITUDE, LONGITUDE) if nodes is None else nodes
    header = struct.pack(">4d2i", *corner, step, step, *nodes.shape)
    path.write_bytes(header + nodes.astype(">f4").tobytes())
    return path


def tiff(path, nodes=None, step=1, no_data=None, model_type=2, append=False, **items):
    nodes = plane(LATITUDE, LONGITUDE) if nodes is None else nodes
    metadata = "".join(f'<Item name="{k}" sample="0">{v}</Item>' for k, v in items.items())
    tags = [
        (33550, "d", 3, (step, step, 0)),
        (33922, "d", 6, (0, 0, 0, 12, 48 + step * (len(nodes) - 1), 0)),
        (34735, "H", 12, (1, 1, 1, 2, 1024, 0, 1, model_type, 1025, 0, 1, 2)),
        (42112, "s", 0, f"<GDALMetadata>{metadata}</GDALMetadata>"),
        *([] if no_data is None else [(42113, "s", 0, str(no_data))]),
    ]
    tifffile.imwrite(path, nodes[::-1].astype("f4"), extratags=tags, metadata=None, append=append)
    return path


def gsb(path, order="<", eta=-LONGITUDE, fourth=0.0):
    def record(key, kind, value):
        return key.ljust(8).encode() + struct.pack(order + kind, value).ljust(8, b"\0")

    filler = record("", "i", 0)
    counts = [record(key, "i", n) for key, n in [("NUM_OREC", 11), ("NUM_SREC", 11), ("", 1)]]
    limits = [record("", "d", 3600 * value) for value in (48, 53, -17, -12, 1, 1)]
    nodes = np.stack([plane(LATITUDE, LONGITUDE), LATITUDE - 50, eta, 0 * eta + fourth], axis=2)
    path.write_bytes(
        b"".join([*counts, b"GS_TYPE SECONDS ", filler * 11, *limits, record("", "i", 36)])
        + nodes[:, ::-1].astype(order + "f4").tobytes()
    )
    return path


def test_gtx_in_a_folder_with_spaces(tmp_path):
    (tmp_path / "my géoid").mkdir()
    geoid = read_geoid(gtx(tmp_path / "my géoid" / "a b.gtx"))
    assert geoid.at(["A"], [50.3], [14.6])[0] == pytest.approx([plane(50.3, 14.6), 0, 0])


@pytest.mark.parametrize("name", ["deflate-float-predictor", "lzw", "scaled-integers"])
def test_geotiff_as_gdal_writes_it(name):
    """The files hold ``plane``, and were written by gdal_translate."""
    places = np.random.default_rng(1).uniform((48, 12), (53, 17), (200, 2)).T
    geoid = read_geoid(Path(__file__).parents[1] / "data" / "geoids" / f"{name}.tif")
    assert geoid.at(["A"] * 200, *places)[:, 0] == pytest.approx(plane(*places), abs=1e-9)


@pytest.mark.parametrize("make", [gtx, tiff])
def test_a_rough_grid_gives_what_proj_gives_also_when_gzipped(tmp_path, make):
    random = np.random.default_rng(2)
    path = make(tmp_path / f"g.{make.__name__}", random.normal(40, 3, (6, 6)))
    latitude, longitude = random.uniform((48, 12), (53, 17), (50, 2)).T
    shift = pyproj.Transformer.from_pipeline(f'+proj=vgridshift +grids="{path}" +multiplier=1')
    expected = shift.transform(longitude, latitude, 0 * latitude)[2]
    packed = path.with_name(f"{path.name}.gz")
    packed.write_bytes(gzip.compress(path.read_bytes()))
    for each in (path, packed):
        found = read_geoid(each).at(["A"] * 50, latitude, longitude)
        assert found[:, 0] == pytest.approx(expected, abs=1e-9)


def test_a_global_grid_closes_the_circle(tmp_path):
    nodes = np.tile([10.0, 20, 30, 40], (3, 1))
    geoid = read_geoid(gtx(tmp_path / "g.gtx", nodes, corner=(-90, 0), step=90))
    assert geoid.at("AB", [0, 90], [-45, 135])[:, 0] == pytest.approx([25, 25])


def test_the_finest_grid_of_a_geotiff_wins(tmp_path):
    path = tiff(tiff(tmp_path / "g.tif"), np.full((3, 3), 41.0), step=0.5, append=True)
    found = read_geoid(path).at("AB", [48.2, 50.3], [12.2, 14.6])[:, 0]
    assert found == pytest.approx([41, plane(50.3, 14.6)])


@pytest.mark.parametrize(("unit", "metres"), [("US survey foot", us_ft), ("ft", ft), ("cm", 0.01)])
def test_the_unit_of_a_geotiff(tmp_path, unit, metres):
    path = tiff(tmp_path / "g.tif", plane(LATITUDE, LONGITUDE) / metres, UNITTYPE=unit)
    assert read_geoid(path).at("A", [50.3], [14.6])[0, 0] == pytest.approx(plane(50.3, 14.6), 2e-7)


@pytest.mark.parametrize(
    ("stated", "message"),
    [
        ({"TYPE": "VERTICAL_OFFSET_VERTICAL_TO_VERTICAL"}, "not a geoid"),
        ({"TYPE": "HORIZONTAL_OFFSET"}, "not a geoid"),
        ({"DESCRIPTION": "vertical_offset"}, "not a geoid"),
        ({"UNITTYPE": "arc-second"}, "'arc-second', is unknown"),
        ({"model_type": 1}, "along meridians"),
    ],
)
def test_other_grids_are_refused(tmp_path, stated, message):
    with pytest.raises(InputError, match=message):
        read_geoid(tiff(tmp_path / "g.tif", **stated))


@pytest.mark.parametrize("filler", [-88.8888, np.nan, 999, -32768, 3e38, 0])
@pytest.mark.parametrize("make", [gtx, tiff])
def test_a_node_without_data_spoils_only_its_own_cells(tmp_path, make, filler):
    nodes = np.full((6, 6), 47.0)
    nodes[2, 2] = filler
    geoid = read_geoid(make(tmp_path / f"g.{make.__name__}", nodes, step=0.125))
    with pytest.raises(InputError, match="beside a node that has no data"):
        geoid.at("A", [48.37], [12.37])
    assert geoid.at("AB", [48.38, 48.375], [12.38, 12.375])[:, 0] == pytest.approx(47)


def test_the_stated_mark_for_no_data(tmp_path):
    geoid = read_geoid(tiff(tmp_path / "g.tif", no_data=40))
    with pytest.raises(InputError, match="no geoid height for A\n"):
        geoid.at("AB", [50.1, 48.1], [15.1, 16.5])


def test_absurd_deflections_and_lines_are_not_used(tmp_path):
    geoid = read_geoid(gsb(tmp_path / "g.gsb", eta=np.where(LATITUDE == 50, -999, -LONGITUDE)))
    with pytest.raises(InputError, match="absurd"):
        geoid.at("A", [50.3], [14.6])
    (tmp_path / "g.geo").write_text("A -999 0 0\nB 9 0 0\n")
    with pytest.raises(InputError, match=r"for A\n.*no geoid has"):
        read_geoid(tmp_path / "g.geo").at("AB", [0, 0], [0, 0])


@pytest.mark.parametrize("order", "<>")
def test_ntv2(tmp_path, order):
    found = read_geoid(gsb(tmp_path / "g.gsb", order)).at("AB", [50.3, 52], [14.6, 12 - 360])
    assert found[0] == pytest.approx([plane(50.3, 14.6), 0.3 * arcsec, -14.6 * arcsec])
    assert found[1, 0] == pytest.approx(plane(52, 12))


@pytest.mark.parametrize("make", [gtx, gsb, tiff])
def test_outside_and_cut_short(tmp_path, make):
    path = make(tmp_path / f"g.{make.__name__}")
    with pytest.raises(InputError, match="no geoid height for B, C\n"):
        read_geoid(path).at("ABC", [50, 47.4, 50], [15, 15, 11.4])
    data = path.read_bytes()
    for size in (10, 60, len(data) - 8):
        path.write_bytes(data[:size])
        with pytest.raises(InputError, match="damaged"):
            read_geoid(path)


@pytest.mark.parametrize("accuracy", [0.0, -1.0, 0.05])
def test_a_grid_of_datum_shifts_is_refused(tmp_path, accuracy):
    with pytest.raises(InputError, match="horizontal datum shifts"):
        read_geoid(gsb(tmp_path / "g.gsb", eta=0 * LATITUDE + accuracy, fourth=accuracy))


def test_table(tmp_path):
    path = tmp_path / "g.geo"
    path.write_text("# made up\nPM 47   9.127  0.5 -3.0\n\n007 1 2 3\n")
    geoid = read_geoid(path)
    assert geoid.at(["PM 47"], [0], [0])[0] == pytest.approx([9.127, 0.5 * arcsec, -3 * arcsec])
    with pytest.raises(InputError, match="no geoid height for 7"):
        geoid.at(["007", "7"], [0, 0], [0, 0])
    path.write_text("A 1 2 3\nA 1 2 4\nB 1 x 3\nC 1\n")
    with pytest.raises(InputError) as caught:
        read_geoid(path)
    assert [problem.line for problem in caught.value.problems] == [2, 3, 4]


@pytest.mark.parametrize("network", ["gnss-network", "urban-network"])
def test_grids_give_what_dynadjust_interpolated(shared, network):
    stem = shared / "dynadjust" / network
    points = json.loads(stem.with_suffix(".expected.json").read_text())["points"]
    place = ellipsoid("grs80").xyz_to_blh(*np.array([p["xyz"] for p in points.values()]).T)[:2]
    found = read_geoid(f"{stem}-geoid.gsb").at(list(points), *place)
    listed = read_geoid(f"{stem}.geo").at(list(points), *place)
    worst = np.abs(found - listed).max(axis=0) / [1, arcsec, arcsec]
    assert (worst < [0.0006, 0.002, 0.002]).all(), worst
