"""Tables and workbooks as instruments export them and as people keep them."""

import io
import zipfile

import numpy as np
import openpyxl
import pytest

import gama3
from gama3.conversion import Conversion, convert
from gama3.readers.common.document import Document
from gama3.units import ft, us_ft

STDEV = "hz_stdev [arcsec],zenith_stdev [arcsec],sd_stdev [mm]"
VECTORS = "from,to,dx,dy,dz,sx,sy,sz\nA,B,1,2,3,.01,.01,.01\n"
ON_EARTH = "id,lat,lon,h [m],status\nA,39.7,-105,1600,fixed\n"


def read(*contents, **options):
    files = [io.BytesIO(each.encode() if isinstance(each, str) else each) for each in contents]
    for number, file in enumerate(files):
        file.name = f"t{number}"
    return gama3.read(*files, **options)


def said(model):
    return "\n".join(model.warnings)


def sights(model):
    return [(*each.points, each.kind, each.value, each.dh) for each in model.observations.flat()]


def converted(text, to="xyz", **job):
    found = convert(Document.from_text(text), Conversion(to, **job))
    return "".join(found.text), "\n".join(found.warnings)


def workbook(*sheets, change=lambda book: None):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    change(book)
    book.save(file := io.BytesIO())
    return file.getvalue()


@pytest.mark.parametrize(
    "titles",
    [
        "Station,Point ID,hi,hr,Hz,V,Slope dist",
        "Station ID,Target ID,Inst. Height,Reflector Height,HA,VA,SD",
        "At Point,FS Point,IH,TH,Horizontal Angle,Vertical Angle,Slope Distance",
        "Stn,Pt No.,Instrument height (m),Prism height (m),Hz angle (°),Zen (°),Slope Dist. (m)",
        "Occupied,Foresight,Height of instrument,Rod Ht,Angle Right,Zenith Angle,Slope",
    ],
)
def test_titles_of_instruments(titles):
    row = "\nA,B,1.5,1.3,10,91,50,2,3,4"
    hz, v, sd = (title.partition("(")[0] for title in titles.split(",")[4:])
    model = read(f"{titles},{hz} stdev [sec],Std dev {v} [sec],{sd} sigma [mm]{row}")
    assert sights(model) == sights(read(f"from,to,hi,ht,hz,zenith,sd,{STDEV}{row}"))
    assert not model.warnings


def test_a_loose_title_yields_to_a_sure_one():
    model = read("from,to,point,ht,hr,sd,stdev\nA,B,C,1.3,7,50,.01")
    assert sights(model) == [("A", "B", "slope_distance", 50, (0, 1.3))]
    assert "not read: point, hr" in said(model)


def test_titles_of_controllers():
    titles = "Point ID,Latitude (Global),Longitude (Global),Ellip. Hgt,Ortho. Height,Geoid Sep."
    point = read(f"{titles}\nA,50,14,345,300,45").points["A"]
    assert (point.blh, point.height, point.geoid) == ((50, 14, 345), 300, 45)


def test_computed_columns_beside_the_readings_are_not_counted_twice():
    model = read(f"from,to,hz,V,sd,Horiz. dist,dh,{STDEV}\nA,B,10,91,50,49.99,-0.87,2,3,4")
    assert len(sights(model)) == 3
    assert "Horiz. dist has no standard deviation" in said(model)


def test_vertical_angles_from_the_horizon_are_refused():
    with pytest.raises(gama3.InputError, match="from the horizon"):
        read("from,to,V,stdev [sec]\nA,B,1.2,3\nA,C,359.1,3")


def test_what_is_written_once_holds_for_its_set_up():
    model = read(
        "from,bs,hi,to,ht,angle,zenith,angle_stdev [cc],zenith_stdev [cc]\nA,K,1.5,,,,,,\n"
        ",,,B,1.3,10,91,5,5\n,,,C,2,20,92,5,5\nB,A,,C,1.3,30,93,5,5\n,,1.6,D,1.3,40,94,5,5"
    )
    found = model.observations.flat()
    assert ["".join(each.points) for each in found[::2]] == ["AKB", "AKC", "BAC", "BAD"]
    assert [each.dh for each in found[1::2]] == [(1.5, 1.3), (1.5, 2), (1.6, 1.3), (1.6, 1.3)]
    assert not model.warnings


