"""What the solvers accept and refuse, and what they leave behind."""

import pickle
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.sparse import coo_matrix, csr_array, eye_array
from threadpoolctl import threadpool_info, threadpool_limits

from gama3.errors import AdjustmentError, InputError, UnknownNameError
from gama3.solvers.registry import canonical, check_size
from gama3.solvers.solution import solve
from gama3.solvers.sparse import numeric
from gama3.solvers.structure import Structure

LOOP = [[-1, 1, 0], [0, -1, 1], [1, 0, -1]]
RISES = [1.0, 2.0, -3.3]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"A": [1, 2, 3]}, "A must be a matrix"),
        ({"A": [[1, 2], [3]]}, "rectangular array"),
        ({"A": 1j * np.eye(3)}, "real numbers"),
        ({"A": csr_array(1j * np.eye(3))}, "real numbers"),
        ({"A": np.diag([1, np.nan, 1])}, r"A\[1, 1\] is not a finite"),
        ({"A": csr_array(np.diag([1, 1, np.inf]))}, r"A\[2, 2\] is not a finite"),
        ({"b": [1, 2]}, "each of the 3 rows"),
        ({"b": ["1", "2", "3"]}, "real numbers"),
        ({"b": [1, None, 3]}, r"b\[1\] is not a finite"),
        ({"b": np.ma.masked_less(RISES, 0)}, "masked"),
        ({"datum": [3]}, "numbered 0 to 2"),
        ({"datum": [-1]}, "numbered 0 to 2"),
        ({"datum": [0.5]}, "numbers of unknowns"),
        ({"datum": [True]}, "one boolean for each"),
        ({"datum": 1}, "numbers of unknowns"),
        ({"covariance": [1, 1]}, "3 variances"),
        ({"covariance": [1, 0, 1]}, r"variance of b\[1\] is 0"),
        ({"covariance": np.triu(np.ones((3, 3)))}, "not symmetric"),
        ({"covariance": np.ones((3, 3))}, "not positive definite"),
        ({"algorithm": "cholesy"}, "Did you mean cholesky"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        solve(**{"A": LOOP, "b": RISES, **arguments})


def test_functions_check_their_shapes():
    solution = solve(LOOP, RISES)
    values, cofactors = solution.functions([-1, 0, 1], 100)
    assert_allclose([values[0], cofactors[0, 0]], [103.2, 2 / 3])
    with pytest.raises(InputError, match="2 columns for 3 unknowns"):
        solution.functions([[1, 1]])
    with pytest.raises(InputError, match="each of the 1 rows of F"):
        solution.functions([[1, 1, 1]], [1, 2])


@pytest.mark.parametrize("datum", [[0], {0}, range(1), [True, False, False]])
@pytest.mark.parametrize("covariance", [[4, 4, 4], 4 * np.eye(3), 4 * eye_array(3)])
def test_every_form_of_argument_means_the_same(datum, covariance):
    solution = solve(coo_matrix(LOOP), np.c_[RISES], datum=datum, covariance=covariance)
    assert_allclose(solution.x, [0, 1.1, 3.2], atol=1e-14)
    assert_allclose(solution.chi_square, 0.03 / 4)


def test_a_datum_that_fixes_nothing_is_an_error_that_can_be_pickled():
    with pytest.raises(AdjustmentError, match="3 unknowns can still move") as caught:
        solve(LOOP, RISES, datum=[])
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


def test_names_of_algorithms():
    assert [canonical(name) for name in ("envelope", "SVD")] == ["sparse", "svd"]
    with pytest.raises(UnknownNameError, match="sparse, cholesky, gso, svd"):
        canonical("qr")


@pytest.mark.parametrize("algorithm", ["cholesky", "gso", "svd"])
def test_a_dense_algorithm_refuses_a_continent(algorithm):
    check_size(algorithm, 3700, 1800)
    check_size("sparse", 10_000_000, 3_000_000)
    with pytest.raises(AdjustmentError, match=r"GB of memory.*sparse"):
        check_size(algorithm, 10_000_000, 3_000_000)


def test_an_interrupt_gets_through_and_the_threads_come_back(monkeypatch):
    during = []

    def interrupt(*_):
        during.extend(pool["num_threads"] for pool in threadpool_info())
        raise KeyboardInterrupt

    monkeypatch.setattr(numeric, "factor_block", interrupt)
    with threadpool_limits(2):
        before = threadpool_info()
        with pytest.raises(KeyboardInterrupt):
            solve(eye_array(1000), np.ones(1000))
        assert threadpool_info() == before
    assert not before or 1 in during


def test_a_small_problem_imports_nothing_for_large_ones():
    script = (
        "import sys, scipy.linalg, scipy.sparse; before = set(sys.modules)\n"
        "from gama3.solvers.solution import solve\n"
        "solve([[1, 0], [1, 1], [0, 1]], [1, 2, 3]).qxx\n"
        "print(*set(sys.modules) - before)"
    )
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert "gama3.solvers.sparse.fronts" in run.stdout
    assert not {"scipy.sparse.linalg", "threadpoolctl"} & set(run.stdout.split())


def test_a_group_of_more_than_three_unknowns_is_refused():
    assert Structure([3, 0, 1]).unknowns == 4
    assert Structure([]).unknowns == 0
    with pytest.raises(ValueError, match="a group has 4 unknowns"):
        Structure([3, 4, 1])
