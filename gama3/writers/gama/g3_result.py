"""A result on the ellipsoid as gama-g3's result XML, and its project equations."""

from collections.abc import Iterable, Iterator

import numpy as np

from gama3._arrays import Bools, Floats, Ints, transposed
from gama3.adjustment.blunders.screening import GROSS
from gama3.errors import OutputError
from gama3.geodesy.angles import format_dms_column
from gama3.geodesy.frames import Geocentric
from gama3.geodesy.horizon import wrapped
from gama3.model import kinds
from gama3.model.table import Table
from gama3.results.record import Record
from gama3.units import arcsec, cc, gon, mm
from gama3.writers.common.columns import Fixed, Piece, Scientific, Text, Where, rows
from gama3.writers.gama import xml
from gama3.writers.gama.g3_model import element
from gama3.writers.gama.unknowns import GamaUnknowns, algorithm_name, remarks

START = f'{xml.DECLARATION}<gnu-gama-data xmlns="{xml.NAMESPACE}gnu-gama-data">\n\n'
_STATUSES = ("unused", "fixed", "free", "constr")
_REJECTABLE = (
    kinds.Vector, kinds.Coordinates, kinds.SlopeDistance, kinds.HeightDifference,
    kinds.ZenithAngle, kinds.Azimuth,
)  # fmt: skip
_OTHERS = (
    "The schema has no elements for other kinds of observation, so these follow as comments, "
    "in metres or gons, with standard deviations in mm or cc."
)


def result_text(result: Record) -> Iterable[str]:
    """The XML, which is valid against GNU Gama's schema."""
    if not isinstance(result.frame, Geocentric):
        raise OutputError("gama-g3's results cannot hold a local network")
    return _text(result, result.frame, GamaUnknowns(result))


def _text(result: Record, frame: Geocentric, unknowns: GamaUnknowns) -> Iterator[str]:
    network = unknowns.network
    names = xml.escaped_names(network.names)
    yield f"{START}{remarks(result)}<g3-adjustment-results>\n\n"
    if not result.observations.active.all():
        tables = [table.take(~result.observations.active[table.order]) for table in network.tables]
        yield "<rejected-observations>\n"
        yield from xml.in_order([(t.order, _rejected(result, t, names)) for t in tables if len(t)])
        yield "</rejected-observations>\n\n"
    yield "<adjustment-statistics>\n"
    yield from (f"<{tag}>{value}</{tag}>\n" for tag, value in _statistics(result, frame, unknowns))
    yield "</adjustment-statistics>\n\n"
    yield "<!-- dn, de and du are mm, covariances mm², corrections of b and l arc seconds -->\n"
    yield "<adjustment-results>\n"
    yield from rows(*_points(result, frame, unknowns, names))
    yield "</adjustment-results>\n\n<adjusted-observations>\n"
    tables = [table.take(result.observations.active[table.order]) for table in network.tables]
    tables = [table for table in tables if len(table)]
    if any(_tag(table) is None for table in tables):
        yield xml.comment(_OTHERS)
    sizes = network.sizes * result.observations.active
    first = np.cumsum(sizes) - sizes + 1
    yield from xml.in_order([(t.order, _adjusted(result, t, names, first)) for t in tables])
    yield "</adjusted-observations>\n\n</g3-adjustment-results>\n</gnu-gama-data>\n"


def _statistics(
    result: Record, frame: Geocentric, unknowns: GamaUnknowns
) -> Iterator[tuple[str, object]]:
    summary, ellipsoid = result.summary, frame.ellipsoid
    variance = result.model.settings.sigma_apriori**2
    yield "algorithm", algorithm_name(result)
    yield (
        "ellipsoid",
        f"<caption>{xml.escaped(ellipsoid.name or '')}</caption>"
        f" <id>{xml.escaped(ellipsoid.id or 'unknown')}</id>"
        f" <a>{ellipsoid.a:.5f}</a> <b>{ellipsoid.b:.5f}</b>",
    )
    yield "parameters", summary.unknowns
    yield "equations", summary.equations
    yield "defect", summary.defect
    yield "redundancy", summary.redundancy
    yield "sum-of-squares", f"{summary.chi_square * variance:.7e}"
    yield "apriori-variance", f"{variance:.7e}"
    yield "aposteriori-variance", f"{(summary.variance_factor or 0) * variance:.7e}"
    yield "variance-factor-used", summary.sigma
    yield "design-matrix-graph", "connected" if unknowns.connected else "disconnected"


