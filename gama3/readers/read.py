"""Reads any mix of files, and merges them into one model."""

import glob
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from gama3._progress import stage
from gama3.errors import InputError, listed
from gama3.geodesy.datums import serves_gnss
from gama3.geodesy.frames import Frame, Geocentric
from gama3.geodesy.geoid import Geoid, GeoidTable
from gama3.model.columns import texts
from gama3.model.model import Model, stored
from gama3.model.settings import Settings, check
from gama3.readers.common.document import Document, Source
from gama3.readers.common.fields import Problems
from gama3.readers.common.reading import Reading, ReadOptions
from gama3.readers.formats import TABLES, Format, format_of
from gama3.readers.merge.frames import sources_of
from gama3.readers.merge.merge import merge
from gama3.readers.merge.renames import rename_table

_GEOID_ENDINGS = (".geo", ".gsb", ".gtx", ".tif", ".tiff")


def read(
    *sources: Source,
    frame: Frame | None = None,
    crs: str | None = None,
    geoid: str | os.PathLike[str] | Geoid | None = None,
    rename: Mapping[str, str] | str | os.PathLike[str] | None = None,
    fix: str | Iterable[str] = (),
    transform: bool = True,
    skip_rejected: bool = False,
    project_height: float | None = None,
    unweighted: bool = False,
) -> Model:
    """One model from files in any mix of formats, which are told apart by their content.

    A source is a path, a pattern such as ``"baselines/*.pos"``, ``"-"`` for standard input, or
    an open file. ``frame`` is the frame of the model, and ``crs`` the reference system of grid
    coordinates in tables that state none. ``geoid`` is a geoid file, or the result of
    ``read_geoid``. ``rename`` maps names in the files to names in the model, or is the path of a
    table with those two columns. ``fix`` names points to hold. Records that declare another
    reference frame or epoch are brought into the model's, unless ``transform`` is false.
    ``skip_rejected`` leaves out the vectors that an NGS G-file flags as rejected.
    ``project_height`` is the height in metres of points that have none. ``unweighted`` accepts
    vectors without standard deviations in tables; they are left out until ``reweight`` gives some.

    >>> model = read("control.csv", "baselines/*.pos", fix="A")
    """
    if not isinstance(frame, Frame | None):
        hint = 'Write frame=gama3.Geocentric("grs80") or frame=gama3.Local().'
        raise InputError(f"{frame!r} is not a frame", hint=hint)
    problems, warnings = Problems(), list[str]()
    inputs = _once_each(_expanded(sources), warnings)
    geoids = [each for each in inputs if isinstance(each, str) and _is_geoid(each)]
    networks = [each for each in inputs if each not in geoids]
    if not networks:
        raise InputError("no file of points or observations is given")
    check(Settings(project_height=project_height))
    has_geoid = geoid is not None or bool(geoids)
    options = ReadOptions(
        frame, crs, skip_rejected, project_height, transform, unweighted, has_geoid
    )
    readings = _readings(networks, options, problems, warnings)
    with problems.caught():
        surface = _geoid(geoid, geoids, warnings)
    with problems.caught():
        names = rename_table(rename, warnings)
    problems.check()
    if not readings:
        raise InputError("the files hold no points and no observations")
    held = texts(fix if isinstance(fix, Iterable) and not isinstance(fix, str) else [fix])
    model = merge(readings, frame, names, held)
    model.settings.project_height = project_height
    model.warnings[:0] = dict.fromkeys(warnings)
    paths = [_path(each) for each in (*inputs, rename, surface and surface.name)]
    stored(model).files[:] = list(dict.fromkeys([*filter(None, paths), *stored(model).files]))
    if surface is not None:
        if not isinstance(model.frame, Geocentric):
            raise InputError("a geoid has no meaning in a local frame", surface.name)
        model.frame = replace(model.frame, geoid=surface.renamed(names))
        if not isinstance(surface, GeoidTable) and not serves_gnss(model.frame.ellipsoid):
            model.warnings.append(
                f"{surface.name}: its heights are taken to be above {model.frame.ellipsoid}, on "
                "which the network is adjusted. Most geoids are for GRS 80, tens of metres from "
                "that. For such a one, name a frame of GNSS with --datum."
            )
    _shift_frames(model, transform)
    return model


def _path(source: object) -> str | None:
    name = source if isinstance(source, str | os.PathLike) else getattr(source, "name", None)
    return os.fspath(name) if isinstance(name, str | os.PathLike) and name != "-" else None


