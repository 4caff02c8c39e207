"""The observations of gama-g3's input, converted column by column."""

from dataclasses import dataclass
from itertools import chain

import numpy as np

from gama3._arrays import Floats, Ints
from gama3.model import kinds
from gama3.model.columns import Source
from gama3.model.observation import Observation, traits
from gama3.model.observation_store import ObservationStore
from gama3.model.table import covariance_fault, positive_definite
from gama3.readers.common.fields import Problems
from gama3.readers.gama import values
from gama3.readers.gama.records import Node, Shape
from gama3.units import cc, mm


@dataclass(frozen=True)
class Syntax:
    """The elements that hold the points, values and heights of one kind of observation."""

    kind: type[Observation]
    points: tuple[str, ...] = ("from", "to")
    values: tuple[str, ...] = ("val",)
    heights: tuple[str, ...] = ("from-dh", "to-dh")


ELEMENTS = {
    "vector": Syntax(kinds.Vector, values=("dx", "dy", "dz")),
    "xyz": Syntax(kinds.Coordinates, ("id",), ("x", "y", "z"), ()),
    "distance": Syntax(kinds.SlopeDistance),
    "height": Syntax(kinds.Height, ("id",), heights=()),
    "hobs": Syntax(kinds.Height, ("id",), heights=()),
    "hdiff": Syntax(kinds.HeightDifference),
    "zenith": Syntax(kinds.ZenithAngle),
    "azimuth": Syntax(kinds.Azimuth),
    "angle": Syntax(
        kinds.Angle, ("from", "left", "right"), heights=("from-dh", "left-dh", "right-dh")
    ),
}
_DEVIATIONS = ("stdev", "variance")


@dataclass
class _Members:
    """The observations at one place in all clusters of one shape."""

    kind: type[Observation]
    points: list[list[str]]
    value: Floats
    dh: Floats
    unit: Floats
    """That of the standard deviations in the file."""
    line: Ints
    record: Ints
    place: int
    covariance: Floats


