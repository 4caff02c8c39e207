"""The HTML report's tables of pairs against a tolerance, and of the accuracy of points."""

from collections.abc import Iterator

import numpy as np

from gama3.results.accuracy.points import FIGURES
from gama3.results.record import Record
from gama3.results.trust import SOUND, UNCHECKED
from gama3.writers.common.figures import accuracy_is_asked, outcomes_of
from gama3.writers.html.points import table_of_points
from gama3.writers.html.table import Page, Table, numbers, words
from gama3.writers.map.scene import worst_points
from gama3.writers.text.cells import number
from gama3.writers.text.tolerance import tolerance_statement
from gama3.writers.translation import Translator


def banner(result: Record) -> dict[str, str] | None:
    """The outcome of the test against the tolerance, and its colour, as for the verdict."""
    if (test := result.checks.tolerance) is None:
        return None
    sound = result.summary.verdict == SOUND or (
        result.summary.planned and not result.judgement.advice
    )
    plain = sound and UNCHECKED not in test.trust
    level = "bad" if not test.passed else "good" if plain else "check"
    return {"text": tolerance_statement(result, Translator()), "level": level}


def pairs(page: Page) -> Iterator[Table]:
    """The pairs that were tested against the tolerance, if there is one."""
    if not (test := page.result.checks.tolerance):
        return
    top = slice(page.most)
    about = (
        f"{tolerance_statement(page.result, Translator())} Actual is the semi-major axis of the "
        f"95% relative ellipse, {number(test.factor, 3)} times that of the standard one. The 95% "
        "figures are the radius of the circle, and half the height interval, of the difference."
    )
    ratio = test.ratio[top]
    outcomes = outcomes_of(test)[top]
    columns = [
        words("From", test.first[top]),
        words("To", test.second[top]),
        page.values("Distance", test.distance[top]),
        page.small("Horizontal 95%", test.horizontal_95[top]),
        page.small("Vertical 95%", test.vertical_95[top]),
        page.small("Actual", test.actual[top]),
        page.small("Allowed", test.allowed[top]),
        numbers("Ratio", "", ratio, 2),
        words("Result", outcomes, "result"),
        words("Trust", np.where(np.isnan(ratio), "", test.trust[top]).tolist(), "trust"),
        words("Reason", (page.without_folder(why or "") for why in test.reason[top]), "wraps"),
    ]
    places = page.places(zip(test.first[top], test.second[top], strict=True))
    marks = ["failed" * (outcome != "passes") for outcome in outcomes]
    yield Table("pairs", "Tolerance", about, columns, places, marks=marks, total=len(test))


def points(page: Page, cheap: bool) -> Iterator[Table]:
    """The network and local accuracy of the points, if that is cheap or asked for."""
    result = page.result
    if not (cheap or accuracy_is_asked(result)):
        return
    accuracy, rows = result.checks.accuracy, worst_points(result, page.most)
    about = (
        "The radius of the circle, and half the height interval, that hold 95%. Network accuracy "
        "is relative to the datum. Local accuracy is the mean relative to the connected points. "
    )
    if accuracy.control_uncertainty:
        added = page.small("", np.array(accuracy.control_uncertainty))
        horizontal, vertical = (f"{cell} {added.unit}" for cell in added.cells)
        about += (
            f"Network accuracy includes the control's standard deviations: {horizontal} in north "
            f"and east, {vertical} in up."
        )
    else:
        about += "The control's own uncertainty is not added."
    about += " The network is free, so the figures depend on its datum." * bool(result.free_parts)
    columns = [
        page.small(name.replace("_", " ").capitalize(), getattr(accuracy, name)[rows])
        for name in FIGURES
    ]
    yield table_of_points(page, "accuracy", "Network and local accuracy", about, rows, columns)
