"""What is proposed for a plan gives the promised figures when it is added."""

import numpy as np
import pytest

import gama3
from gama3.model.model import stored
from gama3.results.result import record_of
from gama3.units import arcsec, mm
from tests import traverses
from tests.simulation import Gnss, model_of, survey


def sighted(kinds, size=2, fixed=(0, 1), others="free", count=9):
    neu, observations = survey(count, kinds=kinds)
    return model_of(gama3.Local(), neu[:, :size], observations, fixed, others)


def triangulation(**how):
    model = sighted(["direction"], **how)
    model.instruments["default"] = gama3.Instrument(distance=1 * mm, ppm=2, centring=0.5 * mm)
    return model


def with_unobserved_control():
    model = sighted(["direction", "distance"], fixed=(0,))
    model.points.add(gama3.Point("FAR", (380, 380), "fixed"))
    return model


PLANS = {
    "plane": (lambda: sighted(["direction", "distance"]), {}),
    "spatial": (lambda: sighted(["direction", "slope", "zenith"], 3), {}),
    "free": (lambda: sighted(["direction", "distance"], 2, (), "constrained"), {}),
    "free in scale": (lambda: triangulation(fixed=(), others="constrained"), {}),
    "free to turn": (with_unobserved_control, {}),
    "distances by the instrument": (triangulation, {}),
    "rounds": (lambda: traverses.simulate(2).model(), {}),
    "vectors": (lambda: gama3.reweight(Gnss(9).model(others="free"), ppm=2), {}),
    "a scale": (lambda: sighted(["direction", "distance"]), {"estimate": "scale"}),
    "listed pairs": (lambda: sighted(["direction", "distance"]), {"pairs": [("P2", "P8")]}),
    "beyond one site": (lambda: sighted(["direction", "distance"], count=170), {}),
}


@pytest.mark.parametrize("name", PLANS)
def test_each_proposal_gives_what_it_promises(name):
    model, options = PLANS[name][0](), PLANS[name][1]
    worst = np.nanmax(gama3.plan(model, tolerance="1 m", **options).tolerance.actual)
    options = options | {"tolerance": f"{0.8 * worst:.7f} m"}
    sources = list(stored(model).observations.sources.items)
    before = result = gama3.plan(model, **options)
    assert result.proposals
    assert stored(model).observations.sources.items == sources

    def failing(test):
        pairs = zip(test.first, test.second, test.ratio, strict=True)
        return {(first, second) for first, second, ratio in pairs if ratio > 1}

    for proposal in result.proposals[:3]:
        model.observations.add(*proposal.observations)
        after = gama3.plan(model, **options)
        assert proposal.worst_before == pytest.approx(np.nanmax(before.tolerance.ratio), rel=1e-5)
        assert proposal.worst_after == pytest.approx(np.nanmax(after.tolerance.ratio), rel=1e-5)
        assert proposal.pairs_left == len(failing(after.tolerance))
        assert proposal.pairs_gained == len(failing(before.tolerance) - failing(after.tolerance))
        assert after.summary.defect == result.summary.defect
        before = after


def test_the_first_proposal_is_the_best_by_trying_all():
    model = gama3.Model(gama3.Local())
    xy = np.random.default_rng(4).uniform(0, 400, (6, 2))
    names = [f"P{number}" for number in range(6)]
    model.points.add_many(names, xyz=xy, status=["fixed"] * 2 + ["free"] * 4)
    for step in (1, 2):
        model.observations.add_many(
            gama3.Distance, (names[2:], names[2 - step : -step]), stdev=2 * mm
        )
    options = {"tolerance": "1 mm", "pairs": [("P0", "P5")]}
    ratios = []
    for ends in [(a, b) for a in names for b in names if a < b]:
        trial = model.copy()
        trial.observations.add(gama3.Distance(*ends, stdev=2 * mm))
        ratios.append(gama3.plan(trial, **options).tolerance.ratio[0])
    assert gama3.plan(model, **options).proposals[0].worst_after == pytest.approx(min(ratios))


def test_the_example_meets_its_tolerance_with_all_proposals(examples):
    model = gama3.read(examples / "plan" / "job.toml")
    result = gama3.plan(model)
    assert not result.tolerance.passed
    assert "the tolerance would be met" in record_of(result).judgement.advice[0]
    assert "lines of sight" in record_of(result).judgement.advice[0]
    for proposal in result.proposals:
        model.observations.add(*proposal.observations)
        distance = proposal.observations[-1]
        assert distance.stdev == pytest.approx(
            np.hypot(0.002 + 2e-6 * proposal.length, 2**0.5 * mm)
        )
    mended = gama3.plan(model)
    assert mended.tolerance.passed
    assert not mended.proposals


def test_it_says_when_a_few_are_not_enough(examples):
    result = gama3.plan(gama3.read(examples / "plan" / "job.toml"), tolerance="0.5 mm")
    assert 0 < len(result.proposals) <= 10
    assert result.proposals[-1].pairs_left
    assert "do not seem to be enough" in record_of(result).judgement.advice[0]


def test_only_kinds_that_have_weights_and_lines_of_a_usual_length():
    model = sighted(["direction"], count=25)
    result = gama3.plan(model, tolerance="3 mm")
    assert {each.kind for p in result.proposals for each in p.observations} == {"angle"}
    assert result.proposals[0].observations[0].stdev == pytest.approx(2**0.5 * 2 * arcsec)
    longest = result.relative_ellipses.distance.max()
    assert all(each.length <= 1.5 * longest for each in result.proposals)


def test_nothing_is_proposed_where_nothing_can_be_weighted():
    model = gama3.Model(gama3.Local())
    model.points.add(gama3.Point("A", (0, 0)), gama3.Point("B", (50, 0)))
    model.observations.add_many(gama3.PlaneCoordinates, [["A", "B"]], stdev=10 * mm)
    result = gama3.plan(model, tolerance="5 mm", pairs=[("A", "B")])
    assert not result.proposals
    assert "no further observation" in record_of(result).judgement.advice[0]


def test_no_distance_is_proposed_between_fixed_points():
    model = gama3.Model(gama3.Local())
    model.instruments["default"] = gama3.Instrument(direction=2 * arcsec, distance=3 * mm)
    model.points.add_many(["A", "B"], xyz=[(0, 0), (100, 0)], status="fixed")
    model.points.add(gama3.Point("C", (50, 80)))
    model.observations.add_many(gama3.Distance, (["A", "B"], ["C", "C"]))
    proposals = gama3.plan(model, tolerance="4 mm").proposals
    between = [each for each in proposals if {each.station, each.target} == {"A", "B"}]
    assert {o.kind for each in between for o in each.observations} == {"angle"}


def test_no_gain_is_promised_that_rounding_would_spoil():
    model = gama3.Model(gama3.Local())
    model.instruments["default"] = gama3.Instrument(direction=0.1 * arcsec)
    model.points.add_many(["A", "B"], xyz=[(0, 0), (100, 0)], status="fixed")
    model.points.add(gama3.Point("C", (50, 80)))
    model.observations.add_many(gama3.Distance, (["A", "B"], ["C", "C"]), stdev=1e5)
    for proposal in gama3.plan(model, tolerance="1 mm").proposals[:2]:
        model.observations.add(*proposal.observations)
        after = gama3.plan(model, tolerance="1 mm").tolerance
        assert proposal.worst_after == pytest.approx(after.ratio.max(), rel=1e-4)
    assert len(model.observations) == 4
