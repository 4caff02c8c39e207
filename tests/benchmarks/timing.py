"""Time and peak memory of whole processes. Needs a POSIX system."""

import resource
import subprocess
import sys
import time
from dataclasses import dataclass

GAMA3 = (sys.executable, "-m", "gama3")


@dataclass
class Cost:
    seconds: float
    megabytes: float

    def __str__(self):
        return f"{self.seconds:.2f} s, {self.megabytes:,.0f} MB"


def run(folder, *commands):
    """The total time of the commands, and the memory of the largest."""
    costs = []
    for command in commands:
        # A child's peak memory starts at its parent's, so the parent must be a small process.
        words = [sys.executable, "-S", __file__, *map(str, command)]
        done = subprocess.run(words, cwd=folder, capture_output=True, text=True, errors="replace")
        if done.returncode:
            sys.exit(f"{command} failed:\n{done.stderr[-2000:]}")
        costs.append(Cost(*map(float, done.stdout.split())))
    return Cost(sum(cost.seconds for cost in costs), max(cost.megabytes for cost in costs))


def side_by_side(folder, ours, theirs, repeats):
    """The best of several runs of each list of commands, taken in turns."""
    costs = [(run(folder, *ours), run(folder, *theirs)) for _ in range(repeats)]
    return [min(each, key=lambda cost: cost.seconds) for each in zip(*costs, strict=True)]


def measure(command):
    began = time.perf_counter()
    status = subprocess.call(command, stdout=sys.stderr)
    seconds = time.perf_counter() - began
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    print(seconds, peak * (1 if sys.platform == "darwin" else 1024) / 1e6)
    return status


if __name__ == "__main__":
    sys.exit(measure(sys.argv[1:]))
