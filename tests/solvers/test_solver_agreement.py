"""The four algorithms against each other and against NumPy, on seeded random problems."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from gama3.solvers.registry import ALGORITHMS
from gama3.solvers.solution import solve


def random_problem(seed):
    """A, b, a full covariance and a datum. Two seeds in three have a rank defect."""
    rng = np.random.default_rng(seed)
    unknowns = int(rng.integers(5, 30)) if seed % 8 else 210
    defect = int(rng.integers(1, 4)) if seed % 3 else 0
    equations = unknowns + int(rng.integers(3, 40))
    design = rng.normal(size=(equations, unknowns - defect))
    design = np.c_[design, design @ rng.normal(size=(unknowns - defect, defect))]
    design = rng.permutation(design, axis=1) * 10 ** rng.uniform(-1, 1, unknowns)
    mixing = rng.normal(size=(equations, equations))
    covariance = mixing @ mixing.T / equations + np.diag(rng.uniform(0.2, 2, equations))
    datum = rng.choice(unknowns, rng.integers(defect + 1, unknowns + 1), replace=False)
    return design, rng.normal(size=equations), covariance, datum, defect


def close(actual, expected):
    assert_allclose(actual, expected, rtol=0, atol=1e-8 * np.abs(expected).max())


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("seed", range(1, 13))
def test_everything_matches_the_bordered_normal_equations(seed, algorithm):
    design, b, covariance, datum, defect = random_problem(seed)
    equations, unknowns = design.shape
    weights = np.linalg.inv(covariance)
    conditions = np.zeros((unknowns, defect))
    conditions[datum] = np.linalg.svd(design)[2][unknowns - defect :].T[datum]
    bordered = np.block(
        [[design.T @ weights @ design, conditions], [conditions.T, np.zeros((defect, defect))]]
    )
    qxx = np.linalg.inv(bordered)[:unknowns, :unknowns]
    x = qxx @ design.T @ weights @ b
    residuals = design @ x - b

    solution = solve(design, b, algorithm=algorithm, datum=datum, covariance=covariance)

    assert (solution.defect, solution.rank) == (defect, unknowns - defect)
    assert solution.warnings == []
    close(solution.x, x)
    close(solution.residuals, residuals)
    close(solution.chi_square, residuals @ weights @ residuals)
    close(solution.qxx, qxx)
    close(solution.qlx, design @ qxx)
    close(solution.qll, design @ qxx @ design.T)
    close(solution.redundancy_numbers, 1 - np.diag(design @ qxx @ design.T @ weights))
    close(solution.redundancy_numbers.sum(), equations - unknowns + defect)
    assert_allclose(design @ solution.null_space, 0, atol=1e-9)
    assert_allclose(solution.null_space[solution.dependent], np.eye(defect), atol=1e-14)
    assert np.linalg.matrix_rank(np.delete(design, solution.dependent, 1)) == solution.rank
    functions = np.random.default_rng(seed).normal(size=(3, unknowns))
    values, cofactors = solution.functions(functions, [1, 2, 3])
    close(values, functions @ x + [1, 2, 3])
    close(cofactors, functions @ qxx @ functions.T)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("seed", [1, 2, 4, 5])
def test_the_datum_leaves_residuals_alone_and_has_the_least_trace(seed, algorithm):
    design, b, covariance, _, defect = random_problem(seed)
    rng = np.random.default_rng(seed)
    datums = [rng.choice(design.shape[1], defect + 1, replace=False) for _ in range(4)]
    solutions = [
        solve(design, b, algorithm=algorithm, datum=datum, covariance=covariance)
        for datum in datums
    ]
    for datum, solution in zip(datums, solutions, strict=True):
        for other_datum, other in zip(datums, solutions, strict=True):
            close(other.residuals, solution.residuals)
            close(other.qll, solution.qll)
            if set(datum) != set(other_datum):
                assert solution.qxx.diagonal()[datum].sum() < other.qxx.diagonal()[datum].sum()
                assert np.linalg.norm(solution.x[datum]) < np.linalg.norm(other.x[datum])


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("shape", [(0, 0), (3, 0), (0, 3), (1, 1), (2, 5), (60, 250), (6, 4)])
@pytest.mark.parametrize("density", [0, 0.4, 1])
def test_odd_shapes_and_empty_rows_and_columns_give_the_pseudoinverse(shape, density, algorithm):
    rng = np.random.default_rng(3)
    design = rng.normal(size=shape) * (rng.random(shape) < density)
    b = rng.normal(size=shape[0])
    inverse = np.linalg.pinv(design)

    solution = solve(design, b, algorithm=algorithm)

    assert solution.rank == round(np.trace(inverse @ design))
    assert_allclose(solution.x, inverse @ b, atol=1e-9)
    assert_allclose(solution.qxx, inverse @ inverse.T, atol=1e-9)
    assert_allclose(solution.redundancy_numbers, 1 - np.diag(design @ inverse), atol=1e-9)
    assert solution.condition >= 1
