"""Gauss-Newton iteration, with a search along each step that would overshoot."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gama3._arrays import Floats
from gama3.adjustment.fit.layout import lay_out_again
from gama3.adjustment.fit.problem import Factored, LinearProblem, refactorize
from gama3.adjustment.network.equations import Equations, evaluate, jacobian
from gama3.errors import InputError
from gama3.statistics.distributions import Scaling, ratio_bounds

_STEP = 1e-6  # metres: a tenth of the last digit that reports print
_GAIN = 1e-10  # a fall of chi-square that is lost in its rounding errors
_LINEAR = 1e-8  # metres: about ten times the spacing of doubles at the Earth's radius
_NO_CHANCE = 0.999  # the confidence with which a variance factor must be below 1 to count as such
_HURRIED = 15  # iterations: from fair start values, a sound network needs a third as many
_HALVINGS = 12  # they leave 1/4096 of a step, and less would be no progress
_LONGEST_STEP = 1e9  # metres: beyond the Moon


@dataclass(frozen=True, eq=False)
class Fit:
    """A solution: the problem at its adjusted values, with its factor and its residuals."""

    factored: Factored
    residuals: Floats
    """Adjusted minus observed, for each equation."""
    converged: bool

    @property
    def problem(self) -> LinearProblem:
        """The problem, at the adjusted values."""
        return self.factored.problem

    @cached_property
    def chi_square(self) -> float:
        """The weighted sum of squared residuals, v'C⁻¹v."""
        return float(np.square(self.factored.whitener @ self.residuals).sum())

    @property
    def scaling(self) -> Scaling:
        """The variance factor that scales standard deviations and tests.

        Readings that repeat better than their instrument's figures say nothing of the errors that
        they share. Unless the user asks for it, they do not scale those down.
        """
        sigma, redundancy = self.problem.settings.sigma, self.factored.redundancy
        if sigma is None and redundancy and self.problem.weights.share_set_ups:
            least = ratio_bounds(_NO_CHANCE, redundancy)[0]
            sigma = "apriori" if self.chi_square < least**2 * redundancy else None
        return Scaling.choose(sigma, self.chi_square, redundancy)


def converge(factored: Factored, hurried: bool = False) -> Fit:
    """Iterate from the present values, at most as often as the settings allow."""
    allowed = factored.problem.settings.iterations
    for _ in range(min(allowed, _HURRIED) if hurried else allowed):
        if factored.is_stale:
            problem, homogenization = factored.problem, factored.homogenization
            del factored
            factored = refactorize(problem, homogenization)
            if factored.lost_rank:
                del factored
                factored = lay_out_again(problem, problem.selection, problem.values)
        before = factored.problem.values
        factored, residuals, converged = _step(factored)
        if converged or factored.problem.values is before:
            break
    return Fit(factored.in_datum(), residuals, converged)


def fit_linearly(factored: Factored) -> Fit:
    """The residuals of the equations as they stand, without moving from the present values."""
    misclosure = factored.problem.equations.misclosure
    step = factored.solver.solve(factored.whitener @ misclosure)
    return Fit(factored, factored.design @ step - misclosure, converged=False)


