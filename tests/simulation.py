"""Seeded networks with known true coordinates, computed without the library's own kinds."""

import numpy as np
from scipy.spatial import Delaunay

import gama3
from gama3.units import arcsec

GRS80 = gama3.ellipsoid("grs80")


def to_xyz(neu, latitude=49.0, longitude=15.0):
    """Geocentric coordinates of offsets from a place on the ellipsoid."""
    origin = np.array(GRS80.blh_to_xyz(latitude, longitude, 0.0))
    return origin + gama3.neu_to_xyz(neu, latitude, longitude)


def mesh(rng, count, spacing):
    """Jittered marks as north, east and up, and the edges of their triangulation."""
    side = int(np.ceil(count**0.5))
    plan = np.column_stack(np.divmod(np.arange(count), side)) + rng.uniform(-0.3, 0.3, (count, 2))
    corners = Delaunay(plan).simplices
    edges = np.unique(np.sort(np.vstack([corners[:, :2], corners[:, 1:], corners[:, ::2]])), axis=0)
    edges = edges[np.linalg.norm(plan[edges[:, 0]] - plan[edges[:, 1]], axis=1) < 2.2]
    return np.column_stack([plan * spacing, rng.uniform(0, 0.05 * spacing, count)]), edges


class Gnss:
    """Vectors with full covariances. Change ``values`` before ``model`` to plant errors."""

    def __init__(self, count=30, seed=0, horizontal=1.0, vertical=1.0):
        self.rng = rng = np.random.default_rng(seed)
        neu, self.edges = mesh(rng, count, 2000.0)
        self.xyz = to_xyz(neu)
        self.names = np.array([f"P{number}" for number in range(count)])
        shape = np.eye(3) + rng.uniform(-0.25, 0.25, (len(self.edges), 3, 3))
        roots = np.array([0.003, 0.003, 0.007])[:, None] * shape
        self.covariance = gama3.covariance_to_xyz(roots @ roots.transpose(0, 2, 1), 49, 15)
        noise = np.einsum("kij,kj->ki", roots, rng.standard_normal((len(roots), 3)))
        noise = gama3.neu_to_xyz(noise * [horizontal, horizontal, vertical], 49, 15)
        self.values = self.xyz[self.edges[:, 1]] - self.xyz[self.edges[:, 0]] + noise

    def model(self, fixed=(0,), others=None):
        """``others`` is the status of the other marks; None leaves them without coordinates."""
        model = gama3.Model(gama3.Geocentric("grs80"))
        fixed = list(fixed)
        model.points.add_many(self.names[fixed], xyz=self.xyz[fixed], status="fixed")
        if others:
            rest = np.setdiff1d(np.arange(len(self.names)), fixed)
            model.points.add_many(self.names[rest], xyz=self.xyz[rest], status=others)
        model.observations.add_many(
            gama3.Vector, self.names[self.edges.T], self.values, covariance=self.covariance
        )
        return model

    def dense(self):
        """The design matrix for X, Y and Z of all marks, and the covariance of all values."""
        from scipy.linalg import block_diag

        incidence = np.zeros((len(self.edges), len(self.names)))
        np.put_along_axis(incidence, self.edges, [-1, 1], axis=1)
        return np.kron(incidence, np.eye(3)), block_diag(*self.covariance)


def survey(count=12, seed=0, spacing=150.0, noise=1.0, kinds=("direction", "slope", "zenith")):
    """True north, east and up, and observations between them on a flat Earth."""
    rng = np.random.default_rng(seed)
    neu, edges = mesh(rng, count, spacing)
    zero = rng.uniform(0, 360, count)
    observations = []
    for a, b in [*edges.tolist(), *edges[:, ::-1].tolist()]:
        north, east, up = neu[b] - neu[a]
        level = np.hypot(north, east)
        bearing = np.degrees(np.arctan2(east, north))
        made = {
            "direction": (gama3.Direction, (bearing - zero[a]) % 360, 2 * arcsec),
            "azimuth": (gama3.Azimuth, bearing % 360, 2 * arcsec),
            "distance": (gama3.Distance, level, 0.002),
            "slope": (gama3.SlopeDistance, np.hypot(level, up), 0.002),
            "zenith": (gama3.ZenithAngle, np.degrees(np.arctan2(level, up)), 3 * arcsec),
            "levelling": (gama3.HeightDifference, up, 0.001),
        }
        for kind, value, stdev in (made[name] for name in kinds):
            value += noise * stdev * rng.standard_normal()
            observations.append(kind(f"P{a}", f"P{b}", value, stdev=stdev))
    return neu, observations


def plane(xy, edges, fixed, rng):
    """A model of directions and distances along edges. Only fixed marks have coordinates."""
    names, model = np.arange(len(xy)).astype(str), gama3.Model(gama3.Local())
    model.points.add_many(names[fixed], xyz=xy[fixed], status="fixed")
    both = np.vstack([edges, edges[:, ::-1]])
    north, east = (xy[both[:, 1]] - xy[both[:, 0]]).T
    bearings = np.degrees(np.arctan2(east, north)) + rng.normal(0, 2 * arcsec, len(both))
    readings = (bearings - rng.uniform(0, 360, len(xy))[both[:, 0]]) % 360
    model.observations.add_many(gama3.Direction, names[both.T], readings, stdev=2 * arcsec)
    lengths = np.hypot(north, east)[: len(edges)] + rng.normal(0, 0.002, len(edges))
    model.observations.add_many(gama3.Distance, names[edges.T], lengths, stdev=0.002)
    return model


def model_of(frame, xyz, observations, fixed=(0, 1), others="free"):
    """``others=None`` gives the marks that are not fixed no coordinates."""
    model = gama3.Model(frame)
    for number, each in enumerate(xyz):
        if status := "fixed" if number in fixed else others:
            model.points.add(gama3.Point(f"P{number}", each, status))
    model.observations.add(*observations)
    return model


def coordinates(result, count):
    """The adjusted coordinates of P0, P1 and so on."""
    return np.array([result.points[f"P{number}"].xyz for number in range(count)])
