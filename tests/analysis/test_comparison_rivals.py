"""Comparisons in which the largest set that passes is not the whole truth."""

import numpy as np
import pytest

import gama3
from gama3.units import arcsec, ppm
from tests.analysis.test_comparison import moved_by, one
from tests.deformations import site


def levelled(sunk, fixed, seed=6):
    here = site("levelling", seed)
    shifts = moved_by(slice(None), np.outer(sunk, [0, 0, -1]))
    return [here.model(here.observe(each), fixed=fixed) for each in (0.0, shifts)]


def test_one_benchmark_cannot_tell_whether_it_rose_or_all_else_sank():
    found = one(*levelled([0] + [0.02] * 15, [0]))
    assert found.ambiguous and "cannot tell" in found.verdict
    assert found.alternatives == [["P0"]]
    assert set(found.points.finding) == {"uncertain"}
    assert not any("Control has moved" in each for each in found.warnings)


def test_benchmarks_that_agree_outweigh_a_larger_block():
    found = one(*levelled([0, 0, 0.05] + [0.02] * 13, [0, 1, 2]))
    assert (found.stable, found.ambiguous) == (["P0", "P1"], False)
    assert found.alternatives == [found.block] and len(found.block) == 13
    assert found.warnings == [
        "Control has moved: P2. Coordinates that were adjusted with it are wrong."
    ]


def test_each_separate_part_needs_enough_stable_points():
    def both(factor):
        model = gama3.Model(gama3.Local())
        for letter, sunk in (("A", [0] * 9), ("B", [0, 0, 2, 4, 6, 8, 10, 12, 14])):
            here = site("levelling", 1, 9)
            here.rng, names = np.random.default_rng([factor, ord(letter)]), letter + here.names
            model.points.add_many(list(names), height=here.neu[:, 2])
            here.add(model, here.observe(np.outer(sunk, [0, 0, -0.01 * factor])), names)
        return model

    findings = one(both(0), both(1)).points.finding
    assert "uncertain" not in findings[:9] and set(findings[9:]) == {"uncertain"}


@pytest.mark.parametrize("moved", [[], ["P5"]])
def test_a_change_of_scale_is_no_movement(moved):
    here = site("plane", 6)
    first, later = here.observe(), here.observe(moved_by([5] * len(moved), [0.03, 0.03, 0]))
    later["distance"] *= 1 + 100 * ppm
    models = here.model(first), here.model(later)
    found = one(*models)
    assert not found.moved and not found.congruent
    assert ("It does not explain the shifts of P5." in found.explanation) == bool(moved)
    assert float(found.verdict.split(" by ")[1].split()[0]) == pytest.approx(100, abs=15)
    assert one(*models, free="similarity").moved == moved


def polar(wrong, seed):
    """Two pillars sight all points. Nothing can tell which has the wrong target height."""
    here, model = site("spatial", 3, 9), gama3.Model(gama3.Local())
    here.rng = np.random.default_rng(seed)
    here.sights = np.array([(a, b) for a in (0, 8) for b in range(9) if a != b])
    values = here.observe(noise=0.1)
    model.points.add_many(list(here.names), xyz=here.neu)
    ends, heights = [list(each) for each in here.names[here.sights].T], np.zeros((16, 2))
    heights[3, 1] = wrong
    add = model.observations.add_many
    add(gama3.Direction, ends, values["direction"] % 360, stdev=0.4 * arcsec, set=ends[0])
    add(gama3.ZenithAngle, ends, values["zenith"], stdev=0.6 * arcsec, dh=heights)
    add(gama3.SlopeDistance, ends, values["slope"], stdev=0.0004, dh=heights)
    return model


def test_a_suspect_point_does_not_spoil_the_others_through_the_datum():
    later = polar(0.05, 2)
    assert gama3.adjust(later, snoop=True).summary.verdict == "unsound"
    found = one(polar(0, 1), later)
    assert [name for name, each in found.points.items() if each.finding == "suspect"] == ["P4"]
    assert not found.moved


def test_points_can_be_excluded_and_near_names_are_pointed_out():
    here = site("plane", 9)
    names = np.where(here.names == "P3", "p03", here.names)
    later = here.model(names=names)
    here.add(later, here.observe(moved_by([12], [0.05, 0, 0])), names)
    found = one(here.model(here.observe()), later, exclude="P1?")
    assert found.congruent and len(found.points) == 9
    assert found.not_compared["P12"] == "it is excluded"
    assert "P3 and p03" in found.warnings[0]
