"""The report as one page that needs no other file, and the view of a result in Jupyter."""

from collections.abc import Iterable, Sequence
from typing import Any

from gama3.results.record import Record
from gama3.writers.common.folding import folded
from gama3.writers.common.lengths import FEET
from gama3.writers.common.parameters import in_a_line
from gama3.writers.common.templates import template
from gama3.writers.html import accuracy, checks, observations, plan, rounds, summary
from gama3.writers.html.document import document
from gama3.writers.html.histogram import histogram
from gama3.writers.html.parameters import parameters, velocities
from gama3.writers.html.points import left_out_points, point_tables, trust_of_points
from gama3.writers.html.table import Page, Table
from gama3.writers.map import svg
from gama3.writers.map.scene import MOST, Scene
from gama3.writers.text.verdict import SMALL, verdict, worth_checking

_IN_NOTEBOOK = 1500  # the most points and lines on the map, which the notebook file stores
_MESSAGES_IN_NOTEBOOK = 10  # the most warnings, and the most notes


def report_html(result: Record) -> Iterable[str]:
    """The whole report, with its style sheet and its script."""
    page, scene = Page(result, MOST), Scene(result, MOST)
    checked = worth_checking(result) or result.checks.control_is_checked
    return document(
        "report.html",
        scene,
        _chapters(page, checked),
        **_overview(page, scene),
        unchecked_above=None if checked else SMALL,
        statistics=summary.statistics(result),
        settings=summary.settings(result, page),
        provenance=summary.provenance(result, page),
        histogram=histogram(result),
    )


def notebook_html(result: Record) -> str:
    """The verdict, the main figures and the map, with no script, style sheet or id."""
    overview = _overview(Page(result, MOST), Scene(result, _IN_NOTEBOOK))
    return template("notebook.html").render(**overview, most=_MESSAGES_IN_NOTEBOOK)


def _overview(page: Page, scene: Scene) -> dict[str, Any]:
    result = page.result
    title, description = summary.heading(result)
    judged = verdict(result)
    return {
        "title": title,
        "description": description,
        "frame": summary.frame_in_words(result),
        "feet": FEET.get(result.unit.name),
        "verdict": judged,
        "tolerance": accuracy.banner(result),
        "figures": summary.headline_figures(result, page),
        "causes": [*map(page.without_folder, judged.causes)],
        "advice": [*map(page.without_folder, judged.advice)],
        "warnings": _messages(page, result.warnings),
        "notes": _messages(page, result.notes),
        "map": svg.drawing(scene),
        "planned": result.summary.planned,
        "estimated": [in_a_line(result, each) for each in result.parameters],
    }


def _messages(page: Page, texts: Sequence[str]) -> dict[str, list[str]]:
    """One message for each kind, and all of them."""
    kinds = map(str, folded(page.result, texts))
    return {"folded": [*map(page.without_folder, kinds)], "all": [*map(page.without_folder, texts)]}


def _chapters(page: Page, checked: bool) -> dict[str, list[Table]]:
    """The tables that have rows. Those that cost another adjustment only come if ``checked``."""
    chapters: dict[str, Iterable[Table]] = {
        "statistics": [parameters(page), checks.totals(page), checks.variance_components(page)],
        "checks": [
            checks.causes(page),
            *plan.proposals(page),
            *accuracy.pairs(page),
            trust_of_points(page),
            observations.removed(page),
            observations.largest(page),
            observations.reweighted(page),
            *(checks.geometry(page) if checked else []),
            *rounds.tables(page),
            left_out_points(page),
            observations.left_out(page),
        ],
        "points": [*point_tables(page), *velocities(page), *accuracy.points(page, checked)],
        "observations": observations.families(page),
    }
    return {name: [table for table in tables if table.count] for name, tables in chapters.items()}
