"""Untidy networks at two sizes, to show that time grows no faster than it must.

python -m tests.benchmarks.untidy [PATTERN]
"""

import re
import sys
import time

import numpy as np

import gama3
from tests.simulation import Gnss, mesh, plane, to_xyz


def names_for(count):
    return np.arange(count).astype(str)


def radial(count, rng):
    names, model = names_for(count + 1), gama3.Model()
    model.observations.add(gama3.Coordinates("0", to_xyz([0, 0, 0]), stdev=0.01))
    values = to_xyz(rng.normal(0, [3000, 3000, 30], (count, 3))) - to_xyz([0, 0, 0])
    model.observations.add_many(gama3.Vector, (["0"] * count, names[1:]), values, stdev=0.01)
    return model


def levelling(count, rng):
    names, model = names_for(count), gama3.Model(gama3.Local())
    model.points.add_many(names[[0, -1]], height=0, status="fixed")
    values = rng.normal(0, 3e-4, count - 1)
    model.observations.add_many(gama3.HeightDifference, (names[:-1], names[1:]), values, stdev=3e-4)
    return model


def traverse(count, rng, every=500):
    xy = np.column_stack([np.arange(count) * 100.0, rng.uniform(-30, 30, count)])
    edges = np.column_stack([np.arange(count - 1), np.arange(1, count)])
    fixed = np.unique([1, count - 1, *range(0, count, every)])
    return plane(xy, edges, fixed, rng)


def directions(count, rng):
    neu, edges = mesh(rng, count, 200.0)
    return plane(neu[:, :2], edges, [0, 1, count // 2, count - 1], rng)


def free(count, rng):
    return Gnss(count).model([], "constrained")


def sinex(count, rng):
    xyz = to_xyz(rng.normal(0, [2e5, 2e5, 300], (count, 3)))
    shared = rng.normal(0, 1e-3, (3 * count, 30))
    members = [gama3.Coordinates(str(name), each) for name, each in enumerate(xyz)]
    model = gama3.Model()
    model.observations.add(gama3.Cluster(members, shared @ shared.T + 1e-6 * np.eye(3 * count)))
    return model


def blunders(count, rng):
    network = Gnss(count)
    wrong = rng.choice(len(network.edges), len(network.edges) // 1000, replace=False)
    ways = rng.standard_normal((len(wrong), 3))
    ways *= rng.uniform(12, 60, (len(wrong), 1)) / np.linalg.norm(ways, axis=1, keepdims=True)
    network.values[wrong] += np.einsum(
        "kij,kj->ki", np.linalg.cholesky(network.covariance[wrong]), ways
    )
    return network.model(range(0, count, 2000))


CASES = (
    ("one base with radial vectors", radial, 50_000, {}),
    ("levelling line", levelling, 50_000, {}),
    ("traverse, control every 500 points", traverse, 50_000, {}),
    ("traverse, control at its ends only", lambda n, rng: traverse(n, rng, n), 50_000, {}),
    ("free network of vectors", free, 100_000, {}),
    ("one cluster of coordinates", sinex, 500, {}),
    ("directions and distances, no start values", directions, 20_000, {}),
    ("snooping, 0.1% blunders", blunders, 100_000, {"snoop": True}),
)


def main():
    gama3.adjust(directions(400, np.random.default_rng(0)))  # the imports
    print("network | points | seconds | over the time for a quarter of the points | result")
    for title, make, count, options in CASES:
        if re.search("".join(sys.argv[1:]), title):
            seconds = []
            for size in (count // 4, count):
                model = make(size, np.random.default_rng(0))
                began = time.perf_counter()
                result = gama3.adjust(model, **options)
                seconds.append(time.perf_counter() - began)
            figures = (f"{count:,}", f"{seconds[1]:.2f}", f"{seconds[1] / seconds[0]:.1f}")
            outcome = f"{result}, {result.summary.iterations} steps, {len(result.removals)} removed"
            print(
                title,
                *figures,
                outcome,
                *(w[:150] for w in result.warnings[:2]),
                sep=" | ",
                flush=True,
            )


if __name__ == "__main__":
    main()
