import numpy as np
import pytest

import gama3
from gama3.results.checks.cycles import short_cycles
from tests.simulation import GRS80, Gnss, coordinates, mesh, model_of, plane, survey


def removed(result):
    return {removal.observation for removal in result.removals}


def plant(network, number, deviations):
    direction = network.rng.standard_normal(3)
    error = np.linalg.cholesky(network.covariance[number]) @ direction / np.linalg.norm(direction)
    network.values[number] += deviations * error
    return deviations * error


def test_snooping_finds_forty_blunders_in_two_thousand_marks():
    network = Gnss(2000, seed=5)
    ties = np.bincount(network.edges.ravel())[network.edges].min(axis=1)
    blunders = network.rng.choice(np.flatnonzero(ties >= 5), 40, replace=False)
    errors = {n: plant(network, n, network.rng.uniform(12, 60)) for n in blunders.tolist()}
    result = gama3.adjust(network.model([0, 1999]), snoop=True)
    assert len(removed(result) & set(errors)) >= 38
    assert len(removed(result) - set(errors)) <= 0.002 * len(network.edges)
    assert max(removal.round for removal in result.removals) < 12
    for removal in result.removals:
        assert np.abs(removal.error - errors.get(removal.observation, 0)).max() < 0.05


@pytest.mark.parametrize("sigma", ["apriori", "aposteriori"])
def test_false_alarms_match_the_significance(sigma):
    found = gama3.adjust(Gnss(2500, seed=2).model(), sigma=sigma, significance=0.05)
    assert (found.observations.test > 1).mean() == pytest.approx(0.05, abs=0.008)
    alarms = np.abs(found.observations.standardized) > found.summary.critical
    assert alarms.mean() == pytest.approx(0.05, abs=0.006)


def test_small_networks_keep_their_promises_a_posteriori():
    inside, alarms, passed = [], [], []
    for seed in range(250):
        network = Gnss(4, seed)
        result = gama3.adjust(network.model(), significance=0.1)
        point = result.points["P3"]
        north, east, up = gama3.xyz_to_neu(point.xyz - network.xyz[3], *point.blh[:2])
        a, b = point.ellipse[:2] * result.summary.ellipse_factor
        turned = (north + 1j * east) * np.exp(-1j * np.radians(point.ellipse[2]))
        in_ellipse = np.hypot(turned.real / a, turned.imag / b) < 1
        inside.append([in_ellipse, abs(turned) < point.horizontal_95, abs(up) < point.vertical_95])
        alarms += list(result.observations.test > 1)
        passed.append(result.summary.passed)
    assert np.mean(inside, axis=0) == pytest.approx([0.95] * 3, abs=0.035)
    assert np.mean(passed) == pytest.approx(0.95, abs=0.035)
    assert np.mean(alarms) == pytest.approx(0.1, abs=0.03)


def test_a_minimal_detectable_bias_is_found_with_the_stated_power():
    network = Gnss(3000, seed=4)
    chosen = np.arange(0, len(network.edges), 29)
    network.values[chosen, 0] += gama3.adjust(network.model(), sigma="apriori").observations.mdb[
        chosen, 0
    ]
    result = gama3.adjust(network.model(), sigma="apriori")
    found = np.abs(result.observations.standardized[chosen, 0]) > result.summary.critical
    assert found.mean() == pytest.approx(0.8, abs=0.08)


def test_planted_variance_factors_are_recovered():
    model = Gnss(600, horizontal=8, vertical=2.5).model()
    result = gama3.adjust(model, variance_components=True)
    factors = {each.part: each.factor for each in result.variance_components}
    assert factors == pytest.approx({"horizontal": 8, "vertical": 2.5}, rel=0.06)
    assert result.summary.variance_factor == pytest.approx(1, abs=0.01)


