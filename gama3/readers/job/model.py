"""Makes the model of a job: reads its files, and applies its options."""

import math
import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from gama3._quantities import METRE, PLAIN_FEET, LengthUnit, key, length_unit
from gama3.errors import InputError, Problem, suggestion
from gama3.geodesy import catalogue
from gama3.geodesy.frames import Frame, Geocentric, Local
from gama3.model.effects import VELOCITY, requests
from gama3.model.instruments import DEFAULT, idle, is_among
from gama3.model.model import Model, stored
from gama3.model.observation import years
from gama3.model.settings import Settings, check, normalized
from gama3.readers.common.fields import Problems, to_year
from gama3.readers.common.reading import ReadOptions
from gama3.readers.files import read_files
from gama3.readers.job.job import Job
from gama3.readers.job.options import OPTIONS, in_metres
from gama3.readers.merge.frames import change_sources, sources_of

_SETTINGS = (
    "algorithm", "sigma", "tol-abs", "iterations", "confidence", "significance", "power",
    "angular", "project-height", "tolerance", "control-uncertainty", "estimate",
)  # fmt: skip
"""The keys that are fields of ``Settings``."""
_WEIGHTS = ("scale-horizontal", "scale-vertical", "centring", "antenna-height", "constant", "ppm")
"""The keys that are keywords of ``reweight``."""


def model_of(
    job: Job, frame: Frame | None = None, unweighted: bool = False, planned: bool = False
) -> Model:
    """The model, which remembers the job for ``adjust`` and ``write``. See ``read``."""
    unit, values = checked_values(job)
    velocities = any(each.kind == VELOCITY for each in requests(values.get("estimate", ())))
    options = ReadOptions(
        frame=frame or _frame(job, velocities),
        velocities=velocities,
        result_epoch=values.get("epoch"),
        crs=values.get("input-crs", values.get("crs")),
        skip_rejected=values.get("skip-rejected", False),
        project_height=values.get("project-height"),
        transform=not values.get("no-transform"),
        unweighted=unweighted or bool(any(values.get("constant", ())) or values.get("ppm")),
        unweighted_readings=unweighted or bool(job.instruments),
        unit=unit,
        level_marks=tuple(values.get("level-marks", ())),
        planned=planned,
    )
    model = read_files(
        job.files, options, values.get("geoid"), values.get("rename"), values.get("pairs"),
        values.get("fix", ()), job.columns, job.place,
    )  # fmt: skip
    chosen = {_keyword(name): values[name] for name in _SETTINGS if name in values}
    model.settings = replace(model.settings, units=(unit or METRE).name, **chosen)
    if velocities:
        with job.at("epoch"):
            model.settings.epoch = years(values.get("epoch"), 1)[0]
    _give_epochs(model, job)
    model.settings.tol_abs_by_weight &= "tol_abs" not in chosen
    model.description = values.get("title", model.description)
    _give_instruments(model, job)
    if "refraction" in values:
        with job.at("refraction"):
            assert isinstance(model.frame, Geocentric | Local)
            model.frame = replace(model.frame, refraction=values["refraction"])
    if job.name:
        stored(model).files.append(job.name)
        stored(model).checksums[job.name] = job.checksum
    _take_project(model)
    stored(model).job.update(job.values)
    stored(model).job.update({k: getattr(job, k) for k in ("columns", "epochs") if getattr(job, k)})
    weights = {_keyword(name): values[name] for name in _WEIGHTS if name in values}
    return _reweighted(model, weights) if weights else model


def _give_epochs(model: Model, job: Job) -> None:
    """Note when the files that the job dates were measured."""
    files = {source.file for source in sources_of(model) if source.file} if job.epochs else ()
    dated: dict[str | None, float | None] = {}
    for pattern, given in job.epochs.items():
        with job.at("epochs", pattern):
            own = [file for file in files if is_among(file, [pattern])]
            if not own:
                hint = suggestion(pattern, list(files))
                raise InputError(f"{pattern} has an epoch, but is not among the files", hint=hint)
            if math.isnan(year := to_year(str(given))):
                raise InputError(f"the epoch of {pattern} is not a year like 2024.5: {given!r:.40}")
            if twice := [file for file in own if dated.setdefault(file, year) != year]:
                raise InputError(f"{twice[0]} is given two epochs")
    if dated:
        change_sources(model, lambda old: replace(old, measured=dated.get(old.file, old.measured)))


