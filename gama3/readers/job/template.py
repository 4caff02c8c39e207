"""Writes a first job file, with comments, for the files at hand."""

import os
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gama3._quantities import as_toml
from gama3.errors import InputError, counted, listed
from gama3.geodesy.frames import Local
from gama3.model.instruments import DEFAULT, READINGS, USUAL, instrument_for, keys_for, lines_to_add
from gama3.model.model import Model, stored
from gama3.model.observation import Observation
from gama3.model.points import CONSTRAINED, FIXED
from gama3.model.table import UNWEIGHTED
from gama3.readers.common.document import Document
from gama3.readers.files import is_geoid, matches
from gama3.readers.job.job import Job
from gama3.readers.job.job_file import is_job
from gama3.readers.job.model import checked_values, model_of
from gama3.readers.job.options import OPTIONS, Holds
from gama3.readers.tables.csv import NO_HEADER, first_row
from gama3.readers.tables.feet import feet_in
from gama3.readers.tables.titles import likely_titles

_WIDTH = 96
_MOST_LISTED = 12  # files of one pattern that are named one by one
_ABOUT = {
    "direction": "of one reading, in one face",
    "distance": "of one reading",
    "centring": "of the instrument, and of each target",
    "height": "of the instrument, and of each target, above its mark",
    "levelling": "of a levelled line of 1 km",
}
_OF_READING = ("crs", "input-crs", "units", "local", "ellipsoid", "datum", "epoch")


@dataclass
class Template:
    """The text of a job file, and what its user has yet to do."""

    text: str = ""
    to_do: list[str] = field(default_factory=list)
    command: str = "adjust"
    """That which is to run it."""


@dataclass
class _Contents:
    """What the files hold."""

    about: dict[str, str] = field(default_factory=dict)
    headerless: dict[str, list[str]] = field(default_factory=dict)
    """The first row of each table that has no header."""
    unreadable: list[str] = field(default_factory=list)
    with_points: list[str] = field(default_factory=list)
    """The files that have points and no observations."""
    stored: list[str] = field(default_factory=list)
    """The points with coordinates in the other files, many of which may be rough."""
    unweighted: set[type[Observation]] = field(default_factory=set)
    called: set[str] = field(default_factory=set)
    """The instruments that files call for by name, and do not describe."""
    bare_vectors: bool = False
    planned: bool = False
    held: bool = False
    plane_grid: bool = False


def template(patterns: Sequence[str], values: Mapping[str, Any], folder: str) -> Template:
    """A job for some files, with the options in ``values``. It is to be saved in ``folder``."""
    checked_values(Job(values=values))
    found = {pattern: matches(pattern) or [pattern] for pattern in patterns}
    files = list(dict.fromkeys(file for each in found.values() for file in each))
    for file in files:
        if not os.path.isfile(file) or is_job(file):
            cause = "this is a job already" if is_job(file) else "there is no such file"
            raise InputError(cause, file)
    if len(geoids := list(filter(is_geoid, files))) == 1 and geoids[0] in found:
        values = {"geoid": geoids[0], **values}
        del found[geoids[0]]
    contents = _contents(files, {key: values[key] for key in _OF_READING if key in values})
    long = {pattern: each for pattern, each in found.items() if len(each) > _MOST_LISTED}
    contents.about |= {pattern: counted(len(each), "file") for pattern, each in long.items()}
    names = [name for p, each in found.items() for name in ([p] if p in long else each)]
    writer = _Writer(contents, values, folder)
    writer.made.text = "".join(f"{line}\n" for line in writer.lines(list(dict.fromkeys(names))))
    return writer.made