def test_variance_factors_by_kind():
    neu, directions = survey(120, kinds=["direction"], noise=3)
    distances = survey(120, kinds=["distance"], noise=0.5)[1]
    model = model_of(gama3.Local(), neu, directions + distances)
    result = gama3.adjust(model, variance_components=True)
    factors = {each.kind: each.factor for each in result.variance_components}
    assert factors == pytest.approx({"direction": 3, "distance": 0.5}, rel=0.12)


def test_robust_weights_take_the_sting_out_of_a_blunder():
    network = Gnss(40)
    clean = coordinates(gama3.adjust(network.model()), 40)
    plant(network, 50, 60)
    plain, robust = (gama3.adjust(network.model(), robust=choice) for choice in (False, True))
    harm = [np.abs(coordinates(each, 40) - clean).max() for each in (plain, robust)]
    assert harm[1] < harm[0] / 5
    assert robust.observations.weight.argmin() == 50 == robust.observations.worst(1)[0]
    assert np.median(robust.observations.weight) == 1


def test_robust_weights_settle_among_many_large_residuals():
    rng, model = np.random.default_rng(13), gama3.Model(gama3.Local())
    edges = mesh(rng, 400, 100.0)[1]
    ends = edges[rng.random(len(edges)) < 0.6].T.astype(str)
    model.points.add(gama3.Point(ends[0, 0], height=0, status="fixed"))
    values = 1e-3 * rng.standard_t(1.5, ends.shape[1])
    stdev = 1e-3 * rng.uniform(0.7, 1.4, len(values))
    model.observations.add_many(gama3.HeightDifference, ends, values, stdev=stdev)
    result = gama3.adjust(model, robust=True, tol_abs=np.inf)
    assert (result.observations.weight < 1).sum() > 50
    assert not any("settled" in warning for warning in result.warnings)


def test_candidates_that_cannot_be_told_apart_are_named_and_the_last_tie_stays():
    network = Gnss(20, seed=1)
    model = network.model()
    for start, off in ((3, 0.2), (4, 0.0)):
        value = network.xyz[0] + 999 - network.xyz[start] + off
        model.observations.add(gama3.Vector(f"P{start}", "twice", value, stdev=0.004))
    model.observations.add(gama3.Vector("P9", "once", (9, 9, 9), stdev=0.004))
    result = gama3.adjust(model, snoop=True)
    (removal,) = result.removals
    assert {removal.observation, *removal.rivals} == {len(network.edges), len(network.edges) + 1}
    assert any("cannot be told apart" in warning for warning in result.warnings)
    assert not result.left_out


def test_a_blunder_in_a_long_line_costs_one_section():
    model = gama3.Model(gama3.Local())
    model.points.add_many(["0", "300"], height=[0, 0.4], status="fixed")
    names = np.arange(301).astype(str)
    model.observations.add_many(
        gama3.HeightDifference, (names[:-1], names[1:]), [0] * 300, stdev=1e-3
    )
    (removal,) = gama3.adjust(model, snoop=True, sigma="apriori").removals
    assert len(removal.rivals) == 299


def test_a_blunder_of_the_same_size_elsewhere_is_no_rival():
    model = gama3.Model(gama3.Local())
    model.points.add(gama3.Point("A", height=0, status="fixed"))
    for target in "BC":
        values = [0.02, 0, 0.0001]
        model.observations.add_many(
            gama3.HeightDifference, (["A"] * 3, [target] * 3), values, stdev=1e-3
        )
    model.observations.add_many(
        gama3.HeightDifference, (["A"] * 2, ["D"] * 2), [0.023, 0], stdev=1e-3
    )
    result = gama3.adjust(model, snoop=True, sigma="apriori")
    rivals = {removal.observation: removal.rivals for removal in result.removals}
    assert rivals == {0: (), 3: (), 6: (7,)}


