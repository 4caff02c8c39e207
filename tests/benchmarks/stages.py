"""The time of each stage from files to points as CSV, and the factorization's share of dgemm.

python tests/benchmarks/stages.py FILE...
"""

import os
import sys
import time
from collections import Counter

import numpy as np

import gama3
from gama3 import _progress
from gama3.solvers.sparse import numeric

marks, factoring = [], []


def timed(function):
    def wrapper(*arguments):
        began = time.perf_counter()
        outcome = function(*arguments)
        factoring.append(time.perf_counter() - began)
        return outcome

    return wrapper


def dgemm_rate():
    matrix, best = np.ones((3000, 3000)), np.inf
    for _ in range(3):
        began = time.perf_counter()
        matrix @ matrix.copy()
        best = min(best, time.perf_counter() - began)
    return 2 * 3000**3 / best


def main():
    numeric._eliminate = timed(numeric._eliminate)
    _progress.listeners.append(lambda name: marks.append((name.split()[0], time.perf_counter())))
    result = gama3.adjust(gama3.read(*sys.argv[1:]))
    gama3.write(result, os.devnull, format="csv")
    _progress.stage("writing")
    seconds = Counter()
    for (name, began), (_, ended) in zip(marks, marks[1:], strict=False):  # noqa: RUF007
        seconds[name] += ended - began
    for name, spent in seconds.items():
        print(f"{name:12} {spent:7.2f} s {spent / seconds.total():4.0%}")
    rate, best = result._problem.solver.flops / sum(factoring), dgemm_rate()
    print(
        f"the factorization's arithmetic: {sum(factoring):.2f} s at {rate / 1e9:.1f} Gflop/s, "
        f"{rate / best:.0%} of dgemm's {best / 1e9:.0f}"
    )


if __name__ == "__main__":
    main()
