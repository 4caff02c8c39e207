import numpy as np
import pytest
from scipy import special, stats

from gama3.statistics.distributions import kolmogorov_smirnov
from gama3.statistics.quantiles import chi_square_above, ratio_above

FREEDOMS = [1, 2, 3, 4, 7, 37, 1000, 217_539, 7_000_001]
PROBABILITIES = [1e-14, 1e-6, 0.001, 0.025, 0.3, 0.5, 0.975, 0.9995, 1 - 1e-7]


@pytest.mark.parametrize("freedom", FREEDOMS)
def test_quantiles_agree_with_scipy(freedom):
    for probability in PROBABILITIES:
        expected = special.chdtri(freedom, probability)
        assert chi_square_above(freedom, probability) == pytest.approx(expected, rel=1e-6, abs=0)
        for size in (1, 2, 3):
            share = special.betainccinv(size / 2, freedom / 2, probability)
            rest = special.betaincinv(freedom / 2, size / 2, probability)
            found = ratio_above(size, freedom, probability)
            assert found == pytest.approx(share / rest, rel=1e-6, abs=0)


@pytest.mark.parametrize("size", [3, 70, 50_000])
def test_kolmogorov_smirnov_agrees_with_scipy(size):
    sample = np.random.default_rng(size).standard_t(40, size)
    expected = stats.kstest(stats.zscore(sample), "norm", method="asymp")
    statistic, probability = kolmogorov_smirnov(sample)
    assert statistic == pytest.approx(expected.statistic * size**0.5, abs=1e-5)
    assert probability == pytest.approx(special.kolmogorov(statistic), abs=1e-12)
