"""The histogram of standardized residuals, in the pixels of templates/histogram.svg."""

import math
from typing import Any

import numpy as np

from gama3.errors import counted
from gama3.results.record import Record
from gama3.writers.common.trust import failing, within_chance

_LEFT, _RIGHT, _TOP, _BOTTOM = 48, 508, 26, 226  # the edges of the plot
_REACH = 5  # standard deviations to either side; larger values join the outer bars
_MANY = 400  # values, from which the bins are half as wide


def histogram(result: Record) -> dict[str, Any] | None:
    """The bars and the normal curve of the same area; None where nothing is tested."""
    observations = result.observations
    sample = observations.standardized[observations.active]
    sample = sample[np.isfinite(sample)]
    if not len(sample):
        return None
    step = 0.25 if len(sample) >= _MANY else 0.5
    edges = np.arange(-_REACH, _REACH + step / 2, step)
    counts = np.histogram(np.clip(sample, -_REACH, _REACH), edges)[0]
    # The colour comes from the test of each observation as a whole, as everywhere in the report.
    values = np.nan_to_num(observations.standardized[failing(result)])
    largest = values[np.arange(len(values)), np.abs(values).argmax(axis=1)]
    failed = np.histogram(np.clip(largest, -_REACH, _REACH), edges)[0]
    whole = bool((observations.size[observations.active] > 1).any())
    along = np.linspace(-_REACH, _REACH, 101)
    normal = len(sample) * step * np.exp(-(along**2) / 2) / math.sqrt(2 * math.pi)
    highest = max(counts.max(), normal.max())
    power = 10 ** max(math.floor(math.log10(highest / 5)), 0)
    tick = next(power * n for n in (1, 2, 5, 10) if 5 * power * n >= highest)
    top = math.ceil(highest / tick) * tick
    critical = math.inf if whole else result.summary.critical or math.inf

    def x(value: float) -> float:
        return round(float(_LEFT + (value + _REACH) / (2 * _REACH) * (_RIGHT - _LEFT)), 1)

    def y(count: float) -> float:
        return round(float(_BOTTOM - count / top * (_BOTTOM - _TOP)), 1)

    return {
        "left": _LEFT,
        "right": _RIGHT,
        "top": _TOP,
        "bottom": _BOTTOM,
        "count": len(sample),
        "beyond": int((np.abs(sample) > _REACH).sum()),
        "reach": _REACH,
        "failing": len(largest),
        "by_chance": counted(n, "observation") if (n := int(within_chance(result).sum())) else "",
        "whole": whole,
        "bars": [
            {
                "x": x(low),
                "width": round(x(low + step) - x(low) - 1, 1),
                # One blunder among thousands of good values must still be seen.
                "y": min(y(count), _BOTTOM - 2),
                "low": low,
                "high": low + step,
                "count": count,
                "failed": fails,
                "failed_y": min(y(fails), _BOTTOM - 2),
            }
            for low, count, fails in zip(
                edges.tolist(), counts.tolist(), failed.tolist(), strict=False
            )
            if count
        ],
        "curve": " ".join(f"{x(at)},{y(count)}" for at, count in zip(along, normal, strict=True)),
        "across": [(x(value), value) for value in range(-_REACH, _REACH + 1)],
        "up": [(y(count), f"{count:,}") for count in range(0, top + 1, tick)],
        "limits": [(x(side * critical), side * critical) for side in (-1, 1) if critical < _REACH],
    }
