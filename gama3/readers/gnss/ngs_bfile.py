"""The B-file of the NGS Blue Book: names and positions by station number."""

import math
import re
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from gama3.errors import listed
from gama3.geodesy.datums import canonical, is_known
from gama3.model.columns import Source
from gama3.model.points import PointTable, point_table
from gama3.readers.common.document import Document
from gama3.readers.common.fields import Problems, shown

_RECORD = re.compile(r"^.{6}\*(\w\w)\*", re.M)
CAUTION = re.compile(r"\s*\*\*\*\s*CAUTION")
"""How the lines start on which NGS's HTDP says what it did to a file."""
_REALIZATION = re.compile(
    r"NAD[ _]?83 ?\((\w+)|(?:ITRF|IG[Sb]) ?\d+|WGS[ _]?84 ?\(G\d+\)", re.IGNORECASE
)
_IMPLIED = re.compile(r" *[+-]?[0-9]+")
_DESCRIPTIVE = {10, 11, 12, 13, 25, 26, 27, 28, 29, 70, 71, 72, 90, 91, 92, 93, 94}


@dataclass
class Stations:
    """The content of a B-file."""

    file: str
    names: dict[int, str]
    points: PointTable
    datum: str = ""
    """As the file words it."""
    source: Source = field(default_factory=Source)
    """With the frame, if the file names a realization."""
    warnings: list[str] = field(default_factory=list)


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


def read_stations(document: Document) -> Stations:
    """The ``*80*`` and ``*86*`` records."""
    problems, warnings = document.problems, []
    cards: dict[str, list[Card]] = {}
    cautions: list[str] = []
    for number, line in enumerate(document.lines, 1):
        if match := _RECORD.match(line):
            cards.setdefault(match[1], []).append(Card(line.ljust(80), number, problems))
        elif CAUTION.match(line):
            cautions.append(line)
        elif line.strip():
            problems.add(number, "expected a code such as *80* in columns 7 to 10")
    for code, alike in cards.items():
        if code.isdigit() and int(code) not in {80, 86, *_DESCRIPTIVE}:
            warnings.append(
                f"{document.name}:{alike[0].line}: *{code}* records are not supported, "
                f"and are left out ({len(alike):,})"
            )
        if not code.isdigit() and len(alike) == 1:
            warnings.append(f"{document.name}: the closing *{code}* is missing. Is it cut short?")
    marks, levels = (_by_number(cards.get(code, [])) for code in ("80", "86"))
    for serial in levels.keys() - marks.keys():
        problems.add(levels[serial].line, f"station {serial:04} has no *80* record")
    if not marks:
        problems.add(None, "the B-file has no *80* records, which name the stations")
    rows = np.array([_coordinates(card, levels.get(serial)) for serial, card in marks.items()])
    problems.check()
    names = _names(marks, document.name, warnings)
    blh, height, geoid = rows[:, :3], rows[:, 3], rows[:, 4]
    unsure = np.isnan(blh[:, 2]) & np.isnan(geoid) & ~np.isnan(height)
    if unsure.any():
        warnings.append(
            f"{document.name}: no ellipsoidal height and no geoid height, so these need a geoid "
            f"model if they are held: {listed(np.array(list(names.values()))[unsure].tolist())}"
        )
    datum = cards["13"][0].text[10:34].strip() if "13" in cards else ""
    source = _source(document.name, datum, "\n".join(cautions))
    points = point_table(
        list(names.values()), blh=blh, height=height, geoid=geoid,
        source=source, line=[card.line for card in marks.values()],
    )  # fmt: skip
    return Stations(document.name, names, points, datum, source, warnings)


def _source(file: str, datum: str, cautions: str) -> Source:
    """The frame and epoch. HTDP leaves the record ``*13*`` as it was, so its own word counts."""
    frame = re.search(r"Coordinates in this file are in (.*)", cautions)
    epoch = re.search(r"updated to .*\( *(\d{4}\.\d+)\)", cautions)
    match = _REALIZATION.search(frame[1] if frame else datum)
    name = match and canonical(f"NAD83({match[1]})" if match[1] else match[0])
    known = name if name and name != "NAD83(1986)" and is_known(name) else None
    return Source(file, known, float(epoch[1]) if epoch else None)


def _by_number(cards: list[Card]) -> dict[int, Card]:
    found: dict[int, Card] = {}
    for card in cards:
        serial = card.whole(11, 14, "the station number")
        if found.setdefault(serial, card).text[6:] != card.text[6:] and serial >= 0:
            cause = f"station {serial:04} is defined twice (first on line {found[serial].line})"
            card.problems.add(card.line, cause)
    return found


def _names(marks: dict[int, Card], file: str, warnings: list[str]) -> dict[int, str]:
    names = {serial: card.text[14:44].strip() or f"{serial:04}" for serial, card in marks.items()}
    counts = Counter(names.values())
    if repeated := [name for name, count in counts.items() if count > 1]:
        warnings.append(f"{file}: stations that share a name get their number: {listed(repeated)}")
    return {n: f"{name} {n:04}" if counts[name] > 1 else name for n, name in names.items()}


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
