"""Which vectors share the set-up of an antenna, as far as the input says so."""

import numpy as np

from gama3._arrays import Floats, Ints
from gama3._graph import components
from gama3.model.table import UNTIMED, Table

# Seconds between two spans that still touch. Files that follow each other lie one epoch apart,
# at most 30 s, and UTC differs from GPS time by 18 s. Nobody sets up anew in a minute.
_TOUCHING = 60


def occupations(vectors: Table) -> Ints:
    """For both ends of each vector the number of its set-up, or -1 where nothing says.

    Two ends at one mark are one set-up if their vectors have the same session, or if their times
    overlap or touch, directly or through other ends at that mark. Different antenna heights part
    them again. The numbers count from 0 through all marks. The array may be read-only.
    """
    if vectors.set.max(initial=-1) < 0 and vectors.span.max(initial=UNTIMED) == UNTIMED:
        return np.broadcast_to(np.int32(-1), vectors.points.shape)
    marks, sessions = vectors.points.ravel(), np.repeat(vectors.set, 2)
    spans = vectors.span.reshape(-1, 2)
    labelled, timed = sessions >= 0, spans[:, 0] != UNTIMED
    links = np.hstack(
        [
            _same_session(np.flatnonzero(labelled), marks, sessions),
            _same_time(np.flatnonzero(timed), marks, spans),
        ]
    )
    known = labelled | timed
    numbers = np.full(len(marks), -1, np.int32)
    numbers[known] = _by_height(components(len(marks), *links)[known], vectors.dh.ravel()[known])
    return numbers.reshape(-1, 2)


def _same_session(ends: Ints, marks: Ints, sessions: Ints) -> Ints:
    """Pairs of ends, as two rows, that link all those of one session at one mark."""
    ends = ends[np.lexsort((sessions[ends], marks[ends]))]
    same = (np.diff(marks[ends]) == 0) & (np.diff(sessions[ends]) == 0)
    return np.array([ends[:-1][same], ends[1:][same]])


def _same_time(ends: Ints, marks: Ints, spans: Ints) -> Ints:
    """Pairs of ends, as two rows, that link each unbroken stretch of observing at a mark."""
    ends = ends[np.lexsort((spans[ends, 0], marks[ends]))]
    # Each mark's times are put after those of the mark before, so that one pass serves all.
    later = marks[ends].astype(np.int64) * (spans.max() + _TOUCHING + 1)
    start, end = spans[ends].T + later
    same = start[1:] <= np.maximum.accumulate(end)[:-1] + _TOUCHING
    return np.array([ends[:-1][same], ends[1:][same]])


def _by_height(groups: Ints, heights: Floats) -> Ints:
    """The groups numbered from 0, and parted where they have several antenna heights.

    A height of 0 is that of a vector from mark to mark, and contradicts no other.
    """
    stated, some = heights != 0, np.zeros(groups.max() + 1)
    some[groups[stated]] = heights[stated]
    several = np.isin(groups, groups[stated & (heights != some[groups])])
    levels, level = np.unique(heights * several, return_inverse=True)
    return np.unique(groups * len(levels) + level, return_inverse=True)[1]
