"""When each observation was made, for an adjustment with velocities: x(t) = x + (t - epoch) v."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gama3._arrays import Bools, Floats, Ints
from gama3.errors import InputError, Problem
from gama3.geodesy.frames import Frame, Geocentric
from gama3.model.columns import Source
from gama3.model.displacement import displaced
from gama3.model.observation import describe
from gama3.model.points import CONSTRAINED, FREE, UNUSED, PointTable
from gama3.model.table import UNTIMED, Table

# What is measured within 18 days is one campaign, or within a twentieth of a shorter series.
_CAMPAIGN, _SHARE = 0.05, 0.05
_GPS_ORIGIN, _YEAR = 1980 + 5 / 366, 365.25 * 86_400


@dataclass(frozen=True, eq=False)
class Epochs:
    """The times of a network. All but ``epoch`` are years since then."""

    epoch: float
    years: Floats
    """Of each observation."""
    campaign: Ints
    """For each observation, the number of its campaign."""
    campaigns: Floats
    """The mean time of each."""
    stated: Bools
    """The control points whose velocity is given."""
    held: Bools
    """Those of them that are weighted at one epoch. Their velocity is held."""
    weighted: Bools
    """The points whose coordinates are observed."""
    given_at: Floats
    """When the given coordinates of each control point held, or else the first campaign."""

    def farthest(self, points: Ints | int) -> Floats:
        """The years from ``given_at`` to the first campaign, or to the last if that is farther."""
        first, last = (years - self.given_at[points] for years in self.campaigns[[0, -1]])
        years: Floats = np.where(-first > last, first, last)
        return years

    def share_of_motion(self, points: Ints, observations: Ints) -> Floats:
        """How much of the way to that campaign some points had gone, when they were observed."""
        years: Floats = self.years[observations] - self.given_at[points]
        return years / self.farthest(points)


def epochs_of(
    frame: Frame,
    points: PointTable,
    tables: Sequence[Table],
    sources: Sequence[Source],
    epoch: float | None,
) -> Epochs:
    """The times of all observations. Weighted control without an epoch is taken to rest.

    The ``epoch`` of the result is by default the frame's, or else the mean of the observations.
    """
    count, of_source = sum(map(len, tables)), np.array([each.when for each in sources], float)
    when, used = np.empty(count), np.empty(count, bool)
    weighted, timeless = np.zeros((2, len(points)), bool)
    undated: dict[str | None, Problem] = {}
    for table in tables:
        span = table.span[:, -1]
        timed = np.where(span[:, 0] == UNTIMED, np.nan, _GPS_ORIGIN + span.mean(axis=1) / _YEAR)
        own = of_source[table.source]
        when[table.order] = own = np.where(np.isnan(own), timed, own)
        used[table.order], lacking = table.used, np.flatnonzero(np.isnan(own) & table.used)
        if table.traits.roles == 1:
            weighted[table.points[table.used]] = timeless[table.points[lacking]] = True
            continue
        for row in lacking[np.unique(table.source[lacking], return_index=True)[1]]:
            file, what = sources[table.source[row]].file, points.id[table.points[row]].tolist()
            cause = f"{describe(table.kind.kind, what)} has no epoch, which velocities need"
            undated.setdefault(file, Problem(cause, file, table.line[row], _HOW_TO_DATE))
    used &= ~np.isnan(when)
    if undated or not used.any():
        raise InputError(
            [*undated.values()] or [Problem("nothing has an epoch", hint=_HOW_TO_DATE)]
        )
    if epoch is None and isinstance(frame, Geocentric):
        epoch = frame.epoch
    epoch = round(float(when[used].mean()), 2) if epoch is None else epoch
    years = np.nan_to_num(when - epoch)
    campaign = _campaigns(years, used)
    sizes = np.bincount(campaign[used], minlength=campaign.max() + 1)
    means = np.bincount(campaign[used], years[used], len(sizes)) / np.maximum(sizes, 1)
    control = weighted | ((points.status != FREE) & (points.status != UNUSED)).any(axis=1)
    stated = (control & ~np.isnan(points.velocity).all(axis=1)) | timeless
    held = stated & weighted & (points.status != CONSTRAINED).all(axis=1)
    first = np.full(len(points), -1)
    for table in (each for each in tables if each.traits.roles == 1):
        dated = used[table.order]
        marks, own = table.points[dated, 0], campaign[table.order[dated]]
        first[marks] = np.where(first[marks] < 0, own, first[marks])
        held[marks[(own != first[marks]) & ~timeless[marks]]] = False
    given_at = np.full(len(points), np.nan)
    given_at[control] = np.array([each.when for each in points.source[control]], float) - epoch
    given_at[np.isnan(given_at)] = means[0]
    return Epochs(epoch, years, campaign, means, stated, held, weighted, given_at)


_HOW_TO_DATE = (
    "Give a table a column epoch, or a line like '# epoch: 2024.5' above its header. "
    'For any file, a job can have a table [epochs] with a line like "day1.gsi" = 2024.5.'
)


def _campaigns(years: Floats, dated: Bools) -> Ints:
    times, starts = np.unique(years[dated]), [0]
    length = min(_CAMPAIGN, _SHARE * np.ptp(times))
    while (start := int(np.searchsorted(times, times[starts[-1]] + length, "right"))) < len(times):
        starts.append(start)
    return np.maximum(np.searchsorted(times[starts], years, "right") - 1, 0)


def as_measured(table: Table) -> Table:
    """A table without the motion of any plate that a reader has allowed for."""
    return replace(table, value=table.value - table.carried) if table.carried.any() else table


def at_epoch(frame: Frame, points: PointTable, epochs: Epochs) -> PointTable:
    """The points at the epoch of the result, where their own velocities have taken them."""
    velocity = np.nan_to_num(points.velocity) * epochs.stated[:, None]
    shift, moving = -points.carried, np.flatnonzero(velocity.any(axis=1))
    own = np.array([source.when for source in points.source[moving]], float)
    shift[moving] += np.nan_to_num(epochs.epoch - own)[:, None] * velocity[moving]
    return replace(displaced(points, frame, shift), velocity=velocity)
