import runpy

import numpy as np
import pytest

import gama3

WGS84 = gama3.ellipsoid("wgs84")
BASE = (-0.5, -0.25, 100.0)
BASE_XYZ = np.array(WGS84.blh_to_xyz(*BASE))
XYZ_HEADER = "%  GPST x-ecef(m) y-ecef(m) z-ecef(m) Q ns sdx(m) sdy(m) sdz(m)"
ROOTS = "0.0030 0.0040 0.0050 0.0020 -0.0025 0.0010"
COVARIANCE = np.array([[9, 4, 1], [4, 16, -6.25], [1, -6.25, 25]]) * 1e-6


def row(offset=(10, 20, 30), quality=1, roots=ROOTS):
    x, y, z = BASE_XYZ + offset
    return f"2025/03/10 00:00:00.000 {x:.4f} {y:.4f} {z:.4f} {quality} 9 {roots} 0.0 9.9"


def pos(folder, *rows, files=("rovr0690.25o", "base0690.25o"), mode="Static", **parts):
    lines = ["% program   : RTKPOST", *(f"% inp file  : {file}" for file in files)]
    lines += ["% obs start : 2025/03/10 00:00:00.0 GPST"]
    lines += [f"% pos mode  : {mode}"] * bool(mode)
    lines += ["% ref pos   : " + parts.get("base", "{:.4f} {:.4f} {:.4f}".format(*BASE_XYZ))]
    path = folder / parts.get("name", "one.pos")
    path.write_text("\n".join([*lines, parts.get("header", XYZ_HEADER), *(rows or [row()])]))
    return path


def vector(path):
    return gama3.read(path).observations.flat()[0]


def test_signed_roots_in_their_order(tmp_path):
    found = vector(pos(tmp_path))
    assert found.points == ("BASE", "ROVR")
    assert found.value == pytest.approx((10, 20, 30), abs=1e-4)
    assert found.covariance == pytest.approx(COVARIANCE)


def test_degrees_minutes_seconds_keep_the_sign_of_zero(tmp_path):
    line = f"2357 86400.0 -0 29 00.00000 -0 14 00.00000 120.0 1 9 {ROOTS} 0.0 9.9"
    header = "%  GPST latitude(d'\") longitude(d'\") height(m) Q"
    found = vector(pos(tmp_path, line, header=header, base="-0 30 00.00000 -0 15 00.00000 100.0"))
    rover = (-29 / 60, -14 / 60)
    assert found.value == pytest.approx(WGS84.blh_to_xyz(*rover, 120) - BASE_XYZ, abs=1e-6)
    assert gama3.covariance_to_neu(found.covariance, *rover) == pytest.approx(COVARIANCE)


def test_east_north_up_are_in_the_horizon_of_the_base(tmp_path):
    line = f"2357 86400.0, 9000.0, 20.0, 3.0, 1, 9, {ROOTS.replace(' ', ',')}, 0.0, 9.9"
    header = "%  GPST, e-baseline(m), n-baseline(m), u-baseline(m), Q"
    found = vector(pos(tmp_path, line, header=header, base="-0.5, -0.25, 100.0"))
    assert gama3.xyz_to_neu(found.value, *BASE[:2]) == pytest.approx([20, 9000, 3])
    in_neu = gama3.covariance_to_neu(found.covariance, *BASE[:2])
    assert in_neu[np.ix_([1, 0, 2], [1, 0, 2])] == pytest.approx(COVARIANCE)


def test_the_last_fixed_solution_counts(tmp_path):
    path = pos(tmp_path, row((11, 20, 30)), row(), row((12, 20, 30), quality=2))
    assert vector(path).value[0] == pytest.approx(10, abs=1e-4)


def test_a_float_solution_is_flagged(tmp_path):
    (warning,) = gama3.read(pos(tmp_path, row(quality=2))).warnings
    assert "one.pos:8: a float solution" in warning


@pytest.mark.parametrize(
    ("rows", "parts", "message"),
    [
        ([], {"mode": "Kinematic"}, "one.pos:5: the mode is Kinematic"),
        ([row((0, 0, n)) for n in range(9)], {"mode": ""}, "this is a track"),
        ([row(quality=5)], {}, "single-point"),
        ([row(), row()[:70]], {}, "one.pos:9: the solution has too few columns"),
        ([row(roots="0 0 0 0 0 0")], {}, "zero"),
        ([row(roots="0.003 0.003 0.003 0.009 0 0")], {}, "not positive definite"),
        ([], {"base": "0 0 0"}, "not on the Earth"),
        ([], {"header": "% (lat/lon/height=WGS84/geodetic)\n% GPST latitude(deg)"}, "geoid"),
        ([row(), XYZ_HEADER, row()], {}, "joined"),
    ],
)
def test_what_is_no_baseline_is_refused(tmp_path, rows, parts, message):
    with pytest.raises(gama3.InputError, match=message):
        gama3.read(pos(tmp_path, *rows, **parts))


