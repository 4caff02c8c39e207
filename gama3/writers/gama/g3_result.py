"""A result on the ellipsoid as gama-g3's result XML, and its project equations."""

from collections.abc import Iterator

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
from gama3.writers.gama.g3_model import STATUSES, element
from gama3.writers.gama.unknowns import GamaUnknowns, algorithm_name
from gama3.writers.gama.xml import leaves

_START = xml.opening("gnu-gama-data") + "\n"
# The kinds that the schema has an element for, when they are adjusted and when they are rejected.
_ADJUSTED = {kinds.Vector: "vector", kinds.Coordinates: "xyz", kinds.SlopeDistance: "distance"}
_REJECTABLE = (*_ADJUSTED, kinds.HeightDifference, kinds.ZenithAngle, kinds.Azimuth)
_OTHERS = (
    "The schema has no elements for other kinds of observation, so these follow as comments, "
    "in metres or gons, with standard deviations in mm or cc."
)


def result_text(result: Record) -> Iterator[str]:
    """The XML, which is valid against GNU Gama's schema."""
    if not isinstance(frame := result.frame, Geocentric):
        raise OutputError("gama-g3's results cannot hold a local network")
    unknowns = GamaUnknowns(result)
    network, active = result.network, result.observations.active
    names = xml.escaped_names(network.names)
    yield f"{_START}{xml.remarks(result)}<g3-adjustment-results>\n\n"
    if not active.all():
        tables = [table.take(~active[table.order]) for table in network.tables]
        yield "<rejected-observations>\n"
        yield from xml.in_order([(t.order, _rejected(result, t, names)) for t in tables if len(t)])
        yield "</rejected-observations>\n\n"
    yield "<adjustment-statistics>\n"
    yield from (xml.element(*each) + "\n" for each in _statistics(result, frame, unknowns).items())
    yield "</adjustment-statistics>\n\n"
    yield "<!-- dn, de and du are mm, covariances mm², corrections of b and l arc seconds -->\n"
    yield "<adjustment-results>\n"
    yield from rows(*_points(result, frame, unknowns, names))
    yield "</adjustment-results>\n\n<adjusted-observations>\n"
    tables = [used for table in network.tables if len(used := table.take(active[table.order]))]
    if any(table.kind not in _ADJUSTED for table in tables):
        yield xml.comment(_OTHERS)
    sizes = network.sizes * active
    first = np.cumsum(sizes) - sizes + 1
    yield from xml.in_order([(t.order, _adjusted(result, t, names, first)) for t in tables])
    yield "</adjusted-observations>\n\n</g3-adjustment-results>\n</gnu-gama-data>\n"


def _statistics(result: Record, frame: Geocentric, unknowns: GamaUnknowns) -> dict[str, object]:
    summary, ellipsoid = result.summary, frame.ellipsoid
    variance = result.model.settings.sigma_apriori**2
    return {
        "algorithm": algorithm_name(result),
        "ellipsoid": f"<caption>{xml.escaped(ellipsoid.name or '')}</caption>"
        f" <id>{xml.escaped(ellipsoid.id or 'unknown')}</id>"
        f" <a>{ellipsoid.a:.5f}</a> <b>{ellipsoid.b:.5f}</b>",
        "parameters": summary.unknowns,
        "equations": summary.equations,
        "defect": summary.defect,
        "redundancy": summary.redundancy,
        "sum-of-squares": f"{summary.chi_square * variance:.7e}",
        "apriori-variance": f"{variance:.7e}",
        "aposteriori-variance": f"{(summary.variance_factor or 0) * variance:.7e}",
        "variance-factor-used": summary.sigma,
        "design-matrix-graph": "connected" if unknowns.connected else "disconnected",
    }


def _covariances(axes: str, matrices: Floats) -> Piece:
    entries = {
        f"c{axes[i]}{axes[j]}": Scientific(np.nan_to_num(matrices[:, i, j]) / mm**2, 7)
        for i, j in zip(*np.triu_indices(3), strict=True)
    }
    return ["\n ", leaves(entries)]


def _coordinate(name: str, moved: Bools, given: Piece, change: Piece, final: Piece) -> Piece:
    adjusted = leaves({f"{name}-correction": change, f"{name}-adjusted": final})
    return ["\n ", leaves({f"{name}-given": given}), Where(moved, adjusted)]


