"""The options of a job as flags, for the commands that take them."""

import argparse
import math
from collections.abc import Container, Mapping
from contextlib import suppress
from typing import Any

from gama3._quantities import length
from gama3.errors import InputError
from gama3.readers.common.fields import year_of_date
from gama3.readers.job.options import GROUPS, OPTIONS, Holds


def _number(text: str) -> float:
    with suppress(ValueError):
        if not math.isnan(value := float(text)):
            return value
    raise argparse.ArgumentTypeError(f"{text!r} is not a number")


def _height(text: str) -> float | str:
    """A number, or a length with its unit."""
    with suppress(InputError):
        length(text)
        return text
    return _number(text)


def _length(text: str) -> str:
    """A length as a job file has it. A bare number is millimetres."""
    return value if isinstance(value := _height(text), str) else f"{value:.15g} mm"


_SYNTAX: dict[Holds, dict[str, Any]] = {
    Holds.NAMES: {"action": "append"},
    Holds.PATHS: {"action": "append"},
    Holds.NUMBER: {"type": _number},
    Holds.NUMBERS: {
        "type": lambda text: [*map(_number, text.split(","))] if "," in text else _number(text)
    },
    Holds.YEAR: {"type": lambda text: year_of_date(text) or _number(text)},
    Holds.WHOLE: {"type": int},
    Holds.LENGTH: {"type": _length},
    Holds.LENGTHS: {"type": lambda text: ", ".join(map(_length, text.split(",")))},
    Holds.HEIGHT: {"type": _height},
    Holds.AXES: {"nargs": "?", "const": "ne"},
}


def add_flags(
    parser: argparse.ArgumentParser,
    but: Container[str] = (),
    helps: Mapping[str, str] | None = None,
) -> None:
    """Declare a flag for each key of a job. A switch also gets its opposite, to override a job.

    ``helps`` has the texts of those that mean something else to this command.
    """
    for title, options in GROUPS.items():
        add = parser.add_argument_group(title).add_argument
        for key, holds, metavar, help, choices in (each for each in options if each.key not in but):
            help = (helps or {}).get(key, help)
            names, both = ["-o"] * (key == "output") + [f"--{key}"], {"dest": key, "default": None}
            if holds is Holds.SWITCH:
                opposite = key.removeprefix("no-") if key.startswith("no-") else f"no-{key}"
                add(*names, action="store_true", help=help, **both)  # type: ignore[arg-type]
                add(f"--{opposite}", action="store_false", help=argparse.SUPPRESS, **both)  # type: ignore[arg-type]
            else:
                shown = {"choices": choices} if choices else {"metavar": metavar}
                add(*names, help=help, **both, **shown, **_SYNTAX.get(holds, {}))  # type: ignore[arg-type]


def given_flags(arguments: argparse.Namespace) -> dict[str, Any]:
    """The flags that were given, as the values of a job. An empty text counts as not given."""
    values = {key: getattr(arguments, key, None) for key in OPTIONS}
    return {key: value for key, value in values.items() if value not in (None, "")}
