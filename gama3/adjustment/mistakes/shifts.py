"""How far given errors in the observations move the points."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from gama3._arrays import Floats, Ints, chunks, norm
from gama3.adjustment.fit.diagnosis import OF_CONTROL, Rival
from gama3.adjustment.mistakes.candidates import candidates_of
from gama3.adjustment.mistakes.misfit import Misfit
from gama3.solvers.base import Solver

_ONE_BY_ONE = 4e6  # errors times unknowns, up to which each is solved for: a quarter of a second
_FEWEST = 8  # sums of errors that are solved for beyond that
_FURTHER = 1.1  # times a shift: less than that is the same
_AT_ONCE = 3e6  # entries of one dense solution: 24 MB


def shifts(misfit: Misfit, solver: Solver, errors: Any) -> Iterator[tuple[int, Floats]]:
    """For each row of homogenized errors, its number and the points' shifts north, east and up.

    Too many for the size of the network are added up in a few sums, whose number is -1. Those
    that lie far apart then do not interfere, and others make the shifts larger than any alone.
    """
    unknowns, count = misfit.problem.unknowns, errors.shape[0]
    most = max(_FEWEST, int(_ONE_BY_ONE / max(unknowns.count, 1)))
    if summed := count > most:
        most, random = min(most, 2 * _FEWEST), np.random.default_rng(0)
        factors = random.uniform(1, 1.5, count) * random.choice([-1, 1], count)  # lest they cancel
        errors = csr_array((factors, (np.arange(count) % most, np.arange(count)))) @ errors
    for part in chunks(errors.shape[0], int(_AT_ONCE / max(unknowns.count, 1))):
        steps = solver.times_cofactors(misfit.normal(errors[part]).toarray())
        for row, step in enumerate(steps.T, part.start):
            yield -1 if summed else row, unknowns.shifts(step)


def rival_shifts(misfit: Misfit, rivals: Sequence[Rival]) -> tuple[Floats, Ints]:
    """For each point the greatest shift that any of the rivals gives it, and which does."""
    count = len(misfit.network.names)
    greatest, which = np.zeros((count, 3)), np.full(count, -1)
    moving = [place for place, rival in enumerate(rivals) if rival.moves]
    moving.sort(key=lambda place: len(rivals[place].added))  # of equal ones, the simplest is named
    signed = [
        (row, sign * mistake.size, mistake)
        for row, place in enumerate(moving)
        for sign, mistakes in ((1, rivals[place].instead_of), (-1, rivals[place].mistakes))
        for mistake in mistakes
    ]
    if signed:
        rows, sizes, mistakes = zip(*signed, strict=True)
        mixture = csr_array((np.ravel(sizes), (np.repeat(rows, 3), np.arange(3 * len(rows)))))
        errors = misfit.homogenized(mixture @ misfit.effects(candidates_of(mistakes)))
        for row, shift in shifts(misfit, misfit.factored.solver, errors):
            further = norm(shift) > _FURTHER * norm(greatest)
            greatest[further], which[further] = shift[further], moving[row] if row >= 0 else -1
    for place, rival in enumerate(rivals):  # control moves too, if it is set free
        own, theirs = (
            {each.point: each.size for each in mistakes if each.kind in OF_CONTROL}
            for mistakes in (rival.instead_of, rival.mistakes)
        )
        for point in own.keys() | theirs.keys():
            shift = theirs.get(point, np.zeros(3)) - own.get(point, np.zeros(3))
            if norm(shift) > norm(greatest[point]):
                greatest[point], which[point] = shift, place
    return greatest, which
