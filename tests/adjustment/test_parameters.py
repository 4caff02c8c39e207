"""Effects that are estimated with the coordinates, against a dense solution and against peers."""

import csv
import json

import numpy as np
import pytest

import gama3
from gama3.model.effects import EFFECTS, Block, Effect
from gama3.model.sights import Linearized
from gama3.results.result import record_of
from gama3.units import arcsec, dms, gon, mgon, mm, ppm
from tests.dense import Simulation, assert_same
from tests.simulation import Gnss, to_xyz

ALGORITHMS = ["sparse", "cholesky", "gso", "svd"]
TURN = np.array([1.5, -2, 3]) * arcsec


def adjusted(model, *estimate, **options):
    return gama3.adjust(model, estimate=estimate, sigma="apriori", **options)


def sights(seed, truth, kinds=("direction", "slope", "zenith")):
    made = Simulation(9, seed, truth=truth)
    return made.observe(*kinds, edges=made.edges).observe("slope", group="b", edges=made.edges[::2])


def vectors(seed, truth, groups="ab", count=9):
    made = Simulation(count, seed, 3000, True, truth=truth)
    for group in groups:
        made.observe("vector", group=group)
    return made


def positions(seed):
    truth = {("helmert", "b"): [0.3, -0.2, 0.5, 3 * ppm, *TURN]}
    made = Simulation(9, seed, 30_000, True, truth=truth)
    return made.observe("vector").observe("position", group="b")


CASES = {
    "scale:b": lambda seed: sights(seed, {("scale", "b"): 30 * ppm}),
    "constant:each": lambda seed: sights(seed, {("constant", "a"): 0.03, ("constant", "b"): -0.01}),
    "scale:each constant:b": lambda seed: sights(
        seed, {("scale", "a"): -20 * ppm, ("scale", "b"): 400 * ppm, ("constant", "b"): 0.034}
    ),
    "refraction": lambda seed: sights(seed, {("refraction", "a"): 0.6}),
    "vector-scale:b": lambda seed: vectors(seed, {("vector-scale", "b"): 4 * ppm}),
    "vector-rotation:b vector-scale:b": lambda seed: vectors(
        seed, {("vector-rotation", "b"): 15 * TURN, ("vector-scale", "b"): 50 * ppm}
    ),
    "helmert:b": positions,
}


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("estimate", CASES)
def test_each_kind_agrees_with_a_dense_solution(estimate, seed):
    made = CASES[estimate](seed)
    solution = made.solved()
    for algorithm in ALGORITHMS:
        result = adjusted(made.model(others=None), *estimate.split(), algorithm=algorithm)
        assert_same(made, result, solution)
        assert result.summary.verdict == "sound"
        assert not result.warnings


def calibration_line(lengths, seed=0):
    made = Simulation(4, seed, truth={("scale", "a"): 7 * ppm, ("constant", "a"): 0.034})
    made.truth = {key: value for key, value in made.truth.items() if key[0] != "point"}
    made.truth |= {("point", n): np.zeros(3) for n in range(len(lengths))}
    made.xyz = np.outer(lengths, [0.6, 0.8, 0.01])
    return made.observe("slope", edges=np.transpose(np.triu_indices(len(lengths), 1)), both=True)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_calibration_line_with_all_pillars_fixed(algorithm):
    made, pillars = calibration_line([0, 19, 62, 170, 430, 880]), range(6)
    result = adjusted(made.model(pillars), "scale", "constant", algorithm=algorithm)
    assert_same(made, result, made.solved(pillars))
    assert result.summary.unknowns == 2
    scale, constant = result.parameters
    assert constant.test == pytest.approx(abs(constant.value[0]) / constant.stdev[0] / 3.2905, 1e-4)
    assert constant.test > 1
    assert (scale.kind, scale.group, scale.observations) == ("scale", None, 30)


def test_a_posteriori_the_test_is_students():
    from scipy.stats import t

    result = gama3.adjust(calibration_line([0, 60, 400]).model(range(3)), estimate="constant")
    (constant,) = result.parameters
    assert constant.test == pytest.approx(abs(constant.value / constant.stdev)[0] / t.isf(5e-4, 5))


