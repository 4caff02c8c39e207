"""Reads the velocities of control points, and brings those to the epoch that the user asks for."""

from dataclasses import replace

import numpy as np

from gama3._arrays import apply, transposed
from gama3.errors import counted
from gama3.model.displacement import displaced, rough_places
from gama3.model.effects import Unless
from gama3.model.model import Model
from gama3.model.points import FASTEST, PointTable
from gama3.readers.sheets.sheet import Sheet
from gama3.readers.sheets.units import RATE

_WORDS = {"x": "x", "y": "y", "z": "z", "n": "north", "e": "east", "u": "up"}
COLUMNS = {
    f"v{a} | vel_{a} v_{word} vel_{word} velocity_{word}": RATE for a, word in _WORDS.items()
}
NAMES = {f"v{axis}" for axis in _WORDS}
_FAST = 1.0  # metres a year: four times the fastest plate, and so more likely millimetres


def with_velocities(
    sheet: Sheet, model: Model, points: PointTable, epoch: float | None
) -> PointTable:
    """The points of a table with their velocities. A row counts by its vx, vy, vz if it has any."""
    xyz, neu = sheet.stacked("vx", "vy", "vz"), sheet.stacked("vn", "ve", "vu")
    by_xyz, by_neu = (np.c_[~np.isnan(each).all(axis=1)] for each in (xyz, neu))
    axes = rough_places(points, model.frame).normal.axes
    turned = np.where(by_neu, apply(transposed(axes), np.nan_to_num(neu)), np.nan)
    velocity = np.where(by_xyz, np.nan_to_num(xyz), turned)
    if not any(map(sheet.unit, NAMES)):
        cause = "velocities are metres a year. If they are not, title them like vx [mm/yr]."
        sheet.warn(cause, (np.abs(velocity) > _FAST).any(axis=1) & (not sheet.plain))
    sheet.refuse((np.abs(velocity) > FASTEST).any(axis=1), "the velocity is far too large")
    points = replace(points, velocity=np.clip(velocity, -FASTEST, FASTEST))
    own = np.array([source.epoch for source in points.source], float)
    years = np.nan_to_num((epoch or np.nan) - own) * (by_xyz | by_neu)[:, 0]
    if not years.any():
        if np.nan_to_num(velocity).any() and epoch is None:
            cause = "its velocities are not used without --epoch or --estimate velocity"
            model.notes.append(Unless(f"{sheet.file}: {cause}"))
        elif np.nan_to_num(velocity[np.isnan(own)]).any():
            cause = "a velocity cannot bring a point to --epoch, if the point has no epoch itself"
            model.warnings.append(Unless(f"{sheet.file}: {cause}"))
        return points
    model.notes.append(
        f"{sheet.file}: {counted(int(np.sum(years != 0)), 'point')} moved to {epoch:.2f} by the "
        f"velocities in the file, which count as exact, over up to {np.abs(years).max():.2f} years"
    )
    source = points.source.copy()
    source[years != 0] = [replace(each, epoch=epoch) for each in source[years != 0]]
    shift = years[:, None] * np.nan_to_num(velocity)
    return replace(displaced(points, model.frame, shift), source=source)
