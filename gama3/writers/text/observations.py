"""The observations in the text report. Section numbers are those of the GNU Gama manual."""

import os
from collections.abc import Iterator
from itertools import product

import numpy as np

from gama3._arrays import Floats, Ints, norm
from gama3.adjustment.blunders.screening import GROSS, SNOOPED
from gama3.model.observation import Observation, traits
from gama3.writers.common.figures import UNCONTROLLED, WEAKLY_CONTROLLED, lowered, unused
from gama3.writers.common.trust import failing, within_chance
from gama3.writers.text.cells import Cells, Texts, figures, number, numbers
from gama3.writers.text.page import RATIO, Page
from gama3.writers.text.verdict import described, largest_residual

_MOST_RIVALS = 6  # observations that are named as not separable from a removed one
_OVER = ("", "!", "~")  # a test that passes, fails, or is above its limit within chance
_FLAGS = ["".join(each) for each in product(("", "w", "u"), ("", "c"), ("", "m"), _OVER)]


def _listing(
    say: Page, title: str, notes: list[str], chosen: Ints, before: Cells | None, after: Cells | None
) -> Iterator[str]:
    """A table of observations of any kind, with their estimated errors between two columns."""
    if len(chosen):
        errors = say.result.observations.error[chosen]
        yield from say.section(
            title,
            notes,
            numbers("#", "", chosen + 1, 0),
            say.words(say("observation"), (described(say.result, n, say) for n in chosen.tolist())),
            before,
            _sizes(say, say("error"), errors, chosen),
            *map(say.small_if_known, "NEU", say.result.observations.in_horizon(errors, chosen).T),
            after,
            _sources(say, chosen),
        )


def _sizes(say: Page, title: str, values: Floats, chosen: Ints) -> Cells | None:
    """A column with the signed value of each row, or the length of several, and its unit."""
    observations = say.result.observations
    if (missing := np.isnan(values).all(axis=1)).all():
        return None
    sizes = np.where(observations.size[chosen] > 1, norm(np.nan_to_num(values)), values[:, 0])
    texts = map(say.small_text, np.where(missing, np.nan, sizes), observations.angular[chosen])
    return figures(title, "", list(texts))


def _sources(say: Page, chosen: Ints) -> Cells | None:
    """A column of files and lines. Folders are shown only if two files have the same name."""
    observations = say.result.observations
    files = {source.file for source in say.result.network.sources if source.file}
    names = {file: os.path.basename(file) for file in files}
    if len(set(names.values())) < len(files):
        names = {}
    places = zip(observations.file[chosen], observations.line[chosen].tolist(), strict=True)
    texts = (file and names.get(file, file) + f":{line}" * (line > 0) for file, line in places)
    return say.words(say("file"), (text or "" for text in texts))


def worst(say: Page) -> Iterator[str]:
    """The observations with the largest tests."""
    chosen = np.array(say.result.observations.worst(), int)
    test = numbers(say("test"), "", say.result.observations.test[chosen], RATIO)
    notes = [say.about_tests, say.about_errors]
    remarks = np.where(within_chance(say.result)[chosen], say("within chance"), "").tolist()
    return _listing(say, say("Worst observations"), notes, chosen, test, say.words("", remarks))


def robust_weights(say: Page) -> Iterator[str]:
    """The observations whose robust weight is below one, the lowest first."""
    chosen, weight = lowered(say.result), say.result.observations.weight
    texts = [f"{w:.1e}" if w < 1e-3 else number(w, 4) for w in weight[chosen]]
    weights = figures(say("weight"), "", texts)
    return _listing(say, say("Robust weights"), [say.about_errors], chosen, weights, None)


def gross_terms(say: Page) -> str:
    """The title of the gross absolute terms, with their tolerance."""
    tolerance = say.lengths.unit.limit(say.result.outcome.history.tolerance, 10)
    return f"{say('Gross absolute terms')} (tol-abs = {tolerance})"


