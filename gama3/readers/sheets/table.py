"""Splits a table into cells as people save it: any delimiter, titles, comments and empty rows."""

import csv
import math
import re
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from itertools import chain, islice, takewhile

from gama3.geodesy.angles import is_dms
from gama3.readers.common.document import Document
from gama3.readers.common.fields import shown, to_number
from gama3.readers.common.limits import MOST_COLUMNS
from gama3.readers.sheets.cells import ANGLE, TEXT, Cells, Collector

SPACES = " "
"""The delimiter of a table whose cells are set apart by any white space."""

_DELIMITERS = ("\t", ";", "|", ",", SPACES)
_MOST_TITLE_LINES = 200  # at the top of a file, in which the header is looked for
_LONGEST_HEADER = 1 << 16  # characters; a longer line is no header
_LEAST_TITLES = 3  # words in a header; fewer may be a point that has only a name and a code
_MOST_WARNINGS = 20  # as many as an error shows faults
_CHUNK = 1 << 20  # characters converted at a time
_DECLARED = re.compile(r'\s*"?sep=(.)"?[,;\t ]*$', re.IGNORECASE)
_SETTING = re.compile(r'[#\s"]*(\w+)\s*[:=]\s*(\S.*)')
_DATE = re.compile(r"\d{1,4}([./-]) ?\d{1,2}\1 ?\d{1,4}\b.*|\d{1,2}\.? \w+\.? \d{4}|(19|20)\d{6}")
_WORD = re.compile(r'"((?:[^"]|"")*)"(?!\S)|(\S+)')
_TITLE = re.compile(r'"([^"]*)"|([^\s\[(]+(?:\s*[\[(][^\])]*[\])])?)')
_SPLIT_ANGLE = re.compile(r"[-+−]?\d{1,3}°? [0-5]?\d['′]? [0-6]?\d(?:[.,]\d*)?[\"″]?[NSEWnsew]?")
_LIKE_A_NAME = re.compile(r"[A-Za-z]?\d+[A-Za-z]?|\d+[- ]+\d+")
_LIKE_A_VALUE = re.compile(r"[-+−.]?\d")  # also one with a slip in it, like 1OO.5
_HEMISPHERES = frozenset("NSEWnsew")


