"""Points, and the table that holds them."""

from collections.abc import Iterable, Iterator, MutableMapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gama3._arrays import Floats, Ints, Mask, Objects, floats
from gama3.errors import MOST_PROBLEMS_SHOWN, InputError, Problem, UnknownNameError, suggestion
from gama3.model.columns import Codes, Columns, Source, column, label, texts
from gama3.model.observation import shaped, years

STATUSES = ("unused", "fixed", "free", "constrained")
UNUSED, FIXED, FREE, CONSTRAINED = range(4)
LARGEST = 1e12  # of any coordinate or measurement: at this size a double still resolves 0.2 mm
FASTEST = 1e5  # metres a year: several times the fastest glacier
MOST_PROBLEMS = MOST_PROBLEMS_SHOWN + 5  # rows named for one cause, so that "and more" follows

Status = str | Sequence[str]
_Triple = Sequence[float | None] | Floats


@dataclass(frozen=True)
class Point:
    """A mark. Without coordinates, the adjustment derives them from the observations.

    ``xyz`` is metres; in a local frame ``(x, y)`` and ``(None, None, z)`` will do. ``blh`` is
    latitude and longitude in degrees and ellipsoidal height in metres. ``height`` is metres above
    the geoid, and counts where the coordinates give no height. ``status`` is ``"fixed"``,
    ``"free"``, ``"constrained"`` or ``"unused"``, or three of these for north, east and up.
    ``geoid`` is the height of the geoid in metres. ``xi`` and ``eta`` are the deflection of the
    vertical to north and east in degrees; ``dl``, astronomic minus geodetic longitude, may stand
    for ``eta``. ``description`` passes through to the results. Where velocities are estimated,
    ``velocity`` is that of a control point along x, y and z in metres a year, and ``epoch`` the
    decimal year of its coordinates.

    >>> Point("A", blh=(50.1, 14.4, 300.0), status=("fixed", "fixed", "free"))
    """

    id: str
    xyz: _Triple | None = None
    status: Status = "free"
    _: KW_ONLY
    blh: _Triple | None = None
    height: float | None = None
    geoid: float | None = None
    xi: float = 0.0
    eta: float = 0.0
    dl: float = 0.0
    description: str = ""
    velocity: _Triple | None = None
    epoch: float | None = field(default=None, compare=False)


@dataclass(frozen=True)
class PointTable(Columns):
    """The columns of ``Point``, with NaN for what is not given. ``source`` holds ``Source``s."""

    id: Objects
    xyz: Floats
    blh: Floats
    height: Floats
    status: Ints
    geoid: Floats
    deflection: Floats
    """The deflection of the vertical: xi, eta and dl."""
    description: Objects
    source: Objects
    line: Ints
    velocity: Floats
    carried: Floats
    """How far the motion of a plate has taken x, y and z, to bring them to the model's epoch."""

    def problems(self, wrong: Mask, cause: str, hint: str | None = None) -> list[Problem]:
        """One problem for each of the first rows where ``wrong`` holds."""
        return [
            Problem(f"point {self.id[row]}: {cause}", self.source[row].file, self.line[row], hint)
            for row in np.flatnonzero(wrong)[:MOST_PROBLEMS]
        ]


def point_table(
    ids: Sequence[str],
    *,
    xyz: ArrayLike | None = None,
    blh: ArrayLike | None = None,
    height: ArrayLike | None = None,
    status: Any = "free",
    geoid: ArrayLike | None = None,
    deflection: ArrayLike = 0.0,
    description: str | Sequence[str] = "",
    source: Source | Sequence[Source] | None = None,
    line: ArrayLike = 0,
    velocity: ArrayLike | None = None,
) -> PointTable:
    """A checked table. ``status`` is as for ``status_codes``; ``deflection`` is xi, eta, dl."""
    count = len(ids)

    def numbers(given: ArrayLike | None, what: str, *width: int) -> Floats:
        return shaped(np.nan if given is None else given, (count, *width), what, spread=True)

    table = PointTable(
        id=column(texts(ids), count, object),
        xyz=numbers(_padded(xyz), "xyz", 3),
        blh=numbers(_padded(blh), "blh", 3),
        height=numbers(height, "height"),
        status=status_codes(status, count),
        geoid=numbers(geoid, "geoid"),
        deflection=numbers(deflection, "the deflection", 3),
        description=column(description, count, object),
        source=column(source or Source(), count, object),
        line=column(line, count, np.int32),
        velocity=numbers(_padded(velocity), "the velocity", 3),
        carried=column(0.0, count, float, 3),
    )
    _check(table)
    return table


