"""The report in headless Chromium."""

import re
from dataclasses import replace

import numpy as np
import pytest

import gama3
from tests.writers.report_networks import (
    HOSTILE,
    OFFLINE,
    browser_required,
    chromium,
    gnss,
    levelling,
    with_doubts,
)

MARKS = """(layer) => [...document.querySelectorAll(`[data-layer=${layer}] path`)]
  .flatMap((path) => path.getAttribute("d").split("M").slice(1))"""
ON_SCREEN = """([x, y]) => {
  const sheet = document.querySelector("#sheet svg");
  const point = new DOMPoint(x, y).matrixTransform(sheet.getScreenCTM());
  return [point.x, point.y];
}"""


@pytest.fixture(scope="module")
def browser():
    missing = pytest.fail if browser_required() else pytest.skip
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        missing("playwright is not installed")
    if not chromium():
        missing("there is no chromium on PATH")
    with sync_playwright() as playwright:
        started = playwright.chromium.launch(executable_path=chromium(), args=OFFLINE)
        yield started
        started.close()


@pytest.fixture(scope="module")
def tab(browser):
    """One for all tests, with whatever went wrong in it."""
    page, trouble = browser.new_page(viewport={"width": 1280, "height": 1300}), []
    page.on("pageerror", lambda error: trouble.append(error))
    page.on("console", lambda message: trouble.append(message))
    page.on("request", lambda asked: asked.is_navigation_request() or trouble.append(asked))
    return page, trouble


@pytest.fixture
def show(tab, tmp_path):
    page, trouble = tab

    def opened(result):
        gama3.write(result, tmp_path / "report.html")
        page.goto((tmp_path / "report.html").as_uri())
        return page

    trouble.clear()
    yield opened
    assert not trouble


@pytest.fixture(scope="module")
def result():
    return gama3.adjust(gnss(40, blunders={70: (0, 0, 0.12)}))


def marks(page, layer):
    return [np.array(re.findall(r"-?[\d.]+", m), float) for m in page.evaluate(MARKS, layer)]


def on_screen(page, mark):
    return page.evaluate(ON_SCREEN, list(mark[:2]))


def column(page, key, title):
    titles = [head.split("\n")[0] for head in page.locator(f"#{key} th").all_inner_texts()]
    return page.locator(f"#{key} tbody td:nth-child({titles.index(title) + 1})").all_text_contents()


def metres_of_a_pixel(page, name):
    bar = page.locator(f"[data-scale={name}]")
    length, unit = bar.locator("text").last.text_content().split()
    pixels = float(re.search(r"h([\d.]+)", bar.locator("path").get_attribute("d"))[1])
    return float(length) * {"km": 1e3, "m": 1, "mm": 1e-3}[unit] / pixels


def test_a_click_on_a_point_shows_its_figures_and_its_row(show, result):
    page = show(result)
    name = [n for n in result.points if result.points[n].status[0] == "free"][-1]
    page.mouse.click(*on_screen(page, marks(page, "free")[-1]))
    assert page.inner_text("#panel h3") == name
    assert f"{result.points[name].xyz[0]:.4f}" in page.inner_text("#panel")
    assert page.inner_text("#coordinates .chosen td") == name
    assert page.inner_text("#coordinates .range") == "Rows 26 to 40 of 40"
    page.click("#panel a")
    assert 0 < page.locator("#coordinates .chosen").bounding_box()["y"] < 1300


def test_trust_is_searched_shown_on_a_click_and_marked_after_a_zoom(show):
    result = gama3.adjust(with_doubts())
    page = show(result)
    page.fill("#coordinates input", "unchecked")
    assert column(page, "coordinates", "Point") == ["RADIAL"]
    page.fill("#coordinates input", "checked")
    assert set(column(page, "coordinates", "Trust")) == {"checked"}
    page.locator("#sheet").scroll_into_view_if_needed()
    before = marks(page, "unchecked")
    page.mouse.click(*on_screen(page, before[0]))
    assert page.inner_text("#panel h3") == "RADIAL"
    assert page.inner_text("#panel p") == f"unchecked: {result.points['RADIAL'].trust_reason}"
    page.click("#zoom-out")
    assert len(marks(page, "suspect")) == (result.points.trust == "suspect").sum()
    (after,) = marks(page, "unchecked")
    assert (after[:2] != before[0][:2]).any()


def test_arrows_are_to_scale_and_the_script_draws_them_alike(show, examples):
    result = gama3.adjust(gama3.read(examples / "campaigns" / "*.csv"), estimate="velocity")
    page = show(result)
    drawn = [mark for mark in marks(page, "arrows") if len(mark) == 4]
    page.click("#zoom-in")
    page.click("#zoom-all")
    again = [mark for mark in marks(page, "arrows") if len(mark) == 4]
    np.testing.assert_allclose(again, drawn, atol=0.1)
    north, east = result.points.velocity_neu[2:7, :2].T
    steps = np.diff(np.reshape(drawn, (-1, 2, 2)), axis=1)[:, 0] * metres_of_a_pixel(page, "arrow")
    np.testing.assert_allclose(steps, np.column_stack([east, -north]), atol=1e-4)


