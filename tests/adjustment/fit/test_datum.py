from collections import Counter

import numpy as np
import pytest

import gama3
from gama3 import Distance, Local, Point
from tests.simulation import Gnss, coordinates, model_of, survey, to_xyz

PLAN, UP = ["shift"] * 2, ["vertical shift"]


@pytest.mark.parametrize("curved", [False, True])
@pytest.mark.parametrize(
    ("kinds", "fixed", "motions"),
    [
        (["levelling"], (), UP),
        (["distance"], (), [*PLAN, "rotation"]),
        (["distance"], (0,), ["rotation"]),
        (["direction"], (), [*PLAN, "rotation", "scale"]),
        (["direction"], (0,), ["rotation", "scale"]),
        (["azimuth", "distance"], (), PLAN),
        (["distance", "levelling"], (), [*PLAN, *UP, "rotation"]),
        (["direction", "zenith"], (), [*PLAN, *UP, "rotation", "scale"]),
        (["direction", "slope", "zenith"], (), [*PLAN, *UP, "rotation"]),
        (["direction", "slope", "zenith"], (0, 1), []),
    ],
)
def test_the_defect_is_named(kinds, fixed, motions, curved):
    neu, observations = survey(9, spacing=50, kinds=kinds)
    frame, xyz = (
        (gama3.Geocentric("grs80"), to_xyz(neu)) if curved else (Local("sw"), neu * [-1, -1, 1])
    )
    result = gama3.adjust(model_of(frame, xyz, observations, fixed, "constrained"))
    assert Counter(m for part in result.free_parts for m in part.motions) == Counter(motions)
    assert result.summary.defect == len(motions)
    assert result.summary.converged
    assert not result.left_out
    assert np.nanmax(np.abs(result.points.xyz - xyz)) < 0.01


def test_a_free_tetrahedron_of_distances_has_six():
    xyz = np.array([[0, 0, 0], [90, 0, 5], [10, 80, 0], [30, 30, 70.0]])
    sides = [
        gama3.SlopeDistance(f"P{a}", f"P{b}", np.linalg.norm(xyz[a] - xyz[b]), stdev=0.001)
        for a in range(4)
        for b in range(a)
    ]
    result = gama3.adjust(model_of(Local(), xyz, sides, (), "constrained"))
    assert "2 shifts, vertical shift, rotation and 2 tilts" in result.notes[0]


def test_the_datum_is_the_least_total_correction():
    neu, observations = survey(12, kinds=["direction", "distance"])
    given = neu[:, :2] + np.random.default_rng(3).normal(0, 4, (12, 2))
    model = model_of(Local(), given, observations, ())
    model.points.set_status(["P0", "P3", "P8", "P11"], "constrained")
    adjusted = coordinates(gama3.adjust(model), 12)[[0, 3, 8, 11], :2]
    corrections = adjusted - given[[0, 3, 8, 11]]
    assert np.abs(corrections.sum(axis=0)).max() < 1e-7
    assert (
        abs((adjusted[:, 0] * corrections[:, 1] - adjusted[:, 1] * corrections[:, 0]).sum()) < 1e-3
    )


def test_without_constrained_points_all_are_the_datum_and_that_is_told():
    network = Gnss(8)
    unmarked = gama3.adjust(network.model([], "free"))
    marked = gama3.adjust(network.model([], "constrained"))
    assert np.allclose(unmarked.points.covariance, marked.points.covariance, atol=1e-15)
    assert "no constrained point" in unmarked.warnings[0]
    assert not marked.warnings


def test_one_point_cannot_fix_a_rotation():
    neu, observations = survey(6, kinds=["distance"])
    model = model_of(Local(), neu, observations, ())
    model.points.set_status("P2", "constrained")
    with pytest.raises(gama3.AdjustmentError, match=r"\(of P2\) cannot fix the rotation"):
        gama3.adjust(model)


