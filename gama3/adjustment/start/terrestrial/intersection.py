"""The position of one point, by a vote among the intersections of its loci."""

from collections.abc import Iterator, Sequence
from itertools import islice
from math import log1p, sqrt
from typing import NamedTuple

from gama3.adjustment.start.terrestrial.loci import Arc, Circle, Locus, meet

CONFIRMED, PLAIN, WEAK, CONTESTED, MIRRORED = range(5)
DECISIVE = 2.0
"""The difference in cost that settles a choice."""
_MOST_PAIRS = 15
_STRONG_CUT = 0.2  # the sine of the angle at which loci cross
_LEAST_CUT = 2e-4


class Fix(NamedTuple):
    """Where a point is, and how far that can be trusted: the lower the grade the better."""

    grade: int
    z: complex
    strain: float = 0.0
    """The largest misfit."""
    mirror: complex = 0j
    """For the grade ``MIRRORED``, the other position."""


def cost_of(misfits: Sequence[float]) -> float:
    """A sum to which a blunder adds little more than a small error does (Cauchy's)."""
    return sum([log1p(misfit * misfit) for misfit in misfits])


def _meetings(loci: Sequence[Locus], shots: Sequence[complex]) -> Iterator[list[complex]]:
    for z in shots:
        yield [z]
    for gap in range(1, len(loci)):
        for first, second in zip(loci, loci[gap:], strict=False):
            yield meet(first, second)


def intersect(loci: Sequence[Locus], shots: Sequence[complex]) -> Fix | None:
    """The best of the polar ``shots`` and the intersections, or None if there is none."""
    least, best = float("inf"), None
    anchors = {locus.anchor for locus in loci} | {e.other for e in loci if isinstance(e, Arc)}
    for found in islice(_meetings(loci, shots), _MOST_PAIRS):
        for z in found:
            misfits = [locus.misfit(z) for locus in loci]
            if (cost := cost_of(misfits)) < least and z not in anchors:
                least, best = cost, (z, misfits, found)
        if best and 4 * sum([abs(misfit) < 1 for misfit in best[1]]) > 3 * len(loci):
            break
    if best is None:
        return None
    z, misfits, found = best
    better, cut = _refined(loci, z, misfits)
    rival = least + DECISIVE + min(least, 2 * DECISIVE)  # a poor fit needs a wider lead
    for mirror in found:
        if mirror != z and cost_of([locus.misfit(mirror) for locus in loci]) < rival:
            between = max(abs(locus.misfit((z + mirror) / 2)) for locus in loci)
            if between > 1 or abs(mirror - z) > 0.01 * min(locus.reach(z) for locus in loci):
                return Fix(MIRRORED, z, max(map(abs, misfits)), mirror)
    if max(map(abs, misfits)) < 1:
        z = better if len(loci) > 2 and cut > _STRONG_CUT else z
    else:
        others = [locus.misfit(better) for locus in loci]
        if cost_of(others) < least:
            z, misfits = better, others
    agreeing = sum([abs(misfit) < 1 for misfit in misfits])
    against = len(loci) - agreeing
    if against and agreeing < against + 3:
        grade = CONTESTED
    elif cut < _STRONG_CUT:
        if cut < _LEAST_CUT and not any(isinstance(locus, Circle) for locus in loci):
            return None
        grade = WEAK
    else:
        grade = CONFIRMED if agreeing > 2 else PLAIN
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
    if determinant <= 1e-12 * total * total:
        return z, 0.0
    cut = sqrt(max(1 - abs(lean / count) ** 2, 0))
    return z + 2 * (total * pull - skew * pull.conjugate()) / determinant, cut
