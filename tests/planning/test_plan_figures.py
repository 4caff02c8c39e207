"""A plan has the a priori figures of the survey itself, and no figure that needs measurements."""

import csv
import json
from dataclasses import replace

import numpy as np
import pytest

import gama3
from gama3.model.model import stored
from gama3.units import arcsec, mm
from tests import traverses
from tests.simulation import Gnss, model_of, survey, to_xyz


def without_values(model, dummy=np.nan):
    model = model.copy()
    data = stored(model).observations
    data.parts = [
        replace(table, value=np.full(table.value.shape, dummy)) if table.traits.roles > 1 else table
        for table in data.tables
    ]
    return model


def at_adjusted(model, result):
    model = model.copy()
    for point in result.points.values():
        status = model.points.pop(point.id).status if point.id in model.points else "free"
        model.points.add(gama3.Point(point.id, xyz=point.xyz, status=status))
    return model


def assert_same_figures(planned, adjusted, within=1e-4):
    rows = [planned.points.id.index(name) for name in adjusted.points.id]
    assert len(rows) == len(planned.points)
    for name in ("equations", "unknowns", "defect", "redundancy"):
        assert getattr(planned.summary, name) == getattr(adjusted.summary, name)
    assert planned.points.trust[rows].tolist() == adjusted.points.trust.tolist()
    np.testing.assert_allclose(
        planned.points.stdev_neu[rows], adjusted.points.stdev_neu, rtol=within, atol=1e-9
    )
    for name in ("stdev_observed", "redundancy", "mdb"):
        np.testing.assert_allclose(
            getattr(planned.observations, name), getattr(adjusted.observations, name),
            rtol=10 * within, atol=within * (name == "redundancy"),
        )  # fmt: skip


def sighted(kinds, size=3, fixed=(0, 1), others="free"):
    neu, observations = survey(9, kinds=kinds)
    return model_of(gama3.Local(), neu[:, :size], observations, fixed, others)


def on_the_ellipsoid():
    neu, observations = survey(9, spacing=20)
    return model_of(gama3.Geocentric("grs80"), to_xyz(neu), observations, fixed=(0,))


SURVEYS = {
    "1D": lambda: sighted(["levelling"]),
    "2D": lambda: sighted(["direction", "distance"], 2),
    "3D": lambda: sighted(["direction", "slope", "zenith", "levelling"]),
    "free": lambda: sighted(["direction", "distance"], 2, (), "constrained"),
    "free in scale": lambda: sighted(["direction"], 2, (), "constrained"),
    "on the ellipsoid": on_the_ellipsoid,
    "vectors": lambda: Gnss(12).model(others="free"),
}


@pytest.mark.parametrize("dummy", [np.nan, 1.0])
@pytest.mark.parametrize("name", SURVEYS)
def test_a_plan_equals_the_survey(name, dummy):
    model = SURVEYS[name]()
    adjusted = gama3.adjust(model, sigma="apriori")
    assert_same_figures(gama3.plan(without_values(at_adjusted(model, adjusted), dummy)), adjusted)


@pytest.mark.parametrize("seed", range(3))
def test_two_faces_and_rounds_share_their_set_up_as_in_the_survey(seed):
    model = traverses.simulate(seed).model()
    adjusted = gama3.adjust(model, sigma="apriori")
    assert adjusted.rounds is not None
    planned = gama3.plan(without_values(at_adjusted(model, adjusted)))
    assert_same_figures(planned, adjusted, 1e-3)
    assert not [text for text in planned.warnings + planned.notes if "face" in text]


@pytest.mark.parametrize("job", ["job", "card"])
def test_a_measured_job_gets_its_coordinates_from_its_values(examples, job):
    model = gama3.read(examples / job / "job.toml")
    planned = gama3.plan(model)
    assert_same_figures(planned, gama3.adjust(model, sigma="apriori"), 1e-3)
    assert any("are derived from the values" in text for text in planned.warnings)
    assert np.isnan(planned.observations.observed).all()


