"""One model from the records of DynAdjust files, DNA or DynaML."""

from collections.abc import Callable, Sequence
from functools import partial

from gama3.errors import InputError, Problem
from gama3.geodesy.datums import usual_ellipsoid
from gama3.geodesy.frames import Geocentric
from gama3.model.model import Model
from gama3.readers.dna_measurements import add_measurements
from gama3.readers.dna_records import Measurements, Records
from gama3.readers.dna_stations import add_stations
from gama3.readers.reading import Reading, ReadOptions


def build(parts: Sequence[Records], options: ReadOptions) -> Reading:
    """The frame is that of the first station file that names one: control decides."""
    stations = [part for part in parts if len(part.line) and not isinstance(part, Measurements)]
    measurements = [part for part in parts if len(part.line) and isinstance(part, Measurements)]
    for part in parts:
        part.problems.check()
    stated = next((part.source for part in stations if part.source.datum), None)
    if stated:
        frame = Geocentric(usual_ellipsoid(stated.datum), datum=stated.datum, epoch=stated.epoch)
    elif isinstance(options.frame, Geocentric):
        frame = options.frame
    else:
        frame = Geocentric(usual_ellipsoid(None))
    model = Model(frame)
    steps: list[Callable[[], None]] = [partial(add_stations, model, part) for part in stations]
    steps += [partial(add_measurements, model, part, frame.ellipsoid) for part in measurements]
    found: list[Problem] = []
    for step in steps:
        try:
            step()
        except InputError as error:
            found += error.problems
    if found:
        raise InputError(found)
    return Reading(model, states_frame=stated is not None)
