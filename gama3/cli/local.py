"""The command ``gama3-local``, with the flags and files of gama-local, today's and 2006's."""

import argparse
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from typing import TYPE_CHECKING, Any

from gama3._version import __version__
from gama3.cli import running
from gama3.cli.gama_arguments import parsed, parser_for
from gama3.errors import AdjustmentError, InputError, OutputError

if TYPE_CHECKING:
    from gama3.model.model import Model
    from gama3.results.record import Record

_OUTPUTS = {
    "text": "the report",
    "html": "the report as a web page",
    "xml": "the results as XML; with no other output, these go to standard output",
    "octave": "the results and equations as a script for GNU Octave",
    "svg": "a map of the network",
    "export": "the input again, with the adjusted coordinates",
}
_WRITERS = {
    "html": "html.report.report_html",
    "xml": "gama.local_result.result_text",
    "octave": "gama.octave.script_text",
    "svg": "map.svg.map_svg",
    "export": "gama.local_model.export_text",
}
_DEFAULTS: dict[str, Any] = {"sigma": "aposteriori", "cov_band": -1}


def parser() -> argparse.ArgumentParser:
    """The arguments of the command."""
    parser = parser_for(
        "gama3-local",
        "Adjust a local network, with the flags and files of GNU Gama's gama-local.\n"
        "The file - is standard input or standard output.",
        "gama3-local charamza.gkf --text report.txt --xml result.xml",
    )
    add = parser.add_argument
    add("input", nargs="?", help="the network")
    add("output", nargs="?", help="the same as --text")
    add("--input-xml", metavar="FILE", help="the same as input")
    for name, purpose in _OUTPUTS.items():
        add(f"--{name}", *["--xmlout"] * (name == "xml"), metavar="FILE", help=purpose)
    add("--language", help="of the report: en ca cz du es fi fr hu ru ua zh, or an ISO code")
    add("--encoding", help="of the report: utf-8 iso-8859-2 iso-8859-2-flat cp-1250 cp-1251")
    add("--angular", "--angles", choices=("400", "360"), help="gons or degrees in the report")
    add("--latitude", help="gons or d-m-s; reduces sights for the convergence of verticals")
    add("--ellipsoid", help="for that reduction, which it also turns on")
    add("--cov-band", type=int, metavar="N", help="side diagonals of the covariance; -1 is all")
    add("--iterations", type=int, metavar="N", help="the most iterations after the first solution")
    add("--verbose", choices=("yes", "no"), help="alone, it is yes: show the warnings")
    add("--dumpversion", action="version", version=__version__, help="show the bare version")
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    usage = parser()
    arguments = parsed(usage, argv, switches=["--verbose"])
    named = arguments.input_xml, arguments.input, arguments.output
    files = [name for name in named if name is not None]
    if not 1 <= len(files) <= 1 + (arguments.text is None):
        usage.error("give one input file, and at most one text report")
    if (arguments.cov_band or 0) < -1 or (arguments.iterations or 0) < 0:
        usage.error("--cov-band must be at least -1, and --iterations at least 0")
    arguments.input = files[0]
    for name in files[1:]:
        arguments.text = name + "txt" * name.endswith(".")
    if all(getattr(arguments, name) is None for name in _OUTPUTS):
        arguments.xml = "-"
    return running.guarded(lambda: _run(arguments))


def _run(arguments: argparse.Namespace) -> int:
    from gama3.api import adjust_as_gama
    from gama3.model.model import stored
    from gama3.results.result import record_of
    from gama3.writers.common.files import check_outputs, write_all
    from gama3.writers.write import writer

    paths = {name: path for name in _OUTPUTS if (path := getattr(arguments, name)) is not None}
    check_outputs(paths.values(), [arguments.input])
    try:
        model = _model(arguments)
        result = record_of(adjust_as_gama(model, algorithm=arguments.algorithm))
    except (InputError, AdjustmentError) as error:
        if arguments.xml is not None:
            with suppress(OutputError):  # the first error is the one to tell
                write_all({arguments.xml: _error_document(error)})
        raise
    # Programs that call gama-local take anything on standard error for a failure.
    if arguments.verbose == "yes" or not result.summary.converged:
        running.show_warnings(result, fold=arguments.verbose != "yes")
    if arguments.verbose == "yes":
        _list_left_out(result)
    outputs: dict[str, Iterable[str | bytes]] = {}
    for name, path in paths.items():
        content = _report(result) if name == "text" else writer(_WRITERS[name])(result)
        outputs[path] = chain(outputs.get(path, ()), content)
    write_all(outputs, stored(model).files)
    return running.ADJUSTED if result.summary.converged else running.NOT_ADJUSTED


def _model(arguments: argparse.Namespace) -> "Model":
    """The input, with the flags in place of its own parameters."""
    from gama3.geodesy.frames import Local
    from gama3.model.model import stored
    from gama3.readers.gama.local import curved
    from gama3.readers.read import read

    model = read(arguments.input)
    if not isinstance(model.frame, Local):
        raise InputError("this is not a local network", arguments.input, hint="Use gama3-g3.")
    model.frame = curved(model.frame, arguments.latitude, arguments.ellipsoid)
    chosen = {
        "angular": {"400": "gons", "360": "degrees"}.get(arguments.angular),
        "cov_band": arguments.cov_band,
        "iterations": None if arguments.iterations is None else arguments.iterations + 1,
    }
    given = {name: value for name, value in chosen.items() if value is not None}
    unset = {key: each for key, each in _DEFAULTS.items() if getattr(model.settings, key) is None}
    model.settings = replace(model.settings, **(unset | given))
    extras = stored(model).extras
    for name in ("language", "encoding"):
        if (value := getattr(arguments, name)) is not None:
            extras[name] = value
    if extras.keys() & {"language", "encoding"}:  # check them before the work
        from gama3.writers.translation import encoded, language_code

        try:
            language_code(extras.get("language", "en"))
        except InputError:  # a calling program passes its own language, whatever that is
            unknown = extras.pop("language")
            model.warnings.append(f"There is no report in the language {unknown!r}: it is English.")
        encoded("", extras.get("encoding", "utf-8"))
    return model


def _error_document(error: InputError | AdjustmentError) -> str:
    from gama3.writers.gama.local_result import error_text

    if isinstance(error, AdjustmentError):
        return error_text("gamaLocalAdjustment", ["The network cannot be adjusted.", str(error)])
    descriptions = ["The input cannot be read.", *map(str, error.problems)]
    return error_text("gamaLocalParserError", descriptions, error.problems[0].line)


def _list_left_out(result: "Record") -> None:
    for name, reason in result.left_out.items():
        running.say(f"point {name}: {reason}")
    for number in (~result.observations.active).nonzero()[0].tolist():
        each = result.observations[number]
        running.say(f"{each.file}:{each.line}: {each}: {each.excluded}")


def _report(result: "Record") -> Iterable[bytes]:
    """The text report, in the language and the encoding that the input or the flags ask for."""
    from gama3.model.model import stored
    from gama3.writers.text.report import report_text
    from gama3.writers.translation import encoded

    extras = stored(result.model).extras
    language, encoding = extras.get("language", "en"), extras.get("encoding", "utf-8")
    return (encoded(piece, encoding) for piece in report_text(result, language, encoding=encoding))
