"""``gama3 plan``, and that no output of a plan passes for a survey that was measured."""

import csv
import io
import json
import re
import shutil
import zipfile

import pytest

import gama3
from gama3.cli.main import main
from gama3.results.result import record_of
from gama3.writers.text.screen import LINES, WIDTH, one_screen
from gama3.writers.write import _MEASURED_ONLY, _OF_RESULT
from tests.planning.test_plan_figures import SURVEYS, without_values
from tests.simulation import Gnss

MEASURED = re.compile(
    r"variance factor|chi-square|global test|sum of squares|sound|converged|loop closure|"
    r"no sign of|gross absolute|adjusted coordinates|standardized residual|rounds",
    re.IGNORECASE,
)


@pytest.fixture
def job(examples, tmp_path, monkeypatch):
    shutil.copytree(examples / "plan", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path / "job.toml"


def visible(path):
    if path.suffix == ".xlsx":
        book = zipfile.ZipFile(path)
        return "".join(book.read(name).decode() for name in book.namelist())
    return re.sub(r"(?s)<(script|style)>.*?</\1>", "", path.read_text("utf-8"))


@pytest.mark.parametrize("ending", sorted(_OF_RESULT.keys() - {"json"}))
def test_each_format_says_that_it_is_a_plan_or_refuses(examples, tmp_path, ending):
    result = gama3.plan(gama3.read(examples / "job" / "job.toml"), tolerance="3 mm")
    path = tmp_path / f"out.{ending}"
    if ending in _MEASURED_ONLY:
        with pytest.raises(gama3.OutputError, match="a plan cannot be written as"):
            gama3.write(result, path)
        assert not path.exists()
        return
    gama3.write(result, path)
    assert "nothing has been measured" in visible(path)
    assert MEASURED.findall(visible(path)) == []


@pytest.mark.parametrize("name", [*SURVEYS, "vectors without coordinates"])
def test_all_kinds_of_plan_are_reported(name, tmp_path):
    model = SURVEYS[name]() if name in SURVEYS else Gnss(6).model()
    result = gama3.plan(without_values(model))
    paths = [tmp_path / f"out.{end}" for end in ("txt", "html", "svg", "geojson", "xlsx", "csv")]
    gama3.write(result, *paths)
    assert [MEASURED.findall(visible(path)) for path in paths] == [[]] * len(paths)
    stdev = result.points["P5"].stdev_xyz[2 if name == "1D" else 0]
    assert f"{1000 * stdev:.2f}" in visible(paths[0]).partition("Planned coordinates")[2]
    assert "nothing has been measured" in result._repr_html_()


def test_the_json_is_that_of_a_result_with_nulls(examples, tmp_path):
    model = gama3.read(examples / "job" / "job.toml", estimate="scale")
    gama3.write(gama3.adjust(model), tmp_path / "a.json")
    gama3.write(gama3.plan(model, tolerance="4 mm"), tmp_path / "p.json")
    adjusted, planned = (json.loads((tmp_path / f"{n}.json").read_text()) for n in "ap")
    assert planned.keys() == adjusted.keys() | {"proposals"}
    assert planned["summary"].keys() == adjusted["summary"].keys()
    for key in ("verdict", "chi_square", "sum_of_squares", "variance_factor", "passed", "ratio"):
        assert planned["summary"][key] is None
    assert [planned[key] for key in ("loops", "repeats", "control", "rounds")] == [None] * 4
    for each in planned["observations"]:
        keys = ("observed", "adjusted", "residual", "standardized", "error")
        assert {each["test"], *(value for key in keys for value in each[key])} == {None}
        assert each["stdev_observed"][0] > 0
    assert planned["parameters"][0]["value"] == [None]
    first = planned["proposals"][0]
    assert first["worst_before"] == pytest.approx(planned["tolerance"]["pairs"][0]["ratio"])
    assert first["observations"][0]["stdev"][0] > 0


def test_the_table_of_observations_has_no_values(job, capsys):
    assert main(["plan", "job.toml", "-o", "-", "--format", "observations.csv"]) == 0
    rows = list(csv.DictReader(io.StringIO(capsys.readouterr().out)))
    assert {row[key] for row in rows for key in ("observed", "residual", "test")} == {""}
    assert sum(float(row["redundancy"]) for row in rows) == pytest.approx(8, abs=0.01)


def test_strict_tells_whether_the_tolerance_would_be_met(job, capsys):
    assert main(["plan", "job.toml"]) == 0
    assert "would NOT be met" in capsys.readouterr().out
    assert main(["plan", "job.toml", "--strict", "-o", "plan.json"]) == 3
    assert "-> PIER" in capsys.readouterr().out
    assert main(["plan", "job.toml", "--strict", "--tolerance", "alta"]) == 0
    with open("points.csv", "a") as file:
        file.write("LOST,1500,1500,free,\n")
    assert main(["plan", "job.toml", "--strict", "--tolerance", "alta"]) == 3


def test_a_job_for_adjust_keeps_its_results(job, capsys):
    keys = 'output = ["result.json"]\nexport = "x.gkf"\nsnoop = true\nsigma = "aposteriori"\n'
    job.write_text(keys + job.read_text())
    (job.parent / "result.json").write_text("measured")
    assert main(["plan", "job.toml"]) == 0
    text = " ".join(capsys.readouterr().out.split())
    assert "left to its adjustment: result.json, x.gkf" in text
    assert "a plan has no residuals: snoop, sigma a posteriori" in text
    result = gama3.plan(gama3.read(job))
    with pytest.raises(gama3.InputError, match="outputs are those of its adjustment"):
        gama3.write(result)
    with pytest.raises(gama3.OutputError, match="have no values"):
        gama3.write(result.model)
    assert (job.parent / "result.json").read_text() == "measured"
    assert not (job.parent / "x.gkf").exists()


@pytest.mark.parametrize(
    "flag", ["--snoop", "--robust", "--variance-components", "--sigma=apriori"]
)
def test_flags_about_residuals_are_absent(job, flag, capsys):
    with pytest.raises(SystemExit):
        main(["plan", "job.toml", flag])
    assert "unrecognized arguments" in capsys.readouterr().err


def test_the_screen_holds_ten_proposals_or_counts_them(job):
    screen = one_screen(record_of(gama3.plan(gama3.read(job), tolerance="1 mm")))
    lines = screen.above + screen.warnings + screen.below
    assert len(lines) <= LINES and max(map(len, lines)) <= WIDTH
    assert any(line.startswith("- Add ") for line in lines)


def test_names_stay_text_in_proposals(job):
    for path in job.parent.glob("*.csv"):
        path.write_text(path.read_text().replace("PIER", "<b>&--"))
    assert main(["plan", "job.toml", "-o", "plan.html", "-o", "plan.svg"]) == 0
    assert "-&gt; &lt;b&gt;&amp;" in (job.parent / "plan.html").read_text("utf-8")
    assert "<b>" not in (job.parent / "plan.html").read_text("utf-8")
    from lxml import etree

    assert "<b>&--" in "".join(etree.parse("plan.svg").getroot().itertext())


def test_init_names_the_command_for_a_plan(job, capsys):
    assert main(["init", "points.csv", "sights.csv", "--local", "-o", "new.toml"]) == 0
    assert "gama3 plan new.toml" in capsys.readouterr().out
