import re

import numpy as np
import pytest
from pytest import approx

import gama3
from gama3.geodesy.angles import parse_dms
from gama3.results.result import record_of
from gama3.writers.text import verdict
from gama3.writers.text.cells import width_of
from gama3.writers.text.report import report_text
from tests.writers.report_networks import HOSTILE, gnss, levelling, plane


def report(result, **options):
    return "".join(report_text(record_of(result).in_grid(options.pop("crs", None)), **options))


def sections(result, **options):
    parts = re.split(r"\n\n(.+)\n=+\n\n", report(result, **options))
    return dict(zip(parts[1::2], parts[2::2], strict=True))


def rows(section):
    """The rows of a section's table as dictionaries, cut where the rule has its gaps."""
    lines = section.strip("\n").split("\n\n")[-1].split("\n")
    rule = next(place for place, line in enumerate(lines) if re.fullmatch(r"(  -+)+", line))
    spans = [slice(*match.span()) for match in re.finditer("-+", lines[rule])]
    return [
        {lines[0][span].strip(): line[span].strip() for span in spans} for line in lines[rule + 1 :]
    ]


def row(section, **wanted):
    return next(each for each in rows(section) if wanted.items() <= each.items())


def figures(cells, titles):
    return [float(cells[title]) for title in titles.split()]


def labels(section):
    return dict(re.findall(r"^  (\S.*?)  +(.*)$", section, re.MULTILINE))


@pytest.fixture(scope="module")
def charamza(examples):
    return gama3.adjust(gama3.read(examples / "charamza.gkf"))


def test_the_statistics_of_the_manual(charamza):
    found = sections(charamza)
    assert list(found)[:2] == ["Verdict", "Worst observations"]
    statistics = labels(found["Statistics"])
    assert statistics["m0' a posteriori"] == "9.636"
    assert statistics["[pvv]"] == "3435.59"
    assert statistics["Global test"] == "passed (95%: 0.773 < m0'/m0 < 1.227)"
    assert statistics["m0'/m0 without the worst value"] == "0.892"
    assert statistics["Largest |tau|"] == "2.48, #35 distance 407 -> 422"
    assert statistics["Critical values of tau"].startswith("1.95 (0.05)")
    assert [each["m0'/m0"] for each in rows(found["Network"])] == ["0.997", "0.943"]
    assert labels(found["Start values"])["Points with derived coordinates"] == "10"


def test_the_tables_of_the_manual(charamza):
    found = sections(charamza)

    def check(section, wanted, titles, printed):
        assert figures(row(found[section], **wanted), titles) == approx(printed, abs=0.055)

    point, direction = {"point": "422"}, {"from": "1", "to": "2"}
    adjusted = row(found["Adjusted coordinates"], **point)
    assert (adjusted["x"], adjusted["y"]) == ("1055167.22237", "644041.46142")
    check("Adjusted coordinates", point, "sx sy", [2.7, 2.5])
    check("Corrections and confidence intervals", point, "ci-x ci-y", [5.4, 5.1])
    check("Precision of points", point, "mp mxy a b az a' b'", [3.6, 2.6, 2.7, 2.5, 187, 6.8, 6.4])
    assert row(found["Orientations"], station="1")["alpha"] == "296.483454"
    check("Orientations", {"station": "403"}, "s ci", [8.8, 17.7])
    check("Adjusted observations: direction", {"to": "424"}, "s ci", [6.7, 13.6])
    check("Residuals: direction", direction, "f v tau e-obs e-adj", [47.4, 9.17, 1.1, 12.7, 3.5])
    flagged = {each["#"]: each[""] for each in rows(found["Residuals: distance"]) if each[""]}
    assert flagged["35"] == "cm"


