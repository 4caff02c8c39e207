"""The observations that could be added to a plan, with their weights and their equations.

A candidate is a vector, or a sight from a new set-up: the angle from a backsight, the zenith angle
and the distance, as far as the plan has weights for them. So it shares no error with the plan.
"""

import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import bsr_array

from gama3._arrays import Bools, Floats, Ints, norm, ranges, transposed
from gama3.adjustment.fit.problem import LinearProblem
from gama3.adjustment.network.equations import evaluate, jacobian
from gama3.adjustment.network.network import Network, network_of
from gama3.adjustment.network.unknowns import Unknowns
from gama3.adjustment.network.weights import weights_of
from gama3.adjustment.planning import as_planned
from gama3.geodesy.horizon import rotated
from gama3.model import kinds
from gama3.model.columns import Codes, Source
from gama3.model.effects import EACH, requests
from gama3.model.instruments import READINGS, OwnInstrument, instrument_for
from gama3.model.model import Model, stored
from gama3.model.observation import Observation, fill, traits
from gama3.model.observation_store import ObservationStore
from gama3.model.table import Table

_SHORTEST, _LONGEST = 0.5, 1.5  # times the shortest and the longest of their kind in the plan
_MOST_LINES = 2000  # of sights, and of vectors: all between 45 points, or else to the nearest
_MOST_BACKSIGHTS = 3  # of a station, the longest first
_ALIKE = 5  # observations of about a candidate's length: it is weighted as their median
_WEIGHTED_AS: dict[type[Observation], type[Observation]] = {
    kinds.Angle: kinds.Direction,
    kinds.Distance: kinds.SlopeDistance,
}
"""What else can weight a kind that the plan does not have."""


@dataclass(frozen=True, eq=False)
class Candidates:
    """Each has up to three values. Its observations are numbered in ``network``, after the plan."""

    network: Network
    station: Ints
    target: Ints
    members: Ints
    """(candidates, 3): the observations, or -1."""
    covariance: Floats
    """That of each observation of the network."""
    design: Any
    """Three homogenized equations for each, in the unknowns of the plan."""

    def observations(self, candidate: int) -> Iterator[Observation]:
        """Those of one candidate, without values, as a model takes them."""
        network = self.network
        for number in self.members[candidate][self.members[candidate] >= 0]:
            table = network.tables[network.table_of[number]]
            row, size = np.searchsorted(table.order, number), table.traits.size
            yield fill(
                table.kind.__new__(table.kind), network.points.id[table.points[row]].tolist(), None,
                covariance=self.covariance[number, :size, :size], reference=table.reference,
                group=network.sources[table.source[row]].group,
            )  # fmt: skip


class _Reading(NamedTuple):
    """One kind of observation, on those of some lines that can have it."""

    kind: type[Observation]
    place: int
    """Among the three ``members`` of a candidate."""
    rows: Bools


def candidates_in(
    model: Model, problem: LinearProblem, site: Ints, has_height: Bools
) -> Candidates | None:
    """The candidates between the points of a ``site``; None if there is none."""
    extended = model.copy()
    store, members, ends = stored(extended).observations, list[Ints](), list[Ints]()
    store.names, store.sources = Codes(store.names.items), Codes(store.sources.items)
    for lines, readings in (
        _sights(problem, site, has_height),
        _vectors(problem, site, has_height),
    ):
        numbers = np.full((len(lines), 3), -1)
        for kind, place, rows in readings:
            points = lines[rows] if kind is kinds.Angle else lines[rows][:, ::2]
            if len(points) and (table := _weighted(problem, store, kind, points)):
                numbers[rows, place] = store.count + table.order
                store.append([table])
        members.append(numbers[(numbers >= 0).any(axis=1)])
        ends.append(lines[(numbers >= 0).any(axis=1)])
    if not (added := store.count - problem.network.count):
        return None

    network, plan = (
        as_planned(network_of(extended), problem.values, problem.settings),
        problem.selection,
    )
    excluded = np.append(plan.excluded, np.full(added, None))
    active = np.append(plan.active, np.ones(added, bool))
    selection = replace(plan, network=network, excluded=excluded, active=active)
    unknowns = Unknowns(selection, problem.values)
    if not np.array_equal(unknowns.present, problem.unknowns.present):  # they bring a parameter
        return None
    design = jacobian(unknowns, evaluate(selection, unknowns, problem.values))
    covariance, numbers = weights_of(network, problem.start).own_covariances(), np.vstack(members)
    station, _, target = np.vstack(ends).T
    design = _homogenized(network, design, covariance, numbers)
    return Candidates(network, station, target, numbers, covariance, design)


