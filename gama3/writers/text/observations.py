"""The observations in the text report: the worst, those left out, and all by kind."""

from collections.abc import Iterator

import numpy as np

from gama3._arrays import Floats, Ints, norm
from gama3.adjustment.blunders.screening import GROSS, SNOOPED
from gama3.model.observation import Observation, traits
from gama3.writers.text.cells import Cells, Texts, figures, known_numbers, number, numbers
from gama3.writers.text.page import RATIO, Page
from gama3.writers.text.verdict import LOWERED, largest_residual

_WORST = 10
_MOST_RIVALS = 6
_UNCONTROLLED, _WEAK = 0.1, 5.0  # f in per cent (manual, 3.7)
_FLAGS = [
    control + "c" * critical + "m" * largest + "!" * fails
    for control in ("", "w", "u")
    for critical in (0, 1)
    for largest in (0, 1)
    for fails in (0, 1)
]


def _sizes(say: Page, values: Floats, chosen: Ints) -> Floats:
    """The value with its sign, or the length of several."""
    several = say.result.observations.size[chosen] > 1
    sizes = np.where(several, norm(np.nan_to_num(values)), values[:, 0])
    return np.where(np.isnan(values).all(axis=1), np.nan, sizes)


def _errors(say: Page, chosen: Ints) -> list[Cells | None]:
    observations = say.result.observations
    errors = observations.error[chosen]
    neu = observations.in_horizon(errors, chosen)
    return [
        say.mixed(say("error"), _sizes(say, errors, chosen), observations.angular[chosen]),
        *map(say.small_if_known, "NEU", neu.T),
    ]


def _about_errors(say: Page) -> str:
    return say("error: observed minus what all other observations give.")


def about_tests(say: Page) -> str:
    """What the column of tests holds."""
    return say("test: the test value over its limit; above 1, it fails.")


def worst(say: Page) -> Iterator[str]:
    """The observations with the largest tests."""
    observations = say.result.observations
    chosen = np.array(observations.worst(_WORST), int)
    if len(chosen):
        yield from say.section(
            say("Worst observations"),
            [about_tests(say), _about_errors(say)],
            *say.observations(chosen),
            numbers(say("test"), "", observations.test[chosen], RATIO),
            *_errors(say, chosen),
            say.sources(chosen),
        )


def gross_terms(say: Page) -> str:
    """Their title, with the tolerance."""
    tolerance = say.result.outcome.history.tolerance * 1000
    return f"{say('Gross absolute terms')} (tol-abs = {tolerance:.10g} mm)"


def left_out(say: Page) -> Iterator[str]:
    """Gross absolute terms (manual, 3.2), what snooping removed, and what could not be used."""
    result, observations = say.result, say.result.observations
    for reason, title in ((GROSS, gross_terms(say)), (SNOOPED, say("Data snooping"))):
        removals = [removal for removal in result.removals if removal.reason == reason]
        if not removals:
            continue
        chosen = np.array([removal.observation for removal in removals])
        first: Cells | None = numbers(say("round"), "", [each.round for each in removals], 0)
        if reason == GROSS:
            terms = say.result.network.padded(result.outcome.history.start_misclosure)
            terms = observations.as_booked(terms)[chosen]
            first = say.mixed(
                say("absolute term"), _sizes(say, terms, chosen), observations.angular[chosen]
            )
        rivals = (
            " ".join(f"#{rival + 1}" for rival in each.rivals[:_MOST_RIVALS])
            + " ..." * (len(each.rivals) > _MOST_RIVALS)
            for each in removals
        )
        yield from say.section(
            title,
            [say("These observations were removed."), _about_errors(say)],
            *say.observations(chosen),
            first,
            *_errors(say, chosen),
            say.words(say("or else"), rivals),
            say.sources(chosen),
        )
    out = np.flatnonzero(~observations.active)
    out = np.setdiff1d(out, [removal.observation for removal in result.removals])
    if len(out):
        yield from say.section(
            say("Observations left out"),
            [],
            *say.observations(out),
            *_errors(say, out),
            say.words(say("reason"), observations.excluded[out]),
            say.sources(out),
        )


class _Kind:
    """The observations of one kind that took part, with a row for each of their values."""

    def __init__(self, say: Page, kind: type[Observation], chosen: Ints) -> None:
        self.say, self.kind, self.chosen = say, kind, chosen
        self.observations = say.result.observations
        self.rows = np.repeat(chosen, traits(kind).size)
        self._places = (3 * chosen[:, None] + np.arange(traits(kind).size)).ravel()

    def figure(self, name: str) -> Floats:
        """A figure of the observations, by row."""
        values: Floats = getattr(self.observations, name).take(self._places)
        return values

    def small(self, title: str, values: Floats) -> Cells:
        """A column in millimetres, cc or seconds."""
        return self.say.small(title, values, traits(self.kind).angular)

    def heads(self, rows: Ints) -> list[Cells | None]:
        """The number and the points of each row."""
        say = self.say
        titles = {
            1: [say("point")],
            2: [say("from"), say("to")],
            3: [say("station"), say("from"), say("to")],
        }[traits(self.kind).roles]
        nodes = self.observations.nodes.take(rows, axis=0)
        return [numbers("#", "", rows + 1, 0), *map(say.names, titles, nodes.T)]

    def components(self) -> Cells | None:
        """The letters of the axes, where an observation has several."""
        letters = list("xyz" if self.say.local else "XYZ") if traits(self.kind).size > 1 else [""]
        return Texts(letters).cells(
            "", np.tile(np.arange(traits(self.kind).size), len(self.chosen))
        )

    def title(self, section: str) -> str:
        """The title of a table of this kind."""
        return f"{section}: {self.say.kind(self.kind.kind)}"


