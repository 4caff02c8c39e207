"""Cofactors of a few sparse functions, from the part of the factor that they reach."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.sparse import coo_array, csc_array, csr_array, diags_array
from scipy.spatial import KDTree

from gama3.solvers.registry import ALGORITHMS, factorize
from gama3.solvers.sparse import numeric
from gama3.solvers.structure import Structure


@pytest.fixture(params=[0, numeric.FEW_FRONTS], ids=["by paths", "as shipped"])
def either_way(request, monkeypatch):
    monkeypatch.setattr(numeric, "FEW_FRONTS", request.param)


def levelling(count, free):
    """Two networks of ``count`` points in all, with uneven weights. Each has a defect if free."""
    rng = np.random.default_rng(0)
    plane = rng.random((count, 2))
    plane[count // 2 :] += 10
    first, second = np.repeat(np.arange(count), 5), KDTree(plane).query(plane, k=6)[1][:, 1:]
    rows, weights = np.arange(len(first)), rng.uniform(0.1, 10, len(first))
    entries = np.r_[-weights, weights], (np.r_[rows, rows], np.r_[first, second.ravel()])
    design = csr_array(entries, shape=(len(rows), count))
    return design if free else design[:, 1:-1]


def solver_of(design, algorithm="sparse", held=None):
    return factorize(design, Structure(np.ones(design.shape[1])), algorithm, held)


@pytest.mark.usefixtures("either_way")
@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize(("free", "held"), [(False, None), (True, None), (True, [3, 200])])
def test_roots_of_separate_calls_give_the_cofactors(algorithm, free, held):
    design = levelling(260, free)
    solver = solver_of(design, algorithm, held).in_datum(np.arange(design.shape[1]) % 3 == 0)
    cofactors = np.linalg.pinv((design.T @ design).toarray(), 1e-12, hermitian=True)
    some, others = design[10:30], design[::7]

    rows, root = solver.sparse_root(some.T)
    other_rows, other_root = solver.sparse_root(others.T.tocsr())

    assert solver.defect == 2 * free
    assert (np.diff(rows) > 0).all()
    whole = solver.root_times(some.T)
    assert_allclose(root, whole[rows], atol=1e-10)
    assert_allclose(np.delete(whole, rows, axis=0), 0, atol=1e-10)
    assert_allclose(other_root.T @ other_root, others @ cofactors @ others.T, atol=1e-9)
    _, here, there = np.intersect1d(rows, other_rows, return_indices=True)
    assert_allclose(root[here].T @ other_root[there], some @ cofactors @ others.T, atol=1e-9)


@pytest.mark.usefixtures("either_way")
@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("unknowns", [0, 4])
@pytest.mark.parametrize("functions", [0, 2])
def test_nothing_to_compute(algorithm, unknowns, functions):
    solver = solver_of(csr_array(np.eye(5, unknowns)), algorithm)
    rows, root = solver.sparse_root(csc_array((unknowns, functions)))
    assert root.shape == (len(rows), functions)
    assert rows.dtype.kind == "i"
    assert not root.any()


@pytest.mark.usefixtures("either_way")
def test_repeated_entries_add_up():
    solver = solver_of(csr_array(2 * np.eye(3)))
    _, root = solver.sparse_root(coo_array(([1, 3], ([1, 1], [0, 0])), shape=(3, 1)))
    assert_allclose(root.T @ root, [[4]])


@pytest.mark.parametrize("free", [False, True])
def test_neighbours_reach_a_small_part_of_a_large_factor(free):
    design = levelling(8000, free)
    solver, functions = solver_of(design), design[500:510]
    rows, root = solver.sparse_root(functions.T)
    expected = functions @ solver.times_cofactors(functions.T.toarray())
    assert len(rows) < 800
    assert_allclose(root.T @ root, expected, atol=1e-9)


@pytest.mark.parametrize("free", [False, True])
def test_cofactors_of_sparse_functions_keep_to_the_datum(free):
    count = 3000
    line = diags_array([-1.0, 1.0], offsets=[0, 1], shape=(count, count + 1)).tocsr()
    solver = solver_of(line if free else line[:, 1:]).in_datum(np.arange(count + free) == 0)
    points = np.array([4, 1500, 2999])
    heights = csr_array((np.ones(3), (np.arange(3), points + free)), shape=(3, count + free))
    assert_allclose(solver.cofactors(heights), np.minimum.outer(points, points) + 1, 1e-7)
