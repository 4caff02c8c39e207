import io

import numpy as np
import pytest

from gama3.errors import InputError
from gama3.readers.common import distinct as hashing
from gama3.readers.common.document import Document
from gama3.readers.sheets import table as table_module
from gama3.readers.sheets.cells import ANGLE, TEXT
from gama3.readers.sheets.columns import Schema, find_columns, refuse_misspellings
from gama3.readers.sheets.sheet import Sheet
from gama3.readers.sheets.table import Table
from gama3.readers.sheets.units import LENGTH

SCHEMA = Schema({"id name": TEXT, "dx delta_x": LENGTH, "dy": LENGTH, "angle": ANGLE, "note": TEXT})


def sheet_of(content):
    document = Document.open(io.BytesIO(content.encode() if isinstance(content, str) else content))
    table = Table(document, lambda title: bool(SCHEMA.lookup(title)[0]))
    columns = find_columns(table, SCHEMA)
    refuse_misspellings(table, SCHEMA, columns)
    sheet = Sheet(table, SCHEMA, columns)
    document.problems.check()
    return sheet


def content(sheet):
    return sheet.text("id").array.tolist(), sheet.stacked("dx", "dy").round(9).tolist()


EXPECTED = ["007", "Žďár 1/2"], [[1234.5, -2.25], [3.0, 0.004]]


@pytest.mark.parametrize(
    "text",
    [
        "id,dx,dy\n007,1234.5,-2.25\nŽďár 1/2,3,4e-3\n",
        "ID;DX;DY\r\n007;1234,5;-2,25\r\nŽďár 1/2;3;0,004",
        "name\tΔX [m]\tdy (mm)\n007\t1234.5\t-2250\nŽďár 1/2\t3\t4\n",
        'id  dX [m]  dy_m\n007  1234.5 -2.25\n"Žďár 1/2" 3 0,004\n',
        "sep=|\nid|dx|dy\n007|1 234,5|−2,25\nŽďár 1/2|3|0,004\n",
        "On dx and dy, 2024\n\n,id,,dx,dy,\n,,,,,\n,007,,1234.5,-2.25,\n\n,Žďár 1/2,,3,.004,",
        '"id","dx","dy"\n"007","1,234.5","-2.25"\n"Žďár 1/2","3","0.004"\n',
        'id, dx, dy\n 007 , 1234.5, -2.25\n "Žďár 1/2", 3, 0.004\n',
        "# id,dy,dx\n007,-2.25,1234.5\n# a remark\n# id,dy,dx\nŽďár 1/2,0.004,3\n",
        "id,dx,dy\n,[km],[mm]\n007,1.2345,-2250\nid,dx,dy\nŽďár 1/2,0.003,4\n",
        'id,dx,dy,note\n007,1234.5,-2.25,"two\n\n# lines"\nŽďár 1/2,3,0.004\n',
        'id,dx,dy,note\n007,1234.5,-2.25,"two\nlines"\nŽďár 1/2,3,0.004,5" nail\n',
    ],
)
@pytest.mark.parametrize("chunk", [1, 1 << 20])
def test_ways_to_save_one_table(text, chunk, monkeypatch):
    monkeypatch.setattr(table_module, "_CHUNK", chunk)
    sheet = sheet_of(text)
    assert content(sheet) == EXPECTED
    assert not sheet.table.document.warnings


def test_a_workbook():
    from openpyxl import Workbook

    book, file = Workbook(), io.BytesIO()
    for row in [["Title"], [], ["id", "dx", "dy"], [7, 1234.5, -2.25], ["Žďár 1/2", 3, 0.004]]:
        book.active.append(row)
    book.active["A4"].number_format = "000"
    book.save(file)
    sheet = sheet_of(file.getvalue())
    assert content(sheet) == EXPECTED
    assert sheet.lines.tolist() == [4, 5]


