"""A model as the input of gama-g3."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from gama3._arrays import Bools, Floats, Ints
from gama3.errors import OutputError, listed
from gama3.geodesy.angles import format_dms_column
from gama3.geodesy.catalogue import ELLIPSOIDS
from gama3.geodesy.frames import Geocentric
from gama3.model import kinds
from gama3.model.model import Model, stored
from gama3.model.observation import Observation, traits
from gama3.model.observation_store import ObservationStore
from gama3.model.points import PointTable, point_table
from gama3.model.table import Table
from gama3.units import arcsec, mm
from gama3.writers.common.columns import Piece, Text, Where, rows
from gama3.writers.gama import xml

_ENDS, _HEIGHTS = ("from", "to"), ("from-dh", "to-dh")
SYNTAX: dict[type[Observation], tuple[str, tuple[str, ...], tuple[str, ...], tuple[str, ...]]] = {
    kinds.Vector: ("vector", _ENDS, ("dx", "dy", "dz"), _HEIGHTS),
    kinds.Coordinates: ("xyz", ("id",), ("x", "y", "z"), ()),
    kinds.SlopeDistance: ("distance", _ENDS, ("val",), _HEIGHTS),
    kinds.Height: ("height", ("id",), ("val",), ()),
    kinds.HeightDifference: ("hdiff", _ENDS, ("val",), ()),
    kinds.ZenithAngle: ("zenith", _ENDS, ("val",), _HEIGHTS),
    kinds.Azimuth: ("azimuth", _ENDS, ("val",), _HEIGHTS),
    kinds.Angle: ("angle", ("from", "left", "right"), ("val",), ("from-dh", "left-dh", "right-dh")),
}
"""For each kind its element, and those of its points, values and heights."""

_STATUSES = ("unused", "fixed", "free", "constr")
_SECOND_DECIMALS = 9


def model_text(model: Model) -> Iterable[str]:
    """The XML that reads back to the same adjustment. Refuses what the format cannot hold."""
    frame = model.frame
    if not isinstance(frame, Geocentric):
        raise OutputError("gama-g3's XML cannot hold a local network. Write it as .gkf.")
    model, left_out = xml.without_excluded(xml.in_face_one(model))
    points = _with_dl(
        stored(model).points.table.joined([point_table(xml.undeclared(model))]), frame
    )
    xml.refuse("gama-g3's XML", _faults(model, frame, points))
    return _text(model, frame, points, left_out)


def _with_dl(points: PointTable, frame: Geocentric) -> PointTable:
    """The same plumb lines without eta, at the points whose latitude is given."""
    xi, eta, dl = points.deflection.T
    if not eta.any():
        return points
    derived = frame.ellipsoid.xyz_to_blh(*points.xyz.T)[0]
    latitude = np.where(np.isnan(derived), points.blh[:, 0], derived)
    angle, aside = np.radians(latitude + xi), np.radians(eta)
    db = np.degrees(np.arctan2(np.sin(angle), np.hypot(np.cos(angle), aside))) - latitude
    turned = np.column_stack([db, eta * 0, dl + np.degrees(np.arctan2(aside, np.cos(angle)))])
    possible = (eta != 0) & ~np.isnan(latitude)
    return replace(points, deflection=np.where(possible[:, None], turned, points.deflection))


def _faults(model: Model, frame: Geocentric, points: PointTable) -> Iterator[str]:
    flat = {
        "ellipsoid": not np.nan_to_num(points.geoid).any(),
        "plumb": not points.deflection.any(),
    }
    for table in stored(model).observations.tables:
        name = table.kind.kind.replace("_", " ")
        if table.kind not in SYNTAX:
            yield f"observations of the kind '{'horizontal ' * (name == 'distance')}{name}'"
        elif table.reference != table.traits.references[0] and not flat[table.reference]:
            yield f"observations of the kind '{name}' with the reference '{table.reference}'"
        elif table.kind is kinds.ZenithAngle and frame.refraction:
            yield "a refraction coefficient"
    if frame.geoid is not None:
        yield "a geoid model, only a geoid height for each point"
    if (tilted := points.deflection[:, 1] != 0).any():
        yield f"a deflection at a point without coordinates ({listed(points.id[tilted].tolist())})"
    yield from xml.changed_names(points.id.tolist(), inner_spaces=True)


def _text(model: Model, frame: Geocentric, points: PointTable, left_out: str) -> Iterator[str]:
    yield f'{xml.DECLARATION}<gnu-gama-data xmlns="{xml.NAMESPACE}gnu-gama-data">\n\n'
    if model.description:
        yield f"<text>{xml.escaped(model.description)}</text>\n\n"
    if frame.datum or frame.epoch:
        epoch = f" at the epoch {frame.epoch}" if frame.epoch else ""
        yield xml.comment(f"Coordinates and vectors are in {frame.datum or 'their frame'}{epoch}")
    yield f"{left_out}<g3-model>\n\n<constants>\n"
    yield from (f"  {line}\n" for line in _constants(model, frame))
    yield "</constants>\n"
    if len(points):
        yield from rows(*_points(points))
    yield "\n"
    data = stored(model).observations
    names, cluster = xml.escaped_names(data.names.items), data.gathered("cluster")
    counts = np.bincount(cluster)
    parts = [(t.order, _observations(t, names, counts[t.cluster] == 1)) for t in data.tables]
    yield from xml.in_order(parts, _endings(data, cluster, counts))
    yield "\n</g3-model>\n</gnu-gama-data>\n"


def _constants(model: Model, frame: Geocentric) -> Iterator[str]:
    settings, ellipsoid = model.settings, frame.ellipsoid
    yield f"<apriori-standard-deviation>{settings.sigma_apriori:.15g}</apriori-standard-deviation>"
    yield f"<confidence-level>{settings.confidence:.15g}</confidence-level>"
    if settings.tol_abs is not None:
        yield f"<tol-abs>{min(settings.tol_abs / mm, 1e300):.15g}</tol-abs>"
    if settings.sigma:
        yield f"<reference-variance-{settings.sigma.replace('apriori', 'apriory')}/>"
    yield f"<angular-units-{settings.angular}/>"
    if ELLIPSOIDS.get(ellipsoid.id or "") == ellipsoid:
        yield f"<ellipsoid><id>{ellipsoid.id}</id></ellipsoid>"
    else:
        yield f"<ellipsoid><a>{ellipsoid.a!r}</a><b>{ellipsoid.b!r}</b></ellipsoid>"


def _number(tag: str, values: Floats, shown: Bools | None = None) -> Piece:
    shown = ~np.isnan(values) if shown is None else shown
    texts = Text(["", *xml.exact(values[shown])], np.cumsum(shown) * shown)
    return Where(shown, f"<{tag}>", texts, f"</{tag}>")


def _angle(tag: str, degrees: Floats) -> Piece:
    spelt = format_dms_column(degrees, _SECOND_DECIMALS)
    texts = Text(text.rstrip("0").removesuffix(".") for text in spelt)
    return Where(~np.isnan(degrees), f"<{tag}>", texts, f"</{tag}>")


def _status(codes: list[int]) -> str:
    groups: dict[str, str] = {}
    for component, code in zip("neu", codes, strict=True):
        groups[_STATUSES[code]] = groups.get(_STATUSES[code], "") + f"<{component}/>"
    return "\n" + " ".join(f"<{tag}>{inside}</{tag}>" for tag, inside in groups.items()) + "\n"


def _points(points: PointTable) -> list[Piece]:
    statuses, status = np.unique(points.status, axis=0, return_inverse=True)
    status = status.ravel()
    db, _, dl = points.deflection.T / arcsec
    return [
        Where(np.diff(status, prepend=-1), Text(map(_status, statuses.tolist()), status)),
        "<point><id>",
        xml.escaped_names(points.id.tolist()),
        "</id>",
        *map(_number, "xyz", points.xyz.T),
        *map(_angle, "bl", points.blh.T[:2]),
        *map(_number, ("h", "height", "geoid"), (points.blh[:, 2], points.height, points.geoid)),
        _number("db", db, db != 0),
        _number("dl", dl, dl != 0),
        "</point>\n",
    ]


def _endings(data: ObservationStore, cluster: Ints, counts: Ints) -> dict[int, str]:
    """What follows the last member of each cluster of several: its one ``<cov-mat>``."""
    blocks: dict[int, list[Floats]] = {}
    for first, block in xml.covariance_blocks(data, counts[cluster] > 1, _unit):
        blocks.setdefault(int(cluster[first] + counts[cluster[first]] - 1), []).append(block)
    endings = {}
    for last, (band, lines) in zip(blocks, map(xml.band_of, blocks.values()), strict=True):
        body = "".join(f"    <flt>{'</flt><flt>'.join(xml.exact(row))}</flt>\n" for row in lines)
        size = f"<dim>{len(lines)}</dim><band>{band}</band>"
        endings[last] = f"  <cov-mat>{size}\n{body}  </cov-mat>\n</obs>\n"
    return endings


def _unit(kind: type[Observation]) -> float:
    """That of the standard deviations in the file."""
    return arcsec if traits(kind).angular else mm


def element(table: Table, names: Text) -> list[Piece]:
    """The observations of a table without their precision."""
    tag, roles, values, heights = SYNTAX[table.kind]
    pieces: list[Piece] = [f"<{tag}>"]
    for role, points in zip(roles, table.points.T, strict=True):
        pieces += [f"<{role}>", names.taken(points), f"</{role}>"]
    pieces += map(_angle if table.traits.angular else _number, values, table.value.T)
    pieces += [_number(name, dh, dh != 0) for name, dh in zip(heights, table.dh.T, strict=False)]
    return [*pieces, f"</{tag}>"]


def _observations(table: Table, names: Text, alone: Bools) -> list[Piece]:
    size = table.traits.size
    down, across = np.triu_indices(size)
    entries = table.covariance[:, down, across] / _unit(table.kind) ** 2
    own = [_number("flt", entry, alone) for entry in entries.T]
    matrix = [f"  <cov-mat><dim>{size}</dim><band>{size - 1}</band>", *own, "</cov-mat>\n"]
    opening = Where(table.order == table.cluster, "<obs>\n")
    return [opening, "  ", *element(table, names), "\n", Where(alone, *matrix, "</obs>\n")]
