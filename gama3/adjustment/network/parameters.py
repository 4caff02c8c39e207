"""Numbers the unknowns of the effects, and says which of them act on each observation."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate

import numpy as np

from gama3._arrays import Bools, Floats, Ints
from gama3.errors import InputError, listed, suggestion
from gama3.model.columns import Source
from gama3.model.effects import EACH, EFFECTS, Effect, Orientation, Request
from gama3.model.instruments import is_among
from gama3.model.table import Table


@dataclass(frozen=True, eq=False)
class Shared:
    """The parameters of one effect for one group of observations, as the user asked for them."""

    effect: type[Effect]
    group: str | None
    """The file or the label; None for all observations."""
    blocks: range
    in_plane: bool
    """Whether its observations have x and y alone."""

    @property
    def name(self) -> str:
        """As ``--estimate`` would have it."""
        return str(Request(self.effect.kind, self.group))


@dataclass(frozen=True, eq=False)
class Parameters:
    """The blocks of unknowns: the orientation of each set of directions, and then the shared."""

    sets: int
    shared: tuple[Shared, ...]
    acting: Mapping[type[Effect], Ints]
    """For each observation, the first block of an effect that acts on it, or -1."""
    of_table: tuple[tuple[type[Effect], ...], ...]
    """The effects that act on any row of each table."""
    centres: Floats
    """For each block, the point that its effect counts from."""

    def __len__(self) -> int:
        return len(self.centres)

    @cached_property
    def components(self) -> Bools:
        """Which of the three places of each block hold a parameter."""
        present = np.zeros((len(self), 3), bool)
        present[: self.sets, 0] = True
        for each in self.shared:
            for number, block in zip(each.blocks, each.effect.blocks, strict=True):
                present[number, : len(block.names)] = block.in_plane if each.in_plane else True
        return present

    @cached_property
    def owners(self) -> dict[int, Shared]:
        """Whose each shared block is."""
        return {number: each for each in self.shared for number in each.blocks}

    def under(self, effect: type[Effect], count: int) -> Bools:
        """Of ``count`` observations, those on which an effect acts."""
        return self.acting.get(effect, np.full(count, -1)) >= 0


def parameters_of(
    tables: Sequence[Table], sources: Sequence[Source], sets: Ints, wanted: Sequence[Request]
) -> Parameters:
    """``sets`` has the set of each observation, or -1."""
    count = first = int(sets.max(initial=-1)) + 1
    acting: dict[type[Effect], Ints] = {Orientation: sets} if count else {}
    shared, centres = [], [np.zeros((count, 3))]
    for kind in dict.fromkeys(each.kind for each in wanted if each.kind in EFFECTS):
        effect = EFFECTS[kind]
        own = [table for table in tables if table.kind in effect.acts_on]
        names, of_source = _groups([r for r in wanted if r.kind == kind], own, sources)
        starts = list(accumulate([len(effect.blocks)] * len(names), initial=first))
        first, acting[effect] = starts[-1], np.full(len(sets), -1, np.int32)
        sums, counts = np.zeros((2, len(names) + 1, 3))
        for table in own:
            group, size = of_source[table.source], table.traits.size
            acting[effect][table.order] = np.append(starts[:-1], -1)[group]
            np.add.at(sums[:, :size], group[table.used], table.value[table.used])
            np.add.at(counts[:, :size], group[table.used], 1)
        middle = (sums / np.maximum(counts, 1))[:-1] * effect.centred
        centres.append(np.repeat(middle, len(effect.blocks), axis=0))
        shared += [
            Shared(effect, name, range(*starts[n : n + 2]), counts[n, 1] > 0 == counts[n, 2])
            for n, name in enumerate(names)
        ]
    of_table = tuple(
        tuple(effect for effect, blocks in acting.items() if (blocks[table.order] >= 0).any())
        for table in tables
    )
    return Parameters(count, tuple(shared), acting, of_table, np.vstack(centres))


def _groups(
    wanted: Sequence[Request], tables: Sequence[Table], sources: Sequence[Source]
) -> tuple[list[str | None], Ints]:
    """The groups that get a parameter of one kind, and that of each source, or -1.

    A group that is named takes its observations away from ``each``, and from one for all.
    """
    present = sorted({code for table in tables for code in np.unique(table.source[table.used])})
    named = [each for each in wanted if each.which not in (None, EACH)]
    general = {each.which for each in wanted if each not in named}
    if len(general) > 1:
        kind = wanted[0].kind
        raise InputError(f"{kind} is to be estimated both for all and for each", hint="Choose one.")
    chosen: dict[int, str | None] = {}
    for request in named:
        for code in set(_meant(request, sources)).intersection(present):
            if chosen.setdefault(code, request.which) != request.which:
                cause = f"{request} and {Request(request.kind, chosen[code])} share observations"
                raise InputError(cause, sources[code].file, hint="Each can have only one.")
    names: list[str | None] = [each.which for each in named]
    if general:
        rest = [code for code in present if code not in chosen]
        labels = (
            _labels([sources[code] for code in rest]) if EACH in general else [None] * len(rest)
        )
        chosen |= dict(zip(rest, labels, strict=True))
        names += sorted(set(labels) - set(names), key=lambda name: name or "")
    names = names or [None]  # so that the user is told that there is nothing to estimate it from
    number, of_source = {name: n for n, name in enumerate(names)}, np.full(len(sources), -1)
    of_source[list(chosen)] = [number[name] for name in chosen.values()]
    return names, of_source


def _meant(request: Request, sources: Sequence[Source]) -> Iterator[int]:
    """The sources with that label, or else those of that file."""
    which = str(request.which)
    found = [n for n, each in enumerate(sources) if each.group == which] or [
        n for n, each in enumerate(sources) if each.file and is_among(each.file, [which])
    ]
    if not found:
        files = [os.path.basename(each.file) for each in sources if each.file]
        known = list(dict.fromkeys([*filter(None, (each.group for each in sources)), *files]))
        hint = suggestion(which, known) or (known and f"There are {listed(known)}.")
        cause = f"cannot estimate {request}: there is no file or group {which[:60]!r}"
        raise InputError(cause, hint=hint or "Give the observations a group.")
    return iter(found)


def _labels(sources: Sequence[Source]) -> list[str | None]:
    """The label of each source, or else its file, with a folder only if that tells two apart."""
    files = {each.file for each in sources if each.file and not each.group}
    short = len({*map(os.path.basename, files)}) == len(files)
    return [
        each.group or (os.path.basename(each.file) if each.file and short else each.file)
        for each in sources
    ]
