import io

import numpy as np
import pytest

import gama3
from gama3.results.result import record_of
from gama3.writers.data import sinex

NAMES = ["007", "Žižkov věž", "北京 1/2", "a long name " * 12 + "%41", "ALON", "alon", "0001"]
FRAME = gama3.Geocentric("grs80", datum="NAD83(2011)", epoch=2010.0)


def network(status):
    random = np.random.default_rng(3)
    start = FRAME.ellipsoid.blh_to_xyz(-0.4, -100, 50)
    xyz = start + random.uniform(-2000, 2000, (len(NAMES), 3))
    model = gama3.Model(FRAME)
    model.points.add_many(NAMES, xyz=xyz)
    for name, words in zip(NAMES, status, strict=False):
        model.points.set_status(name, words)
    for one, other in zip(*np.triu_indices(len(NAMES), 1), strict=True):
        value = xyz[other] - xyz[one] + random.normal(0, 0.005, 3)
        model.observations.add(gama3.Vector(NAMES[one], NAMES[other], value, stdev=0.005))
    return model


def text_of(result):
    return "".join(sinex.result_text(record_of(result)))


@pytest.mark.parametrize(
    "status", [["fixed"], ["fixed", ("free", "free", "fixed")], ["constrained"] * 3]
)
def test_a_result_reads_back_as_observed_coordinates(status):
    result = gama3.adjust(network(status))
    text = text_of(result)
    assert text.isascii()
    assert max(map(len, text.split("\n"))) == 80
    model = gama3.read(io.StringIO(text))
    (cluster,) = model.observations
    assert model.frame == FRAME
    assert [each.points[0] for each in cluster] == NAMES
    assert np.array([each.value for each in cluster]) == pytest.approx(result.points.xyz, abs=1e-7)
    assert cluster.covariance == pytest.approx(result.covariance(*NAMES), abs=1.01e-10)
    assert any("free network" in each for each in model.warnings) == ("constrained" in status)
    again = gama3.adjust(model)
    assert again.points.stdev_xyz == pytest.approx(result.points.stdev_xyz, abs=1.01e-5)


def test_the_columns_are_those_of_the_standard():
    result = gama3.adjust(network(["fixed"]))
    lines = text_of(result).split("\n")
    estimate = lines[lines.index("+SOLUTION/ESTIMATE") + 5]
    assert estimate[:47] == "     4 STAX   ZIZK  A    1 10:001:00000 m    2 "
    assert float(estimate[47:68]) == pytest.approx(result.points.xyz[1, 0], abs=1e-7)
    assert float(estimate[69:80]) == pytest.approx(result.points.stdev_xyz[1, 0], rel=1e-5)
    site = lines[lines.index("+SITE/ID") + 2]
    assert (site[44:47], site[56:59], len(site)) in (("260", " -0", 75), ("259", " -0", 75))


def test_a_point_without_a_position_is_named_in_a_comment():
    model = network(["fixed"])
    model.observations.add(gama3.HeightDifference("007", "BM", 1.0, stdev=0.001))
    text = text_of(gama3.adjust(model))
    assert "Left out for lack of coordinates: BM" in text
    assert "BM" not in gama3.read(io.StringIO(text)).points


def test_refusals(monkeypatch):
    local = gama3.Model(gama3.Local())
    local.points.add(gama3.Point("A", (0, 0, 0), "fixed"))
    local.observations.add(gama3.Vector("A", "B", (1, 2, 3), stdev=0.01))
    with pytest.raises(gama3.OutputError, match="local"):
        sinex.result_text(record_of(gama3.adjust(local)))
    monkeypatch.setattr(sinex, "MOST_STATIONS", 6)
    with pytest.raises(gama3.OutputError, match="at most 6 points, not 7"):
        sinex.result_text(record_of(gama3.adjust(network(["fixed"]))))
