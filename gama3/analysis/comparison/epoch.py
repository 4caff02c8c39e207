"""What a comparison needs of one epoch, from an adjusted network or from a set of coordinates."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import bsr_array

from gama3._arrays import Bools, Floats, Ints, Objects, chunks, diagonals
from gama3._quantities import LengthUnit
from gama3.adjustment.network.selection import SPREAD
from gama3.analysis.point_set import PointSet
from gama3.errors import InputError, listed
from gama3.geodesy.frames import Frame, Geocentric, Local
from gama3.geodesy.places import places
from gama3.model.model import stored
from gama3.model.points import FIXED, UNUSED
from gama3.results import trust
from gama3.results.functions import coordinate_functions
from gama3.results.record import Record

_AT_ONCE = 256  # columns of the covariance: so many stay in the cache while they are solved for
_NO_VARIANCE = 2e-10, 1e-3  # in m², and of the largest: files give a fixed point 0.01 mm at most


@dataclass(frozen=True, eq=False)
class Epoch:
    """The points of one epoch. Whatever has three values goes by each point's north, east, up."""

    name: str
    frame: Frame
    id: list[str]
    geodetic: Floats
    """As ``Places`` has it, with stand-ins for what is not ``known``."""
    placed: Bools
    """The points that have a position, if only a rough one."""
    known: Bools
    """The coordinates that this epoch has determined, or has held and used."""
    held: Bools
    """Those of them that have no error."""
    heights: Floats
    """Above the ellipsoid and above the geoid, or twice z. NaN where there is none."""
    cofactors: Callable[[Any], Floats]
    """The a priori covariance, in some datum, of linear functions: a sparse row for each."""
    freedoms: Floats
    """(points, 3, defect): the motions of its points that the epoch leaves open."""
    trust: Objects
    reason: Objects
    description: Objects
    unit: LengthUnit
    files: tuple[str, ...]
    warnings: tuple[str, ...]
    record: Record | None = None
    """The adjustment, unless the epoch came as coordinates."""

    @property
    def year(self) -> float | None:
        """When the coordinates hold, if the frame says so."""
        return self.frame.epoch if isinstance(self.frame, Geocentric) else None

    @property
    def links(self) -> Ints:
        """The pairs of rows that observations connect."""
        if not self.record:
            return np.zeros((0, 2), int)
        row = np.full(len(self.record.network.names) + 1, -1)
        row[self.record.points.rows] = np.arange(len(self.id))
        nodes = row[self.record.observations.three_nodes()[self.record.observations.active]]
        pairs = np.vstack([nodes[:, :2], nodes[:, ::2]])
        return np.asarray(pairs[(pairs >= 0).all(axis=1)])


def block_diagonal(blocks: Floats) -> Any:
    """The sparse matrix with a 3 by 3 block for each point."""
    count = len(blocks)
    return bsr_array((blocks, np.arange(count), np.arange(count + 1)), (3 * count,) * 2).tocsr()


def of_record(record: Record, name: str) -> Epoch:
    """The epoch of an adjusted network."""
    points, network, factored = record.points, record.network, record.outcome.fit.factored
    to_neu = block_diagonal(points.axes) @ coordinate_functions(factored, points.rows)
    observed, active = np.zeros((len(network.names) + 1, 2), bool), record.observations.active
    for part in range(2):
        observed[network.nodes[active & network.needs[:, part]], part] = True
    known = (points.codes != UNUSED) & observed[points.rows][:, SPREAD]
    above_ellipsoid = points.height if points.blh is None else points.blh[:, 2]

    def cofactors(functions: Any) -> Floats:
        rows = (functions @ to_neu).tocsr()
        found = np.empty((rows.shape[0],) * 2)
        for part in chunks(len(found), _AT_ONCE):
            found[part] = (rows @ factored.solver.cofactor_columns(rows[part].T)).T
        return found

    freedoms = np.zeros((3 * len(points), 0))
    if factored.solver.defect:
        freedoms = (to_neu @ factored.solver.null_space()).toarray()
    return Epoch(
        name,
        record.frame,
        points.id,
        places(record.frame, points.finite_xyz).geodetic,
        points.known[:, 0],
        known,
        known & (points.codes == FIXED),
        np.column_stack([above_ellipsoid, points.height]),
        cofactors,
        freedoms.reshape(len(points), 3, -1),
        record.judgement.trust_or_doubt[points.rows],
        points.trust_reason,
        points.description,
        record.unit,
        tuple(stored(record.model).files),
        record.warnings,
        record,
    )