class Clusters:
    """Collects the ``<obs>`` of a file."""

    def __init__(self, problems: Problems) -> None:
        self._problems = problems
        self._members: list[_Members] = []
        self._matrices: dict[int, Floats] = {}

    def add(self, shape: Shape, cluster: Node, records: Ints) -> None:
        """Take all clusters of one shape. ``records`` are their places in the file."""
        before, since = len(self._problems), None
        members: list[_Members] = []
        blocks: list[Node] = []
        for node in shape.children(cluster, (*ELEMENTS, "cov-mat", *_DEVIATIONS)):
            if node.tag not in ELEMENTS:
                blocks.append(node)
                continue
            blocks += [child for child in node.children if child.tag in _DEVIATIONS]
            since = node.at, shape.lines(node, since)
            if member := self._read(shape, node, since[1], records, len(members)):
                members.append(member)
        if len(self._problems) == before and not self._problems.full:
            with np.errstate(over="ignore"):  # the checks refuse what is infinite
                self._covariances(shape, cluster, blocks, members, records)
            self._members += members

    def _read(
        self, shape: Shape, node: Node, lines: Ints, records: Ints, place: int
    ) -> _Members | None:
        syntax, count = ELEMENTS[node.tag], len(shape)
        kind, needed = syntax.kind, (*syntax.points, *syntax.values)
        found = shape.fields(node, (*needed, *syntax.heights), _DEVIATIONS)
        if not shape.has(node, found, needed):
            return None
        if traits(kind).angular:
            pairs = zip(shape.text(found["val"]), lines.tolist(), strict=True)
            both = np.array([values.angle(self._problems, *pair, "<val>") for pair in pairs])
            value, unit = both[:, :1], both[:, 1]
        else:
            value, unit = shape.numbers([found[tag] for tag in syntax.values]), np.full(count, mm)
        dh = np.zeros((count, traits(kind).roles))
        for role, tag in enumerate(syntax.heights):
            if tag in found:
                dh[:, role] = shape.numbers([found[tag]])[:, 0]
        if kind is kinds.HeightDifference:  # ours is from mark to mark
            value, dh = value + dh[:, :1] - dh[:, 1:], dh * 0
        points = [shape.names(found[tag]) for tag in syntax.points]
        covariance = np.zeros((count, traits(kind).size, traits(kind).size))
        return _Members(kind, points, value, dh, unit, lines, records, place, covariance)

    def _covariances(
        self,
        shape: Shape,
        cluster: Node,
        blocks: list[Node],
        members: list[_Members],
        records: Ints,
    ) -> None:
        """Line up the deviations and matrices along the diagonal, and share them out."""
        before, numbers = len(self._problems), []
        layouts: list[tuple[Node, int]] = []
        sizes: list[list[str]] = []
        for block in blocks:
            if block.tag == "cov-mat":
                found = shape.fields(block, ("dim", "band"), ("flt",))
                if not shape.has(block, found, ("dim", "band", "flt")):
                    return
                sizes += [shape.text(found["dim"]), shape.text(found["band"])]
                numbers.append(shape.numbers([n for n in block.children if n.tag == "flt"]))
            else:
                given = shape.numbers([block])
                numbers.append(given * np.abs(given) if block.tag == "stdev" else given)
            layouts.append((block, numbers[-1].shape[1]))
        if not blocks and members:
            hint = "Give each observation a <stdev>, or the cluster a <cov-mat>."
            shape.refuse(cluster, "<obs> has no standard deviations", hint)
        if not blocks or len(self._problems) > before:
            return
        alike: dict[tuple[str, ...], list[int]] = {}
        for row, key in enumerate(zip(*sizes, strict=True) if sizes else [()] * len(shape)):
            alike.setdefault(key, []).append(row)
        entries = np.hstack(numbers)
        for key, rows in alike.items():
            wanted = sum(traits(member.kind).size for member in members)
            if places := self._places(shape, rows[0], layouts, key, wanted):
                self._share(shape, np.array(rows), entries[rows], places, members, records)

    def _places(
        self,
        shape: Shape,
        row: int,
        layouts: list[tuple[Node, int]],
        key: tuple[str, ...],
        wanted: int,
    ) -> tuple[Ints, Ints] | None:
        """The row and column of each number. ``key`` has the dim and band of each matrix."""
        texts, start = iter(key), 0
        rows, columns = [], []
        for block, count in layouts:
            size, down, across = 1, np.zeros(1, int), np.zeros(1, int)
            if block.tag == "cov-mat":
                line = shape.line(row, block.at)
                band = values.band_places(self._problems, next(texts), next(texts), count, line)
                if band is None:
                    return None
                size, down, across = band
            rows.append(down + start)
            columns.append(across + start)
            start += size
        if start != wanted:
            cause = f"<obs> has {wanted} values, but standard deviations or covariances for {start}"
            self._problems.add(shape.first_lines[row], cause)
            return None
        return np.concatenate(rows), np.concatenate(columns)

    def _share(
        self,
        shape: Shape,
        chosen: Ints,
        entries: Floats,
        places: tuple[Ints, Ints],
        members: list[_Members],
        records: Ints,
    ) -> None:
        rows, columns = places
        sizes = np.array([traits(member.kind).size for member in members])
        owner, starts = np.repeat(np.arange(len(members)), sizes), np.cumsum(sizes) - sizes
        units = np.column_stack([member.unit[chosen] for member in members])[:, owner]
        entries = entries * units[:, rows] * units[:, columns]
        own = np.flatnonzero(owner[rows] == owner[columns])
        parts = np.split(own, np.searchsorted(rows[own], starts[1:]))
        for member, start, part in zip(members, starts.tolist(), parts, strict=True):
            down, across, block = rows[part] - start, columns[part] - start, member.covariance
            block[chosen[:, None], down, across] = entries[:, part]
            block[chosen[:, None], across, down] = entries[:, part]
        for at in np.flatnonzero(entries[:, owner[rows] != owner[columns]].any(axis=1)).tolist():
            line = shape.first_lines[chosen[at]]
            matrix = values.symmetric(self._problems, len(owner), rows, columns, entries[at], line)
            if matrix is None:
                return
            if not positive_definite(matrix[None])[0]:
                self._problems.add(line, f"<obs>: {covariance_fault(matrix)}")
            self._matrices[int(records[chosen[at]])] = matrix

    def lines_in_gons(self) -> list[int]:
        """The lines of the angles that are plain numbers."""
        return sorted(
            line for part in self._members for line in part.line[part.unit == cc].tolist()
        )

    def store(self, data: ObservationStore, records: int) -> None:
        """Add all to a model, in the order of the file, which has that many records."""
        counts = np.zeros(records, np.int64)
        by_kind: dict[type[Observation], list[_Members]] = {}
        for members in self._members:
            counts[members.record] += 1
            by_kind.setdefault(members.kind, []).append(members)
        starts, tables = np.cumsum(counts) - counts, []
        for kind, parts in by_kind.items():
            order = np.concatenate([starts[part.record] + part.place for part in parts])
            table = data.new_table(
                kind,
                [list(chain(*names)) for names in zip(*(p.points for p in parts), strict=True)],
                np.concatenate([part.value for part in parts]),
                np.concatenate([part.covariance for part in parts]),
                order=order,
                cluster=np.concatenate([starts[part.record] for part in parts]),
                dh=np.concatenate([part.dh for part in parts]),
                source=Source(self._problems.file),
                line=np.concatenate([part.line for part in parts]),
            )
            tables.append(table if (np.diff(order) > 0).all() else table.take(np.argsort(order)))
        data.append(tables, {int(starts[at]): matrix for at, matrix in self._matrices.items()})
