"""Reads the B-file of the NGS Blue Book: names and positions by station number."""

import math
import re
from collections import Counter
from itertools import compress

import numpy as np

from gama3.errors import listed
from gama3.geodesy.datums import canonical, is_known
from gama3.geodesy.frames import Geocentric
from gama3.model.columns import Source
from gama3.readers.common.document import Document
from gama3.readers.common.fields import Problems, shown
from gama3.readers.common.reading import FileReader

_RECORD = re.compile(r"^.{6}\*(\w\w)\*", re.M)
CAUTION = re.compile(r"\s*\*\*\*\s*CAUTION")
"""How the lines start on which NGS's HTDP says what it did to a file."""
_REALIZATION = re.compile(
    r"NAD[ _]?83 ?\((\w+)|(?:ITRF|IG[Sb]) ?\d+|WGS[ _]?84 ?\(G\d+\)", re.IGNORECASE
)
_IMPLIED = re.compile(r" *[+-]?[0-9]+")
_DESCRIPTIVE = {10, 11, 12, 13, 25, 26, 27, 28, 29, 70, 71, 72, 90, 91, 92, 93, 94}


class Card:
    """A line of fixed columns, counted from 1 as the Blue Book does."""

    def __init__(self, text: str, line: int, problems: Problems) -> None:
        self.text, self.line, self.problems = text, line, problems

    def blank(self, first: int, last: int) -> bool:
        """Whether those columns are empty."""
        return not self.text[first - 1 : last].strip()

    def number(self, first: int, last: int, what: str, decimals: int = 0) -> float:
        """A number whose decimal point is implied. Blanks may stand for its last decimals."""
        text = self.text[first - 1 : last]
        digits = text.rstrip()
        if "." in text:
            return self.problems.number(text, self.line, what)
        short = last - first + 1 - len(digits)
        if _IMPLIED.fullmatch(digits) and short <= decimals and len(self.text) >= last:
            return float(int(digits) / 10 ** (decimals - short))
        cause = f"is {shown(text)}, not a number that fills them" if digits else "is missing"
        self.problems.add(self.line, f"{what} (columns {first} to {last}) {cause}")
        return math.nan

    def whole(self, first: int, last: int, what: str) -> int:
        """A whole number, or -1 after recording why not."""
        value = self.number(first, last, what)
        return -1 if math.isnan(value) else int(value)

    def optional(self, first: int, last: int, what: str, decimals: int) -> float:
        """A number, or NaN for empty columns."""
        return math.nan if self.blank(first, last) else self.number(first, last, what, decimals)


def is_bfile(document: Document) -> bool:
    """Whether the lines carry codes such as ``*80*`` in columns 7 to 10."""
    lines = [line for line in document.head.split("\n")[:20] if line.strip()]
    lines = [line for line in lines if not CAUTION.match(line)]
    return sum(bool(_RECORD.match(line)) for line in lines) > len(lines) / 2


