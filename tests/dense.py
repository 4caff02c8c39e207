"""A dense adjustment with effects and velocities, written without the library's own equations.

Its derivatives are numerical. Sights are on a plane whose level surfaces bend with ``RADIUS``.
"""

from dataclasses import dataclass, field

import numpy as np

import gama3
from gama3.units import arcsec
from tests.simulation import GRS80, mesh, to_xyz

RADIUS = float(gama3.ellipsoid("wgs84").mean_radius(45.0))
SIZES = {"scale": 1, "constant": 1, "refraction": 1, "vector-scale": 1, "vector-rotation": 3}
SIZES["helmert"] = 7
_STEPS = {"scale": 1e-6, "vector-scale": 1e-6, "vector-rotation": 1e-4, "refraction": 0.1}
_STEPS |= {"helmert": [1e-2] * 3 + [1e-7] + [1e-5] * 3, "orientation": 1e-3}
_KINDS = {
    "direction": (gama3.Direction, 2 * arcsec),
    "distance": (gama3.Distance, 0.002),
    "slope": (gama3.SlopeDistance, 0.002),
    "zenith": (gama3.ZenithAngle, 3 * arcsec),
    "levelling": (gama3.HeightDifference, 0.001),
    "vector": (gama3.Vector, 0.004),
    "position": (gama3.Coordinates, 0.004),
}


@dataclass
class Record:
    kind: str
    first: int
    second: int
    group: str
    epoch: float
    value: np.ndarray = None


