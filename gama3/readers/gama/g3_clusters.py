"""Reads the observations of gama-g3's input, column by column."""

from dataclasses import dataclass

import numpy as np

from gama3._arrays import Floats, Ints, Objects
from gama3.errors import FOR_A_PLAN
from gama3.model import kinds
from gama3.model.columns import Columns, Source
from gama3.model.observation import Observation, traits, variances
from gama3.model.observation_store import ObservationStore
from gama3.model.table import covariance_fault, positive_definite
from gama3.readers.common.fields import Problems
from gama3.readers.common.reading import in_order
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


@dataclass(frozen=True)
class _Members(Columns):
    """The observations at one place in all clusters of one shape."""

    kind: type[Observation]
    points: Objects
    value: Floats
    dh: Floats
    unit: Floats
    """The metres or degrees in the unit of the file's standard deviations."""
    line: Ints
    record: Ints
    """The place of the cluster in the file."""
    place: Ints
    """The place of the observation in its cluster."""
    covariance: Floats
    """NaN until the cluster's covariance has been shared out."""


class Clusters:
    """Collects the ``<obs>`` of a file. If they are ``planned``, they may lack their values."""

    def __init__(self, problems: Problems, planned: bool) -> None:
        self._problems, self._planned = problems, planned
        self.in_seconds = False
        """Whether the standard deviation of an angle without a value is seconds, and not cc."""
        self.assumed_unit = False
        self._members: list[_Members] = []
        self._matrices: dict[int, Floats] = {}

    def add(self, shape: Shape, cluster: Node, records: Ints) -> None:
        """Take all clusters of one shape. ``records`` are their places in the file."""
        since = None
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
        if not shape.sound().any():
            return
        with np.errstate(over="ignore"):  # the checks refuse what is infinite
            self._covariances(shape, cluster, blocks, members)
        if members:
            kept = shape.sound() & ~np.isnan(members[0].covariance[:, 0, 0])
            self._members += members if kept.all() else [each.take(kept) for each in members]

    def _read(
        self, shape: Shape, node: Node, lines: Ints, records: Ints, place: int
    ) -> _Members | None:
        syntax, count = ELEMENTS[node.tag], len(shape)
        kind, needed = syntax.kind, (*syntax.points, *syntax.values)
        found = shape.fields(node, (*needed, *syntax.heights), _DEVIATIONS)
        if not shape.has(node, found, syntax.points):
            return None
        if self._planned:
            value, unit = self._planned_values(shape, syntax, found, lines)
        elif not shape.has(node, found, syntax.values, FOR_A_PLAN):
            return None
        elif traits(kind).angular:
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
        points = np.array([shape.names(found[tag]) for tag in syntax.points], object).T
        covariance = np.full((count, traits(kind).size, traits(kind).size), np.nan)
        places = np.full(count, place)
        return _Members(kind, points, value, dh, unit, lines, records, places, covariance)

    def _planned_values(
        self, shape: Shape, syntax: Syntax, found: dict[str, Node], lines: Ints
    ) -> tuple[Floats, Floats]:
        """The values, with NaN for those that are missing, and the units of their deviations."""
        kind, count = traits(syntax.kind), len(shape)
        texts = np.array(
            [shape.text(found[t]) if t in found else [""] * count for t in syntax.values], object
        )
        rows = np.flatnonzero(~np.isin(texts, values.NO_VALUE).all(axis=0))
        value = np.full((count, kind.size), np.nan)
        unit = np.full(count, values.planned_unit(self.in_seconds)[0] if kind.angular else mm)
        for place, (tag, own) in enumerate(
            zip(syntax.values, texts[:, rows].tolist(), strict=True)
        ):
            if not kind.angular:
                value[rows, place] = self._problems.numbers(own, lines[rows], f"<{tag}>")
            elif own:
                pairs = zip(own, lines[rows].tolist(), strict=True)
                both = np.array([values.angle(self._problems, *pair, "<val>") for pair in pairs])
                value[rows, place], unit[rows] = both.T
        if syntax.kind is kinds.SlopeDistance:
            value[value == 0] = np.nan  # a dummy
        self.assumed_unit |= kind.angular and len(rows) < count
        return value, unit

    def _covariances(
        self, shape: Shape, cluster: Node, blocks: list[Node], members: list[_Members]
    ) -> None:
        """Line up the deviations and matrices along the diagonal, and share them out."""
        if not blocks:
            if members:
                hint = "Give each observation a <stdev>, or the cluster a <cov-mat>."
                shape.refuse(cluster, "<obs> has no standard deviations", hint)
            return
        numbers, bands = [], []
        for block in blocks:
            if block.tag == "cov-mat":
                found = shape.fields(block, ("dim", "band"), ("flt",))
                if not shape.has(block, found, ("dim", "band", "flt")):
                    return
                bands += [shape.text(found["dim"]), shape.text(found["band"])]
                numbers.append(shape.numbers([n for n in block.children if n.tag == "flt"]))
            else:
                given = shape.numbers([block])
                numbers.append(variances(given) if block.tag == "stdev" else given)
        alike: dict[tuple[str, ...], list[int]] = {}
        keys = list(zip(*bands, strict=True)) or [()] * len(shape)
        for row in np.flatnonzero(shape.sound()).tolist():
            alike.setdefault(keys[row], []).append(row)
        entries, wanted = np.hstack(numbers), sum(traits(each.kind).size for each in members)
        layout = [(block, part.shape[1]) for block, part in zip(blocks, numbers, strict=True)]
        for key, rows in alike.items():
            if (places := _places(shape, rows[0], layout, key, wanted)) is not None:
                self._share(shape, np.array(rows), entries[rows], places, members)

    def _share(
        self, shape: Shape, rows: Ints, entries: Floats, places: Ints, members: list[_Members]
    ) -> None:
        """Give the members of some clusters their blocks, and keep the correlated matrices."""
        sizes = np.array([traits(member.kind).size for member in members])
        units = np.column_stack([member.unit[rows] for member in members])
        entries, blocks, correlated = values.split_covariances(entries, places, sizes, units)
        for place, (member, size) in enumerate(zip(members, sizes.tolist(), strict=True)):
            member.covariance[rows] = blocks[:, place, :size, :size]
        for at in np.flatnonzero(correlated).tolist():
            line = shape.first_lines[rows[at]]
            if (matrix := values.symmetric(self._problems, places, entries[at], line)) is None:
                return
            if not positive_definite(matrix[None])[0]:
                self._problems.add(line, f"<obs>: {covariance_fault(matrix)}")
            self._matrices[int(members[0].record[rows[at]])] = matrix

    def lines_in_gons(self) -> list[int]:
        """The lines of the angles that are plain numbers."""
        return sorted(n for part in self._members for n in part.line[part.unit == cc].tolist())

    def store(self, data: ObservationStore, records: int) -> None:
        """Add all to a model, in the order of the file, which has that many records."""
        counts = np.zeros(records, np.int64)
        by_kind: dict[type[Observation], list[_Members]] = {}
        for members in self._members:
            counts[members.record] += 1
            by_kind.setdefault(members.kind, []).append(members)
        starts, tables = np.cumsum(counts) - counts, []
        for kind, (first, *others) in by_kind.items():
            alike = first.joined(others)
            cluster = starts[alike.record]
            table = data.new_table(
                kind,
                alike.points.T.tolist(),
                alike.value,
                alike.covariance,
                order=cluster + alike.place,
                cluster=cluster,
                dh=alike.dh,
                source=Source(self._problems.file),
                line=alike.line,
            )
            tables.append(in_order(table))
        data.append(tables, {int(starts[at]): matrix for at, matrix in self._matrices.items()})


def _places(
    shape: Shape, row: int, layout: list[tuple[Node, int]], key: tuple[str, ...], wanted: int
) -> Ints | None:
    """Where the numbers of a cluster belong. ``key`` has the dim and band of each matrix."""
    texts, start, parts = iter(key), 0, []
    for block, count in layout:
        size, places = 1, np.zeros((2, 1), int)
        if block.tag == "cov-mat":
            line = shape.line(row, block.at)
            band = values.band_places(shape.problems, next(texts), next(texts), count, line)
            if band is None:
                return None
            size, places = band
        parts.append(places + start)
        start += size
    if start != wanted:
        cause = f"<obs> has {wanted} values, but standard deviations or covariances for {start}"
        shape.problems.add(shape.first_lines[row], cause)
        return None
    return np.hstack(parts)
