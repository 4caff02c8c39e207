"""Pre-analysis: the stages of an adjustment, on values that are computed from the coordinates.

Precision and reliability depend on the geometry and the weights alone. The computed values only
give the lengths of the sights to the weights, and nothing is solved for.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gama3._arrays import Bools, Floats
from gama3._graph import components
from gama3._progress import stage
from gama3.adjustment.blunders.explaining import Action, explain
from gama3.adjustment.fit.iteration import Fit
from gama3.adjustment.fit.layout import lay_out
from gama3.adjustment.fit.outcome import History, Outcome, analyse
from gama3.adjustment.network.equations import linearized
from gama3.adjustment.network.network import Network, Values
from gama3.adjustment.network.parameters import parameters_of
from gama3.adjustment.network.selection import Selection, select
from gama3.adjustment.network.weights import weights_of
from gama3.adjustment.start.approximation import FAR_OFF, UNRESOLVED, contradicted, relative_misses
from gama3.adjustment.start.azimuth_marks import with_azimuth_marks
from gama3.adjustment.start.derive import derive
from gama3.adjustment.start.sketch import Start
from gama3.errors import InputError, counted
from gama3.model.effects import requests
from gama3.model.kinds import SlopeDistance
from gama3.model.model import Model
from gama3.model.settings import Settings
from gama3.model.table import Table, positive_definite
from gama3.model.weights import with_values

_SHORTEST = 1e-3  # metres: between points that coincide, so that a weight by ppm alone is finite
_FEWEST_ALIKE = 3  # values of one kind: if so many are all the same, they are dummies


def pre_analysis(network: Network, model: Model) -> Outcome:
    """The outcome that the observations would have if they were without error."""
    stage("computing the planned values")
    settings, valued = model.settings, _having_values(network)
    start, measured, doubted = _planned_coordinates(select(network), valued)
    selection, start = with_azimuth_marks(select(as_planned(network, start, settings)), start)
    needed = _need_positions(selection, start, settings), _need_heights(selection, start)
    lacking = np.column_stack(needed) & ~start.known
    for what, points in zip(("coordinates", "heights"), lacking.T, strict=True):
        _refuse_unplaced(selection, points, measured, what)
    selection = selection.without_points(lacking, UNRESOLVED)
    factored = lay_out(selection, weights_of(selection.network, start), start, settings)

    selection, zeros = factored.problem.selection, np.zeros(network.equations)
    none = np.zeros(network.count, bool)
    history = History(
        selection, zeros, np.inf, none, none, planned=True,
        notes=tuple(_notes(network, valued)),
        warnings=tuple(_warnings(selection, start, measured, doubted)),
    )  # fmt: skip
    return explain(analyse(Fit(factored, zeros, converged=True), history), model, Action.REPORT)


def as_planned(network: Network, values: Values, settings: Settings) -> Network:
    """The network with the values, all in face I, and the covariances that the coordinates give."""
    here, tables, matrices = network.places(values), list[Table](), dict(network.matrices)
    for table in network.tables:
        computed = np.nan_to_num(linearized(table, slice(None), here, values.known[:, 1])[0])
        if table.traits.curved and not table.traits.angular:
            computed = np.maximum(computed, _SHORTEST)
        tables.append(new := with_values(table, computed, here.normal.up))
        if new.covariance is not table.covariance:
            stated = table.used & ~table.unweighted
            if (wrong := stated & ~positive_definite(new.covariance)).any():
                what = network.locate(table.order[wrong][0])
                raise InputError(f"{what} has no usable standard deviation at its planned length")
            _put_blocks(network, new, matrices)
    parameters = parameters_of(tables, network.sources, network.sets, requests(settings.estimate))
    return replace(
        network, tables=tables, matrices=matrices, parameters=parameters,
        face_two=np.zeros(network.count, bool), guessed_faces=(),
    )  # fmt: skip


def _put_blocks(network: Network, table: Table, matrices: dict[int, Floats]) -> None:
    """Replace the matrices of the table's clusters by copies that have its covariances."""
    for first in np.intersect1d(table.cluster, list(matrices)).astype(int).tolist():
        own = table.take(slice(*np.searchsorted(table.cluster, [first, first + 1])))
        rows = network.rows_of(own.order, table.traits.size) - network.first_row[first]
        matrices[first] = matrices[first].copy()
        matrices[first][rows[:, :, None], rows[:, None, :]] = own.covariance


def _having_values(network: Network) -> Bools:
    """The observations whose values may be real."""
    valued = np.zeros(network.count, bool)
    for table in network.tables:
        real = ~np.isnan(table.value[:, 0])
        if table.traits.roles > 1:
            own = table.value[real]
            real &= own.any() and not (len(own) >= _FEWEST_ALIKE and (own == own[0]).all())
            real &= table.value.any(axis=1) | (table.traits.size == 1)
        valued[table.order] = real
    return valued & network.weighted


