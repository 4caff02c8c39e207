"""The estimate and its precision, against published figures and an independent solution."""

import numpy as np
import pytest
from pyproj import Transformer
from scipy.linalg import block_diag

import gama3
from gama3 import fit_transformation
from gama3.analysis.transformation import pairs
from tests.analysis.transformations import (
    dense,
    matrix_of,
    points_of,
    random_covariance,
    says,
    simulate,
    values_of,
)
from tests.simulation import Gnss


def assert_agrees(fit, expected):
    values, covariance, chi_square = expected
    stdev = np.sqrt(np.diagonal(covariance))
    assert np.abs((values_of(fit) - values) / stdev).max() < 1e-3
    assert np.abs((fit.covariance - covariance) / np.outer(stdev, stdev)).max() < 1e-4
    assert fit.chi_square == pytest.approx(chi_square, rel=1e-5)


def test_the_seven_stations_of_stuttgart(shared):
    files = [shared / "analysis/helmert-stuttgart" / f"{name}.csv" for name in ("source", "target")]
    plain, weighted = fit_transformation(*files), fit_transformation(*files, target_stdev=0.1)
    for fit in (plain, weighted):
        assert fit.translation == pytest.approx([641.8804, 68.6553, 416.3982], abs=5e-5)
        assert fit.scale * 1e6 == pytest.approx(5.58252, abs=1e-5)
        assert fit.rotation * 3600 == pytest.approx([0.99850, -0.89369, -0.99309], abs=1e-5)
        assert fit.sum_of_squares == pytest.approx(0.0835105, abs=1e-7)
        assert (fit.redundancy, fit.warnings) == (14, [])
    assert weighted.chi_square == pytest.approx(8.35104, abs=2e-5)
    stdev = [weighted.parameters[name].stdev * 3600 for name in ("rx", "ry", "rz")]
    assert stdev == pytest.approx([0.40585, 0.45245, 0.36123], abs=1e-5)
    assert weighted.parameters["scale"].stdev * 1e6 == pytest.approx(1.43739, abs=2e-5)
    assert plain.covariance == pytest.approx(weighted.covariance * 8.35105 / 14, rel=1e-5)


@pytest.mark.parametrize("size", [2, 3])
@pytest.mark.parametrize("rigid", [False, True])
@pytest.mark.parametrize("correlated", [False, True])
@pytest.mark.parametrize("stdev", [0.01, 5.0])  # large errors show a fit that is not rigorous
def test_errors_in_both_sets_against_a_dense_solution(size, rigid, correlated, stdev):
    chance = np.random.default_rng([size, rigid, correlated])
    source, target, truth = simulate(rigid + 2 * correlated, 6, size, 0, scale=1 if rigid else 1.7)
    given, whole = [], []
    for points in (source, target):
        blocks = [random_covariance(chance, size, stdev) for _ in points]
        whole.append(
            random_covariance(chance, points.size, stdev) if correlated else block_diag(*blocks)
        )
        given.append(whole[-1] if correlated else blocks)
        points += chance.multivariate_normal(np.zeros(points.size), whole[-1]).reshape(-1, size)
    target[5, :2] = np.nan if size == 3 else target[5, :2]  # a height alone
    target[4, 2:] = np.nan  # and a position alone
    fit = fit_transformation(
        source, target, rigid=rigid, source_covariance=given[0], target_covariance=given[1]
    )
    assert_agrees(fit, dense(source, target, *whole, truth, rigid))


def test_the_way_back_is_the_inverse():
    source, target, _ = simulate(1, 7, 3, noise=0.5, scale=0.6)
    one, other = (0.2, 0.3, 0.9), np.linspace(0.2, 0.8, 7)
    there = fit_transformation(source, target, source_stdev=one, target_stdev=other)
    back = fit_transformation(target, source, source_stdev=other, target_stdev=one)
    assert back.apply(there.apply(source)) == pytest.approx(source, abs=1e-6)
    assert back.chi_square == pytest.approx(there.chi_square)


@pytest.mark.parametrize(
    "angles",
    [(0, 0, 0), (180, 0, 0), (0, 0, 180), (0, 180, 0), (30, 90, 50), (30, -90, 50), (-170, 60, 95),
     (12, 90 - 1e-7, -140), (0,), (90,), (180,), (-179.9999,)],
)  # fmt: skip
def test_any_rotation_and_its_pipeline(angles):
    source, target, _ = simulate(2, 6, max(len(angles), 2), noise=0, angles=angles, scale=0.8)
    fit = fit_transformation(source, target, target_stdev=0.001)
    assert fit.matrix == pytest.approx(matrix_of(angles), abs=1e-12)
    assert matrix_of(fit.rotation) == pytest.approx(fit.matrix, abs=1e-12)
    assert fit.translation + (1 + fit.scale) * source @ fit.matrix.T == pytest.approx(target)
    by_proj = np.column_stack(Transformer.from_pipeline(fit.pipeline).transform(*source.T))
    assert np.abs(by_proj - target).max() < 1e-5
    assert says(fit, "right angle") == (len(angles) == 3 and abs(abs(angles[1]) - 90) < 1)
    assert np.isfinite(list(fit.stdev.values())).all()


