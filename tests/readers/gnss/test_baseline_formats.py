"""NGS G-files, GVX, TDEF and SINEX, each with the same two vectors or stations."""

import contextlib
import io
import random

import numpy as np
import pytest

import gama3

VALUES = np.array([[1000.1234, -2000.5, 300.0], [-700.0, 50.25, 900.0001]])
DEVIATIONS = np.array([3, 4, 5, 6, 7, 8]) * 1e-3
CORRELATION = np.eye(6)
for row, column in zip(*np.triu_indices(6, 1), strict=True):
    CORRELATION[row, column] = CORRELATION[column, row] = (3 * row - column) / 40 + 0.01
COVARIANCE = CORRELATION * np.outer(DEVIATIONS, DEVIATIONS)
GRS80 = gama3.ellipsoid("grs80")
START = np.array(GRS80.blh_to_xyz(36.5, -112.25, 2054.48))
XYZ = np.vstack([START, START + VALUES])


def read(*texts, **options):
    return gama3.read(*map(io.StringIO, texts), **options)


def gfile(vector="C", terms="D", flag=" "):
    lines = ["AXX2020 1 12020 1 1", "B2020 1 1 0 02020 1 12359 2" + " " * 24 + "34"]
    for number, (value, deviation) in enumerate(zip(VALUES, DEVIATIONS.reshape(2, 3), strict=True)):
        width = 11 if vector == "C" else 13
        parts = (
            f"{v * 1e4:{width}.0f}{s * 1e4:5.0f}" for v, s in zip(value, deviation, strict=True)
        )
        lines.append(f"{vector}0001{number + 2:04}{''.join(parts)}{flag if number else ' '}")
    matrix, width, count = (CORRELATION * 1e7, 9, 5) if terms == "D" else (COVARIANCE * 1e8, 12, 4)
    cells = [
        f"{r + 1:3}{c + 1:3}{matrix[r, c]:{width}.0f}" for r in range(6) for c in range(r + 1, 6)
    ]
    lines += [terms + "".join(cells[at : at + count]) for at in range(0, 15, count)]
    return "\n".join(lines) + "\n"


BFILE = f"""\
000010*AA*HZTLOBS
000020*80*0001{"MARK 1":30}36300000000N112150000000W
000030*86*0001  2077559K  N88       -23079   2054480
000040*80*0002{"MARK 2":30}36300000000N112140000000W
000050*86*0002{"":31}2054480
000060*80*0003{"MARK 3":30}36310000000N112150000000W
000070*86*0003{"":31}2054480
000080*AA*
"""


def gvx(order="XYZ", swapped=False):
    def tags(names, values):
        return "".join(f"<{n}>{v}</{n}>" for n, v in zip(names.split(), values, strict=True))

    text = "<GVX VERSION='1.0'>\n<REFERENCE_SYSTEM><ID>126</ID><NAME>NAD 83(2011)</NAME>"
    text += "<LINEAR_UNIT><NAME>meters</NAME></LINEAR_UNIT></REFERENCE_SYSTEM>\n"
    for key, mark in (("p1", 0), ("p2", 1), ("p3", 2), ("again", 0)):
        place = tags("LATITUDE LONGITUDE ELLIPSOIDAL_HEIGHT", GRS80.xyz_to_blh(*XYZ[mark]))
        text += f"""<POINT><ID>{key}</ID><NAME>MARK {mark + 1}</NAME><ARP_HEIGHT>2.0</ARP_HEIGHT>
        <POINT_TYPE>Fixed</POINT_TYPE><COORDINATES><REFERENCE_SYSTEM_ID>126</REFERENCE_SYSTEM_ID>
        <GEODETIC_COORDINATES>{place}</GEODETIC_COORDINATES></COORDINATES></POINT>\n"""
    for number, ends in enumerate((("p1", "p2"), ("again", "p3"))):
        own = slice(3 * number, 3 * number + 3)
        terms = [*DEVIATIONS[own], *CORRELATION[own, own][np.triu_indices(3, 1)]]
        text += f"""<GNSS_VECTOR><ID>v{number}</ID>
        {tags("INITIAL_POINT_ID TERMINAL_POINT_ID", ends)}
        <ECEF_DELTAS>{tags("DX DY DZ", VALUES[number])}</ECEF_DELTAS>
        <CORRELATION_MATRIX>{tags("SDX SDY SDZ PXY PXZ PYZ", terms)}</CORRELATION_MATRIX>
        </GNSS_VECTOR>\n"""
    axes = ["XYZ".index(axis) for axis in order]
    block = (CORRELATION[3:, :3] if swapped else CORRELATION[:3, 3:])[np.ix_(axes, axes)]
    return f"""{text}<SESSION ID="s" TOTAL_VECTORS="2"><CROSS_CORRELATION_MATRIX ORDER="{order}">
    <CCM_BLOCK VECTOR_ID_ROW="v{int(swapped)}" VECTOR_ID_COL="v{int(not swapped)}">
    <CORRELATIONS>{",".join(map(str, block.ravel()))}</CORRELATIONS></CCM_BLOCK>
    </CROSS_CORRELATION_MATRIX></SESSION></GVX>"""


