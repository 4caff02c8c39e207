"""The simulation of GNSS campaigns is what it claims to be."""

from collections import Counter

import numpy as np
import pytest

import gama3
from gama3.model.occupations import occupations
from tests import campaigns, scores
from tests.model.setups import vectors_of


@pytest.mark.parametrize("visits", [2, 3])
def test_clean_campaigns_fit_their_truth_and_their_covariances(visits):
    factors = []
    for number in range(10):
        campaign = campaigns.job(number, mistakes=(), visits=visits)
        visited = Counter(each.mark for each in campaign.occupations)
        tied = Counter(end.mark for each in campaign.network for end in (each.base, each.rover))
        assert len(visited) == 14 and min(visited.values()) >= visits and min(tied.values()) >= 3
        numbers = occupations(vectors_of(campaign.model()))
        assert numbers.max() + 1 == len(campaign.occupations) + 2 * campaigns.RADIAL
        result = gama3.adjust(campaign.model(), sigma="apriori")
        factors.append(result.summary.variance_factor)
        for name in campaign.free:
            point = result.points[name]
            assert np.linalg.norm(point.xyz - campaign.truth[name]) < campaigns.WRONG
            assert 5 * max(point.stdev_neu) <= campaigns.WRONG
    assert np.mean(factors) == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize("kind", campaigns.MISTAKES)
def test_each_mistake_reaches_the_input(kind):
    def given(campaign):
        model = campaign.model()
        return model.observations.flat(), [tuple(model.points[n].xyz) for n in campaign.control]

    spoilt = campaigns.job(2, mistakes=[kind])
    assert [name for name, _ in spoilt.mistakes] == [kind]
    assert given(spoilt) == given(campaigns.job(2, mistakes=[kind]))
    assert given(spoilt) != given(campaigns.job(2, mistakes=()))


def test_the_score_is_printed_by_kind(capsys):
    campaigns.main(["2", "--no-sessions", "--mistake", "wrong_fix"])
    lines = capsys.readouterr().out.splitlines()
    assert lines[0].startswith(scores.SOUND) and lines[-1].split()[:2] == ["wrong_fix", "2"]
