import csv
import math

import mpmath
import numpy as np
import pyproj
import pytest

import gama3
from gama3.errors import InputError, UnknownNameError
from gama3.geodesy.catalogue import ELLIPSOIDS, PROJ_NAMES, ellipsoid
from gama3.geodesy.ellipsoid import Ellipsoid

WGS84 = ellipsoid("wgs84")
SHAPES = [WGS84, ellipsoid("bessel"), Ellipsoid(6371000, f=0), Ellipsoid(6378137, f=0.1)]


def exact_xyz(shape, latitude, longitude, height):
    """The closed formula in 40 digits. It measures the error of either direction in metres."""
    with mpmath.workdps(40):
        f, b, lam = mpmath.mpf(shape.f), mpmath.radians(latitude), mpmath.radians(longitude)
        normal = shape.a / mpmath.sqrt(1 - f * (2 - f) * mpmath.sin(b) ** 2)
        from_axis = (normal + height) * mpmath.cos(b)
        z = (normal * (1 - f) ** 2 + height) * mpmath.sin(b)
        return from_axis * mpmath.cos(lam), from_axis * mpmath.sin(lam), z


def distance(exact, found):
    with mpmath.workdps(40):
        return float(mpmath.norm([a - float(b) for a, b in zip(exact, found, strict=True)]))


def samples():
    rng = np.random.default_rng(1)
    heights = [-10_000, -1, 0, 1e-3, 8848, 4e5, 2e6, 6.4e6, 2.02e7, 4e7]
    latitudes = [-90, -89.9999999, -45, -1e-9, 0, 30, 45, 60, 89.999, 90]
    edges = [(b, rng.choice([-180, 0, 90, 180]), h) for b in latitudes for h in heights]
    spread = rng.uniform([-90, -180, 0], [90, 180, 7.6], (300, 3))
    spread[:, 2] = 10 ** spread[:, 2] - 10_000
    return np.vstack([edges, spread]).tolist()


@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_both_directions_against_high_precision(shape):
    blh = samples()
    exact = [exact_xyz(shape, *point) for point in blh]
    forward = np.column_stack(shape.blh_to_xyz(*np.transpose(blh)))
    assert max(map(distance, exact, forward)) < 1e-7
    xyz = np.array(exact, float)
    back = np.column_stack(shape.xyz_to_blh(*xyz.T))
    assert (
        max(distance(exact_xyz(shape, *b), x) for b, x in zip(back.tolist(), xyz, strict=True))
        < 1e-7
    )
    assert np.abs(back - blh)[:, 2].max() < 1e-7


@pytest.mark.parametrize("shape", [WGS84, Ellipsoid(6378137, inv_f=150)], ids=str)
def test_one_step_is_enough_near_the_surface(shape):
    blh = [(b, 33.3, h) for b in range(-90, 91, 5) for h in (-20_000, 0, 9000, 63_000)]
    xyz = np.array([exact_xyz(shape, *point) for point in blh], float)
    back = np.column_stack(shape.xyz_to_blh(*xyz.T)).tolist()
    assert max(distance(exact_xyz(shape, *b), x) for b, x in zip(back, xyz, strict=True)) < 3e-8


def test_the_axes_are_exact():
    x, y, z = np.vstack([np.eye(3), 0 - np.eye(3)]).T * 7e6
    latitude, longitude, _ = WGS84.xyz_to_blh(x, y, z)
    assert (latitude.tolist(), longitude.tolist()) == (
        [0, 0, 90, 0, 0, -90],
        [0, 90, 0, 180, -90, 0],
    )


def test_inside_the_earth():
    xyz = np.random.default_rng(2).normal(size=(200, 3)) * np.logspace(-3, 6.5, 200)[:, None]
    back = np.column_stack(WGS84.xyz_to_blh(*xyz.T)).tolist()
    assert max(distance(exact_xyz(WGS84, *b), x) for b, x in zip(back, xyz, strict=True)) < 1e-7
    assert WGS84.xyz_to_blh(0, 0, 0) == pytest.approx((90, 0, -WGS84.b))


