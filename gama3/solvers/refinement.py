"""Least-squares solutions, refined from their residuals."""

import math

import numpy as np

from gama3._arrays import Floats
from gama3.solvers.factor import Factor
from gama3.solvers.normals import EPSILON

MOST_STEPS = 60  # of conjugate gradients: a bound on the time
PATIENCE = 4  # steps without progress, after which rounding is taken to allow no more


def least_squares(factor: Factor, sides: Floats) -> Floats:
    """For each column b, the x of least |Ax - b| that has the dependent unknowns at zero."""
    error = EPSILON * max(factor.growth, 1.0)
    if factor.altered or error > 1e-3:  # plain refinement would gain too little a step
        return _conjugate_gradients(factor, sides)
    # Every step multiplies the error by about `error`, and 13 digits are aimed at.
    solution = factor.backward(factor.project(sides))
    for _ in range(max(1, math.ceil(-13 / math.log10(error)) - 1)):
        solution += factor.backward(factor.project(sides - factor.matrix @ solution))
    return solution


def _conjugate_gradients(factor: Factor, sides: Floats) -> Floats:
    """The solution by conjugate gradients, which converge even if the factor is partly wrong."""
    solution = np.zeros((factor.matrix.shape[1], sides.shape[1]))
    best, direction = solution.copy(), solution.copy()
    least = previous = np.full(sides.shape[1], np.inf)
    residuals, idle = sides, 0
    for _ in range(MOST_STEPS):
        gradient = factor.project(residuals)
        size = _products(gradient, gradient)
        idle = 0 if (size < least / 2).any() else idle + 1
        best[:, size < least] = solution[:, size < least]
        least = np.minimum(least, size)
        if idle == PATIENCE or (size <= EPSILON**2 * _products(solution, solution)).all():
            break
        direction = factor.backward(gradient) + _ratio(size, previous) * direction
        image = factor.matrix @ direction
        solution += _ratio(_products(image, residuals), _products(image, image)) * direction
        residuals, previous = sides - factor.matrix @ solution, size
    return best


def _products(first: Floats, second: Floats) -> Floats:
    products: Floats = np.einsum("ij,ij->j", first, second)
    return products


def _ratio(above: Floats, below: Floats) -> Floats:
    return np.divide(above, below, out=np.zeros_like(above), where=below > 0)
