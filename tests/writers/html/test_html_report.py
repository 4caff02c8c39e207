"""The report as a viewer without scripts shows it, and the view in Jupyter."""

import json
import subprocess
import sys

import numpy as np
import pytest
from lxml import html

import gama3
from gama3.results.result import record_of
from gama3.writers.html import report as writer
from gama3.writers.html.report import report_html
from gama3.writers.text.verdict import verdict
from tests.writers.report_networks import HOSTILE, gnss, levelling, plane


def page_of(result, **options):
    return html.fromstring("".join(report_html(record_of(result).in_grid(options.get("crs")))))


def text(page, key):
    return " ".join(page.get_element_by_id(key).text_content().split())


def table(page, key):
    """Rows as dictionaries by title and unit."""
    section = page.get_element_by_id(key)
    titles = [" ".join(head.text_content().split()) for head in section.iter("th")]
    return [
        dict(zip(titles, (cell.text_content() for cell in row), strict=True))
        for row in section.iterfind(".//tbody/tr")
    ]


def figures(cell):
    return [float(line) for line in cell.split("\n")]


def near(values, last_digit):
    return pytest.approx(np.ravel(values).tolist(), abs=0.51 * last_digit)


@pytest.fixture(scope="module")
def snooped():
    model = gnss(blunders={20: (0, 0, 0.12)})
    model.observations.add(model.observations.flat()[3])
    model.observations.add(gama3.Distance("P101", "lost", 10.0, stdev=0.01))
    result = gama3.adjust(model, snoop=True, variance_components=True)
    return result, page_of(result, crs="EPSG:7855")


def test_the_verdict_comes_first_then_the_warnings(snooped):
    result, page = snooped
    keys = page.xpath("//main/*/@id")
    assert keys[:5] == ["top", "verdict", "warnings", "figures", "map"]
    judged = verdict(record_of(result))
    assert page.get_element_by_id("verdict").get("class") == judged.level != "good"
    for sentence in [judged.headline, judged.points, *judged.findings, *judged.advice]:
        assert sentence in text(page, "verdict")
    assert [li.text for li in page.get_element_by_id("warnings").iter("li")] == result.warnings
    assert "MGA zone 55" in text(page, "notes")


def test_the_page_refers_to_no_other_file(snooped):
    page = snooped[1]
    assert not page.xpath("//*[@src] | //link")
    keys = page.xpath("//@id")
    assert len(keys) == len(set(keys))
    assert {link[1:] for link in page.xpath("//@href")} <= set(keys)


def test_points_have_the_figures_of_the_result(snooped):
    result, page = snooped
    point = result.points["P103"]
    place, grid, precision = (
        next(row for row in table(page, key) if row["Point"] == "P103")
        for key in ("coordinates", "grid", "precision")
    )
    assert [float(place[f"{axis} m"]) for axis in "XYZh"] == near([*point.xyz, point.blh[2]], 1e-4)
    assert gama3.units.dms(place["Latitude"]) == pytest.approx(point.blh[0], abs=2e-9)
    assert gama3.units.dms(place["Longitude"]) == pytest.approx(point.blh[1], abs=2e-9)
    from pyproj import Transformer

    expected = Transformer.from_crs(7844, 7855).transform(*point.blh[:2])
    assert [float(grid["Easting m"]), float(grid["Northing m"])] == near(expected, 1e-4)
    titles = ["σ north", "σ east", "σ up", "Ellipse a", "Horizontal 95%", "Vertical 95%"]
    expected = [*point.stdev_neu, point.ellipse[0], point.horizontal_95, point.vertical_95]
    assert [float(precision[f"{title} mm"]) / 1e3 for title in titles] == near(expected, 1e-4)
    worst = table(page, "relative")[0]
    assert float(worst["σ up mm"]) == pytest.approx(
        1e3 * result.relative_ellipses.stdev_up.max(), abs=0.051
    )


def test_vectors_have_the_figures_of_the_result(snooped):
    result, page = snooped
    row, vector = table(page, "vectors")[7], result.observations[7]
    assert (row["No."], row["From"], row["To"]) == ("8", *vector.points)
    for title, values, digit in [
        ("Observed m", vector.observed, 1e-4),
        ("Adjusted m", vector.adjusted, 1e-4),
        ("Residual mm", 1e3 * vector.residual, 0.1),
        ("Residual n, e, u mm", 1e3 * vector.residual_neu, 0.1),
        ("σ obs. mm", 1e3 * vector.stdev_observed, 0.1),
        ("σ adj. mm", 1e3 * vector.stdev_adjusted, 0.1),
        ("MDB mm", 1e3 * vector.mdb, 0.1),
        ("Effect mm", 1e3 * vector.effect, 0.1),
        ("r", vector.redundancy, 0.01),
        ("τ", vector.standardized, 0.01),
        ("Test", vector.test, 0.01),
    ]:
        assert figures(row[title]) == near(values, digit), title


def test_the_quality_control_is_all_there(snooped):
    result, page = snooped
    (removed,) = table(page, "removed")
    assert removed["No."] == "21"
    assert figures(removed["Error n, e, u mm"]) == pytest.approx([0, 0, 120], abs=20)
    assert table(page, "vectors")[20]["Result"] == "removed"
    assert table(page, "causes")[0]["Cause"] == "antenna height"
    loops = table(page, "loops")
    assert len(loops) == len(result.loops)
    assert loops[0]["Result"] == "fails" and "21" in loops[0]["Observations"].split(", ")
    assert figures(loops[0]["Closure mm"]) == near(1e3 * result.loops[0].size, 0.1)
    assert set(table(page, "repeats")[0]["Points"].split(" → ")) == {*result.observations[3].points}
    control = table(page, "control")
    assert [row["Point"] for row in control] == result.control.id
    assert figures(control[0]["Shift up mm"]) == near(1e3 * result.control.shift_neu[0, 2], 0.1)
    factors = [float(row["Factor"]) for row in table(page, "components")[:2]]
    assert factors == near([each.factor for each in result.variance_components[:2]], 0.001)
    assert table(page, "points-left-out") == [{"Point": "lost", "Reason": result.left_out["lost"]}]
    assert table(page, "observations-left-out")[0]["To"] == "lost"