class Table:
    """The layout of a table: its delimiter, its header and where its rows start.

    The header is the line on which ``known`` accepts the most cells, and at least two. Without
    such a line ``header`` is empty. ``above`` has the lines above the header, and ``settings``
    those of them that read ``key: value``. Titles that the user gives to the document take the
    place of any header. ``replaced`` then has the one that the table had.
    """

    def __init__(self, document: Document, known: Callable[[str], bool]) -> None:
        self.document, self.problems = document, document.problems
        self._known = known
        self.header: list[str] = []
        self.header_line = 0
        self.delimiter = SPACES
        head = list(islice(_lines(document.text, 0, _LONGEST_HEADER), _MOST_TITLE_LINES))
        declared = _DECLARED.match(head[0]) if head else None
        delimiters = (declared[1],) if declared else _DELIMITERS
        self.replaced: list[str] = []
        if not document.titles:
            self._find_header(head, delimiters)
        if not self.header:
            self.header_line = 1 if declared else 0
            rows = [line for line in head[self.header_line :] if _has_content(line)]
            self.delimiter = _delimiter_of(rows[:20], delimiters)
        if document.titles:
            self._take_titles(head, delimiters)
        self.above = head[: max(self.header_line - 1, 0)]
        self._start = sum(len(line) + 1 for line in head[: self.header_line])
        above = self.above if self.header_line else []
        if document.titles or not self.header:
            above = [*above, *takewhile(lambda x: not _has_content(x), head)]
        found = (_SETTING.match(line.rstrip(',;\t" ')) for line in above)
        self.settings = {match[1].lower(): self._setting(match[2]) for match in found if match}
        if is_date(self.settings.get("datum", "")):
            del self.settings["datum"]

    def _setting(self, text: str) -> str:
        """The value after a key and its colon, which in a spreadsheet stands in the next cell."""
        if text.lstrip('"')[:1] != self.delimiter:
            return text
        cells = _split(text.lstrip('"'), self.delimiter)
        return next(filter(None, map(str.strip, cells)), "")

    def _find_header(self, head: Sequence[str], delimiters: Sequence[str]) -> None:
        best, rows = 1, 0
        for number, line in enumerate(head, 1):
            for delimiter in delimiters:
                cells = _titles(line.lstrip("#% "), delimiter)
                score = self._titles_in(cells)
                if score > best and _numbers_in([line], delimiter) < score:  # N, E mark angles too
                    best, self.header, self.header_line = score, cells, number
                    self.delimiter = delimiter
            rows += bool(self.header) and any(_numbers_in([line], each) for each in delimiters)
            if rows > 2 or (best > 3 and _numbers_in([line], self.delimiter) >= 3):
                break
        while self.header and not self.header[-1]:
            self.header.pop()
        if len(self.header) > MOST_COLUMNS:
            cause = f"the table has more columns than the limit of {MOST_COLUMNS:,}"
            self.problems.stop(self.header_line, cause)

    def _take_titles(self, head: Sequence[str], delimiters: Sequence[str]) -> None:
        """Find the delimiter that suits the user's titles, and pass over any header."""
        self.header = list(self.document.titles)
        lines = enumerate(head[self.header_line :], self.header_line + 1)
        rows = {number: line for number, line in lines if _has_content(line)}

        def fitting(delimiter: str) -> int:
            return sum(len(_split(line, delimiter)) == len(self.header) for line in rows.values())

        self.delimiter = max((self.delimiter, *delimiters), key=fitting)
        for number, line in rows.items():
            cells = [cell.strip() for cell in _split(line, self.delimiter)]
            words = list(filter(None, cells))
            if len(words) < min(len(self.header), _LEAST_TITLES) and not any(
                map(is_numeric, words)
            ):
                continue  # a heading, if a header follows
            if any(map(_LIKE_A_VALUE.match, cells)) or any(map(str.isdigit, cells[0])):
                break
            self.header_line, self.replaced = number, _titles(line, self.delimiter)

    def _titles_in(self, cells: Sequence[str]) -> int:
        return sum(self._known(cell.strip()) for cell in set(cells[:MOST_COLUMNS]))

    def first_rows(self, count: int) -> list[list[str]]:
        """The cells of the first rows, to look at before reading."""
        lines = filter(_has_content, _lines(self.document.text, self._start, _LONGEST_HEADER))
        rows = ([cell.strip() for cell in _split(line, self.delimiter)] for line in lines)
        return list(islice(filter(any, rows), count))

    def first_cells(self, count: int) -> list[list[str]]:
        """For each title, the cells of the first rows that are not empty."""
        rows = [row for row in self.first_rows(count) if row != self.header]
        places = range(len(self.header))
        return [[cell for row in rows for cell in row[n : n + 1] if cell] for n in places]

    def skip_row(self) -> None:
        """Leave out the first row, which has turned out to belong to the header."""
        for line in _lines(self.document.text, self._start):
            self._start += len(line) + 1
            self.header_line += 1
            if _has_content(line) and any(cell.strip() for cell in _split(line, self.delimiter)):
                return

    def read(
        self, titles: Sequence[str], kinds: Mapping[int, str], planned: Container[int] = ()
    ) -> Cells:
        """The columns in ``kinds``, by place. ``titles`` names every column, for messages.

        The columns that are ``planned`` may have a mark in place of a number.
        """
        text, start, line = self.document.text, self._start, self.header_line + 1
        collector = Collector(titles, kinds, self.problems, planned)
        between = None if self.delimiter == SPACES else self.delimiter
        for number, above in enumerate(self.above, 1):
            if _has_content(above) and _numbers_in([above], self.delimiter) >= 3:
                self._warn(number, "this line stands above the header, and is taken for a title")
        while start < len(text) and not self.problems.full:
            end = text.find("\n", start + _CHUNK) + 1 or len(text)
            chunk = text[start:end]
            lines = chunk.removesuffix("\n").split("\n")
            count = len(lines)
            if not (_is_plain(chunk, self.delimiter) and collector.add_plain(lines, line, between)):
                count, end = self._read_slowly(lines, line, end, collector)
            start, line = end, line + count
        self.problems.next_stage()
        if self.delimiter == "," and (unclear := collector.unclear_comma()):
            line, cell = unclear
            cause = f"{cell}, and its comma is taken for a decimal mark"
            self._warn(line, f"{cause}. If it sets thousands apart, remove it")
        return collector.cells()

    def _read_slowly(
        self, lines: list[str], first: int, end: int, collector: Collector
    ) -> tuple[int, int]:
        """Read row by row. Returns the number of lines used, and where they end in the text."""
        rows, numbers, width = [], [], len(collector.titles)
        used: list[str] = []
        for offset, cells in self._records(lines, first, end, used):
            row: list[str] | None = cells
            if len(cells) != width:
                row = self._fitted(cells, first + offset, collector)
            if row and any(map(str.strip, row)) and row != self.header:
                rows.append(row)
                numbers.append(first + offset)
        collector.add_rows(rows, numbers)
        return len(used), end + sum(len(line) + 1 for line in used[len(lines) :])

    def _records(
        self, lines: list[str], first: int, end: int, used: list[str]
    ) -> Iterator[tuple[int, list[str]]]:
        """The cells of each row, with its place. A quoted cell may run on past ``lines``."""

        def feed() -> Iterator[str]:
            for line in chain(lines, _lines(self.document.text, end)):
                used.append(line)
                yield line

        source = feed()
        while len(used) < len(lines) and not self.problems.full:
            offset, line = len(used), next(source)
            if not _has_content(line):
                if self.header and _numbers_in([line], self.delimiter) >= 2:
                    cause = "this row is a comment. If its name starts with #, put that in quotes"
                    self._warn(first + offset, cause)
            elif '"' not in line or self.delimiter == SPACES:
                yield offset, _split(line, self.delimiter)
            else:
                try:
                    yield offset, _quoted(line, source, self.delimiter)
                except csv.Error:
                    self.problems.add(first + offset, "a quotation mark is opened and not closed")

    def _fitted(self, cells: list[str], line: int, collector: Collector) -> list[str] | None:
        """A row with too many or too few cells, brought to size if its meaning is clear."""
        width, kinds, spaced = len(collector.titles), collector.kinds, self.delimiter == SPACES
        if self.document.titles and len(cells) > width and self._ends_in_words(cells, kinds):
            cells = [*cells[: width - 1], self.delimiter.join(filter(None, cells[width - 1 :]))]
        if spaced:
            for place in sorted(place for place in kinds if kinds[place] == ANGLE):
                lettered = not self.header and _HEMISPHERES.intersection(cells[place + 1 :][:1])
                cells = join_angle(cells, place) if len(cells) > width or lettered else cells
            if not self.header and kinds.get(width - 1) == TEXT and len(cells) > width:
                cells = [*cells[: width - 1], " ".join(cells[width - 1 :])]
        if not any(map(str.strip, cells)) or not self.header or cells[:width] == self.header:
            lacking = False
        elif spaced:
            lacking = any(kinds.get(place, TEXT) != TEXT for place in range(len(cells), width))
        else:
            text = self.document.text
            last = not text.endswith("\n") and text.endswith(self.delimiter.join(cells))
            usual = min(map(len, self.first_rows(20)[:-1]), default=width) if last else width
            lacking = last and len(cells) < (min(usual, width) if self.document.titles else width)
        if not lacking and not any(map(str.strip, cells[width:])):
            return cells[:width] + [""] * (width - len(cells))
        if self.header and self._titles_in(cells) > 3:
            way = "Give each table a file, or a sheet of a workbook, of its own."
            self.problems.stop(line, "a second table starts here", way)
        hint = "Is the file cut short?" if lacking else None
        if self.document.titles and not lacking:
            hint = 'Has [columns] a title for each column? Write "" for one that is not to be read.'
            hint += ' It may name one sheet, like "book.xlsx[Sheet1]".' * self.document.is_sheet
        elif spaced:
            hint = "Where spaces set cells apart, none may be empty, and text needs quotes."
        elif self.delimiter == "," and not lacking:
            hint = "With decimal commas, set the cells apart by semicolons."
        count = max(place for place, cell in enumerate(cells, 1) if cell.strip())
        cause = f"this row has {count} cells, but the table has {width} columns"
        self.problems.add(line, f"{cause}: {shown(self.delimiter.join(cells))}", hint)
        return None

    def _ends_in_words(self, cells: Sequence[str], kinds: Mapping[int, str]) -> bool:
        """Whether a row ends in a description, in which data collectors quote no delimiter."""
        last = len(self.header) - 1
        return kinds.get(last, TEXT) == TEXT and not is_numeric(cells[last].strip() or "0")

    def _warn(self, line: int, cause: str) -> None:
        if len(self.document.warnings) < _MOST_WARNINGS:
            self.document.warn(line, f"{cause}.")

    def refuse(self, cause: str, hint: str | None = None) -> None:
        """Record a fault of the header, and so of the whole table."""
        self.problems.add(self.header_line, cause, hint)


