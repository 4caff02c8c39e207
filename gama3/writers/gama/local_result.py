"""A local result as gama-local's result XML."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

import numpy as np

from gama3._arrays import Bools, Floats
from gama3._version import __version__
from gama3.geodesy.catalogue import ellipsoid
from gama3.model.model import stored
from gama3.results.record import Record
from gama3.statistics.ellipses import ellipses
from gama3.units import gon, mm
from gama3.writers.common.columns import Fixed, Piece, Scientific, Text, Where, rows
from gama3.writers.common.figures import x_azimuth
from gama3.writers.gama import xml
from gama3.writers.gama.local_observations import TAGS, observations_text
from gama3.writers.gama.local_view import LocalView
from gama3.writers.gama.unknowns import algorithm_name
from gama3.writers.gama.xml import element, leaves

_START = xml.opening("gama-local-adjustment") + "\n"
_END = "\n</gama-local-adjustment>\n"
_MIRRORED = (
    "Angles run from x away from y. As in gama-local, the covariances and the real errors are "
    "therefore those of x and minus y."
)
_UNSCALED = (
    "Without redundancy the a posteriori scale is unknown. As in gama-local, every standard "
    'deviation is then written as 0; sigma-act="apriori" gives the real ones.'
)
_MOST_UNKNOWNS_IN_FULL = 5000  # their covariance has 12.5 million entries


def result_text(result: Record, cov_band: int | None = None) -> Iterable[str]:
    """The XML. ``cov_band`` counts the side diagonals of the covariance, and -1 is all.

    By default it is the model's setting; else all, or none past 5,000 unknowns.
    """
    view = LocalView(result)
    others = (table.kind.kind for table in result.network.tables if table.kind not in TAGS)
    xml.refuse("gama-local's results", (f"observations of the kind '{kind}'" for kind in others))
    band = result.model.settings.cov_band if cov_band is None else cov_band
    if band is None:
        band = -1 if result.summary.unknowns <= _MOST_UNKNOWNS_IN_FULL else 0
    return _text(view, band)


def error_text(category: str, descriptions: Sequence[str], line: int | None = None) -> str:
    """The document that stands for the results when there are none."""
    body = "".join(f"<description>{xml.escaped(text)}</description>\n" for text in descriptions)
    body += f"<lineNumber>{line}</lineNumber>\n" if line else ""
    return f'{_START}<error category="{category}">\n{body}</error>\n{_END}'


def _text(view: LocalView, band: int) -> Iterator[str]:
    result = view.result
    yield _START + xml.remarks(result)
    yield f"<description>{xml.escaped(result.model.description)}</description>\n\n"
    attributes = "".join(f'   {name}="{value}"\n' for name, value in _parameters(view))
    yield f"<network-general-parameters\n{attributes}/>\n\n<network-processing-summary>\n\n"
    yield from _counts(view)
    yield from _statistics(view)
    yield "</network-processing-summary>\n\n<coordinates>\n\n"
    points = result.points
    plain = np.zeros_like(view.fixed)
    yield from _points("fixed", view, points.xyz, view.fixed, plain, 6)
    yield from _points("approximate", view, points.start, view.adjusted, view.constrained, 6)
    yield "<!-- capital X, Y and Z are constrained coordinates -->\n"
    yield from _points("adjusted", view, points.xyz, view.adjusted, view.constrained, 10)
    yield from _ellipses(view)
    yield from _orientations(view)
    yield from _covariance(view, band)
    yield "</coordinates>\n\n<observations>\n\n"
    yield from observations_text(view)
    yield f"\n</observations>\n{_END}"


def _parameters(view: LocalView) -> Iterator[tuple[str, str]]:
    frame, extras = view.frame, stored(view.result.model).extras
    yield "gama-local-version", __version__
    yield "gama-local-algorithm", algorithm_name(view.result)
    yield "gama-local-compiler", "gama3"
    yield "axes-xy", frame.axes
    yield "angles", "left-handed" if frame.angles == "clockwise" else "right-handed"
    if "epoch" in extras:
        yield "epoch", f"{float(extras['epoch']):.7f}"
    if frame.latitude is not None:
        yield "latitude", f"{frame.latitude / gon:.7f}"
        yield "ellipsoid", xml.escaped(ellipsoid(frame.ellipsoid).id or "")


def _section(tag: str, lines: Iterable[str]) -> str:
    return f"<{tag}>\n{''.join(f'   {line}{chr(10)}' for line in lines)}</{tag}>\n\n"


def _counts(view: LocalView) -> Iterator[str]:
    lines = []
    for status, counts in view.counts():
        inside = " ".join(element(f"count-{axes}", count) for axes, count in counts.items())
        lines.append(element(f"coordinates-summary-{status}", inside))
    yield _section("coordinates-summary", lines)
    totals = {tag: 0 for tag, _ in TAGS.values()}
    for table in view.result.network.tables:
        tag = TAGS[table.kind][0]
        each = table.traits.size if tag == "xyz-coords" else 1
        totals[tag] += each * int(view.result.observations.active[table.order].sum())
    yield _section("observations-summary", map(element, totals, totals.values()))


def _statistics(view: LocalView) -> Iterator[str]:
    summary = view.result.summary
    lines = [
        element("equations", summary.equations),
        element("unknowns", summary.unknowns),
        element("degrees-of-freedom", summary.redundancy),
        element("defect", summary.defect),
        element("sum-of-squares", f"{summary.chi_square * view.sigma_apriori**2:.7e}"),
        *[element("linearization-iterations", summary.iterations - 1)] * (summary.iterations > 1),
        "<connected-network/>" if view.unknowns.connected else "<disconnected-network/>",
    ]
    yield _section("project-equations", lines)
    test = (summary.ratio or 0.0, *(summary.ratio_bounds or (0.0, 0.0)))
    unscaled = math.isnan(summary.scale)
    lines = [
        element("apriori", f"{view.sigma_apriori:.7e}"),
        element("aposteriori", f"{view.sigma_aposteriori:.7e}"),
        element("used", summary.sigma),
        *[xml.comment(_UNSCALED).rstrip()] * unscaled,
        element("probability", np.format_float_positional(summary.confidence, 9, min_digits=3)),
        *map(element, ("ratio", "lower", "upper"), (f"{value:.3f}" for value in test)),
        {True: "<passed/>", False: "<failed/>", None: "<not-applicable/>"}[summary.passed],
        element("confidence-scale", f"{0 if unscaled else summary.interval_factor:.7e}"),
    ]
    yield _section("standard-deviation", lines)


def _points(
    tag: str, view: LocalView, xyz: Floats, shown: Bools, capital: Bools, decimals: int
) -> Iterator[str]:
    listed = np.flatnonzero(shown.any(axis=1))
    pieces: list[Piece] = ["   <point> <id>", xml.escaped_names(view.names).taken(listed), "</id> "]
    for letter, part, values in zip("xyz", (0, 0, 1), xyz[view.order[listed]].T, strict=True):
        name, value = Text([letter, letter.upper()], capital[listed, part]), Fixed(values, decimals)
        pieces.append(Where(shown[listed, part], "<", name, ">", value, "</", name, "> "))
    return _listed(tag, pieces, "</point>\n")


def _listed(tag: str, *pieces: Piece) -> Iterator[str]:
    return chain([f"<{tag}>\n"], rows(*pieces), [f"</{tag}>\n\n"])


def _ellipses(view: LocalView) -> Iterator[str]:
    listed = np.flatnonzero(view.adjusted[:, 0])
    covariance = np.nan_to_num(view.result.points.finite_covariance[view.order[listed]])
    major, minor, bearing = ellipses(covariance).T
    columns: dict[str, Piece] = {
        "id": xml.escaped_names(view.names).taken(listed),
        "major": Scientific(major / mm, 10),
        "minor": Scientific(minor / mm, 10),
        "alpha": Scientific(np.radians(bearing * view.y_sign % 180), 10),
    }
    return _listed("std-error-ellipses", "   <ellipse>", leaves(columns), " </ellipse>\n")


def _orientations(view: LocalView) -> Iterator[str]:
    problem = view.unknowns.problem
    sets = np.flatnonzero(view.unknowns.of_sets)
    sets = sets[np.argsort(view.unknowns.of_sets[sets])]
    start, adjusted = (
        np.round((state.parameters[sets, 0] - x_azimuth(view.frame)) * view.y_sign / gon, 6) % 400
        for state in (problem.start, problem.values)
    )
    stations = xml.escaped_names(problem.network.names).taken(problem.network.set_stations[sets])
    columns = leaves({"id": stations, "approx": Fixed(start, 6), "adj": Fixed(adjusted, 6)})
    return _listed("orientation-shifts", "   <orientation>", columns, " </orientation>\n")


def _covariance(view: LocalView, band: int) -> Iterator[str]:
    sets = np.sort(view.unknowns.of_sets[view.unknowns.of_sets > 0])
    numbers = np.append(view.numbers[view.numbers > 0], sets)
    signs = np.broadcast_to([1.0, view.y_sign, 1.0], view.numbers.shape)[view.numbers > 0]
    signs, count = np.append(signs, np.ones(len(sets))), len(numbers)
    band = max(count - 1 if band < 0 else min(band, count - 1), 0)
    yield "<!-- the upper band, row by row, of the adjusted coordinates and orientations -->\n"
    if view.y_sign < 0:
        yield xml.comment(_MIRRORED)
    yield f"<cov-mat>\n<dim>{count}</dim> <band>{band}</band>\n"
    for entries in view.unknowns.covariance_band(numbers, signs, band):
        yield from rows("<flt>", Scientific(entries * view.scale**2, 7), "</flt>\n")
    yield "</cov-mat>\n\n<!-- the number of the unknown in each row -->\n"
    yield from _listed("original-index", "<ind>", Fixed(numbers, 0), "</ind>\n")
