import io
import random

import numpy as np
import pytest

from gama3.errors import InputError
from gama3.geodesy.catalogue import ellipsoid
from gama3.geodesy.frames import Geocentric, Local
from gama3.geodesy.horizon import covariance_to_neu
from gama3.readers.common.document import Document
from gama3.readers.common.reading import ReadOptions
from gama3.readers.formats import TABLES
from gama3.readers.tables import csv
from gama3.units import arcsec, cc, gon, us_ft

XYZ = "3970000.1,1020000.2,4870000.3"
VECTORS = "from,to,dx,dy,dz,sx,sy,sz\nA,B,1,2,3,0.01,0.02,0.03\n"


def readings(*texts, **options):
    documents = [Document.from_text(text, f"t{n}.csv") for n, text in enumerate(texts)]
    assert all(map(csv.recognizes, documents))
    found = TABLES.read(documents, ReadOptions(**options))
    for reading, document in zip(found, documents, strict=True):
        reading.model.warnings += document.warnings
    return found


def model_of(*texts, **options):
    return readings(*texts, **options)[0].model


def test_points_and_their_status():
    model = model_of(
        f"id,x,y,z,status,status_height\n007,{XYZ},Fixed,\nB,,,,,\nC,{XYZ},fixed,free\n"
        f"D,{XYZ},constrained/free/unused,"
    )
    assert model.points["007"].xyz == (3970000.1, 1020000.2, 4870000.3)
    assert model.points["B"].xyz is None
    assert [point.status for point in model.points.values()] == [
        "fixed", "free", ("fixed", "fixed", "free"), ("constrained", "free", "unused"),
    ]  # fmt: skip
    assert isinstance(model.frame, Geocentric)
    assert not model.warnings


def test_two_kinds_of_height():
    text = "id,lat,lon,h,H,geoid,xi [arcsec]\nA,50-30-00,14.5,345,,,\nB,50,14,,300,45,2\n"
    first, second = model_of(text).points.values()
    assert (first.blh, first.height) == ((50.5, 14.5, 345), None)
    assert (second.blh, second.height, second.geoid) == ((50, 14, None), 300, 45)
    assert second.xi == 2 * arcsec


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("# crs: EPSG:7855\nid,easting,northing,elevation\nA,500000,5800000,20", {}),
        ("id,N,E,RL,crs\nA,5800000,500000,20,7855", {}),
        ("id,e [km],n [km],rl\nA,500,5800,20", {"crs": "EPSG:7855"}),
    ],
)
def test_control_on_a_grid(text, options):
    (reading,) = readings(text, **options)
    point = reading.model.points["A"]
    assert point.blh[:2] == pytest.approx((-37.9475896, 147), abs=1e-6)
    assert (point.blh[2], point.height) == (None, 20)
    assert reading.states_frame
    assert reading.model.frame == Geocentric("grs80", datum="GDA2020")


def test_control_in_a_classical_datum_is_transformed():
    text = "id,westing,southing,h\nA,743000,1043000,300"
    model = model_of(text, crs="EPSG:5513", frame=Geocentric("grs80", datum="ETRS89"))
    assert model.points["A"].blh == pytest.approx((50.087, 14.418, 300), abs=2e-3)
    assert "S-JTSK to ETRS89" in model.notes[0]
    assert "WGS 84" in model_of(text, crs="EPSG:5513").warnings[0]


def test_a_crs_names_the_datum_of_xyz_and_of_latitudes():
    text = f"# crs: EPSG:7789\nid,x,y,z,lat,lon,h\nA,{XYZ},,,\nB,,,,50,14,10"
    model = model_of(text)
    assert model.frame.datum == "ITRF2014"
    found = ellipsoid("grs80").blh_to_xyz(*model.points["A"].blh)
    assert found == pytest.approx((3970000.1, 1020000.2, 4870000.3), abs=1e-6, rel=0)
    assert model.points["B"].blh == pytest.approx((50, 14, 10))