def tdef(unit="meters", metres=1.0, tail="E:Static:Static:Fixed:L2"):
    text = f"[General]\nGPSVectors=MarkToMark\nDistanceUnits={unit}\nElevationHeightUnits={unit}\n"
    text += "Separator=:\n[Stations]\n"
    for number, xyz in enumerate(XYZ, 1):
        latitude, longitude, height = GRS80.xyz_to_blh(*xyz)
        text += f"Station=2:?:MARK {number}:{latitude}N:{-longitude}W:{height / metres}:?:?:?\n"
    text += "[GPS]\n"
    for number, value in enumerate(VALUES):
        own = COVARIANCE[3 * number :, 3 * number :][np.triu_indices(3)]
        numbers = ":".join(map(str, [*value / metres, *own / metres**2]))
        text += f"Vector=1:?:MARK 1:MARK {number + 2}:{numbers}:1.7:1.5:{'?:' * 8}{tail}\n"
    return text


def sinex(form="L COVA"):
    """Two stations, with a velocity between them and a pole coordinate in front."""
    kinds = ["XPO", "STAX", "STAY", "STAZ", "VELX", "STAX", "STAY", "STAZ"]
    wanted = [1, 2, 3, 5, 6, 7]
    full = np.eye(8) * 1e-4
    full[np.ix_(wanted, wanted)] = COVARIANCE
    full[4, 1] = full[1, 4] = 2e-5
    values, deviations = np.zeros(8), np.sqrt(np.diagonal(full))
    values[wanted] = XYZ[1:].ravel()
    correlations = full / np.outer(deviations, deviations) + np.diag(deviations - 1)
    matrix = {"COVA": full, "CORR": correlations, "INFO": np.linalg.inv(full)}[form[2:]]
    text = "%=SNX 2.02\n+SOLUTION/ESTIMATE\n"
    for n, kind in enumerate(kinds):
        text += f" {n + 1:5} {kind:6} {'0007' if n < 5 else 'ABCD'}  A    1 20:183:00000 m    2 "
        text += f"{values[n]:21.14E} {deviations[n]:11.5E}\n"
    text += f"-SOLUTION/ESTIMATE\n+SOLUTION/MATRIX_ESTIMATE {form}\n*PARA1 PARA2\n"
    for n in range(8):
        start, end = (0, n + 1) if form[0] == "L" else (n, 8)
        for at in range(start, end, 3):
            terms = "".join(f" {term:21.14E}" for term in matrix[n, at : min(at + 3, end)])
            text += f" {n + 1:5} {at + 1:5}{terms.replace('E', 'D')}\n"
    return text + f"-SOLUTION/MATRIX_ESTIMATE {form}\n%ENDSNX\n"


@pytest.mark.parametrize(
    "texts",
    [(gfile(), BFILE), (BFILE, gfile("F", "E")), (gvx(),), (gvx("ZXY"),), (gvx(swapped=True),)],
    ids=["C and D", "F and E", "GVX", "another order", "lower block"],
)
def test_a_session_with_its_full_covariance(texts):
    model = read(*texts)
    (cluster,) = model.observations
    assert [each.points for each in cluster] == [("MARK 1", "MARK 2"), ("MARK 1", "MARK 3")]
    assert np.array([each.value for each in cluster]) == pytest.approx(VALUES, abs=1e-9)
    assert [each.dh for each in cluster] == [(0, 0), (0, 0)]
    assert cluster.covariance == pytest.approx(COVARIANCE, abs=6e-9)
    point = model.points["MARK 1"]
    assert (point.xyz or GRS80.blh_to_xyz(*point.blh)) == pytest.approx(START, abs=1e-4)
    assert not model.warnings


