"""Damped Gauss-Newton iteration."""

import numpy as np

from gama3._arrays import Floats
from gama3.adjustment.fit.problem import Problem
from gama3.adjustment.network.equations import Equations, evaluate, jacobian
from gama3.errors import InputError

_STEP = 1e-6  # metres
_GAIN = 1e-10  # of chi-square
_LINEAR = 1e-8  # metres
_HALVINGS = 12
_LONGEST_STEP = 1e9


def converge(problem: Problem, most: int) -> None:
    """Iterate from the present state, at most so many times. Sets the residuals."""
    problem.converged = False
    for _ in range(most):
        if not problem.refresh():
            problem.settle(problem.state)
        problem.iterations += 1
        before = problem.equations
        problem.converged = _step(problem)
        if problem.converged or problem.equations is before:
            break
    problem.choose_datum()


def fit_linearly(problem: Problem) -> None:
    """Set the residuals of the equations as they stand, without moving from the present state."""
    problem.refresh()
    misclosure = problem.equations.misclosure
    step = problem.solver.solve(problem.whitener @ misclosure)
    problem.residuals = problem.design @ step - misclosure


def _step(problem: Problem) -> bool:
    """Make one step, and tell whether it was the last."""
    network, unknowns, before = problem.network, problem.unknowns, problem.equations
    target = problem.whitener @ before.misclosure
    problem.choose_datum(given_only=True)
    step = problem.solver.solve(target, _offset(problem))
    change = problem.design @ step
    problem.residuals = change - before.misclosure
    gain = float(np.square(problem.whitener @ change).sum())
    longest = np.abs(step[: unknowns.coordinates]).max(initial=0)

    after = _moved(problem, before, step)
    if after is not None:
        problem.equations = after
        error = np.abs(problem.residuals + after.misclosure) * np.repeat(after.lever, network.sizes)
        problem.linearization_error = float(error[problem.rows].max())
        # In a very weak network, rounding errors alone make steps that gain nothing.
        if longest < _STEP * (1e3 if gain < _GAIN and not problem.defects else 1):
            return True
        if problem.linearization_error < _LINEAR and not problem.is_stale():
            return True
    problem.equations = before
    problem.equations = _searched(problem, step, after, gain)
    if problem.equations is not after:
        problem.residuals = -problem.equations.misclosure
    return False


def _rounding(problem: Problem, target: Floats) -> float:
    """By how much the cost may be off, because coordinates and angles are rounded to doubles."""
    equations = problem.equations
    grain = 4 * np.finfo(float).eps * (np.abs(equations.state.xyz).max() / equations.lever + 360)
    noise = abs(problem.whitener) @ np.repeat(grain, problem.network.sizes)
    return float((2 * np.abs(target) + noise) @ noise + 1e-12 * (target @ target))


def _offset(problem: Problem) -> Floats | None:
    """The corrections so far: the datum is the least norm of the total."""
    if not problem.defects:
        return None
    return problem.unknowns.along(problem.factored.basis, problem.state.xyz - problem.origin)


def _moved(problem: Problem, origin: Equations, step: Floats) -> Equations | None:
    """The equations after a step, or None if it leads out of the world."""
    if not np.abs(step).max(initial=0) < _LONGEST_STEP:
        return None
    try:
        state = problem.unknowns.moved(origin.state, problem.factored.basis, step)
        after = evaluate(problem.network, problem.unknowns, state)
    except InputError:  # beyond the geoid
        return None
    return None if (after.degenerate & problem.network.active).any() else after


def _searched(problem: Problem, step: Floats, full: Equations | None, gain: float) -> Equations:
    """The equations after as much of a step as lowers the cost without overshooting far.

    The cost falls at first by twice ``gain`` for a whole step. Near the end it is lost in
    rounding errors, but its slope is not.
    """
    before, share = problem.equations, 1.0
    target = problem.whitener @ before.misclosure
    limit = target @ target + _rounding(problem, target)
    fallback, trial = None, full
    for attempt in range(_HALVINGS):
        cost, slope = _cost_and_slope(problem, trial, step)
        if trial is not None and cost < limit - share * gain / 10:
            if slope > -gain / 3:
                return trial
            fallback = fallback or trial
        if problem.defects and not attempt:  # a change of datum has no cost, and is made in full
            fit = problem.solver.solve(target)
            before, step = _moved(problem, before, step - fit) or before, fit
            limit += max(_cost_and_slope(problem, before, step)[0] - target @ target, 0)
        else:
            share *= float(np.clip(gain / (gain - slope), 0.1, 0.7)) if slope < 0 else 0.5
        trial = _moved(problem, before, share * step)
    return fallback or before


def _cost_and_slope(
    problem: Problem, equations: Equations | None, step: Floats
) -> tuple[float, float]:
    """Chi-square, and half the rate at which it falls along the step."""
    if equations is None:
        return np.inf, 0.0
    target = problem.whitener @ equations.misclosure
    change = problem.whitener @ (jacobian(problem.network, problem.unknowns, equations) @ step)
    return float(target @ target), float(target @ change)
