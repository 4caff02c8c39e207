"""Collects observations record by record, to be checked and stored as columns in one go."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gama3._arrays import Floats, Ints
from gama3.model.columns import Codes, Source
from gama3.model.observation import Observation, reference_of


class Batch:
    """Observations in metres and degrees, which a reader hands to ``ObservationStore.extend``."""

    def __init__(self, source: Source | None = None) -> None:
        self.sources = Codes()
        self.source = source or Source()
        self.rows: dict[tuple[type[Observation], str | None], list[tuple[Any, ...]]] = {}
        self.cluster: list[int] = []
        self.matrices: dict[int, tuple[Floats, int]] = {}

    @property
    def source(self) -> Source:
        """The file, frame and epoch of the records that are added next. Set it at any time."""
        source: Source = self.sources.items[self._source]
        return source

    @source.setter
    def source(self, source: Source) -> None:
        self._source = self.sources.code(source)

    def __len__(self) -> int:
        return len(self.cluster)

    def add(
        self,
        kind: type[Observation],
        points: Sequence[str],
        value: Any,
        covariance: Any = None,
        *,
        line: int = 0,
        dh: Sequence[float] | None = None,
        reference: str | None = None,
        set: str | None = None,
        span: Ints | None = None,
        face: int | None = None,
        length: float | None = None,
        excluded: str | None = None,
        extern: str | None = None,
        growth: tuple[float, float, float] | None = None,
    ) -> None:
        """Add one observation, as a cluster of its own.

        For a kind of one value, ``value`` is a number and ``covariance`` its variance. Else they
        are a sequence and a square matrix. ``dh`` has one height for each point. ``set`` labels
        the set of a direction or the session of a vector, and ``span`` is a row of a ``Table``'s.
        ``growth`` is as there, for a distance.
        """
        order = len(self.cluster)
        self.cluster.append(order)
        self.rows.setdefault((kind, reference_of(kind, reference)), []).append(
            (order, points, value, covariance, dh, set, span, face, length, self._source, line,
             excluded, extern, growth)
        )  # fmt: skip

    def join(self, start: int, covariance: Any = None, line: int = 0) -> None:
        """Make one cluster of all that was added since the batch had the length ``start``.

        ``covariance`` covers their values in order, and replaces their own. Its size is checked.
        """
        self.cluster[start:] = [start] * (len(self.cluster) - start)
        if covariance is not None and start < len(self.cluster):
            self.matrices[start] = (np.array(covariance, float, ndmin=2), line)
