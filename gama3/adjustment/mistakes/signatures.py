"""Mistakes whose size gives them away: an observation fits reversed, or fits another mark.

That is no coincidence, so it decides between explanations that fit equally well.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from gama3._arrays import Bools, Floats, Ints, norm
from gama3.adjustment.fit.diagnosis import Kind, Mistake, keys_of
from gama3.adjustment.mistakes.misfit import Misfit
from gama3.adjustment.mistakes.setups import DIRECTION
from gama3.adjustment.network.equations import Modelled
from gama3.adjustment.network.network import Network, Values
from gama3.model.kinds import HeightDifference, Vector

_BETTER = 20  # so many times smaller must the miss become
_FITS = 8.0  # standard deviations, which leaves room for those of the marks
_MARKS = 0.02  # metres that are allowed beyond that
_APART = 0.4  # metres: marks that are closer are not told apart by name
_MOST_TRIALS = 2e6  # observations times marks that are tried: about two seconds


def fit_reversed(network: Network, observations: Ints, error: Floats, spread: Floats) -> Bools:
    """Whether each error is that of a vector or a height difference with the wrong sign.

    Three components do not agree by chance, so only a height difference needs the ``spread``.
    """
    size, rest = (
        norm(np.nan_to_num(e)) for e in (error, error - 2 * network.observed(observations))
    )
    allowed = np.where(network.sizes[observations] == 3, np.inf, spread)
    signed = network.of_kind(Vector, HeightDifference)[observations]
    fits: Bools = signed & (rest < np.fmin(size / _BETTER, allowed))
    return fits


class Signatures:
    """Looks for signatures at the coordinates that are adjusted without the mistakes."""

    def __init__(self, misfit: Misfit, values: Values, ratio: float) -> None:
        self._misfit, self._values, self._network = misfit, values, misfit.network
        self._deviations = ratio * np.sqrt(
            np.trace(misfit.problem.weights.own_covariances(), axis1=1, axis2=2)
        )
        self._here, self._trials = misfit.problem.selection.places(values), 0

    def decided(self) -> list[Mistake]:
        """The mistakes with their signatures. A rival that has more of them takes their place."""
        marked = {each.key: self._marked(each) for each in self._misfit.mistakes}
        for own in list(marked.values()):
            for rival in own.rivals:
                if all(each.key in marked for each in rival.instead_of):
                    theirs = [self._marked(each) for each in rival.mistakes]
                    if _count(theirs) > _count(marked[each.key] for each in rival.instead_of):
                        for each in rival.instead_of:
                            del marked[each.key]
                        marked |= {each.key: each for each in theirs}
        found = list(marked.values())
        sure = keys_of(each for each in found if each.reversed or self._names_tell(each, found))
        return [
            replace(own, rivals=tuple(r for r in own.rivals if not r.replaces(sure)))
            for own in marked.values()
        ]

    def _names_tell(self, mistake: Mistake, found: list[Mistake]) -> bool:
        """Whether it fits a mark that no rival of a like mistake would move, as in a swap."""
        if mistake.names is None:
            return False
        like = (each for each in found if each.names or 2 * norm(each.size) > norm(mistake.size))
        rivals = [rival for each in found for rival in each.rivals if rival.moves]
        doubted = [each for each in like if any(r.replaces({each.key}) for r in rivals)]
        return not any(mistake.names[1] in self._network.nodes[m.observations] for m in doubted)

    def _marked(self, mistake: Mistake) -> Mistake:
        network, numbers = self._network, mistake.observations
        if mistake.kind == Kind.OBSERVATION:
            # The error of one line of a loop is as uncertain as the whole loop.
            spread = _FITS * self._deviations[numbers] * np.sqrt(min(network.count, 10))
            if fit_reversed(network, numbers, mistake.size[None], spread)[0]:
                return replace(mistake, reversed=True)
        elif mistake.kind not in (Kind.SIGHT, Kind.SET_UP):
            return mistake
        reading = self._misfit.set_ups.reading[numbers]
        if not (network.of_kind(Vector)[numbers] | (reading == DIRECTION)).any():
            return mistake
        if mistake.kind == Kind.SET_UP:
            return self._on_other_mark(mistake)
        sizes = mistake.size[reading] if mistake.kind == Kind.SIGHT else norm(mistake.size)
        metres = float(
            np.abs(sizes * self._misfit.problem.equations.metres_per_unit[numbers]).max()
        )
        either_end = np.array([[1], [0]])
        for roles in either_end if mistake.kind == Kind.OBSERVATION else [mistake.roles]:
            if metres > _APART and (meant := self._meant(numbers, roles, metres)) >= 0:
                return replace(mistake, names=(int(network.nodes[numbers[0], roles[0]]), meant))
        return mistake

    def _on_other_mark(self, mistake: Mistake) -> Mistake:
        """A set-up with the name of the mark that it stood on, if there is one."""
        xyz, axes = self._values.xyz, self._misfit.axes[mistake.point]
        apart = norm(((xyz - xyz[mistake.point]) @ axes.T - mistake.size) * mistake.axes)
        apart[~self._misfit.problem.known[:, 0]] = np.inf
        metres, meant = norm(mistake.size), int(apart.argmin())
        if metres > _APART and apart[meant] < min(metres / _BETTER, _APART / 2):
            return replace(mistake, names=(mistake.point, meant))
        return mistake

    def _meant(self, observations: Ints, roles: Ints, metres: float) -> int:
        """The one mark that the observations fit, in place of that which they name; else -1."""
        network, problem = self._network, self._misfit.problem
        marks = np.flatnonzero(problem.known[:, 0])
        marks = marks[~np.isin(marks, network.nodes[observations[0]])]
        for number, role in zip(observations.tolist(), roles.tolist(), strict=True):
            self._trials += len(marks)
            if not len(marks) or self._trials > _MOST_TRIALS:
                return -1
            table = network.tables[network.table_of[number]]
            trial = table.take(np.full(len(marks), np.searchsorted(table.order, number)))
            trial.points[:, role] = marks
            modelled = Modelled(problem.unknowns, trial, slice(None), self._here, self._values)
            scale = problem.equations.metres_per_unit[number]
            missed = norm(modelled.missed) * scale
            allowed = _FITS * self._deviations[number] * scale + _MARKS
            marks = marks[missed < min(allowed, metres / _BETTER)]
        return int(marks[0]) if len(marks) == 1 else -1


def _count(mistakes: Iterable[Mistake]) -> int:
    return sum(each.reversed or each.names is not None for each in mistakes)
