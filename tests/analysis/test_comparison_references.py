"""Comparisons of real epochs, against the figures that others have computed or published."""

import json
import re

import numpy as np
import pytest

import gama3
from gama3 import compare
from gama3.analysis.comparison.search import Criterion

PILLARS = ["904", "905", "907", "908", "909", "910", "911"]


@pytest.fixture
def lock(shared):
    folder = shared / "analysis" / "uelzen-lock"
    expected = json.loads((folder / "jag3d.expected.json").read_text())
    return [folder / "epoch1.gkf", folder / "epoch2.gkf"], expected


def test_the_three_stable_sets_of_the_lock(lock):
    found = compare(*lock[0]).comparisons[0]
    released = [set(found.points) - set(each) for each in (found.stable, *found.alternatives)]
    assert released == [{"102", "103", "904", last} for last in ("909", "104", "910")]
    assert [test.omega for test in found.tests] == pytest.approx(
        [247.055, 16.418, 18.53, 19.11], abs=0.005
    )
    assert [test.rank for test in found.tests] == [19, 11, 11, 11]
    for name, value in lock[1]["stepwise_from_all_11"][4]["T_apriori"].items():
        assert found.points[name].chi_square / 2 == pytest.approx(value, abs=1e-3)


def test_the_pillars_of_the_lock_fail_as_a_reference(lock):
    found = compare(*lock[0], reference=PILLARS).comparisons[0]
    test = found.tests[1]
    assert (test.of, test.rank, test.passed) == ("reference", 11, False)
    assert test.omega == pytest.approx(36.950, abs=1e-3)
    assert found.stable == PILLARS[1:]
    assert found.points["904"].chi_square / 2 == pytest.approx(11.96, abs=0.005)


def test_the_displacements_of_the_lock_with_all_pillars_common(lock):
    lenient = 1 - 1e-5  # so that 904 passes
    points = compare(*lock[0], reference=PILLARS, confidence=lenient).points
    for name, expected in lock[1]["pillars_common"]["displacements"].items():
        point = points[name]
        figures = [*point.shift_neu[:2], *point.stdev_neu[:2]]
        keys = "d_north", "d_east", "s_north", "s_east"
        assert figures == pytest.approx([expected[key] for key in keys], abs=3e-7)
        assert point.chi_square / 2 == pytest.approx(expected["T_apriori"], abs=1e-3)


def test_the_regions_and_detectable_shifts_of_the_lock(lock, monkeypatch):
    monkeypatch.setattr(Criterion, "passes", lambda *_: True)  # JAG3D keeps 904 common
    points = compare(*lock[0], reference=PILLARS).points
    for name, expected in lock[1]["pillars_common"]["displacements"].items():
        detectable = np.hypot(expected["mdb_north"], expected["mdb_east"])
        figures = [*points[name].ellipse[:2], points[name].detectable_along]
        assert figures == pytest.approx([expected["a95"], expected["b95"], detectable], abs=3e-7)


def test_nothing_moves_on_the_dam_crown(shared):
    def epoch(number, deviation):
        folder, model = shared / "analysis" / "dam-crown", gama3.Model(gama3.Local())
        rows, lower = (np.loadtxt(folder / f"{name}{number}.dat") for name in ("Koord", "Qxx"))
        members = [gama3.PlaneCoordinates(f"{row[0]:.0f}", row[1:]) for row in rows]
        covariance = (lower + np.tril(lower, -1).T) * deviation**2
        model.observations.add(gama3.Cluster(members, covariance))
        return model

    epochs = epoch(1, 1.08e-3), epoch(2, 1.01e-3)
    found = compare(*epochs)
    assert found.congruent and len(found.stable) == 5
    for model in epochs:  # with a reference that is no part of the crown, each stands alone
        model.observations.add(gama3.PlaneCoordinates("far", (0, 0), stdev=0.001))
    alone = compare(*epochs, reference="far").points.chi_square[:5]
    assert alone == pytest.approx([1.194, 0.733, 0.158, 0.614, 0.881], abs=0.002)


def test_the_published_tests_of_temelin(shared):
    folder = shared / "analysis" / "temelin"
    found = compare(*sorted(folder.glob("*.gkf")), confidence=0.99)
    rows = re.findall(
        r"\| +(\d+) \| +(\S+) \| +(\S+) \|.*\| +(\S+e\S+) \| (\w+)",
        (folder / "testy-posunu.txt").read_text(),
    )
    assert len(rows) == 35
    for number, (name, south, west, value, outcome) in enumerate(rows):
        point = found.comparisons[number // 7].points[name]
        assert point.shift_neu[:2] == pytest.approx([-float(south), -float(west)], abs=6e-5)
        assert point.chi_square == pytest.approx(float(value), rel=0.005)
        assert (point.test > 1) == (outcome == "failed")


@pytest.mark.parametrize("reference", [(), ("A", "B", "C")])
def test_the_shifts_of_gama(shared, reference):
    folder = shared / "analysis" / "gama-deformation"
    points = compare(folder / "data-1.gkf", folder / "data-2.gkf", reference=reference).points
    rows = re.findall(
        r"^(\w) +\d+ +\d+ +0 +(\S+) +(\S+)", (folder / "data-1-2.txt").read_text(), re.M
    )
    assert len(rows) == 7
    for name, east, north in rows:
        assert points[name].shift_neu[:2] == pytest.approx([float(north), float(east)], abs=1.1e-5)
    expected = np.array([[30.15622, -4.21798], [-4.21798, 28.50866]])
    assert points["d"].covariance_neu[:2, :2] * 1e6 == pytest.approx(expected, abs=2e-3)
