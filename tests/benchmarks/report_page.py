"""Print the table of docs/report.md: what a report costs to write, to open and to use.

    python tests/benchmarks/report_page.py [MARKS | FILE]...

A number simulates a GNSS network of so many marks. Opening is given in seconds of the clock, and
in processor seconds of all the browser's processes, which a busy machine disturbs less. Each
action is given in processor seconds, until its result is painted.
"""

import sys
import tempfile
import time
from pathlib import Path

from playwright.sync_api import sync_playwright

import gama3

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))
from tests.writers.report_networks import OFFLINE, chromium, gnss

PAINTED = "new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))"
ACTIONS = {
    "zoom": "document.getElementById('zoom-in').click(); map.draw()",
    "pick": "map.pick(450, 280)",
    "sort": "document.querySelectorAll('#vectors th')[9].click()",
    "search": "(box => { box.value = '12'; box.dispatchEvent(new Event('input')) })"
    "(document.querySelector('#vectors input'))",
}


def measured(browser, page, action):
    """Seconds of the clock, and of the processor."""
    session = browser.new_browser_cdp_session()

    def spent():
        return sum(
            each["cpuTime"] for each in session.send("SystemInfo.getProcessInfo")["processInfo"]
        )

    before, start = spent(), time.perf_counter()
    action()
    page.evaluate(PAINTED)
    return time.perf_counter() - start, spent() - before


def row(browser, subject, path):
    model = gnss(int(subject), spacing=500) if subject.isdigit() else gama3.read(subject)
    result = gama3.adjust(model, tol_abs=1000)
    start = time.process_time()
    gama3.write(result, path)
    written = time.process_time() - start
    page = browser.new_page(viewport={"width": 1280, "height": 900})
    page.wait_for_timeout(1500)
    seconds = [written, *measured(browser, page, lambda: page.goto(path.as_uri()))]
    page.locator("#sheet").scroll_into_view_if_needed()
    for script in ACTIONS.values():
        page.wait_for_timeout(1000)
        seconds.append(measured(browser, page, lambda s=script: page.evaluate(s))[1])
    page.close()
    size = f"{path.stat().st_size / 1e6:.1f}"
    return [f"{len(result.points):,}", size, *(f"{each:.2f}" for each in seconds)]


def main(subjects):
    print("| points | MB | write | open, clock | open |", " | ".join(ACTIONS), "|")
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as folder:
        browser = playwright.chromium.launch(executable_path=chromium(), args=OFFLINE)
        for subject in subjects:
            print("|", " | ".join(row(browser, subject, Path(folder, "report.html"))), "|")


if __name__ == "__main__":
    main(sys.argv[1:] or ["24", "3000", "100000"])
