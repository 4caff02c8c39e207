"""Print the table of docs/solvers.md: correct digits against the condition number.

    python tests/benchmarks/digits.py

The reference is the solution of the same floating-point numbers in 60-digit arithmetic.
"""

import warnings

import mpmath
import numpy as np

from gama3.solvers.registry import ALGORITHMS
from gama3.solvers.solution import solve

EQUATIONS, UNKNOWNS, SEEDS = 60, 20, 5
EXPONENTS = (1, 3, 5, 6, 7, 8, 10)


def problem(exponent, seed):
    """A with singular values from 1 down to 10^-exponent, and a b that some x fits."""
    rng = np.random.default_rng(seed)
    left, right = (np.linalg.qr(rng.normal(size=(n, UNKNOWNS)))[0] for n in (EQUATIONS, UNKNOWNS))
    design = left * np.logspace(0, -exponent, UNKNOWNS) @ right.T
    return design, design @ rng.normal(size=UNKNOWNS)


def exact(design, b):
    with mpmath.workdps(60):
        matrix = mpmath.matrix(design.tolist())
        cofactors = (matrix.T * matrix) ** -1
        x = cofactors * (matrix.T * mpmath.matrix(b.tolist()))
    return np.array(x.tolist(), float)[:, 0], np.array(cofactors.tolist(), float)


def digits(computed, reference):
    error = np.abs(computed - reference).max() / np.abs(reference).max()
    return int(np.clip(-np.log10(max(error, 1e-16)), 0, 16))


def cell(algorithm, cases):
    kept, warned = [], 0
    for design, b, x, cofactors in cases:
        solution = solve(design, b, algorithm=algorithm)
        kept.append((digits(solution.x, x), digits(solution.qxx, cofactors)))
        warned += bool(solution.warnings)
    note = "" if not warned else ", warns" if warned == len(cases) else ", may warn"
    return "{} / {}".format(*np.min(kept, axis=0)) + note


def main():
    warnings.simplefilter("ignore", UserWarning)
    print("| condition number |", " | ".join(f"`{name}`" for name in ALGORITHMS), "|")
    print("| --- " * (len(ALGORITHMS) + 1) + "|")
    for exponent in EXPONENTS:
        problems = [problem(exponent, seed) for seed in range(SEEDS)]
        cases = [(design, b, *exact(design, b)) for design, b in problems]
        print(f"| 1e{exponent} |", " | ".join(cell(name, cases) for name in ALGORITHMS), "|")


if __name__ == "__main__":
    main()