def test_a_click_on_the_failing_line_shows_its_observation(show, result):
    page = show(result)
    page.fill("#vectors input", "P101")
    line = marks(page, "failed")[-1]
    page.locator("#sheet").scroll_into_view_if_needed()
    page.mouse.click(*on_screen(page, (line[:2] + line[2:]) / 2))
    assert page.inner_text("#panel h3") == " – ".join(result.observations[70].points)
    assert "fails" in page.inner_text("#panel")
    assert page.inner_text("#vectors .chosen td") == "71"
    page.keyboard.press("Escape")
    assert page.locator(".chosen").count() == 0


def test_a_row_leads_to_the_map(show, result):
    page = show(result)
    page.click("#loops tbody button")
    assert len(marks(page, "selection")) == 2 * len(result.loops[0].points)
    assert 0 <= page.locator("#sheet").bounding_box()["y"] < 1300


def test_zoom_and_pan_keep_both_scales_true(show, result):
    page = show(result)
    before, scale = np.array(marks(page, "free"))[:, :2], metres_of_a_pixel(page, "map")
    size = marks(page, "ellipses")[17][2] * metres_of_a_pixel(page, "ellipse")
    x, y = on_screen(page, before[17])
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + 30, y - 20)
    page.mouse.up()
    assert np.array(marks(page, "free"))[:, :2] - before == pytest.approx(
        np.tile([30, -20], (len(before), 1)), abs=0.2
    )
    assert page.locator("#panel h3").count() == 0  # a drag is no click
    bar = page.get_attribute("[data-scale=map] path", "d")
    page.mouse.wheel(0, -125)
    page.wait_for_selector(f"[data-scale=map] path:not([d='{bar}'])")
    assert metres_of_a_pixel(page, "map") == pytest.approx(scale / 2**0.5, rel=1e-3)
    under = before[17] + [30, -20]
    assert min(np.linalg.norm(mark[:2] - under) for mark in marks(page, "free")) < 1
    page.locator("#magnify").fill("1")
    ellipse = min(
        marks(page, "ellipses"), key=lambda m: np.linalg.norm(m[:2] / 2 + m[14:16] / 2 - under)
    )
    assert ellipse[2] * metres_of_a_pixel(page, "ellipse") == pytest.approx(size, rel=0.01)
    page.click("#zoom-all")
    assert np.array(marks(page, "free"))[:, :2] == pytest.approx(before, abs=0.1)


@pytest.mark.parametrize("model", [gnss(12, (89.99, 0)), levelling(["A 1 2 A 3 4 2"])])
def test_the_script_draws_what_the_svg_holds(show, model):
    page = show(gama3.adjust(model))
    state = """() => [...document.querySelectorAll("[data-layer=view] > g, [data-scale]")]
      .map((layer) => layer.getBBox()).flatMap((box) => [box.x, box.y, box.width, box.height])"""
    before = page.evaluate(state)
    page.click("#zoom-in")
    assert page.evaluate(state) != pytest.approx(before, abs=0.3)
    page.click("#zoom-out")
    assert page.evaluate(state) == pytest.approx(before, abs=0.3)


def test_a_crowded_map_gets_names_when_zoomed(show):
    page = show(gama3.adjust(gnss(1000, (80, 0))))
    labels = page.locator("[data-layer=labels] g:last-child text")
    assert labels.count() == len(marks(page, "fixed"))
    page.focus("#sheet")
    for key in ["ArrowRight"] * 3 + ["+"] * 3:
        page.keyboard.press(key)
    page.wait_for_selector("[data-layer=view]:not([transform])")
    assert 10 < len(marks(page, "free")) <= labels.count() + 5
    # East of the centre in the far north, the meridians lean to the left.
    turn = float(page.get_attribute("[data-layer=north]", "transform")[7:-1])
    east = 240 * 8 * metres_of_a_pixel(page, "map")
    assert turn == pytest.approx(-np.degrees(east / 6.4e6 * np.tan(np.radians(80))), abs=0.02)


def test_tables_sort_search_and_turn(show, result):
    page, observations = show(result), result.observations
    page.click("#vectors th:has-text('Test')")
    assert column(page, "vectors", "No.")[0] == "71"
    page.click("#vectors th:has-text('Test')")
    assert float(column(page, "vectors", "Test")[0]) == round(observations.test.min(), 2)
    page.click("#vectors th:has-text('Residual')")
    assert column(page, "vectors", "No.")[0] == str(
        np.abs(observations.residual).max(1).argmax() + 1
    )
    page.locator("#coordinates th span:has-text('Latitude')").press("Enter")
    from_south = [result.points.id[row] for row in np.argsort(result.points.blh[:, 0])]
    assert column(page, "coordinates", "Point") == from_south[:25]
    page.click("#coordinates .next")
    assert column(page, "coordinates", "Point") == from_south[25:]
    page.fill("#vectors input", "p112")
    expected = {str(n + 1) for n, each in enumerate(observations) if "P112" in each.points}
    assert set(column(page, "vectors", "No.")) == expected
    page.fill("#vectors input", "nowhere")
    assert page.inner_text("#vectors .range") == "No row matches “nowhere”"