@pytest.mark.parametrize(("fixed", "defect"), [((), 7), ((0,), 4), ((0, 8), 1), ((0, 2, 8), 0)])
@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_free_scale_and_rotation_add_to_the_datum_defect(fixed, defect, algorithm):
    made = vectors(3, {("vector-scale", "a"): 0, ("vector-rotation", "a"): np.zeros(3)}, "aa")
    result = adjusted(
        made.model(fixed, "constrained"), "vector-scale", "vector-rotation", algorithm=algorithm
    )
    assert result.summary.defect == defect
    assert not result.left_out
    assert_same(made, result, made.solved(fixed, datum=[("point", n) for n in range(9)]))
    assert any("rest on the constrained points" in note for note in result.notes) == bool(defect)


def test_a_parameter_that_only_follows_start_values_has_no_value():
    result = adjusted(vectors(0, {}).model((0,), None), "vector-scale:each")
    assert result.summary.defect == 1
    assert result.free_parts[0].motions == ("scale",)
    assert len(result.points) == 9
    assert all(np.isnan(each.value[0]) and "datum" in each.reason for each in result.parameters)
    assert any(
        "vector-scale:a and vector-scale:b cannot be" in w.replace(",", " and")
        for w in result.warnings
    )


def test_the_scale_of_a_terrestrial_network_is_free_despite_the_curvature():

    made = sights(0, {})
    model = made.model(())
    curved = gama3.Model(gama3.Geocentric("grs80"))
    curved.points.add_many(list(model.points), xyz=to_xyz(made.xyz), status="constrained")
    curved.observations.add(*model.observations.flat())
    plain, scaled = (adjusted(curved, *each, tol_abs=100) for each in ([], ["scale"]))
    assert scaled.summary.defect == plain.summary.defect + 1
    assert "scale" in scaled.free_parts[0].motions


def two_parts(second_fixed):
    first, second = (vectors(seed, {("vector-scale", "a"): 9 * ppm}, "a") for seed in (0, 1))
    model = first.model((0, 8), None)
    for n in second_fixed:
        model.points.add(gama3.Point(f"QP{n}", second.xyz[n] + 1e4, "fixed"))
    for each in second.model().observations.flat():
        model.observations.add(
            gama3.Vector(*(f"Q{p}" for p in each.points), each.value, stdev=0.004)
        )
    return model


def test_a_shared_parameter_carries_the_scale_to_another_part():
    result = adjusted(two_parts([0]), "vector-scale")
    assert result.summary.defect == 0
    assert result.parameters[0].value[0] == pytest.approx(9 * ppm, abs=1.5 * ppm)


def test_parts_that_share_a_free_scale_have_one_more_freedom_together():
    model = two_parts([0])
    model.points.set_status("P8", "free")
    result = adjusted(model, "vector-scale")
    assert result.summary.defect == 1
    assert len(result.free_parts[0].points) == 16


def sideshots():
    made = Simulation(9, 0).observe("direction", "slope", "zenith", edges=[(0, 1), (0, 3), (1, 3)])
    made.records += [
        each
        for each in Simulation(9, 0, truth=made.truth)
        .observe("direction", "slope", "zenith", group="b", edges=[(0, n) for n in (4, 5, 8)])
        .records
        if each.first == 0
    ]
    return made


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("kind", ["scale", "constant", "refraction"])
def test_no_point_is_dropped_for_a_parameter_that_cannot_be_determined(kind, algorithm):
    model = sideshots().model(others=None)
    model.frame = gama3.Local(refraction=0.0)
    plain, result = adjusted(model), adjusted(model, f"{kind}:b", algorithm=algorithm)
    (parameter,) = result.parameters
    assert np.isnan([*parameter.value, *parameter.stdev, parameter.test]).all()
    assert "cannot be told from the coordinates of P4, P5" in parameter.reason
    assert any(f"{kind}:b cannot be determined" in each for each in result.warnings)
    assert not result.left_out
    np.testing.assert_allclose(result.points.xyz, plain.points.xyz, atol=1e-7, rtol=0)
    assert result.summary.redundancy == plain.summary.redundancy