def _give_instruments(model: Model, job: Job) -> None:
    """Only now that the files are read is it known which instruments they call for by name."""
    hint = f'List them like files = ["day1.csv"], or name it [instruments.{DEFAULT}].'
    if names := idle(job.instruments, stored(model).observations.sources.items):
        raise InputError(
            Problem(f"the instrument {name} has no files", *job.place("instruments", name), hint)
            for name in names
        )
    model.instruments = job.instruments


def _take_project(model: Model) -> None:
    """Take the grid, unit and height that a reader hands on from a project, for want of a job's."""
    extras = stored(model).extras
    if "crs" in extras:
        stored(model).job["crs"] = extras.pop("crs")
    model.settings.units = extras.pop("units", model.settings.units)
    if "project-height" in extras:
        model.settings.project_height = float(extras.pop("project-height"))


def _keyword(name: str) -> str:
    return name.removeprefix("scale-").replace("-", "_")


def _reweighted(model: Model, weights: Mapping[str, Any]) -> Model:
    from gama3.model.weights import reweight

    return reweight(model, **weights)


def checked_values(job: Job) -> tuple[LengthUnit | None, dict[str, Any]]:
    """The unit and the values in metres. All that can be judged before reading is judged here."""
    problems, unit, values = Problems(), None, dict[str, Any]()
    with problems.caught(), job.at("units"):
        unit = length_unit(job.values["units"]) if "units" in job.values else None
    for name, value in job.values.items():
        with problems.caught(), job.at(name):
            values[name] = in_metres(OPTIONS[name], value, (unit or METRE).metres)
            _check(name, values[name], from_file=bool(job.place(name)[0]))
    problems.check()
    crs = values.get("input-crs", values.get("crs"))
    if unit and crs and key(job.values["units"]) in PLAIN_FEET:
        from gama3.readers.tables.feet import feet_in

        us_foot = length_unit("us_ft")
        unit = us_foot if abs(feet_in([], [crs]).foot - us_foot.metres) < 1e-9 else unit
    return unit, values


def _check(name: str, value: Any, from_file: bool) -> None:
    """Refuse a value now, while its line is known, rather than where it is used."""
    if name in _SETTINGS:
        check(normalized(replace(Settings(), **{_keyword(name): value})))
    if name in _WEIGHTS:
        _reweighted(Model(), {_keyword(name): value})
    elif name == "algorithm":
        from gama3.solvers.registry import canonical

        canonical(value)
    elif from_file and name in ("crs", "input-crs"):
        from gama3.geodesy.proj import find_crs

        find_crs(value)
    elif from_file and name in ("geoid", "rename", "pairs") and not os.path.exists(value):
        raise InputError(f"there is no file {value}")


def _frame(job: Job, velocities: bool) -> Frame | None:
    """The frame that the job asks for. With velocities, an epoch alone suits any frame."""
    axes, name, datum, epoch = map(job.values.get, ("local", "ellipsoid", "datum", "epoch"))
    epoch = None if velocities and not (name or datum) else epoch
    if axes:
        with job.at("local"):
            if name or datum or epoch:
                raise InputError("--local does not go with --ellipsoid, --datum or --epoch")
            return Local("ne" if axes is True else axes)
    if not (name or datum or epoch):
        return None
    with job.at("ellipsoid"):
        ellipsoid = catalogue.ellipsoid(name or "wgs84")
    if datum:
        from gama3.geodesy.crs import datum_ellipsoid
        from gama3.geodesy.datums import canonical

        with job.at("datum"):
            ellipsoid = datum_ellipsoid(canonical(datum), ellipsoid if name else None)
    with job.at("epoch"):
        return Geocentric(ellipsoid, datum=datum, epoch=epoch)
