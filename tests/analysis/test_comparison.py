"""Comparisons of simulated epochs, against their joint adjustment and against the truth."""

from itertools import combinations

import numpy as np
import pytest
from scipy import stats

import gama3
from gama3 import compare
from tests.deformations import KINDS, rates, site


def one(first, later, **options):
    return compare(first, later, **options).comparisons[0]


def moved_by(rows, shift, count=16):
    shifts = np.zeros((count, 3))
    shifts[rows] = shift
    return shifts


def omega_of(comparison, of):
    return next(test for test in comparison.tests if test.of == of)


@pytest.mark.parametrize(
    ("kind", "geocentric"), [*((kind, None) for kind in KINDS), ("spatial", True)]
)
@pytest.mark.parametrize("elsewhere", [False, True])
def test_figures_are_those_of_the_joint_adjustment(kind, geocentric, elsewhere):
    here = site(kind, 3, geocentric=geocentric)
    shifts = 3 * here.moves(3)
    first, later = here.observe(), here.observe(shifts)
    far = [300, -50, 7] if here.geocentric else [5e6, 4e5, 300]
    start = here.turned(140 * (kind != "vectors"), far, 30 * (kind == "slopes"))
    start *= 1.01 if kind == "directions" else 1
    found = one(here.model(first), here.model(later, start if elsewhere else None), sigma="apriori")
    assert set(found.moved) == set(here.names[shifts.any(axis=1)])

    joint = here.joint(first, later, found.stable)
    alone = [gama3.adjust(here.model(each)).summary for each in (first, later)]
    test = omega_of(found, "stable")
    rise = joint.summary.chi_square - sum(each.chi_square for each in alone)
    assert test.omega == pytest.approx(rise, abs=2e-3)
    assert test.rank == joint.summary.redundancy - sum(each.redundancy for each in alone)
    for name in found.moved:
        vector, point = joint.vector(name, name + "'"), found.points[name]
        shift, covariance = vector.value, vector.covariance
        if here.geocentric:
            place = joint.points[name].blh[:2]
            shift = gama3.xyz_to_neu(shift, *place)
            covariance = gama3.covariance_to_neu(covariance, *place)
        shift = np.where(np.isnan(np.diag(covariance)), np.nan, shift)
        np.testing.assert_allclose(point.shift_neu, shift, atol=1e-5)
        np.testing.assert_allclose(point.covariance_neu, covariance, atol=2e-9)


def test_a_stable_point_has_the_figures_of_its_release():
    here = site("plane", 4)
    first, later = here.observe(), here.observe(moved_by([2], [0.02, 0, 0]))
    found = one(here.model(first), here.model(later), sigma="apriori")
    released = here.joint(first, later, set(found.stable) - {"P7"})
    vector, point = released.vector("P7", "P7'"), found.points["P7"]
    assert point.stable
    np.testing.assert_allclose(point.shift_neu[:2], vector.value[:2], atol=1e-6)
    np.testing.assert_allclose(point.stdev_neu[:2], vector.stdev[:2], rtol=1e-4)
    fall = here.joint(first, later, found.stable).summary.chi_square - released.summary.chi_square
    assert point.chi_square == pytest.approx(fall, abs=1e-3)


@pytest.mark.parametrize("seed", range(6))
def test_the_search_finds_what_trying_all_sets_does(seed):
    here = site("levelling", seed, count=9)
    first, later = here.observe(), here.observe(here.moves(4) * 0.4)
    models = here.model(first), here.model(later)
    results = [gama3.adjust(each, sigma="apriori") for each in models]
    rise = results[1].points.height - results[0].points.height
    covariance = sum(each.covariance(*here.names)[2::3, 2::3] for each in results)

    def omega(rows):
        basis = np.eye(9)[list(rows[1:])] - np.eye(9)[rows[0]]
        return basis @ rise @ np.linalg.solve(basis @ covariance @ basis.T, basis @ rise)

    def passes(rows):
        falls = (omega(rows) - omega(rest) for rest in combinations(rows, len(rows) - 1))
        alone = max(falls) < stats.chi2.isf(0.025 / 9, 1)
        return alone and omega(rows) < stats.chi2.isf(0.05, len(rows) - 1)

    passing = (list(filter(passes, combinations(range(9), size))) for size in range(9, 2, -1))
    expected = [
        list(here.names[list(rows)]) for rows in sorted(next(filter(None, passing)), key=omega)
    ]
    found = one(*models, sigma="apriori")
    assert found.exhaustive
    assert [found.stable, *(each for each in found.alternatives if each != found.block)] == expected


