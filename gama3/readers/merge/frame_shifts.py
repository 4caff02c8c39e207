"""Brings records that declare another reference frame or epoch into the model's."""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gama3._arrays import Bools, Floats, Ints, ranges
from gama3.errors import InputError, counted, listed
from gama3.geodesy.datums import SAME_EPOCH, canonical, is_moving, same_datum
from gama3.geodesy.ellipsoid import Ellipsoid
from gama3.geodesy.frames import Geocentric
from gama3.geodesy.horizon import rotated, wrapped
from gama3.geodesy.shifts import Shift, is_static
from gama3.model.columns import Codes, Source
from gama3.model.effects import Unless
from gama3.model.kinds import Coordinates, Height, Latitude, Longitude, Vector
from gama3.model.model import Model, stored
from gama3.model.points import CONSTRAINED, FIXED, FREE, rows_named
from gama3.model.table import Table
from gama3.readers.common.fields import on_earth

_GEODETIC: dict[tuple[type, str], int] = {
    (Latitude, "normal"): 0,
    (Longitude, "normal"): 1,
    (Height, "ellipsoid"): 2,
}
_APPROXIMATE, _VECTORS, _CONTROL = range(3)
_ANY_YEAR = 2020.0  # the rates between frames are the same at all times
_STEP = 1000.0  # metres, for the derivatives of a shift


def to_model_frame(model: Model, transform: bool = True) -> None:
    """Transform points, vectors and observed coordinates, and say so in notes and warnings.

    Heights above the geoid, and terrestrial observations, are the same in every frame. Without
    ``transform``, the model only gets the epoch of its coordinates.
    """
    if isinstance(model.frame, Geocentric):
        records = _Records(model, model.frame.ellipsoid)
        model.frame = _dated(model.frame, records.tallies)
        if transform and (target := _target(model, model.frame, records.tallies)) is not None:
            records.bring(*target)
        model.warnings += _at_other_epochs(model.frame, records.tallies)


@dataclass(frozen=True)
class _Tally:
    """The number of records of one sort, such as control points or vectors, in one source."""

    source: Source
    noun: str
    count: int
    rank: int
    """Which of ``_APPROXIMATE``, ``_VECTORS`` and ``_CONTROL`` they are. The highest decides."""


def _dated(frame: Geocentric, tallies: list[_Tally]) -> Geocentric:
    """The frame, at the commonest epoch of coordinates that state one but name no frame."""
    control = [each for each in tallies if each.rank == _CONTROL]
    if frame.epoch is not None or any(each.source.datum and each.source.epoch for each in control):
        return frame
    votes: Counter[float] = Counter()
    for each in control or tallies:
        if each.source.epoch is not None and not each.source.datum:
            votes[each.source.epoch] += each.count
    return replace(frame, epoch=max(votes, key=lambda year: (votes[year], year), default=None))


def _at_other_epochs(frame: Geocentric, tallies: list[_Tally]) -> list[str]:
    """Warnings of control at another epoch that cannot be moved, because it names no frame."""
    years: dict[str, list[float]] = {}
    for source in _control_without_frame(tallies):
        if source.epoch and frame.epoch and abs(source.epoch - frame.epoch) > SAME_EPOCH:
            years.setdefault(source.file or "the model", []).append(source.epoch)
    return [
        Unless(
            f"{file}: its {_title('coordinates', *epochs)} are used as they are at "
            f"{frame.epoch:.2f}, with no allowance for the motion of the marks. In a global frame "
            "that is centimetres a year."
        )
        for file, epochs in years.items()
    ]


def _control_without_frame(tallies: list[_Tally]) -> list[Source]:
    return [each.source for each in tallies if each.rank == _CONTROL and not each.source.datum]


