"""The least-squares fit of one mapping, with errors in both sets, and the test of each point.

This is the Gauss-Helmert model. The misclosures w = target - mapping(source) have the covariance
C = C_target + M C_source M', where M is the matrix of the mapping. The derivatives are taken at
the adjusted source points, which makes the result the true minimum of w' inverse(C) w.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gama3._arrays import Bools, Floats, Ints, apply, diagonals, transposed
from gama3.analysis.point_set import spread
from gama3.analysis.transformation.mappings import Mapping, closed_form
from gama3.analysis.transformation.pairs import Pairs

_MOST_ITERATIONS = 100  # three are usual; a gross blunder slows them
_SHARES = 1e-4, 10.0  # the least and the most of a step that is taken
_WORSE = 1.001  # a step that raises the sum of squares by this factor is shortened
_SETTLED = 1e-8  # metres by which a last step may move a point
_SAME_WEIGHTS = 1e-7  # a smaller relative change of the matrix is not worth a new factor
_SINGULAR = 1e14  # a condition number at which a step has no correct digit
_FLAT = 1e-7  # of the points' extent: a smaller width determines nothing
_UNCHECKED = 1e-9  # a smaller redundancy number is zero
_RIDGE = 1e-8
"""Of the usual variance, added to each: the covariance of a free network is singular."""


class Undetermined(Exception):
    """The points are too few, coincide, or lie on a line where the mapping needs more."""


class NotConverged(Undetermined):
    """The iterations do not settle."""


@dataclass(frozen=True, eq=False)
class Estimate:
    """A fitted mapping. Without covariances, all figures are for a standard deviation of 1 m."""

    pairs: Pairs
    used: Bools
    mapping: Mapping
    whitening: Floats
    """For each group of points, the inverse Cholesky factor of C."""
    basis: Floats
    """Q of the whitened derivatives Q R, with the shape (groups, values, parameters)."""
    root: Floats
    """The inverse of that R."""
    residuals: Floats
    """The whitened misclosures that remain, with the shape (groups, values)."""

    @property
    def cofactors(self) -> Floats:
        """The covariance of the parameters of ``mapping``."""
        return self.root @ self.root.T

    @property
    def chi_square(self) -> float:
        """The weighted sum of squares."""
        return float((self.residuals**2).sum())

    @property
    def redundancy(self) -> int:
        """The number of coordinates beyond that of the parameters."""
        return int(self.pairs.observed[self.used].sum()) - len(self.root)

    @cached_property
    def differences(self) -> Floats:
        """The transformed source minus the target, for all pairs, used or not."""
        pairs = self.pairs
        along = apply(pairs.axes, self.mapping(pairs.source) - pairs.target)
        return np.where(pairs.observed, along, np.nan)

    @cached_property
    def gain(self) -> Floats:
        """The derivatives of the parameters by each target point: (points, parameters, values)."""
        gain: Floats = self.root @ transposed(self._weighted_basis) @ self._directions
        return gain

    @cached_property
    def control(self) -> tuple[Floats, Floats]:
        """For equal weights, each point's redundancy numbers along its principal directions.

        A direction whose number is zero cannot be tested, whatever the weights are.
        """
        design = self._directions @ self.mapping.design(self.pairs.source)
        basis = np.linalg.qr(design.reshape(-1, design.shape[2]))[0].reshape(design.shape)
        own = self._directions @ transposed(self._directions)
        numbers, directions = np.linalg.eigh(own - basis @ transposed(basis))
        return numbers, directions

    @cached_property
    def drops(self) -> tuple[Floats, Ints]:
        """By how much ``chi_square`` would fall without each point, and the redundancy with it.

        With g = (P v) and W = (P Qv P) of the point, the fall is g' inverse(W) g (Baarda).
        """
        count, size = self.pairs.observed.shape
        columns = transposed(self.whitening).reshape(count, size, -1)
        weighted = self._weighted_basis
        own = columns @ transposed(columns) - weighted @ transposed(weighted)
        numbers, directions = self.control
        testable = numbers > _UNCHECKED
        basis = directions * testable[:, None, :]
        reduced = transposed(basis) @ own @ basis + np.eye(size) * ~testable[:, None, :]
        slopes = apply(transposed(self.whitening), self.residuals).reshape(count, size)
        variances, axes = np.linalg.eigh(reduced)
        along = apply(transposed(basis @ axes), slopes)
        falls = (along**2 / np.where(variances > 0, variances, np.inf)).sum(axis=1)
        return np.minimum(falls, self.chi_square), testable.sum(axis=1)

    @cached_property
    def _directions(self) -> Floats:
        return _directions(self.pairs, self.used)

    @cached_property
    def _weighted_basis(self) -> Floats:
        return (transposed(self.whitening) @ self.basis).reshape(*self.pairs.observed.shape, -1)


def estimate(pairs: Pairs, used: Bools) -> Estimate:
    """Fit the mapping to some of the pairs, starting from the closed form for complete points."""
    complete = used & pairs.observed.all(axis=1)
    if complete.sum() < pairs.family.fewest:
        raise Undetermined
    mapping = closed_form(pairs.family, pairs.source[complete], pairs.target[complete])
    _require_rank(mapping, pairs.source[complete], pairs.target[complete])
    directions, limit = (
        _directions(pairs, used),
        _SETTLED + 1e-14 * np.abs(pairs.target[used]).max(),
    )
    weighed_at = np.full_like(mapping.matrix, np.inf)
    # With a gross blunder whole steps overshoot, so only a share of each is taken.
    before, last, least, share = mapping, None, np.inf, 1.0
    for _ in range(_MOST_ITERATIONS):
        if np.abs(mapping.matrix - weighed_at).max() > _SAME_WEIGHTS * np.abs(mapping.matrix).max():
            whitening, weighed_at = _whitening(pairs, directions, mapping.matrix), mapping.matrix
        misclosures = apply(directions, pairs.target - mapping(pairs.source))
        whitened = apply(whitening, misclosures.reshape(whitening.shape[:2]))
        if last is not None and not np.vdot(whitened, whitened) < _WORSE * (least + 1):
            mapping = before.stepped((share := share / 4) * last)
            continue
        weighted = apply(transposed(whitening), whitened).reshape(misclosures.shape)
        adjusted = _adjusted(pairs, apply(transposed(directions @ mapping.matrix), weighted))
        plain = directions @ mapping.design(adjusted)
        design = whitening @ plain.reshape(*whitened.shape, -1)
        basis, triangle = np.linalg.qr(design.reshape(whitened.size, -1))
        if not np.linalg.cond(triangle / (np.abs(triangle).max(axis=0) + 1e-100)) < _SINGULAR:
            break
        root = np.linalg.inv(triangle)
        step = root @ (whitened.ravel() @ basis)
        if np.abs(plain @ step).max() < limit + 10 * _SAME_WEIGHTS * np.abs(misclosures).max():
            basis, residuals = basis.reshape(design.shape), whitened - design @ step
            return Estimate(pairs, used, mapping.stepped(step), whitening, basis, root, residuals)
        if last is not None:  # Aitken's relaxation
            change = design @ (step - last)
            share *= -np.vdot(design @ last, change) / max(np.vdot(change, change), 1e-100)
            share = float(np.clip(share, *_SHARES)) if share > 0 else 1.0
        before, last, least = mapping, step, float(np.vdot(whitened, whitened))
        mapping = mapping.stepped(share * step)
    raise NotConverged


def _adjusted(pairs: Pairs, pulls: Floats) -> Floats:
    """The source points with their residuals, C_source M' inverse(C) w."""
    if pairs.covariances is None:
        return pairs.source
    pulls = pulls.reshape(len(pairs.covariances[0]), -1)
    return pairs.source + apply(pairs.covariances[0].reshape(*pulls.shape, -1), pulls).reshape(
        -1, 3
    )


