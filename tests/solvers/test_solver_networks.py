"""The interface that the adjustment uses, on networks large enough for many fronts."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.sparse import block_diag, csr_array, diags_array, kron, vstack
from scipy.spatial import KDTree

from gama3.solvers.base import DatumError
from gama3.solvers.registry import ALGORITHMS, factorize
from gama3.solvers.solution import solve
from gama3.solvers.structure import Structure


def differences(first, second, count):
    rows = np.arange(len(first))
    values = np.repeat([-1.0, 1.0], len(rows))
    return csr_array((values, (np.r_[rows, rows], np.r_[first, second])), shape=(len(rows), count))


def neighbours(plane):
    nearest = KDTree(plane).query(plane, k=7)[1][:, 1:]
    return np.repeat(np.arange(len(plane)), 6), nearest.ravel()


def trilateration(plane, first, second):
    along = plane[second] - plane[first]
    along /= np.linalg.norm(along, axis=1)[:, None]
    columns = np.c_[2 * first, 2 * first + 1, 2 * second, 2 * second + 1]
    entries = np.c_[-along, along].ravel(), columns.ravel(), 4 * np.arange(len(first) + 1)
    return csr_array(entries, shape=(len(first), plane.size))


def expected_blocks(cofactors, structure, first, second):
    members = structure.members
    return np.pad(cofactors, (0, 1))[members[first][:, :, None], members[second][:, None, :]]


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_groups_of_every_size(algorithm):
    rng = np.random.default_rng(0)
    first, second = neighbours(rng.random((170, 2)))
    cliques = abs(differences(first, second, 170))
    structure = Structure(rng.integers(0, 4, 170), cliques)
    design = csr_array(cliques[:, structure.owners])
    design.data = rng.normal(size=design.nnz) * (rng.random(design.nnz) < 0.9)
    design.data[design.indices == 7] = 0
    inverse = np.linalg.pinv(design.toarray())
    cofactors, b = inverse @ inverse.T, rng.normal(size=design.shape[0])

    solver = factorize(design, structure, algorithm)

    assert list(solver.dependent) == [7]
    assert_allclose(solver.solve(b), inverse @ b, atol=1e-10)
    first, second = np.r_[first, first, -1, 5, -1], np.r_[second, first, 5, -1, -1]
    blocks = expected_blocks(cofactors, structure, first, second)
    assert_allclose(solver.group_cofactors(first, second), blocks, atol=1e-10)
    assert_allclose(solver.times_cofactors(design.T @ b), inverse @ b, atol=1e-10)
    dense = design[:9].toarray()
    assert_allclose(
        solver.cofactors(design[:4], dense), dense[:4] @ cofactors @ dense.T, atol=1e-10
    )


@pytest.mark.parametrize(
    ("held", "algorithm"),
    [*(([1], algorithm) for algorithm in ALGORITHMS), (None, "sparse"), ([0, 1, 5], "sparse")],
)
def test_free_parts_and_a_dangling_point(held, algorithm):
    rng = np.random.default_rng(5)
    plane = rng.random((150, 2))
    ends = [neighbours(plane[:110]), np.add(neighbours(plane[110:149]), 110), ([3], [149])]
    first, second = (np.concatenate(end) for end in zip(*ends, strict=True))
    design, structure = trilateration(plane, first, second), Structure(np.full(150, 2))
    chosen = np.repeat((rng.random(150) < 0.3) | (np.arange(150) == 149), 2)
    b, offset = rng.normal(size=len(first)), rng.normal(size=300)
    inverse, null = np.linalg.pinv(design.toarray(), 1e-10), np.linalg.svd(design.toarray())[2][-7:]
    shift = null.T @ np.linalg.pinv(null.T * chosen[:, None])
    to_datum = inverse - shift @ inverse

    solver = factorize(design, structure, algorithm, held=held)
    solver.group_cofactors(first, second)
    solver = solver.in_datum(chosen)

    assert solver.defect == 7
    assert set(held or ()) <= set(solver.dependent)
    vectors = solver.null_space().toarray()
    in_second = (solver.dependent >= 220) & (solver.dependent < 298)
    assert not vectors[:220, in_second].any()
    assert not vectors[220:298, ~in_second].any()
    assert_allclose(solver.solve(b, offset), to_datum @ b - shift @ offset, atol=1e-8)
    blocks = expected_blocks(to_datum @ to_datum.T, structure, first, second)
    assert_allclose(solver.group_cofactors(first, second), blocks, atol=1e-7)

    chosen[220:298] = np.arange(78) < 2
    with pytest.raises(DatumError, match="76 unknowns can still move") as caught:
        solver.in_datum(chosen)
    assert list(caught.value.unknowns) == list(range(222, 298))


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_held_unknown_need_only_be_nearly_dependent(algorithm):
    design = differences(np.arange(6), (np.arange(6) + 1) % 6, 6)
    design.data[0] += 1e-5
    solver = factorize(design, Structure(np.ones(6)), algorithm, held=np.array([2]))
    rest = np.delete(design.toarray(), 2, axis=1)
    fit = np.linalg.lstsq(rest, design.toarray()[:, 2], rcond=None)[0]
    assert solver.defect == 1
    assert_allclose(solver.null_space().toarray()[:, 0], np.insert(-fit, 2, 1), atol=1e-12)


@pytest.mark.parametrize("free", [False, True])
def test_a_long_levelling_line_has_its_known_variances(free):
    count = 10_000
    design = differences(np.arange(count), np.arange(count) + 1, count + 1)
    design = design if free else design[:, 1:]
    b = np.random.default_rng(0).normal(size=count)
    solver = factorize(design, Structure(np.ones(count + free)), "sparse")
    solver = solver.in_datum(np.arange(count + free) == 0)
    points = np.arange(count) + free
    assert (solver.defect, solver.warnings) == (free, [])
    assert_allclose(solver.solve(b)[points], np.cumsum(b), atol=1e-9)
    assert_allclose(solver.group_cofactors(points, points)[:, 0, 0], np.arange(count) + 1, 1e-5)


def test_a_long_traverse_is_ill_conditioned_but_regular():
    count = 10_000
    rng = np.random.default_rng(0)
    bends = diags_array([1.0, -2.0, 1.0], offsets=[0, -1, -2], shape=(count + 2, count))
    design = csr_array(diags_array(rng.uniform(0.5, 2, count + 2)) @ bends)
    x = rng.normal(size=count)
    solver = factorize(design, Structure(np.ones(count)), "sparse")
    assert solver.defect == 0
    assert_allclose(solver.solve(design @ x), x, atol=1e-6)
    assert "svd" in solver.warnings[0]


def test_a_free_hub_keeps_the_factor_small():
    count = 5_000
    design = csr_array(kron(differences([0] * count, np.arange(count) + 1, count + 1), np.eye(3)))
    solver = factorize(design, Structure(np.full(count + 1, 3)), "sparse")
    solver = solver.in_datum(np.arange(3 * count + 3) < 3)
    spokes = np.arange(count) + 1
    assert solver.defect == 3
    assert solver.flops < 1e4 * count
    assert_allclose(solver.group_cofactors(spokes, spokes) - np.eye(3), 0, atol=1e-9)


def test_a_thousand_free_parts_have_a_sparse_null_space():
    triangle = differences([0, 1, 2], [1, 2, 0], 3)
    design = csr_array(block_diag([triangle] * 1000))
    solver = factorize(design, Structure(np.ones(3000)), "sparse")
    points = np.arange(3000)
    assert (solver.defect, solver.null_space().nnz) == (1000, 3000)
    assert_allclose(solver.group_cofactors(points, points)[:, 0, 0], 2 / 9)


def test_dense_rows_among_sparse_ones():
    rng = np.random.default_rng(1)
    cluster = np.zeros((300, 500))
    cluster[:, rng.choice(500, 300, replace=False)] = np.tril(rng.normal(size=(300, 300)))
    design = csr_array(vstack([differences(*neighbours(rng.random((500, 2))), 500), cluster]))
    solution = solve(design, np.ones(design.shape[0]))
    assert_allclose(solution.qxx, np.linalg.inv((design.T @ design).toarray()), atol=1e-10)


def test_redundancy_numbers_of_a_large_loop():
    variances = np.random.default_rng(2).uniform(1, 4, 3000)
    design = differences(np.arange(3000), (np.arange(3000) + 1) % 3000, 3000)
    solution = solve(design, np.ones(3000), covariance=variances)
    assert_allclose(solution.redundancy_numbers, variances / variances.sum(), atol=1e-9)


def test_a_structure_serves_many_factorizations_and_knows_its_pattern():
    design = differences(np.arange(400), np.arange(400) + 1, 401)[:, 1:]
    structure = Structure(np.ones(400), design)
    last = np.array([399])
    for scale in (1, 2):
        solver = factorize(scale * design, structure, "sparse")
        assert_allclose(solver.group_cofactors(last, last)[0, 0, 0], 400 / scale**2)
    with pytest.raises(ValueError, match="share no clique"):
        solver.group_cofactors(last, last - 200)
    with pytest.raises(ValueError, match="in no clique"):
        factorize(csr_array(vstack([design, differences([0], [200], 400)])), structure, "sparse")


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_unsorted_entries_are_left_alone_and_may_be_sorted_later(algorithm):
    rng = np.random.default_rng(6)
    plane = rng.random((12, 2))
    design = trilateration(plane, *neighbours(plane))
    indices, b = design.indices.copy(), rng.normal(size=design.shape[0])
    solver = factorize(design, Structure(np.full(12, 2)), algorithm)
    assert np.array_equal(design.indices, indices)
    design.sort_indices()
    assert not np.array_equal(design.indices, indices)
    assert_allclose(solver.solve(b), np.linalg.pinv(design.toarray(), 1e-10) @ b, atol=1e-10)
