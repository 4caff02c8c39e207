"""All comparisons of a series of epochs. Writers read this, and users see a ``Comparison``."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from gama3.analysis.comparison.epoch import Epoch
from gama3.analysis.comparison.outcome import Request
from gama3.analysis.comparison.pairing import Pair
from gama3.errors import listed


@dataclass(frozen=True, eq=False)
class Series:
    """Each later epoch against the first."""

    pairs: tuple[Pair, ...]
    request: Request
    title: str
    angular: str

    @property
    def epochs(self) -> list[Epoch]:
        """The first epoch, as the last comparison has it, and the later ones."""
        return [self.pairs[-1].epochs[0], *(pair.epochs[1] for pair in self.pairs)]

    @property
    def names(self) -> list[str]:
        """Those of the epochs."""
        return [each.name for each in self.epochs]

    @property
    def files(self) -> list[str]:
        """All that were read, which no output may replace."""
        return list(dict.fromkeys(file for each in self.epochs for file in each.files))

    @cached_property
    def ids(self) -> list[str]:
        """The points that are in any comparison, first those of the last."""
        return list(dict.fromkeys(n for pair in self.pairs[::-1] for n in pair.comparison.points))

    def history(self, figure: str) -> Any:
        """A figure of ``Displacement`` by point and epoch. A shift starts from zero."""
        index = {name: row for row, name in enumerate(self.ids)}
        sample = getattr(self.pairs[0].comparison.points, figure)
        shape, numeric = (len(index), len(self.pairs) + 1, *sample.shape[1:]), sample.dtype == float
        found = np.full(shape, np.nan) if numeric else np.full(shape, "", object)
        for number, pair in enumerate(self.pairs, 1):
            points = pair.comparison.points
            found[[index[name] for name in points], number] = getattr(points, figure)
        if figure.endswith("_neu"):
            found[:, 0] = np.where(np.isnan(found).all(axis=1), np.nan, 0)
        return found

    def messages(self, kind: str) -> list[str]:
        """The ``warnings`` or ``notes`` of all comparisons, each once, and with its epoch."""
        epochs: dict[str, list[str]] = {}
        for pair in self.pairs:
            for text in getattr(pair.comparison, kind):
                epochs.setdefault(text, []).append(pair.epochs[1].name)
        named = tuple(f"{name}:" for name in self.names)
        return [
            text
            if text.startswith(named) or len(own) == len(self.pairs)
            else f"{listed(own, 4)}: {text}"
            for text, own in epochs.items()
        ]
