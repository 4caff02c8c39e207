"""The unknowns and equations of a result, numbered and scaled as GNU Gama has them.

Gama counts in millimetres and centesimal seconds, and numbers the unknowns as the observations
first name them.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from gama3._arrays import Bools, Floats, Ints, chunks
from gama3._graph import joined_by_rows
from gama3.errors import OutputError
from gama3.geodesy.frames import Local, neu_axes
from gama3.geodesy.horizon import wrapped
from gama3.model.model import stored
from gama3.results.record import Record
from gama3.units import cc, mm
from gama3.writers.gama import xml

_AT_ONCE = 256  # rows of the covariance that are solved for together


@dataclass
class LinearSystem:
    """The active equations at the solution, for the corrections to the start values."""

    design: Any
    absolute: Floats
    corrections: Floats
    covariance: list[Floats]  # of the observations: its diagonal blocks, over the a priori variance
    conditions: Floats  # a column for each datum defect, to which the corrections are orthogonal


class GamaUnknowns:
    """North, east and up of each point, or x, y and z in a local frame, and the orientations."""

    def __init__(self, result: Record) -> None:
        self.result = result
        self.problem = problem = result.outcome.problem
        self.network = network = problem.network
        self.fit, self.active = result.outcome.fit, result.observations.active
        self.free: Bools = problem.unknowns.free
        self.point_rows: Ints = np.full(len(network.names), -1)
        """For each point of the network its row in ``result.points``, or -1."""
        self.point_rows[result.points.rows] = np.arange(len(result.points))
        self._unknown = unknown = np.append(self.free.ravel(), problem.unknowns.oriented)
        named = self._as_named()[0].ravel()
        named = named[named >= 0]
        first = np.full(len(unknown), len(named))
        first[named[::-1]] = np.arange(len(named))[::-1]
        self._order = np.flatnonzero(unknown)[np.argsort(first[unknown], kind="stable")]
        numbers = np.zeros(len(unknown), int)
        numbers[self._order] = np.arange(len(self._order)) + 1
        self.of_points: Ints = numbers[: self.free.size].reshape(-1, 3)
        """The numbers of each point's unknowns, from 1; zero where it has none."""
        self.of_sets: Ints = numbers[self.free.size :]

    def _as_named(self) -> tuple[Ints, Bools]:
        """For each active observation its orientation and coordinates, as Gama meets them.

        The second array marks local vectors and coordinates, which Gama takes axis by axis.
        """
        network, active, local = self.network, self.active, isinstance(self.result.frame, Local)
        nodes = network.nodes[active, :, None].astype(np.int64)
        needed = network.needs[active][:, None, [0, 0, 1]] | (not local)
        named = np.where((nodes >= 0) & needed, 3 * nodes + np.arange(3), -1)
        rows = named.reshape(len(named), -1)
        by_axis = (network.sizes[active] > 1) & local
        rows[by_axis] = named[by_axis].transpose(0, 2, 1).reshape(-1, rows.shape[1])
        sets = network.sets[active]
        return np.column_stack([np.where(sets >= 0, self.free.size + sets, -1), rows]), by_axis

    @cached_property
    def functions(self) -> Any:
        """The sparse matrix that takes gama3's unknowns to Gama's."""
        unknowns = self.problem.unknowns
        ours = np.cumsum(np.append(self.free.ravel(), unknowns.oriented)) - 1
        order, scale = self._order.copy(), np.full(len(self._order), 1 / cc)
        coordinate = order < self.free.size
        scale[coordinate] = 1 / mm
        if isinstance(frame := self.result.frame, Local):
            point, axis = np.divmod(order[coordinate], 3)
            along = np.abs(neu_axes(frame)).argmax(axis=0)[axis]
            order[coordinate] = 3 * point + along
            scale[coordinate] *= neu_axes(frame)[along, axis]
        count = len(order)
        return csr_array((scale, ours[order], np.arange(count + 1)), (count, unknowns.count))

    @property
    def connected(self) -> bool:
        """Whether the observations tie all unknowns together."""
        named, by_axis = self._as_named()
        named[~np.append(self._unknown, False)[named]] = -1
        values = named[by_axis, 1:].reshape(-1, named.shape[1] // 3)
        values = np.pad(values, ((0, 0), (0, named.shape[1] - values.shape[1])), constant_values=-1)
        parts = joined_by_rows(len(self._unknown), np.vstack([named[~by_axis], values]))[0]
        return len(np.unique(parts[self._unknown])) <= 1

    def covariance_band(self, numbers: Ints, signs: Floats, band: int) -> Iterator[Floats]:
        """The a priori covariance of those unknowns: the upper band, some rows at a time."""
        solver, count = self.fit.factored.solver, len(numbers)
        functions = self.functions[numbers - 1]
        functions.data *= signs
        if band == 0:  # the diagonal is known without a solve
            sizes = self.problem.unknowns.sizes
            groups = np.arange(len(sizes))
            own = np.diagonal(solver.group_cofactors(groups, groups), axis1=1, axis2=2)
            yield own[np.arange(3) < sizes[:, None]][functions.indices] * functions.data**2
            return
        for part in chunks(count, _AT_ONCE):
            reach = functions[part.start : part.stop + band]
            if band < _AT_ONCE:
                block = solver.cofactors(reach)[: part.stop - part.start]
            else:
                block = (reach @ solver.times_cofactors(functions[part].T.toarray())).T
            beside = np.arange(block.shape[1]) - np.arange(len(block))[:, None]
            yield block[(beside >= 0) & (beside <= band)]

    def system(self) -> LinearSystem:
        """The linear equations whose solution is this result."""
        problem, network, unknowns = self.problem, self.network, self.problem.unknowns
        factored = self.fit.factored
        if unknowns.usual < unknowns.count:
            raise OutputError(
                "the equations in Gama's formats have no place for the parameters or velocities "
                "that were estimated. JSON and the reports have them."
            )
        ours, turned = factored.corrections, problem.values.parameters - problem.start.parameters
        ours[unknowns.coordinates :] = wrapped(turned[unknowns.estimated])
        corrections = self.functions @ ours
        units = np.array([cc if table.traits.angular else mm for table in network.tables])
        units, rows = np.repeat(units[network.table_of], network.sizes), problem.selection.rows
        inverse = self.functions.T.tocsr()
        inverse.data = 1 / inverse.data
        design = factored.design[np.flatnonzero(rows)] @ inverse
        design.data /= np.repeat(units[rows], np.diff(design.indptr))
        design.eliminate_zeros()
        design.sort_indices()
        absolute = design @ corrections - (self.fit.residuals / units)[rows]
        conditions = factored.solver.null_space().toarray() * problem.datum()[:, None]
        data = stored(self.result.model.copy()).observations
        data.keep(self.active)
        blocks = xml.covariance_blocks(data, np.ones(data.count, bool), cc)
        variance = self.result.model.settings.sigma_apriori**2
        covariance = [block / variance for _, block in blocks]
        return LinearSystem(design, absolute, corrections, covariance, self.functions @ conditions)


def algorithm_name(result: Record) -> str:
    """Gama's name for the solver."""
    return result.summary.algorithm.replace("sparse", "envelope")
