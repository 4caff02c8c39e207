"""Which frame a job on a classical grid is adjusted in, with and without GNSS vectors."""

import numpy as np
import pyproj
import pytest

import gama3

GRID = {"A": (400000, 300000, 100), "B": (400900, 300100, 120), "X": (400400, 300700, 90)}
TO_DEGREES = pyproj.Transformer.from_crs(27700, 4277)
AIRY, WGS84 = gama3.ellipsoid("EPSG:7001"), gama3.ellipsoid("wgs84")
XYZ = {
    name: np.array(AIRY.blh_to_xyz(*TO_DEGREES.transform(east, north), height))
    for name, (east, north, height) in GRID.items()
}
HELMERT = pyproj.Transformer.from_pipeline(  # EPSG:1314, from OSGB36 to WGS 84
    "+proj=helmert +x=446.448 +y=-125.157 +z=542.06 +rx=0.15 +ry=0.247 +rz=0.842 +s=-20.489 "
    "+convention=position_vector"
)
VECTOR = np.subtract(HELMERT.transform(*XYZ["X"]), HELMERT.transform(*XYZ["A"]))


@pytest.fixture
def read(tmp_path):
    def read(vectors, unit="m", **options):
        tables = {
            "control": ["id,easting,northing,h [m],status"]
            + ["{},{},{},{},fixed".format(name, *GRID[name]) for name in "AB"],
            "sights": ["from,to,sd [m],sd_stdev [mm]"]
            + [f"{name},X,{np.linalg.norm(XYZ['X'] - XYZ[name])},2" for name in "AB"],
            "vectors": [f"from,to,dx [{unit}],dy [{unit}],dz [{unit}],sx [mm],sy [mm],sz [mm]"]
            + ["A,X,{},{},{},5,5,5".format(*each) for each in vectors],
        }
        for name, rows in tables.items():
            (tmp_path / f"{name}.csv").write_text("\n".join(rows))
        return gama3.read(*tmp_path.glob("*.csv"), crs="EPSG:27700", **options)

    return read


@pytest.mark.parametrize(("unit", "metres"), [("m", 1), ("ft", 0.3048)])
def test_a_short_vector_is_brought_to_the_sights(read, unit, metres):
    result = gama3.adjust(read([VECTOR / metres], unit))
    assert (result.frame.datum, result.frame.ellipsoid.id) == ("OSGB36", "airy")
    assert result.vector("A", "X").value == pytest.approx(XYZ["X"] - XYZ["A"], abs=1e-5)
    for said in ("1 vector from WGS84 to OSGB36", "better with --datum WGS84"):
        assert any(said in note for note in result.notes)


def test_in_a_named_datum_vectors_are_taken_as_they_are(read):
    model = read([XYZ["X"] - XYZ["A"]], frame=gama3.Geocentric(AIRY, datum="OSGB36"))
    assert gama3.adjust(model).points["X"].xyz == pytest.approx(XYZ["X"], abs=1e-6)


@pytest.mark.parametrize("vectors", [[VECTOR] * 2, [VECTOR * 3]], ids=["many", "long"])
def test_a_job_of_gnss_is_adjusted_in_wgs84(read, vectors):
    assert read(vectors).frame.ellipsoid == WGS84


def test_so_is_one_with_a_geoid(read, tmp_path):
    (tmp_path / "a.geo").write_text("".join(f"{name:41} 49.000 0.0 0.0\n" for name in GRID))
    assert read([VECTOR], geoid=tmp_path / "a.geo").frame.ellipsoid == WGS84