def _expanded(sources: Iterable[Source]) -> Iterator[Source]:
    """Paths as strings, with patterns expanded as not every shell does."""
    for source in sources:
        if isinstance(source, list | tuple):
            raise InputError("expected a path, not a list", hint="Write read(*paths).")
        if not isinstance(source, str | os.PathLike):
            yield source
            continue
        path = os.fspath(source)
        if "\0" in path:
            raise InputError(f"{path[:40]!r} is not a file name")
        yield from _matches(path) or [path]


def _matches(pattern: str) -> list[str]:
    """The files that a pattern means. Brackets are taken as typed wherever that finds any."""
    if os.path.exists(pattern) or not any(mark in pattern for mark in "*?["):
        return []
    folder, name = os.path.split(pattern)
    attempts = [
        pattern.replace("[", "[[]"),
        os.path.join(folder.replace("[", "[[]"), name),
        pattern,
    ]
    found = (glob.glob(attempt, recursive=True) for attempt in dict.fromkeys(attempts))
    return sorted(next(filter(None, found), []))


def _once_each(sources: Iterable[Source], warnings: list[str]) -> list[Source]:
    kept: dict[object, Source] = {}
    for source in sources:
        key = os.path.normcase(os.path.realpath(source)) if isinstance(source, str) else id(source)
        if key in kept:
            warnings.append(f"{_path(source) or 'an input'}: given twice, and read once")
        kept.setdefault(key, source)
    return list(kept.values())


def _is_geoid(path: str) -> bool:
    return path.lower().removesuffix(".gz").endswith(_GEOID_ENDINGS)


def _geoid(
    given: str | os.PathLike[str] | Geoid | None, found: Sequence[str], warnings: list[str]
) -> Geoid | None:
    if not isinstance(given, str | os.PathLike | Geoid | None):
        raise InputError(f"{given!r:.60} is not a geoid", hint="Give the path of a geoid file.")
    if given is None and len(found) > 1:
        hint = "Choose one with --geoid."
        raise InputError(f"there are several geoid files: {listed(found)}", hint=hint)
    chosen = given if given is not None else next(iter(found), None)
    if chosen is None:
        return None
    from gama3.readers.geoid import read_geoid

    geoid = chosen if isinstance(chosen, Geoid) else read_geoid(chosen)
    others = [path for path in found if os.path.realpath(path) != os.path.realpath(geoid.name)]
    warnings += [f"{path}: not used, as the geoid is {geoid.name}" for path in others]
    return geoid


def _readings(
    sources: Sequence[Source], options: ReadOptions, problems: Problems, warnings: list[str]
) -> list[Reading]:
    """The content of all files, in the order in which they were given."""
    by_format: dict[Format, list[Document]] = {}
    places: dict[str, int] = {}
    for source in sources:
        with problems.caught():
            whole = Document.open(source)
            for document in whole.sheets or [whole]:
                places.setdefault(document.name, len(places))
                with problems.caught():
                    by_format.setdefault(format_of(document), []).append(document)
    readings: list[Reading] = []
    # Tables come last, as their frame depends on what the other files hold.
    for format, documents in sorted(by_format.items(), key=lambda item: item[0] is TABLES):
        stage(f"reading {listed([document.name for document in documents], 2)}")
        with problems.caught():
            readings += format.read(documents, replace(options, others=tuple(readings)))
        warnings += [warning for document in documents for warning in document.warnings]
    return sorted(readings, key=lambda reading: places.get(reading.name, len(places)))


def _shift_frames(model: Model, transform: bool) -> None:
    """Bring records that declare a reference frame into the model's, or say that they were left."""
    if not isinstance(model.frame, Geocentric):
        return
    sources = sources_of(model)
    declared = {(source.datum, source.epoch) for source in sources if source.datum}
    dated = sorted({str(source.file) for source in sources if source.epoch and not source.datum})
    if dated and (declared or model.frame.datum):
        model.warnings.append(
            f"{listed(dated)}: an epoch but no reference frame is stated, so nothing in it is "
            "transformed. Is it in the frame of the other files?"
        )
    if declared or dated:
        from gama3.readers.merge.frame_shifts import to_model_frame

        to_model_frame(model, transform)
    if transform:
        return
    if model.frame.datum:
        declared.add((model.frame.datum, model.frame.epoch))
    frames = sorted({f"{datum} at {year:.2f}" if year else str(datum) for datum, year in declared})
    if len(frames) > 1:
        cause = "records in different frames or epochs were left untransformed"
        model.warnings.append(f"{cause}: {listed(frames)}")
