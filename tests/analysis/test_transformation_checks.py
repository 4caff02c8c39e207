"""Points that do not fit, and sets from which no transformation follows."""

import numpy as np
import pytest
from scipy import stats

import gama3
from gama3 import fit_transformation
from gama3.analysis.transformation import estimation
from tests.analysis.transformations import matrix_of, points_of, says, simulate

BOTH = pytest.mark.parametrize("size", [2, 3])
WEIGHTS = pytest.mark.parametrize("stdev", [None, 0.005])


@BOTH
@WEIGHTS
@pytest.mark.parametrize(("count", "error"), [(4, 5.0), (8, 0.1), (5, 1e5)])
def test_a_blunder_is_named_and_left_out_only_on_request(size, stdev, count, error):
    for seed in range(4):
        sets = simulate(seed, count, size)[:2]
        sets[seed % 2][1, seed // 2] += error
        kept = fit_transformation(*sets, target_stdev=stdev)
        assert (kept.misfits, kept.left_out) == (["1"], {}) and says(kept, "still in the fit")
        assert [name for name, test in kept.tests.items() if test > 1] == ["1"]
        snooped = fit_transformation(*sets, target_stdev=stdev, snoop=True)
        excluded = fit_transformation(*sets, target_stdev=stdev, exclude=1)
        assert list(snooped.left_out) == ["1"] and excluded.left_out == {"1": "excluded"}
        assert points_of(snooped) == pytest.approx(points_of(excluded))
        assert np.linalg.norm(snooped.residuals["1"]) == pytest.approx(error, rel=0.2)


@BOTH
@WEIGHTS
def test_swapped_names_do_not_hide_each_other(size, stdev):
    for seed in range(5):
        source, target, _ = simulate(seed, 6, size)
        target[[2, 4]] = target[[4, 2]]
        assert {*fit_transformation(source, target, target_stdev=stdev).misfits} == {"2", "4"}


@BOTH
def test_the_test_is_the_fall_of_the_sum_of_squares(size):
    source, target, _ = simulate(1, 7, size)
    options = {
        "source_stdev": np.linspace(0.001, 0.006, 7),
        "target_stdev": (0.004, 0.005, 0.008)[:size],
    }
    whole, rest = (fit_transformation(source, target, exclude=out, **options) for out in ([], "3"))
    fall = whole.chi_square - rest.chi_square
    assert whole.tests["3"] ** 2 == pytest.approx(fall / stats.chi2.isf(0.001, size), rel=1e-3)
    whole, rest = (fit_transformation(source, target, exclude=out) for out in ([], "3"))
    f = (whole.sum_of_squares / rest.sum_of_squares - 1) * rest.redundancy / size
    limit = stats.f.isf(0.001, size, rest.redundancy)
    assert whole.tests["3"] ** 2 == pytest.approx(f / limit, rel=1e-3)


@WEIGHTS
def test_sound_points_are_seldom_named(stdev):
    sets = [simulate(seed, 5 + seed % 6, 2 + seed % 2)[:2] for seed in range(60)]
    assert sum(bool(fit_transformation(*each, target_stdev=stdev).misfits) for each in sets) <= 2


@BOTH
def test_three_points_cannot_tell_which(size):
    source, target, _ = simulate(2, 3, size)
    target[0] += (target[0] - target[1]) / 1000
    fit = fit_transformation(source, target, target_stdev=0.005, snoop=True)
    assert (fit.misfits, fit.suspects, fit.left_out) == ([], ["0", "1", "2"], {})
    assert says(fit, "too few to tell which")
    assert says(fit_transformation(source, target), "too few to tell which")


def test_two_points_that_only_check_each_other_are_both_suspect():
    source = np.array([(0, 0), (9, 0), (0, 9), (1000, 1000), (1004, 1000)], float)
    target = source + 50
    target[3, 0] += 0.05
    fit = fit_transformation(source, target, target_stdev=0.005, snoop=True)
    assert (fit.misfits, fit.suspects, fit.left_out) == ([], ["3", "4"], {})


def test_a_point_that_stands_out_among_too_few_is_suspect():
    source = np.array([(0, 0, 1.0), (90, 0, 2.0), (0, 90, 3.0)])
    target = source + np.array([(0, 0, 10.002), (0, 0, 10.5), (0, 0, 9.998)])
    fit = fit_transformation(source, target, dimensions=2, snoop=True)
    assert (fit.suspects, fit.left_out) == (["1"], {}) and says(fit, "height of point 1 may not")


def test_the_last_digit_is_no_blunder():
    source = np.round(simulate(3, 8, 3)[0], 3)
    target = source + 7
    target[2, 2] += 0.001
    assert not fit_transformation(source, target, dimensions=2).misfits
    assert fit_transformation(source, source + 7).stdev["0"].min() > 1e-4


@BOTH
def test_a_mistyped_kilometre_is_named_whatever_the_weights(size):
    for seed in range(4):
        sets = simulate(seed, 5, size)[:2]
        sets[seed % 2][0, 0] += 1000
        stdev = np.random.default_rng(seed).uniform(0.003, 0.02, (2, 5, size))
        fit = fit_transformation(
            *sets, source_stdev=stdev[0], target_stdev=stdev[1], rigid=seed > 1
        )
        assert fit.misfits == ["0"]


def test_a_fit_that_does_not_converge_is_an_error(monkeypatch):
    monkeypatch.setattr(estimation, "_MOST_ITERATIONS", 1)
    with pytest.raises(gama3.AdjustmentError, match="does not converge"):
        fit_transformation(*simulate(1, 5, 3)[:2], target_stdev=(0.003, 0.005, 0.02))


def test_a_wrong_height_costs_no_position():
    source, target, _ = simulate(3, 6, 3, angles=(0, 0, 100), scale=1)
    target[2, 2] += 1.8
    fit = fit_transformation(source, target, dimensions=2, snoop=True)
    assert (fit.left_out, fit.redundancy) == ({"2": "its height does not fit"}, 8)


def test_no_redundancy_is_said_and_gives_no_precision():
    source, target, _ = simulate(4, 2, 2)
    fit = fit_transformation(source, target)
    assert points_of(fit) == pytest.approx(target) and says(fit, "no redundancy")
    assert np.isnan(fit.covariance).all() and np.isnan([*fit.stdev["0"], fit.tests["0"]]).all()
    assert says(fit, "mirror image")
    assert fit_transformation(source, target, target_stdev=0.01).stdev["0"] == pytest.approx(0.01)


@BOTH
@pytest.mark.parametrize("blunder", [0, 200])
def test_a_mirror_image_is_refused_unless_the_axes_explain_it(size, blunder):
    source, target, _ = simulate(5, 8, size)
    target[0, 0] += blunder
    mirrored = source[:, [1, 0, 2][:size]]
    with pytest.raises(gama3.InputError, match="mirror image"):
        fit_transformation(mirrored, target)
    with pytest.raises(gama3.InputError, match="mirror image"):
        fit_transformation(source, target, source_axes="ne", target_axes="en")
    fit = fit_transformation(mirrored, target, source_axes="ne", target_axes="en")
    assert points_of(fit) == pytest.approx(points_of(fit_transformation(source, target)))


def test_a_flat_mirror_image_fits_upside_down_and_is_warned_of():
    source = simulate(6, 6, 3)[0] * (1, 1, 0)
    target = source @ matrix_of((0, 0, 30)).T + np.random.default_rng(6).normal(0, 0.005, (6, 3))
    assert not fit_transformation(source, target).warnings
    assert says(fit_transformation(source[:, [1, 0, 2]], target), "mirror image")


@pytest.mark.parametrize("noise", [0, 0.005])
@WEIGHTS
def test_points_on_a_line_are_refused_in_space(noise, stdev):
    for seed in range(6):
        errors = np.random.default_rng(seed).normal(0, noise, (2, 3 + seed, 3))
        line = np.arange(3 + seed)[:, None] * (30.0, 40, 5)
        sets = line + errors[0], line @ matrix_of((10, 20, 30)).T + errors[1]
        with pytest.raises(gama3.InputError, match="lie on a line"):
            fit_transformation(*sets, source_stdev=stdev, target_stdev=stdev)


def test_a_narrow_strip_is_weak_beside_it():
    source = np.array([(0, 0, 0), (300, 2, 1), (600, -2, 0), (900, 1, -2), (450, 100, 0)], float)
    target = source + 10
    target[4] = np.nan
    fit = fit_transformation(source, target, target_stdev=0.005)
    assert says(fit, "nearly on a line") and says(fit, "may not hold: 4")
    assert fit.stdev["4"][2] > 0.1


def test_points_far_outside_are_named():
    source = {"A": (0, 0), "B": (100, 0), "C": (100, 100), "D": (0, 100)}
    fit = fit_transformation(source | {"near": (130, 50), "far": (400, 50)}, source)
    assert [each[-5:] for each in fit.warnings if "far outside" in each] == [": far"]


def test_sets_of_other_shapes_or_units():
    source, target, _ = simulate(7, 8, 2)
    assert says(fit_transformation(source, target * (1, 1.2)), "hardly have the same shape")
    assert says(fit_transformation(source, target / 0.3048), "seems to be in feet")


def test_names_that_nearly_match():
    source = {"A": (0, 0), "B": (9, 0), "C": (0, 9)}
    fit = fit_transformation(source | {"007": (5, 5)}, source | {"7": (5, 5)})
    assert says(fit, "007 and 7") and fit.notes == ["only in the target: 7"]


@pytest.mark.parametrize(
    ("target", "options", "message"),
    [
        ({"a": (0, 0), "b": (1, 1)}, {}, "no point in common"),
        ({"A": (0, 0)}, {}, "takes 2 common points"),
        ({"A": (0, 0), "B": (9, 0)}, {"exclude": "A"}, "only B"),
        ({"A": (0, 0, 0), "B": (9, 0, 0)}, {}, "--dimensions 2"),
        ({"A": (5, 5), "B": (5, 5), "C": (5, 5)}, {}, "coincide"),
        ({"A": (5, 5), "B": (5, 5), "C": (5, 5)}, {"rigid": True}, "coincide"),
        ({"A": (0, 0), "B": (9, 0)}, {"vertical": "shift"}, "no common point has a height"),
        ({"A": (0, 0, 0), "B": (9, 0, 0)}, {"vertical": "plane"}, "three common heights"),
    ],
)
def test_too_little_in_common(target, options, message):
    with pytest.raises(gama3.InputError, match=message):
        fit_transformation({"A": (0, 0, 0), "B": (9, 0, 0), "C": (0, 9, 0)}, target, **options)