def test_local_frames():
    model = model_of("id,x,y\nA,10,20")
    assert (model.frame, model.points["A"].xyz) == (Local("ne"), (10, 20, None))
    assert "x north and y east" in model.warnings[0]
    model = model_of("# axes: sw\nid,easting,northing,height\nA,10,20,5", VECTORS)
    assert (model.frame, model.points["A"].xyz) == (Local("sw"), (-20, -10, 5))
    model = model_of("id,height,status\nA,100,fixed", "from,to,dh,stdev\nA,B,1.5,0.001")
    assert (model.frame, model.points["A"].xyz) == (Local(), (None, None, 100))


def test_weighted_control():
    model = model_of(
        "id,lat,lon,h,elevation,sn [mm],se [mm],su [mm],status\n"
        "A,50,14,300,,10,20,30,\nA,50,14,300,,10,20,30,\nB,50,14,,255,10,20,30,weighted\n"
        "C,50,14,300,,0,0,30,fixed/fixed/free\nD,50,14,300,,,,,\n"
    )
    whole, north, east, levelled, height = model.observations.flat()
    assert whole.value == pytest.approx(ellipsoid("wgs84").blh_to_xyz(50, 14, 300))
    assert covariance_to_neu(whole.covariance, 50, 14) == pytest.approx(np.diag([1, 4, 9]) * 1e-4)
    assert (north.kind, north.stdev) == ("latitude", pytest.approx(0.01 / 111229, 1e-4))
    assert (east.kind, east.stdev) == ("longitude", pytest.approx(0.02 / 71696, 1e-4))
    assert (levelled.value, levelled.reference) == (255, "geoid")
    assert (height.points, height.value, height.reference) == (("C",), 300, "ellipsoid")
    assert not model.warnings


def test_weighted_control_in_a_local_frame():
    model = model_of("# axes: en\nid,x,y,z,sx,sy,sz\nA,1,2,3,0.1,0.2,\nB,,,3,,,0.3")
    plane, height = model.observations.flat()
    assert (plane.value, plane.stdev) == ((1, 2), pytest.approx((0.1, 0.2)))
    assert (height.value, height.stdev) == (3, pytest.approx(0.3))


def test_three_ways_to_give_a_covariance():
    expected = np.array([[1, 1, 0], [1, 4, -3], [0, -3, 9]]) * 1e-6
    for columns, cells in [
        ("cxx,cxy,cxz,cyy,cyz,czz", "1e-6,1e-6,0,4e-6,-3e-6,9e-6"),
        (",".join(f"C{p} [mm²]" for p in ("zz", "zy", "xz", "yy", "xy", "xx")), "9,-3,0,4,1,1"),
        ("σX (mm),sigma dy (mm),sz_mm,rxy,rxz,ryz", "1,2,3,0.5,0,-0.5"),
    ]:
        (vector,) = model_of(f"From,To,dX,dY,dZ,{columns}\nA,B,1,2,3,{cells}").observations.flat()
        assert (vector.points, vector.value) == (("A", "B"), (1, 2, 3))
        assert vector.covariance == pytest.approx(expected)


def test_vectors_with_heights_labels_and_frames():
    observations = model_of(
        "from,to,dx [us_ft],dy,dz,sx,sy,sz,hi,ht,excluded,label,datum,epoch\n"
        "A,B,1,2,3,.1,.1,.1,1.5,,no,v1,ITRF2014,2020.5\nB,C,1,2,3,,,,,2,bad sky,,,"
    ).observations
    first, second = observations.flat()
    assert (first.value[0], first.dh, first.excluded, first.extern) == (us_ft, (1.5, 0), None, "v1")
    assert (second.dh, second.excluded) == ((0, 2), "bad sky")
    declared = [
        observations._store.sources.items[code] for code in observations._store.gathered("source")
    ]
    assert [(each.datum, each.epoch) for each in declared] == [("ITRF2014", 2020.5), (None, None)]