def test_a_rejected_vector_is_told_or_left_out():
    assert any("flagged as rejected" in each for each in read(gfile(flag="R"), BFILE).warnings)
    model = read(gfile(flag="R"), BFILE, skip_rejected=True)
    assert [each.excluded for each in model.observations.flat()] == [None, "rejected in the G-file"]
    assert model.points["MARK 1"].geoid == -23.079


def test_each_g_file_takes_the_names_of_the_b_file_beside_it(tmp_path):
    for name in ("ONE ", "TWO "):
        (folder := tmp_path / name.strip()).mkdir()
        (folder / "gfile").write_text(gfile())
        (folder / "bfile").write_text(BFILE.replace("MARK", name))
    model = gama3.read(tmp_path / "*" / "?file")
    assert [each.points[0] for each in model.observations.flat()] == ["ONE  1"] * 2 + ["TWO  1"] * 2


@pytest.mark.parametrize(
    ("unit", "metres"), [("meters", 1), ("US survey feet", 1200 / 3937), ("Intl feet", 0.3048)]
)
def test_tdef_in_its_stated_unit(unit, metres):
    model = read(tdef(unit, metres))
    second = model.observations.flat()[1]
    assert (second.points, second.dh) == (("MARK 1", "MARK 3"), (0, 0))
    assert second.value == pytest.approx(VALUES[1], abs=1e-8)
    assert second.covariance == pytest.approx(COVARIANCE[3:, 3:])
    assert model.points["MARK 1"].blh == pytest.approx((36.5, -112.25, 2054.48), abs=1e-6)
    assert not model.warnings


