"""What every output must say: that a result did not converge, and at which epoch it holds."""

import re

import pytest

import gama3
from gama3.cli import local, main
from tests.simulation import Gnss, model_of, survey, to_xyz

ENDINGS = ["txt", "json", "xml", "html", "svg", "csv", "observations.csv", "geojson", "snx"]
UNCONVERGED = re.compile(r"(?i)not\s+converge")


def rough(frame):
    """A network whose start values are too far off for one iteration."""
    neu, observations = survey(6, kinds=("slope", "zenith", "azimuth"))
    neu[2:] += 0.5
    return model_of(frame, neu if isinstance(frame, gama3.Local) else to_xyz(neu), observations)


@pytest.mark.parametrize("frame", [gama3.Local(), gama3.Geocentric()], ids=["local", "geocentric"])
@pytest.mark.parametrize("iterations", [1, 20])
def test_an_unconverged_result_says_so(tmp_path, frame, iterations):
    result = gama3.adjust(rough(frame), iterations=iterations)
    for ending in ENDINGS[:-2] if isinstance(frame, gama3.Local) else ENDINGS:
        gama3.write(result, path := tmp_path / f"out.{ending}")
        assert bool(UNCONVERGED.search(path.read_text())) == (iterations == 1), ending


@pytest.mark.parametrize("iterations", [1, 20])
def test_so_does_each_file_of_gama3_local(tmp_path, iterations):
    gama3.write(rough(gama3.Local()), tmp_path / "in.gkf")
    names = ["text", "html", "xml", "svg", "octave", "export"]
    flags = [each for name in names for each in (f"--{name}", str(tmp_path / name))]
    status = local.main([str(tmp_path / "in.gkf"), "--iterations", str(iterations - 1), *flags])
    assert status == (iterations == 1)
    for name in names:
        assert bool(UNCONVERGED.search((tmp_path / name).read_text())) == (iterations == 1), name


@pytest.mark.parametrize("datum", ["", "# datum: ITRF2014\n"])
@pytest.mark.parametrize("flags", [[], ["--crs", "EPSG:32633"]])
def test_the_epoch_of_the_control_reaches_each_output(tmp_path, monkeypatch, datum, flags):
    monkeypatch.chdir(tmp_path)
    network = Gnss(4)
    gama3.write(network.model(fixed=()), "vectors.xml")
    x, y, z = network.xyz[0]
    control = f"{datum}# epoch: 2017.25\nid,x,y,z,status\nP0,{x},{y},{z},fixed\n"
    (tmp_path / "control.csv").write_text(control)
    outputs = [each for ending in ENDINGS for each in ("-o", f"out.{ending}")]
    arguments = ["control.csv", "vectors.xml", "--export", "out.export", *outputs, *flags]
    assert main.main(["adjust", *arguments]) == 0
    lacking = [path.name for path in tmp_path.glob("out.*") if "2017.25" not in path.read_text()]
    assert not lacking
