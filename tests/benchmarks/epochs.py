"""What a comparison of two epochs of 1,000 points costs, against the adjustments of both.

python -m tests.benchmarks.epochs [POINTS]
"""

import sys
import tempfile
import time
from pathlib import Path

import gama3
from tests.benchmarks.timing import GAMA3, side_by_side
from tests.deformations import site

REPEATS = 3


def seconds(work, *arguments):
    began = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - began


def adjust_both(*paths):
    return [gama3.adjust(gama3.read(path)) for path in paths]


def main(count=1000):
    with tempfile.TemporaryDirectory() as folder:
        for kind in ("levelling", "plane", "spatial", "vectors"):
            here, paths = site(kind, 1, int(count)), [Path(folder, f"{n}.xml") for n in range(2)]
            for path, shifts in zip(paths, (0.0, here.moves(int(count) // 20)), strict=True):
                gama3.write(here.model(here.observe(shifts)), path)
            runs = [
                (seconds(gama3.compare, *paths), seconds(adjust_both, *paths))
                for _ in range(REPEATS)
            ]
            compared, adjusted = map(min, zip(*runs, strict=True))
            ours, theirs = side_by_side(
                folder,
                [[*GAMA3, "compare", *paths, "-o", "out.json"]],
                [[*GAMA3, "adjust", path, "-o", "out.json"] for path in paths],
                REPEATS,
            )
            print(
                f"{kind}\n  command: {ours} against {theirs}, {ours.seconds / theirs.seconds:.1f} "
                f"times\n  in Python: {compared:.2f} s against {adjusted:.2f} s, "
                f"{compared / adjusted:.1f} times"
            )


if __name__ == "__main__":
    main(*sys.argv[1:])
