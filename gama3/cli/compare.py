"""The command ``gama3 compare``, which finds what has moved between the epochs of a network."""

import argparse
import sys
from typing import Any

from gama3.cli.flags import add_flags, given_flags
from gama3.cli.running import ADJUSTED, NOT_ADJUSTED, NOT_SOUND, say, show
from gama3.errors import InputError

_EXAMPLES = """examples:
  gama3 compare 2025.gkf 2026.gkf
  gama3 compare 2024/job.toml 2025/job.toml 2026/job.toml -o history.html
  gama3 compare spring.csv autumn.csv --with points.csv --reference R1 --reference R2
  gama3 compare 2020.snx 2025.snx --free similarity -o shifts.csv

Each later epoch is compared with the first. Flags override the job of each epoch,
whose outputs are not written.

exit status: 0 compared, whether or not anything has moved; 1 an epoch could not be
adjusted; 2 bad input; 3 with --strict, if a point has moved or cannot be judged"""
_OF_ADJUSTMENT = "language", "export", "tolerance", "pairs", "control-uncertainty"
_HELP = {
    "output": "write .txt, .html, .json, .csv, .geojson or .svg; may be repeated. Without it a "
    "terminal shows a summary, and a pipe gets the text report, as with -o -",
    "crs": "of grid coordinates in tables that state none, like EPSG:7855",
    "strict": "exit with 3 if a point has moved or cannot be judged",
    "snoop": "remove all outliers; by default only if an epoch has a blunder; see --no-snoop",
    "confidence": "of the tests of movement and of confidence regions (0.95)",
    "power": "for the least detectable shift (0.8)",
}


def add_parser(commands: Any) -> None:
    """Declare the command and its flags."""
    parser = commands.add_parser(
        "compare",
        help="find what has moved between epochs",
        description="Find the stable points of two or more epochs, and the shifts of the others.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.set_defaults(run=run)
    add = parser.add_argument
    add("files", nargs="+", metavar="EPOCH",
        help="a job, a network, SINEX, or coordinates with standard deviations")  # fmt: skip
    add("--with", dest="shared", action="append", default=[], metavar="FILE",
        help="read this into every epoch; may be repeated")  # fmt: skip
    add("--reference", action="append", default=[], metavar="ID",
        help="seek the stable points among these only: A, A,B or R*; may be repeated")  # fmt: skip
    add("--exclude", action="append", default=[], metavar="ID",
        help="do not compare these points, named likewise")  # fmt: skip
    add("--free", choices=("shift", "rigid", "similarity"),
        help="let the datums differ so, beyond what the observations leave open")  # fmt: skip
    add_flags(parser, but=_OF_ADJUSTMENT, helps=_HELP)


def run(arguments: argparse.Namespace) -> int:
    """Read, adjust, compare and write."""
    from gama3.comparison import FORMATS, compare_with, series_of
    from gama3.writers.common.files import check_outputs
    from gama3.writers.comparison.report import summary_text
    from gama3.writers.write import format_of

    if len(arguments.files) < 2:
        raise InputError("a comparison needs two epochs or more", hint="Give one file for each.")
    values = given_flags(arguments)
    format, outputs = values.pop("format", None), values.pop("output", [])
    outputs = outputs or ["-"] * bool(format or not sys.stdout.isatty())
    for path in outputs:
        format_of(path, format, FORMATS)
    check_outputs(outputs, [*arguments.files, *arguments.shared])
    comparison = compare_with(
        arguments.files,
        arguments.shared,
        values,
        arguments.reference,
        arguments.exclude,
        free=arguments.free,
    )
    if outputs:
        comparison.write(*outputs, format=format)
    if "-" not in outputs:
        show(["".join(summary_text(series_of(comparison))).rstrip()])
    for warning in comparison.warnings:
        say(f"warning: {warning}")
    series = series_of(comparison)
    if not all(each.record.summary.converged for each in series.epochs if each.record):
        return NOT_ADJUSTED
    quiet = all(c.congruent and "suspect" not in c.points.finding for c in comparison.comparisons)
    return ADJUSTED if quiet or not values.get("strict") else NOT_SOUND
