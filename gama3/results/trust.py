"""Whether each point can be trusted, and the verdict on the whole."""

from dataclasses import dataclass

import numpy as np

from gama3._arrays import Bools, Objects
from gama3.adjustment.fit.outcome import Outcome

TRUSTS = FIXED, CHECKED, UNCHECKED, SUSPECT = "fixed", "checked", "unchecked", "suspect"
VERDICTS = SOUND, CHECK, UNSOUND = "sound", "check", "unsound"


@dataclass(frozen=True, eq=False)
class Judgement:
    """The trust of all points of a network, and the verdict."""

    verdict: str
    advice: tuple[str, ...]
    """Why the verdict is not sound and what to do about it, the gravest first."""
    trust: Objects
    reason: Objects
    beyond_chance: Bools
    """The observations that take part, and fail their test by more than chance explains."""


def judge(outcome: Outcome) -> Judgement:
    """Judge an adjustment."""
    network, free = outcome.problem.network, outcome.problem.unknowns.free.any(axis=1)
    far = outcome.problem.selection.active & (outcome.tests.test > 25)
    bad = far.copy()
    bad[outcome.removed] = True
    code = free * np.select([network.ties(bad) > 0, network.ties(outcome.tried) < 2], [3, 2], 1)
    words = ["held", "confirmed by an independent route", "nothing checks it", "a misfit is near"]
    verdict = UNSOUND if not outcome.fit.converged else CHECK if bad.any() else SOUND
    advice = ("Check the likely causes in the field book.",) * (verdict != SOUND)
    trust, reason = (np.array(each, object)[code] for each in (TRUSTS, words))
    return Judgement(verdict, advice, trust, reason, far)
