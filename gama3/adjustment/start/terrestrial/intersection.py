"""Chooses the position of one point: the intersection of its loci that fits all of them best."""

from collections.abc import Iterator, Sequence
from itertools import islice
from math import sqrt
from typing import NamedTuple

from gama3.adjustment.start.terrestrial.loci import Arc, Circle, Locus, intersections
from gama3.adjustment.start.terrestrial.tolerances import DECISIVE, loss

# The grades of a position, the best first: more than two loci agree; just two do; they cross at a
# flat angle; too many disagree; a mirror image fits about as well.
CONFIRMED, UNCHECKED, WEAK, CONFLICTING, AMBIGUOUS = range(5)

_MOST_PAIRS = 15  # that are intersected: all pairs of six loci
_STRONG_CUT = 0.2  # the sine of the angle at which loci cross; under 11.5° a position is weak
_LEAST_CUT = 2e-4  # that sine for rays and arcs that count as parallel, as on the danger circle


class Fix(NamedTuple):
    """The position of a point, with its grade and its largest misfit, in tolerances."""

    grade: int
    z: complex
    misfit: float = 0.0
    mirror: complex = 0j
    """For the grade ``AMBIGUOUS``, the other position."""


def _candidates(loci: Sequence[Locus], polar: Sequence[complex]) -> Iterator[list[complex]]:
    for z in polar:
        yield [z]
    for gap in range(1, len(loci)):
        for first, second in zip(loci, loci[gap:], strict=False):
            yield intersections(first, second)


def intersect(loci: Sequence[Locus], polar: Sequence[complex]) -> Fix | None:
    """The best of the ``polar`` positions and the intersections, or None if there is none."""
    least, best = float("inf"), None
    known = {locus.base for locus in loci} | {e.other for e in loci if isinstance(e, Arc)}
    for found in islice(_candidates(loci, polar), _MOST_PAIRS):
        for z in found:
            misfits = [locus.misfit(z) for locus in loci]
            if (cost := loss(misfits)) < least and z not in known:
                least, best = cost, (z, misfits, found)
        if best and 4 * sum([abs(misfit) < 1 for misfit in best[1]]) > 3 * len(loci):
            break  # more than three quarters of the loci agree
    if best is None:
        return None
    z, misfits, found = best
    better, cut = _refined(loci, z, misfits)
    rival = least + DECISIVE + min(least, 2 * DECISIVE)  # a poor fit needs a wider lead
    for mirror in found:
        if mirror != z and loss([locus.misfit(mirror) for locus in loci]) < rival:
            between = max(abs(locus.misfit((z + mirror) / 2)) for locus in loci)
            # Two solutions are distinct if a misfit, or 1% of a sight, lies between them.
            if between > 1 or abs(mirror - z) > 0.01 * min(locus.sight(z) for locus in loci):
                return Fix(AMBIGUOUS, z, max(map(abs, misfits)), mirror)
    if max(map(abs, misfits)) < 1:
        z = better if len(loci) > 2 and cut > _STRONG_CUT else z
    else:
        others = [locus.misfit(better) for locus in loci]
        if loss(others) < least:
            z, misfits = better, others
    agreeing = sum([abs(misfit) < 1 for misfit in misfits])
    against = len(loci) - agreeing
    if against and agreeing < against + 3:
        grade = CONFLICTING
    elif cut < _STRONG_CUT:
        if cut < _LEAST_CUT and not any(isinstance(locus, Circle) for locus in loci):
            return None
        grade = WEAK
    else:
        grade = CONFIRMED if agreeing > 2 else UNCHECKED
    return Fix(grade, z, max(map(abs, misfits)))


def _refined(loci: Sequence[Locus], z: complex, misfits: Sequence[float]) -> tuple[complex, float]:
    """One step of weighted least squares, and the sine of the angle at which the loci cross."""
    total, skew, pull, count, lean = 0.0, 0j, 0j, 0.0, 0j
    for locus, misfit in zip(loci, misfits, strict=True):
        gradient, weight = locus.gradient(z), 1 / (1 + misfit * misfit)
        size, square = abs(gradient) ** 2, gradient * gradient
        if size:
            total += weight * size
            skew += weight * square
            pull -= weight * misfit * gradient
            count += weight
            lean += weight * square / size
    determinant = total * total - abs(skew) ** 2
    if determinant <= 1e-12 * total * total:  # the loci are parallel, but for rounding
        return z, 0.0
    cut = sqrt(max(1 - abs(lean / count) ** 2, 0))
    return z + 2 * (total * pull - skew * pull.conjugate()) / determinant, cut
