"""The trust of points in sound networks, and the verdict."""

import numpy as np
import pytest

import gama3
from gama3 import Direction, Distance, HeightDifference, Local, Point, Vector
from gama3.api import adjust_as_gama
from tests.simulation import Gnss, model_of, survey
from tests.traverses import simulate


def trust(result):
    return dict(zip(result.points.id, result.points.trust, strict=True))


def having(result, word):
    return {name for name, own in trust(result).items() if own == word}


@pytest.mark.parametrize("local", [True, False])
@pytest.mark.parametrize("algorithm", ["sparse", "cholesky", "gso", "svd"])
def test_sideshots_in_both_faces_are_unchecked_and_spoil_no_verdict(local, algorithm):
    job = simulate(0, local)
    result = gama3.adjust(job.model(), algorithm=algorithm)
    assert result.summary.verdict == "sound" and not result.causes
    assert (having(result, "fixed"), having(result, "checked")) == (set(job.control), set(job.free))
    assert result.points["3a"].trust_reason == "it rests on one sight, which nothing checks"
    assert result.points.table()["trust"].tolist() == result.points.trust.tolist()


def test_a_second_station_checks_a_sideshot():
    model = model_of(Local(), np.array([[0, 0], [0, 100], [80, 50]]), [])
    for station, other, zero, turn in (("P0", "P1", 90, 1), ("P1", "P0", 270, -1)):
        sight = np.degrees(np.arctan2(50 * turn, 80)) % 360
        for target, value in [(other, zero), ("P2", sight)] * 2:
            model.observations.add(Direction(station, target, value, stdev=0.001))
        model.observations.add(*[Distance(station, "P2", np.hypot(80, 50), stdev=0.002)] * 2)
        found = gama3.adjust(model, sigma="apriori").points["P2"].trust
        assert found == ("unchecked" if station == "P0" else "checked")


@pytest.mark.parametrize("datum", ["fixed", "constrained", "free"])
def test_a_loop_that_hangs_on_one_vector_is_unchecked_in_any_datum(datum):
    network = Gnss(12)
    model = network.model([0] if datum == "fixed" else [], "free" if datum == "fixed" else datum)
    for start, end, value in (("P3", "A", 90), ("A", "B", 10), ("B", "C", 10), ("A", "C", 20)):
        model.observations.add(Vector(start, end, [value] * 3, stdev=0.004))
    result = gama3.adjust(model)
    assert having(result, "unchecked") == set("ABC")
    assert "hangs on the vector P3 -> A" in result.points["B"].trust_reason


def test_a_mark_that_was_occupied_once_is_unchecked_if_the_sessions_say_so():
    network = Gnss(12)
    for sessions, expected in (
        (("a", "a"), "unchecked"),
        (("a", "b"), "checked"),
        ((None,) * 2, "checked"),
    ):
        model = network.model([0, 11])
        for start, session in zip((4, 5), sessions, strict=True):
            value = network.xyz[0] + 900 - network.xyz[start]
            model.observations.add(Vector(f"P{start}", "X", value, stdev=0.005, session=session))
        assert gama3.adjust(model).points["X"].trust == expected


@pytest.mark.parametrize(("height", "expected"), [(0, "checked"), (1.5, "unchecked")])
def test_nothing_checks_the_instrument_height_of_a_free_station(height, expected):
    model = gama3.Model(Local())
    for number, (north, east) in enumerate([(50, 0), (0, 60), (-40, -30), (30, -70)]):
        model.points.add(Point(f"K{number}", (north, east, height), "fixed"))
        ends, own = ("S", f"K{number}"), {"from_dh": height, "stdev": 0.001}
        model.observations.add(
            Direction(*ends, np.degrees(np.arctan2(east, north)) % 360, **own),
            gama3.SlopeDistance(*ends, np.hypot(north, east), **own),
            gama3.ZenithAngle(*ends, 90, **own),
        )
    assert gama3.adjust(model).points["S"].trust == expected


