"""The contents of several files as one model. The order of the files changes no result."""

from collections.abc import Mapping, Sequence
from dataclasses import fields, replace

import numpy as np

from gama3.errors import InputError, listed
from gama3.geodesy.frames import Frame
from gama3.model.columns import Codes, column
from gama3.model.model import Model
from gama3.model.observations import ObservationData
from gama3.model.settings import Settings
from gama3.model.table import problems_of
from gama3.readers.common.reading import Reading
from gama3.readers.merge.checks import repeated_vectors, shared_places, similar_names
from gama3.readers.merge.frames import common_frame
from gama3.readers.merge.names import final_names
from gama3.readers.merge.points import hold, hold_a_base, merge_points


def merge(
    readings: Sequence[Reading], frame: Frame | None, rename: Mapping[str, str], fix: Sequence[str]
) -> Model:
    """One model, which takes over the tables of the readings."""
    model = Model()
    parts = [reading.model for reading in readings]
    model.frame = common_frame(readings, frame)
    model.description = "\n".join(dict.fromkeys(filter(None, (p.description for p in parts))))
    model.notes = list(dict.fromkeys(note for part in parts for note in part.notes))
    model.warnings = list(dict.fromkeys(warning for part in parts for warning in part.warnings))
    for part in parts:
        model._extras = part._extras | model._extras
        model._files += part._files
    model.settings = _settings(readings, model.warnings)
    names = final_names(readings, rename, model)
    merge_points(readings, names, model)
    _keep_sets_apart(readings)
    model.observations = _observations(readings, names)
    hold(model, fix)
    hold_a_base(model, readings, names)
    model.warnings += shared_places(model) + similar_names(model)
    model.warnings += repeated_vectors(model.observations)
    return model


def _settings(readings: Sequence[Reading], warnings: list[str]) -> Settings:
    """What any file sets. Where files disagree, the default holds."""
    stating = [reading for reading in readings if reading.states_settings] or readings
    settings = Settings()
    for name in (field.name for field in fields(Settings)):
        default = getattr(settings, name)
        values = {getattr(reading.model.settings, name) for reading in stating} - {default}
        if len(values) == 1:
            setattr(settings, name, values.pop())
        elif values:
            warnings.append(
                f"the files set {name} differently ({listed(sorted(map(str, values)))}), "
                "so the default is used"
            )
    return settings


def _keep_sets_apart(readings: Sequence[Reading]) -> None:
    """Directions in different files never share an orientation, whatever their labels."""
    oriented = [
        reading
        for reading in readings
        if any(table.kind._oriented for table in reading.model.observations._tables)
    ]
    if len(oriented) < 2:
        return
    files = Codes()
    for reading in oriented:
        data, file = reading.model.observations, reading.name
        while file in files.index:
            file += "'"
        files.code(file)
        data._sets = Codes([*(f"{label} ({file})" for label in data._sets.items), file])
        sizes = np.bincount(data._gathered("cluster"))
        for number, table in enumerate(data._tables):
            if table.kind._oriented:  # a cluster without labels is a set of its own already
                loose = (table.set < 0) & (sizes[table.cluster] == 1)
                labels = np.where(loose, len(data._sets) - 1, table.set)
                data._parts[number] = replace(table, set=column(labels, len(table), np.int32))


def _observations(
    readings: Sequence[Reading], names: Sequence[Mapping[str, str]]
) -> ObservationData:
    merged = ObservationData()
    for reading, new in zip(readings, names, strict=True):
        data = reading.model.observations
        if new:
            merged._merge(data, [new.get(name, name) for name in data._names.items])
        elif merged._count:
            merged._merge(data)
        else:
            merged = data
    if any(names):  # two ends may have become one point
        files = [source.file for source in merged._sources.items]
        found = [p for t in merged._tables for p in problems_of(t, merged._names.items, files)]
        if found:
            hint = "Both ends got the same name. Check the table of new names."
            raise InputError(replace(problem, hint=hint) for problem in found)
    return merged
