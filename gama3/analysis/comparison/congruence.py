"""The congruence test of a set of points, and the displacements if that set is stable.

With P the weight matrix of the differences d, which ignores the datum, d'Pd is the rise of
chi-square when both epochs are adjusted together with all points common. To release a point is to
give it a position in each epoch. The least d'Pd over the displacements of the released points
is then the rise for the others, and those displacements are the joint adjustment's (Pelzer, 1971).
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import blas, lapack, solve_triangular

from gama3._arrays import Bools, Floats, Ints, apply, chunks, diagonals, transposed
from gama3.analysis.comparison.differences import Differences
from gama3.errors import InputError

SINGULAR = 1e-10
"""A pivot that is a smaller part of its diagonal element is rounding error."""
_UNTESTED = 1e-7  # of a point's weight: with less left in some direction, it defines the datum


@dataclass(frozen=True, eq=False)
class Tested:
    """One choice of stable points. Each of those has the figures that it would have if released."""

    stable: Bools
    omega: float
    """The quadratic form of the stable points: chi-square of that ``rank``, if none has moved."""
    rank: int
    shift: Floats
    covariance: Floats
    """Both are NaN where a coordinate is not compared, or is needed for the datum."""
    chi_square: Floats
    dimensions: Ints
    """The quadratic form of each point's displacement, and its rank."""

    @property
    def size(self) -> int:
        """The number of stable points."""
        return int(self.stable.sum())


class Congruence:
    """The weight matrix of some differences, and the tests that follow from it."""

    def __init__(self, differences: Differences, weight: Floats | None = None) -> None:
        self.differences = differences
        self.weight = _weight(differences) if weight is None else weight
        self.points: Bools = differences.sizes > 0

    def part(self, points: Bools) -> "Congruence | None":
        """The congruence of some points on their own, if they fix the datum."""
        if not points.any() or not self.differences.fixed_by(points):
            return None
        return self if (points == self.points).all() else Congruence(self.differences.only(points))

    def test(self, stable: Bools) -> Tested | None:
        """None if the stable points cannot fix the datum."""
        given, stable = self.differences, stable & self.points
        out = np.flatnonzero(~stable[given.point])
        if not given.fixed_by(stable):
            return None
        values = given.values * stable[given.point]
        pull, rows = self.weight @ values, self.weight[out]
        omega, blocks = float(values @ pull), given.blocks(self.weight)
        scale = diagonals(blocks).sum(axis=1)
        shift, of_released = given.values.copy(), 0 * blocks
        if len(out):
            lower, failed = lapack.dpotrf(rows[:, out], lower=1)
            if failed:
                return None
            inverse = lapack.dtrtri(lower, lower=1)[0]
            across = blas.dtrmm(1, inverse, rows.T, side=1, lower=1, trans_a=1, overwrite_b=1)
            half = inverse @ pull[out]
            omega -= float(half @ half)
            pull -= across @ half
            shift[out] += inverse.T @ half
            blocks -= given.squares(across)
            of_released = given.squares(inverse.T, out)
        covariance, _, open_axes = _inverted(blocks, _UNTESTED * scale)
        own = apply(covariance, given.by_point(pull))
        own[~stable] = given.by_point(shift)[~stable]
        covariance[~stable] = of_released[~stable]
        lacking = ~given.compared | (open_axes & stable[:, None])
        return _tested(stable, max(omega, 0), given.rank - len(out), own, covariance, lacking)

    def about_the_mean(self, points: Bools) -> Tested:
        """For want of stable points: the displacements whose squares are least at these."""
        given = self.differences
        freedoms = given.freedoms
        fit = np.linalg.pinv(freedoms * points[given.point, None])
        spread = given.covariance @ fit.T
        spread = given.by_point(spread - freedoms @ (fit @ spread) / 2)
        mixed = given.by_point(freedoms) @ transposed(spread)
        covariance = given.blocks(given.covariance) - mixed - transposed(mixed)
        shift = given.by_point(given.values - freedoms @ (fit @ given.values))
        return _tested(points & False, 0.0, 0, shift, covariance, ~given.compared)


def _inverted(blocks: Floats, least: Floats) -> tuple[Floats, Ints, Bools]:
    """The pseudoinverses of symmetric blocks, their ranks, and the axes that they leave open."""
    sizes, axes = np.linalg.eigh(blocks)
    kept = sizes > least[:, None]
    inverse = (axes * (kept / np.where(kept, sizes, 1))[:, None, :]) @ transposed(axes)
    return inverse, kept.sum(axis=1), np.square(axes * ~kept[:, None, :]).sum(axis=2) > 1e-6


def _tested(
    stable: Bools, omega: float, rank: int, shift: Floats, covariance: Floats, lacking: Bools
) -> Tested:
    weight, dimensions, _ = _inverted(covariance, SINGULAR * diagonals(covariance).sum(axis=1))
    chi_square = (shift * apply(weight, shift)).sum(axis=1)
    covariance = np.where(lacking[:, :, None] | lacking[:, None, :], np.nan, covariance)
    shift = np.where(lacking, np.nan, shift)
    return Tested(stable, omega, rank, shift, covariance, chi_square, dimensions)


def _weight(differences: Differences) -> Floats:
    """The inverse of the covariance, with no weight for what the freedoms can take up."""
    freedoms, variances = differences.freedoms, np.diagonal(differences.covariance)
    # Any covariance in the direction of the freedoms gives the same result, and makes it regular.
    work = blas.dsyrk(variances.mean() or 1.0, freedoms, 1, differences.covariance.T, lower=1)
    diagonal = np.diagonal(work).copy()
    work, failed = lapack.dpotrf(work, lower=1, overwrite_a=1, clean=0)
    if failed or (np.diagonal(work) ** 2 < SINGULAR * diagonal).any():
        raise InputError(
            "the covariance of the differences is singular",
            hint="For the coordinates of free networks, say how their datums may differ: --free "
            "shift, rigid or similarity. A network may be too weak: see what gama3 adjust says.",
        )
    basis = np.linalg.qr(solve_triangular(work, freedoms, lower=True, check_finite=False))[0]
    taken = solve_triangular(work, basis, "T", lower=True, check_finite=False)
    work = lapack.dpotri(work, lower=1, overwrite_c=1)[0]
    work = blas.dsyrk(-1, taken, 1, work, lower=1, overwrite_c=1)
    for part in chunks(len(work), 128):  # the upper triangle, in strips that stay in the cache
        work[part, part] = np.tril(work[part, part]) + np.tril(work[part, part], -1).T
        work[part, part.stop :] = work[part.stop :, part].T
    return np.asarray(work.T)
