"""The tail: a last front of many unknowns that most other fronts are joined to.

Hundreds of shared parameters make one. To pass their square from front to front would cost more
than all else, and nothing needs it before the end. So the fronts leave it out, and what they have
to do with it is done for many of them at once, in one large product. Only those that reach little
of it work on their own.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from scipy.linalg import blas

from gama3._arrays import Floats, Ints
from gama3.solvers.sparse.fronts import Front

_GATHERING = 150  # columns of a product, which cost as much as to gather its square
_AT_ONCE = 2048  # columns of one product

_Piece = tuple[Ints, Floats]
"""Some rows of the tail, and columns that are zero in all others."""


def _side_by_side(pieces: Sequence[_Piece]) -> tuple[Ints, Floats, list[tuple[Ints, slice]]]:
    """The rows that any piece has, all pieces as one matrix of those, and the place of each."""
    used = np.bincount(np.concatenate([rows for rows, _ in pieces])) > 0
    number, start, places = np.cumsum(used) - 1, 0, list[tuple[Ints, slice]]()
    whole = np.zeros((int(used.sum()), sum(block.shape[1] for _, block in pieces)))
    for rows, block in pieces:
        places.append((number[rows], slice(start, start := start + block.shape[1])))
        whole[places[-1]] = block
    return np.flatnonzero(used), whole, places


def _is_short(front: Front, size: int) -> bool:
    """Whether a front reaches so little of a tail that it is quicker on its own."""
    width = front.stop - front.start
    return front.tail**2 * (width + _GATHERING) < size**2 * width


class TailUpdate:
    """Gathers the products BB' that the fronts take from the tail's normal equations."""

    def __init__(self, root: Front, announce: Callable[[float], None]) -> None:
        self._root, self._announce = root, announce
        self._pieces: list[_Piece] = []
        self._columns, self._sum = 0, np.zeros((root.stop - root.start,) * 2, order="F")

    def add(self, front: Front, below: Floats) -> None:
        """``below`` has the rows of the tail in the front's part of the factor."""
        rows = front.rows[-front.tail :] - self._root.start
        if _is_short(front, len(self._sum)):
            cells = (rows[:, None] * len(self._sum) + rows).ravel()
            np.add.at(self._sum.ravel("F"), cells, (below @ below.T).ravel())
            return
        self._pieces.append((rows, below))
        self._columns += below.shape[1]
        if self._columns >= _AT_ONCE:
            self.total()

    def total(self) -> Floats:
        """The lower triangle of the sum so far."""
        if self._pieces:
            rows, whole, _ = _side_by_side(self._pieces)
            self._announce(whole.size * len(whole))
            both = slice(None) if len(rows) == len(self._sum) else np.ix_(rows, rows)
            self._sum[both] += blas.dsyrk(1.0, whole.T, trans=1, lower=1)
            self._pieces, self._columns = [], 0
        return self._sum


def tail_products(
    fronts: Sequence[Front],
    panels: Sequence[Floats],
    inverse: Floats,
    announce: Callable[[float], None],
) -> Iterator[Floats]:
    """For each front with a tail, the last first: the tail's ``inverse`` times its panel there."""
    every = [number for number in reversed(range(len(fronts))) if fronts[number].tail]
    short = {number for number in every if _is_short(fronts[number], len(inverse))}
    others = _in_batches(fronts, panels, inverse, announce, [n for n in every if n not in short])
    for number in every:
        if number in short:
            rows = fronts[number].rows[-fronts[number].tail :] - fronts[-1].start
            yield inverse.take(rows, 0).take(rows, 1) @ panels[number][-len(rows) :]
        else:
            yield next(others)


def _in_batches(
    fronts: Sequence[Front],
    panels: Sequence[Floats],
    inverse: Floats,
    announce: Callable[[float], None],
    numbers: list[int],
) -> Iterator[Floats]:
    batches = np.cumsum([panels[number].shape[1] for number in numbers]) // _AT_ONCE
    for batch in np.split(numbers, np.flatnonzero(np.diff(batches)) + 1):
        rows, whole, places = _side_by_side([
            (fronts[n].rows[-fronts[n].tail :] - fronts[-1].start, panels[n][-fronts[n].tail :])
            for n in batch
        ])  # fmt: skip
        announce(2 * whole.size * len(whole))
        own = inverse if len(rows) == len(inverse) else inverse[np.ix_(rows, rows)]
        product = blas.dgemm(1.0, whole.T, own.T).T
        yield from (product[place] for place in places)
