"""What ``gama3 adjust`` shows on a terminal."""

import os
import re
import subprocess
import sys
from contextlib import suppress
from dataclasses import replace

import pytest

import gama3
from gama3.results.result import record_of
from gama3.results.trust.causes import Cause
from gama3.writers.text.cells import width_of
from gama3.writers.text.screen import one_screen
from gama3.writers.translation import LANGUAGES
from tests.writers.report_networks import HOSTILE, gnss, judged_as, levelling, with_doubts


def on_terminal(*words):
    """The lines of standard output and standard error together, without the line of progress."""
    ours, theirs = pytest.importorskip("pty").openpty()
    command = [sys.executable, "-m", "gama3", "adjust", *map(str, words)]
    process, shown = subprocess.Popen(command, stdout=theirs, stderr=theirs), b""
    os.close(theirs)
    with open(ours, "rb", buffering=0) as terminal, suppress(OSError):  # Linux's end of file
        while piece := terminal.read(65536):
            shown += piece
    assert process.wait() == 0
    return [line.rpartition("\r")[2] for line in shown.decode().split("\r\n")[:-1]]


def lines_of(result, *options):
    screen = one_screen(result, *options)
    return [*screen.above, *screen.warnings, *screen.below]


def assert_fits(lines):
    assert len(lines) <= 50
    assert max(map(width_of, lines)) < 80
    assert all(line.isprintable() for line in lines)


def test_a_terminal_gets_one_screen_with_grid_coordinates(examples):
    files = examples / "gnss/control.csv", examples / "gnss/baselines/*.pos"
    lines = on_terminal(*files, "--centring", 2, "--antenna-height", 3, "--crs", "EPSG:7855")
    assert_fits(lines)
    assert lines[0].startswith("Verdict: sound.")
    row = r"FORD +4070\d\d\.\d{3} +593\d{4}\.\d{3} +204\.1\d\d( +\d\.\d){3} +checked"
    assert any(re.fullmatch(row, line) for line in lines)
    assert "-o report.html" in lines[-1] and "-o -" in lines[-1]


def test_the_warnings_count_too(tmp_path):
    gama3.write(gnss(100), tmp_path / "net.xml")
    for n in range(60):
        row = f"P101,M{n},{100 * n + 100},0,-90,1,0,0,1,0,1"
        (tmp_path / f"{n:02}.csv").write_text(f"from,to,dx,dy,dz,cxx,cxy,cxz,cyy,cyz,czz\n{row}\n")
    lines = on_terminal(tmp_path / "net.xml", tmp_path / "*.csv")
    assert_fits(lines)
    text = " ".join(" ".join(lines).split())
    assert "warning: " in text and "[60 like this" in text and " of 160." in text


@pytest.mark.parametrize("flags", [["-o", "-"], ["--format", "txt"]])
def test_the_whole_report_can_be_asked_for(flags, examples):
    assert "Adjusted coordinates" in on_terminal(examples / "six-points.xml", *flags)


def test_the_worst_points_are_suspect_then_unchecked_then_least_precise(monkeypatch):
    points = {50: ("unchecked", "one vector"), 60: ("suspect", "two vectors differ")}
    judged_as(monkeypatch, points, verdict="check", advice=("Measure P161 again.",))
    result = gama3.adjust(gnss(100))
    lines = lines_of(record_of(result))
    names = [line.split()[0] for line in lines if re.match(r"P\d+ ", line)]
    assert len(lines) == 50
    assert names[:2] == ["P161", "P151"]
    sizes = [result.points[name].vertical_95 for name in names[2:]]
    assert sizes == sorted(sizes, reverse=True)
    assert f"The worst {len(names)} of 100." in lines
    assert {"- Measure P161 again.", "- suspect: P161: two vectors differ"} <= set(lines)


def test_only_the_coordinates_that_a_network_has_are_shown():
    lines = lines_of(record_of(gama3.adjust(levelling(["A B C A", "C D"]))))
    assert ["point", "z", "sz", "trust"] in [line.split() for line in lines]
    assert any(re.fullmatch(r"D +[\d.]+ +[\d.]+ +unchecked", line) for line in lines)


@pytest.fixture(scope="module")
def crowded():
    """Too much of everything, in long and wide words."""
    texts = tuple(f"{'点' * n} {'x' * 9 * n} \x1b[2J " + "word " * 5 * n for n in range(1, 70))
    with pytest.MonkeyPatch.context() as monkeypatch:
        points = {n: ("suspect", text) for n, text in enumerate(texts, 1)}
        judged_as(monkeypatch, points | {0: ("fixed", texts[9])}, verdict="unsound", advice=texts)
        model = gnss(100, names=["点" * 90, "N" * 300, *HOSTILE], blunders={0: (0, 0, 0.3)})
        result = replace(record_of(gama3.adjust(model)), warnings=texts[::-1] * 2)
    result.checks.causes = tuple(Cause("control", text) for text in texts[5:])
    return result


@pytest.mark.parametrize("language", LANGUAGES)
@pytest.mark.parametrize(("codec", "crs"), [("utf-8", None), ("ascii", "EPSG:4978")])
def test_it_fits_whatever_there_is_to_say(language, codec, crs, crowded):
    lines = lines_of(crowded.in_grid(crs), language, codec)
    assert_fits(lines)
    assert "".join(lines).encode(codec)
    assert any(line.startswith("warning: ") for line in lines)


def test_what_finds_no_room_is_counted(crowded):
    *shown, last = (line for line in one_screen(crowded).warnings if line.startswith("warning"))
    assert last == f"warning: And {len(set(crowded.warnings)) - len(shown)} more."


def test_long_names_keep_both_ends_and_their_trust():
    lines = lines_of(record_of(gama3.adjust(with_doubts(["R" * 60 + "-01", "T" * 60 + "-02"]))))
    assert_fits(lines)
    assert any(re.fullmatch(r"R+\.\.\.R*-01 .* unchecked", line) for line in lines)
