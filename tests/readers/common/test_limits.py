"""Files past the limits are refused, in a process whose memory and processor time are capped."""

import gzip
import json
import os
import subprocess
import sys
import zipfile

import pytest

pytest.importorskip("resource")

SCRIPT = """
import json, resource, sys
resource.setrlimit(resource.RLIMIT_CPU, (20, 20))
if sys.platform == "linux":
    resource.setrlimit(resource.RLIMIT_AS, (700 << 20, 700 << 20))
from gama3.errors import InputError
from gama3.readers.common import xml
from gama3.readers.formats import TABLES
from gama3.readers.common.document import Document
from gama3.readers.common.reading import ReadOptions
for path in sys.argv[1:]:
    try:
        document = Document.open(path)
        if xml.root_name(document):
            xml.parse(document)
        else:
            TABLES.read([document], ReadOptions())
        print(json.dumps("accepted"))
    except InputError as error:
        print(json.dumps(str(error)))
"""
NESTED = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(10))
TEXTS = {
    "entities": (f'<!DOCTYPE a [<!ENTITY e0 "text">{NESTED}]><a>&e10;</a>', "entities expand"),
    "attribute": (f'<!DOCTYPE a [<!ENTITY e0 "text">{NESTED}]><a b="&e10;"/>', "entities expand"),
    "repeated": (f'<!DOCTYPE a [<!ENTITY e "{"x" * 99999}">]><a>{"&e;" * 99999}</a>', "expand"),
    "deep": ("<a>" * 200_000 + "</a>" * 200_000, "nested deeper"),
    "a little deep": ("<r>" + "<a>" * 64 + "</a>" * 64 + "</r>", "nested deeper"),
    "deep enough": ("<r>" + "<a>" * 63 + "</a>" * 63 + "</r>", "accepted"),
    "columns": ("id,x" + ",a" * 5000 + "\nA,1\n", "limit of 1,000"),
    "long row": ("id,x,y\nA" + ",1" * 500_000 + "\n", "500001 cells"),
    "long cell": ("id,lat,lon\nA," + "1 " * 200_000 + ",1\n", "not a finite number"),
    "open quote": ('id,x,y\n"' + "A,1,2\n" * 50_000, "quotation mark"),
}
EXPECTED = {name: message for name, (_, message) in TEXTS.items()}
EXPECTED |= {"gzip": "larger than the limit", "xlsx": "larger than the limit"}


@pytest.fixture(scope="module")
def messages(tmp_path_factory):
    folder = tmp_path_factory.mktemp("limits")
    for name, (text, _) in TEXTS.items():
        (folder / name).write_text(text)
    (folder / "gzip").write_bytes(gzip.compress(b" " * (1 << 20)) * 1000)
    with zipfile.ZipFile(folder / "xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/workbook.xml", b" " * (65 << 20))
    run = subprocess.run(
        [sys.executable, "-c", SCRIPT, *(folder / name for name in EXPECTED)],
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"}, capture_output=True, text=True,
    )  # fmt: skip
    assert run.returncode == 0, run.stdout[-500:] + run.stderr
    return dict(zip(EXPECTED, map(json.loads, run.stdout.splitlines()), strict=True))


@pytest.mark.parametrize("name", EXPECTED)
def test_limit(messages, name):
    assert EXPECTED[name] in messages[name]
