import ast
from pathlib import Path
from string import Formatter

import pytest

import gama3
from gama3.model.kinds import KINDS
from gama3.results.result import record_of
from gama3.writers import translation
from gama3.writers.text.report import report_text
from gama3.writers.translation import ENCODINGS, LANGUAGES, catalogue, encoded, language_code
from tests.writers.report_networks import gnss, levelling

WRITERS = Path(translation.__file__).parent


@pytest.fixture(scope="module")
def phrases():
    found = {kind.kind.replace("_", " ") for kind in KINDS}
    for path in WRITERS.glob("text/*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Call) and getattr(node.func, "id", "") in ("say", "self"):
                found.add(node.args[0].value)
    return found


@pytest.fixture(scope="module")
def result():
    return gama3.adjust(gnss(12, blunders={9: (0, 0, 0.3)}), snoop=True)


def placeholders(text):
    return sorted(name for _, name, _, _ in Formatter().parse(text) if name)


@pytest.mark.parametrize("language", LANGUAGES[1:])
def test_every_phrase_is_translated_with_its_placeholders(language, phrases):
    assert set(catalogue(language)) == phrases
    for english, translated in catalogue(language).items():
        assert placeholders(translated) == placeholders(english)


@pytest.mark.parametrize("language", LANGUAGES[1:])
def test_the_report_is_in_the_language(language, result):
    text = "".join(report_text(record_of(result), language))
    assert catalogue(language)["Adjusted coordinates"] in text
    assert "Adjusted" not in text
    assert "converged" not in text


@pytest.mark.parametrize(
    ("language", "encoding"),
    [
        *((language, "iso-8859-2") for language in ("en", "cz", "hu")),
        *((language, "cp-1250") for language in ("cz", "hu")),
        *((language, "cp-1251") for language in ("ru", "ua")),
    ],
)
def test_a_language_fits_its_own_encodings(language, encoding, result):
    codec = encoding.replace("cp-", "cp")
    whole = "".join([*report_text(record_of(result), language), *catalogue(language).values()])
    assert encoded(whole, encoding).decode(codec) == whole


@pytest.mark.parametrize("language", ["ca", "cz", "du", "es", "fi", "fr", "hu"])
def test_flat_text_only_loses_its_accents(language):
    whole = "".join(catalogue(language).values())
    flat = encoded(whole, "iso-8859-2-flat")
    assert flat.isascii()
    assert len(flat) == len(whole)


def test_what_an_encoding_lacks_is_spelled_out():
    assert encoded("Žižkov Ł й 点😀 m²", "iso-8859-2-flat") == (
        b"Zizkov L \\u0439 \\u70b9\\U0001f600 m^2"
    )
    assert encoded("йŽ", "CP1251") == b"\xe9\\u017d"
    assert encoded("\udc80", "utf-8") == b"\\udc80"


@pytest.mark.parametrize("encoding", ENCODINGS[1:])
def test_columns_stay_aligned_in_any_encoding(encoding):
    text = "".join(
        report_text(record_of(gama3.adjust(levelling(["A 点 Ж Ř A"]))), encoding=encoding)
    )
    lines = encoded(text, encoding).split(b"Adjusted coordinates")[1].split(b"\n\n")[2].splitlines()
    assert len(lines) == 6
    assert len(set(map(len, [lines[0], *lines[2:]]))) == 1  # the last column has no unit


def test_codes():
    names = ["EN", "cs", "cz", "nl_BE", "uk", "zh-CN"]
    assert list(map(language_code, names)) == ["en", "cz", "cz", "du", "ua", "zh"]
    with pytest.raises(gama3.InputError, match="Use one of en, ca"):
        language_code("../de")
    with pytest.raises(gama3.InputError, match="cp-1250"):
        encoded("", "latin-9")
