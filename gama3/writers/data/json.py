"""A whole result as JSON, in metres, square metres and degrees. What is undefined is null."""

import json
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, fields
from itertools import chain
from typing import TYPE_CHECKING, Any

import numpy as np

from gama3._arrays import Bools, Floats, chunks
from gama3._version import __version__
from gama3.geodesy.frames import Frame, Geocentric, Local, frame_name
from gama3.model.columns import Codes
from gama3.model.points import STATUSES
from gama3.results.checks.control import ControlCheck
from gama3.results.checks.loops import ClosureColumns
from gama3.results.record import Record
from gama3.results.summary import Summary
from gama3.writers.common.columns import Column, Fixed, Piece, Scientific, Text, Where, joined, rows
from gama3.writers.text.verdict import worth_checking

if TYPE_CHECKING:
    from gama3.results.grid import Grid

Members = Mapping[str, Piece | list[Piece]]
"""The members of an object, with one row for each object."""

_METRES, _DEGREES, _RATIOS = 9, 14, 9
_AT_ONCE = 1 << 15
_MEASURES = (
    "observed", "adjusted", "residual", "stdev_observed", "stdev_adjusted", "stdev_residual",
    "error", "mdb",
)  # fmt: skip
_OF_CRS = ("name", "definition", "transformation", "axes", "unit")
_quoted = json.encoder.encode_basestring


def result_text(result: Record) -> Iterator[str]:
    """The JSON, with one line for each point, observation and finding."""
    grid = result.grid
    checked = worth_checking(result)
    members: dict[str, Iterable[str]] = {
        "format": [_dumped("gama3-result")],
        "version": ["1"],
        "program": [_dumped(f"gama3 {__version__}")],
        "description": [_dumped(result.model.description)],
        "frame": [_dumped(_frame(result.frame))],
        "crs": [_dumped(grid and {key: getattr(grid, key) for key in _OF_CRS})],
        "summary": [_dumped(_summary(result.summary, result.model.settings.sigma_apriori))],
        "warnings": _items(result.warnings),
        "notes": _items(result.notes),
        "left_out": _items({"id": id, "reason": why} for id, why in result.left_out.items()),
        "free_parts": _items(map(vars, result.free_parts)),
        "removals": _items(map(vars, result.removals)),
        "causes": _items(map(vars, result.checks.causes)) if checked else ["null"],
        "variance_components": _items(map(vars, result.variance_components)),
        "control": _control(result.checks.control)
        if checked and result.checks.control
        else ["null"],
        "points": _array([_objects(_points(result, grid))]),
        "orientations": _items(map(vars, result.orientations())),
        "observations": _array(_observations(result)),
        "relative_ellipses": _array([_objects(_relative_ellipses(result))]),
        "loops": _array(_closures(result, result.checks.loops)) if checked else ["null"],
        "repeats": _array(_closures(result, result.checks.repeats)) if checked else ["null"],
    }
    for number, (key, text) in enumerate(members.items()):
        yield f'{"," if number else "{"}\n"{key}": '
        yield from text
    yield "\n}\n"


def _plain(value: Any) -> Any:
    """A value in Python's own types, with None for NaN."""
    value = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _dumped(value: Any) -> str:
    return json.dumps(_plain(value), ensure_ascii=False, allow_nan=False)


def _items(values: Iterable[Any]) -> Iterator[str]:
    return _array([_dumped(value)] for value in values)


def _array(runs: Iterable[Iterable[str]]) -> Iterator[str]:
    """An array from runs of elements. A run may be empty."""
    opening = "[\n"
    for run in map(iter, runs):
        if (first := next(run, None)) is not None:
            yield from chain([opening, first], run)
            opening = ",\n"
    yield "\n]" if opening == ",\n" else "[]"


def _pieces(members: Members) -> list[Piece]:
    pieces: list[Piece] = []
    for key, value in members.items():
        pieces += [", " * bool(pieces), f'"{key}": ']
        pieces += value if isinstance(value, list) else [value]
    return pieces