def test_a_point_that_is_loose_anyway_still_goes_and_the_parameter_stays():
    made = sights(0, {("scale", "b"): 30 * ppm})
    model = made.model()
    model.points.add_many(["X", "Y"], xyz=[(-100, 0, 0), (-100, -90, 0)])
    for pair, length in ((("P0", "X"), 100), (("X", "Y"), 90), (("Y", "P1"), 400)):
        model.observations.add(gama3.Distance(*pair, length, stdev=0.002, group="b"))
    result = adjusted(model, "scale:b")
    assert set(result.left_out) == {"X", "Y"}
    assert result.parameters[0].value[0] == pytest.approx(
        made.solved()[0]["scale", "b"][0][0], 1e-4
    )


def test_scale_and_constant_on_one_length_are_both_named_and_still_fit():
    made = calibration_line([0, 500])
    result = adjusted(made.model(), "scale", "constant")
    assert [each.reason for each in result.parameters] == [
        "it cannot be told from constant",
        "it cannot be told from scale",
    ]
    assert result.summary.redundancy == 1
    assert result.summary.chi_square < 10


def test_lengths_that_are_nearly_alike_give_a_warning_of_correlation():
    made = calibration_line([0, 500, 1010])
    made.records = [each for each in made.records if abs(each.first - each.second) == 1]
    result = adjusted(made.model(range(3)), "scale", "constant")
    scale = result.parameters[0]
    assert (scale.correlated_with, scale.correlation < -0.999) == ("constant", True)
    assert any("scale is almost fully correlated" in each for each in result.warnings)


def test_one_vector_shows_no_rotation_about_itself():
    made = vectors(0, {}, "a").observe("vector", group="b", edges=[(2, 5)])
    result = adjusted(made.model(), "vector-rotation:b", "vector-scale:b")
    rotation, scale = result.parameters
    assert np.isnan(rotation.value).all()
    assert "too few" in rotation.reason
    assert np.isfinite(scale.value[0])
    assert result.summary.redundancy == adjusted(made.model()).summary.redundancy - 3


def test_a_parameter_that_only_the_instrument_height_determines_is_held():
    made = sideshots()
    model = made.model(others=None)
    model.observations.add(
        gama3.SlopeDistance(
            "P0", "P4", made.records[-6].value + 1e-4, stdev=0.002, group="b", to_dh=0.01
        )
    )
    result = adjusted(model, "scale:b")
    assert "cannot be told from the coordinates" in result.parameters[0].reason
    assert result.summary.converged
    np.testing.assert_allclose(result.points["P8"].xyz, made.xyz[8], atol=0.05)


def test_a_kind_without_observations_is_named():
    result = adjusted(vectors(0, {}).model(), "refraction", "scale:each")
    assert [each.reason for each in result.parameters] == [
        "no observation that it acts on is used"
    ] * 2


def test_too_few_constrained_points_hold_the_parameter_instead():
    model = vectors(0, {}).model(())
    model.points.set_status("P0", "constrained")
    result = adjusted(model, "vector-scale")
    assert result.summary.defect == 3
    assert "cannot be told from the coordinates" in result.parameters[0].reason


def test_a_named_group_is_taken_out_of_the_rest():
    made = sights(0, {("constant", "a"): 0.03, ("constant", "b"): -0.01})
    own, rest = adjusted(made.model(), "constant:b", "constant").parameters
    assert (own.group, rest.group) == ("b", None)
    assert (*own.value, *rest.value) == pytest.approx((-0.01, 0.03), abs=0.004)


def test_helmert_in_a_plane_has_four_values():
    made = Simulation(9, 0).observe("direction", "distance")
    model, turn = made.model(), np.radians(20 * arcsec)
    for n, (x, y, _) in enumerate(made.xyz):
        moved = x + 0.5 + 1e-5 * x - turn * y, y - 0.2 + 1e-5 * y + turn * x
        model.observations.add(gama3.PlaneCoordinates(f"P{n}", moved, stdev=0.002))
    (found,) = adjusted(model, "helmert").parameters
    assert found.names == ("tx", "ty", "scale", "rz")
    assert (np.abs(found.value - [0.5, -0.2, 1e-5, 20 * arcsec]) < 3 * found.stdev).all()
    assert (found.stdev < [0.01, 0.01, 1e-5, 2 * arcsec]).all()


