"""Models written as GNU Gama's input read back to the same adjustment."""

import io

import numpy as np
import pytest

import gama3
from gama3.results.result import record_of
from gama3.units import arcsec, mm
from gama3.writers.gama import g3_model as gama_g3_model
from gama3.writers.gama import local_model as gama_local_model

ODD = "Č<&\"'> --1"


def adjusted_alike(model, writer):
    text = "".join(writer.model_text(model))
    first, second = gama3.adjust(model), gama3.adjust(gama3.read(io.StringIO(text)))
    assert second.summary.redundancy == first.summary.redundancy > 0
    assert second.summary.chi_square == pytest.approx(first.summary.chi_square, rel=1e-6)
    assert set(second.points) == set(first.points)
    for name, point in first.points.items():
        np.testing.assert_allclose(second.points[name].xyz, point.xyz, rtol=0, atol=1e-7)
        np.testing.assert_allclose(second.points[name].stdev_xyz, point.stdev_xyz, 1e-6, 1e-12)
    return text


def correlated(*deviations):
    count = len(deviations)
    return (np.eye(count) * 0.7 + 0.3) * np.outer(deviations, deviations)


def on_the_ellipsoid():
    model = gama3.Model(gama3.Geocentric(gama3.Ellipsoid(a=6378000, inv_f=300)), description=ODD)
    model.points.add(
        gama3.Point("A", blh=(0, 0, 100), status="fixed", geoid=30, xi=9 * arcsec, eta=7 * arcsec),
        gama3.Point("C", blh=(-0.004, 0, 90), status=("free", "free", "fixed")),
    )
    model.observations.add(
        gama3.Cluster(
            [
                gama3.Vector("A", ODD, (0.2, 500, 0), from_dh=1.5, to_dh=1.7),
                gama3.ZenithAngle("A", ODD, 89.979, from_dh=1.5, to_dh=1.7),
                gama3.SlopeDistance("A", ODD, 500.003),
            ],
            correlated(5 * mm, 5 * mm, 5 * mm, 5 * arcsec, 2 * mm),
        ),
        gama3.Angle("A", ODD, "C", 90.001, stdev=3 * arcsec, fs_dh=2),
        gama3.Azimuth("A", "C", 180.001, stdev=3 * arcsec),
        gama3.SlopeDistance("A", "C", 442.42, stdev=3 * mm),
        gama3.SlopeDistance("A", "C", 7, stdev=3 * mm, excluded="a slip -->"),
        gama3.HeightDifference("A", ODD, 30.02, stdev=9 * mm),
        gama3.Height(ODD, 100.01, stdev=20 * mm),
    )
    return model


def in_the_plane():
    model = gama3.Model(gama3.Local("en", "counterclockwise", latitude=50), description=ODD)
    model.points.add(
        gama3.Point("A", (0, 0, 10), "fixed"),
        gama3.Point("B", (100, 0), ("fixed", "fixed", "free")),
        gama3.Point("C", (100, 100, 12), ("constrained", "constrained", "free")),
    )
    second = 3 * arcsec
    model.observations.add(
        gama3.Direction("A", "B", 0, stdev=second, set="1"),
        gama3.Direction("A", "B", 10, stdev=second, set="2"),
        gama3.Distance("A", ODD, 100.002, stdev=2 * mm, extern=ODD),
        gama3.Direction("A", "C", 45.001, stdev=second, set="1"),
        gama3.Direction("A", ODD, 100.001, stdev=second, set="2"),
        gama3.Cluster(
            [gama3.Angle("B", "C", "A", 90), gama3.SlopeDistance("B", "C", 100.001, to_dh=0.1)],
            correlated(second, 2 * mm),
        ),
        gama3.Cluster(
            [
                gama3.HeightDifference("A", "B", 2, stdev=mm),
                gama3.Vector("A", "C", (100, 100.002, 2), covariance=correlated(*[3 * mm] * 3)),
            ]
        ),
        gama3.Coordinates("C", (100.001, 100, 12.003), stdev=5 * mm),
        gama3.Direction("A", "C", 55, stdev=second, set="2"),
    )
    return model


@pytest.mark.parametrize(
    ("name", "writer"), [("six-points.xml", gama_g3_model), ("charamza.gkf", gama_local_model)]
)
def test_the_examples(examples, name, writer):
    adjusted_alike(gama3.read(examples / name), writer)


def test_every_kind_on_the_ellipsoid():
    text = adjusted_alike(on_the_ellipsoid(), gama_g3_model)
    assert "left out of this file: 1" in text
    assert gama3.read(io.StringIO(text)).description == ODD


@pytest.mark.parametrize("angular", ["degrees", "gons"])
def test_every_kind_in_the_plane(angular):
    model = in_the_plane()
    model.settings.angular = angular
    again = gama3.read(io.StringIO(adjusted_alike(model, gama_local_model)))
    assert (again.frame.axes, again.frame.latitude) == ("en", pytest.approx(50))
    assert [each.extern for each in again.observations.flat() if each.extern] == [ODD]


@pytest.mark.parametrize("between", [0, 5])
def test_a_vector_in_a_plane_network_gives_dx_and_dy(examples, between):
    vector = (
        '<vectors><vec from="1" to="403" dx="-367.889" dy="-124.982" dz="4"/>'
        f'<cov-mat dim="3" band="1">25 3 25 {between} 25</cov-mat></vectors></points-observations>'
    )
    text = (examples / "charamza.gkf").read_text("utf-8").replace("</points-observations>", vector)
    model = gama3.read(io.StringIO(text))
    assert gama3.adjust(model).summary.equations == 69 + 2
    assert 'dy="-124.982" dz="4"/>' in adjusted_alike(model, gama_local_model)


def test_export_holds_the_adjusted_coordinates(examples):
    result = gama3.adjust(gama3.read(examples / "charamza.gkf"))
    exported = gama3.read(io.StringIO("".join(gama_local_model.export_text(record_of(result)))))
    assert exported.points["413"].xyz[:2] == pytest.approx(result.points["413"].xyz[:2], abs=1e-8)
    assert exported.points["413"].status == ("free", "free", "unused")
    assert result.model.points["413"].xyz is None


def test_g3_names_all_that_it_cannot_hold():
    model = on_the_ellipsoid()
    model.frame = gama3.Geocentric(refraction=0.13)
    model.observations.add(
        gama3.Direction("A", "C", 0, stdev=arcsec),
        gama3.Height(" D", 0, stdev=mm, reference="ellipsoid"),
    )
    with pytest.raises(gama3.OutputError) as caught:
        gama_g3_model.model_text(model)
    for fault in ("direction", "refraction", "'ellipsoid'", "' D'"):
        assert fault in str(caught.value)


def test_local_refuses_what_it_cannot_hold():
    model = in_the_plane()
    mixed = [gama3.HeightDifference("A", "B", 2), gama3.Distance("A", "B", 100)]
    model.observations.add(gama3.Cluster(mixed, correlated(mm, mm)))
    with pytest.raises(gama3.OutputError, match="correlations"):
        gama_local_model.model_text(model)
    model.points.set_status("C", ("fixed", "free", "free"))
    with pytest.raises(gama3.OutputError, match="north and another for east"):
        gama_local_model.model_text(model)
