"""The text report of a transformation. Lengths are in the unit of the target."""

from collections.abc import Iterator

from gama3._version import __version__
from gama3.analysis.point_set import PointSet
from gama3.analysis.transformation.outcome import Fitted, Part
from gama3.analysis.transformation.parameters import parameters_of
from gama3.analysis.transformation.pipeline import pipeline_of
from gama3.errors import counted
from gama3.units import arcsec, mm, ppm
from gama3.writers.text.cells import Cells, Texts, figures, known_numbers, number, numbers
from gama3.writers.text.layout import labelled, printable, table, wrapped

_NAMES = {
    "scale": "s", "height_shift": "height shift", "slope_x": "slope along x",
    "slope_y": "slope along y",
    **{f"t{axis}_centroid": f"t{axis} at the centroid" for axis in "xyz"},
}  # fmt: skip
_HEADINGS = {"point": "Fit", "position": "Fit of the positions", "height": "Fit of the heights"}


def report_text(fitted: Fitted, with_points: bool = True) -> Iterator[str]:
    """The whole report, or all but the list of the transformed points."""
    yield f"gama3 {__version__}: {kind_of(fitted)} transformation in {fitted.dimensions}D\n\n"
    yield labelled(
        ("Source", _described(fitted.source.points)), ("Target", _described(fitted.target.points))
    )
    for heading, messages in (("Warnings", fitted.warnings), ("Notes", fitted.notes)):
        if messages:
            yield f"\n{heading}\n\n"
            yield from (wrapped(printable(text), "  - ") for text in messages)
    yield from _parameters(fitted)
    for part in fitted.parts:
        yield from _statistics(fitted, part)
    yield from _residuals(fitted)
    if with_points:
        yield from _points(fitted)
    ends = (_columns(chart.points) for chart in (fitted.source, fitted.target))
    yield f"\nPROJ pipeline, from {' to '.join(ends)}\n\n{pipeline_of(fitted)}\n"


def kind_of(fitted: Fitted) -> str:
    """``rigid`` or ``similarity``."""
    return "rigid" if fitted.rigid else "similarity"


def _columns(points: PointSet) -> str:
    units = ["deg" if points.geographic else points.units[0].name] * 2 + [points.units[1].name]
    return ", ".join(f"{title} [{unit}]" for title, unit in zip(points.titles, units, strict=True))


def _described(points: PointSet) -> str:
    titles = points.titles if points.known[:, 2].any() else points.titles[:2]
    facts = [counted(len(points.id), "point"), ", ".join(titles)]
    facts += ["geocentric"] * bool(points.ellipsoid and not points.geographic)
    facts += [f"axes {points.axes}"] * bool(points.axes and points.titles[0] == "x")
    facts += [f"{key} {text}" for key, text in points.system.items()]
    return printable(f"{points.name}: {'; '.join(facts)}")


def _small(fitted: Fitted) -> tuple[str, float, int]:
    """The symbol, the size and the decimals of residuals and standard deviations."""
    unit = fitted.target.points.units[0]
    return (unit.symbol, unit.metres, 4) if unit.is_foot else ("mm", mm, 1)


