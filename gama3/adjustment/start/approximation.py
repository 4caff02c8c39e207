"""The values that the iteration starts from: given where they are of use, and else derived."""

from dataclasses import replace

import numpy as np

from gama3._arrays import Bools, Floats, norm
from gama3.adjustment.network.equations import evaluate, misses
from gama3.adjustment.network.network import Network, Values
from gama3.adjustment.network.selection import Selection, by_part
from gama3.adjustment.network.unknowns import Unknowns
from gama3.adjustment.start.azimuth_marks import with_azimuth_marks
from gama3.adjustment.start.derive import derive
from gama3.adjustment.start.sketch import Start
from gama3.model.points import FIXED

UNRESOLVED = "no start value follows from the observations; give approximate coordinates"
FAR_OFF = 0.05  # of the length of a sight, about 3°: far more than rough coordinates miss by


def start_values(selection: Selection) -> tuple[Selection, Start]:
    """The selection without the points that get no start value, and the start values."""
    network = selection.network
    start = derive(selection, network.given)
    wanting = selection.needed & (~start.known | start.arbitrary)
    if wanting.any() and (network.weighted > selection.active).any():
        start = _with_all_observations(selection, start)
    missed = relative_misses(selection, start)
    if missed is not None and (missed > FAR_OFF).any():
        start = _without_contradicted_points(selection, start, missed)
    selection, start = with_azimuth_marks(selection, start)
    return selection.without_points(selection.needed & ~start.known, UNRESOLVED), start


def _with_all_observations(selection: Selection, start: Start) -> Start:
    """Derive anew, also from what will not be adjusted, if that determines more.

    A plane network, for one, can be laid out by its slope distances and zenith angles.
    """
    given, wanted = selection.network.given, selection.needed
    other = derive(selection, given, selection.network.weighted)
    known = other.known & (wanted | given.known)
    other = replace(other, known=known, arbitrary=other.arbitrary & wanted)

    def merit(each: Start) -> tuple[int, int]:
        return int((wanted & each.known).sum()), -int((wanted & each.arbitrary).sum())

    return other if merit(other) > merit(start) else start


def relative_misses(selection: Selection, values: Values) -> Floats | None:
    """How far each angle and distance misses, as a share of its sight, and at most 1."""
    network = selection.network
    judged = network.where(lambda table: table.traits.curved) & selection.active
    if not judged.any():
        return None
    equations = evaluate(selection, Unknowns(selection, values), values)
    sight = norm(values.xyz[network.nodes[:, 1]] - values.xyz[network.nodes[:, 0]])
    share = np.minimum(misses(network, equations) / np.maximum(sight, 1e-9), 1)
    share[equations.degenerate] = 1
    return np.where(judged & ~network.lacks(values.known), share, np.nan)


def contradicted(network: Network, missed: Floats) -> Bools:
    """The points that over a third of their sights miss by far. ``missed`` is relative."""
    return 3 * network.ties(missed > FAR_OFF) > network.ties(~np.isnan(missed))


def _without_contradicted_points(selection: Selection, start: Start, missed: Floats) -> Start:
    """Derive anew the points that are ``contradicted``, if that fits twice as well."""
    network, given = selection.network, selection.network.given
    doubted = contradicted(network, missed)
    ignored = doubted[:, None] & given.known & ~by_part(selection.status == FIXED)
    ignored &= selection.needed
    for _ in range(2):  # the second time, points that could not be derived keep their coordinates
        if not ignored.any():
            break
        other = derive(selection, replace(given, known=given.known & ~ignored))
        lost = ignored & (~other.known | other.arbitrary)
        if not lost.any() and (other.known >= start.known).all():
            others = relative_misses(selection, other)
            if others is not None and np.nansum(others) < np.nansum(missed) / 2:
                return other
            break
        ignored &= ~lost
    return start
