"""A known format that gama3 does not read is refused by its name."""

import pytest

import gama3

STARTS = {
    "RINEX": ("a.25o", f"{'     3.04           OBSERVATION DATA    M':60}RINEX VERSION / TYPE"),
    "SP3": ("a.sp3", "#dP2025  3 10  0  0  0.00000000      96 ORBIT IGS20 HLM  IGS"),
    "NMEA": ("a.txt", "$GNGGA,101500.00,4900.0,N,01500.0,E,4,12,0.8,300.0,M,45.0,M,,*5C"),
    "GSI": ("a.gsi", "*110001+0000000000000101 21.322+0000000012345670"),
    "M5": ("a.dat", "For M5|Adr     1|TO  Start-Line"),
    "RW5": ("a.rw5", "JB,NMWALL,DT03-10-2025,TM10:15:00\nMO,AD0,UN1,SF1.0,EC0,EO0.0"),
    "SDR": ("a.sdr", "00NMSDR33 V04-04.02     10-Mar-25 10:15 113111"),
    "JobXML": ("a.jxl", '<?xml version="1.0"?>\n<JOBFile jobName="wall"></JOBFile>'),
    "LandXML": ("a.xml", '<?xml version="1.0"?>\n<LandXML version="1.2"></LandXML>'),
    r"STAR\*NET": ("a.dat", "# control\nC 1 5000 5000 ! !\nD 1-2 100.25\nA 1-2-3 90-00-00"),
    "DXF": ("a.dxf", "  0\nSECTION\n  2\nHEADER"),
    "result of gama3": ("a.json", '{"format": "gama3-result", "version": 1}'),
}


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
@pytest.mark.parametrize("known", STARTS)
def test_refused_by_name(tmp_path, known, newline):
    name, text = STARTS[known]
    (tmp_path / name).write_text(f"{text}\n", newline=newline)
    with pytest.raises(gama3.InputError, match=f"{name}: this is .*{known}.* does not read"):
        gama3.read(tmp_path / name)


def test_a_table_of_points_named_like_starnets_records_is_read(tmp_path):
    (tmp_path / "a.dat").write_text("# axes: ne\nid,x,y\nA,0,0\nB,0,100\nC,50,50\n")
    assert list(gama3.read(tmp_path / "a.dat").points) == ["A", "B", "C"]
