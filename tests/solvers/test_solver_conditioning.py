"""Rank decisions and warnings, under extreme units, weights and condition numbers."""

import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose
from scipy.sparse import csr_array, diags_array

from gama3.errors import AdjustmentError
from gama3.solvers.registry import ALGORITHMS, factorize
from gama3.solvers.solution import solve
from gama3.solvers.structure import Structure

LAUCHLI = np.vstack([np.ones(5), 1e-8 * np.eye(5)])
TRUTH = np.arange(1.0, 6.0)


def distances(seed, points):
    """A free plane network with too few distances at some points."""
    rng = np.random.default_rng(seed)
    plane = rng.random((points, 2))
    design = np.zeros((2 * points + 3, points, 2))
    for row in design:
        first, second = rng.choice(points, 2, replace=False)
        row[second] = (plane[second] - plane[first]) / np.linalg.norm(plane[second] - plane[first])
        row[first] = -row[second]
    return design.reshape(len(design), -1)


@pytest.mark.parametrize("algorithm", ["svd", "gso"])
def test_orthogonal_methods_solve_lauchlis_problem(algorithm):
    solution = solve(LAUCHLI, LAUCHLI @ TRUTH, algorithm=algorithm)
    assert (solution.defect, solution.warnings) == (0, [])
    assert_allclose(solution.x, TRUTH, atol=1e-5)
    assert_allclose(solution.condition, np.sqrt(5) * 1e8, rtol=1e-3)
    assert_allclose(solution.redundancy_numbers, [0, 0.2, 0.2, 0.2, 0.2, 0.2], atol=1e-6)


@pytest.mark.parametrize("algorithm", ["sparse", "cholesky"])
def test_normal_equations_say_that_lauchlis_problem_is_beyond_them(algorithm):
    with pytest.warns(UserWarning, match="cannot be trusted.*svd") as caught:
        solution = solve(LAUCHLI, LAUCHLI @ TRUTH, algorithm=algorithm)
    assert solution.defect == 0
    assert solution.warnings == [str(caught[0].message)]


@pytest.mark.filterwarnings("ignore:The equations are ill-conditioned")
@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("seed", range(9))
def test_rank_does_not_depend_on_units_or_weights(seed, algorithm):
    design = distances(seed, 14)
    rng = np.random.default_rng(seed)
    units = 10 ** rng.uniform(-7, 7, design.shape[1]) if seed % 3 else 1.0
    heavy = rng.random(len(design)) < (0.3 if seed % 3 < 2 else 0)
    variances = np.where(heavy, 1e-12, 1) * 10 ** rng.uniform(-20, 20)
    b = design @ rng.normal(size=design.shape[1])

    solution = solve(design * units, b, covariance=variances, algorithm=algorithm)

    assert solution.rank == np.linalg.matrix_rank(design, tol=1e-10)
    assert_allclose(solution.residuals, 0, atol=1e-6)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_point_held_by_a_tiny_variance_costs_no_digits(algorithm):
    design = np.eye(30) - np.eye(30, k=-1)
    solution = solve(design, np.ones(30), covariance=np.r_[1e-12, np.ones(29)], algorithm=algorithm)
    assert (solution.defect, solution.warnings) == (0, [])
    assert_allclose(solution.x, np.arange(30) + 1, rtol=1e-13)
    assert_allclose(solution.qxx.diagonal(), np.arange(30) + 1e-12, rtol=1e-8)


@pytest.mark.parametrize("algorithm", ["sparse", "cholesky"])
@pytest.mark.parametrize("exponent", [3, 5, 6.5, 7.5])
def test_cofactors_keep_four_digits_or_come_with_a_warning(exponent, algorithm):
    rng = np.random.default_rng(4)
    left, right = (np.linalg.qr(rng.normal(size=(rows, 20)))[0] for rows in (50, 20))
    values = np.logspace(0, -exponent, 20)
    design, x = left * values @ right.T, rng.normal(size=20)
    solver = factorize(csr_array(design), Structure(np.ones(20)), algorithm)
    variances = np.sum((right / values) ** 2, axis=1)
    assert solver.defect == 0
    assert_allclose(solver.solve(design @ x), x, atol=10 ** (exponent - 14))
    assert bool(solver.warnings) == (exponent > 6)
    if not solver.warnings:
        assert_allclose(solver.cofactors(np.eye(20)).diagonal(), variances, rtol=1e-4)
        assert_allclose(solver.condition, np.linalg.cond(design / np.hypot.reduce(design)), 0.1)


def test_the_defect_of_a_free_traverse_is_told_from_its_bending():
    count = 6000
    bends = diags_array([1.0, -2.0, 1.0], offsets=[0, 1, 2], shape=(count - 2, count))
    weights = np.random.default_rng(0).uniform(0.5, 2, count - 2)
    solver = factorize(csr_array(diags_array(weights) @ bends), Structure(np.ones(count)), "sparse")
    null = solver.null_space().toarray()
    assert solver.defect == 2
    assert_allclose(np.linspace(null[0], null[-1], count), null, atol=1e-6 * abs(null).max())


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_column_of_rounding_errors_does_not_determine_its_unknown(algorithm):
    design = csr_array([[1, 0, 1e-17], [0, 1, -3e-17], [1, 1, 2e-17], [1, -1, 0]])
    assert list(factorize(design, Structure([3]), algorithm).dependent) == [2]
    assert factorize(design, Structure([2, 1]), algorithm).defect == 0


def test_balanced_equations_are_not_asked_for_without_need():
    design = csr_array(np.eye(4, 5) - np.eye(4, 5, k=1))
    solver = factorize(design, Structure(np.ones(5)), "sparse", np.array([0]), pytest.fail)
    assert_allclose(solver.null_space().toarray(), 1)


def test_svd_falls_back_to_the_slower_driver(monkeypatch):
    svd, failing = scipy.linalg.svd, {"gesdd"}

    def unreliable(matrix, *, lapack_driver, **options):
        if lapack_driver in failing:
            raise np.linalg.LinAlgError("SVD did not converge")
        return svd(matrix, lapack_driver=lapack_driver, **options)

    monkeypatch.setattr(scipy.linalg, "svd", unreliable)
    assert_allclose(solve(LAUCHLI, LAUCHLI @ TRUTH, algorithm="svd").x, TRUTH, atol=1e-5)
    failing.add("gesvd")
    with pytest.raises(AdjustmentError, match="gso"):
        solve(LAUCHLI, LAUCHLI @ TRUTH, algorithm="svd")
