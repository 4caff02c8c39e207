"""Builds one model from the records of DynAdjust files, DNA or DynaML."""

import math
from collections.abc import Callable, Sequence

from gama3.geodesy.datums import is_known, usual_ellipsoid
from gama3.geodesy.frames import Geocentric
from gama3.model.model import Model
from gama3.readers.common.document import Document
from gama3.readers.common.reading import Reading, ReadOptions, read_each
from gama3.readers.dynadjust.measurements import MeasurementBuilder
from gama3.readers.dynadjust.records import Measurements, Records
from gama3.readers.dynadjust.stations import add_stations


def build(
    documents: Sequence[Document],
    records_of: Callable[[Document], Sequence[Records]],
    options: ReadOptions,
) -> Reading:
    """One reading of all files, in the frame of the first station file that names one."""
    parts = [part for file in read_each(documents, records_of) for part in file if len(part.line)]
    stations = [part for part in parts if not isinstance(part, Measurements)]
    stated = next((part.source for part in stations if part.source.datum), None)
    if stated:
        frame = Geocentric(usual_ellipsoid(stated.datum), datum=stated.datum, epoch=stated.epoch)
    elif isinstance(options.frame, Geocentric):
        frame = options.frame
    else:
        frame = Geocentric(usual_ellipsoid(None))
    model = Model(frame)
    model.settings.tol_abs = math.inf  # DynAdjust's users flag what is to be left out themselves
    if stated and not is_known(str(stated.datum)):
        model.warnings.append(
            f"{stated.file}: the frame {stated.datum} is unknown, and is taken to be on GRS 80."
        )
    for part in stations:
        with part.problems.caught():
            add_stations(model, part)
    placed = not any(document.problems for document in documents)
    for part in parts:
        if isinstance(part, Measurements):
            with part.problems.caught():
                MeasurementBuilder(model, part, frame.ellipsoid, placed).run()
    return Reading(model, states_frame=stated is not None)
