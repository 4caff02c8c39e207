"""Turns DynAdjust's measurement records into observations."""

from typing import Any, NamedTuple

import numpy as np

from gama3._arrays import Floats, Ints, transposed
from gama3.errors import counted
from gama3.geodesy.datums import same_datum
from gama3.geodesy.ellipsoid import Ellipsoid
from gama3.geodesy.horizon import neu_rotation, rotated
from gama3.model import kinds
from gama3.model.columns import Source
from gama3.model.model import Model, stored
from gama3.model.observation import Observation, traits, variances
from gama3.model.points import rows_named
from gama3.model.table import Table, covariance_fault, positive_definite
from gama3.readers.common.distinct import distinct_pairs
from gama3.readers.common.fields import shown
from gama3.readers.common.limits import MOST_MATRIX_ROWS
from gama3.readers.common.reading import in_order
from gama3.readers.dynadjust.records import Measurements, epoch_of
from gama3.readers.dynadjust.stations import coordinate_type


class _Type(NamedTuple):
    kind: type[Observation]
    reference: str | None = None
    raised: bool = False
    """Whether it has heights of instrument and target."""


_SCALARS = {
    "A": _Type(kinds.Angle),
    "B": _Type(kinds.Azimuth, "normal"),
    "C": _Type(kinds.Distance, "chord"),
    "D": _Type(kinds.Direction),
    "E": _Type(kinds.Distance, "ellipsoid"),
    "H": _Type(kinds.Height, "geoid"),
    "I": _Type(kinds.Latitude, "plumb"),
    "J": _Type(kinds.Longitude, "plumb"),
    "K": _Type(kinds.Azimuth, "plumb"),
    "L": _Type(kinds.HeightDifference, "geoid"),
    "M": _Type(kinds.Distance, "geoid"),
    "P": _Type(kinds.Latitude, "normal"),
    "Q": _Type(kinds.Longitude, "normal"),
    "R": _Type(kinds.Height, "ellipsoid"),
    "S": _Type(kinds.SlopeDistance, raised=True),
    "V": _Type(kinds.ZenithAngle, raised=True),
    "Z": _Type(kinds.ZenithAngle, raised=True),
}
_LETTERS = sorted([*_SCALARS, *"GXY"])
_ROLES = ("First", "Second", "Third")
_IN_DEGREES = np.diag([np.degrees(1), np.degrees(1), 1])  # covariances are given in radians