def attempt(pairs: Pairs, used: Bools) -> Estimate | None:
    """The ``estimate``, or None if there is none."""
    try:
        return estimate(pairs, used)
    except Undetermined:
        return None


def _directions(pairs: Pairs, used: Bools) -> Floats:
    """The ``axes`` of the pairs, with rows of zeros for all that takes no part."""
    return pairs.axes * (pairs.observed & used[:, None])[:, :, None]


def _require_rank(mapping: Mapping, source: Floats, target: Floats) -> None:
    if target.shape[1] > 1 and np.ptp(target, axis=0).max() < _SETTLED:
        raise Undetermined
    if not (design := mapping.design(source)[:, :, len(mapping.image) :]).size:
        return
    sizes = np.linalg.svd(design.reshape(-1, design.shape[2]), compute_uv=False)
    if not sizes[-1] > max(_FLAT * sizes[0], _SETTLED):
        raise Undetermined


def _whitening(pairs: Pairs, directions: Floats, matrix: Floats) -> Floats:
    """The inverse Cholesky factors of C. What takes no part has a variance of 1."""
    count, size = pairs.observed.shape
    if pairs.covariances is None:
        return np.broadcast_to(np.eye(size), (count, size, size))
    source, target = pairs.covariances
    covariance = spread(directions, target) + spread(directions @ matrix, source)
    variances = diagonals(covariance)
    active = directions.any(axis=2).reshape(variances.shape)
    positive = variances[variances > 0]
    ridge = _RIDGE * (variances + (np.median(positive) if len(positive) else _RIDGE))
    places = range(variances.shape[1])
    covariance[:, places, places] += np.where(active, ridge, 1.0)
    try:
        factor = np.linalg.cholesky(covariance)
    except np.linalg.LinAlgError:  # a singular matrix that was printed with few digits
        values, vectors = np.linalg.eigh(covariance)
        roots: Floats = np.sqrt(np.maximum(values, ridge[active].min()))
        return transposed(vectors) / roots[:, :, None]
    if len(factor) > 1:
        return np.linalg.inv(factor)
    from scipy.linalg.lapack import dtrtri

    return np.asarray(dtrtri(factor[0], lower=True)[0])[None]
