"""The command ``gama3 plan``, which tells how good a survey would be before it is measured."""

import argparse
from dataclasses import replace
from typing import Any

from gama3.cli.flags import add_flags, given_flags
from gama3.cli.reporting import Outputs, meets_tolerance
from gama3.cli.running import ADJUSTED, NOT_SOUND
from gama3.errors import listed

_EXAMPLES = """examples:
  gama3 plan job.toml
  gama3 plan points.csv sights.csv --tolerance "10 mm + 20 ppm" -o plan.html
  gama3 plan marks.csv baselines.csv --constant 5 --ppm 1 --tolerance alta --strict

Points need rough coordinates, and observations need no values. A job file may be
that of `gama3 adjust`; its outputs are not written, so name the plan's with -o.

exit status: 0 done; 1 nothing could be determined; 2 bad input;
3 with --strict, if the tolerance would not be met, or a point not be determined"""
_OF_ADJUSTMENT = ("output", "format", "export")  # keys of a job: a plan must not replace results
_NO_FLAGS = {"snoop", "robust", "variance-components", "by-file", "tol-abs", "iterations", "sigma"}
_HELP = {
    "output": "write .txt, .html, .json, .csv (points), *observations.csv, .geojson, .svg, .dxf or "
    ".xlsx; may be repeated. Without it a terminal shows one screen, and a pipe gets the "
    "text report",
    "strict": "exit with 3 unless all points would be determined and any tolerance met",
    "confidence": "of ellipses (0.95)",
}


def add_parser(commands: Any) -> None:
    """Declare the command and its flags."""
    parser = commands.add_parser(
        "plan",
        help="analyse a survey before it is measured",
        description="Give the precision and reliability of a planned survey, and what would help.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.set_defaults(run=run)
    parser.add_argument("files", nargs="+", metavar="FILE", help="or a job; - is standard input")
    add_flags(parser, but=_NO_FLAGS | {"export"}, helps=_HELP)


def run(arguments: argparse.Namespace) -> int:
    """Read, analyse and write."""
    from gama3.api import plan
    from gama3.model.model import stored
    from gama3.readers.job.job_file import job_of
    from gama3.readers.job.model import model_of
    from gama3.results.result import record_of
    from gama3.writers import write
    from gama3.writers.common.files import write_all

    shared = job_of(arguments.files)
    values = {key: value for key, value in shared.values.items() if key not in _OF_ADJUSTMENT}
    job = replace(shared, values=values).overridden(given_flags(arguments))
    outputs = Outputs.of(job, arguments.files)
    write.refuse_for_plan(outputs.paths, outputs.format)
    model = model_of(job, planned=True)
    if kept := [*shared.values.get("output", ()), *filter(None, [shared.values.get("export")])]:
        model.notes.append(f"The job's outputs are left to its adjustment: {listed(kept)}.")
    crs = stored(model).job.get("crs")
    write.check_frame(model.frame, crs, outputs.paths, outputs.format)
    result, files = outputs.contents(record_of(plan(model)).in_grid(crs))
    write_all(files, stored(model).files)
    outputs.show(result)
    good = meets_tolerance(result) and not result.judgement.advice
    return ADJUSTED if good or not job.values.get("strict") else NOT_SOUND
