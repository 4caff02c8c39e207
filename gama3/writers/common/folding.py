"""Folds messages of one kind into one: those that differ only in file, line, names or numbers."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

from gama3.errors import listed
from gama3.model.model import stored
from gama3.results.record import Record

_MOST_PLACES = 3  # that a folded message names after its own
_BLANK = "\0"  # stands for a file, a name or a number
_WORD = re.compile(r"\d+(?:,\d{3})+|[-+]?\w(?:[\w./\\-]*\w)?|\S")
_FIGURE = re.compile(r"\d")
_PLACE = re.compile(r"(.+?)(:\d+)?: ")
# A list of any length is one blank, and a noun that is counted may or may not be in the plural.
_LIST = re.compile(r"\0(?:(?:[,:]? ?| and )\0)*(?: more)?")
_PLURAL = re.compile(r"(?<=\0 )(\w+?)s\b")


@dataclass(frozen=True)
class Folded:
    """The first message of a kind, and what tells each of the others from it."""

    first: str
    others: list[str]

    @property
    def rest(self) -> str:
        """The count and the next places, to follow ``first``; empty if it is the only one."""
        if not self.others:
            return ""
        places = listed([*filter(None, dict.fromkeys(self.others))], _MOST_PLACES)
        return f" [{len(self.others) + 1:,} like this{'; also ' * bool(places)}{places}]"

    def __str__(self) -> str:
        return self.first + self.rest


def folded(result: Record, messages: Sequence[str]) -> list[Folded]:
    """The warnings or the notes of a result, one for each kind, in the order of their first."""
    if len(messages) < 2:
        return [Folded(message, []) for message in messages]
    files = set(stored(result.model).files)
    known = {*files, *map(os.path.basename, files), *result.network.names} - {""}
    lengths = sorted(set(map(len, known)), reverse=True)

    @cache
    def parts(text: str) -> tuple[str, tuple[str, ...]]:
        return _parts(text, known, lengths)

    kinds: dict[str, tuple[Folded, tuple[str, ...]]] = {}
    for message in messages:
        place = found[0] if (found := _PLACE.match(message)) and _is_place(found, files) else ""
        form, values = parts(message.removeprefix(place))
        if form in kinds:
            kind, first = kinds[form]
            own = [value for value in dict.fromkeys(values) if value not in first]
            kind.others.append(place.removesuffix(": ") or " ".join(own[:_MOST_PLACES]))
        else:
            kinds[form] = Folded(message, []), values
    return [kind for kind, _ in kinds.values()]


def _is_place(found: re.Match[str], files: set[str]) -> bool:
    """Whether the start of a message names a file, which need not be one that was read."""
    return found[1] in files or bool(re.fullmatch(r"\S+\.\w+", found[1]))


def _parts(text: str, known: set[str], lengths: list[int]) -> tuple[str, tuple[str, ...]]:
    """The wording of a message with blanks, and the files, names and numbers that fill them."""
    form, values, done = [], [], 0
    for word in _WORD.finditer(text):
        if (start := word.start()) < done:
            continue
        # A name may hold spaces and signs, and so span several words.
        ends = (start + length for length in lengths if start + length >= word.end())
        end = next((e for e in ends if text[start:e] in known and not text[e : e + 1].isalnum()), 0)
        if end or _FIGURE.search(word[0]):
            form.append(text[done:start] + _BLANK)
            values.append(text[start : (done := end or word.end())])
    return _PLURAL.sub(r"\1", _LIST.sub(_BLANK, "".join(form) + text[done:])), tuple(values)