def test_degrees(charamza):
    cells = row(sections(charamza, angular="degrees")["Adjusted observations: direction"], to="424")
    assert parse_dms(cells["observed"]) == approx(60.4906 * 0.9, abs=2e-6)
    assert cells["s0"] == "3.24"
    with pytest.raises(gama3.InputError, match="gons"):
        report(charamza, angular="mils")


@pytest.mark.parametrize(("axes", "x"), [("en", 90), ("ws", 270), ("ne", None)])
def test_ellipses_are_given_from_north_and_from_x(axes, x):
    result = gama3.adjust(plane(axes))
    cells = row(sections(result)["Precision of points"], point="C")
    assert float(cells["az"]) == approx(135, abs=3)
    if x is None:
        assert "alpha" not in cells
    else:
        assert float(cells["alpha"]) == approx((float(cells["az"]) - x) % 180, abs=0.11)


@pytest.mark.parametrize("count", [12, 260])
def test_a_network_on_the_ellipsoid(count):
    result = gama3.adjust(gnss(count))
    found, point, vector = sections(result), result.points["P106"], result.observations[7]
    assert figures(row(found["Adjusted coordinates"], point="P106"), "X Y Z") == approx(
        point.xyz, abs=6e-6
    )
    cells = row(found["Geodetic coordinates"], point="P106")
    assert [parse_dms(cells["B"]), parse_dms(cells["L"])] == approx(point.blh[:2], abs=2e-10)
    assert figures(cells, "sN sE sU") == approx(point.stdev_neu * 1000, abs=0.006)
    assert "H" not in cells
    cells = row(found["Residuals in north, east and up: vector"], **{"#": "8"})
    assert (cells["from"], cells["to"]) == vector.points
    assert figures(cells, "vN vE vU") == approx(vector.residual_neu * 1000, abs=0.006)
    residuals = rows(found["Residuals: vector"])
    assert [float(each["MDB"]) for each in residuals] == approx(
        result.observations.mdb.ravel() * 1000, abs=0.006
    )


def test_a_grid_in_feet():
    from pyproj import Transformer

    model = gnss(9, centre=(34.0, -118.2))
    model.frame = gama3.Geocentric("grs80", datum="EPSG:6319")
    result = gama3.adjust(model)
    title, section = next(p for p in sections(result, crs="EPSG:6424").items() if "6424" in p[0])
    point, cells = result.points["P105"], row(section, point="P105")
    expected = Transformer.from_crs("EPSG:6318", "EPSG:6424").transform(*point.blh[:2])
    assert "ftUS" in title
    assert "[US survey foot]" in section
    assert figures(cells, "easting northing") == approx(expected, abs=1e-5)
    assert float(cells["a"]) == approx(point.ellipse[0] / 0.3048, abs=1e-5)


def test_only_the_columns_that_apply():
    heights, positions = (sections(gama3.adjust(m)) for m in (levelling(["A B C A"]), plane()))
    assert list(rows(heights["Adjusted coordinates"])[0]) == ["point", "z", "sz", "trust"]
    assert list(rows(heights["Precision of points"])[0]) == ["point", "V95"]
    assert list(rows(positions["Adjusted coordinates"])[0]) == [
        "point",
        "x",
        "y",
        "sx",
        "sy",
        "trust",
    ]


def test_quality_control():
    model = gnss(40, blunders={20: (0, 0, 0.3), 70: (5.0, 0, 0)})
    model.observations.exclude(3, "float solution")
    model.points.add(gama3.Point("idle"))
    result = gama3.adjust(model, snoop=True, variance_components=True)
    found = sections(result)
    gross = row(found["Gross absolute terms (tol-abs = 1000 mm)"], **{"#": "71"})
    assert float(gross["N"]) == approx(5000, abs=20)
    assert float(row(found["Data snooping"], **{"#": "21"})["U"]) == approx(300, abs=30)
    assert row(found["Observations left out"], **{"#": "4"})["reason"] == "float solution"
    assert rows(found["Start values"]) == [{"point": "idle", "reason": "it has no observations"}]
    assert [float(each["factor"]) for each in rows(found["Variance components"])] == approx(
        [each.factor for each in result.variance_components], abs=6e-4
    )
    assert f"The worst 20 of {len(result.loops)}. Failing: " in found["Loop closures"]
    assert float(rows(found["Loop closures"])[0]["closure"]) == approx(5000, abs=30)
    assert [each["point"] for each in rows(found["Check of the control"])] == result.control.id
    widest = result.relative_ellipses.ellipse[:, 0].max() * 1000
    assert float(rows(found["Relative ellipses"])[0]["a"]) == approx(widest, abs=0.006)
    assert "antenna" in found["Likely causes"]
    assert not {"4", "21", "71"} & {each["#"] for each in rows(found["Residuals: vector"])}


