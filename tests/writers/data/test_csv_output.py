import csv
import io
import json
import shutil
import subprocess

import numpy as np
import pytest

import gama3
from gama3.geodesy.crs import ReferenceSystem
from gama3.results.result import record_of
from gama3.writers.data import geojson
from gama3.writers.data.csv import observations_text, points_text

NAMES = ["007", "=1+1", 'a,"b";c', "'@Žďár", "#5", "-5"]
GRS80 = gama3.ellipsoid("grs80")


def adjusted_vectors(latitude=-37.8, longitude=145.0, datum="GDA2020"):
    rng = np.random.default_rng(1)
    offsets = rng.uniform(-0.01, 0.01, (2, len(NAMES)))
    xyz = np.column_stack(GRS80.blh_to_xyz(latitude + offsets[0], longitude + offsets[1], 50))
    model = gama3.Model(gama3.Geocentric("grs80", datum=datum))
    model.points.add(gama3.Point(NAMES[0], xyz[0], "fixed", geoid=5.0))
    model.points.add(gama3.Point(NAMES[1], xyz[1], ("free", "free", "fixed")))
    covariance = np.array([[4, 1, 0], [1, 9, 2], [0, 2, 16]]) * 1e-6
    for start, end in zip(*np.triu_indices(len(NAMES), 1), strict=True):
        value = xyz[end] - xyz[start] + rng.normal(0, 0.003, 3)
        model.observations.add(gama3.Vector(NAMES[start], NAMES[end], value, covariance=covariance))
    return gama3.adjust(model)


@pytest.fixture(scope="module")
def vectors():
    return adjusted_vectors()


@pytest.fixture(scope="module")
def plane():
    model = gama3.Model(gama3.Local("sw"))
    model.points.add(
        gama3.Point("A", (0, 0), "fixed"), gama3.Point("B", (0, 100), "fixed"),
        gama3.Point("C", (-100, 0)), gama3.Point("L", (None, None, 5), "fixed"),
    )  # fmt: skip
    model.observations.add(
        gama3.Distance("A", "C", 100.002, stdev=0.002, extern="=x"),
        gama3.Distance("B", "C", 141.42, stdev=0.005),
        gama3.Angle("A", "B", "C", 90.001, stdev=0.001),
        gama3.HeightDifference("L", "M", 1.5, stdev=0.001),
        gama3.Distance("A", "B", 100.5, stdev=0.002, excluded="tape, broken"),
    )
    return gama3.adjust(model)


def table(pieces):
    return list(csv.DictReader(io.StringIO("".join(pieces))))


def numbers(rows, *titles):
    return np.array([[float(row[title] or "nan") for title in titles] for row in rows])


def near(expected, tolerance=1e-6):
    return pytest.approx(expected, abs=tolerance, rel=0, nan_ok=True)


def test_points(vectors):
    rows, points = table(points_text(record_of(vectors))), vectors.points
    assert [row["id"] for row in rows] == ["007", "'=1+1", 'a,"b";c', "''@Žďár", "#5", "-5"]
    assert [row["status"] for row in rows[:3]] == ["fixed", "free/free/fixed", "free"]
    assert numbers(rows, "x", "y", "z") == near(points.xyz)
    assert numbers(rows, "lat", "lon") == near(points.blh[:, :2], 1e-11)
    assert numbers(rows, "sn", "se", "su") == near(points.stdev_neu)
    assert numbers(rows[:2], "orthometric_height", "geoid").ravel() == near([45, 5, np.nan, np.nan])


@pytest.mark.parametrize("crs", [None, "EPSG:7855", "EPSG:7789", "EPSG:4283"])
def test_points_read_back_as_control(vectors, crs):
    model = gama3.read(io.StringIO("".join(points_text(record_of(vectors).in_grid(crs)))))
    assert list(model.points) == NAMES
    assert (model.frame, model.warnings) == (vectors.frame, [])
    again = gama3.adjust(model, sigma="apriori").points
    assert again.xyz == near(vectors.points.xyz, 2e-6)
    assert again.covariance == pytest.approx(vectors.points.covariance, abs=1e-8)
    assert again.stdev_neu == near(vectors.points.stdev_neu, 2e-6)


def test_local_points_read_back(plane):
    model = gama3.read(io.StringIO("".join(points_text(record_of(plane)))))
    assert (model.frame, model.warnings) == (plane.frame, [])
    again = gama3.adjust(model, sigma="apriori").points
    assert again.xyz == near(plane.points.xyz)
    assert again.stdev_neu == near(plane.points.stdev_neu)
    assert again.ellipse[:, :2] == near(plane.points.ellipse[:, :2], 2e-6)


def test_grid_columns(vectors):
    system = ReferenceSystem("EPSG:7855", GRS80, "GDA2020")
    rows = table(points_text(record_of(vectors).in_grid("EPSG:7855")))
    assert numbers(rows, "easting", "northing") == near(
        system.from_geocentric(vectors.points.xyz)[:, :2]
    )
    turn = numbers(rows[1:], "grid_bearing") - numbers(rows[1:], "ellipse_azimuth")
    assert turn.ravel() == near([-2 * np.sin(np.radians(37.8))] * 5, 0.02)


