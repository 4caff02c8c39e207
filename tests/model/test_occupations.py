"""Sessions and times say which vectors share the set-up of an antenna."""

import tracemalloc

import numpy as np
import pytest

import gama3
from gama3.model.model import stored
from gama3.model.occupations import occupations
from gama3.model.table import UNTIMED
from tests import campaigns
from tests.model.setups import setups, vectors_of


def model_of(*rows):
    """From rows of two names, a session, a start and an end in minutes, and antenna heights."""
    model = gama3.Model()
    data = stored(model).observations
    for ends, session, minutes, *dh in rows:
        span = UNTIMED if minutes is None else np.multiply(minutes, 60) + 1_400_000_000
        table = data.new_table(
            gama3.Vector, [ends[:1], ends[1:]], [1, 2, 3], np.eye(3),
            set=[session], span=span, dh=dh or 0,
        )  # fmt: skip
        data.append([table])
    return model


def test_a_session_is_one_set_up_at_each_mark():
    rows = ("AB", "1", None), ("CA", "1", None), ("AB", "2", None), ("BC", None, None)
    assert setups(model_of(*rows)) == ["ab", "ca", "de", "--"]


def test_a_base_runs_all_day_while_its_rover_comes_back():
    rows = ("AB", None, (0, 30)), ("AC", None, (20, 90)), ("AB", None, (90, 120))
    assert setups(model_of(*rows, ("AB", None, (125, 150)))) == ["ab", "ac", "ad", "ef"]


def test_a_long_span_holds_short_ones_together():
    rows = ("AB", None, (10, 20)), ("AC", None, (0, 600)), ("DA", None, (500, 510))
    assert setups(model_of(*rows)) == ["ab", "ac", "da"]


def test_sessions_and_times_link_through_each_other():
    rows = ("AB", "1", None), ("AC", "1", (0, 30)), ("AD", "2", (10, 40)), ("AB", "2", None)
    assert setups(model_of(*rows)) == ["ab", "ac", "ad", "ae"]


def test_another_antenna_height_is_another_set_up():
    rows = ("AB", "1", None, 1.5, 2.0), ("AB", "1", None, 1.5, 1.8), ("AC", "1", None, 0, 0)
    assert setups(model_of(*rows, ("AB", None, None, 1.5, 2.0))) == ["ab", "ac", "ad", "--"]


@pytest.mark.parametrize("seed", range(5))
def test_against_a_comparison_of_all_pairs(seed):
    rng, rows = np.random.default_rng(seed), []
    for _ in range(40):
        start = int(rng.integers(300))
        span = (start, start + int(rng.integers(30))) if rng.random() < 0.6 else None
        ends = "".join(rng.choice(list("ABCDE"), 2, replace=False))
        rows.append((ends, rng.choice([None, None, None, *"12345"]), span))
    ends = [(mark, session, span) for marks, session, span in rows for mark in marks]

    def linked(one, other):
        timed = (
            one[2] and other[2] and max(one[2][0], other[2][0]) <= min(one[2][1], other[2][1]) + 1
        )
        return one[0] == other[0] and bool(timed or (one[1] and one[1] == other[1]))

    links = np.array([[linked(one, other) for other in ends] for one in ends])
    found = occupations(vectors_of(model_of(*rows))).ravel()
    assert np.array_equal(
        (found[:, None] == found) & (found >= 0), np.linalg.matrix_power(links, 80)
    )
    assert set(found) - {-1} == set(range(found.max() + 1))


def test_without_sessions_and_times_nothing_takes_memory():
    model, count = gama3.Model(), 50_000
    for _ in range(2):
        ends = ["A"] * count, ["B"] * count
        model.observations.add_many(gama3.Vector, ends, np.ones((count, 3)), stdev=1)
    model.observations.remove(0)
    table = vectors_of(model)
    tracemalloc.start()
    found = occupations(table)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found.shape == (2 * count - 1, 2) and found.max() == -1
    assert peak < 2 * count and not any(table.span.strides)


def test_a_cluster_is_no_session():
    model = gama3.Model()
    vectors = [gama3.Vector("A", name, (1, 2, 3)) for name in "BC"]
    model.observations.add(gama3.Cluster(vectors, np.eye(6) + 0.5))
    assert setups(model) == ["--", "--"]


def test_sessions_read_back_and_outlast_changes():
    model = gama3.Model()
    model.observations.add(gama3.Vector("A", "B", (1, 2, 3), stdev=1, session=7))
    for session in ([7.0, np.nan, ""], "day 2"):
        ends = list("AAA"), list("CDE")
        model.observations.add_many(gama3.Vector, ends, np.ones((3, 3)), stdev=1, session=session)
    changed = gama3.reweight(model.copy(), horizontal=2, vertical=2)
    changed.observations.remove(3)
    again = gama3.Model()
    again.observations.add(*changed.observations)
    assert [each.session for each in again.observations.flat()] == ["7", "7", None, *["day 2"] * 3]
    assert setups(again) == ["ab", "ac", "--", "de", "df", "dg"]


def test_sessions_that_make_no_sense_are_refused():
    add_many = gama3.Model().observations.add_many
    with pytest.raises(gama3.InputError, match="one label for each of 1 rows, not 2"):
        add_many(gama3.Vector, (["A"], ["B"]), [(1, 2, 3)], stdev=1, session=["1", "2"])
    with pytest.raises(gama3.InputError, match="only a Vector has a session"):
        add_many(gama3.Direction, (["A"], ["B"]), [10], stdev=1, session="1")


def test_sessions_change_no_weight():
    models = (campaigns.simulate(1, sessions=stated).model() for stated in (True, False))
    first, second = (gama3.adjust(gama3.reweight(each, centring=0.002)) for each in models)
    assert np.array_equal(first.points.xyz, second.points.xyz)
    assert first.summary.chi_square == second.summary.chi_square
