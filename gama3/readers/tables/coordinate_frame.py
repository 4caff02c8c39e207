"""What the input of ``gama3 convert`` says of its own ellipsoid, datum, epoch and CRS."""

import math

from gama3.errors import InputError
from gama3.geodesy import datums, proj
from gama3.geodesy.catalogue import ellipsoid
from gama3.readers.common.fields import to_year
from gama3.readers.sheets.columns import STATED_ABOVE
from gama3.readers.sheets.sheet import Sheet
from gama3.readers.sheets.units import key
from gama3.readers.tables.coordinate_list import CoordinateList

_TITLES = {"frame": "datum", "referenceframe": "datum", "epsg": "crs"}
_SUBJECTS = STATED_ABOVE[:4]


class StatedFrame:
    """``values`` by subject: from a line like ``# datum: GDA2020``, or a column's first row."""

    def __init__(self, listing: CoordinateList) -> None:
        table = listing.table
        self._document = table.document
        self.above = {name: table.settings[name] for name in _SUBJECTS if name in table.settings}
        titles = [_TITLES.get(key(title), key(title)) for title in table.header]
        self.places = {name: titles.index(name) for name in _SUBJECTS if name in titles}
        first = next(iter(table.first_rows(1)), [])
        cells = {name: "".join(first[place : place + 1]) for name, place in self.places.items()}
        self.values = self.above | {name: text for name, text in cells.items() if text}
        if "datum" in self.values and not datums.is_known(self.values["datum"]):
            unknown = self.values.pop("datum")  # in several languages the word means a date
            self._document.warn(None, f"the datum {unknown!r} is unknown, and is not used.")
        self.outdated: set[str] = set()
        """The subjects on which the table's word does not hold for the output."""

    def settle(self, name: str, flag: object) -> str | None:
        """What the table states, unless a flag is given. A flag that differs gets a warning."""
        text = self.values.get(name)
        if text is None or flag is None:
            return text
        if not self.agrees(name, str(flag)):
            self.outdated.add(name)
            cause = f"states the {name} {text}, but --{name} {flag} is taken for it."
            self._document.warn(None, f"{cause} Nothing is transformed between the two.")
        del self.values[name]
        return None

    def agrees(self, name: str, other: str) -> bool:
        """Whether the table states that, in any spelling, or nothing."""
        own = self.values.get(name, other)
        if own == other:
            return True
        if name == "ellipsoid":
            return ellipsoid(own) == ellipsoid(other)
        if name == "crs":
            return bool(proj.find_crs(own) == proj.find_crs(other))
        return datums.same_datum(own, other) if name == "datum" else year(own) == year(other)

    def lines(self) -> list[str]:
        """The lines for the top of the output, so that the next reader learns the same."""
        kept = [name for name in self.above if name not in self.outdated and name != "crs"]
        return [f"# {name}: {self.above[name]}\n" for name in kept]

    def refuse_mixtures(self, sheet: Sheet, transformed: bool) -> None:
        """One conversion serves all rows, so what it takes from the first must hold for all.

        Unless the coordinates are ``transformed``, only the ellipsoid matters.
        """
        for name in self.places.keys() & self.values.keys():
            texts = sheet.cells.texts[self.places[name]]
            classical = name == "datum" and any(map(datums.is_classical, texts.distinct))
            if not (transformed or classical or name == "ellipsoid"):
                continue
            other = texts.filled & (texts.array != self.values[name])
            cause = f"the {name} is not {self.values[name]} as above"
            sheet.refuse(other, cause, f"Use one table for each {name}.")
        sheet.problems.check()


def year(text: str) -> float:
    """An epoch as a decimal year."""
    if math.isnan(value := to_year(text)):
        raise InputError(f"the epoch {text!r} is not a year like 2024.5")
    return value