def test_a_removal_names_its_rivals():
    model = levelling(["A 1 B", "A 2 B", "A 3 B", "A B", "A B", "A B"], fixed="A")
    model.observations.add(gama3.HeightDifference("A", "4", 1.0, stdev=0.001))
    model.observations.add(gama3.HeightDifference("4", "A", -1.1, stdev=0.001))
    (row,) = table(page_of(gama3.adjust(model, snoop=True, sigma="apriori")), "removed")
    assert f"(no. {21 - int(row['No.'])})" in row["Cannot be told apart from"]


def test_robust_weights_are_listed_lowest_first():
    result = gama3.adjust(gnss(blunders={20: (0.1, 0, 0)}), robust=True)
    row = table(page_of(result), "weights")[0]
    assert row["No."] == "21"
    assert figures(row["Weight"]) == near(result.observations.weight[20], 0.001)


@pytest.mark.parametrize(
    ("angular", "unit", "size"), [("gons", "cc", 9e-5), ("degrees", "″", 1 / 3600)]
)
def test_angles_are_in_the_unit_of_the_input(examples, angular, unit, size):
    model = gama3.read(examples / "charamza.gkf")
    model.settings.angular = angular
    result = gama3.adjust(model)
    page = page_of(result)
    row, direction = table(page, "angles")[1], result.observations[1]
    assert figures(row[f"Residual {unit}"]) == near(direction.residual / size, 0.1)
    gons = angular == "gons"
    observed = float(row["Observed gon"]) * 0.9 if gons else gama3.units.dms(row["Observed"])
    assert observed == pytest.approx(direction.observed, abs=5e-6)
    assert row["Source"] == f"charamza.gkf line\xa0{direction.line}"
    assert len(table(page, "orientations")) == len(result.orientations)
    assert list(table(page, "coordinates")[0]) == [
        "Point",
        "Status",
        "x (south) m",
        "y (west) m",
        "Trust",
    ]
    assert str(examples) not in html.tostring(page, encoding=str)


def test_the_histogram_counts_every_tested_value():
    result = gama3.adjust(gnss(blunders={20: (0.1, 0, 0)}), sigma="apriori")
    page, w = page_of(result), result.observations.standardized
    counts = page.xpath("//*[@id='histogram']//rect/@data-count")
    assert sum(map(int, counts)) == np.isfinite(w).sum()
    assert f"include {(np.abs(w) > 5).sum()} beyond ±5" in text(page, "histogram")
    assert page.xpath("//*[@id='histogram']//polyline")


@pytest.mark.parametrize("sigma", [None, "aposteriori"])
def test_without_redundancy_nothing_is_said_to_pass(sigma):
    page = page_of(gama3.adjust(levelling(["A B C"]), sigma=sigma))
    assert "nothing checks" in text(page, "verdict")
    assert {row["Result"] for row in table(page, "lengths")} == {"not testable"}
    assert not page.xpath("//*[@id='histogram']")
    assert not {"nan", "None", "passes"} & set(page.find(".//main").text_content().split())
    assert ("σ up mm" in table(page, "precision")[0]) == (sigma is None)


def test_no_convergence_is_the_first_thing_said():
    model = plane()
    model.points["C"] = gama3.Point("C", (1380, 1200))
    page = page_of(gama3.adjust(model, iterations=1, tol_abs=1e6))
    assert page.get_element_by_id("verdict").get("class") == "bad"
    assert text(page, "verdict").startswith("Verdict: unsound. The adjustment did NOT converge")


def test_large_tables_keep_the_worst_and_say_so(monkeypatch):
    monkeypatch.setattr(writer, "MOST", 40)
    result = gama3.adjust(gnss(100, blunders={222: (0.1, 0, 0)}))
    page = page_of(result)
    kept = [int(row["No."]) - 1 for row in table(page, "vectors")]
    assert kept == sorted(result.observations.worst(40))
    assert f"only 40 of {len(result.observations)} rows: the worst" in text(page, "vectors")
    assert "only 40 of 100 rows" in text(page, "coordinates")
    data = json.loads(page.get_element_by_id("data").text)
    assert max(each["count"] for each in data["tables"]) == len(data["map"]["first"]) == 40


def test_checks_that_were_not_made_are_owned_up_to(monkeypatch):
    monkeypatch.setattr("gama3.writers.text.verdict.SMALL", 5)
    page = page_of(gama3.adjust(gnss()))
    assert "Loops were not closed" in text(page, "unchecked")
    assert not page.xpath("//*[@id='loops' or @id='control']")


def test_the_notebook_view_leaks_nothing_and_is_bounded():
    model = gnss(2500, spacing=300, names=HOSTILE)
    model.warnings += [HOSTILE[0] + "x" * (5000 + n) for n in range(500)]
    result = gama3.adjust(model)
    markup = result._repr_html_()
    view = html.fragment_fromstring(markup)
    assert not view.xpath("//script | //style | //img | //*[@id]")
    assert view.xpath("//svg") and verdict(record_of(result)).headline in view.text_content()
    assert "490 more in result.warnings" in view.text_content()
    assert "Only 1,500 of 2,500 points" in view.text_content()
    assert len(markup) < 400_000


def test_jinja_is_loaded_only_to_write():
    code = "import sys, gama3.writers.html.report; sys.exit('jinja2' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
