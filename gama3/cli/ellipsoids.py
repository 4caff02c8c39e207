"""The command ``gama3 ellipsoids``, which lists the ellipsoids that are known by name."""

import argparse
from typing import Any


def add_parser(subparsers: Any) -> None:
    """Declare the command and its arguments."""
    parser = subparsers.add_parser(
        "ellipsoids",
        help="list the ellipsoids that are known by name",
        description="List the ellipsoids that are known by name. Axes are in metres.",
        epilog="examples:\n  gama3 ellipsoids\n  gama3 ellipsoids bessel GRS80",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("names", nargs="*", metavar="NAME", help="show only these")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    """Print the catalogue."""
    from gama3.geodesy.catalogue import ELLIPSOIDS, PROJ_NAMES, ellipsoid
    from gama3.writers.common.files import write_all

    row = "{:<12} {:<10} {:>12} {:>12} {:>13}  {}\n".format
    lines = [row("id", "PROJ", "a", "b", "1/f", "name")]
    for each in [ellipsoid(name) for name in args.names] or ELLIPSOIDS.values():
        figures = f"{each.a:.4f}", f"{each.b:.4f}", f"{each.inv_f:.9f}"
        lines.append(row(each.id, PROJ_NAMES.get(str(each.id), ""), *figures, each.name))
    write_all({"-": lines})
    return 0
