"""The stage that long work has reached. The library notes it here; only the commands show it."""

from collections.abc import Callable

listeners: list[Callable[[str], None]] = []


def stage(name: str) -> None:
    """Note that the work now enters a stage, such as ``reading vectors.csv``."""
    for listener in listeners:
        listener(name)
