"""Matches the points of two epochs, and takes out the difference of their datums.

Free networks may lie turned and shifted against each other by any amount, so the later one is
first fitted to the earlier one. What that leaves is small enough for the linear theory.
"""

import numpy as np

from gama3._arrays import Bools, Floats, Ints, apply, norm, transposed
from gama3._graph import components, members_of
from gama3.adjustment.fit.motions import generators
from gama3.analysis.comparison.epoch import Epoch
from gama3.analysis.comparison.frames import in_frame_of
from gama3.analysis.comparison.outcome import Request
from gama3.analysis.transformation.mappings import Similarity
from gama3.errors import InputError, listed
from gama3.geodesy.frames import Local
from gama3.geodesy.places import cartesian, places

ONE_FILE = "An epoch is one file: a job, or a pattern in quotes, can name several."

_SAME_MOTION = 0.03  # the sine of the angle between two motions that count as one
_ROUNDING = 1e-7  # of the largest singular value
_REWEIGHTINGS = 8  # rounds of a robust fit, which need only come near


def orthonormal(columns: Floats, least: float = _ROUNDING) -> Floats:
    """An orthonormal basis of some columns, which may depend on each other."""
    lengths = np.linalg.norm(columns, axis=0)
    if not (kept := lengths > _ROUNDING * lengths.max(initial=0)).any():
        return columns[:, :0]
    basis, sizes, _ = np.linalg.svd(columns[:, kept] / lengths[kept], full_matrices=False)
    return np.asarray(basis[:, sizes > least * sizes[0]])


