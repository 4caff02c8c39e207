import numpy as np
import pandas
import pytest
from scipy.linalg import block_diag

import gama3
from gama3.units import arcsec
from tests.simulation import GRS80, Gnss, coordinates, model_of, survey, to_xyz

ALGORITHMS = ("sparse", "cholesky", "gso", "svd")


def with_sessions(network, model):
    """Correlate the vectors in threes. Returns the covariance of all values."""
    vectors = model.observations.flat()
    model.observations = gama3.ObservationData()
    blocks = []
    for start in range(0, len(vectors), 3):
        own = block_diag(*network.covariance[start : start + 3])
        shared = network.rng.normal(0, 0.003, (len(own), 2))
        blocks.append(own + shared @ shared.T)
        model.observations.add(gama3.Cluster(vectors[start : start + 3], blocks[-1]))
    return block_diag(*blocks)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("free", [False, True])
def test_everything_agrees_with_a_dense_inverse(algorithm, free):
    count = 90 if algorithm == "sparse" else 12
    network = Gnss(count, seed=1)
    model = network.model([], "constrained") if free else network.model([0, 1])
    design, covariance = network.dense()[0], with_sessions(network, model)
    misclosure = network.values.ravel() - design @ (network.xyz - network.xyz[0]).ravel()
    design[:, : 0 if free else 6] = 0
    weight = np.linalg.inv(covariance)
    qxx = np.linalg.pinv(design.T @ weight @ design, rcond=1e-10, hermitian=True)
    shifts = qxx @ design.T @ weight @ misclosure
    residuals = design @ shifts - misclosure
    qvv = covariance - design @ qxx @ design.T
    check = weight @ qvv @ weight

    result = gama3.adjust(model, algorithm=algorithm, sigma="apriori")
    found = result.observations
    assert result.summary.defect == 3 * free
    assert result.summary.chi_square == pytest.approx(residuals @ weight @ residuals, rel=1e-6)
    assert np.abs(coordinates(result, count) - network.xyz - shifts.reshape(-1, 3)).max() < 1e-8
    assert np.allclose(result.covariance(*network.names), qxx, rtol=0, atol=1e-13)
    assert np.allclose(result.points["P7"].covariance, qxx[21:24, 21:24], rtol=0, atol=1e-13)
    assert np.allclose(found.residual.ravel(), residuals, rtol=0, atol=1e-8)
    assert np.allclose(found.stdev_residual.ravel(), np.sqrt(np.diag(qvv)))
    assert np.allclose(found.redundancy.ravel(), np.diag(qvv @ weight))
    assert found.redundancy.sum() == pytest.approx(result.summary.redundancy)
    w = weight @ residuals / np.sqrt(np.diag(check))
    assert np.allclose(found.standardized.ravel(), w, atol=1e-5)
    assert np.allclose(found.mdb.ravel(), 4.1321 / np.sqrt(np.diag(check)), rtol=1e-4)
    moved = np.linalg.norm((qxx @ design.T @ weight[:, 30]).reshape(-1, 3), axis=1)
    assert found.effect[10, 0] == pytest.approx(moved.max() * found.mdb[10, 0])
    between = np.kron(np.eye(count)[11] - np.eye(count)[2], np.eye(3))
    vector, distance = result.vector("P2", "P11"), result.distance("P2", "P11")
    assert np.allclose(vector.covariance, between @ qxx @ between.T, rtol=0, atol=1e-13)
    along = vector.value / distance.value
    assert distance.stdev**2 == pytest.approx(along @ vector.covariance @ along)


def test_estimated_error_is_the_miss_against_all_others():
    network = Gnss(12)
    model = network.model()
    with_sessions(network, model)
    error = gama3.adjust(model).observations[4].error
    model.observations.exclude(4)
    without = gama3.adjust(model)
    neighbours = without.observations.residual[[3, 5]].ravel()
    matrix = model.observations[1].covariance
    others = [0, 1, 2, 6, 7, 8]
    predicted = matrix[3:6, others] @ np.linalg.solve(matrix[np.ix_(others, others)], neighbours)
    assert error == pytest.approx(predicted - without.observations[4].residual, abs=1e-8)


def test_relative_ellipses_match_the_vector_between():
    result = gama3.adjust(Gnss(12).model())
    relative = result.relative_ellipses
    first, second = relative.first[5], relative.second[5]
    covariance = result.vector(first, second).covariance
    neu = gama3.covariance_to_neu(covariance, *result.points[first].blh[:2])
    assert relative.ellipse[5, :2] ** 2 == pytest.approx(np.linalg.eigvalsh(neu[:2, :2])[::-1])
    assert relative.stdev_up[5] ** 2 == pytest.approx(neu[2, 2])
    assert len(relative) == len(result.observations)


def test_one_survey_has_one_shape_in_both_frames():
    neu, observations = survey(9, spacing=40, kinds=("direction", "slope", "levelling"))
    flat = gama3.adjust(model_of(gama3.Local(), neu, observations, (), "constrained"))
    curved = gama3.adjust(
        model_of(gama3.Geocentric(), to_xyz(neu), observations, (), "constrained")
    )
    assert flat.summary.defect == curved.summary.defect == 4
    shapes = [coordinates(each, 9) for each in (flat, curved)]
    first, second = (np.linalg.norm(xyz[:, None] - xyz, axis=2) for xyz in shapes)
    assert np.abs(first - second).max() < 1e-4
    assert np.allclose(flat.points.stdev_neu, curved.points.stdev_neu, rtol=1e-2)
    assert flat.points["P1"].blh is None


