"""The adjusted observations in gama-local's result XML: one element for each value."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gama3._arrays import Bools, Floats
from gama3.adjustment.network.equations import linearized
from gama3.geodesy.places import places
from gama3.model import kinds
from gama3.model.model import stored
from gama3.model.observation import Observation, traits
from gama3.model.table import Table
from gama3.units import cc, gon, mm
from gama3.writers.common.columns import Fixed, Piece, Text, Where
from gama3.writers.gama import xml
from gama3.writers.gama.local_view import LocalView

_COORDINATES = ("coordinate-x", "coordinate-y", "coordinate-z")
_TAGS: dict[type[Observation], tuple[str, ...]] = {
    kinds.Distance: ("distance",),
    kinds.Direction: ("direction",),
    kinds.Angle: ("angle",),
    kinds.SlopeDistance: ("slope-distance",),
    kinds.ZenithAngle: ("zenith-angle",),
    kinds.Azimuth: ("azimuth",),
    kinds.HeightDifference: ("height-diff",),
    kinds.Vector: ("dx", "dy", "dz"),
    kinds.PlaneVector: ("dx", "dy"),
    kinds.Coordinates: _COORDINATES,
    kinds.PlaneCoordinates: _COORDINATES[:2],
    kinds.Height: _COORDINATES[2:],
}
_ROLES = {1: ("id",), 2: ("from", "to"), 3: ("from", "left", "right")}
_CONTROLLED, _WELL_CONTROLLED = 0.1, 5.0  # f in per cent (manual, 3.7)
_ROUNDING = 1e-6  # with a smaller scale the residuals are rounding errors
_CORRELATED = (
    "As in gama-local, stdev, qrr, f and std-residual come from the homogenized equations. For "
    "correlated observations that is an approximation; gama3's reports have the rigorous figures."
)


def observations_text(view: LocalView) -> Iterator[str]:
    """Those that took part, in input order."""
    network = view.unknowns.network
    names, parts = xml.escaped_names(network.names), []
    for whole, given in zip(
        network.tables, stored(view.result.model).observations.tables, strict=True
    ):
        active = view.result.observations.active[whole.order]
        table = replace(whole, value=given.value).take(active)
        pieces = [
            piece for at in range(table.traits.size) for piece in _element(view, table, at, names)
        ]
        parts.append((table.order, pieces))
    if any(_correlated(view, table).any() for table in network.tables):
        yield xml.comment(_CORRELATED)
    yield from xml.in_order(parts)


def _values(view: LocalView, table: Table, at: int) -> tuple[Floats, Floats]:
    """The observed values and the residuals. Sights are reduced to the marks and to the plane."""
    observed, problem = table.value[:, at], view.unknowns.problem
    face = np.where((observed > 180) & (table.kind is kinds.ZenithAngle), -1, 1)
    if table.dh.any() or (table.traits.angular and view.frame.latitude is not None):
        state, everything = problem.values, slice(None)
        plane = places(replace(view.frame, latitude=None), state.xyz)
        marks = linearized(replace(table, dh=table.dh * 0), everything, plane)[0]
        sights = linearized(table, everything, problem.selection.places(state), state.known[:, 1])[
            0
        ]
        observed = observed + face * (marks - sights)[:, at]
    return observed, view.result.observations.residual[table.order, at]


def _element(view: LocalView, table: Table, at: int, names: Text) -> list[Piece]:
    kind, own = table.kind, (table.order, at)
    observed, residual = _values(view, table, at)
    adjusted = observed + residual
    large, small = (gon, cc) if traits(kind).angular else (1.0, mm)
    if traits(kind).angular:
        observed, adjusted = observed % 360, np.round(adjusted, 12) % 360
    # The manual's chapter 3 takes all figures from the homogenized equations.
    redundancy = view.result.outcome.precision.homogenized_redundancy[own]
    deviation = np.sqrt(view.result.outcome.precision.variance[own]) / small
    qrr = redundancy * (deviation / view.sigma_apriori) ** 2
    control = 100 * (1 - np.sqrt(1 - redundancy))
    residual, checked = residual / small, np.maximum(redundancy, 1e-12)
    exact = view.scale < _ROUNDING
    standardized = np.abs(residual) / (
        deviation * np.sqrt(checked) * (np.inf if exact else view.scale)
    )
    if traits(kind).size > 1 and at == 1:
        residual = residual * view.y_sign
    error = residual / checked
    estimated = (control >= _WELL_CONTROLLED) | (standardized > view.result.summary.interval_factor)
    estimated &= ~_correlated(view, table)

    tag = _TAGS[kind][at]
    # The schema gives coordinate-z no extern.
    labelled = np.not_equal(table.extern, None) & (tag != "coordinate-z")  # type: ignore[call-overload]
    labels = Text(xml.escaped(text) for text in ["", *table.extern[labelled]])
    pieces: list[Piece] = [
        f"<{tag}",
        Where(labelled, ' extern="', labels.taken(np.cumsum(labelled)), '"'),
        ">",
    ]
    for role, points in zip(_ROLES[traits(kind).roles], table.points.T, strict=True):
        pieces += [f" <{role}>", names.taken(points), f"</{role}>"]
    errors: list[Piece] = [
        "\n   <err-obs>", Fixed(error, 3), "</err-obs>",
        " <err-adj>", Fixed(error - residual, 3), "</err-adj>",
    ]  # fmt: skip
    return [
        *pieces,
        "\n   <obs>", Fixed(observed / large, 10), "</obs>",
        " <adj>", Fixed(adjusted / large, 10), "</adj>",
        " <stdev>", Fixed(deviation * np.sqrt(1 - redundancy) * view.scale, 10), "</stdev>",
        "\n   <qrr>", Fixed(qrr, 3), "</qrr> <f>", Fixed(control, 3), "</f>",
        Where(
            control >= _CONTROLLED,
            " <std-residual>", Fixed(standardized, 3), "</std-residual>", Where(estimated, *errors),
        ),
        f"\n   </{tag}>\n",
    ]  # fmt: skip


def _correlated(view: LocalView, table: Table) -> Bools:
    """The observations for which Gama estimates no real error."""
    size = table.traits.size
    within = (table.covariance * (1 - np.eye(size))).any(axis=(1, 2))
    correlated: Bools = within | np.isin(table.cluster, list(view.unknowns.network.matrices))
    return correlated
