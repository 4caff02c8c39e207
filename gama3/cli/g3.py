"""The command ``gama3-g3``, which takes the arguments and files of GNU Gama's gama-g3."""

import argparse
from collections.abc import Sequence

from gama3.cli import running
from gama3.cli.gama_arguments import parsed, parser_for
from gama3.errors import InputError, OutputError


def parser() -> argparse.ArgumentParser:
    """The arguments of the command."""
    parser = parser_for(
        "gama3-g3",
        "Adjust a network on the ellipsoid, with the arguments and files of GNU Gama's gama-g3.",
        "gama3-g3 six-points.xml result.xml",
    )
    parser.add_argument("input", help="the network; - is standard input")
    parser.add_argument("output", nargs="?", default="-", help="by default standard output")
    parser.add_argument("--project-equations", metavar="FILE", help="the linear equations, as XML")
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    arguments = parsed(parser(), argv)
    return running.guarded(lambda: _run(arguments))


def _run(arguments: argparse.Namespace) -> int:
    from gama3.api import adjust_as_gama
    from gama3.geodesy.frames import Local
    from gama3.model.model import stored
    from gama3.readers.read import read
    from gama3.results.result import record_of
    from gama3.writers.common.files import check_outputs, write_all
    from gama3.writers.gama.g3_result import equations_text, result_text

    equations = arguments.project_equations
    if equations == arguments.output == "-":
        raise OutputError("the results and the equations cannot share standard output")
    paths = [arguments.output, *[equations] * (equations is not None)]
    check_outputs(paths, [arguments.input])
    model = read(arguments.input)
    if isinstance(model.frame, Local):
        raise InputError("this is a local network", arguments.input, hint="Use gama3-local.")
    sigma = model.settings.sigma or "aposteriori"
    result = record_of(adjust_as_gama(model, algorithm=arguments.algorithm, sigma=sigma))
    running.show_warnings(result)
    contents = result_text(result), equations_text(result)
    write_all(dict(zip(paths, contents, strict=False)), stored(model).files)
    return running.ADJUSTED if result.summary.converged else running.NOT_ADJUSTED
