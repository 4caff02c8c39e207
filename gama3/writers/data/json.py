"""A whole result as JSON, in metres, square metres and degrees. What is undefined is null."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import fields
from itertools import chain
from typing import TYPE_CHECKING, Any

import numpy as np

from gama3._arrays import Floats, chunks
from gama3._version import __version__
from gama3.geodesy.frames import Frame, Geocentric, frame_name
from gama3.model.points import STATUSES
from gama3.results.accuracy.points import FIGURES, Accuracy
from gama3.results.checks.control import ControlCheck
from gama3.results.checks.loops import ClosureColumns
from gama3.results.point_columns import VELOCITY_FIGURES
from gama3.results.record import Record
from gama3.writers.common.columns import Piece, Scientific, Text, either, joined, ragged, rows
from gama3.writers.data.plain_json import plain
from gama3.writers.data.result_columns import AT_ONCE, Syntax, Titled, json_members, trust_columns
from gama3.writers.text.tolerance import tolerance_statement
from gama3.writers.text.verdict import worth_checking
from gama3.writers.translation import Translator

if TYPE_CHECKING:
    from gama3.results.checks.rounds import InstrumentChecks, RepeatedSights, Rounds
    from gama3.results.planning.proposals import Proposal

_METRES, _DEGREES, _RATIOS = 9, 14, 9  # decimals: about a nanometre, in both units
_MEASURES = (
    "observed", "adjusted", "residual", "stdev_observed", "stdev_adjusted", "stdev_residual",
    "error", "mdb",
)  # fmt: skip
_OF_CRS = ("name", "definition", "transformation", "axes", "unit")
_OF_TOLERANCE = ("passed", "name", "constant", "ppm", "factor", "skipped", "depends_on_datum")
_OF_PAIR = ("actual", "allowed", "ratio", "distance", "horizontal_95", "vertical_95")
_quoted = json.encoder.encode_basestring
_encoded = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode
_JSON = Syntax(lambda texts: Text("null" if t is None else _quoted(t) for t in texts), "null")


def result_text(result: Record) -> Iterator[str]:
    """The JSON, with one line for each point, observation and finding."""
    grid, checks = result.grid, result.checks
    checked = worth_checking(result) and not result.summary.planned
    m0, made = result.model.settings.sigma_apriori, result.provenance
    weights = {"sigma_apriori": m0, "sum_of_squares": result.summary.chi_square * m0**2}
    members: dict[str, Iterable[str]] = {
        "format": [_dumped("gama3-result")],
        "version": ["1"],
        "program": [_dumped(f"gama3 {__version__}")],
        "inputs": _items({"file": f, "sha256": s} for f, s in made.inputs.items()),
        "settings": [_dumped(made.settings)],
        "description": [_dumped(result.model.description)],
        "frame": [_dumped(_frame(result.frame))],
        "crs": [_dumped(grid and {key: getattr(grid, key) for key in _OF_CRS})],
        "summary": [_dumped(_fields(result.summary) | weights)],
        "advice": _items(result.judgement.advice),
        "warnings": _items(result.warnings),
        "notes": _items(result.notes),
        "left_out": _items({"id": id, "reason": why} for id, why in result.left_out.items()),
        "free_parts": _items(map(_fields, result.free_parts)),
        "removals": _items(map(_fields, result.removals)),
        "causes": _items(map(_fields, checks.causes)),
        "variance_components": _items(map(_fields, result.variance_components)),
        "parameters": _items(map(_fields, result.parameters)),
        "control": _control(checks.control) if checked and checks.control else ["null"],
        "points": _array([_objects(_points(result))]),
        "orientations": _items(map(_fields, result.orientations())),
        "observations": _array(_observations(result)),
        "relative_ellipses": _array([_objects(_relative_ellipses(result))]),
        "loops": _array(_closures(result, checks.loops)) if checked else ["null"],
        "repeats": _array(_closures(result, checks.repeats)) if checked else ["null"],
        "accuracy": _accuracy(checks.accuracy),
        "tolerance": _tolerance(result),
        "rounds": _rounds(checks.rounds) if checks.rounds else ["null"],
    }
    if result.summary.planned:
        members["proposals"] = _items(map(_proposal, result.proposals))
    for number, (key, text) in enumerate(members.items()):
        yield f'{"," if number else "{"}\n"{key}": '
        yield from text
    yield "\n}\n"


def _fields(instance: Any) -> dict[str, Any]:
    return {each.name: getattr(instance, each.name) for each in fields(instance)}


def _proposal(proposal: "Proposal") -> dict[str, Any]:
    observations = [
        {key: getattr(each, key) for key in ("kind", "points", "covariance", "reference", "group")}
        | {"stdev": np.atleast_1d(each.stdev)}
        for each in proposal.observations
    ]
    return _fields(proposal) | {"observations": observations}


def _dumped(value: Any) -> str:
    return _encoded(plain(value))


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


def _objects(members: Titled) -> Iterator[str]:
    return rows("{", json_members(members), "}", between=",\n")


def _list(cells: Iterable[Piece]) -> Piece:
    return ["[", joined(", ", cells), "]"]


def _fixed(values: Floats, decimals: int = _METRES) -> Piece:
    """For each row a number, or a list of numbers if the array has columns."""
    if values.ndim > 1:
        return _list(_JSON.numbers(column, decimals) for column in values.T)
    return _JSON.numbers(values, decimals)


def _small(values: Floats) -> Piece:
    """For each row a number with an exponent, or a list or a matrix of such numbers."""
    if values.ndim > 1:
        return _list(map(_small, values.swapaxes(0, 1)))
    return Scientific(values, 10, "null")


def _coordinates(axes: Iterable[str], values: Floats) -> Piece:
    decimals = (_DEGREES if axis in ("lat", "lon") else _METRES for axis in axes)
    return _list(map(_fixed, values.T, decimals))


def _ellipses(ellipse: Floats) -> Piece:
    return _list([_small(ellipse[:, 0]), _small(ellipse[:, 1]), _fixed(ellipse[:, 2], _RATIOS)])


def _frame(frame: Frame) -> dict[str, Any]:
    members = {"type": frame_name(frame), **_fields(frame)}
    shape = {key: getattr(members["ellipsoid"], key) for key in ("id", "a", "b")}
    if isinstance(frame, Geocentric):
        return members | {"ellipsoid": shape, "geoid": frame.geoid and frame.geoid.name}
    return members | {"ellipsoid": None if members["latitude"] is None else shape}


def _control(control: ControlCheck) -> Iterator[str]:
    head = {"redundancy": control.redundancy, "variance_factor": control.variance_factor}
    members: Titled = {
        "id": _JSON.texts(control.id),
        "shift_neu": _fixed(control.shift_neu),
        "stdev_neu": _small(control.stdev_neu),
        "test": _fixed(control.test, _RATIOS),
        "in_fit": Text(["false", "true"], control.in_fit),
    }
    return _with_rows(head, "points", members)


def _rounds(rounds: "Rounds") -> Iterator[str]:
    for number, key in enumerate(("sights", "set_ups", "files")):
        yield f'{", " if number else "{"}"{key}": '
        yield from _array([_objects(_columns(getattr(rounds, key)))])
    yield from chain([', "job": '], _objects(_columns(rounds.job)), ["}"])


def _columns(table: "RepeatedSights | InstrumentChecks") -> Titled:
    """Each array of a table under its own name, written as its type asks."""
    members: Titled = {}
    for key, values in _fields(table).items():
        if values.dtype == object:
            members[key] = _JSON.repeated(values)
        elif values.dtype == bool:
            members[key] = Text(["false", "true"], values)
        elif values.dtype.kind == "i":
            members[key] = _fixed(values.astype(float), 0)
        else:
            members[key] = _fixed(values, _RATIOS if key.endswith("test") else _DEGREES)
    return members


def _points(result: Record) -> Titled:
    points = result.points
    members: Titled = {
        "id": _JSON.texts(points.id),
        "status": _list(map(_JSON.texts(STATUSES).taken, points.codes.T)),
        "xyz": _fixed(points.xyz),
    }
    if points.blh is not None:
        members["blh"] = _coordinates(("lat", "lon", "h"), points.blh)
    if grid := result.grid:
        in_grid = {
            "coordinates": _coordinates(grid.axes, grid.coordinates),
            "stdev": "null" if grid.stdev is None else _small(grid.stdev),
            "ellipse": "null" if grid.ellipse is None else _ellipses(grid.ellipse),
        }
        for place, key in enumerate(("scale_factor", "combined_factor", "convergence")):
            in_grid[key] = _fixed(grid.factors[place], _RATIOS) if grid.factors else "null"
        members["grid"] = ["{", json_members(in_grid), "}"]
    members["height"] = _fixed(points.height)
    for key in ("stdev_xyz", "stdev_neu", "covariance", "covariance_neu"):
        members[key] = _small(getattr(points, key))
    members["ellipse"] = _ellipses(points.ellipse)
    for key in ("horizontal_95", "vertical_95", "mp", "mxy"):
        members[key] = _small(getattr(points, key))
    members |= {key: _fixed(getattr(points, key)) for key in ("start", "correction_neu", "g")}
    if points.velocities:
        for key in VELOCITY_FIGURES:
            values = getattr(points, key)
            cells = _small(values) if key.startswith(("stdev", "covariance")) else _fixed(values)
            absent = np.isnan(values).reshape(len(values), -1).all(axis=1)
            members[key] = either(absent, "null", cells)
    members["description"] = _JSON.repeated(points.description)
    return members | trust_columns(result, _JSON)


def _observations(result: Record) -> Iterator[Iterator[str]]:
    observations, names = result.observations, _JSON.texts(result.network.names)
    for part in chunks(len(observations), AT_ONCE):
        sizes, nodes = observations.size[part], observations.nodes[part]
        members: Titled = {
            "kind": _JSON.repeated(observations.kind[part]),
            "points": ["[", ragged(", ", map(names.taken, nodes.T), (nodes >= 0).sum(axis=1)), "]"],
        }
        for key in (*_MEASURES, "effect", "redundancy", "standardized", "control"):
            angular = observations.angular[part] & (key in _MEASURES)
            values = getattr(observations, key)[part, : sizes.max()]
            cells = (_JSON.measures(each, angular, _METRES, _DEGREES) for each in values.T)
            members[key] = ["[", ragged(", ", cells, sizes), "]"]
        members |= {
            "residual_neu": either(sizes == 3, _fixed(observations.residual_neu[part]), "null"),
            "test": _fixed(observations.test[part], _RATIOS),
            "weight": _fixed(observations.weight[part], _DEGREES),
        }
        yield _objects(members | _JSON.origins(result, part))


def _relative_ellipses(result: Record) -> Titled:
    pairs = result.checks.relative_ellipses
    return {
        "points": _list(map(_JSON.repeated, np.array([pairs.first, pairs.second], object))),
        "ellipse": _ellipses(pairs.ellipse),
        "stdev_up": _small(pairs.stdev_up),
        "distance": _fixed(pairs.distance),
        "horizontal_95": _small(pairs.horizontal_95),
        "vertical_95": _small(pairs.vertical_95),
    }


def _accuracy(accuracy: Accuracy) -> Iterator[str]:
    head = {"control_uncertainty": accuracy.control_uncertainty}
    members: Titled = {"id": _JSON.texts(accuracy.id)}
    members |= {key: _small(getattr(accuracy, key)) for key in FIGURES}
    return _with_rows(head, "points", members)


def _tolerance(result: Record) -> Iterable[str]:
    if (test := result.checks.tolerance) is None:
        return ["null"]
    head = {key: getattr(test, key) for key in _OF_TOLERANCE}
    head["statement"] = tolerance_statement(result, Translator())
    members: Titled = {
        "points": _list(map(_JSON.repeated, np.array([test.first, test.second], object)))
    }
    members |= {key: _small(getattr(test, key)) for key in _OF_PAIR}
    members |= {key: _JSON.repeated(getattr(test, key)) for key in ("trust", "reason")}
    return _with_rows(head, "pairs", members)


def _with_rows(head: dict[str, Any], key: str, members: Titled) -> Iterator[str]:
    """An object whose last member is an array of objects."""
    return chain([_dumped(head)[:-1], f', "{key}": '], _array([_objects(members)]), ["}"])


def _closures(result: Record, closures: ClosureColumns) -> Iterator[list[str]]:
    """Loops as runs of objects. Each is put together on its own, as it has any number of points."""
    kinds, names = result.observations.kind, np.array([*map(_quoted, result.network.names)], object)
    points, members = names[closures.points].tolist(), closures.members.tolist()
    for part in chunks(len(closures), AT_ONCE):
        starts = closures.starts[part]
        figures: Titled = {"kind": _JSON.repeated(kinds[closures.members[starts]])}
        for key in ("neu", "size", "expected", "length", "ppm", "test"):
            figures[key] = _fixed(getattr(closures, key)[part])
        lines = "".join(rows(json_members(figures), between="\n")).split("\n")
        spans = zip(lines, starts.tolist(), (starts + closures.sizes[part]).tolist(), strict=True)
        objects = (
            f'{{"points": [{", ".join(points[start:end])}], '
            f'"observations": {members[start:end]}, {line}}}'
            for line, start, end in spans
        )
        yield [",\n".join(objects)]
