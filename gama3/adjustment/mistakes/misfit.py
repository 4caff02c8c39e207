"""The linear model in which mistakes are tested, with the mistakes found so far taken out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from gama3._arrays import Floats, Ints, chunks, diagonals, ranges, transposed
from gama3.adjustment.fit.diagnosis import Kind, Mistake
from gama3.adjustment.fit.precision import UNCHECKED
from gama3.adjustment.fit.problem import Factored
from gama3.adjustment.fit.residual_tests import whole_tests
from gama3.adjustment.mistakes.candidates import Candidates, candidates_of
from gama3.adjustment.mistakes.setups import SetUps
from gama3.adjustment.network.equations import gradients
from gama3.geodesy.places import Places

_NOISE = 10.0  # times precision.UNCHECKED: the columns of a group add up more rounding errors
_EXACT = 3e7  # candidates times unknowns, up to which C'MC is exact: about a third of a second
_WORST = 60  # of more than that, so many are exact all the same
_SAMPLES = 24  # of simulated noise that estimate it beyond, to within a third
_AT_ONCE = 3e6  # entries of a dense product with the factor: 24 MB


@dataclass(frozen=True, eq=False)
class Tested:
    """Candidates with their columns, and how well the network checks each on its own."""

    candidates: Candidates
    columns: Any
    """(W C)', for the W that homogenizes the equations."""
    weight: Floats
    """C'PC of each candidate, 3 by 3."""
    check: Floats
    """C'MC of each candidate."""

    def tests(self, residuals: Floats) -> tuple[Floats, Ints]:
        """The test of each candidate and its degrees of freedom, from homogenized residuals."""
        weighted = (self.columns @ residuals).reshape(-1, 3)
        return whole_tests(self.check, weighted, _NOISE * diagonals(self.weight))[1:]


@dataclass(frozen=True, eq=False)
class Joint:
    """Candidates that are tested against each other, with one column for each of their sizes."""

    candidates: Candidates
    columns: Any
    rows: Ints
    root: Floats
    """Those ``rows`` of T'A'PC, where TT' are the cofactors of the unknowns."""
    scales: Floats
    """What the diagonal of ``check`` is compared with, to tell it from zero."""
    check: Floats
    """C'MC."""
    weighted: Floats
    """C'P times observed minus adjusted, without the mistakes found so far."""
    missed: Floats
    """C'P times observed minus computed at the present values, with all mistakes in."""

    def fitted(self, columns: Ints, weighted: Floats) -> Floats:
        """The least sizes in some columns that account for those weighted residuals."""
        root = inverse_root(self.check[np.ix_(columns, columns)], self.scales[columns])
        sizes: Floats = root.T @ (root @ weighted)
        return sizes


def inverse_root(check: Floats, scales: Floats) -> Floats:
    """T with T'T the inverse of a block of C'MC, in the directions that are checked."""
    scale = scales**-0.5
    values, vectors = np.linalg.eigh(check * scale * scale[:, None])
    checked = values > UNCHECKED
    root: Floats = (vectors[:, checked] / np.sqrt(values[checked])).T * scale
    return root


