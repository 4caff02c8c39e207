"""The observations of a result, as its user sees them."""

from collections.abc import Sequence
from dataclasses import fields
from typing import Any

import numpy as np

from gama3._arrays import Floats, Ints, Objects
from gama3.results.columns import Copied
from gama3.results.observation_columns import AdjustedObservation, ObservationColumns


class AdjustedObservations(Sequence[AdjustedObservation]):
    """All observations in input order, and each figure of ``AdjustedObservation`` as an array."""

    size, excluded = Copied[Ints](), Copied[Objects]()
    weight, redundancy = Copied[Floats](), Copied[Floats]()
    kind = Copied(ObservationColumns.kind)
    angular = Copied(ObservationColumns.angular)
    points = Copied(ObservationColumns.points)
    extern = Copied(ObservationColumns.extern)
    file = Copied(ObservationColumns.file)
    line = Copied(ObservationColumns.line)
    observed = Copied(ObservationColumns.observed)
    adjusted = Copied(ObservationColumns.adjusted)
    residual = Copied(ObservationColumns.residual)
    residual_neu = Copied(ObservationColumns.residual_neu)
    stdev_observed = Copied(ObservationColumns.stdev_observed)
    stdev_adjusted = Copied(ObservationColumns.stdev_adjusted)
    stdev_residual = Copied(ObservationColumns.stdev_residual)
    standardized = Copied(ObservationColumns.standardized)
    test = Copied(ObservationColumns.test)
    control = Copied(ObservationColumns.control)
    error = Copied(ObservationColumns.error)
    mdb = Copied(ObservationColumns.mdb)
    effect = Copied(ObservationColumns.effect)

    def __init__(self, record: ObservationColumns) -> None:
        self._record = record

    def worst(self, count: int = 10) -> list[int]:
        """The places of the observations with the largest tests, the worst first."""
        return self._record.worst(count)

    def __getitem__(self, index: Any) -> Any:
        return self._record[index]

    def __len__(self) -> int:
        return len(self._record)

    def __repr__(self) -> str:
        return f"<{len(self)} adjusted observations>"

    def table(self) -> dict[str, Any]:
        """Flat columns with one row for each value, as ``pandas.DataFrame`` takes them."""
        record = self._record
        number, place = np.nonzero(np.arange(3) < record.size[:, None])
        columns: dict[str, Any] = {"number": number, "kind": record.kind[number]}
        columns.update(zip(("from", "to", "to2"), record.points[number].T, strict=True))
        columns["component"] = np.where(record.size[number] > 1, np.array(list("xyz"))[place], "")
        for field in fields(AdjustedObservation)[9:]:
            columns[field.name] = getattr(record, field.name)[number, place]
        for name in ("test", "weight", "excluded", "extern", "file", "line"):
            columns[name] = getattr(record, name)[number]
        return columns
