"""The verdict of a result in plain words, with what the tests say. Nothing is judged here."""

import math
from dataclasses import dataclass

import numpy as np

from gama3._arrays import Ints
from gama3.errors import counted
from gama3.model.observation import describe
from gama3.results.record import Record
from gama3.results.trust import CHECK, SOUND, SUSPECT, TRUSTS, UNCHECKED, UNSOUND
from gama3.statistics.distributions import ratio_bounds
from gama3.writers.common.figures import lowered
from gama3.writers.common.trust import DOUBTS, Doubt, doubts_of, failing, within_chance
from gama3.writers.translation import Translator

SMALL = 5000  # up to so many points, checks that cost as much as the adjustment are always made
_CHANCE = 0.999  # a ratio outside its bounds at this confidence is not said to be within chance
_MOST_CAUSES = 10  # the others are only counted
_LEVELS = {SOUND: "good", CHECK: "check", UNSOUND: "bad"}


@dataclass(frozen=True)
class Verdict:
    """The verdict in sentences. They hold users' names as they are, so escape them."""

    level: str  # the colour of a banner: good, check or bad
    headline: str
    points: str  # how many have each trust
    findings: list[str]  # what the tests say
    advice: list[str]  # what to do next, in English
    causes: list[str]  # likely causes, in English


def verdict(result: Record, language: str = "en") -> Verdict:
    """Put ``summary.verdict`` into words."""
    say = Translator(language)
    causes = [cause.message for cause in result.checks.causes]
    if len(causes) > _MOST_CAUSES:
        causes[_MOST_CAUSES:] = [f"And {counted(len(causes) - _MOST_CAUSES, 'more cause')}."]
    findings = []
    if result.summary.planned:
        findings = _of_unchecked(result, say)
    elif result.summary.converged:
        findings = _of_global_test(result, say) + _of_single_tests(result, say)
    if result.removals:
        findings.append(say("Observations removed as blunders: {n}.", n=len(result.removals)))
    if result.left_out:
        findings.append(say("Points left out, wholly or in part: {n}.", n=len(result.left_out)))
    words, codes = trust_words(result, say)
    counts = zip(words, np.bincount(codes, minlength=len(words)).tolist(), strict=True)
    points = f"{say('Points')}: {', '.join(f'{word} {n}' for word, n in counts if n) or 0}."
    advice = list(result.judgement.advice)
    wanting = advice or findings or (result.points.trust == UNCHECKED).any()  # in a plan
    level = _LEVELS[result.summary.verdict or (CHECK if wanting else SOUND)]
    return Verdict(level, headline(result, say), points, findings, advice, causes)


def headline(result: Record, say: Translator) -> str:
    """The verdict, and in one sentence what it means."""
    summary = result.summary
    if summary.verdict is None:
        return say("Plan: nothing has been measured. All figures are a priori.")
    word, meaning = {
        SOUND: (say("sound"), say("There is no sign of a mistake.")),
        CHECK: (say("check"), say("Look into the findings before you use the coordinates.")),
        UNSOUND: (say("unsound"), say("No point can be relied on.")),
    }[summary.verdict]
    if not summary.converged:
        meaning = say("The adjustment did NOT converge. Do not use its coordinates.")
    elif summary.verdict == SOUND and summary.passed is None:
        meaning = say("The adjustment converged, but nothing checks the observations.")
    return f"{say('Verdict')}: {word}. {meaning}"


def trust_words(result: Record, say: Translator) -> tuple[list[str], Ints]:
    """The words for ``TRUSTS`` and for a fixed point in doubt, and which of them each point has."""
    words = [
        say("fixed"),
        say("checked"),
        say("unchecked"),
        say("suspect"),
        say("fixed (in doubt)"),
    ]
    doubted = doubts_of(result) == DOUBTS.index("doubted")
    conditions = [doubted, *(result.points.trust == trust for trust in TRUSTS[1:])]
    return words, np.select(conditions, [len(TRUSTS), *range(1, len(TRUSTS))], 0)


