"""Other readings of the data than that the largest passing set is the stable one.

A test shows only that points have kept their places among each other. They may have moved as one
body, or agree by chance. The control is what the user believes to be stable, and has a say.
"""

from dataclasses import dataclass, replace

import numpy as np

from gama3._arrays import Bools, Floats, dot
from gama3.analysis.comparison.congruence import Congruence, Tested
from gama3.analysis.comparison.search import Criterion, grown_from, largest_sets

_FEW = 3  # among many points that have moved, so many may keep their distances by chance
_MOST_PARTS = 20  # separate parts of a network, that are looked at one by one
_SAMPLE = 200  # points, between which a change of scale is estimated
_SCALE_SHOWS = 10.0  # the chi-square of a change of scale that is worth a search of its own


@dataclass(frozen=True, eq=False)
class Roles:
    """What is known of the common points beforehand."""

    sound: Bools
    """Those that are suspect in neither epoch."""
    reference: Bools | None
    control: Bools
    constrained: Bools
    control_is_held: bool
    geodetic: Floats
    parts: list[Bools]
    """The groups that have a datum of their own."""
    stretch: Floats
    """What a change of scale by 1 would do to each."""


@dataclass(frozen=True, eq=False)
class Reading:
    """The set that is taken as stable, and the doubts about it."""

    chosen: Tested
    others: list[Tested]
    """As large as the chosen one, and they pass too."""
    block: Tested | None = None
    """Points that have moved as one body."""
    ambiguous: bool = False
    """Whether the block may as well be the stable part."""
    by_chance: Bools | bool = False
    """The points of parts whose stable points are so few that they may agree by chance."""
    against_control: Bools | bool = False
    """The points of parts in which all has moved as one against the control, or that has."""


def weighed(sets: list[Tested], tried: Congruence, criterion: Criterion, roles: Roles) -> Reading:
    """Choose between the largest sets that pass and the control's, and find what speaks against."""
    reading = Reading(sets[0], sets[1:])
    if not tried.differences.freedoms.shape[1]:
        return reading
    reading = _around_control(reading, tried, criterion, roles) or reading
    stable, by_chance = reading.chosen.stable, np.zeros(len(tried.points), bool)
    for part in roles.parts:
        own = stable & part
        few = own.sum() <= _FEW and 2 * own.sum() < (tried.points & part).sum()
        by_chance |= part & (few and not (roles.control & own).sum() > 1)
    if not reading.block and not by_chance[tried.points].all():
        reading = _with_block(reading, tried, criterion, roles)
    reading = replace(reading, by_chance=by_chance & (reading.chosen.stable == stable).all())
    return _with_lone_control(reading, tried, criterion, roles)


def _around_control(
    reading: Reading, tried: Congruence, criterion: Criterion, roles: Roles
) -> Reading | None:
    """If the largest set has none of the control, and most of that agrees: the set around it."""
    control = roles.control & tried.points
    part = None if reading.chosen.stable[control].any() else tried.part(control)
    if not part or not part.differences.rank:
        return None
    for start in largest_sets(part, criterion, roles.geodetic).sets[:1]:
        grown = grown_from(start.stable, tried, criterion)
        if grown and 2 * grown.stable[control].sum() > control.sum():
            return Reading(grown, [], reading.chosen)
    return None


def _with_block(reading: Reading, tried: Congruence, criterion: Criterion, roles: Roles) -> Reading:
    """Look among the released points for a group that is congruent too."""
    best, rest = reading.chosen, tried.points & ~reading.chosen.stable
    if not (part := tried.part(rest)) or not part.differences.rank:
        return reading
    # A few of many points keep their distances by chance, so a small block must be most of them.
    most, rival = 0.8 * rest.sum(), 2 / 3 * best.size
    for block in largest_sets(part, criterion, roles.geodetic, min(most, rival)).sets[:1]:
        entire = block.size >= most and block.size > 2
        ambiguous = block.size >= (best.size / 2 if block.size >= most else rival)
        ambiguous = bool(ambiguous and (roles.control & best.stable).sum() < 2)
        marked = tried.points & (roles.control if roles.control.any() else roles.constrained)
        if (
            marked.any()
            and block.stable[marked].all()
            and (ambiguous or roles.control.any() & entire)
        ):
            return Reading(block, [], best, ambiguous=True)
        if ambiguous or entire:
            return replace(reading, block=block, ambiguous=ambiguous)
    return reading


def _with_lone_control(
    reading: Reading, tried: Congruence, criterion: Criterion, roles: Roles
) -> Reading:
    """Where no control is stable, and nothing but the other points speaks against it."""
    stable, against = reading.chosen.stable, np.zeros(len(tried.points), bool)
    for part in roles.parts[:_MOST_PARTS]:
        control = roles.control & tried.points & part
        if control.any() and not stable[control].any():
            other = tried.test(np.where(part, control, stable))
            if other and (not other.rank or criterion.passes(other)):
                against |= part
                reading = replace(reading, others=[other], block=None, ambiguous=True)
    return replace(reading, against_control=against)


def change_of_scale(
    stable: int, tried: Congruence, criterion: Criterion, roles: Roles
) -> tuple[float, Bools] | None:
    """A change of scale with which clearly more than so many points are stable, and those."""
    given = tried.differences
    rows = np.flatnonzero(given.compared[:, :2].all(axis=1))
    if not given.freedoms.shape[1] or min(len(rows), tried.points.sum() - stable) < _FEW:
        return None
    rows, shift = rows[:: len(rows) // _SAMPLE + 1], given.by_point(given.values)
    first, second = rows[np.array(np.triu_indices(len(rows), 1))]
    lines = roles.stretch[first] - roles.stretch[second]
    changes = dot(shift[first] - shift[second], lines) / np.maximum(dot(lines, lines), 1e-6)
    motion = roles.stretch[given.compared] * (scale := float(np.median(changes)))
    if motion @ tried.weight @ motion < _SCALE_SHOWS:
        return None
    without = Congruence(replace(given, values=given.values - motion), tried.weight)
    for found in largest_sets(without, criterion, roles.geodetic, stable).sets[:1]:
        if found.size >= max(stable + _FEW, tried.points.sum() / 2):
            return scale, found.stable
    return None
