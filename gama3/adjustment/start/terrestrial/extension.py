"""Extends the known points by one new point after another, those of the best grade first.

A point with two possible positions is tried in both, to see which fits the next few points.
"""

from collections import deque
from collections.abc import Container, Iterable
from heapq import heappop, heappush
from itertools import count, islice

from gama3.adjustment.start.terrestrial.intersection import AMBIGUOUS, CONFIRMED, UNCHECKED, Fix
from gama3.adjustment.start.terrestrial.system import System
from gama3.adjustment.start.terrestrial.tolerances import angle_tolerance, loss

# All of these are judgements. Those named as the most of something bound the time.
_MOST_REVISIONS = 4  # of the orientation of one bundle
_SEVERE = 10.0  # tolerances of misfit from which errors have piled up, and need an adjustment
_GROSS = 30.0  # tolerances of misfit from which a position is wrong, and not merely weak
_ADJUST_AFTER = 40  # the fewest new points that are worth an adjustment on the way
_LARGE = 100  # the fewest new points that are worth one at the end
_TRIAL_POINTS = 8  # the most that are placed to try out a position
_TRIAL_CHOICES = 3  # the most ambiguous points among them that are tried out in turn
_DEEPEST_TRIAL = 3  # the most levels of such trials within trials
_TRIALS = 3000, 60  # the most trials in all, and more for each point that is placed
_CLEAN = 0.5  # the highest cost at which the better position of a trial counts as fitting
_REFUTED = 4.0  # the cost from which the other counts as wrong, unless the better is confirmed
_NO_INTERSECTION = 10.0  # the cost of loci that do not meet, which alone refutes a position


def _gross_cost(fix: Fix) -> float:
    """A cost that takes no notice of errors which a poor cut may have magnified."""
    return loss([fix.misfit / _GROSS])