def _homogenized(network: Network, design: Any, covariance: Floats, members: Ints) -> Any:
    """Three rows for each candidate, with zeros for the values that it does not have."""
    equations = np.where(members >= 0, network.first_row[members], -1)
    joint = np.where(members >= 0, covariance[members, 0, 0], 1)[:, :, None] * np.eye(3)
    for size in (2, 3):
        own = (members[:, 0] >= 0) & (network.sizes[members[:, 0]] == size)
        equations[own, :size] = network.rows_of(members[own, 0], size)
        joint[own, :size, :size] = covariance[members[own, 0], :size, :size]
    roots = np.linalg.inv(np.linalg.cholesky(joint)) * (equations >= 0)[:, None, :]
    places = np.arange(len(roots) + 1)
    return (
        bsr_array((roots, places[:-1], places)).tocsr() @ design[np.maximum(equations, 0).ravel()]
    )


def _links(problem: LinearProblem, chosen: Bools) -> Ints:
    """(lines, 2): the stations and targets of the chosen observations, if they take part."""
    nodes = problem.network.nodes[chosen & problem.selection.active]
    row, role = np.nonzero(nodes[:, 1:] >= 0)
    return np.column_stack([nodes[row, 0], nodes[row, role + 1]])


def _lengths(problem: LinearProblem, points: Ints) -> Floats:
    """From the first to the last point of each row."""
    return norm(problem.values.xyz[points[:, -1]] - problem.values.xyz[points[:, 0]])


