"""Puts a page together: a template that extends page.html, with the style sheet and the script."""

from base64 import b64encode
from collections.abc import Iterable, Mapping
from hashlib import sha256
from typing import Any

from gama3._version import __version__
from gama3.writers.common.templates import source, template
from gama3.writers.html.table import LIMITS, Table
from gama3.writers.map.scene import Sheet
from gama3.writers.map.svg import script_data


def document(
    name: str, scene: Sheet, chapters: Mapping[str, list[Table]], **values: Any
) -> Iterable[str]:
    """The page of a template, whose script ties the map to the tables of the ``chapters``."""
    scripts = ["tables.js", "map.js", "report.js"] + ["tips.js"] * bool(scene.tips)
    script = "\n".join(['"use strict";', *map(source, scripts)])
    return template(name).generate(
        **values,
        chapters=chapters,
        limits=LIMITS,
        data={
            "tables": [table.script_data() for tables in chapters.values() for table in tables],
            "map": script_data(scene),
            "limits": LIMITS,
        },
        style_sheet=source("report.css"),
        script=script,
        script_hash=b64encode(sha256(script.encode()).digest()).decode(),
        version=__version__,
    )