def test_a_station_that_is_written_again_has_a_new_orientation():
    model = read("from,to,hz,stdev [cc]\nA,B,0,5\n,C,90,5\nB,A,0,5\n,C,9,5\nA,B,7,5\n,C,97,5")
    first, second, _, _, third, fourth = (each.set for each in model.observations.flat())
    assert first == second != third == fourth


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("from,to,hi,ht,sd,stdev\nA,B,1.5,1.3,9,.01\nA,C,,,9,.01", ":3: ht is empty"),
        ("from,to,hi,sd,stdev\nA,B,1.5,9,.01\nB,C,,9,.01", ":3: hi is empty, and is taken as 0"),
        ("from,to,set,hi,sd,stdev\nA,B,1,1.5,9,.01\nA,C,2,,9,.01", ":3: hi is empty, and is taken"),
        ("from,to,set,hz,stdev [cc]\nA,B,1,0,5\nA,C,,9,5", ":3: set is empty"),
        ("from,to,hi,hz,stdev [cc]\nA,B,1.5,0,5\nA,C,1.6,9,5", ":3: the instrument has another"),
        ("from,to,HR,sd,stdev\nA,B,123.4,9,.01", "HR is taken for a height above the mark"),
        ("from,to,dh,stdev\nA,B,1,.01\n,C,1,.01", ":3: from is empty"),
        ("from,to,dh,hi,ht,stdev\nA,B,1,1.6,1.3,.01", "from mark to mark"),
        ("Angles: gon\nfrom,to,hz,stdev [cc]\nA,B,9,5", "angles without a unit are degrees"),
        ("from,to,face,hz,stdev [cc]\nA,B,both,9,5", "the face is not"),
        ('id,x,y\nA,"500,000","300,000"', "500,000, and its comma is taken for a decimal mark"),
        ("# axes: ne\nid,x,y,z,elevation\nA,1,2,3,4", "elevation is not used"),
        ("id,lat,lon,h,warning\nA,1,2,3,NOT CONVERGED", "comes with a warning: NOT CONVERGED"),
        ("id,code,lat,lon,h\nA,S,1,2,3", "not read: code"),
        ("id,lat,lon,h\nA,1,2,3\nB,2,2,2\nTotal,4,5,6", ":4: this row is named like a total"),
    ],
)
def test_what_is_unclear_is_said(text, warning):
    assert warning in said(read(text))


def test_the_antenna_height_of_a_base():
    rows = ["A,B,1.5,2", ",C,,2", "B,C,1.6,2", "B,D,,2", "B,E,,"]
    model = read("from,to,hi,ht,dx,dy,dz,sx,sy,sz" + "".join(f"\n{r},1,2,3,.1,.1,.1" for r in rows))
    assert [each.dh[0] for each in model.observations.flat()] == [1.5, 1.5, 1.6, 1.6, 0]
    assert ":5: hi is empty, and is taken from" in said(model)
    assert ":6: hi is empty, and is taken as 0" in said(model)


@pytest.mark.parametrize(
    "text",
    [
        "id,lat,ns,lon,ew,h\nA,33.87,S,0.675,W,560",
        "id,Hemisphere,lat,lon,h,E/W\nA,South,33.87,-0.675,560,w",
        "id,Latitude (S),Longitude (°W),h\nA,33.87,0.675,560",
        "id,lat_deg,lat_min,lat_sec,lon_deg,lon_min,lon_sec,h\nA,-33,52,12,-0,40,30,560",
        "id,Lat D,Lat M,Lat S,N/S,Long D,Long M,Long S,E/W,h\nA,33,52,12,S,0,40,30,W,560",
        "id,lat,min,sec,,lon,min,sec,,h\nA,33,52,12,S,0,40,30,W,560",
        "id,latdeg,londeg,lat minutes,lon minutes,h\nA,-33,0,52.2,-40.5,560",
        "id;Latitude;;;Longitude;;;h\n;°;';″;°;';″;m\nA;-33;52;12,0;-0;40;30,0;560",
        "id,Lat [deg],Lat [min],lon,h\nA,-33,52.2,0-40-30 W,560",
    ],
)
def test_angles_in_several_columns(text):
    model = read(text)
    assert model.points["A"].blh == pytest.approx((-33.87, -0.675, 560), abs=1e-12)
    assert not model.warnings
    xyz = gama3.ellipsoid("wgs84").blh_to_xyz(-33.87, -0.675, 560)
    assert converted(text) == ("id,x,y,z\nA,{:.4f},{:.4f},{:.4f}\n".format(*xyz), "")