def _points(result: Record, frame: Geocentric, unknowns: GamaUnknowns, names: Text) -> list[Piece]:
    """The points, in the order in which the observations first name them."""
    points, network = result.points, unknowns.network
    named = network.nodes[result.observations.active].ravel()
    found, first = np.unique(named[named >= 0], return_index=True)
    listed = found[np.argsort(first)]
    listed = listed[unknowns.point_rows[listed] >= 0]
    own = unknowns.point_rows[listed]
    free = points.adjusted[own]
    moved = np.asarray(free.any(axis=1))
    pieces: list[Piece] = ["<point>", leaves({"id": names.taken(listed)})]
    for axis, letter in enumerate("neu"):
        status = Text([f"\n  <{letter}-{word}/>" for word in STATUSES], points.codes[own, axis])
        change = Fixed(points.correction_neu[own, axis] / mm, 3)
        number = Fixed(unknowns.of_points[listed, axis], 0)
        pieces += [status, Where(free[:, axis], leaves({f"d{letter}": change, "ind": number}))]
    pieces.append(Where(moved, _covariances("neu", points.covariance_neu[own])))
    for name, given, final in zip("xyz", points.start[own].T, points.xyz[own].T, strict=True):
        pieces += [_coordinate(name, moved, *(Fixed(m, 9) for m in (given, final - given, final)))]
    pieces.append(Where(moved, _covariances("xyz", points.finite_covariance[own])))
    assert points.blh is not None
    end = points.blh[own]
    start = np.column_stack(frame.ellipsoid.xyz_to_blh(*points.finite_start[own].T)) + end * 0
    for name, given, final in zip("bl", start.T, end.T, strict=False):
        spelt = [Text(format_dms_column(degrees, 7)) for degrees in (given, final)]
        turn = Fixed(wrapped(final - given) / arcsec, 7)
        pieces.append(_coordinate(name, moved, spelt[0], turn, spelt[1]))
    heights = (Fixed(metres, 5) for metres in (start[:, 2], end[:, 2] - start[:, 2], end[:, 2]))
    return [pieces, _coordinate("h", moved, *heights), "\n  </point>\n"]


def _rejected(result: Record, table: Table, names: Text) -> list[Piece]:
    excluded = result.observations.excluded[table.order].tolist()
    reasons = Text("rhs" if reason == GROSS else xml.escaped(reason) for reason in excluded)
    if table.kind in _REJECTABLE:
        unit = cc if table.traits.angular else mm
        missed = -result.observations.residual[table.order, : table.traits.size].T / unit
        terms = [Where(~np.isnan(each), leaves({"flt": Fixed(each, 2)})) for each in missed]
        body: Piece = [element(table, names), "\n ", terms]
    else:
        body = _as_comment(result, table)
    return ["<rejected>", leaves({"reason": reasons}), "\n  ", body, "\n  </rejected>\n"]


def _as_comment(result: Record, table: Table, *figures: Piece) -> Piece:
    """A comment with the kind and the points of each observation, and any figures."""
    names = Text(map(xml.commented, result.network.names))
    points: list[Piece] = [[' "', names.taken(column), '"'] for column in table.points.T]
    return [f"<!-- {table.kind.kind}", points, figures, " -->"]


def _adjusted(result: Record, table: Table, names: Text, first: Ints) -> Piece:
    found, order, size = result.observations, table.order, table.traits.size
    large, small, decimals = (gon, cc, 7) if table.traits.angular else (1.0, mm, 5)
    prefixes = [f"{'d' * (table.traits.roles > 1)}{axis}-" for axis in "xyz"[:size]]
    values: list[Piece] = [leaves({"ind": Fixed(first[order], 0)})]
    deviations: list[Piece] = []
    for at, prefix in enumerate(prefixes if size > 1 else [""]):
        figures = {
            prefix + name: Fixed(getattr(found, name)[order, at] / large, decimals)
            for name in ("observed", "residual", "adjusted")
        }
        stdev = {
            f"{prefix}stdev-obs": Fixed(found.stdev_observed[order, at] / small, 3),
            f"{prefix}stdev-adj": Fixed(found.stdev_adjusted[order, at] / small, 3, "0"),
        }
        values += ["\n ", leaves(figures)]
        deviations += ["\n ", leaves(stdev)]
    if not (tag := _ADJUSTED.get(table.kind)):
        return [_as_comment(result, table, values, deviations), "\n"]
    covariance = _covariances("xyz", _adjusted_covariance(result, table)) if size == 3 else ""
    return [f"<{tag}>", xml.ends(table, names), values, deviations, covariance, f"\n  </{tag}>\n"]


def _adjusted_covariance(result: Record, table: Table) -> Floats:
    problem, factored = result.outcome.problem, result.outcome.fit.factored
    width = problem.unknowns.widths[problem.network.table_of[table.order[0]]]
    slots = problem.unknowns.first_slot[problem.network.rows_of(table.order, 3), None]
    design = factored.equations.derivatives[slots + np.arange(width)]
    groups, total = problem.unknowns.groups[table.order], np.zeros((len(table), 3, 3))
    for first, second in zip(*np.triu_indices(width), strict=True):
        cofactors = factored.solver.group_cofactors(groups[:, first], groups[:, second], False)
        term = design[:, :, first] @ cofactors @ transposed(design[:, :, second])
        total += term if first == second else term + transposed(term)
    return total * result.summary.scale**2


def equations_text(result: Record) -> Iterator[str]:
    """The design matrix, the covariance and the absolute terms, as gama-g3 writes them."""
    unknowns = GamaUnknowns(result)
    system = unknowns.system()
    design = system.design
    yield f"{_START}{xml.remarks(result)}<adj-input-data>\n\n"
    yield f"<sparse-mat>\n<rows>{design.shape[0]}</rows>"
    yield f" <cols>{design.shape[1]}</cols> <nonz>{design.nnz}</nonz>\n"
    lengths = np.diff(design.indptr)
    pieces: list[Piece] = ["<row>", leaves({"nonz": Fixed(lengths, 0)})]
    for place in range(lengths.max()):
        at = np.minimum(design.indptr[:-1] + place, design.nnz - 1)
        column, value = Fixed(design.indices[at] + 1, 0), Scientific(design.data[at], 14)
        pieces.append(Where(place < lengths, leaves({"int": column, "flt": value})))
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