def _parameters(fitted: Fitted) -> Iterator[str]:
    unit, found = fitted.target.points.units[0], parameters_of(fitted)
    source, target = (
        ", ".join(c.titles[: fitted.dimensions]) for c in (fitted.source, fitted.target)
    )
    formula = f"({target}) = t + {'' if fitted.rigid else '(1 + s) '}R ({source})"
    turn = "R turns the point by rz, from the first axis towards the second."
    if fitted.dimensions == 3:
        turn = "R = Rx Ry Rz turns the point: these are position-vector signs."
    yield f"\nParameters\n\n  {formula}\n  {turn}\n\n"
    rows = []
    for name, each in found.items():
        symbol, size, decimals = unit.symbol, unit.metres, 4
        if name.startswith(("r", "s")):
            symbol, size, decimals = ("arcsec", arcsec, 5) if name[0] == "r" else ("ppm", ppm, 5)
        remark = "significant" * (each.test > 1)
        if name == "height_shift" and fitted.given_shift:
            remark = "as given"
        values = (number(value / size, decimals) for value in (each.value, each.stdev))
        degrees = f"{each.value:.8f}" if name[0] == "r" and abs(each.value) > 0.1 else ""
        rows.append(
            (_NAMES.get(name, name), *values, symbol, degrees, number(each.test, 2), remark)
        )
    names, values_, stdevs, symbols, angles, tests, remarks = zip(*rows, strict=True)
    yield from table(
        Texts(names).cells("parameter"), figures("value", "", values_),
        figures("stdev", "", stdevs),
        Texts(symbols).cells("unit"), figures("degrees", "", angles) if any(angles) else None,
        figures("test", "", tests), Texts(remarks).cells("at 95%"),
    )  # fmt: skip
    middles = [("Centroid of the source", fitted.mappings[0].centroid[: fitted.dimensions])]
    if "slope_x" in found:
        middles.append(("The height shift holds at", fitted.mappings[1].centroid[:2]))
    yield "\n" + labelled(*(
        (label, ", ".join(number(value / unit.metres, 4) for value in place) + f" {unit.symbol}")
        for label, place in middles
    ))  # fmt: skip


def _statistics(fitted: Fitted, part: Part) -> Iterator[str]:
    fit, unit = part.fit, fitted.target.points.units[0]
    symbol, size, decimals = _small(fitted)
    squares = f"{part.sum_of_squares / unit.metres**2:.6g} {unit.symbol}^2"
    lines: list[tuple[str, object]] = [
        ("Common points used", int(fit.used.sum())),
        ("Redundancy", fit.redundancy),
        ("Sum of squares", squares),
    ]
    if part.weighted:
        lines.append(("Chi-square", f"{fit.chi_square:.5f}"))
    elif fit.redundancy:
        deviation = f"{number(part.deviation / size, decimals)} {symbol}"
        lines.append(("Stdev of a coordinate", f"{deviation}, with equal weights"))
    if bounds := part.bounds:
        lines.append((
            "Global test",
            f"{'passed' if part.passed else 'FAILED'}: a posteriori over a priori is "
            f"{part.deviation:.3f}, expected {bounds[0]:.3f} to {bounds[1]:.3f}",
        ))  # fmt: skip
    scaled = "a priori" if part.scaling.freedom is None else "a posteriori"
    lines.append(("Standard deviations", "unknown" if part.scaling.freedom == 0 else scaled))
    yield f"\n{_HEADINGS[part.subject]}\n\n{labelled(*lines)}"


def _names(ids: list[str]) -> Cells | None:
    return Texts(list(map(printable, ids))).cells("point")


def _residuals(fitted: Fitted) -> Iterator[str]:
    (ids, residuals, tests), (symbol, size, decimals) = fitted.residuals, _small(fitted)
    titles = ["test"] if len(fitted.parts) == 1 else ["test position", "test height"]
    yield "\nResiduals: transformed source minus target. A test above 1 fails.\n\n"
    yield from table(
        _names(ids),
        *(
            known_numbers(title, symbol, column / size, decimals)
            for title, column in zip(fitted.residual_titles, residuals.T, strict=True)
        ),
        *(numbers(title, "", column, 2) for title, column in zip(titles, tests.T, strict=True)),
        Texts([fitted.remarks[name].removeprefix("common") for name in ids]).cells("remark"),
    )


def _points(fitted: Fitted) -> Iterator[str]:
    points, (symbol, size, decimals) = fitted.points, _small(fitted)
    columns = []
    for axis, (title, values) in enumerate(zip(points.titles, points.coordinates.T, strict=True)):
        unit = points.units[axis == 2]
        scale = ("deg", 1.0, 9) if points.geographic and axis < 2 else (unit.symbol, unit.metres, 4)
        columns.append(known_numbers(title, scale[0], values / scale[1], scale[2]))
    for letter, values in zip(points.letters, points.stdev.T, strict=True):
        columns.append(known_numbers(f"s{letter}", symbol, values / size, decimals))
    remarks = Texts([fitted.remarks.get(name, "") for name in points.id])
    yield "\nTransformed points\n\n"
    yield from table(_names(points.id), *columns, remarks.cells("remark"))
