"""Settles the one frame in which the contents of several files are adjusted."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from gama3.errors import InputError
from gama3.geodesy import datums
from gama3.geodesy.crs import alike, datum_ellipsoid
from gama3.geodesy.frames import Frame, Geocentric, Local, angle_sense, frame_name
from gama3.model.columns import Codes, Source
from gama3.model.kinds import Coordinates, Vector
from gama3.model.model import Model, stored
from gama3.model.points import CONSTRAINED, FIXED
from gama3.readers.common.fields import on_earth
from gama3.readers.common.reading import Reading, ReadOptions

_ASKED = "the frame that was asked for"


def sources_of(model: Model) -> set[Source]:
    """Every source that a point or an observation has."""
    return {*stored(model).observations.sources.items, *_point_sources(model)}


def _point_sources(model: Model) -> list[Source]:
    sources = stored(model).points.table.source
    if sources.strides[0] == 0:
        return list(sources[:1])
    return list(dict(zip(map(id, sources), sources, strict=True)).values())


def common_frame(readings: Sequence[Reading], options: ReadOptions) -> Frame:
    """The frame asked for, else that of the file with the control, else that of any file."""
    frame = _of_files(readings, options.frame)
    marks = (mark for reading in readings for mark in reading.marks or ())
    if options.crs and not options.frame and any(mark.on_plane for mark in marks):
        bound = [reading for reading in readings if _needs_its_frame(reading)]
        if not any(each.states_frame or isinstance(each.model.frame, Local) for each in bound):
            frame = _of_grid(options.crs, terrestrial=not bound)
    if angle_sense(frame) < 0 and (book := next(filter(_has_sights, readings), None)):
        cause = "its angles run clockwise, but those of the job's frame do not"
        raise InputError(cause, book.name, hint="Write all files in one convention.")
    return _with_refraction(frame, [each for each in readings if each.refraction is not None])


def _has_sights(reading: Reading) -> bool:
    """Whether it is a field book with angles."""
    tables = reading.observations.tables
    return reading.marks is not None and any(table.traits.angular for table in tables)


def _with_refraction(frame: Frame, asking: Sequence[Reading]) -> Frame:
    """The frame with the coefficient that field books ask for, unless it has one already."""
    assert isinstance(frame, Geocentric | Local)
    if not asking or frame.refraction:
        return frame
    first, *others = asking
    for reading in others:
        if reading.refraction != first.refraction:
            cause = f"its refraction coefficient is {reading.refraction}, not {first.refraction}"
            raise InputError(f"{cause} as in {first.name}", reading.name)
    return replace(frame, refraction=first.refraction or 0.0)


def _of_grid(crs: str, terrestrial: bool) -> Geocentric:
    """The frame for coordinates in a grid. A classical datum serves sights, but not GNSS."""
    own = datums.find(crs)
    if not own.registered or (own.classical and not terrestrial):
        return Geocentric()
    return Geocentric(datum_ellipsoid(own.name), datum=own.name)


def _of_files(readings: Sequence[Reading], asked: Frame | None) -> Frame:
    if len(readings) == 1 and asked is None:
        return readings[0].model.frame
    ranked = sorted(readings, key=_precedence)
    bound = [reading for reading in ranked if _needs_its_frame(reading)]
    first = (bound or ranked)[0]
    frame, origin = (asked, _ASKED) if asked else (first.model.frame, first.name)
    for reading in bound:
        own = reading.model.frame
        if type(own) is not type(frame):
            cause = f"its frame is {frame_name(own)}, but {origin} is {frame_name(frame)}"
            hint = "Local and geocentric coordinates cannot be adjusted together."
            raise InputError(cause, reading.name, hint=hint)
    stating = [reading for reading in bound if reading.states_frame]
    if isinstance(frame, Local):
        return _local(frame, origin, stating)
    assert isinstance(frame, Geocentric)
    return _geocentric(frame, origin, stating)


def _precedence(reading: Reading) -> tuple[bool, bool, bool, str]:
    status = reading.points.table.status
    control = bool(((status == FIXED) | (status == CONSTRAINED)).any())
    return (
        not reading.states_frame,
        not control,
        not _needs_ellipsoid(reading),
        repr(reading.model.frame),
    )


def _needs_its_frame(reading: Reading) -> bool:
    """Whether the content makes sense in its own kind of frame only."""
    points = reading.points.table
    if reading.states_frame or reading.on_earth:
        return True
    if isinstance(reading.model.frame, Local):
        return not np.isnan(points.xyz[:, 0]).all()
    return bool(on_earth(points.xyz).any() or np.isfinite(points.blh).any())


def _needs_ellipsoid(reading: Reading) -> bool:
    """Whether the content depends on the ellipsoid."""
    kinds = {table.kind for table in reading.observations.tables}
    return bool(kinds - {Vector, Coordinates} or np.isfinite(reading.points.table.blh).any())


def _local(frame: Local, origin: str, stating: Sequence[Reading]) -> Local:
    for reading in stating:
        own = reading.model.frame
        assert isinstance(own, Local)
        if (own.axes, own.angles) != (frame.axes, frame.angles):
            cause = f"it has the axes {own.axes} and {own.angles} angles, "
            cause += f"but {origin} has {frame.axes} and {frame.angles}"
            raise InputError(cause, reading.name, hint="Write all files in one convention.")
        if frame.latitude is None and own.latitude is not None:
            frame = own
    return frame


def _geocentric(frame: Geocentric, origin: str, stating: Sequence[Reading]) -> Geocentric:
    for reading in stating:
        own = reading.model.frame
        assert isinstance(own, Geocentric)
        if not alike(own.ellipsoid, frame.ellipsoid) and _needs_ellipsoid(reading):
            cause = f"its ellipsoid is {own.ellipsoid}, but that of {origin} is {frame.ellipsoid}"
            hint = "Bring the files into one datum, or give this one as x, y, z and vectors."
            raise InputError(cause, reading.name, hint=hint)
        if frame.datum is None and own.datum and alike(own.ellipsoid, frame.ellipsoid):
            frame = replace(frame, datum=own.datum, epoch=frame.epoch or own.epoch)
        if own.refraction and frame.refraction not in (0, own.refraction) and origin != _ASKED:
            cause = f"its refraction coefficient is {own.refraction}, not {frame.refraction}"
            raise InputError(f"{cause} as in another file", reading.name)
        frame = replace(
            frame, refraction=frame.refraction or own.refraction, geoid=frame.geoid or own.geoid
        )
        if own.datum and (own.datum, own.epoch) != (frame.datum, frame.epoch):
            _declare(reading.model, own)
    return frame


def _declare(model: Model, frame: Geocentric) -> None:
    """Let records that rely on the frame of their file name it, as the model's will differ."""

    def declared(source: Source) -> Source:
        if source.datum:
            return source
        return replace(source, datum=frame.datum, epoch=frame.epoch, measured=source.when)

    change_sources(model, declared)


def change_sources(model: Model, changed: Callable[[Source], Source]) -> None:
    """Give all points and observations of a model other sources."""
    data, sources = stored(model).observations, Codes()
    codes = sources.codes([changed(source) for source in data.sources.items])
    data.parts = [replace(table, source=codes[table.source]) for table in data.tables]
    data.sources = sources
    new = {id(source): changed(source) for source in _point_sources(model)}
    points = stored(model).points.table
    renewed = np.array([new[id(source)] for source in points.source], object)
    stored(model).points.parts = [replace(points, source=renewed)]
