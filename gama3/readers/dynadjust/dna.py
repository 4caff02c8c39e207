"""Reads DynAdjust's DNA station and measurement files: fixed columns, versions 1.00 to 3.02."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from gama3._arrays import Floats, Ints, ranges
from gama3.errors import InputError
from gama3.model.columns import Source
from gama3.readers.common.document import Document
from gama3.readers.common.fields import MOST_PROBLEMS, Problems, shown
from gama3.readers.common.reading import Reading, ReadOptions
from gama3.readers.dynadjust.builder import build
from gama3.readers.dynadjust.fixed_columns import FixedColumns, Span
from gama3.readers.dynadjust.records import Measurements, Records, epoch_of

_HEADER = re.compile(
    r"""\s*+!\#=DNA [ \t]*+ (?P<version>\d\S*+)? [ \t]*+ (?P<content>[a-z]++)?
    (?:[ \t]++\d[\d./-]{7,9})?  # the day on which the file was made
    (?:[ \t]++(?P<datum>[a-z][^\n]{0,60}?))?
    (?:[ \t]++(?P<epoch>\d++[./-]\S++))? (?:[ \t]++(?P<count>\d{1,12}))? [ \t]*+$""",
    re.VERBOSE | re.IGNORECASE | re.MULTILINE,
)
_MARK = re.compile(r"\s*+!#=DNA", re.IGNORECASE)
_OLD_STATION = re.compile(r"^[^*\n].{9}[CF]{3} (?:LLH|LLh|UTM|XYZ)[ \d.-]{14}", re.MULTILINE)
_OLD_MEASUREMENT = re.compile(r"^[A-Z][ *][^,;\t\n]{30}[ \d.-]{14}", re.MULTILINE)
_ALIGN = "DNA has fixed columns: pad with spaces, and check the version in the first line."


def _spans(fields: str, *edges: int) -> dict[str, Span]:
    return dict(zip(fields.split(), pairwise(edges), strict=True))


def _station_layout(*edges: int) -> dict[str, Span]:
    spans = _spans("Name Constraints Type XAxis YAxis Height HemisphereZone", *edges)
    return spans | {"Constraints": (edges[1], edges[1] + 3)}


def _measurement_layout(
    names: Sequence[int], angle: Sequence[int], scales: Sequence[int], matrix: Sequence[int]
) -> dict[str, Span]:
    return (
        _spans("First Second Third Value", *names, angle[0])
        | _spans("degrees minutes seconds StdDev InstHeight TargHeight", *angle)
        | _spans("Vscale Pscale Lscale Hscale ReferenceFrame Epoch", *scales)
        | _spans("0 1 2 3", *matrix)
    )


_STATIONS = {
    "1.00": _station_layout(0, 10, 14, 17, 31, 45, 59, 62),
    "3.00": _station_layout(0, 20, 24, 27, 41, 55, 69, 72),
    "3.01": _station_layout(0, 20, 24, 27, 47, 67, 87, 90),
}
_NAMES, _ANGLE = (2, 22, 42, 62), (76, 80, 82, 90, 99, 106, 118)
_MEASUREMENTS = {
    "1.00": _measurement_layout(
        (2, 12, 22, 32), (46, 50, 54, 60, 69, 76, 83), (32, 46, 57, 68, 79, 89, 99),
        (32, 46, 57, 68, 79),
    ),
    "3.00": _measurement_layout(
        _NAMES, _ANGLE, (62, 69, 76, 83, 90, 104, 118), (62, 76, 90, 104, 118)
    ),
    "3.01": _measurement_layout(
        _NAMES, _ANGLE, (62, 72, 82, 92, 102, 122, 142), (62, 82, 102, 122, 142)
    ),
}  # fmt: skip
# Version 3.02 adds the day of the observation, which changes no result, after all else.
_STATIONS["3.02"], _MEASUREMENTS["3.02"] = _STATIONS["3.01"], _MEASUREMENTS["3.01"]
# The three lines below a G, X or Y: a component, then its row of the lower triangle.
_BELOW = {
    "X": (1, "0"), "SigmaXX": (1, "1"),
    "Y": (2, "0"), "SigmaXY": (2, "1"), "SigmaYY": (2, "2"),
    "Z": (3, "0"), "SigmaXZ": (3, "1"), "SigmaYZ": (3, "2"), "SigmaZZ": (3, "3"),
}  # fmt: skip
_PARTS = "degrees", "minutes", "seconds"
_BLANK_BEFORE = {"Value", "degrees"}
_BLANK_AFTER = {"Value", "SigmaXX", "SigmaYY", "TargHeight"}


def recognizes(document: Document) -> bool:
    """Whether the file is DNA. Version 1.00 has no header, so its name must help."""
    if _MARK.match(document.head) or _OLD_STATION.search(document.head):
        return True
    named = document.name.lower().removesuffix(".gz").endswith(".msr")
    return named and bool(_OLD_MEASUREMENT.search(document.head))


def read(documents: Sequence[Document], options: ReadOptions) -> list[Reading]:
    """One reading from any number of station and measurement files."""
    return [build(documents, lambda document: [_records(document)], options)]


def _records(document: Document) -> Records:
    header, problems = _HEADER.match(document.head.replace("\xa0", " ")), document.problems
    mark = _MARK.match(document.head)
    first = mark[0].count("\n") + 1 if mark else 0
    if mark and not header:
        hint = "It reads like: !#=DNA 3.01 STN    13.12.2018       GDA2020    01.01.2020        43"
        problems.stop(first, "the header cannot be read", hint)
    said = header.groupdict("") if header else dict.fromkeys(_HEADER.groupindex, "")
    version = said["version"] or "1.00"
    content = said["content"].upper() or ("STN" if _OLD_STATION.search(document.head) else "MSR")
    if version not in _STATIONS:
        hint = f"gama3 reads {', '.join(_STATIONS)}."
        problems.stop(first, f"DNA version {shown(version)} is unknown", hint)
    if content not in ("STN", "MSR"):
        hint = "Give it with --geoid." if content == "GEO" else "Only STN and MSR files are."
        problems.stop(first, f"a DNA {content} file is not a network", hint)

    layout = (_STATIONS if content == "STN" else _MEASUREMENTS)[version]
    text = FixedColumns(document.text, {edge for span in layout.values() for edge in span})
    lines = np.flatnonzero(text.filled[first:]) + first
    lines = lines[text.code(lines, 0) != ord("*")]
    source = Source(document.name, said["datum"] or None, epoch_of(said["epoch"], problems, first))
    kind = _Stations if content == "STN" else _Measurements
    records = kind(source, problems, text, layout, lines)
    if said["count"] and not records.has(count := int(said["count"])):
        cause = f"the header announces {count:,} records, but there are {len(records.line):,}"
        document.warn(first, f"{cause}. Is the file cut short?")
    if len(lines) and lines[-1] == len(text.filled) - 1:
        end, last_number = int(text.length(lines[-1:])[0]), layout.get("Height") or layout["3"]
        if end < last_number[1] and all(end != span[1] for span in layout.values()):
            document.warn(lines[-1] + 1, "the file ends inside a field. Is it cut short?")
    return records


class _Stations(Records):
    def __init__(
        self,
        source: Source,
        problems: Problems,
        text: FixedColumns,
        layout: dict[str, Span],
        lines: Ints,
    ) -> None:
        super().__init__(source, problems, lines + 1)
        self._text, self._layout = text, layout

    def cells(self, field: str, rows: Ints) -> tuple[Any, Ints]:
        lines = self.line[rows]
        return self._text.cut(lines - 1, self._layout[field]), lines

    def has(self, count: int) -> bool:
        """Whether there are as many records as the header says."""
        return len(self.line) >= count


class _Measurements(Measurements):
    def __init__(
        self,
        source: Source,
        problems: Problems,
        text: FixedColumns,
        layout: dict[str, Span],
        lines: Ints,
    ) -> None:
        self._text, self._lines = text, lines
        self._layout = layout | {"Coords": layout["Second"], "Total": layout["Third"]}
        self._place = np.flatnonzero(text.code(lines, 0) > ord(" "))
        """Where each record starts among ``_lines``. Lines of a matrix have no type."""
        starts = lines[self._place]
        super().__init__(source, problems, starts + 1)
        letter = text.code(starts, 0).astype("<u4")
        letter[(letter >= ord("a")) & (letter <= ord("z"))] -= 32
        self.letter = letter.view("<U1")
        flag = text.code(starts, 1)
        self.ignored = flag == ord("*")
        cause = "the second column must be blank, or * to ignore the record"
        problems.add_where(~self.ignored & (flag != ord(" ")), self.line, cause, _ALIGN)
        problems.check()
        self.head = np.arange(len(starts))
        self._check_matrices(self._group())
        problems.check()

    def _group(self) -> Ints:
        """Set ``head``. Returns for each row how many members of its cluster follow it."""
        following = np.zeros(len(self.line), int)
        rows = np.flatnonzero(np.isin(self.letter, list("DXY")))
        done = 0
        for row, total in zip(rows.tolist(), self.words("Total", rows), strict=True):
            if row < done:
                continue
            letter, line = self.letter[row], int(self.line[row])
            if not total:
                hint = "Does the record before it announce too few?" if done == row > 0 else _ALIGN
                self.problems.stop(line, f"this {letter} lacks its number of members", hint)
            count = self.problems.integer(total, line, f"the number of members of this {letter}")
            if count is None:
                raise InputError(self.problems.found)
            count += int(letter == "D")  # the first direction of a set is not counted
            done = row + count
            if count < 1 or np.count_nonzero(self.letter[row:done] == letter) < count:
                self.problems.stop(line, f"this {letter} announces {total} members, which it lacks")
            self.head[row:done] = row
            following[row:done] = np.arange(count)[::-1]
        members = np.flatnonzero((self.letter == "D") & (self.head != np.arange(len(self.head))))
        cause = "a new set of directions begins before the last has all that it announces"
        begins = ~self._text.blank(self.line[members] - 1, self._layout["Second"])
        self.refuse(begins, members, cause)
        return following

    def _check_matrices(self, following: Ints) -> None:
        if len(self._lines) and not (len(self._place) and self._place[0] == 0):
            self.problems.add(int(self._lines[0]) + 1, "the line has no measurement type", _ALIGN)
        found = np.diff(self._place, append=len(self._lines)) - 1
        needed = np.where(np.isin(self.letter, list("GXY")), 3 + 3 * following, 0)
        for row in np.flatnonzero(found != needed)[:MOST_PROBLEMS]:
            cause = f"needs {needed[row]} lines of numbers below it, but has {found[row]}"
            self.problems.add(self.line[row], f"this {self.letter[row]} record {cause}")

    def cells(self, field: str, rows: Ints) -> tuple[Any, Ints]:
        if field == "First":
            rows = np.where(self.letter[rows] == "D", self.head[rows], rows)
        below, name = _BELOW.get(field, (0, field))
        lines, span = self._lines[self._place[rows] + below], self._layout[name]
        cells = self._text.cut(lines, span)
        if field == "Second":
            further = (self.letter[rows] == "D") & (self.head[rows] != rows)
            cells[further] = self._text.cut(lines[further], self._layout["Third"])
        if field in ("InstHeight", "TargHeight"):  # DynAdjust 1.0 wrote both one column late
            edge = self._layout["TargHeight"][0]
            before, at, after = (self._text.code(lines, edge + step) > 32 for step in (-1, 0, 1))
            shifted = (span[0], edge + 1) if field == "InstHeight" else (edge + 1, span[1])
            cells = np.where(before & at & ~after, self._text.cut(lines, shifted), cells)
        if field in _BLANK_BEFORE:
            self._refuse_overhang(field, lines, span[0], span)
        if field in _BLANK_AFTER:
            self._refuse_overhang(field, lines, span[1], span)
        if field == "StdDev":  # a height that fills its columns may follow without a blank
            alone = ~np.isin(self.letter[rows], list("SVZ"))
            self._refuse_overhang(field, lines[alone], span[1], span)
        return cells, lines + 1

    def _refuse_overhang(self, field: str, lines: Ints, edge: int, span: Span) -> None:
        """Refuse a number that runs into unread columns, where it would lose digits unnoticed."""
        cause = f"{field} does not keep to columns {span[0] + 1} to {span[1]}"
        self.problems.add_where(self._text.straddles(lines, edge), lines + 1, cause, _ALIGN)

    def angles(self, rows: Ints) -> Floats:
        """Angles from their three fields. A latitude or longitude may be ``ddd.mmssss`` instead."""
        apart = self._text.blank(self.line[rows] - 1, self._layout["Value"])
        apart |= ~np.isin(self.letter[rows], list("IJPQ"))
        values, spelled = np.empty(len(rows)), rows[apart]
        degrees, minutes, seconds = (self.numbers(field, spelled) for field in _PARTS)
        values[apart] = self.degrees(degrees, minutes, seconds, spelled)
        values[~apart] = self.packed("Value", rows[~apart])
        return values

    def covariances(self, head: int, count: int) -> Floats:
        places = ranges(self._place[head : head + count] + 4, 3 * np.arange(count)[::-1])
        lines = self._lines[places]
        cells = [self._text.cut(lines, self._layout[column]) for column in "123"]
        values = self.parsed(np.column_stack(cells).ravel(), (lines + 1).repeat(3), "a covariance")
        return values.reshape(-1, 3, 3)

    def has(self, count: int) -> bool:
        """Whether the header's count can be right: programs count clusters, members or lines."""
        rows, heads = len(self.line), len(np.flatnonzero(np.diff(self.head, prepend=-1)))
        sets = np.count_nonzero((self.letter == "D") & (self.head == np.arange(rows)))
        triples = np.count_nonzero(np.isin(self.letter, list("GXY")))
        counts = (rows, rows + 2 * triples, len(self._lines) - triples)
        return count <= heads or count in counts or count + sets in counts
