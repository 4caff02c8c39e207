"""DNA and DynaML, against a simulation of every measurement type and DynAdjust's own results."""

import io
import json
import random
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import gama3
from gama3.readers.common.distinct import distinct_cells
from gama3.readers.dynadjust.cells import to_floats
from tests.readers.dynadjust import dna_simulation as sim

FORMS = ["1.00", "3.00", "3.01", "dynaml"]
MARKS, RECORDS = sim.simulate()


def named(name, text):
    file = io.StringIO(text)
    file.name = name
    return file


def read(marks=MARKS, records=RECORDS, form="3.01", edit=lambda text: text, **options):
    texts = {"a.xml": sim.dynaml(marks, records)}
    if form != "dynaml":
        texts = {"a.stn": sim.stn(marks, form), "a.msr": sim.msr(records, form)}
    return gama3.read(*(named(name, edit(text)) for name, text in texts.items()), **options)


def first(letter, **changes):
    return replace(next(record for record in RECORDS if record.letter == letter), **changes)


def refusal(*arguments, **options):
    with pytest.raises(gama3.InputError) as caught:
        read(*arguments, **options)
    return str(caught.value)


@pytest.mark.parametrize("size", [0.03, 0.4])
@pytest.mark.parametrize("form", FORMS)
def test_exact_measurements_of_every_type_give_the_true_coordinates(form, size, tmp_path):
    marks, records = sim.simulate(size=size)
    assert {record.letter for record in records} == set(sim.LETTERS)
    (tmp_path / "a.geo").write_text(sim.geo(marks))
    result = gama3.adjust(read(marks, records, form, geoid=tmp_path / "a.geo"))
    # 96 single values, 18 directions, 12 vectors and 6 positions; 12 coordinates and 6 circles
    assert result.summary.redundancy == 96 + 18 + 36 + 18 - 12 - 6
    assert result.summary.chi_square < 0.02
    for mark in marks:
        assert result.points[mark.name].xyz == pytest.approx(mark.xyz, abs=1e-4)


@pytest.mark.parametrize("form", FORMS)
def test_constraints_follow_the_order_of_the_coordinates(form):
    points = read(form=form).points
    assert points["MARK 0"].status == "fixed"
    assert points["MARK 1"].status == ("free", "fixed", "free")  # easting
    assert points["MARK 2"].status == ("fixed", "free", "fixed")  # latitude and height
    assert points["MARK 2"].height == pytest.approx(MARKS[2].h - MARKS[2].geoid, abs=1e-4)
    assert points["MARK 3"].blh[2] == pytest.approx(MARKS[3].h + 0.04, abs=1e-4)


def test_one_cartesian_axis_is_held_by_weight():
    marks = [MARKS[0], replace(MARKS[5], constraints="FCF")]
    line = marks[1].xyz - marks[0].xyz + 0.01
    model = read(marks, [first("G", names=[("MARK 0", "MARK 5")], value=[line])])
    moved = np.array(gama3.adjust(model).points["MARK 5"].xyz) - marks[1].xyz
    assert abs(moved[1]) < 2e-5 and abs(moved[[0, 2]]).min() > 1e-3
    assert "overstates the redundancy by 2" in model.warnings[0]


def test_a_zone_is_southern_unless_it_says_north():
    south = read([MARKS[1]], []).points["MARK 1"].blh
    north = read([MARKS[1]], [], edit=lambda text: text.replace(" 55 a", "N55 a")).points["MARK 1"]
    assert south[:2] == pytest.approx((MARKS[1].lat, MARKS[1].lon), abs=1e-9)
    assert 52 < north.blh[0] < 53


def test_the_frame_gives_the_ellipsoid():
    def in_frame(name):
        return read(MARKS[2:3], [], edit=lambda text: text.replace("GDA2020", name))

    assert in_frame("AGD66").frame.ellipsoid.a == 6378160
    assert "Site7 is unknown" in in_frame("Site7").warnings[0]


def test_a_station_given_again_yields_to_the_constrained_record():
    again = [replace(MARKS[0], constraints="FFF"), MARKS[0], MARKS[5], replace(MARKS[5], h=0)]
    model = read(again, [])
    assert model.points["MARK 0"].status == "fixed" and len(model.points) == 2
    assert "MARK 0, MARK 5" in model.notes[0]
    assert "defined twice" in refusal([MARKS[0], replace(MARKS[0], h=0)], [])


