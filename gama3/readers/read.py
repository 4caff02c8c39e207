"""``read``: one model from any mix of files, or from a job file that names them."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from numbers import Real

from gama3.errors import InputError
from gama3.geodesy.frames import Frame
from gama3.geodesy.geoid import Geoid
from gama3.model.columns import texts
from gama3.model.effects import requests
from gama3.model.model import Model
from gama3.model.settings import Settings, check
from gama3.readers.common.document import Source
from gama3.readers.job.job_file import job_of
from gama3.readers.job.model import model_of


def read(
    *sources: Source,
    frame: Frame | None = None,
    crs: str | None = None,
    geoid: str | os.PathLike[str] | Geoid | None = None,
    rename: Mapping[str, str] | str | os.PathLike[str] | None = None,
    fix: str | Iterable[str] = (),
    transform: bool | None = None,
    skip_rejected: bool | None = None,
    project_height: float | None = None,
    unweighted: bool = False,
    units: str | None = None,
    columns: Mapping[str, Sequence[str]] | None = None,
    pairs: str | os.PathLike[str] | None = None,
    level_marks: str | Iterable[str] = (),
    estimate: str | Iterable[str] = (),
    epochs: Mapping[str, float | str] | None = None,
    planned: bool = False,
) -> Model:
    """One model from files in any mix of formats, which are told apart by their content.

    A source is a path, a pattern such as ``"baselines/*.pos"``, ``"-"`` for standard input, or
    an open file. One that ends in ``.toml`` is a job: its files are read, the keywords override
    its keys, and ``adjust`` and ``write`` follow the rest of them.

    ``frame`` is the frame of the model, and ``crs`` the reference system of grid coordinates in
    tables that state none. ``units``, which is ``"m"``, ``"ft"`` or ``"us_ft"``, is the unit of
    lengths in tables that state none, and of reports. ``columns`` gives titles, by file, to tables
    that have no header. ``geoid`` is a geoid file, or the result of ``read_geoid``. ``rename`` maps
    names in the files to names in the model, or is the path of a table with those two columns.
    ``fix`` names points to hold, or files of them. ``pairs`` is a table of the pairs of points
    that a tolerance is to test. Records that declare another reference frame or epoch are brought
    into the model's, unless ``transform`` is false. ``skip_rejected`` leaves out the vectors that
    an NGS G-file flags as rejected. ``project_height`` is the height in metres of points that have
    none. ``unweighted`` accepts observations without standard deviations: vectors are left out
    until ``reweight`` gives them some, and the others need one of ``model.instruments``.
    ``level_marks`` has the numbers in a digital level's file that are marks, not turning points.
    ``estimate`` is as for ``adjust``; only if it is given here do the velocities in a SINEX file
    count as observations. ``epochs`` says, by file, when its observations were made.
    ``planned`` lets any observation lack its value, for ``plan``. Without it, only those of a file
    that has no values at all may.

    >>> model = read("control.csv", "baselines/*.pos", fix="A")
    """
    if not isinstance(frame, Frame | None):
        hint = 'Write frame=gama3.Geocentric("grs80") or frame=gama3.Local().'
        raise InputError(f"{frame!r} is not a frame", hint=hint)
    check(Settings(project_height=project_height))
    given = {
        "input-crs": crs,
        "units": units,
        "geoid": geoid,
        "rename": rename,
        "pairs": pairs,
        "fix": _names(fix),
        "level-marks": _names(level_marks),
        "estimate": list(map(str, requests(estimate))) or None,
        "no-transform": None if transform is None else not transform,
        "skip-rejected": skip_rejected,
        "project-height": f"{float(project_height)} m"
        if isinstance(project_height, Real)
        else None,
    }
    job = job_of(sources).overridden({k: value for k, value in given.items() if value is not None})
    titles = {os.fspath(file): each for file, each in (columns or {}).items()}
    dates = {os.fspath(file): each for file, each in (epochs or {}).items()}
    job = replace(job, columns={**job.columns, **titles}, epochs={**job.epochs, **dates})
    return model_of(job, frame, unweighted, planned)


def _names(given: str | Iterable[str]) -> Sequence[str] | None:
    several = isinstance(given, Iterable) and not isinstance(given, str)
    return texts(given if several else [given]) or None