def _target(
    model: Model, frame: Geocentric, tallies: list[_Tally]
) -> tuple[str, float | None] | None:
    """The frame and epoch to work in. What the model leaves open, most of the control decides."""
    declared = [each for each in tallies if each.source.datum]
    if not declared:
        return None
    rank = max(each.rank for each in declared)
    votes: Counter[tuple[str, float | None]] = Counter()
    for each in declared:
        if each.rank == rank:
            votes[canonical(str(each.source.datum)), each.source.epoch] += each.count
    # Ties go by name and to the latest epoch, so that the order of the files decides nothing.
    ranked = sorted(votes, key=lambda key: (-votes[key], key[0], -(key[1] or 0)))
    datum = canonical(frame.datum) if frame.datum else ranked[0][0]
    epoch = frame.epoch
    if epoch is None and (rank == _CONTROL or frame.datum is None or is_moving(datum)):
        # That of records in the frame itself, else in one like it, else in any.
        own = [year for name, year in ranked if same_datum(name, datum)]
        alike = [year for name, year in ranked if is_moving(name) == is_moving(datum)]
        others = [] if is_static(datum) else [*alike, *(year for _, year in ranked)]
        epoch = next(filter(None, own + others), None)
    silent = _control_without_frame(tallies)
    title = _title(datum, epoch)
    if frame.datum and (epoch == frame.epoch or rank < _CONTROL):
        model.frame = replace(frame, datum=datum)
    elif rank == _CONTROL or len(declared) == len(tallies):
        model.frame = replace(frame, datum=datum, epoch=epoch)
        what = "epoch" if frame.datum else "frame"
        model.notes.append(f"The model's {what} is taken from its records: {title}.")
        if silent and not frame.datum:
            files = listed(list(dict.fromkeys(source.file or "the model" for source in silent)))
            model.warnings.append(f"The control in {files} states no frame; {title} is assumed.")
    else:  # to name the frame after the vectors would mislabel the coordinates
        model.notes.append(
            f"The coordinates state no reference frame. Records that do are used in {title}."
        )
    return datum, epoch


def _title(datum: str, *epochs: float | None) -> str:
    years = [year for year in epochs if year is not None]
    if not years:
        return datum
    if max(years) - min(years) < SAME_EPOCH:
        return f"{datum} at {years[0]:.2f}"
    return f"{datum} at {min(years):.2f} to {max(years):.2f}"


def _depends_on_frame(table: Table) -> bool:
    return table.kind in (Vector, Coordinates) or (table.kind, table.reference) in _GEODETIC


