"""The mistakes that are tried. To add one, add its ``Kind``, its group here, and its words."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gama3._arrays import Bools, Floats, Ints, norm, numbered, runs
from gama3.adjustment.fit.diagnosis import OF_CONTROL, Kind, Mistake
from gama3.adjustment.mistakes.candidates import (
    ALL,
    HEIGHT,
    POSITION,
    TURN,
    Candidates,
    grouped,
    joined,
)
from gama3.adjustment.mistakes.setups import DISTANCE, ZENITH, Ends, SetUps
from gama3.adjustment.network.network import Network
from gama3.adjustment.network.selection import SPREAD, Selection
from gama3.model.effects import Scale
from gama3.model.points import FIXED
from gama3.model.table import gathered

ELSEWHERE = 3.0  # metres: more than a wrong fix of the ambiguities gives, so it is another mark
_MOST_SPLIT = 24  # vectors at a mark: with more, one set-up is never most of them


def groups_of(set_ups: SetUps, selection: Selection) -> Candidates:
    """The mistakes of several observations that are tested in every adjustment."""
    parts = [control := _control(selection)]
    if epochs := selection.network.epochs:
        again = _several(control, epochs.campaign[control.observation])
        parts.append(again.narrowed(Kind.MOTION, ALL))
    ends = set_ups.antennas
    antennas = grouped(set_ups.network, Kind.SET_UP, ends, selection.active[ends.observation], ALL)
    parts.append(antennas.take(antennas.counts > 1))
    if set_ups.curved:
        parts += [*_of_sights(set_ups, selection.active), *_of_files(set_ups, selection.active)]
    return joined(parts)


def _needed_axes(network: Network, candidates: Candidates) -> Candidates:
    """Without the displacements that none of the observations depends on."""
    needs = network.needs[candidates.observation]
    needed = np.column_stack([candidates.any(part) for part in needs.T])
    axes = candidates.axes & needed[:, SPREAD]
    return replace(candidates, axes=axes).take(axes.any(axis=1))


def _control(selection: Selection) -> Candidates:
    network = selection.network
    fixed = (selection.status == FIXED) & network.given.known[:, SPREAD]
    held = np.append(fixed.any(axis=1), False)[network.nodes] & selection.active[:, None]
    observation, role = np.nonzero(held)
    ends = Ends(observation, role, network.nodes[observation, role])
    found = grouped(network, Kind.CONTROL, ends, np.ones(len(role), bool), ALL)
    return _needed_axes(network, replace(found, axes=fixed[found.point]))


def _several(candidates: Candidates, labels: Ints) -> Candidates:
    """The candidates whose members differ in a label, of which each member has one."""
    return candidates.take(candidates.any(labels != labels[candidates.starts[candidates.owner]]))


def _of_sights(set_ups: SetUps, active: Bools) -> Iterator[Candidates]:
    network, ends = set_ups.network, set_ups.sights
    used, reading = active[ends.observation], set_ups.reading[ends.observation]
    sights = grouped(network, Kind.SIGHT, ends, used, ALL)
    read = [sights.any(set_ups.reading[sights.observation] == each) for each in range(3)]
    yield replace(sights, axes=np.column_stack(read)).take(sights.counts > 1)

    yield _changed_heights(set_ups, active)

    own = set_ups.instruments
    stations = grouped(network, Kind.SET_UP, own, active[own.observation], ALL)
    yield _needed_axes(network, _several(stations, network.nodes[stations.observation, 1]))

    distances = active[own.observation] & (set_ups.reading[own.observation] == DISTANCE)
    for kind in (Kind.PRISM_CONSTANT, Kind.SCALE):
        found = grouped(network, kind, own, distances, HEIGHT)
        yield _several(found, network.nodes[found.observation, 1])

    yield visits_of(set_ups, active)
    yield _turns(set_ups, active)

    # One prism may stand on a mark while several stations sight it.
    target = network.nodes[ends.observation, ends.role]
    prism = numbered(target, set_ups.heights[ends.observation, ends.role])
    ends, spatial = replace(ends, group=prism), network.needs[ends.observation, 1]
    for kind, chosen in ((Kind.TARGET_HEIGHT, spatial), (Kind.PRISM_CONSTANT, reading == DISTANCE)):
        found = grouped(network, kind, ends, used & chosen, HEIGHT)
        if kind == Kind.TARGET_HEIGHT:  # at a fixed point, its height is the likelier mistake
            found = _with_zenith(
                set_ups, found.take(network.points.status[found.point, 2] != FIXED)
            )
        yield _several(found, network.nodes[found.observation, 0])


def _changed_heights(set_ups: SetUps, active: Bools) -> Candidates:
    """Each target height of a sight that has several, as when it is repeated to correct one."""
    network, ends = set_ups.network, set_ups.sights
    used = active[ends.observation] & network.needs[ends.observation, 1]
    pole = numbered(ends.group, set_ups.heights[ends.observation, ends.role])
    sight_of_pole = ends.group[used][np.unique(pole[used], return_index=True)[1]]
    used &= np.bincount(sight_of_pole, minlength=ends.group.max() + 1)[ends.group] > 1
    found = grouped(network, Kind.TARGET_HEIGHT, replace(ends, group=pole), used, HEIGHT)
    return _with_zenith(set_ups, found.take(found.counts > 1))


def visits_of(set_ups: SetUps, active: Bools) -> Candidates:
    """Each visit to a station that was occupied again, as if it had been to another mark."""
    network, ends = set_ups.network, set_ups.visits()
    return _needed_axes(network, grouped(network, Kind.SET_UP, ends, active[ends.observation], ALL))


def _turns(set_ups: SetUps, active: Bools) -> Candidates:
    """The directions of one occupation, in a set that has those of several."""
    network, own = set_ups.network, set_ups.instruments
    sets, station = network.sets[own.observation], network.nodes[own.observation, 0]
    run = runs(station)
    ends, used = replace(own, group=numbered(sets, run, own.group)), active[own.observation]
    found = grouped(network, Kind.ORIENTATION, ends, used & (sets >= 0), TURN)
    of_found = network.sets[found.observation[found.starts]]
    found = found.take(np.bincount(of_found)[of_found] > 1)
    return _several(found, network.nodes[found.observation, 1])


def _of_files(set_ups: SetUps, active: Bools) -> Iterator[Candidates]:
    """A constant and a scale for all distances, and for those of each file."""
    network = set_ups.network
    distances = np.flatnonzero(active & (set_ups.reading == DISTANCE))
    files = np.unique([str(each.file) for each in network.sources], return_inverse=True)[1]
    file = files[gathered(network.tables, "source")[distances]]
    # If nothing else gives the scale, any misfit would vanish with the network shrunk to a point.
    scaled = (network.points.status[:, 0] == FIXED).sum() > 1 or (network.sizes[active] > 1).any()
    rescaled = network.parameters.under(Scale, network.count)[distances]
    for group in (0 * file, file) if len(np.unique(file)) > 1 else (0 * file,):
        ends = Ends(distances, np.ones(len(distances), int), group)
        for kind in (Kind.PRISM_CONSTANT, Kind.SCALE)[: 1 + (scaled or group is file)]:
            found = grouped(network, kind, ends, ~rescaled | (kind != Kind.SCALE), HEIGHT)
            found = replace(found, point=np.full(len(found), -1))
            yield _several(found, network.nodes[found.observation, :2].sum(axis=1))


def _with_zenith(set_ups: SetUps, candidates: Candidates) -> Candidates:
    """Without a zenith angle, only an absurd error of height would explain anything."""
    return candidates.take(candidates.any(set_ups.reading[candidates.observation] == ZENITH))


def variants_of(set_ups: SetUps, groups: Candidates) -> Iterator[Candidates]:
    """The simpler mistakes that those of ``groups_of`` contain, such as a height alone."""
    network = set_ups.network
    for kind in OF_CONTROL:
        control = groups.take((groups.kind == kind) & groups.axes.all(axis=1))
        yield from (control.narrowed(kind, axes) for axes in (POSITION, HEIGHT))

    sights = groups.take((groups.kind == Kind.SIGHT) & (groups.axes.sum(axis=1) > 1))
    for reading, axes in enumerate(np.eye(3, dtype=bool)):
        found = sights.narrowed(Kind.SIGHT, axes, set_ups.reading[sights.observation] == reading)
        yield found.take(found.counts > 1)
    sights = _with_zenith(set_ups, groups.take(groups.kind == Kind.SIGHT))
    sights = replace(sights, axes=np.ones_like(sights.axes))
    yield sights.narrowed(Kind.TARGET_HEIGHT, HEIGHT, network.needs[sights.observation, 1])

    sighted = set_ups.reading[groups.observation[groups.starts]] >= 0
    yield groups.take((groups.kind == Kind.SET_UP) & ~sighted).narrowed(Kind.ANTENNA_HEIGHT, HEIGHT)
    stations = groups.take((groups.kind == Kind.SET_UP) & sighted & ~groups.any(groups.role > 0))
    yield stations.take(stations.axes.all(axis=1)).narrowed(Kind.SET_UP, POSITION)
    spatial = _with_zenith(set_ups, stations)
    yield spatial.narrowed(Kind.INSTRUMENT_HEIGHT, HEIGHT, network.needs[spatial.observation, 1])


def splits_of(
    point: int, vectors: Ints, roles: Ints, stated: Bools, neu: Floats
) -> Iterator[Mistake]:
    """Set-ups that the vectors at a mark may have, where the input has not ``stated`` them.

    ``neu`` is where each vector seems to put the mark. The vectors of a wrong set-up agree on
    that, so they are sorted by it and cut in two. Either part may be the wrong one.
    """

    def mistake(kind: Kind, chosen: Ints) -> Mistake:
        chosen, axes = np.sort(chosen), np.array(ALL if kind == Kind.SET_UP else HEIGHT)
        return Mistake(kind, point, vectors[chosen], roles[chosen], axes, np.zeros(3))

    yield from (mistake(Kind.ANTENNA_HEIGHT, one) for one in np.arange(len(vectors))[:, None])
    unknown = np.flatnonzero(~stated)
    if not 2 <= len(unknown) <= _MOST_SPLIT:
        return
    order = unknown[np.argsort(neu[unknown, 2], kind="stable")]
    for cut in range(1, len(order)):
        parts = order[:cut], order[cut:]
        yield from (mistake(Kind.ANTENNA_HEIGHT, part) for part in parts if len(part) > 1)
    apart = neu[unknown] - np.median(neu[unknown], axis=0)
    order = unknown[np.argsort(apart @ apart[norm(apart).argmax()], kind="stable")]
    for cut in range(1, len(order)):
        far = norm(neu[order[cut]] - neu[order[cut - 1]]) > ELSEWHERE
        for part in (order[:cut], order[cut:]):
            # A wrong fix of one vector is far more common than a set-up on the wrong mark.
            others = len(order) - len(part)
            if 1 < len(part) <= 2 * others and (others > 1 or far):
                yield mistake(Kind.SET_UP, part)
