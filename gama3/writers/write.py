"""From a result to files, each in the format that its ending names."""

import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING, Any

from gama3.errors import InputError, suggestion
from gama3.geodesy.frames import frame_name
from gama3.model.model import stored
from gama3.writers.common.files import Content, Path, write_all

if TYPE_CHECKING:
    from gama3.model.model import Model
    from gama3.results.result import Result


@dataclass(frozen=True)
class _Format:
    """A function of a writer's module, and the options that it takes. ``{}`` is for the frame."""

    module: str
    function: str
    options: tuple[str, ...] = ()


_OF_RESULT = {
    "txt": _Format("text.report", "report_text", ("language", "crs")),
    "json": _Format("data.json", "result_text", ("crs",)),
    "xml": _Format("gama.{}_result", "result_text"),
    "html": _Format("html.report", "report_html", ("crs",)),
    "svg": _Format("map.svg", "map_svg"),
    "csv": _Format("data.csv", "points_text", ("crs",)),
    "observations.csv": _Format("data.csv", "observations_text"),
    "geojson": _Format("data.geojson", "result_text", ("crs",)),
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
    is standard output. ``crs`` adds grid coordinates; ``language`` is that of the text report.

    >>> write(result, "report.html", "points.csv", crs="EPSG:7855")
    """
    named = paths and all(isinstance(path, str | os.PathLike) for path in paths)
    if not hasattr(subject, "frame") or not named:
        raise InputError("write takes a Result or a Model, then one or more paths")
    inputs = stored(getattr(subject, "model", subject)).files  # type: ignore[arg-type]
    write_all(contents(subject, paths, format, crs, language), inputs)


def contents(
    subject: "Result | Model",
    paths: Sequence[Path],
    format: str | None = None,
    crs: str | None = None,
    language: str = "en",
) -> dict[Path, Content]:
    """For each path, a function that gives its text."""
    model: Any = getattr(subject, "model", subject)
    formats = _OF_MODEL if model is subject else _OF_RESULT
    subject = getattr(subject, "_untouched", subject)
    options = {"crs": crs, "language": language}
    if crs is not None and model is not subject:  # first, so that every file has its warnings
        import_module("gama3.writers.common.grid").in_grid(subject, crs)
    texts: dict[Path, Content] = {}
    for path in paths:
        chosen = formats[_format_of(path, format, formats)]
        module = import_module(
            f"gama3.writers.{chosen.module.format(_GAMA[frame_name(model.frame)])}"
        )
        writer: Callable[..., Iterable[str]] = getattr(module, chosen.function)
        given = {name: options[name] for name in chosen.options if options[name] is not None}
        texts[path] = partial(writer, subject, **given)
    return texts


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
