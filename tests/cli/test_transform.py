"""The command ``gama3 transform``: its report, its files and its errors."""

import csv
import io
import json
import random
import shutil
import subprocess
import sys

import pytest

import gama3
from gama3.cli.main import main
from tests.readers.gnss.test_baseline_formats import sinex
from tests.test_fuzz import CASES, mutated


@pytest.fixture
def run(examples, tmp_path, monkeypatch, capsys):
    shutil.copytree(examples / "site", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)

    def command(*words, status=0):
        assert main(["transform", *words]) == status
        return capsys.readouterr()

    return command


def rows(name):
    with open(name, encoding="utf-8") as file:
        return {row["id"]: row for row in csv.DictReader(file)}


def test_the_report_and_the_files_agree(run, tmp_path):
    fit = gama3.fit_transformation("gnss.csv", "site.csv", snoop=True)
    out, err = run("gnss.csv", "site.csv", "--snoop")
    assert out == fit.report() and out.splitlines()[-1] == fit.pipeline
    assert "left out: its position does not fit" in out and "point CP4 does not fit" in err
    assert f"{fit.rotation * 3600:.5f}" in out and f"{fit.scale * 1e6:.5f}" in out
    short, _ = run("gnss.csv", "site.csv", "--snoop", "-o", "a.txt", "-o", "a.json", "-o", "a.csv")
    assert (tmp_path / "a.txt").read_text() == out and "Transformed points" not in short
    stored = json.loads((tmp_path / "a.json").read_text())
    assert stored["parameters"]["rz"]["value"] == fit.rotation == pytest.approx(23.4, abs=1e-3)
    assert stored["left_out"] == [{"id": "CP4", "reason": "its position does not fit"}]
    assert stored["points"][7]["coordinates"] == fit.points["101"].tolist()
    assert stored["residuals"][6]["residual"][:2] == [None, None]
    row = rows("a.csv")["101"]
    found = [float(row[name]) for name in ("easting", "northing", "elevation", "se", "sn", "su")]
    assert found == pytest.approx([*fit.points["101"], *fit.stdev["101"]], abs=1e-6)
    assert "warning" not in row


def test_a_table_from_a_distorted_fit_says_so_when_it_is_read(run):
    run("gnss.csv", "site.csv", "-o", "a.csv")
    assert "may be wrong: CP4" in gama3.read("a.csv").warnings[0]
    assert "may be wrong: CP4" in run("a.csv", "site.csv").err


def test_flags_reach_the_fit(run, tmp_path):
    run(
        "gnss.csv", "site.csv", "--rigid", "--exclude", "CP4", "--vertical", "-46.8", "--sigma",
        "aposteriori", "--source-stdev", "5,10", "--target-stdev", "0.002 m", "-o", "a.json",
    )  # fmt: skip
    gama3.fit_transformation(
        "gnss.csv", "site.csv", rigid=True, exclude="CP4", vertical=-46.8, sigma="aposteriori",
        source_stdev=(0.005, 0.005, 0.01), target_stdev=0.002,
    ).write("b.json")  # fmt: skip
    one, other = (json.loads((tmp_path / name).read_text()) for name in ("a.json", "b.json"))
    assert one == other and "scale" not in one["parameters"]


def test_a_site_in_feet_stays_in_feet(run, tmp_path):
    site = [list(row.values()) for row in rows("site.csv").values()]
    site = [[row[0], *(text and f"{float(text) / 0.3048:.4f}" for text in row[1:])] for row in site]
    (tmp_path / "feet.csv").write_text("id,N,E,elev\n" + "\n".join(map(",".join, site)))
    assert "seems to be in feet" in run("gnss.csv", "feet.csv").err
    text = (tmp_path / "gnss.csv").read_text()
    (tmp_path / "gnss.csv").write_text(text.replace(",h,", ",h [m],"))
    assert "[ft]" in run("gnss.csv", "feet.csv", "--units", "ft", "-o", "a.csv").out
    run("gnss.csv", "site.csv", "-o", "b.csv")
    for name in ("northing", "elevation", "sn"):
        feet, metres = rows("a.csv")["101"][f"{name} [ift]"], rows("b.csv")["101"][name]
        assert float(feet) * 0.3048 == pytest.approx(float(metres), abs=1e-4)


