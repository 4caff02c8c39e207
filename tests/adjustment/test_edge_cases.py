"""Random small networks and awkward ones, against dense solutions that share no code with gama3."""

from itertools import combinations

import numpy as np
import pytest
from scipy.linalg import block_diag

import gama3
from gama3 import Azimuth, Direction, Distance, HeightDifference, SlopeDistance, Vector, ZenithAngle
from gama3.units import arcsec, mm

ANGULAR = (Azimuth, Direction, ZenithAngle)
MIXES = (
    (Distance, Direction),
    (Distance, Azimuth),
    (SlopeDistance, ZenithAngle, Direction),
    (Vector, Distance, HeightDifference, Direction),
)


def computed(kind, line):
    level = np.hypot(line[0], line[1])
    bearing = np.degrees(np.arctan2(line[1], line[0])) % 360
    return {
        Vector: line,
        Distance: level,
        SlopeDistance: np.hypot(level, line[2]),
        HeightDifference: line[2],
        Direction: bearing,
        Azimuth: bearing,
        ZenithAngle: np.degrees(np.arctan2(level, line[2])),
    }[kind]


def measured(kind, truth, ends, random, error=0.0):
    stdev = 3 * arcsec if kind in ANGULAR else 3 * mm
    value = computed(kind, truth[ends[1]] - truth[ends[0]]) + error
    return kind(*ends, value + stdev * random.normal(size=np.shape(value)), stdev=stdev)


def model_of(points, observations, frame=None):
    model = gama3.Model(frame or gama3.Local())
    model.points.add(*points)
    model.observations.add(*observations)
    return model


def marks(names, random):
    return {name: random.uniform(size=3) * [500, 500, 60] for name in names}


def dense_equations(observations, xyz, columns):
    """The homogenized design matrix by central differences, and the misclosures."""
    stations = sorted({each.points[0] for each in observations if type(each) is Direction})
    blocks, misclosures = [], []
    for each in observations:
        kind, (station, target) = type(each), each.points
        line = xyz[target] - xyz[station]

        def wrapped(value, kind=kind):
            return np.atleast_1d((value + 180) % 360 - 180 if kind in ANGULAR else value)

        block = np.zeros((np.size(each.value), len(columns) + len(stations)))
        for column, (name, axis) in enumerate(columns):
            step = np.eye(3)[axis] * mm * ((name == target) - (name == station))
            change = computed(kind, line + step) - computed(kind, line - step)
            block[:, column] = wrapped(change) / (2 * mm)
        if kind is Direction:
            block[0, len(columns) + stations.index(station)] = 0.1
        stdev = np.atleast_1d(each.stdev)
        blocks.append(block / stdev[:, None])
        misclosures.append(wrapped(np.array(each.value) - computed(kind, line)) / stdev)
    return np.vstack(blocks), np.concatenate(misclosures)


@pytest.mark.parametrize("free", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_what_is_kept_of_a_random_network_agrees_with_a_pseudoinverse(seed, free):
    random, names, kinds = np.random.default_rng(seed), "ABCDEFG", MIXES[seed % len(MIXES)]
    truth = marks(names, random)
    observations = [
        measured(kind, truth, random.choice(list(names), 2, replace=False), random)
        for kind in kinds
        for _ in range(14)
    ]
    points = [
        gama3.Point(name, truth[name], "fixed")
        if name in "AB" and not free
        else gama3.Point(name, truth[name] + random.normal(size=3) / 20, "constrained")
        for name in names
    ]
    result = gama3.adjust(model_of(points, observations), sigma="apriori")

    kept = [o for o, why in zip(observations, result.observations.excluded, strict=True) if not why]
    columns = [
        (name, axis)
        for name, point in result.points.items()
        for axis in range(3)
        if point.status[axis] == "constrained"
    ]
    xyz = {name: np.nan_to_num(point.xyz) for name, point in result.points.items()}
    design, misclosure = dense_equations(kept, xyz, columns)
    left, values, right = np.linalg.svd(design)
    rank = int((values > 1e-8 * values[0]).sum())
    inverse, null = right[:rank].T / values[:rank] @ left[:, :rank].T, right[rank:].T
    residuals = design @ inverse @ misclosure - misclosure
    if null.size:
        in_datum = np.arange(len(null)) < len(columns)
        inverse -= null @ np.linalg.pinv(null * in_datum[:, None]) @ inverse

    assert result.summary.defect == null.shape[1]
    assert result.summary.chi_square == pytest.approx(residuals @ residuals, rel=1e-4, abs=1e-4)
    assert np.abs(inverse @ misclosure)[: len(columns)].max() < 0.01 * mm
    stdev = [result.points[name].stdev_xyz[axis] for name, axis in columns]
    assert stdev == pytest.approx(np.linalg.norm(inverse, axis=1)[: len(columns)], rel=1e-3)


@pytest.mark.parametrize("algorithm", ["sparse", "cholesky", "gso", "svd"])
def test_sessions_that_lose_members_keep_rigorous_statistics(algorithm):
    random, names = np.random.default_rng(0), "ABCDE"
    truth, lines = marks(names, random), [*combinations(names, 2), "BA", "DC"]
    roots = random.normal(size=(4, 9, 12)) * mm
    sessions = roots @ roots.transpose(0, 2, 1)
    errors = (roots @ random.normal(size=(4, 12, 1))).reshape(12, 3)
    errors[4] += 0.2
    vectors = [
        Vector(a, b, truth[b] - truth[a] + error)
        for (a, b), error in zip(lines, errors, strict=True)
    ]
    clusters = [gama3.Cluster(vectors[3 * n : 3 * n + 3], c) for n, c in enumerate(sessions)]
    model = model_of([gama3.Point("A", truth["A"], "fixed")], clusters)
    model.observations.exclude(1)
    result = gama3.adjust(model, sigma="apriori", snoop=True, algorithm=algorithm)

    kept = ~np.isin(np.arange(12), [1, 4])
    rows = np.repeat(kept, 3)
    incidence = [[(name == b) - (name == a) for name in names[1:]] for a, b in lines]
    design = np.kron(incidence, np.eye(3))[rows]
    covariance = block_diag(*sessions)[np.ix_(rows, rows)]
    weight = np.linalg.inv(covariance)
    cofactors = np.linalg.inv(design.T @ weight @ design)
    redundancy = (covariance - design @ cofactors @ design.T) @ weight
    residuals = -redundancy @ errors[kept].ravel()

    found = result.observations
    assert [why is None for why in found.excluded] == kept.tolist()
    assert result.covariance(*names[1:]) == pytest.approx(cofactors, abs=1e-14)
    assert found.residual[kept].ravel() == pytest.approx(residuals, abs=1e-9)
    assert found.redundancy[kept].ravel() == pytest.approx(np.diag(redundancy))
    w = weight @ residuals / np.sqrt(np.diag(weight @ redundancy))
    assert found.standardized[kept].ravel() == pytest.approx(w, abs=1e-6)


def test_a_closure_is_not_judged_by_itself():
    rises = [("A", "B", 1.0), ("B", "C", 1.0), ("C", "A", -2.3)]
    levelled = [HeightDifference(*each, stdev=mm) for each in rises]
    (loop,) = gama3.adjust(model_of([gama3.Point("A", height=9, status="fixed")], levelled)).loops
    assert (loop.size, loop.expected) == pytest.approx((0.3, 3**0.5 * mm))
    assert loop.test > 1
