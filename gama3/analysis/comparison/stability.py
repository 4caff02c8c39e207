"""Decides which points of two epochs are stable, and what else the data would allow."""

from dataclasses import dataclass, field, replace

from gama3._arrays import Bools, Floats
from gama3.analysis.comparison.alignment import Alignment
from gama3.analysis.comparison.congruence import Congruence, Tested
from gama3.analysis.comparison.search import Criterion, Found, largest_sets

_SETTLED = 1e-3  # the quadratic form of a change of the differences that does not matter
_FEW = 2  # points' worth of rank: among many moved points, some three keep their distances
_REFITS = 3  # each fit to the stable points squares the error of the one before


@dataclass(frozen=True, eq=False)
class Stability:
    """The stable points with the displacements of all, and the other readings of the data."""

    chosen: Tested
    """If no set passes, it has no stable point, and refers to the mean of those tried."""
    tried: Bools
    found: bool
    exhaustive: bool = True
    tested: dict[str, Tested] = field(default_factory=dict)
    """Sets whose tests are reported, by the words of ``SetTest.of``."""
    others: list[Tested] = field(default_factory=list)
    """As large as the chosen one, and they pass too."""
    block: Tested | None = None
    ambiguous: bool = False
    by_chance: bool = False
    """Whether the stable points are so few that they may agree by chance."""
    on_control: Tested | None = None
    """The displacements with no point common but the fixed ones, if the epochs hold those."""
    rest_differs: bool = False
    """Whether the points that were not tried fail together, without those that clearly moved."""

    @property
    def basis(self) -> Tested:
        """The displacements that are reported."""
        return self.on_control or self.chosen


@dataclass(frozen=True, eq=False)
class Roles:
    """What is known of the common points beforehand."""

    sound: Bools
    """Those that are suspect in neither epoch."""
    reference: Bools | None
    control: Bools
    """The control, or else the constrained points. Of two groups, theirs is taken as stable."""
    geodetic: Floats
    control_is_held: bool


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


def _part(whole: Congruence, points: Bools) -> Congruence | None:
    """The congruence of some points on their own, if they fix the datum."""
    if not points.any() or not whole.differences.fixed_by(points):
        return None
    return whole if (points == whole.points).all() else Congruence(whole.differences.only(points))


def _searched(whole: Congruence, criterion: Criterion, roles: Roles) -> Stability:
    sound = whole.points & roles.sound
    tried = sound if roles.reference is None else sound & roles.reference
    sets = {"all": sound} | ({} if roles.reference is None else {"reference": tried})
    tested = {name: own for name, each in sets.items() if each.any() and (own := whole.test(each))}
    part, found = _part(whole, tried), Found([], exhaustive=True)
    if part and part.differences.rank:
        found = largest_sets(part, criterion, roles.geodetic)
    if not found.sets:
        # A benchmark that the user names needs no test to be the datum, nor do held points.
        untested = roles.reference is not None and part and not part.differences.rank
        if untested or not whole.differences.freedoms.shape[1]:
            chosen = whole.test(tried & bool(untested))
            assert chosen
            return Stability(chosen, tried, True, found.exhaustive, tested)
        about = whole.about_the_mean(tried if part else whole.points)
        return Stability(about, tried, False, found.exhaustive, tested)
    best, *others = found.sets
    stability = Stability(best, tried, True, found.exhaustive, tested, others)
    few = best.rank <= _FEW * whole.differences.sizes.max() and 2 * best.size < tried.sum()
    if few and whole.differences.freedoms.shape[1] and not roles.control[best.stable].all():
        stability = replace(stability, by_chance=True)
    else:
        stability = _with_block(stability, whole, criterion, roles)
    if part is whole and stability.chosen is best:
        return stability
    chosen = whole.test(stability.chosen.stable)
    assert chosen
    return replace(stability, chosen=chosen)


def _with_block(
    stability: Stability, whole: Congruence, criterion: Criterion, roles: Roles
) -> Stability:
    """Look among the released points for a group that is congruent too."""
    best, rest = stability.chosen, stability.tried & ~stability.chosen.stable
    part = _part(whole, rest) if whole.differences.freedoms.shape[1] else None
    if not part or not part.differences.rank:
        return stability
    # A few of many points keep their distances by chance, so a small block must be most of them.
    most, rival, control = 0.8 * rest.sum(), 2 / 3 * best.size, roles.control & stability.tried
    least = min(most, rival, control.sum() if control.any() and rest[control].all() else most)
    for block in largest_sets(part, criterion, roles.geodetic, least).sets[:1]:
        entire = block.size >= most
        ambiguous = block.size >= (best.size / 2 if entire else rival)
        if control.sum() > (not ambiguous) and block.stable[control].all():
            return replace(stability, chosen=block, others=[], block=best, ambiguous=True)
        if ambiguous or (entire and block.size > 2):
            return replace(stability, block=block, ambiguous=ambiguous)
    return stability
