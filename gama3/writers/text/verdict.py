"""The verdict in plain words: did it converge, did it pass, and what should be looked at."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from gama3.errors import counted
from gama3.model.observation import describe
from gama3.results.record import Record
from gama3.writers.common.figures import lowered
from gama3.writers.text.layout import printable, wrapped
from gama3.writers.translation import Translator

SMALL = 5000  # up to so many points, checks that cost as much as the adjustment are always made
_BY_CHANCE = 0.01  # the risk that the worst of all sound observations is taken for a blunder
_MOST_CAUSES = 10  # the others are only counted

Level = Literal["good", "check", "bad"]


@dataclass(frozen=True)
class Verdict:
    """The verdict in sentences. They hold users' names as they are, so escape them."""

    level: Level
    headline: str
    findings: list[str]  # what the tests say
    causes: list[str]  # likely causes, in English


def verdict(result: Record, language: str = "en", causes: bool | None = None) -> Verdict:
    """Judge a result. ``causes`` says whether to seek them; by default if ``worth_checking``."""
    say = Translator(language)
    found = []
    if worth_checking(result) if causes is None else causes:
        found = [cause.message for cause in result.checks.causes]
    if len(found) > _MOST_CAUSES:
        found[_MOST_CAUSES:] = [f"And {counted(len(found) - _MOST_CAUSES, 'more cause')}."]
    findings = []
    if result.summary.converged:
        findings = _of_global_test(result, say) + _of_single_tests(result, say)
    if result.removals:
        findings.append(say("Observations removed as blunders: {n}.", n=len(result.removals)))
    if result.left_out:
        findings.append(say("Points left out, wholly or in part: {n}.", n=len(result.left_out)))
    return Verdict(*_judged(result, say, bool(found)), findings, found)


def short_summary(result: Record) -> str:
    """A few lines for a terminal. They cost a second adjustment only if a small network fails."""
    summary = result.summary
    at_hand = result.checks.control_is_checked
    judged = verdict(result, causes=at_hand or (len(result.points) <= SMALL and in_trouble(result)))
    factor = summary.variance_factor
    totals = [
        counted(len(result.points), "point"),
        counted(int(result.observations.active.sum()), "observation"),
        f"redundancy {summary.redundancy:,}",
        "no variance factor" if factor is None else f"variance factor {figure(factor)}",
        counted(len(result.warnings), "warning"),
    ]
    lines = [wrapped(judged.headline), wrapped(", ".join(totals) + ".")]
    lines += [wrapped(printable(line), "- ") for line in judged.findings + judged.causes[:3]]
    return "".join(lines).rstrip("\n")


def worth_checking(result: Record) -> bool:
    """Whether a report should close the loops and check the control."""
    return len(result.points) <= SMALL or in_trouble(result)


def in_trouble(result: Record) -> bool:
    """Whether there is any sign of a blunder."""
    signs = not result.summary.converged or bool(result.removals) or _too_large(result)
    return signs or _beyond_chance(result)


def described(result: Record, observation: int, say: Translator) -> str:
    """An observation by its kind and its points: ``vector B -> C``."""
    nodes = result.observations.nodes[observation].tolist()
    names = [result.network.names[node] for node in nodes if node >= 0]
    return describe(say.kind(result.observations.kind[observation]), names)


def largest_residual(result: Record) -> tuple[int, float] | None:
    """The observation with the largest standardized residual, and that residual's size."""
    sizes = np.abs(result.observations.standardized).ravel()
    if np.isnan(sizes).all():
        return None
    return (place := int(np.nanargmax(sizes))) // 3, float(sizes[place])


def figure(value: float) -> str:
    """A ratio or a sum of squares of any size, with three digits or more."""
    return f"{value:.3f}" if 0.1 <= value < 100 else f"{value:.4g}"


def _too_large(result: Record) -> bool:
    ratio, bounds = result.summary.ratio, result.summary.ratio_bounds
    return ratio is not None and bounds is not None and not ratio < bounds[1]


