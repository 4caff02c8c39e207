import gzip
import io
import itertools
import shutil

import numpy as np
import pytest

import gama3
from gama3.model.model import stored

A = "4000000,1000000,4850000"
VECTORS = "from,to,dx,dy,dz,sx,sy,sz\n"
AB = VECTORS + "A,B,100,200,-120,0.01,0.01,0.01\n"
LOCAL = """<gama-local><network axes-xy="{}"><parameters {}/><points-observations>
<point id="A" x="0" y="0" fix="xy"/><point id="B" x="100" y="0" fix="xy"/>
</points-observations></network></gama-local>"""
G3 = """<gnu-gama-data><g3-model><constants><ellipsoid><id>{}</id></ellipsoid></constants>
<point><id>{}</id><b>50-00-00</b><l>14-00-00</l><h>300</h></point></g3-model></gnu-gama-data>"""


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(**texts):
        for name, text in texts.items():
            (tmp_path / name).write_text(text, encoding="utf-8")
        return list(texts)

    return write


@pytest.fixture
def project(examples, tmp_path, monkeypatch):
    shutil.copytree(examples / "gnss", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def edit(path, *pairs):
    text = path.read_text()
    for old, new in pairs:
        assert old in text
        text = text.replace(old, new)
    path.write_text(text)


def warned(model, text):
    return [warning for warning in model.warnings if text in warning]


def test_paths_patterns_gzip_and_open_files(files, tmp_path):
    files(**{"p[1].csv": f"id,x,y,z,status\nA,{A},fixed\n"})
    (tmp_path / "v1.gz").write_bytes(gzip.compress(AB.encode()))
    model = gama3.read("p[1].csv", "v*.gz", io.StringIO(AB.replace("B", "C")), "./v1.gz")
    assert [each.points for each in model.observations.flat()] == [("A", "B"), ("A", "C")]
    assert stored(model).files == ["p[1].csv", "v1.gz"]
    assert model.warnings == ["./v1.gz: given twice, and read once"]


def test_the_problems_of_all_files_come_at_once(files):
    names = files(one=AB.replace("200", "x"), two="%=SNX 2.02\n", three="<other/>")
    with pytest.raises(gama3.InputError) as caught:
        gama3.read(*names, "none*.pos")
    assert {each.file for each in caught.value.problems} == {*names, "none*.pos"}


def test_a_geoid_among_the_sources_is_recognized(files):
    names = files(p=f"id,x,y,z\nA,{A}\n", **{"n.geo": "A 45.0 0 0\n", "m.geo": "A 46.0 0 0\n"})
    assert gama3.read(*names[:2]).frame.geoid.name == "n.geo"
    assert warned(gama3.read(*names[:2], geoid="m.geo"), "n.geo: not used")
    with pytest.raises(gama3.InputError, match="several geoid files"):
        gama3.read(*names)


def test_position_and_height_come_from_the_files_that_hold_them(files):
    names = files(
        plan="id,lat,lon,h,status\nA,50,14,290,fixed fixed free\n",
        level="id,lat,lon,h,status\nA,50.0001,14,300,free free fixed\n",
        rough="id,lat,lon,h,status\nA,50,14.0001,310,free\n",
    )
    for order in itertools.permutations(names):
        model = gama3.read(*order)
        assert model.points["A"].blh == pytest.approx((50, 14, 300), abs=1e-9)
        assert model.points["A"].status == "fixed"
        assert warned(model, "one name at two places")


def test_control_in_conflict_is_refused_but_rounding_is_not(files):
    text = "id,x,y,z,status\nA,{},1000000,4850000,fixed\n"
    files(one=text.format(4000000), two=text.format(4000000.0004), far=text.format(4000000.02))
    assert gama3.read("one", "two").points["A"] == gama3.read("two", "one").points["A"]
    with pytest.raises(gama3.InputError, match=r":2: point A: held here and in \w+:2"):
        gama3.read("one", "far")


def test_frames_that_do_not_mix(files):
    files(
        geo=f"id,x,y,z\nC,{A}\n", ne=LOCAL.format("ne", ""), sw=LOCAL.format("sw", ""), v=AB,
        bessel=G3.format("bessel", "P"), wgs=G3.format("wgs84", "Q"), grs=G3.format("grs80", "R"),
    )  # fmt: skip
    for pair, message in (("geo ne", "local"), ("ne sw", "axes"), ("bessel wgs", "ellipsoid")):
        for order in itertools.permutations(pair.split()):
            with pytest.raises(gama3.InputError, match=message):
                gama3.read(*order)
    assert gama3.read("wgs", "grs").frame == gama3.read("grs", "wgs").frame
    assert gama3.read("v", "sw").frame.axes == "sw"
    assert gama3.read("geo", "bessel").frame.ellipsoid.id == "bessel"
    assert gama3.read("geo", frame=gama3.Geocentric("bessel")).frame.ellipsoid.id == "bessel"


def test_settings_of_several_files(files):
    files(one=LOCAL.format("ne", 'conf-pr="0.9"'), two=LOCAL.format("ne", 'conf-pr="0.8"'), v=AB)
    assert gama3.read("v", "one").settings.confidence == 0.9
    model = gama3.read("one", "two")
    assert model.settings.confidence == 0.95
    assert warned(model, "set confidence differently")


@pytest.mark.parametrize("label", ["", "1"])
def test_directions_of_two_files_have_two_orientations(files, label):
    text = "kind,from,to,value,stdev,set\ndirection,A,B,{},1,{}\ndirection,A,C,{},1,{}\n"
    names = files(
        p="# axes: ne\nid,x,y,status\nA,0,0,fixed\nB,100,0,fixed\nC,0,100,fixed\n",
        one=text.format(10, label, 100, label).replace("value,stdev", "value [deg],stdev [sec]"),
        two=text.format(50, label, 140, label).replace("value,stdev", "value [deg],stdev [sec]"),
    )
    result = gama3.adjust(gama3.read(*names))
    assert len(result.orientations) == 2
    assert result.summary.chi_square < 1e-9


def test_renaming_and_fixing(files):
    files(p=f"id,x,y,z\nPM 1,{A}\n", v=AB, table="old;new\nA;PM 1\nnobody;X\n")
    model = gama3.read("p", "v", rename="table", fix="PM 1")
    assert model.observations.flat()[0].points == ("PM 1", "B")
    assert model.points["PM 1"].status == "fixed"
    assert warned(model, "no file has such a point: nobody")
    assert "table" in stored(model).files
    assert gama3.read("v", rename={"A": "B", "B": "A"}).observations.flat()[0].points == ("B", "A")
    with pytest.raises(gama3.InputError, match="from a point to itself"):
        gama3.read("v", rename={"A": "B"})
    with pytest.raises(gama3.InputError, match=r"(?s)B cannot be held.*no point 'PM1'.*PM 1"):
        gama3.read("p", "v", fix=["B", "PM1"])


@pytest.mark.parametrize(
    "table", ['A "PM 1"', "A\tPM 1\n\n", "Title\n,New name,remark,Old name\n,PM 1,found,A\n"]
)
def test_tables_of_new_names(files, table):
    files(v=AB, table=table)
    assert gama3.read("v", rename="table").observations.flat()[0].points == ("PM 1", "B")


def test_two_names_at_one_place_among_many(files):
    random = np.random.default_rng(1)
    blh = np.column_stack([random.uniform(50, 50.01, (2000, 2)), np.full(2000, 300.0)])
    blh[1500], blh[1600] = blh[7] + [2e-7, 0, 0.01], blh[8] + [0, 0, 1]
    files(p="id,lat,lon,h\n" + "".join(f"P{n},{b},{l},{h}\n" for n, (b, l, h) in enumerate(blh)))  # noqa: E741
    (warning,) = gama3.read("p").warnings
    assert "two names at one place (within 50 mm): P1500 and P7. " in warning


def test_a_vector_given_twice_in_either_direction(files):
    files(one=AB, back=VECTORS + "B,A,-100,-200,120,1,1,1\n", again=AB.replace("100", "100.0001"))
    assert warned(
        gama3.read("one", "back"), "given twice, and counts twice: A -> B (one:2, back:2)"
    )
    assert not gama3.read("one", "again").warnings


def test_frames_can_be_left_as_they_are(files):
    files(p=f"# datum: ETRF2000\nid,x,y,z\nA,{A}\n", v="# datum: ITRF2014\n# epoch: 2024\n" + AB)
    left, shifted = (gama3.read("p", "v", transform=on) for on in (False, True))
    assert left.observations.flat()[0].value == (100, 200, -120)
    assert warned(left, "left untransformed: ETRF2000, ITRF2014 at 2024.00")
    assert any("Transformed" in note for note in shifted.notes)


def test_a_base_is_recognized_by_its_position(project):
    model = gama3.read("control.csv", "baselines/*.pos")
    assert sorted(model.points) == ["DAM1", "FORD", "GATE", "HILL", "PM 1042", "ROAD", "SILO"]
    assert [n for n, p in model.points.items() if p.status == "fixed"] == [
        "HILL",
        "SILO",
        "PM 1042",
    ]
    assert "is PM 1042, by its position" in model.notes[0]


def test_a_rover_follows_the_base_of_its_name_and_letter_case_is_ignored(project):
    edit(project / "control.csv", ("SILO", "Trig 7"), ("HILL", "Hill"))
    model = gama3.read("control.csv", "baselines/*.pos")
    assert ("Hill", "Trig 7") in [each.points for each in model.observations.flat()]
    assert not model.warnings


def test_renaming_overrides_position_and_file_names(project):
    model = gama3.read(
        "control.csv", "baselines/*.pos", rename={"1042": "X", "hill-gate:rover": "Y"}
    )
    ends = [each.points for each in model.observations.flat()]
    assert {("X", "FORD"), ("HILL", "Y")} <= set(ends)
    assert warned(model, "PM 1042 and X")


def test_a_base_that_is_near_a_mark_but_not_on_it(project):
    edit(project / "control.csv", ("198.605", "200.105"))
    model = gama3.read("control.csv", "baselines/*.pos")
    assert model.points["1042"].status == "free"
    assert warned(model, "1042 lies 1.50 m from PM 1042")


def test_control_without_a_height_of_its_own_is_pointed_out(project):
    edit(project / "control.csv", ("412.350", ""))
    assert warned(
        gama3.read("control.csv", "baselines/*.pos"), "rough ones of a baseline file: HILL"
    )


def test_one_receiver_name_at_two_marks(project):
    edit(project / "baselines" / "hill-gate.pos", ("gate0", "ford0"))
    assert warned(gama3.read("control.csv", "baselines/*.pos"), "one name at two places: FORD")


def test_files_without_names_in_any_order(project):
    named = gama3.adjust(gama3.read("control.csv", "baselines/*.pos"))
    paths = sorted((project / "baselines").iterdir())
    for path in paths:
        lines = path.read_text().split("\n")
        lines[1:3] = "% inp file  : rover.obs", "% inp file  : base.obs"
        path.write_text("\n".join(lines))
    random, results = np.random.default_rng(2), []
    for _ in range(3):
        model = gama3.read(*random.permutation(np.array([*paths, "control.csv"], object)))
        results.append(gama3.adjust(model))
        assert results[-1].summary.chi_square == pytest.approx(named.summary.chi_square)
        assert sorted(results[-1].points) == sorted(results[0].points)


def test_without_control_only_one_base_is_held(project):
    for order in (1, -1):
        model = gama3.read(*sorted((project / "baselines").iterdir())[::order])
        assert [name for name, point in model.points.items() if point.status == "fixed"] == ["HILL"]
        assert warned(model, "the base HILL is held")
    assert gama3.read("baselines/*.pos", fix="SILO").points["HILL"].status == "free"


@pytest.mark.parametrize(
    ("given", "observed", "warned"),
    [
        ("\u0158\xedp", "R\u030ci\u0301p", True),
        ("Hill", "HILL", True),
        ("PM 7", "PM007", True),
        ("A 1", "A\xa01", True),
        ("A", "A.", True),
        ("1 12", "11 2", False),
        ("1.05", "1.5", False),
        ("100", "1", False),
    ],
)
def test_names_that_are_nearly_the_same(files, given, observed, warned):
    model = gama3.read(*files(p=f"id,x,y,z\n{given},{A}", v=AB.replace("A,B", f"{observed},B")))
    assert any("nearly the same" in warning for warning in model.warnings) == warned


def test_points_with_records_may_differ_in_case_alone(files):
    model = gama3.read(*files(p=f"id,x,y,z\nA,{A}\na,,,", v=AB.replace("A,B", "A,a")))
    assert not model.warnings
