"""The observations of a model: columns inside, clusters to the user."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from gama3._arrays import Bools, Floats, Ints
from gama3.errors import InputError, Problem
from gama3.model.batch import Batch
from gama3.model.columns import Codes, Source, column, label, texts
from gama3.model.kinds import KINDS
from gama3.model.observation import Cluster, Observation, covariances, faces, reference_of, shaped
from gama3.model.table import Table, covariance_fault, positive_definite, problems_of


class ObservationData(Sequence[Cluster]):
    """The clusters of a model, in input order. A lone observation is a cluster of one.

    ``flat`` gives the observations themselves, numbered as in a ``Result``.
    """

    def __init__(self) -> None:
        self._names = Codes()
        self._sets = Codes()
        self._sources = Codes()
        self._parts: list[Table] = []
        self._count = 0
        self._matrices: dict[int, Floats] = {}
        """By ``Table.cluster``, the covariance of each cluster whose members are correlated."""

    @property
    def _tables(self) -> list[Table]:
        """One table for each kind and reference."""
        alike: dict[tuple[int, str], list[Table]] = {}
        for part in self._parts:
            if len(part):
                alike.setdefault((KINDS.index(part.kind), part.reference), []).append(part)
        self._parts = [alike[key][0].joined(alike[key][1:]) for key in sorted(alike)]
        return self._parts

    def _gathered(self, name: str) -> Any:
        """A column of all tables, in input order."""
        tables = self._tables
        values = np.empty(self._count, getattr(tables[0], name).dtype if tables else int)
        for table in tables:
            values[table.order] = getattr(table, name)
        return values

    def _sizes(self) -> Ints:
        """The number of values of each observation."""
        sizes = np.empty(self._count, np.int64)
        for table in self._tables:
            sizes[table.order] = table.kind._size
        return sizes

    def add(self, *items: Observation | Cluster) -> None:
        """Add observations and clusters."""
        batch = Batch()
        for item in items:
            if not isinstance(item, Observation | Cluster):
                hint = "For a list, write add(*observations)."
                raise InputError(f"cannot add a {type(item).__name__}", hint=hint)
            start = len(batch)
            shared = f"cluster {len(self._sets)}.{start}" if isinstance(item, Cluster) else None
            for each in item if isinstance(item, Cluster) else (item,):
                matrix = each.covariance
                batch.add(
                    type(each), each.points, each.value,
                    matrix if matrix is None or each._size > 1 else matrix.item(),
                    dh=each.dh, reference=each.reference, set=each.set or shared, face=each.face,
                    excluded=each.excluded, extern=each.extern,
                )  # fmt: skip
            batch.join(start, item.covariance if isinstance(item, Cluster) else None)
        self._extend(batch)

    def add_many(
        self,
        kind: type[Observation],
        points: Sequence[Sequence[str]],
        values: ArrayLike,
        *,
        stdev: ArrayLike | None = None,
        covariance: ArrayLike | None = None,
        dh: ArrayLike = 0.0,
        reference: str | None = None,
        set: Sequence[str | None] | None = None,
        face: ArrayLike | None = None,
    ) -> None:
        """Add uncorrelated observations of one kind from arrays, in metres and degrees.

        ``points`` has one list of names for each role, and the other arrays one row for each
        observation. ``dh`` has one column for each role. ``set`` and ``face`` are as for a
        ``Direction``.

        >>> observations.add_many(Vector, (stations, targets), dxyz, covariance=matrices)
        """
        if kind not in KINDS:
            raise InputError(f"{kind!r} is not a kind of observation, such as gama3.Vector")
        if (
            len(points) != kind._roles
            or any(isinstance(names, str) for names in points)
            or len({len(names) for names in points}) != 1
        ):
            lists = ("[names]", "(stations, targets)", "(stations, backsights, foresights)")
            raise InputError(
                f"the points of {kind.__name__} are {lists[kind._roles - 1]}: "
                "a list of names for each role, all equally long"
            )
        count = len(points[0])
        table = self._table(
            kind,
            points,
            shaped(values, (count, kind._size), "values"),
            covariances(kind, count, stdev, covariance),
            dh=shaped(dh, (count, kind._roles), "dh", spread=True),
            reference=reference,
            set=set,
            face=face,
        )
        self._append([table])

    def _table(
        self,
        kind: type[Observation],
        points: Sequence[Sequence[str]],
        value: Any,
        covariance: Any,
        *,
        order: ArrayLike | None = None,
        cluster: ArrayLike | None = None,
        dh: ArrayLike = 0.0,
        reference: str | None = None,
        set: Sequence[str | None] | None = None,
        face: ArrayLike | None = None,
        source: Source | Ints | None = None,
        line: ArrayLike = 0,
        excluded: Any = None,
        extern: Any = None,
    ) -> Table:
        """Columns for ``_append``. ``order`` and ``cluster`` count from 0 within one append."""
        count, size = len(points[0]), kind._size
        places = np.arange(count) if order is None else np.asarray(order)
        named = [None] if set is None else list(map(label, set))
        labels = [-1 if each is None else self._sets.code(each) for each in named]
        sources = (
            source if isinstance(source, np.ndarray) else self._sources.code(source or Source())
        )
        if covariance is None:
            covariance = np.full((count, size, size), np.nan)
        return Table(
            kind=kind,
            reference=reference_of(kind, reference),
            order=places,
            cluster=places if cluster is None else np.asarray(cluster),
            points=np.column_stack([self._names.codes(texts(names)) for names in points]),
            value=np.asarray(value, float).reshape(count, size),
            covariance=np.asarray(covariance, float).reshape(count, size, size),
            dh=column(dh if np.any(dh) else 0, count, float, kind._roles),
            set=column(labels, count, np.int32),
            face=faces(face, count),
            source=column(sources, count, np.int32),
            line=column(line, count, np.int32),
            excluded=column(excluded, count, object),
            extern=column(extern, count, object),
        )

    def _append(self, tables: Sequence[Table], matrices: dict[int, Floats] | None = None) -> None:
        """Check new tables and add them, all or none."""
        files = [source.file for source in self._sources.items]
        found = [each for table in tables for each in problems_of(table, self._names.items, files)]
        if found:
            raise InputError(sorted(found, key=lambda each: each.line or 0))
        self._attach(tables, matrices or {})

    def _attach(self, tables: Sequence[Table], matrices: dict[int, Floats]) -> None:
        shift = self._count
        self._parts += [
            replace(t, order=t.order + shift, cluster=t.cluster + shift) for t in tables
        ]
        self._matrices.update({start + shift: matrix for start, matrix in matrices.items()})
        self._count += sum(map(len, tables))

    def _extend(self, batch: Batch) -> None:
        """Check the records of a batch and add them, all or none."""
        sources, clusters = self._sources.codes(batch.sources.items), np.array(batch.cluster)
        tables = []
        for (kind, reference), rows in batch.rows.items():
            order, points, value, own, dh, sets, face, source, line, excluded, extern = zip(
                *rows, strict=True
            )
            missing = np.full((kind._size, kind._size), np.nan) if kind._size > 1 else np.nan
            level = (0.0,) * kind._roles
            table = self._table(
                kind, list(zip(*points, strict=True)), value,
                [missing if matrix is None else matrix for matrix in own],
                order=order, cluster=clusters[list(order)], reference=reference,
                dh=[level if heights is None else heights for heights in dh],
                set=sets if kind._oriented else None, source=sources[list(source)],
                face=face if any(face) else None, line=line, excluded=excluded, extern=extern,
            )  # fmt: skip
            tables.append(table)
        self._append(tables, self._spread(tables, batch))

    def _spread(self, tables: Sequence[Table], batch: Batch) -> dict[int, Floats]:
        """Give members their blocks of the clusters' matrices. Returns the correlated ones."""
        members: dict[int, list[tuple[int, Table, int]]] = {}
        for table in tables if batch.matrices else ():
            for row in np.flatnonzero(np.isin(table.cluster, list(batch.matrices))).tolist():
                members.setdefault(int(table.cluster[row]), []).append(
                    (table.order[row], table, row)
                )
        correlated, found = {}, []
        for start, rows in members.items():
            rows.sort(key=lambda member: member[0])
            (matrix, line), (_, first, first_row) = batch.matrices[start], rows[0]
            place = self._sources.items[first.source[first_row]].file, line or first.line[first_row]
            size = sum(table.kind._size for _, table, _ in rows)
            if matrix.shape != (size, size):
                cause = f"the covariance has {len(matrix)} rows, but there are {size} values"
                found.append(Problem(cause, *place))
                continue
            at, inside = 0, 0
            for _, table, row in rows:
                part = slice(at, at := at + table.kind._size)
                table.covariance[row] = matrix[part, part]
                inside += int(np.count_nonzero(matrix[part, part]))
            if np.count_nonzero(matrix) > inside:
                correlated[start] = matrix
                if not positive_definite(matrix[None])[0]:
                    found.append(Problem(f"cluster: {covariance_fault(matrix)}", *place))
        if found:
            raise InputError(sorted(found, key=lambda each: each.line or 0))
        return correlated

    def _merge(self, other: "ObservationData", names: Sequence[str] | None = None) -> None:
        """Add all of another. ``names`` replaces its ``_names.items``, to rename its points."""
        points = self._names.codes(other._names.items if names is None else names)
        sets = np.append(self._sets.codes(other._sets.items), -1)
        sources = self._sources.codes(other._sources.items)
        tables = [
            replace(t, points=points[t.points], set=sets[t.set], source=sources[t.source])
            for t in other._tables
        ]
        self._attach(tables, other._matrices)

    def _copy(self) -> Self:
        copy = type(self)()
        copy._names, copy._sets = self._names, self._sets  # they only ever grow
        copy._sources = self._sources
        copy._attach(self._tables, self._matrices)
        return copy

    def _keep(self, kept: Bools) -> None:
        """Drop the other observations, with their rows of any cluster's covariance."""
        cluster, sizes = self._gathered("cluster"), self._sizes()
        renumbered: Ints = np.cumsum(kept) - kept
        matrices = {}
        for start, matrix in self._matrices.items():
            members = slice(start, np.searchsorted(cluster, start, "right"))
            if kept[members].sum() > 1:
                rows = np.repeat(kept[members], sizes[members])
                matrices[int(renumbered[start])] = matrix[np.ix_(rows, rows)]
        tables = [table.take(kept[table.order]) for table in self._tables]
        self._parts = [
            replace(t, order=renumbered[t.order], cluster=renumbered[t.cluster]) for t in tables
        ]
        self._matrices, self._count = matrices, int(kept.sum())

    def flat(self) -> list[Observation]:
        """Every observation, in input order."""
        return [self._observation(number) for number in range(self._count)]

    def exclude(self, numbers: int | Iterable[int], reason: str | None = "left out") -> None:
        """Leave observations out, by their places in ``flat``. ``reason=None`` takes them back."""
        chosen = self._chosen(numbers)
        tables = [
            replace(table, excluded=np.where(chosen[table.order], np.array(reason), table.excluded))
            for table in self._tables
        ]
        files = [source.file for source in self._sources.items]
        if found := [each for t in tables for each in problems_of(t, self._names.items, files)]:
            raise InputError(found)
        self._parts = tables

    def remove(self, item: Observation | Cluster | int) -> None:
        """Remove the first equal observation or cluster, or the one at a place in ``flat``."""
        try:
            if isinstance(item, Cluster):
                return self.__delitem__(list(self).index(item))
            number = self.flat().index(item) if isinstance(item, Observation) else item
        except ValueError:
            raise InputError(f"{item!r} is not in the model") from None
        return self._keep(~self._chosen(number))

    def _chosen(self, numbers: int | Iterable[int]) -> Bools:
        chosen = np.zeros(self._count, bool)
        try:
            chosen[list(numbers) if isinstance(numbers, Iterable) else numbers] = True
        except IndexError:
            raise InputError(f"observations are numbered 0 to {self._count - 1}") from None
        return chosen

    def _observation(self, number: int) -> Observation:
        for table in self._tables:
            row = int(np.searchsorted(table.order, number))
            if row < len(table) and table.order[row] == number:
                break
        observation = table.kind.__new__(table.kind)
        observation._fill(
            [self._names.items[code] for code in table.points[row]],
            table.value[row],
            table.dh[row].tolist(),
            self._sets.items[table.set[row]] if table.set[row] >= 0 else None,
            int(table.face[row]),
            covariance=table.covariance[row],
            reference=table.reference,
            excluded=table.excluded[row],
            extern=table.extern[row],
        )
        return observation

    def _members(self) -> list[range]:
        starts = np.unique(self._gathered("cluster")).tolist()
        return list(map(range, starts, [*starts[1:], self._count]))

    def _cluster(self, members: range) -> Cluster:
        return Cluster(list(map(self._observation, members)), self._matrices.get(members.start))

    def __getitem__(self, index: Any) -> Any:
        members = self._members()[index]
        return (
            self._cluster(members) if isinstance(members, range) else [*map(self._cluster, members)]
        )

    def __delitem__(self, index: int) -> None:
        self._keep(~self._chosen(self._members()[index]))

    def __iter__(self) -> Iterator[Cluster]:
        return map(self._cluster, self._members())

    def __len__(self) -> int:
        return len(np.unique(self._gathered("cluster")))

    def __repr__(self) -> str:
        return f"<ObservationData of {self._count} observations>"
