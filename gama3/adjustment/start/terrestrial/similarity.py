"""Fits a part that was computed in a local system to the known points, by a similarity.

Two common points give the transformation. With fewer, the observations between the part and the
known points must do, as in Hansen's problem, and the transformation is found by a search.
"""

from collections.abc import Callable, Sequence
from itertools import combinations, islice
from typing import Any

import numpy as np

from gama3._arrays import Floats, apply, norm, transposed
from gama3.adjustment.start.terrestrial.loci import Circle, Locus
from gama3.adjustment.start.terrestrial.projection import Complexes
from gama3.adjustment.start.terrestrial.system import System
from gama3.adjustment.start.terrestrial.tolerances import DECISIVE, RELATIVE, length_tolerance, loss

_MOST_POINTS = 8  # common points that are used: enough to outvote a wrong one
_MOST_TIES = 12  # loci that are used each way: three for each of the four parameters
_STARTS = 128  # of the search; more would find rival solutions more surely, and take longer
_STEPS = 30  # the most from each start
_DELTA = 1e-7  # for numerical derivatives: near the root of the precision of a double
_DISTINCT = 0.02  # the share of the part's size from which two solutions are different ones

Solution = tuple[float, complex, complex]
"""The cost, the factor and the shift of a similarity transformation."""


def fit(main: System, images: Sequence[System]) -> System | None:
    """A part or its mirror image, moved into the main system, if its ties allow just one place."""
    solutions = [
        (*found, each) for each in images for found in _Ties(main, each, len(images) > 1).solve()
    ]
    if not solutions:
        return None
    solutions.sort(key=lambda solution: solution[0])
    least, factor, shift, best = solutions[0]
    own = {image: np.array(list(image.z.values())) for image in images}
    z = own[best] * factor + shift
    size = np.abs(z - z.mean()).max()
    for cost, other_factor, other_shift, image in solutions[1:]:
        if cost > least + DECISIVE:
            break
        if np.abs(own[image] * other_factor + other_shift - z).max() > _DISTINCT * size:
            return None
    best.transform(factor, shift)
    return best