def test_scalars_shapes_radians_and_nan():
    assert all(type(value) is float for value in WGS84.xyz_to_blh(*WGS84.blh_to_xyz(50, 14, 3)))
    xyz = WGS84.blh_to_xyz([[0.5], [np.nan]], [0.1, 0.2, 0.3], 10, radians=True)
    latitude, longitude, height = WGS84.xyz_to_blh(*xyz, radians=True)
    assert longitude[0] == pytest.approx([0.1, 0.2, 0.3])
    assert np.isnan([latitude[1], longitude[1], height[1]]).all()
    assert WGS84.xyz_to_blh([], [], [])[0].shape == (0,)


def test_many_points_are_done_in_chunks():
    latitude = np.linspace(-90, 90, 20_001)
    found = WGS84.xyz_to_blh(*WGS84.blh_to_xyz(latitude, 7, 100))[0]
    assert np.abs(found - latitude).max() < 1e-12


def test_radii_and_eccentricities():
    a, b = WGS84.a, WGS84.b
    assert (WGS84.e2, WGS84.second_e2) == pytest.approx((1 - b**2 / a**2, a**2 / b**2 - 1))
    assert (WGS84.prime_vertical_radius(0), WGS84.meridian_radius(0)) == pytest.approx(
        (a, b * b / a)
    )
    assert WGS84.mean_radius(math.pi / 2, radians=True) == pytest.approx(a * a / b, 1e-14)


def test_custom_ellipsoids():
    assert Ellipsoid(WGS84.a, f=WGS84.f) == Ellipsoid(WGS84.a, b=WGS84.b) == WGS84
    assert Ellipsoid(1, inv_f=0) == Ellipsoid(1, b=1)
    for a, shape in [
        (1, {}),
        (1, {"b": 1, "f": 0}),
        (-1, {"f": 0}),
        (1, {"b": 2}),
        (1, {"f": 298}),
    ]:
        with pytest.raises(InputError):
            Ellipsoid(a, **shape)


def test_bad_coordinates():
    with pytest.raises(InputError, match="beyond the pole"):
        WGS84.blh_to_xyz(145, -37, 0)
    with pytest.raises(InputError, match="shapes match"):
        WGS84.xyz_to_blh([1, 2], [1, 2, 3], 0)


def test_names():
    assert len(ELLIPSOIDS) == 48
    assert all(ellipsoid(name.upper()) is each for name, each in ELLIPSOIDS.items())
    assert ellipsoid("WGS 84") is WGS84
    with pytest.raises(UnknownNameError, match="Did you mean bessel"):
        ellipsoid("besel")


@pytest.mark.parametrize("name", PROJ_NAMES.values())
def test_names_of_proj(name):
    theirs, ours = pyproj.Geod(ellps=name), ellipsoid(name)
    assert (ours.a, ours.b) == pytest.approx((theirs.a, theirs.b), abs=0.005, rel=0)


def test_the_catalogue_has_the_published_figures(shared):
    with open(shared / "ellipsoids.csv", encoding="utf-8") as file:
        for row in csv.DictReader(file):
            shape = {name: float(row[name]) for name in ("b", "f", "inv_f") if row[name]}
            expected, found = Ellipsoid(float(row["a"]), **shape), ELLIPSOIDS[row["id"]]
            assert (found.a, found.b) == pytest.approx((expected.a, expected.b), abs=1e-8, rel=0)


@pytest.mark.parametrize("rotate", [gama3.xyz_to_neu, gama3.covariance_to_xyz])
def test_a_column_is_not_taken_for_a_vector_or_a_covariance(rotate):
    with pytest.raises(gama3.InputError, match=r"not \(3, 1\)"):
        rotate([[1], [2], [3]], 50, 14)
