"""Normal equations: forming them, and factoring one dense block that may be singular."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack
from scipy.sparse import csr_array

from gama3._arrays import Floats, Ints, dot
from gama3.solvers.memory import require

EPSILON = float(np.finfo(float).eps)
LONG_ROW = 48  # entries above which rows are multiplied as dense blocks, for speed
PROBES = 6  # random vectors that estimate the growth of errors, of which the order alone matters
SUSPECT = 1e-11  # |Az|² / |z|² below which z may be a null vector that rounding has blurred

Entries = tuple[Ints, Ints, Floats]


def upper_products(matrix: csr_array) -> Iterator[Entries]:
    """Batches of rows, columns and values that add up to the upper triangle of A'A.

    No place occurs twice in one batch.
    """
    lengths = np.diff(matrix.indptr)
    short = lengths <= LONG_ROW
    long = np.flatnonzero(~short)
    longest = int(lengths.max(initial=0))
    require(6 * longest**2, f"an equation or cluster that joins {longest:,} unknowns", "Split it.")
    done = 0
    while done < len(long):
        rows = long[done : done + max(256, lengths[long[done : done + 4096]].max())]
        done += len(rows)
        block = matrix[rows]
        columns = np.flatnonzero(np.bincount(block.indices))
        if len(rows) * len(columns) > 30 * block.nnz:  # the dense block would be nearly all zeros
            short[rows] = True
            continue
        product = blas.dsyrk(1.0, block[:, columns].toarray().T, lower=1).T
        first, second = np.nonzero(product)
        yield columns[first], columns[second], product[first, second]
    if not short.all():
        matrix = matrix[np.flatnonzero(short)]
    entries = (matrix.T.tocsr() @ matrix).tocoo(copy=False)
    upper = np.flatnonzero(entries.col >= entries.row)
    yield entries.row[upper], entries.col[upper], entries.data[upper]


def random_probes(unknowns: int) -> Floats:
    """Rows p of random numbers, such that the expected value of pp' is the unit matrix."""
    probes = np.random.default_rng(0).random((unknowns, PROBES))
    probes -= 0.5
    probes *= np.sqrt(12 / PROBES)
    return probes


class Pivots(NamedTuple):
    """The Cholesky factor of the rows and columns ``kept`` of a block, in that order."""

    lower: Floats
    kept: Ints | None
    """It is None if all are kept, in their own order."""
    probed: Floats
    """The probes after forward substitution."""
    altered: bool = False
    """Whether pivots that rounding had wiped out were made up."""

    @property
    def growth(self) -> float:
        """An estimate of the sum of |z|² / pivot: this block's share of the inverse's trace."""
        probed = self.probed.ravel("K")
        return float(blas.ddot(probed, probed)) if len(probed) else 0.0


def factor_block(block: Floats, probes: Floats, detect: bool) -> Pivots:
    """Factor a block of equilibrated normal equations, given by its lower triangle.

    The size of a pivot does not tell whether its unknown is dependent: its rounding error grows
    with |z|², where z is the vector that it would make a null vector. Forward substitution
    turns random probes into an estimate of |z|² / pivot, which does tell. With ``detect`` the
    suspects are left out; without it every unknown is kept.
    """
    lower, failed = lapack.dpotrf(block, lower=1)
    if not failed:
        pivots = Pivots(lower, None, blas.dtrsm(1.0, lower, probes, lower=1))
        if not detect or pivots.growth < 1 / SUSPECT:
            return pivots
    block = np.tril(block) + np.tril(block, -1).T
    return _without_suspects(block, probes) if detect else _with_all(block, probes)


def _pivoted(block: Floats, least: float) -> tuple[Floats, Ints, int]:
    if not len(block) or block.diagonal().max() <= least:
        return np.zeros_like(block), np.arange(len(block)), 0
    lower, order, rank, _ = lapack.dpstrf(block, tol=least, lower=1)
    return np.tril(lower), order - 1, rank


def _without_suspects(block: Floats, probes: Floats) -> Pivots:
    kept: Ints = np.arange(len(block))
    while True:
        lower, order, rank = _pivoted(block[np.ix_(kept, kept)], SUSPECT)
        lower, kept = lower[:rank, :rank], kept[order]
        if not rank:
            return Pivots(lower, kept[:0], probes[:0])
        probed = blas.dtrsm(1.0, lower, probes[kept[:rank]], lower=1)
        suspects = np.flatnonzero(dot(probed, probed) > 1 / SUSPECT)
        if not len(suspects):
            return Pivots(lower, kept[:rank], probed)
        # Those after the first may only have inherited its growth.
        kept = np.delete(kept, suspects[0])


def _with_all(block: Floats, probes: Floats) -> Pivots:
    lower, order, rank = _pivoted(block, 2 * EPSILON)
    known = lower[rank:, :rank]
    lost = block.diagonal()[order[rank:]] - dot(known, known)
    lower[rank:, rank:] = np.diag(np.sqrt(np.maximum(abs(lost), 4 * EPSILON)))
    return Pivots(lower, order, blas.dtrsm(1.0, lower, probes[order], lower=1), rank < len(block))
