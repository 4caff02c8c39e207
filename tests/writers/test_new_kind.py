"""A kind of observation that no writer knows of appears in each output, or is refused by name."""

import numpy as np
import pytest

import gama3
from gama3.model.kinds import KINDS
from gama3.model.kinds.lengths import Sighting
from gama3.model.sights import Linearized
from tests.simulation import model_of, survey, to_xyz

HOLDING = ["txt", "html", "json", "observations.csv", "geojson"]


def toy_kind(size, angular):
    class Toy(Sighting, size=size, angular=angular):
        """A thousandth of the first differences of the coordinates."""

        kind = "toy_offset"

        @staticmethod
        def _linearize(sights):
            by_target = np.broadcast_to(np.eye(3)[:size] / 1000, (len(sights), size, 3))
            return Linearized(sights.line[:, :size] / 1000, (-by_target, by_target))

    return Toy


@pytest.mark.parametrize("local", [True, False], ids=["local", "geocentric"])
@pytest.mark.parametrize("angular", [False, True], ids=["metres", "degrees"])
@pytest.mark.parametrize("size", [1, 2, 3])
def test_a_new_kind_needs_no_change_to_the_writers(tmp_path, monkeypatch, local, angular, size):
    neu, observations = survey(6, kinds=("slope", "zenith", "azimuth"))
    xyz, toy = neu if local else to_xyz(neu), toy_kind(size, angular)
    monkeypatch.setattr("gama3.model.observation_store.KINDS", (*KINDS, toy))
    value = (xyz[3] - xyz[2])[:size] / 1000
    for reason in (None, "not wanted"):
        observations.append(toy("P2", "P3", value, stdev=0.001, excluded=reason))
    model = model_of(gama3.Local() if local else gama3.Geocentric(), xyz, observations)
    result = gama3.adjust(model)

    def written(subject, ending, **options):
        gama3.write(subject, path := tmp_path / f"out.{ending}", **options)
        return path.read_text("utf-8").replace("toy_offset", "toy offset")

    for ending in HOLDING:
        assert "toy offset" in written(result, ending), ending
    assert "toy offset" in written(result, "txt", language="fr")
    assert written(result, "svg") and written(result, "csv")
    for subject in [model, result] if local else [model]:
        with pytest.raises(gama3.OutputError, match=r"cannot hold .* the kind 'toy.offset'"):
            written(subject, "xml")
    if not local:
        comment = written(result, "xml").rpartition("<!-- toy offset")[2].partition("-->")[0]
        assert comment.count("residual>") == 2 * size
