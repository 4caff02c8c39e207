import argparse
import csv
import io
import subprocess
import sys

import numpy as np
import pytest

from gama3.cli import convert as convert_command
from gama3.cli import ellipsoids as ellipsoids_command
from gama3.errors import InputError, OutputError
from gama3.geodesy.catalogue import ELLIPSOIDS, ellipsoid

WGS84 = ellipsoid("wgs84")
BLH = (50 + 5 / 60 + 30.1 / 3600, -(14 + 25 / 60 + 10.2 / 3600), 300.0)
X, Y, Z = (f"{value:.4f}" for value in WGS84.blh_to_xyz(*BLH))


@pytest.fixture
def command(capsys, monkeypatch):
    def run(*arguments, text=""):
        parser = argparse.ArgumentParser()
        subparsers = parser.add_subparsers()
        convert_command.add_parser(subparsers)
        ellipsoids_command.add_parser(subparsers)
        monkeypatch.setattr(sys, "stdin", io.StringIO(text))
        args = parser.parse_args(map(str, arguments))
        assert args.run(args) == 0
        return capsys.readouterr()

    return run


@pytest.fixture
def convert(command):
    return lambda text, flags: command("convert", *flags.split(), text=text).out


@pytest.mark.parametrize(
    "text",
    [
        "007 50-05-30.1 -14-25-10.2 300",
        "007 50°05'30.1\"N 14°25'10.2\"W 300",
        "007 50 05 30.1 -14 25 10.2 300",
        "007   50 05 30.1 N   14 25 10.2 W   300.0",
        f"007 {BLH[0]} N {-BLH[1]} W 300",
        f"# a comment\n\n007 {BLH[0]} {BLH[1]} 300\n",
        f"007 {BLH[0]} {BLH[1]} 300,0".replace(".", ","),
    ],
)
def test_angles_without_a_header(convert, text):
    assert convert(text, "--to xyz") == f"007 {X} {Y} {Z}\n"


@pytest.mark.parametrize(
    "text",
    [
        "id,lat,lon,h\n007,50 05 30.1,14 25 10.2 W,300",
        "sep=;\nMy points\n\nid;Latitude;Longitude;Height [km];;\n007;50-05-30,1;-14-25-10,2;0,3;;",
        f"id,B [gon],L [gon],H\n007,{BLH[0] / 0.9},{BLH[1] / 0.9},300",
        "id,lon (ddd.mmss),lat (ddd.mmss),h\n007,-14.25102,50.05301,300",
    ],
)
def test_angles_with_a_header(convert, text):
    assert convert(text, "--to xyz") == f"id,x,y,z\n007,{X},{Y},{Z}\n"


@pytest.mark.parametrize("angles", ["deg", "dms", "gon"])
@pytest.mark.parametrize("header", ["", "name,x,y,z,remark\n"])
def test_round_trip_keeps_names_and_other_columns(convert, angles, header):
    text = f'{header}Žďár 1/2,{X},{Y},{Z},"a, b"\n\'=1+1,{Y},{X},{Z},-1.5\n'
    there = convert(text, f"--to blh --angles {angles} --decimals 6")
    assert convert(there, f"--to xyz --angles {angles}") == text


def test_the_sign_of_a_small_angle_and_no_sixty_seconds(convert):
    xyz = " ".join(map(repr, WGS84.blh_to_xyz(-0.5, 15 - 1e-11, 0)))
    assert convert(xyz, "--to blh --angles dms") == "-0-30-00.000000 15-00-00.000000 0.0000\n"


@pytest.mark.parametrize("name", ["", "12 ", "12.1 ", "A 7 "])
@pytest.mark.parametrize("rest", ["", " 5", " old stone"])
def test_names_that_are_numbers(convert, name, rest):
    found = convert(f"{name}{X} {Y} {Z}{rest}", "--to blh --decimals 1")
    assert found == f"{name}50.0916944 -14.4195000 300.0{rest}\n"


def test_letters_of_hemispheres_are_no_header(convert):
    found = convert("B 50 05 30.1 N 14 25 10.2 E 300", "--to xyz")
    assert found == f"B {X} {Y[1:]} {Z}\n"


def test_rows_of_several_lengths(convert):
    found = convert(f"A {X} {Y} {Z}\nB {X} {Y} {Z} on a roof", "--to blh --decimals 0")
    assert found == "A 50.091694 -14.419500 300\nB 50.091694 -14.419500 300 on a roof\n"


def test_grid_and_back(command, convert):
    text = "id,lat,lon,h\nA,-37.8000000000,147.0000000000,10.0000\n"
    flags = "--crs EPSG:7855 --datum GDA2020"
    grid = command("convert", *flags.split(), text=text)
    assert grid.out.startswith("id,easting,northing,h\nA,500000.0000,5816")
    assert "MGA zone 55" in grid.err or "Map Grid of Australia" in grid.err
    back = next(csv.DictReader(io.StringIO(convert(grid.out, f"--to blh {flags}"))))
    assert float(back["lat"]) == pytest.approx(-37.8, abs=1e-9)
    assert convert(text, f"--to xyz {flags}").startswith("id,x,y,z,easting,northing\n")
    assert convert("id,lat,lon\nA,-37.8,147", flags).startswith("id,easting,northing\nA,500000.")
    assert convert("-37.8 147 10", flags).startswith("500000.0000 5816")
    assert "warning: The datum" in command("convert", "--crs", "7855", text=text).err


