"""The command ``gama3 convert``, which converts a table of coordinates."""

import argparse
from typing import Any

from gama3.cli.running import say

_EXAMPLES = """\
examples:
  gama3 convert --to blh --ellipsoid grs80 points.csv
  echo "A 50-05-30.1 14-25-10.2 300" | gama3 convert --to xyz
  gama3 convert --crs EPSG:7855 --datum GDA2020 points.csv -o grid.csv
"""
_FORMS = ("blh", "xyz", "crs")


def add_parser(subparsers: Any) -> None:
    """Declare the command and its flags."""
    parser = subparsers.add_parser(
        "convert",
        help="convert a table of coordinates",
        description="Convert between geocentric x, y, z, ellipsoidal lat, lon, h and any CRS.\n"
        "Names and other columns are kept. A header is optional.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("file", nargs="?", default="-", metavar="FILE", help="a table (default: standard input)")
    add("--to", choices=_FORMS, help="the coordinates to write (default with --crs: crs)")
    add("--from", dest="source", choices=_FORMS, help="the coordinates to read, if that is unclear")
    add("--ellipsoid", metavar="NAME", help="of blh and xyz (default: the datum's, or wgs84)")
    add("--crs", metavar="CRS", help="a reference system: EPSG code, name, PROJ string or WKT")
    add("--datum", metavar="NAME", help="the datum of blh and xyz, such as GDA2020 or ITRF2014")
    add("--epoch", type=float, metavar="YEAR", help="the epoch of the coordinates, such as 2024.5")
    add("--angles", choices=("deg", "dms", "gon"), default="deg", help="their unit (default: deg)")
    add("--decimals", type=int, choices=range(10), default=4, metavar="N",
        help="decimals of a metre, 0 to 9; angles match them (default: 4)")  # fmt: skip
    add("-o", "--output", default="-", metavar="OUT", help="default: standard output")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    """Convert one table."""
    from gama3.conversion import Conversion, convert
    from gama3.errors import InputError
    from gama3.geodesy.catalogue import ellipsoid
    from gama3.readers.common.document import Document
    from gama3.writers.common.files import write_all

    if args.to is None and args.crs is None:
        raise InputError("say what to convert to", hint="Add --to blh, --to xyz or --crs CRS.")
    if args.ellipsoid:
        ellipsoid(args.ellipsoid)  # a misspelt name must not wait for standard input
    job = Conversion(
        args.to or "crs", args.source, args.ellipsoid, args.crs, args.datum, args.epoch,
        args.angles, args.decimals,
    )  # fmt: skip
    converted = convert(Document.open(args.file), job)
    for line in [*converted.notes, *(f"warning: {text}" for text in converted.warnings)]:
        say(line)
    write_all({args.output: converted.text}, inputs=[args.file])
    return 0
