"""Which of the observations that look guilty are the blunders, and which only their echo."""

from dataclasses import dataclass

import numpy as np

from gama3._arrays import Bools, Floats, Ints, diagonals, norm
from gama3._graph import joined_by_rows, members_of
from gama3.adjustment.fit.problem import Problem
from gama3.adjustment.fit.reliability import UNCHECKED, Reliability, whole_tests
from gama3.model.kinds import HeightDifference, Vector

_HUB = 50
_SAME_ROUND = 1 / 16  # of the worst test: smaller ones may be its echo, and wait
_INDISTINCT = 3.84  # a smaller difference of two tests does not decide between them, at 95%
_MOST_SUSPECTS = 300
_MOST_ENTRIES = 1e7


@dataclass(frozen=True)
class Culprit:
    """An observation to remove, and those that could as well be at fault."""

    observation: int
    rivals: tuple[int, ...]
    test: float
    freedom: int


@dataclass
class Charge:
    """Who is guilty, and what must still hold of them once worse ones are gone."""

    guilty: Bools
    innocent: Bools
    """Those that may come back, if they are out."""
    least_test: Floats
    least_miss: float = 0.0
    least_redundancy: float = 0.0
    watched: Bools | bool = False
    """Those that may turn out guilty, once others are gone."""
    lesser: Bools | bool = False
    """Those that are never removed. If one explains a misfit as well, nothing goes for it."""
    confirmed: Bools | bool = False
    """Those whose error other evidence confirms, so that no lesser one excuses them."""
    most: int = _MOST_SUSPECTS
    """How many may go in one round, if they are tried one at a time."""


@dataclass
class Ranking:
    """Compares tests of one and of three values by their excess over their limits."""

    problem: Problem
    variance: float
    limits: Floats
    preferred: Ints
    """Among equal tests, the higher of these goes first."""

    def excess(self, test: Floats, freedom: Ints) -> Floats:
        """In units of the variance factor."""
        return test / self.variance - self.limits[freedom]

    def worst(self, observations: Ints, excess: Floats) -> tuple[int, Bools]:
        """The place of the worst, and which others come too close to be ruled out."""
        top = excess.max() - 1e-6 * abs(excess.max())
        tied = np.flatnonzero(excess >= top)
        if len(tied) > 1:  # the choice must not depend on the order of the records
            size = np.nansum(np.abs(self.problem.network.observed(observations[tied])), axis=1)
            tied = tied[np.lexsort((size, self.preferred[observations[tied]]))]
        close = excess >= top - _INDISTINCT
        close[tied[-1]] = False
        return int(tied[-1]), close


def look_reversed(problem: Problem, found: Reliability, observations: Ints) -> Ints:
    """The vectors and height differences among them that would fit with the other sign."""
    network = problem.network
    signed = np.array([table.kind in (Vector, HeightDifference) for table in network.tables])
    chosen = observations[signed[network.table_of[observations]]]
    active = network.active[chosen, None]
    error = np.where(
        active, found.error[chosen], network.padded(problem.equations.misclosure)[chosen]
    )
    if_out = np.sqrt(found.variance[chosen] + found.adjusted_variance[chosen])
    spread = 4 * np.where(active, found.sensitivity[chosen], if_out)[:, 0]
    size, rest = (norm(np.nan_to_num(e)) for e in (error, error - 2 * network.observed(chosen)))
    # Three components do not agree by chance, so a vector needs no honest covariance.
    fits: Bools = rest < np.fmin(size / 20, np.where(network.sizes[chosen] == 3, np.inf, spread))
    return np.compress(fits, chosen)


def neighbourhoods(problem: Problem) -> Ints:
    """Each observation's groups of unknowns, but for hubs, through which little spreads."""
    groups = problem.unknowns.groups
    ties = np.bincount(groups.ravel() + 1)
    return np.where(ties[groups + 1] > _HUB, -1, groups)


def culprits(
    problem: Problem, found: Reliability, charge: Charge, ranking: Ranking
) -> list[Culprit]:
    """Few suspects are tried one at a time. Of many, the worst of each connected group goes.

    The list is empty if lesser errors explain all that is wrong.
    """
    suspects = np.flatnonzero(charge.guilty)
    tried = np.flatnonzero(charge.guilty | (charge.watched & problem.network.active))
    most = int(min(_MOST_SUSPECTS, _MOST_ENTRIES / 3 / max(problem.unknowns.count, 1)))
    if len(tried) <= most:
        least = found.test[suspects].min() - _INDISTINCT * max(ranking.variance, 1)
        lesser = np.setdiff1d(np.flatnonzero(charge.lesser & (found.test >= least)), tried)
        lesser = lesser[np.argsort(-found.test[lesser])[:most]]
        chosen, excused = one_at_a_time(problem, np.union1d(tried, lesser), charge, ranking)
        if chosen or excused:
            return chosen
    return _worst_of_groups(problem, found, suspects, ranking)