def test_jag3d_pre_analysis_of_the_uelzen_lock(shared):
    folder = shared / "analysis" / "uelzen-lock"
    expected = json.loads((folder / "jag3d.expected.json").read_text())["epoch2_preanalysis"]
    model = without_values(gama3.read(folder / "epoch2.gkf"))
    result = gama3.plan(model, significance=0.05)
    assert result.summary.redundancy == expected["redundancy"]
    for name, point in expected["points"].items():
        own = result.points[name]
        assert own.stdev_neu[:2] == pytest.approx([point["s_north"], point["s_east"]], abs=1e-7)
        axes = own.ellipse[:2] * result.summary.ellipse_factor
        assert axes == pytest.approx([point["a95"], point["b95"]], abs=1e-7)
    with open(folder / "observations.csv") as file:
        rows = [(r["kind"], r["from"], r["to"]) for r in csv.DictReader(file) if r["epoch"] == "2"]
    theirs = sorted((*row, *pair) for row, pair in zip(rows, expected["observations"], strict=True))
    ours = sorted(
        (o.kind, *o.points, o.redundancy, np.radians(o.mdb) if o.kind == "direction" else o.mdb)
        for o in result.observations
    )
    assert [row[:3] for row in ours] == [row[:3] for row in theirs]
    figures = [np.array([row[3:] for row in each]) for each in (ours, theirs)]
    np.testing.assert_allclose(figures[0][:, 0], figures[1][:, 0], atol=1e-6)
    np.testing.assert_allclose(figures[0][:, 1], figures[1][:, 1], rtol=1e-4)


@pytest.mark.parametrize("dummy", [np.nan, 1.0])
@pytest.mark.parametrize("session", [False, True])
def test_the_ppm_of_vectors_come_from_the_coordinates(dummy, session):
    model = Gnss(6).model(others="free")
    if session:
        first, second = model.observations.flat()[:2]
        del model.observations[0], model.observations[0]
        joint = np.kron([[1, 0.5], [0.5, 1]], np.eye(3)) * (3 * mm) ** 2
        model.observations.add(gama3.Cluster([first, second], covariance=joint))

    def weighted(model):
        model = gama3.reweight(model, constant=2 * mm, ppm=(3, 6), centring=1 * mm)
        return gama3.reweight(model, horizontal=2, vertical=3, ppm=1)

    adjusted = gama3.adjust(weighted(model), sigma="apriori")
    assert_same_figures(gama3.plan(weighted(without_values(model, dummy))), adjusted)


def test_parameters_have_their_precision_and_no_value(examples):
    model = gama3.read(examples / "baseline" / "*.csv", estimate=["scale", "constant"])
    adjusted, planned = gama3.adjust(model, sigma="apriori"), gama3.plan(without_values(model))
    assert len(planned.parameters) == 2
    for own, measured in zip(planned.parameters, adjusted.parameters, strict=True):
        assert own.stdev == pytest.approx(measured.stdev, rel=1e-4)
        assert np.isnan([*own.value, own.test]).all()
    assert not [text for text in planned.warnings if "cannot be determined" in text]


def test_velocities_have_their_precision_and_no_value(examples):
    model = gama3.read(examples / "campaigns" / "*.csv", estimate="velocity")
    adjusted, planned = gama3.adjust(model, sigma="apriori"), gama3.plan(model, tolerance="1 mm")
    np.testing.assert_allclose(
        planned.points.stdev_velocity_neu, adjusted.points.stdev_velocity_neu, rtol=1e-4
    )
    moving = adjusted.points.stdev_velocity_neu[:, 0] > 0
    assert moving.any()
    assert np.isnan(planned.points.velocity_neu[moving]).all()
    assert np.isnan(planned.points.velocity_test).all()
    assert not planned.proposals


def test_a_value_may_be_omitted_or_none_or_nan():
    model = gama3.Model(gama3.Local())
    model.points.add(gama3.Point("A", (0, 0, 0), "fixed"), gama3.Point("B", (100, 0, 0)))
    model.observations.add(
        *(gama3.Vector("A", "B", *value, stdev=4 * mm) for value in ([], [None], [np.nan]))
    )
    model.observations.add_many(gama3.Vector, (["A"], ["B"]), stdev=4 * mm)
    assert gama3.plan(model).points["B"].stdev_xyz == pytest.approx([2 * mm] * 3)
    with pytest.raises(gama3.InputError, match=r"(?s)A -> B: the value is missing.*gama3 plan"):
        gama3.adjust(model)
    with pytest.raises(gama3.InputError, match="not finite"):
        model.observations.add(gama3.Vector("A", "B", (1, np.nan, 2), stdev=4 * mm))


def test_weighted_control_without_values():
    model = gama3.Model(gama3.Local())
    model.points.add(gama3.Point("A", (0, 0, 0)), gama3.Point("B", (100, 0, 0)))
    model.observations.add(
        gama3.Coordinates("A", stdev=3 * mm), gama3.Vector("A", "B", stdev=4 * mm)
    )
    assert gama3.plan(model).points["B"].stdev_xyz == pytest.approx([5 * mm] * 3)


