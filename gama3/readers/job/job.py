"""The content of a job, each part with the line that it came from."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

from gama3.errors import InputError, Problem
from gama3.model.instruments import Instrument
from gama3.readers.common.document import Source

Key = tuple[str, ...]
"""A key with the tables around it, like ``("instruments", "default", "zenith")``."""


@dataclass(frozen=True)
class Job:
    """Files and options. Paths start from the current folder, and no longer from the job file."""

    files: list[Source] = field(default_factory=list)
    values: Mapping[str, Any] = field(default_factory=dict)
    """By the keys of ``OPTIONS``, as a job file has them: a length is a text with its unit."""
    columns: Mapping[str, Sequence[str]] = field(default_factory=dict)
    instruments: Mapping[str, Instrument] = field(default_factory=dict)
    name: str | None = None
    """That of the job file, if there is one."""
    checksum: str = ""
    lines: Mapping[Key, int] = field(default_factory=dict)
    epochs: Mapping[str, Any] = field(default_factory=dict)
    """When some files were measured."""

    def overridden(self, values: Mapping[str, Any]) -> "Job":
        """The job with other values, from flags or keywords."""
        lines = {key: line for key, line in self.lines.items() if key[0] not in values}
        return replace(self, values={**self.values, **values}, lines=lines)

    def place(self, *key: str) -> tuple[str | None, int | None]:
        """The file and the line of a key, if the job file has it."""
        return (self.name, self.lines[key]) if key in self.lines else (None, None)

    @contextmanager
    def at(self, *key: str) -> Iterator[None]:
        """Give the place of a key to the faults of the block that have no line."""
        try:
            yield
        except InputError as error:
            file, line = self.place(*key)
            if not file:
                raise
            raise type(error)(
                each if each.line else Problem(str(replace(each, hint=None)), file, line, each.hint)
                for each in error.problems
            ) from None