def left_out(say: Page) -> Iterator[str]:
    """Gross absolute terms (3.2), what data snooping removed, and what could not be used."""
    result, observations = say.result, say.result.observations
    notes = [say("These observations were removed."), say.about_errors]
    for reason, title in ((GROSS, gross_terms(say)), (SNOOPED, say("Data snooping"))):
        if not (removals := [each for each in result.removals if each.reason == reason]):
            continue
        chosen = np.array([removal.observation for removal in removals])
        first: Cells | None = numbers(say("round"), "", [each.round for each in removals], 0)
        if reason == GROSS:
            terms = result.network.padded(result.outcome.history.start_misclosure)
            first = _sizes(say, say("absolute term"), observations.as_booked(terms)[chosen], chosen)
        rivals = (
            " ".join(f"#{rival + 1}" for rival in each.rivals[:_MOST_RIVALS])
            + " ..." * (len(each.rivals) > _MOST_RIVALS)
            for each in removals
        )
        yield from _listing(say, title, notes, chosen, first, say.words(say("or else"), rivals))
    chosen = unused(result)
    reasons = say.words(say("reason"), observations.excluded[chosen])
    yield from _listing(say, say("Observations left out"), [], chosen, None, reasons)


def sections(say: Page) -> Iterator[str]:
    """Adjusted values and the analysis of residuals (3.6 to 3.8), kind by kind."""
    by_kind: dict[type[Observation], list[Ints]] = {}
    for table in say.result.network.tables:
        if len(used := table.order[say.result.observations.active[table.order]]):
            by_kind.setdefault(table.kind, []).append(used)
    kinds = [_Kind(say, kind, np.sort(np.concatenate(used))) for kind, used in by_kind.items()]
    if say.result.summary.planned:
        for kind in kinds:
            yield from kind.planned(explained=kind is kinds[0])
        return
    for kind in kinds:
        yield from kind.adjusted(explained=kind is kinds[0])
    for kind in kinds:
        yield from kind.residuals(explained=kind is kinds[0])
    for kind in kinds:
        if kind.traits.size == 3:
            yield from kind.in_horizon()


