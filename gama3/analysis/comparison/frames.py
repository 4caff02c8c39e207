"""Brings the points of a later epoch into the frame of the first."""

import numpy as np

from gama3._arrays import Floats
from gama3.analysis.comparison.epoch import Epoch
from gama3.errors import InputError
from gama3.geodesy.frames import Geocentric, frame_name
from gama3.geodesy.places import cartesian, places

_SAME_SHAPE = 1.0  # metres between the axes of ellipsoids that serve the same frames


def in_frame_of(first: Epoch, later: Epoch, transform: bool) -> tuple[Floats, list[str]]:
    """The geodetic coordinates of the later epoch in the frame of the first, and warnings.

    They stay at their own epoch: the motion of a plate is a displacement like any other.
    """
    ours, theirs = first.frame, later.frame
    if type(ours) is not type(theirs):
        raise InputError(
            f"{first.name} is in a {frame_name(ours)} frame and {later.name} in a "
            f"{frame_name(theirs)} one, so they cannot be compared",
            hint="Give a grid its --crs, or bring one into the other with gama3 transform.",
        )
    if not isinstance(ours, Geocentric) or not isinstance(theirs, Geocentric):
        return later.geodetic, []  # north, east and up, whatever the axes
    xyz, warnings = cartesian(theirs, later.geodetic), []
    cannot = f"the frames of {first.name} and {later.name} cannot be joined"
    hint = "Name the frame of both with --datum, or fit one to the other with gama3 transform."
    if not transform:
        warnings = [f"{later.name} is in another datum, and is not transformed."] * (
            ours.datum != theirs.datum
        )
    elif ours.datum and theirs.datum and ours.datum != theirs.datum:
        from gama3.geodesy.datums import same_datum
        from gama3.geodesy.shifts import Shift

        years, placed = np.full(len(xyz), theirs.epoch or np.nan), later.known[:, 0]
        shift = Shift(theirs.datum, years[:1], ours.datum, theirs.epoch, later.geodetic[placed, :2])
        if shift.operation:
            xyz = np.where(placed[:, None], shift(xyz, years), xyz)
            warnings = [
                f"{later.name} is transformed from {theirs.datum} to {ours.datum} "
                f"({shift.operation}). An error of that may pass for movement.",
                *(f"{later.name}: {text}." for text in shift.warnings),
            ]
        if np.isnan(xyz).any() or not (shift.operation or same_datum(ours.datum, theirs.datum)):
            cause = f"no transformation from {theirs.datum} to {ours.datum} is known there"
            raise InputError(f"{cannot}: {cause}", hint=hint)
    elif abs(ours.ellipsoid.a - theirs.ellipsoid.a) > _SAME_SHAPE:
        cause = f"one is on {ours.ellipsoid.id} and the other on {theirs.ellipsoid.id}"
        raise InputError(f"{cannot}: {cause}, and not both name their datum", hint=hint)
    elif bool(ours.datum) != bool(theirs.datum):
        bare = later if ours.datum else first
        warnings = [
            f"{bare.name} names no datum, and is taken to be in {ours.datum or theirs.datum}."
        ]
    if ours.epoch and theirs.epoch and theirs.epoch < ours.epoch:
        warnings.append(
            f"{later.name} is dated before {first.name}, so the shifts run back in time."
        )
    return places(ours, xyz).geodetic, warnings
