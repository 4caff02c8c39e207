"""From a result to files, each in the format that its ending names."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING

from gama3.errors import InputError, suggestion
from gama3.geodesy.frames import frame_name
from gama3.model.model import Model, stored
from gama3.writers.common.files import Content, Path, write_all

if TYPE_CHECKING:
    from gama3.results.record import Record
    from gama3.results.result import Result


@dataclass(frozen=True)
class _Format:
    """A function that yields a file's text, and its module, in which ``{}`` is for the frame."""

    module: str
    function: str
    translated: bool = False
    """Whether it takes the language, after the ``Record`` or the model."""


_OF_RESULT = {
    "txt": _Format("text.report", "report_text", translated=True),
    "json": _Format("data.json", "result_text"),
    "xml": _Format("gama.{}_result", "result_text"),
    "html": _Format("html.report", "report_html"),
    "svg": _Format("map.svg", "map_svg"),
    "csv": _Format("data.csv", "points_text"),
    "observations.csv": _Format("data.csv", "observations_text"),
    "geojson": _Format("data.geojson", "result_text"),
    "snx": _Format("data.sinex", "result_text"),
}
_OF_MODEL = dict.fromkeys(("xml", "gkf"), _Format("gama.{}_model", "model_text"))
_GAMA = {"geocentric": "g3", "local": "local"}


def write(
    subject: "Result | Model",
    *paths: Path,
    format: str | None = None,
    crs: str | None = None,
    language: str = "en",
) -> None:
    """Write a result, or a model as Gama's input XML. All files appear whole, or none changes.

    The ending picks the format, unless ``format`` does: txt, json, xml, html, svg, geojson, snx,
    or csv for the points. A name that ends in ``observations.csv`` gets the observations. ``"-"``
    is standard output. ``language`` is that of the text report. ``crs`` adds grid coordinates, and
    what their transformation has to say joins the ``warnings`` and ``notes`` of the result.

    >>> write(result, "report.html", "points.csv", crs="EPSG:7855")
    """
    named = paths and all(isinstance(path, str | os.PathLike) for path in paths)
    if not hasattr(subject, "frame") or not named:
        raise InputError("write takes a Result or a Model, then one or more paths")
    if isinstance(subject, Model):
        return write_all(contents(subject, paths, format), stored(subject).files)
    from gama3.results.result import record_of

    record = record_of(subject).in_grid(crs)
    # A table has no place for what the transformation warns of, so callers look for it here.
    subject.warnings[:], subject.notes[:] = record.warnings, record.notes
    return write_all(contents(record, paths, format, language), stored(record.model).files)


def contents(
    subject: "Record | Model",
    paths: Sequence[Path],
    format: str | None = None,
    language: str = "en",
) -> dict[Path, Content]:
    """For each path, a function that gives its text."""
    formats, texts = _OF_MODEL if isinstance(subject, Model) else _OF_RESULT, {}
    for path in paths:
        chosen = formats[_format_of(path, format, formats)]
        name = chosen.module.format(_GAMA[frame_name(subject.frame)])
        writer = getattr(import_module(f"gama3.writers.{name}"), chosen.function)
        texts[path] = partial(writer, subject, *[language] * chosen.translated)
    return dict(texts)


def check_endings(paths: Sequence[Path], format: str | None = None) -> None:
    """Refuse, before the work is done, outputs of a result whose format is not known."""
    for path in paths:
        _format_of(path, format, _OF_RESULT)


def _format_of(path: Path, format: str | None, formats: dict[str, _Format]) -> str:
    name = os.fspath(path).lower()
    ending = format or ("txt" if name == "-" else os.path.splitext(name)[1][1:])
    if not format and name.endswith("observations.csv"):
        ending = "observations.csv"
    if ending not in formats:
        hint = suggestion(ending, formats) or f"Use one of {', '.join(formats)}."
        cause = f"{ending!r} is no format that can be written" if ending else "it has no ending"
        raise InputError(cause, os.fspath(path), hint=hint)
    return ending