def test_readings_in_several_columns():
    model = read(
        "from,to,Hz deg,min,sec,V°,V',V″,hz_stdev [sec],v_stdev\nA,B,10,30,36,91,6,0,2,.001"
    )
    assert [each.value for each in model.observations.flat()] == pytest.approx([10.51, 91.1])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("id,lat,ns,lon\nA,-33,N,4", "contradicts its hemisphere"),
        ("id,lat,ns,lon\nA,33,S,4\nB,33,,4", ":3: lat has no known hemisphere"),
        ("id,lat,min,lon\nA,33,61,4", "minutes outside 0 to 60"),
        ('id,e,n\nA,"500,000","5,300,000"', "e is 500,000"),
        ("id,lat,lon,geoid\nA,1,2,-999", "geoid height is absurd"),
        ("id,lat,lon,h,sn,se,su\nA,1,2,3,0,0,.01", "standard deviation is zero"),
        ("from,to,dx,dy,dz,sx,sy,sz\nA,B,1,2,3,0,0,0", "but zeros\n.*--constant"),
    ],
)
def test_what_cannot_be_right_is_refused(text, cause):
    with pytest.raises(gama3.InputError, match=cause):
        read(text)


@pytest.mark.parametrize(
    ("text", "column"),
    [
        ("A,33,52,12,70,40,30,560", "column 6, column 7"),
        ("A,33.87,70.67,560,S,W", "column 5, column 6"),
        ("id,lat,a,lon,h\nA,33,52.2,70.67,560", "a."),
        ("id,lat,lon,h,side\nA,33.87,70.67,560,W", "side"),
        ("id,lat,lon,h,Unit,Antenna height\nA,33.87,70.67,560,ft,2", "Unit, Antenna height"),
    ],
)
def test_convert_names_the_columns_that_it_only_passes_on(text, column):
    assert f"not used for the coordinates: {column}" in converted(text)[1]


@pytest.mark.parametrize("last", ["Total,3,5,7", "SUM:,3,5,7", ",3,5,7", "Mean,1.5,2.5,3.5"])
def test_rows_of_totals(last):
    text = f"id,lat,lon,h\nA,1,2,3\nMax,2,3,4\n{last}"
    model, (output, warnings) = read(text), converted(text)
    assert list(model.points) == ["A", "Max"]
    assert len(output.splitlines()) == 3
    for each in (said(model), warnings):
        assert ":4: this row is a total" in each


def test_totals_under_lines_of_levelling():
    rows = "A,B,1,.01\nB,C,2,.01\nTotal,,3,\nC,D,4,.01\nD,E,5,.01\n,,9,"
    model = read(f"from,to,dh,stdev\n{rows}")
    assert [each.value for each in model.observations.flat()] == [1, 2, 4, 5]
    assert (
        ":4: this row is a total or mean of the rows above, and is not read, like line 7"
        in said(model)
    )


@pytest.mark.parametrize("day", ["12.03.2026", "2026-03-12 00:00:00", "12. März 2026", "3/12/26"])
def test_a_datum_that_is_a_date(day):
    for text in (f"Datum:;{day};;\nid;lat;lon\nA;1;2", f"id;lat;lon;Datum\nA;1;2;{day}"):
        model = read(text)
        assert (model.frame.datum, model.warnings) == (None, [])
    assert read("Datum:;GDA2020;;\nid;lat;lon\nA;1;2").frame.datum == "GDA2020"


@pytest.mark.parametrize(
    ("others", "crs"),
    [
        (["id,easting,northing,h [m]\nA,2900000,1600000,1600"], "EPSG:2232"),
        ([ON_EARTH], "EPSG:2222"),
        ([ON_EARTH.replace("[m]", "(US survey ft)")], None),
        (["Units: US Survey Feet\n" + ON_EARTH], None),
        ([ON_EARTH, "kind,from,to,value,unit,stdev\ndh,A,B,1,ft,.01"], None),
    ],
)
def test_bare_lengths_in_a_job_with_feet(others, crs):
    model = read(VECTORS, *others, crs=crs)
    assert model.observations.flat()[0].value == (1, 2, 3)
    (warning,) = (each for each in model.warnings if "metres are taken" in each)
    assert warning.startswith("t0:1: no unit is given for dx, dy, dz, sx, sy, sz,")


def test_a_metric_job_has_no_such_warning():
    assert not read("Left bank, 2 shifts\n" + VECTORS, ON_EARTH, crs="EPSG:26913").warnings


