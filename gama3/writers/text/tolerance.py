"""The outcome of the test against a tolerance in words, with all that qualifies it."""

import numpy as np

from gama3.model.settings import ALTA
from gama3.results.record import Record
from gama3.results.trust import CHECK, FIXED, SOUND, SUSPECT, UNCHECKED
from gama3.writers.translation import Translator


def tolerance_statement(result: Record, say: Translator) -> str:
    """One paragraph, the gravest first, which holds users' names; empty without a tolerance."""
    if (test := result.checks.tolerance) is None:
        return ""
    summary, tested = result.summary, ~np.isnan(test.ratio)
    suspect, unchecked, fixed = (
        int((tested & (test.trust == trust)).sum()) for trust in (SUSPECT, UNCHECKED, FIXED)
    )
    outcome = say("passed") if test.passed else say("NOT passed")
    if summary.planned:
        outcome = say("would be met") if test.passed else say("would NOT be met")
    found = [f"{say('Tolerance')} {test.name}: {outcome}."]
    if not summary.converged:
        found.append(say("The adjustment did NOT converge. Do not use its coordinates."))
    elif summary.verdict not in (SOUND, None):
        word = say("check") if summary.verdict == CHECK else say("unsound")
        found.append(f"{say('Verdict')}: {word}.")
    if testable := tested.sum() > fixed:
        within = int((test.ratio <= 1).sum())
        found.append(say("Pairs within it: {n} of {total}.", n=within, total=len(test)))
    else:
        found.append(say("No pair could be tested."))
    if untested := int((~tested).sum()):
        found.append(say("Pairs that cannot be tested: {n}.", n=untested))
    if suspect:
        found.append(say("Pairs with a suspect point, which cannot pass: {n}.", n=suspect))
    if unchecked:
        found.append(say("Pairs that rest on an unchecked point: {n}.", n=unchecked))
    if fixed:
        found.append(say("Pairs of two fixed points, taken as exact: {n}.", n=fixed))
    if result.model.settings.pairs is None:
        if test.skipped:
            found.append(say("Pairs without a relative position, skipped: {n}.", n=test.skipped))
        if result.left_out:
            found.append(say("Points left out, wholly or in part: {n}.", n=len(result.left_out)))
        if test.name.startswith(ALTA):
            found.append(say("ALTA/NSPS is about adjacent corners: list them with --pairs."))
    if test.depends_on_datum:
        found.append(say("The network is free, so the figures depend on its datum."))
    if testable:
        worst = int(tested.argmax())
        pair, ratio = f"{test.first[worst]} - {test.second[worst]}", f"{test.ratio[worst]:.2f}"
        found.append(say("The worst pair is {pair}, at {ratio} times its limit.",
                         pair=pair, ratio=ratio))  # fmt: skip
    return " ".join(found)
