"""What the HTML report and the map show otherwise for a plan, in which nothing is tested."""

from collections.abc import Iterable, Iterator

import numpy as np

from gama3._graph import edge_keys
from gama3.results.record import Record
from gama3.writers.common.templates import template
from gama3.writers.gama.xml import remarks
from gama3.writers.html.table import Page, Table, numbers, words
from gama3.writers.map import svg
from gama3.writers.map.scene import GRADES, MOST, Scene

_LEGEND = {"passed": "Planned", "untested": "No check", "free": "New point"}


def scene_of(result: Record, most: int = MOST) -> Scene:
    """The scene of any result. In a plan, a line passes if an observation along it is checked."""
    scene, each = Scene(result, most), result.observations
    if result.summary.planned:
        nodes = each.three_nodes(np.flatnonzero(np.isfinite(each.mdb).any(axis=1)))
        ends = np.where(nodes[:, 1:] < 0, nodes[:, :1], nodes[:, 1:])
        ends[:, 1] = np.where(nodes[:, 2] < 0, ends[:, 0], ends[:, 1])
        keys = edge_keys(nodes[:, :1], ends)
        scene.grade[np.isin(edge_keys(scene.first, scene.second), keys)] = GRADES.index("passed")
    return scene


def drawing_of(result: Record, scene: Scene) -> dict[str, object]:
    """``svg.drawing``, with the legend of a plan if it is one."""
    drawing = svg.drawing(scene)
    for layer in drawing["layers"] if result.summary.planned else ():
        layer.title = _LEGEND.get(layer.name, layer.title)
    return drawing


def map_svg(result: Record) -> Iterable[str]:
    """The map of a plan as a file."""
    yield f'<?xml version="1.0" encoding="UTF-8"?>\n{remarks(result)}'
    yield from template("map.svg").generate(map=drawing_of(result, scene_of(result)))
    yield "\n"


def proposals(page: Page) -> Iterator[Table]:
    """The further observations, if there are any."""
    if not (found := page.result.proposals):
        return
    from gama3.results.planning.wording import readings_of

    about = (
        "Each is a vector, or one reading from a new set-up, and its gain counts with those above "
        "it. The worst ratio is that of a pair to its limit."
    )
    columns = [
        words("From", [each.station for each in found]),
        words("Backsight", [each.backsight for each in found]),
        words("To", [each.target for each in found]),
        page.distances("Length", np.array([each.length for each in found]), 0),
        words(
            "Measure", [readings_of(each, page.result.model.settings) for each in found], "wraps"
        ),
        numbers("Worst before", "", [each.worst_before for each in found], 2),
        numbers("Worst after", "", [each.worst_after for each in found], 2),
        numbers("Pairs gained", "", [float(each.pairs_gained) for each in found], 0),
        numbers("Pairs left", "", [float(each.pairs_left) for each in found], 0),
    ]
    places = page.places(each.observations[0].points for each in found)
    yield Table("proposals", "Proposed observations", about, columns, places)
