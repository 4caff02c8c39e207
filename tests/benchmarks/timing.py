"""Time and peak memory of whole processes. Needs a POSIX system."""

import os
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
    began, peak = time.perf_counter(), 0
    for command in commands:
        with open(folder / "log", "w") as log:
            process = subprocess.Popen(list(map(str, command)), cwd=folder, stdout=log, stderr=log)
            _, status, usage = os.wait4(process.pid, 0)
            process.returncode = status
        if status:
            sys.exit(f"{command} failed:\n{(folder / 'log').read_text()[-2000:]}")
        peak = max(peak, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024))
    return Cost(time.perf_counter() - began, peak / 1e6)


def side_by_side(folder, ours, theirs, repeats):
    """The best of several runs of each list of commands, taken in turns."""
    costs = [(run(folder, *ours), run(folder, *theirs)) for _ in range(repeats)]
    return [min(each, key=lambda cost: cost.seconds) for each in zip(*costs, strict=True)]
