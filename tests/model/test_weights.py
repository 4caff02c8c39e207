import numpy as np
import pytest
from scipy.linalg import block_diag

import gama3

WGS84 = gama3.ellipsoid("wgs84")


def neu(covariance, latitude, longitude):
    return gama3.covariance_to_neu(covariance, latitude, longitude)


def one_vector(covariance):
    model = gama3.Model()
    model.points.add(gama3.Point("A", blh=(50, 14, 300), status="fixed"))
    model.observations.add(gama3.Vector("A", "B", (3, 4, 0), covariance=covariance))
    return model


def test_factors_and_added_errors_in_the_horizon():
    stated = np.array([[4, 1, 2], [1, 9, -3], [2, -3, 16]]) * 1e-6
    model = one_vector(gama3.covariance_to_xyz(stated, 50, 14))
    new = gama3.reweight(
        model, horizontal=2, vertical=3, centring=0.001, antenna_height=0.002,
        constant=(0.003, 0.005), ppm=200,
    )  # fmt: skip
    added = np.diag([2 * 1 + 4**2, 2 * 1 + 4**2, 2 * 4 + 6**2]) * 1e-6
    expected = stated * np.outer([2, 2, 3], [2, 2, 3]) + added
    assert neu(new.observations.flat()[0].covariance, 50, 14) == pytest.approx(expected, abs=2e-10)
    assert neu(model.observations.flat()[0].covariance, 50, 14) == pytest.approx(stated)
    assert "times 2 horizontally and 3 vertically" in new.notes[0]
    assert not model.notes


def test_marks_without_coordinates_are_placed_along_the_vectors():
    longitudes = np.arange(0, 90, 0.5)
    xyz = np.column_stack(WGS84.blh_to_xyz(30, longitudes, 0))
    model = gama3.Model()
    model.observations.add(gama3.Coordinates("0", xyz[0], stdev=0.001))
    for n in range(len(xyz) - 1):
        start, end = (n, n + 1) if n % 3 else (n + 1, n)
        vector = gama3.Vector(str(start), str(end), xyz[end] - xyz[start], stdev=0.001)
        model.observations.add(vector)
    control, *_, last = gama3.reweight(model, vertical=10).observations.flat()
    assert neu(last.covariance, 30, 89.25) == pytest.approx(np.diag([1e-6, 1e-6, 1e-4]), abs=1e-9)
    assert control.stdev == pytest.approx((0.001,) * 3)


def test_a_session_keeps_its_correlations_and_shares_its_setups():
    root = np.random.default_rng(4).normal(size=(10, 10))
    covariance = (root @ root.T + np.eye(10)) * 1e-6
    model = gama3.Model(gama3.Local("sw"))
    members = [
        gama3.Vector("A", "B", (1, 2, 3)), gama3.SlopeDistance("A", "B", 4),
        gama3.Vector("A", "C", (4, 5, 6)), gama3.Vector("B", "C", (3, 3, 3)),
    ]  # fmt: skip
    model.observations.add(gama3.Distance("A", "C", 6, stdev=1), gama3.Cluster(members, covariance))
    new = gama3.reweight(model, horizontal=2, vertical=3, centring=0.001, antenna_height=0.004)
    scale = np.array([2, 2, 3, 1, 2, 2, 3, 2, 2, 3])
    by_mark = np.insert(np.kron([[-1, 1, 0], [-1, 0, 1], [0, -1, 1]], np.eye(3)), 3, 0, axis=0)
    setups = block_diag(*[np.diag([1, 1, 16]) * 1e-6] * 3)
    expected = covariance * np.outer(scale, scale) + by_mark @ setups @ by_mark.T
    assert new.observations[1].covariance == pytest.approx(expected)
    assert new.observations[1][3].covariance == pytest.approx(expected[7:, 7:])
    assert model.observations[1].covariance == pytest.approx(covariance)


def test_without_any_position_only_even_changes_are_possible():
    model = one_vector(np.eye(3))
    del model.points["A"]
    new = gama3.reweight(model, horizontal=2, vertical=2)
    assert new.observations.flat()[0].stdev == pytest.approx((2, 2, 2))
    with pytest.raises(gama3.InputError, match="cannot be told apart at A, B"):
        gama3.reweight(model, vertical=2)


@pytest.mark.parametrize(
    "options", [{"horizontal": 0}, {"centring": -1}, {"ppm": np.nan}, {"constant": "3"}]
)
def test_senseless_values_are_refused(options):
    with pytest.raises(gama3.InputError, match=next(iter(options))):
        gama3.reweight(one_vector(np.eye(3)), **options)


def test_a_model_without_vectors_says_that_nothing_changed():
    assert "no vectors" in gama3.reweight(gama3.Model(), ppm=1).warnings[0]
