"""How a model keeps its observations: one table of columns for each kind."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gama3._arrays import Bools, Floats, Ints
from gama3.errors import InputError, Problem, counted
from gama3.model.batch import Batch
from gama3.model.columns import Codes, Source, column, label, texts
from gama3.model.instruments import READINGS, Instrument
from gama3.model.kinds import KINDS
from gama3.model.observation import (
    Cluster,
    Observation,
    describe,
    faces,
    fill,
    reference_of,
    traits,
)
from gama3.model.table import (
    UNTIMED,
    Table,
    covariance_fault,
    gathered,
    positive_definite,
    problems_of,
)


class ObservationStore:
    """The record behind ``ObservationData``, which readers fill and the adjustment reads.

    Tables name their points, sets and sources by the codes of ``names``, ``sets`` and ``sources``.
    The sessions of vectors are among the ``sets``.
    """

    def __init__(self) -> None:
        self.names = Codes()
        self.sets = Codes()
        self.sources = Codes()
        self.parts: list[Table] = []
        self.count = 0
        self.matrices: dict[int, Floats] = {}
        """By ``Table.cluster``, the covariance of each cluster whose members are correlated."""
        self.instruments: dict[str, Instrument] = {}
        self.accepts_unweighted = False
        """Whether readings may lack standard deviations although there is no instrument yet."""
        self.descriptions: dict[str, str] = {}
        """What the observations say of their targets, by name."""

    @property
    def tables(self) -> list[Table]:
        """One table for each kind and reference."""
        alike: dict[tuple[int, str], list[Table]] = {}
        for part in self.parts:
            if len(part):
                alike.setdefault((KINDS.index(part.kind), part.reference), []).append(part)
        self.parts = [alike[key][0].joined(alike[key][1:]) for key in sorted(alike)]
        return self.parts

    def gathered(self, name: str) -> Any:
        """A column of all tables, in input order."""
        return gathered(self.tables, name)

    def sizes(self) -> Ints:
        """The number of values of each observation."""
        sizes = np.empty(self.count, np.int64)
        for table in self.tables:
            sizes[table.order] = table.traits.size
        return sizes

    def unweighted(self) -> Bools:
        """The observations that an instrument has to weight."""
        chosen = np.zeros(self.count, bool)
        for table in self.tables:
            if table.kind in READINGS:
                chosen[table.order] = table.unweighted
        return chosen

    def new_table(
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
        span: ArrayLike = UNTIMED,
        face: ArrayLike | None = None,
        length: ArrayLike = np.nan,
        source: Source | Ints | None = None,
        line: ArrayLike = 0,
        excluded: Any = None,
        extern: Any = None,
        growth: ArrayLike = 0.0,
    ) -> Table:
        """A table to ``append``. ``order`` and ``cluster`` count from 0 within one append."""
        count, size = len(points[0]), traits(kind).size
        places = np.arange(count) if order is None else np.asarray(order)
        named = [None] if set is None else list(map(label, set))
        codes = {
            each: -1 if each is None else self.sets.code(each) for each in dict.fromkeys(named)
        }
        sources = (
            source if isinstance(source, np.ndarray) else self.sources.code(source or Source())
        )
        if covariance is None:
            covariance = np.full((count, size, size), np.nan)
        return Table(
            kind=kind,
            reference=reference_of(kind, reference),
            order=places,
            cluster=places if cluster is None else np.asarray(cluster),
            points=np.column_stack([self.names.codes(texts(names)) for names in points]),
            value=np.asarray(value, float).reshape(count, size),
            covariance=np.asarray(covariance, float).reshape(count, size, size),
            dh=column(dh if np.any(dh) else 0, count, float, traits(kind).roles),
            set=column(list(map(codes.get, named)), count, np.int32),
            span=column(span, count, np.int64, traits(kind).roles, 2),
            face=faces(face, count),
            length=column(length, count, float),
            source=column(sources, count, np.int32),
            line=column(line, count, np.int32),
            excluded=column(excluded, count, object),
            extern=column(extern, count, object),
            carried=column(0.0, count, float, size),
            growth=column(growth, count, float, 2, 3),
        )

    def append(self, tables: Sequence[Table], matrices: dict[int, Floats] | None = None) -> None:
        """Check new tables and add them, all or none."""
        if found := self.problems(tables):
            raise InputError(sorted(found, key=lambda each: each.line or 0))
        self._attach(tables, matrices or {})

    def _attach(self, tables: Sequence[Table], matrices: dict[int, Floats]) -> None:
        shift = self.count
        self.parts += [replace(t, order=t.order + shift, cluster=t.cluster + shift) for t in tables]
        self.matrices.update({start + shift: matrix for start, matrix in matrices.items()})
        self.count += sum(map(len, tables))

    def extend(self, batch: Batch) -> None:
        """Check the records of a batch and add them, all or none."""
        sources, clusters = self.sources.codes(batch.sources.items), np.array(batch.cluster)
        tables = []
        for (kind, reference), rows in batch.rows.items():
            order, points, value, own, dh, sets, spans, face, length, *rest = zip(
                *rows, strict=True
            )
            source, line, excluded, extern, growths = rest
            growth: ArrayLike = 0.0
            if any(growths):
                growth = np.array([each or (0, 0, 0) for each in growths])[:, None]
            size, level = traits(kind).size, (0.0,) * traits(kind).roles
            missing = np.full((size, size), np.nan) if size > 1 else np.nan
            never = np.full((traits(kind).roles, 2), UNTIMED)
            timed: ArrayLike = UNTIMED
            if any(span is not None for span in spans):
                timed = [never if span is None else span for span in spans]
            table = self.new_table(
                kind, list(zip(*points, strict=True)), value,
                [missing if matrix is None else matrix for matrix in own],
                order=order, cluster=clusters[list(order)], reference=reference,
                dh=[level if heights is None else heights for heights in dh],
                set=sets if any(sets) else None, span=timed, source=sources[list(source)],
                face=face if any(face) else None, line=line, excluded=excluded, extern=extern,
                length=np.array(length, float) if any(n is not None for n in length) else np.nan,
                growth=growth,
            )  # fmt: skip
            tables.append(table)
        self.append(tables, self._split_matrices(tables, batch))

    def _split_matrices(self, tables: Sequence[Table], batch: Batch) -> dict[int, Floats]:
        """Give members their blocks of the clusters' matrices. Returns the correlated ones."""
        members: dict[int, list[tuple[Table, int]]] = {}
        for table in tables if batch.matrices else ():
            for row in np.flatnonzero(np.isin(table.cluster, list(batch.matrices))).tolist():
                members.setdefault(int(table.cluster[row]), []).append((table, row))
        correlated, found, faulty = {}, [], []
        for start, rows in members.items():
            rows.sort(key=lambda member: member[0].order[member[1]])
            (matrix, line), (first, first_row) = batch.matrices[start], rows[0]
            place = self.sources.items[first.source[first_row]].file, line or first.line[first_row]
            size = sum(table.traits.size for table, _ in rows)
            if matrix.shape != (size, size):
                cause = f"the covariance has {len(matrix)} rows, but there are {size} values"
                found.append(Problem(cause, *place))
                faulty.append(start)
                continue
            at, inside = 0, 0
            for table, row in rows:
                part = slice(at, at := at + table.traits.size)
                table.covariance[row] = matrix[part, part]
                inside += int(np.count_nonzero(matrix[part, part]))
            if np.count_nonzero(matrix) > inside:
                correlated[start] = matrix
                if not positive_definite(matrix[None])[0]:
                    found.append(Problem(f"cluster: {covariance_fault(matrix)}", *place))
                    faulty.append(start)
        if found:
            found += self.problems([each.take(~np.isin(each.cluster, faulty)) for each in tables])
            raise InputError(sorted(found, key=lambda each: each.line or 0))
        return correlated

    def merge(self, other: "ObservationStore", names: Sequence[str] | None = None) -> None:
        """Add the observations of another store. ``names`` gives its points new names."""
        points = self.names.codes(other.names.items if names is None else names)
        sets = np.append(self.sets.codes(other.sets.items), -1)
        sources = self.sources.codes(other.sources.items)
        tables = [
            replace(t, points=points[t.points], set=sets[t.set], source=sources[t.source])
            for t in other.tables
        ]
        self._attach(tables, other.matrices)
        self.accepts_unweighted |= other.accepts_unweighted
        if other.descriptions:
            new = dict(zip(other.names.items, names or other.names.items, strict=True))
            described = {new.get(name, name): text for name, text in other.descriptions.items()}
            self.descriptions = described | self.descriptions

    def share(self, other: "ObservationStore") -> None:
        """Become a copy of another store. Its lists of names can be shared: they only grow."""
        self.names, self.sets, self.sources = other.names, other.sets, other.sources
        self._attach(other.tables, other.matrices)
        self.instruments, self.descriptions = dict(other.instruments), other.descriptions
        self.accepts_unweighted = other.accepts_unweighted

    def problems(self, tables: Sequence[Table]) -> list[Problem]:
        """What is wrong with tables that use the codes of this store."""
        files = [source.file for source in self.sources.items]
        known = self.names.items, files, self.accepts_unweighted or bool(self.instruments)
        return [each for table in tables for each in problems_of(table, *known)]

    def keep(self, kept: Bools) -> None:
        """Drop the observations that are not ``kept``, with their rows of any covariance."""
        cluster, sizes = self.gathered("cluster"), self.sizes()
        renumbered: Ints = np.cumsum(kept) - kept
        matrices = {}
        for start, matrix in self.matrices.items():
            members = slice(start, np.searchsorted(cluster, start, "right"))
            if kept[members].sum() > 1:
                rows = np.repeat(kept[members], sizes[members])
                matrices[int(renumbered[start])] = matrix[np.ix_(rows, rows)]
        tables = [table.take(kept[table.order]) for table in self.tables]
        self.parts = [
            replace(t, order=renumbered[t.order], cluster=renumbered[t.cluster]) for t in tables
        ]
        self.matrices, self.count = matrices, int(kept.sum())

    def observation(self, number: int) -> Observation:
        """The observation at a place in input order, as an object."""
        for table in self.tables:
            row = int(np.searchsorted(table.order, number))
            if row < len(table) and table.order[row] == number:
                break
        source = self.sources.items[table.source[row]]
        return fill(
            table.kind.__new__(table.kind),
            [self.names.items[code] for code in table.points[row]],
            table.value[row],
            table.dh[row].tolist(),
            self.sets.items[table.set[row]] if table.set[row] >= 0 else None,
            int(table.face[row]),
            None if np.isnan(table.length[row]) else float(table.length[row]),
            covariance=None
            if np.isnan(table.covariance[row]).all() and table.kind in READINGS
            else table.covariance[row],
            reference=table.reference,
            excluded=table.excluded[row],
            extern=table.extern[row],
            epoch=source.year(carried=table.carried[row].any()),
            group=source.group,
        )

    def members(self) -> list[range]:
        """The places of the members of each cluster."""
        starts = np.unique(self.gathered("cluster")).tolist()
        return list(map(range, starts, [*starts[1:], self.count]))

    def cluster(self, members: range) -> Cluster:
        """The cluster with those members, as an object."""
        return Cluster(list(map(self.observation, members)), self.matrices.get(members.start))


def refuse_unmeasured(store: ObservationStore) -> None:
    """Raise an ``InputError`` at the first observation that has no value, if there is one."""
    tables = [table.take(rows) for table in store.tables if (rows := table.unmeasured).any()]
    if not tables:
        return
    first, others = min(tables, key=lambda table: table.order[0]), sum(map(len, tables)) - 1
    what = describe(first.kind.kind, [store.names.items[code] for code in first.points[0]])
    raise InputError(
        f"{what}: the value is missing" + f", as in {counted(others, 'other')}" * bool(others),
        store.sources.items[first.source[0]].file,
        first.line[0],
        "For a survey that is not measured yet, use `gama3 plan`, or gama3.plan in Python.",
    )
