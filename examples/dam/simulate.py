"""Writes the files of this example: three yearly surveys of a small dam, with known movements.

Five pillars stand around the dam, and six targets on its crest. The crest bends downstream and
settles a little more each year, and in the last year the pillar R4 slides with its slope.
"""

from pathlib import Path

import numpy as np

POINTS = {  # north, east, height, description
    "R1": (1000.0, 2000.0, 412.0, "pillar, left bank"),
    "R2": (1020.0, 2330.0, 415.0, "pillar, right bank"),
    "R3": (840.0, 2060.0, 381.0, "pillar, below the dam"),
    "R4": (850.0, 2280.0, 386.0, "pillar, on the slope"),
    "R5": (1180.0, 2150.0, 409.0, "pillar, on the island"),
    **{
        f"C{n}": (1000 + 30 * np.sin(np.pi * n / 7), 2025 + 40.0 * n, 405.0, "crest")
        for n in range(1, 7)
    },
}
BEND = {"C2": 0.45, "C3": 1.0, "C4": 0.9, "C5": 0.4}  # of the movement of the crest's middle
YEARS = {2024: 0.0, 2025: 0.006, 2026: 0.013}  # metres downstream
SLIDE = np.array([-0.004, -0.007, -0.005])
ANGLE, DISTANCE = 1.5, 1.0  # arc seconds and millimetres
HEADER = "from,to,hz [deg],zenith [deg],sd,hz_stdev [arcsec],zenith_stdev [arcsec],sd_stdev [mm]"


def places(year):
    found = {name: np.array(each[:3]) for name, each in POINTS.items()}
    for name, share in BEND.items():
        found[name] += share * YEARS[year] * np.array([-1, 0, -0.4])
    found["R4"] += SLIDE * (year == 2026)
    return found


def sights(year, rng):
    true, lines = places(year), [HEADER]
    for station in (name for name in true if name.startswith("R")):
        zero = rng.uniform(0, 360)
        for target in (name for name in true if name != station):
            north, east, up = line = true[target] - true[station]
            turns = rng.normal(size=2) * ANGLE / 3600
            direction = (np.degrees(np.arctan2(east, north)) - zero + turns[0]) % 360
            zenith = np.degrees(np.arctan2(np.hypot(north, east), up)) + turns[1]
            slope = np.linalg.norm(line) + rng.normal() * DISTANCE / 1000
            values = f"{direction:.5f},{zenith:.5f},{slope:.4f}"
            lines.append(f"{station},{target},{values},{ANGLE},{ANGLE},{DISTANCE}")
    return lines


if __name__ == "__main__":
    folder, rng = Path(__file__).parent, np.random.default_rng(2)
    rough = [f'{name},{n:.1f},{e:.1f},{h:.1f},"{text}"' for name, (n, e, h, text) in POINTS.items()]
    files = {"points": ["# axes: ne", "id,x,y,z,description", *rough]}
    for name, lines in (files | {year: sights(year, rng) for year in YEARS}).items():
        (folder / f"{name}.csv").write_text("\n".join(lines) + "\n")
