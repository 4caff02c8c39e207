"""What must not matter: order, names, the direction of a vector, and the axes."""

import numpy as np
import pytest

import gama3
from gama3.geodesy.frames import AXES
from tests.simulation import Gnss, coordinates, model_of, survey


@pytest.mark.parametrize("seed", range(5))
def test_order_names_and_direction_of_vectors(seed):
    network = Gnss(25, seed)
    network.values[[3, 20, 41]] += np.array([[40.0], [0.2], [2.0]])
    first = gama3.adjust(network.model([0, 24]), snoop=True)
    before = [first.points[name] for name in network.names]

    rng = network.rng
    order, turned = rng.permutation(len(network.edges)), rng.random(len(network.edges)) < 0.5
    network.edges = np.where(turned[:, None], network.edges[:, ::-1], network.edges)[order]
    network.values = np.where(turned[:, None], -network.values, network.values)[order]
    network.covariance = network.covariance[order]
    network.names = np.array([f"č {number:03}" for number in rng.permutation(25)])
    second = gama3.adjust(network.model([24, 0]), snoop=True)
    after = [second.points[name] for name in network.names]

    assert {r.observation for r in first.removals} == {
        order[r.observation] for r in second.removals
    }
    for old, new in zip(before, after, strict=True):
        assert np.abs(old.xyz - new.xyz).max() < 1e-8
        assert new.stdev_neu == pytest.approx(old.stdev_neu, rel=1e-6)


@pytest.mark.parametrize("angles", ["clockwise", "counterclockwise"])
@pytest.mark.parametrize("axes", AXES)
def test_axes_sense_of_angles_and_order_of_a_survey(axes, angles):
    neu, observations = survey(9)
    plain = gama3.adjust(model_of(gama3.Local(), neu, observations, others=None))
    compass = {"n": (1, 0, 0), "s": (-1, 0, 0), "e": (0, 1, 0), "w": (0, -1, 0), "u": (0, 0, 1)}
    rotation = np.array([compass[letter] for letter in axes + "u"])
    if angles == "counterclockwise":
        observations = [
            gama3.Direction(*each.points, 360 - each.value, stdev=each.stdev)
            if each.kind == "direction"
            else each
            for each in observations
        ]
    shuffled = [observations[n] for n in np.random.default_rng(0).permutation(len(observations))]
    result = gama3.adjust(
        model_of(gama3.Local(axes, angles), neu @ rotation.T, shuffled, others=None)
    )
    assert np.abs(coordinates(result, 9) @ rotation - coordinates(plain, 9)).max() < 1e-7
    assert result.points["P7"].ellipse == pytest.approx(plain.points["P7"].ellipse, rel=1e-5)
    assert result.summary.chi_square == pytest.approx(plain.summary.chi_square, rel=1e-6)


def test_a_free_network_with_one_given_point_does_not_depend_on_order():
    network = Gnss(16)
    results = []
    for _ in range(2):
        model = network.model([3])
        model.points.set_status("P3", "free")
        results.append(coordinates(gama3.adjust(model), 16))
        for name in ("edges", "values", "covariance"):
            setattr(network, name, getattr(network, name)[::-1])
    assert np.abs(results[0] - results[1]).max() < 1e-8
