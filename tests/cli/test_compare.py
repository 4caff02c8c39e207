"""The command ``gama3 compare``: what it prints, its files and its errors."""

import csv
import json
import random
import shutil
import xml.etree.ElementTree as ET
from pathlib import Path

import numpy as np
import pytest

import gama3
from gama3.cli.main import main
from tests.test_fuzz import CASES, mutated
from tests.writers.report_networks import HOSTILE

YEARS, SHARED = ["2024.csv", "2025.csv", "2026.csv"], ["--with", "points.csv"]
ENDINGS = "txt", "json", "csv", "geojson", "html", "svg"
ALL = [word for ending in ENDINGS for word in ("-o", f"out.{ending}")]


@pytest.fixture
def run(examples, tmp_path, monkeypatch, capsys):
    shutil.copytree(examples / "dam", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)

    def command(*words, status=0):
        assert main(["compare", *words]) == status
        return capsys.readouterr()

    return command


def loaded(name):
    return json.loads(Path(name).read_text(encoding="utf-8"))


def test_the_example_finds_what_was_simulated_and_prints_what_the_guide_shows(run, examples):
    shown = run(*YEARS, *SHARED, "-o", "out.json").out
    guide = (examples.parent / "docs" / "compare.md").read_text(encoding="utf-8")
    assert shown in guide.replace("examples/dam/", "")
    found = loaded("out.json")
    assert (found["format"], found["version"]) == ("gama3-comparison", 1)
    assert [each["epochs"] for each in found["comparisons"]] == [YEARS[:2], YEARS[::2]]
    last = found["comparisons"][1]
    assert (last["congruent"], last["alternatives"]) == (False, [])
    points = {each["id"]: each for each in last["points"]}
    assert {name for name in points if points[name]["moved"]} == {"R4", "C2", "C3", "C4", "C5"}
    assert points["C3"]["shift_neu"] == pytest.approx([-0.013, 0, -0.0052], abs=0.002)
    assert points["R4"]["shift_neu"] == pytest.approx([-0.004, -0.007, -0.005], abs=0.002)


