"""Whole processes, file to file, side by side with the peers on PATH; results must agree.

    python tests/benchmarks/peers.py SHARED [--only WORD] [--repeats N]

SHARED is the folder of reference material, with data/ and tools/make_gnss_network.py.
"""

import argparse
import csv
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from lxml import etree
from timing import GAMA3, side_by_side

IMPORTS = "import numpy, scipy.sparse, scipy.linalg, lxml.etree"
EXAMPLES = Path(__file__).resolve().parents[2] / "examples"


def command(name):
    module = {"gama3-g3": "g3", "gama3-local": "local"}[name]
    return (
        sys.executable,
        "-c",
        f"import sys; from gama3.cli.{module} import main; sys.exit(main())",
    )


def g3_points(path):
    return {
        point.findtext("{*}id").strip(): [point.findtext(f".//{{*}}{a}-adjusted") for a in "xyz"]
        for point in etree.parse(path).iter("{*}point")
        if point.find("{*}cxx") is not None
    }


def local_points(path):
    points = etree.parse(path).find(".//{*}coordinates/{*}adjusted").iter("{*}point")
    return {point[0].text.strip(): [axis.text for axis in point[1:]] for point in points}


def csv_points(path):
    with open(path, encoding="utf-8-sig") as file:
        rows = csv.DictReader(line for line in file if not line.startswith("#"))
        return {row["id"]: [row[axis] for axis in "xyz"] for row in rows}


def dynadjust_points(path):
    lines = path.read_text().split("Adjusted Coordinates")[1].splitlines()
    return {s[:20].strip(): s[25:].split()[:3] for s in lines if re.match(r".{20}[CF]{3} ", s)}


def agreement(ours, theirs, tolerance):
    apart = max(
        np.abs(np.array(ours[name], float) - np.array(xyz, float)).max()
        for name, xyz in theirs.items()
    )
    return f"{'within' if apart < tolerance else 'DIFFERENT BY'} {apart * 1000:.3f} mm"


class Bench:
    def __init__(self, shared, folder, repeats):
        self.shared, self.folder, self.repeats = shared, folder, repeats

    def network(self, marks, form):
        tool = self.shared / "tools" / "make_gnss_network.py"
        words = [sys.executable, tool, str(marks), self.folder / f"n{marks}", "--format", form]
        subprocess.run(words, check=True, capture_output=True)
        return f"n{marks}"

    def compare(self, ours, theirs, repeats=None):
        return side_by_side(self.folder, ours, theirs, repeats or self.repeats)

    def g3(self, path):
        costs = self.compare([(*command("gama3-g3"), path, "a.xml")], [("gama-g3", path, "b.xml")])
        return *costs, agreement(*(g3_points(self.folder / f"{x}.xml") for x in "ab"), 2e-5)

    def czech(self):
        """Its own tol-abs would make the two leave out different vectors."""
        text = (self.shared / "data" / "sjtsk05" / "vyberova_udrzba.xml").read_text()
        (self.folder / "czech.xml").write_text(text.replace("<tol-abs>150<", "<tol-abs>1e6<"))
        return self.g3("czech.xml")

    def czech_as_given(self):
        path = self.shared / "data" / "sjtsk05" / "vyberova_udrzba.xml"
        costs = self.compare([(*command("gama3-g3"), path, "a.xml")], [("gama-g3", path, "b.xml")])
        return *costs, "not compared"

    def railway(self):
        words = (self.shared / "data" / "gama-local" / "railway-survey.gkf", "--cov-band", 2)
        ours = (*command("gama3-local"), *words, "--xml", "a.xml")
        theirs = ("gama-local", *words, "--algorithm", "envelope", "--xml", "b.xml")
        costs = self.compare([ours], [theirs])
        return *costs, agreement(*(local_points(self.folder / f"{x}.xml") for x in "ab"), 2e-5)

    def dynadjust(self, marks):
        name = self.network(marks, "dna")
        ours = (*GAMA3, "adjust", f"{name}.stn", f"{name}.msr", "-o")
        theirs = [
            ("dnaimport", "-n", name, f"{name}.stn", f"{name}.msr"),
            ("dnasegment", name),
            ("dnaadjust", name, "--phased", "--output-adj-msr", "--stn-coord-types", "XYZ"),
        ]
        costs = self.compare([(*ours, "a.txt")], theirs)
        subprocess.run([*ours, "a.csv"], cwd=self.folder, check=True, capture_output=True)
        points = dynadjust_points(self.folder / f"{name}.phased.adj")
        return *costs, agreement(csv_points(self.folder / "a.csv"), points, 2e-4)

    def growth(self, marks):
        large, small = (self.network(count, "csv") for count in (marks, marks // 10))
        commands = [
            [(*GAMA3, "adjust", f"{name}-points.csv", f"{name}-vectors.csv", "-o", f"{name}.csv")]
            for name in (large, small)
        ]
        costs = self.compare(*commands, repeats=1 if marks > 100_000 else None)
        truth, points = (
            np.load(self.folder / f"{large}-truth.npz"),
            csv_points(self.folder / f"{large}.csv"),
        )
        errors = np.array([points[name] for name in truth["id"]], float) - truth["xyz"]
        return *costs, f"{np.sqrt(np.mean(errors**2)) * 1000:.1f} mm rms from the truth"

    def start_up(self):
        ours = (*GAMA3, "adjust", EXAMPLES / "six-points.xml")
        return *self.compare([ours], [(sys.executable, "-c", IMPORTS)], 15), ""


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shared", type=Path)
    parser.add_argument("--only", default="", help="a pattern for the rows to run")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(arguments.shared.resolve(), Path(folder), arguments.repeats)
        rows = (
            ("vyberova_udrzba.xml, all vectors", "gama-g3", bench.czech),
            ("vyberova_udrzba.xml, its own tol-abs", "gama-g3", bench.czech_as_given),
            (
                "3,000 marks, g3 XML",
                "gama-g3",
                lambda: bench.g3(bench.network(3000, "g3") + ".xml"),
            ),
            ("railway-survey.gkf", "gama-local", bench.railway),
            ("10,000 marks, DNA", "dnaadjust", lambda: bench.dynadjust(10_000)),
            ("30,000 marks, DNA", "dnaadjust", lambda: bench.dynadjust(30_000)),
            ("100,000 marks against 10,000, CSV", None, lambda: bench.growth(100_000)),
            ("1,000,000 marks against 100,000, CSV", None, lambda: bench.growth(1_000_000)),
            ("six points against the imports", None, bench.start_up),
        )
        print("work | gama3 | other | time, other / gama3 | memory, other / gama3 | results")
        for title, peer, measure in rows:
            if not re.search(arguments.only, title):
                continue
            if peer and not shutil.which(peer):
                print(f"{title} | skipped: {peer} is not on PATH")
                continue
            ours, theirs, check = measure()
            ratios = (theirs.seconds / ours.seconds, theirs.megabytes / ours.megabytes)
            print(title, ours, theirs, *(f"{r:.3g}" for r in ratios), check, sep=" | ", flush=True)


if __name__ == "__main__":
    main()