def _leaf(tag: str, column: Piece) -> list[Piece]:
    return [f" <{tag}>", column, f"</{tag}>"]


def _covariances(axes: str, matrices: Floats) -> list[Piece]:
    pieces: list[Piece] = ["\n "]
    for row, column in zip(*np.triu_indices(3), strict=True):
        entries = np.nan_to_num(matrices[:, row, column]) / mm**2
        pieces += _leaf(f"c{axes[row]}{axes[column]}", Scientific(entries, 7))
    return pieces


def _coordinate(name: str, moved: Bools, given: Piece, change: Piece, final: Piece) -> list[Piece]:
    adjusted = [*_leaf(f"{name}-correction", change), *_leaf(f"{name}-adjusted", final)]
    return ["\n ", *_leaf(f"{name}-given", given), Where(moved, *adjusted)]


def _points(result: Record, frame: Geocentric, unknowns: GamaUnknowns, names: Text) -> list[Piece]:
    """In the order in which the observations first name them."""
    points, network = result.points, unknowns.network
    named = network.nodes[result.observations.active].ravel()
    found, first = np.unique(named[named >= 0], return_index=True)
    listed = found[np.argsort(first)]
    listed = listed[unknowns.point_rows[listed] >= 0]
    own = unknowns.point_rows[listed]
    free = points.adjusted[own]
    moved = np.asarray(free.any(axis=1))
    pieces: list[Piece] = ["<point>", *_leaf("id", names.taken(listed))]
    for axis, letter in enumerate("neu"):
        status = Text([f"\n  <{letter}-{word}/>" for word in _STATUSES], points.codes[own, axis])
        change = _leaf(f"d{letter}", Fixed(points.correction_neu[own, axis] / mm, 3))
        number = _leaf("ind", Fixed(unknowns.of_points[listed, axis], 0))
        pieces += [status, Where(free[:, axis], *change, *number)]
    pieces.append(Where(moved, *_covariances("neu", points.covariance_neu[own])))
    for name, given, final in zip("xyz", points.start[own].T, points.xyz[own].T, strict=True):
        pieces += _coordinate(
            name, moved, Fixed(given, 9), Fixed(final - given, 9), Fixed(final, 9)
        )
    pieces.append(Where(moved, *_covariances("xyz", points.finite_covariance[own])))
    assert points.blh is not None
    end = points.blh[own]
    start = np.column_stack(frame.ellipsoid.xyz_to_blh(*points.finite_start[own].T)) + end * 0
    for name, given, final in zip("bl", start.T, end.T, strict=False):
        spelt = [Text(format_dms_column(degrees, 7)) for degrees in (given, final)]
        turn = Fixed(wrapped(final - given) / arcsec, 7)
        pieces += _coordinate(name, moved, spelt[0], turn, spelt[1])
    heights = start[:, 2], end[:, 2] - start[:, 2], end[:, 2]
    pieces += _coordinate("h", moved, *(Fixed(metres, 5) for metres in heights))
    return [*pieces, "\n  </point>\n"]


def _rejected(result: Record, table: Table, names: Text) -> list[Piece]:
    excluded = result.observations.excluded[table.order].tolist()
    reasons = Text("rhs" if reason == GROSS else xml.escaped(reason) for reason in excluded)
    pieces: list[Piece] = ["<rejected>", *_leaf("reason", reasons), "\n  "]
    if table.kind not in _REJECTABLE:
        return [*pieces, "<!-- ", *_described(result, table), " -->\n  </rejected>\n"]
    pieces += [*element(table, names), "\n "]
    unit = cc if table.traits.angular else mm
    for missed in -result.observations.residual[table.order, : table.traits.size].T / unit:
        pieces.append(Where(~np.isnan(missed), *_leaf("flt", Fixed(missed, 2))))
    return [*pieces, "\n  </rejected>\n"]


def _described(result: Record, table: Table) -> list[Piece]:
    """The kind and the points, for a comment."""
    names = Text(map(xml.commented, result.network.names))
    pieces: list[Piece] = [table.kind.kind]
    for points in table.points.T:
        pieces += [' "', names.taken(points), '"']
    return pieces


def _tag(table: Table) -> str | None:
    tags = {kinds.Vector: "vector", kinds.Coordinates: "xyz", kinds.SlopeDistance: "distance"}
    return tags.get(table.kind)