def _step(factored: Factored) -> tuple[Factored, Floats, bool]:
    """The problem after one step, its residuals, and whether that step was the last."""
    factored = factored.in_datum(given_only=True)
    problem, whitener = factored.problem, factored.whitener
    unknowns, before, free = problem.unknowns, problem.equations, bool(problem.layout.defects)
    # The datum is the least norm of all corrections so far, not of this step alone.
    step = factored.solver.solve(
        whitener @ before.misclosure, factored.corrections if free else None
    )
    change = factored.design @ step
    residuals = change - before.misclosure
    gain = float(np.square(whitener @ change).sum())
    longest = np.abs(step[: unknowns.coordinates]).max(initial=0)
    if (
        unknowns.usual < unknowns.count
    ):  # any other unknown counts by what it does to an observation
        further = factored.design @ (step * (np.arange(len(step)) >= unknowns.usual))
        further *= np.repeat(before.metres_per_unit, problem.network.sizes)
        longest = max(longest, np.abs(further[problem.selection.rows]).max())

    factored = factored.moved_on(iterations=problem.iterations + 1)
    after = _moved(factored, before, step)
    if after is not None:
        metres = np.repeat(after.metres_per_unit, problem.network.sizes)
        error = float((np.abs(residuals + after.misclosure) * metres)[problem.selection.rows].max())
        factored = factored.moved_on(linearization_error=error)
        arrived = factored.moved_on(equations=after)
        # In a very weak network, rounding errors alone make steps that gain nothing.
        short = longest < _STEP * (1e3 if gain < _GAIN and not free else 1)
        if short or (error < _LINEAR and not arrived.is_stale):
            return arrived, residuals, True
    found = _searched(factored, step, after, gain)
    residuals = residuals if found is after else -found.misclosure
    return factored.moved_on(equations=found), residuals, False


def _moved(factored: Factored, origin: Equations, step: Floats) -> Equations | None:
    """The equations after a step, or None if it leads where there are none."""
    selection, unknowns = factored.problem.selection, factored.problem.unknowns
    if not np.abs(step).max(initial=0) < _LONGEST_STEP:
        return None
    try:
        values = unknowns.moved(origin.values, factored.equations.basis, step)
        after = evaluate(selection, unknowns, values)
    except InputError:  # beyond the edge of the geoid model
        return None
    if np.array_equal(after.derivatives, origin.derivatives):  # a linear problem needs one copy
        after = replace(after, derivatives=origin.derivatives)
    return None if (after.degenerate & selection.active).any() else after


def _searched(factored: Factored, step: Floats, full: Equations | None, gain: float) -> Equations:
    """The equations after as much of a step as lowers chi-square without overshooting far.

    Chi-square falls at first by twice ``gain`` for a whole step. Near the end it is lost in
    rounding errors, but its slope is not.
    """
    before, share = factored.problem.equations, 1.0
    target = factored.whitener @ before.misclosure
    limit = target @ target + _rounding(factored, target)
    fallback, trial = None, full
    for attempt in range(_HALVINGS):
        cost, slope = _cost_and_slope(factored, trial, step)
        # A twentieth of the fall that the slope promises is enough.
        if trial is not None and cost < limit - share * gain / 10:
            if slope > -gain / 3:
                return trial
            fallback = fallback or trial
        if factored.problem.layout.defects and not attempt:
            fit = factored.solver.solve(target)  # a change of datum costs nothing: make it in full
            before, step = _moved(factored, before, step - fit) or before, fit
            limit += max(_cost_and_slope(factored, before, step)[0] - target @ target, 0)
        else:
            share *= float(np.clip(gain / (gain - slope), 0.1, 0.7)) if slope < 0 else 0.5
        trial = _moved(factored, before, share * step)
    return fallback or before


def _rounding(factored: Factored, target: Floats) -> float:
    """By how much chi-square may be off, because coordinates and angles are rounded to doubles."""
    problem = factored.problem
    largest = np.abs(problem.values.xyz).max() / problem.equations.metres_per_unit + 360
    grain = np.repeat(4 * np.finfo(float).eps * largest, problem.network.sizes)
    noise = abs(factored.whitener) @ grain
    return float((2 * np.abs(target) + noise) @ noise + 1e-12 * (target @ target))


def _cost_and_slope(factored: Factored, at: Equations | None, step: Floats) -> tuple[float, float]:
    """Chi-square, and half the rate at which it falls along the step."""
    if at is None:
        return np.inf, 0.0
    target = factored.whitener @ at.misclosure
    change = factored.whitener @ (jacobian(factored.problem.unknowns, at) @ step)
    return float(target @ target), float(target @ change)