@pytest.mark.parametrize(
    "estimate", ["scale:each constant:b", "vector-rotation:b vector-scale:b", "helmert:b"]
)
def test_snooping_finds_the_blunder_and_blames_no_effect(estimate):
    made = CASES[estimate](5)
    wrong = len(made.records) - 4
    made.records[wrong].value += 0.15
    result = adjusted(made.model(), *estimate.split(), snoop=True)
    assert [each.observation for each in result.removals] == [wrong]
    del made.records[wrong]
    assert_same(made, result, made.solved())
    assert set(result.points.trust) == {"fixed", "checked"}


def test_an_unmodelled_constant_is_a_cause_that_points_to_the_flag():
    model = sights(0, {("constant", "a"): 0.034, ("constant", "b"): 0.034}).model()
    assert "--estimate constant" in gama3.adjust(model).causes[0].message
    assert not gama3.adjust(model, estimate="constant").causes


@pytest.mark.parametrize("options", [{"robust": True}, {"variance_components": True}])
def test_reweighting_keeps_the_parameters(options):
    made = CASES["constant:each"](0)
    values = [
        each.value[0]
        for each in gama3.adjust(made.model(), estimate="constant:each", **options).parameters
    ]
    assert values == pytest.approx([0.03, -0.01], abs=0.004)


def test_a_new_effect_is_one_class(monkeypatch):
    monkeypatch.setitem(EFFECTS, "staff-scale", None)  # so that it is taken out again

    class StaffScale(Effect):
        kind, acts_on = "staff-scale", (gama3.HeightDifference,)
        blocks = (Block(("scale",), "ppm", ppm, 0.1),)

        @staticmethod
        def columns(measure):
            return measure[:, :, None]

    model = gama3.Model(gama3.Local())
    model.points.add_many("AB", xyz=[(None, None, 0), (None, None, 100)], status="fixed")
    model.observations.add_many(
        gama3.HeightDifference, [["A", "C"], ["C", "B"]], [60.006, 40.004], stdev=0.001
    )
    result = adjusted(model, "staff-scale")
    assert result.parameters[0].value[0] == pytest.approx(100 * ppm)
    assert result.points["C"].height == pytest.approx(60)


@pytest.mark.parametrize(
    ("estimate", "message"),
    [
        (["scael"], "Did you mean scale"),
        (["scale:c"], "no file or group 'c'"),
        (["scale:"], "names no file or group"),
        (["scale", "scale:each"], "both for all and for each"),
        (["velocity:a"], "belong to points"),
        ([3], "is a text"),
    ],
)
def test_a_wrong_request_is_refused(estimate, message):
    with pytest.raises(gama3.InputError, match=message):
        gama3.adjust(sights(0, {}).model(), estimate=estimate)


def test_vector_groups_as_snap_has_them(shared):
    folder = shared / "analysis" / "vector-groups"
    expected = json.loads((folder / "snap.expected.json").read_text())
    result = adjusted(
        gama3.read(folder / "*.csv"), "vector-scale:vectors-b.csv", "vector-rotation:vectors-b.csv"
    )
    assert result.summary.redundancy == expected["redundancy"]
    assert result.summary.chi_square == pytest.approx(expected["chi_square"], abs=1e-3)
    ours = [
        np.concatenate([getattr(each, key) for each in result.parameters])
        for key in ("value", "stdev")
    ]
    theirs = np.transpose(list(expected["group_b_value_and_sigma"].values()))
    np.testing.assert_allclose(ours[0] / [ppm, -arcsec, -arcsec, -arcsec], theirs[0], atol=2e-4)
    np.testing.assert_allclose(ours[1] / [ppm, arcsec, arcsec, arcsec], theirs[1], atol=2e-5)
    for name, point in expected["points"].items():
        np.testing.assert_allclose(
            result.points[name].xyz, [point[a] for a in "xyz"], atol=3e-6, rtol=0
        )


