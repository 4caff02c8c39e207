"""The command ``gama3 transform``, which fits a transformation to common points and applies it."""

import argparse
from contextlib import suppress
from typing import Any

from gama3._quantities import length
from gama3.cli.running import say, show
from gama3.errors import InputError

_EXAMPLES = """\
examples:
  gama3 transform gnss.csv site.csv -o points.csv
  gama3 transform old.csv new.snx --source-stdev 20,40 --snoop -o fit.json
  gama3 transform scan.csv control.csv --dimensions 3 --rigid

exit status: 0 done, even if a point does not fit; 1 the fit does not converge;
2 bad input or usage, or too few, collinear or mirrored points"""
_SETS = ("source", "target")


def add_parser(subparsers: Any) -> None:
    """Declare the command and its flags."""
    parser = subparsers.add_parser(
        "transform",
        help="fit a transformation to common points, and apply it",
        description="Fit a similarity to the points that two files have in common, test each of\n"
        "them, transform all points of SOURCE, and print the PROJ pipeline.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("source", metavar="SOURCE", help="the points to transform: a table, SINEX, Gama XML...")
    add("target", metavar="TARGET", help="some of them in the system to transform to")
    add("-o", "--output", action="append", default=[], metavar="OUT",
        help="points (.csv), figures (.json) or report (.txt); may be repeated")  # fmt: skip
    add("--dimensions", type=int, choices=(2, 3),
        help="default: 2 if either file is a grid or has no heights, else 3")  # fmt: skip
    add("--rigid", action="store_true", help="hold the scale at 1")
    add("--vertical", type=_vertical, metavar="HOW",
        help="heights in 2D: shift (default), plane (inclined), or metres to add")  # fmt: skip
    for name in _SETS:
        add(f"--{name}-stdev", type=_stdev, metavar="MM[,MM]",
            help=f"of each coordinate in {name.upper()}, or horizontal and vertical")  # fmt: skip
    for name in _SETS:
        add(
            f"--{name}-axes",
            metavar="AXES",
            help=f"where x and y of {name.upper()} point: ne, en...",
        )
    add("--units", metavar="UNIT", help="m, ft or us_ft: of lengths in tables that state none")
    add("--exclude", action="append", default=[], metavar="ID",
        help="leave a common point out of the fit; may be repeated")  # fmt: skip
    add("--snoop", action="store_true", help="leave out the points that do not fit")
    add("--sigma", choices=("apriori", "aposteriori"),
        help="what scales the results (default: apriori, unless far too small)")  # fmt: skip
    add("--significance", type=float, default=0.001, metavar="P",
        help="of the test of each point (default: 0.001)")  # fmt: skip
    parser.set_defaults(run=run)


def _metres(text: str, bare: str) -> float:
    """A length, which is in the unit ``bare`` if it is a number alone."""
    with suppress(InputError):
        return length(text)
    try:
        return length(f"{text.removeprefix('+')} {bare}")
    except InputError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a length") from None


def _stdev(text: str) -> list[float]:
    if text.count(",") > 1:
        raise argparse.ArgumentTypeError("give one length, or a horizontal and a vertical one")
    return [_metres(part, "mm") for part in text.split(",")]


def _vertical(text: str) -> str | float:
    try:
        return text if text in ("shift", "plane") else _metres(text, "m")
    except argparse.ArgumentTypeError:
        raise argparse.ArgumentTypeError(f"{text!r} is not shift, plane or a length") from None


def run(args: argparse.Namespace) -> int:
    """Fit, write the outputs, and print the report. With outputs it lacks the list of points."""
    from gama3.transformation import FORMATS, fit_transformation, fitted_of
    from gama3.writers.common.files import check_outputs
    from gama3.writers.transformation.report import report_text
    from gama3.writers.write import format_of

    for path in args.output:
        format_of(path, None, FORMATS)
    check_outputs(args.output, [args.source, args.target])
    options = {key: value for key, value in vars(args).items() if key not in ("run", "output")}
    transformation = fit_transformation(**options)
    if args.output:
        transformation.write(*args.output)
    if "-" not in args.output:
        show(["".join(report_text(fitted_of(transformation), not args.output)).rstrip()])
    for warning in transformation.warnings:
        say(f"warning: {warning}")
    return 0
