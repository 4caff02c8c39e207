"""Explanations that are tried by reading the input otherwise: another unit, or another name.

Start values that were derived from such a mistake are too far off for any iteration.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gama3 import units
from gama3._arrays import Floats
from gama3.adjustment.fit.diagnosis import MIRRORED, AngleUnit, Mistake
from gama3.adjustment.fit.iteration import converge
from gama3.adjustment.fit.layout import lay_out
from gama3.adjustment.network.network import Network, Values, network_of
from gama3.adjustment.network.selection import select
from gama3.adjustment.network.weights import weights_of
from gama3.adjustment.start.approximation import start_values
from gama3.errors import Gama3Error
from gama3.model.kinds import ZenithAngle
from gama3.model.model import Model, stored
from gama3.model.table import Table

_MOST_FILES = 4  # that are tried one by one
_ITERATIONS = 8  # in the right unit, two or three are enough
_FITTING = 5.0  # m0'/m0: in a wrong unit it is thousands


def _unpacked(table: Table) -> Floats:
    """123.4530 as 123°45'30"."""
    degrees = table.value
    whole, rest = np.divmod(np.round(np.abs(degrees) * 1e4, 6), 1e4)
    minutes, seconds = np.divmod(rest, 100)
    unpacked = np.sign(degrees) * (whole + minutes / 60 + seconds / 3600)
    return np.where((minutes < 60) & (seconds < 60), unpacked, np.inf)


def _mirrored(table: Table) -> Floats:
    return table.value if table.kind is ZenithAngle else -table.value % 360


# The unit that was assumed, the true one, and the values of a table in that.
_UNITS: tuple[tuple[str, str, Callable[[Table], Floats]], ...] = (
    ("degrees", "gons", lambda table: table.value * units.gon),
    ("gons", "degrees", lambda table: table.value / units.gon),
    ("decimal degrees", "degrees, minutes and seconds (DDD.MMSS)", _unpacked),
    ("degrees", "radians", lambda table: table.value * units.rad),
    ("", MIRRORED, _mirrored),
)


def other_unit(model: Model, redundancy: int, most: float, only_mirrored: bool) -> AngleUnit | None:
    """A unit in which the angles of all files, or of one, give a chi-square below ``most``."""
    data = stored(model).observations
    angles = [table for table in data.tables if table.traits.angular and table.traits.curved]
    codes = np.unique(np.concatenate([np.zeros(0, int), *(table.source for table in angles)]))
    files = sorted({data.sources.items[code].file or "" for code in codes.tolist()})
    for file in [None, *files * (1 < len(files) <= _MOST_FILES)] if angles else ():
        for read_as, unit, change in _UNITS[-1:] if only_mirrored else _UNITS:
            other = _changed(model, file, change)
            chi_square = np.inf if other is None else _chi_square(other, redundancy)
            if chi_square < min(most, _FITTING**2 * redundancy):
                return AngleUnit(read_as, unit, file, float(np.sqrt(chi_square / redundancy)))
    return None


def _changed(model: Model, file: str | None, change: Callable[[Table], Floats]) -> Model | None:
    """A copy with other angles, or None if they would be impossible."""
    copy = model.copy()
    data, tables = stored(copy).observations, []
    chosen = np.array([file in (None, source.file) for source in data.sources.items])
    for table in data.tables:
        value = table.value
        if table.traits.angular and table.traits.curved:
            value = np.where(chosen[table.source, None], change(table), value)
            if (np.abs(value[table.used]) > 360.001).any():
                return None
        tables.append(replace(table, value=value))
    data.parts = tables
    return copy


def _chi_square(model: Model, redundancy: int) -> float:
    """That of a plain adjustment; infinite if it fails, or loses much of the redundancy."""
    settings = replace(model.settings, iterations=_ITERATIONS, algorithm="sparse")
    try:
        network = network_of(model)
        selection, start = start_values(select(network))
        fit = converge(lay_out(selection, weights_of(network, start), start, settings))
    except Gama3Error:
        return np.inf
    return fit.chi_square if fit.converged and 2 * fit.factored.redundancy > redundancy else np.inf


def apart(model: Model, network: Network, visit: Mistake) -> tuple[Values, Mistake] | None:
    """Start values for which one visit to a station was to another mark, and how far that lies."""
    copy, roles = model.copy(), np.full(network.count, -1)
    data, tables, roles[visit.observations] = stored(copy).observations, [], visit.roles
    other = data.names.code(f"{network.names[visit.point]}\0")  # no reader lets a name end so
    for table in data.tables:
        renamed = roles[table.order, None] == np.arange(table.traits.roles)
        tables.append(replace(table, points=np.where(renamed, other, table.points)))
    data.parts = tables
    try:
        start = start_values(select(split := network_of(copy)))[1]
    except Gama3Error:
        return None
    if split.names[:-1] != network.names or not start.known[[visit.point, -1], 0].all():
        return None
    parameters, directions = network.given.parameters.copy(), network.sets >= 0
    for chosen in (directions, directions & (roles != 0)):  # a set may have both visits
        parameters[network.sets[chosen]] = start.parameters[split.sets[chosen]]
    size = split.places(start).normal.axes[visit.point] @ (start.xyz[-1] - start.xyz[visit.point])
    values = Values(start.xyz[:-1], start.known[:-1], parameters, network.given.velocity)
    return values, replace(visit, size=size * visit.axes)