@pytest.mark.parametrize("form", [f"{a} {b}" for a in "LU" for b in ("COVA", "CORR", "INFO")])
def test_every_form_of_the_sinex_matrix(form):
    model = read(sinex(form))
    (cluster,) = model.observations
    assert [each.points for each in cluster] == [("0007",), ("ABCD",)]
    assert np.array([each.value for each in cluster]) == pytest.approx(XYZ[1:], abs=1e-7)
    assert cluster.covariance == pytest.approx(COVARIANCE, rel=1e-9)
    assert "VELX, XPO" in model.notes[0]
    assert not model.warnings


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        ([gfile()], "without a B-file"),
        ([gfile().rpartition("D")[0], BFILE], "10 of its 15 correlations"),
        ([gfile(), BFILE + "000090*52*0001\n"], ":9: *52* records are not supported"),
        ([gvx().replace("Fixed", "Float")], "float or code solutions"),
        ([tdef(tail="E:Static:Static:Float:L2")], "float solutions"),
        ([tdef() + "[Terrestrial]\nTerrObs=1:2\n"], ":14: terrobs records are not supported"),
        ([sinex().split("+SOLUTION/MATRIX")[0] + "%ENDSNX"], "no covariance matrix"),
        ([sinex().replace("ABCD  A    1", "0007  A    2")], "the last is used: 0007"),
        ([sinex(), sinex().replace(" 20:", " 10:")], "at 2010.50 are used as they are at 2020.50"),
        ([sinex(), gvx()], "an epoch but no reference frame"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_doubtful_is_reported(texts, message):
    assert any(message in warning for warning in read(*texts).warnings)


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        ([gfile().split("C00010003")[0], BFILE], ":2: the session has 1 vector, but announces 2"),
        ([gfile()[:-3], BFILE], ":7: a term of the matrix"),
        ([gfile().replace("C00010003", "C00010009"), BFILE], ":4: station 0009 has no"),
        ([gfile(), BFILE.replace("000N", "000Q")], ":2: the latitude does not end in N or S"),
        ([gvx().replace(">p2</TERM", ">MARK 2</TERM")], "no <POINT> has the ID 'MARK 2'"),
        ([gvx().replace("<SDX>", "<SDX>-")], "zero or negative"),
        ([gvx().replace("GNSS_VECTOR", "GNS_VECTOR")], "no element <GNS_VECTOR>"),
        ([gvx().replace("meters", "feet")], "not in 'feet'"),
        ([tdef().replace("MarkToMark", "APCToAPC")], ":2: GPSVectors is 'APCToAPC'"),
        ([tdef("chains")], "not metres or feet"),
        ([tdef().replace("DistanceUnits=meters", "DistanceUnits=usfeet")], "0.30 times as long"),
        ([sinex()[:-200]], ":12: the block SOLUTION/MATRIX_ESTIMATE has no end"),
        ([sinex().replace("     8     7", "     9     7")], ":28: the term belongs to no"),
        ([sinex().replace("STAZ   ABCD", "STAW   ABCD")], ":8: ABCD lacks STAZ"),
        (
            [sinex().replace("9.00000000000000D-06", "9.00000000000000D-09")],
            "not positive definite",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_names_its_line_and_cause(texts, message):
    with pytest.raises(gama3.InputError) as caught:
        read(*texts)
    assert message in str(caught.value)


def mutated(text, chance):
    for _ in range(chance.randint(1, 3)):
        at, length = chance.randrange(len(text)), chance.choice([0, 1, 1, 2, 9, 80])
        new = chance.choice(["", " ", "\n", "-", ".", "0", "9", "9" * 12, "e300", "nan", "é", ":"])
        text = text[:at] + new + text[at + length :]
    return text


@pytest.mark.parametrize("sample", ["gfile", "bfile", "gvx", "tdef", "sinex", "info", "pos"])
def test_damaged_files_give_a_model_or_our_own_error(sample, examples, rounds=60):
    texts = {
        "gfile": [gfile(), BFILE], "bfile": [BFILE, gfile()], "gvx": [gvx()], "tdef": [tdef()],
        "sinex": [sinex("U CORR")], "info": [sinex("L INFO")],
        "pos": [(examples / "gnss" / "baselines" / "hill-ford.pos").read_text()],
    }[sample]  # fmt: skip
    chance, accepted = random.Random(sample), 0
    for _ in range(rounds):
        with contextlib.suppress(gama3.InputError):
            model = read(mutated(texts[0], chance), *texts[1:], transform=False)
            accepted += 1
            assert all(np.isfinite(each.value).all() for each in model.observations.flat())
    assert 0 < accepted < rounds


def test_the_sample_project_of_ngs(shared):
    """ADJUST leaves the one rejected vector out, and finds the factors 23.618 and 5.243."""
    model = gama3.read(shared / "baselines" / "ngs" / "?file", fix="ABYSS", skip_rejected=True)
    summary = gama3.adjust(gama3.reweight(model, horizontal=23.618, vertical=5.243)).summary
    assert (summary.redundancy, summary.variance_factor) == (111, pytest.approx(1, abs=0.005))
    assert gama3.adjust(model).summary.chi_square == pytest.approx(43352.1, rel=1e-3)
    found = gama3.adjust(model, variance_components=True).variance_components
    assert [each.factor for each in found] == pytest.approx([23.618, 5.243], rel=0.02)
    model = gama3.read(shared / "baselines" / "ngs" / "?file", fix="ABYSS")
    summary = gama3.adjust(model).summary
    assert (summary.redundancy, summary.chi_square) == (114, pytest.approx(44175.1, abs=0.05))


def test_a_real_trimble_export(shared):
    model = gama3.read(shared / "baselines" / "trimble" / "tdef_example.asc", fix="BEEC")
    assert model.points["BEEC"].blh == (-36.346434060, 146.657743009, 442.9339)
    summary = gama3.adjust(model).summary
    assert summary.redundancy == 3 * (31 - 10)
    assert 0.5 < summary.variance_factor < 3


@pytest.mark.parametrize("name", ["TEST_ITRF05.SNX", "STR1AUSPOS.SNX"])
def test_real_sinex_files_give_their_own_estimates(shared, name):
    path = shared / "baselines" / "sinex" / name
    block = path.read_text().split("SOLUTION/ESTIMATE")[1].split("\n")
    stated = np.array([line.split()[-2:] for line in block if line[7:10] == "STA"], float)
    points = gama3.adjust(gama3.read(path)).points
    assert points.xyz.ravel() == pytest.approx(stated[:, 0], abs=1e-6)
    assert points.stdev_xyz.ravel() == pytest.approx(stated[:, 1], rel=1e-4)
