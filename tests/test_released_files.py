"""Files in data/released were written by the release c12928a, and are never written again.

Those that read back must open whole. The others must still be written with all that they held.
"""

import csv
import json
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

import gama3

FOLDER = Path(__file__).parent / "data" / "released"
PROSE = {"program", "file", "line", "warnings", "notes", "iterations", "linearization_error"}


def stored(job):
    return json.loads((FOLDER / f"{job}.json").read_text(encoding="utf-8"))


@pytest.fixture
def rewritten(examples, tmp_path):
    def rewritten(name):
        job = name.split(".")[0]
        tables = sorted((examples / "tables").glob("*.csv"))
        model = gama3.read(*tables if job == "grid" else [FOLDER / f"{job}.model.xml"])
        gama3.write(
            gama3.adjust(model), tmp_path / name, crs="EPSG:7855" if job == "grid" else None
        )
        return [(folder / name).read_text(encoding="utf-8") for folder in (FOLDER, tmp_path)]

    return rewritten


def number(text):
    try:
        return float(text)
    except (TypeError, ValueError):
        return text


def assert_holds(new, old, place=""):
    """Whatever ``old`` has is in ``new``, which may have more keys."""
    if isinstance(old, dict):
        for key in old.keys() - PROSE:
            assert_holds(new[key], old[key], f"{place}/{key}")
    elif isinstance(old, list):
        for index, pair in enumerate(zip(new, old, strict=True)):
            assert_holds(*pair, f"{place}/{index}")
    else:
        assert number(new) == pytest.approx(number(old), abs=1e-5), place


@pytest.mark.parametrize(
    "name", ["grid.csv", "grid.snx", "geocentric.csv", "geocentric.snx", "local.csv"]
)
def test_points_open_as_control(name):
    model, old = gama3.read(FOLDER / name), stored(name.split(".")[0])
    assert not model.warnings
    assert list(model.points) == [point["id"] for point in old["points"]]
    assert getattr(model.frame, "datum", None) == old["frame"].get("datum")
    assert getattr(model.frame, "axes", None) == old["frame"].get("axes")
    result = gama3.adjust(model)
    for point in old["points"]:
        found = result.points[point["id"]]
        assert found.xyz == pytest.approx(point["xyz"], abs=2e-6)
        assert found.covariance == pytest.approx(np.array(point["covariance"]), abs=1e-8)


@pytest.mark.parametrize("job", ["grid", "geocentric", "local"])
def test_json_keeps_its_keys_and_values(rewritten, job):
    old, new = map(json.loads, rewritten(f"{job}.json"))
    assert_holds(new, old)


@pytest.mark.parametrize("name", ["grid.csv", "grid.observations.csv", "local.csv"])
def test_tables_keep_their_columns(rewritten, name):
    old, new = (list(csv.DictReader(text.splitlines())) for text in rewritten(name))
    assert list(new[0])[: len(old[0])] == list(old[0])
    assert_holds(new, old)


@pytest.mark.parametrize("job", ["geocentric", "local"])
def test_gamas_results_keep_their_elements(rewritten, job):
    old, new = (
        [[each.tag, *(each.text or "").split()] for each in ElementTree.fromstring(text).iter()]
        for text in rewritten(f"{job}.xml")
    )
    assert_holds(new, old)
