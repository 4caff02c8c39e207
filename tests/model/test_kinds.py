from dataclasses import replace

import numpy as np
import pytest

import gama3
from gama3.geodesy.frames import AXES
from gama3.geodesy.places import places
from gama3.model.kinds import KINDS
from gama3.model.observation import traits
from gama3.model.sights import Sights
from gama3.units import arcsec
from tests.simulation import GRS80, to_xyz

NEU = np.array([[0, 0, 300.0], [900, -400, 520], [-250, 700, 180], [9000, 14000, 900]])
ELLIPSOID = gama3.Geocentric("grs80", refraction=0.13)
SPACES = {
    "alps": (ELLIPSOID, to_xyz(NEU, 46.5, 10)),
    "antimeridian": (ELLIPSOID, to_xyz(NEU, -17, 180)),
    "pole": (ELLIPSOID, to_xyz(NEU, 89.9, -60)),
    "plane": (gama3.Local("ne"), NEU),
    "mirrored": (gama3.Local("ws", "counterclockwise"), NEU),
    "converging": (gama3.Local("en", latitude=50), np.vstack([NEU, -NEU])),
}
FIELD = np.array([40, 8 * arcsec, 0, -11 * arcsec])


def computed(kind, reference, frame, xyz, placed=None):
    points = np.array([[0, 1, 2], [1, 3, 0], [3, 2, 1]])[:, : traits(kind).roles]
    raised = traits(kind).roles > 1 and kind is not gama3.HeightDifference
    dh = np.tile([1.6, 2.1, 0.4][: traits(kind).roles], (3, 1)) * raised
    here = places(frame, xyz, lambda geodetic: np.tile(FIELD, (len(geodetic), 1)), placed)
    sights = Sights(here, points, dh, reference)
    found = traits(kind).linearize(sights)
    derivative = np.zeros((3, traits(kind).size, len(xyz), 3))
    for role, by_point in enumerate(found.by_point):
        by_marks = sights.by_marks(by_point.reshape(3, -1, 3), role)
        derivative[range(3), :, points[:, role]] = by_marks
    return found.value.reshape(3, -1), derivative


@pytest.mark.parametrize(
    ("kind", "reference", "space"),
    [
        (kind, reference, space)
        for kind in KINDS
        for reference in traits(kind).references
        for space, (frame, _) in SPACES.items()
        if isinstance(frame, traits(kind).frame)
    ],
)
def test_derivatives_match_finite_differences(kind, reference, space):
    frame, xyz = SPACES[space]
    centre = np.arange(len(xyz)) >= 4  # so that it does not move with the points
    derivative = computed(kind, reference, frame, xyz, centre)[1]
    numerical = np.zeros_like(derivative)
    for point, axis in np.ndindex(4, 3):
        step = np.zeros_like(xyz)
        step[point, axis] = 1 / 16
        plus, minus = (computed(kind, reference, frame, xyz + s, centre)[0] for s in (step, -step))
        difference = (plus - minus + 180) % 360 - 180 if traits(kind).angular else plus - minus
        numerical[:, :, point, axis] = difference * 8
    size = np.abs(derivative).max(axis=(1, 2, 3), keepdims=True)
    assert np.abs((derivative - numerical) / size).max() < (1e-6 if space == "pole" else 2e-7)


def value(kind, frame, xyz, reference=None):
    sights = Sights(
        places(frame, np.array(xyz, float)),
        np.arange(len(xyz))[None],
        np.zeros((1, len(xyz))),
        reference or traits(kind).references[0],
    )
    return traits(kind).linearize(sights).value[0]


def test_arc_and_azimuth_agree_with_the_geodesic():
    from pyproj import Geod

    longitude, latitude, _ = Geod(ellps="GRS80").fwd(15, 49, 63, 40_000)
    ends = [GRS80.blh_to_xyz(49, 15, 800), GRS80.blh_to_xyz(latitude, longitude, 0)]
    assert value(gama3.Distance, ELLIPSOID, ends, "ellipsoid") == pytest.approx(40_000, abs=1e-5)
    assert value(gama3.Azimuth, ELLIPSOID, ends) == pytest.approx(63, abs=0.01 * arcsec)


def test_refraction_lifts_the_sight():
    ends = to_xyz([[0, 0, 0], [5000, 0, 0]])
    straight = value(gama3.ZenithAngle, replace(ELLIPSOID, refraction=0), ends)
    assert straight == pytest.approx(90)
    lift = straight - value(gama3.ZenithAngle, ELLIPSOID, ends)
    assert lift == pytest.approx(10.5 * arcsec, rel=0.01)


@pytest.mark.parametrize("axes", AXES)
def test_azimuth_counts_from_north_whatever_the_axes(axes):
    along = {"n": 4, "s": -4, "e": 3, "w": -3}
    ends = [[0, 0, 0], [along[axes[0]], along[axes[1]], 0]]
    expected = np.degrees(np.arctan2(3, 4))
    assert value(gama3.Azimuth, gama3.Local(axes), ends) == pytest.approx(expected)
    mirrored = gama3.Local(axes, "counterclockwise")
    assert value(gama3.Azimuth, mirrored, ends) == pytest.approx(-expected)


def test_rotations_to_north_east_up():
    assert gama3.xyz_to_neu([1, 2, 3], 0, 90) == pytest.approx([3, -1, 2])
    assert gama3.neu_to_xyz([3, -1, 2], 0, 90) == pytest.approx([1, 2, 3])
    covariance = gama3.covariance_to_neu(np.diag([1, 2, 3]), [0, 90], 0)
    assert np.allclose(covariance, [np.diag([3, 2, 1]), np.diag([1, 2, 3])])
    assert np.allclose(gama3.covariance_to_xyz(covariance, [0, 90], 0), np.diag([1, 2, 3]))
