"""The time of each stage from files to points as CSV, and the factorization's share of dgemm.

python tests/benchmarks/stages.py FILE...
"""

import sys
import tempfile
import time
from collections import Counter
from itertools import pairwise
from pathlib import Path

import numpy as np

import gama3
from gama3 import _progress
from gama3.results.result import record_of
from gama3.solvers.sparse.inverse import SelectedInverse
from gama3.solvers.sparse.numeric import SparseFactor

marks = []


def mark(name):
    marks.append((name.split()[0], time.perf_counter()))


def marked(function, before, after):
    def wrapper(*arguments):
        mark(before)
        outcome = function(*arguments)
        mark(after)
        return outcome

    return wrapper


def dgemm_rate():
    left, right, best = np.ones((3000, 3000)), np.ones((3000, 3000)), np.inf
    for _ in range(3):
        began = time.perf_counter()
        left @ right
        best = min(best, time.perf_counter() - began)
    return 2 * 3000**3 / best


def main():
    SparseFactor._decompose = marked(SparseFactor._decompose, "ordering", "solving")
    SparseFactor._normals = marked(SparseFactor._normals, "normals", "factoring")
    SelectedInverse.__init__ = marked(SelectedInverse.__init__, "inverting", "analysing")
    _progress.listeners.append(mark)
    result = gama3.adjust(gama3.read(*sys.argv[1:]))
    with tempfile.TemporaryDirectory() as folder:
        gama3.write(result, Path(folder) / "points.csv")
        mark("end")
    seconds = Counter()
    for (name, began), (_, ended) in pairwise(marks):
        seconds[name] += ended - began
    for name, spent in seconds.items():
        print(f"{name:12} {spent:7.2f} s {spent / seconds.total():4.0%}")
    flops = record_of(result).outcome.fit.factored.solver.flops * sum(
        name == "factoring" for name, _ in marks
    )
    rate, best = flops / seconds["factoring"], dgemm_rate()
    print(
        f"factoring: {flops / 1e9:.1f} Gflop at {rate / 1e9:.1f} Gflop/s, "
        f"{rate / best:.0%} of dgemm's {best / 1e9:.0f}"
    )


if __name__ == "__main__":
    main()
