"""What all sections of the text report share: the language, the units and the names."""

import os
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from gama3 import units
from gama3._arrays import Floats, Ints
from gama3.errors import InputError
from gama3.geodesy.frames import Local
from gama3.results.record import Record
from gama3.writers.text import layout
from gama3.writers.text.cells import (
    Cells,
    Texts,
    dms,
    figures,
    known_numbers,
    number,
    numbers,
    width_of,
)
from gama3.writers.text.verdict import described
from gama3.writers.translation import Translator, representable

METRES, SMALL, RATIO = 5, 2, 2
"""Decimals: of metres; of millimetres, cc and seconds; of tests."""
_GONS = 6


class Page(Translator):
    """Called, it translates a phrase. Every text that it gives is safe to print and to encode."""

    def __init__(self, result: Record, language: str, angular: str, encoding: str) -> None:
        super().__init__(language)
        if angular not in ("degrees", "gons"):
            raise InputError(f"angular is 'degrees' or 'gons', not {angular!r}")
        representable("", encoding)
        self.result, self.language, self._encoding = result, language, encoding
        self.local = result.frame if isinstance(result.frame, Local) else None
        self._gons = angular == "gons"
        self._names = self.texts(result.network.names)
        self.percent = f"{100 * result.summary.confidence:g}%"

    def __call__(self, english: str, /, **values: object) -> str:
        return self.clean(super().__call__(english, **values))

    def clean(self, text: str) -> str:
        """Users' text as it may be printed."""
        text = layout.printable(text)
        return text if text.isascii() else representable(text, self._encoding)

    def heading(self, title: str) -> str:
        """The start of a section."""
        return f"\n\n{title}\n{'=' * width_of(title)}\n\n"

    def paragraph(self, text: str, first: str = "  ") -> str:
        """Any text, wrapped."""
        return layout.wrapped(self.clean(text), first)

    def bullets(self, texts: Iterable[str]) -> str:
        """A list of sentences."""
        return "".join(self.paragraph(text, "  - ") for text in texts)

    def section(self, title: str, notes: Sequence[str], *columns: Cells | None) -> Iterator[str]:
        """A table under its heading, and the notes that explain it."""
        yield self.heading(title)
        if any(notes):
            yield "".join(map(self.paragraph, filter(None, notes))) + "\n"
        yield from layout.table(*columns)

    def texts(self, texts: Iterable[str]) -> Texts:
        """Users' texts, for columns."""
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

    def observations(self, chosen: Ints) -> list[Cells | None]:
        """The number and the description of a few observations of any kind."""
        descriptions = (described(self.result, each, self) for each in chosen.tolist())
        return [numbers("#", "", chosen + 1, 0), self.words(self("observation"), descriptions)]

    def sources(self, chosen: Ints) -> Cells | None:
        """Their files and lines."""
        observations = self.result.observations
        files = {source.file for source in self.result.network.sources if source.file}
        names = {file: os.path.basename(file) for file in files}
        if len(set(names.values())) < len(files):
            names = {}
        places = zip(observations.file[chosen], observations.line[chosen].tolist(), strict=True)
        texts = (file and names.get(file, file) + f":{line}" * (line > 0) for file, line in places)
        return self.words(self("file"), (text or "" for text in texts))

    def small_unit(self, angular: bool) -> tuple[str, float]:
        """The unit of residuals and standard deviations, and its size in metres or degrees."""
        if not angular:
            return "mm", units.mm
        return ("cc", units.gon / 10_000) if self._gons else ('"', units.arcsec)

    def small(self, title: str, values: Floats, angular: bool = False) -> Cells:
        """A column of residuals or standard deviations."""
        unit, size = self.small_unit(angular)
        return numbers(title, unit, values / size, SMALL)

    def small_if_known(self, title: str, values: Floats) -> Cells | None:
        """A column of millimetres, unless no row has any."""
        return known_numbers(title, "mm", values / units.mm, SMALL)

    def mixed(self, title: str, values: Floats, angular: Any) -> Cells | None:
        """A few residuals of any kind, each with its unit."""
        if np.isnan(values).all():
            return None
        texts = (
            f"{number(value / size, SMALL)} {unit if value == value else '':2}"
            for value, (unit, size) in zip(values, map(self.small_unit, angular), strict=True)
        )
        return figures(title, "", list(texts))

    def values(self, title: str, values: Floats, angular: bool = False) -> Cells:
        """A column of lengths or angles in full."""
        if not angular:
            return numbers(title, "m", values, METRES)
        if self._gons:
            return numbers(title, "gon", values / units.gon, _GONS)
        return dms(title, values, SMALL)

    def bearings(self, title: str, degrees: Floats) -> Cells | None:
        """A column of the directions of ellipses."""
        unit, half = ("gon", 200) if self._gons else ("deg", 180)
        return known_numbers(title, unit, np.round(degrees * half / 180, 1) % half, 1)
