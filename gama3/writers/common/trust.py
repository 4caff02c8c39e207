"""The judgement of a result as the outputs show it: the points in doubt, and failures by chance."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gama3._arrays import Bools, Ints, chunks
from gama3.model.columns import Codes
from gama3.results.record import Record
from gama3.results.trust import FIXED, HELD, SUSPECT, UNCHECKED

DOUBTS = ("", "unchecked", "doubted", "suspect")
"""What speaks against a point, from nothing to the gravest. Only a fixed point is ``doubted``."""
_NAMES_IN_REMARK = 20  # so that no line is too long for the program that skips it


@dataclass(frozen=True)
class Doubt:
    """The points that are in doubt for one reason."""

    grade: int  # its place in ``DOUBTS``
    reason: str
    names: list[str]


def doubts_of(result: Record) -> Ints:
    """For each point, its place in ``DOUBTS``."""
    trust = result.points.trust
    doubted = trust == FIXED
    doubted[doubted] = result.points.trust_reason[doubted] != HELD
    return np.select([trust == SUSPECT, doubted, trust == UNCHECKED], [3, 2, 1], 0)


def by_reason(result: Record) -> list[Doubt]:
    """The points in doubt, with those of one reason together, and the gravest first."""
    grades, found = doubts_of(result), []
    for grade in range(len(DOUBTS) - 1, 0, -1):
        if not len(rows := np.flatnonzero(grades == grade)):
            continue
        reasons = Codes()
        codes = reasons.codes(result.points.trust_reason[rows].tolist())
        names = result.network.points.id[result.points.rows[rows[codes.argsort(kind="stable")]]]
        groups = zip(reasons.items, np.split(names, np.bincount(codes).cumsum()[:-1]), strict=True)
        found += [Doubt(grade, reason, own.tolist()) for reason, own in groups]
    return found


def trust_remarks(result: Record) -> Iterator[str]:
    """The verdict and all points in doubt, for a format that can hold them only as comments."""
    yield f"verdict: {result.summary.verdict or 'none, since this is a plan'}"
    yield from (f"advice: {sentence}" for sentence in result.judgement.advice)
    for doubt in by_reason(result):
        word = DOUBTS[doubt.grade].replace("doubted", "fixed, but in doubt")
        for part in chunks(len(doubt.names), _NAMES_IN_REMARK):
            yield f"{word}: {', '.join(doubt.names[part])} ({doubt.reason})"


def failing(result: Record) -> Bools:
    """The observations that fail their test by more than chance explains."""
    return np.asarray((result.observations.test > 1) & result.judgement.beyond_chance)


def within_chance(result: Record) -> Bools:
    """The observations that exceed their limit, as some do in any large network."""
    return np.asarray((result.observations.test > 1) & ~result.judgement.beyond_chance)
