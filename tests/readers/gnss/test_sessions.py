"""What each format says about the set-ups that its vectors share."""

import pytest

import gama3
from tests.model.setups import setups
from tests.readers.gnss.test_baseline_formats import BFILE, gfile, gvx, read, tdef
from tests.readers.gnss.test_rtklib import XYZ_HEADER, pos, row

HEADER = "from,to,dx,dy,dz,sx,sy,sz,Session\n"


def table(*rows):
    return HEADER + "".join(
        f"{r[0]},{r[1]},{n},2,3,.01,.01,.01,{r[2:]}\n" for n, r in enumerate(rows)
    )


def test_a_label_is_one_session_in_all_tables():
    sights = "from,to,hz,hz_stdev,set\nA,B,10,0.001,1\nA,C,20,0.001,1\n"
    model = read(table("AB1", "AC", "AD-", "AE2"), sights, table("AF2", "GA1.0"), sights)
    assert setups(model) == ["ab", "--", "--", "cd", "ce", "fa"]
    vectors = [each for each in model.observations.flat() if each.kind == "vector"]
    assert [each.session for each in vectors] == ["1", None, None, "2", "2", "1"]
    assert len({each.set for each in model.observations.flat() if each.kind == "direction"}) == 2


def test_sessions_outlast_new_names_and_another_frame():
    text = "# datum: ITRF2014\n# epoch: 2015.0\n" + table("AB1", "XC1")
    control = "# datum: GDA2020\nid,lat,lon,h,status\nA,-36,145,100,fixed\n"
    model = read(control, text, rename={"X": "A"})
    assert model.observations.flat()[0].value != (0, 2, 3)
    assert setups(model) == ["ab", "ac"]


@pytest.mark.parametrize("texts", [(gfile(), BFILE), (gvx(),)], ids=["G-file", "GVX"])
def test_a_session_of_the_ngs(texts):
    assert setups(read(*texts)) == ["ab", "ac"]


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        ((" 0 0", "2359"), (" 0 0", "2359"), "cd"),
        ((" 9 0", "1030"), ("10 0", "11 0"), "ac"),
        ((" 9 0", "1030"), ("1040", "11 0"), "cd"),
        (("    ", "    "), ("99 0", "    "), "cd"),
    ],
)
def test_g_file_sessions_of_one_vector(first, second, expected):
    title, _, *vectors = gfile().splitlines()[:4]
    sessions = [
        f"B2020 1 1{start}2020 1 1{end} 1\n{vector}\n"
        for (start, end), vector in zip((first, second), vectors, strict=True)
    ]
    assert setups(read(f"{title}\n{''.join(sessions)}", BFILE)) == ["ab", expected]


def test_two_g_files_share_no_session(tmp_path):
    for name in "12":
        (tmp_path / f"{name}.g").write_text(gfile())
    assert setups(gama3.read(tmp_path / "1.g", tmp_path / "2.g")) == ["ab", "ac", "de", "df"]


@pytest.mark.parametrize(
    ("start", "same_base", "expected"),
    [("10:20", False, "ac"), ("10:40", False, "cd"), ("10:40", True, "ac"), ("", True, "--")],
)
def test_times_of_gvx_and_tdef(start, same_base, expected):
    xml, asc = gvx().split("<SESSION")[0] + "</GVX>", tdef()
    for number, times in enumerate([("10:00", "10:30"), (start, "11:00")]):
        stated = "<START>2020-05-13T{}:00.00</START><END>2020-05-13T{}:00.00</END>".format(*times)
        key = f"<ID>v{number}</ID>"
        xml = xml.replace(key, f"{key}<OBSERVATION_TIME>{stated}</OBSERVATION_TIME>")
        fields = "".join(f"13 05 2020:{time.replace(':', ' ')} 00.0:" for time in times)
        asc = asc.replace("?:?:?:?:E", f"{fields}E", 1)
    if same_base:
        xml = xml.replace("<INITIAL_POINT_ID>again", "<INITIAL_POINT_ID>p1")
    else:
        asc = asc.replace(":1.7:1.5:", ":1.6:1.5:", 1)
    assert setups(read(xml)) == setups(read(asc)) == ["ab", expected]


def test_a_lone_vector_in_gama_local_has_no_session():
    vector = '<vec from="A" to="B" dx="1" dy="2" dz="3"/><cov-mat dim="3" band="0">1 1 1</cov-mat>'
    text = f"<points-observations><vectors>{vector}</vectors></points-observations>"
    assert setups(read(f"<gama-local><network>{text}</network></gama-local>")) == ["--"]


def baseline(folder, rover, base, *times, **parts):
    offset = (100 * ord(rover[0]), 20, 30)
    rows = [row(offset).replace("2025/03/10 00:00:00.000", time) for time in times]
    name = f"{len(list(folder.iterdir()))}.pos"
    return pos(folder, *rows, files=(f"{rover}.obs", f"{base}/hill.obs"), name=name, **parts)


def test_rtklib_epochs_in_any_form_and_order(tmp_path):
    japanese = XYZ_HEADER.replace("GPST", "JST")
    files = [
        baseline(tmp_path, "a", "1", "2025/03/10 01:00:00.000", "2025/03/10 01:59:30.000"),
        baseline(tmp_path, "b", "2", "2357 97200.000", "2357 93600.000"),
        baseline(tmp_path, "c", "3", "2025/03/10 11:30:00", "2025/03/10 12:30:00", header=japanese),
        baseline(tmp_path, "a", "4", "2025/03/10 05:00:00.000", "2025/03/10 06:00:00.000"),
    ]
    assert setups(gama3.read(*files)) == ["ab", "ac", "ad", "ef"]


def test_a_single_solution_has_its_times_in_the_header(tmp_path):
    first = baseline(tmp_path, "a", "1", "2025/03/10 00:00:00.000")
    second = baseline(tmp_path, "b", "2", "2025/03/10 00:30:00.000", "2025/03/10 01:00:00.000")
    assert setups(gama3.read(first, second)) == ["ab", "cd"]
    first.write_text(first.read_text().replace("% pos", "% obs end : 2025/03/10 00:45:00.0\n% pos"))
    assert setups(gama3.read(first, second)) == ["ab", "ac"]


def test_a_base_with_one_file_stands_all_day_but_not_overnight(tmp_path):
    visits = ("a", "10 05"), ("b", "10 03"), ("a", "10 01"), ("b", "11 01")
    files = [
        baseline(tmp_path, rover, "day", f"2025/03/{hour}:00:00.0", f"2025/03/{hour}:20:00.0")
        for rover, hour in visits
    ]
    assert setups(gama3.read(*files)) == ["ab", "ac", "ad", "ef"]