def test_robust_weights():
    result = gama3.adjust(gnss(blunders={20: (0, 0, 0.3)}), robust=True)
    lowest = rows(sections(result)["Robust weights"])[0]
    assert lowest["#"] == "21"
    assert float(lowest["weight"]) == approx(result.observations[20].weight, abs=6e-5)


def test_a_large_network_is_checked_only_on_a_sign_of_trouble(monkeypatch):
    monkeypatch.setattr(verdict, "SMALL", 10)
    sound = gama3.adjust(gnss())
    assert "JSON" in sections(sound)["Check of the control"]
    assert not {"control", "loops"} & set(vars(sound))
    assert "Loop closures" in sections(gama3.adjust(gnss(blunders={20: (0, 0, 0.3)})))


@pytest.mark.parametrize(("sigma", "stdev"), [(None, "1.00"), ("aposteriori", "-")])
def test_without_redundancy(sigma, stdev):
    result = gama3.adjust(levelling(["A B"]), sigma=sigma)
    found = sections(result)
    assert rows(found["Adjusted coordinates"])[0]["sz"] == stdev
    assert labels(found["Statistics"])["Global test"] == "-"
    assert rows(found["Residuals: height difference"])[0][""] == "u"
    assert not re.search(r"\b(nan|inf|None)\b", report(result))


def test_nothing_to_adjust():
    model = levelling(["A B"], fixed=["A", "B"])
    found = sections(gama3.adjust(model))
    assert "Adjusted coordinates" not in found
    assert rows(found["Residuals: height difference"])[0]["f"] == "100.0"


@pytest.mark.parametrize("language", ["en", "zh"])
def test_any_names_are_aligned_and_harmless(language):
    model = gnss(names=[*HOSTILE, "\x1b[2J\r\n", "长" * 70], blunders={0: (0, 0, 0.3)})
    model.description = "first\x1b\nsecond"
    result = gama3.adjust(model, snoop=True)
    text = report(result, language=language)
    assert text.replace("\n", "").isprintable()
    assert "\\u001b[2J\\u000d\\u000a" in text
    tables = re.findall(r"^((?:  -+)+)\n((?:.+\n)+)", text, re.MULTILINE)
    ending_in_numbers = [t for t in tables if re.fullmatch(r"(.*\d\.\d+\n)+", t[1])]
    assert len(ending_in_numbers) >= 7
    for rule, lines in ending_in_numbers:
        assert set(map(width_of, lines.splitlines())) == {len(rule)}


def test_every_kind_on_the_ellipsoid(shared):
    folder = shared / "dynadjust"
    files = (folder / f"urban-network.{ending}" for ending in ("stn", "msr"))
    result = gama3.adjust(gama3.read(*files, geoid=folder / "urban-network.geo"))
    found = sections(result)
    listed = [rows(text) for title, text in found.items() if title.startswith("Residuals: ")]
    assert sum(map(len, listed)) == result.summary.equations
    cells, point = row(found["Geodetic coordinates"], point="1"), result.points["1"]
    assert figures(cells, "h H") == approx(np.array([point.blh[2], point.height]), abs=6e-6)
