"""Places one point after another, those first that several observations confirm."""

from collections import deque
from collections.abc import Container, Iterable
from heapq import heappop, heappush
from itertools import count, islice

from gama3.adjustment.start.terrestrial.intersection import CONFIRMED, MIRRORED, PLAIN, Fix, cost_of
from gama3.adjustment.start.terrestrial.loci import angular_slack
from gama3.adjustment.start.terrestrial.system import Layout

_MOST_REVISIONS = 4  # of the orientation of one fan
_SEVERE = 10.0  # slacks
_GROSS = 30.0  # likewise
_RELAX_AFTER = 40  # points
_LARGE = 100  # points
_TRIAL_POINTS = 8
_TRIAL_FORKS = 3
_DEEPEST_TRIAL = 3
_TRIALS = 3000, 60  # at most: in all, and more for each point that is placed
_CLEAN = 0.5  # the most that the better side of a trial may cost
_REFUTED = 4.0  # the least that the other must, unless the better one is confirmed
_NO_INTERSECTION = 10.0  # as a cost


def _grossness(fix: Fix) -> float:
    """A cost that takes no notice of errors which a poor cut may have magnified."""
    return cost_of([fix.strain / _GROSS])


class Growth:
    """Extends a layout as far as its observations reach."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.work = 0
        """How many times a point was examined."""
        self._queue: deque[int] = deque()
        self._queued: set[int] = set()
        self._fixes: dict[int, Fix] = {}
        self._waiting: list[tuple[int, int, int, Fix]] = []
        self._ticket = count()
        self._revisions: dict[int, int] = {}
        self._undecided: list[int] = []
        self._cost = 0.0
        self._confirmed = False
        self._trials = 0
        self._trying = False
        self._grown: list[int] = []
        self._relaxed = [0, 0]
        """The lengths of ``_grown`` at the last two relaxations."""
        self._strained = False

    def adopt(self, positions: dict[int, complex], movable: bool = False) -> None:
        """Place points that were found otherwise."""
        self.layout.z.update(positions)
        self._grown += positions if movable else ()
        self.review(positions)

    def review(self, points: Iterable[int], doubt: bool = True) -> None:
        """Orient the fans around placed points, and look again at their neighbours.

        With ``doubt``, the fans that are oriented already are checked against the points.
        """
        layout, figure = self.layout, self.layout.figure
        placed, zeros, station = layout.z, layout.zero, figure.station
        for point in points:
            self._wake(figure.neighbours[point])
            if not layout.handed:
                continue
            for fan in figure.fans[point]:
                if fan not in zeros:
                    layout.orient(fan)
            for fan in figure.seen[point]:
                due = fan not in zeros or (doubt and self._to_revise(fan, point))
                if due and station[fan] in placed and layout.orient(fan):
                    self._wake(figure.sights[fan])

    def _to_revise(self, fan: int, target: int) -> bool:
        layout, figure = self.layout, self.layout.figure
        line = layout.z[target] - layout.z[figure.station[fan]]
        length = abs(line)
        miss = abs(line - length * layout.zero[fan] * figure.sights[fan][target])
        slack = length * angular_slack(length, figure.stdev[fan])
        if miss <= slack or self._trying:
            return False
        self._strained |= miss > _SEVERE * slack
        self._revisions[fan] = self._revisions.get(fan, 0) + 1
        return self._revisions[fan] <= _MOST_REVISIONS

    def _wake(self, points: Iterable[int]) -> None:
        placed, queued = self.layout.z, self._queued
        for point in points:
            if point not in placed and point not in queued:
                queued.add(point)
                self._queue.append(point)

    def run(self, goal: Container[int] = (), enough: int = 1) -> None:
        """Place all that can be placed, or stop after ``enough`` points of the ``goal``."""
        retried = len(self._grown)
        while enough:
            point = self._next()
            if point is not None:
                enough -= point in goal
            elif self._undecided and retried < len(self._grown):
                retried = len(self._grown)
                self._wake(self._undecided)
                self._undecided = []
            else:
                return

    def _next(self) -> int | None:
        """Place one point."""
        placed = self.layout.z
        while self._queue or self._waiting:
            if self._queue:
                point = self._queue.popleft()
                self._queued.remove(point)
                fix = None if point in placed else self._examine(point)
                if fix and fix.grade == CONFIRMED:
                    return self._place(point, fix)
                continue
            if self._trying and self._waiting[0][0] > PLAIN:  # a trial builds on firm ground
                break
            rank, _, point, fix = heappop(self._waiting)
            if point in placed or self._fixes.get(point) is not fix:
                continue
            if rank >= MIRRORED:
                if chosen := self._decide(point, fix, rank - MIRRORED):
                    return self._place(point, chosen)
            elif fix.strain > _SEVERE and self._due_to_relax(point):
                self.relax(self._relaxed[0])
            else:
                return self._place(point, fix)
        return None

    def _examine(self, point: int) -> Fix | None:
        self.work += 1
        fix = self.layout.locate(point)
        if fix is None:
            self._fixes.pop(point, None)
            if self._trying and len(self.layout.loci(point)) > 1:
                self._cost += _NO_INTERSECTION
        elif fix.grade != CONFIRMED:
            self._fixes[point] = fix
            heappush(self._waiting, (fix.grade, next(self._ticket), point, fix))
        return fix

    def _place(self, point: int, fix: Fix) -> int:
        self.layout.z[point] = fix.z
        self._fixes.pop(point, None)
        self._cost += _grossness(fix)
        self._confirmed |= fix.grade == CONFIRMED and fix.strain < 1
        self._strained |= fix.strain > _SEVERE
        self._grown.append(point)
        self.review((point,), doubt=fix.strain > 1)
        return point

    def _decide(self, point: int, fix: Fix, depth: int) -> Fix | None:
        """Choose between mirror images by what follows from each, or put the choice off."""
        if self._trials < _TRIALS[0] + _TRIALS[1] * len(self._grown):
            (least, checked, z), (most, rival, _) = sorted(
                [(*self._trial(point, z, depth), z) for z in (fix.z, fix.mirror)],
                key=lambda outcome: outcome[0],
            )
            if least < _CLEAN and most > (_CLEAN + least if checked and not rival else _REFUTED):
                return fix._replace(z=z)
            if depth < _DEEPEST_TRIAL:
                heappush(self._waiting, (MIRRORED + depth + 1, next(self._ticket), point, fix))
                return None
        self._undecided.append(point)
        return None

    def _trial(self, point: int, z: complex, depth: int) -> tuple[float, bool]:
        """The least cost of the next few points, with ``depth`` more choices among them.

        Also returns whether one of them was confirmed.
        """
        layout = self.layout
        sizes = len(layout.z), len(layout.zero)
        trial = Growth(layout)
        trial._trying = True
        trial.adopt({point: z})
        while len(trial._grown) < _TRIAL_POINTS and trial._next() is not None:
            pass
        costs = [_grossness(fix) for fix in trial._fixes.values()]
        forks = (item for item in trial._fixes.items() if item[1].grade == MIRRORED)
        costs += [
            min(trial._trial(fork, each, depth - 1)[0] for each in (fix.z, fix.mirror))
            for fork, fix in islice(forks, _TRIAL_FORKS if depth else 0)
        ]
        for found, size in zip((layout.z, layout.zero), sizes, strict=True):
            while len(found) > size:
                found.popitem()
        self._trials += 1 + trial._trials
        return trial._cost + max(costs, default=0.0), trial._confirmed

    def _due_to_relax(self, point: int) -> bool:
        """Whether enough was built since the last time, and more is to be built on the point."""
        return len(self._grown) - self._relaxed[1] >= _RELAX_AFTER and any(
            other not in self.layout.z for other in self.layout.figure.neighbours[point]
        )

    def relax(self, since: int) -> None:
        """Adjust the later points, so that their errors do not pile up in those to come."""
        from gama3.adjustment.start.terrestrial.rough_adjustment import relax

        relax(self.layout, self._grown[since:])
        self._relaxed = [self._relaxed[1], len(self._grown)]
        self._strained = False
        self._wake(self._fixes)

    def finish(self) -> None:
        """Spread the misclosures of a large layout."""
        if self._strained and len(self._grown) >= _LARGE:
            self.relax(0)
