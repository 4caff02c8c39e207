"""The figures that chapter 3 of the GNU Gama manual of 2006 prints for Charamza's network."""

import numpy as np
import pytest

import gama3
from gama3.units import cc, gon, mm


@pytest.fixture(scope="module")
def result(examples):
    return gama3.adjust(gama3.read(examples / "charamza.gkf"))


def printed(values, text):
    """Whether the values round to the figures of the text."""
    for value, figure in zip(values, text.split(), strict=True):
        assert value == pytest.approx(float(figure), abs=0.55 * 0.1 ** len(figure.split(".")[1]))


def test_the_reference_standard_deviation(result):
    summary = result.summary
    assert 100 * summary.chi_square == pytest.approx(3435.60, abs=0.02)
    printed([summary.ratio, *summary.ratio_bounds, summary.least_ratio], "0.964 0.773 1.227 0.892")
    printed([summary.ratio_by_kind[kind] for kind in ("distance", "direction")], "0.997 0.943")
    assert summary.passed


def test_the_largest_studentized_residual(result):
    tests = np.abs(result.observations.standardized[:, 0])
    worst = int(tests.argmax())
    assert (worst + 1, str(result.observations[worst])) == (35, "distance 407 -> 422")
    printed([tests[worst], result.summary.critical_at_confidence], "2.48 1.95")


@pytest.mark.parametrize(
    ("name", "figures"),
    [
        ("422", "1055167.22237 644041.46142 2.7 2.5 5.4 5.1"),
        ("424", "1055205.41142 644318.24300 3.1 3.6 6.3 7.2"),
    ],
)
def test_adjusted_coordinates(result, name, figures):
    point = result.points[name]
    deviations = point.stdev_xyz[:2] / mm
    printed([*point.xyz[:2], *deviations, *deviations * result.summary.interval_factor], figures)


@pytest.mark.parametrize(
    ("name", "figures"),
    [
        ("422", "3.6 2.6 2.7 2.5 187.0 6.8 6.4"),
        ("424", "4.7 3.4 3.7 2.9 131.8 9.5 7.4"),
        ("403", "5.7 4.0 4.3 3.6 78.9 11.0 9.3"),
    ],
)
def test_ellipses(result, name, figures):
    point = result.points[name]
    axes, bearing = point.ellipse[:2] / mm, point.ellipse[2] / gon
    confident = axes * result.summary.ellipse_factor
    printed([point.mp / mm, point.mxy / mm, *axes, bearing, *confident], figures)


def test_orientations(result):
    figures = ["296.483454 5.1 10.3", "96.485079 5.1 10.4", "20.848618 8.8 17.7"]
    for orientation, row in zip(result.orientations, figures, strict=False):
        from_x, deviation = (orientation.value / gon - 200) % 400, orientation.stdev / cc
        printed([from_x, deviation, deviation * result.summary.interval_factor], row)


@pytest.mark.parametrize(
    ("number", "large", "small", "figures"),
    [
        (5, 1, mm, "845.77907 3.0 6.1"),
        (1, gon, cc, "28.205613 5.1 10.3"),
        (2, gon, cc, "60.491359 6.7 13.6"),
    ],
)
def test_adjusted_observations(examples, result, number, large, small, figures):
    if number == 5:  # the manual took this row from the network with 2 constrained
        model = gama3.read(examples / "charamza.gkf")
        model.points.set_status("2", ("constrained", "constrained", "unused"))
        result = gama3.adjust(model)
    each = result.observations[number]
    deviation = each.stdev_adjusted / small
    printed([each.adjusted / large, deviation, deviation * result.summary.interval_factor], figures)


def test_residuals_and_real_errors(result):
    figures = ["47.4 9.170 1.1 12.7 3.5", "47.0 -0.873 0.1 -1.2 -0.3", "30.3 7.588 1.1 14.8 7.2"]
    for each, row in zip(result.observations, figures, strict=False):
        residual, error = each.residual / cc, -each.error / cc
        printed([each.control, residual, abs(each.standardized), error, error - residual], row)