def _objects(members: Members) -> Iterator[str]:
    return rows("{", *_pieces(members), "}", between=",\n")


def _fixed(values: Any, decimals: int = _METRES) -> Column:
    return Fixed(values, decimals, "null")


def _list(cells: Iterable[Piece]) -> list[Piece]:
    return ["[", *joined(", ", cells), "]"]


def _lengths(values: Floats) -> list[Piece]:
    return _list(map(_fixed, values.T))


def _small(values: Floats) -> Column:
    return Scientific(values, 10, "null")


def _matrices(covariance: Floats) -> list[Piece]:
    lines = [_list(map(_small, covariance[:, row].T)) for row in range(3)]
    return ["[", *lines[0], ", ", *lines[1], ", ", *lines[2], "]"]


def _ellipses(a: Floats, b: Floats, azimuth: Floats) -> list[Piece]:
    return _list([_small(a), _small(b), _fixed(azimuth, _RATIOS)])


def _strings(texts: Iterable[str | None]) -> Text:
    return Text("null" if text is None else _quoted(text) for text in texts)


def _repeated(texts: Any) -> Text:
    codes = Codes()
    index = codes.codes(texts.tolist())
    return _strings(codes.items).taken(index)


def _frame(frame: Frame) -> dict[str, Any]:
    assert isinstance(frame, Geocentric | Local)
    ellipsoid: Any = frame.ellipsoid
    shape = {"id": ellipsoid.id, "a": ellipsoid.a, "b": ellipsoid.b}
    settings = {each.name: getattr(frame, each.name) for each in fields(frame)}
    if isinstance(frame, Local):
        curved = frame.latitude is not None
        return {"type": frame_name(frame), **settings, "ellipsoid": shape if curved else None}
    geoid = frame.geoid and frame.geoid.name
    return {"type": frame_name(frame), **settings, "ellipsoid": shape, "geoid": geoid}


def _summary(summary: Summary, m0: float) -> dict[str, Any]:
    return {**asdict(summary), "sigma_apriori": m0, "sum_of_squares": summary.chi_square * m0**2}


def _control(control: ControlCheck) -> Iterator[str]:
    head = {"redundancy": control.redundancy, "variance_factor": control.variance_factor}
    members: Members = {
        "id": _strings(control.id),
        "shift_neu": _lengths(control.shift_neu),
        "stdev_neu": _list(map(_small, control.stdev_neu.T)),
        "test": _fixed(control.test, _RATIOS),
        "in_fit": Text(["false", "true"], control.in_fit),
    }
    return chain([_dumped(head)[:-1], ', "points": '], _array([_objects(members)]), ["}"])


def _points(result: Record, grid: "Grid | None") -> Members:
    points, statuses = result.points, _strings(STATUSES)
    members: dict[str, Piece | list[Piece]] = {
        "id": _strings(points.id),
        "status": _list(map(statuses.taken, points.codes.T)),
        "xyz": _lengths(points.xyz),
    }
    if points.blh is not None:
        members["blh"] = _list(map(_fixed, points.blh.T, (_DEGREES, _DEGREES, _METRES)))
    if grid:
        members["grid"] = ["{", *_pieces(_grid(grid)), "}"]
    return {
        **members,
        "height": _fixed(points.height),
        "stdev_xyz": _list(map(_small, points.stdev_xyz.T)),
        "stdev_neu": _list(map(_small, points.stdev_neu.T)),
        "covariance": _matrices(points.covariance),
        "covariance_neu": _matrices(points.covariance_neu),
        "ellipse": _ellipses(*points.ellipse.T),
        "horizontal_95": _small(points.horizontal_95),
        "vertical_95": _small(points.vertical_95),
        "mp": _small(points.mp),
        "mxy": _small(points.mxy),
        "start": _lengths(points.start),
        "correction_neu": _lengths(points.correction_neu),
        "g": _fixed(points.g, _RATIOS),
    }


