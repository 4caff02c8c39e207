"""The quadratic forms of all subsets of a few points, by one tree of eliminations.

Each point in turn is either kept or released, and all choices so far are carried along as one
stack of ever smaller matrices. A subset thus costs a few operations, and not a factorization.
"""

from math import comb

import numpy as np

from gama3._arrays import Bools, Floats, Ints
from gama3.analysis.comparison.congruence import SINGULAR, Congruence

MOST_POINTS = 62  # a subset is the bits of one integer


def cost(points: int, released: int, size: float) -> float:
    """The numbers in all the stacks, if at most so many points of that ``size`` are released."""
    return sum(
        sum(comb(done, count) for count in range(released + 1)) * (size * (points - done)) ** 2
        for done in range(points)
    )


def all_subsets(
    congruence: Congruence, stable: Bools, points: Ints, most: int
) -> tuple[Ints, Floats]:
    """Each way to release at most so many ``points``, in rising order, and its quadratic form.

    Bit i says that ``points[i]`` is released. All other points stay as ``stable`` has them.
    """
    given, weight = congruence.differences, congruence.weight
    open_rows = np.concatenate([np.flatnonzero(given.point == point) for point in points])
    out = np.setdiff1d(np.flatnonzero(~stable[given.point]), open_rows)
    values = given.values.copy()
    values[out] = 0
    rows, pull = np.append(out, open_rows), weight @ values
    # The differences are one more row and column, so that the last element is the quadratic form.
    whole = np.block([[weight[np.ix_(rows, rows)], pull[rows, None]], [pull[rows], values @ pull]])
    count = len(out)
    solved = np.linalg.solve(whole[:count, :count], whole[:count, count:])
    stack = (whole[count:, count:] - whole[count:, :count] @ solved)[None]
    subsets, released = np.zeros(1, np.int64), np.zeros(1, int)
    least = iter(100 * SINGULAR * weight[open_rows, open_rows])
    for bit, size in enumerate(given.sizes[points].tolist()):
        more = np.flatnonzero(released < most)
        reduced = stack[more]
        for _ in range(size):
            if not (regular := reduced[:, 0, 0] > next(least)).all():  # or the datum would be lost
                more, reduced = more[regular], reduced[regular]
            column = reduced[:, 1:, :1]
            reduced = reduced[:, 1:, 1:] - column / reduced[:, :1, :1] * reduced[:, :1, 1:]
        stack = np.concatenate([stack[:, size:, size:], reduced])
        subsets = np.append(subsets, subsets[more] | 1 << bit)
        released = np.append(released, released[more] + 1)
    return subsets, stack[:, 0, 0]
