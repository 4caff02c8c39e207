"""What all sections of the text report share: the language, the units and the names."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import compress

import numpy as np

from gama3 import units
from gama3._arrays import Floats, Ints
from gama3.errors import InputError
from gama3.geodesy.frames import Local
from gama3.model.columns import Codes
from gama3.results.record import Record
from gama3.writers.common.descriptions import abridged
from gama3.writers.common.lengths import Lengths, Scale
from gama3.writers.text import layout
from gama3.writers.text.cells import Cells, Texts, dms, known_numbers, number, numbers, width_of
from gama3.writers.text.verdict import trust_words
from gama3.writers.translation import Translator, representable

METRES, SMALL, RATIO, _GONS = 5, 2, 2, 6
"""The decimals of metres; of millimetres, cc and seconds; of tests; and of gons."""
_DESCRIPTION = 40  # columns; a longer description is cut short


class Page(Translator):
    """Makes the parts of a report, safe to print and to encode. Calling it translates a phrase."""

    def __init__(self, result: Record, language: str, angular: str, encoding: str) -> None:
        super().__init__(language)
        if angular not in ("degrees", "gons"):
            raise InputError(f"angular is 'degrees' or 'gons', not {angular!r}")
        representable("", encoding)
        self.result, self.language, self._encoding = result, language, encoding
        self.local = result.frame if isinstance(result.frame, Local) else None
        self.gons = angular == "gons"
        self.lengths = Lengths(result)
        self._names = self.texts(result.network.names)
        self.percent = f"{100 * result.summary.confidence:g}%"
        self.axes = "xyz" if self.local else "XYZ"
        self.symbol = "w" if result.summary.sigma == "apriori" else "tau"
        self.about_unit = {
            "ft": self("Lengths are in international feet."),
            "us_ft": self("Lengths are in US survey feet."),
        }.get(result.unit.name, "")
        # The notes that stand above several tables.
        self.about_tests = self("test: the test value over its limit; above 1, it fails.")
        self.about_chance = self("~: above the limit, but within chance.")
        self.about_errors = self("error: observed minus what all other observations give.")
        self.about_deviations = self(
            "s: standard deviation. ci: half the {p} confidence interval.", p=self.percent
        )
        self.about_ellipses = self(
            "a, b: standard ellipse. az: direction of a, clockwise from north."
        )
        self.about_places = self(
            "B, L: latitude, longitude. h: above the ellipsoid. H: above the geoid."
        )
        self.about_alpha = self("alpha: the same from the x axis, in the sense of the angles.")
        self.about_start = self("0: start value. d: adjusted minus start value.")

    def __call__(self, english: str, /, **values: object) -> str:
        return self.clean(super().__call__(english, **values))

    def clean(self, text: str) -> str:
        """A user's text, with escapes for what cannot be printed or encoded."""
        text = layout.printable(text)
        return text if text.isascii() else representable(text, self._encoding)

    def heading(self, title: str) -> str:
        """The underlined title that starts a section."""
        return f"\n\n{title}\n{'=' * width_of(title)}\n\n"

    def paragraph(self, text: str, first: str = "  ") -> str:
        """Any text as a wrapped paragraph, which ``first`` opens."""
        return layout.wrapped(self.clean(text), first)

    def bullets(self, texts: Iterable[str]) -> str:
        """Sentences as a list with dashes."""
        return "".join(self.paragraph(text, "  - ") for text in texts)

    def section(self, title: str, notes: Sequence[str], *columns: Cells | None) -> Iterator[str]:
        """A table under its heading and the notes that explain it; nothing if it has no rows."""
        if not any(cells and cells.count for cells in columns):
            return
        yield self.heading(title)
        if any(notes):
            yield "".join(map(self.paragraph, filter(None, notes))) + "\n"
        yield from layout.table(*columns)

    def texts(self, texts: Iterable[str]) -> Texts:
        """Users' texts, cleaned and encoded for columns to choose from."""
        texts = list(texts)
        together = "".join(texts)
        return Texts(texts if self.clean(together) == together else list(map(self.clean, texts)))

    def words(self, title: str, texts: Iterable[str]) -> Cells | None:
        """A column with a text for each row."""
        return self.texts(texts).cells(title)

    def names(self, title: str, nodes: Ints) -> Cells | None:
        """A column of the points with these numbers in the network."""
        return self._names.cells(title, nodes)

    def points(self, rows: Ints) -> Cells | None:
        """A column of these rows of ``result.points``."""
        return self.names(self("point"), self.result.points.rows[rows])

    @cached_property
    def _trust(self) -> tuple[list[str], Ints]:
        return trust_words(self.result, self)

    def trust(self, rows: Ints) -> Cells | None:
        """A column of the trust of these rows of ``result.points``, aligned at the right."""
        words, codes = self._trust
        used = np.bincount(codes[rows], minlength=len(words)) > 0
        width = max(map(width_of, compress(words, used)), default=0)
        cells = Texts([layout.padded(w, width, False) for w in words]).cells(
            self("trust"), codes[rows]
        )
        return cells and replace(cells, left=False)

    @cached_property
    def _descriptions(self) -> tuple[Texts, Ints]:
        codes = Codes()
        index = codes.codes(self.result.points.description.tolist())
        lines = (self.clean(abridged(text, _DESCRIPTION)) for text in codes.items)
        return Texts([layout.shortened(line, _DESCRIPTION) for line in lines]), index

    def descriptions(self, rows: Ints) -> Cells | None:
        """A column of the descriptions of these rows of ``result.points``, if they have any."""
        if not self.result.points.described:
            return None
        texts, index = self._descriptions
        return texts.cells(self("description"), index[rows])

    def _small(self, angular: bool, decimals: int = SMALL) -> Scale:
        if not angular:
            return self.lengths.small(decimals)
        symbol, size = ("cc", units.gon / 10_000) if self.gons else ('"', units.arcsec)
        return Scale(symbol, size, decimals)

    def small_unit(self, angular: bool) -> tuple[str, float]:
        """The unit of residuals and standard deviations, and its size in metres or degrees."""
        return self._small(angular)[:2]

    def small_text(self, value: float, angular: bool = False, decimals: int = SMALL) -> str:
        """One residual or standard deviation with its unit, which is two characters wide."""
        unit, size, decimals = self._small(angular, decimals)
        return f"{number(value / size, decimals)} {unit if value == value else '':2}"

    def small(self, title: str, values: Floats, angular: bool = False) -> Cells:
        """A column of residuals or standard deviations."""
        unit, size, decimals = self._small(angular)
        return numbers(title, unit, values / size, decimals)

    def small_if_known(self, title: str, values: Floats, angular: bool = False) -> Cells | None:
        """``small``, unless no row has a value."""
        return self.small(title, values, angular) if np.isfinite(values).any() else None

    def large_if_known(self, title: str, values: Floats, decimals: int = METRES) -> Cells | None:
        """A column of coordinates or distances, unless no row has any."""
        unit, size, decimals = self.lengths.large(decimals)
        return known_numbers(title, unit, values / size, decimals)

    def values(self, title: str, values: Floats, angular: bool = False) -> Cells:
        """A column of lengths or angles in metres or feet, gons or d-m-s."""
        if not angular:
            unit, size, decimals = self.lengths.large(METRES)
            return numbers(title, unit, values / size, decimals)
        if self.gons:
            return numbers(title, "gon", values / units.gon, _GONS)
        return dms(title, values, SMALL)

    def bearings(self, title: str, degrees: Floats) -> Cells | None:
        """A column of the directions of ellipses."""
        unit, half = ("gon", 200) if self.gons else ("deg", 180)
        return known_numbers(title, unit, np.round(degrees * half / 180, 1) % half, 1)