@pytest.mark.parametrize(
    ("correlated", "options"), [(False, {}), (True, {}), (True, {"vertical": "plane"})]
)
def test_standard_deviations_of_the_points_by_differences(correlated, options):
    chance = np.random.default_rng(3)
    source, target, _ = simulate(3, 5, 3, noise=0, angles=(0, 0, 70), scale=1)
    target[4] = np.nan
    blocks = [random_covariance(chance, 3, 0.01) for _ in source]
    of_source = random_covariance(chance, 15, 0.01) if correlated else block_diag(*blocks)
    options = options | {"source_covariance": of_source if correlated else blocks}

    def run(change):
        one, other = change.reshape(2, 5, 3)
        return fit_transformation(source + one, target + other, target_stdev=0.02, **options)

    fit = run(np.zeros(30))
    slopes = np.array(
        [(points_of(run(step)) - points_of(fit)).ravel() for step in np.eye(30) / 1e3]
    )
    expected = slopes.T @ block_diag(of_source, np.eye(15) * 0.02**2) @ slopes * 1e6
    assert np.ravel(list(fit.stdev.values())) == pytest.approx(
        np.diagonal(expected) ** 0.5, rel=1e-3
    )


def test_translation_at_the_centroid_and_tests_of_significance():
    source, target, _ = simulate(4, 9, 2, angles=(0,), scale=1.001)
    fit = fit_transformation(source, target, target_stdev=0.005)
    shift = fit.parameters["tx_centroid"]
    assert fit.centroid == pytest.approx(source.mean(axis=0))
    assert (shift.value, shift.stdev) == pytest.approx(((target - source)[:, 0].mean(), 0.005 / 3))
    assert shift.test == pytest.approx(abs(shift.value) / shift.stdev / 1.959964)
    assert fit.parameters["rz"].test < 1 < fit.parameters["scale"].test
    scale = fit_transformation(source, target).parameters["scale"]
    assert scale.test == pytest.approx(scale.value / scale.stdev / 2.144787)  # Student's t for 14


def test_standard_deviations_that_are_far_too_small_are_scaled():
    source, target, _ = simulate(5, 12, 2, noise=0.03)
    fit = fit_transformation(source, target, target_stdev=0.003)
    assert says(fit, "times as much as their standard deviations allow") and not fit.misfits
    assert fit.covariance == pytest.approx(fit_transformation(source, target).covariance)
    asked = fit_transformation(source, target, target_stdev=0.003, sigma="apriori")
    assert asked.covariance * fit.chi_square / fit.redundancy == pytest.approx(fit.covariance)


def test_heights_by_a_shift_a_plane_or_a_given_number():
    source, target, _ = simulate(6, 8, 3, angles=(0, 0, 40), scale=1)
    target[:, 2] += source[:, :2] @ (40e-6, -90e-6)
    rise = target[:, 2] - source[:, 2]
    shift = fit_transformation(source, target, dimensions=2).parameters["height_shift"]
    assert (shift.value, shift.stdev) == pytest.approx((rise.mean(), rise.std(ddof=1) / 8**0.5))
    plane = fit_transformation(source, target, vertical="plane")
    design = np.c_[np.ones(8), source[:, :2] - source[:, :2].mean(axis=0)]
    found = [plane.parameters[name].value for name in ("height_shift", "slope_x", "slope_y")]
    assert found == pytest.approx(np.linalg.lstsq(design, rise, rcond=None)[0])
    given = fit_transformation(source, target, vertical=-3.5)
    assert points_of(given)[:, 2] == pytest.approx(source[:, 2] - 3.5)
    assert given.residuals["0"][2] == pytest.approx(-3.5 - rise[0])
    flat = fit_transformation(source, target[:, :2])
    assert says(flat, "heights are not transformed") and points_of(flat).shape == (8, 2)


@pytest.fixture(scope="module")
def epochs():
    """A result whose points are correlated, and other coordinates of the same marks."""
    result = gama3.adjust(Gnss(7).model([0]), sigma="apriori")
    xyz, truth = result.points.xyz, np.array([30, -20, 10, 1e-3, -2e-3, 3e-3, 5e-6])
    other = truth[:3] + (1 + truth[6]) * xyz @ matrix_of(truth[3:6]).T
    other += np.random.default_rng(7).normal(0, 0.003, xyz.shape)
    return result, dict(zip(result.points.id, other, strict=True)), truth