@pytest.mark.parametrize("form", ["3.01", "dynaml"])
@pytest.mark.parametrize("letter", "GXY")
def test_variance_scales_act_once_along_north_east_and_up(letter, form):
    record = first(letter, scales=(2, 3, 5, 7))
    model = read(records=[record], form=form)
    cluster = model.observations[0]
    scaled = cluster[0].covariance if letter == "G" else cluster.covariance
    turn, marks = np.zeros_like(scaled), {mark.name: mark for mark in MARKS}
    for at, names in enumerate(record.names):
        mark = marks[names[0]]
        turn[3 * at : 3 * at + 3, 3 * at : 3 * at + 3] = sim.axes(mark.lat, mark.lon)
    factors = np.sqrt(np.resize([6, 10, 14], len(turn)))
    wanted = turn @ record.covariance @ turn.T * np.outer(factors, factors)
    assert turn @ scaled @ turn.T == pytest.approx(wanted, abs=1e-10)
    assert any("twice" in warning for warning in model.warnings) == (letter != "Y")


@pytest.mark.parametrize(("form", "surface"), [("LLH", "geoid"), ("LLh", "ellipsoid")])
def test_a_geographic_cluster_has_its_covariance_in_radians(form, surface):
    record = replace(RECORDS[-1], form=form)
    cluster = read(records=[record]).observations[0]
    assert [each.kind for each in cluster[:3]] == ["latitude", "longitude", "height"]
    assert cluster[2].reference == surface
    unit = np.resize([np.degrees(1), np.degrees(1), 1], 9)
    assert cluster.covariance / np.outer(unit, unit) / record.covariance == pytest.approx(1)


@pytest.mark.parametrize("form", FORMS)
def test_ignored_records_stay_as_excluded(form):
    records = [first("S", ignored={0}, stdev=0), first("X", ignored={0}), first("S")]
    records += [first("D", ignored={0}), first("D", ignored={1})]
    flat = read(records=records, form=form).observations.flat()
    assert [int(bool(each.excluded)) for each in flat] == [1, 1, 1, 1, 0, 1, 1, 1, 0, 1, 0]


def test_a_blunder_stays_in_unless_a_tolerance_is_given():
    records = [each for each in RECORDS if each.letter in "GX"]
    marks = [replace(mark, geoid=0) for mark in MARKS]
    model = read(marks, [*records, first("S", value=first("S").value + 5)])
    redundancy = gama3.adjust(model, tol_abs=1).summary.redundancy
    assert gama3.adjust(model).summary.redundancy == redundancy + 1


def test_a_direction_set_equals_its_correlated_angles():
    marks, records = sim.simulate(noise=1, letters="DGX")
    sets = gama3.adjust(read(marks, records))
    model = read(marks, [record for record in records if record.letter != "D"])
    differences = np.diff(np.eye(3), axis=0)
    for record in (each for each in records if each.letter == "D"):
        station, *targets = record.names
        values = differences @ record.value % 360
        angles = [gama3.Angle(station, *targets[at : at + 2], values[at]) for at in (0, 1)]
        covariance = differences * (record.stdev / 3600) ** 2 @ differences.T
        model.observations.add(gama3.Cluster(angles, covariance))
    angles = gama3.adjust(model)
    assert sets.summary.redundancy == angles.summary.redundancy
    assert sets.summary.chi_square == pytest.approx(angles.summary.chi_square, rel=1e-4)


@pytest.mark.parametrize("form", FORMS)
def test_a_minus_before_zero_degrees_counts(form):
    (zenith,) = read(records=[first("Z", value=-0.5)], form=form).observations.flat()
    assert zenith.value == pytest.approx(90.5) and zenith.dh == (1.5, 1.8)


def test_heights_written_one_column_late():
    late = read(records=[first("S")], edit=lambda text: text.replace("  1.500", "   1.501"))
    assert late.observations.flat()[0].dh == (1.501, 1.8)