class _Kind:
    """The tables of those observations of one kind that took part, with a row for each value."""

    def __init__(self, say: Page, kind: type[Observation], chosen: Ints) -> None:
        self._say, self._chosen, self._observations = say, chosen, say.result.observations
        self.traits, self._name, size = traits(kind), say.kind(kind.kind), traits(kind).size
        self._rows = np.repeat(chosen, size)
        self._places = (3 * chosen[:, None] + np.arange(size)).ravel()
        axes = Texts(say.axes if size > 1 else [""]).cells("", np.tile(range(size), len(chosen)))
        self._over = failing(say.result) + 2 * within_chance(say.result)
        self._heads = [*self._named(self._rows), axes]

    def _named(self, rows: Ints) -> list[Cells | None]:
        """The number and the points of each row."""
        say, roles = self._say, self.traits.roles
        titles = [say("station"), say("from"), say("to")][-roles:] if roles > 1 else [say("point")]
        nodes = self._observations.nodes.take(rows, axis=0)
        return [numbers("#", "", rows + 1, 0), *map(say.names, titles, nodes.T)]

    def _figure(self, name: str) -> Floats:
        values: Floats = getattr(self._observations, name).take(self._places)
        return values

    def adjusted(self, explained: bool) -> Iterator[str]:
        """The observed and adjusted values, with their standard deviations."""
        say, angular, stdev = self._say, self.traits.angular, self._figure("stdev_adjusted")
        notes = [say.about_deviations, say("s0: standard deviation of the observation, a priori.")]
        return say.section(
            f"{say('Adjusted observations')}: {self._name}",
            notes * explained,
            *self._heads,
            say.values(say("observed"), self._figure("observed"), angular),
            say.values(say("adjusted"), self._figure("adjusted"), angular),
            say.small("s0", self._figure("stdev_observed"), angular),
            say.small("s", stdev, angular),
            say.small("ci", stdev * say.result.summary.interval_factor, angular),
        )

    def planned(self, explained: bool) -> Iterator[str]:
        """The precision and the reliability, which is all that a plan has."""
        say, angular, control = self._say, self.traits.angular, self._figure("control")
        notes = [
            say("s0: standard deviation of the observation, a priori."),
            say("s: the same after the adjustment. u: uncontrolled. w: weakly controlled."),
            say("r: redundancy number. f: degree of control."),
            say("MDB: minimal detectable bias. effect: how far it would move a point."),
        ]
        return say.section(
            f"{say('Planned observations')}: {self._name}",
            notes * explained,
            *self._heads,
            say.small("s0", self._figure("stdev_observed"), angular),
            say.small("s", self._figure("stdev_adjusted"), angular),
            numbers("r", "", self._figure("redundancy"), 2),
            numbers("f", "%", control, 1),
            self._flags(control, self._figure("standardized")),
            say.small("MDB", self._figure("mdb"), angular),
            say.small(say("effect"), self._figure("effect")),
        )

    def residuals(self, explained: bool) -> Iterator[str]:
        """The residuals, with their tests and their reliability."""
        say, angular = self._say, self.traits.angular
        residual, error = self._figure("residual"), -self._figure("error")
        control, standardized = self._figure("control"), self._figure("standardized")
        notes = [
            say("v: adjusted minus observed. {symbol}: standardized residual.", symbol=say.symbol),
            say("r: redundancy number. f: degree of control."),
            say(
                "e-obs, e-adj: real errors of the observed and adjusted value, with the sign of v."
            ),
            say("MDB: minimal detectable bias. effect: how far it would move a point."),
            say(
                "u: uncontrolled. w: weakly controlled. c: critical at {p}. m: largest. "
                "!: fails its test.",
                p=say.percent,
            ),
            say.about_chance * bool((self._over == 2).any()),
        ]
        return say.section(
            f"{say('Residuals')}: {self._name}",
            notes * explained,
            *self._heads,
            say.small("v", residual, angular),
            numbers(say.symbol, "", standardized, RATIO),
            self._flags(control, np.abs(standardized)),
            numbers("r", "", self._figure("redundancy"), 2),
            numbers("f", "%", control, 1),
            say.small("e-obs", error, angular),
            say.small("e-adj", error - residual, angular),
            say.small("MDB", self._figure("mdb"), angular),
            say.small(say("effect"), self._figure("effect")),
        )

    def _flags(self, control: Floats, sizes: Floats) -> Cells | None:
        result = self._say.result
        worst, largest = largest_residual(result) or (-1, 0.0)
        codes = 12 * ((control < WEAKLY_CONTROLLED) * 1 + (control < UNCONTROLLED))
        codes += 6 * (sizes > (result.summary.critical_at_confidence or np.inf))
        codes += 3 * ((self._rows == worst) & (sizes == largest))
        codes += self._over[self._rows]
        return Texts(_FLAGS).cells("", codes)

    def in_horizon(self) -> Iterator[str]:
        """The residuals to north, east and up, with one row for each observation."""
        say, observations, chosen = self._say, self._observations, self._chosen
        test = observations.test[chosen]
        length = norm(observations.observed[chosen]) if self.traits.roles == 2 else np.zeros(0)
        return say.section(
            f"{say('Residuals in north, east and up')}: {self._name}",
            [say.about_tests, say.about_chance * bool((self._over[chosen] == 2).any())],
            *self._named(chosen),
            say.large_if_known(say("length"), length, 0),
            *map(say.small, ("vN", "vE", "vU"), observations.residual_neu[chosen].T),
            numbers(say("test"), "", test, RATIO),
            Texts(_OVER).cells("", self._over[chosen]),
        )
