"""The errors that gama3 raises, and help with the wording of messages."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

MOST_PROBLEMS_SHOWN = 20  # in one message: about a screen, and more are seldom of another cause
FOR_A_PLAN = (
    "If it is not measured yet, use `gama3 plan`; in Python, plan(read(..., planned=True))."
)
"""The hint for a value that is missing."""


class Gama3Error(Exception):
    """Base of every error that gama3 raises."""


@dataclass(frozen=True)
class Problem:
    """One fault in the input: its cause, its place and the way out."""

    message: str
    file: str | None = None
    line: int | None = None
    hint: str | None = None

    def __str__(self) -> str:
        place = ":".join(str(part) for part in (self.file, self.line) if part)
        text = f"{place}: {self.message}" if place else self.message
        return f"{text}\n  {self.hint}" if self.hint else text


class InputError(Gama3Error, ValueError):
    """A file, an argument or a model is wrong. ``problems`` holds every fault that was found."""

    def __init__(
        self,
        problems: str | Iterable[Problem],
        file: str | None = None,
        line: int | None = None,
        hint: str | None = None,
    ) -> None:
        self.problems = (
            (Problem(problems, file, line, hint),) if isinstance(problems, str) else tuple(problems)
        )
        super().__init__(self.problems)

    def __str__(self) -> str:
        lines = [str(problem) for problem in self.problems[:MOST_PROBLEMS_SHOWN]]
        if len(self.problems) > MOST_PROBLEMS_SHOWN:
            lines.append("... and more.")
        return "\n".join(lines)


class UnknownNameError(InputError, KeyError):
    """There is no point, ellipsoid or other item of that name."""


class AdjustmentError(Gama3Error):
    """The input is well formed, but it cannot be adjusted."""


class OutputError(Gama3Error):
    """A result could not be written. Files that existed are as they were."""


def listed(names: Sequence[str], most: int = 8) -> str:
    """Names for a message: ``A, B, C and 12 more``."""
    shown = ", ".join(names[:most])
    return f"{shown} and {len(names) - most} more" if len(names) > most else shown


def counted(count: int, noun: str) -> str:
    """A count for a message: ``1 point``, ``1,200 points``."""
    return f"{count:,} {noun}" + "s" * (count != 1)


def suggestion(name: str, known: Iterable[str]) -> str | None:
    """A hint that names the nearest of the known names, if any is near."""
    from difflib import get_close_matches

    by_folded = {candidate.casefold(): candidate for candidate in known}
    near = get_close_matches(name.casefold(), by_folded, n=3)
    return f"Did you mean {' or '.join(by_folded[match] for match in near)}?" if near else None
