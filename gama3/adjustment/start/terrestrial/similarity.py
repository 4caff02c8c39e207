"""Fits a part, built in a frame of its own, to the known points."""

from collections.abc import Callable, Sequence
from itertools import combinations, islice

import numpy as np

from gama3._arrays import Floats, apply, norm, transposed
from gama3.adjustment.start.terrestrial.intersection import DECISIVE, cost_of
from gama3.adjustment.start.terrestrial.loci import RELATIVE_SLACK, Circle, Locus, slack_of
from gama3.adjustment.start.terrestrial.projection import Complexes
from gama3.adjustment.start.terrestrial.system import Layout

_MOST_POINTS = 8
_MOST_TIES = 12  # each way
_STARTS = 128
_STEPS = 30
_NUDGE = 1e-7
_DISTINCT = 0.02  # as a share of the size of the part

Solution = tuple[float, complex, complex]
"""The cost, the factor and the shift of a similarity transformation."""


def fit(main: Layout, hands: Sequence[Layout]) -> Layout | None:
    """One of the hands of a part, moved into the main frame, if its ties allow just one place."""
    solutions = [
        (*found, hand) for hand in hands for found in _Ties(main, hand, len(hands) > 1).solutions()
    ]
    if not solutions:
        return None
    solutions.sort(key=lambda solution: solution[0])
    least, factor, shift, best = solutions[0]
    own = {hand: np.array(list(hand.z.values())) for hand in hands}
    z = own[best] * factor + shift
    size = np.abs(z - z.mean()).max()
    for cost, other_factor, other_shift, hand in solutions[1:]:
        if cost > least + DECISIVE:
            break
        if np.abs(own[hand] * other_factor + other_shift - z).max() > _DISTINCT * size:
            return None
    best.transform(factor, shift)
    return best


