"""The report as one page that needs no other file, and the view of a result in Jupyter."""

from base64 import b64encode
from collections.abc import Iterable
from hashlib import sha256
from typing import Any

from gama3._version import __version__
from gama3.results.record import Record
from gama3.writers.common.templates import source, template
from gama3.writers.html import checks as html_checks
from gama3.writers.html import summary as html_summary
from gama3.writers.html.histogram import histogram
from gama3.writers.html.observations import ObservationTables
from gama3.writers.html.points import left_out_points, point_tables
from gama3.writers.html.table import PAGE, PRINTED, WITHOUT_SCRIPT, Style, Table
from gama3.writers.map import svg
from gama3.writers.map.scene import MOST, Scene
from gama3.writers.text.verdict import SMALL, in_trouble, verdict, worth_checking

_IN_NOTEBOOK = 1500  # points, and lines
_MESSAGES_IN_NOTEBOOK = 10


def report_html(result: Record) -> Iterable[str]:
    """The whole report, with its style sheet and its script."""
    style, scene = Style(result), Scene(result, MOST)
    checked = worth_checking(result) or result.checks.control_is_checked
    chapters = _chapters(result, style, checked)
    script = "\n".join(['"use strict";', *map(source, ("tables.js", "map.js", "report.js"))])
    limits = {"page": PAGE, "printed": PRINTED, "without_script": WITHOUT_SCRIPT}
    return template("report.html").generate(
        **_overview(result, style, scene, checked),
        unchecked_above=None if checked else SMALL,
        statistics=html_summary.statistics(result),
        settings=html_summary.settings(result, style),
        histogram=histogram(result),
        chapters=chapters,
        limits=limits,
        data={
            "tables": [table.script_data() for tables in chapters.values() for table in tables],
            "map": svg.script_data(scene),
            "limits": limits,
        },
        style_sheet=source("report.css"),
        script=script,
        script_hash=b64encode(sha256(script.encode()).digest()).decode(),
        version=__version__,
    )


def notebook_html(result: Record) -> str:
    """The verdict, the main figures and the map, with no script, style sheet or id."""
    causes = len(result.points) <= SMALL and in_trouble(result)
    overview = _overview(result, Style(result), Scene(result, _IN_NOTEBOOK), causes)
    return template("notebook.html").render(**overview, most=_MESSAGES_IN_NOTEBOOK)


def _overview(result: Record, style: Style, scene: Scene, causes: bool) -> dict[str, Any]:
    title, description = html_summary.heading(result)
    judged = verdict(result, causes=causes)
    return {
        "title": title,
        "description": description,
        "frame": html_summary.frame_in_words(result),
        "verdict": judged,
        "figures": html_summary.headline_figures(result, style),
        "causes": [*map(style.without_folder, judged.causes)],
        "warnings": [*map(style.without_folder, result.warnings)],
        "notes": [*map(style.without_folder, result.notes)],
        "map": svg.drawing(scene),
    }


def _chapters(result: Record, style: Style, checked: bool) -> dict[str, list[Table]]:
    """The tables that have rows. Only if ``checked``, those that cost another adjustment."""
    observations = ObservationTables(result, style, MOST)
    chapters = {
        "statistics": [html_checks.kinds(result), html_checks.variance_components(result, style)],
        "checks": [
            *([html_checks.causes(result, style)] if checked else []),
            observations.removed(),
            observations.largest(),
            observations.reweighted(),
            *(html_checks.control(result, style, MOST) if checked else []),
            *(html_checks.closures(result, style, MOST) if checked else []),
            left_out_points(result, style, MOST),
            observations.left_out(),
        ],
        "points": point_tables(result, style, result.grid, MOST),
        "observations": observations.all(),
    }
    return {name: [table for table in tables if table.count] for name, tables in chapters.items()}