@pytest.mark.parametrize("padding", ["Říčany ", "Říčany    "])
def test_names_padded_in_bytes_or_in_characters(padding):
    model = read(edit=lambda text: text.replace("MARK 1    ", padding))
    expected = read().observations.flat()
    assert "Říčany" in model.points and len(model.points) == 6
    assert [each.value for each in model.observations.flat()] == [each.value for each in expected]
    assert {name for each in model.observations.flat() for name in each.points} == {*model.points}


def test_no_break_spaces_are_blanks():
    pasted = read(edit=lambda text: text.replace("   ", " \xa0 "))
    assert pasted.observations.flat() == read().observations.flat()


def test_comments_and_blank_lines_may_stand_anywhere():
    spaced = read(edit=lambda text: "\n" + text.replace("\n", "\n* remark\n   \n"))
    assert spaced.observations.flat() == read().observations.flat()


def test_a_record_has_its_own_frame_and_epoch():
    def edit(text):
        return text.replace(
            "             GDA2020          01.01.2020", f"{'IGS14':>20}{'01.01.2010':>20}"
        )

    model = read(records=[first("Y")], edit=edit)
    moved = np.array(model.observations.flat()[0].value) - first("Y").value[0]
    assert np.linalg.norm(moved) == pytest.approx(0.59, abs=0.02)  # ten years of drift
    assert (model.frame.datum, model.frame.epoch) == ("GDA2020", 2020)


@pytest.mark.parametrize(
    ("letter", "old", "new", "message"),
    [
        ("S", "3.01", "4.00", "a.stn:1: DNA version '4.00' is unknown"),
        ("S", "MSR", "GEO", "--geoid"),
        ("S", "01.01.2020", "31.02.2020", "a.stn:1: the epoch '31.02.2020' is not a date"),
        ("S", "CFC", "CXC", "a.stn:4: the constraints 'CXC' are unknown"),
        ("S", "LLH", "ENU", "a.stn:4: the coordinate type 'ENU' is unknown"),
        ("S", " 55 a", " 75 a", "a.stn:3: '75' is not a UTM zone"),
        ("S", "-37.4", "-37.7", "ddd.mmssss"),
        ("S", "\nS ", "\nW ", "a.msr:2: the measurement type 'W' is unknown"),
        ("S", "\nS ", "\nS\t", "a.msr:2: the second column"),
        ("S", "0.0040", "0.0000", "a.msr:2: slope distance MARK 0 -> MARK 1: a standard dev"),
        ("S", " 0.0040", "-0.0040", "zero or negative"),
        ("S", "0.0040", "   nan", "a.msr:2: StdDev is not a finite number"),
        ("L", "\nL MARK 0", "\nL MARK 0 ", "a.msr:2: Value does not keep to columns 63 to 76"),
        ("L", "0.0050", " 0.0051", "a.msr:2: StdDev does not keep"),
        ("A", "MARK 2              ", " " * 20, "a station name is missing"),
        ("X", "              3 ", "              4 ", "a.msr:2: this X announces 4 members"),
        (
            "X",
            "              3 ",
            "              2 ",
            "announce too few",
        ),
        ("X", "      1.00", "     -1.00", "a.msr:2: a variance scale is negative"),
        ("Y", "XYZ                 3", "UTM                 3", "cannot have 'UTM' coordinates"),
    ],
)
def test_faults_in_dna_are_named(letter, old, new, message):
    assert message in refusal(records=[first(letter)], edit=lambda text: text.replace(old, new))


@pytest.mark.parametrize(
    ("letter", "old", "new", "message"),
    [
        ("S", "StdDev", "Stdev", "a.xml:8: <DnaMeasurement> cannot hold <Stdev>\n  Did you mean"),
        ("S", "DnaMeasurement", "Measurement", "<DnaXmlFormat> cannot hold <Measurement>"),
        ("S", "<Ignore>", "<Value>1</Value><Ignore>", "<Value> is given twice"),
        ("S", "<Type>S<", "<Type>G<", "1 <GPSBaseline> are needed, but there are 0"),
        ("X", "<Total>3", "<Total>4", "4 <GPSBaseline> are needed"),
        ("X", "<Type>X<", "<Type>D<", "type 'D' cannot hold <GPSBaseline>"),
        ("X", "</DnaMeas", "<First>A</First></DnaMeas", "the names come before each member"),
        ("X", "<m11>", "<m11>x", "a.xml:10: a covariance is not a finite number"),
        ("S", "MARK 1<", "M" * 300 + "<", "longer than the limit"),
    ],
)
def test_faults_in_dynaml_are_named(letter, old, new, message):
    records = [first(letter)]
    assert message in refusal(MARKS, records, "dynaml", lambda text: text.replace(old, new))