@pytest.mark.parametrize(("crs", "foot"), [("EPSG:2232", us_ft), ("EPSG:2222", ft), (None, ft)])
def test_ft_is_the_foot_of_the_grid_in_every_table(crs, foot):
    model = read(
        "from,to,hi [ft],ht [ift],sd [feet],stdev\nA,B,5,5,9000,.01",
        "from,to,dx_ft,dy_ft,dz_ft,cxx [ft2],cxy [ft2],cxz [ft2],cyy [ft2],cyz [ft2],czz [ft2]\n"
        "A,B,9000,0,0,1,0,0,1,0,1",
        ON_EARTH.replace("[m]", "[ft]"),
        crs=crs,
    )
    distance, vector = model.observations.flat()
    found = distance.value, vector.value[0], *distance.dh, model.points["A"].blh[2]
    assert found == pytest.approx([9000 * foot, 9000 * foot, 5 * foot, 5 * ft, 1600 * foot], 1e-12)
    assert vector.covariance[0, 0] == pytest.approx(foot**2, 1e-12)


def test_feet_in_convert():
    text = "id,easting,northing,h [ft]\nA,2900000,1600000,10000"
    assert converted(text, "blh", crs="EPSG:2232", datum="NAD83")[0].endswith(",3048.0061\n")
    text = "id,easting [ft],northing [ft],h\nA,2900000,1600000,10000"
    warnings = converted(text, "blh", crs="EPSG:26954", datum="NAD83")[1]
    assert "taken for the international foot" in warnings
    assert "no unit is given for h" in warnings


@pytest.mark.parametrize("zeros", ["", ",sx,sy,sz"])
def test_vectors_that_state_no_deviations(zeros):
    text = f"from,to,dx,dy,dz{zeros}\nA,B,3000,4000,0{',0' * zeros.count(',')}"
    model = read(text, ON_EARTH, unweighted=True)
    assert model.observations.flat()[0].excluded
    assert gama3.reweight(model, centring=0.001).observations.flat()[0].excluded
    result = gama3.adjust(gama3.reweight(model, constant=0.005, ppm=1))
    assert result.points["B"].stdev_xyz == pytest.approx([0.01] * 3)


@pytest.mark.parametrize("ending", ["txt", "html", "json", "xml", "svg", "observations.csv"])
def test_excluded_rows_need_no_values(tmp_path, ending):
    vectors = VECTORS.replace("sz", "sz,exclude") + "A,B,,,,,,,lost\n"
    levels = "kind,from,to,value,stdev,excluded\ndh,A,B,,,rain\nhz,A,B,,,x\nzenith,A,B,,,x"
    result = gama3.adjust(read(vectors, levels, ON_EARTH))
    assert np.subtract(result.points["B"].xyz, result.points["A"].xyz) == pytest.approx([1, 2, 3])
    assert np.isnan(result.observations.residual[1:]).all()
    gama3.write(result, path := tmp_path / f"out.{ending}")
    assert "nan" not in path.read_text().lower().replace("isnan", "").split("<script")[0]


POINTS = [("id", "lat", "lon", "h"), ("A", 1, 2, 3)]


def test_hidden_sheets_and_rows():
    def hide(book):
        book.worksheets[1].sheet_state = "hidden"
        book.worksheets[0].row_dimensions[2].hidden = True

    model = read(workbook(POINTS, [POINTS[0], ("B", 4, 5, 6)], change=hide))
    assert list(model.points) == ["A"]
    assert "t0[Sheet1]: the sheet is hidden" in said(model)
    assert "hidden or filtered rows" in said(model)


def with_result(data, cell, computed=True):
    """The workbook, with what another program stores for its one formula."""
    with (
        zipfile.ZipFile(io.BytesIO(data)) as old,
        zipfile.ZipFile(file := io.BytesIO(), "w") as new,
    ):
        for name in old.namelist():
            part = old.read(name).replace(b"<v/>", b"<v></v>").replace(b"<v />", b"<v></v>")
            part = part.replace(b"><f>1+2</f><v></v>", cell)
            new.writestr(name, part.replace(b'fullCalcOnLoad="1"', b"") if computed else part)
    return file.getvalue()


def test_formulas():
    data = workbook([POINTS[0], ("A", 1, 2, "=1+2")])
    for stored, height in ((b"><f>1+2</f><v>3</v>", 3), (b' t="str"><f>1+2</f><v></v>', None)):
        model = read(with_result(data, stored))
        assert model.points["A"].blh[2] == height
        assert not model.warnings
    for each in (data, with_result(data, b"><f>1+2</f><v>0</v>", computed=False)):
        with pytest.raises(gama3.InputError, match=r":2: h .*'=1\+2'\n.*no stored result"):
            read(each)
    assert "A2. A formula has no" in said(read(workbook([POINTS[0], ("=B9", 1, 2, 3)])))
