"""Looks for signs that files were put together wrongly, in whole columns at once."""

import re
import unicodedata
from itertools import filterfalse

import numpy as np
from numpy.typing import NDArray

from gama3._arrays import Ints
from gama3.errors import listed
from gama3.geodesy.frames import Geocentric
from gama3.model.kinds import Vector
from gama3.model.model import Model, stored
from gama3.model.observation_store import ObservationStore
from gama3.model.points import UNUSED
from gama3.model.table import Table
from gama3.readers.common.distinct import MIXER
from gama3.readers.merge.places import SAME_PLACE, positions_of

MOST_SHOWN = 5  # examples in one warning
_SAME_LOCAL_PLACE = 0.002  # metres: the marks of an engineering survey may lie close together
_MOST_NEIGHBOURS = 100  # compared with each point, which bounds the time where many coincide
_RESOLUTION = 1e-5  # metres: vectors that agree so closely are copies, not repeated measurements
# Each pattern starts with a plain character, which makes the search through all names quick.
_SPACE = re.compile(r" (?:(?!\d)|(?<!\d ))")  # but not between digits: 1 12 is not 11 2
_LEADING_ZEROS = re.compile(r"0(?<![\d.]0)0*(?=\d)")


def shown(examples: list[str], count: int) -> str:
    """The first few of ``count`` findings."""
    more = count - len(examples)
    return "; ".join(examples) + (f"; and {more:,} more" if more else "")


def shared_places(model: Model) -> list[str]:
    """A warning if points of different names have the same coordinates."""
    points = stored(model).points.table
    near = SAME_PLACE if isinstance(model.frame, Geocentric) else _SAME_LOCAL_PLACE
    where = positions_of(points, model.frame)
    along = where.along()
    rows = np.flatnonzero(~np.isnan(along) & (points.status != UNUSED).any(axis=1))
    rows = rows[np.argsort(along[rows])]
    along = along[rows]
    pairs: list[Ints] = [np.zeros((0, 2), int)]
    open_: Ints = np.arange(len(rows))  # those that may still have a twin further on
    for step in range(1, _MOST_NEIGHBOURS):
        open_ = open_[open_ + step < len(rows)]
        open_ = open_[along[open_ + step] - along[open_] <= near]
        if not len(open_):
            break
        both = np.column_stack([rows[open_], rows[open_ + step]])
        twins = where.apart(both[:, 0], both[:, 1]) <= near
        pairs.append(both[twins])
        open_ = open_[~twins]
    found = np.concatenate(pairs)
    if not len(found):
        return []
    examples = sorted(" and ".join(sorted(points.id[pair])) for pair in found[:MOST_SHOWN])
    return [
        f"two names at one place (within {near * 1000:g} mm): {shown(examples, len(found))}. "
        "They stay separate points; if they are one mark, rename one."
    ]


def similar_names(model: Model) -> list[str]:
    """A warning if names differ only in their Unicode spelling, or if one without a record
    differs from another only in case, spaces, a last period or ``.0``, or leading zeros.
    """
    given = stored(model).points.names.index
    names = [*given, *filterfalse(given.__contains__, stored(model).observations.names.index)]
    whole = "\0".join(names)
    if whole.isascii() and len(names) == len(given):
        return []
    folded = _SPACE.sub("", _printed(whole + "\0").casefold()).replace(".0\0", "\0")
    folded = folded.replace(".\0", "\0")
    keys = _LEADING_ZEROS.sub("", folded).split("\0")[:-1]
    if len(set(keys)) == len(keys):
        return []
    first: dict[str, str] = {}
    examples = []
    for key, name in sorted(zip(keys, names, strict=False)):
        if (other := first.setdefault(key, name)) == name:
            continue
        if _printed(other) == _printed(name):
            examples.append(f"{other!a} and {name!a}")
        elif other not in given or name not in given:
            examples.append(f"{other!r} and {name!r}")
    if not examples:
        return []
    return [
        f"names that are nearly the same: {shown(examples[:MOST_SHOWN], len(examples))}. "
        "They stay separate points; if they are one mark, spell them alike or rename one."
    ]


def _printed(text: str) -> str:
    return unicodedata.normalize("NFKC", text).replace("\u200b", "")


def repeated_vectors(data: ObservationStore) -> list[str]:
    """A warning if vectors repeat others to the last digit, in either direction."""
    table = next((table for table in data.tables if table.kind is Vector), None)
    if table is None:
        return []
    keys = _fingerprints(table)
    ordered = np.sort(keys)
    repeated = ordered[1:][ordered[1:] == ordered[:-1]]
    if not len(repeated):
        return []
    rows = np.flatnonzero(np.isin(keys, repeated) & table.used & ~table.unmeasured)
    rows = rows[np.argsort(keys[rows], kind="stable")]
    again = np.flatnonzero(keys[rows[1:]] == keys[rows[:-1]])
    examples = []
    for at in again[np.argsort(rows[again])[:MOST_SHOWN]]:
        ends = " -> ".join(data.names.items[code] for code in table.points[rows[at]])
        files = [
            f"{data.sources.items[table.source[row]].file}:{table.line[row]}"
            for row in rows[at : at + 2]
        ]
        examples.append(f"{ends} ({listed(files)})")
    if not examples:
        return []
    return [f"a vector is given twice, and counts twice: {shown(examples, len(again))}"]


def _fingerprints(table: Table) -> Ints:
    """64 bits from the ends and the value of each vector, the same for its reverse."""
    station, target = table.points.T
    scale = np.where(station < target, 1 / _RESOLUTION, -1 / _RESOLUTION)
    keys: NDArray[np.uint64] = np.minimum(station, target).astype(np.uint64) << np.uint64(32)
    keys += np.maximum(station, target).astype(np.uint64)
    for component in table.value.T:
        keys *= MIXER
        keys ^= keys >> np.uint64(29)
        keys += np.rint(np.nan_to_num(component) * scale).astype(np.int64).view(np.uint64)
    return keys
