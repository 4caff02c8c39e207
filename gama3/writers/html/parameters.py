"""The HTML report's tables of estimated parameters and of velocities."""

from collections.abc import Iterator

import numpy as np

from gama3.geodesy.frames import Local
from gama3.results.estimates.parameters import Parameter
from gama3.writers.common.parameters import all_rows, velocity_scale
from gama3.writers.html.points import table_of_points
from gama3.writers.html.table import MISSING, Column, Page, Table, numbers, words
from gama3.writers.map.scene import worst_points


def _outcome(parameter: Parameter) -> str:
    if parameter.reason:
        return f"not determined: {parameter.reason}"
    word = "significant" if parameter.test > 1 else "not significant" * (parameter.test >= 0)
    if parameter.correlation:
        word += f"; correlated with {parameter.correlated_with} ({parameter.correlation:.3f})"
    return word


def parameters(page: Page) -> Table:
    """One row for each parameter, with a line for each of its values."""
    found, lines = page.result.parameters, dict[Parameter, list[tuple[str, ...]]]()
    for row in all_rows(page.result):
        texts = (MISSING if x != x else f"{x:z.{row.decimals}f}" for x in (row.value, row.stdev))
        lines.setdefault(row.parameter, []).append((row.name, *texts, row.unit))
    cells = [["\n".join(line[n] for line in lines[each]) for each in found] for n in range(4)]
    about = (
        "What was estimated with the coordinates. The test is against zero, and for refraction "
        "against the given coefficient: above 1, the parameter is significant."
    )
    if any(each.centre is not None for each in found):
        about += " tx, ty and tz are the shift at the origin; cx, cy and cz that among the points."
    columns = [
        words("Kind", (each.kind for each in found)),
        words("Group", (page.without_folder(each.group or "all") for each in found)),
        numbers("Observations", "", [float(each.observations) for each in found], 0),
        Column("Name", "", cells[0], look="text"),
        Column("Value", "", cells[1], "size"),
        Column("σ", "", cells[2], "size"),
        Column("Unit", "", cells[3], look="text"),
        numbers("Test", "", [each.test for each in found], 2),
        words("Result", map(_outcome, found), "wraps"),
    ]
    return Table("parameters", "Estimated parameters", about, columns)


def velocities(page: Page) -> Iterator[Table]:
    """The velocities of the points, if any were estimated."""
    if not (found := page.result.points.velocities):
        return
    rows, (unit, size, decimals) = worst_points(page.result, page.most), velocity_scale(page.result)
    horizon = ("north", "east", "up"), found.neu, found.stdev_neu
    axes = "xyz" if isinstance(page.result.frame, Local) else "XYZ"
    tables = [horizon] * axes.isupper() + [(tuple(axes), found.xyz, found.stdev_xyz)]
    figures = [
        numbers(f"{prefix} {axis}", unit, values[rows] / size, decimals, order="size")
        for names, *both in tables
        for prefix, whole in zip(("v", "σ"), both, strict=True)
        for axis, values in zip(names, whole.T, strict=True)
    ]
    test = found.test[rows]
    outcomes = np.select(
        [test > 1, test >= 0, found.known[rows].any(axis=1)],
        ["moves", "within noise", "held"],
        "none",
    )
    columns = [
        numbers("Epoch", "", found.epoch[rows], 2),
        *figures[:6],
        numbers("Test", "", test, 2),
    ]
    columns += [words("Velocity", outcomes.tolist()), *figures[6:]]
    about = (
        "The velocities and their standard deviations. The test is against zero: above 1, the "
        "point moves. The coordinates hold at the epoch, which for a point without a velocity is "
        "that of its observations."
    )
    yield table_of_points(page, "velocities", "Velocities", about, rows, columns)
