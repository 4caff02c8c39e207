"""A local result as gama-local's result XML."""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from gama3._arrays import Bools, Floats
from gama3._version import __version__
from gama3.geodesy.catalogue import ellipsoid
from gama3.model import kinds
from gama3.model.model import stored
from gama3.results.record import Record
from gama3.statistics.ellipses import ellipses
from gama3.units import gon, mm
from gama3.writers.common.columns import Fixed, Piece, Scientific, Text, Where, rows
from gama3.writers.gama import xml
from gama3.writers.gama.local_observations import observations_text
from gama3.writers.gama.local_view import LocalView, counts
from gama3.writers.gama.unknowns import algorithm_name, remarks

_START = (
    f'{xml.DECLARATION}<gama-local-adjustment xmlns="{xml.NAMESPACE}gama-local-adjustment">\n\n'
)
_END = "\n</gama-local-adjustment>\n"
_COUNTED = {
    "distances": (kinds.Distance,),
    "directions": (kinds.Direction,),
    "angles": (kinds.Angle,),
    "xyz-coords": (kinds.Coordinates, kinds.PlaneCoordinates, kinds.Height),
    "h-diffs": (kinds.HeightDifference,),
    "z-angles": (kinds.ZenithAngle,),
    "s-dists": (kinds.SlopeDistance,),
    "vectors": (kinds.Vector, kinds.PlaneVector),
    "azimuths": (kinds.Azimuth,),
}
_MIRRORED = (
    "Angles run from x away from y. As in gama-local, the covariances and the real errors are "
    "therefore those of x and minus y."
)
_UNSCALED = (
    "Without redundancy the a posteriori scale is unknown. As in gama-local, every standard "
    'deviation is then written as 0; sigma-act="apriori" gives the real ones.'
)
_MOST_UNKNOWNS_IN_FULL = 5000


def result_text(result: Record, cov_band: int | None = None) -> Iterable[str]:
    """The XML. ``cov_band`` counts the side diagonals of the covariance, and -1 is all.

    By default it is the model's setting; else all, or none past 5,000 unknowns.
    """
    band = result.model.settings.cov_band if cov_band is None else cov_band
    if band is None:
        band = -1 if result.summary.unknowns <= _MOST_UNKNOWNS_IN_FULL else 0
    return _text(LocalView(result), band)


def error_text(category: str, descriptions: Sequence[str], line: int | None = None) -> str:
    """The document that stands for the results when there are none."""
    body = "".join(f"<description>{xml.escaped(text)}</description>\n" for text in descriptions)
    body += f"<lineNumber>{line}</lineNumber>\n" if line else ""
    return f'{_START}<error category="{category}">\n{body}</error>\n{_END}'


def _text(view: LocalView, band: int) -> Iterator[str]:
    result = view.result
    yield _START + remarks(result)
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


def _leaf(tag: str, value: object) -> str:
    return f"<{tag}>{value}</{tag}>"


def _counts(view: LocalView) -> Iterator[str]:
    tags = ("count-xyz", "count-xy", "count-z")
    groups = {"adjusted": view.adjusted, "constrained": view.constrained, "fixed": view.fixed}
    yield _section(
        "coordinates-summary",
        (
            _leaf(f"coordinates-summary-{name}", " ".join(map(_leaf, tags, counts(chosen))))
            for name, chosen in groups.items()
        ),
    )
    network, totals = view.unknowns.network, dict.fromkeys(_COUNTED, 0)
    for table in network.tables:
        tag = next(tag for tag, members in _COUNTED.items() if table.kind in members)
        each = table.traits.size if tag == "xyz-coords" else 1
        totals[tag] += each * int(view.result.observations.active[table.order].sum())
    yield _section("observations-summary", map(_leaf, totals, totals.values()))


