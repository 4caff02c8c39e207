"""Positions and orientations in one plane frame, and what they say of the other points."""

from collections.abc import Sequence

from gama3.adjustment.start.terrestrial.intersection import CONFIRMED, PLAIN, Fix, intersect
from gama3.adjustment.start.terrestrial.loci import (
    LEAST_SLACK,
    Arc,
    Circle,
    Locus,
    Ray,
    angular_slack,
    slack_of,
)
from gama3.adjustment.start.terrestrial.plane_network import Figure

_MOST_OF_A_KIND = 8
_MOST_VOTES = 15
_DRIFT = 0.02  # radians by which orientations that came different ways may differ

Vote = tuple[complex, float, bool]
"""An orientation, its slack, and whether it was found without using coordinates."""


class Layout:
    """The chart, or a frame of a part's own.

    Distances count in it only if it is ``scaled``, angles if it is ``handed``, and azimuths as
    such if it is ``aligned``.
    """

    def __init__(self, figure: Figure, scaled: bool, handed: bool, aligned: bool) -> None:
        self.figure = figure
        self.scaled, self.handed, self.aligned = scaled, handed, aligned
        self.z: dict[int, complex] = {}
        """The placed points, in the order of their placing."""
        self.zero: dict[int, complex] = {}
        """The orientations of fans at placed points."""

    def orient(self, fan: int) -> bool:
        """Orient a fan at a placed point, if anything allows that."""
        figure, placed, zeros = self.figure, self.z, self.zero
        station, stdev, sights = figure.station[fan], figure.stdev[fan], figure.sights
        here = placed[station]
        votes: list[Vote] = []
        if self.aligned and figure.aligned[fan]:
            votes.append((1 + 0j, angular_slack(1e9, stdev), True))
        for target, unit in sights[fan].items():
            if target in placed and (line := placed[target] - here):
                length = abs(line)
                slack = angular_slack(length, stdev)
                for back in figure.fans[target]:
                    if back in zeros and station in sights[back]:
                        votes.append((-zeros[back] * sights[back][station] / unit, slack, True))
                votes.append((line / length / unit, slack, False))
                if len(votes) >= _MOST_VOTES:
                    break
        if votes:
            zeros[fan] = elected(votes)
        return bool(votes)

    def locate(self, point: int) -> Fix | None:
        """The position of a point that is not placed."""
        figure, placed, zeros = self.figure, self.z, self.zero
        lengths = figure.lengths[point] if self.scaled else {}
        shots, total, weight = [], 0j, 0.0
        for fan in figure.seen[point]:
            if fan in zeros and (station := figure.station[fan]) in lengths:
                length, stdev = lengths[station]
                z = placed[station] + zeros[fan] * figure.sights[fan][point] * length
                slack = slack_of(length, stdev + length * figure.stdev[fan])
                shots.append((z, slack))
                total, weight = total + z / (slack * slack), weight + 1 / (slack * slack)
        if len(shots) > 1:
            mean = total / weight
            if all(abs(z - mean) < slack for z, slack in shots):
                return Fix(CONFIRMED, mean)
        elif shots and sum(map(placed.__contains__, figure.neighbours[point])) == 1:
            return Fix(PLAIN, shots[0][0])
        loci = self.loci(point)
        if len(loci) == 1 and isinstance(loci[0], Circle) and loci[0].radius < LEAST_SLACK:
            return Fix(PLAIN, loci[0].anchor)  # plumb above or below it
        return intersect(loci, [z for z, _ in shots[:_MOST_OF_A_KIND]]) if len(loci) > 1 else None

    def loci(self, point: int) -> list[Locus]:
        """The curves on which the placed points put a point."""
        figure, placed, zeros = self.figure, self.z, self.zero
        loci: list[Locus] = [
            Ray(placed[figure.station[f]], zeros[f] * figure.sights[f][point], figure.stdev[f])
            for f in _some([fan for fan in figure.seen[point] if fan in zeros])
        ]
        lengths = figure.lengths[point] if self.scaled else {}
        for other in _some([other for other in lengths if other in placed]):
            loci.append(Circle(placed[other], lengths[other][0], slack_of(*lengths[other])))
        for fan in figure.fans[point] if self.handed else ():
            stdev = figure.stdev[fan]
            units = figure.sights[fan]
            sights = [(placed[t], units[t]) for t in _some([t for t in units if t in placed])]
            if self.aligned and figure.aligned[fan]:
                loci += [Ray(z, -unit, stdev) for z, unit in sights]
                continue
            following = sights[1:] + sights[:1] * (len(sights) > 3)
            for (back, first), (fore, second) in zip(sights, following, strict=False):
                if back != fore:
                    loci.append(Arc(back, fore, second / first, stdev))
        return loci

    def transform(self, factor: complex, shift: complex = 0j) -> None:
        """Turn, scale and shift everything."""
        self.z = {point: z * factor + shift for point, z in self.z.items()}
        self.zero = {fan: zero * factor / abs(factor) for fan, zero in self.zero.items()}


def _some(numbers: list[int]) -> list[int]:
    """A few from all over the list."""
    return numbers[:: (len(numbers) - 1) // _MOST_OF_A_KIND + 1 or 1]


def elected(votes: Sequence[Vote]) -> complex:
    """The mean of the orientations that agree with the median one.

    Those from reciprocal sights go first: errors of position would feed on themselves.
    """
    middle = votes[0][0]
    for zero, slack, _ in votes:
        if abs(zero - middle) > slack:
            middle = _median(votes)
            break
    direct = total = 0j
    for zero, slack, independent in votes:
        if abs(zero - middle) <= 3 * slack:
            if independent:
                direct += zero / (slack * slack)
            else:
                total += zero / (slack * slack)
    mean = direct or total
    return mean / abs(mean)


def _median(votes: Sequence[Vote]) -> complex:
    """Where two fronts meet the coordinates disagree, but their reciprocal sights hardly do."""
    direct = [vote for vote in votes if vote[2]]
    # A point with just two placed neighbours may have been put where its own angle fits them.
    trusted = len(direct) > 1 or (len(direct) == 1 and len(votes) <= 3)
    if trusted and all(abs(zero - direct[0][0]) < _DRIFT for zero, _, _ in direct):
        votes = direct
    return min(votes, key=lambda one: sum([abs(one[0] - z) / slack for z, slack, _ in votes]))[0]