def test_weighted_control_alone_is_the_datum_and_spoils_no_other_point():
    network = Gnss(9)
    model = network.model([], "free")
    model.observations.add(gama3.Coordinates("P0", network.xyz[0], stdev=0.01))
    assert having(gama3.adjust(model), "unchecked") == {"P0"}


def test_a_point_that_hangs_on_a_suspect_one_is_suspect():
    network = Gnss(12)
    model = network.model([0, 11])
    for start, off in ((4, 0.0), (5, 0.06)):
        value = network.xyz[0] + 900 - network.xyz[start] + off
        model.observations.add(Vector(f"P{start}", "X", value, stdev=0.002))
    model.observations.add(
        Vector("X", "far", (9, 9, 9), stdev=0.5), Vector("P4", "Y", (9, 9, 9), stdev=0.5)
    )
    result = gama3.adjust(model, snoop=True)
    assert (having(result, "suspect"), result.summary.verdict) == ({"X", "far"}, "check")
    assert "wrong if the cause is the vector" in result.points["X"].trust_reason


@pytest.mark.parametrize("options", [{}, {"snoop": True}, {"variance_components": True}])
def test_a_wrong_benchmark_of_a_double_line_is_neither_cut_away_nor_absorbed(options):
    model, rng = gama3.Model(Local()), np.random.default_rng(0)
    model.points.add_many(["A", "G"], height=[0, 13.3], status="fixed")
    ends, rises = ([*"ABCDEF"] * 2, [*"BCDEFG"] * 2), rng.normal(1, 0.001, 12)
    model.observations.add_many(HeightDifference, ends, rises, stdev=0.001)
    result = gama3.adjust(model, **options)
    assert result.causes[0].kind == "control" and not result.removals
    assert result.summary.verdict == "unsound"


@pytest.mark.parametrize("height", [4.2, 11])
def test_a_misclosure_of_a_single_line_is_not_cut_away(height):
    model = gama3.Model(Local())
    model.points.add_many(["A", "E"], height=[0, height], status="fixed")
    model.observations.add_many(HeightDifference, ([*"ABCD"], [*"BCDE"]), [1] * 4, stdev=0.001)
    for snoop in (False, True):
        result = gama3.adjust(model, snoop=snoop)
        assert not result.removals and having(result, "suspect") == set("BCD")
        assert result.summary.verdict == "unsound"


def test_failures_within_chance_leave_the_verdict_sound():
    results = [gama3.adjust(Gnss(110, seed).model([0, 109])) for seed in range(30)]
    failing = [each for each in results if (each.observations.test > 1).any()]
    assert len(failing) >= 4
    assert sum(each.summary.verdict != "sound" for each in results) <= 1


def test_observations_that_were_cut_down_until_they_passed_are_unsound():
    network = Gnss(30)
    network.covariance /= 2.7**2
    result = gama3.adjust(network.model([0, 29]), snoop=True, sigma="apriori")
    assert len(result.removals) > 10 and not (result.observations.test > 1).any()
    assert result.summary.verdict == "unsound" and not having(result, "checked")


def test_optimistic_covariances_are_no_mistake_unless_they_scale_the_result():
    network = Gnss(30)
    network.covariance /= 100
    result = gama3.adjust(network.model([0, 29]))
    assert result.summary.verdict == "check" and not result.causes and not having(result, "suspect")
    assert gama3.adjust(network.model([0, 29]), sigma="apriori").summary.verdict == "unsound"
    assert gama3.adjust(network.model([0, 29]), variance_components=True).summary.verdict == "sound"


def test_a_point_that_is_left_out_asks_for_a_check():
    neu, observations = survey(6)
    model = model_of(Local(), neu, observations)
    assert gama3.adjust(model).summary.verdict == "sound"
    model.observations.add(Distance("P2", "lost", 10, stdev=0.002))
    assert gama3.adjust(model).summary.verdict == "check"


def test_no_point_is_checked_where_a_misfit_is_not_looked_into():
    network = Gnss(900)
    assert "unchecked" not in adjust_as_gama(network.model()).points.trust
    network.values[50] += 0.2
    result = adjust_as_gama(network.model())
    assert result.summary.verdict == "check" and "checked" not in result.points.trust
