"""Arrays that writers can trust, and copies of them that users may change.

Behind each public class of a result stands a record of read-only columns. The public class copies
a column when it is first read, so that changing the copy changes nothing that gama3 writes.
"""

from collections.abc import Callable
from copy import copy
from functools import cached_property, wraps
from typing import Any, Generic, TypeVar

import numpy as np

from gama3._arrays import Floats

_T = TypeVar("_T")


def read_only(value: _T) -> _T:
    """A view of an array that cannot be written to. Anything else stays as it is."""
    if not isinstance(value, np.ndarray):
        return value
    view = value.view()
    view.flags.writeable = False
    return view


def masked(covariance: Floats, undefined: Any) -> Floats:
    """Covariances with NaN in the rows and columns of what is undefined."""
    if not undefined.any():
        return covariance
    return np.where(undefined[:, :, None] | undefined[:, None, :], np.nan, covariance)


def figure(compute: Callable[[Any], _T]) -> cached_property[_T]:
    """Decorates a read-only column of a record, which is computed when it is first read."""
    return cached_property(wraps(compute)(lambda record: read_only(compute(record))))


class Copied(Generic[_T]):
    """An attribute of a public class: a copy of the column of that name in its ``_record``."""

    def __init__(self, column: cached_property[_T] | None = None) -> None:
        self.__doc__ = column.__doc__ if column else None

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, public: Any, owner: type | None = None) -> _T:
        if public is None:
            return self  # type: ignore[return-value]
        value: _T = copy(getattr(public._record, self._name))  # noqa: SLF001
        setattr(public, self._name, value)  # which is found first from now on
        return value
