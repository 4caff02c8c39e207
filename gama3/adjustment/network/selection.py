"""Which points and observations of a network take part, and the reason for each that does not.

A point takes part with its position and with its height, each on its own. Arrays of the shape
(points, 2) refer to these two *parts*; those of the shape (points, 3) to north, east and up.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from gama3._arrays import Bools, Ints, Objects
from gama3.adjustment.network.network import Network, Values
from gama3.geodesy.places import Places
from gama3.model.kinds import ZenithAngle
from gama3.model.points import FIXED, FREE, UNUSED

PARTS = ("position", "height")
SPREAD = np.array([0, 0, 1])
"""As an index, takes a pair for position and height to north, east and up."""
ONE_TARGET = "its set has directions to one target only"
COINCIDENT = "its points coincide, or lie on one vertical"


def by_part(components: Bools) -> Bools:
    """From north, east and up to position and height: whether any of its components is chosen."""
    return np.column_stack([components[:, :2].any(axis=1), components[:, 2]])


@dataclass(frozen=True)
class Undetermined:
    """The parameters and velocities that the observations leave open.

    Each goes by its group and its place in that, as ``Unknowns`` numbers them.
    """

    held: frozenset[tuple[int, int]] = frozenset()
    """As few of them as must be held at zero, so that all else can be solved for."""
    reasons: Mapping[tuple[int, int], str] = field(default_factory=dict)
    years: Mapping[int, float] = field(default_factory=dict)
    """For each point whose velocity is open, the time at which its coordinates are not."""
    unsure: Mapping[str, tuple[int, ...]] = field(default_factory=dict)
    """By the reason, the points whose coordinates are open at all times without such a velocity."""
    everything_from: int | None = None
    """A group from which on all are held, for a look at the network without them."""

    def mask(self, shape: tuple[int, ...]) -> Bools:
        """Which places of the groups are held."""
        held = np.zeros(shape, bool)
        held[tuple(np.array([*self.held], int).reshape(-1, 2).T)] = True
        if self.everything_from is not None:
            held[self.everything_from :] = True
        return held


@dataclass(frozen=True, eq=False)
class Selection:
    """What takes part in an adjustment. ``select`` makes one, and its methods give new ones."""

    network: Network
    status: Ints
    """As the points give it, but unused for what is found to be undeterminable."""
    excluded: Objects
    """For each observation the reason why it is left out, or None."""
    active: Bools
    """The observations that take part."""
    left_out: Mapping[tuple[int, int], str]
    """By point and part, why that is not determined."""
    held: Bools
    """The coordinates of azimuth marks that stand for their arbitrary distance."""
    freed: Bools
    """The parts that are marked as fixed, but have no value and so are adjusted."""
    undetermined: Undetermined = field(default_factory=Undetermined)

    @cached_property
    def rows(self) -> Bools:
        """The equations that take part."""
        return np.repeat(self.active, self.network.sizes)

    @cached_property
    def needed(self) -> Bools:
        """The parts that an active observation depends on."""
        network = self.network
        used = np.zeros((len(network.names) + 1, 2), bool)
        for part in range(2):
            used[network.nodes[self.active & network.needs[:, part]], part] = True
        return used[:-1]

    def places(self, values: Values) -> Places:
        """``Network.places``, for the points that take part."""
        return self.network.places(values, self.status)

    def without(self, observations: Ints | Bools, reason: str | Objects | None) -> "Selection":
        """A selection that leaves observations out, for one reason or one for each."""
        excluded, active = self.excluded.copy(), self.active.copy()
        excluded[observations], active[observations] = reason, reason is None
        return replace(self, excluded=excluded, active=active)

    def with_back(self, observations: Ints) -> "Selection":
        """A selection in which observations take part again."""
        return self.without(observations, None)

    def without_coincident(self, observations: Bools) -> "Selection":
        """A selection without sights of no length, and the sets that they leave with one target."""
        return _without_unusable(self.without(observations, COINCIDENT))

    def without_points(self, parts: Bools, reason: str) -> "Selection":
        """A selection without those positions and heights, and all that depends on them."""
        left_out = dict(self.left_out)
        for point, part in np.argwhere(parts).tolist():
            left_out.setdefault((point, part), reason)
        status = self.status.copy()
        status[parts[:, SPREAD] & (status >= FREE)] = UNUSED
        return _without_unusable(replace(self, status=status, left_out=left_out))

    def height_sources(self, observations: Bools) -> tuple[Bools, Bools]:
        """The points whose heights are tied to the geoid, and those tied to the ellipsoid."""
        network = self.network
        by_geoid = network.levelled.copy()
        by_ellipsoid = network.given.known[:, 1] & ~by_geoid & (self.status[:, 2] != FREE)
        for table in network.tables:
            if table.traits.needs[1]:
                tied = by_geoid if table.reference == "geoid" else by_ellipsoid
                tied[table.points[observations[table.order]]] = True
        return by_geoid, by_ellipsoid


def select(network: Network) -> Selection:
    """All that the input lets take part. A height that is fixed but not given is adjusted."""
    status, none = network.points.status, np.zeros(network.points.status.shape, bool)
    given = Selection(network, status, network.excluded, network.weighted, {}, none, none[:, :2])
    freed = given.needed & ~network.given.known & by_part(status == FIXED)
    status = np.where(freed[:, SPREAD] & (status == FIXED), FREE, status)
    return _without_unusable(replace(given, status=status, freed=freed))


def trigonometric_levelling(selection: Selection) -> Bools:
    """The zenith angles that serve heights alone, with a position that is given but unused.

    As in gama-local, such a position only supplies the length of the sight.
    """
    network = selection.network
    if not (zenith := network.of_kind(ZenithAngle)).any():
        return zenith
    ends = network.nodes[:, :2]
    as_given = (network.points.status[:, :2] == UNUSED).all(axis=1) & network.given.known[:, 0]
    usable = as_given | (selection.status[:, :2] != UNUSED).all(axis=1)
    chosen: Bools = zenith & usable[ends].all(axis=1) & as_given[ends].any(axis=1)
    return chosen


def _without_unusable(selection: Selection) -> Selection:
    """Leave out what depends on an unused coordinate, and then sets with a single target."""
    network, trigonometric = selection.network, trigonometric_levelling(selection)
    unused = np.vstack([by_part(selection.status == UNUSED), [False, False]])
    for part, word in enumerate(PARTS):
        for points in network.nodes.T if unused[:, part].any() else ():
            lacking = selection.active & network.needs[:, part] & unused[points, part]
            hit = np.flatnonzero(lacking & ~trigonometric if word == "position" else lacking)
            reasons = [
                f"the {word} of {network.names[point]} "
                + ("cannot be determined" if (point, part) in selection.left_out else "is unused")
                for point in points[hit].tolist()
            ]
            selection = selection.without(hit, np.array(reasons, object))
    if not len(directions := np.flatnonzero(selection.active & (network.sets >= 0))):
        return selection
    sets, targets = network.sets[directions], network.nodes[directions, 1]
    some_target = np.zeros(len(network.set_stations), int)
    some_target[sets] = targets
    several = np.isin(sets, sets[targets != some_target[sets]])
    return selection.without(directions[~several], ONE_TARGET)
