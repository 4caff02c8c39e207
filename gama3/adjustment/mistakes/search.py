"""The simplest set of mistakes that fits, among some hundred candidates, and its rivals.

Sets grow by one mistake at a time, and the cheapest few of each size are pursued (a beam search).
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from gama3._arrays import Floats, transposed
from gama3.adjustment.fit.diagnosis import Mistake, Rival
from gama3.adjustment.fit.residual_tests import whole_tests
from gama3.adjustment.mistakes.costs import AS_WELL, MASKING, Costs
from gama3.adjustment.mistakes.misfit import Joint, inverse_root

DEEPEST = 12  # mistakes in one search
_WIDTHS = (16, 12, 6, 3)  # the sets that are pursued, by their size; of larger ones, one
_LOOK_AHEAD = 3  # mistakes that do not pay for themselves, since others may mask them
_MOST_TIES = 400  # rivals of one explanation: more than one search has single observations
_SIMPLER = 5.0  # what an explanation with fewer sizes may cost more, and yet be chosen
GROSS_MISFIT = 1e5  # chi-square: a smaller misfit bends no sight enough to matter
_MOVES = 3.0  # standard deviations: a rival that moves the solution by less moves no point more
# Shares of a misfit by which two fits may differ and yet be equal. The Earth's curvature tells
# apart some mistakes that are the same on a plane, but by too little to rely on.
_BLUR, _ROUNDING = 1e-8, 1e-14


@dataclass(frozen=True, eq=False)
class Explanation:
    """A set of candidates, by their rows."""

    rows: tuple[int, ...]
    chi_square: float
    price: float
    freedom: int
    cost: float
    optimistic: bool
    """Whether it needs the standard deviations to be too small, which counts as a mistake too."""

    @property
    def count(self) -> int:
        """The number of things that are wrong."""
        return len(self.rows) + self.optimistic


class Search:
    """Explanations of a misfit. ``before`` are the sizes that have been taken out of it."""

    def __init__(self, joint: Joint, before: Floats, chi_square: float, costs: Costs) -> None:
        self._candidates, self._costs, count = joint.candidates, costs, len(before)
        self._joint = joint
        self._places = np.full(joint.candidates.axes.shape, count)  # a last column of zeros
        self._places[joint.candidates.axes] = np.arange(count)
        self._check = np.pad(joint.check, (0, 1))
        self._scales = np.append(joint.scales, 1)
        self._blocks = self._check[self._places[:, :, None], self._places[:, None, :]]
        self._weighted = np.append(joint.weighted + joint.check @ before, 0)
        self.total = chi_square + float(before @ (joint.weighted + self._weighted[:-1]))
        """Chi-square without any explanation."""
        self._roots: dict[tuple[int, ...], tuple[Floats, Floats]] = {
            (): (np.zeros((0, count + 1)), np.zeros(0))
        }
        self.tried: dict[tuple[int, ...], Explanation] = {}

    def _root(self, rows: tuple[int, ...]) -> tuple[Floats, Floats]:
        """H and h, such that the set takes H'H from C'MC, and H'h from the weighted residuals."""
        if rows not in self._roots:
            shorter = [rows[:at] + rows[at + 1 :] for at in range(len(rows))]
            at = next((at for at, each in enumerate(shorter) if each in self._roots), -1)
            (root, taken), places = self._root(shorter[at]), self._places[rows[at]]
            check = self._check[places] - root[:, places].T @ root
            whitening = inverse_root(check[:, places], self._scales[places])
            more = whitening @ (self._weighted[places] - root[:, places].T @ taken)
            self._roots[rows] = np.vstack([root, whitening @ check]), np.append(taken, more)
        return self._roots[rows]

    def of(self, rows: Sequence[int]) -> Explanation:
        """The explanation by some candidates."""
        key = tuple(sorted(rows))
        if key not in self.tried:
            ranks = [len(self._root(key[:end])[1]) for end in range(len(key) + 1)]
            price = self._costs.price(
                self._candidates.kind[list(key)], np.diff(ranks).clip(0, 3)
            ).sum()
            taken = self._root(key)[1]
            left = max(self.total - float(taken @ taken), 0.0)
            plain, scaled = self._costs.both(np.array(left), price, np.array(len(taken)))
            cost, optimistic = float(min(plain, scaled)), bool(scaled < plain)
            self.tried[key] = Explanation(key, left, float(price), len(taken), cost, optimistic)
        return self.tried[key]

    def _grow(self, parent: Explanation, most: int, ties: int) -> bool:
        """Try each candidate beside a set, and keep the cheapest and ``ties`` that are close.

        Returns whether any would pay for itself, if the standard deviations are right.
        """
        root, taken = self._root(parent.rows)
        own = np.moveaxis(root[:, self._places], 0, -1)
        weighted = (self._weighted - root.T @ taken)[self._places]
        blocks, scales = self._blocks - own @ transposed(own), self._scales[self._places]
        _, gain, freedom = whole_tests(blocks, weighted, scales)
        price = self._costs.price(self._candidates.kind, freedom)
        left, freedom = np.maximum(parent.chi_square - gain, 0), parent.freedom + freedom
        plain, scaled = self._costs.both(left, parent.price + price, freedom)
        cost = np.minimum(plain, scaled)
        if parent.rows:  # with enough mistakes anything fits
            cost[2 * freedom >= self._costs.redundancy] = np.inf
        order = np.argsort(cost)[: np.isfinite(cost).sum()]
        close = (cost <= cost.min() + AS_WELL) | (left <= left.min() + _BLUR * parent.chi_square)
        close[order[:most]] = True
        for row in order[close[order]][: max(most, ties)].tolist():
            rows = tuple(sorted((*parent.rows, row)))
            if gain[row] > price[row] - AS_WELL and row not in parent.rows:
                figures = left[row], parent.price + price[row], freedom[row], cost[row]
                self.tried.setdefault(rows, Explanation(rows, *figures, scaled[row] < plain[row]))
        return bool((gain > price)[order].any())

    def _within(self, margin: float, best: Explanation) -> list[Explanation]:
        """The explanations that cost at most so much more, if rounding is in their favour."""
        found, own = [], set(best.rows)
        for each in self.cheapest():
            cost, allowed = each.cost, _ROUNDING * self.total
            if len(each.rows) == len(own) == len(shared := own.intersection(each.rows)) + 1:
                allowed += _BLUR * self.of(list(shared)).chi_square
            if cost > best.cost + margin and 0 < each.chi_square - best.chi_square < allowed + 99:
                left = np.array(max(each.chi_square - allowed, best.chi_square))
                both = self._costs.both(left, np.array(each.price), np.array(each.freedom))
                cost = float(min(both))
            if cost <= best.cost + margin:
                found.append(each)
        return found

    def _distance(self, explanation: Explanation) -> float:
        """How far its solution lies from the present values, but for a constant."""
        sizes, joint = self.sizes(explanation.rows), self._joint
        taken = joint.missed - self._weighted[:-1]
        return float(np.square(joint.root @ sizes).sum() - 2 * sizes @ taken)

    def cheapest(self, size: int | None = None) -> list[Explanation]:
        """The explanations tried so far, or those of one size, the cheapest first."""
        found = [each for each in self.tried.values() if size in (None, len(each.rows))]
        return sorted(found, key=lambda each: each.cost)

    def run(self, preference: Floats, curved: bool) -> Explanation:
        """The cheapest explanation. Of equal ones, the simplest, and then by ``preference``."""
        beam = [self.of(())]
        for depth in range(DEEPEST):
            width = _WIDTHS[depth] if depth < len(_WIDTHS) else 1
            if not self._grow(beam[0], width, 2 * width):
                break
            for parent in beam[1:]:
                self._grow(parent, width, 2 * width)
            ahead = depth + 1 - len(self.cheapest()[0].rows)
            beam = self.cheapest(depth + 1)[:width]
            if not beam or ahead >= (_LOOK_AHEAD if self._costs.redundancy <= MASKING else 1):
                break
        best = None
        while best is not (cheapest := self.cheapest()[0]):  # exchange or drop each member
            best = cheapest
            for row in best.rows:
                self._grow(
                    self.of([other for other in best.rows if other != row]),
                    1,
                    _MOST_TIES // len(best.rows),
                )
        # Sizes that are hardly more than their noise, beside a large one, are taken for zero.
        simpler = [
            each for each in self._within(_SIMPLER, cheapest)
            if each.count == cheapest.count and each.freedom < cheapest.freedom
        ]  # fmt: skip
        cheapest = simpler[0] if simpler and cheapest.rows else cheapest
        equal = [each for each in self._within(1e-6, cheapest) if each.cost >= cheapest.cost]
        price = min(each.price for each in equal)
        equal = [each for each in equal if each.price < price + 1e-6]
        if curved and self.total > GROSS_MISFIT:  # the nearest solution is the easiest to reach
            return min(equal[: _WIDTHS[0]], key=self._distance)
        return min(equal, key=lambda each: preference[list(each.rows)].sum())

    def _rivals(self, best: Explanation) -> list[Explanation]:
        """Those that cost little more than the best, and have no more mistakes."""
        close = (each for each in self._within(AS_WELL, best) if each is not best)
        return [
            each for each in close
            if each.count <= best.count and not (best.rows and set(each.rows) > set(best.rows))
        ]  # fmt: skip

    def sizes(self, rows: Sequence[int], like: Floats | None = None) -> Floats:
        """The sizes of some candidates that fit best, for each column.

        With ``like`` they fit other sizes and not the residuals, and so are free of noise.
        """
        places, joint = self._places[list(rows)].ravel(), self._joint
        places, sizes = places[places < len(joint.scales)], np.zeros(len(joint.scales))
        weighted = self._weighted[places] if like is None else joint.check[places] @ like
        sizes[places] = joint.fitted(places, weighted)
        return sizes

    def mistakes(self, rows: Sequence[int], sizes: Floats) -> list[Mistake]:
        """Some candidates with those sizes."""
        padded = np.append(sizes, 0)
        return [self._candidates.mistake(row, padded[self._places[row]]) for row in rows]

    def with_rivals(self, best: Explanation) -> tuple[list[Mistake], list[Rival]]:
        """The mistakes of an explanation with their rivals, and the rivals of having none.

        A rival goes with the first mistake that it replaces. One that only adds sizes to the same
        mistakes is none.
        """
        sizes, root = self.sizes(best.rows), self._joint.root
        own, limit = (
            self.mistakes(best.rows, sizes),
            _MOVES**2 * self._costs.variance(best.chi_square),
        )
        found: list[list[Rival]] = [[] for _ in range(len(own) + 1)]
        for each in self._rivals(best):
            theirs = self.sizes(each.rows, like=sizes if own else None)
            moves = bool(np.square(root @ (theirs - sizes)).sum() > limit)
            if moves or (own and each.freedom <= best.freedom):
                first = next((at for at, row in enumerate(best.rows) if row not in each.rows), -1)
                found[first].append(
                    Rival(tuple(own), tuple(self.mistakes(each.rows, theirs)), moves)
                )
        return [replace(each, rivals=tuple(found[at])) for at, each in enumerate(own)], found[-1]

    def other_starts(self, best: Explanation) -> Iterator[list[Mistake]]:
        """Simpler explanations with other coordinates. They may fit better once they converge."""
        root = self._joint.root
        shifts = [root @ self.sizes(best.rows)]
        if self.total < GROSS_MISFIT:
            return
        for size in range(1, min(len(best.rows), len(_WIDTHS) - 1) + 1):
            found = 0
            for each in self.cheapest(size)[: _WIDTHS[0]]:
                shift = root @ (sizes := self.sizes(each.rows))
                nearest = min(np.linalg.norm(shift - other) for other in shifts)
                promising = not found or each.chi_square < self.total / 4
                if found < _WIDTHS[-1] and promising and nearest > 0.02 * np.linalg.norm(shift):
                    found += 1
                    shifts.append(shift)
                    yield self.mistakes(each.rows, sizes)