def test_levelling_needs_no_coordinates_and_gets_none():
    model = gama3.Model(gama3.Local())
    model.instruments["default"] = gama3.Instrument(levelling=2 * mm)
    model.points.add(gama3.Point("A", height=100.0, status="fixed"))
    model.observations.add_many(gama3.HeightDifference, (["A", "B"], ["B", "A"]), length=500)
    point = gama3.plan(model).points["B"]
    assert point.stdev_neu[2] == pytest.approx(1 * mm)
    assert np.isnan([*point.xyz, point.height]).all()


def test_vectors_need_coordinates_only_where_their_lengths_count():
    network = Gnss(6)
    model = without_values(network.model())
    planned, adjusted = gama3.plan(model), gama3.adjust(network.model(), sigma="apriori")
    np.testing.assert_allclose(planned.points.stdev_xyz, adjusted.points.stdev_xyz, rtol=1e-6)
    assert np.isnan(planned.points.xyz[1:]).all()
    assert "have no coordinates" in planned.warnings[0]
    assert np.isnan(planned.relative_ellipses.distance).all()
    for needy in (
        lambda: gama3.plan(model, tolerance="alta"),
        lambda: gama3.plan(gama3.reweight(model, ppm=1)),
        lambda: gama3.plan(without_values(network.model(fixed=()))),
    ):
        with pytest.raises(gama3.InputError, match="needs coordinates, and there are none for P"):
            needy()


@pytest.mark.parametrize("dummies", ["none", "alike", "scrambled"])
def test_dummy_values_place_no_point(dummies):
    neu, observations = survey(9, kinds=("direction", "distance"))
    model = model_of(gama3.Local(), neu[:8, :2], observations)
    if dummies == "scrambled":
        data = stored(model).observations
        data.parts = [replace(table, value=np.sort(table.value, 0) / 2) for table in data.tables]
    else:
        model = without_values(model, np.nan if dummies == "none" else 1.0)
    with pytest.raises(gama3.InputError, match="there are none for P8"):
        gama3.plan(model)


def test_sights_without_heights_are_level_but_slope_distances_alone_need_them():
    def model(*kinds):
        made = gama3.Model(gama3.Local())
        made.points.add(gama3.Point("A", (0, 0, 50), "fixed"), gama3.Point("B", (100, 0)))
        made.observations.add(gama3.Azimuth("A", "B", stdev=2 * arcsec))
        made.observations.add(*(kind("A", "B", stdev=0.002) for kind in kinds))
        return made

    result = gama3.plan(model(gama3.SlopeDistance, gama3.ZenithAngle))
    assert result.points["B"].stdev_xyz[2] == pytest.approx(100 * np.radians(0.002))
    assert np.isnan(result.points["B"].xyz[2])
    assert any("have no height" in text for text in result.warnings)
    with pytest.raises(gama3.InputError, match="needs heights, and there are none for B"):
        gama3.plan(model(gama3.SlopeDistance))


def test_a_result_shows_nothing_that_needs_measurements():
    model = traverses.simulate(1).model()
    result = gama3.plan(model)
    summary = result.summary
    assert summary.planned and not gama3.adjust(model).summary.planned
    assert {summary.verdict, summary.variance_factor, summary.passed, summary.normality} == {None}
    assert np.isnan(summary.chi_square)
    for name in (
        "observed",
        "adjusted",
        "residual",
        "residual_neu",
        "standardized",
        "test",
        "error",
    ):
        assert np.isnan(getattr(result.observations, name)).all(), name
    assert np.isnan(result.points.correction_neu).all()
    assert np.isnan([each.value for each in result.orientations]).all()
    assert (result.rounds, result.control, len(result.loops), result.causes) == (None, None, 0, [])
    assert "a plan" in repr(result)


def test_coordinates_that_real_values_contradict_are_named():
    neu, observations = survey(16, kinds=("direction", "distance"))
    assert not gama3.plan(model_of(gama3.Local(), neu[:, :2], observations)).warnings
    neu[5, 0] += 60
    result = gama3.plan(model_of(gama3.Local(), neu[:, :2], observations))
    assert "contradict the coordinates of these points" in result.warnings[0]
    assert "P5" in result.warnings[0]
    assert result.points["P5"].xyz[:2].tolist() == neu[5, :2].tolist()
