"""One run reports the faults of every stage, and one mistake gives one message."""

import io

import pytest

import gama3
from gama3.errors import InputError
from gama3.readers import formats
from gama3.readers.common.fields import MOST_PROBLEMS, Problems
from gama3.readers.sheets.table import Table
from tests.readers.dynadjust import dna_simulation as dna
from tests.readers.gnss import test_baseline_formats as baselines

XYZ = "3970000,1020000,4870000"
VECTORS = "from,to,dx,dy,dz,sx,sy,sz\n"


def faults(*texts):
    files = [io.StringIO(text) for text in texts]
    for number, file in enumerate(files):
        file.name = f"f{number}"
    with pytest.raises(InputError) as caught:
        gama3.read(*files)
    return [str(problem).split("\n")[0] for problem in caught.value.problems]


def assert_faults(texts, *expected):
    found = faults(*([texts] if isinstance(texts, str) else texts))
    assert len(found) == len(expected), found
    for fault, (place, words) in zip(found, expected, strict=True):
        assert fault.startswith(f"{place}: ") and words in fault, found


def test_problems_go_on_after_an_error_and_give_it_a_place():
    problems = Problems("f")
    with problems.caught(7):
        raise InputError("late")
    problems.add(2, "early")
    with problems.caught():
        problems.check()
    assert list(map(str, problems.found)) == ["f:7: late", "f:2: early"]
    assert [problem.line for problem in problems.in_order()] == [2, 7]


def test_a_line_has_the_faults_of_one_stage_only():
    problems = Problems("f")
    problems.spoil([9])  # nothing is spoilt without a fault
    problems.add(1, "dx")
    problems.add(1, "dy")
    problems.spoil([2])
    problems.next_stage()
    for line in (1, 2, 9):
        problems.add(line, "meaning")
    assert list(map(str, problems.found)) == ["f:1: dx", "f:1: dy", "f:9: meaning"]


def test_a_faulty_table_is_read_once(monkeypatch):
    calls, read = [], Table.read
    monkeypatch.setattr(Table, "read", lambda *given: calls.append(1) or read(*given))
    rows = "A,B,x,2,3,.1,.1,.1\nA,,1,2,3,.1,.1,.1\nA,A,1,2,3,.1,.1,.1\n"
    assert_faults(VECTORS + rows, ("f0:2", "dx"), ("f0:3", "to is empty"), ("f0:4", "itself"))
    assert len(calls) == 1


def test_every_stage_of_a_table_of_points():
    rows = [
        "A,50,14,300,fixed,,,",
        "B,5o,14,300,free,,,",
        "C,50,14,300,fxed,,,",
        "D,95,14,300,free,,,",
        "E,50,14,1e13,free,,,",
        "A,51,14,300,fixed,,,",
        "F,50,15,300,weighted,,,",
        "B,50,16,300,free,,,",
    ]
    assert_faults(
        "id,lat,lon,h,status,sn,se,su\n" + "\n".join(rows) + "\n",
        ("f0:3", "not a finite number"),
        ("f0:4", "not a status"),
        ("f0:5", "beyond a pole"),
        ("f0:6", "far too large"),
        ("f0:7", "defined twice"),
        ("f0:8", "needs standard deviations"),
    )


def test_a_slip_in_the_only_control_point_does_not_change_the_frame():
    control = f"id,x,y,z,status\nA,{XYZ}m,fixed\n"
    others = "id,lat,lon\nB,50,14\n", VECTORS + "A,A,1,2,3,.1,.1,.1\n"
    assert_faults((control, *others), ("f0:2", "z is not"), ("f2:2", "itself"))


def test_a_faulty_header_does_not_hide_the_faults_of_another_table():
    texts = f"id,x,y,z,statsu\nA,{XYZ},fixed\n", VECTORS + "A,A,1,2,3,.1,.1,.1\n"
    assert_faults(texts, ("f0:1", "no column 'statsu'"), ("f1:2", "itself"))


@pytest.mark.parametrize("slip", ["1o", "10,5"])
def test_a_slip_in_the_row_that_names_a_station_does_not_spread(slip):
    rows = f"A,B,{slip},2\n,C,20,2\nB,A,10,2\n,B,15,2\n"
    assert_faults("from,to,hd,stdev [mm]\n" + rows, ("f0:2", ""), ("f0:5", "itself"))


def test_every_row_with_thousands_that_look_like_decimals_is_named():
    text = "id;e;n\nA;500,100;1.5\nB;500,800;2.5\n"
    assert_faults(text, ("f0:2", "e is 500,100, but"), ("f0:3", "e is 500,800, but"))