def doubt_in_words(doubt: Doubt, say: Translator, most: int) -> str:
    """The trust of some points, the first of their names, and the reason that they share."""
    word = ("", say("unchecked"), say("fixed (in doubt)"), say("suspect"))[doubt.grade]
    rest = f" ... ({len(doubt.names)})" if len(doubt.names) > most else ""
    return f"{word}: {', '.join(doubt.names[:most])}{rest}: {doubt.reason}"


def worth_checking(result: Record) -> bool:
    """Whether a report should close the loops and check the control: if cheap, or of any use."""
    if len(result.points) <= SMALL or result.summary.verdict in (UNSOUND, None):
        return True
    # A point that was merely left out also gives the verdict "check".
    misfits = result.judgement.beyond_chance.any() or (result.points.trust == SUSPECT).any()
    return result.summary.verdict == CHECK and bool(
        misfits or result.removals or _too_large(result)
    )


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


def _of_global_test(result: Record, say: Translator) -> list[str]:
    summary, sound = result.summary, result.summary.verdict == SOUND
    if summary.ratio is None or summary.ratio_bounds is None:
        return [say("The adjustment converged, but nothing checks the observations.")] * (not sound)
    lower, upper = summary.ratio_bounds
    found = [
        say(
            "The residuals are {ratio} times their expected size; the test allows {lower} to "
            "{upper}.",
            ratio=figure(summary.ratio), lower=f"{lower:.3f}", upper=f"{upper:.3f}",
        )
    ]  # fmt: skip
    if _too_large(result) and not sound:
        found.insert(0, say("The adjustment converged, but FAILED the global test."))
        if not result.checks.causes:
            found.append(
                say("Look for a blunder, a wrong fixed point, or too optimistic standard "
                    "deviations.")
            )  # fmt: skip
        outlier, least = _best_removal(result)
        if least < max(upper, summary.ratio / 2):
            found.append(
                say("Without {observation}, the ratio falls to {ratio}.",
                    observation=described(result, outlier, say), ratio=figure(least))
            )  # fmt: skip
    elif not summary.passed:
        low, high = ratio_bounds(_CHANCE, summary.redundancy)
        if summary.ratio < low:
            found.append(
                say("That is no sign of a blunder: the standard deviations are probably too "
                    "pessimistic.")
            )  # fmt: skip
        elif summary.ratio > high:
            found.append(
                say("That is no sign of a blunder: the standard deviations are probably too "
                    "optimistic.")
            )  # fmt: skip
        else:
            found.append(say("That is outside the limits, but within chance."))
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
    test, fails, by_chance = observations.test, failing(result), int(within_chance(result).sum())
    tested = int(np.isfinite(test).sum())
    if fails.any():
        worst = int(np.where(fails, test, 0).argmax())
        found += [
            say("Observations that fail their own test: {n} of {total}.",
                n=int(fails.sum()), total=tested),
            say("The worst is {observation}, at {ratio} times its limit.",
                observation=described(result, worst, say), ratio=f"{test[worst]:.2f}"),
        ]  # fmt: skip
    if by_chance:
        found.append(
            say("Observations above their limit, but within chance: {n} of {total}.",
                n=by_chance, total=tested)
        )  # fmt: skip
    elif tested and not result.judgement.beyond_chance.any():
        found.append(say("No observation fails its own test."))
    if count := len(lowered(result)):
        found.append(say("Observations with a lowered weight: {n}.", n=count))
    return found + _of_unchecked(result, say)


def _of_unchecked(result: Record, say: Translator) -> list[str]:
    unchecked = int((result.observations.active & (result.outcome.tests.freedom == 0)).sum())
    if unchecked and result.summary.redundancy:
        return [say("Observations that nothing checks: {n}.", n=unchecked)]
    return []
