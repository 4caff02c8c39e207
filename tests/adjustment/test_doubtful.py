"""Input that invites a wrong number gets the right one, or a warning."""

from itertools import combinations

import numpy as np
import pytest

import gama3
from gama3 import Cluster, Direction, Distance, HeightDifference, Local, Point, ZenithAngle
from tests.simulation import GRS80, Gnss, model_of, survey, to_xyz


def levelled_from(benchmark, **options):
    model = gama3.Model()
    model.points.add(benchmark)
    model.observations.add(HeightDifference("A", "B", 1, stdev=0.001, **options))
    return gama3.adjust(model)


def test_levelling_gives_the_kind_of_height_that_it_measures():
    both = Point("A", blh=(50, 14, 245), height=200, status="fixed")
    point = levelled_from(both).points["B"]
    assert (point.height, np.isnan(point.blh[2])) == (pytest.approx(201), True)
    point = levelled_from(both, reference="ellipsoid").points["B"]
    assert (point.blh[2], np.isnan(point.height)) == (pytest.approx(246), True)
    warnings = levelled_from(Point("A", blh=(50, 14, 245), status="fixed")).warnings
    assert any("No geoid height" in warning for warning in warnings)


def test_a_point_in_line_with_its_two_distances_is_named_and_the_rest_adjusted():
    neu, observations = survey(6, kinds=["distance"])
    model = model_of(Local(), neu[:, :2], observations)
    half = np.linalg.norm(neu[0, :2] - neu[1, :2]) / 2 - 0.002
    model.points.add(Point("M", (neu[0, :2] + neu[1, :2]) / 2 + 0.05))
    model.observations.add(*(Distance(end, "M", half, stdev=0.002) for end in ("P0", "P1")))
    result = gama3.adjust(model)
    assert result.summary.converged
    assert "one line" in result.left_out["M"]


def test_mirrored_control_is_not_blamed_on_single_observations():
    neu, observations = survey(4, kinds=["direction", "distance"])
    model = model_of(Local(), neu[:, 1::-1], observations, (0, 1, 3), None)
    assert any("control swapped" in warning for warning in gama3.adjust(model).warnings)


def test_face_right_turns_the_sign_of_a_correlation():
    deviations = []
    for second, correlation in ((275, 0.9), (85, -0.9)):
        model = gama3.Model(Local())
        model.points.add(Point("A", (0, 0, 0), "fixed"), Point("B", (100, 0), "fixed"))
        faces = [ZenithAngle("A", "B", 85), ZenithAngle("A", "B", second)]
        model.observations.add(
            Cluster(faces, np.array([[1, correlation], [correlation, 1]]) * 1e-6)
        )
        deviations.append(gama3.adjust(model, sigma="apriori").points["B"].stdev_neu[2])
    assert deviations[0] == pytest.approx(deviations[1])


def test_clusters_of_one_direction_are_not_one_set():
    neu, observations = survey(4, kinds=["distance"])
    model = model_of(Local(), neu, observations)
    for target in ("P1", "P2"):
        model.observations.add(Cluster([Direction("P0", target, 0, stdev=0.001)]))
    assert not gama3.adjust(model).orientations


def test_two_blunders_in_a_small_network_do_not_hide_each_other():
    network = Gnss(6, seed=2)
    ties = np.bincount(network.edges.ravel())[network.edges].min(axis=1)
    wrong = np.argsort(-ties, kind="stable")[[0, 2]].tolist()
    network.values[wrong] += np.array([[0.2, 0, 0], [0, 0.2, 0]])
    model = network.model([0, 5])
    plain = gama3.adjust(model)
    assert plain.observations.test.max() < 1 < plain.loops.test[0]
    assert {number for cause in plain.causes for number in cause.observations} == set(wrong)
    assert {each.observation for each in gama3.adjust(model, snoop=True).removals} == set(wrong)


def test_the_curvature_of_the_earth_does_not_hold_a_hinge():
    neu, observations = survey(9, kinds=["distance"], spacing=900)
    flap = {"P8": neu[8], "F": neu[8] + [700, 100, 150], "G": neu[8] + [200, 800, -90]}
    model = model_of(gama3.Geocentric(), to_xyz(neu), observations)
    model.points.add(*(Point(name, to_xyz(flap[name])) for name in "FG"))
    for a, b in combinations(flap, 2):
        model.observations.add(Distance(a, b, np.linalg.norm((flap[a] - flap[b])[:2]), stdev=0.05))
    result = gama3.adjust(model, tol_abs=np.inf)
    assert set(result.left_out) == {"F", "G"}
    assert "against the rest" in result.left_out["F"]


@pytest.mark.parametrize("size", [1, 0.1])
@pytest.mark.parametrize("wrong", range(3))
def test_a_wrong_sign_in_a_single_line_is_found(wrong, size):
    rises = np.array([1.2, -3.1, 2.4]) * size
    model = gama3.Model(Local())
    model.points.add_many(["A", "D"], height=[0, rises.sum()], status="fixed")
    rises[wrong] *= -1
    model.observations.add_many(HeightDifference, ([*"ABC"], [*"BCD"]), rises, stdev=0.001)
    result = gama3.adjust(model)
    assert [(each.kind, each.observations) for each in result.causes] == [("reversed", (wrong,))]
    assert [each.observation for each in result.removals] == [wrong] * (size == 1)


@pytest.mark.parametrize("swapped", [[0], [5], [0, 5], [0, 5, 11]])
def test_control_with_latitude_and_longitude_swapped_is_refused(swapped):
    network = Gnss(12)
    for number in swapped:
        latitude, longitude, height = GRS80.xyz_to_blh(*network.xyz[number])
        network.xyz[number] = GRS80.blh_to_xyz(longitude, latitude, height)
    with pytest.raises(gama3.InputError, match="longitude are swapped") as caught:
        gama3.adjust(network.model([0, 5, 11]))
    named = [problem.message.split(":")[0] for problem in caught.value.problems]
    assert named == [f"point P{number}" for number in swapped]


@pytest.mark.parametrize("off", [3, 5000])
def test_a_slip_in_weighted_control_costs_that_control_and_no_vector(off):
    network = Gnss(20)
    network.xyz[7, 0] += off
    model = network.model([])
    for number in (7, 0, 19):
        model.points[f"P{number}"] = Point(f"P{number}", network.xyz[number])
        model.observations.add(gama3.Coordinates(f"P{number}", network.xyz[number], stdev=0.01))
    assert [each.observation for each in gama3.adjust(model).removals] == [len(network.edges)]