def _beyond_chance(result: Record) -> bool:
    """Whether more observations fail, or one fails by more, than so many tests explain."""
    test, significance = result.observations.test, result.summary.significance
    failing = np.flatnonzero(test > 1)
    tested = int(np.isfinite(test).sum())
    expected = tested * significance
    if expected < 1 or len(failing) > expected + 3 * math.sqrt(expected):  # 3 sigma of a count
        return len(failing) > 0
    limits = result.outcome.fit.scaling.critical_by_freedom
    allowed = limits(_BY_CHANCE / tested) / limits(significance)
    return bool((test[failing] > allowed[result.outcome.tests.freedom[failing]]).any())


def _judged(result: Record, say: Translator, has_causes: bool) -> tuple[Level, str]:
    summary = result.summary
    if not summary.converged:
        return "bad", say("The adjustment did NOT converge. Do not use its coordinates.")
    if summary.passed is None:
        return "check", say("The adjustment converged, but nothing checks the observations.")
    if _too_large(result):
        return "bad", say("The adjustment converged, but FAILED the global test.")
    if not summary.passed:
        return "check", say("The adjustment converged, but the residuals are unexpectedly small.")
    if has_causes or result.warnings or len(lowered(result)) or in_trouble(result):
        return "check", say("The adjustment converged and passed the global test, but see below.")
    return "good", say("The adjustment converged and passed the global test.")


def _of_global_test(result: Record, say: Translator) -> list[str]:
    summary = result.summary
    if summary.ratio is None or summary.ratio_bounds is None:
        return []
    lower, upper = summary.ratio_bounds
    found = [
        say(
            "The residuals are {ratio} times their expected size; the test allows {lower} to "
            "{upper}.",
            ratio=figure(summary.ratio), lower=f"{lower:.3f}", upper=f"{upper:.3f}",
        )
    ]  # fmt: skip
    if _too_large(result):
        found.append(
            say("Look for a blunder, a wrong fixed point, or too optimistic standard deviations.")
        )
        outlier, least = _best_removal(result)
        if least < max(upper, summary.ratio / 2):
            found.append(
                say("Without {observation}, the ratio falls to {ratio}.",
                    observation=described(result, outlier, say), ratio=figure(least))
            )  # fmt: skip
    elif not summary.passed:
        found.append(
            say(
                "That fails the two-sided test, but is no sign of a blunder: the standard "
                "deviations are probably too pessimistic."
            )
        )
    if result.variance_components or result.outcome.history.robust:
        found.append(say("The weights come from the residuals, so the global test proves little."))
    return found


def _best_removal(result: Record) -> tuple[int, float]:
    """The observation whose removal lowers chi-square most, and the ratio then.

    The ratio is NaN where another observation would do as well.
    """
    summary, found = result.summary, result.outcome.tests
    gains = np.nan_to_num(found.test) * result.observations.active
    best = int(gains.argmax())
    redundancy = summary.redundancy - int(found.freedom[best])
    if redundancy < 1 or (gains > 0.99 * gains[best]).sum() > 1:
        return best, math.nan
    return best, math.sqrt(max(summary.chi_square - gains[best], 0) / redundancy)


def _of_single_tests(result: Record, say: Translator) -> list[str]:
    observations, found = result.observations, []
    test = observations.test
    tested, failing = int(np.isfinite(test).sum()), int((test > 1).sum())
    if failing:
        expected = tested * result.summary.significance
        worst = observations.worst(1)[0]
        found += [
            say("Observations that fail their own test: {n} of {total}; chance explains {chance}.",
                n=failing, total=tested, chance=f"{expected:.{0 if expected >= 10 else 1}f}"),
            say("The worst is {observation}, at {ratio} times its limit.",
                observation=described(result, worst, say), ratio=f"{test[worst]:.2f}"),
        ]  # fmt: skip
    elif tested:
        found.append(say("No observation fails its own test."))
    if count := len(lowered(result)):
        found.append(say("Observations with a lowered weight: {n}.", n=count))
    unchecked = int((observations.active & (result.outcome.tests.freedom == 0)).sum())
    if unchecked and result.summary.redundancy:
        found.append(say("Observations that nothing checks: {n}.", n=unchecked))
    return found