def test_a_cluster_must_be_positive_definite_as_a_whole():
    covariance = np.kron([[1, 2, 0], [2, 1, 0], [0, 0, 1]], np.eye(3)) * 1e-6
    assert "a.msr:2: cluster" in refusal(records=[first("X", covariance=covariance)])


def test_files_that_were_cut_short_are_noticed():
    text = sim.msr([first("G")] * 2)
    lines = text.splitlines(keepends=True)
    assert "announces 2 records" in gama3.read(named("a", "".join(lines[:5]))).warnings[0]
    assert "ends inside a field" in gama3.read(named("a", text[:-2])).warnings[0]
    with pytest.raises(gama3.InputError, match=r"a:6: .* needs 3 lines"):
        gama3.read(named("a", "".join(lines[:-1])))


@pytest.mark.parametrize("form", ["3.01", "dynaml"])
def test_mutated_files_give_a_model_or_an_input_error(form):
    rng, refused = random.Random(1), 0
    records = [*map(first, "ADGPSX"), RECORDS[-1]]

    def mutated(text):
        at = rng.randrange(len(text))
        insert = rng.choice(["", "9", "-", " ", "\n", "*", "é", "e99", "D", "<a/>"])
        return text[:at] + insert + text[at + rng.choice([0, 1, 1, 30, 300]) :]

    for _ in range(40):
        try:
            read(MARKS, records, form, mutated, transform=False)
        except gama3.InputError:
            refused += 1
    assert 10 < refused < 40


@pytest.mark.parametrize("style", ["20.4f", "20.13e", "14.6E", "<20.4f", "24.17e"])
def test_columns_of_numbers_are_read_as_python_reads_them(style):
    rng = np.random.default_rng(2)
    texts = [f"{value:{style}}" for value in rng.normal(size=500) * 10 ** rng.uniform(-14, 7, 500)]
    wanted = np.array([float(text) for text in texts])
    assert to_floats(np.array(texts, "S")) == pytest.approx(wanted, rel=5e-16, abs=0)
    for wrong in ("1 2", "1-2", "--1", "1_0", "- 1"):
        broken = wrong.rjust(texts[0].index(".")) + texts[0][texts[0].index(".") :]
        assert to_floats(np.array([*texts, broken], "S")) is None


def test_distinct_cells_are_found():
    cells = np.array(["b", "a long name", "b", "", "a long name too", ""], "S20")
    rows, places = distinct_cells(cells)
    assert sorted(rows) == [0, 1, 3, 4] and (cells[rows][places] == cells).all()


def test_one_frame_needs_no_pyproj(tmp_path):
    (tmp_path / "a.stn").write_text(sim.stn([MARKS[0], MARKS[2]]))
    (tmp_path / "a.msr").write_text(sim.msr(RECORDS[-1:]))
    code = "import sys, gama3; gama3.read(*sys.argv[1:]); print('pyproj' in sys.modules)"
    command = [sys.executable, "-c", code, tmp_path / "a.stn", tmp_path / "a.msr"]
    assert subprocess.run(command, capture_output=True, text=True).stdout == "False\n"


@pytest.mark.parametrize("endings", [(".stn", ".msr"), ("stn.xml", "msr.xml")])
@pytest.mark.parametrize(("name", "metres"), [("gnss", 1e-4), ("urban", 3e-4)])
def test_the_samples_agree_with_dynadjust(shared, name, metres, endings):
    stem = shared / "dynadjust" / f"{name}-network"
    model = gama3.read(*(f"{stem}{ending}" for ending in endings), geoid=f"{stem}-geoid.gsb")
    result = gama3.adjust(model)
    expected = json.loads(stem.with_suffix(".expected.json").read_text())
    assert result.summary.redundancy == expected["redundancy"]
    assert result.summary.chi_square == pytest.approx(expected["chi_square"], rel=3e-3)
    for point, known in expected["points"].items():
        assert result.points[point].xyz == pytest.approx(known["xyz"], abs=metres)