def _statistics(view: LocalView) -> Iterator[str]:
    summary = view.result.summary
    lines = [
        _leaf("equations", summary.equations),
        _leaf("unknowns", summary.unknowns),
        _leaf("degrees-of-freedom", summary.redundancy),
        _leaf("defect", summary.defect),
        _leaf("sum-of-squares", f"{summary.chi_square * view.sigma_apriori**2:.7e}"),
        *[_leaf("linearization-iterations", summary.iterations - 1)] * (summary.iterations > 1),
        "<connected-network/>" if view.unknowns.connected else "<disconnected-network/>",
    ]
    yield _section("project-equations", lines)
    test = (summary.ratio or 0.0, *(summary.ratio_bounds or (0.0, 0.0)))
    unscaled = math.isnan(summary.scale)
    lines = [
        _leaf("apriori", f"{view.sigma_apriori:.7e}"),
        _leaf("aposteriori", f"{view.sigma_aposteriori:.7e}"),
        _leaf("used", summary.sigma),
        *[xml.comment(_UNSCALED).rstrip()] * unscaled,
        _leaf("probability", np.format_float_positional(summary.confidence, 9, min_digits=3)),
        *map(_leaf, ("ratio", "lower", "upper"), (f"{value:.3f}" for value in test)),
        {True: "<passed/>", False: "<failed/>", None: "<not-applicable/>"}[summary.passed],
        _leaf("confidence-scale", f"{0 if unscaled else summary.interval_factor:.7e}"),
    ]
    yield _section("standard-deviation", lines)


def _points(
    tag: str, view: LocalView, xyz: Floats, shown: Bools, capital: Bools, decimals: int
) -> Iterator[str]:
    listed = np.flatnonzero(shown.any(axis=1))
    pieces: list[Piece] = ["   <point> <id>", xml.escaped_names(view.names).taken(listed), "</id> "]
    for letter, part, values in zip("xyz", (0, 0, 1), xyz[view.order[listed]].T, strict=True):
        name = Text([letter, letter.upper()], capital[listed, part])
        pieces.append(
            Where(shown[listed, part], "<", name, ">", Fixed(values, decimals), "</", name, "> ")
        )
    yield f"<{tag}>\n"
    yield from rows(*pieces, "</point>\n")
    yield f"</{tag}>\n\n"


def _ellipses(view: LocalView) -> Iterator[str]:
    listed = np.flatnonzero(view.adjusted[:, 0])
    covariance = np.nan_to_num(view.result.points.finite_covariance[view.order[listed]])
    major, minor, bearing = ellipses(covariance).T
    yield "<std-error-ellipses>\n"
    yield from rows(
        "   <ellipse> <id>", xml.escaped_names(view.names).taken(listed), "</id>",
        " <major>", Scientific(major / mm, 10), "</major>",
        " <minor>", Scientific(minor / mm, 10), "</minor>",
        " <alpha>", Scientific(np.radians(bearing * view.y_sign % 180), 10), "</alpha>",
        " </ellipse>\n",
    )  # fmt: skip
    yield "</std-error-ellipses>\n\n"


def _orientations(view: LocalView) -> Iterator[str]:
    problem = view.unknowns.problem
    sets = np.flatnonzero(view.unknowns.of_sets)
    sets = sets[np.argsort(view.unknowns.of_sets[sets])]
    start, adjusted = (
        np.round((state.orientation[sets] - view.x_azimuth) * view.y_sign / gon, 6) % 400
        for state in (problem.start, problem.values)
    )
    stations = xml.escaped_names(problem.network.names).taken(problem.network.set_stations[sets])
    yield "<orientation-shifts>\n"
    yield from rows(
        "   <orientation> <id>", stations, "</id> <approx>", Fixed(start, 6), "</approx> <adj>",
        Fixed(adjusted, 6), "</adj> </orientation>\n",
    )  # fmt: skip
    yield "</orientation-shifts>\n\n"


def _covariance(view: LocalView, band: int) -> Iterator[str]:
    sets = np.sort(view.unknowns.of_sets[view.unknowns.of_sets > 0])
    numbers = np.append(view.numbers[view.numbers > 0], sets)
    signs = np.broadcast_to([1.0, view.y_sign, 1.0], view.numbers.shape)[view.numbers > 0]
    count = len(numbers)
    band = max(count - 1 if band < 0 else min(band, count - 1), 0)
    yield "<!-- the upper band, row by row, of the adjusted coordinates and orientations -->\n"
    if view.y_sign < 0:
        yield xml.comment(_MIRRORED)
    yield f"<cov-mat>\n<dim>{count}</dim> <band>{band}</band>\n"
    for entries in view.unknowns.covariance_band(
        numbers, np.append(signs, [1.0] * len(sets)), band
    ):
        yield from rows("<flt>", Scientific(entries * view.scale**2, 7), "</flt>\n")
    yield "</cov-mat>\n\n<!-- the number of the unknown in each row -->\n<original-index>\n"
    yield from rows("<ind>", Fixed(numbers, 0), "</ind>\n")
    yield "</original-index>\n\n"