def of_points(points: PointSet, name: str, axes: str = "ne") -> Epoch:
    """The epoch of coordinates with their covariance. ``axes`` serve a set that states none."""
    if not (points.ellipsoid or points.axes):
        points = points.with_axes(axes)
    frame, geodetic, heights = _placed(points)
    count, horizon = len(points.id), points.horizon
    given = ~np.isnan(geodetic)
    given[:, 2] = ~np.isnan(heights).all(axis=1)
    stated = np.column_stack([points.stated[:, :2].all(axis=1), points.stated[:, 2]])[:, SPREAD]
    if points.ellipsoid and not points.geographic:
        stated = np.repeat(stated.all(axis=1, keepdims=True), 3, axis=1)
    if not (known := given & stated).any():
        hint = "Give them in columns like sx, sy, sz or sn, se, su, or compare the observations."
        raise InputError("its coordinates have no standard deviations", name, hint=hint)
    warnings = list(points.warnings)
    if bare := [points.id[row] for row in np.flatnonzero((given & ~stated).any(axis=1))]:
        warnings.append(f"Coordinates without a standard deviation are not used: {listed(bare)}.")
    variance = diagonals(horizon @ points.covariance @ horizon.transpose(0, 2, 1))
    held = known & (variance <= min(_NO_VARIANCE[0], _NO_VARIANCE[1] * variance.max()))

    def cofactors(functions: Any) -> Floats:
        rows = (functions @ block_diagonal(horizon)).tocsr()
        if points.joint is None:
            return np.asarray((rows @ block_diagonal(points.covariance) @ rows.T).toarray())
        used = np.unique(rows.indices // 3)
        rows = rows[:, (3 * used[:, None] + np.arange(3)).ravel()]
        return np.ascontiguousarray(rows @ (rows @ points.joint(used)).T)

    own = np.where(held.any(axis=1), trust.FIXED, trust.UNCHECKED).astype(object)
    reason = np.where(held.any(axis=1), trust.HELD, "it is given as coordinates").astype(object)
    for row, point in enumerate(points.id if points.trust else ()):
        word, why = points.trust.get(point, ("", ""))
        if word in trust.TRUSTS:
            doubted = word == trust.FIXED and why not in ("", trust.HELD)
            own[row], reason[row] = trust.SUSPECT if doubted else word, why or "its table says so"
    return Epoch(
        name, frame, points.id, np.nan_to_num(geodetic), given[:, 0], known, held, heights,
        cofactors, np.zeros((count, 3, 0)), own, reason,
        np.array(points.description or [""] * count, object), points.units[0], points.files,
        tuple(warnings),
    )  # fmt: skip


def _placed(points: PointSet) -> tuple[Frame, Floats, Floats]:
    """The frame of a set, its geodetic coordinates, and its two kinds of height."""
    system, values = points.system, points.coordinates
    year = float(system["epoch"]) if _is_number(system.get("epoch", "")) else None
    if points.ellipsoid:
        geodetic = points.geodetic(values)
        frame = Geocentric(points.ellipsoid, datum=system.get("datum"), epoch=year)
    elif "crs" in system:
        from gama3.geodesy import datums, proj
        from gama3.geodesy.crs import ReferenceSystem

        shape = proj.ellipsoid_of(proj.usable(proj.find_crs(system["crs"])))
        grid = ReferenceSystem(system["crs"], shape, datums.find(system["crs"]).name)
        xyz = grid.to_geocentric(np.column_stack([values[:, :2] / grid.metres, 0 * values[:, 0]]))
        geodetic = np.column_stack([*shape.xyz_to_blh(*xyz.T)[:2], values[:, 2]])
        frame = Geocentric(shape, datum=datums.find(system["crs"]).name, epoch=year)
    else:
        local = Local(points.axes or "ne")
        geodetic = places(local, np.nan_to_num(values)).geodetic
        geodetic[np.isnan(values)] = np.nan
        return local, geodetic, values[:, [2, 2]]
    heights = np.full((len(values), 2), np.nan)
    heights[:, int(points.titles[2] not in ("h", "z"))] = geodetic[:, 2]
    return frame, geodetic, heights


def _is_number(text: str) -> bool:
    return text.replace(".", "", 1).isdigit()