def test_hostile_names_stay_text(browser, tmp_path):
    model = gnss(12, names=HOSTILE, blunders={0: (0, 0, 0.2)})
    model.description = f"</title>{HOSTILE[0]}\n{HOSTILE[2]}"
    model.notes.append(HOSTILE[0])
    gama3.write(gama3.adjust(model, snoop=True), tmp_path / "report.html")
    # Without the page's own policy, which would hide a lapse in the escaping.
    page, trouble = browser.new_page(bypass_csp=True), []
    page.on("pageerror", lambda error: trouble.append(error))
    page.goto((tmp_path / "report.html").as_uri())
    assert page.title() == f"</title>{HOSTILE[0]}"
    assert column(page, "coordinates", "Point")[:6] == [*HOSTILE[:5], "bell␇null␀"]
    page.click("#coordinates tbody button")
    assert page.text_content("#panel h3") == HOSTILE[0]
    assert HOSTILE[0] in page.locator("[data-layer=labels] text").all_text_contents()
    page.fill("#vectors input", HOSTILE[0])
    assert HOSTILE[0] in page.text_content("#vectors .range")
    assert page.locator("img, [onload]").count() == 0
    assert page.locator("script").count() == 2
    assert not trouble
    page.close()


def test_printing_shows_all_rows_within_the_paper(show, result):
    page = show(result)
    page.evaluate("""addEventListener("beforeprint", () => {
      window.printed = document.querySelectorAll("#vectors tbody tr").length })""")
    assert len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) > 5
    assert page.evaluate("window.printed") == len(result.observations)
    assert page.locator("#vectors tbody tr").count() == 25
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 703, "height": 1000})  # A4 within the margins
    width, controls = page.evaluate("document.body.scrollWidth"), page.locator("button:visible")
    shown = controls.count()
    page.emulate_media(media="null")
    page.set_viewport_size({"width": 1280, "height": 1300})
    assert width <= 703 and not shown


def test_without_scripts_the_page_still_reads(browser, result, tmp_path):
    gama3.write(result, tmp_path / "report.html")
    page = browser.new_page(java_script_enabled=False)
    page.goto((tmp_path / "report.html").as_uri())
    assert page.locator("#vectors tbody tr:visible").count() == len(result.observations)
    assert page.locator("[data-layer=ellipses]").is_visible()
    assert page.locator("button:visible, input:visible").count() == 0
    page.close()


def test_scale_bars_stay_in_feet(show):
    model = gnss()
    model.settings.units = "us_ft"
    page = show(gama3.adjust(model))

    def bars():
        return [page.locator(f"[data-scale={name}]").inner_html() for name in ("map", "ellipse")]

    def feet_in_a_pixel(bar):
        feet = re.search(r">([\d,.]+) ft<", bar)[1].replace(",", "")
        return float(feet) / float(re.search(r"v6h([\d.]+)", bar)[1])

    whole = [*map(feet_in_a_pixel, bars())]
    page.click("#zoom-all")  # which the script draws
    assert [*map(feet_in_a_pixel, bars())] == pytest.approx(whole, rel=1e-3)
    page.click("#zoom-in")
    assert feet_in_a_pixel(bars()[0]) == pytest.approx(whole[0] / 2, rel=1e-3)


def test_descriptions_are_searched_and_their_tooltips_follow_the_map(show):
    model = gnss()
    model.points["P111"] = replace(model.points["P111"], description="Brass <b>cap</b>")
    model.points["P102"] = replace(model.points["P102"], description="x" * 5000)
    page = show(gama3.adjust(model))
    assert page.evaluate("document.documentElement.scrollWidth") <= 1280
    page.click("#zoom-in")
    x, y = page.evaluate(ON_SCREEN, page.evaluate("map.onSheet(map.name.indexOf('P111'))"))
    page.mouse.move(x + 2, y)
    assert page.get_attribute("#sheet", "title") == "P111: Brass <b>cap</b>"
    page.mouse.move(x + 30, y)
    assert page.get_attribute("#sheet", "title") == ""
    page.fill("#coordinates input", "brass")
    (row,) = page.locator("#coordinates tbody tr").all_inner_texts()
    assert row.startswith("P111\tBrass <b>cap</b>")


def test_the_page_of_a_comparison(show, examples):
    years = sorted(examples.glob("dam/2*.csv"))
    page = show(gama3.compare(*years, with_files=examples / "dam" / "points.csv"))
    assert page.inner_text("#verdict h2") == "5 of 11 points have moved."
    assert str(examples) not in page.content()
    assert page.locator("#charts svg").count() == 11
    drawn = page.evaluate(MARKS, "arrows")
    page.locator("#magnify").fill("1")
    assert len(page.evaluate(MARKS, "arrows")) == len(drawn) == 15
    assert page.evaluate(MARKS, "arrows") != drawn
    page.locator("#panel > button", has_text="R4").click()
    assert "pillar, on the slope" in page.inner_text("#panel")
    assert page.inner_text("#shifts tr.chosen").startswith("R4")
