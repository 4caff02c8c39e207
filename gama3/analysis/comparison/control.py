"""Adjusts the networks, and decides whether their control is held in the comparison.

A fixed point may have moved like any other, and two epochs may hold different ones. So networks
are compared as free networks. The control is held only if they cannot do without it, or if it is
the same in both, and its points show each other to be stable.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from gama3._arrays import Bools, norm
from gama3.analysis.comparison.alignment import Alignment
from gama3.analysis.comparison.congruence import Congruence
from gama3.analysis.comparison.differences import differences_of
from gama3.analysis.comparison.epoch import Epoch, of_record
from gama3.analysis.comparison.outcome import Request, SetTest
from gama3.analysis.comparison.search import Criterion
from gama3.analysis.comparison.variance import variance_of
from gama3.api import adjust
from gama3.errors import AdjustmentError, Gama3Error
from gama3.model.model import Model, all_points, stored
from gama3.model.points import CONSTRAINED, FIXED, FREE, UNUSED
from gama3.results.record import Record
from gama3.results.result import record_of
from gama3.results.trust import SUSPECT, UNCHECKED, VERDICTS

HELD, NEEDED, FREED = "held", "needed", "freed"
"""What became of the control: it passed its test, could not be released, or was released."""
_SMEARED = 2  # times the median: a smaller displacement by a mistake may be that of the datum
SAME_PLACE = 2e-5  # metres between the coordinates at which two epochs hold a point


def _observed_coordinates(model: Model) -> dict[tuple[Any, ...], int]:
    """Each observation of a single point, as what it says, with its number."""
    data = stored(model).observations
    return {
        (data.names.items[point], table.kind, *value): number
        for table in data.tables
        if table.traits.roles == 1
        for point, value, number in zip(
            table.points[:, 0].tolist(), table.value.tolist(), table.order.tolist(), strict=True
        )
    }


class Survey:
    """The observations of one epoch, which are adjusted with or without their control as needed."""

    def __init__(self, model: Model, name: str, options: Mapping[str, Any]) -> None:
        """``options`` are keywords of ``adjust``."""
        self.model, self.name, self._options = model, name, options
        self.weighted: dict[int, str] = {}
        """The observed coordinates that are control: the number of each, and its point."""

    def having(self, status: int) -> set[str]:
        """The names of the points of which any coordinate has that status."""
        table = stored(self.model).points.table
        return set(table.id[(table.status == status).any(axis=1)].tolist())

    @property
    def control(self) -> set[str]:
        """The names of the fixed points and of the weighted control."""
        return {*self.having(FIXED), *self.weighted.values()}

    @cached_property
    def as_given(self) -> Epoch:
        """The epoch with its control."""
        try:
            return self._adjusted(self.model)
        except AdjustmentError as error:
            raise AdjustmentError(f"{self.name}: {error}") from None

    @cached_property
    def free(self) -> Epoch | None:
        """The epoch as a free network; None if that would lose points."""
        if not self.control:
            return self.as_given
        model = _set_free(self.model)
        if self.weighted:
            numbers = np.arange(stored(model).observations.count)
            stored(model).observations.keep(~np.isin(numbers, [*self.weighted]))
        try:
            free = self._adjusted(model)
        except Gama3Error:
            return None
        assert free.record
        if free.record.left_out or not free.record.summary.converged:
            given = self.as_given
            if free.known.sum() < given.known.sum() or _grade(free) > _grade(given) + 1:
                return None
        return free

    def _adjusted(self, model: Model) -> Epoch:
        """Unless the user has chosen, snooping is for misfits beyond chance, and no others."""
        record = record_of(adjust(model, **(options := self._options)))
        if options["snoop"] is None and _holds_blunder(record):
            options = {**options, "snoop": True}
            record = record_of(adjust(model, **options))
        if datum := _sound_datum(record):
            with suppress(AdjustmentError):
                other = record_of(adjust(_set_free(model, datum), **options))
                record = min(record, other, key=_doubts)
        return of_record(record, self.name)


def _set_free(model: Model, datum: Sequence[str] = ()) -> Model:
    """A copy in which no point is fixed, and those of the ``datum`` are constrained."""
    points = stored(model := model.copy()).points
    points.reset(table := all_points(model)[0])
    status = np.where(np.isin(table.id, datum)[:, None], CONSTRAINED, FREE)
    points.parts = [replace(table, status=np.where(table.status == UNUSED, UNUSED, status))]
    return model


def _doubts(record: Record) -> tuple[int, int]:
    trust = record.points.trust
    return int((trust == SUSPECT).sum()), int((trust == UNCHECKED).sum())


def _sound_datum(record: Record) -> list[str]:
    """For a free network in which most points are in doubt, those that are least so.

    A doubtful point in the datum casts doubt on all coordinates, though not on their differences.
    """
    points, history = record.points, record.outcome.history
    free = record.summary.defect and not (points.codes == FIXED).any()
    if not free or 2 * sum(_doubts(record)) < len(points):
        return []
    sound = np.ones(len(points), bool)
    if history.unchecked:
        sound = ~(history.unchecked.points & history.unchecked.at_point)[points.rows]
    if diagnosis := history.diagnosis:
        shift = norm(diagnosis.values.xyz[points.rows] - points.finite_xyz)
        shift += norm(diagnosis.rival_shift[points.rows])
        sound &= shift <= _SMEARED * np.median(shift)
    return [] if sound.all() else [points.id[row] for row in np.flatnonzero(sound)]


def _holds_blunder(record: Record) -> bool:
    active, mistakes = record.observations.active, record.outcome.history.mistakes
    failing = record.judgement.beyond_chance.any()
    return bool(failing or any(active[each.observations].all() for each in mistakes))


def mark_weighted_control(surveys: Sequence[Survey]) -> None:
    """Observed coordinates that are the same in two epochs were not measured in both."""
    observed = [_observed_coordinates(each.model) for each in surveys]
    counts = Counter(key for each in observed for key in each)
    for survey, own in zip(surveys, observed, strict=True):
        survey.weighted = {number: key[0] for key, number in own.items() if counts[key] > 1}


@dataclass(frozen=True, eq=False)
class Chosen:
    """Two epochs as they are to be compared."""

    epochs: tuple[Epoch, Epoch]
    control: set[str]
    treatment: str | None
    """``HELD``, ``NEEDED`` or ``FREED``; None without control."""
    test: SetTest | None = None
    """That which the control has passed, if it is ``HELD``."""

    @property
    def smeared(self) -> bool:
        """Whether an epoch still holds a blunder, which may have moved any point a little."""
        return any(each.record and _holds_blunder(each.record) for each in self.epochs)


def chosen(first: Survey | Epoch, later: Survey | Epoch, request: Request) -> Chosen:
    """Two epochs with or without their control."""
    both = first, later
    control = {name for each in both if isinstance(each, Survey) for name in each.control}

    def given() -> tuple[Epoch, Epoch]:
        one, other = (each.as_given if isinstance(each, Survey) else each for each in both)
        return one, other

    if not control:
        return Chosen(given(), control, None)
    one, other = (each.free if isinstance(each, Survey) else each for each in both)
    if not one or not other:
        held = given()
        alike = _hold_the_same(
            held, request
        )  # if not, a free epoch at least lets the datums differ
        return Chosen(held if alike else (one or held[0], other or held[1]), control, NEEDED)
    plain = all(isinstance(each, Survey) and each.control and not each.weighted for each in both)
    wanted = not request.free and (not request.reference or control <= set(request.reference))
    if plain and wanted and (test := _confirmed((one, other), control, request)):
        held = given()
        no_worse = _grade(held[0]) <= _grade(one) and _grade(held[1]) <= _grade(other)
        if no_worse and _hold_the_same(held, request):
            return Chosen(held, control, HELD, test)
    return Chosen((one, other), control, FREED)


def _grade(epoch: Epoch) -> int:
    return VERDICTS.index(epoch.record.summary.verdict) if epoch.record else 0


def among(names: Sequence[str], some: set[str]) -> Bools:
    """Which of the names are in a set."""
    return np.array([name in some for name in names], bool)


def _confirmed(epochs: tuple[Epoch, Epoch], control: set[str], request: Request) -> SetTest | None:
    """The test of the control, if it passes and a movement of any of its points would show."""
    alignment, variance = Alignment(*epochs, request), variance_of(*epochs, request.confidence)
    if (points := among(alignment.id, control)).sum() < 2:
        return None
    differences = differences_of(epochs, alignment, variance, points)
    if differences.rank < 1 or (differences.compared != alignment.shared)[points].any():
        return None
    tested = Congruence(differences).test(points)
    assert tested
    names = [name for name in alignment.id if name in control]
    test = Criterion(variance, 1 - request.confidence, len(names)).reported(
        "control", names, tested
    )
    return test if test.passed and (tested.dimensions == differences.sizes).all() else None


def _hold_the_same(epochs: tuple[Epoch, Epoch], request: Request) -> bool:
    alignment = Alignment(*epochs, request)
    first, later = (each.held[rows] for each, rows in zip(epochs, alignment.rows, strict=True))
    return bool((first == later).all() and (np.abs(alignment.apart()[first]) < SAME_PLACE).all())
