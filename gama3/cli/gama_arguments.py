"""Command lines as GNU Gama's programs take them."""

import argparse
import sys
from collections.abc import Collection, Sequence

from gama3._version import __version__

ALGORITHMS = ("envelope", "gso", "svd", "cholesky", "sparse")


def parser_for(name: str, description: str, example: str) -> argparse.ArgumentParser:
    """A parser with ``--help``, ``--version`` and ``--algorithm``."""
    parser = argparse.ArgumentParser(
        name,
        description=description,
        epilog=f"example:\n  {example}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"{name} (gama3) {__version__}")
    parser.add_argument(
        "--algorithm", choices=ALGORITHMS, help="envelope, the default, is the sparse solver"
    )
    return parser


def parsed(
    parser: argparse.ArgumentParser, argv: Sequence[str] | None, switches: Collection[str] = ()
) -> argparse.Namespace:
    """The arguments. As in Gama, one dash will do for a flag, and a value may begin with one.

    ``switches`` are the flags that may be followed by ``yes`` or ``no``.
    """
    waiting, words = list(sys.argv[1:] if argv is None else argv), []
    flags = parser._option_string_actions  # noqa: SLF001  (argparse has no public list)
    while waiting:
        word = waiting.pop(0)
        word = "-" + word if "-" + word in flags else word
        action = flags.get(word)
        if word in switches:
            word += "=" + (waiting.pop(0) if waiting[:1] in (["yes"], ["no"]) else "yes")
        elif action and action.nargs is None and waiting and not waiting[0].startswith("--"):
            word += "=" + waiting.pop(0)
        words.append(word)
    return parser.parse_intermixed_args(words)