@pytest.mark.parametrize("block", [False, True])
def test_the_moved_points_are_mostly_found(block):
    assert rates("plane", 7, 4, block)[:, 1].mean() >= 0.88


def test_regions_and_detectable_shifts_keep_their_promises():
    """With the first epoch as coordinates of known errors, many later ones are cheap."""
    rng, names = np.random.default_rng(0), [f"P{number}" for number in range(500)]
    root = np.array([[2, 0, 0], [1, 1, 0], [0, 1, 3]]) * 1e-3

    def epoch(shift):
        model = gama3.Model(gama3.Local())
        xyz = rng.normal(size=(500, 3)) @ root.T + shift
        covariance = np.tile(root @ root.T, (500, 1, 1))
        model.observations.add_many(gama3.Coordinates, [names], xyz, covariance=covariance)
        return model

    calm = one(epoch(0), epoch(0), reference="P0").points
    assert (calm.test > 1).mean() == pytest.approx(0.05, abs=0.03)
    radius = stats.chi2.isf(0.05, 3) ** 0.5 * 2**0.5
    np.testing.assert_allclose(calm.region[1], radius * np.linalg.svd(root)[1], rtol=1e-6)
    risen = one(epoch(0), epoch([0, 0, calm.detectable_vertical[1]]), reference="P0").points
    assert (risen.test > 1).mean() == pytest.approx(0.8, abs=0.06)


def test_a_majority_that_moves_as_one_cannot_be_told_from_the_rest():
    here = site("plane", 5)
    shifts = 2 * here.moves(10, block=True)
    first, later = here.observe(), here.observe(shifts)
    still, block = (list(here.names[shifts.any(axis=1) == each]) for each in (False, True))
    found = one(here.model(first), here.model(later))
    assert found.ambiguous and "cannot tell" in found.verdict
    assert (found.stable, found.block, found.alternatives) == (block, still, [still])
    assert one(here.model(first), here.model(later), reference=still).moved == block
    fixed = np.flatnonzero(~shifts.any(axis=1))[:2]
    assert one(here.model(first, fixed=fixed), here.model(later, fixed=fixed)).moved == block


def test_a_few_points_that_agree_by_chance_are_no_datum():
    here = site("plane", 5)
    found = one(here.model(here.observe()), here.model(here.observe(5 * here.moves(16))))
    assert not found.congruent
    assert set(found.points.finding) == {"uncertain"}


def test_a_large_network_hides_no_point_and_says_that_the_search_was_bounded():
    here = site("levelling", 2, count=400)
    shifts = moved_by([17, 200], [0, 0, 0.009], 400)
    found = one(here.model(here.observe()), here.model(here.observe(shifts)))
    assert omega_of(found, "all").omega < 1.3 * omega_of(found, "all").limit
    assert {"P17", "P200"} <= set(found.moved) and len(found.moved) < 5
    assert not found.exhaustive and any("cut short" in note for note in found.notes)


def test_epochs_may_differ_in_points_and_kinds_of_observation():
    solid, flat = site("spatial", 5), site("directions", 5)
    later = flat.observe(moved_by([4], [0.03, 0, 0]))
    found = one(
        solid.model(solid.observe(), without=[1]), flat.model(later, 1.2 * flat.neu, without=[7])
    )
    assert (found.moved, found.freedoms) == (["P4"], 4)
    assert found.not_compared == {"P7": "it is not in epoch 2", "P1": "it is not in epoch 1"}
    assert np.isnan(found.points["P4"].shift_neu[2])


def test_separate_parts_each_have_their_datum():
    def both(shifts, degrees):
        model = gama3.Model(gama3.Local())
        for number, here in enumerate((site("plane", 1, 9), site("plane", 2, 9))):
            here.rng, names = np.random.default_rng([number, degrees]), "AB"[number] + here.names
            start = here.turned(degrees * (1 - 2 * number), [1000 * number, 0, 0])
            model.points.add_many(list(names), xyz=start[:, :2])
            here.add(model, here.observe(shifts * number), names)
        return model

    found = one(both(0.0, 0), both(moved_by([3], [0.03, 0.03, 0], 9), 50))
    assert (found.moved, found.freedoms) == (["BP3"], 6)


