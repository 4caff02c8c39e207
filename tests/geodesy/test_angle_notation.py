import numpy as np
import pytest

from gama3 import units
from gama3.errors import InputError
from gama3.geodesy.angles import format_dms_column, from_packed, is_dms, parse_dms

ANGLE = 50 + 5 / 60 + 30.1 / 3600


@pytest.mark.parametrize(
    "text",
    ["50-05-30.1", "50 05 30,1", "50°05'30.1\"N", "N 50° 5′ 30.1″", "50:05:30.1", "50d05m30.1s"],
)
def test_spellings(text):
    assert is_dms(text)
    assert units.dms(text) == pytest.approx(ANGLE, abs=1e-13)


@pytest.mark.parametrize("text", ["-0-30-00", "−0°30'", "0 30 0 S", "W0.5", "-0:30"])
def test_the_sign_covers_the_whole_angle(text):
    assert parse_dms(text) == -0.5


@pytest.mark.parametrize(
    "text", ["", "x", "50-60-00", "50-05-61", "50.5-30", "-50 05 S", "1-2-3-4"]
)
def test_not_angles(text):
    with pytest.raises(InputError):
        parse_dms(text)


def test_packed():
    assert from_packed("50.05301") == pytest.approx(ANGLE, abs=1e-13)
    assert from_packed("-0.3") == -0.5
    with pytest.raises(InputError, match="minutes"):
        from_packed("50.7")


def test_formatting():
    assert format_dms_column([-0.5], 1) == ["-0-30-00.0"]
    assert format_dms_column([15 - 1e-10, -1e-10, np.nan], 0) == ["15-00-00", "0-00-00", ""]
    angles = np.random.default_rng(1).uniform(-360, 360, 500)
    assert np.abs(angles - [*map(parse_dms, format_dms_column(angles, 6))]).max() < 1e-6 / 3600


def test_units():
    assert 400 * units.gon == 2 * np.pi * units.rad == 21600 * units.arcmin == 360
    assert (10_000 * units.cc, 1000 * units.mgon) == pytest.approx((units.gon, units.gon))
    assert units.us_ft / units.ft - 1 == pytest.approx(2 * units.ppm, 1e-5)
