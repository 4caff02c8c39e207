"""Tables kept as one array for each column, and names kept as numbers."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from gama3._arrays import Bools, Ints
from gama3._quantities import YEARS
from gama3.errors import InputError

if TYPE_CHECKING:
    from gama3.model.instruments import OwnInstrument


@dataclass(frozen=True)
class Source:
    """Where records came from, and the reference frame and epoch that they declare."""

    file: str | None = None
    datum: str | None = None
    epoch: float | None = None
    instrument: "OwnInstrument | None" = None
    """What the file says of the instrument with which they were measured."""
    measured: float | None = None
    """When they were measured, where ``epoch`` does not say it or has been changed."""
    group: str | None = None
    """A label by which they can be given parameters of their own."""

    @property
    def when(self) -> float | None:
        """The decimal year at which the marks were as the input has them."""
        return self.epoch if self.measured is None else self.measured

    def year(self, carried: Any) -> float | None:
        """The year at which a record holds, if it was ``carried`` with a plate or else if not."""
        year = self.epoch if carried else self.when
        return year if year is not None and YEARS[0] < year < YEARS[1] else None


@dataclass(frozen=True)
class Columns:
    """Arrays with one row for each record. They are shared, so never changed in place."""

    def _arrays(self) -> dict[str, Any]:
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: value for name, value in values.items() if isinstance(value, np.ndarray)}

    def __len__(self) -> int:
        return len(next(iter(self._arrays().values())))

    def take(self, rows: Ints | Bools | slice) -> Self:
        """A table of the chosen rows."""
        return replace(self, **{name: _taken(each, rows) for name, each in self._arrays().items()})

    def joined(self, others: Sequence[Self]) -> Self:
        """These rows, followed by those of the others."""
        if not others:
            return self
        arrays = {
            name: _concatenated([array, *(getattr(other, name) for other in others)])
            for name, array in self._arrays().items()
        }
        return replace(self, **arrays)


def _taken(array: Any, rows: Ints | Bools | slice) -> Any:
    """Some rows. A column of matrices that is the same in all rows is still stored once."""
    if array.ndim < 3 or array.strides[0] or array.flags.writeable:
        return array[rows]
    count = len(np.broadcast_to(False, len(array))[rows])
    return np.broadcast_to(array[:1], (count, *array.shape[1:]))


def _concatenated(arrays: list[Any]) -> Any:
    """The arrays joined. A column that is one value throughout stays one value in memory."""
    filled = [array for array in arrays if len(array)]
    if filled and all(each.strides[0] == 0 and _same(each[0], filled[0][0]) for each in filled):
        return np.broadcast_to(filled[0][:1], (sum(map(len, filled)), *filled[0].shape[1:]))
    return np.concatenate(arrays)


def _same(one: Any, other: Any) -> bool:
    return bool(np.all((one == other) | ((one != one) & (other != other))))  # NaN is like NaN


def column(values: Any, count: int, dtype: Any, *shape: int) -> Any:
    """A column from one value for each row, or from one for all. ``shape`` is that of a row."""
    return np.broadcast_to(np.array(values, dtype), (count, *shape))


class Codes:
    """Numbers things, such as names, in the order in which they first come."""

    def __init__(self, items: Iterable[Any] = ()) -> None:
        self.items: list[Any] = list(items)
        self.index: dict[Any, int] = dict(zip(self.items, range(len(self.items)), strict=True))

    def __len__(self) -> int:
        return len(self.items)

    def code(self, item: Any) -> int:
        """The number of one item, which is added if it is new."""
        if item not in self.index:
            self.index[item] = len(self.items)
            self.items.append(item)
        return self.index[item]

    def codes(self, items: Sequence[Any]) -> Ints:
        """The number of each of the items. Those that are new are added."""
        index = self.index
        try:
            return np.fromiter(map(index.__getitem__, items), np.int32, len(items))
        except KeyError:
            new = [item for item in dict.fromkeys(items) if item not in index]
        index.update(zip(new, range(len(index), len(index) + len(new)), strict=True))
        self.items += new
        return self.codes(items)


def texts(names: Any) -> list[str]:
    """Names of points as a list of Python's own strings. One that is missing is an error."""
    names = names.tolist() if hasattr(names, "tolist") else list(names)
    if set(map(type, names)) <= {str}:
        return list(names)
    found = list(map(label, names))
    if None in found:
        row = found.index(None)
        place = f" (at index {row})" * (len(names) > 3)
        raise InputError(f"{names[row]!r} is no name for a point{place}", hint="Is a cell empty?")
    return list(map(str, found))


def label(value: Any) -> str | None:
    """A name or remark as text, or None for what a data frame or masked array has in a gap.

    A data frame turns whole numbers into floats, so 1.0 is ``"1"``.
    """
    if isinstance(value, float | np.floating):
        return None if np.isnan(value) else str(int(value) if value % 1 == 0 else value)
    missing = value is None or type(value).__name__ in ("NAType", "NaTType", "MaskedConstant")
    return None if missing else str(value)