def test_bennings_scale_as_jag3d_has_it():
    """W. Benning, Statistik in Geodäsie, Geoinformation und Bauwesen, example 8-3."""
    model = gama3.Model(gama3.Local("en"))
    xy = [(0, 1000), (1000, 1000), (0, 0), (1000, 0)]
    model.points.add_many("1234", xyz=xy, status=["fixed", "fixed", "free", "free"])
    readings = np.array([0, 50.001, 0, 49.998, 0, 49.999, 99.997]) * gon
    model.observations.add_many(
        gama3.Direction, [list("1122333"), list("4343124")], readings, stdev=mgon
    )
    lengths = [1000.02, 1414.20, 1414.24, 999.98, 1000.00]
    model.observations.add_many(gama3.Distance, [list("11223"), list("34344")], lengths, stdev=0.01)
    result = adjusted(model, "scale")
    (scale,) = result.parameters
    assert (result.summary.redundancy, result.summary.chi_square) == pytest.approx(
        (4, 0.627657), abs=1e-4
    )
    assert 1 / (1 + scale.value[0]) == pytest.approx(0.99998834, abs=1e-8)
    assert scale.stdev[0] == pytest.approx(18.0 * ppm, abs=0.05 * ppm)
    expected = [(-0.00482, -0.00983), (999.98339, 0.02976)]
    np.testing.assert_allclose(result.points.xyz[2:, :2], expected, atol=1e-5, rtol=0)


def test_scales_and_constants_of_the_lock_as_jag3d_has_them(shared):
    folder = shared / "analysis" / "uelzen-lock"
    expected = json.loads((folder / "jag3d.expected.json").read_text())["epoch1_scale_and_offset"]
    model = gama3.Model(gama3.Local())
    model.points.add(*gama3.read(folder / "epoch1.gkf").points.values())
    for row in csv.DictReader((folder / "observations.csv").read_text().splitlines()):
        ends, value, sigma = (row["from"], row["to"]), float(row["value"]), float(row["sigma"])
        if row["epoch"] == "1" and row["kind"] == "direction":
            model.observations.add(
                gama3.Direction(*ends, value * gon, stdev=sigma * mgon, set=row["group"])
            )
        elif row["epoch"] == "1":
            model.observations.add(
                gama3.Distance(*ends, value, stdev=sigma * mm, group=row["group"])
            )
    result = adjusted(model, "scale:edm0", "scale:edm1", "scale:edm2", "constant:each")
    assert result.summary.redundancy == expected["redundancy"]
    assert result.summary.chi_square == pytest.approx(expected["chi_square"], abs=2e-3)
    for each in result.parameters:  # JAG3D corrects the observation, and so has the other sign
        theirs = expected["parameters"][f"{each.kind.replace('constant', 'offset')} {each.group}"]
        assert -each.value[0] == pytest.approx(
            theirs["value"] - (each.kind == "scale"), abs=1e-3 * theirs["sigma"]
        )
        assert each.stdev[0] == pytest.approx(theirs["sigma"], 1e-3)
    for name, point in expected["points"].items():
        assert result.points[name].xyz[:2] == pytest.approx(
            (point["north"], point["east"]), abs=2e-6
        )


