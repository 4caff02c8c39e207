"""Keeps a library's remarks off the screen, in a way that is safe with threads."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any


@contextmanager
def quiet(message: str = "", module: str = "") -> Iterator[None]:
    """Ignore each ``UserWarning`` whose text and module start with these patterns.

    ``warnings.catch_warnings`` swaps the whole list of filters, so that two threads can leave the
    wrong one behind. This adds one filter, and takes that one away.
    """
    filters: Any = warnings.filters
    own = ("ignore", re.compile(message), UserWarning, re.compile(module), 0)
    filters.insert(0, own)
    try:
        yield
    finally:
        with suppress(ValueError):  # the program has reset its filters meanwhile
            filters.remove(own)
