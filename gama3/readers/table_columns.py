"""The columns of a table by their meaning: titles and their synonyms."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from gama3.errors import Problem, listed, suggestion
from gama3.readers.fields import Problems
from gama3.readers.table import Table
from gama3.readers.table_units import ANY_UNIT, UNITS, key, split_unit, unit_words

STATED_ABOVE = ("crs", "datum", "epoch", "ellipsoid", "axes", "angles")
"""The columns that a line above the header, like ``# datum: GDA2020``, can stand for."""


class Schema:
    """The columns of one type of table. Each entry is ``"name synonym ...": what it holds``.

    Columns in ``ignored`` are passed over without a warning.
    """

    def __init__(self, entries: Mapping[str, str], ignored: str = "") -> None:
        self.holds = {words.split()[0]: holds for words, holds in entries.items()}
        self._names = {key(word): words.split()[0] for words in entries for word in words.split()}
        self.ignored = set(map(key, ignored.split()))

    def lookup(self, title: str) -> tuple[str | None, str]:
        """The name of the column with that title, if it is known, and the unit that it gives."""
        bare, unit = split_unit(title, self._names)
        return self._names.get(key(bare)), unit

    def names_in(self, header: Iterable[str]) -> set[str | None]:
        """The names of the known columns of a header."""
        return {self.lookup(title)[0] for title in header}


@dataclass(frozen=True)
class Column:
    """Where a column stands, how it is titled, and the unit that it states."""

    place: int
    title: str
    unit: str = ""


def find_columns(table: Table, schema: Schema, problems: Problems) -> dict[str, Column]:
    """The known columns of a header, by name. A row of units below it counts as part of it."""
    below = next(iter(table.first_rows(1)), [])
    below = [cell.strip("[]() ") for cell in below]
    if any(below) and all(key(cell) in ANY_UNIT for cell in below if key(cell)):
        table.skip_row()
    else:
        below = []
    found: dict[str, Column] = {}
    bare = [split_unit(title, {})[0] for title in table.header]
    for place, title in enumerate(table.header):
        name, unit = schema.lookup(title)
        if name == "h" and "h" in bare and bare[place] in ("H", "height", "Height"):
            name = "orthometric_height"
        if name is None or name not in schema.holds:
            continue
        unit = unit or "".join(below[place : place + 1])
        known = UNITS.get(schema.holds[name])
        parts = unit_words(unit)
        if name in found:
            cause = f"the columns {found[name].title!r} and {title!r} both mean {name}"
            problems.add(table.header_line, cause, "Rename or remove one of them.")
        elif known is not None and not all(part in known for part in parts):
            usual = [word for word in ("m", "mm", "ft", "us_ft", "m2", "mm2", "deg", "gon", "dms",
                                       "arcsec", "cc") if key(word) in known]  # fmt: skip
            cause = f"{unit!r} is not a unit for the column {name}"
            problems.add(table.header_line, cause, f"Use {', '.join(usual)}.")
        found[name] = Column(place, title, unit)
    return found


def refuse_misspellings(
    table: Table, schema: Schema, columns: Mapping[str, Column], problems: Problems
) -> None:
    """An unknown title that is close to a column that the table lacks is a fault; others warn."""
    lacking = [name for name in schema.holds if name not in columns]
    unknown, rows = [], table.first_rows(20)
    for place, title in enumerate(table.header):
        bare = split_unit(title, {})[0]
        if not title and any("".join(row[place : place + 1]) for row in rows):
            unknown.append(f"untitled column {place + 1}")
        if schema.lookup(title)[0] or not title or key(bare) in schema.ignored:
            continue
        near = [name for name in lacking if _one_slip_apart(key(bare), key(name))]
        if near:
            near += [name for name in lacking if name == key(bare)[:-1]]
            hint = suggestion(bare, near) or f"Did you mean {near[0]}?"
            problems.add(table.header_line, f"there is no column {title!r}", hint)
        unknown.append(title)
    if unknown:
        cause = f"columns that gama3 does not know are not read: {listed(unknown)}."
        table.document.warnings.append(str(Problem(cause, table.document.name, table.header_line)))


def _one_slip_apart(typed: str, meant: str) -> bool:
    if min(len(typed), len(meant)) < 3 or abs(len(typed) - len(meant)) > 1:
        return False
    first, second = (
        {word[:n] + word[n + 1 :] for n in range(len(word) + 1)} for word in (typed, meant)
    )
    return bool(first & second)
