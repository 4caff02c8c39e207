"""Simulates two epochs of a monitoring network, and scores how often the moved points are found.

A site has 16 points within 400 m, each of which observes its six nearest neighbours. The
differences of their coordinates are good to 1 to 2 mm. Moves are 10 to 20 mm in any direction.

    python -m tests.deformations 50 [--seed N] [--kind NAME]
"""

import argparse
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

import gama3
from gama3 import compare
from gama3.units import arcsec

KINDS = {
    "plane": ("direction", "distance"),
    "levelling": ("level",),
    "spatial": ("direction", "slope", "zenith"),
    "vectors": ("vector",),
    "directions": ("direction",),
    "slopes": ("slope",),
}
STDEV = {"direction": 4 * arcsec, "zenith": 6 * arcsec, "distance": 0.004, "slope": 0.004}
STDEV |= {"level": 0.003, "vector": 0.003}
GRS80, PLACE = gama3.ellipsoid("grs80"), (47.0, 11.0)
AXES = {"plane": [1, 1, 0], "directions": [1, 1, 0], "levelling": [0, 0, 1]}


@dataclass
class Site:
    kind: str
    neu: np.ndarray
    sights: np.ndarray
    rng: np.random.Generator
    geocentric: bool = False

    @property
    def names(self):
        return np.array([f"P{number}" for number in range(len(self.neu))], object)

    def moves(self, count, block=False):
        """Shifts of so many points, which as a block are neighbours and move alike."""
        shifts, axes = np.zeros(self.neu.shape), AXES.get(self.kind, 1)
        rows = self.rng.permutation(len(shifts))[:count]
        if block and count:
            rows = np.argsort(np.hypot(*(self.neu - self.neu[rows[0]])[:, :2].T))[:count]
        ways = self.rng.normal(size=(1 if block else count, 3)) * axes
        sizes = self.rng.uniform(0.010, 0.020, (len(ways), 1))
        shifts[rows] = sizes * ways / np.linalg.norm(ways, axis=1, keepdims=True)
        return shifts

    def xyz(self, neu):
        if not self.geocentric:
            return neu
        return np.array(GRS80.blh_to_xyz(*PLACE, 0.0)) + gama3.neu_to_xyz(neu, *PLACE)

    def observe(self, shifts=0.0, noise=1.0):
        """For each kind of observation, the values of all sights."""
        xyz = self.xyz(self.neu + shifts)
        line = level = xyz[self.sights[:, 1]] - xyz[self.sights[:, 0]]
        height = xyz[:, 2]
        if self.geocentric:
            latitude, longitude, height = GRS80.xyz_to_blh(*xyz.T)
            level = gama3.xyz_to_neu(line, *(c[self.sights[:, 0]] for c in (latitude, longitude)))
        flat, zero = np.hypot(*level[:, :2].T), self.rng.uniform(0, 360, len(xyz))
        true = {
            "direction": np.degrees(np.arctan2(level[:, 1], level[:, 0])) + zero[self.sights[:, 0]],
            "distance": flat,
            "slope": np.linalg.norm(line, axis=1),
            "zenith": np.degrees(np.arctan2(flat, level[:, 2])),
            "level": np.diff(height[self.sights])[:, 0],
            "vector": line,
        }
        return {
            name: true[name] + noise * STDEV[name] * self.rng.normal(size=true[name].shape)
            for name in KINDS[self.kind]
        }

    def add(self, model, values, names=None, label="", kept=slice(None)):
        ends = [
            list(each) for each in (self.names if names is None else names)[self.sights[kept]].T
        ]
        classes = gama3.Direction, gama3.ZenithAngle, gama3.Distance, gama3.SlopeDistance
        for name, kind in zip(STDEV, (*classes, gama3.HeightDifference, gama3.Vector), strict=True):
            if name in values:
                sets = [label + each for each in ends[0]] if name == "direction" else None
                own = values[name][kept] % 360 if sets else values[name][kept]
                model.observations.add_many(kind, ends, own, stdev=STDEV[name], set=sets)

    def model(self, values=None, start=None, fixed=(), without=(), names=None):
        """A free network, unless some points are ``fixed``. ``start`` replaces the true places."""
        model = gama3.Model(gama3.Geocentric("grs80") if self.geocentric else gama3.Local())
        names, axes = self.names if names is None else names, AXES.get(self.kind, [1, 1, 1])
        rows = np.setdiff1d(np.arange(len(names)), without)
        neu = np.resize(self.neu if start is None else start, (len(names), 3))
        words = [["unused", "free"][axis] for axis in axes]
        model.points.add_many(
            list(names[rows]), xyz=self.xyz(neu)[rows], status=[tuple(words)] * len(rows)
        )
        model.points.set_status(
            list(names[list(fixed)]), tuple(w.replace("free", "fixed") for w in words)
        )
        if values:
            self.add(model, values, kept=~np.isin(self.sights, without).any(axis=1))
        return model

    def turned(self, degrees, shift, tilt=0.0):
        """The true places in another datum."""
        turn = Rotation.from_euler("zx", [degrees, tilt], degrees=True)
        return turn.apply(self.neu) + shift

    def joint(self, first, later, stable):
        """Both epochs in one adjustment, in which each point that is not stable has a twin."""
        second = np.array([name + "'" * (name not in stable) for name in self.names], object)
        names = np.append(self.names, self.names + "'")
        model = self.model(names=names, without=len(second) + np.flatnonzero(second == self.names))
        self.add(model, first)
        self.add(model, later, second, "later ")
        return gama3.adjust(model, sigma="apriori")


def site(kind="plane", seed=0, count=16, geocentric=None):
    rng, side = np.random.default_rng(seed), int(np.ceil(count**0.5))
    grid = np.column_stack(np.divmod(np.arange(count), side)) + rng.uniform(-0.35, 0.35, (count, 2))
    neu = np.column_stack([100 * grid, rng.uniform(0, 150 if kind == "slopes" else 30, count)])
    most = min(count, 11 if kind in ("slopes", "directions") else 7)
    near = KDTree(neu[:, :2]).query(neu[:, :2], most)[1]
    sights = np.column_stack([np.repeat(near[:, 0], most - 1), near[:, 1:].ravel()])
    return Site(kind, neu, sights, rng, kind == "vectors" if geocentric is None else geocentric)


def trial(kind, seed, count, block):
    """Whether exactly the moved points are found, and whether they are or a rival says so."""
    here = site(kind, seed)
    shifts = here.moves(count, block)
    first, later = (here.model(here.observe(each)) for each in (0.0, shifts))
    found = compare(first, later).comparisons[0]
    moved = shifts.any(axis=1)
    exact = set(found.moved) == set(here.names[moved])
    return exact, exact or (found.ambiguous and set(found.block) == set(here.names[~moved]))


def rates(kind, seed, trials, block, counts=range(11)):
    """For each number of moved points, the two shares of ``trial``."""
    return np.array([
        np.mean([trial(kind, [seed, n, each], n, block) for each in range(trials)], axis=0)
        for n in counts
    ])  # fmt: skip


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("trials", type=int, help="for each number of moved points")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--kind", choices=KINDS, default="plane")
    args = parser.parse_args()
    print(f"{'points moved':28}", *(f"{count:4}" for count in range(11)), "   all")
    for block in (False, True):
        found = 100 * rates(args.kind, args.seed, args.trials, block)
        titles = ["as a block", "  or named as the other part"] if block else ["singly"]
        for title, row in zip(titles, found.T, strict=False):
            print(f"{title:28}", *(f"{each:4.0f}" for each in row), f"{row.mean():6.1f}")


if __name__ == "__main__":
    main()
