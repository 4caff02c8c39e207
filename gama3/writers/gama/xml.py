"""What the writers of GNU Gama's XML formats share."""

import heapq
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain, islice
from typing import TYPE_CHECKING, Any

import numpy as np

from gama3._arrays import Bools, Floats, Ints
from gama3.errors import OutputError, listed
from gama3.geodesy.frames import Geocentric
from gama3.model.effects import VELOCITY, requests
from gama3.model.kinds import Angle, Azimuth, Direction, ZenithAngle
from gama3.model.model import Model, stored
from gama3.model.observation_store import ObservationStore
from gama3.model.table import Table
from gama3.units import mm
from gama3.writers.common.columns import Piece, Text, Where, rows

if TYPE_CHECKING:
    from gama3.results.record import Record

ROLES = {1: ("id",), 2: ("from", "to"), 3: ("from", "left", "right")}  # by the number of points
_ESCAPES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "\r": "&#13;"})
_NOT_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_ROW_END = "\x1e"  # no XML holds it


def opening(root: str) -> str:
    """The XML declaration, and the start tag of the root element with its namespace."""
    namespace = f"http://www.gnu.org/software/gama/{root}"
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<{root} xmlns="{namespace}">\n'


def element(tag: str, value: object) -> str:
    """One element. Its value must be escaped already."""
    return f"<{tag}>{value}</{tag}>"


def leaves(columns: Mapping[str, Piece], before: str = " ") -> Piece:
    """In each row, an element for each tag, with the text of its column."""
    return [[f"{before}<{tag}>", column, f"</{tag}>"] for tag, column in columns.items()]


def ends(table: Table, names: Text, before: str = " ") -> Piece:
    """The elements that name the points of each observation."""
    columns = zip(ROLES[table.traits.roles], map(names.taken, table.points.T), strict=True)
    return leaves(dict(columns), before)


def extern(table: Table) -> Piece:
    """The attribute with the label of each observation that has one."""
    labelled = np.not_equal(table.extern, None)  # type: ignore[call-overload]
    labels = Text(map(escaped, ["", *table.extern[labelled]]), np.cumsum(labelled))
    return Where(labelled, ' extern="', labels, '"')


def optional(before: str, values: Floats, after: str, shown: Bools | None = None) -> Piece:
    """Exact numbers between two texts, in the rows that are shown: by default, all but NaN."""
    shown = ~np.isnan(values) if shown is None else shown
    return Where(shown, before, Text(["", *exact(values[shown])], np.cumsum(shown)), after)


def escaped(text: str) -> str:
    """A user's text as the content of an element, or as an attribute in double quotes."""
    return _NOT_XML.sub("\ufffd", text).translate(_ESCAPES)


def escaped_names(names: Sequence[str]) -> Text:
    """A column of escaped names."""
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


def remarks(result: "Record") -> str:
    """The verdict, warnings and notes, for which Gama's formats have no element, as comments."""
    from gama3.writers.common.parameters import parameter_remarks  # a model needs no adjustment
    from gama3.writers.common.trust import trust_remarks

    lines = [*trust_remarks(result), *(f"warning: {text}" for text in result.warnings)]
    lines += [*result.notes, *parameter_remarks(result)]
    if isinstance(frame := result.frame, Geocentric) and frame.epoch is not None:
        datum = frame.datum or "their frame"
        lines.append(f"Coordinates are in {datum} at the epoch {frame.epoch}")
    return "".join(map(comment, lines))


def exact(values: Any) -> list[str]:
    """Numbers with up to 15 digits, so that each is spelt as it was typed."""
    return list(map("%.15g".__mod__, (np.asarray(values, float).ravel() + 0.0).tolist()))


def in_order(
    parts: Sequence[tuple[Ints, Piece]], after: Mapping[int, str] | None = None
) -> Iterator[str]:
    """The rows of several tables, merged by their rising places. ``after`` follows some rows."""
    parts = [(places, pieces) for places, pieces in parts if len(places)]
    if len(parts) == 1 and not after:
        yield from rows(parts[0][1])
        return
    merged = heapq.merge(*(zip(at.tolist(), _each_row(piece), strict=True) for at, piece in parts))
    extra = (after or {}).get
    while text := "".join(row + extra(place, "") for place, row in islice(merged, 4096)):
        yield text


def _each_row(piece: Piece) -> Iterator[str]:
    return chain.from_iterable(text.split(_ROW_END)[:-1] for text in rows(piece, _ROW_END))


def band_of(blocks: Sequence[Floats]) -> tuple[int, list[Floats]]:
    """The least band that holds symmetric blocks along a diagonal, and the rows of that band."""
    band = max(int(np.subtract(*np.nonzero(block)).max(initial=0)) for block in blocks)
    size = sum(map(len, blocks))
    upper = [block[row, row : row + band + 1] for block in blocks for row in range(len(block))]
    return band, [
        np.append(row, np.zeros(min(band + 1, size - at) - len(row)))
        for at, row in enumerate(upper)
    ]


def bands(
    data: ObservationStore, chosen: Bools, groups: Ints, seconds: float
) -> Iterator[tuple[int, int, list[Floats]]]:
    """For each group of the chosen observations its number, and the band of its ``<cov-mat>``."""
    blocks: dict[int, list[Floats]] = {}
    for first, block in covariance_blocks(data, chosen, seconds):
        blocks.setdefault(int(groups[first]), []).append(block)
    return ((group, *band_of(own)) for group, own in blocks.items())


def covariance_blocks(
    data: ObservationStore, chosen: Bools, seconds: float
) -> Iterator[tuple[int, Floats]]:
    """The diagonal blocks of the chosen observations' covariance, each with its first observation.

    A correlated cluster is one block. Lengths count in millimetres, and angles in ``seconds``.
    """
    own: dict[int, tuple[int, Floats]] = {}
    units = np.empty(data.count)
    for table in data.tables:
        units[table.order] = unit = seconds if table.traits.angular else mm
        part = table.take(chosen[table.order])
        members = zip(part.cluster.tolist(), part.covariance / unit**2, strict=True)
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


def as_stated(model: Model) -> tuple[Model, str]:
    """A model that states all that Gama's formats need, and a comment on what it leaves out."""
    estimate = tuple(map(str, requests(model.settings.estimate)))
    refuse("Gama's input XML", ["the epochs that velocities need"] * (VELOCITY in estimate))
    if stored(model).observations.unweighted().any():
        from gama3.writers.gama.stated_weights import with_stated_weights

        model = with_stated_weights(model)
    model, remark = without_excluded(in_face_one(model))
    if estimate:
        remark += comment(f"This file cannot say what is to be estimated: {', '.join(estimate)}")
    return model, remark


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


def refuse(what: str, faults: Iterable[str]) -> None:
    """Raise one error for all that a format cannot hold, if there is anything."""
    if found := list(dict.fromkeys(faults)):
        raise OutputError(f"{what} cannot hold {'; nor '.join(found)}.")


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
