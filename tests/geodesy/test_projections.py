"""One system of each kind of projection, axes and units, against pyproj on its own."""

import numpy as np
import pyproj
import pytest

import gama3
from gama3.geodesy.crs import ReferenceSystem

GRS80 = gama3.ellipsoid("grs80")
SYSTEMS = {
    "transverse Mercator": 25833,
    "transverse Mercator, northing first": 31468,
    "transverse Mercator, south-orientated": 2053,
    "transverse Mercator, German legal metres": 29375,
    "transverse Mercator, Gold Coast feet": 2136,
    "transverse Mercator, from Ferro": 31282,
    "transverse Mercator, from Lisbon": 20790,
    "Lambert with two parallels, US survey feet": 2263,
    "Lambert with two parallels, feet": 2913,
    "Lambert with one parallel, grads from Paris": 27572,
    "Lambert with one parallel, Indian yards": 24372,
    "Lambert, Belgian": 31300,
    "Lambert, Michigan": 6201,
    "Cassini, Clarke's links": 30200,
    "Cassini, hyperbolic": 3139,
    "Hotine oblique Mercator A": 3375,
    "Hotine oblique Mercator B": 2056,
    "Laborde": 8441,
    "Krovak, south and west": 5513,
    "Krovak, from Ferro": 2065,
    "oblique stereographic": 28992,
    "polar stereographic A": 5041,
    "polar stereographic B": 3031,
    "Mercator": 3002,
    "Albers": 3577,
    "Lambert azimuthal": 3035,
    "polyconic": 5880,
    "New Zealand map grid": 27200,
    "Colombian urban": 6247,
}
BOUND = "+proj=tmerc +lon_0={} +x_0=500000 +ellps=bessel {} +type=crs"


@pytest.mark.parametrize("kind", SYSTEMS)
def test_on_its_own_datum(kind):
    crs = pyproj.CRS(SYSTEMS[kind])
    west, south, east, north = crs.area_of_use.bounds
    latitude, longitude = (2 * south + north) / 3, (2 * west + east) / 3
    base, shape = crs.geodetic_crs, crs.ellipsoid
    meridian = crs.prime_meridian.longitude * crs.prime_meridian.unit_conversion_factor
    unit = base.axis_info[0].unit_conversion_factor
    angles = (np.radians([latitude, longitude]) - [0, meridian]) / unit
    right = pyproj.Transformer.from_crs(base, crs).transform(*angles)
    if crs.axis_info[0].direction in ("north", "south") and "polar" not in kind:
        right = right[::-1]

    own = gama3.Ellipsoid(shape.semi_major_metre, b=shape.semi_minor_metre)
    xyz = np.column_stack(own.blh_to_xyz([latitude], [longitude], [0.0]))
    system = ReferenceSystem(f"EPSG:{SYSTEMS[kind]}", own, f"EPSG:{base.to_epsg()}")
    found = system.from_geocentric(xyz)
    # EPSG's meridian of Paris, in grads, is 0.26 mm from the one in PROJ, in seconds.
    assert found[0, :2] == pytest.approx(right, abs=3e-4 if "Paris" in kind else 1e-5)
    assert system.to_geocentric(found) == pytest.approx(xyz, abs=1e-4)
    assert system.metres == pytest.approx(crs.axis_info[0].unit_conversion_factor, rel=1e-12)


@pytest.mark.parametrize(
    "definition",
    [
        BOUND.format(15, "+towgs84=570,85,462"),
        BOUND.format(15, "+towgs84=570.8,85.7,462.8,4.998,1.587,5.261,3.56"),
        BOUND.format(33, "+towgs84=570,85,462 +pm=ferro +units=ft"),
    ],
)
@pytest.mark.parametrize("as_wkt", [False, True])
def test_a_stated_shift_is_honoured(definition, as_wkt):
    crs = pyproj.CRS(definition)
    right = pyproj.Transformer.from_crs(4979, crs.to_3d()).transform(49, 15.5, 300)
    system = ReferenceSystem(crs.to_wkt("WKT1_GDAL") if as_wkt else definition, GRS80, "WGS84")
    found = system.from_geocentric(np.column_stack(GRS80.blh_to_xyz([49], [15.5], [300])))
    assert found[0, :2] == pytest.approx(right[:2], abs=1e-3)


@pytest.mark.parametrize(
    ("code", "place"), [(27700, (52, -1)), (7855, (-37, 145)), (2263, (41, -74)), (2100, (38, 24))]
)
def test_esris_wkt_is_the_system_of_its_code(code, place):
    xyz = np.column_stack(GRS80.blh_to_xyz(*np.array([[*place, 100.0]]).T))
    by_code, by_wkt = (
        ReferenceSystem(each, GRS80, "ITRF2014", 2020.0).from_geocentric(xyz)
        for each in (f"EPSG:{code}", pyproj.CRS(code).to_wkt("WKT1_ESRI"))
    )
    assert by_wkt == pytest.approx(by_code, abs=1e-6)