def test_one_observation_to_a_row():
    found = model_of(
        "kind,from,bs,to,value [m/gon],stdev [mm/cc],unit,stdev_unit,set,reference,hi\n"
        "direction,A,,B,100,10,,,1,,1.5\nAngle,A,B,C,90-30-00,2,dms,arcsec,,,\n"
        "distance,A,,B,12,3,,,,ellipsoid,\ndh,A,,B,-1,1,ft,,,,1.5\nheight,A,,,5,1,,,,,\n"
        "direction,A,,C,200,10,,,,,\nazimuth,A,,C,50,10,,,,plumb,\n"
    ).observations.flat()
    assert [(each.kind, each.points, each.reference, each.set) for each in found] == [
        ("direction", ("A", "B"), "", "1"), ("angle", ("A", "B", "C"), "", None),
        ("distance", ("A", "B"), "ellipsoid", None),
        ("height_difference", ("A", "B"), "geoid", None), ("height", ("A",), "geoid", None),
        ("direction", ("A", "C"), "", None), ("azimuth", ("A", "C"), "plumb", None),
    ]  # fmt: skip
    assert [each.value for each in found] == pytest.approx([90, 90.5, 12, -0.3048, 5, 180, 45])
    assert [each.stdev for each in found[:3]] == pytest.approx([10 * cc, 2 * arcsec, 0.003])
    assert (found[0].dh, found[3].dh) == ((1.5, 0), (0, 0))


def test_one_column_for_each_kind():
    found = model_of(
        "station,target,Hz [gon],zenith [gon],sd,hz_stdev [cc],zenith_stdev,sd_stdev [mm],hi,ht\n"
        "A,B,10,99,50,5,0.001,2,1.5,1.3\nA,C,20,,,5,,,1.5,\n"
    ).observations.flat()
    kinds = ["slope_distance", "direction", "zenith_angle", "direction"]
    assert [each.kind for each in found] == kinds
    assert [each.value for each in found] == pytest.approx([50, 9, 99 * gon, 18])
    assert [each.stdev for each in found] == pytest.approx([0.002, 5 * cc, 10 * cc, 5 * cc])


def test_sets_of_two_tables_stay_apart():
    text = "from,to,direction,stdev,set\nA,B,10,0.001,1"
    first, second = (each.model.observations.flat()[0].set for each in readings(text, text))
    assert first != second


def test_every_sheet_of_a_workbook():
    from openpyxl import Workbook

    book, file = Workbook(), io.BytesIO()
    book.active.append(["Notes on the job"])
    for text in (f"id,x,y,z\nA,{XYZ}", VECTORS):
        sheet = book.create_sheet()
        for line in text.splitlines():
            sheet.append(line.split(","))
    book.save(file)
    document = Document.from_bytes(file.getvalue(), "job.xlsx")
    points, vectors = (each.model for each in TABLES.read(document.sheets, ReadOptions()))
    assert (list(points.points), len(vectors.observations)) == (["A"], 1)
    assert "job.xlsx[Sheet]: has no header" in document.warnings[0]


LONG = "kind,from,to,value,stdev\n"
FAULTS = [
    ([f"id,x,y,z,staus\nA,{XYZ},fixed"], "t0.csv:1: .*'staus'\n.*status"),
    ([f"id,x,y,z,status\nA,{XYZ},fixd"], ":2: 'fixd' is not a status\n.*fixed"),
    ([f"id,x,y,z\nA,{XYZ}\nA,{XYZ}9"], ":3: point A: is defined twice"),
    ([f"id,x,y,z\nA,{XYZ}\nB,1,2,\n"], ":3: z is empty"),
    ([f"id,x,y,z\n,{XYZ}"], ":2: id is empty"),
    ([f"A,{XYZ}"], "no header"),
    (["id,lat,lon,h\nA,145,-37,0"], ":2: the latitude lies beyond a pole"),
    (["id,x,y,z\nA,50.1,14.4,300", VECTORS], "not geocentric"),
    (["id,e,n,h\nA,500000,5800000,300", VECTORS], "give --crs"),
    (["# crs: EPSG:5513\nid,e,n,h\nA,1,2,3"], "axes westing and southing"),
    (["# crs: nonsense\nid,e,n,h\nA,1,2,3"], "t0.csv: there is no coordinate reference system"),
    (["id,lat,lon,h,status\nA,50,14,0,weighted"], "needs standard deviations"),
    (["id,lat,lon,h,sn,se,su\nA,50,14,0,0,0.1,0.1"], ":2: .*(zero|definite)"),
    (["id,lat,lon,xi\nA,50,14,2"], "xi has no unit"),
    (["from,to,dx,dy,dz\nA,B,1,2,3"], "no standard deviations"),
    ([VECTORS.replace("0.02", "0"), VECTORS.replace("B", "A")], "(?s)t0.csv:2.*zero.*t1.csv:2"),
    ([VECTORS.replace("0.02", "")], ":2: vector A -> B: it has no standard deviation"),
    ([VECTORS.replace("0.02", "-1")], ":2: a standard deviation is negative"),
    (["from,to,dx,dy,dz,sx,sy,sz,rxy\nA,B,1,2,3,1,1,1,0.5"], "the column rxz is missing"),
    (["from,to,dx,dy,dz,cxx,cxy,cxz,cyy,cyz,czz\nA,B,1,2,3,1,2,0,1,0,1"], "definite.*\n.*sx"),
    ([LONG + "distanse,A,B,1,0.1"], ":2: .*\n.*Did you mean distance"),
    ([LONG + "direction,A,B,10-00-00,2"], "too large for degrees"),
    ([LONG + "direction,A,B,380,0.001"], r"\[gon\]"),
    ([LONG + "distance,A,B,10-00-00,0.1"], "an angle, not a length"),
    ([LONG + "angle,A,B,10,0.001"], "the column bs is missing"),
    (["kind,from,to,value,stdev [mm]\ndirection,A,B,1,2"], "cannot be in mm"),
    (["from,to,dh,stdev,reference\nA,B,1,0.1,plumb"], "cannot refer to 'plumb'"),
    (["from,to,dh,sd\nA,B,1,0.1"], "height_difference_stdev is missing"),
    (["from,to\nA,B"], "no column holds observations"),
]


