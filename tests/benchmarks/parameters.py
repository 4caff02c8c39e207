"""What a scale and three rotations for each of 200 groups of vectors cost, against none.

python -m tests.benchmarks.parameters POINTS.csv VECTORS.csv
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import gama3
from gama3.units import arcsec, ppm
from tests.benchmarks.timing import GAMA3, side_by_side

GROUPS, REPEATS = 200, 5
ESTIMATE = ["vector-scale:each", "vector-rotation:each"]


def grouped(points, vectors, path, scattered):
    """Write the vectors with groups, each of which has a scale and rotations of its own."""
    head, *rows = (line.split(",") for line in Path(vectors).read_text().splitlines())
    rng, result = np.random.default_rng(0), gama3.adjust(gama3.read(points, vectors))
    group = rng.integers(GROUPS, size=len(rows))
    if not scattered:  # each has the vectors that end nearest to a mark
        ends = result.points.xyz[[result.points.id.index(row[1]) for row in rows]]
        group = np.linalg.norm(ends[:, None] - rng.choice(ends, GROUPS, False), axis=2).argmin(
            axis=1
        )
    values = np.array([row[2:5] for row in rows], float)
    scale, turn = rng.normal(0, 3 * ppm, (GROUPS, 1)), rng.normal(0, arcsec, (GROUPS, 3))
    values += scale[group] * values + np.cross(np.radians(turn[group]), values)
    lines = [
        [*r[:2], *map(str, v), *r[5:], str(g)] for r, v, g in zip(rows, values, group, strict=True)
    ]
    path.write_text("\n".join(map(",".join, [[*head, "group"], *lines])))
    return np.column_stack([scale, turn])


def timed(model, **options):
    began = time.perf_counter()
    result = gama3.adjust(model, **options)
    return time.perf_counter() - began, result


def main(points, vectors):
    points, vectors = Path(points).resolve(), Path(vectors).resolve()
    with tempfile.TemporaryDirectory() as folder:
        for scattered in (True, False):
            truth = grouped(points, vectors, path := Path(folder, "grouped.csv"), scattered)
            plain, model = gama3.read(points, vectors), gama3.read(points, path)
            runs = [(timed(plain), timed(model, estimate=ESTIMATE)) for _ in range(REPEATS)]
            without, within = (min(run[n][0] for run in runs) for n in range(2))
            errors = [
                (
                    each.value
                    - truth[int(each.group), slice(1) if len(each.value) == 1 else slice(1, 4)]
                )
                / each.stdev
                for each in runs[0][1][1].parameters
            ]
            rms = np.sqrt(np.mean(np.concatenate(errors) ** 2))
            command = [*GAMA3, "adjust", points, "-o", "out.csv"]
            flags = [f"--estimate={each}" for each in ESTIMATE]
            costs = side_by_side(
                folder,
                [[*command[:-2], path, *command[-2:], *flags]],
                [[*command[:-2], vectors, *command[-2:]]],
                REPEATS,
            )
            print(
                f"{'scattered' if scattered else 'compact'}: errors of {rms:.2f} deviations rms\n"
                f"  adjust: {within:.2f} s against {without:.2f} s, {within / without:.1f} times\n"
                f"  command: {costs[0]} against {costs[1]}, "
                f"{costs[0].seconds / costs[1].seconds:.1f} times"
            )


if __name__ == "__main__":
    main(*sys.argv[1:])
