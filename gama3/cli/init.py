"""The command ``gama3 init``, which writes a first job file."""

import argparse
import os
import shlex
from typing import Any

from gama3.cli.flags import add_flags, given_flags
from gama3.cli.running import show
from gama3.errors import InputError

_EXAMPLES = """examples:
  gama3 init control.csv sights.csv
  gama3 init control.txt day*.csv --crs EPSG:6428 --units us_ft -o wall.toml

The flags of `gama3 adjust` become keys of the job."""


def add_parser(commands: Any) -> None:
    """Declare the command and its flags."""
    parser = commands.add_parser(
        "init",
        help="write a job file",
        usage="%(prog)s FILE... [-o JOB] [flags of gama3 adjust]",
        description="Write a job file, with comments, for the files at hand.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.set_defaults(run=run)
    parser.add_argument("files", nargs="+", metavar="FILE")
    help = "the file to write (default: job.toml); - is standard output"
    parser.add_argument("-o", "--output", dest="job", default="job.toml", metavar="JOB", help=help)
    add_flags(parser, but=("output",))


def run(arguments: argparse.Namespace) -> int:
    """Look into the files, and write the job."""
    from gama3.readers.job.job_file import is_job
    from gama3.readers.job.template import template
    from gama3.writers.common.files import write_all
    from gama3.writers.text.layout import printable

    path = arguments.job
    if path != "-" and not is_job(path):
        raise InputError("the name of a job file ends in .toml", path)
    if path != "-" and os.path.lexists(path):
        raise InputError("it exists already", path, hint="Remove it, or name another with -o.")
    made = template(arguments.files, given_flags(arguments), os.path.dirname(path))
    write_all({path: lambda: [made.text]}, arguments.files)
    if path != "-":
        steps = ["In it:", *(f"  - {step}" for step in made.to_do)] * bool(made.to_do)
        last = f"{'Then run' if steps else 'Run'}: gama3 {made.command} {shlex.quote(path)}"
        show(map(printable, [f"Wrote {path}.", *steps, last]))
    return 0