class Alignment:
    """The points that two epochs have in common, in the order of the first."""

    def __init__(self, first: Epoch, later: Epoch, request: Request) -> None:
        geodetic, self.warnings = in_frame_of(first, later, request.transform)
        self.free = free = request.free
        self._frame, index = first.frame, {name: row for row, name in enumerate(later.id)}
        index = {name: row for name, row in index.items() if name not in request.exclude}
        pairs = [(row, index[name]) for row, name in enumerate(first.id) if name in index]
        ours, theirs = np.array(pairs, int).reshape(-1, 2).T
        shared = first.known[ours] & later.known[theirs]
        rise = later.heights[theirs] - first.heights[ours]
        if (unlike := shared[:, 2] & np.isnan(rise).all(axis=1)).any():
            shared[unlike, 2] = False
            self.warnings.append(
                "Heights above the ellipsoid are not compared with those above the geoid: "
                f"{listed([first.id[row] for row in ours[unlike]])}."
            )
        if not (kept := shared.any(axis=1)).any():
            raise _nothing_in_common(first, later, bool(pairs))
        ours, theirs, rise = ours[kept], theirs[kept], rise[kept]
        self.rows: Ints = np.array([ours, theirs])
        """Those of the points in each epoch."""
        self.shared: Bools = shared[kept]
        """Which of north, east and up both epochs have."""
        self.id = [first.id[row] for row in ours]

        # What is not compared is taken from the first epoch, so that it makes no difference.
        before = first.geodetic[ours]
        after = np.where(self.shared, geodetic[theirs], before)
        levelled = self.shared[:, 2] & (np.isnan(rise[:, 0]) | ~self.shared[:, 0])
        after[levelled, 2] = (before[:, 2] + np.where(np.isnan(rise[:, 0]), *rise.T[::-1]))[
            levelled
        ]
        self._before, self._after = (places(self._frame, cartesian(self._frame, each))
                                     for each in (before, after))  # fmt: skip
        self._freedoms = [first.freedoms[ours], later.freedoms[theirs]]
        if free:
            allowed = _allowed(free, self._motions(self._after.xyz, slice(None)), self._frame)
            self._freedoms[1] = np.concatenate([self._freedoms[1], allowed], axis=2)
        self._freedoms = [each * self.shared[:, :, None] for each in self._freedoms]
        self.bodies = _bodies(np.concatenate(self._freedoms, axis=2))
        """The groups of points that have a datum of their own."""

    def stretch(self) -> Floats:
        """What a change of scale by 1 would do to the points that have a position."""
        before, placed = self._before, self.shared & self.shared[:, :1]
        centre = before.xyz[placed[:, 0] | ~placed.any()].mean(axis=0)
        return apply(before.normal.axes, before.xyz - centre) * placed

    def apart(self) -> Floats:
        """The later minus the earlier coordinates, each in its own datum."""
        return apply(self._before.normal.axes, self._after.xyz - self._before.xyz) * self.shared

    def fitted(self, chosen: Bools) -> tuple[Floats, Floats, Floats]:
        """The later epoch, fitted to the first at the chosen points, or at most of those.

        It gives the later minus the earlier coordinates, the matrices that turn what the later
        epoch has at each point, and the freedoms of both epochs, as an orthonormal basis.
        """
        before, after = self._before, self._after
        xyz, turn = after.xyz.copy(), np.tile(np.eye(3), (len(self.id), 1, 1))
        for body in self.bodies:
            if chosen[own := body[self.shared[body, 0]]].any():
                xyz[own], matrix = self._moved(own, chosen[own])
                turn[own] = before.normal.axes[own] @ matrix @ transposed(after.normal.axes[own])
        ours, theirs = self._freedoms[0], turn @ self._freedoms[1]
        for body in self.bodies if theirs.shape[2] else ():
            # A rotation acts on a point where it lies, and some lie elsewhere in the later epoch.
            here, there = (self._motions(each, body) for each in (before.xyz, xyz))
            shares = np.linalg.lstsq(_columns(there), _columns(theirs[body]), _ROUNDING)[0]
            theirs[body] += (here - there) @ shares
        basis, more = orthonormal(ours[self.shared]), orthonormal(theirs[self.shared])
        more, sines, _ = np.linalg.svd(more - basis @ (basis.T @ more), full_matrices=False)
        shift = apply(before.normal.axes, xyz - before.xyz) * self.shared
        return shift, turn, np.hstack([basis, more[:, sines > _SAME_MOTION]])

    def _motions(self, xyz: Floats, points: Ints | slice) -> Floats:
        """The ``generators`` for some points at those coordinates, each in its own horizon."""
        own, axes = self._before.xyz[points], self._before.normal.axes[points]
        centre = own.mean(axis=0)
        flat = (xyz[points] - centre) @ axes[0].T / (norm(own - centre).max() or 1.0)
        return np.asarray(axes @ axes[0].T @ generators(flat) * self.shared[points, :, None])

    def _is_free(self, points: Ints, *generator: int) -> bool:
        """Whether either epoch leaves the sum of some ``generators`` open, apart from shifts."""
        for xyz, freedoms in zip((self._before.xyz, self._after.xyz), self._freedoms, strict=True):
            centred = xyz - xyz[points].mean(axis=0) + self._before.xyz[points].mean(axis=0)
            motion = self._motions(centred, points)[:, :, generator].sum(axis=2).ravel()
            basis = orthonormal(_columns(freedoms[points]))
            if norm(motion - basis @ (basis.T @ motion)) < _SAME_MOTION * norm(motion):
                return True
        return False

    def _moved(self, points: Ints, chosen: Bools) -> tuple[Floats, Floats]:
        """The later positions of one body after a robust fit, and the matrix that turned them."""
        before, after = self._before.xyz[points], self._after.xyz[points]
        shifts = self._is_free(points, 0) and self._is_free(points, 1)
        turns, solid = self._is_free(points, 3), self.shared[points].all()
        if not shifts or not (turns or isinstance(self._frame, Local)):
            return after, np.eye(3)  # on the ellipsoid, the freedoms tell best how a shift acts
        tilts = solid and self._is_free(points, 4) and self._is_free(points, 5)
        in_plane, in_space = self._is_free(points, 6), self._is_free(points, 6, 7)
        size = 3 if tilts else 2
        family = Similarity(size, rigid=not (in_space or (in_plane and not tilts)))
        weights = chosen / chosen.sum()
        for _ in range(_REWEIGHTINGS):
            centres = places(self._frame, np.array([weights @ before, weights @ after]))
            (to, origin), (new, old) = centres.xyz.copy(), centres.normal.axes
            target, source = (before - to) @ new.T, (after - origin) @ old.T
            roots, matrix = np.sqrt(weights)[:, None], np.eye(3)
            if turns and (weights > 0).sum() >= size:
                matrix[:size] = family.closed_form(roots * source, (roots * target)[:, :size])
            if in_space and not tilts:
                matrix[2, 2] = norm(matrix[0])
            fitted = source @ matrix.T
            misses = norm((fitted - target)[:, :size])
            weights = chosen / np.maximum(misses, np.median(misses[chosen]) + 1e-9)
            weights /= weights.sum()
        if not tilts:  # the heights stay as they are
            fitted[:, 2] += centres.height[1] - centres.height[0]
        return to + fitted @ new, new.T @ matrix @ old


def _columns(motions: Floats) -> Floats:
    return motions.reshape(3 * len(motions), motions.shape[2])


def _allowed(free: str, motions: Floats, frame: object) -> Floats:
    """The motions that a word of ``FREE`` allows. A local frame is taken to be level."""
    count = 3 if free == "shift" else 4 if isinstance(frame, Local) else 6
    scale = motions[:, :, 6:7] + motions[:, :, 7:] * (count == 6)
    return np.concatenate([motions[:, :, :count], *[scale] * (free == "similarity")], axis=2)


def _bodies(freedoms: Floats) -> list[Ints]:
    """The groups of points that the freedoms move together."""
    sizes = np.abs(freedoms).max(axis=1)
    point, motion = np.nonzero(sizes > _ROUNDING * sizes.max(axis=0, initial=0))
    labels, free = components(sum(sizes.shape), point, len(sizes) + motion), np.unique(point)
    return [free[each] for each in members_of(labels[free]).values()] if len(free) else []


def _nothing_in_common(first: Epoch, later: Epoch, by_name: bool) -> InputError:
    if by_name:
        return InputError(
            f"{first.name} and {later.name} have no coordinate of any point in common",
            hint="Positions can only be compared with positions, and heights with heights.",
        )
    return InputError(
        f"{first.name} and {later.name} have no point in common: one has {listed(first.id, 3)}, "
        f"and the other {listed(later.id, 3)}",
        hint="Points are matched by name. --rename takes a table of old and new names. " + ONE_FILE,
    )