def _contents(files: Sequence[str], values: Mapping[str, Any]) -> _Contents:
    contents = _Contents()
    try:  # some formats come in pairs, and a table's frame may depend on the other files
        _take(model_of(Job([*files], values), unweighted=True), files, contents)
    except InputError:
        for file in files:
            try:
                if not is_geoid(file):
                    _take(model_of(Job([file], values), unweighted=True), [file], contents)
            except InputError as error:
                if error.problems[0].message == NO_HEADER:
                    contents.headerless[file] = cells = first_row(Document.open(file))
                    contents.with_points += [file] * ("id" in likely_titles(cells))
                else:
                    contents.unreadable.append(str(error.problems[0]).split("\n")[0])
    return contents


def _take(model: Model, files: Sequence[str], contents: _Contents) -> None:
    points, data = stored(model).points.table, stored(model).observations
    placed = ~np.isnan(np.column_stack([points.xyz, points.blh, points.height])).all(axis=1)
    homes = np.array([source.file for source in points.source[placed]], object)
    sources = np.array([source.file for source in data.sources.items], object)
    for file in files:
        parts = [counted(count, "point")] if (count := int((homes == file).sum())) else []
        if count and file in sources:
            contents.stored += points.id[placed][homes == file].tolist()
        elif count:
            contents.with_points.append(file)
        for table in data.tables:
            if count := int((sources == file)[table.source].sum()):
                parts.append(counted(count, table.kind.kind.replace("_", " ").removesuffix("s")))
        contents.about[file] = "the geoid" if is_geoid(file) else ", ".join(parts)
    for table in (each for each in data.tables if each.unweighted.any()):
        for code in np.unique(table.source[table.unweighted]):
            name, own = instrument_for({}, data.sources.items[code])  # the file may describe it
            if getattr(own, READINGS[table.kind]) is None:
                contents.unweighted.add(table.kind)
                contents.called |= {name} - {DEFAULT}
    contents.bare_vectors |= any((table.excluded == UNWEIGHTED).any() for table in data.tables)
    contents.planned |= any(table.unmeasured.any() for table in data.tables)
    contents.held |= bool(np.isin(points.status, (FIXED, CONSTRAINED)).any())
    contents.held |= any(table.traits.roles == 1 for table in data.tables)
    if isinstance(model.frame, Local):
        contents.plane_grid |= any("there is no CRS" in each for each in model.warnings)