def test_a_result_and_its_sinex_file_keep_the_covariances_between_points(epochs, tmp_path):
    result, other, _ = epochs
    xyz, target = result.points.xyz, np.array(list(other.values()))
    whole = result.covariance(*result.points.id)
    expected = fit_transformation(xyz, target, source_covariance=whole, target_stdev=0.003)
    gama3.write(result, tmp_path / "a.snx", tmp_path / "a.csv")
    stdev = np.sqrt(np.diagonal(expected.covariance))
    for source in (result, tmp_path / "a.snx", gama3.read(tmp_path / "a.snx")):
        fit = fit_transformation(source, other, target_stdev=0.003)
        assert np.abs((values_of(fit) - values_of(expected)) / stdev).max() < 1e-3
        assert fit.chi_square == pytest.approx(expected.chi_square, rel=1e-3)
        assert fit.stdev["P3"] == pytest.approx(expected.stdev["3"], rel=1e-3)
    blocks = result.points.covariance
    apart = fit_transformation(xyz, target, source_covariance=blocks, target_stdev=0.003)
    assert abs(apart.chi_square / expected.chi_square - 1) > 0.05
    for source in (tmp_path / "a.csv", gama3.read(tmp_path / "a.csv")):
        fit = fit_transformation(source, other, target_stdev=0.003)
        assert fit.chi_square == pytest.approx(apart.chi_square, rel=1e-3)


def test_the_datum_of_a_result_changes_no_test(epochs):
    """The covariances are singular: of one fixed point, and of a free network."""
    held, other, _ = epochs
    free = gama3.adjust(Gnss(7).model([], "constrained"), sigma="apriori")
    one, two = (fit_transformation(other, each) for each in (held, free))
    assert one.chi_square == pytest.approx(two.chi_square, rel=1e-4)
    assert one.tests == pytest.approx(two.tests, rel=1e-3)
    assert one.scale == pytest.approx(two.scale, abs=1e-3 * one.parameters["scale"].stdev)


def test_points_that_are_exact_in_both_sets_undo_the_weights(epochs):
    fit = fit_transformation(gama3.adjust(Gnss(7).model([0, 1])), epochs[1])
    assert fit.chi_square is None and says(fit, "not used as weights") and says(fit, "P0, P1")


def test_too_many_points_for_a_dense_covariance(epochs, monkeypatch):
    monkeypatch.setattr(pairs, "MOST_CORRELATED", 5)
    fit = fit_transformation(*epochs[:2], target_stdev=0.003)
    assert says(fit, "covariances between points are not used")


def test_mappings_with_numbers_for_names_and_apply():
    source = {1: (0, 0, 5), 2.0: (10, 0), "3": (0, 10, 6), "new": (5, 5, 7)}
    fit = fit_transformation(
        source, {"1": (100, 200, 15), "2": (100, 210), 3: (90, 200, None)}, dimensions=2
    )
    assert (fit.dimensions, fit.rotation) == (2, pytest.approx(90))
    assert fit.points["new"] == pytest.approx([95, 205, 17])
    assert fit.apply((5, 5)) == pytest.approx([95, 205])
    assert fit.apply(np.zeros((4, 1, 3))).shape == (4, 1, 3)
    with pytest.raises(gama3.InputError, match="shape"):
        fit.apply([1, 2, 3, 4])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"dimensions": 4}, "2 or 3"),
        ({"vertical": "tilt"}, "shift, plane or a number"),
        ({"vertical": np.nan}, "shift, plane or a number"),
        ({"vertical": 1, "dimensions": 3}, "in the plane"),
        ({"target_stdev": -1}, "negative"),
        ({"target_stdev": np.ones((4, 3))}, "shape"),
        ({"target_stdev": "5 mm"}, "no array of numbers"),
        ({"source_covariance": np.diag([1, 1, -1])}, "not symmetric and positive"),
        ({"source_covariance": np.eye(4)}, r"\(15, 15\)"),
        ({"source_covariance": np.eye(3), "source_stdev": 1}, "not both"),
        ({"source_axes": "up"}, "axes cannot be"),
        ({"exclude": "9"}, "no common point '9'"),
        ({"sigma": "apriori"}, "no a priori standard deviations"),
        ({"significance": 2}, "significance"),
        ({"target": np.ones((4, 3))}, "as many rows"),
        ({"target": {"0": (1, 2, 3)}}, "an array has no names"),
        ({"target": [1, 2, 3]}, "no set of points"),
        ({"target": [(4e6, 1e6, 4.85e6)] * 4 + [(4e6, 1e6, None)]}, "all of X, Y and Z: 4"),
        ({"target": None}, "no set of points"),
        ({"target": np.full((5, 3), np.inf)}, "far too large"),
        ({"target": np.full((5, 3), np.nan)}, "no coordinates"),
    ],
)
def test_bad_arguments(options, message):
    source, target, _ = simulate(8, 5, 3)
    with pytest.raises(gama3.InputError, match=message):
        fit_transformation(**{"source": source, "target": target} | options)