def join_angle(cells: list[str], place: int) -> list[str]:
    """The cells, with an angle like ``50 05 30.1 N`` that starts at ``place`` made into one."""
    end = place + (3 if _SPLIT_ANGLE.fullmatch(" ".join(cells[place : place + 3])) else 1)
    end += end < len(cells) and cells[end] in _HEMISPHERES
    return [*cells[:place], " ".join(cells[place:end]), *cells[end:]]


def _lines(text: str, start: int, longest: int | None = None) -> Iterator[str]:
    while start < len(text):
        end = text.find("\n", start)
        end = len(text) if end < 0 else end
        if longest and end - start > longest:
            return
        yield text[start:end]
        start = end + 1


def _has_content(line: str) -> bool:
    return line.lstrip()[:1] not in ("", "#") and not line.startswith("```")


def _is_plain(chunk: str, delimiter: str) -> bool:
    """Whether NumPy would split every row as ``_split`` does."""
    if "#" in chunk and re.search(r"^[ \t]*#", chunk, re.MULTILINE):
        return False
    if '"' not in chunk:
        return not chunk.isspace()
    return delimiter != SPACES and ' "' not in chunk and chunk.count('"') % 2 == 0


def _split(line: str, delimiter: str) -> list[str]:
    if '"' not in line:
        return line.split() if delimiter == SPACES else line.split(delimiter)
    if delimiter == SPACES:
        return [bare or quoted.replace('""', '"') for quoted, bare in _WORD.findall(line)]
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except (csv.Error, ValueError):
        return [line]


