from dataclasses import replace

import numpy as np
import pytest

import gama3
from gama3 import Angle, Azimuth, Direction, Distance, HeightDifference, SlopeDistance, Vector
from gama3.adjustment.network.network import network_of
from gama3.adjustment.network.selection import select
from gama3.adjustment.start.derive import derive
from gama3.adjustment.start.orientation import orientations
from gama3.geodesy.places import places
from gama3.model.points import FIXED

POINTS = [(0, 0), (40, 900), (700, 150), (650, 820)]
ALL = "01 02 03 12 13 23"


@pytest.mark.parametrize(
    "observations",
    [
        {Distance: ALL},
        {Distance: "01 12 23", Angle: "102 213"},
        {Direction: "01 02 03 10 12 13", Distance: "23"},
        {Vector: "01 12 32"},
    ],
)
def test_a_local_network_without_coordinates_gets_its_shape(simulation, observations):
    survey = simulation("south-west", POINTS)
    for kind, rows in observations.items():
        survey.observe(kind, rows)
    survey.derive()
    assert survey.distortion() < 0.1
    assert survey.arbitrary[:, 0].all()
    assert not survey.found[0].any()


def test_slope_distances_alone_give_a_solid(simulation):
    points = [(0, 0, 0), (40, 900, 120), (700, 150, -60), (650, 820, 400), (300, 400, 650)]
    survey = simulation("local", points).observe(SlopeDistance, ALL + " 04 14 24 34")
    survey.derive()
    assert survey.distortion() < 0.1
    assert survey.arbitrary.all()


@pytest.mark.parametrize("points", [POINTS, [(y, x) for x, y in POINTS]])
def test_azimuths_turn_a_free_network_and_settle_its_hand(simulation, points):
    assert (
        simulation("local", points).observe(Distance, ALL).observe(Azimuth, "01 23").worst() < 0.1
    )


def test_one_known_point_leaves_the_rotation_free(simulation, where):
    survey = simulation(where, POINTS).fix(2).observe(Distance, ALL).observe(Angle, "012")
    survey.derive()
    assert survey.distortion() < 0.1
    assert survey.arbitrary[:, 0].tolist() == [True, True, False, True]


def test_on_the_ellipsoid_a_part_needs_one_position(simulation):
    survey = simulation("alps", POINTS).fix(0).observe(Vector, "01").observe(Distance, "23")
    survey.derive()
    assert survey.known[:, 0].tolist() == [True, True, False, False]


def test_levelling_without_a_height_starts_at_zero(simulation, where):
    survey = simulation(where, [(0, 0, 5), (9, 0, 7), (0, 9, 4)])
    survey.observe(HeightDifference, "21 10").derive()
    heights = places(survey.frame, survey.found).height
    assert heights == pytest.approx([0, 2, -1], abs=0.02)
    assert survey.arbitrary.tolist() == [[False, True]] * 3


def test_the_order_of_records_does_not_matter(simulation):
    survey, lines = simulation.grid("local", 4)
    survey.observe(Direction, np.concatenate([lines, lines[:, ::-1]])).observe(Distance, lines)
    survey.derive()
    first, records = survey.found, survey.model.observations.flat()
    survey.model = gama3.Model(survey.frame)
    survey.model.observations.add(*reversed(records))
    survey.derive()
    assert survey.found == pytest.approx(first, abs=1e-6)


@pytest.mark.parametrize(("angles", "sense"), [("clockwise", 1), ("counterclockwise", -1)])
def test_an_orientation_is_a_median_across_zero(angles, sense):
    model = gama3.Model(gama3.Local(angles=angles))
    model.points.add_many(list("SNEWX"), xyz=[(0, 0), (9, 0), (0, 9), (0, -9), (0, 0)])
    readings = {"N": 0.002, "E": sense * 90 - 0.001, "W": 33, "X": 1}
    model.observations.add(*(Direction("S", *each, stdev=1e-3) for each in readings.items()))
    network = network_of(model)
    assert np.cos(np.radians(orientations(select(network), network.given)[0, 0])) > np.cos(
        np.radians(0.003)
    )


def test_the_reference_networks_need_only_their_fixed_points(shared):
    """But for three, whose distances fit a mirror image as well."""
    lacking = set()
    for path in sorted((shared / "gama-local").glob("krumm-[23]D*.gkf")):
        network = network_of(gama3.read(path))
        given = network.given
        kept = given.known & (network.points.status[:, ::2] == FIXED)
        start = derive(
            select(network), replace(given, xyz=given.xyz * kept[:, [0, 0, 1]], known=kept)
        )
        observed = np.isin(np.arange(len(kept)), network.nodes[network.needs[:, 0]])
        if (observed & given.known[:, 0] & ~start.known[:, 0]).any():
            lacking.add(path.stem)
        elif not start.arbitrary.any():
            compared = given.known[:, 0] & start.known[:, 0]
            assert np.abs(start.xyz - given.xyz)[compared, :2].max(initial=0) < 25, path.stem
    assert lacking == {
        "krumm-2D-Benning82_Distance_fix",
        "krumm-2D-Ghilani14_5_Distance_fix",
        "krumm-3D-Wolf_3D_Distance_fix",
    }
