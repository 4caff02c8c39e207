import numpy as np
import pyproj
import pytest

from gama3.errors import InputError
from gama3.geodesy.catalogue import ellipsoid
from gama3.geodesy.crs import ReferenceSystem

GRS80 = ellipsoid("grs80")


def at(latitude, longitude, height=100.0):
    return np.column_stack(GRS80.blh_to_xyz([latitude], [longitude], [height]))


CASES = [
    ("EPSG:7855", "GDA2020", (-37.8, 144.9), ("easting", "northing")),
    ("EPSG:2193", "NZGD2000", (-41.3, 174.8), ("easting", "northing")),
    ("EPSG:5513", "ETRS89", (50.1, 14.4), ("westing", "southing")),
    ("EPSG:5514", "EPSG:4936", (50.1, 14.4), ("easting", "northing")),
    ("EPSG:2263", "NAD83", (40.7, -73.9), ("easting", "northing")),
    ("EPSG:3031", "WGS84", (-80.0, 100.0), ("easting", "northing")),
    ("EPSG:32661", "WGS84", (89.0, -30.0), ("easting", "northing")),
    ("EPSG:27572", "WGS84", (47.0, 2.0), ("easting", "northing")),
    ("EPSG:4807", "WGS84", (47.0, 2.0), ("lat", "lon")),
    ("EPSG:7789", "GDA2020", (-37.8, 144.9), ("x", "y")),
    ("EPSG:3460", None, (-17.0, 179.9999999), ("easting", "northing")),
]


@pytest.mark.parametrize(("crs", "datum", "place", "axes"), CASES)
def test_round_trip(crs, datum, place, axes):
    system = ReferenceSystem(crs, GRS80, datum, 2010.0)
    coordinates = system.from_geocentric(at(*place))
    assert system.axes[:2] == axes
    back = ReferenceSystem(crs, GRS80, datum, 2010.0).to_geocentric(coordinates)
    assert back == pytest.approx(at(*place), abs=1e-6, rel=0)


@pytest.mark.parametrize(
    ("crs", "datum", "place"),
    [(crs, datum, place) for crs, datum, place, axes in CASES[:8] if axes[0] == "easting"],
)
def test_grid_agrees_with_plain_pyproj(crs, datum, place):
    base = "EPSG:4258" if datum == "EPSG:4936" else datum
    plain = pyproj.Transformer.from_crs(base, crs, always_xy=True)
    found = ReferenceSystem(crs, GRS80, datum).from_geocentric(at(*place))[0]
    assert found == pytest.approx(plain.transform(*place[::-1], 100.0), abs=2e-4, rel=0)


def test_krovak_has_positive_westing_and_southing():
    south_west = ReferenceSystem("EPSG:5513", GRS80, "ETRS89")
    east_north = ReferenceSystem("EPSG:5514", GRS80, "ETRS89")
    xyz, covariance = at(50.1, 14.4), np.array([[[4.0, 1.0], [1.0, 2.0]]])
    first, second = south_west.from_geocentric(xyz), east_north.from_geocentric(xyz)
    assert first[0] == pytest.approx(second[0] * [-1, -1, 1])
    assert 7e5 < first[0, 0] < 8e5
    assert "S-JTSK to ETRS89" in south_west.transformation
    bearings = [each.precision(xyz, covariance).bearing for each in (south_west, east_north)]
    assert bearings[0] == pytest.approx(bearings[1], abs=1e-5)


@pytest.mark.parametrize(("crs", "datum", "place"), [CASES[k][:3] for k in (0, 4, 5)])
def test_ellipses_turn_by_the_convergence(crs, datum, place):
    system = ReferenceSystem(crs, GRS80, datum)
    factors = pyproj.Proj(crs).get_factors(*place[::-1])
    found = system.precision(at(*place, 0.0), np.diag([9e-4, 1e-4, 1.0])[None])
    assert found.bearing[0] == pytest.approx(-factors.meridian_convergence % 180, abs=1e-4)
    scale = factors.meridional_scale / system.metres
    assert (found.major[0], found.minor[0]) == pytest.approx((0.03 * scale, 0.01 * scale), 1e-5)
    assert np.sum(found.stdev**2) == pytest.approx(1e-3 * scale**2, 1e-5)