def test_the_faults_of_one_file_are_limited():
    assert len(faults(VECTORS + "A,B,x,2,3,.1,.1,.1\nA,A,1,2,3,.1,.1,.1\n" * 99)) == MOST_PROBLEMS


def g3(*records):
    return "<gnu-gama-data><g3-model>\n" + "\n".join(records) + "\n</g3-model></gnu-gama-data>"


def g3_point(name, x):
    return f"<point><id>{name}</id><x>{x}</x><y>2</y><z>3</z></point>"


def g3_distance(target, value=5, variance=1, dim=1):
    distance = f"<distance><from>A</from><to>{target}</to><val>{value}</val></distance>"
    matrix = f"<cov-mat><dim>{dim}</dim><band>0</band><flt>{variance}</flt></cov-mat>"
    return f"<obs>{distance}{matrix}</obs>"


def test_gama_g3_reports_syntax_and_meaning_at_once():
    points = g3_point("A", 1), g3_point("B", "x"), g3_point("A", 2), g3_point("B", 1), "<pont/>"
    distances = g3_distance("B", "y"), g3_distance("A"), g3_distance("B", variance=-1)
    assert_faults(
        g3(*points, *distances, g3_distance("B", variance="z"), g3_distance("B", dim=2)),
        ("f0:3", "<x> is not"),
        ("f0:4", "defined twice"),
        ("f0:6", "does not belong"),
        ("f0:7", "<val> is not"),
        ("f0:8", "itself"),
        ("f0:9", "zero or negative"),
        ("f0:10", "<flt> is not"),
        ("f0:11", "takes 2 numbers"),
    )


def local(*lines, defaults='distance-stdev="2"'):
    start = f"<gama-local><network><points-observations {defaults}>\n"
    return start + "\n".join(lines) + "\n</points-observations></network></gama-local>"


def test_gama_local_reports_syntax_and_meaning_at_once():
    points = '<point id="A" fix="xy"/>', '<point id="A" x="l" y="2"/>', '<point id="B" z="1e13"/>'
    sights = '<obs from="A"><distance to="B" val="x"/>', '<distance to="A" val="5"/></obs>'
    vector = '<vectors><vec from="A" to="B" dx="1" dy="2" dz="3"/>'
    assert_faults(
        local(*points, *sights, vector, '<cov-mat dim="3" band="0">1 1</cov-mat></vectors>'),
        ("f0:3", "x is not"),
        ("f0:4", "far too large"),
        ("f0:5", "val is not"),
        ("f0:6", "itself"),
        ("f0:8", "takes 3 numbers"),
    )


def test_an_indefinite_cluster_does_not_hide_the_faults_of_other_observations():
    vector = '<vectors><vec from="A" to="B" dx="1" dy="2" dz="3"/>'
    matrix = '<cov-mat dim="3" band="1">1 2 1 0 1</cov-mat></vectors>'
    two = vector + '<vec from="B" to="C" dx="1" dy="2" dz="3"/>'
    joint = '<cov-mat dim="6" band="1">1 0 1 0 1 2 1 0 1 0 1</cov-mat></vectors>'
    assert_faults(
        local(two + joint, vector + matrix, '<obs from="A"><distance to="A" val="5"/></obs>'),
        ("f0:2", "cluster: the covariance is not positive definite"),
        ("f0:3", "vector A -> B: the covariance is not positive definite"),
        ("f0:4", "itself"),
    )


def test_a_faulty_default_is_not_blamed_on_the_observations():
    text = local('<obs from="A"><distance to="B" val="5"/></obs>', defaults='distance-stdev="x"')
    assert_faults(text, ("f0:1", "distance-stdev is not"))


def spoilt(text, *changes):
    for tag, prefix in changes:
        assert f"<{tag}>" in text
        text = text.replace(f"<{tag}>", f"<{tag}>{prefix}", 1)
    return text


def test_gvx_reports_syntax_and_meaning_at_once():
    found = faults(spoilt(baselines.gvx(), ("LATITUDE", "x"), ("SDX", "-")))
    assert len(found) == 2 and "LATITUDE is not" in found[0] and "negative" in found[1]


def test_dynaml_reports_syntax_and_meaning_at_once():
    text = dna.dynaml(*dna.simulate(noise=1.0))
    found = faults(spoilt(text, ("DnaStation", "<Nam/>"), ("SigmaXX", "x"), ("StdDev", "-")))
    assert len(found) == 3
    for words in ("cannot hold <Nam>", "SigmaXX is not", "zero or negative"):
        assert any(words in fault for fault in found), found


def test_the_hint_for_an_unknown_format_names_every_format():
    with pytest.raises(InputError) as caught:
        gama3.read(io.StringIO("<other/>"))
    assert all(each.title in str(caught.value) for each in formats.FORMATS)