@pytest.mark.parametrize(("texts", "message"), FAULTS)
def test_faults(texts, message):
    with pytest.raises(InputError, match=message):
        readings(*texts)


def test_mutated_tables_give_a_model_or_a_message():
    rng = random.Random(1)
    seeds = [texts[0] for texts, _ in FAULTS if "crs" not in texts[0]] + [VECTORS]
    pieces = [*',;\t "\n#-.e0', "1e308", "-1e308", "nan", "[mm]", "[km]", ",sx", ",su", ",h", "°"]
    outcomes = set()
    for _ in range(300):
        text = rng.choice(seeds)
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(text) + 1)
            text = text[:at] + rng.choice(pieces) + text[at + rng.choice([0, 0, 1, 3]) :]
        try:
            outcomes.add(len(TABLES.read([Document.from_text(text)], ReadOptions())))
        except InputError:
            outcomes.add(0)
    assert outcomes == {0, 1}


def test_a_column_of_flags_holds_points():
    model = model_of(f"Point #,x,y,z,Fixed\nA,{XYZ},Yes\nB,{XYZ},0\nC,{XYZ},")
    assert [point.status for point in model.points.values()] == ["fixed", "free", "free"]
    with pytest.raises(InputError, match=":2: fixed is 'xy', not yes or no"):
        model_of(f"id,x,y,z,fixed\nA,{XYZ},xy")


def test_two_tables_in_one_file_are_refused():
    with pytest.raises(InputError, match=":4: a second table starts here"):
        model_of(f"id,x,y,z\nA,{XYZ}\n\n{VECTORS}")


def test_json_is_no_table():
    assert not csv.recognizes(Document.from_text('{\n"id": "A", "x": null, "y": null}'))


def test_the_height_of_a_compound_system_needs_a_clear_title():
    text = "# crs: EPSG:7855+5711\nid,e,n,{}\nA,500000,5800000,20"
    assert model_of(text.format("orthometric_height")).points["A"].height == 20
    with pytest.raises(InputError, match="has AHD height, so it is not clear which height h is"):
        model_of(text.format("h"))


def test_faults_of_cells_rows_and_meaning_are_reported_together():
    rows = "A,A,1,2,3,.1,.1,.1\nA,C,nan,2,3,.1,.1,.1\nA,D,1,2,3,0,.1,.1\nA,,1,2,3,.1,.1,.1\nA,F,1"
    with pytest.raises(InputError) as caught:
        readings(f"id,x,y,z,status\nA,{XYZ},fixed\nB,{XYZ},fxed", VECTORS + rows)
    places = [(problem.file, problem.line) for problem in caught.value.problems]
    assert places == [("t0.csv", 3), *(("t1.csv", line) for line in range(3, 8))]