class _Ties:
    """What joins a part to the main system: common points, and loci either way."""

    def __init__(self, main: System, part: System, ambiguous: bool) -> None:
        self._part = part
        self._common = [(z, main.z[p]) for p, z in part.z.items() if p in main.z][:_MOST_POINTS]
        self._inward: list[tuple[complex, Locus]] = []
        """Points of the part, and their loci in the main system."""
        self._outward: list[tuple[complex, Locus]] = []
        """Known points, and their loci in the system of the part."""
        if not main.z or (len(self._common) > 1 and not ambiguous):
            return
        near = set().union(*(part.network.neighbours[point] for point in part.z)) - part.z.keys()
        known = sorted(point for point in near if point in main.z)
        own = [p for p in part.z if p not in main.z and main.z.keys() & part.network.neighbours[p]]
        common = {z for _, z in self._common}  # distances from these were used within the part
        inward = (
            (part.z[point], locus)
            for point in own
            for locus in main.loci(point)
            if not (isinstance(locus, Circle) and locus.base in common)
        )
        self._inward += islice(inward, _MOST_TIES)
        self._outward += islice(((main.z[p], e) for p in known for e in part.loci(p)), _MOST_TIES)

    def _misfits(self, factor: Any, shift: Any) -> list[Any]:
        """The misfit of each locus after a transformation, or after each of an array of them."""
        inward = [locus.misfit(factor * z + shift) for z, locus in self._inward]
        return inward + [locus.misfit((z - shift) / factor) for z, locus in self._outward]

    def solve(self) -> list[Solution]:
        """The transformations that fit the ties better than any close by."""
        if found := self._by_common_points():
            return [found]
        loci = len(self._inward) + len(self._outward)
        if self._common and self._part.has_scale and self._part.has_north:
            shift = self._common[0][1] - self._common[0][0]
            return [(loss(self._misfits(1, shift)), 1 + 0j, shift)]
        if 2 * bool(self._common) + loci + self._part.has_scale + self._part.has_north < 4:
            return []  # there are fewer conditions than parameters
        with np.errstate(all="ignore"):
            return self._by_search()

    def _by_common_points(self) -> Solution | None:
        """The transformation by two points that suits the others best."""
        pairs = [(a, b) for a, b in combinations(self._common, 2) if a[0] != b[0] and a[1] != b[1]]
        if not pairs:
            return None
        tolerance = length_tolerance(max(abs(a[1] - b[1]) for a, b in pairs), 0.0)
        found = []
        for (own, known), (other_own, other_known) in pairs:
            factor = (other_known - known) / (other_own - own)
            shift = known - factor * own
            misfits = [abs(factor * z + shift - goal) / tolerance for z, goal in self._common]
            misfits += self._misfits(factor, shift)
            misfits += [(abs(factor) - 1) / RELATIVE] * self._part.has_scale
            misfits += [abs(factor / abs(factor) - 1) / RELATIVE] * self._part.has_north
            found.append((loss(misfits), factor, shift))
        return min(found, key=lambda solution: solution[0])

    def _by_search(self) -> list[Solution]:
        """Search the logarithm of the scale, the rotation and the shift from many starts."""
        own = np.array([z for z, _ in self._inward] + [each.base for _, each in self._outward])
        known = np.array([z for z, _ in self._outward] + [each.base for _, each in self._inward])
        own_centre, centre = self._common[0] if self._common else (own.mean(), known.mean())
        own_size = max(abs(z - own_centre) for z in self._part.z.values())
        size = max(np.abs(known - centre).max(), own_size * self._part.has_scale) or own_size

        def transformation(x: Floats) -> tuple[Complexes, Complexes]:
            factor = np.exp(x[..., 0] + 1j * x[..., 1])
            return factor, centre + size * (x[..., 2] + 1j * x[..., 3]) - factor * own_centre

        def misfits(x: Floats) -> Floats:
            rows = self._misfits(*transformation(x))
            rows += [x[..., 0] / RELATIVE] * self._part.has_scale
            rows += [2 * np.sin(x[..., 1] / 2) / RELATIVE] * self._part.has_north
            rows += [x[..., axis] / RELATIVE for axis in (2, 3)] * bool(self._common)
            finite: Floats = np.nan_to_num(np.stack(rows, -1), nan=1e9, posinf=1e9, neginf=1e9)
            return finite

        # Multiples of irrational numbers fill the space of starts evenly.
        x: Floats = 2 * (np.outer(np.arange(1.0, _STARTS + 1), np.sqrt([2, 3, 5, 7])) % 1) - 1
        x[:, 0] = 0 if self._part.has_scale else np.log(size / own_size) + 2 * x[:, 0] - 1
        x[:, 1] *= 0 if self._part.has_north else np.pi
        x[:, 2:] *= 0 if self._common else 1.5
        x, misfit = _minimized(misfits, x)
        factor, shift = transformation(x)
        # A point that has run into a station lies on every ray from there.
        sight = [locus.sight(factor * z + shift) for z, locus in self._inward]
        sight += [locus.sight((z - shift) / factor) * abs(factor) for z, locus in self._outward]
        extent = np.abs(factor) * own_size
        sound = np.min(sight, axis=0) > 1e-3 * np.minimum(extent, size)
        sound &= np.abs(np.log(extent / size)) < 7  # neither is 1,000 times as large as the other
        sound &= np.abs(misfit).max(axis=1) < 100  # tolerances: more is a false minimum
        cost = np.log1p(misfit**2).sum(axis=1)
        return list(zip(*(column[sound].tolist() for column in (cost, factor, shift)), strict=True))


def _minimized(misfits: Callable[[Floats], Floats], x: Floats) -> tuple[Floats, Floats]:
    """Levenberg and Marquardt's method on all rows of ``x`` at once. Also returns the misfits."""
    damping, deltas = np.full(len(x), 1e-2), _DELTA * np.eye(5, 4, -1)
    values = misfits(x[:, None] + deltas)
    for _ in range(_STEPS):
        misfit, slopes = values[:, 0], (values[:, 1:] - values[:, :1]) / _DELTA
        normal = slopes @ transposed(slopes)
        normal += np.eye(4) * (damping * (np.einsum("nii->n", normal) + 1))[:, None, None]
        step = np.linalg.solve(normal, apply(slopes, misfit)[..., None])[..., 0]
        if np.abs(step).max() < _DELTA:
            break
        step /= np.maximum(np.abs(step).max(axis=1, keepdims=True), 1)
        tried = misfits((x - step)[:, None] + deltas)
        better = norm(tried[:, 0]) < norm(misfit)
        x[better], values[better] = (x - step)[better], tried[better]
        damping = np.clip(np.where(better, damping / 10, damping * 10), 1e-12, 1e6)
    return x, values[:, 0]
