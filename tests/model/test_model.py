import pickle
from dataclasses import replace

import numpy as np
import pytest

import gama3
from gama3 import Cluster, Distance, HeightDifference, InputError, Point, Vector


@pytest.fixture
def model():
    model = gama3.Model(gama3.Local())
    model.points.add(Point("A", (None, None, 10.0), "fixed"))
    covariance = np.array([[4, 1, 0], [1, 4, 2], [0, 2, 9]]) * 1e-6
    loop = [
        HeightDifference(a, b, dh) for a, b, dh in (("A", "B", 1), ("B", "C", 2), ("C", "A", -3.01))
    ]
    model.observations.add(
        HeightDifference("A", "C", 3.002, stdev=0.002), Cluster(loop, covariance)
    )
    return model


def test_points_come_out_as_they_went_in():
    points = gama3.PointBase()
    given = [
        Point("007", (1.0, 2.0, None), ("fixed", "fixed", "free"), geoid=40.0, xi=1e-3),
        Point("b", blh=(50.0, 14.0, 3.0), height=2.0),
    ]
    points.add(*given, given[0])
    assert list(points.values()) == given
    points["b"] = replace(points["b"], status="fixed")
    points.set_status("007", "unused")
    assert [point.status for point in points.values()] == ["unused", "fixed"]
    del points["007"]
    assert list(points) == ["b"]
    with pytest.raises(gama3.UnknownNameError, match="Did you mean b"):
        points["B"]


def test_clusters_keep_their_covariance(model):
    lone, loop = model.observations
    assert lone.covariance is None
    assert loop[2].stdev == pytest.approx(0.003)
    model.observations.remove(loop[0])
    assert np.allclose(model.observations[1].covariance * 1e6, [[4, 2], [2, 9]])
    del model.observations[0]
    assert model.observations.flat() == list(loop[1:])


def test_excluding_a_member_equals_removing_it(model):
    other = model.copy()
    model.observations.exclude(2, "doubtful")
    other.observations.remove(2)
    excluded, removed = gama3.adjust(model), gama3.adjust(other)
    assert excluded.observations[2].excluded == "doubtful"
    assert excluded.summary.chi_square == pytest.approx(removed.summary.chi_square)
    assert excluded.points["B"].height == pytest.approx(removed.points["B"].height, abs=1e-12)
    model.observations.exclude(2, None)
    assert gama3.adjust(model).summary.redundancy == 2


def test_adjusting_leaves_the_model_alone_and_edits_leave_the_result_alone(model):
    before = pickle.dumps((dict(model.points), model.observations.flat(), model.settings))
    result = gama3.adjust(model, sigma="apriori", snoop=True)
    assert pickle.dumps((dict(model.points), model.observations.flat(), model.settings)) == before
    model.points["A"] = Point("A", (None, None, 20.0), "fixed")
    assert gama3.adjust(model).points["B"].height > 20 > result.points["B"].height
    assert pickle.loads(pickle.dumps(model)).points["A"] == model.points["A"]


def test_arrays_are_copied():
    model, values = gama3.Model(), np.ones((2, 3))
    model.observations.add_many(Vector, (["A", "B"], ["B", "C"]), values, stdev=(1, 2, 3))
    values[:] = 5
    assert [(each.value, each.stdev) for each in model.observations.flat()] == [
        ((1, 1, 1), (1, 2, 3))
    ] * 2


SKEWED = [[1, 1.24, 0], [1.24, 1, 0], [0, 0, 1]]


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Vector("B", "C", (1, 2, 3), covariance=SKEWED), "B -> C.*x and y is 1.24"),
        (lambda: Vector("B", "B", (1, 2, 3), stdev=1), "to itself"),
        (lambda: Vector("B", "C", (1, 2), stdev=1), "shape"),
        (lambda: Vector("B", "C", (1, 2, np.nan), stdev=1), "not finite"),
        (lambda: Distance("B", "C", 5), "no standard deviation"),
        (lambda: Distance("B", "C", 5, stdev=-1), "zero or negative"),
        (lambda: Distance("B", "C", -5, stdev=1), "above zero"),
        (lambda: Distance("B", "C", 5, stdev=1, reference="moon"), "'horizon' or"),
        (lambda: gama3.Azimuth("B", "C", "12-30-00", stdev=1), "dms"),
        (lambda: Cluster([Distance("B", "C", 5)], np.eye(2)), "shape"),
        (lambda: Cluster([Distance("B", "C", 5)] * 2, np.ones((2, 2))), "positive definite"),
    ],
)
def test_bad_observations_are_refused_whole(model, make, cause):
    with pytest.raises(InputError, match=cause):
        model.observations.add(Distance("A", "B", 1, stdev=1), make())
    assert len(model.observations.flat()) == 4


@pytest.mark.parametrize(
    ("point", "cause"),
    [
        (Point("A", (1, 2, 3)), "defined twice"),
        (Point("B", (1, None, 3)), "only one of x and y"),
        (Point("B", blh=(140, 35, 0)), "latitude first"),
        (Point("B", (np.inf, 0, 0)), "too large"),
        (Point("B", status="fix"), "Did you mean fixed"),
    ],
)
def test_bad_points_are_refused(model, point, cause):
    with pytest.raises(InputError, match=cause):
        model.points.add(point)


@pytest.mark.parametrize(
    ("frame", "point", "cause"),
    [
        (gama3.Geocentric(), Point("A", (500_000, 5_400_000, 200), "fixed"), "inside the Earth"),
        (gama3.Geocentric(), Point("A", status="fixed"), "no coordinates"),
        (gama3.Local(), Point("A", blh=(50, 14, 0)), "no latitude"),
    ],
)
def test_points_must_suit_the_frame(frame, point, cause):
    model = gama3.Model(frame)
    model.points.add(point)
    model.observations.add(Vector("A", "B", (1, 2, 3), stdev=0.01))
    with pytest.raises(InputError, match=cause):
        gama3.adjust(model)


def test_a_name_is_not_taken_for_a_list_of_letters():
    with pytest.raises(gama3.InputError, match=r"\(stations, targets\)"):
        gama3.Model().observations.add_many(gama3.SlopeDistance, ("A1", "B2"), [5, 5], stdev=0.01)
