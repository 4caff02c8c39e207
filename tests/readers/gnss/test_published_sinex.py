"""SINEX as agencies publish it: with velocities, discontinuities and shared sites."""

import numpy as np
import pyproj
import pytest

import gama3

XYZ = np.array([4075580.0, 931854.0, 4801568.0])
VELOCITY = np.array([-0.016, 0.017, 0.010])
JUMP = np.array([0.3, 0.0, -0.2])
SPANS = {
    "SOLUTION/EPOCHS": ("C 00:001:00000 11:070:00000", "C 11:071:00000 20:365:00000"),
    "SOLUTION/DISCONTINUITY": ("P 00:000:00000 11:070:00000 P", "P 11:070:00000 00:000:00000 P"),
}


def solution(xyz=XYZ, velocity=(), point="A", number=1):
    """The parameters of one solution for the site WETT, at 2015.0."""
    key = f"WETT {point:>2} {number:4} 15:001:00000"
    rows = [
        (f"STA{axis}   {key} m   ", value, 2e-3) for axis, value in zip("XYZ", xyz, strict=True)
    ]
    rates = zip("XYZ", velocity, strict=False)
    return rows + [(f"VEL{axis}   {key} m/y ", value, 1e-4) for axis, value in rates]


@pytest.fixture
def read(tmp_path):
    def read(rows, blocks=None, **frame):
        estimates = [
            f"{index:5} {key} 2 {value:21.14E} {deviation:11.5E}"
            for index, (key, value, deviation) in enumerate(rows, 1)
        ]
        lines = ["%=SNX 2.02"]
        for title, records in {"SOLUTION/ESTIMATE": estimates, **(blocks or {})}.items():
            lines += [f"+{title}", *(f" {record}" for record in records), f"-{title}"]
        (tmp_path / "a.snx").write_text("\n".join([*lines, "%ENDSNX\n"]))
        given = gama3.Geocentric("grs80", **frame) if frame else None
        return gama3.read(tmp_path / "a.snx", frame=given)

    return read


def test_velocities_move_a_position_and_its_covariance(read):
    root = np.random.default_rng(0).uniform(-0.3, 0.3, (6, 6)) + np.eye(6)
    root *= (np.repeat([2e-3, 1e-4], 3) / np.linalg.norm(root, axis=1))[:, None]
    joint = root @ root.T
    matrix = [f"{i + 1:5} {j + 1:5} {joint[i, j]:21.14E}" for i in range(6) for j in range(i + 1)]
    blocks = {"SOLUTION/MATRIX_ESTIMATE L COVA": matrix}
    model = read(solution(velocity=VELOCITY), blocks, epoch=2025)
    (found,), step = model.observations.flat(), np.hstack([np.eye(3), 10 * np.eye(3)])
    assert found.value == pytest.approx(XYZ + 10 * VELOCITY, abs=1e-6)
    assert found.covariance == pytest.approx(step @ joint @ step.T, rel=1e-9)
    assert not model.warnings


def test_without_an_epoch_the_files_own_holds(read):
    model = read(solution(velocity=VELOCITY))
    assert model.points["WETT"].xyz == pytest.approx(XYZ, abs=1e-6)
    assert model.frame.epoch == pytest.approx(2015)
    assert any("velocities are not used without --epoch" in note for note in model.notes)


def test_a_position_without_a_velocity_gets_no_other_epoch_in_silence(read):
    model = read(solution(), epoch=2025)
    assert any("2015" in warning and "2025" in warning for warning in model.warnings)


@pytest.mark.parametrize("title", SPANS)
@pytest.mark.parametrize(("epoch", "jumps"), [(1998, 0), (2005, 0), (2012, 1), (2025, 1)])
def test_the_solution_that_holds_at_the_epoch(read, title, epoch, jumps):
    rows = solution(velocity=VELOCITY) + solution(XYZ + JUMP, VELOCITY, number=2)
    spans = [f"WETT  A {number:4} {span}" for number, span in enumerate(SPANS[title], 1)]
    found = read(rows, {title: spans}, epoch=epoch).points["WETT"].xyz
    assert found == pytest.approx(XYZ + jumps * JUMP + (epoch - 2015) * VELOCITY, abs=1e-6)


@pytest.mark.parametrize("frame", [{}, {"epoch": 2015}])
def test_without_their_spans_the_last_solution_is_taken_with_a_warning(read, frame):
    model = read(solution(XYZ + JUMP, number=10) + solution(number=9), **frame)
    assert model.points["WETT"].xyz == pytest.approx(XYZ + JUMP, abs=1e-6)
    assert any("WETT (10)" in warning for warning in model.warnings)


def test_two_monuments_of_a_site_stay_apart(read):
    points = read(solution() + solution(XYZ + 5, point="B")).points
    assert np.subtract(points["WETT_B"].xyz, points["WETT_A"].xyz) == pytest.approx([5, 5, 5])


def test_an_empty_matrix_leaves_the_standard_deviations(read):
    model = read(solution(), {"SOLUTION/MATRIX_ESTIMATE L COVA": []})
    assert model.observations.flat()[0].covariance == pytest.approx(4e-6 * np.eye(3))
    assert "no covariance matrix" in model.warnings[0]


def test_moved_in_its_own_frame_and_then_transformed(read):
    blocks = {"FILE/REFERENCE": ["REFERENCE FRAME    IGb14"]}
    model = read(solution(velocity=VELOCITY), blocks, datum="ETRF2000", epoch=2025)
    right = pyproj.Transformer.from_crs(7789, 7930).transform(*XYZ + 10 * VELOCITY, 2025)[:3]
    assert model.points["WETT"].xyz == pytest.approx(right, abs=1e-4)
