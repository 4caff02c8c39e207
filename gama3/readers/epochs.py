"""Reads one epoch of a comparison: a table of coordinates as it stands, or else a model."""

import io
import os
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from gama3.analysis.point_set import PointSet
from gama3.analysis.point_sources import of_model
from gama3.errors import InputError
from gama3.model.model import Model
from gama3.readers.common.document import Document, Source
from gama3.readers.files import path_of
from gama3.readers.job.job_file import is_job, job_of
from gama3.readers.job.model import checked_values, model_of
from gama3.readers.merge.renames import rename_table
from gama3.readers.point_sets import is_table_of_points, of_table

_OF_A_MODEL = {"datum", "epoch", "ellipsoid", "geoid", "fix"}  # keys that only a model heeds


def read_epoch(
    source: Source, shared: Sequence[Source], values: Mapping[str, Any]
) -> Model | PointSet:
    """``values`` override those of any job. ``shared`` files are read with all but such a table."""
    job, path = job_of([source, *shared]).overridden(values), path_of(source)
    is_file = isinstance(source, str | os.PathLike) and bool(path) and os.path.isfile(path or "")
    if is_job(source) or not (is_file or hasattr(source, "read") or source == "-"):
        return model_of(job)
    document = Document.open(source)
    if not is_file:  # a stream cannot be read again
        source = io.StringIO(document.text)
        job.files[0] = source
    if is_table_of_points(document):
        axes, crs = values.get("local") or None, values.get("input-crs", values.get("crs", ""))
        axes = "ne" if axes is True else axes
        points = of_table(document, path, checked_values(job)[0], axes, crs, heights_suffice=True)
        points = _renamed(points, values)
        if values.keys() & _OF_A_MODEL:
            model = model_of(replace(job, files=[source]))
            points = replace(of_model(model, points.name), trust=points.trust)
        if points.stated.any() or not shared:
            return points
    return model_of(job)


def _renamed(points: PointSet, values: Mapping[str, Any]) -> PointSet:
    warnings = list(points.warnings)
    new = rename_table(values.get("rename"), warnings)
    names = [new.get(name, name) for name in points.id]
    if twice := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(f"two of its points would be named {twice[0]}", points.name)
    trust = {new.get(name, name): each for name, each in points.trust.items()}
    return replace(points, id=names, trust=trust, warnings=tuple(warnings))