def test_a_matrix_that_rounding_made_indefinite_is_mended(tmp_path):
    model = gama3.read(pos(tmp_path, row(roots="0.0004 0.0004 0.0004 0.0004 0.0003 0.0004")))
    covariance = model.observations.flat()[0].covariance
    assert np.linalg.eigvalsh(covariance)[0] > 0.0001**2
    assert np.sqrt(np.diagonal(covariance)) == pytest.approx(0.0004, abs=1e-4)
    assert "rounding" in model.warnings[0]


@pytest.mark.parametrize(
    ("file", "name"),
    [
        (r"C:\gps\day 1\abcd069a15.25O.gz", "ABCD"),
        ("/data/MTHR00AUS_R_20250690000_01D_30S_MO.crx.gz", "MTHR"),
        ("MTHR10AUS_R_20250690000_01D_30S_MO.rnx", "MTHR10AUS"),
        ("abcd0690.obs", "ABCD"),
        ("BM001234.obs", "BM001234"),
        ("rover.obs", "one:rover"),
        ("base0691.25o", "one:rover"),
    ],
)
def test_names_come_from_the_observation_files(tmp_path, file, name):
    assert vector(pos(tmp_path, files=(file, "brdc0690.25n", "base0690.25o"))).points[1] == name


def test_a_lone_file_adjusts_held_at_its_base(tmp_path):
    result = gama3.adjust(gama3.read(pos(tmp_path)))
    assert result.points["BASE"].status == ("fixed",) * 3
    assert result.points["ROVR"].xyz == pytest.approx(BASE_XYZ + np.array([10, 20, 30]), abs=1e-4)
    assert result.points["ROVR"].covariance == pytest.approx(COVARIANCE)


def test_one_run_written_twice_is_noticed(tmp_path):
    model = gama3.read(pos(tmp_path), pos(tmp_path, row((10.0002, 20, 30)), name="two.pos"))
    assert "same observations" in model.warnings[0]


def test_the_example_is_what_its_script_makes_and_finds_its_marks(examples, tmp_path):
    script = runpy.run_path(str(examples / "gnss" / "simulate.py"))
    script["simulate"](tmp_path)
    made = sorted(path.relative_to(tmp_path) for path in tmp_path.rglob("*.*"))
    assert len(made) == 14
    for path in made:
        assert (tmp_path / path).read_text() == (examples / "gnss" / path).read_text()
    model = gama3.read(tmp_path / "control.csv", tmp_path / "baselines" / "*.pos")
    result = gama3.adjust(gama3.reweight(model, centring=0.002, antenna_height=0.003))
    assert result.summary.passed
    assert not result.warnings
    for mark in ("ford", "gate", "dam1", "road"):
        point = result.points[mark.upper()]
        assert (np.abs(point.xyz - script["position"](mark)) < 3.5 * point.stdev_xyz).all()


@pytest.mark.parametrize(
    "name", ["enu", "llh", "llh-comma", "llh-dms", "xyz", "xyz-all-epochs-tow"]
)
def test_every_form_of_a_real_baseline_agrees(shared, name):
    found, plain = (vector(shared / "baselines" / "rtklib" / f"{n}.pos") for n in (name, "xyz"))
    assert found.value == pytest.approx((2022.7699, -468.6280, 2610.2896), abs=2e-4)
    assert found.covariance == pytest.approx(plain.covariance, abs=3e-7)


def run(*stretches):
    """Epochs, from stretches of a count, a step in X, a quality and a ratio."""
    return [
        row((10 + step, 20, 30), quality).removesuffix("9.9") + str(ratio)
        for count, step, quality, ratio in stretches
        for _ in range(count)
    ]


@pytest.mark.parametrize(
    ("stretches", "step", "message"),
    [
        ([(9, 0.8, 2, 1), (2, 0.3, 1, 3), (30, 0, 1, 20)], 0, None),
        ([(20, 0.02, 1, 20), (1, 0, 1, 20)], 0, None),
        ([(30, 0, 1, 20), (2, 0.25, 1, 3)], 0, "one.pos:39: this last fix lies 0.25 m from 30"),
        ([(5, 0.5, 1, 3), (5, 0.25, 1, 3), (5, 0, 1, 3)], 0, "Some are false"),
        ([(1, 0.6, 1, 3.1), (30, 0, 2, 1)], 0, "a float solution is used"),
        ([(30, 0.6, 2, 1), (1, 0, 1, 3.1)], 0, "the fix may be false"),
        ([(3, 0, 1, 20), (9, 0.05, 2, 1)], 0, "9 poorer ones follow"),
    ],
)
def test_a_run_is_judged_by_all_its_epochs(tmp_path, stretches, step, message):
    model = gama3.read(pos(tmp_path, *run(*stretches)))
    assert model.observations.flat()[0].value[0] == pytest.approx(10 + step, abs=1e-4)
    assert [message in warning for warning in model.warnings] == [True] * bool(message)