def _grid(grid: "Grid") -> Members:
    decimals = [_DEGREES if axis in ("lat", "lon") else _METRES for axis in grid.axes]
    return {
        "coordinates": _list(map(_fixed, grid.coordinates.T, decimals)),
        "stdev": "null" if grid.stdev is None else _list(map(_small, grid.stdev.T)),
        "ellipse": "null" if grid.ellipse is None else _ellipses(*grid.ellipse.T),
    }


def _ragged(cells: list[Piece], sizes: Any) -> list[Piece]:
    """Lists of the first ``sizes`` cells."""
    rest = [Where(sizes > place, ", ", cells[place]) for place in range(1, len(cells))]
    return ["[", cells[0], *rest, "]"]


def _measure(values: Floats, angular: Bools) -> Piece:
    if not angular.any():
        return _fixed(values)
    either = Where(angular, _fixed(values, _DEGREES)), Where(~angular, _fixed(values))
    return Where(np.ones(len(values), bool), *either)


def _observations(result: Record) -> Iterator[Iterator[str]]:
    observations = result.observations
    names = _strings(result.network.names)
    for part in chunks(len(observations), _AT_ONCE):
        sizes, nodes, lines = (
            observations.size[part],
            observations.nodes[part],
            observations.line[part],
        )
        members: dict[str, Piece | list[Piece]] = {
            "kind": _repeated(observations.kind[part]),
            "points": _ragged([*map(names.taken, nodes.T)], (nodes >= 0).sum(axis=1)),
        }
        for key in (*_MEASURES, "effect", "redundancy", "standardized", "control"):
            angular = observations.angular[part] & (key in _MEASURES)
            values = getattr(observations, key)[part, : sizes.max()]
            members[key] = _ragged([_measure(each, angular) for each in values.T], sizes)
        spatial = Where(sizes == 3, *_lengths(observations.residual_neu[part]))
        members |= {
            "residual_neu": [spatial, Where(sizes < 3, "null")],
            "test": _fixed(observations.test[part], _RATIOS),
            "weight": _fixed(observations.weight[part], _DEGREES),
            "excluded": _repeated(observations.excluded[part]),
            "extern": _repeated(observations.extern[part]),
            "file": _repeated(observations.file[part]),
            "line": _fixed(np.where(lines > 0, lines, np.nan), 0),
        }
        yield _objects(members)


def _relative_ellipses(result: Record) -> Members:
    pairs = result.relative_ellipses()
    return {
        "points": _list(_repeated(np.array(ends, object)) for ends in (pairs.first, pairs.second)),
        "ellipse": _ellipses(*pairs.ellipse.T),
        "stdev_up": _small(pairs.stdev_up),
        "distance": _fixed(pairs.distance),
    }


def _closures(result: Record, closures: ClosureColumns) -> Iterator[list[str]]:
    """Loops have any number of points, so each is put together on its own."""
    observations = result.observations
    names = np.array(list(map(_quoted, result.network.names)), object)
    points, members = names[closures.points].tolist(), closures.members.tolist()
    for part in chunks(len(closures), _AT_ONCE):
        starts = closures.starts[part]
        figures: Members = {
            "kind": _repeated(observations.kind[closures.members[starts]]),
            "neu": _lengths(closures.neu[part]),
            **{
                key: _fixed(getattr(closures, key)[part])
                for key in ("size", "expected", "length", "ppm", "test")
            },
        }
        lines = "".join(rows(*_pieces(figures), between="\n")).split("\n")
        spans = zip(lines, starts.tolist(), (starts + closures.sizes[part]).tolist(), strict=True)
        objects = (
            f'{{"points": [{", ".join(points[start:end])}], '
            f'"observations": {members[start:end]}, {line}}}'
            for line, start, end in spans
        )
        yield [",\n".join(objects)]
