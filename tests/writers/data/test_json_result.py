import json
from dataclasses import fields

import numpy as np
import pytest
from numpy.testing import assert_allclose

import gama3
from gama3.results.point_columns import VELOCITY_FIGURES
from gama3.results.result import record_of
from gama3.writers.data import json as writer
from tests.writers.report_networks import HOSTILE, gnss, levelling, plane


def refuse(constant):
    raise AssertionError(f"{constant} is not JSON")


def written(result, crs=None):
    return json.loads(
        "".join(writer.result_text(record_of(result).in_grid(crs))), parse_constant=refuse
    )


def same(value, expected, atol=1e-9, rtol=0.0):
    assert_allclose(np.array(value, float), expected, rtol=rtol, atol=atol)


@pytest.fixture(scope="module")
def mixed():
    """Vectors and an azimuth, with a blunder and a repeat."""
    model = gnss(16, blunders={12: (0, 0, 0.3)})
    exact = gama3.adjust(gnss(16))
    north, east, _ = gama3.xyz_to_neu(
        exact.vector("P101", "P102").value, *exact.points["P101"].blh[:2]
    )
    azimuth = np.degrees(np.arctan2(east, north)) % 360
    model.observations.add(gama3.Azimuth("P101", "P102", azimuth, stdev=0.001, extern="a"))
    first = exact.observations[0]
    model.observations.add(gama3.Vector(*first.points, first.observed + 0.002, stdev=0.004))
    return gama3.adjust(model, snoop=True)


def test_every_figure_of_a_point_reads_back(mixed):
    points = written(mixed)["points"]
    assert [point["id"] for point in points] == mixed.points.id
    for point, expected in zip(points, mixed.points.values(), strict=True):
        assert {*point, *VELOCITY_FIGURES} == {field.name for field in fields(expected)}
        assert tuple(point.pop("status")) == expected.status
        same(point["blh"][:2], expected.blh[:2], atol=5e-14)
        same(point["covariance"], expected.covariance, atol=0, rtol=1e-10)
        assert (point["trust"], point["trust_reason"]) == (expected.trust, expected.trust_reason)
        assert point.pop("description") == expected.description
        for key in point.keys() - {"id", "trust", "trust_reason"}:
            same(point[key], getattr(expected, key))


def test_every_figure_of_an_observation_reads_back_across_runs(mixed, monkeypatch):
    monkeypatch.setattr(writer, "AT_ONCE", 7)
    for each, expected in zip(written(mixed)["observations"], mixed.observations, strict=True):
        assert set(each) == {field.name for field in fields(expected)}
        for key in ("kind", "excluded", "extern", "file"):
            assert each.pop(key) == getattr(expected, key)
        assert tuple(each.pop("points")) == expected.points
        assert each.pop("line") is None
        assert len(each["observed"]) == len(each["redundancy"]) == np.size(expected.observed)
        if expected.kind == "azimuth":
            assert each.pop("residual_neu") is None
            same(each["residual"], [expected.residual], atol=1e-14)
        for key, value in each.items():
            same(value, getattr(expected, key))


def test_quality_control(mixed, monkeypatch):
    monkeypatch.setattr(writer, "AT_ONCE", 7)
    document = written(mixed)
    assert (document["format"], document["version"]) == ("gama3-result", 1)
    assert document["summary"]["chi_square"] == mixed.summary.chi_square
    assert document["warnings"] == mixed.warnings != []
    assert [removal["observation"] for removal in document["removals"]] == [12]
    assert document["causes"][0]["kind"] == "antenna_height"
    assert [point["id"] for point in document["control"]["points"]] == mixed.control.id
    same([p["shift_neu"] for p in document["control"]["points"]], mixed.control.shift_neu)
    same([p["ellipse"] for p in document["relative_ellipses"]], mixed.relative_ellipses.ellipse)
    assert 12 in document["loops"][0]["observations"]
    assert len(document["repeats"]) == 1
    for key in ("loops", "repeats"):
        for closure, expected in zip(document[key], getattr(mixed, key), strict=True):
            assert tuple(closure["points"]) == expected.points
            assert tuple(closure["observations"]) == expected.observations
            same([closure["test"], *closure["neu"]], [expected.test, *expected.neu])


def test_a_local_point_has_null_for_what_it_lacks():
    document = written(gama3.adjust(plane("sw")))
    assert document["frame"]["type"] == "local"
    assert document["frame"]["axes"] == "sw"
    assert all("blh" not in point and point["xyz"][2] is None for point in document["points"])
    assert document["loops"] == []


def test_without_redundancy():
    document = written(gama3.adjust(levelling(["A B"]), sigma="aposteriori"))
    assert document["summary"]["variance_factor"] is document["summary"]["scale"] is None
    assert document["points"][1]["stdev_xyz"] == [None] * 3
    assert document["observations"][0]["standardized"] == [None]
    assert document["control"] is None


def test_names_stay_text():
    document = written(gama3.adjust(gnss(names=[*HOSTILE, "a\nb\\"])))
    assert [point["id"] for point in document["points"]][:9] == [*HOSTILE, "a\nb\\"]
    assert set(HOSTILE) <= {name for loop in document["loops"] for name in loop["points"]}


def test_grid_coordinates():
    from pyproj import Transformer

    result = gama3.adjust(gnss(9))
    document = written(result, "EPSG:7855")
    assert document["crs"]["axes"] == ["easting", "northing"]
    assert any("MGA zone 55" in note for note in document["notes"])
    expected = Transformer.from_crs("EPSG:7844", "EPSG:7855").transform(*result.points.blh.T[:2])
    same([p["grid"]["coordinates"] for p in document["points"]], np.transpose(expected), 1e-6)
