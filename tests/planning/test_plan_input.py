"""The ways in which tables and Gama's XML say what is planned."""

import io
import re

import numpy as np
import pytest

import gama3
from gama3.units import arcsec, cc, mm

POINTS = "id,x,y,z,status\nA,0,0,10,fixed\nB,300,0,10,fixed\nC,0,400,10,free\n"
JOB = """files = ["points.csv", "plan.csv"]
local = true
constant = "3 mm"
ppm = 10
[instruments.default]
direction = "2 arcsec"
zenith = "3 arcsec"
distance = "2 mm + 5 ppm"
levelling = "1 mm/sqrt(km)"
"""


@pytest.fixture
def read(tmp_path):
    def read(table, job=JOB, **options):
        for name, text in (("points.csv", POINTS), ("plan.csv", table), ("job.toml", job)):
            (tmp_path / name).write_text(text)
        return gama3.read(tmp_path / "job.toml", **options)

    return read


def listing(model):
    return sorted(f"{each.kind}:{''.join(each.points)}" for each in model.observations.flat())


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ("kind,from,to\ndistance,A,C\ndh,B,C\n", "distance:AC height_difference:BC"),
        (
            "kind,from,to,value\ndistance,A,C,\nhd,B,C,?\nhd,C,B,0\n",
            "distance:AC distance:BC distance:CB",
        ),
        ("from,to,kind\nA,C,vector\nB,C,GNSS\n", "vector:AC vector:BC"),
        ("from,to,direction,distance\nA,C,,\n", "direction:AC distance:AC"),
        (
            "from,to,direction,distance\nA,,,\n,B,x,\n,C,?,X\n",
            "direction:AB direction:AC distance:AC",
        ),
        (
            "from,to,direction,sd,dh\nA,C,x,x,\nB,C,,,x\n",
            "direction:AC slope_distance:AC height_difference:BC",
        ),
        (
            "from,to,direction_stdev [arcsec],distance_stdev [mm]\nA,B,2,\nA,C,2,3\n",
            "direction:AB direction:AC distance:AC",
        ),
        ("from,bs,to,angle,distance\nA,B,C,,\nB,,C,,\n", "angle:ABC distance:AC distance:BC"),
        ("from,to,length\nA,C,400\n", "height_difference:AC"),
        ("from,to,dh,length [km]\nA,C,,0.4\n", "height_difference:AC"),
        ("from,to,sx,sy,sz\nA,C,0.01,0.01,0.02\n", "vector:AC"),
        ("from,to,session\nA,C,1\n", "vector:AC"),
        ("from,to,dx,dy,dz\nA,C,,,\nB,C,0,0,0\nC,B,?,?,?\n", "vector:AC vector:BC vector:CB"),
    ],
)
def test_a_table_says_what_is_planned(read, table, expected):
    model = read(table)
    assert listing(model) == sorted(expected.split())
    assert all(
        np.isnan(each.value).all() and not each.excluded for each in model.observations.flat()
    )
    assert not [text for text in model.warnings if "no weight was changed" not in text]
    with pytest.raises(gama3.InputError, match=r"(?s)plan\.csv:\d: .*gama3 plan"):
        gama3.adjust(model)


def test_rows_without_marks_are_noted(read):
    notes = read("from,to,direction,distance\nA,B,,\nA,C,,\n").notes
    assert any("2 rows without a value or a mark, taken to plan: distance, d" in n for n in notes)
    warnings = read("from,to,direction,distance\nA,B,x,\nA,C,,\n").warnings
    assert any("plan.csv:3: this row has no value or mark" in each for each in warnings)


def test_what_an_instrument_computes_is_not_planned_again(read):
    model = read("from,to,hz,zenith,sd,hd,dh\nA,C,x,x,x,x,x\n")
    assert listing(model) == ["direction:AC", "slope_distance:AC", "zenith_angle:AC"]


def test_small_numbers_are_neither_switches_nor_counts(read):
    with pytest.raises(gama3.InputError, match="a 0 would plan a reading"):
        read("from,to,hz,hd\nA,B,1,0\nA,C,1,1\n", planned=True)
    assert "repeat the row" in read("from,to,hz,hd\nA,C,4,2\n", planned=True).warnings[0]
    with pytest.raises(gama3.InputError, match="Write x for a reading"):
        read("from,to,hz,hd\nA,C,yes,no\n", planned=True)


def test_vectors_by_the_figures_of_a_data_sheet(read):
    job = JOB.replace('"3 mm"', '"3 mm, 5 mm"').replace("ppm = 10", "ppm = [10, 20]")
    table = "from,to,length,session\nA,C,400,1\n"
    result = gama3.plan(read(table, job))
    assert result.points["C"].stdev_xyz == pytest.approx(np.array([7, 7, 13]) * mm)
    scaled = read(table, "scale-vertical = 2\n" + job)
    assert any("the factors do nothing to 1 vector" in each for each in scaled.warnings)