def _padded(coordinates: Any) -> Any:
    if coordinates is None:
        return None
    try:
        values = floats(coordinates)
    except (TypeError, ValueError):
        return coordinates
    if values.ndim == 0 and not np.isnan(values):
        raise InputError(f"coordinates are two or three numbers, not {coordinates!r}")
    return np.insert(values, 2, np.nan, axis=-1) if values.shape[-1:] == (2,) else values


def status_codes(status: Any, count: int) -> Ints:
    """Codes for north, east and up, from names or codes: one, one a point, or three a point."""
    given = np.asarray(status)
    if given.dtype.kind not in "iu":
        words, inverse = np.unique(given.astype(str), return_inverse=True)
        for word in words.tolist():
            if word not in STATUSES:
                hint = suggestion(word, STATUSES) or f"Use one of {', '.join(STATUSES)}."
                raise InputError(f"{word!r} is not a status", hint=hint)
        given = np.array([STATUSES.index(word) for word in words])[inverse].reshape(given.shape)
    if given.size and not 0 <= given.min() <= given.max() < len(STATUSES):
        raise InputError("that is not a status", hint=f"Use one of {', '.join(STATUSES)}.")
    if given.shape not in ((), (count,), (count, 3), (1, 3)):
        raise InputError("a status is one word, or three for north, east and up")
    codes: Ints = column(given[:, None] if given.ndim == 1 else given, count, np.int8, 3)
    return codes


def _check(table: PointTable) -> None:
    xyz, blh = ~np.isnan(table.xyz), ~np.isnan(table.blh)
    numbers = np.column_stack([table.xyz, table.blh, table.height, table.geoid])
    swapped = "Is latitude first and longitude second, both in degrees?"
    problems = [
        *table.problems(table.id == "", "the name is empty"),
        *table.problems((np.abs(numbers) > LARGEST).any(axis=1), "a coordinate is far too large"),
        *table.problems(
            (np.abs(table.velocity) > FASTEST).any(axis=1), "its velocity is far too large"
        ),
        *table.problems(xyz.any(axis=1) & blh.any(axis=1), "both xyz and blh are given"),
        *table.problems(xyz[:, 0] != xyz[:, 1], "only one of x and y is given"),
        *table.problems(blh[:, 0] != blh[:, 1], "only one of latitude and longitude is given"),
        *table.problems(np.abs(table.blh[:, 0]) > 90, "the latitude lies beyond a pole", swapped),
        *table.problems(np.abs(table.blh[:, 1]) > 360, "the longitude is over 360°", swapped),
        *table.problems(
            ~(np.abs(table.deflection[:, :2]) < 1).all(axis=1)
            | ~np.isfinite(table.deflection[:, 2]),
            "the deflection of the vertical is not below one degree",
        ),
    ]
    if problems:
        raise InputError(problems)


class PointStore:
    """The record behind ``PointBase``, which readers fill and the adjustment reads."""

    def __init__(self) -> None:
        self.names = Codes()
        self.parts: list[PointTable] = [point_table([])]

    @property
    def table(self) -> PointTable:
        """All points, in the order of ``names``."""
        self.parts = [self.parts[0].joined(self.parts[1:])]
        return self.parts[0]

    def reset(self, table: PointTable) -> None:
        """Replace all points."""
        self.names, self.parts = Codes(), [table.take(slice(0))]
        self.extend(table)

    def extend(self, table: PointTable) -> None:
        """Add rows. A name that is there already must repeat what is known of it."""
        ids = table.id.tolist()
        if len(set(ids)) < len(ids) or not self.names.index.keys().isdisjoint(ids):
            table = self._without_repeats(table)
        self.names.codes(table.id.tolist())
        self.parts.append(table)

    def _without_repeats(self, table: PointTable) -> PointTable:
        whole = self.table.joined([table])
        codes = Codes().codes(whole.id.tolist())
        first = np.unique(codes, return_index=True)[1][codes]
        facts = np.column_stack([
            whole.xyz, whole.blh, whole.height, whole.status, whole.geoid, whole.deflection,
            whole.velocity,
        ])  # fmt: skip
        differs = ~np.isclose(facts, facts[first], rtol=0, atol=0, equal_nan=True).all(axis=1)
        if differs.any():
            line = whole.line[first[differs]][0]
            hint = None if line else "To change a point, assign it: model.points[name] = point."
            before = f" (first on line {line})" if line and differs.sum() == 1 else ""
            raise InputError(
                whole.problems(differs, f"is defined twice, differently{before}", hint)
            )
        return table.take((first == np.arange(len(whole)))[len(self.names) :])

    def row(self, name: str) -> int:
        """The row of a point, which must be there."""
        name = as_name(name)
        if name not in self.names.index:
            raise unknown_point(name, self.names.items)
        return self.names.index[name]