class _Ties:
    """What joins a part to the main frame: common points, and loci either way."""

    def __init__(self, main: Layout, part: Layout, in_doubt: bool) -> None:
        self._part = part
        self._common = [(z, main.z[p]) for p, z in part.z.items() if p in main.z][:_MOST_POINTS]
        self._inward: list[tuple[complex, Locus]] = []
        """Points of the part, and their loci in the main frame."""
        self._outward: list[tuple[complex, Locus]] = []
        """Known points, and their loci in the frame of the part."""
        if not main.z or (len(self._common) > 1 and not in_doubt):
            return
        near = set().union(*(part.figure.neighbours[point] for point in part.z)) - part.z.keys()
        known = sorted(point for point in near if point in main.z)
        own = [
            point
            for point in part.z
            if point not in main.z and any(map(main.z.__contains__, part.figure.neighbours[point]))
        ]
        pivots = {z for _, z in self._common}  # the part has its own lengths from those
        inward = (
            (part.z[point], locus)
            for point in own
            for locus in main.loci(point)
            if not (isinstance(locus, Circle) and locus.anchor in pivots)
        )
        self._inward += islice(inward, _MOST_TIES)
        self._outward += islice(((main.z[p], e) for p in known for e in part.loci(p)), _MOST_TIES)

    def solutions(self) -> list[Solution]:
        """The transformations that fit the ties better than any close by."""
        if found := self._by_common_points():
            return [found]
        loci = len(self._inward) + len(self._outward)
        if self._common and self._part.scaled and self._part.aligned:
            shift = self._common[0][1] - self._common[0][0]
            misfits = [locus.misfit(z + shift) for z, locus in self._inward]
            misfits += [locus.misfit(z - shift) for z, locus in self._outward]
            return [(cost_of(misfits), 1 + 0j, shift)]
        if 2 * bool(self._common) + loci + self._part.scaled + self._part.aligned < 4:
            return []
        with np.errstate(all="ignore"):
            return self._by_search()

    def _by_common_points(self) -> Solution | None:
        """The transformation by two points that suits the others best."""
        pairs = [(a, b) for a, b in combinations(self._common, 2) if a[0] != b[0] and a[1] != b[1]]
        if not pairs:
            return None
        slack = slack_of(max(abs(a[1] - b[1]) for a, b in pairs), 0.0)
        found = []
        for (own, known), (other_own, other_known) in pairs:
            factor = (other_known - known) / (other_own - own)
            shift = known - factor * own
            misfits = [abs(factor * z + shift - goal) / slack for z, goal in self._common]
            misfits += [locus.misfit(factor * z + shift) for z, locus in self._inward]
            misfits += [locus.misfit((z - shift) / factor) for z, locus in self._outward]
            misfits += [(abs(factor) - 1) / RELATIVE_SLACK] * self._part.scaled
            misfits += [abs(factor / abs(factor) - 1) / RELATIVE_SLACK] * self._part.aligned
            found.append((cost_of(misfits), factor, shift))
        return min(found, key=lambda solution: solution[0])

    def _by_search(self) -> list[Solution]:
        """Search the logarithm of the scale, the rotation and the shift from many starts."""
        own = np.array([z for z, _ in self._inward] + [each.anchor for _, each in self._outward])
        known = np.array([z for z, _ in self._outward] + [each.anchor for _, each in self._inward])
        own_centre, centre = self._common[0] if self._common else (own.mean(), known.mean())
        own_size = max(abs(z - own_centre) for z in self._part.z.values())
        size = max(np.abs(known - centre).max(), own_size * self._part.scaled) or own_size

        def transformation(x: Floats) -> tuple[Complexes, Complexes]:
            factor = np.exp(x[..., 0] + 1j * x[..., 1])
            return factor, centre + size * (x[..., 2] + 1j * x[..., 3]) - factor * own_centre

        def misfits(x: Floats) -> Floats:
            factor, shift = transformation(x)
            rows = [locus.misfit(factor * z + shift) for z, locus in self._inward]
            rows += [locus.misfit((z - shift) / factor) for z, locus in self._outward]
            rows += [x[..., 0] / RELATIVE_SLACK] * self._part.scaled
            rows += [2 * np.sin(x[..., 1] / 2) / RELATIVE_SLACK] * self._part.aligned
            rows += [x[..., axis] / RELATIVE_SLACK for axis in (2, 3)] * bool(self._common)
            finite: Floats = np.nan_to_num(np.stack(rows, -1), nan=1e9, posinf=1e9, neginf=1e9)
            return finite

        # Multiples of irrational numbers fill the space of starts evenly.
        x: Floats = 2 * (np.outer(np.arange(1.0, _STARTS + 1), np.sqrt([2, 3, 5, 7])) % 1) - 1
        x[:, 0] = 0 if self._part.scaled else np.log(size / own_size) + 2 * x[:, 0] - 1
        x[:, 1] *= 0 if self._part.aligned else np.pi
        x[:, 2:] *= 0 if self._common else 1.5
        x, misfit = _descended(misfits, x)
        factor, shift = transformation(x)
        # A point that has run into a station lies on every ray from there.
        reach = [locus.reach(factor * z + shift) for z, locus in self._inward]
        reach += [locus.reach((z - shift) / factor) * abs(factor) for z, locus in self._outward]
        extent = np.abs(factor) * own_size
        sound = np.min(reach, axis=0) > 1e-3 * np.minimum(extent, size)
        sound &= np.abs(np.log(extent / size)) < 7
        sound &= np.abs(misfit).max(axis=1) < 100
        cost = np.log1p(misfit**2).sum(axis=1)
        return list(zip(*(column[sound].tolist() for column in (cost, factor, shift)), strict=True))


def _descended(misfits: Callable[[Floats], Floats], x: Floats) -> tuple[Floats, Floats]:
    """Levenberg and Marquardt's method on all rows of ``x`` at once. Also returns the misfits."""
    damping, nudges = np.full(len(x), 1e-2), _NUDGE * np.eye(5, 4, -1)
    values = misfits(x[:, None] + nudges)
    for _ in range(_STEPS):
        misfit, slopes = values[:, 0], (values[:, 1:] - values[:, :1]) / _NUDGE
        normal = slopes @ transposed(slopes)
        normal += np.eye(4) * (damping * (np.einsum("nii->n", normal) + 1))[:, None, None]
        step = np.linalg.solve(normal, apply(slopes, misfit)[..., None])[..., 0]
        if np.abs(step).max() < _NUDGE:
            break
        step /= np.maximum(np.abs(step).max(axis=1, keepdims=True), 1)
        tried = misfits((x - step)[:, None] + nudges)
        better = norm(tried[:, 0]) < norm(misfit)
        x[better], values[better] = (x - step)[better], tried[better]
        damping = np.clip(np.where(better, damping / 10, damping * 10), 1e-12, 1e6)
    return x, values[:, 0]