def test_heights_stay_on_the_models_ellipsoid_in_a_classical_datum():
    system = ReferenceSystem("EPSG:31256", GRS80, "ETRS89")
    assert system.from_geocentric(at(48.2, 16.4))[0, 2] == pytest.approx(100)


def test_derivatives_at_the_edge_of_the_map():
    system = ReferenceSystem("EPSG:3395", GRS80, "WGS84")
    assert system.jacobian(at(0, 179.9999999, 0))[0] == pytest.approx(np.eye(2)[::-1], abs=1e-6)


def test_epoch_moves_a_plate_fixed_datum():
    xyz = at(-37.8, 144.9)
    system = ReferenceSystem("EPSG:7789", GRS80, "GDA2020", 2030.0)
    assert np.linalg.norm(system.from_geocentric(xyz) - xyz) == pytest.approx(0.6, abs=0.03)
    assert "2030.00" in system.transformation
    assert not system.warnings


@pytest.mark.parametrize(
    ("crs", "datum", "place", "warning"),
    [
        ("EPSG:7855", None, (-37.8, 144.9), "taken to be in GDA2020"),
        ("EPSG:5514", None, (50.1, 14.4), "taken to be in WGS 84"),
        ("EPSG:7855", "GDA2020", (-37.8, 135.0), "area of use of GDA2020 / MGA zone 55"),
        ("+proj=utm +zone=33 +ellps=bessel", "ETRS89", (50.1, 14.4), "ballpark"),
        ("EPSG:7855", "ITRF2014", (-37.8, 144.9), "no epoch"),
        ("EPSG:7855", "WGS 84", (-37.8, 144.9), "only good to 3 m"),
    ],
)
def test_warnings(crs, datum, place, warning):
    system = ReferenceSystem(crs, GRS80, datum)
    system.from_geocentric(at(*place), ["A"])
    assert warning in " ".join(system.warnings)


@pytest.mark.parametrize(
    ("crs", "message"),
    [
        ("foo", "no coordinate reference system"),
        ("EPSG:999999", "no coordinate reference system"),
        ("EPSG:5711", "not a projected"),
    ],
)
def test_refusals(crs, message):
    with pytest.raises(InputError, match=message):
        ReferenceSystem(crs, GRS80)


def test_a_compound_system_gives_its_horizontal_part():
    whole, part = (ReferenceSystem(crs, GRS80, "GDA2020") for crs in ("EPSG:7855+5711", "7855"))
    xyz = at(-37.8, 144.9)
    assert (whole.from_geocentric(xyz) == part.from_geocentric(xyz)).all()
    assert "AHD height only if" in whole.warnings[0]


@pytest.mark.parametrize(("spelt", "usual"), [("IGS14", "ITRF2014"), ("ITRF05", "ITRF2005")])
def test_datums_as_files_spell_them(spelt, usual):
    first, second = (
        ReferenceSystem("EPSG:7855", GRS80, datum, 2025).from_geocentric(at(-37.8, 144.9))
        for datum in (spelt, usual)
    )
    assert (first == second).all()


def test_wgs84_stands_in_before_a_ballpark_is_taken():
    own, wgs84 = (ReferenceSystem("EPSG:27700", GRS80, name) for name in ("ETRS89", "WGS 84"))
    xyz = at(52, -1)
    assert own.from_geocentric(xyz) == pytest.approx(wgs84.from_geocentric(xyz), abs=3, rel=0)
    assert not own.ballpark


def test_an_unknown_datum_on_another_ellipsoid_is_refused():
    with pytest.raises(InputError, match="Name the datum"):
        ReferenceSystem("EPSG:7855", ellipsoid("bessel"))


def test_unknown_points_pass_and_impossible_ones_are_named():
    system = ReferenceSystem("EPSG:7855", GRS80, "GDA2020")
    found = system.from_geocentric(np.vstack([at(-37.8, 144.9), [np.nan] * 3]))
    assert np.isnan(found).tolist() == [[False] * 3, [True] * 3]
    with pytest.raises(InputError, match=r"outside the range .*: far"):
        system.to_geocentric(np.array([[3e5, 58e5, 0], [9e9, 9e9, 0]]), ["near", "far"])