def test_planned_angles_have_the_unit_of_measured_ones():
    text = """<gama-local><network><points-observations><point id="A" x="0" y="0" fix="xy"/>
    <point id="B" x="0" y="9" fix="xy"/><point id="C" x="9" y="0" adj="xy"/><obs from="A">
    <direction to="B" val="90-00-00" stdev="3"/><direction to="C" stdev="3"/></obs>
    </points-observations></network></gama-local>"""
    model = gama3.read(io.StringIO(text), planned=True)
    assert [each.stdev for each in model.observations.flat()] == pytest.approx([3 * arcsec] * 2)


def test_weighted_control_needs_no_height():
    text = "# axes: ne\nid,x,y,status,sn,se\nA,0,0,weighted,0.01,0.02\n"
    (observed,) = gama3.read(io.StringIO(text)).observations.flat()
    assert observed.stdev == pytest.approx([0.01, 0.02])


def test_bare_lines_are_vectors_only_if_the_job_weights_nothing_else(read):
    assert listing(read("from,to\nA,C\n", JOB.partition("[instruments")[0])) == ["vector:AC"]
    with pytest.raises(gama3.InputError, match=r"(?s)plan\.csv:1: no column.*may be empty"):
        read("from,to\nA,C\n")


@pytest.mark.parametrize("cells", [",,", "0,0,0", "1,1,1", "0,400.1,0"])
def test_ppm_are_of_the_planned_length(read, cells):
    result = gama3.plan(read(f"from,to,dx,dy,dz\nA,C,{cells}\n"))
    assert result.points["C"].stdev_xyz == pytest.approx([7 * mm] * 3)


@pytest.mark.parametrize(
    "table",
    [
        "kind,from,to,value\ndistance,A,C,400\ndistance,B,C,\n",
        "from,to,distance\nA,C,400\nB,C,\n",
        "from,to,distance\nA,C,400\nB,C,?\n",
        "from,to,dx,dy,dz\nA,C,0,400,0\nB,C,,,\n",
    ],
)
def test_a_gap_among_values_is_a_fault_unless_a_plan_is_asked_for(read, table):
    with pytest.raises(gama3.InputError, match=r"(?s)plan\.csv:3: .*planned=True"):
        read(table)
    assert gama3.plan(read(table, planned=True)).observations.excluded.tolist() == [None] * 2


def test_a_misspelt_name_is_refused_with_its_line(read):
    with pytest.raises(gama3.InputError, match=r"plan\.csv:3: distance B -> c: .* none for c"):
        gama3.plan(read("from,to,distance\nA,C,\nB,c,\n"))


LOCAL = """<gama-local><network>{}
<points-observations distance-stdev="2 10 1.5" direction-stdev="10">
<point id="A" x="0" y="0" fix="xy"/><point id="B" x="300" y="0" fix="xy"/>
<point id="C" x="0" y="400" adj="xy"/>
<obs from="A"><direction to="B" {value}/><direction to="C" {value}/><distance to="C" {value}/></obs>
</points-observations></network></gama-local>"""


@pytest.mark.parametrize("value", ["", 'val=""', 'val="?"', 'val="0"', 'val="1"'])
def test_gama_local_without_values_or_with_dummies(value):
    result = gama3.plan(gama3.read(io.StringIO(LOCAL.format("", value=value))))
    expected = [10 * cc, 10 * cc, (2 + 10 * 0.4**1.5) * mm]
    assert result.observations.stdev_observed[:, 0] == pytest.approx(expected)
    assert any("taken as cc" in note for note in result.notes) == (value[5:6] not in ("0", "1"))


def test_gama_local_in_degrees():
    model = gama3.read(io.StringIO(LOCAL.format('<parameters angular="360"/>', value="")))
    assert model.observations.flat()[0].stdev == pytest.approx(10 * arcsec)


@pytest.mark.parametrize("dummy", ["", r"<\1/>", r"<\1>0</\1>"])
def test_gama_g3_without_values(examples, dummy):
    measured = gama3.read(examples / "six-points.xml")
    text = re.sub(r"<(val|d[xyz])>[^<]*</\1>", dummy, (examples / "six-points.xml").read_text())
    adjusted = gama3.adjust(measured, sigma="apriori")
    planned = gama3.plan(gama3.read(io.StringIO(text)))
    np.testing.assert_allclose(planned.points.stdev_xyz, adjusted.points.stdev_xyz, rtol=1e-4)


def test_planned_vectors_in_another_frame():
    points = "id,lat,lon,h,status\nA,-36.7,145.9,400,fixed\nB,-36.71,145.96,200,free\n"
    vectors = "from,to,sx,sy,sz,datum,epoch\nA,B,0.01,0.01,0.01,ITRF2014,2024.5\n"
    frame = gama3.Geocentric("grs80", datum="GDA2020")
    model = gama3.read(io.StringIO(points), io.StringIO(vectors), frame=frame)
    assert np.isnan(model.observations.flat()[0].value).all()
    assert gama3.plan(model).points["B"].stdev_neu == pytest.approx([0.01] * 3)


def test_a_rule_for_distances_that_fails_at_the_planned_length():
    text = LOCAL.format("", value="").replace("2 10 1.5", "2 10 -900")
    with pytest.raises(gama3.InputError, match=r"distance A -> C .* no usable standard deviation"):
        gama3.plan(gama3.read(io.StringIO(text)))
