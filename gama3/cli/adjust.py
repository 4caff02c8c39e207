"""The command ``gama3 adjust``, which reads a network, adjusts it and writes the results."""

import argparse
from typing import Any

from gama3.cli.flags import add_flags, given_flags
from gama3.cli.reporting import Outputs, meets_tolerance
from gama3.cli.running import ADJUSTED, NOT_ADJUSTED, NOT_SOUND

_EXAMPLES = """examples:
  gama3 adjust network.xml
  gama3 adjust job.toml
  gama3 adjust control.csv baselines/*.pos --snoop -o report.html
  gama3 adjust control.csv vectors.csv --geoid geoid.tif --crs EPSG:7855 -o points.csv

Each flag is also a key of a job file, which `gama3 init` writes. Flags override
the job; to undo one of its switches, write --no-snoop and the like.

exit status: 0 adjusted, also if a test fails; 1 not adjusted or not converged;
2 bad input; 3 with --strict, if the verdict is not sound or a tolerance is not met"""


def add_parser(commands: Any) -> None:
    """Declare the command and its flags."""
    parser = commands.add_parser(
        "adjust",
        help="adjust a network",
        description="Adjust the network in any mix of files, which are told apart by content.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.set_defaults(run=run)
    parser.add_argument("files", nargs="+", metavar="FILE", help="or a job; - is standard input")
    add_flags(parser)


def run(arguments: argparse.Namespace) -> int:
    """Read, adjust and write."""
    from gama3.api import adjust
    from gama3.model.model import stored
    from gama3.readers.job.job_file import job_of
    from gama3.readers.job.model import model_of
    from gama3.results.result import record_of
    from gama3.results.trust import SOUND
    from gama3.writers import write
    from gama3.writers.common.files import write_all

    job = job_of(arguments.files).overridden(given_flags(arguments))
    outputs = Outputs.of(job, arguments.files)
    model = model_of(job)
    crs = stored(model).job.get("crs")  # the job's, or that of a project among its files
    write.check_frame(model.frame, crs, outputs.paths, outputs.format)
    result, files = outputs.contents(record_of(adjust(model)).in_grid(crs))
    if result.summary.sigma == "apriori" and result.summary.redundancy:
        model.settings.sigma = "apriori"  # gama3 may have chosen it, by what an export cannot say
    write_all(files | write.contents(model, outputs.exports, "xml"), stored(model).files)
    outputs.show(result)
    if not result.summary.converged:
        return NOT_ADJUSTED
    if not job.values.get("strict"):
        return ADJUSTED
    return ADJUSTED if meets_tolerance(result) and result.summary.verdict == SOUND else NOT_SOUND
