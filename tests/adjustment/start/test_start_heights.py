from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import gama3
from gama3 import (
    Coordinates,
    Direction,
    Distance,
    Height,
    HeightDifference,
    SlopeDistance,
    Vector,
    ZenithAngle,
)
from gama3.adjustment.network.network import network_of
from gama3.adjustment.network.selection import select
from gama3.adjustment.start.derive import derive
from gama3.geodesy.places import places

POINTS = [(0, 0, 0), (40, 900, 120), (700, 150, -60), (650, 820, 400), (300, 400, 250)]

CONSTRUCTIONS = {
    "polar": ("01", {Direction: "01 02", SlopeDistance: "20", ZenithAngle: "02"}),
    "level distance": ("01", {Direction: "01 02", Distance: "02", ZenithAngle: "20"}),
    "levelled": ("01", {Direction: "01 02", SlopeDistance: "02", HeightDifference: "12"}),
    "intersection": ("01", {Direction: "01 02 10 12", ZenithAngle: "12"}),
    "rise and zenith": ("012", {Direction: "01 03", ZenithAngle: "03", HeightDifference: "23"}),
    "spheres": ("0123", {SlopeDistance: "04 14 24 43"}),
    "spheres and a ray": ("012", {SlopeDistance: "03 13 23", Direction: "01 03"}),
    "rays and spheres": ("01", {SlopeDistance: "02 12", Direction: "01 02 10 12"}),
    "vectors": ("0", {Vector: "01 21 23"}),
    "vector from a polar point": (
        "01",
        {Direction: "01 02", SlopeDistance: "02", ZenithAngle: "02", Vector: "32"},
    ),
    "observed coordinates": ("", {Coordinates: "1", Vector: "01"}),
    "scale from a slope": (
        "0",
        {Direction: "01 02 10 12", gama3.Azimuth: "01", SlopeDistance: "12", ZenithAngle: "01 02"},
    ),
}


@pytest.mark.parametrize("name", CONSTRUCTIONS)
def test_constructions_in_space(simulation, where, name):
    known, observations = CONSTRUCTIONS[name]
    survey = simulation(where, POINTS[: int(max("".join(observations.values()))) + 1])
    survey.fix(*map(int, known))
    for number, (kind, rows) in enumerate(observations.items()):
        sighted = kind not in (HeightDifference, Coordinates)
        survey.observe(kind, rows, dh=(1.5, 0.4 + number) if sighted else 0)
    survey.derive()
    assert survey.error.max() < 0.2
    assert not survey.arbitrary.any()


def test_a_point_plumb_above_a_station_needs_no_bearing(simulation):
    survey = simulation("local", [(5, 7, 0), (5, 7, 9)]).fix(0)
    survey.model.observations.add(ZenithAngle(*survey.names, 0, stdev=1e-3))
    survey.observe(SlopeDistance, "01").derive()
    assert survey.error.max() < 0.02


def test_three_spheres_leave_a_mirror_image(simulation, where):
    survey = simulation(where, POINTS[:4]).fix(0, 1, 2).observe(SlopeDistance, "03 13 23")
    survey.derive()
    assert not survey.known[3].any()


def test_levelled_points_get_heights_and_stand_ins(simulation, where):
    survey = simulation(where, POINTS).fix(0).observe(HeightDifference, "01 21 34")
    survey.observe(Height, "4").derive()
    found = places(survey.network.frame, survey.found)
    assert found.height == pytest.approx(survey.places.height, abs=0.02)
    assert found.geodetic[:, :2] == pytest.approx(np.tile(found.geodetic[0, :2], (5, 1)))
    assert survey.known.tolist() == [[True, True]] + [[False, True]] * 4


def test_a_position_without_height_takes_its_neighbours(simulation, where):
    survey = simulation(where, POINTS[:3]).fix(0, 1).observe(Direction, "01 02 10 12")
    assert survey.worst() < 0.1
    assert not survey.known[2, 1]
    assert survey.error[2, 1] == np.inf
    height = places(survey.frame, survey.found).height
    assert np.abs(height[2] - height[:2]).min() < 1e-6


def test_heights_above_the_geoid_are_kept_where_the_geoid_slopes():
    def at(names, latitude, longitude):
        return np.column_stack([45 + 300 * (latitude - 50), 0 * latitude, 0 * latitude])

    model = gama3.Model(gama3.Geocentric(geoid=SimpleNamespace(at=at)))
    model.points.add(gama3.Point("A", blh=(50, 14, 345)), gama3.Point("B", height=310))
    for target, azimuth in (("B", 0), ("C", 180)):
        model.observations.add(
            gama3.Azimuth("A", target, azimuth, stdev=1e-3), Distance("A", target, 900, stdev=0.01)
        )
    model.observations.add(
        HeightDifference("B", "C", 5, stdev=0.01), HeightDifference("C", "D", 7, stdev=0.01)
    )
    network = network_of(model)
    places = network.places(derive(select(network), network.given))
    assert places.geoid[1] > 47
    assert places.height - places.geoid == pytest.approx([300, 310, 315, 322], abs=1e-6)


@pytest.mark.parametrize("row", range(0, 85, 6))
def test_a_wrong_vector_is_outvoted(simulation, row):
    survey, lines = simulation.grid("alps", 6)
    lines = np.concatenate([lines, [(5, 10), (30, 25)]])  # three ties for the corners too
    error = 25.0 * (np.arange(len(lines)) == row)[:, None]
    survey.fix(0).observe(Vector, lines, error=error).derive()
    assert survey.error.max() < 0.1


def test_what_is_given_is_kept_and_what_is_excluded_is_not_used(simulation, where):
    survey = simulation(where, POINTS[:3]).fix(0, 1).observe(Vector, "01 12", error=5.0)
    network = network_of(survey.model)
    assert (derive(select(network), network.given).xyz[:2] == network.given.xyz[:2]).all()
    forgotten = replace(network.given, known=network.given.known & [[True], [False], [False]])
    assert derive(select(network), forgotten).xyz[1] == pytest.approx(survey.xyz[1] + 5, abs=0.02)
    assert (
        not derive(select(network).without(np.array([1]), "left out"), network.given).known[2].any()
    )
