"""A robust plane adjustment of some points of a layout, with the others held."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from gama3._arrays import Floats, Ints
from gama3.adjustment.start.terrestrial.projection import Complexes
from gama3.adjustment.start.terrestrial.system import Layout

_STEPS = 4
_HUBER = 3.0  # standard deviations
_CLOSE_ENOUGH = 20.0  # likewise
_LEAST_STDEV = 1e-3, 3e-6  # metres and radians
_DAMPING = 1e-3  # the standard deviation of a step in an orientation, in radians
_SETTLED = 2e-4  # a change in a line, for each metre of it


class _Equations:
    """Those of the sights and lengths that touch the movable points.

    Both are measured along and across the observed bearing. That is linear in the coordinates,
    so one step closes a gap of any size.
    """

    def __init__(self, layout: Layout, movable: Sequence[int]) -> None:
        figure, placed = layout.figure, layout.z
        fans = {fan for p in movable for fan in figure.fans[p] + figure.seen[p]}
        self.fans = sorted(fans & layout.zero.keys())
        sights = [
            (figure.station[fan], target, number, unit)
            for number, fan in enumerate(self.fans)
            for target, unit in figure.sights[fan].items()
            if target in placed
        ]
        free = set(movable)
        lengths = [
            (point, other, *pair)
            for point in (movable if layout.scaled else ())
            for other, pair in figure.lengths[point].items()
            if other in placed and (other > point or other not in free)
        ]
        sight, length = np.array(sights, complex).reshape(-1, 4), np.reshape(lengths, (-1, 4))
        ends = np.concatenate([sight[:, :2].real, length[:, :2]]).astype(np.int64)
        self.points, index = np.unique(ends, return_inverse=True)
        self.first, self.second = index.reshape(-1, 2).T
        self.free = np.isin(self.points, movable)
        self.fan, self.unit = sight[:, 2].real.astype(int), sight[:, 3]
        self.length = length[:, 2]
        self.length_stdev = np.maximum(length[:, 3], _LEAST_STDEV[0])
        self.fan_stdev = np.maximum([figure.stdev[fan] for fan in self.fans], _LEAST_STDEV[1])
        self.aligned = np.flatnonzero([layout.aligned and figure.aligned[f] for f in self.fans])
        keys = ends.min(axis=1) << 32 | ends.max(axis=1)
        _, self.sighted, self.measured = np.intersect1d(
            keys[: len(sight)], keys[len(sight) :], return_indices=True
        )
        """The sights and the lengths that run along the same lines."""
        self.line = np.unique(keys, return_inverse=True)[1]

    def at(self, z: Complexes, zero: Complexes) -> tuple[sparse.csr_array, Floats]:
        """The design matrix and the misfits, both in standard deviations."""
        count = len(self.fan)
        line = z[self.second] - z[self.first]
        size = np.maximum(np.abs(line), 1e-6)
        bearing = zero[self.fan] * self.unit
        along = line[count:] / size[count:]
        same_way = self.first[self.sighted] == self.first[count + self.measured]
        along[self.measured] = np.where(same_way, 1, -1) * bearing[self.sighted]
        reach = np.zeros(len(line))
        reach[self.line] = size
        reach[self.line[count:]] = np.maximum(self.length, 1e-6)
        reach = reach[self.line[:count]]
        across = np.maximum(reach * self.fan_stdev[self.fan], _LEAST_STDEV[0] / 3)
        gradient = np.concatenate([1j * bearing / across, along / self.length_stdev])
        misfit = (line * gradient.conj()).real
        misfit[count:] -= self.length / self.length_stdev

        column, rows = 2 * np.cumsum(self.free) - 2, np.arange(len(line))
        turns = 2 * int(self.free.sum())
        held = self.fan_stdev[self.aligned]
        entries: list[tuple[Floats, Ints, Ints]] = [
            (-reach / across, rows[:count], turns + self.fan),
            (1 / held, len(line) + np.arange(len(held)), turns + self.aligned),
        ]
        for sign, end in ((-1, self.first), (1, self.second)):
            free = self.free[end]
            for axis, part in enumerate((gradient.real, gradient.imag)):
                entries.append((sign * part[free], rows[free], column[end[free]] + axis))
        values, *where = map(np.concatenate, zip(*entries, strict=True))
        shape = len(line) + len(held), turns + len(zero)
        misfit = np.concatenate([misfit, np.angle(zero[self.aligned]) / held])
        return sparse.csr_array((values, tuple(where)), shape), misfit


def relax(layout: Layout, movable: Sequence[int]) -> None:
    """Move the points, and turn the fans around them, to fit the observations (Huber's loss)."""
    equations = _Equations(layout, movable)
    z = np.array([layout.z[point] for point in equations.points.tolist()], complex)
    zero = np.array([layout.zero[fan] for fan in equations.fans], complex)
    turns = 2 * int(equations.free.sum())
    damping = sparse.diags_array(np.repeat([1e-10, _DAMPING**-2], [turns, len(zero)]))
    for number in range(_STEPS):
        design, misfit = equations.at(z, zero)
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
        z, zero = z + move, zero * np.exp(1j * step[turns:])
        change, line = (np.abs(v[equations.second] - v[equations.first]) for v in (move, z))
        if (change <= _SETTLED * line + _LEAST_STDEV[0]).all():
            break
    layout.z.update(zip(equations.points.tolist(), z.tolist(), strict=True))
    layout.zero.update(zip(equations.fans, zero.tolist(), strict=True))
