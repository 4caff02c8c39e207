"""Each stage is a value: a later one changes nothing in it, and keeps no factor alive."""

import weakref
from dataclasses import replace

import numpy as np
import pytest

import gama3
from gama3.adjustment.blunders.gross_terms import remove_gross_terms
from gama3.adjustment.blunders.snooping import remove_outliers
from gama3.adjustment.fit.layout import lay_out
from gama3.adjustment.fit.precision import Precision
from gama3.adjustment.network.network import network_of
from gama3.adjustment.network.selection import select
from gama3.adjustment.network.weights import weights_of
from gama3.adjustment.start.approximation import start_values
from gama3.results.result import record_of
from gama3.solvers import registry
from gama3.statistics.distributions import detectable
from tests.simulation import Gnss, model_of, survey


def laid_out(model):
    network = network_of(model)
    selection, start = start_values(select(network))
    return lay_out(selection, weights_of(network), start, model.settings)


def with_outlier():
    network = Gnss(30)
    network.values[20] += 0.1
    return network.model()


def test_precision_needs_no_residuals():
    model = Gnss(30).model()
    planned, result = Precision(laid_out(model)), gama3.adjust(model, sigma="apriori")
    assert planned.redundancy == pytest.approx(result.observations.redundancy, abs=1e-12)
    assert planned.sensitivity() * detectable(0.001, 0.8) == pytest.approx(result.observations.mdb)
    covariance = planned.of_points(record_of(result).points.rows)
    assert covariance == pytest.approx(result.points.covariance, abs=1e-15)


def test_snooping_keeps_the_layout_and_leaves_the_outcome_before_it_as_it_was():
    first = remove_gross_terms(laid_out(with_outlier()))
    residuals, tests = first.fit.residuals.copy(), first.tests.test.copy()
    second = remove_outliers(first)
    assert list(second.removed) == [20] and not second.problem.selection.active[20]
    assert second.problem.layout is first.problem.layout
    assert not len(first.removed) and first.problem.selection.active.all()
    assert (first.fit.residuals == residuals).all() and (first.tests.test == tests).all()


def test_a_change_of_datum_shares_the_factor_and_leaves_the_first_datum():
    factored = laid_out(Gnss(9).model([], "constrained"))
    selection, first = factored.problem.selection, np.array([0])
    before = Precision(factored).of_points(first)
    status = np.where(np.arange(9)[:, None] == 0, selection.status, selection.status - 1)
    other = factored.moved_on(selection=replace(selection, status=status)).in_datum()
    assert other.solver._factor is factored.solver._factor
    assert np.abs(Precision(other).of_points(first)).max() < 1e-9 * np.abs(before).max()
    assert (Precision(factored).of_points(first) == before).all()


def test_writers_cannot_change_what_they_read():
    record = record_of(gama3.adjust(with_outlier(), snoop=True))
    points, observations = record.points, record.observations
    for column in (points.xyz, points.stdev_neu, observations.test, record.checks.loops.size):
        with pytest.raises(ValueError, match="read-only"):
            column[0] = 0


def test_relative_ellipses_are_computed_once_and_the_user_gets_a_copy():
    result = gama3.adjust(Gnss(9).model())
    shared = record_of(result).checks.relative_ellipses
    result.relative_ellipses.ellipse[:] = 0
    assert record_of(result).checks.relative_ellipses is shared
    assert (shared.ellipse[:, 0] > 0).all()


def far_from_its_start(gross):
    neu, observations = survey(12)
    for number, error in {7: 0.03, **gross}.items():
        each = observations[number]
        observations[number] = type(each)(*each.points, each.value + error, stdev=each.stdev)
    neu[2:] += np.random.default_rng(0).normal(0, 0.1, (10, 3))
    return model_of(gama3.Local(), neu, observations)


@pytest.mark.parametrize("gross", [{}, {31: 25.0}])
@pytest.mark.parametrize("options", ["snoop", "robust", "snoop variance_components robust"])
def test_no_factor_is_alive_while_the_next_is_made(monkeypatch, gross, options):
    factors, alive, factorize = [], [], registry.factorize

    def watched(*arguments, **keywords):
        alive.append(sum(factor() is not None for factor in factors))
        solver = factorize(*arguments, **keywords)
        factors.append(weakref.ref(solver._factor))
        return solver

    monkeypatch.setattr(registry, "factorize", watched)
    result = gama3.adjust(far_from_its_start(gross), **dict.fromkeys(options.split(), True))
    assert set(gross) <= {removal.observation for removal in result.removals}
    assert len(alive) > 3 and not any(alive)
