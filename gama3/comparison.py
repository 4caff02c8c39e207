"""``compare``, and the ``Comparison`` that it gives."""

import os
from collections.abc import Iterable, Mapping, Sequence
from fnmatch import fnmatchcase
from numbers import Real
from typing import Any

import numpy as np

from gama3._arrays import Floats
from gama3.analysis import point_sources
from gama3.analysis.comparison.control import Survey, mark_weighted_control
from gama3.analysis.comparison.epoch import Epoch, of_points
from gama3.analysis.comparison.outcome import FREE, Displacements, EpochComparison, Request
from gama3.analysis.comparison.pairing import compared
from gama3.analysis.comparison.series import Series
from gama3.analysis.point_set import PointSet
from gama3.errors import InputError
from gama3.geodesy.frames import Local
from gama3.model.columns import texts
from gama3.model.model import Model, all_points, stored
from gama3.model.points import as_name, unknown_point
from gama3.model.settings import Settings, check
from gama3.readers.common.document import Source
from gama3.readers.epochs import read_epoch
from gama3.readers.files import path_of
from gama3.results.result import Result
from gama3.writers.common.files import Path, write_all
from gama3.writers.write import format_of, writer

FORMATS = {
    "txt": "comparison.report.report_text",
    "json": "comparison.data.result_text",
    "csv": "comparison.data.points_text",
    "geojson": "comparison.geojson.result_text",
    "html": "comparison.page.report_html",
    "svg": "comparison.scene.map_svg",
}


class Comparison:
    """Each later epoch against the first, in metres and decimal degrees.

    ``verdict``, ``congruent``, ``stable``, ``moved`` and ``points`` are those of the last epoch,
    and so of the only comparison if there are two. ``comparisons`` has all there is to know.
    """

    def __init__(self, series: Series) -> None:
        self._series = series
        self.epochs = series.names
        self.comparisons: list[EpochComparison] = [pair.comparison for pair in series.pairs]
        last = self.comparisons[-1]
        self.verdict, self.congruent = last.verdict, last.congruent
        self.stable, self.moved, self.alternatives = last.stable, last.moved, last.alternatives
        self.points: Displacements = last.points
        self.warnings = series.messages("warnings")
        """Those of all comparisons."""

    def history(self, id: str) -> Floats:
        """The shifts of a point to north, east and up: a row for each epoch, NaN if it lacks it."""
        ids = self._series.ids
        if (name := as_name(id)) not in ids:
            late = any(name in each.not_compared for each in self.comparisons)
            if not late:
                raise unknown_point(name, ids)
            hint = "Start another comparison from the first epoch that has it."
            raise InputError(f"{name} is not compared with {self.epochs[0]}", hint=hint)
        return np.array(self._series.history("shift_neu")[ids.index(name)])

    def report(self) -> str:
        """The text report."""
        return "".join(map(str, writer(FORMATS["txt"])(self._series)))

    def write(self, *paths: Path, format: str | None = None) -> None:
        """Write txt, json, csv, geojson, html or svg. All files appear whole, or none changes."""
        if not paths or not all(isinstance(path, str | os.PathLike) for path in paths):
            raise InputError("write takes one or more paths")
        writers = {path: writer(FORMATS[format_of(path, format, FORMATS)]) for path in paths}
        write_all({path: each(self._series) for path, each in writers.items()}, self._series.files)

    def __repr__(self) -> str:
        return f"<Comparison of {len(self.epochs)} epochs: {self.verdict}>"


def series_of(comparison: Comparison) -> Series:
    """The record behind a comparison, which writers read."""
    return comparison._series  # noqa: SLF001


def compare(
    first: "Source | Model | Result",
    second: "Source | Model | Result",
    *later: "Source | Model | Result",
    reference: str | Iterable[str] = (),
    exclude: str | Iterable[str] = (),
    with_files: Source | Iterable[Source] = (),
    names: Sequence[str] | None = None,
    free: str | None = None,
    confidence: float | None = None,
    power: float | None = None,
    sigma: str | None = None,
    snoop: bool | None = None,
    title: str | None = None,
) -> Comparison:
    """Find the points that have moved since the first epoch, and by how much.

    An epoch is a ``Model``, a ``Result``, or one file: a job, a network, SINEX, or a table of
    coordinates with standard deviations. A pattern like ``"2025/*.pos"`` counts as one file.
    ``with_files`` are read into every epoch, and ``names`` are what reports call the epochs.

    The stable points are the largest set that passes its test, among all common points or among
    those of ``reference``, which may be patterns like ``"R*"``. Those of ``exclude`` are not
    compared. ``free`` lets the datums differ by a ``"shift"``, a ``"rigid"`` motion or a
    ``"similarity"``, beyond what the observations allow.

    ``confidence`` is that of all tests and regions, and ``power`` that of the detectable shifts.
    They and ``sigma`` are as for ``adjust``. An epoch with a blunder is adjusted again with
    ``snoop``, unless that is false, and the ``warnings`` say what was removed.

    >>> compare("2025.gkf", "2026.gkf").points["P3"].shift_neu
    """
    if not all(isinstance(each, Real | None) for each in (confidence, power)):
        raise InputError("confidence and power are numbers between 0 and 1")
    check(Settings(sigma=sigma))
    given = {"confidence": confidence, "power": power, "sigma": sigma, "snoop": snoop}
    values = {key: value for key, value in (given | {"title": title}).items() if value is not None}
    shared = _several(
        with_files, hasattr(with_files, "read") or isinstance(with_files, os.PathLike)
    )
    chosen = (texts(_several(each)) for each in (reference, exclude))
    return compare_with([first, second, *later], shared, values, *chosen, free=free, names=names)