class Misfit:
    """What the observations miss by, when the ``mistakes`` are taken out of them.

    The misclosures of ``factored`` must be without the mistakes that it starts with.
    """

    def __init__(
        self,
        factored: Factored,
        set_ups: SetUps,
        mistakes: Sequence[Mistake] = (),
        gradient: Floats | None = None,
    ) -> None:
        self.factored = factored.in_datum(given_only=True)  # as in the iteration
        self.set_ups, self.mistakes = set_ups, list(mistakes)
        self.problem, self.network = factored.problem, set_ups.network
        self._known = np.full(self.network.count, gradient is not None)
        shape = self.network.equations, self.network.nodes.shape[1], 3
        self._gradient = np.zeros(shape) if gradient is None else gradient
        self._first = tuple(mistakes)
        self.chi_square = 0.0
        self._left = self._moved = np.zeros(0)

    @cached_property
    def axes(self) -> Floats:
        """North, east and up at each point."""
        return self._here.normal.axes

    @cached_property
    def _here(self) -> Places:
        return self.problem.selection.places(self.problem.values)

    @cached_property
    def _misclosure(self) -> Floats:
        """Observed minus computed, with all mistakes in."""
        return self.problem.equations.misclosure + self.errors(self._first)

    @cached_property
    def _missed(self) -> Floats:
        missed: Floats = self.factored.whitener @ self._misclosure
        return missed

    def effects(self, candidates: Candidates) -> Any:
        """C' of some candidates."""
        displaced = candidates.observation[candidates.kind[candidates.owner] >= Kind.CONTROL]
        if len(new := np.unique(displaced[~self._known[displaced]])):
            gradients(
                self.network, self._here, self.problem.values.known[:, 1], new, self._gradient
            )
            self._known[new] = True
        return candidates.columns(self.set_ups, self._gradient)

    def errors(self, mistakes: Sequence[Mistake]) -> Floats:
        """What some mistakes add to each equation."""
        if not mistakes:
            return np.zeros(self.network.equations)
        sizes = np.array([each.size for each in mistakes]).ravel()
        errors: Floats = self.effects(candidates_of(mistakes)).T @ sizes
        return errors

    def homogenized(self, effects: Any) -> Any:
        """(W C)' from C'."""
        whitener, network = self.factored.whitener, self.network
        # The rows of W that matter are those of the clusters that are touched.
        touched = np.zeros(network.equations, bool)
        touched[effects.indices] = True
        own = np.searchsorted(network.first_row, np.flatnonzero(touched), "right") - 1
        members = self.problem.weights.with_correlated(own)
        rows = ranges(network.first_row[members], network.sizes[members])
        product = _short(effects, rows) @ _short(whitener[rows], rows).T.tocsr()
        return csr_array((product.data, rows[product.indices], product.indptr), effects.shape)

    def normal(self, columns: Any) -> Any:
        """A'PC from (W C)'. The cofactors of the unknowns take it to their shifts."""
        for matrix in (self.factored.whitener, self.factored.design):
            rows = np.unique(columns.indices)
            columns = _short(columns, rows) @ matrix[rows]
        return columns.T

    def solved(self, mistakes: Sequence[Mistake]) -> tuple[Floats, Floats]:
        """The step of the unknowns and the residuals, if those were the mistakes."""
        factored, misclosure = self.factored, self._misclosure - self.errors(mistakes)
        step = factored.solver.solve(factored.whitener @ misclosure, factored.corrections)
        return step, factored.design @ step - misclosure

    def refresh(self) -> tuple[Floats, Floats]:
        """``solved`` for the present mistakes. ``joint`` and ``put`` go on from here."""
        step, residuals = self.solved(self.mistakes)
        self._left, self._moved = -(self.factored.whitener @ residuals), np.zeros(len(step))
        self.chi_square = float(self._left @ self._left)
        return step, residuals

    def joint(self, candidates: Candidates) -> Joint:
        """All that it takes to test any combination of some candidates."""
        columns = self.homogenized(self.effects(candidates))[np.flatnonzero(candidates.axes)]
        rows, root = self.factored.solver.sparse_root(self.normal(columns))
        short = _short(columns, np.unique(columns.indices))
        weight = (short @ short.T).toarray()
        weighted = columns @ self._left - root.T @ self._moved[rows]
        scales = _NOISE * np.where(np.diagonal(weight) > 0, np.diagonal(weight), 1)
        return Joint(
            candidates,
            columns,
            rows,
            root,
            scales,
            weight - root.T @ root,
            weighted,
            columns @ self._missed,
        )

    def put(self, joint: Joint, old: Sequence[Mistake], new: list[Mistake], change: Floats) -> None:
        """Replace some mistakes by others, whose sizes differ by ``change`` in each column.

        This takes no solution: the rest of the network follows through the root.
        """
        gone = set(map(id, old))
        self.mistakes = [each for each in self.mistakes if id(each) not in gone] + new
        fall = change @ (2 * joint.weighted - joint.check @ change)
        self.chi_square = max(self.chi_square - float(fall), 0.0)
        columns = joint.columns
        np.subtract.at(
            self._left, columns.indices, columns.data * np.repeat(change, np.diff(columns.indptr))
        )
        self._moved[joint.rows] -= joint.root @ change

    def tested(self, candidates: Candidates, residuals: Floats) -> Tested:
        """Any number of candidates, each on its own.

        Of very many, only those that the residuals point to most get an exact C'MC.
        """
        columns, exact = self.homogenized(self.effects(candidates)), np.arange(len(candidates))
        tested = Tested(candidates, columns, own_products(columns), np.zeros((len(exact), 3, 3)))
        solver, unknowns = self.factored.solver, max(self.problem.unknowns.count, 1)
        if len(exact) > max(_EXACT / unknowns, _WORST):
            tested = replace(tested, check=self._simulated(columns))
            exact = np.argsort(-tested.tests(self.factored.whitener @ residuals)[0])[:_WORST]
        normal = self.normal(columns[(3 * exact[:, None] + np.arange(3)).ravel()])
        for part in chunks(len(exact), int(_AT_ONCE / 3 / unknowns)):
            root = solver.sparse_root(normal[:, 3 * part.start : 3 * part.stop])[1]
            root = root.T.reshape(part.stop - part.start, 3, -1)
            tested.check[exact[part]] = tested.weight[exact[part]] - root @ transposed(root)
        return tested

    def _simulated(self, columns: Any) -> Floats:
        """C'MC as the covariance of C'P v, over adjustments of simulated noise.

        Where a mistake cannot show, the estimate is exactly zero too.
        """
        factored, random = self.factored, np.random.default_rng(0)
        whitener, design = factored.whitener, factored.design
        check = np.zeros((columns.shape[0] // 3, 3, 3))
        for part in chunks(_SAMPLES, int(2 * _AT_ONCE / self.network.equations)):
            noise = random.integers(0, 2, (whitener.shape[0], part.stop - part.start), np.int8)
            noise = 2.0 * noise - 1
            step = factored.solver.times_cofactors(design.T @ (whitener.T @ noise))
            noise -= whitener @ (design @ step)
            sample = (columns @ noise).reshape(len(check), 3, -1)
            check += sample @ transposed(sample) / _SAMPLES
        return check


def _short(matrix: Any, columns: Ints) -> Any:
    """A sparse matrix with only some columns, among which are all that it uses.

    SciPy's products take time in proportion to the number of columns, however empty they are.
    """
    places = np.searchsorted(columns, matrix.indices).astype(matrix.indptr.dtype)
    return csr_array((matrix.data, places, matrix.indptr), (matrix.shape[0], len(columns)))


def own_products(columns: Any) -> Floats:
    """C'PC of each candidate, from (W C)'."""
    sizes = [columns[axis::3] for axis in range(3)]
    weight = np.empty((columns.shape[0] // 3, 3, 3))
    for first, second in zip(*np.triu_indices(3), strict=True):
        products = sizes[first].multiply(sizes[second]).sum(axis=1)
        weight[:, first, second] = weight[:, second, first] = products
    return weight
