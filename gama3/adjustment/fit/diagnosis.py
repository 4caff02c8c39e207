"""What the search for mistakes has found. ``adjustment/mistakes`` makes these values."""

from collections.abc import Iterable, Set
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np

from gama3._arrays import Bools, Floats, Ints
from gama3.adjustment.network.network import Values

MIRRORED = "the other sense"
"""Stands for the unit of angles that fit if they turn the other way."""


class Kind(IntEnum):
    """The mistakes that are tested. Each has up to three unknown sizes."""

    OBSERVATION = 0
    """One observation is wrong, in any of its values."""
    SIGHT = 1
    """All readings from a set-up to a target: errors of direction, zenith angle and distance."""
    ORIENTATION = 2
    """Some directions of a set are turned against the others, by the first size."""
    PRISM_CONSTANT = 3
    """Distances share an error, which is the third size."""
    SCALE = 4
    """Distances share an error that is the third size times their length."""
    CONTROL = 5
    """A fixed point lies to the north, east and up of its coordinates, by the sizes."""
    SET_UP = 6
    """Likewise an instrument or an antenna, in some of the observations at a mark."""
    INSTRUMENT_HEIGHT = 7
    TARGET_HEIGHT = 8
    ANTENNA_HEIGHT = 9
    MOTION = 10
    """A fixed point has another velocity, which takes it as far as the sizes say."""

    @property
    def displaces(self) -> bool:
        """Whether the sizes are metres by which one end of the observations is displaced."""
        return Kind.CONTROL <= self < Kind.MOTION


OF_CONTROL = Kind.CONTROL, Kind.MOTION


def is_wide(kind: Ints | Kind, point: Ints | int) -> Bools:
    """Whether mistakes strain a whole network: those of control, and of all distances.

    No removal mends them.
    """
    return np.asarray(
        (kind == Kind.CONTROL) | (kind == Kind.MOTION) | ((kind != Kind.OBSERVATION) & (point < 0))
    )


@dataclass(frozen=True, eq=False)
class Mistake:
    """One explanation for a misfit: what went wrong, in which observations, and by how much."""

    kind: Kind
    point: int
    """The mark at which it was made, or -1 if it has none."""
    observations: Ints
    roles: Ints
    """The place of that mark among the points of each observation."""
    axes: Bools
    """Which of the three sizes it has."""
    size: Floats
    rivals: tuple["Rival", ...] = ()
    reversed: bool = False
    """Whether the observation fits with the other sign."""
    names: tuple[int, int] | None = None
    """The mark that the observations name, and another that they fit instead."""

    @property
    def of_many_stations(self) -> bool:
        """Whether it lies in all distances of a file or of the job, and so at no one place."""
        return self.point < 0 and self.kind != Kind.OBSERVATION

    @cached_property
    def key(self) -> tuple[int, int, bytes, bytes]:
        """What is equal for the same mistake, whatever its size."""
        return self.kind, self.point, self.axes.tobytes(), self.observations.astype(int).tobytes()


def keys_of(mistakes: Iterable[Mistake]) -> set[object]:
    """The keys of some mistakes."""
    return {each.key for each in mistakes}


def freedom_of(mistakes: Iterable[Mistake]) -> int:
    """The number of their sizes, which is the redundancy that they use up."""
    return int(sum(each.axes.sum() for each in mistakes))


@dataclass(frozen=True, eq=False)
class Rival:
    """Other mistakes that fit about as well as some of those that were chosen."""

    instead_of: tuple[Mistake, ...]
    mistakes: tuple[Mistake, ...]
    """None at all if standard deviations that are too small explain the misfit."""
    moves: bool = True
    """Whether the solution differs by more than its noise."""

    @property
    def added(self) -> list[Mistake]:
        """The mistakes that only the rival has."""
        keys = keys_of(self.instead_of)
        return [each for each in self.mistakes if each.key not in keys]

    def replaces(self, keys: Set[object]) -> bool:
        """Whether it does without any of the mistakes with those keys."""
        own = keys_of(self.mistakes)
        return any(each.key in keys and each.key not in own for each in self.instead_of)


@dataclass(frozen=True)
class AngleUnit:
    """A unit in which the angles fit, though they were read in another."""

    read_as: str
    unit: str
    file: str | None
    """None for all files."""
    ratio: float


@dataclass(frozen=True, eq=False)
class Diagnosis:
    """The simplest explanation of all observations, and the coordinates that follow from it."""

    mistakes: tuple[Mistake, ...]
    credible: bool
    """Whether the mistakes are few enough, and explain enough, to be reported and acted on."""
    fits: bool
    """Whether the misfit that remains is no more than optimistic standard deviations give."""
    ratio: float
    """m0'/m0 without the mistakes, but at least 1."""
    redundancy: int
    """What the mistakes leave of it."""
    values: Values
    """The solution without the mistakes, but with all control where it is given."""
    errors: Floats
    """For each equation, the error that the mistakes put into it."""
    residuals: Floats
    unexplained: Bools
    """The observations that still fail, or that the search had no room for."""
    rivals: tuple[Rival, ...]
    rival_shift: Floats
    """For each point, the greatest shift to north, east and up that any of ``rivals`` gives."""
    rival_of: Ints
    """Which of them that is; -1 if several were tried at once."""
    angle_unit: AngleUnit | None = None


@dataclass(frozen=True, eq=False)
class Unchecked:
    """The points that a mistake could move far without showing, and that mistake."""

    points: Bools
    kind: Ints
    """For each point a ``Kind``, or -1 if several mistakes were tried at once."""
    observation: Ints
    """One observation of that mistake."""
    at_point: Bools
    """Whether the mistake would be made at the point itself."""
