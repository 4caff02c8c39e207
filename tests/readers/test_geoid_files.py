import json
import shutil
import struct
import subprocess

import numpy as np
import pytest

from gama3.errors import InputError
from gama3.geodesy.catalogue import ellipsoid
from gama3.readers.geoid import read_geoid
from gama3.units import arcsec

LATITUDE, LONGITUDE = np.meshgrid(np.arange(48.0, 54), np.arange(12.0, 18), indexing="ij")


def plane(latitude, longitude):
    return 40 + (latitude - 50) / 2 - (longitude - 15) / 4


def gtx(path):
    header = struct.pack(">4d2i", 48, 12, 1, 1, *LATITUDE.shape)
    path.write_bytes(header + plane(LATITUDE, LONGITUDE).astype(">f4").tobytes())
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


@pytest.mark.skipif(not shutil.which("gdal_translate"), reason="needs GDAL")
def test_geotiff(tmp_path):
    subprocess.run(
        ["gdal_translate", "-q", gtx(tmp_path / "g.gtx"), tmp_path / "g.tif"], check=True
    )
    found = read_geoid(tmp_path / "g.tif").at(["A"], [50.3], [14.6])
    assert found[0, 0] == pytest.approx(plane(50.3, 14.6))


@pytest.mark.parametrize("order", "<>")
def test_ntv2(tmp_path, order):
    found = read_geoid(gsb(tmp_path / "g.gsb", order)).at("AB", [50.3, 52], [14.6, 12 - 360])
    assert found[0] == pytest.approx([plane(50.3, 14.6), 0.3 * arcsec, -14.6 * arcsec])
    assert found[1, 0] == pytest.approx(plane(52, 12))


@pytest.mark.parametrize("make", [gtx, gsb])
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