def _lines(problem: LinearProblem, site: Ints, like: Ints) -> Ints:
    """(lines, 3): station, no backsight, and target, for lines about as long as some others."""
    usual, xyz = _lengths(problem, like), problem.values.xyz[site]
    line, up = xyz - xyz[:, None], problem.network.places(problem.values).normal.up[site]
    lengths, level = norm(line), norm(np.cross(line, up[:, None]))
    shortest, longest = _SHORTEST * usual.min(initial=np.inf), _LONGEST * usual.max(initial=0)
    fits = (level > shortest / 2) & (lengths >= shortest) & (lengths <= longest)
    rank = np.where(fits, lengths, np.inf).argsort(axis=1).argsort(axis=1)
    station, target = np.nonzero(fits & (rank < _MOST_LINES // len(site)))
    return np.column_stack([site[station], np.full(len(station), -1), site[target]])


def _vectors(problem: LinearProblem, site: Ints, has_height: Bools) -> tuple[Ints, list[_Reading]]:
    like = _links(problem, problem.network.of_kind(kinds.Vector, kinds.PlaneVector))
    lines = _lines(problem, site, like)
    spatial = has_height[lines[:, 0]] & has_height[lines[:, 2]]
    return lines, [_Reading(kinds.Vector, 0, spatial), _Reading(kinds.PlaneVector, 0, ~spatial)]


def _sights(problem: LinearProblem, site: Ints, has_height: Bools) -> tuple[Ints, list[_Reading]]:
    """Each line once for each backsight of its station, which is a line that the plan has."""
    network = problem.network
    sighted = _links(problem, network.where(lambda table: table.traits.curved))
    sighted = sighted if len(sighted) else _links(problem, network.needs[:, 0])
    ranged = _links(problem, network.of_kind(kinds.Distance, kinds.SlopeDistance))
    lines = _lines(problem, site, ranged if len(ranged) else sighted)

    backs = sighted[np.isin(sighted, site).all(axis=1)]
    backs = np.unique(np.vstack([backs, backs[:, ::-1]]), axis=0)
    backs = backs[np.lexsort((-_lengths(problem, backs), backs[:, 0]))]
    first, end = (np.searchsorted(backs[:, 0], lines[:, 0], side) for side in ("left", "right"))
    counts = np.minimum(end - first, _MOST_BACKSIGHTS)
    turned = np.repeat(lines, counts, axis=0)
    turned[:, 1] = backs[ranges(first, counts), 1]
    lines = np.vstack([lines, turned[turned[:, 1] != turned[:, 2]]])

    spatial = has_height[lines[:, 0]] & has_height[lines[:, 2]]
    sloping = spatial & bool(_in_plan(problem, kinds.SlopeDistance))
    # Between two fixed points, only the angle tells anything, unless parameters are estimated.
    telling = problem.unknowns.free[lines[:, ::2]].any(axis=(1, 2)) | bool(
        problem.settings.estimate
    )
    inclined = telling & spatial & bool(_in_plan(problem, kinds.ZenithAngle))
    return lines, [
        _Reading(kinds.Angle, 0, lines[:, 1] >= 0),
        _Reading(kinds.ZenithAngle, 1, inclined),
        _Reading(kinds.SlopeDistance, 2, telling & sloping),
        _Reading(kinds.Distance, 2, telling & ~sloping),
    ]


def _in_plan(problem: LinearProblem, kind: type[Observation] | None) -> Table | None:
    """The observations of a kind that take part, with the reference that most of them have."""
    active = problem.selection.active
    tables = [each.take(active[each.order]) for each in problem.network.tables if each.kind is kind]
    return max(tables, key=len, default=None) or None


def _weighted(
    problem: LinearProblem, store: ObservationStore, kind: type[Observation], points: Ints
) -> Table | None:
    """Observations between those points, weighted like others of the plan or by its instrument.

    A free network gets no kind that it lacks, since that could change its datum defect.
    """
    network, names = problem.network, problem.network.points.id[points.T].tolist()
    none = np.full((len(points), traits(kind).size), np.nan)
    if not (plan := _in_plan(problem, kind) or _in_plan(problem, _WEIGHTED_AS.get(kind))):
        figure = getattr(
            instrument_for(network.instruments, Source())[1], READINGS.get(kind, ""), None
        )
        if figure is None or problem.layout.defects:
            return None
        return store.new_table(kind, names, none, None, source=_source(problem, Source()))
    like = plan.take(_most_alike(problem, plan, points))
    covariance = like.covariance * (2 if like.kind is kinds.Direction else 1)
    if kind is kinds.Vector:  # the same in north, east and up
        axes = network.places(problem.values).normal.axes
        covariance = rotated(transposed(axes[points[:, 0]]) @ axes[like.points[:, 0]], covariance)
    codes, rows = np.unique(like.source, return_inverse=True)
    sources = store.sources.codes([_source(problem, network.sources[code]) for code in codes])
    return store.new_table(
        kind, names, like.value if like.growth[..., :2].any() else none, covariance,
        reference=like.reference if like.kind is kind else None, source=sources[rows],
        growth=like.growth,
    )  # fmt: skip


def _most_alike(problem: LinearProblem, plan: Table, points: Ints) -> Ints:
    """For each row of ``points``, the row of the plan that lends it its weight."""
    lengths, wanted = _lengths(problem, plan.points), _lengths(problem, points)
    if points.shape[1] == 3:  # the shorter leg limits an angle
        wanted = np.minimum(wanted, _lengths(problem, points[:, :2]))
    order, count = np.argsort(lengths), min(_ALIKE, len(plan))
    first = np.clip(np.searchsorted(lengths[order], wanted) - count // 2, 0, len(plan) - count)
    near = order[first[:, None] + np.arange(count)]
    variance = np.trace(plan.covariance[near], axis1=2, axis2=3)
    rows: Ints = near[np.arange(len(near)), np.argsort(variance, axis=1)[:, count // 2]]
    return rows


def _source(problem: LinearProblem, like: Source) -> Source:
    """One without a file, but with the instrument and the parameters of another."""
    figures = instrument_for(problem.network.instruments, like)[1]
    squares = bool(like.instrument and like.instrument.in_quadrature)
    by_file = any(each.which == EACH for each in requests(problem.settings.estimate))
    return Source(
        instrument=OwnInstrument(stated=figures, alone=True, in_quadrature=squares),
        group=like.group or (os.path.basename(like.file) if by_file and like.file else None),
    )