def _adjusted(result: Record, table: Table, names: Text, first: Ints) -> list[Piece]:
    found, order, tag = result.observations, table.order, _tag(table)
    large, small, decimals = (gon, cc, 7) if table.traits.angular else (1.0, mm, 5)
    prefixes = {"vector": ("dx-", "dy-", "dz-"), "xyz": ("x-", "y-", "z-")}.get(tag or "", ("",))
    body = _leaf("ind", Fixed(first[order], 0))
    for at, prefix in enumerate(prefixes):
        body.append("\n ")
        for name in ("observed", "residual", "adjusted"):
            body += _leaf(prefix + name, Fixed(getattr(found, name)[order, at] / large, decimals))
    for at, prefix in enumerate(prefixes):
        body += [
            "\n ",
            *_leaf(f"{prefix}stdev-obs", Fixed(found.stdev_observed[order, at] / small, 3)),
        ]
        body += _leaf(f"{prefix}stdev-adj", Fixed(found.stdev_adjusted[order, at] / small, 3, "0"))
    if tag is None:
        return ["<!-- ", *_described(result, table), *body, " -->\n"]
    if table.traits.size == 3:
        body += _covariances("xyz", _adjusted_covariance(result, table))
    pieces: list[Piece] = [f"<{tag}>"]
    for role, points in zip(
        ("id",) if tag == "xyz" else ("from", "to"), table.points.T, strict=True
    ):
        pieces += _leaf(role, names.taken(points))
    return [*pieces, *body, f"\n  </{tag}>\n"]


def _adjusted_covariance(result: Record, table: Table) -> Floats:
    problem, factored = result.outcome.problem, result.outcome.fit.factored
    design = factored.equations.derivatives[problem.network.rows_of(table.order, 3)]
    groups, total = problem.unknowns.groups[table.order], np.zeros((len(table), 3, 3))
    for first, second in zip(*np.triu_indices(table.traits.roles), strict=True):
        cofactors = factored.solver.group_cofactors(groups[:, first], groups[:, second], False)
        term = design[:, :, first] @ cofactors @ transposed(design[:, :, second])
        total += term if first == second else term + transposed(term)
    return total * result.summary.scale**2


def equations_text(result: Record) -> Iterator[str]:
    """The design matrix, the covariance and the absolute terms, as gama-g3 writes them."""
    unknowns = GamaUnknowns(result)
    system = unknowns.system()
    design = system.design
    yield f"{START}{remarks(result)}<adj-input-data>\n\n"
    yield f"<sparse-mat>\n<rows>{design.shape[0]}</rows>"
    yield f" <cols>{design.shape[1]}</cols> <nonz>{design.nnz}</nonz>\n"
    lengths = np.diff(design.indptr)
    pieces: list[Piece] = ["<row>", *_leaf("nonz", Fixed(lengths, 0))]
    for place in range(lengths.max()):
        at = np.minimum(design.indptr[:-1] + place, design.nnz - 1)
        column, value = Fixed(design.indices[at] + 1, 0), Scientific(design.data[at], 14)
        pieces.append(Where(place < lengths, *_leaf("int", column), *_leaf("flt", value)))
    yield from rows(*pieces, " </row>\n")
    blocks = [xml.band_of([block]) for block in system.covariance]
    count = sum(len(row) for _, lines in blocks for row in lines)
    yield "</sparse-mat>\n\n<block-diagonal>\n"
    yield f"<blocks>{len(blocks)}</blocks> <nonz>{count}</nonz>\n"
    for band, lines in blocks:
        numbers = "</flt> <flt>".join(xml.exact(np.concatenate(lines)))
        size = f"<dim>{len(lines)}</dim> <width>{band}</width>"
        yield f"<block> {size} <flt>{numbers}</flt> </block>\n"
    yield f"</block-diagonal>\n\n<vector>\n<dim>{len(system.absolute)}</dim>\n"
    yield from rows("<flt>", Scientific(system.absolute, 14), "</flt>\n")
    yield "</vector>\n\n"
    if len(datum := np.flatnonzero(unknowns.functions @ unknowns.problem.datum())):
        yield f"<array>\n<dim>{len(datum)}</dim>\n"
        yield from rows("<int>", Fixed(datum + 1, 0), "</int>\n")
        yield "</array>\n\n"
    yield "</adj-input-data>\n</gnu-gama-data>\n"
