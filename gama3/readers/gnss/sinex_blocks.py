"""Splits a SINEX file into its blocks, and reads what its header blocks say."""

import re
from calendar import isleap
from collections.abc import Iterator
from dataclasses import dataclass
from urllib.parse import unquote

from gama3.geodesy.datums import canonical, is_known
from gama3.readers.common.document import Document

_MARK = re.compile(r"\n([+-])([A-Za-z].*)")
_EPOCH = re.compile(r"(\d\d|\d{4}):(\d{3}):(\d{5})")
_FRAME = re.compile(r"[\s*]*reference[ _]frame\s*[:=]?\s*(\S.*?)\s*", re.IGNORECASE)


@dataclass(frozen=True)
class Block:
    """The lines between ``+TITLE`` and ``-TITLE``. ``text`` has a line end before each."""

    title: list[str]
    line: int
    text: str

    def records(self) -> Iterator[tuple[int, str]]:
        """The lines that are neither empty nor comments, with their numbers."""
        for number, line in enumerate(self.text.split("\n"), self.line):
            if line.strip() and not line.startswith("*"):
                yield number, line

    @property
    def empty(self) -> bool:
        """Whether it has no records."""
        return not re.search(r"^(?!\*).*\S", self.text, re.MULTILINE)


NO_BLOCK = Block([], 0, "")


def blocks_of(document: Document) -> dict[str, Block]:
    """The blocks of a file, by title."""
    text, problems = document.text, document.problems
    blocks: dict[str, Block] = {}
    opened: tuple[list[str], int, int] | None = None
    line, at = 1, 0
    for mark in _MARK.finditer(text):
        line, at = line + text.count("\n", at, mark.start() + 1), mark.start() + 1
        title = mark[2].upper().split()
        if opened and mark[1] == "-" and title[0] == opened[0][0]:
            if title[0] in blocks and title[0].endswith("ESTIMATE"):
                problems.add(opened[1], f"there are two blocks {title[0]}")
            blocks[title[0]] = Block(opened[0], opened[1], text[opened[2] : mark.start()])
            opened = None
        elif mark[1] == "+" and not opened:
            opened = title, line, mark.end()
    if opened:
        problems.add(opened[1], f"the block {opened[0][0]} has no end", "Is the file cut short?")
    elif "%ENDSNX" not in text[at:]:
        problems.add(line, "the closing line %ENDSNX is missing", "Is the file cut short?")
    problems.check()
    return blocks


def remarks_of(blocks: dict[str, Block]) -> dict[str, str]:
    """What gama3 wrote into the comments, as SINEX has no field for it."""
    remarks: dict[str, str] = {}
    for _, line in blocks.get("FILE/COMMENT", NO_BLOCK).records():
        if match := re.fullmatch(r"\s*gama3 (\w+(?: \S+)?) = (\S+)\s*", line):
            remarks[match[1]] = remarks.get(match[1], "") + match[2]
    return {key: unquote(text) for key, text in remarks.items()}


def stated_frame(blocks: dict[str, Block]) -> str | None:
    """The frame in a line like ``REFERENCE FRAME  ITRF20``, which some agencies add."""
    for title in ("FILE/REFERENCE", "FILE/COMMENT"):
        for line in blocks.get(title, NO_BLOCK).text.split("\n"):
            if match := _FRAME.fullmatch(line[:200]):
                for name in (match[1], re.split(r"[\s,;@]", match[1])[0]):
                    if is_known(name):
                        return canonical(name)
    return None


def year_of(text: str) -> float | None:
    """A decimal year from ``YY:DDD:SSSSS``. Zeros stand for no epoch."""
    match = _EPOCH.fullmatch(text)
    if not match or not int(match[2]):
        return None
    year, day, second = map(int, match.groups())
    year += 0 if year > 100 else 2000 if year <= 50 else 1900  # as the standard says
    return year + (day - 1 + second / 86400) / (365 + isleap(year))