def test_line_numbers_hold_across_chunks(monkeypatch):
    monkeypatch.setattr(table_module, "_CHUNK", 40)
    rows = [f"P{n},{n},1" if n % 17 else "" for n in range(2, 200)]
    sheet = sheet_of("id,dx,dy\n" + "\n".join(rows))
    assert sheet.lines.tolist() == sheet.raw("dx").tolist() == [n for n in range(2, 200) if n % 17]


@pytest.mark.parametrize("mixer", [hashing.MIXER, np.uint64(0)], ids=["hash", "collisions"])
def test_names_of_any_length_are_numbered_as_they_come(monkeypatch, mixer):
    monkeypatch.setattr(table_module, "_CHUNK", 30)
    monkeypatch.setattr(hashing, "MIXER", mixer)
    distinct = ["z", "first of two", "other of two", "ž" * 99, "\ue0000", "a" * 40, "a"]
    names = distinct + distinct[::-1]
    found = sheet_of("id,dx\n" + "".join(f"{name},1\n" for name in names)).text("id")
    assert (found.distinct, found.array.tolist()) == (distinct, names)


def test_angles_in_one_column():
    sheet = sheet_of("id angle dx\nA 50°30'00\"S 1\nB 50 30 00 2\nC -0-30 3\nD 50.5 4\n")
    assert sheet.numbers("angle").tolist() == [-50.5, 50.5, -0.5, 50.5]
    assert sheet.raw("dx").tolist() == [1, 2, 3, 4]


def test_empty_cells_and_guarded_names():
    sheet = sheet_of("id,dx,dy\n'=A1,,1\n'tis,2,\n\"#3\",1,1\n")
    assert sheet.text("id").array.tolist() == ["=A1", "'tis", "#3"]
    assert np.isnan(sheet.stacked("dx", "dy")).sum() == 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,dx,dy\nA,1,5,2,5\n", ":2: this row has 5 cells.*\n.*semicolons"),
        ("id,dx,dy,,\nA,1,5,2,5\n", ":2: this row has 5 cells"),
        ("id,dx,dy\nA,1,2\nB,1", ":3: this row has 2 cells.*\n.*cut short"),
        ("id dx dy\nA 1\n", ":2: this row has 2 cells"),
        ("id;dx;dy\nA;1,234;2.5\n", ":2: dx is 1,234, but"),
        ("id;dx;dy\nA;1,25;3\nB;2.500;3\n", ":3: dx is 2.500, but"),
        ("id,dx,dy\nA,inf,1\nB,1_0,x\n", "(?s):2: dx .*:3: dx .*:3: dy "),
        ('id,dx,dy,note\nA,1,2,"open\nB,1,2,\n', ":2: a quotation mark"),
        ("id,dx,delta x\nA,1,2\n", ":1: the columns 'dx' and 'delta x' both mean dx"),
        ("id,dx [gon],dy\nA,1,2\n", ":1: 'gon' is not a unit"),
        ("id,dx,angel\nA,1,2\n", "no column 'angel'\n.*Did you mean angle"),
        ("id,angle\nA,50-61-00\n", ":2: angle: the minutes"),
        ("id,dx,dy\n\n", "no rows"),
        ("id,dx" + ",a" * 1000 + "\n", "limit of 1,000"),
    ],
)
def test_faults(text, message):
    with pytest.raises(InputError, match=message):
        sheet_of(text)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("id,dx,dy,colour\nA,1,2,red\n", "not read: colour"),
        (",id,dx,dy\n0,A,1,2\n", "not read: untitled column 1"),
        ("id,dx,dy\nA,1,2\n#5,1,2\n", ":3: this row is a comment"),
        ("1,2,3\nid,dx,dy\nA,1,2\n", ":1: this line stands above the header"),
    ],
)
def test_nothing_is_dropped_in_silence(text, warning):
    (found,) = sheet_of(text).table.document.warnings
    assert warning in found