class _Writer:
    def __init__(self, contents: _Contents, values: Mapping[str, Any], folder: str) -> None:
        self.contents, self.values, self.folder = contents, dict(values), folder
        self.made = Template(to_do=[f"mend {fault}" for fault in contents.unreadable])
        self.made.command = "plan" if contents.planned else "adjust"

    def lines(self, files: Sequence[str]) -> Iterator[str]:
        """The whole file. Keys come before tables, as TOML wants them."""
        yield from _comment(
            "A job for gama3: run it with `gama3 adjust` and the name of this file. Each flag of "
            "`gama3 adjust --help` may be a key here, and flags override the keys. Paths start "
            "from this file's folder. A line that starts with # does nothing."
        )
        yield ""
        yield self._key("title", os.path.basename(os.path.abspath(self.folder)))
        yield "files = ["
        for file in files:
            yield _with_remark(f"    {as_toml(self._path(file))},", self.contents.about.get(file))
        yield "]"
        yield from self._frame()
        yield from self._control()
        yield ""
        yield self._key("output", ["report.html", "points.csv"], "also .dxf, .xlsx, .txt, .json")
        yield self._key("snoop", True, "find and remove blunders")
        yield self._key("tolerance", "20 mm + 50 ppm", 'test connected points; or "alta"')
        if self.contents.bare_vectors and self.values.keys().isdisjoint(("constant", "ppm")):
            self.values |= {"constant": "5 mm", "ppm": 1}
            self.made.to_do.append("put in constant and ppm: the figures there are only examples")
            yield ""
            yield "# Some vectors state no standard deviation. THESE FIGURES ARE EXAMPLES."
        yield from [self._key(key, None) for key in list(self.values)]
        yield from self._columns()
        yield from self._instrument()

    def _path(self, path: str) -> str:
        try:
            return os.path.relpath(path, self.folder or ".").replace(os.sep, "/")
        except ValueError:  # it is on another drive
            return os.path.abspath(path)

    def _key(self, key: str, example: Any, remark: str | None = None) -> str:
        """The line of an option that was given, or else an example as a comment."""
        value = self.values.pop(key, None)
        if value is not None and OPTIONS[key].holds is Holds.PATH:
            value = self._path(value)
        elif value is not None and key == "fix":
            value = [self._path(name) if os.path.isfile(name) else name for name in value]
        line = f"# {key} = {as_toml(example)}" if value is None else f"{key} = {as_toml(value)}"
        return _with_remark(line, remark)

    def _frame(self) -> Iterator[str]:
        on_grid = self.contents.plane_grid or self.contents.headerless
        if on_grid and self.values.keys().isdisjoint(("crs", "input-crs", "local")):
            self.made.to_do.append("give crs, if the eastings and northings are on a map grid")
        crs = self.values.get("input-crs", self.values.get("crs"))
        if crs and "units" not in self.values and (feet := feet_in([], [crs]).where):
            self.made.to_do.append(f"give units, as {feet}")
        yield ""
        yield self._key("crs", "EPSG:7855", "the map grid of the control, and of the results")
        yield self._key("units", "us_ft", "m, ft or us_ft: of bare lengths, and of the reports")
        yield self._key("geoid", "geoid.tif", "ties levelled heights to those of GNSS")

    def _control(self) -> Iterator[str]:
        first = [self._path(file) for file in self.contents.with_points[:1]]
        first = first or self.contents.stored[:2]
        if not self.contents.held and first and "fix" not in self.values:
            self.made.to_do.append("give fix, since the files hold no point fixed")
        if not self.contents.held or "fix" in self.values:
            yield self._key("fix", first or ["A", "B"], "the points to hold, or a file of them")

    def _columns(self) -> Iterator[str]:
        if not (tables := self.contents.headerless):
            return
        names = listed([self._path(file) for file in tables])
        self.made.to_do.append(f"name the columns of {names}, under [columns]")
        yield ""
        yield from _comment(
            "These tables have no header, and the titles below are a guess. Put them in the right "
            "order, minding which of northing and easting comes first, and remove the #. "
            '"" skips a column. Observations have titles like from, to, hi, ht, hz, zenith, sd, '
            "hd, dh and length."
        )
        yield "[columns]"
        for file, cells in tables.items():
            yield f"# Its first row is: {_printable(' | '.join(cells))[:_WIDTH]}"
            yield f"# {as_toml(self._path(file))} = {as_toml(likely_titles(cells))}"

    def _instrument(self) -> Iterator[str]:
        needed = keys_for(self.contents.unweighted)
        yield ""
        if needed:
            self.made.to_do.append("put in your instrument: the figures there are only examples")
            yield from _comment(
                "Some observations state no standard deviation, so the instrument weights them. "
                "THESE FIGURES ARE EXAMPLES: take yours from its data sheet."
            )
        else:
            yield "# For angles, distances and levelling that state no standard deviation:"
        yield f"{'' if needed else '# '}[instruments.{DEFAULT}]"
        for key, value in USUAL.items():
            if key in needed or key not in ("angle", "azimuth"):
                line = f"{'' if key in needed else '# '}{key} = {as_toml(value)}"
                yield _with_remark(line, _ABOUT.get(key))
        for name in sorted(self.contents.called):
            yield from map(str.strip, lines_to_add(needed, name).split("\n"))


def _comment(text: str) -> list[str]:
    return textwrap.wrap(text, _WIDTH, initial_indent="# ", subsequent_indent="# ")


def _with_remark(line: str, remark: str | None) -> str:
    return f"{line:<38}  # {_printable(remark)}" if remark else line


def _printable(text: str) -> str:
    return "".join(each if each.isprintable() else " " for each in text)
