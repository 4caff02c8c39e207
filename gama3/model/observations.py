"""The observations of a model as its user sees them: a sequence of clusters."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import cycle
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gama3._arrays import Bools
from gama3.errors import InputError
from gama3.model.batch import Batch
from gama3.model.columns import Source, label
from gama3.model.kinds import KINDS, Vector
from gama3.model.observation import (
    Cluster,
    Observation,
    covariances,
    shaped,
    traits,
    values_of,
    years,
)
from gama3.model.observation_store import ObservationStore


class ObservationData(Sequence[Cluster]):
    """The clusters of a model, in input order. A lone observation is a cluster of one.

    ``flat`` gives the observations themselves, numbered as in a ``Result``.
    """

    def __init__(self) -> None:
        self._store = ObservationStore()

    def add(self, *items: Observation | Cluster) -> None:
        """Add observations and clusters."""
        batch = Batch()
        for item in items:
            if not isinstance(item, Observation | Cluster):
                hint = "For a list, write add(*observations)."
                raise InputError(f"cannot add a {type(item).__name__}", hint=hint)
            start = len(batch)
            shared = (
                f"cluster {len(self._store.sets)}.{start}" if isinstance(item, Cluster) else None
            )
            for each in item if isinstance(item, Cluster) else (item,):
                matrix, oriented = each.covariance, traits(each).oriented
                batch.source = Source(measured=each.epoch, group=each.group)
                batch.add(
                    type(each), each.points, each.value,
                    matrix if matrix is None or traits(each).size > 1 else matrix.item(),
                    dh=each.dh, reference=each.reference, face=each.face, length=each.length,
                    set=each.set or (shared if oriented else None),
                    excluded=each.excluded, extern=each.extern,
                )  # fmt: skip
            batch.join(start, item.covariance if isinstance(item, Cluster) else None)
        self._store.extend(batch)

    def add_many(
        self,
        kind: type[Observation],
        points: Sequence[Sequence[str]],
        values: ArrayLike | None = None,
        *,
        stdev: ArrayLike | None = None,
        covariance: ArrayLike | None = None,
        dh: ArrayLike = 0.0,
        reference: str | None = None,
        set: Sequence[str | None] | None = None,
        face: ArrayLike | None = None,
        session: Sequence[str | None] | str | None = None,
        length: ArrayLike = np.nan,
        epoch: ArrayLike | None = None,
        group: Sequence[str | None] | str | None = None,
    ) -> None:
        """Add uncorrelated observations of one kind from arrays, in metres and degrees.

        ``points`` has one list of names for each role, and the other arrays one row for each
        observation. ``dh`` has one column for each role. ``set`` and ``face`` are as for a
        ``Direction``, and ``session`` as for a ``Vector``: one label for each, or one for all.
        So are ``epoch`` and ``group``. ``length`` is as for a ``HeightDifference``. Without
        ``values`` the observations are only planned.

        >>> observations.add_many(Vector, (stations, targets), dxyz, covariance=matrices)
        """
        if kind not in KINDS:
            raise InputError(f"{kind!r} is not a kind of observation, such as gama3.Vector")
        if (
            len(points) != traits(kind).roles
            or any(isinstance(names, str) for names in points)
            or len({len(names) for names in points}) != 1
        ):
            lists = ("[names]", "(stations, targets)", "(stations, backsights, foresights)")
            raise InputError(
                f"the points of {kind.__name__} are {lists[traits(kind).roles - 1]}: "
                "a list of names for each role, all equally long"
            )
        if session is not None and kind is not Vector:
            raise InputError(f"only a Vector has a session, and {kind.__name__} has none")
        count, source = len(points[0]), None
        if epoch is not None or group is not None:
            groups = _labels("group", group, count)
            pairs = zip(years(epoch, count), cycle(groups))
            source = self._store.sources.codes([Source(measured=e, group=g) for e, g in pairs])
        table = self._store.new_table(
            kind,
            points,
            values_of(values, (count, traits(kind).size), "values"),
            covariances(kind, count, stdev, covariance),
            dh=shaped(dh, (count, traits(kind).roles), "dh", spread=True),
            reference=reference,
            set=set if session is None else _labels("session", session, count),
            source=source,
            face=face,
            length=shaped(length, (count,), "length", spread=True),
        )
        self._store.append([table])

    def flat(self) -> list[Observation]:
        """Every observation, in input order."""
        return [self._store.observation(number) for number in range(self._store.count)]

    def exclude(self, numbers: int | Iterable[int], reason: str | None = "left out") -> None:
        """Leave observations out, by their places in ``flat``. ``reason=None`` takes them back."""
        chosen = self._chosen(numbers)
        tables = [
            replace(table, excluded=np.where(chosen[table.order], np.array(reason), table.excluded))
            for table in self._store.tables
        ]
        if found := self._store.problems(tables):
            raise InputError(found)
        self._store.parts = tables

    def remove(self, item: Observation | Cluster | int) -> None:
        """Remove the first equal observation or cluster, or the one at a place in ``flat``."""
        try:
            if isinstance(item, Cluster):
                return self.__delitem__(list(self).index(item))
            number = self.flat().index(item) if isinstance(item, Observation) else item
        except ValueError:
            raise InputError(f"{item!r} is not in the model") from None
        return self._store.keep(~self._chosen(number))

    def _chosen(self, numbers: int | Iterable[int]) -> Bools:
        chosen = np.zeros(self._store.count, bool)
        try:
            chosen[list(numbers) if isinstance(numbers, Iterable) else numbers] = True
        except IndexError:
            raise InputError(f"observations are numbered 0 to {self._store.count - 1}") from None
        return chosen

    def __getitem__(self, index: Any) -> Any:
        members, cluster = self._store.members()[index], self._store.cluster
        return cluster(members) if isinstance(members, range) else list(map(cluster, members))

    def __delitem__(self, index: int) -> None:
        self._store.keep(~self._chosen(self._store.members()[index]))

    def __iter__(self) -> Iterator[Cluster]:
        return map(self._store.cluster, self._store.members())

    def __len__(self) -> int:
        return len(np.unique(self._store.gathered("cluster")))

    def __repr__(self) -> str:
        return f"<ObservationData of {self._store.count} observations>"


def _labels(what: str, given: Any, count: int) -> list[str | None]:
    """A user's labels, one for each row or one for all."""
    if isinstance(given, str) or not isinstance(given, Iterable):
        return [label(given) or None]
    labels = [label(each) or None for each in given]
    if len(labels) != count:
        raise InputError(f"{what} must have one label for each of {count} rows, not {len(labels)}")
    return labels