def sections(say: Page) -> Iterator[str]:
    """Adjusted values and the analysis of residuals (manual, 3.6 to 3.8), kind by kind."""
    observations = say.result.observations
    by_kind: dict[type[Observation], list[Ints]] = {}
    for table in say.result.network.tables:
        if len(used := table.order[observations.active[table.order]]):
            by_kind.setdefault(table.kind, []).append(used)
    kinds = [_Kind(say, kind, np.sort(np.concatenate(used))) for kind, used in by_kind.items()]
    heads = [[*kind.heads(kind.rows), kind.components()] for kind in kinds]
    for place, kind in enumerate(kinds):
        yield from _adjusted(kind, heads[place], explained=not place)
    for place, kind in enumerate(kinds):
        yield from _residuals(kind, heads[place], explained=not place)
    for kind in kinds:
        if traits(kind.kind).size == 3:
            yield from _in_horizon(kind)


def about_deviations(say: Page) -> str:
    """What s and ci stand for."""
    return say("s: standard deviation. ci: half the {p} confidence interval.", p=say.percent)


def _adjusted(kind: _Kind, heads: list[Cells | None], explained: bool) -> Iterator[str]:
    say, stdev = kind.say, kind.figure("stdev_adjusted")
    return say.section(
        kind.title(say("Adjusted observations")),
        [about_deviations(say), say("s0: standard deviation of the observation, a priori.")]
        * explained,
        *heads,
        say.values(say("observed"), kind.figure("observed"), traits(kind.kind).angular),
        say.values(say("adjusted"), kind.figure("adjusted"), traits(kind.kind).angular),
        kind.small("s0", kind.figure("stdev_observed")),
        kind.small("s", stdev),
        kind.small("ci", stdev * say.result.summary.interval_factor),
    )


def _flags(kind: _Kind, control: Floats, standardized: Floats) -> Cells | None:
    result = kind.say.result
    sizes, limit = np.abs(standardized), result.summary.critical_at_confidence
    largest = largest_residual(result) or (-1, 0.0)
    codes = 8 * ((control < _WEAK) * 1 + (control < _UNCONTROLLED))
    codes += 4 * (sizes > (limit or np.inf))
    codes += 2 * ((kind.rows == largest[0]) & (sizes == largest[1]))
    codes += kind.observations.test[kind.rows] > 1
    return Texts(_FLAGS).cells("", codes)


def _residuals(kind: _Kind, heads: list[Cells | None], explained: bool) -> Iterator[str]:
    say = kind.say
    symbol = "w" if say.result.summary.sigma == "apriori" else "tau"
    residual, error = kind.figure("residual"), -kind.figure("error")
    control, standardized = kind.figure("control"), kind.figure("standardized")
    notes = [
        say("v: adjusted minus observed. {symbol}: standardized residual.", symbol=symbol),
        say("r: redundancy number. f: degree of control."),
        say("e-obs, e-adj: real errors of the observed and adjusted value, with the sign of v."),
        say("MDB: minimal detectable bias. effect: how far it would move a point."),
        say(
            "u: uncontrolled. w: weakly controlled. c: critical at {p}. m: largest. "
            "!: fails its test.",
            p=say.percent,
        ),
    ]
    return say.section(
        kind.title(say("Residuals")),
        notes * explained,
        *heads,
        kind.small("v", residual),
        numbers(symbol, "", standardized, RATIO),
        _flags(kind, control, standardized),
        numbers("r", "", kind.figure("redundancy"), 2),
        numbers("f", "%", control, 1),
        kind.small("e-obs", error),
        kind.small("e-adj", error - residual),
        kind.small("MDB", kind.figure("mdb")),
        say.small(say("effect"), kind.figure("effect")),
    )


def _in_horizon(kind: _Kind) -> Iterator[str]:
    say, observations, chosen = kind.say, kind.observations, kind.chosen
    test = observations.test[chosen]
    length = norm(observations.observed[chosen]) if traits(kind.kind).roles == 2 else np.zeros(0)
    return say.section(
        kind.title(say("Residuals in north, east and up")),
        [about_tests(say)],
        *kind.heads(chosen),
        known_numbers(say("length"), "m", length, 0),
        *map(say.small, ("vN", "vE", "vU"), observations.residual_neu[chosen].T),
        numbers(say("test"), "", test, RATIO),
        Texts(["", "!"]).cells("", test > 1),
    )


def lowered(say: Page) -> Iterator[str]:
    """The observations whose robust weight is below one, the lowest first."""
    observations = say.result.observations
    chosen = np.flatnonzero(observations.weight < LOWERED)
    chosen = chosen[np.argsort(observations.weight[chosen], kind="stable")]
    if len(chosen):
        weights = [f"{w:.1e}" if w < 1e-3 else number(w, 4) for w in observations.weight[chosen]]
        yield from say.section(
            say("Robust weights"),
            [_about_errors(say)],
            *say.observations(chosen),
            figures(say("weight"), "", weights),
            *_errors(say, chosen),
            say.sources(chosen),
        )
