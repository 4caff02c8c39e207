"""Simulated networks for the tests, the benchmark and the picture of the report."""

import os
import shutil
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.spatial import Delaunay

import gama3
from gama3.results import record

HOSTILE = [
    "</script><img src=x>",
    "<!--<script>",
    '"><svg onload=alert(1)>',
    "]]>&amp;'{{ 7*7 }}",
    "__proto__",
    "bell\x07null\x00",
    "\u202edcba\ufffe",
    "Žižkov 点 😀",
]
OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--no-first-run",
]


def chromium():
    """The browser on PATH, or None."""
    names = ("chromium", "chromium-browser", "google-chrome")
    return next(filter(None, map(shutil.which, names)), None)


def browser_required():
    return bool(os.environ.get("GAMA3_REQUIRE_BROWSER"))


def _triangulated(count, random):
    """North and east of marks about one unit apart, and the short sides of their triangles."""
    across = int(np.ceil(np.sqrt(1.6 * count)))
    plan = np.column_stack(np.divmod(np.arange(count), across)).astype(float)
    plan += random.uniform(-0.35, 0.35, plan.shape)
    sides = Delaunay(plan).simplices[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)
    sides = np.unique(np.sort(sides), axis=0)
    short = np.linalg.norm(plan[sides[:, 0]] - plan[sides[:, 1]], axis=1) < 2
    return plan - plan.mean(axis=0), sides[short]


def gnss(count=24, centre=(-36.7, 146.0), spacing=2000.0, names=(), blunders=None, seed=1):
    """Vectors between marks. ``blunders`` gives north, east and up by the place of a vector."""
    random = np.random.RandomState(seed)
    plan, sides = _triangulated(count, random)
    ids = np.array([*names, *(f"P{n + 101}" for n in range(len(names), count))], object)
    ellipsoid = gama3.ellipsoid("grs80")
    offsets = gama3.neu_to_xyz(np.column_stack([plan * spacing, np.zeros(count)]), *centre)
    latitude, longitude, _ = ellipsoid.xyz_to_blh(*(ellipsoid.blh_to_xyz(*centre, 0) + offsets).T)
    xyz = np.column_stack(ellipsoid.blh_to_xyz(latitude, longitude, random.uniform(90, 300, count)))
    fixed = np.arange(count) % 97 == 0
    fixed[[plan.sum(axis=1).argmax(), np.diff(plan).argmax(), np.diff(plan).argmin()]] = True
    stdev = np.array([0.003, 0.002, 0.007])
    errors = random.normal(size=(len(sides), 3)) * stdev
    for place, neu in (blunders or {}).items():
        errors[place] += neu
    model = gama3.Model(gama3.Geocentric("grs80", datum="GDA2020"))
    model.points.add_many(ids.tolist(), xyz=xyz, status=np.where(fixed, "fixed", "free").tolist())
    model.observations.add_many(
        gama3.Vector,
        ids[sides].T.tolist(),
        xyz[sides[:, 1]] - xyz[sides[:, 0]] + gama3.neu_to_xyz(errors, *centre),
        covariance=np.tile(gama3.covariance_to_xyz(np.diag(stdev**2), *centre), (len(sides), 1, 1)),
    )
    return model


def with_doubts(names=("RADIAL", "TORN")):
    """A network with a point on one vector, and one on two vectors that differ by 0.3 m."""
    model, (radial, torn) = gnss(), names
    first, second = (np.array(model.points[name].xyz) for name in ("P110", "P111"))
    for start, end, vector in (
        ("P110", radial, (500.0, 700.0, 0.0)),
        ("P110", torn, (second - first) / 2 + (400, 0, -400)),
        ("P111", torn, (first - second) / 2 + (400, 0.3, -400)),
    ):
        model.observations.add(gama3.Vector(start, end, vector, stdev=0.005))
    return model


def judged_as(monkeypatch, points=None, **changes):
    """Let ``adjust`` give another judgement. ``points`` has trust and reason by number."""
    judge = record.judge

    def changed(*arguments, **keywords):
        found = judge(*arguments, **keywords)
        trust, reason = found.trust.copy(), found.reason.copy()
        for number, pair in (points or {}).items():
            trust[number], reason[number] = pair
        beyond_chance = found.beyond_chance & (changes.get("verdict") != "sound")
        return replace(found, trust=trust, reason=reason, beyond_chance=beyond_chance, **changes)

    monkeypatch.setattr(record, "judge", changed)


def levelling(lines, model=None, fixed=None, seed=1):
    """Height differences along runs of names such as ``"A B C A"``, of points with no position."""
    random = np.random.RandomState(seed)
    model = model or gama3.Model(gama3.Local())
    runs = [line.split() for line in lines]
    for name in fixed or runs[0][:1]:
        model.points.add(gama3.Point(name, (None, None, 100.0), "fixed"))
    heights = dict.fromkeys(model.points, 100.0)
    for run in runs:
        for start, end in pairwise(run):
            there, here = (heights.setdefault(n, random.uniform(90, 110)) for n in (end, start))
            rise = there - here + random.normal() * 0.001
            model.observations.add(gama3.HeightDifference(start, end, rise, stdev=0.001))
    return model


def plane(axes="ne", given=True):
    """Distances to C from A, from B east of it, and from D. C lies north-east of A."""
    truth = {"A": (0, 0), "B": (0, 400), "C": (300, 300), "D": (-100, -100), "E": (200, 500)}
    model = gama3.Model(gama3.Local(axes))
    for name, (north, east) in truth.items() if given else ():
        along = {"n": north, "s": -north, "e": east, "w": -east}
        xy = [1000.0 + along[letter] for letter in axes]
        model.points.add(gama3.Point(name, xy, "free" if name == "C" else "fixed"))
    pairs = ["AC", "BC", "DC", "EC"] + ([] if given else ["AB", "AD", "BD", "BE", "AE"])
    for number, (start, end) in enumerate(pairs):
        length = np.hypot(*np.subtract(truth[start], truth[end])) + 0.001 * (-1) ** number
        stdev = 0.001 if start in "AD" else 0.004
        model.observations.add(gama3.Distance(start, end, length, stdev=stdev))
    return model