def test_refraction_as_snap_has_it(monkeypatch):
    """The test testrc of SNAP (Land Information New Zealand), whose coefficient is half of k.

    SNAP multiplies the angle between the verticals, not the slope length over the radius. On these
    steep sights that is 0.4% less, and accounts for all the difference.
    """
    model = gama3.Model(gama3.Geocentric(gama3.Ellipsoid(6378388.0, b=6356911.946128)))
    places = [
        ("41-00-46.8", "173-19-15.6", 150),
        ("41-00-25.2", "173-19-40.8", 250),
        ("41-00-28.8", "173-19-58.8", 70),
    ]
    for name, (south, east, h) in zip(("11", "12", "13"), places, strict=True):
        status = ("fixed", "fixed", "fixed" if name == "11" else "free")
        model.points.add(gama3.Point(name, blh=(-dms(south), dms(east), h), status=status))
    ends = ["11", "11", "12", "13"], ["12", "13", "11", "11"]
    readings = list(map(dms, ["83-35-17.7", "93-58-38.1", "96-24-43.1", "86-01-23.1"]))
    for group in ("test", "zero"):
        model.observations.add_many(
            gama3.ZenithAngle, ends, readings, stdev=5 * arcsec, group=group
        )
    (k,) = adjusted(model, "refraction:test").parameters
    assert (k.value[0] / 2, k.stdev[0] / 2) == pytest.approx((0.48471, 0.07513), rel=5e-3)

    def between_verticals(sights):
        angle = np.linalg.norm(sights.normal(1).up - sights.normal(0).up, axis=1)
        return Linearized(np.degrees(angle / 2), (0 * sights.line, 0 * sights.line))

    monkeypatch.setattr(EFFECTS["refraction"], "measure", between_verticals)
    (k,) = adjusted(model, "refraction:test").parameters
    assert (k.value[0] / 2, k.stdev[0] / 2) == pytest.approx((0.48471, 0.07513), abs=2e-5)


def test_helmert_of_the_seven_stations(shared):
    folder = shared / "analysis" / "helmert-stuttgart"
    model, target = (
        gama3.read(folder / "source.csv", fix="source.csv"),
        gama3.read(folder / "target.csv"),
    )
    model.observations.add(
        *(gama3.Coordinates(n, p.xyz, stdev=0.1) for n, p in target.points.items())
    )
    result = adjusted(model, "helmert")
    (found,) = result.parameters
    assert result.summary.chi_square == pytest.approx(8.35104, abs=1e-3)
    assert found.value[:3] == pytest.approx([641.8804, 68.6553, 416.3982], abs=5e-4)
    size = np.array([ppm, arcsec, arcsec, arcsec])
    assert found.value[3:] / size == pytest.approx([5.58253, 0.99850, -0.89369, -0.99309], abs=5e-5)
    assert found.stdev[3:] / size == pytest.approx([1.43739, 0.40585, 0.45245, 0.36123], abs=5e-5)
    assert found.stdev_at_centre == pytest.approx([0.1 / 7**0.5] * 3, 2e-3)


@pytest.mark.parametrize("fixed", [range(0, 300, 40), ()], ids=["held", "free"])
def test_many_shared_parameters_are_the_tail_of_the_sparse_factor(fixed, monkeypatch):
    monkeypatch.setattr("gama3.solvers.sparse.tail._AT_ONCE", 200)
    monkeypatch.setattr("gama3.solvers.sparse.tail._GATHERING", 40)  # so that both ways are taken
    network = Gnss(300)
    model, ends = network.model(fixed, "constrained"), network.names[network.edges.T]
    for seed in (1, 2):
        random = np.random.default_rng(seed)
        groups = random.integers(40, size=len(network.edges))
        groups[network.edges[:, 0] < 60] %= 20  # so that some fronts reach only part of the tail
        values = network.values + random.normal(0, 0.004, network.values.shape)
        model.observations.add_many(gama3.Vector, ends, values, stdev=0.004, group=groups)
    model.observations.add(gama3.Vector("P0", "SIDE", (9, 9, 9), stdev=0.004, group="alone"))
    sparse, dense = (
        adjusted(model, "vector-scale:each", "vector-rotation:each", algorithm=algorithm)
        for algorithm in ("sparse", "cholesky")
    )
    fronts = record_of(sparse).outcome.problem.layout.structure.fronts.fronts
    assert len({front.tail for front in fronts}) > 3
    np.testing.assert_allclose(sparse.points.xyz, dense.points.xyz, atol=1e-8, rtol=0)
    np.testing.assert_allclose(sparse.points.covariance, dense.points.covariance, atol=1e-13)
    np.testing.assert_allclose(
        sparse.observations.redundancy, dense.observations.redundancy, atol=1e-8
    )
    for ours, theirs in zip(sparse.parameters, dense.parameters, strict=True):
        np.testing.assert_allclose(ours.stdev, theirs.stdev, rtol=1e-7)
