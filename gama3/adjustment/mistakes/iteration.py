"""Gauss-Newton iteration in which the sizes of some mistakes are further unknowns."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gama3._arrays import Floats, norm
from gama3.adjustment.fit.diagnosis import Kind, Mistake
from gama3.adjustment.fit.problem import LinearProblem, refactorize
from gama3.adjustment.mistakes.candidates import candidates_of
from gama3.adjustment.mistakes.misfit import Misfit
from gama3.adjustment.mistakes.passes import refit
from gama3.adjustment.mistakes.setups import DIRECTION, SetUps
from gama3.adjustment.network.equations import Equations, evaluate
from gama3.adjustment.network.network import Values
from gama3.adjustment.network.weights import Homogenization
from gama3.errors import AdjustmentError, InputError
from gama3.geodesy.horizon import wrapped

_MOST_STEPS = 16  # the right explanation needs about six, even for a sight that is 90° off
_SETTLED = 0.02  # a fall of chi-square, in variance factors, that changes no decision
_LINEAR = 0.002  # metres: a smaller displacement is linear even on a sight of a metre
_DAMPING = 1e-12  # keeps two mistakes in the same observations solvable
_FARTHEST = 1e8  # metres: beyond that the iteration has run away


class Iteration:
    """Adjusts a problem with any mistakes taken out, and counts the steps that this takes."""

    def __init__(self, problem: LinearProblem, set_ups: SetUps) -> None:
        self.problem, self.set_ups = problem, set_ups
        self._homogenization = Homogenization(problem.weights, problem.selection.active)
        self.steps = 0

    def at(self, values: Values, mistakes: Sequence[Mistake]) -> Misfit | None:
        """The linear model at some values, or None if it is singular there."""
        found = self._equations(values, mistakes)
        return found and self._factored(*found)

    def converged(self, values: Values, mistakes: Sequence[Mistake]) -> Misfit | None:
        """The linear model at the solution. None if that cannot be reached from those values."""
        unknowns, least, before = self.problem.unknowns, np.inf, None
        for _ in range(_MOST_STEPS):
            found = self._equations(values, mistakes)
            missed = self._homogenization.matrix @ found[0].misclosure if found else np.inf
            if found and (cost := float(np.square(missed).sum())) < least + _SETTLED:
                if not (misfit := self._factored(*found)):
                    return None
                misfit.refresh()
                refit(misfit)
                step = misfit.refresh()[0]
                variance = max(misfit.chi_square / max(misfit.factored.redundancy, 1), 1)
                if cost - misfit.chi_square < _SETTLED * variance:
                    return misfit
                least, before, mistakes = cost, (found[0], found[2]), misfit.mistakes
                del misfit
            elif before is None:
                return None
            else:  # the step overshot
                sizes, step = {each.key: each.size for each in before[1]}, step / 3
                mistakes = [replace(m, size=(m.size + 2 * sizes[m.key]) / 3) for m in mistakes]
            if not np.abs(step).max(initial=0) < _FARTHEST:
                return None
            try:
                values = unknowns.moved(before[0].values, before[0].basis, step)
            except InputError:  # beyond the edge of the geoid model
                return None
        return None

    def _factored(
        self, equations: Equations, gradient: Floats, mistakes: Sequence[Mistake]
    ) -> Misfit | None:
        self.steps += 1
        try:
            factored = refactorize(replace(self.problem, equations=equations), self._homogenization)
        except AdjustmentError:
            return None
        return None if factored.lost_rank else Misfit(factored, self.set_ups, mistakes, gradient)

    def _equations(
        self, values: Values, mistakes: Sequence[Mistake]
    ) -> tuple[Equations, Floats, Sequence[Mistake]] | None:
        """The equations without the mistakes, their gradients, and the mistakes; or None."""
        selection, network = self.problem.selection, self.problem.network
        far = [each for each in mistakes if each.kind.displaces and norm(each.size) > _LINEAR]
        if any(not norm(each.size) < _FARTHEST for each in mistakes):
            return None
        gradient = np.zeros((network.equations, network.nodes.shape[1], 3))
        try:
            equations = evaluate(selection, self.problem.unknowns, values, gradient)
            self._displace(equations, gradient, far)
        except InputError:
            return None
        others = [each for each in mistakes if each not in far]
        sizes = self._take_out(equations.misclosure, gradient, others).reshape(-1, 3)
        mistakes = [*far, *(replace(m, size=size) for m, size in zip(others, sizes, strict=True))]
        missed = equations.misclosure
        sound = np.isfinite(missed).all() and not (equations.degenerate & selection.active).any()
        return (equations, gradient, mistakes) if sound else None

    def _take_out(self, missed: Floats, gradient: Floats, mistakes: Sequence[Mistake]) -> Floats:
        """Subtract mistakes from misclosures, and return their sizes.

        Errors of readings get the sizes that fit at these values, so that a step is judged by the
        other observations alone.
        """
        network, candidates = self.problem.network, candidates_of(mistakes)
        angular = np.repeat(network.where(lambda table: table.traits.angular), network.sizes)
        effects, whitener = candidates.columns(self.set_ups, gradient), self._homogenization.matrix
        sizes = np.array([each.size for each in mistakes]).ravel()
        missed -= effects.T @ sizes
        missed[angular] = wrapped(missed[angular])
        own = np.flatnonzero(candidates.axes & (candidates.kind <= Kind.ORIENTATION)[:, None])
        if len(own) and np.isfinite(missed).all():
            columns = whitener @ effects[own].T
            weight = (columns.T @ columns).toarray()
            weight += np.diag(_DAMPING * np.diagonal(weight))
            more = np.linalg.solve(weight, columns.T @ (whitener @ missed))
            missed -= effects[own].T @ more
            sizes[own] += more
        for size, mistake in zip(sizes.reshape(-1, 3), mistakes, strict=True):
            if mistake.kind in (Kind.SIGHT, Kind.ORIENTATION):
                size[DIRECTION] = wrapped(size[DIRECTION])
            elif (
                mistake.kind == Kind.OBSERVATION
                and angular[network.first_row[mistake.observations[0]]]
            ):
                size[0] = wrapped(size[0])
        return sizes

    def _displace(self, equations: Equations, gradient: Floats, far: Sequence[Mistake]) -> None:
        """Compute observations anew from where their instruments and targets really were."""
        selection, network, values = (
            self.problem.selection,
            self.problem.network,
            equations.values,
        )
        suffered: dict[int, tuple[Mistake, ...]] = {}
        for mistake in far:
            for number in mistake.observations.tolist():
                suffered[number] = (*suffered.get(number, ()), mistake)
        for mistakes in set(suffered.values()):
            xyz, axes = values.xyz.copy(), network.places(values).normal.axes
            for each in mistakes:
                xyz[each.point] += each.size @ axes[each.point]
            own = np.zeros(network.count, bool)
            own[[number for number, theirs in suffered.items() if theirs == mistakes]] = True
            rows, there = np.repeat(own, network.sizes), np.zeros(gradient.shape)
            moved = evaluate(selection, self.problem.unknowns, replace(values, xyz=xyz), there)
            equations.misclosure[rows], gradient[rows] = moved.misclosure[rows], there[rows]
            slots = np.repeat(rows, np.diff(self.problem.unknowns.first_slot))
            equations.derivatives[slots] = moved.derivatives[slots]
            equations.degenerate[own] = moved.degenerate[own]