class TestControl:
    here = site("plane", 5)
    first, later = here.observe(), here.observe(moved_by([0, 5], [0.02, 0.02, 0]))

    def models(self, fixed, later_fixed=None, start=None):
        later = self.here.model(self.later, start, fixed=later_fixed or fixed)
        return self.here.model(self.first, fixed=fixed), later

    def test_fixed_points_that_pass_are_held(self):
        models = self.models([3, 12, 15])
        found, (first, later) = one(*models), (gama3.adjust(each).points for each in models)
        assert (found.moved, found.freedoms) == (["P0", "P5"], 0)
        assert omega_of(found, "control").passed
        np.testing.assert_allclose(
            found.points.shift_neu[:, :2], (later.xyz - first.xyz)[:, :2], atol=1e-9
        )

    @pytest.mark.parametrize("fixed", [[0], [0, 3], [0, 3, 12, 15]])
    def test_a_fixed_point_that_moved_is_named(self, fixed):
        found = one(*self.models(fixed))
        assert found.moved == ["P0", "P5"]
        assert any(each.startswith("Control has moved: P0.") for each in found.warnings)

    @pytest.mark.parametrize("later_fixed", [[3, 12, 15], [2, 14]])
    def test_other_control_is_only_another_datum(self, later_fixed):
        found = one(*self.models([3, 12, 15], later_fixed, self.here.turned(10, [5, 5, 0])))
        free = one(*self.models([]))
        np.testing.assert_allclose(found.points.shift_neu, free.points.shift_neu, atol=2e-6)

    def test_weighted_control_that_moved_is_named(self):
        models = self.models([])
        for model in models:
            rows = [0, 3, 12, 15]
            ends, xy = [list(self.here.names[rows])], self.here.neu[rows, :2]
            model.observations.add_many(gama3.PlaneCoordinates, ends, xy, stdev=0.001)
        assert one(*models).moved == ["P0", "P5"]

    def test_control_that_the_network_needs_is_held_with_a_warning(self):
        models = self.models([3, 12])
        for model in models:  # a far mark that only one direction sees
            model.points.add(gama3.Point("TOWER", xyz=(5000, 0), status="fixed"))
            model.observations.add(gama3.Angle("P3", "TOWER", "P12", 0, stdev=1e4))
        found = one(*models)
        assert {"P0", "P5"} <= set(found.moved)
        assert any("is not tested" in each for each in found.warnings)

    def test_the_only_benchmark_may_be_what_moved(self):
        here = site("levelling", 6)
        models = [
            here.model(here.observe(moved_by([0], [0, 0, up])), fixed=[0]) for up in (0, 0.02)
        ]
        assert one(*models).moved == ["P0"]
        named = one(*models, reference="P0")
        assert len(named.moved) == 15 and "cannot be tested" in named.warnings[0]


class TestReference:
    here = site("plane", 5)
    models = here.model(here.observe()), here.model(here.observe(moved_by([0, 5], [0.02, 0.02, 0])))

    def test_its_points_are_tested(self):
        found = one(*self.models, reference=["P0", "P1", "P2", "P3", "P15"])
        assert (found.stable, found.moved) == (["P1", "P2", "P3", "P15"], ["P0", "P5"])
        assert not omega_of(found, "reference").passed
        assert "Reference points fail their test, and are not used: P0." in found.warnings

    def test_none_of_them_may_be_stable(self):
        found = one(*self.models, reference=["P0", "P15"])
        assert not (found.congruent or found.stable or found.moved)
        assert "no set of the reference points is stable" in found.verdict

    @pytest.mark.parametrize(
        ("names", "message"), [("P3", "cannot fix the datum"), (["P3", "Q"], "no point 'Q'")]
    )
    def test_unfit_ones_are_refused(self, names, message):
        with pytest.raises(gama3.InputError, match=message):
            compare(*self.models, reference=names)


