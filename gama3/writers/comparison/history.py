"""Small charts of each point's shifts over the epochs, for templates/history.svg."""

from typing import Any

import numpy as np

from gama3._arrays import Floats
from gama3.analysis.comparison.outcome import MOVED, SUSPECT, UNCERTAIN
from gama3.analysis.comparison.series import Series
from gama3.writers.common.figures import round_down
from gama3.writers.comparison.common import order_of, scale_of

MOST_CHARTS = 60
_LEFT, _RIGHT, _TOP, _BOTTOM = 48, 270, 24, 124  # of the plot, in pixels
_COLOURS = {"north": "#c2410c", "east": "#1a7f5a", "up": "#1d5a96"}
_QUIET = 6  # standard deviations that a chart reaches at least, so that noise looks like it
_APART = 2.5  # pixels between the components of one epoch, so that their bars do not hide


def charts(series: Series) -> dict[str, Any]:
    """One chart for each point, those that have moved first. Bars are one standard deviation."""
    unit, size, _ = scale_of(series)
    shifts, deviations = (series.history(name) / size for name in ("shift_neu", "stdev_neu"))
    findings, last = series.history("finding"), series.pairs[-1].comparison.points
    rows = [*order_of(last).tolist(), *range(len(last), len(series.ids))]
    rows.sort(key=lambda row: not {MOVED, UNCERTAIN} & set(findings[row]))
    x, labels = _times(series)
    return {
        "unit": unit,
        "total": len(rows),
        "colours": {
            name: colour
            for axis, (name, colour) in enumerate(_COLOURS.items())
            if not np.isnan(shifts[..., axis]).all()
        },
        "labels": labels,
        "left": _LEFT,
        "right": _RIGHT,
        "each": [
            _chart(series.ids[row], x, shifts[row], deviations[row], findings[row])
            for row in rows[:MOST_CHARTS]
        ],
    }


def _times(series: Series) -> tuple[Floats, list[tuple[float, str]]]:
    """Where each epoch stands, by its year if all have one, and some labels."""
    years = np.array([each.year or np.nan for each in series.epochs])
    dated = bool((np.diff(years) > 0).all())
    times = years if dated else np.arange(1.0, len(years) + 1)
    x = np.interp(times, times[[0, -1]], [_LEFT + 8, _RIGHT - 8])
    labels: list[tuple[float, str]] = []
    for place, time in zip(x.round(1).tolist(), times.tolist(), strict=True):
        if not labels or place - labels[-1][0] > (42 if dated else 18):
            labels.append((place, f"{time:.1f}" if dated else f"{time:.0f}"))
    return x, labels


def _chart(name: str, x: Floats, shift: Floats, stdev: Floats, findings: Any) -> dict[str, Any]:
    reach = float(np.nan_to_num(np.maximum(np.abs(shift) + stdev, _QUIET * stdev)).max()) or 1.0
    step, half = round_down(reach), (_BOTTOM - _TOP) / 2
    y, bar = _TOP + half * (1 - shift / reach), half * stdev / reach
    lines = []
    for axis, colour in enumerate(_COLOURS.values()):
        own = ~np.isnan(y[:, axis])
        places = np.column_stack([x + _APART * (axis - 1), y[:, axis], bar[:, axis]])[own].round(1)
        pens = np.where(np.diff(np.flatnonzero(own), prepend=-2) == 1, "L", "M")  # a gap stays one
        line = "".join(
            f"{pen}{a} {d}h0" for pen, (a, d, _) in zip(pens, places.tolist(), strict=True)
        )
        bars = "".join(f"M{a} {d - b:.1f}v{2 * b:.1f}" for a, d, b in places.tolist())
        lines += [(colour, line, bars)] * bool(own.any())
    marks = zip(x.round(1).tolist(), findings, strict=True)
    return {
        "name": name,
        "finding": findings[-1],
        "ticks": [
            (round(_TOP + half * (1 - n * step / reach), 1), f"{n * step:g}") for n in (1, 0, -1)
        ],
        "lines": lines,
        "marks": [(at, word) for at, word in marks if word in (MOVED, UNCERTAIN, SUSPECT)],
    }