def one_at_a_time(
    problem: Problem, suspects: Ints, charge: Charge, ranking: Ranking
) -> tuple[list[Culprit], bool]:
    """The observations to remove, and whether a misfit was put down to a lesser error instead.

    Removing an observation eliminates its rows from P Qv P, so no new adjustment is needed.
    """
    network, count = problem.network, len(suspects)
    real = np.arange(3) < network.sizes[suspects, None]
    rows = np.where(real, network.rows_of(suspects, 3), 0).ravel()
    roots = problem.whitener.T.tocsr()[rows]
    roots.data *= np.repeat(real.ravel(), np.diff(roots.indptr))
    weight = (roots @ roots.T).toarray()
    check = weight - problem.solver.cofactors((roots @ problem.whitener) @ problem.design)
    weighted = roots @ (problem.whitener @ problem.residuals)
    scales = np.where(real, np.diagonal(weight).reshape(count, 3), 1)

    def tested() -> tuple[Floats, Floats, Floats, Ints]:
        blocks = check.reshape(count, 3, count, 3)[range(count), :, range(count)]
        return blocks, *whole_tests(blocks, weighted.reshape(count, 3), scales)

    chosen: list[Culprit] = []
    lesser, confirmed, accused = (
        np.broadcast_to(each, network.count)[suspects]
        for each in (charge.lesser, charge.confirmed, charge.guilty | charge.watched)
    )
    now, excused = tested(), False
    while True:
        blocks, error, test, freedom = now
        guilty = (freedom > 0) & (test > charge.least_test[suspects])
        beyond = np.abs(error).max(axis=1) * problem.equations.lever[suspects] > charge.least_miss
        guilty &= beyond & (accused | ~lesser)
        guilty &= (diagonals(blocks) / scales).max(axis=1) > charge.least_redundancy
        if not len(left := np.flatnonzero(guilty)) or len(chosen) == charge.most:
            return chosen, excused
        excess = ranking.excess(test, freedom)
        place, close = ranking.worst(suspects[left], excess[left])
        worst = left[place]
        margin = _INDISTINCT / min(ranking.variance, 1) + 1e-6 * abs(excess[worst])
        excuses = lesser & ~beyond & (freedom > 0) & (excess >= excess[worst] - margin)
        if stays := bool(excuses.any() and not confirmed[worst]):
            worst, excused = np.flatnonzero(excuses)[excess[excuses].argmax()], True
        for row in range(3 * worst, 3 * worst + 3):
            if check[row, row] > UNCHECKED * scales.flat[row]:
                ratios = check[:, row] / check[row, row]
                weighted -= ratios * weighted[row]
                check -= np.outer(ratios, check[row])
            check[row] = check[:, row] = 0
        _, _, test_after, _ = now = tested()
        if stays:
            continue
        # A rival's misfit goes with the worst. One that stays has a cause of its own.
        close &= (test_after < test / 2)[left]
        rivals = tuple(suspects[left[close]].tolist())
        chosen.append(Culprit(int(suspects[worst]), rivals, test[worst], int(freedom[worst])))


def _worst_of_groups(
    problem: Problem, found: Reliability, suspects: Ints, ranking: Ranking
) -> list[Culprit]:
    network, groups = problem.network, len(problem.unknowns.sizes)
    suspects = suspects[found.test[suspects] >= _SAME_ROUND * found.test[suspects].max()]
    excess = ranking.excess(found.test[suspects], found.freedom[suspects])
    correlated = np.isin(network.cluster[suspects], list(network.matrices))
    own = groups + np.where(correlated, network.cluster[suspects], suspects)
    rows = np.column_stack([neighbourhoods(problem)[suspects], own])
    picks = []
    for near in members_of(joined_by_rows(own.max() + 1, rows)[1]).values():
        place, close = ranking.worst(suspects[near], excess[near])
        worst, rivals = int(suspects[near[place]]), tuple(suspects[near[close]].tolist())
        picks.append(Culprit(worst, rivals, found.test[worst], found.freedom[worst]))
    return sorted(picks, key=lambda pick: -pick.test)
