"""A quick, robust plane adjustment of some approximate positions, with the others held."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from gama3._arrays import Floats, Ints
from gama3._graph import edge_keys
from gama3.adjustment.start.terrestrial.projection import Complexes
from gama3.adjustment.start.terrestrial.system import System

_STEPS = 4  # at most; the equations are nearly linear, so the later ones mainly reweight
_HUBER = 3.0  # standard deviations of misfit from which an observation loses weight
_CLOSE_ENOUGH = 20.0  # standard deviations of misfit that a start value can be left with
_LEAST_STDEV = 1e-3, 3e-6  # metres and radians: no observation is weighted as more precise
_DAMPING = 1e-3  # the standard deviation of a step in an orientation, in radians
_CONVERGED = 2e-4  # the relative change of a line below which another step is not worth its time


class _Equations:
    """The observation equations of the directions and distances that touch the movable points.

    Both are measured along and across the observed bearing. That is linear in the coordinates,
    so one step closes a gap of any size.
    """

    def __init__(self, system: System, movable: Sequence[int]) -> None:
        network, placed = system.network, system.z
        bundles = {bundle for p in movable for bundle in network.bundles[p] + network.seen[p]}
        self.bundles = sorted(bundles & system.orientations.keys())
        sights = [
            (network.station[bundle], target, number, unit)
            for number, bundle in enumerate(self.bundles)
            for target, unit in network.sights[bundle].items()
            if target in placed
        ]
        free = set(movable)
        lengths = [
            (point, other, *pair)
            for point in (movable if system.has_scale else ())
            for other, pair in network.lengths[point].items()
            if other in placed and (other > point or other not in free)
        ]
        sight, length = np.array(sights, complex).reshape(-1, 4), np.reshape(lengths, (-1, 4))
        ends = np.concatenate([sight[:, :2].real, length[:, :2]]).astype(np.int64)
        self.points, index = np.unique(ends, return_inverse=True)
        self.first, self.second = index.reshape(-1, 2).T
        self.free = np.isin(self.points, movable)
        self.bundle, self.unit = sight[:, 2].real.astype(int), sight[:, 3]
        self.length = length[:, 2]
        self.length_stdev = np.maximum(length[:, 3], _LEAST_STDEV[0])
        self.bundle_stdev = np.maximum([network.stdev[b] for b in self.bundles], _LEAST_STDEV[1])
        from_north = [system.has_north and network.from_north[each] for each in self.bundles]
        self.from_north = np.flatnonzero(from_north)
        keys = edge_keys(*ends.T)
        _, self.sighted, self.measured = np.intersect1d(
            keys[: len(sight)], keys[len(sight) :], return_indices=True
        )
        """The sights and the lengths that run along the same lines."""
        self.line = np.unique(keys, return_inverse=True)[1]

    def at(self, z: Complexes, orientations: Complexes) -> tuple[sparse.csr_array, Floats]:
        """The design matrix and the misfits, both in standard deviations."""
        count = len(self.bundle)
        line = z[self.second] - z[self.first]
        size = np.maximum(np.abs(line), 1e-6)
        bearing = orientations[self.bundle] * self.unit
        along = line[count:] / size[count:]
        same_way = self.first[self.sighted] == self.first[count + self.measured]
        along[self.measured] = np.where(same_way, 1, -1) * bearing[self.sighted]
        lengths = np.zeros(len(line))  # of each line: as measured, or else from the coordinates
        lengths[self.line] = size
        lengths[self.line[count:]] = np.maximum(self.length, 1e-6)
        sight = lengths[self.line[:count]]
        across = np.maximum(sight * self.bundle_stdev[self.bundle], _LEAST_STDEV[0] / 3)
        gradient = np.concatenate([1j * bearing / across, along / self.length_stdev])
        misfit = (line * gradient.conj()).real
        misfit[count:] -= self.length / self.length_stdev

        column, rows = 2 * np.cumsum(self.free) - 2, np.arange(len(line))
        turns = 2 * int(self.free.sum())
        held = self.bundle_stdev[self.from_north]
        entries: list[tuple[Floats, Ints, Ints]] = [
            (-sight / across, rows[:count], turns + self.bundle),
            (1 / held, len(line) + np.arange(len(held)), turns + self.from_north),
        ]
        for sign, end in ((-1, self.first), (1, self.second)):
            free = self.free[end]
            for axis, part in enumerate((gradient.real, gradient.imag)):
                entries.append((sign * part[free], rows[free], column[end[free]] + axis))
        values, *where = map(np.concatenate, zip(*entries, strict=True))
        shape = len(line) + len(held), turns + len(orientations)
        misfit = np.concatenate([misfit, np.angle(orientations[self.from_north]) / held])
        return sparse.csr_array((values, tuple(where)), shape), misfit


def adjust_roughly(system: System, movable: Sequence[int]) -> None:
    """Move the points and turn the bundles around them to fit the observations, by Huber's loss."""
    equations = _Equations(system, movable)
    z = np.array([system.z[point] for point in equations.points.tolist()], complex)
    orientations = np.array([system.orientations[bundle] for bundle in equations.bundles], complex)
    turns = 2 * int(equations.free.sum())
    damping = sparse.diags_array(np.repeat([1e-10, _DAMPING**-2], [turns, len(orientations)]))
    for number in range(_STEPS):
        design, misfit = equations.at(z, orientations)
        if number and np.abs(misfit).max() < _CLOSE_ENOUGH:
            break
        weighted = design.T * (_HUBER / np.maximum(np.abs(misfit), _HUBER))
        try:
            factor = splu(
                (weighted @ design + damping).tocsc(), "MMD_AT_PLUS_A", 0.0,
                options={"SymmetricMode": True},
            )  # fmt: skip
        except RuntimeError:  # singular: the points stay where they are
            break
        step = factor.solve(-(weighted @ misfit))
        move = np.zeros_like(z)
        move[equations.free] = step[:turns:2] + 1j * step[1:turns:2]
        if not np.isfinite(step).all():
            break
        z, orientations = z + move, orientations * np.exp(1j * step[turns:])
        change, line = (np.abs(v[equations.second] - v[equations.first]) for v in (move, z))
        if (change <= _CONVERGED * line + _LEAST_STDEV[0]).all():
            break
    system.z.update(zip(equations.points.tolist(), z.tolist(), strict=True))
    system.orientations.update(zip(equations.bundles, orientations.tolist(), strict=True))
