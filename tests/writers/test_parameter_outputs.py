"""Estimated parameters appear in every report, and a group's label stays text."""

import json
import zipfile

import pytest

import gama3
from gama3.cli.main import main
from gama3.results.result import record_of
from gama3.writers.text.screen import one_screen
from tests.adjustment.test_parameters import CASES

LABEL = '=<b>&"x"-->'


@pytest.fixture(scope="module")
def result():
    made = CASES["helmert:b"](0)
    for each in made.records:
        each.group = LABEL
    return gama3.adjust(made.model(), estimate=["helmert:each", "vector-scale", "scale"])


@pytest.mark.parametrize("ending", ["txt", "html", "svg", "geojson", "snx", "xml"])
def test_each_report_has_value_deviation_and_test(result, tmp_path, ending):
    gama3.write(result, path := tmp_path / f"out.{ending}")
    text, scale = path.read_text("utf-8"), result.parameters[1]
    for figure in (
        f"{scale.value[0] * 1e6:.3f}",
        f"{scale.stdev[0] * 1e6:.3f}",
        f"{scale.test:.2f}",
    ):
        assert figure in text
    assert ending not in ("html", "svg", "xml") or LABEL not in text


def test_json_has_the_figures_of_python(result, tmp_path):
    gama3.write(result, path := tmp_path / "out.json")
    stored = json.loads(path.read_text("utf-8"))
    helmert, _, scale = stored["parameters"]
    assert (helmert["kind"], helmert["group"]) == ("helmert", LABEL)
    assert helmert["value"] == result.parameters[0].value.tolist()
    assert (scale["group"], scale["value"], scale["test"]) == (None, [None], None)
    assert stored["settings"]["estimate"] == ["helmert:each", "vector-scale", "scale"]


def test_the_workbook_and_the_screen_have_them(result, tmp_path):
    gama3.write(result, path := tmp_path / "out.xlsx")
    assert 'name="Parameters"' in zipfile.ZipFile(path).read("xl/workbook.xml").decode()
    assert "- scale = -" in one_screen(record_of(result)).above


def test_labels_that_differ_by_a_slip_are_named():
    made = CASES["scale:b"](0)
    made.records[-1].group = "B."
    assert "'B.' and 'b'" in gama3.adjust(made.model(), estimate="scale:b").warnings[-1]


def test_groups_come_from_a_column_or_from_the_files(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "p.csv").write_text("# axes: ne\nid,x,y,status\nA,0,0,fixed\nB,100,0,fixed")
    head = "from,to,distance,stdev"
    (tmp_path / "one.csv").write_text(f"{head},group\nA,B,100.03,.001,old\nB,A,100.01,.001,")
    (tmp_path / "two.csv").write_text(f"{head}\nA,B,99.98,.001")
    flags = ["--estimate", "constant:each", "--export", "model.xml", "-o", "out.json"]
    assert main(["adjust", "p.csv", "one.csv", "two.csv", *flags]) == 0
    found = json.loads((tmp_path / "out.json").read_text())["parameters"]
    values = {each["group"]: each["value"][0] for each in found}
    assert values == pytest.approx({"old": 0.03, "one.csv": 0.01, "two.csv": -0.02})
    assert "constant:old = 30.00 +- 1.00 mm" in capsys.readouterr().out
    assert "cannot say what is to be estimated" in (tmp_path / "model.xml").read_text()
    assert (
        main(
            [
                "adjust",
                "p.csv",
                "one.csv",
                "--estimate",
                "constant:old",
                "--estimate",
                "constant:one.csv",
            ]
        )
        == 2
    )
    assert "share observations" in capsys.readouterr().err
