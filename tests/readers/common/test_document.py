import gzip
import io

import numpy as np
import pytest

from gama3.errors import InputError
from gama3.readers.common import xml
from gama3.readers.common.document import Document
from gama3.readers.common.fields import Problems

TEXT = "id,x\nŽďár nad Sázavou,1\nPříbram,2\n"


def opened(data):
    return Document.from_bytes(data, "f")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_unicode_and_line_ends(encoding, ending):
    data = TEXT.replace("\n", ending).encode(encoding)
    for document in (opened(data), opened(gzip.compress(data))):
        assert (document.text, document.warnings) == (TEXT, [])


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (TEXT, "cp1250"),
        ("id\nMünchen\nOrléans\n", "cp1252"),
        ("id\nМосква\nПулково\n", "cp1251"),
        ("id\nМосква\n", "cp1251"),
        ("id\nŁódź\nGdańsk\n", "cp1250"),
        ("id\nŠumava\nŽďár\n", "iso8859_2"),
        ("id\n東京タワー\n富士山\n", "cp932"),
    ],
)
def test_a_code_page_is_guessed_with_a_warning(text, encoding):
    document = opened(text.encode(encoding))
    assert document.text == text
    assert document.warnings[0].startswith("f:2: the file is not UTF-8")


def test_a_declared_code_page():
    text = '\n\n<?xml version="1.0" encoding="iso-8859-2"?>\n<a id="Žďár"/>'
    document = opened(text.encode("iso-8859-2"))
    root = xml.parse(document)
    assert (root.get("id"), xml.line(root), document.warnings) == ("Žďár", 4, [])


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b" \n", "empty"),
        (b"\x89PNG\x01\x02", "binary"),
        (b"a\n" * 3000 + b"\0", "f:3001: .*zero bytes"),
        (gzip.compress(TEXT.encode())[:-9], "gzip file is damaged"),
        (TEXT.encode("utf-16")[:-1], "UTF-16 text is damaged"),
        (TEXT.encode() + b"\xe9", "f:4: the file is UTF-8, but"),
        (b"PK\x03\x04junk", "workbook is damaged"),
        (b"\xd0\xcf\x11\xe0", r"\.xls"),
    ],
    ids=range(8),
)
def test_damaged_files(data, message):
    with pytest.raises(InputError, match=message):
        opened(data)


def test_sources(tmp_path):
    assert Document.open(io.StringIO("a\r\nb")).lines == ["a", "b"]
    for source, message in ((tmp_path, "folder"), (tmp_path / "no", "no such"), (5, "a path")):
        with pytest.raises(InputError, match=message):
            Document.open(source)


def test_fields_collect_their_faults_in_the_order_of_lines():
    problems = Problems("f")
    assert problems.number("1.5D+02", 1, "a") == 150
    assert problems.integer("2.5", 9, "b") is None
    values = problems.numbers(["−1", "nan", "1,5", None, "1_0"], [2, 3, 4, 5, 6], "c")
    assert np.isnan(values).tolist() == [False, True, True, True, True]
    assert problems.angle("-0-30", 7, "d") == -0.5
    with pytest.raises(InputError, match="decimal point") as caught:
        problems.check()
    assert [problem.line for problem in caught.value.problems] == [3, 4, 5, 6, 9]


@pytest.mark.parametrize(
    "text", ["<a><b/></a>", '<a xmlns="urn:x"><b/></a>', '<n:a xmlns:n="urn:x"><n:b/></n:a>']
)
def test_namespaces_are_dropped(text):
    document = Document.from_text(text)
    assert xml.root_name(document) == "a"
    assert [element.tag for element in xml.parse(document).iter()] == ["a", "b"]


def test_streaming_knows_lines_past_65535():
    document = Document.from_text("<a>\n" + "<b>\n<c>1</c></b>\n" * 34000 + "</a>")
    assert [xml.line(each) for each in xml.stream(document, ["b"])] == list(range(2, 68002, 2))


def test_xml_that_is_cut_short():
    with pytest.raises(InputError, match=r"(?s):2: not well-formed.*cut short"):
        xml.parse(Document.from_text("<a>\n<b>1</"))


def test_a_dtd_is_never_loaded(tmp_path):
    dtd = tmp_path / "a.dtd"
    dtd.write_text("<!BROKEN")
    assert xml.parse(Document.from_text(f'<!DOCTYPE a SYSTEM "{dtd.as_uri()}"><a/>')).tag == "a"


@pytest.mark.parametrize(
    "doctype",
    ['[<!ENTITY e SYSTEM "{text}">]', 'SYSTEM "{dtd}"', '[<!ENTITY % p SYSTEM "{dtd}"> %p;]'],
)
def test_entities_from_other_files_are_never_loaded(tmp_path, doctype):
    text, dtd = tmp_path / "other.txt", tmp_path / "other.dtd"
    text.write_text("content")
    dtd.write_text('<!ENTITY e "content">')
    doctype = doctype.format(text=text.as_uri(), dtd=dtd.as_uri())
    with pytest.raises(InputError, match="never loaded"):
        xml.parse(Document.from_text(f"<!DOCTYPE a {doctype}><a>&e;</a>"))


def test_entities_of_the_file_itself_are_expanded():
    assert xml.parse(Document.from_text('<!DOCTYPE a [<!ENTITY e "x">]><a>&e;</a>')).text == "x"