@pytest.mark.parametrize("others", [None, "free"])
@pytest.mark.parametrize("number", [0, 1, 30])
def test_a_gross_term_stays_out_wherever_the_start_came_from(number, others):
    network = Gnss(20)
    network.values[number] += 500
    result = gama3.adjust(network.model(others=others))
    assert removed(result) == {number}
    assert result.removals[0].error == pytest.approx([500] * 3, abs=0.05)
    assert "1000 mm" in result.warnings[0]
    assert not gama3.adjust(network.model(others=others), tol_abs=1e4).removals


def test_a_poor_start_costs_no_observation():
    network = Gnss(20)
    network.xyz[5] += 30
    assert not gama3.adjust(network.model(others="free")).removals


@pytest.mark.parametrize("others", [None, "free"])
def test_a_direction_to_the_wrong_target_stays_out(others):
    neu, observations = survey(16, kinds=["direction", "distance"])
    wrong = observations[20]
    observations[20] = gama3.Direction(*wrong.points, (wrong.value + 140) % 360, stdev=wrong.stdev)
    result = gama3.adjust(model_of(gama3.Local(), neu[:, :2], observations, others=others))
    assert removed(result) == {20}
    assert result.summary.passed


def test_cycles_are_a_basis():
    rng = np.random.default_rng(0)
    edges = rng.permutation(mesh(rng, 150, 1)[1])[:260]
    sizes, members = short_cycles(*edges.T)
    cycles = np.zeros((len(sizes), len(edges)))
    cycles[np.repeat(np.arange(len(sizes)), sizes), members] = 1
    incidence = np.eye(150)[edges[:, 0]] - np.eye(150)[edges[:, 1]]
    assert not (cycles @ np.abs(incidence) % 2).any()
    assert np.linalg.matrix_rank(cycles) == len(sizes) == 260 - np.linalg.matrix_rank(incidence)
    assert 3 < sizes.mean() < 5
    assert set(short_cycles(*rng.permutation(mesh(rng, 36, 1)[1]).T)[0]) == {3}


def test_loops_and_repeats_close_by_the_observed_values():
    model = gama3.Model(gama3.Local())
    model.points.add(gama3.Point("A", (0, 0, 0), "fixed"))
    for a, b, value in (
        ("A", "B", (300, 0, 0)),
        ("C", "B", (0, -400, 0)),
        ("C", "D", (-300, 0, 0)),
        ("A", "D", (0, 400, 0.014)),
        ("B", "A", (-300.006, 0, 0)),
    ):
        model.observations.add(gama3.Vector(a, b, value, stdev=0.002))
    result = gama3.adjust(model, sigma="apriori")
    (loop,), (repeat,) = result.loops, result.repeats
    assert "".join(loop.points) in "ABCDABC DCBADCB"
    assert (loop.size, loop.ppm) == pytest.approx((0.014, 10), rel=1e-4)
    assert loop.expected == pytest.approx(0.002 * 12**0.5)
    assert loop.test == pytest.approx(3.5 / 4.0331, rel=1e-4)
    assert (repeat.size, repeat.ppm) == pytest.approx((0.006, 20), rel=1e-4)
    assert set(repeat.observations) == {0, 4}


def test_a_loop_within_a_session_counts_its_correlations():
    model = gama3.Model(gama3.Local())
    model.points.add(gama3.Point("A", height=0, status="fixed"))
    legs = [
        gama3.HeightDifference(*leg) for leg in (("A", "B", 1), ("B", "C", 1), ("A", "C", 2.01))
    ]
    covariance = np.array([[4, 1, 2], [1, 4, 2], [2, 2, 4]]) * 1e-6
    model.observations.add(gama3.Cluster(legs, covariance))
    (loop,) = gama3.adjust(model, sigma="apriori").loops
    assert (loop.size, loop.expected**2) == pytest.approx((0.01, 6e-6))