@dataclass
class Simulation:
    """``truth`` has the parameters by kind and group, and the velocities by ("velocity", point)."""

    count: int = 12
    seed: int = 0
    spacing: float = 400.0
    geocentric: bool = False
    epoch: float = 2020.0
    truth: dict = field(default_factory=dict)
    records: list = field(default_factory=list)

    def __post_init__(self):
        self.rng = np.random.default_rng(self.seed)
        neu, self.edges = mesh(self.rng, self.count, self.spacing)
        self.xyz = to_xyz(neu) if self.geocentric else neu
        self.truth = {key: np.atleast_1d(value) * 1.0 for key, value in self.truth.items()}
        self.truth |= {("point", n): np.zeros(3) for n in range(self.count)}
        self.curved = any(kind == "refraction" for kind, _ in self.truth)

    def observe(self, *kinds, group="a", epoch=2020.0, edges=None, both=False):
        edges = self.edges if edges is None else np.array(edges)
        for kind in kinds:
            pairs = edges.tolist()
            if kind == "position":
                pairs = [(n, n) for n in np.unique(edges).tolist()]
            elif both or kind in ("direction", "zenith"):
                pairs += edges[:, ::-1].tolist()
            for first, second in pairs:
                if kind == "direction":
                    self.truth.setdefault(
                        ("orientation", (first, epoch)), self.rng.uniform(0, 360, 1)
                    )
                record = Record(kind, first, second, group, epoch)
                value = self.computed(record, self.truth)
                record.value = value + self.rng.normal(0, _KINDS[kind][1], value.shape)
                self.records.append(record)
        return self

    def computed(self, record, values):
        def of(kind):
            return values.get((kind, record.group), np.zeros(SIZES[kind]))

        def moved(point):
            years = record.epoch - self.epoch
            return values["point", point] + years * values.get(("velocity", point), np.zeros(3))

        first, second = record.first, record.second
        line = self.xyz[second] - self.xyz[first] + moved(second) - moved(first)
        level, slope = np.hypot(*line[:2]), np.linalg.norm(line)
        match record.kind:
            case "direction":
                zero = values["orientation", (first, record.epoch)]
                return (np.degrees(np.arctan2(line[1], line[0])) - zero) % 360
            case "distance" | "slope":
                length = level if record.kind == "distance" else slope
                return (1 + of("scale")) * length + of("constant")
            case "zenith":
                bend = (self.curved - of("refraction")) * slope / (2 * RADIUS)
                return np.degrees(np.arctan2(level, line[2]) + bend)
            case "levelling":
                return line[2:]
            case "vector":
                turn = np.cross(np.radians(of("vector-rotation")), line)
                return (1 + of("vector-scale")) * line + turn
        place, (*shift, scale), turn = (
            self.xyz[first] + moved(first),
            of("helmert")[:4],
            of("helmert")[4:],
        )
        return place + (shift + scale * place + np.cross(np.radians(turn), place))

    def model(self, fixed=(0, 1), others="free", velocities=None):
        model = gama3.Model(gama3.Geocentric(GRS80) if self.geocentric else gama3.Local())
        for n, xyz in enumerate(self.xyz):
            if status := "fixed" if n in fixed else others:
                velocity = (velocities or {}).get(n)
                model.points.add(gama3.Point(f"P{n}", xyz, status, velocity=velocity))
        for each in self.records:
            kind, stdev = _KINDS[each.kind]
            names = [f"P{each.first}", f"P{each.second}"][: 1 + (each.kind != "position")]
            model.observations.add(
                kind(*names, each.value, stdev=stdev, group=each.group, epoch=each.epoch)
            )
        return model

    def solved(self, fixed=(0, 1), axes=(0, 1, 2), datum=()):
        """For each key its value and covariance, then the redundancy numbers and chi-square.

        A rank defect is met by the least norm of the unknowns with the keys of ``datum``.
        """
        values = {key: value.copy() for key, value in self.truth.items()}
        unknown = [
            (key, place)
            for key, value in values.items()
            for place in range(len(value))
            if key[0] not in ("point", "velocity") or (key[1] not in fixed and place in axes)
        ]
        steps = np.array(
            [np.broadcast_to(_STEPS.get(k[0], 1e-2), len(values[k]))[n] for k, n in unknown]
        )
        stdev = np.concatenate([np.full(len(r.value), _KINDS[r.kind][1]) for r in self.records])

        def missed():
            return np.concatenate([
                (r.value - self.computed(r, values) + 180) % 360 - 180 if r.kind == "direction"
                else r.value - self.computed(r, values) for r in self.records
            ]) / stdev  # fmt: skip

        def column(key, place, step):
            values[key][place] += step
            ahead = missed()
            values[key][place] -= 2 * step
            behind = missed()
            values[key][place] += step
            return (behind - ahead) / 2

        design = np.column_stack(
            [column(*each, step) for each, step in zip(unknown, steps, strict=True)]
        )
        left, sizes, right = np.linalg.svd(design, full_matrices=False)
        rank = int((sizes > 1e-6 * np.median(sizes)).sum())
        root, null = right[:rank].T / sizes[:rank] * steps[:, None], right[rank:].T * steps[:, None]
        chosen = null * np.array([key in datum for key, _ in unknown])[:, None]
        to_datum = np.eye(len(steps)) - null @ np.linalg.solve(chosen.T @ null, chosen.T)
        for _ in range(3):
            now = np.array([values[key][place] for key, place in unknown])
            for (key, place), value in zip(
                unknown, to_datum @ (now + root @ left[:, :rank].T @ missed()), strict=True
            ):
                values[key][place] = value
        root, found = to_datum @ root, {}
        for key, value in values.items():
            own = np.zeros((len(value), rank))
            for row, (other, place) in enumerate(unknown):
                own[place if other == key else slice(0)] = root[row]
            found[key] = value, own @ own.T
        return found, 1 - np.square(left[:, :rank]).sum(axis=1), float(np.square(missed()).sum())


def assert_same(simulation, result, solution, but=()):
    """A result agrees with ``solved`` to a hundredth of a standard deviation."""
    found, redundancy, chi_square = solution
    assert result.summary.converged
    assert abs(result.summary.chi_square - chi_square) < 1e-3
    own = result.observations.redundancy
    np.testing.assert_allclose(own[~np.isnan(own)], redundancy, atol=2e-4)
    parameters = {(each.kind, each.group): each for each in result.parameters}
    for (kind, which), (value, covariance) in found.items():
        if kind == "orientation" or kind in but:
            continue
        if kind == "point":
            point = result.points[f"P{which}"]
            ours = point.xyz - simulation.xyz[which], point.covariance
        elif kind == "velocity":
            point = result.points[f"P{which}"]
            ours = point.velocity_xyz, point.covariance_velocity
        else:
            one = parameters.get((kind, which)) or parameters[kind, None]
            ours = one.value, one.covariance
        stdev = np.sqrt(np.diagonal(covariance))
        assert np.isfinite(ours[0][stdev > 0]).all()
        assert not (np.abs(ours[0] - value) > 0.01 * stdev + 1e-14)[stdev > 0].any(), (kind, which)
        wrong = np.abs(ours[1] - covariance) > 2e-3 * np.outer(stdev, stdev) + 1e-30
        assert not wrong.any(), (kind, which)
