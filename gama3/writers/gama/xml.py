"""What the writers of GNU Gama's XML formats share."""

import heapq
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain, islice
from typing import Any

import numpy as np

from gama3._arrays import Bools, Floats, Ints
from gama3.errors import OutputError, listed
from gama3.model.kinds import Angle, Azimuth, Direction, ZenithAngle
from gama3.model.model import Model, stored
from gama3.model.observation import Observation
from gama3.model.observation_store import ObservationStore
from gama3.writers.common.columns import Piece, Text, rows

DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'
NAMESPACE = "http://www.gnu.org/software/gama/"

_ESCAPES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "\r": "&#13;"})
_NOT_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_ROW_END = "\x1e"  # no XML holds it


def escaped(text: str) -> str:
    """A user's text as the content of an element, or as an attribute in double quotes."""
    return _NOT_XML.sub("\ufffd", text).translate(_ESCAPES)


def escaped_names(names: Sequence[str]) -> Text:
    """Names as a column."""
    whole = "".join(names)
    return Text(names if escaped(whole) == whole else map(escaped, names))


def commented(text: str) -> str:
    """A user's text as part of a comment, which it cannot break out of."""
    plain = re.sub("-(?=-)", "- ", _NOT_XML.sub("\ufffd", text))
    # XML allows both brackets in a comment, but GeoEasy's parser takes them for those of a tag.
    return plain.replace(" -> ", " to ").replace("<", "&lt;").replace(">", "&gt;")


def comment(text: str) -> str:
    """A whole comment, and the end of its line."""
    return f"<!-- {commented(text)} -->\n"


def exact(values: Any) -> list[str]:
    """Numbers with 15 digits, which spells each as it was typed."""
    return list(map("%.15g".__mod__, (np.asarray(values, float).ravel() + 0.0).tolist()))


def in_order(
    parts: Sequence[tuple[Ints, Sequence[Piece]]], after: Mapping[int, str] | None = None
) -> Iterator[str]:
    """The rows of several tables, merged by their rising places. ``after`` follows some rows."""
    parts = [(places, pieces) for places, pieces in parts if len(places)]
    if len(parts) == 1 and not after:
        yield from rows(*parts[0][1])
        return
    merged = heapq.merge(
        *(zip(places.tolist(), each_row(pieces), strict=True) for places, pieces in parts)
    )
    extra = (after or {}).get
    while text := "".join(row + extra(place, "") for place, row in islice(merged, 4096)):
        yield text


def each_row(pieces: Sequence[Piece]) -> Iterator[str]:
    """Like ``rows``, but one row at a time."""
    return chain.from_iterable(text.split(_ROW_END)[:-1] for text in rows(*pieces, _ROW_END))


def band_of(blocks: Sequence[Floats]) -> tuple[int, list[Floats]]:
    """The least band that holds symmetric blocks along a diagonal, and the rows of that band."""
    band = max(int(np.subtract(*np.nonzero(block)).max(initial=0)) for block in blocks)
    size = sum(map(len, blocks))
    upper = [block[row, row : row + band + 1] for block in blocks for row in range(len(block))]
    return band, [
        np.append(row, np.zeros(min(band + 1, size - at) - len(row)))
        for at, row in enumerate(upper)
    ]


def covariance_blocks(
    data: ObservationStore, chosen: Bools, unit: Callable[[type[Observation]], float]
) -> Iterator[tuple[int, Floats]]:
    """The diagonal blocks of the covariance of the chosen observations, each after its first.

    A correlated cluster is one block. ``unit`` gives that of each kind's standard deviation.
    """
    own: dict[int, tuple[int, Floats]] = {}
    units = np.empty(data.count)
    for table in data.tables:
        part, units[table.order] = table.take(chosen[table.order]), unit(table.kind)
        members = zip(part.cluster.tolist(), part.covariance / unit(table.kind) ** 2, strict=True)
        own.update(zip(part.order.tolist(), members, strict=True))
    sizes = data.sizes()
    units, firsts = np.repeat(units, sizes), np.cumsum(sizes) - sizes
    for number in sorted(own):
        start, block = own[number]
        if start not in data.matrices:
            yield number, block
        elif number == start:
            matrix = data.matrices[start]
            scale = units[firsts[start] :][: len(matrix)]
            yield number, matrix / np.outer(scale, scale)


def in_face_one(model: Model) -> Model:
    """A model with its sights in face I, since Gama's formats cannot state a face."""
    tables = stored(model).observations.tables
    turned = [table.face == 2 for table in tables]
    turned += [table.value > 180 for table in tables if table.kind is ZenithAngle]
    horizontal = any(table.kind in (Direction, Angle, Azimuth) for table in tables)
    if not (horizontal and any(rows.any() for rows in turned)):
        return model
    from gama3.adjustment.network.network import network_of

    network, copy = network_of(model), model.copy()
    stored(copy).observations.parts = [
        replace(booked, value=table.value, face=0 * booked.face)
        for booked, table in zip(tables, network.tables, strict=True)
    ]
    stored(copy).observations.matrices = dict(network.matrices)
    return copy


def without_excluded(model: Model) -> tuple[Model, str]:
    """A model with only the observations that are used, and a comment on the others."""
    excluded = stored(model).observations.gathered("excluded")
    used = np.equal(excluded, None)  # type: ignore[call-overload]
    if used.all():
        return model, ""
    copy = model.copy()
    stored(copy).observations.keep(used)
    reasons = listed(list(dict.fromkeys(excluded[~used].tolist())))
    return copy, comment(f"Observations left out of this file: {(~used).sum()} ({reasons})")


def undeclared(model: Model) -> list[str]:
    """The points that only observations name."""
    data = stored(model).observations
    codes = np.unique(np.concatenate([[], *(table.points.ravel() for table in data.tables)]))
    names = (data.names.items[code] for code in codes.astype(int).tolist())
    return [name for name in names if name not in model.points]


def refuse(what: str, faults: Iterable[str], hint: str = "") -> None:
    """Raise one error for all that a format cannot hold, if there is anything."""
    if found := list(dict.fromkeys(faults)):
        raise OutputError(f"{what} cannot hold {'; nor '.join(found)}.{hint}")


def changed_names(names: Iterable[str], inner_spaces: bool) -> Iterator[str]:
    """A fault for ``refuse`` if names would not read back as they are."""
    changed = [
        repr(name)
        for name in names
        if name != (name.strip() if inner_spaces else " ".join(name.split()))
        or _NOT_XML.search(name)
    ]
    if changed:
        yield f"names with extra spaces or control characters ({listed(changed)})"
