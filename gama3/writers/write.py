"""Writes a result or a model to files, each in the format that its ending names.

To add a format, write one function and enter it in ``_OF_RESULT``, under its ending::

    def names_text(result: Record) -> Iterator[str]:  # "names": "data.names.names_text"
        yield "" if result.summary.converged else "# NOT converged\\n"
        yield from rows(csv_text.cells(result.points.id), ",", Fixed(result.points.mp, 4), "\\n")

The function reads a ``Record`` (``results/record.py``; for ``_OF_MODEL`` a ``Model``) and changes
nothing. It returns or yields pieces of text or bytes, and opens no file. It escapes users' names,
says if the adjustment did not converge, and raises ``OutputError`` for what the format cannot hold,
such as a kind of observation. ``common/columns.py`` formats long tables without a loop over rows.
A format of grid coordinates is in ``_ON_A_PLANE`` too, and so can add to the warnings. One that
cannot say that a result is only ``summary.planned`` is in ``_MEASURED_ONLY``.
"""

import os
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import replace
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING

from gama3.errors import InputError, OutputError, suggestion
from gama3.geodesy.frames import Frame, Local
from gama3.model.model import Model, stored
from gama3.writers.common.files import Content, Path, write_all

if TYPE_CHECKING:
    from gama3.results.record import Record
    from gama3.results.result import Result


# Functions go by name, so that only those in use are imported. {} is "g3" or "local", by the frame.
_OF_RESULT = {
    "txt": "text.report.report_text",
    "json": "data.json.result_text",
    "xml": "gama.{}_result.result_text",
    "html": "html.report.report_html",
    "svg": "map.svg.map_svg",
    "csv": "data.csv.points_text",
    "observations.csv": "data.csv.observations_text",
    "geojson": "data.geojson.result_text",
    "snx": "data.sinex.result_text",
    "dxf": "deliverables.drawing.drawing_text",
    "xlsx": "deliverables.workbook.workbook",
    "pnezd": "deliverables.point_file.pnezd_text",
    "penzd": "deliverables.point_file.penzd_text",
}
# These need a grid or a local frame. Each has a function for what the user must know of the file.
_ON_A_PLANE = {"dxf": "deliverables.drawing.warnings"}
_ON_A_PLANE |= dict.fromkeys(("pnezd", "penzd"), "deliverables.point_file.warnings")
_BY_NAME = {"observations.csv": "observations.csv"}  # ends of names that overrule the ending
_BY_NAME |= {f"{order}.{end}": order for order in ("pnezd", "penzd") for end in ("csv", "txt")}
_OF_MODEL = dict.fromkeys(("xml", "gkf"), "gama.{}_model.model_text")
_MEASURED_ONLY = ("xml", "snx", "pnezd", "penzd")  # whatever reads these takes them for measured
_TRANSLATED = ("txt",)  # their functions also take the language


def write(
    subject: "Result | Model",
    *paths: Path,
    format: str | None = None,
    crs: str | None = None,
    language: str | None = None,
) -> None:
    """Write a result, or a model as Gama's input XML. All files appear whole, or none changes.

    The ending picks the format, unless ``format`` does: txt, json, xml, html, svg, geojson, snx,
    dxf, xlsx, csv for the points, or pnezd and penzd for a data collector. A name that ends in
    ``observations.csv`` gets the observations, and one like ``job_pnezd.csv`` or ``penzd.txt`` a
    point file. ``"-"`` is standard output. ``language`` is that of the text report. ``crs`` adds
    grid coordinates, which a drawing or a point file of a network on the ellipsoid needs. What
    their transformation has to say, and what those files lack, joins the ``warnings`` and
    ``notes`` of the result.

    What is not given comes from the job file, if the model was read from one, and without paths
    the job's outputs are written. A plan needs paths, and none of xml, snx, pnezd and penzd.

    >>> write(result, "report.html", "points.csv", crs="EPSG:7855")
    """
    if hasattr(subject, "comparisons"):
        return subject.write(*paths, format=format)  # type: ignore[no-any-return, union-attr]
    known = subject if isinstance(subject, Model) else getattr(subject, "model", None)
    job = stored(known).job if isinstance(known, Model) else {}
    if not paths and subject is known:
        paths, format = (job["export"],) if "export" in job else (), "xml"
    elif not paths and job.get("output") and subject.summary.planned:  # type: ignore[union-attr]
        hint = "Name others, so that the plan replaces no result."
        raise InputError("the job's outputs are those of its adjustment", hint=hint)
    elif not paths:
        paths, format = job.get("output", ()), format or job.get("format")
    crs, language = crs or job.get("crs"), language or job.get("language", "en")
    named = paths and all(isinstance(path, str | os.PathLike) for path in paths)
    if not hasattr(subject, "frame") or not named:
        raise InputError("write takes a Result or a Model, then one or more paths")
    if isinstance(subject, Model):
        return write_all(contents(subject, paths, format), stored(subject).files)
    from gama3.results.result import record_of

    record = with_warnings(record_of(subject).in_grid(crs), paths, format)
    # A table has no place for what the transformation warns of, so callers look for it here.
    subject.warnings[:], subject.notes[:] = record.warnings, record.notes
    return write_all(contents(record, paths, format, language), stored(record.model).files)


