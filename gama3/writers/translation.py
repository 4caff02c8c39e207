"""The languages of the text report, and the encodings of gama-local."""

import codecs
import json
import os
import unicodedata
from collections.abc import Callable
from functools import cache, partial

from gama3.errors import InputError

LANGUAGES = ("en", "ca", "cz", "du", "es", "fi", "fr", "hu", "ru", "ua", "zh")  # GNU Gama's codes
_ISO_CODES = {"cz": "cs", "du": "nl", "ua": "uk"}
_CODECS = {
    "utf-8": "utf-8",
    "iso-8859-2": "iso-8859-2",
    "iso-8859-2-flat": "ascii",
    "cp-1250": "cp1250",
    "cp-1251": "cp1251",
}
ENCODINGS = tuple(_CODECS)
_STAND_INS = {"²": "^2", "’": "'", "–": "-", "−": "-"}
_UNACCENTED = dict(zip("łŁđĐøØ·", "lLdDoO.", strict=True))


def language_code(name: str) -> str:
    """The code in ``LANGUAGES`` for such a code, an ISO code or a locale like cs_CZ."""
    code = str(name).strip().lower().replace("-", "_").partition("_")[0]
    for language in LANGUAGES:
        if code in (language, _ISO_CODES.get(language)):
            return language
    known = ", ".join([*LANGUAGES, *_ISO_CODES.values()])
    raise InputError(f"there is no report in the language {name!r}", hint=f"Use one of {known}.")


class Translator:
    """Gives an English phrase in one language, with its placeholders filled.

    >>> Translator("fr")("Verdict")
    'Conclusion'
    """

    def __init__(self, language: str = "en") -> None:
        self._phrases = catalogue(language_code(language))

    def __call__(self, english: str, /, **values: object) -> str:
        return self._phrases.get(english, english).format(**values)

    def kind(self, kind: str) -> str:
        """The name of a kind of observation; in English if the language has none for it."""
        return self(kind.replace("_", " "))


@cache
def catalogue(language: str) -> dict[str, str]:
    """The phrases of one of ``LANGUAGES``, from its gettext file."""
    if language == "en":
        return {}
    name = f"{_ISO_CODES.get(language, language)}.po"
    texts: list[str] = []
    with open(os.path.join(os.path.dirname(__file__), "translations", name), "rb") as file:
        for line in file.read().decode().splitlines():
            if line.startswith("msg"):
                texts.append(json.loads(line.partition(" ")[2]))
            elif line.startswith('"'):
                texts[-1] += json.loads(line)
    pairs = zip(texts[::2], texts[1::2], strict=True)
    return {english: translated for english, translated in pairs if english and translated}


def encoded(text: str, encoding: str) -> bytes:
    """Text in one of ``ENCODINGS``. A character that it lacks is written like ``\\u70b9``.

    ``iso-8859-2-flat`` is ASCII, with the accents taken off Latin letters.
    """
    codec = _codec(encoding)
    return text.encode(codec, "gama3-flat" if codec == "ascii" else "gama3-escape")


def representable(text: str, encoding: str) -> str:
    """The text with an escape for each character that the encoding lacks."""
    return encoded(text, encoding).decode(_codec(encoding))


def _codec(encoding: str) -> str:
    for name, codec in _CODECS.items():
        if name.replace("-", "") == encoding.lower().replace("-", ""):
            return codec
    raise InputError(f"{encoding!r} is no known encoding", hint=f"Use {', '.join(ENCODINGS)}.")


def escaped(character: str) -> str:
    """A character written by its number, as Python does."""
    number = ord(character)
    return f"\\u{number:04x}" if number <= 0xFFFF else f"\\U{number:08x}"


def _spelled(character: str) -> str:
    return _STAND_INS.get(character) or escaped(character)


def _flattened(character: str) -> str:
    letter = unicodedata.normalize("NFD", character)[0]
    if letter.isascii() and letter.isalpha():
        return letter
    return _UNACCENTED.get(character) or _spelled(character)


def _replace(spell: Callable[[str], str], error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return "".join(map(spell, error.object[error.start : error.end])), error.end


codecs.register_error("gama3-escape", partial(_replace, _spelled))
codecs.register_error("gama3-flat", partial(_replace, _flattened))
