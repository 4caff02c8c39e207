"""A target with an azimuth and no distance orients its station, and gets no position."""

import pytest

import gama3
from tests.simulation import model_of, to_xyz

FRAMES = {"local": gama3.Local(), "geocentric": gama3.Geocentric("grs80")}
STDEV = {"stdev": 0.0005}
SIGHTS = {
    "angle": [gama3.Angle("P0", "MARK", "X", 130, **STDEV)],
    "directions": [
        gama3.Direction("P0", "MARK", 17, **STDEV),
        gama3.Direction("P0", "X", 147, **STDEV),
    ],
}


def sideshot(frame, sights, status="fixed"):
    """X lies 100 m east of P0, which only the mark's azimuth of 320° shows."""
    origin = (0, 0, 0) if frame == "local" else to_xyz((0, 0, 0))
    observations = [
        gama3.Azimuth("P0", "MARK", 320, **STDEV),
        *SIGHTS[sights],
        gama3.SlopeDistance("P0", "X", 100, stdev=0.002),
        gama3.ZenithAngle("P0", "X", 90, **STDEV),
    ]
    return model_of(FRAMES[frame], [origin], observations, fixed=(), others=status)


@pytest.mark.parametrize("frame", FRAMES)
@pytest.mark.parametrize("sights", SIGHTS)
@pytest.mark.parametrize("status", ["fixed", "constrained"])
def test_the_mark_orients_the_station(frame, sights, status):
    result = gama3.adjust(sideshot(frame, sights, status))
    step = result.vector("P0", "X").value
    neu = step if frame == "local" else gama3.xyz_to_neu(step, 49, 15)
    assert neu == pytest.approx([0, 100, 0], abs=1e-4)
    across = 100 * 0.0005 / 57.29578 * (1 + len(SIGHTS[sights])) ** 0.5
    assert result.points["X"].stdev_neu[0] == pytest.approx(across, rel=1e-3)
    assert "azimuth mark" in result.left_out["MARK"]
    assert list(result.points.id) == ["P0", "X"]


@pytest.mark.parametrize("frame", FRAMES)
@pytest.mark.parametrize("sights", SIGHTS)
def test_no_output_gives_the_mark_a_position(tmp_path, frame, sights):
    result = gama3.adjust(sideshot(frame, sights))
    endings = ["txt", "json", "xml", "html", "svg", "csv", "observations.csv"]
    endings += ["geojson", "snx"] * (frame == "geocentric")
    gama3.write(result, *(tmp_path / f"out.{ending}" for ending in endings))
    assert "MARK" in (tmp_path / "out.observations.csv").read_text()
    assert list(gama3.read(tmp_path / "out.csv").points) == ["P0", "X"]
    for ending in ("xml", "svg", "observations.csv"):
        assert "nan" not in (tmp_path / f"out.{ending}").read_text().replace("dominant", "")