def _quoted(line: str, more: Iterator[str], delimiter: str) -> list[str]:
    """The cells of a row with quotes. One that runs over several lines must be well formed."""
    cells = _split(line + "\n", delimiter)
    if not cells[-1].endswith("\n"):
        return cells
    lines = (each + "\n" for each in chain([line], more))
    return next(csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True))


def _titles(line: str, delimiter: str) -> list[str]:
    if delimiter == SPACES:
        return [bare or quoted for quoted, bare in _TITLE.findall(line[:4096])]
    return [cell.strip() for cell in _split(line, delimiter)] if delimiter in line else []


def _delimiter_of(rows: Sequence[str], delimiters: Sequence[str]) -> str:
    """The first delimiter that gives three numbers a row, or else the one that gives the most."""
    return max(delimiters, key=lambda each: min(_numbers_in(rows, each), 2.5 * len(rows)))


def _numbers_in(lines: Sequence[str], delimiter: str) -> int:
    """How many cells look like a number or an angle, if the lines are split that way."""
    cells = [cell.strip() for line in lines for cell in _split(line, delimiter)[:MOST_COLUMNS]]
    if len(cells) <= len(lines):
        return 0
    return sum(map(is_numeric, cells))


def is_date(cell: str) -> bool:
    """Whether a cell is a day of the calendar, which several languages call a datum."""
    return bool(_DATE.fullmatch(cell))


def is_numeric(cell: str) -> bool:
    """Whether a cell is a number, with either decimal mark, or an angle."""
    if not math.isnan(to_number(cell.replace(",", "."))):
        return True
    return not _LIKE_A_NAME.fullmatch(cell) and is_dms(cell)