def test_unconnected_parts_each_have_their_datum():
    network = Gnss(6)
    model = network.model()
    model.points.add_many(["Q", "R"], xyz=network.xyz[:2] + 50, status="constrained")
    model.observations.add(gama3.Vector("Q", "R", network.xyz[1] - network.xyz[0], stdev=0.01))
    model.observations.add(gama3.Vector("S", "T", (1, 2, 3), stdev=0.01))
    result = gama3.adjust(model, sigma="apriori")
    assert [part.points for part in result.free_parts] == [("Q", "R")]
    assert result.points["Q"].stdev_xyz == pytest.approx([0.005] * 3)
    assert set(result.left_out) == {"S", "T"}
    assert "cannot be determined" in result.observations[-1].excluded
    assert np.isnan(result.observations[-1].residual).all()
    with pytest.raises(gama3.UnknownNameError, match="left out"):
        result.points["S"]


@pytest.mark.parametrize("algorithm", ["sparse", "cholesky", "gso", "svd"])
@pytest.mark.parametrize("fixed", [(), (0, 1)])
def test_weak_points_are_named_and_the_rest_adjusted(fixed, algorithm):
    neu, observations = survey(9, kinds=["distance"])
    model = model_of(Local(), neu[:, :2], observations, fixed, "constrained")
    sound = gama3.adjust(model)
    extra = {"lone": (-300, 10), "flap1": (9000, 9000), "flap2": (9000, -9000)}
    model.points.add_many(list(extra), xyz=list(extra.values()), status="constrained")
    plan = {**extra, "P4": neu[4, :2], "P8": neu[8, :2]}
    for a, b in (("P4", "lone"), ("P8", "flap1"), ("P8", "flap2"), ("flap1", "flap2")):
        length = np.linalg.norm(np.subtract(plan[a], plan[b]))
        model.observations.add(Distance(a, b, length, stdev=0.002))
    result = gama3.adjust(model, algorithm=algorithm)
    assert set(result.left_out) == set(extra)
    assert "against the rest" in result.left_out["flap1"]
    assert np.allclose(result.points.xyz[:, :2], sound.points.xyz[:, :2], rtol=0, atol=1e-7)
    assert result.summary.redundancy == sound.summary.redundancy


def test_nothing_determined_is_an_error_that_says_why():
    model = gama3.Model(Local())
    model.points.add(Point("A", (0, 0), "fixed"), Point("B", (3, 4)))
    model.observations.add(Distance("A", "B", 5, stdev=0.01))
    with pytest.raises(gama3.AdjustmentError, match="B: its observations leave it free"):
        gama3.adjust(model)


@pytest.mark.parametrize("algorithm", ["sparse", "cholesky", "gso", "svd"])
def test_a_tiny_variance_holds_a_point(algorithm):
    network = Gnss(12)
    held = gama3.adjust(network.model())
    model = network.model([])
    model.observations.add(gama3.Coordinates("P0", network.xyz[0], stdev=3e-9))
    result = gama3.adjust(model, algorithm=algorithm)
    assert result.summary.defect == 0
    assert result.summary.chi_square == pytest.approx(held.summary.chi_square, rel=1e-6)
    assert np.abs(coordinates(result, 12) - coordinates(held, 12)).max() < 1e-7
    assert result.points["P9"].stdev_neu == pytest.approx(held.points["P9"].stdev_neu, rel=1e-6)


@pytest.mark.parametrize(("size", "offset"), [(1e-3, 0), (1e3, 0), (1, 6e6)])
def test_the_rank_does_not_depend_on_size_or_place(size, offset):
    neu, observations = survey(9, kinds=["direction"])
    plain = gama3.adjust(model_of(Local(), neu, observations, (), "constrained"))
    other = gama3.adjust(model_of(Local(), neu * size + offset, observations, (), "constrained"))
    assert other.summary.defect == 4
    assert other.summary.chi_square == pytest.approx(plain.summary.chi_square, rel=1e-5)


def test_coincident_points_and_single_directions_are_told():
    neu, observations = survey(6, kinds=["distance"])
    model = model_of(Local(), neu, observations)
    model.points.add(Point("twin", neu[0], "fixed"))
    model.observations.add(
        gama3.Azimuth("P0", "twin", 10, stdev=0.001), gama3.Direction("P2", "P3", 0, stdev=0.001)
    )
    result = gama3.adjust(model)
    assert "coincide" in result.observations[-2].excluded
    assert "one target" in result.observations[-1].excluded
    assert len(result.warnings) == 2
