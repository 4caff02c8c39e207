"""The state that the iteration starts from."""

from dataclasses import replace

import numpy as np

from gama3._arrays import Bools, Floats, norm
from gama3.adjustment.network.equations import evaluate, misses
from gama3.adjustment.network.network import Network, Values
from gama3.adjustment.network.selection import by_part, leave_out
from gama3.adjustment.network.unknowns import Unknowns, needed
from gama3.adjustment.start.azimuth_marks import place_azimuth_marks
from gama3.adjustment.start.derive import derive
from gama3.adjustment.start.orientation import orientations
from gama3.adjustment.start.sketch import Start
from gama3.model.points import FIXED

_WILD = 0.05  # of the length of a sight
UNRESOLVED = "no start value follows from the observations; give approximate coordinates"


def start_values(network: Network) -> Start:
    """Given coordinates where they are of use, and derived ones elsewhere."""
    start = derive(network, network.given)
    wanted = needed(network)
    if (wanted & (~start.known | start.arbitrary)).any() and (
        network.weighted > network.active
    ).any():
        start = _with_all_observations(network, start, wanted)
    wild = _wildness(network, start)
    if wild is not None and (wild > _WILD).any():
        start = _without_wild_points(network, start, wild)
    if place_azimuth_marks(network, start):
        start.orientation = orientations(network, start)
    leave_out(network, needed(network) & ~start.known, UNRESOLVED)
    return start


def _with_all_observations(network: Network, start: Start, wanted: Bools) -> Start:
    """Derive anew, also from what will not be adjusted, if that settles more.

    A plane network, for one, can be laid out by its slope distances and zenith angles.
    """
    other = derive(network, network.given, network.weighted)
    other.known &= wanted | network.given.known
    other.arbitrary &= wanted

    def merit(each: Start) -> tuple[int, int]:
        return int((wanted & each.known).sum()), -int((wanted & each.arbitrary).sum())

    return other if merit(other) > merit(start) else start


def _wildness(network: Network, state: Values) -> Floats | None:
    """How far each angle and distance misses, as a share of its sight, and at most 1."""
    curved = [table.traits.curved for table in network.tables]
    judged = np.array(curved)[network.table_of] & network.active
    if not judged.any():
        return None
    equations = evaluate(network, Unknowns(network, state), state)
    sight = norm(state.xyz[network.nodes[:, 1]] - state.xyz[network.nodes[:, 0]])
    share = np.minimum(misses(network, equations) / np.maximum(sight, 1e-9), 1)
    share[equations.degenerate] = 1
    judged &= ~network.lacks(state.known)
    return np.where(judged, share, np.nan)


def _without_wild_points(network: Network, start: Start, wild: Floats) -> Start:
    """Derive anew the points that most of their observations contradict, if that fits better."""

    def at_points(chosen: Bools) -> Floats:
        nodes = network.nodes[chosen]
        return np.bincount(nodes[nodes >= 0], minlength=len(network.names)).astype(float)

    given = network.given
    doubted = 3 * at_points(wild > _WILD) > at_points(~np.isnan(wild))
    forgotten = doubted[:, None] & given.known & ~by_part(network.status == FIXED) & needed(network)
    for _ in range(2):  # the second time without what could not be derived
        if not forgotten.any():
            break
        other = derive(network, replace(given, known=given.known & ~forgotten))
        lost = forgotten & (~other.known | other.arbitrary)
        if not lost.any() and (other.known >= start.known).all():
            other_wild = _wildness(network, other)
            if other_wild is not None and np.nansum(other_wild) < np.nansum(wild) / 2:
                return other
            break
        forgotten &= ~lost
    return start