def _planned_coordinates(selection: Selection, valued: Bools) -> tuple[Start, Bools, Bools]:
    """The coordinates, the observations with real values, and the points that those contradict.

    Real values supply the coordinates that are not given. If most miss by far, they are dummies.
    """
    network = selection.network
    control = valued & network.where(lambda table: table.traits.roles == 1)
    if (valued > control).any():
        measured = selection.without(~valued, "it has no value")
        start = derive(measured, network.given)
        if (measured.needed & ~start.known).any():  # what is left out may still place a point
            start = derive(measured, network.given, valued)
            start = replace(start, known=start.known & (measured.needed | network.given.known))
        missed = relative_misses(measured, start)
        missed = np.full(network.count, np.nan) if missed is None else missed
        if (missed > FAR_OFF).sum() <= (missed <= FAR_OFF).sum():
            return with_azimuth_marks(measured, start)[1], valued, contradicted(network, missed)
    start = derive(selection.without(~control, "it has no value"), network.given)
    return start, control, np.zeros(len(network.names), bool)


def _need_positions(selection: Selection, start: Start, settings: Settings) -> Bools:
    """The points on whose positions the figures depend.

    Levelling and vectors are linear, so that their figures are the same wherever the points lie,
    unless something depends on the length of a line. One position must say which way is up.
    """
    network = selection.network
    nowhere = not (selection.needed & start.known)[:, 0].any()
    always = nowhere or bool(settings.estimate or settings.tolerance)
    chosen = network.where(
        lambda table: always or table.traits.curved or table.growth[..., :2].any()
    )
    return network.ties(chosen & selection.active & network.needs[:, 0]) > 0


def _need_heights(selection: Selection, start: Start) -> Bools:
    """The points whose heights hang on slope distances, and so on how steep those are."""
    network, count = selection.network, len(selection.network.names)
    sloping = selection.active & network.of_kind(SlopeDistance)
    if not sloping.any():
        return np.zeros(count, bool)
    ties = network.nodes[selection.active & network.needs[:, 1] & ~sloping, :2]
    part = components(count, *ties[ties[:, 1] >= 0].T)
    ends = part[network.nodes[sloping, :2]]
    return np.isin(part, np.setdiff1d(ends[ends[:, 0] != ends[:, 1]], part[start.known[:, 1]]))


def _refuse_unplaced(selection: Selection, lacking: Bools, measured: Bools, what: str) -> None:
    """A point that measurements fail to place is only left out, as from an adjustment."""
    network, planned = selection.network, selection.active & ~measured
    if not (lacking := lacking & (network.ties(planned) > 0)).any():
        return
    first = int((planned & np.append(lacking, False)[network.nodes].any(axis=1)).argmax())
    table = network.tables[network.table_of[first]]
    row = np.searchsorted(table.order, first)
    raise InputError(
        f"{network.describe(first)}: a plan needs {what}, and there are none for "
        + network.listed(lacking),
        network.sources[table.source[row]].file,
        table.line[row],
        "Add them to the points; rough ones from a map will do. Or is a name misspelt?",
    )


def _notes(network: Network, valued: Bools) -> Iterator[str]:
    if count := int((valued & network.where(lambda table: table.traits.roles > 1)).sum()):
        yield (
            f"The values of {counted(count, 'observation')} are not adjusted or tested. Their "
            "lengths and angles are taken from the coordinates."
        )


def _warnings(selection: Selection, start: Start, measured: Bools, doubted: Bools) -> Iterator[str]:
    network = selection.network
    if doubted.any():
        yield (
            "The values of the observations contradict the coordinates of these points, on which "
            f"the plan rests: {network.listed(doubted)}. Unless those values are dummies, correct "
            "the coordinates."
        )
    derived = np.asarray((selection.needed & start.known & ~network.given.known).any(axis=1))
    derived &= network.ties(measured & network.where(lambda table: table.traits.roles > 1)) > 0
    if derived.any():
        yield (
            "Coordinates that are not given are derived from the values of the observations, "
            f"which must then be real: {network.listed(derived)}."
        )
    inclined = network.where(lambda table: table.traits.curved and table.traits.needs[1])
    if (level := (network.ties(inclined & selection.active) > 0) & ~start.known[:, 1]).any():
        whose = "that of a neighbour" if network.project_height is None else "the project height"
        yield (
            f"These points have no height, so their sights are planned with {whose}: "
            f"{network.listed(level)}. Where sights will be steep, give rough heights."
        )
    if (unplaced := selection.needed[:, 0] & ~start.known[:, 0]).any():
        yield (
            "These points have no coordinates, which vectors do not need. North, east and up are "
            f"those of a neighbour: {network.listed(unplaced)}."
        )
