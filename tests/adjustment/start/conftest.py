"""Simulated surveys: observations computed from true coordinates by the model's own formulas."""

import numpy as np
import pytest

import gama3
from gama3.adjustment.network.network import network_of
from gama3.adjustment.network.selection import select
from gama3.adjustment.start.derive import derive
from gama3.geodesy.horizon import neu_to_xyz
from gama3.geodesy.places import cartesian, places
from gama3.model.observation import traits
from gama3.model.sights import Sights

FRAMES = {
    "local": (gama3.Local(), None),
    "south-west": (gama3.Local("sw"), None),
    "mirrored": (gama3.Local("en", "counterclockwise"), None),
    "alps": (gama3.Geocentric(refraction=0.13), (46.5, 10.0)),
    "antimeridian": (gama3.Geocentric(), (-17.0, 179.999)),
    "pole": (gama3.Geocentric(), (89.997, 40.0)),
    "arctic": (gama3.Geocentric(), (89.8, 40.0)),
}


class Simulation:
    """Points are numbered, and given as north, east and perhaps height, in metres."""

    def __init__(self, where, points, seed=1):
        self.frame, centre = FRAMES[where]
        neu = np.zeros((len(points), 3))
        neu[:, : len(points[0])] = points
        if centre is None:
            self.xyz = cartesian(self.frame, neu)
        else:
            origin = np.array(self.frame.ellipsoid.blh_to_xyz(*centre, 0.0))
            geodetic = places(self.frame, origin + neu_to_xyz(neu * [1, 1, 0], *centre)).geodetic
            geodetic[:, 2] = 700 + neu[:, 2]
            self.xyz = cartesian(self.frame, geodetic)
        self.names = np.array([f"P{number:06}" for number in range(len(neu))], object)
        self.places = places(self.frame, self.xyz)
        self.model = gama3.Model(self.frame)
        self.random = np.random.default_rng(seed)

    def fix(self, *numbers, height=True):
        rows = list(numbers)
        names, blank = self.names[rows].tolist(), [1, 1, 1 if height else np.nan]
        status = [("fixed", "fixed", "fixed" if height else "free")]
        if isinstance(self.frame, gama3.Local):
            self.model.points.add_many(names, xyz=self.xyz[rows] * blank, status=status)
        else:
            self.model.points.add_many(names, blh=self.places.geodetic[rows] * blank, status=status)
        return self

    def observe(self, kind, rows, *, dh=0.0, error=0.0, reference=None):
        """Rows of point numbers, or one text such as "01 12" of one digit a point."""
        if isinstance(rows, str):
            rows = [list(map(int, word)) for word in rows.split()]
        rows = np.array(rows)
        dh = np.broadcast_to(dh, rows.shape)
        sights = Sights(self.places, rows, dh, reference or traits(kind).references[0])
        value = traits(kind).linearize(sights).value
        stdev = (3 if traits(kind).roles > 1 else 1e-4) / 3600 if traits(kind).angular else 0.003
        value = value + self.random.normal(0, stdev, value.shape) + error
        if kind is gama3.Direction:
            value = (value + self.random.uniform(0, 360, len(self.xyz))[rows[:, 0]]) % 360
        names = self.names[rows.T].tolist()
        self.model.observations.add_many(
            kind, names, value, stdev=stdev, dh=dh, reference=reference
        )
        return self

    def derive(self):
        """The start values, with their rows in the order of the points."""
        self.network = network_of(self.model)
        start = derive(select(self.network), self.network.given)
        self.rows = rows = np.argsort(self.network.names)
        assert len(rows) == len(self.xyz)
        self.found, self.known = start.xyz[rows], start.known[rows]
        self.arbitrary = start.arbitrary[rows]
        neu = np.einsum("nij,nj->ni", self.places.normal.axes, self.found - self.xyz)
        self.error = np.column_stack([np.hypot(neu[:, 0], neu[:, 1]), np.abs(neu[:, 2])])
        self.error[~self.known] = np.inf
        return start

    def worst(self, component=0):
        """The largest error of a position or a height; infinite if one is unknown."""
        self.derive()
        return self.error[:, component].max()

    def distortion(self):
        """The largest error of a distance between any two points."""
        found, true = (np.linalg.norm(v[:, None] - v, axis=2) for v in (self.found, self.xyz))
        return np.abs(found - true).max()

    @classmethod
    def grid(cls, where, side, spacing=200.0, steps=((0, 1), (1, 0), (1, 1)), seed=1):
        """A jittered square of points, and its lines, each once."""
        number = np.arange(side * side).reshape(side, side)
        cells = np.column_stack([number.ravel() // side, number.ravel() % side, 0 * number.ravel()])
        jitter = np.random.default_rng(seed).uniform(-0.25, 0.25, cells.shape) * [1, 1, 0.1]
        lines = []
        for down, across in steps:
            ends = cells[:, :2] + [down, across]
            inside = ((ends >= 0) & (ends < side)).all(axis=1)
            lines.append(np.column_stack([number.ravel()[inside], number[tuple(ends[inside].T)]]))
        centred = cells + jitter - [side / 2, side / 2, 0]
        return cls(where, centred * spacing, seed), np.concatenate(lines)


@pytest.fixture
def simulation():
    return Simulation


@pytest.fixture(params=["mirrored", "antimeridian", "pole"])
def where(request):
    return request.param
