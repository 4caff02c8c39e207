import json
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

import gama3
from gama3 import _progress
from gama3.cli import running
from gama3.cli.main import main
from tests.writers.report_networks import with_doubts


@pytest.fixture
def network(examples, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "net.xml").write_bytes((examples / "six-points.xml").read_bytes())
    return "net.xml"


def adjusted(*words):
    assert main(["adjust", *map(str, words), "-o", "result.json"]) == 0
    with open("result.json", encoding="utf-8") as file:
        return json.load(file)


def column(result, key):
    return np.array([point[key] for point in result["points"]])


def test_every_ending_is_written_and_a_summary_printed(network, tmp_path, capsys):
    names = [f"out.{end}" for end in ("txt", "json", "xml", "html", "csv", "geojson", "snx", "svg")]
    assert main(["adjust", network, *(f"-o{name}" for name in [*names, "observations.csv"])]) == 0
    assert all((tmp_path / name).stat().st_size > 300 for name in names)
    assert "residual" in (tmp_path / "observations.csv").read_text(encoding="utf-8")
    assert 0 < len(capsys.readouterr().out.splitlines()) < 15


def test_an_exported_model_gives_the_same_result(network):
    first = adjusted(network, "--scale-vertical", 3, "--export", "again.xml")
    assert np.allclose(column(first, "stdev_neu"), column(adjusted("again.xml"), "stdev_neu"))
    assert not np.allclose(column(first, "stdev_neu"), column(adjusted(network), "stdev_neu"))


@pytest.mark.parametrize("algorithm", ["cholesky", "gso", "svd", "envelope"])
def test_the_algorithms_agree_on_gamas_networks(algorithm, shared, network):
    for path in (shared / "gama-g3").glob("*.xml"):
        if ".result" not in path.name:
            sparse, other = adjusted(path), adjusted(path, "--algorithm", algorithm)
            assert np.abs(column(sparse, "xyz") - column(other, "xyz")).max() < 1e-8
            assert np.allclose(column(sparse, "stdev_xyz"), column(other, "stdev_xyz"), atol=1e-9)
            assert sparse["summary"]["defect"] == other["summary"]["defect"]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["missing.xml"], "missing.xml: there is no such file"),
        (["net.xml", "-o", "net.xml"], "input"),
        (["net.xml", "-o", "out.htlm"], "Did you mean html"),
        (["net.xml", "-o", "nowhere/out.txt"], "nowhere"),
        (["net.xml", "--algorithm", "svt"], "svd"),
        (["net.xml", "--fix", "nobody"], "nobody"),
        (["net.xml", "--confidence", "95"], "between 0 and 1"),
        (["net.xml", "--crs", "EPSG:0"], "EPSG:0"),
    ],
)
def test_bad_usage_gets_status_2_and_changes_nothing(words, cause, network, tmp_path, capsys):
    (tmp_path / "kept.txt").write_text("as it was")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert main(["adjust", *words, "-o", "kept.txt", "--export", "model.xml"]) == 2
    assert cause in capsys.readouterr().err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_what_cannot_be_adjusted_gets_status_1(network, tmp_path, capsys):
    (tmp_path / "v.csv").write_text(
        "from,to,dx,dy,dz,sx,sy,sz\nA\x9b,B,1,2,3,0.01,0.01,0.01\n", "utf-8"
    )
    assert main(["adjust", "v.csv"]) == 1
    message = capsys.readouterr().err
    assert "no point can be determined" in message
    assert "A\\x9b" in message


def test_no_convergence_gets_status_1_and_a_report_that_says_so(examples, capsys):
    assert main(["adjust", str(examples / "charamza.gkf"), "--iterations", "1"]) == 1
    assert "NOT converged" in capsys.readouterr().out


def test_strict_gives_3_unless_the_verdict_is_sound(network, examples, tmp_path):
    gama3.write(with_doubts(), "doubts.xml")
    assert main(["adjust", network, "--strict"]) == 0
    assert main(["adjust", "doubts.xml"]) == 0
    assert main(["adjust", "doubts.xml", "--strict", "-o", "points.csv"]) == 3
    assert "suspect" in (tmp_path / "points.csv").read_text()
    assert main(["adjust", str(examples / "charamza.gkf"), "--iterations", "1", "--strict"]) == 1


def started(examples, *words, **options):
    command = [sys.executable, "-m", "gama3", "adjust", *map(str, words)]
    return subprocess.Popen(command, cwd=examples.parent, stderr=subprocess.PIPE, **options)


def test_a_closed_pipe_is_quiet(examples):
    reading, writing = os.pipe()
    os.close(reading)
    process = started(examples, examples / "charamza.gkf", stdout=writing)
    os.close(writing)
    assert process.communicate()[1] == b""


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs a named pipe")
def test_an_interrupt_stops_cleanly(examples, tmp_path):
    os.mkfifo(tmp_path / "slow")
    process = started(
        examples, tmp_path / "slow", "-o", tmp_path / "out.txt",
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )  # fmt: skip
    with open(tmp_path / "slow", "w"):  # opens once the command is reading
        process.send_signal(signal.SIGINT)
        assert process.communicate()[1] == b"interrupted\n"
    assert process.returncode == 130
    assert [path.name for path in tmp_path.iterdir()] == ["slow"]


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_shows_on_a_terminal_only(terminal, monkeypatch, capsys):
    monkeypatch.setattr(running, "_QUIET_SECONDS", 0)
    monkeypatch.setattr(running, "_TICK", 0.001)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    shown = []

    def work():
        _progress.stage("solving")
        for _ in range(5000 if terminal else 20):
            shown.append(capsys.readouterr().err)
            if "solving" in "".join(shown):
                break
            time.sleep(0.002)
        return 0

    assert running.guarded(work) == 0
    assert ("solving" in "".join(shown)) == terminal