class BFile(FileReader):
    """The stations of a B-file, from its ``*80*`` and ``*86*`` records."""

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        cards, problems = self._cards(), self.problems
        marks, levels = (_by_number(cards.get(code, [])) for code in ("80", "86"))
        for serial in levels.keys() - marks.keys():
            problems.add(levels[serial].line, f"station {serial:04} has no *80* record")
        if not marks:
            problems.add(None, "the B-file has no *80* records, which name the stations")
        rows = np.array([_coordinates(card, levels.get(serial)) for serial, card in marks.items()])
        problems.check()
        self.names = self._names(marks)
        names, blh, height, geoid = list(self.names.values()), rows[:, :3], rows[:, 3], rows[:, 4]
        only_orthometric = np.isnan(blh[:, 2]) & np.isnan(geoid) & ~np.isnan(height)
        if unsure := list(compress(names, only_orthometric)):
            cause = "no ellipsoidal height and no geoid height, so these need a geoid model"
            self.warn(None, f"{cause} if they are held: {listed(unsure)}")
        self.datum = cards["13"][0].text[10:34].strip() if "13" in cards else ""
        """The datum in the file's own words. ``source`` has it only if it names a realization."""
        self.source = source = _source(document, self.datum)
        self.model.frame = Geocentric("grs80", datum=source.datum, epoch=source.epoch)
        lines = [card.line for card in marks.values()]
        self.add_points(names, lines, blh=blh, height=height, geoid=geoid, source=source)

    def _cards(self) -> dict[str, list[Card]]:
        """The records by their code."""
        cards: dict[str, list[Card]] = {}
        for number, line in enumerate(self.document.lines, 1):
            if match := _RECORD.match(line):
                cards.setdefault(match[1], []).append(Card(line.ljust(80), number, self.problems))
            elif line.strip() and not CAUTION.match(line):
                self.problems.add(number, "expected a code such as *80* in columns 7 to 10")
        for code, alike in cards.items():
            if code.isdigit() and int(code) not in {80, 86, *_DESCRIPTIVE}:
                cause = f"*{code}* records are not supported, and are left out ({len(alike):,})"
                self.warn(alike[0].line, cause)
            if not code.isdigit() and len(alike) == 1:
                self.warn(None, f"the closing *{code}* is missing. Is it cut short?")
        return cards

    def _names(self, marks: dict[int, Card]) -> dict[int, str]:
        """A name of its own for each station number."""
        names = {n: card.text[14:44].strip() or f"{n:04}" for n, card in marks.items()}
        counts = Counter(names.values())
        if repeated := [name for name, count in counts.items() if count > 1]:
            self.warn(None, f"stations that share a name get their number: {listed(repeated)}")
        return {n: f"{name} {n:04}" if counts[name] > 1 else name for n, name in names.items()}


def _source(document: Document, datum: str) -> Source:
    """The frame and epoch. HTDP does not update record ``*13*``, so its caution comes first."""
    cautions = "\n".join(filter(CAUTION.match, document.lines))
    frame = re.search(r"Coordinates in this file are in (.*)", cautions)
    epoch = re.search(r"updated to .*\( *(\d{4}\.\d+)\)", cautions)
    match = _REALIZATION.search(frame[1] if frame else datum)
    name = match and canonical(f"NAD83({match[1]})" if match[1] else match[0])
    known = name if name and name != "NAD83(1986)" and is_known(name) else None
    return Source(document.name, known, float(epoch[1]) if epoch else None)


def _by_number(cards: list[Card]) -> dict[int, Card]:
    found: dict[int, Card] = {}
    for card in cards:
        serial = card.whole(11, 14, "the station number")
        if found.setdefault(serial, card).text[6:] != card.text[6:] and serial >= 0:
            cause = f"station {serial:04} is defined twice (first on line {found[serial].line})"
            card.problems.add(card.line, cause)
    return found


def _coordinates(mark: Card, level: Card | None) -> list[float]:
    """Latitude, longitude, ellipsoidal height, orthometric height and geoid height."""
    position = [_angle(mark, 45, 46, "NS", "latitude"), _angle(mark, 57, 59, "EW", "longitude")]
    if level is None:
        return [*position, math.nan, mark.optional(70, 75, "the height", 2), math.nan]
    return [
        *position,
        level.optional(46, 52, "the ellipsoidal height", 3),
        level.optional(17, 23, "the orthometric height", 3),
        level.optional(36, 42, "the geoid height", 3),
    ]


def _angle(card: Card, first: int, last: int, letters: str, what: str) -> float:
    """Degrees in the columns ``first`` to ``last``, then minutes, seconds and a letter."""
    if card.blank(first, last + 10):
        return math.nan
    degrees = card.number(first, last, f"the {what}")
    minutes = card.number(last + 1, last + 2, f"the minutes of the {what}")
    seconds = card.number(last + 3, last + 9, f"the seconds of the {what}", 5)
    letter = card.text[last + 9]
    if letter not in letters:
        card.problems.add(card.line, f"the {what} does not end in {' or '.join(letters)}")
    elif minutes >= 60 or seconds > 60:
        card.problems.add(card.line, f"the {what} has more than 60 minutes or seconds")
    return (degrees + minutes / 60 + seconds / 3600) * (-1 if letter == letters[1] else 1)
