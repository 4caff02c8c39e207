"""Reads ``job.toml``: checks each key, and makes its paths start from the current folder."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from gama3 import _quantities
from gama3.errors import InputError, listed, suggestion
from gama3.model.instruments import ANGULAR, DEFAULT, USUAL, Instrument, is_among
from gama3.readers.common.document import Document, Source
from gama3.readers.files import matches, path_of
from gama3.readers.job.job import Job
from gama3.readers.job.options import OPTIONS, Holds, Option, checked
from gama3.readers.job.toml import parsed

_SECTIONS = ("files", "columns", "epochs", "instruments")
_OF_INSTRUMENT = (*USUAL, "instrument-centring", "target-centring", "files")
_FILES = Option("files", Holds.PATHS, "", "")
_OTHER_WORDS = {
    "file": "files", "input": "files", "inputs": "files", "o": "output", "hz": "direction",
    "vertical": "zenith", "edm": "distance", "ppm": "distance", "level": "levelling",
}  # fmt: skip
"""Keys that people try, and that are too unlike the right one for a guess by spelling."""


def job_of(sources: Iterable[Source]) -> Job:
    """The job that some files make: that of the job file among them, if any, with the others."""
    sources = list(sources)
    jobs = [each for each in sources if is_job(each)]
    if len(jobs) > 1:
        names = listed([str(path_of(each)) for each in jobs])
        raise InputError(f"there are several job files: {names}", hint="Adjust one at a time.")
    job = _Reader(Document.open(jobs[0])).job() if jobs else Job()
    return replace(job, files=job.files + [each for each in sources if not is_job(each)])


def is_job(source: Source) -> bool:
    """Whether a file is a job, which its ending tells."""
    return (path_of(source) or "").lower().endswith(".toml")


class _Reader:
    def __init__(self, document: Document) -> None:
        self.document, self.problems = document, document.problems
        self.content, self.lines = parsed(document)
        self.values: dict[str, Any] = {}

    def job(self) -> Job:
        """The whole job, or one error with all its faults."""
        for key, value in self.content.items():
            with self._at(key):
                if key not in _SECTIONS:
                    self.values[key] = self._option(key, value)
        files: list[str] = []
        with self._at("files"):
            files = self._files(self.content.get("files", []))
        instruments = dict(self._instruments())
        own = [str(file) for each in instruments.values() for file in each.files]
        files += [file for file in dict.fromkeys(own) if file not in files]
        columns = {self._path(name): titles for name, titles in self._table("columns").items()}
        epochs = {self._path(name): str(year) for name, year in self._table("epochs").items()}
        self.problems.check()
        self.values |= {"fix": self._held(files)} if "fix" in self.values else {}
        lines = {(k[0], self._path(k[1])): n for k, n in self.lines.items() if k[1:]} | self.lines
        name, checksum = self.document.name, self.document.checksum
        return Job([*files], self.values, columns, instruments, name, checksum, lines, epochs)

    @contextmanager
    def _at(self, *key: str) -> Iterator[None]:
        with self.problems.caught(self.lines.get(key)):
            yield

    def _option(self, key: str, value: Any) -> Any:
        if key not in OPTIONS:
            inside = f"It belongs below a line [instruments.{DEFAULT}]."
            raise _unknown(key, [*OPTIONS, *_SECTIONS], inside if key in _OF_INSTRUMENT else None)
        option = OPTIONS[key]
        value = checked(option, value)
        if option.holds is Holds.PATHS:
            return list(map(self._path, value))
        return self._path(value) if option.holds is Holds.PATH else value

    def _path(self, path: str) -> str:
        if not path.isprintable():
            hint = "Write paths with /, or put them in 'single quotes'."
            raise InputError(f"{path!r} is not a file name", hint=hint)
        folder, path = os.path.dirname(self.document.name), os.path.expanduser(path)
        return path if path == "-" else os.path.join(folder, path)

    def _files(self, patterns: Any) -> list[str]:
        """The files that patterns name. They pass over those that the job has for other ends."""
        others = [self.document.name, *self.values.get("output", ())]
        others += [self.values[key] for key in ("export", "rename", "pairs") if key in self.values]
        taken, files = set(map(os.path.realpath, others)), list[str]()
        for pattern in checked(_FILES, patterns):
            path = self._path(pattern)
            found = [each for each in matches(path) if os.path.realpath(each) not in taken]
            found = [each for each in found if not is_job(each) and not os.path.isdir(each)]
            if is_job(path):
                raise InputError(f"{pattern} is a job, and cannot be part of another")
            if not found and path != "-" and not os.path.exists(path):
                folder, name = os.path.split(path)
                beside = os.listdir(folder or ".") if os.path.isdir(folder or ".") else []
                hint = suggestion(name, beside) or "Paths start from the folder of the job file."
                raise InputError(f"there is no file {pattern}", hint=hint)
            files += found or [path]
        return files

    def _held(self, files: Sequence[str]) -> list[str]:
        """The names of ``fix``, of which those of the job's files are paths."""

        def is_file(name: str) -> bool:
            return name.isprintable() and any(is_among(f, [self._path(name)]) for f in files)

        return [self._path(name) if is_file(name) else name for name in self.values["fix"]]

    def _table(self, *key: str) -> Mapping[str, Any]:
        table: Any = self.content
        for part in key:
            table = table.get(part, {})
        if isinstance(table, dict):
            return table
        name = f"instruments.{DEFAULT}" if key[0] == "instruments" else key[0]
        hint = f"Start it with a line [{name}]."
        self.problems.add(self.lines.get(key), f"{key[-1]} stands outside its table", hint)
        return {}

    def _instruments(self) -> Iterator[tuple[str, Instrument]]:
        for name in self._table("instruments"):
            figures: dict[str, Any] = {}
            for key, value in self._table("instruments", name).items():
                with self._at("instruments", name, key):
                    own = {"files": self._files(value)} if key == "files" else _figure(key, value)
                    Instrument(**own)  # so that a fault gets the line of its key
                    figures |= own
            yield name, Instrument(**figures)


def _figure(key: str, value: Any) -> dict[str, Any]:
    """One key of an instrument, as the arguments of ``Instrument``."""
    if key not in _OF_INSTRUMENT:
        above = "It belongs above the first [table]." if key in OPTIONS and key != "ppm" else None
        raise _unknown(key, _OF_INSTRUMENT, above)
    if not isinstance(value, str):
        hint = f'Write it like {key} = "{USUAL.get(key, USUAL["centring"])}".'
        raise InputError(f"{key} has no unit", hint=hint)
    try:
        if key == "distance":
            return dict(zip(("distance", "ppm"), _quantities.length_and_ppm(value), strict=True))
        measure = _quantities.per_root_km if key == "levelling" else _quantities.length
        return {key.replace("-", "_"): (_quantities.angle if key in ANGULAR else measure)(value)}
    except InputError as error:
        raise InputError(
            replace(p, message=f"{key}: {p.message}") for p in error.problems
        ) from None


def _unknown(key: str, known: Sequence[str], hint: str | None) -> InputError:
    meant = _OTHER_WORDS.get(key.casefold(), key)
    near = suggestion(meant if meant in known else key, known)
    others = "`gama3 adjust --help` lists the keys." if "crs" in known else None
    hint = hint or near or others or f"An instrument has {', '.join(known)}."
    return InputError(f"there is no key {key[:40]!r} here", hint=hint)