def test_users_text_stays_text(run, tmp_path):
    lines = 'id,x,y,description\nA,0,0,\nB,9,0,\nC,0,9,\n=1+1,5,5,"@x,\x1b[2J"\n'
    (tmp_path / "a.csv").write_text(lines)
    out, _ = run("a.csv", "a.csv", "-o", "b.csv", "-o", "-")
    assert rows("b.csv")["'=1+1"]["description"] == "'@x,\x1b[2J" and "\x1b" not in out
    assert "=1+1" in gama3.read("b.csv").points


def test_standard_input(run, tmp_path, monkeypatch):
    (tmp_path / "a.snx").write_text(sinex())
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(sinex().encode())))
    assert "Common points used   2" in run("-", "a.snx", "--dimensions", "2").out


def test_an_input_is_never_replaced(run, tmp_path):
    before = (tmp_path / "site.csv").read_text()
    assert "is an input" in run("gnss.csv", "site.csv", "-o", "./site.csv", status=2).err
    with pytest.raises(gama3.OutputError, match="is an input"):
        gama3.fit_transformation(gama3.read("gnss.csv"), "site.csv").write("a.json", "gnss.csv")
    assert (tmp_path / "site.csv").read_text() == before and not (tmp_path / "a.json").exists()
    assert "no format" in run("gnss.csv", "site.csv", "-o", "a.html", status=2).err


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,x,y\nCP1,1,2\nCP2,1,two\n", "bad.csv:3: "),
        ("id,x,y\nCP1,1,2\nCP2,1,\n", "bad.csv:3: y is empty"),
        ("id,x,y\nCP1,1,2\nCP1,1,3\n", "bad.csv:3: point CP1: is defined twice"),
        ("id,N,E\nCP1,1,2\nCP2,1e99,3\n", "bad.csv:3: point CP2: a coordinate is far too large"),
        ("id,x,y,sx,sy\nCP1,1,2,-1,1\n", "bad.csv:2: a standard deviation is negative"),
        ("id,x,y,z\nA,4e6,1e6,4.85e6\nB,4e6,1e6,4.86e6\nC,4e6,1e6,\n", "bad.csv:4: z is empty"),
        ("id,lat,lon\nCP1,146,-36\n", "bad.csv:2: the latitude lies beyond a pole"),
        ("id,lat,lon,E,N\nCP1,50,14,,\nCP2,,,1,2\n", "bad.csv:3: this point has grid coordinates"),
        ("# crs: EPSG:7855\nid,x,y\nCP1,1,2\n", "bad.csv:2: x and y are no axes of the grid"),
        ("# axes: up\nid,x,y\nCP1,1,2\n", "bad.csv: axes cannot be"),
        ("CP1,1,2,3\nCP2,4,5,6\n", "bad.csv: the table has no header"),
        ("id,elevation\nCP1,5\n", "bad.csv:1: the table has no positions"),
        ("x,y\n1,2\n", "the column id is missing"),
        ("", "bad.csv: the file is empty"),
    ],
)
def test_bad_tables(text, message, run, tmp_path):
    (tmp_path / "bad.csv").write_text(text)
    assert message in run("gnss.csv", "bad.csv", status=2).err


def test_mutations_end_in_a_result_or_a_message(examples, tmp_path):
    originals = [(examples / "site" / name).read_bytes() for name in ("gnss.csv", "site.csv")]
    outcomes = set()
    for case in range(CASES):
        chance, contents = random.Random(case), list(originals)
        for which in chance.choices((0, 1), k=2):
            contents[which] = mutated(contents[which], chance)
        chance.shuffle(contents)
        options = chance.choice([{}, {"dimensions": 3}, {"vertical": "plane"}, {"rigid": True}])
        try:
            fit = gama3.fit_transformation(*map(io.BytesIO, contents), snoop=case % 2, **options)
            fit.write(*(tmp_path / f"out.{ending}" for ending in ("txt", "csv", "json")))
            outcomes.add("fitted")
        except gama3.Gama3Error:
            outcomes.add("refused")
        except Exception as error:
            error.add_note(f"in case {case}")
            raise
    assert outcomes == {"fitted", "refused"}


def test_other_commands_do_not_load_it(examples):
    code = "import sys, gama3.cli.main; print(any('analysis' in name for name in sys.modules))"
    found = subprocess.run([sys.executable, "-c", code], cwd=examples.parent, capture_output=True)
    assert found.stdout.split() == [b"False"]
