"""Decides which points of two epochs are stable, and which have moved."""

from dataclasses import dataclass, replace

import numpy as np

from gama3._arrays import Bools, Objects
from gama3.analysis.comparison import outcome as words
from gama3.analysis.comparison.alignment import Alignment
from gama3.analysis.comparison.congruence import Congruence, Tested
from gama3.analysis.comparison.rivals import Reading, Roles, change_of_scale, weighed
from gama3.analysis.comparison.search import Criterion, Found, largest_sets

_SETTLED = 1e-3  # the quadratic form of a change of the differences that does not matter
_REFITS = 3  # each fit to the stable points squares the error of the one before


@dataclass(frozen=True, eq=False)
class Stability:
    """The stable points with the displacements of all, and the other readings of the data."""

    reading: Reading
    tried: Bools
    found: bool
    """If no set passes, the reading has no stable point, and refers to the mean of those tried."""
    exhaustive: bool
    tested: dict[str, Tested]
    """Sets whose tests are reported, by the words of ``SetTest.of``."""
    scale: tuple[float, Bools] | None
    """A change of scale that would explain much, and the points that would then be stable."""
    on_control: Tested | None = None
    """The displacements with no point common but the fixed ones, if the epochs hold those."""
    rest_differs: bool = False
    """Whether the points that were not tried fail together, without those that clearly moved."""

    @property
    def chosen(self) -> Tested:
        """The stable set."""
        return self.reading.chosen

    @property
    def basis(self) -> Tested:
        """The displacements that are reported."""
        return self.on_control or self.chosen


def stability_of(
    whole: Congruence, alignment: Alignment, criterion: Criterion, roles: Roles
) -> Stability:
    """Search, fit the epochs to each other at the stable points, and repeat if that matters."""
    for _ in range(_REFITS):
        found = _searched(whole, criterion, roles)
        if not found.chosen.size or not whole.differences.freedoms.shape[1]:
            break
        refitted = whole.differences.with_values(alignment.fitted(found.chosen.stable)[0])
        change = refitted.values - whole.differences.values
        if change @ whole.weight @ change < _SETTLED:
            break
        whole = Congruence(refitted, whole.weight)
    if roles.reference is not None and found.found:
        quiet = roles.sound & ~found.tried & (criterion.excess(found.chosen) <= 1)
        rest = whole.test(quiet | found.chosen.stable)
        return replace(found, rest_differs=bool(rest and rest.omega > criterion.limit(rest.rank)))
    if roles.control_is_held and not whole.differences.freedoms.shape[1]:
        # So the shifts are the differences of the coordinates that the user has of each epoch.
        return replace(found, on_control=whole.test(roles.sound & False))
    return found


def _searched(whole: Congruence, criterion: Criterion, roles: Roles) -> Stability:
    sound = whole.points & roles.sound
    tried = sound if roles.reference is None else sound & roles.reference
    sets = {"all": sound} | ({} if roles.reference is None else {"reference": tried})
    tested = {name: own for name, each in sets.items() if each.any() and (own := whole.test(each))}
    part, found, scale = whole.part(tried), Found([], exhaustive=True), None
    if part and part.differences.rank:
        found = largest_sets(part, criterion, roles.geodetic)
        scale = change_of_scale(found.sets[0].size if found.sets else 0, part, criterion, roles)
    # A benchmark that the user names needs no test to be the datum, nor do held points.
    untested = bool(roles.reference is not None and part and not part.differences.rank)
    chosen: Tested | None
    if part and found.sets:
        reading = weighed(found.sets, part, criterion, roles)
        chosen = reading.chosen if part is whole else whole.test(reading.chosen.stable)
        assert chosen
        reading = replace(reading, chosen=chosen)
    elif chosen := whole.test(tried & untested):
        reading = Reading(chosen, [])
    else:
        reading = Reading(whole.about_the_mean(tried if part else whole.points), [])
    return Stability(reading, tried, bool(chosen), found.exhaustive, tested, scale)


def findings_of(
    stability: Stability, criterion: Criterion, stable: Bools, sound: Bools, smeared: bool
) -> tuple[Bools, Objects]:
    """Which points have moved, and one of ``FINDINGS`` for each.

    ``smeared`` says that a blunder is still in an epoch.
    """
    reading, basis = stability.reading, stability.basis
    test = basis.chi_square / criterion.variance.limit(basis.dimensions, criterion.risk)
    clear = criterion.excess(basis) > 1
    disputed = stability.tried & ~stable & ~clear
    moved = clear | ((disputed | stability.rest_differs) & (test > 1))
    moved &= ~stable & sound & stability.found
    for other in reading.others:
        disputed |= other.stable != reading.chosen.stable
    disputed |= (moved != clear) | reading.by_chance | reading.against_control
    if stability.scale:
        disputed |= stability.tried & ~stability.scale[1]
    explained = moved & (smeared or bool(stability.scale))  # by a cause that is as likely
    conditions = {
        words.SUSPECT: ~sound,
        words.UNCERTAIN: disputed | explained | (not stability.found),
        words.MOVED: moved,
        words.BY_CHANCE: test > 1,
        words.STABLE: stable,
        words.QUIET: test >= 0,
    }
    finding = np.select([*conditions.values()], [*conditions], words.UNTESTED).astype(object)
    return moved & ~explained, finding