class MeasurementBuilder:
    """Adds the observations of one file. ``placed`` is false if stations could not be read."""

    def __init__(
        self, model: Model, records: Measurements, ellipsoid: Ellipsoid, placed: bool
    ) -> None:
        self.model, self.records, self.ellipsoid, self.placed = model, records, ellipsoid, placed
        self.rows = np.arange(len(records.line))
        self.members = np.bincount(records.head, minlength=len(self.rows))
        self.form = self._forms()
        # A point given as latitude, longitude and height is three observations.
        self.width = np.where(self.form == "", 1, 3)
        self.order = np.cumsum(self.width) - self.width
        self.excluded = np.full(len(self.rows), None, object)
        lone = (records.letter == "D") & (self.members[records.head] == 1)
        self.excluded[lone] = "the only direction of its set"
        self.excluded[records.ignored | records.ignored[records.head]] = "flagged as ignored"
        self.tables: dict[tuple[type[Observation], str], list[Table]] = {}
        self.matrices: dict[int, Floats] = {}

    def run(self) -> None:
        records, letter = self.records, self.records.letter
        records.problems.add_where(
            ~np.isin(letter, _LETTERS),
            records.line,
            lambda row: f"the measurement type {shown(str(letter[row]))} is unknown",
            f"Use one of {' '.join(_LETTERS)}.",
        )
        for each in _SCALARS:
            if len(rows := self.rows[letter == each]):
                self._scalars(each, rows)
        if len(rows := self.rows[(letter == "G") | (letter == "X")]):
            self._triples(kinds.Vector, rows)
        for form in ("", "LLH", "LLh"):
            if len(rows := self.rows[(letter == "Y") & (self.form == form)]):
                self._triples(kinds.Coordinates, rows, form)
        records.problems.next_stage()
        tables = [in_order(first.joined(rest)) for first, *rest in self.tables.values()]
        stored(self.model).observations.append(tables, self.matrices)

    def _forms(self) -> Any:
        """For each row, LLH or LLh if it is a point of a geographic cluster, else an empty text."""

        def allowed(word: str) -> str | None:
            return None if (form := coordinate_type(word or "XYZ")) == "UTM" else form

        records, form = self.records, np.full(len(self.rows), "", "U3")
        rows = self.rows[records.letter == "Y"]
        cause, hint = "a Y cluster cannot have {} coordinates", "Use XYZ, LLH or LLh."
        named = records.interpreted("Coords", records.head[rows], allowed, cause, hint)
        form[rows] = np.where(named == "XYZ", "", named)
        return form

    def _add(
        self, of: _Type, rows: Ints, names: list[list[str]], value: Floats, covariance: Floats,
        source: Source | Ints, dh: Any = 0.0, offset: int = 0,
    ) -> None:  # fmt: skip
        table = stored(self.model).observations.new_table(
            of.kind, names, value, covariance,
            order=self.order[rows] + offset, cluster=self.order[self.records.head[rows]],
            dh=dh, reference=of.reference, source=source, line=self.records.line[rows],
            excluded=self.excluded[rows],
        )  # fmt: skip
        if self.records.problems:  # what could not be read has been reported, on its own line
            unread = np.isnan(table.value).any(axis=1) | np.isnan(table.covariance).any(axis=(1, 2))
            self.records.problems.spoil(table.line[unread].tolist())
        self.tables.setdefault((table.kind, table.reference), []).append(table)

    def _names(self, kind: type[Observation], rows: Ints) -> list[list[str]]:
        return [self.records.names(role, rows) for role in _ROLES[: traits(kind).roles]]

    def _scalars(self, letter: str, rows: Ints) -> None:
        records, of = self.records, _SCALARS[letter]
        value = records.angles(rows) if traits(of.kind).angular else records.numbers("Value", rows)
        if letter == "Z":  # an angle of elevation, which may be written 350° for -10°
            value = (90 - value) % 360
        stdev = records.numbers("StdDev", rows) / (3600 if traits(of.kind).angular else 1)
        dh: Any = 0.0
        if of.raised:
            heights = [records.numbers(field, rows, 0) for field in ("InstHeight", "TargHeight")]
            dh = np.nan_to_num(np.column_stack(heights))
        self._add(of, rows, self._names(of.kind, rows), value, variances(stdev), records.source, dh)

    def _triples(self, kind: type[Observation], rows: Ints, form: str = "") -> None:
        """Vectors or points, with their scaled covariances and those of their clusters."""
        records, names = self.records, self._names(kind, rows)
        across = records.packed if form else records.numbers
        value = np.column_stack([across("X", rows), across("Y", rows), records.numbers("Z", rows)])
        own: Floats = np.empty((len(rows), 3, 3))
        for row, column in zip(*np.triu_indices(3), strict=True):
            field = f"Sigma{'XYZ'[row]}{'XYZ'[column]}"
            own[:, row, column] = own[:, column, row] = records.numbers(field, rows)
        whole, partial = self._scales(rows)
        source = self._sources(rows)
        if kind is kinds.Vector and (both := (whole != 1) & (partial != 1).any(axis=1)).any():
            self.model.warnings.append(
                f"{records.source.file}:{records.line[rows[both][0]]}: the V scale is applied once "
                f"to {counted(int(both.sum()), 'vector')} with a P, L or H scale too. DynAdjust "
                "1.2.8 applies it twice to those, and so gives other results."
            )
        with np.errstate(all="ignore"):  # what overflows is refused later
            own *= whole[:, None, None]
            stretch = None
            if form:
                stretch = _IN_DEGREES * np.sqrt(partial)[:, None]
            elif (partial != 1).any():
                stretch = self._stretch(kind, rows, names[0], value, partial)
            if stretch is not None:
                own = rotated(stretch, own)
            for start in np.flatnonzero(self.members[rows] * self.width[rows] > 1).tolist():
                part = slice(start, start + self.members[rows[start]])
                scaled = None if stretch is None else stretch[part]
                self._cluster(int(rows[start]), own[part], float(whole[start]), scaled)
        if not form:
            return self._add(_Type(kind), rows, names, value, own, source)
        for axis, letter in enumerate("PQH" if form == "LLH" else "PQR"):
            variance = own[:, axis, axis]
            self._add(_SCALARS[letter], rows, names, value[:, axis], variance, source, offset=axis)
        return None

    def _scales(self, rows: Ints) -> tuple[Floats, Floats]:
        """The factors of all variances, and of those to north, east and up. Zero means none."""
        records, heads = self.records, self.records.head[rows]
        scales = np.column_stack([records.numbers(f"{each}scale", heads, 1) for each in "VPLH"])
        records.refuse(scales.min(axis=1) < 0, heads, "a variance scale is negative")
        scales[scales < 0] = np.nan
        scales[scales == 0] = 1
        return scales[:, 0], scales[:, 1:]

    def _stretch(
        self, kind: type[Observation], rows: Ints, names: list[str], value: Floats, scales: Floats
    ) -> Floats:
        """Matrices that scale deviations to north, east and up at each first station."""
        if kind is kinds.Coordinates:
            place = np.column_stack(self.ellipsoid.xyz_to_blh(*value.T)[:2])
        else:
            points = stored(self.model).points.table
            known = np.column_stack(self.ellipsoid.xyz_to_blh(*points.xyz.T)[:2])
            known = np.where(np.isnan(known), points.blh[:, :2], known)
            place = rows_named(stored(self.model).points, known, names)
            self.records.refuse(
                np.isnan(place[:, 0]) & (np.abs(scales - 1) > 0).any(axis=1) & self.placed,
                rows,
                lambda row: f"the P, L and H scales need the position of {names[row]}",
                "Add it to a station file of the same format.",
            )
        axes = neu_rotation(*np.nan_to_num(place).T)
        return rotated(transposed(axes), np.eye(3) * np.sqrt(scales)[:, None])

    def _cluster(self, head: int, own: Floats, scale: float, stretch: Floats | None) -> None:
        """Keep the whole covariance of a cluster, whose diagonal blocks are already scaled."""
        count, line, problems = len(own), int(self.records.line[head]), self.records.problems
        if 3 * count > MOST_MATRIX_ROWS:
            return problems.add(line, f"the cluster is past the limit of {MOST_MATRIX_ROWS:,} rows")
        blocks = np.zeros((count, 3, count, 3))
        blocks[range(count), :, range(count)] = own
        if count > 1:
            first, second = np.triu_indices(count, 1)
            between = self.records.covariances(head, count) * scale
            if stretch is not None:
                between = stretch[first] @ between @ transposed(stretch[second])
            blocks[first, :, second], blocks[second, :, first] = between, transposed(between)
        matrix = blocks.reshape(3 * count, 3 * count)
        if positive_definite(matrix[None])[0]:
            self.matrices[int(self.order[head])] = matrix
        elif self.excluded[head] is None and not (problems and np.isnan(matrix).any()):
            problems.add(line, f"cluster: {covariance_fault(matrix)}")
            problems.spoil(self.records.line[head : head + count].tolist())
        return None

    def _sources(self, rows: Ints) -> Ints:
        """The codes of each row's frame and epoch. Those of the file stand in for blanks."""
        records, heads, file = self.records, self.records.head[rows], self.records.source
        frames, frame = records.choices("ReferenceFrame", heads)
        days, day = records.choices("Epoch", heads)
        pairs, inverse = distinct_pairs(frame, day)
        firsts, sources = np.unique(inverse, return_index=True)[1], []
        for (datum_code, day_code), line in zip(pairs, records.line[heads[firsts]], strict=True):
            datum = frames[datum_code] or file.datum
            epoch = epoch_of(days[day_code], records.problems, line)
            if epoch is None and same_datum(datum, file.datum):
                epoch = file.epoch
            sources.append(Source(file.file, datum, epoch))
        return stored(self.model).observations.sources.codes(sources)[inverse]