class _Records:
    """The points and observations of a model, with one numbering of their sources."""

    def __init__(self, model: Model, ellipsoid: Ellipsoid) -> None:
        self.model, self.data, self.ellipsoid = model, stored(model).observations, ellipsoid
        self.sources: Codes = self.data.sources
        points = stored(model).points.table
        if points.source.strides[0] == 0:
            codes = np.repeat(self.sources.codes(points.source[:1].tolist()), len(points))
        else:
            codes = self.sources.codes(points.source.tolist())
        self.point_source: Ints = codes
        self.placed: Bools = ~np.isnan(points.xyz[:, 0]) | ~np.isnan(points.blh).all(axis=1)
        held = ((points.status == FIXED) | (points.status == CONSTRAINED)).any(axis=1)
        control, others = codes[self.placed & held], codes[self.placed & ~held]
        sorts = [(control, "point", _CONTROL), (others, "point", _APPROXIMATE)]
        for table in filter(_depends_on_frame, self.data.tables):
            noun = "observed position" if table.kind is Coordinates else table.kind.kind
            sorts.append((table.source, noun, _VECTORS if table.kind is Vector else _CONTROL))
        self.tallies = [
            _Tally(self.sources.items[code], noun, count, rank)
            for column, noun, rank in sorts
            for code, count in enumerate(np.bincount(column).tolist())
            if count
        ]

    def bring(self, datum: str, epoch: float | None) -> None:
        """Shift all that is not yet in that frame, one source frame at a time."""
        groups: dict[str, list[_Tally]] = {}
        for each in self.tallies:
            own, year = each.source.datum, each.source.epoch
            later = year is not None and epoch is not None and abs(year - epoch) > SAME_EPOCH
            if own and (later or not same_datum(own, datum)):
                groups.setdefault(own, []).append(each)
        for own, group in sorted(groups.items()):
            sources = list(dict.fromkeys(each.source for each in group))
            years = [source.epoch for source in sources]
            shift = Shift(own, np.array(years, float), datum, epoch, self._places)
            counts: Counter[str] = Counter()
            for each in group:
                counts[each.noun] += each.count
            what = ", ".join(counted(count, noun) for noun, count in counts.items())
            what += f" from {_title(own, *years)} to {_title(datum, epoch)}"
            if shift.operation:
                self._apply(shift, sources, datum, epoch)
                self.model.notes.append(f"Transformed {what}: {shift.operation}.")
            elif not shift.warnings:
                self.model.notes.append(f"No change is needed for {what}.")
            matters = any(each.rank for each in group)
            remarks = self.model.warnings if matters else self.model.notes
            for warning in shift.warnings:
                remarks.append(
                    (Unless if warning == shift.at_rest else str)(f"For {what}: {warning}.")
                )
            outside, area = shift.beyond(self._places)
            if outside.any():
                remarks.append(
                    f"For {what}: the transformation is made for {area}, and is used for "
                    f"{counted(int(outside.sum()), 'position')} outside that too."
                )

    @cached_property
    def _positions(self) -> tuple[Floats, Floats]:
        """Rough places of the points, and of the names that observations use. NaN if unknown."""
        points, names = stored(self.model).points.table, self.data.names.items
        blh = points.blh.copy()
        blh[:, 2] = np.nan_to_num(np.where(np.isnan(blh[:, 2]), points.height, blh[:, 2]))
        given = np.where(np.isnan(points.xyz), _cartesian(self.ellipsoid, blh), points.xyz)
        observed = np.full((len(names), 3), np.nan)
        observed[:, 2] = 0
        for table in self.data.tables:
            if (axis := _GEODETIC.get((table.kind, table.reference))) is not None:
                observed[table.points[:, 0], axis] = table.value[:, 0]
        named = _cartesian(self.ellipsoid, observed)
        for table in self.data.tables:
            if table.kind is Coordinates:
                named[table.points[:, 0]] = table.value
        own = rows_named(stored(self.model).points, given, names)
        return given, np.where(np.isnan(named[:, :1]), own, named)

    @cached_property
    def _known(self) -> Floats:
        """Each position that is known, once."""
        given, named = self._positions
        placed = set(stored(self.model).points.table.id[np.isfinite(given).all(axis=1)])
        others = np.array([name not in placed for name in self.data.names.items], bool)
        known = np.vstack([given, named[others]])
        return known[np.isfinite(known).all(axis=1)]

    @cached_property
    def _centre(self) -> Floats | None:
        """The known position nearest to the middle of all."""
        if not len(known := self._known):
            return None
        centre: Floats = known[np.abs(known - np.median(known, axis=0)).sum(axis=1).argmin()]
        return centre

    @cached_property
    def _places(self) -> Floats:
        """The latitudes and longitudes of the network, without placeholders such as 0, 0, 0."""
        known = self._known[on_earth(self._known)]
        return np.column_stack(self.ellipsoid.xyz_to_blh(*known.T)[:2])

    def _apply(self, shift: Shift, sources: list[Source], datum: str, epoch: float | None) -> None:
        codes = self.sources.codes(sources)
        done = self.sources.codes(
            [replace(each, datum=datum, epoch=epoch, measured=each.when) for each in sources]
        )
        # Coordinates without an epoch that come off a plate hold at the one that they are taken to.
        off_plate = not is_moving(str(sources[0].datum)) and is_moving(datum)
        new = (self.sources.items[code] for code in done)
        when = epoch if off_plate else None
        dated = self.sources.codes([replace(each, measured=each.measured or when) for each in new])
        renewed, of_positions = np.tile(np.arange(len(self.sources)), (2, 1))
        renewed[codes], of_positions[codes] = done, dated
        epochs = np.array([source.epoch for source in self.sources.items], float)
        # A similarity transformation does the same to a vector wherever it lies.
        centre = np.array([self.ellipsoid.a, 0, 0]) if self._centre is None else self._centre
        given, named = (np.where(np.isnan(each), centre, each) for each in self._positions)
        move = _Mover(shift, self.ellipsoid, centre, sources[0])
        still = replace(move, shift=shift.at_own_epochs())

        points = stored(self.model).points.table
        rows = np.flatnonzero(self.placed & np.isin(self.point_source, codes))
        xyz, blh, source = points.xyz.copy(), points.blh.copy(), points.source.copy()
        years = epochs[self.point_source[rows]]
        xyz[rows] += move.xyz(given[rows], years) - given[rows]
        blh[rows] += move.geodetic(given[rows], years)
        source[rows] = np.array(self.sources.items, object)[of_positions[self.point_source[rows]]]
        carried, velocity = points.carried, points.velocity
        if still.shift is not shift:
            carried = carried.copy()
            carried[rows] = move.xyz(given[rows], years) - still.xyz(given[rows], years)
            carried[rows[np.isnan(years)]] = 0
        # Control that states no velocity rests on its own plate.
        resting = (points.status[rows] != FREE).any(axis=1) | np.isnan(years)
        if (stated := ~np.isnan(velocity[rows, 0]) | (resting & off_plate)).any():
            velocity, own = velocity.copy(), rows[stated]
            velocity[own] = still.velocities(
                given[own], np.nan_to_num(velocity[own]), years[stated]
            )
        stored(self.model).points.parts = [
            replace(points, xyz=xyz, blh=blh, source=source, carried=carried, velocity=velocity)
        ]

        tables, turned = list(self.data.tables), np.zeros(self.data.count, bool)
        jacobian = move.jacobian(epochs[codes[0]])
        for number, table in enumerate(tables):
            if _depends_on_frame(table) and (chosen := np.isin(table.source, codes)).any():
                value, covariance = table.value.copy(), table.covariance.copy()
                start, years = named[table.points[chosen, 0]], epochs[table.source[chosen]]
                read = np.nan_to_num(value[chosen])  # a planned vector has no value, and gets none
                moved = move.values(table, read, start, years)
                value[chosen] = np.where(np.isnan(value[chosen]), np.nan, moved)
                if still.shift is not shift:
                    table = replace(table, carried=table.carried.copy())
                    unmoved = still.values(table, read, start, years)
                    table.carried[chosen] = (moved - unmoved) * ~np.isnan(years)[:, None]
                if table.traits.size == 3:
                    covariance[chosen] = rotated(jacobian, covariance[chosen])
                    turned[table.order[chosen]] = True
                own = (renewed if table.kind is Vector else of_positions)[table.source]
                tables[number] = replace(table, value=value, covariance=covariance, source=own)
        self.data.parts = tables
        self._turn_clusters(turned, jacobian)

    def _turn_clusters(self, turned: Bools, jacobian: Floats) -> None:
        cluster, sizes = self.data.gathered("cluster"), self.data.sizes()
        for start in np.unique(cluster[turned]).tolist():
            if start in self.data.matrices:
                members = slice(start, np.searchsorted(cluster, start, "right"))
                firsts = (np.cumsum(sizes[members]) - sizes[members])[turned[members]]
                rows = ranges(firsts, np.full(len(firsts), 3)).reshape(-1, 3)
                matrix = self.data.matrices[start].copy()
                matrix[rows] = jacobian @ matrix[rows]
                matrix[:, rows] = matrix[:, rows] @ jacobian.T
                self.data.matrices[start] = matrix


