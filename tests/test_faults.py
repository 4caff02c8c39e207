"""Small inputs as they come from the field, each with its right result or message.

In data/faults/cases.toml, a case has a ``command``, which must end with ``status`` (0 by default).
``expect`` has values in out.json, ``within`` a tolerance, and nan is not compared. Standard error
must match ``says``, or be ``quiet``. Output files match ``holds``, and do not match ``lacks``.
"""

import json
import re
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest

from gama3.cli import local, main

FOLDER = Path(__file__).parent / "data" / "faults"
CASES = tomllib.loads((FOLDER / "cases.toml").read_text(encoding="utf-8"))


def value_at(node, path):
    for step in path.split("/"):
        if isinstance(node, list):
            named = isinstance(node[0], dict) and "id" in node[0]
            node = {each["id"] if named else str(n): each for n, each in enumerate(node)}
        node = node[step]
    return np.atleast_1d(np.array(node, float))


@pytest.mark.parametrize("name", CASES)
def test_case(name, tmp_path, monkeypatch, capsys):
    case = CASES[name]
    monkeypatch.chdir(shutil.copytree(FOLDER / name, tmp_path / name))
    program, *arguments = case["command"]
    status = {"gama3": main, "gama3-local": local}[program].main(arguments)
    said = capsys.readouterr().err
    assert status == case.get("status", 0), said
    assert re.search(case.get("says", ""), said, re.IGNORECASE)
    assert not (case.get("quiet") and said)
    for key in ("holds", "lacks"):
        for file, pattern in case.get(key, {}).items():
            found = re.search(pattern, Path(file).read_text(encoding="utf-8"))
            assert bool(found) == (key == "holds"), pattern
    for path, right in case.get("expect", {}).items():
        right = np.atleast_1d(right)
        found = value_at(json.loads(Path("out.json").read_text(encoding="utf-8")), path)
        compared = np.flatnonzero(~np.isnan(right))
        assert found[compared] == pytest.approx(right[compared], abs=case.get("within", 0.001))
