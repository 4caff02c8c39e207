"""Which names in different files mean the same point."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from gama3._arrays import Ints
from gama3.errors import listed
from gama3.model.model import Model
from gama3.model.points import point_table
from gama3.readers.merge_places import ROUGH, SAME_PLACE, spots
from gama3.readers.reading import Reading


class _Trust(IntEnum):
    """Where two names meet at one place, the earlier kind wins."""

    STATED = 0
    ROVER = 1
    BASE = 2
    UNNAMED = 3


@dataclass
class _End:
    """A point whose name was guessed."""

    reading: int
    row: int
    """In the points of all readings."""
    guess: str
    name: str
    trust: _Trust
    reason: str = ""


def final_names(
    readings: Sequence[Reading], rename: Mapping[str, str], model: Model
) -> list[dict[str, str]]:
    """For each reading the names that change. What was matched goes into the model's notes."""
    names: list[dict[str, str]] = []
    for reading in readings:
        points, observed = reading.model.points, reading.model.observations._names.index
        present = [old for old in rename if old in points or old in observed]
        names.append({old: rename[old] for old in present if old not in reading.guessed})
    used = {old for new in names for old in new}
    if used:
        model.notes.append(
            f"renamed: {listed([f'{old} to {rename[old]}' for old in sorted(used)])}"
        )
    if any(reading.guessed for reading in readings):
        ends = _by_name(readings, names, rename, used)
        _by_position(readings, names, ends, model)
        files: dict[tuple[str, str, str], list[str]] = {}
        for end in ends:
            if end.name != end.guess:
                names[end.reading][end.guess] = end.name
                key = end.guess, end.name, end.reason
                files.setdefault(key, []).append(readings[end.reading].name)
        model.notes += [
            f"{guess} in {listed(files[guess, name, reason], 3)} is {name}, by {reason}"
            for guess, name, reason in sorted(files)
        ]
    if unused := sorted(rename.keys() - used):
        model.warnings.append(f"not renamed, as no file has such a point: {listed(unused)}")
    return names


def _by_name(
    readings: Sequence[Reading],
    names: Sequence[Mapping[str, str]],
    rename: Mapping[str, str],
    used: set[str],
) -> list[_End]:
    """The guessed names, spelt as the table of new names or another file has them."""
    stated = set(rename.values())
    for reading, new in zip(readings, names, strict=True):
        own = {*reading.model.points, *reading.model.observations._names.items}
        stated |= own - reading.guessed.keys() - new.keys()
    folded = {name.casefold(): name for name in sorted(stated, reverse=True)}
    keys = {old.casefold(): old for old in sorted(rename, reverse=True)}
    guesses = sorted((guess for reading in readings for guess in reading.guessed), reverse=True)
    spelling = {guess.casefold(): guess for guess in guesses}
    ends, start = [], 0
    for number, reading in enumerate(readings):
        for guess, others in reading.guessed.items():
            row = start + reading.model.points._row(guess)
            trust = _Trust.BASE if guess == reading.base else _Trust.ROVER
            trust = _Trust.UNNAMED if guess in reading.unnamed else trust
            end = _End(number, row, guess, spelling[guess.casefold()], trust, "its name")
            spellings = [(name, name.casefold()) for name in (*others, guess)]
            old = [name if name in rename else keys[key] for name, key in spellings if key in keys]
            same = [name if name in stated else folded[k] for name, k in spellings if k in folded]
            if old:
                end.name, end.trust, end.reason = rename[old[0]], _Trust.STATED, "renaming"
                used.update(old)
            elif same:
                end.name, end.trust = same[0], _Trust.STATED
            ends.append(end)
        start += len(reading.model.points)
    return ends


def _by_position(
    readings: Sequence[Reading],
    names: Sequence[Mapping[str, str]],
    ends: Sequence[_End],
    model: Model,
) -> None:
    """Give bases and unnamed points the name of a better known point at the same place."""
    seeking = [end for end in ends if end.trust >= _Trust.BASE]
    if not seeking or len(readings) == 1:
        return
    points = point_table([]).joined([reading.model.points._table for reading in readings])
    owner = np.repeat(np.arange(len(readings)), [len(r.model.points) for r in readings])
    where, by_row = spots(points, model.frame), {end.row: end for end in ends}
    along = where.along()
    order = np.argsort(along)
    ordered = along[order]

    def known_as(row: int) -> tuple[_Trust, str]:
        if row in by_row:
            return by_row[row].trust, by_row[row].name
        return _Trust.STATED, names[owner[row]].get(points.id[row], points.id[row])

    def around(end: _End) -> Ints:
        low, high = np.searchsorted(ordered, along[end.row] + np.array([-ROUGH, ROUGH]))
        rows = order[low:high]
        return np.extract(
            (where.level(rows, end.row) <= ROUGH) & (owner[rows] != end.reading), rows
        )

    seeking.sort(key=lambda end: (end.trust, end.name, along[end.row]))
    for end in seeking:
        if end.trust == _Trust.STATED:
            continue
        rows = around(end)
        taken = {by_row[row].name for row in (end.row - 1, end.row + 1) if row in by_row
                 and owner[row] == end.reading}  # fmt: skip
        distances = where.apart(rows, end.row)
        near = distances <= SAME_PLACE
        matches = [
            (trust, distance, name)
            for (trust, name), distance in zip(
                map(known_as, rows[near].tolist()), distances[near].tolist(), strict=True
            )
            if (trust, name) < (end.trust, end.name) and name not in taken
        ]
        if not matches or (best := min(matches))[2] == end.name:
            continue
        # The same receiver file name nearby, as a rover too, is the same mark.
        alike = [by_row[r] for r in rows.tolist() if r in by_row and by_row[r].name == end.name]
        for each in (end, *alike):
            each.trust, each.name = best[0], best[2]
            each.reason = f"its position ({best[1] * 1000:.0f} mm away)"
    rovers = {end.name for end in ends if end.trust == _Trust.ROVER}
    doubts = {}
    for end in seeking:
        if end.trust != _Trust.STATED and end.name not in rovers:
            rows = np.array([r for r in around(end).tolist() if known_as(r)[1] != end.name], int)
            if len(rows):
                distances = where.apart(rows, end.row)
                other = known_as(int(rows[distances.argmin()]))[1]
                doubts[min(end.name, other), max(end.name, other)] = (
                    f"{readings[end.reading].name}: {end.name} lies {distances.min():.2f} m from "
                    f"{other}, and is taken for another mark. If it is the same, rename it."
                )
    model.warnings += doubts.values()