def test_a_crs_adds_its_warnings_to_the_result_once(plane, tmp_path):
    result = adjusted_vectors(datum=None)
    for _ in range(2):
        gama3.write(result, tmp_path / "points.csv", crs="EPSG:7855")
    assert sum("taken to be in GDA2020" in warning for warning in result.warnings) == 1
    assert sum("MGA zone 55" in note for note in result.notes) == 1
    with pytest.raises(gama3.InputError, match="local frame"):
        points_text(record_of(plane).in_grid("EPSG:7855"))


def test_vectors_have_three_rows(vectors):
    rows, observations = table(observations_text(record_of(vectors))), vectors.observations
    assert [(row["number"], row["component"]) for row in rows[2:4]] == [("1", "z"), ("2", "x")]
    assert numbers(rows, "residual").reshape(-1, 3) == near(observations.residual)
    assert numbers(rows[::3], "residual_n", "residual_e", "residual_u") == near(
        observations.residual_neu
    )
    assert numbers(rows, "redundancy").sum() == near(vectors.summary.redundancy, 1e-2)
    with pytest.raises(gama3.InputError, match="table of residuals"):
        gama3.read(io.StringIO("".join(observations_text(record_of(vectors)))))


def test_observations_of_several_kinds(plane):
    distance, _, angle, _, excluded = table(observations_text(record_of(plane)))
    assert [angle[title] for title in ("from", "bs", "to", "unit")] == ["A", "B", "C", "deg"]
    assert (angle["observed"], distance["observed"]) == ("90.001000000", "100.002000")
    assert (distance["extern"], excluded["excluded"]) == ("'=x", "tape, broken")


def features(result, feature):
    collection = json.loads(
        "".join(geojson.result_text(record_of(result))), parse_constant=pytest.fail
    )
    return [each for each in collection["features"] if each["properties"]["feature"] == feature]


def test_geojson_on_the_ellipsoid(vectors):
    points = features(vectors, "point")
    assert [each["properties"]["id"] for each in points] == NAMES
    places = np.array([each["geometry"]["coordinates"] for each in points])
    assert places == near(vectors.points.blh[:, 1::-1], 1e-9)
    first = features(vectors, "observation")[0]
    assert first["geometry"]["coordinates"] == [places[:2].tolist()]
    assert first["properties"]["residual_y"] == near(vectors.observations.residual[0, 1])


@pytest.mark.parametrize(("datum", "place"), [("EPSG:4156", (50, 14)), ("EPSG:4121", (38, 23))])
def test_geojson_brings_a_classical_datum_to_wgs84(datum, place):
    from pyproj import Transformer

    def written(latitude, longitude):
        control = f"# datum: {datum}\nid,lat,lon,h,status\nA,{latitude},{longitude},100,fixed"
        vector = "from,to,dx,dy,dz,sx,sy,sz\nA,B,100,200,-120,0.01,0.01,0.01"
        result = gama3.adjust(gama3.read(io.StringIO(control), io.StringIO(vector)))
        return json.loads("".join(geojson.result_text(record_of(result))))

    expected = Transformer.from_crs(datum, "EPSG:4326").transform(*place)[::-1]
    collection = written(*place)
    assert collection["features"][0]["geometry"]["coordinates"] == near(expected, 2e-5)
    assert "to WGS 84" in collection["transformation"]
    assert "crs" not in collection
    abroad = written(-30, 140)  # where PROJ has only a ballpark transformation
    assert abroad["features"][0]["geometry"]["coordinates"] == [140, -30]
    assert "crs" in abroad


def test_geojson_in_a_plane(plane):
    places = {each["properties"]["id"]: each["geometry"] for each in features(plane, "point")}
    assert (places["B"]["coordinates"], places["L"]) == ([-100, 0], None)
    lines = [each["geometry"] for each in features(plane, "observation")]
    assert [line and len(line["coordinates"]) for line in lines] == [1, 1, 2, None, 1]
    (ellipse,) = features(plane, "ellipse")
    ring = np.array(ellipse["geometry"]["coordinates"][0]) - places["C"]["coordinates"]
    a, b, azimuth = plane.points["C"].ellipse
    scale = ellipse["properties"]["magnification"]
    assert ring[0] / scale == near(a * np.sin(np.radians([azimuth, 90 - azimuth])))
    area = np.sum(ring[:-1, 0] * ring[1:, 1] - ring[1:, 0] * ring[:-1, 1]) / 2
    assert area == pytest.approx(np.pi * a * b * scale**2, 0.02)


def test_geojson_lines_are_cut_at_the_antimeridian():
    result = adjusted_vectors(-17, 180, None)
    lines = [each["geometry"]["coordinates"] for each in features(result, "observation")]
    assert {len(parts) for parts in lines} == {1, 2}
    rings = [each["geometry"]["coordinates"] for each in features(result, "ellipse")]
    assert max(np.ptp(part, axis=0).max() for parts in lines + rings for part in parts) < 0.03


@pytest.mark.skipif(not shutil.which("ogrinfo"), reason="needs GDAL")
def test_gdal_opens_geojson(vectors, plane, tmp_path):
    for result, count, crs in ((vectors, 6 + 15 + 5, "WGS 84"), (plane, 5 + 5 + 1, "ENGCRS")):
        path = tmp_path / "network.geojson"
        path.write_text("".join(geojson.result_text(record_of(result))), encoding="utf-8")
        run = subprocess.run(["ogrinfo", "-so", "-al", path], capture_output=True, text=True)
        assert (run.returncode, run.stderr) == (0, "")
        assert f"Feature Count: {count}" in run.stdout
        assert crs in run.stdout