class PointBase(MutableMapping[str, Point]):
    """The points of a model, by name. Assign to a name to replace its point."""

    def __init__(self) -> None:
        self._store = PointStore()

    def add(self, *points: Point) -> None:
        """Add new points."""
        for point in points:
            self._store.extend(_table_of(point))

    def add_many(
        self,
        ids: Sequence[str],
        *,
        xyz: ArrayLike | None = None,
        blh: ArrayLike | None = None,
        height: ArrayLike | None = None,
        status: Status | Sequence[Status] = "free",
        geoid: ArrayLike | None = None,
    ) -> None:
        """Add points from arrays with one row a point, in the units of ``Point``. NaN is absent."""
        self._store.extend(
            point_table(ids, xyz=xyz, blh=blh, height=height, status=status, geoid=geoid)
        )

    def set_status(self, ids: str | Sequence[str], status: Status) -> None:
        """Give one point or several a status: one word, or three for north, east and up."""
        several = isinstance(ids, Iterable) and not isinstance(ids, str)
        rows = [self._store.row(name) for name in texts(ids if several else [ids])]
        codes = self._store.table.status.copy()
        codes[rows] = status_codes([status], 1)
        self._store.parts = [replace(self._store.table, status=codes)]

    def __contains__(self, name: object) -> bool:
        return as_name(name) in self._store.names.index

    def __getitem__(self, name: str) -> Point:
        table, row = self._store.table, self._store.row(name)
        status = tuple(STATUSES[code] for code in table.status[row])
        xi, eta, dl = table.deflection[row].tolist()
        return Point(
            table.id[row],
            _given(table.xyz[row]),
            status if len(set(status)) > 1 else status[0],
            blh=_given(table.blh[row]),
            height=_given(table.height[row]),
            geoid=_given(table.geoid[row]),
            xi=xi,
            eta=eta,
            dl=dl,
            description=table.description[row],
            velocity=_given(table.velocity[row]),
            epoch=table.source[row].year(carried=table.carried[row].any()),
        )

    def __setitem__(self, name: str, point: Point) -> None:
        new = _table_of(replace(point, id=name))
        if name not in self:
            return self._store.extend(new)
        rows = np.arange(len(self))
        rows[self._store.row(name)] = len(self)
        self._store.parts = [self._store.table.joined([new]).take(rows)]
        return None

    def __delitem__(self, name: str) -> None:
        self._store.reset(self._store.table.take(np.arange(len(self)) != self._store.row(name)))

    def __iter__(self) -> Iterator[str]:
        return iter(self._store.names.items)

    def __len__(self) -> int:
        return len(self._store.names)

    def __repr__(self) -> str:
        return f"<PointBase of {len(self)} points>"


def rows_named(points: PointStore, values: Floats, names: Iterable[str]) -> Floats:
    """Of ``values``, which has a row for each point, those of some names. NaN for unknown ones."""
    rows = [points.names.index.get(name, -1) for name in names]
    return np.vstack([values, np.full(values.shape[1], np.nan)])[rows]


def as_name(key: Any) -> Any:
    """The name that a number stands for when a point is looked up. Any other key stays as it is."""
    return label(key) or key if isinstance(key, int | float | np.number) else key


def unknown_point(name: str, known: Sequence[str]) -> UnknownNameError:
    """The error for a name that no point has."""
    text = isinstance(name, str)
    hint = suggestion(name, known[:5000]) if text else "Give each name as a string."
    return UnknownNameError(f"there is no point {name!r}", hint=hint)


def _table_of(point: Point) -> PointTable:
    if not isinstance(point, Point):
        raise InputError(f"expected a Point, not {type(point).__name__}")
    given: Any = {"xyz": point.xyz, "blh": point.blh, "height": point.height, "geoid": point.geoid}
    given |= {"deflection": (point.xi, point.eta, point.dl)}
    given |= {"description": label(point.description) or "", "velocity": point.velocity}
    given |= {"source": Source(measured=years(point.epoch, 1)[0])}
    return point_table([point.id], status=[point.status], **given)


def _given(values: Any) -> Any:
    if np.isnan(values).all():
        return None
    if np.ndim(values) == 0:
        return float(values)
    return tuple(None if np.isnan(value) else value for value in values.tolist())
