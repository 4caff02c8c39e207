"""Which points and observations can take part, and the reason for each that cannot."""

import numpy as np

from gama3._arrays import Bools, Mask
from gama3.adjustment.network.network import Network
from gama3.adjustment.network.unknowns import SPREAD, needed
from gama3.errors import listed
from gama3.model.kinds import ZenithAngle
from gama3.model.points import FIXED, FREE, UNUSED

PARTS = ("position", "height")
ONE_TARGET = "its set has directions to one target only"
COINCIDENT = "its points coincide, or lie on one vertical"


def by_part(components: Bools) -> Bools:
    """From north, east and up to position and height: whether any of its components is chosen."""
    return np.column_stack([components[:, :2].any(axis=1), components[:, 2]])


def names_of(network: Network, chosen: Mask) -> str:
    """The chosen points for a message."""
    return listed([network.names[point] for point in np.flatnonzero(chosen)])


def free_what_has_no_value(network: Network) -> None:
    """A point that is fixed in plan cannot be fixed in a height that it does not have."""
    lacking = needed(network) & ~network.given.known & by_part(network.status == FIXED)
    network.status[lacking[:, SPREAD] & (network.status == FIXED)] = FREE
    for part, word in enumerate(PARTS):
        if lacking[:, part].any():
            network.warnings.append(
                f"No {word} is given for these fixed points, so it is adjusted: "
                f"{names_of(network, lacking[:, part])}."
            )


def leave_out(network: Network, parts: Bools, reason: str) -> None:
    """Give up positions and heights, (points, 2), and all observations that depend on them."""
    for point, part in np.argwhere(parts).tolist():
        network.left_out.setdefault((point, part), reason)
    network.status[parts[:, SPREAD] & (network.status >= FREE)] = UNUSED
    exclude_unusable(network)


def heighting(network: Network) -> Bools:
    """The zenith angles that serve heights alone, with a position that is given but unused.

    As in gama-local, such a position only supplies the length of the sight.
    """
    zenith = np.array([table.kind is ZenithAngle for table in network.tables])[network.table_of]
    if not zenith.any():
        return zenith
    ends = network.nodes[:, :2]
    as_given = (network.points.status[:, :2] == UNUSED).all(axis=1) & network.given.known[:, 0]
    usable = as_given | (network.status[:, :2] != UNUSED).all(axis=1)
    chosen: Bools = zenith & usable[ends].all(axis=1) & as_given[ends].any(axis=1)
    return chosen


def exclude_unusable(network: Network) -> None:
    """Leave out what depends on an unused coordinate, and then sets with a single target."""
    trigonometric = heighting(network)
    unused = np.vstack([by_part(network.status == UNUSED), [False, False]])
    for part, word in enumerate(PARTS):
        for points in network.nodes.T if unused[:, part].any() else ():
            lacking = network.active & network.needs[:, part] & unused[points, part]
            hit = np.flatnonzero(lacking & ~trigonometric if word == "position" else lacking)
            reasons = [
                f"the {word} of {network.names[point]} "
                + ("cannot be determined" if (point, part) in network.left_out else "is unused")
                for point in points[hit].tolist()
            ]
            network.exclude(hit, np.array(reasons, object))
    directions = np.flatnonzero(network.active & (network.sets >= 0))
    if len(directions):
        sets, targets = network.sets[directions], network.nodes[directions, 1]
        some_target = np.zeros(len(network.set_stations), int)
        some_target[sets] = targets
        network.exclude(directions[~np.isin(sets, sets[targets != some_target[sets]])], ONE_TARGET)
