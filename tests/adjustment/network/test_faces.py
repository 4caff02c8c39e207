"""A sight in face II gives the point that it gives in face I, however it arrives."""

import numpy as np
import pytest

import gama3
from tests.simulation import coordinates, model_of, survey, to_xyz

COUNT = 9
FRAMES = {"local": gama3.Local(), "geocentric": gama3.Geocentric("grs80")}
BOOKINGS = {
    "some alone": lambda rng: [rng.integers(1, 3)],
    "all in face II": lambda rng: [2],
    "rounds": lambda rng: [1, 2, 2, 1],
    "face II first": lambda rng: [2, 1],
    "a face forgotten": lambda rng: [[1], [2], [1, 2], [2, 1]][rng.integers(4)],
}


def replace(reading, value=None, **more):
    value = reading.value if value is None else value
    return type(reading)(*reading.points, value, stdev=reading.stdev, **more)


def turned(reading):
    if isinstance(reading, gama3.ZenithAngle):
        return replace(reading, value=360 - reading.value)
    if isinstance(reading, gama3.Direction | gama3.Azimuth):
        return replace(reading, value=(reading.value + 180) % 360)
    return reading


def field_books(booking, seed, horizontal="direction"):
    """The true points, the sights as booked, and the same sights all in face I."""
    rng = np.random.default_rng(seed)
    neu, readings = survey(COUNT, seed, spacing=60, kinds=(horizontal, "slope", "zenith"))
    booked, plain = [], []
    for sight in zip(*[iter(readings)] * 3, strict=True):
        for face in BOOKINGS[booking](rng):
            booked += map(turned, sight) if face == 2 else sight
            plain += sight
    return neu, booked, plain


def network(frame, neu, readings):
    xyz = neu if frame == "local" else to_xyz(neu)
    return model_of(FRAMES[frame], xyz, readings, fixed=(0, 1, 3), others=None)


def assert_same(found, expected, within=1e-6):
    assert not found.removals
    assert coordinates(found, COUNT) == pytest.approx(coordinates(expected, COUNT), abs=within)


@pytest.mark.parametrize("frame", FRAMES)
@pytest.mark.parametrize("booking", BOOKINGS)
@pytest.mark.parametrize("seed", range(2))
def test_from_python(frame, booking, seed):
    neu, booked, plain = field_books(booking, seed)
    found, expected = (gama3.adjust(network(frame, neu, each)) for each in (booked, plain))
    assert_same(found, expected)
    assert found.warnings == expected.warnings
    for reading, shown, other in zip(
        booked, found.observations, expected.observations, strict=True
    ):
        mirrored = isinstance(reading, gama3.ZenithAngle) and reading.value > 180
        assert shown.observed == pytest.approx(reading.value)
        assert shown.adjusted == pytest.approx(reading.value + shown.residual)
        assert shown.residual == pytest.approx(other.residual * (-1 if mirrored else 1), abs=1e-7)


@pytest.mark.parametrize("booking", BOOKINGS)
def test_from_a_table(tmp_path, booking):
    neu, booked, plain = field_books(booking, 3)
    control = [f"P{n},{','.join(map(str, neu[n]))},fixed" for n in (0, 1, 3)]
    sights = [
        f"{','.join(hz.points)},{hz.value},{sd.value},{zenith.value},2,2,3"
        for hz, sd, zenith in zip(*[iter(booked)] * 3, strict=True)
    ]
    header = "from,to,hz,sd,zenith,hz_stdev [arcsec],sd_stdev [mm],zenith_stdev [arcsec]"
    (tmp_path / "control.csv").write_text("\n".join(["# axes: ne", "id,x,y,z,status", *control]))
    (tmp_path / "sights.csv").write_text("\n".join([header, *sights]))
    found = gama3.adjust(gama3.read(tmp_path / "control.csv", tmp_path / "sights.csv"))
    assert_same(found, gama3.adjust(network("local", neu, plain)))


@pytest.mark.parametrize("frame", FRAMES)
@pytest.mark.parametrize("booking", BOOKINGS)
def test_through_gamas_xml(tmp_path, frame, booking):
    neu, booked, plain = field_books(booking, 4, "direction" if frame == "local" else "azimuth")
    gama3.write(network(frame, neu, booked), tmp_path / "network.xml")
    found = gama3.adjust(gama3.read(tmp_path / "network.xml"))
    assert_same(found, gama3.adjust(network(frame, neu, plain)), within=1e-5)


def test_directions_that_were_reduced_already_are_not_turned():
    neu, booked, plain = field_books("rounds", 5)
    pairs = zip(booked, plain, strict=True)
    reduced = [one if isinstance(one, gama3.Direction) else each for each, one in pairs]
    assert_same(*(gama3.adjust(network("local", neu, each)) for each in (reduced, plain)))


@pytest.mark.parametrize("told_by", ["face", "coordinates"])
def test_rounds_without_zenith_angles(told_by):
    rng = np.random.default_rng(6)
    neu, readings = survey(COUNT, 6, kinds=("direction", "distance"))
    booked = []
    for each in readings:
        both = [each, turned(each)]
        if told_by == "face" and isinstance(each, gama3.Direction):
            both = [replace(both[0], face=1), replace(both[1], face=2)]
        booked += both if rng.random() < 0.5 else both[::-1]
    others = "free" if told_by == "coordinates" else None
    found, expected = (
        gama3.adjust(model_of(gama3.Local(), neu[:, :2], each, others=others))
        for each in (booked, readings)
    )
    assert not (found.removals or found.warnings)
    assert np.allclose(coordinates(found, COUNT), coordinates(expected, COUNT), 0, 1e-6, True)


def test_a_guessed_face_is_reported():
    model = model_of(gama3.Local(), [(0, 0), (100, 0)], [gama3.Distance("P0", "X", 50, stdev=0.01)])
    for target, value in (("P1", 0), ("P1", 180), ("X", 90), ("X", 270)):
        model.observations.add(gama3.Direction("P0", target, value, stdev=0.001))
    result = gama3.adjust(model)
    assert result.points["X"].xyz[:2] == pytest.approx([0, 50])
    assert any("face" in warning for warning in result.warnings)


def test_collimation_and_index_errors_cancel():
    neu, booked, plain = field_books("rounds", 7)
    skewed = [
        each if isinstance(each, gama3.SlopeDistance) else replace(each, value=each.value + error)
        for each, one in zip(booked, plain, strict=True)
        for error in [-0.001 if isinstance(each, gama3.Direction) and each != one else 0.001]
    ]
    assert_same(*(gama3.adjust(network("local", neu, each)) for each in (skewed, plain)))