def test_antenna_heights_run_along_the_normal():
    model = gama3.Model(gama3.Geocentric("grs80"))
    model.points.add(gama3.Point("A", blh=(50, 14, 200), status="fixed"))
    antennas = np.array([GRS80.blh_to_xyz(50, 14, 201.5), GRS80.blh_to_xyz(51, 16, 302)])
    value = antennas[1] - antennas[0]
    model.observations.add(gama3.Vector("A", "B", value, stdev=0.01, from_dh=1.5, to_dh=2))
    assert gama3.adjust(model).points["B"].blh == pytest.approx([51, 16, 300], abs=1e-8)


@pytest.mark.parametrize("axis", range(3))
def test_a_fixed_component_stays_put_however_far_the_others_move(axis):
    network = Gnss(6)
    model = network.model()
    blh = np.array(GRS80.xyz_to_blh(*network.xyz[5]))
    blh += np.array([0.002, 0.002, 90]) * (np.arange(3) != axis)
    status = ["fixed" if each == axis else "free" for each in range(3)]
    model.points.add(gama3.Point("P5", blh=blh, status=status))
    point = gama3.adjust(model).points["P5"]
    assert point.blh[axis] == pytest.approx(blh[axis], abs=1e-8 if axis == 2 else 1e-13)
    assert point.stdev_neu[axis] == 0
    assert np.abs(point.xyz - network.xyz[5]).max() < 0.03


@pytest.mark.parametrize("off", [5, 60, 5000])
@pytest.mark.parametrize("place", [None, (49, 15)])
def test_poor_starts_reach_the_same_solution(off, place):
    neu, observations = survey(12, spacing=60)
    frame = gama3.Geocentric("grs80") if place else gama3.Local()
    xyz = to_xyz(neu, *place) if place else neu
    good = gama3.adjust(model_of(frame, xyz, observations))
    xyz[2:] += np.random.default_rng(off).normal(0, off, (10, 3))
    poor = gama3.adjust(model_of(frame, xyz, observations))
    assert poor.summary.converged
    assert poor.summary.redundancy == good.summary.redundancy
    assert np.abs(poor.points.xyz - good.points.xyz).max() < 1e-6


def test_failure_to_converge_is_the_first_warning():
    neu, observations = survey(6)
    neu[2:] += 3
    result = gama3.adjust(model_of(gama3.Local(), neu, observations), iterations=1)
    assert not result.summary.converged
    assert "NOT converged" in result.warnings[0]
    assert result.summary.linearization_error > 1e-6


def test_without_redundancy_deviations_are_a_priori_or_undefined():
    model = gama3.Model(gama3.Local())
    model.points.add(gama3.Point("A", (0, 0), "fixed"))
    model.observations.add(
        gama3.Azimuth("A", "B", 90, stdev=2 * arcsec), gama3.Distance("A", "B", 100, stdev=0.003)
    )
    result = gama3.adjust(model)
    point = result.points["B"]
    assert np.allclose(point.xyz, [0, 100, np.nan], equal_nan=True)
    assert point.ellipse == pytest.approx([0.003, 100 * np.radians(2 * arcsec), 90])
    assert (result.summary.variance_factor, result.summary.passed) == (None, None)
    assert np.isnan(result.observations.standardized).all()
    assert "no redundancy" in result.warnings[0]
    asked = gama3.adjust(model, sigma="aposteriori")
    assert np.isnan(asked.points["B"].stdev_neu).all()
    assert "undefined" in asked.warnings[0]


def test_all_points_fixed_still_gives_residuals():
    network = Gnss(5)
    result = gama3.adjust(network.model(range(5)))
    assert (result.summary.unknowns, result.summary.redundancy) == (0, network.values.size)
    assert np.allclose(result.observations.redundancy, 1)


def test_levelling_on_the_ellipsoid_needs_no_positions():
    model = gama3.Model()
    model.points.add(gama3.Point("A", height=100, status="fixed"))
    model.observations.add_many(
        gama3.HeightDifference, (["A", "B", "C"], ["B", "C", "A"]), [1, 2, -3.003], stdev=0.001
    )
    point = gama3.adjust(model).points["C"]
    assert point.height == pytest.approx(103.002, abs=1e-8)
    assert np.isnan([*point.xyz, *point.blh]).all()


def test_a_missing_geoid_is_told():
    network = Gnss(5)
    model = network.model()
    height = GRS80.xyz_to_blh(*network.xyz[3])[2]
    model.observations.add(gama3.Height("P3", height, stdev=0.01))
    assert "No geoid height" in gama3.adjust(model).warnings[0]
    model.points.add(gama3.Point("P3", geoid=0.01))
    result = gama3.adjust(model)
    assert not result.warnings
    assert result.points["P3"].blh[2] - result.points["P3"].height == pytest.approx(0.01)


def test_tables_go_into_pandas():
    result = gama3.adjust(Gnss(5).model())
    points = pandas.DataFrame(result.points.table()).set_index("id")
    assert points.loc["P3", "su"] == result.points["P3"].stdev_neu[2]
    values = pandas.DataFrame(result.observations.table())
    assert values.redundancy.sum() == pytest.approx(result.summary.redundancy)