@pytest.mark.parametrize(
    "text",
    [
        "# ellipsoid: bessel\nid,lat,lon,h\nA,50,14,300",
        "# ellipsoid: bessel\nA,50,14,300",
        "id,lat,lon,h,Ellipsoid\nA,50,14,300,bessel",
        "# datum: S-JTSK\nid,lat,lon,h\nA,50,14,300",
    ],
)
def test_a_table_states_its_ellipsoid_and_passes_it_on(convert, text):
    there = convert(text, "--to xyz")
    assert convert("A,50,14,300", "--to xyz --ellipsoid bessel").strip() in there
    assert "A,50.000000,14.000000,300" in convert(there, "--to blh --decimals 0")


def test_a_flag_overrules_the_table_with_a_warning(command):
    text = f"x,y,z,ellipsoid\n{X},{Y},{Z},bessel"
    found = command("convert", "--to", "blh", "--ellipsoid", "wgs84", text=text)
    assert found.out.startswith("lat,lon,h\n")
    assert found.out.endswith(",300.0000\n")
    assert "states the ellipsoid bessel" in found.err


def test_a_table_states_its_grid(convert):
    found = convert("# crs: EPSG:7855\nid,e,n\nA,500000,5800000", "--to blh")
    assert found.endswith(",147.0000000000\n")


def test_frames_that_do_not_matter_pass_through(convert):
    rows = f"{X},{Y},{Z},1.2.2020,7\n{X},{Y},{Z},2.2.2020,8"
    assert convert(f"x,y,z,datum,epoch\n{rows}", "--to blh").endswith(",300.0000,2.2.2020,8\n")


def test_heights_beside_a_compound_system_say_what_they_are(convert):
    flags = "--crs EPSG:7855+5711 --datum GDA2020"
    grid = convert("lat,lon,h\n-37.8,147,10", flags)
    assert grid.startswith("easting,northing,ellipsoidal_height [m]\n")
    assert convert(grid, f"--to blh {flags}").endswith(",147.0000000000,10.0000\n")
    with pytest.raises(InputError, match="not clear which height"):
        convert(grid.replace("ellipsoidal_", ""), f"--to blh {flags}")


def test_feet(convert):
    flags = "--crs EPSG:2263 --datum NAD83"
    grid = convert("lat,lon,h\n40.7,-74,10", flags)
    assert grid.startswith("easting,northing,h [m]\n984250.0000,")
    assert ",-74.0000000000,10.0000" in convert(grid, f"--to blh {flags}")
    with pytest.raises(InputError, match="unit of the heights"):
        convert(grid.replace(" [m]", ""), f"--to blh {flags}")


@pytest.mark.parametrize(
    ("text", "flags", "message"),
    [
        ("lat,lon,h\n145,-37,0", "--to xyz", "<stdin>:2: the latitude lies beyond a pole"),
        ("lat,lon,h\n14°E,50°N,0", "--to xyz", "swapped"),
        (f"{X} {Y} {Z}", "--to xyz", "Are these metres"),
        ("50.1 14.4 300", "--to blh", "not geocentric"),
        (f"x,y,z\n{X},nan,{Z}\n{X},,{Z}", "--to blh", ":2: y is not a finite number"),
        (f"x,y,z\n{X},,{Z}", "--to blh", ":2: y is empty"),
        (f"{X} {Y} {Z}\n{X} {Y}", "--to blh", ":2: z is empty"),
        ("id,lat,lon\nA,50,14", "--to xyz", "the column h is missing"),
        ("1 50 14 300", "--to xyz", "may be a name or a coordinate"),
        ("id,e,n,h\nA,1,2,3", "--to blh", "add --crs"),
        ("x,y,z\n401000,5937000,200", "--to blh --crs 7855", "Are they grid coordinates"),
        ("# crs: EPSG:7855\ne,n\n401000,5937000", "--crs 7856", "is in EPSG:7855, not in 7856"),
        ("lat,lon,h,ellipsoid\n1,2,3,bessel\n1,2,3,wgs84", "--to xyz", ":3: the ellipsoid is not"),
        ("hello", "--to blh", "expected x, y, z"),
        ("1 2 3", "", "say what to convert to"),
        ("1 2 3", "--to xyz --ellipsoid besel", "Did you mean bessel"),
        ("1 2 3", "--to xyz --ellipsoid bessel --datum GDA2020", "not on bessel"),
    ],
)
def test_bad_input(convert, text, flags, message):
    with pytest.raises(InputError, match=message):
        convert(text, flags)


def test_files(command, tmp_path):
    source = tmp_path / "in.txt"
    source.write_text("0 0 0\n90 0 0\n")
    command("convert", "--to", "xyz", "--ellipsoid", "BESSEL", source, "-o", tmp_path / "out")
    bessel = ellipsoid("bessel")
    expected = np.array([[bessel.a, 0, 0], [0, 0, bessel.b]])
    assert np.loadtxt(tmp_path / "out") == pytest.approx(expected, abs=1e-4)
    with pytest.raises(OutputError, match="is an input"):
        command("convert", "--to", "xyz", source, "-o", source)


def test_converting_needs_numpy_alone():
    script = (
        "import sys; from gama3.conversion import *;"
        "from gama3.cli import convert as _, ellipsoids;"
        "list(convert(Document.from_text('1 2 3'), Conversion('xyz')).text);"
        "print({'scipy', 'pyproj', 'lxml', 'gama3.model'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"


def test_ellipsoids(command):
    assert [line.split()[0] for line in command("ellipsoids").out.splitlines()[1:]] == [*ELLIPSOIDS]
    assert "298.257222101" in command("ellipsoids", "GRS80").out
