"""Keeps small BLAS calls off the thread pool, where they would mostly wait for each other."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from threading import Lock
from typing import Any

LARGE = 3e7  # floating-point operations from which a step is worth sharing among threads

_in_use = Lock()


@cache
def _libraries() -> list[Any]:
    from threadpoolctl import ThreadpoolController

    return list(ThreadpoolController().select(user_api="blas").lib_controllers)


@contextmanager
def threads_by_size(steps: int) -> Iterator[Callable[[float], None]]:
    """Use one thread, and give a function to announce the operations of the next step to.

    The setting belongs to the process, so only one caller at a time gets to change it.
    """
    if steps < 8 or not _in_use.acquire(blocking=False):  # too few to pay for switching
        yield lambda operations: None
        return
    allowed: list[tuple[Any, int]] = []
    shared = True

    def announce(operations: float) -> None:
        nonlocal shared
        if shared != (operations >= LARGE):
            shared = not shared
            for library, count in allowed:
                library.set_num_threads(count if shared else 1)

    try:
        allowed += [(library, library.num_threads) for library in _libraries()]
        announce(0)
        yield announce
    finally:
        announce(LARGE)
        _in_use.release()
