"""The errors of readings that state no standard deviation, from their instruments.

Each reading has an error of its own. The instrument and the target also stand a little off their
marks, and that error is the same in all readings of one sight, so repeating them does not lower it.
The formulas propagate those errors, with h the horizontal length of the sight, s its slope length
and z its zenith angle. ``docs/job.md`` lists them. A file may ask for each of its records to be
weighted on its own instead, as STAR*NET does.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from gama3 import units
from gama3._arrays import Bools, Floats, Ints, numbered, runs
from gama3.adjustment.network.network import Network, Values
from gama3.adjustment.network.sight_lengths import SightLengths
from gama3.errors import InputError, Problem, counted
from gama3.model import kinds
from gama3.model.columns import Codes
from gama3.model.instruments import (
    DEFAULT,
    READINGS,
    USUAL,
    checked,
    instrument_for,
    keys_for,
    lines_to_add,
    name_for,
)
from gama3.model.table import Table, gathered

_MOST_REPEATS = 2000  # readings of one sight: their covariance is dense, and takes 32 MB


@dataclass(frozen=True, eq=False)
class Variances:
    """The rows of one table that instruments weight, with their variances in metres or degrees."""

    table: int
    observations: Ints
    own: Floats
    shared: Floats
    """The variance that comes of the set-up, which is the same for all readings of a sight."""
    sight: Ints

    def repeats(self) -> Iterator[tuple[Ints, Floats]]:
        """For each number of readings of a sight: those observations, and their covariances."""
        order = np.argsort(self.sight, kind="stable")
        counts = np.bincount(self.sight)[self.sight[order]]
        for count in np.unique(counts).tolist():
            rows = order[counts == count].reshape(-1, count)
            common = self.shared[rows].mean(axis=1)[:, None, None]
            yield self.observations[rows], common + self.own[rows][:, :, None] * np.eye(count)


def variances_of(network: Network, start: Values) -> Iterator[Variances]:
    """The variances of all that instruments weight. ``start`` gives lengths that none measured."""
    checked(network.instruments, network.sources)
    if lacking := _without_instrument(network):
        raise InputError(lacking)
    geometry, set_up = SightLengths(network, start), _set_ups(network)
    for number, whole in enumerate(network.tables):
        if not len(table := whole.take(network.by_instrument[whole.order])):
            continue
        figures = _Figures(network, table)
        if table.kind is kinds.HeightDifference:
            own, shared = _of_height_differences(network, table, figures, geometry)
        else:
            own, shared = _own(table, figures), _of_set_up(table, figures, geometry)
        alone = np.where((shared > 0) & ~figures.asks("alone"), -1, table.order)
        sight = numbered(set_up[table.order], *table.points.T, *table.dh.T, alone)
        if (counts := np.bincount(sight)).max() > _MOST_REPEATS:
            raise InputError(
                f"{network.locate(table.order[sight == counts.argmax()][0])} is read "
                f"{counts.max():,} times from one set-up; the limit is {_MOST_REPEATS:,}",
                hint="Give means of the readings, such as one for each day.",
            )
        yield Variances(number, table.order, own, shared, sight)


def guessed_lengths(network: Network) -> Bools:
    """The levelled lines whose length is taken to be the distance between their ends."""
    guessed = np.zeros(network.count, bool)
    for table in network.tables:
        if table.kind is kinds.HeightDifference:
            guessed[table.order] = np.isnan(table.length) & ~_is_sighted(network, table)
    return guessed & network.by_instrument


class _Figures:
    """The figures of the instrument of each row of a table; NaN where it has none."""

    def __init__(self, network: Network, table: Table) -> None:
        sources, self._rows = np.unique(table.source, return_inverse=True)
        found = [instrument_for(network.instruments, network.sources[n]) for n in sources]
        self._names, self._instruments = [name for name, _ in found], [each for _, each in found]
        self._of_files = [network.sources[n].instrument for n in sources]

    def __getitem__(self, name: str) -> Floats:
        return np.array([getattr(each, name) for each in self._instruments], float)[self._rows]

    def asks(self, flag: str) -> Bools:
        """The rows whose ``OwnInstrument`` has a flag set."""
        return np.array([getattr(each, flag, False) for each in self._of_files], bool)[self._rows]

    def variance(self, name: str) -> Floats:
        """The square of a figure that may be left out."""
        return np.nan_to_num(self[name]) ** 2

    def name(self, row: int) -> str:
        """The name of a row's instrument."""
        return self._names[int(self._rows[row])]


def _own(table: Table, figures: _Figures) -> Floats:
    stdev = figures[READINGS[table.kind]]
    if table.kind is kinds.HeightDifference:
        return stdev**2 * table.length / units.km
    if not table.traits.angular:
        growing = figures["ppm"] * units.ppm * table.value[:, 0]
        stdev = np.where(figures.asks("in_quadrature"), np.hypot(stdev, growing), stdev + growing)
    return stdev**2


