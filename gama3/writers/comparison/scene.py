"""The map of the last epoch against the first: an arrow for each shift, with its region."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from gama3._arrays import Floats, norm
from gama3.analysis.comparison.findings import FAR
from gama3.analysis.comparison.outcome import SUSPECT, Displacements
from gama3.analysis.comparison.series import Series
from gama3.errors import counted
from gama3.geodesy.places import cartesian
from gama3.results.trust import UNCHECKED
from gama3.writers.common.templates import template
from gama3.writers.common.trust import DOUBTS
from gama3.writers.comparison.common import percent
from gama3.writers.map import arrows, svg
from gama3.writers.map.plan import laid_out
from gama3.writers.map.scene import GRADES, LARGEST_ELLIPSE, MOST, SYMBOLS, Sheet, spacing

_SLIM = 0.15  # the width of the ellipse that stands for the interval of a height, over its length
_LOOKS: Mapping[str, Mapping[str, Any]] = {
    "fixed": {"title": "Stable"},
    "free": {"title": "Not taken as stable"},
    "untested": {"title": "Observed", "stroke": "#dbe1e8", "width": 1, "dash": "none"},
    "arrows": {"title": "Position has changed", "width": 1.9},
    "unchecked": {"title": "Moved, but unchecked in an epoch"},
    "suspect": {"title": "Suspect in an epoch"},
}


class Shifts(Sheet):
    """Points go by their rows in the last comparison."""

    looks = _LOOKS
    legend = (
        ("fixed", "free", "untested", "suspect", "unchecked"),
        ("arrows", "calm", "rises", "calm_rises"),
    )

    def __init__(self, series: Series) -> None:
        pair = series.pairs[-1]
        points, first = pair.comparison.points, pair.epochs[0]
        row = {name: number for number, name in enumerate(points)}
        links = [np.array([row.get(name, -1) for name in e.id])[e.links] for e in pair.epochs]
        lines = np.unique(np.sort(np.vstack(links), axis=1), axis=0)
        self.first, self.second = lines[(lines[:, 0] >= 0) & (lines[:, 0] < lines[:, 1])][:MOST].T
        placed, xyz = ~np.isnan(pair.geodetic[:, 0]), cartesian(first.frame, pair.geodetic)
        horizontal = (~np.isnan(points.shift_neu[:, :2])).any()
        plan = laid_out(
            first.frame, xyz, placed, placed | True, self.first, self.second, horizontal
        )
        super().__init__(plan)
        drawn = ~np.isnan(self.xy[:, 0])
        kept = drawn[self.first] & drawn[self.second]
        self.first, self.second = self.first[kept], self.second[kept]
        self.grade = np.full(len(self.first), GRADES.index("untested"))
        self.names, self.unit, self.confidence = points.id, first.unit, series.request.confidence
        self.verdict = pair.comparison.verdict
        self.has_north = bool(self.metres) and not self.pole
        self.points = order = np.flatnonzero(drawn)[np.argsort(~points.moved[drawn], kind="stable")]
        self.symbol = np.where(points.stable[order], SYMBOLS.index("fixed"), SYMBOLS.index("free"))
        unchecked = points.moved & (points.trust == UNCHECKED) & any(e.record for e in pair.epochs)
        doubts = [points.finding == SUSPECT, unchecked]
        self.doubt = np.select(doubts, [DOUBTS.index(SUSPECT), DOUBTS.index(UNCHECKED)])[order]
        self.ellipse, self.bar, self.typical = np.zeros((len(order), 3)), np.zeros(len(order)), 0.0
        self.reach = float(np.clip(0.5 * spacing(self.xy[order]), 6, LARGEST_ELLIPSE))
        self.arrows = self._arrows(points, plan.north)
        if guessed := int((drawn & ~plan.true).sum()) * bool(self.metres):
            count = counted(guessed, "point")
            self.notes.append(f"Drawn among their neighbours, for want of a position: {count}.")
        if absent := int((~drawn).sum()):
            self.notes.append(f"Not drawn, for want of a position: {counted(absent, 'point')}.")

    def _arrows(self, points: Displacements, north: Floats) -> arrows.Arrows | None:
        """For each point a horizontal one and a vertical one, which points up or down the sheet."""
        rows, count = self.points, len(self.points)
        shift, ellipse, interval = (
            np.nan_to_num(each[rows])
            for each in (points.shift_neu, points.ellipse, points.interval_up)
        )
        step = np.vstack([arrows.on_sheet(shift[:, :2], north[rows]), shift[:, 2:] * [0, -1]])
        ellipse[:, 2] += north[rows]
        regions = np.vstack([ellipse, interval[:, None] * [1, _SLIM, 0]])
        angle = np.radians(regions[:, 2])
        along = step[:, 0] * np.sin(angle) - step[:, 1] * np.cos(angle)
        across = step[:, 0] * np.cos(angle) + step[:, 1] * np.sin(angle)
        outside = norm(np.column_stack([along, across]) / (regions[:, :2] + 1e-12)).reshape(2, -1)
        shown = points.moved[rows] & ((outside > 1) | (outside == outside.max(axis=0)))
        names = np.where(shown, [["arrows"], ["rises"]], [["calm"], ["calm_rises"]]).ravel()
        layers = np.array([*map(arrows.ARROW_LAYERS.index, names)])
        title = f"Shift, with its {percent(self.confidence)} region"
        found = arrows.scaled(np.tile(np.arange(count), 2), layers, step, regions, title)
        # However few have moved, their arrows must fit the margin, unless they are far too long.
        sizes = norm(step) + regions[:, 0]
        if (
            not found
            or not (sizes := sizes[(sizes > 0) & ((sizes < FAR) | (sizes > FAR).all())]).any()
        ):
            return found
        factor = float(sizes.max()) / found.typical
        ellipse = found.ellipse / np.array([factor, factor, 1])
        return replace(
            found, step=found.step / factor, ellipse=ellipse, typical=found.typical * factor
        )


def map_svg(series: Series) -> Iterator[str]:
    """A file with the map, its scales and its legend."""
    yield '<?xml version="1.0" encoding="UTF-8"?>\n'
    yield from template("map.svg").generate(map=svg.drawing(Shifts(series)))
    yield "\n"