def _several(given: Any, is_one: bool = False) -> list[Any]:
    is_one |= isinstance(given, str) or not isinstance(given, Iterable)
    return [given] if is_one else list(given)


def compare_with(
    epochs: Sequence[Any],
    shared: Sequence[Source],
    values: Mapping[str, Any],
    reference: Sequence[str],
    exclude: Sequence[str],
    *,
    free: str | None,
    names: Sequence[str] | None = None,
) -> Comparison:
    """``compare`` with any ``values`` of a job, which override those of each epoch."""
    if free not in (None, *FREE):
        raise InputError(f"free is {', '.join(FREE[:-1])} or {FREE[-1]}, not {free!r}")
    names = _names(epochs, names)
    read = [_read(each, name, shared, values) for each, name in zip(epochs, names, strict=True)]
    models = [each for each in read if isinstance(each, Model)]
    settings = models[0].settings if models else Settings()
    confidence, power = (values.get(key, getattr(settings, key)) for key in ("confidence", "power"))
    check(Settings(confidence=confidence, power=power))
    known = list(dict.fromkeys(name for each in read for name in _ids(each)))
    reference, exclude = (
        tuple(dict.fromkeys(name for given in each for name in _meant(given, known)))
        for each in (reference, exclude)
    )

    stated = (each.frame if isinstance(each, Model) else each for each in read)
    axes = next(
        (each.axes for each in stated if isinstance(each, Local | PointSet) and each.axes), "ne"
    )
    taken = [_epoch(*each, values, axes) for each in zip(read, names, epochs, strict=True)]
    mark_weighted_control([each for each in taken if isinstance(each, Survey)])
    request = Request(reference, exclude, free, confidence, power, not values.get("no-transform"))
    pairs = tuple(compared(taken[0], each, request) for each in taken[1:])
    return Comparison(Series(pairs, request, values.get("title", ""), settings.angular))


def _meant(given: str, known: list[str]) -> list[str]:
    """The points that a name, a pattern like ``R*``, or several with commas stand for."""
    if given in known:
        return [given]
    if "," in given:
        return [name for part in given.split(",") for name in _meant(part.strip(), known)]
    if not (found := [name for name in known if fnmatchcase(name, given)]):
        raise unknown_point(given, known)
    return found


def _names(epochs: Sequence[Any], names: Sequence[str] | None) -> list[str]:
    if names is None:
        names = [path_of(each) or f"epoch {number}" for number, each in enumerate(epochs, 1)]
    if len(names := texts(_several(names))) != len(epochs):
        raise InputError(f"there are {len(epochs)} epochs, but {len(names)} names")
    return [name if names.count(name) == 1 else f"{name} ({n})" for n, name in enumerate(names, 1)]


def _read(
    given: Any, name: str, shared: Sequence[Source], values: Mapping[str, Any]
) -> Model | PointSet:
    if isinstance(given, Model | Result):
        if shared:
            raise InputError(f"with_files can only be read with files, and {name} is none")
        if isinstance(given, Model):
            return given
        point_sources.refuse_plan(given, name)
        return given.model
    if not (isinstance(given, str | os.PathLike) or hasattr(given, "read")):
        hint = "Give a path, a Model or a Result. Several files are one epoch as gama3.read(...)."
        raise InputError(f"{name} is a {type(given).__name__}, and no epoch", hint=hint)
    return read_epoch(given, shared, values)


def _ids(read: Model | PointSet) -> list[str]:
    return read.id if isinstance(read, PointSet) else list(all_points(read)[0].id)


def _epoch(
    read: Model | PointSet, name: str, given: Any, values: Mapping[str, Any], axes: str
) -> Survey | Epoch:
    """A network that is still to be adjusted, or coordinates that are taken as they are."""
    if isinstance(read, PointSet):
        return of_points(read, name, axes)
    if point_sources.is_list_of_coordinates(read):
        return of_points(point_sources.of_model(read, name), name)
    done = stored(read).methods if isinstance(given, Result) else {}
    options = {
        "snoop": values.get("snoop", done.get("snoop") or stored(read).job.get("snoop")),
        "robust": done.get("robust"),
        "variance_components": "file" if done.get("by-file") else done.get("variance-components"),
    }
    return Survey(read, name, options | {"sigma": values.get("sigma")})
