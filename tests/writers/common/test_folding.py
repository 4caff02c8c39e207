import json

import pytest
from lxml import html

import gama3
from gama3.cli.main import main
from gama3.results.result import record_of
from gama3.writers.common.folding import folded
from tests.writers.report_networks import gnss


@pytest.fixture(scope="module")
def result():
    return record_of(gama3.adjust(gnss(names=["HILL", "Old Mill (west)", "点"])))


@pytest.mark.parametrize(
    ("first", "second", "place"),
    [
        ("a.pos:3: it is float", "day/b.pos:14: it is float", "day/b.pos:14"),
        ("a.pos: raised to 0.12 mm.", "b.pos: raised to -1.5e-3 mm.", "b.pos"),
        ("HILL is far off.", "Old Mill (west) is far off.", "Old Mill (west)"),
        ("1 point is held: HILL.", "1,200 points is held: 点, P110 and 7 more.", "1,200 点 P110"),
    ],
)
def test_what_differs_in_places_names_or_numbers_is_folded(first, second, place, result):
    (kind,) = folded(result, [first, second])
    assert (kind.first, kind.others) == (first, [place])


def test_other_wording_stays_apart_and_in_order(result):
    texts = ["a.csv:1: hi is empty", "HILL: float", "a.csv:2: ht is empty", "HILLY: float"]
    assert list(map(str, folded(result, texts))) == texts


def test_many_files_give_one_warning_and_none_is_lost(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "control.csv").write_text("id,lat,lon,h,status\nA,50,14,300,fixed\n")
    for n in range(40):
        row = f"A,M{n // 2},{100 * (n // 2 + 1)},{n % 2 / 2},-90,1,0,0,1,0,1"
        (tmp_path / f"day {n:02}.csv").write_text(
            f"from,to,dx,dy,dz,cxx,cxy,cxz,cyy,cyz,czz\n{row}\n"
        )
    assert main(["adjust", "*.csv", "-o", "r.txt", "-o", "r.html", "-o", "r.json"]) == 0
    words = "covariances are square metres"
    (line,) = [line for line in capsys.readouterr().err.splitlines() if words in line]
    assert line.startswith("warning: day 00.csv:2: ")
    assert line.endswith(
        "[40 like this; also day 01.csv:2, day 02.csv:2, day 03.csv:2 and 36 more]"
    )
    warnings = json.loads((tmp_path / "r.json").read_text())["warnings"]
    assert sum(words in each for each in warnings) == 40
    head, full = (tmp_path / "r.txt").read_text().split("Warnings: full list")
    assert (head.count(words), full.count(words)) == (1, 40)
    section = html.parse("r.html").getroot().get_element_by_id("warnings")
    assert sum(words in each for each in section.xpath("ul/li/text()")) == 1
    assert section.xpath("details//li/text()") == warnings