class Extension:
    """Adds points to a system as far as the observations reach."""

    def __init__(self, system: System) -> None:
        self.system = system
        self.work = 0  # how many times a point was examined
        self._queue: deque[int] = deque()  # the points to examine
        self._queued: set[int] = set()
        self._fixes: dict[int, Fix] = {}  # the latest position of each point that waits
        self._waiting: list[tuple[int, int, int, Fix]] = []  # a heap, by grade and ticket
        self._ticket = count()
        self._revisions: dict[int, int] = {}
        self._undecided: list[int] = []  # ambiguous points, to be retried when more is known
        self._cost = 0.0
        self._confirmed = False
        self._trials = 0
        self._is_trial = False
        self._added: list[int] = []  # the points that an adjustment may move
        self._adjusted = [0, 0]  # how many of them there were at the last two adjustments
        self._misclosed = False  # whether a severe misfit has turned up since the last

    def add(self, positions: dict[int, complex], movable: bool = False) -> None:
        """Place points whose positions are known. An adjustment holds them, unless ``movable``."""
        self.system.z.update(positions)
        self._added += positions if movable else ()
        self.orient_around(positions)

    def orient_around(self, points: Iterable[int], recheck: bool = True) -> None:
        """Orient the bundles around placed points, and look again at their neighbours.

        With ``recheck``, the bundles that are oriented already are checked against the points.
        """
        system, network = self.system, self.system.network
        placed, orientations, station = system.z, system.orientations, network.station
        for point in points:
            self._enqueue(network.neighbours[point])
            if not system.has_sense:
                continue
            for bundle in network.bundles[point]:
                if bundle not in orientations:
                    system.orient(bundle)
            for bundle in network.seen[point]:
                due = bundle not in orientations or (recheck and self._to_revise(bundle, point))
                if due and station[bundle] in placed and system.orient(bundle):
                    self._enqueue(network.sights[bundle])

    def _to_revise(self, bundle: int, target: int) -> bool:
        """Whether a bundle misses a newly placed target, and may be oriented once more."""
        system, network = self.system, self.system.network
        line = system.z[target] - system.z[network.station[bundle]]
        length = abs(line)
        miss = abs(line - length * system.orientations[bundle] * network.sights[bundle][target])
        tolerance = length * angle_tolerance(length, network.stdev[bundle])
        if miss <= tolerance or self._is_trial:
            return False
        self._misclosed |= miss > _SEVERE * tolerance
        self._revisions[bundle] = self._revisions.get(bundle, 0) + 1
        return self._revisions[bundle] <= _MOST_REVISIONS

    def _enqueue(self, points: Iterable[int]) -> None:
        placed, queued = self.system.z, self._queued
        for point in points:
            if point not in placed and point not in queued:
                queued.add(point)
                self._queue.append(point)

    def run(self, goal: Container[int] = (), enough: int = 1) -> None:
        """Place all that can be placed, or stop after ``enough`` points of the ``goal``."""
        retried = len(self._added)
        while enough:
            point = self._next()
            if point is not None:
                enough -= point in goal
            elif self._undecided and retried < len(self._added):
                retried = len(self._added)
                self._enqueue(self._undecided)
                self._undecided = []
            else:
                return

    def _next(self) -> int | None:
        """Place the first confirmed point, or else the best that waits, and return it."""
        placed = self.system.z
        while self._queue or self._waiting:
            if self._queue:
                point = self._queue.popleft()
                self._queued.remove(point)
                fix = None if point in placed else self._examine(point)
                if fix and fix.grade == CONFIRMED:
                    return self._place(point, fix)
                continue
            if self._is_trial and self._waiting[0][0] > UNCHECKED:  # a trial uses no weak point
                break
            rank, _, point, fix = heappop(self._waiting)
            if point in placed or self._fixes.get(point) is not fix:
                continue
            if rank >= AMBIGUOUS:
                if chosen := self._decide(point, fix, rank - AMBIGUOUS):
                    return self._place(point, chosen)
            elif fix.misfit > _SEVERE and self._adjustment_due(point):
                self.adjust(self._adjusted[0])
            else:
                return self._place(point, fix)
        return None

    def _examine(self, point: int) -> Fix | None:
        self.work += 1
        fix = self.system.locate(point)
        if fix is None:
            self._fixes.pop(point, None)
            if self._is_trial and len(self.system.loci(point)) > 1:
                self._cost += _NO_INTERSECTION
        elif fix.grade != CONFIRMED:
            self._fixes[point] = fix
            heappush(self._waiting, (fix.grade, next(self._ticket), point, fix))
        return fix

    def _place(self, point: int, fix: Fix) -> int:
        self.system.z[point] = fix.z
        self._fixes.pop(point, None)
        self._cost += _gross_cost(fix)
        self._confirmed |= fix.grade == CONFIRMED and fix.misfit < 1
        self._misclosed |= fix.misfit > _SEVERE
        self._added.append(point)
        self.orient_around((point,), recheck=fix.misfit > 1)
        return point

    def _decide(self, point: int, fix: Fix, depth: int) -> Fix | None:
        """Choose between mirror images by what follows from each, or put the choice off."""
        if self._trials < _TRIALS[0] + _TRIALS[1] * len(self._added):
            (least, checked, z), (most, rival, _) = sorted(
                [(*self._trial(point, z, depth), z) for z in (fix.z, fix.mirror)],
                key=lambda outcome: outcome[0],
            )
            if least < _CLEAN and most > (_CLEAN + least if checked and not rival else _REFUTED):
                return fix._replace(z=z)
            if depth < _DEEPEST_TRIAL:
                heappush(self._waiting, (AMBIGUOUS + depth + 1, next(self._ticket), point, fix))
                return None
        self._undecided.append(point)
        return None

    def _trial(self, point: int, z: complex, depth: int) -> tuple[float, bool]:
        """The least cost of the next few points if ``point`` is at ``z``. They are taken back.

        Also returns whether one of them was confirmed. ``depth`` levels of trials may follow.
        """
        system = self.system
        sizes = len(system.z), len(system.orientations)
        trial = Extension(system)
        trial._is_trial = True
        trial.add({point: z})
        while len(trial._added) < _TRIAL_POINTS and trial._next() is not None:
            pass
        costs = [_gross_cost(fix) for fix in trial._fixes.values()]
        choices = (item for item in trial._fixes.items() if item[1].grade == AMBIGUOUS)
        costs += [
            min(trial._trial(other, each, depth - 1)[0] for each in (fix.z, fix.mirror))
            for other, fix in islice(choices, _TRIAL_CHOICES if depth else 0)
        ]
        for found, size in zip((system.z, system.orientations), sizes, strict=True):
            while len(found) > size:
                found.popitem()
        self._trials += 1 + trial._trials
        return trial._cost + max(costs, default=0.0), trial._confirmed

    def _adjustment_due(self, point: int) -> bool:
        """Whether enough was built since the last time, and more is to be built on the point."""
        return len(self._added) - self._adjusted[1] >= _ADJUST_AFTER and any(
            other not in self.system.z for other in self.system.network.neighbours[point]
        )

    def adjust(self, since: int) -> None:
        """Adjust the later points, so that their errors do not pile up in those to come."""
        from gama3.adjustment.start.terrestrial.rough_adjustment import adjust_roughly

        adjust_roughly(self.system, self._added[since:])
        self._adjusted = [self._adjusted[1], len(self._added)]
        self._misclosed = False
        self._enqueue(self._fixes)

    def finish(self) -> None:
        """Distribute the misclosures, if they are severe and the network is large."""
        if self._misclosed and len(self._added) >= _LARGE:
            self.adjust(0)