def test_all_outputs_agree(run):
    run(*YEARS, *SHARED, *ALL)
    point = next(p for p in loaded("out.json")["comparisons"][1]["points"] if p["id"] == "R4")
    with open("out.csv", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    row = next(each for each in rows if (each["id"], each["epoch"]) == ("R4", "2026.csv"))
    assert (len(rows), row["moved"], row["description"]) == (22, "true", "pillar, on the slope")
    assert [float(row[key]) for key in ("dn", "de", "du")] == pytest.approx(
        point["shift_neu"], abs=1e-6
    )
    own = {
        each["properties"]["feature"]: each
        for each in loaded("out.geojson")["features"]
        if (each["properties"]["id"], each["properties"]["epoch"]) == ("R4", "2026.csv")
    }
    assert own["point"]["properties"]["moved"] is True
    (start, tip), scale = (
        np.array(own["arrow"]["geometry"]["coordinates"]),
        own["arrow"]["properties"]["magnification"],
    )
    assert start == pytest.approx([2280, 850], abs=0.1)
    assert (tip - start)[::-1] / scale == pytest.approx(point["shift_neu"][:2], abs=1e-6)
    ring = np.array(own["ellipse"]["geometry"]["coordinates"][0])
    assert np.hypot(*(ring - tip).T).max() / scale == pytest.approx(point["ellipse"][0], abs=1e-6)
    text = Path("out.txt").read_text(encoding="utf-8")
    assert text == run(*YEARS, *SHARED).out
    assert "History of each point" in text and f"{1000 * point['shift_neu'][1]:.1f}" in text


def test_arrows_on_the_map_point_where_the_points_went(run):
    run(*YEARS[::2], *SHARED, "-o", "out.svg")
    layers = {each.get("data-layer"): each for each in ET.parse("out.svg").iter()}

    def steps(layer):
        shafts = (each.split("L") for each in layers[layer][0].get("d").split("M")[1:])
        ends = [[end.split() for end in each] for each in shafts if len(each) == 2]
        return np.diff(np.array(ends, float), axis=1)[:, 0]

    right, down = steps("arrows").T
    assert len(down) == 5 and (down > 0).all() and (right < -down).sum() == 1  # R4 goes west
    assert (steps("rises")[:, 0] == 0).all() and (steps("rises")[:, 1] > 0).all()


def test_jobs_are_epochs_and_their_outputs_stay_unwritten(run):
    for year in YEARS[:2]:
        Path(f"{year}.toml").write_text(
            f'files = ["points.csv", "{year}"]\noutput = ["{year}.txt"]'
        )
    assert "Moved: C2, C3, C4, C5." in run("2024.csv.toml", "2025.csv.toml").out
    assert not list(Path().glob("*.txt"))


def test_feet_stand_in_the_titles(run):
    for name in ("a", "b"):
        Path(f"{name}.csv").write_text(f"id,x,y,sx,sy\nA,0,{name == 'b':d},0.01,0.01\n")
    run("a.csv", "b.csv", "--units", "us_ft", "-o", "out.csv", "-o", "out.json")
    with open("out.csv", encoding="utf-8") as file:
        assert next(csv.DictReader(file))["de [us_ft]"] == "1.000000"
    assert loaded("out.json")["comparisons"][0]["points"][0]["shift_neu"][1] == pytest.approx(
        1200 / 3937
    )


def test_strict_tells_of_movement(run):
    run(*YEARS[:2], *SHARED, "--strict", "--reference", "R1,R2", "--reference", "R[35]", status=3)
    run(YEARS[0], YEARS[0], *SHARED, "--strict")


def test_names_stay_text(tmp_path):
    def epoch(shift):
        model = gama3.Model(gama3.Local())
        for number, name in enumerate(HOSTILE):
            place = (number * 10 + shift * (number == 0), number % 3)
            model.observations.add(gama3.PlaneCoordinates(name, place, stdev=0.001))
        return model

    names = ["<i>first</i>", "=later()", "</script><b>"]
    comparison = gama3.compare(epoch(0), epoch(0.1), epoch(0.2), names=names, title="<u>")
    gama3.write(comparison, *(tmp_path / f"out.{ending}" for ending in ENDINGS))
    page = (tmp_path / "out.html").read_text(encoding="utf-8")
    assert not any(tag in page for tag in ("<i>", "<u>", "</script><b>"))
    assert ET.parse(tmp_path / "out.svg").getroot().find(".//{*}script") is None
    assert ",'=later()," in (tmp_path / "out.csv").read_text(encoding="utf-8")
    features = loaded(tmp_path / "out.geojson")["features"]
    assert {each["properties"]["id"] for each in features} == set(comparison.points)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (YEARS[:1], "needs two epochs"),
        ([*YEARS, *SHARED, "-o", "out.dxf"], "'dxf' is no format"),
        ([*YEARS, *SHARED, "-o", "points.csv"], "points.csv"),
        ([*YEARS, *SHARED, "--reference", "r1"], "Did you mean R1"),
        ([YEARS[0], "absent.csv", *SHARED], "absent.csv"),
        (["points.csv", "points.csv"], "no standard deviations"),
    ],
)
def test_errors(run, words, message):
    assert message in run(*words, status=2).err


def test_a_plan_is_no_epoch(examples):
    planned = gama3.plan(gama3.read(examples / "charamza.gkf"))
    for function in (gama3.compare, gama3.fit_transformation):
        with pytest.raises(gama3.InputError, match="is a plan"):
            function(planned, planned)


@pytest.mark.parametrize("kind", ["sights", "coordinates"])
def test_mutations_end_in_a_result_or_a_message(run, kind):
    words = [*YEARS[:2], *SHARED]
    if kind == "coordinates":
        words = ["a.csv", "b.csv", "--free", "rigid"]
        for year, name in zip(YEARS[:2], words, strict=False):
            gama3.write(gama3.adjust(gama3.read(year, "points.csv")), name)
    original, statuses = Path(words[1]).read_bytes(), set()
    for case in range(CASES):
        chance = random.Random(case)
        Path(words[1]).write_bytes(mutated(original, chance))
        statuses.add(main(["compare", *words, "-o", f"out.{chance.choice(ENDINGS)}"]))
    assert {0, 2} <= statuses
