"""The estimated parameters and the velocities in the text report."""

from collections.abc import Iterator

import numpy as np

from gama3.writers.common.parameters import all_rows, velocity_scale
from gama3.writers.text.cells import figures, known_numbers, number
from gama3.writers.text.page import RATIO, Page


def parameters(say: Page) -> Iterator[str]:
    """Each value with its standard deviation, and the test of each parameter as a whole."""
    if not (rows := all_rows(say.result, say.gons)):
        return
    first = [not n or row.parameter is not rows[n - 1].parameter for n, row in enumerate(rows)]
    notes = [
        say("test: against zero, over its limit. *: significant."),
        say("Refraction is tested against the coefficient that was given.")
        * any(row.parameter.kind == "refraction" for row in rows),
        say("tx, ty, tz: the shift at the origin. cx, cy, cz: at the centre of the points.")
        * any(row.parameter.centre is not None for row in rows),
    ]
    yield from say.section(
        say("Estimated parameters"),
        notes,
        say.words(
            say("parameter"), (r.parameter.name * f for r, f in zip(rows, first, strict=True))
        ),
        say.words("", (row.name * (len(row.parameter.names) > 1) for row in rows)),
        figures(say("value"), "", [number(row.value, row.decimals) for row in rows]),
        figures("s", "", [number(row.stdev, row.decimals) for row in rows]),
        say.words("", (row.unit for row in rows)),
        figures(
            say("test"), "", [number(r.test, RATIO) * f for r, f in zip(rows, first, strict=True)]
        ),
        say.words("", ("*" * (row.test > 1) for row in rows)),
    )


def velocities(say: Page) -> Iterator[str]:
    """Along the axes of the frame and, on the ellipsoid, to north, east and up."""
    if not (found := say.result.points.velocities):
        return
    rows, (unit, size, decimals) = np.arange(len(found.epoch)), velocity_scale(say.result)
    tables = [(say.axes, found.xyz, found.stdev_xyz)]
    tables += [] if say.local else [("NEU", found.neu, found.stdev_neu)]
    columns = [
        known_numbers(prefix + axis, unit, values / size, decimals)
        for axes, *both in reversed(tables)
        for prefix, whole in zip(("v", "sv"), both, strict=True)
        for axis, values in zip(axes, whole.T, strict=True)
    ]
    own = [known_numbers(say("test"), "", found.test, RATIO)]
    own += [say.words("", np.where(found.test > 1, "*", "").tolist())]
    notes = [
        say("v: velocity. sv: its standard deviation. epoch: when the coordinates hold."),
        say("test: against zero, over its limit. *: significant."),
    ]
    epochs = known_numbers(say("epoch"), "", found.epoch, 2)
    yield from say.section(
        say("Velocities"), notes, say.points(rows), epochs, *columns[:6], *own, say.trust(rows)
    )
    if any(columns[6:]):
        yield from say.section(say("Velocities") + " (XYZ)", [], say.points(rows), *columns[6:])
