"""Reads the solutions of a SINEX file: a position, and perhaps a velocity, for a span of time."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from gama3.errors import listed
from gama3.readers.common.fields import Problems, shown
from gama3.readers.gnss.sinex_blocks import NO_BLOCK, Block, year_of

_POSITION, _VELOCITY = ("STAX", "STAY", "STAZ"), ("VELX", "VELY", "VELZ")
_A_YEAR = ("m/y", "m/yr", "m/a")
_FIELDS = ((0, 6), (7, 13), (14, 18), (19, 21), (22, 26), (27, 39), (40, 44), (45, 46), (47, 68),
           (69, 80))  # fmt: skip
_MOST_INDEX = 999_999  # as many as the six columns of an index can hold

_Key = tuple[str, str, str]
"""The code of a site, of its point and of the solution."""


@dataclass(frozen=True)
class Estimate:
    """One parameter, in metres or metres a year."""

    index: int
    value: float
    deviation: float
    epoch: float | None
    line: int


@dataclass(frozen=True)
class Solution:
    """One of a monument's solutions. An earthquake or a new antenna starts another."""

    site: str
    point: str
    """The code of the monument at its site."""
    number: str
    position: list[Estimate]
    velocity: list[Estimate]
    """The three components of the velocity, or none if the file gives no velocity."""
    span: tuple[float, float] | None
    """From when to when it holds, as decimal years."""

    @property
    def epoch(self) -> float | None:
        """The epoch of the position, as a decimal year."""
        return self.position[0].epoch


def solutions_of(
    blocks: dict[str, Block], problems: Problems, notes: list[str]
) -> tuple[list[Solution], list[int]]:
    """The solutions of all stations, and the indexes of all parameters."""
    block = blocks["SOLUTION/ESTIMATE"]
    found, indexes = _estimates(block, problems, notes)
    spans, solutions = _spans(blocks), []
    for key, known in found.items():
        position = [known[axis] for axis in _POSITION if axis in known]
        velocity = [known[axis] for axis in _VELOCITY if known.keys() >= set(_VELOCITY)]
        if len(position) == 3:
            solutions.append(Solution(*key, position, velocity, spans.get(key)))
        elif position:
            missing = next(axis for axis in _POSITION if axis not in known)
            problems.add(position[0].line, f"{key[0]} lacks {missing}")
    if not solutions and not problems:
        problems.add(block.line, "the solution has no station coordinates")
    problems.check()
    return solutions, indexes


def solution_at(solutions: Sequence[Solution], epoch: float | None) -> tuple[Solution, bool]:
    """The solution of a monument that holds at an epoch, and whether that is certain.

    Without an epoch, or without their spans, it is the last.
    """
    last = max(solutions, key=lambda each: (len(each.number), each.number))
    spans = sorted(((each.span, each) for each in solutions if each.span), key=lambda p: p[0])
    if len(solutions) == 1 or epoch is None or len(spans) < len(solutions):
        return last, len(solutions) == 1
    begun = [pair for pair in spans if pair[0][0] <= epoch] or spans[:1]
    (_, end), chosen = begun[-1]
    return chosen, epoch <= end or chosen is spans[-1][1]


def _estimates(
    block: Block, problems: Problems, notes: list[str]
) -> tuple[dict[_Key, dict[str, Estimate]], list[int]]:
    found: dict[_Key, dict[str, Estimate]] = {}
    indexes: set[int] = set()
    others: Counter[str] = Counter()
    for line, text in block.records():
        cells = text.split()
        if len(cells) != len(_FIELDS):  # a field is blank, or has a space in it
            cells = [text[start:end].strip() for start, end in _FIELDS]
        number, kind, site, point, solution, epoch, unit, _, value, deviation = cells
        index = problems.integer(number, line, "the index")
        if index is None:
            continue
        if index in indexes or not 0 < index <= _MOST_INDEX:
            problems.add(line, f"the index {shown(number)} is repeated or out of range")
        indexes.add(index)
        if kind not in _POSITION and not (kind in _VELOCITY and unit in _A_YEAR):
            others[kind] += 1
            continue
        if kind in _POSITION and unit != "m":
            problems.add(line, f"the unit of {kind} is {shown(unit)}, not m")
        estimate = Estimate(
            index, problems.number(value, line, kind),
            problems.number(deviation, line, "the standard deviation"), year_of(epoch), line,
        )  # fmt: skip
        known = found.setdefault((site, point, solution), {})
        if known.setdefault(kind, estimate) is not estimate:
            problems.add(line, f"{kind} of {site} is given twice")
    if others:
        notes.append(
            f"{problems.file}: {others.total():,} parameters are no station coordinates, and are "
            f"not used ({listed(sorted(others))})"
        )
    return found, [*indexes]


def _spans(blocks: dict[str, Block]) -> dict[_Key, tuple[float, float]]:
    """The span of the data of each solution, or better the time between its discontinuities."""
    spans = {}
    for title in ("SOLUTION/EPOCHS", "SOLUTION/DISCONTINUITY"):
        for _, text in blocks.get(title, NO_BLOCK).records():
            cells = text.split()
            if len(cells) < 6 or cells[6:7] == ["V"]:  # V marks a change of velocity alone
                continue
            start, end = map(year_of, cells[4:6])
            if start or end:
                spans[cells[0], cells[1], cells[2]] = start or -math.inf, end or math.inf
    return spans