@dataclass(frozen=True)
class _Mover:
    """Applies a transformation to each form in which a model holds positions."""

    shift: Shift
    ellipsoid: Ellipsoid
    centre: Floats
    source: Source

    def xyz(self, xyz: Floats, epochs: Floats) -> Floats:
        moved = self.shift(xyz, epochs) if len(xyz) else xyz
        if np.isnan(moved).any():
            cause = f"PROJ cannot transform all records in {self.source.datum}"
            hint = "Do they lie outside the area of that frame?"
            raise InputError(f"{cause}: {self.shift.operation}", self.source.file, hint=hint)
        return moved

    def geodetic(self, xyz: Floats, epochs: Floats) -> Floats:
        """The changes of latitude, longitude and height at rough places."""
        before = np.column_stack(self.ellipsoid.xyz_to_blh(*xyz.T))
        moved = self.xyz(_cartesian(self.shift.ellipsoid or self.ellipsoid, before), epochs)
        change: Floats = np.column_stack(self.ellipsoid.xyz_to_blh(*moved.T)) - before
        change[:, 1] = wrapped(change[:, 1])
        return change

    def values(self, table: Table, value: Floats, start: Floats, epochs: Floats) -> Floats:
        """New values for observations made at ``start``."""
        if table.kind is Coordinates:
            return self.xyz(value, epochs)
        if table.kind is Vector:
            return self.xyz(start + value, epochs) - self.xyz(start, epochs)
        axis = _GEODETIC[table.kind, table.reference]
        return value + self.geodetic(start, epochs)[:, axis, None]

    def velocities(self, xyz: Floats, velocity: Floats, epochs: Floats) -> Floats:
        """Velocities in the new frame, which may move against the old one."""
        years = np.where(np.isnan(epochs), _ANY_YEAR, epochs)
        return self.xyz(xyz + velocity, years + 1) - self.xyz(xyz, years)

    def jacobian(self, epoch: float) -> Floats:
        """The matrix of scale and rotation, which alters a covariance by parts in ten million."""
        moved = self.xyz(self.centre + _STEP * np.eye(4, 3, -1), np.full(4, epoch))
        jacobian: Floats = (moved[1:] - moved[0]).T / _STEP
        return jacobian


def _cartesian(ellipsoid: Ellipsoid, blh: Floats) -> Floats:
    return np.column_stack(ellipsoid.blh_to_xyz(*blh.T))