@pytest.mark.parametrize("off", [0.15, 8.0])
def test_a_bad_control_point_is_not_blamed_on_the_vectors(off):
    network = Gnss(49)
    control = [0, 6, 24, 42, 48]
    assert not gama3.adjust(network.model(control)).causes
    network.xyz[24] += gama3.neu_to_xyz([0, off, 0], *GRS80.xyz_to_blh(*network.xyz[24])[:2])
    result = gama3.adjust(network.model(control))
    assert result.control.id[0] == "P24"
    assert result.control.shift_neu[0] == pytest.approx([0, -off, 0], abs=0.02)
    assert (result.control.test[1:] < 1).all()
    assert [(cause.kind, cause.points) for cause in result.causes] == [("control", ("P24",))]
    assert gama3.adjust(network.model()).control is None


@pytest.mark.parametrize(("seed", "off"), [(0, 700), (8, 10)])
def test_a_bad_control_point_is_named_among_directions_and_distances(seed, off):
    rng = np.random.default_rng(seed)
    neu, edges = mesh(rng, 36, 200.0)
    wrong, *_ = control = rng.choice(36, 5, replace=False)
    model = plane(neu[:, :2], edges, control, rng)
    model.points[str(wrong)] = gama3.Point(
        str(wrong), (neu[wrong, 0] + off, neu[wrong, 1]), "fixed"
    )
    (cause,) = gama3.adjust(model).causes
    assert (cause.points, cause.size) == ((str(wrong),), pytest.approx(off, abs=0.02))


def test_a_bad_hub_that_drags_its_neighbours_along_is_named():
    network = Gnss(100)
    spokes = [row * 10 + column for row in range(3, 7) for column in range(3, 7)]
    hub = network.xyz[spokes].mean(axis=0)
    model = network.model([0, 9, 90, 99])
    model.points.add(gama3.Point("HUB", hub + np.array([5, 0, 0]), "fixed"))
    for number in spokes * 5:
        vector = gama3.Vector("HUB", f"P{number}", network.xyz[number] - hub, stdev=0.002)
        model.observations.add(vector)
    result = gama3.adjust(model)
    assert not result.removals and result.points["P44"].trust == "suspect"
    assert [(cause.kind, cause.points) for cause in result.causes] == [("control", ("HUB",))]


def test_a_bad_vector_is_not_blamed_on_the_control():
    network = Gnss(49)
    network.values[0] += 0.15
    result = gama3.adjust(network.model([0, 6, 24, 42, 48]), sigma="apriori")
    assert result.control.test[0] > 1
    assert "control" not in [cause.kind for cause in result.causes]


def test_a_reversed_vector_is_recognized():
    network = Gnss(20, seed=1)
    network.values[17] *= -1
    (cause,) = gama3.adjust(network.model()).causes
    assert (cause.kind, cause.observations) == ("reversed", (17,))


@pytest.mark.parametrize("snoop", [False, True])
def test_a_wrong_antenna_height_is_recognized(snoop):
    network = Gnss(100)
    at_mark = np.flatnonzero(network.edges[:, 1] == 55)[:2]
    network.values[at_mark] += gama3.neu_to_xyz([0, 0, 0.2], 49, 15)
    cause = gama3.adjust(network.model(), snoop=snoop).causes[0]
    assert (cause.kind, cause.points) == ("antenna_height", ("P55",))
    assert set(cause.observations) == set(at_mark)


def test_covariances_in_the_wrong_unit_are_suspected():
    network = Gnss(20)
    network.covariance *= 1e-6
    result = gama3.adjust(network.model())
    assert "unit" in result.warnings[0]
    assert result.causes[0].size == pytest.approx(1000, rel=0.3)


def test_a_variance_component_that_collapses_is_named():
    model = gama3.Model(gama3.Local())
    model.points.add(gama3.Point("A", height=0, status="fixed"))
    model.observations.add_many(gama3.Height, [["B"] * 3], [1.002, 0.997, 1.001], stdev=2e-3)
    model.observations.add_many(gama3.HeightDifference, (["A"] * 4, ["B"] * 4), [1] * 4, stdev=1e-3)
    (warning,) = gama3.adjust(model, variance_components=True).warnings
    assert "height difference fell until" in warning
