"""What most common points agree on, whatever blunders the others have."""

from itertools import combinations
from math import comb

import numpy as np

from gama3._arrays import Floats, norm, transposed
from gama3.analysis.transformation.mappings import Family, Similarity, closed_form

_TRIALS = 200  # with half the points wrong, all of so many triples are spoilt once in 1e11
_JUDGES = 500  # points by which a trial is judged
_ODDS = 1000.0  # the ratio of likelihoods that settles the handedness
_CLEARLY = 4.0  # and that of the sums of squares: noise alone gives flat sets high odds
POOR = 0.01
"""Residuals above this part of the points' extent are no errors of measurement."""


def majority(family: Family, count: int) -> int:
    """How many points it takes to outvote the others: over half, and enough to check a fit."""
    return max(count // 2 + 1, family.checked)


def robust_distances(family: Family, source: Floats, target: Floats) -> Floats:
    """How far each point is from the mapping that suits a majority best.

    Mappings through the fewest possible points are tried, and the one with the least trimmed
    squares wins (Rousseeuw 1984). The trials are the same in every run.
    """
    count, chance = len(source), np.random.default_rng(0)
    if comb(count, family.fewest) <= _TRIALS:
        trials = np.array(list(combinations(range(count), family.fewest)))
    else:
        trials = np.array([chance.choice(count, family.fewest, False) for _ in range(_TRIALS)])
    centroid, image = (each[trials].mean(axis=1, keepdims=True) for each in (source, target))
    matrices = transposed(family.closed_form(source[trials] - centroid, target[trials] - image))
    judges = chance.permutation(count)[:_JUDGES]
    distances = norm(image + (source[judges] - centroid) @ matrices - target[judges])
    kept = np.sort(distances, axis=1)[:, : majority(family, len(judges))]
    best = np.argmin(norm(kept))
    return norm(image[best] + (source - centroid[best]) @ matrices[best] - target)


def is_mirrored(dimensions: int, source: Floats, target: Floats, rounding: float) -> bool | None:
    """Whether the target is a mirror image of the source. None if the points cannot tell.

    They cannot if they lie on a line in the plane, or on a plane in space.
    """
    family, count = Similarity(dimensions, rigid=False), len(source)
    if count <= dimensions:
        return None
    both = source, source[:, [1, 0, 2]]
    squares = [((closed_form(family, each, target)(each) - target) ** 2).sum() for each in both]
    extent = np.median(norm(target - np.median(target, axis=0)))
    least = max(majority(family, count), dimensions + 1)
    if min(squares) > count * (POOR * extent) ** 2 and least < count:  # a blunder spoils both
        distances = [np.sort(robust_distances(family, each, target))[:least] for each in both]
        squares, count = [(each**2).sum() for each in distances], least
    redundancy = dimensions * count - (7 if dimensions == 3 else 4)
    proper, mirrored = (max(each, redundancy * rounding**2) for each in squares)
    decisive = max(_CLEARLY, _ODDS ** (2 / redundancy))
    if max(proper, mirrored) < decisive * min(proper, mirrored):
        return None
    return bool(mirrored < proper)