class TestBlunders:
    here = site("plane", 5)
    first, later = here.observe(), here.observe()
    later["distance"][20] += 0.08

    def test_one_is_removed_and_named(self):
        found = one(self.here.model(self.first), self.here.model(self.later))
        assert found.congruent
        assert any("distance P3 -> P7" in each for each in found.warnings)

    @pytest.mark.parametrize("sigma", ["apriori", "aposteriori"])
    def test_one_that_stays_is_no_movement(self, sigma):
        found = one(
            self.here.model(self.first), self.here.model(self.later), snoop=False, sigma=sigma
        )
        assert not found.moved
        point = found.points["P7"]
        assert (point.finding, point.trust) == ("suspect", "suspect")
        assert point.trust_reason.startswith("epoch 2: ")

    def test_a_sideshot_that_shifts_is_said_to_be_unchecked(self):
        models = [self.here.model(self.here.observe()) for _ in range(2)]
        for model, length in zip(models, (50.0, 50.1), strict=True):
            model.observations.add(gama3.Distance("P0", "S", length, stdev=0.002))
            model.observations.add(gama3.Angle("P0", "P1", "S", 90, stdev=0.001))
        found = one(*models)
        assert (found.moved, found.points["S"].trust) == (["S"], "unchecked")
        assert "a mistake would look the same" in found.explanation[-1]


def test_variances_are_pooled_only_if_they_agree():
    here = site("plane", 9)
    first, alike, worse = (here.model(here.observe(noise=noise)) for noise in (1, 1, 2))
    summaries = [gama3.adjust(each).summary for each in (first, alike, worse)]
    pooled, apart = one(first, alike), one(first, worse)
    mean = (summaries[0].variance_factor + summaries[1].variance_factor) / 2
    assert (pooled.sigma, pooled.variance_factors) == ("pooled", pytest.approx((mean, mean)))
    freedom, test = summaries[0].redundancy, omega_of(pooled, "all")
    assert test.limit == pytest.approx(test.rank * stats.f.ppf(0.95, test.rank, 2 * freedom))
    assert apart.sigma == "separate" and not apart.variance_test.passed and apart.congruent
    assert apart.variance_test.bounds[1] == pytest.approx(stats.f.ppf(0.975, freedom, freedom))
    assert apart.variance_factors[1] == pytest.approx(summaries[2].variance_factor)


def test_computed_observations_are_judged_a_priori():
    here = site("plane", 8)
    exact = (here.model(here.observe(moved_by([3], [n, 0, 0]), noise=0)) for n in (0, 0.02))
    found = one(*exact)
    assert (found.sigma, found.moved) == ("apriori", ["P3"])


def test_results_serve_as_epochs_and_the_history_has_gaps():
    here = site("plane", 9)
    models = [
        here.model(here.observe(moved_by([3], [0.02 * n, 0, 0])), without=[3] * (n == 1))
        for n in range(3)
    ]
    found = compare(*map(gama3.adjust, models), names=[2020, 2021, 2022])
    assert found.epochs == ["2020", "2021", "2022"]
    expected = [[0, 0, np.nan], [np.nan] * 3, [0.04, 0, np.nan]]
    np.testing.assert_allclose(found.history("P3"), expected, atol=0.004)


@pytest.mark.parametrize(
    ("later", "without", "message"),
    [
        ("levelling", (), "no coordinate of any point in common"),
        ("vectors", (), "local frame and epoch 2 in a geocentric one"),
        ("plane", range(8), "no point in common"),
        ("plane", range(7), "too few points in common to show a movement: P7"),
    ],
)
def test_epochs_that_cannot_be_joined_are_refused(later, without, message):
    first, other = site("plane"), site(later)
    models = (
        first.model(first.observe(), without=range(8, 16)),
        other.model(other.observe(), without=without),
    )
    with pytest.raises(gama3.InputError, match=message):
        compare(*models)


def test_free_stations_under_the_same_names_are_no_obstacle():
    here, shifts = site("plane", 9), moved_by([2], [0.02, 0.02, 0])
    shifts[8:15, :2] = here.rng.normal(0, 15, (7, 2))
    found = one(here.model(here.observe()), here.model(here.observe(shifts), here.neu + shifts))
    assert found.moved == list(here.names[shifts.any(axis=1)])
    assert found.points["P2"].shift_neu[:2] == pytest.approx([0.02, 0.02], abs=0.004)
    assert "free stations" in found.warnings[0] and "P2" not in found.warnings[0]
