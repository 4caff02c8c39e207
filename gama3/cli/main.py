"""The command ``gama3``, which hands over to ``adjust``, ``init`` or another of its commands."""

import argparse
from collections.abc import Sequence

from gama3._version import __version__
from gama3.cli import adjust, compare, convert, ellipsoids, init, plan, transform
from gama3.cli.running import guarded

_EXAMPLES = """examples:
  gama3 adjust control.csv baselines/*.pos -o report.html -o points.csv
  gama3 init control.csv sights.csv --crs EPSG:7855
  gama3 adjust job.toml
  gama3 plan job.toml --tolerance "10 mm + 20 ppm"
  gama3 compare 2025.gkf 2026.gkf -o moved.html
  gama3 convert --to blh stations.csv
  gama3 transform gnss.csv site.csv -o points.csv
  gama3 ellipsoids

exit status: 0 done, 1 the network could not be adjusted, 2 bad input or usage,
3 not sound, a tolerance not met, or a movement (only with --strict)"""


def parser() -> argparse.ArgumentParser:
    """The arguments of all its commands."""
    top = argparse.ArgumentParser(
        prog="gama3",
        description="Least-squares adjustment of geodetic networks.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    top.add_argument("--version", action="version", version=f"gama3 {__version__}")
    commands = top.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for command in (adjust, init, plan, compare, convert, transform, ellipsoids):
        command.add_parser(commands)
    return top


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""

    def run() -> int:
        top = parser()
        arguments, rest = top.parse_known_args(argv)
        if rest and (not hasattr(arguments, "files") or any(word.startswith("-") for word in rest)):
            top.error(f"unrecognized arguments: {' '.join(rest)}")
        if rest:  # files may stand between the flags
            arguments.files += rest
        status: int = arguments.run(arguments)
        return status

    return guarded(run)
