import numpy as np
import pytest

from gama3 import Angle, Azimuth, Direction, Distance, Latitude, Longitude, Vector
from gama3.model.kinds import PlaneVector

POINTS = [(0, 0), (40, 900), (700, 150), (450, 560), (1300, 500), (-500, 420)]

# The known points, and the observations as words of point numbers.
CONSTRUCTIONS = {
    "polar": ("01", {Direction: "01 02", Distance: "20"}),
    "polar by angle": ("01", {Angle: "021", Distance: "02"}),
    "polar by azimuth": ("0", {Azimuth: "01", Distance: "01"}),
    "azimuth backwards": ("0", {Azimuth: "10", Distance: "01"}),
    "forward intersection": ("01", {Direction: "01 02 10 12"}),
    "side intersection": ("01", {Angle: "012 201"}),
    "resection": ("012", {Direction: "30 31 32"}),
    "resection by angles": ("012", {Angle: "301 312"}),
    "arc section": ("012", {Distance: "03 13 23"}),
    "arc section and bearing": ("01", {Distance: "02 12", Angle: "012"}),
    "free station": ("01", {Direction: "20 21 23", Distance: "20 21 23"}),
    "angles through an unknown target": ("01", {Angle: "013 032", Distance: "02 03"}),
    "traverse without orientation": ("04", {Angle: "102 213 324", Distance: "01 12 23 34"}),
    "traverse with a gyro azimuth": ("0", {Angle: "102 213", Distance: "01 12 23", Azimuth: "23"}),
    "traverse that ends in a sight": ("03", {Angle: "102 213", Distance: "01 12", Azimuth: "31"}),
    "Hansen": ("01", {Direction: "20 21 23 30 31 32"}),
    "Marek": ("0145", {Direction: "20 24 23 31 35 32"}),
    "mirror images settled by each other": ("012", {Distance: "03 13 14 24 34"}),
    "trilateration with distant control": (
        "045",
        {Distance: "01 02 03 12 13 23 14 24 34 15 35 25"},
    ),
    "vectors between unknown points": ("0", {Vector: "12", Angle: "120", Distance: "01"}),
}


def built(simulation, where, known, observations, points=POINTS):
    count = int(max("".join(observations.values()))) + 1
    survey = simulation(where, points[:count]).fix(*map(int, known))
    for kind, rows in observations.items():
        survey.observe(kind, rows)
    return survey


@pytest.mark.parametrize("name", CONSTRUCTIONS)
def test_constructions(simulation, where, name):
    if where == "pole" and name in ("azimuth backwards", "traverse with a gyro azimuth"):
        where = "arctic"  # a sight's length from the pole, north at the station is unknown too
    survey = built(simulation, where, *CONSTRUCTIONS[name])
    assert survey.worst() < 0.3
    assert not survey.arbitrary[:, 0].any()


@pytest.mark.parametrize(
    "observations",
    [
        {Distance: "02 12"},
        {Distance: "02 12 03 13 23"},
        {Direction: "01 02"},
        {Direction: "20 21"},
        {Distance: "01 12 23", Angle: "213"},
    ],
)
def test_what_the_observations_leave_open_stays_unknown(simulation, observations):
    survey = built(simulation, "alps", "01", observations)
    survey.derive()
    assert not survey.known[2:, 0].any()
    assert np.linalg.norm(survey.found - survey.xyz, axis=1).max() < 2000


def test_a_resection_on_the_danger_circle_stays_unknown(simulation):
    circle = [(500 * np.cos(angle), 500 * np.sin(angle)) for angle in (0, 1, 2.2, 4)]
    survey = built(simulation, "local", "012", {Direction: "30 31 32"}, circle)
    assert survey.worst() == np.inf


def test_a_resection_in_line_with_two_targets(simulation):
    points = [(0, 0), (1000, 0), (300, 700), (400, 0)]
    assert built(simulation, "local", "012", {Direction: "30 31 32"}, points).worst() < 0.1


def test_latitude_and_longitude_give_a_position(simulation):
    survey = simulation("antimeridian", POINTS[:2]).observe(Latitude, "0").observe(Longitude, "0")
    assert survey.observe(Azimuth, "01").observe(Distance, "01").worst() < 0.2


@pytest.mark.parametrize("wrong", [Direction, Distance])
@pytest.mark.parametrize("row", range(0, 56, 8))
def test_a_blunder_does_not_spread(simulation, wrong, row):
    survey, lines = simulation.grid("local", 5)
    survey.fix(0, 1, 5, 24)
    for kind, rows in ((Direction, np.concatenate([lines, lines[:, ::-1]])), (Distance, lines)):
        survey.observe(kind, rows, error=40.0 * (np.arange(len(rows)) == row) * (kind is wrong))
    assert survey.worst() < 0.2


@pytest.mark.parametrize("kinds", [[Direction], [Distance], [Direction, Distance]])
def test_errors_do_not_pile_up(simulation, kinds):
    survey, lines = simulation.grid("local", 22)
    survey.fix(0, 21, 462, 483)
    for kind in kinds:
        survey.observe(kind, np.concatenate([lines, lines[:, ::-1]]))
    assert survey.worst() < 2


def test_a_network_of_hundreds_of_kilometres(simulation, where):
    survey, lines = simulation.grid(where, 6, spacing=60_000)
    survey.fix(0, 35).observe(Direction, np.concatenate([lines, lines[:, ::-1]]))
    assert survey.observe(Distance, lines, reference="ellipsoid").worst() < 5


def test_the_gap_of_a_long_traverse_is_spread(simulation):
    count = 1500
    plan = np.cumsum(100 * np.exp(1j * np.random.default_rng(3).uniform(-1, 1, count)))
    survey = simulation("local", np.column_stack([plan.real, plan.imag]))
    legs = np.column_stack([np.arange(count - 1), np.arange(1, count)])
    survey.fix(0, 1, count - 2, count - 1).observe(Distance, legs)
    survey.observe(Direction, np.concatenate([legs, legs[:, ::-1]])).derive()
    assert np.abs(np.diff(survey.found - survey.xyz, axis=0)).max() < 0.2


def test_a_traverse_keeps_its_bearing_past_control_without_orientation(simulation):
    count = 600
    east = np.random.default_rng(0).uniform(-30, 30, count)
    survey = simulation("local", np.column_stack([np.arange(count) * 100.0, east]))
    legs = np.column_stack([np.arange(count - 1), np.arange(1, count)])
    survey.fix(1, count - 1, *range(0, count, 30)).observe(Distance, legs)
    survey.observe(Direction, np.concatenate([legs, legs[:, ::-1]])).derive()
    assert survey.worst() < 2


def test_plane_vectors_give_positions_and_no_heights(simulation):
    survey = built(simulation, "mirrored", "0", {PlaneVector: "01 21"})
    assert survey.worst() < 0.05
    assert not survey.known[1:, 1].any()