def _of_set_up(table: Table, figures: _Figures, geometry: SightLengths) -> Floats:
    """The variance that centring and the two heights give each row."""
    at_station, at_target = map(figures.variance, ("instrument_centring", "target_centring"))
    level, upright = at_station + at_target, 2 * figures.variance("height")
    if table.kind is kinds.Distance:
        return level
    alone = figures.asks("alone")
    h, s = geometry.of(table, 1, alone)
    sine = (h / s) ** 2
    if table.kind is kinds.SlopeDistance:
        return sine * level + (1 - sine) * upright
    if table.kind is kinds.ZenithAngle:
        return ((1 - sine) * level + sine * upright) * (units.rad / s) ** 2
    if table.kind is not kinds.Angle:
        return level * (units.rad / h) ** 2
    other = geometry.of(table, 2, alone)[0]
    both, cosine = 1 / h**2 + 1 / other**2, geometry.cosines(table, alone)
    variance: Floats = at_target * both + at_station * (both - 2 * cosine / (h * other))
    return variance * units.rad**2


def _is_sighted(network: Network, table: Table) -> Bools:
    """The height differences that share a line with a distance, and so come of a zenith angle."""
    places = [each.records for each in network.tables if each.kind is kinds.Distance]
    beside = np.isin(table.records, np.concatenate([np.zeros(0, int), *places]))
    sighted: Bools = beside & (table.line > 0) & np.isnan(table.length)
    return sighted


def _of_height_differences(
    network: Network, table: Table, figures: _Figures, geometry: SightLengths
) -> tuple[Floats, Floats]:
    """The own and the shared variances. A levelled line shares nothing with its repeats."""
    h, sighted = geometry.of(table, 1)[0], _is_sighted(network, table)
    if (unknown := np.isnan(table.length) & ~geometry.has_length(table)).any():
        first = table.take(unknown)
        raise InputError(
            f"{network.describe(first.order[0])} has neither a standard deviation nor a length"
            + f", like {counted(len(first) - 1, 'other')}" * (len(first) > 1),
            network.sources[first.source[0]].file,
            first.line[0],
            "Levelling is weighted by its length. Add a column length [m] or length [km].",
        )
    levelled = _own(
        replace(table, length=np.where(np.isnan(table.length), h, table.length)), figures
    )
    by_distance = table.value[:, 0] * (figures["distance"] / h + figures["ppm"] * units.ppm)
    by_zenith = np.square(h * figures["zenith"] / units.rad) + np.nan_to_num(by_distance) ** 2
    return np.where(sighted, by_zenith, levelled), 2 * figures.variance("height") * sighted


def _set_ups(network: Network) -> Ints:
    """A number for the set-up of each sight.

    A tripod is hardly set up twice to the same height, so that tells, even across files. Without a
    height, a station that is come back to is set up anew if its directions are of another set.
    """
    files = [each.file for each in network.sources]
    names = [name_for(network.instruments, each) for each in network.sources]
    source, height = gathered(network.tables, "source"), np.zeros(network.count)
    file, instrument = Codes().codes(files)[source], Codes().codes(names)[source]
    for table in network.tables:
        height[table.order] = table.dh[:, 0]
    sighted = np.flatnonzero(network.where(lambda table: table.kind in READINGS))
    station, height, sets = network.nodes[sighted, 0], height[sighted], network.sets[sighted]
    visit, first_set = runs(numbered(file[sighted], station)), np.full(len(sighted), -1)
    first_set[visit[sets >= 0][::-1]] = sets[sets >= 0][::-1]
    apart = (np.where(height == 0, each, -1) for each in (file[sighted], first_set[visit]))
    numbers = np.zeros(network.count, int)
    numbers[sighted] = numbered(
        station, height, instrument[sighted], network.campaign[sighted], *apart
    )
    return numbers


def _without_instrument(network: Network) -> list[Problem]:
    """One fault for each instrument that lacks a figure, with the lines that would mend it."""
    lacking: dict[str, dict[str, tuple[Table, int]]] = {}
    for whole in network.tables:
        if not len(table := whole.take(network.by_instrument[whole.order])):
            continue
        figures, sighted = _Figures(network, table), np.zeros(len(table), bool)
        if table.kind is kinds.HeightDifference:
            sighted = _is_sighted(network, table)
        for key, rows in ((READINGS[table.kind], ~sighted), ("zenith", sighted)):
            rows = np.flatnonzero(rows & np.isnan(figures[key]))
            for row in rows[np.unique(table.source[rows], return_index=True)[1]].tolist():
                lacking.setdefault(figures.name(row), {}).setdefault(key, (table, row))
    return [_fault(network, name, keys) for name, keys in lacking.items()]


def _fault(network: Network, name: str, keys: Mapping[str, tuple[Table, int]]) -> Problem:
    table, row = min(keys.values(), key=lambda place: place[0].order[place[1]])
    cause, wanted = "no instrument gives one", list(keys)
    if name not in (DEFAULT, *network.instruments):  # its file calls for it by name
        cause = f"its instrument {name} is not described"
        more = keys_for(each.kind for each, _ in keys.values())
        wanted = [key for key in USUAL if key in keys or key in more]
    return Problem(
        f"{network.describe(table.order[row])} has no standard deviation, and {cause}",
        network.sources[table.source[row]].file,
        table.line[row],
        "Add these lines to the job file, with the figures of your instrument:"
        + lines_to_add(wanted, name),
    )