def check_frame(frame: Frame, crs: str | None, paths: Sequence[Path], format: str | None) -> None:
    """Refuse outputs that need a grid, if there will be none. It needs no adjustment."""
    for path in paths:
        if format_of(path, format) in _ON_A_PLANE:
            from gama3.writers.deliverables.plane import require_grid

            require_grid(frame, crs, "standard output" if path == "-" else os.fspath(path))


def refuse_for_plan(paths: Sequence[Path], format: str | None) -> None:
    """Refuse the formats that have no way to say that nothing was measured."""
    for path in paths:
        if (ending := format_of(path, format)) in _MEASURED_ONLY:
            others = ", ".join(each for each in _OF_RESULT if each not in _MEASURED_ONLY)
            raise OutputError(
                f"{os.fspath(path)}: a plan cannot be written as {ending}, in which it would pass "
                f"for a survey that was measured.\n  Use one of {others}."
            )


def with_warnings(result: "Record", paths: Sequence[Path], format: str | None) -> "Record":
    """The record with the warnings about these outputs, so that all reports have them too."""
    names = dict.fromkeys(_ON_A_PLANE.get(format_of(path, format)) for path in paths)
    found = (str(text) for name in names if name for text in writer(name)(result))
    new = [text for text in found if text not in result.warnings]
    return replace(result, warnings=(*result.warnings, *new))


def contents(
    subject: "Record | Model",
    paths: Sequence[Path],
    format: str | None = None,
    language: str = "en",
) -> dict[Path, Content]:
    """For each path, a function that gives its text."""
    formats, texts = _OF_MODEL if isinstance(subject, Model) else _OF_RESULT, {}
    if isinstance(subject, Model):
        if paths and any(table.unmeasured.any() for table in stored(subject).observations.tables):
            raise OutputError("Gama's XML cannot hold observations that have no values")
    elif subject.summary.planned:
        refuse_for_plan(paths, format)
    for path in paths:
        ending = format_of(path, format, formats)
        name = formats[ending].format("local" if isinstance(subject.frame, Local) else "g3")
        texts[path] = partial(writer(name), subject, *[language] * (ending in _TRANSLATED))
    return dict(texts)


def writer(name: str) -> Callable[..., Iterable[str | bytes]]:
    """Import a function of this package by a name like ``map.svg.map_svg``."""
    module, _, function = name.rpartition(".")
    return getattr(import_module(f"gama3.writers.{module}"), function)  # type: ignore[no-any-return]


def format_of(path: Path, format: str | None, formats: Collection[str] = _OF_RESULT) -> str:
    """The format of an output: that which is asked for, or else that which its ending names."""
    name = os.fspath(path).lower()
    ending = format or ("txt" if name == "-" else os.path.splitext(name)[1][1:])
    if not format:
        ending = next((own for end, own in _BY_NAME.items() if name.endswith(end)), ending)
    if ending not in formats:
        hint = suggestion(ending, formats) or f"Use one of {', '.join(formats)}."
        cause = f"{ending!r} is no format that can be written" if ending else "it has no ending"
        raise InputError(cause, os.fspath(path), hint=hint)
    return ending
