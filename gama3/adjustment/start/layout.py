"""Positions and orientations in one plane frame, and what they say of the other points."""

from collections.abc import Sequence
from itertools import islice

from gama3.adjustment.start.figure import Figure
from gama3.adjustment.start.intersection import CONFIRMED, PLAIN, Fix, intersect
from gama3.adjustment.start.loci import Arc, Circle, Locus, Ray, angular_slack, slack_of

_MOST_OF_A_KIND = 8
_MOST_VOTES = 15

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
        station, stdev = figure.station[fan], figure.stdev[fan]
        here, at_station = placed[station], figure.seen[station]
        votes: list[Vote] = []
        if self.aligned and figure.aligned[fan]:
            votes.append((1 + 0j, angular_slack(1e9, stdev), True))
        for target, unit in figure.sights[fan].items():
            if target in placed and (line := placed[target] - here):
                slack = angular_slack(abs(line), stdev)
                for back in figure.fans[target] if at_station else ():
                    if back in zeros and station in figure.sights[back]:
                        bearing = -zeros[back] * figure.sights[back][station]
                        votes.append((bearing / unit, slack, True))
                votes.append((line / abs(line) / unit, slack, False))
                if len(votes) >= _MOST_VOTES:
                    break
        if votes:
            zeros[fan] = elected(votes)
        return bool(votes)

    def locate(self, point: int) -> Fix | None:
        """The position of a point that is not placed."""
        shots = self._shots(point)
        if len(shots) > 1:
            weights = [slack**-2 for _, slack in shots]
            z = sum([w * shot for w, (shot, _) in zip(weights, shots, strict=True)]) / sum(weights)
            if all(abs(shot - z) < slack for shot, slack in shots):
                return Fix(CONFIRMED, z)
        loci = self.loci(point)
        if len(loci) == 2 and shots:
            return Fix(PLAIN, shots[0][0])
        return intersect(loci, [z for z, _ in shots]) if len(loci) > 1 else None

    def _shots(self, point: int) -> list[tuple[complex, float]]:
        """Positions by bearing and distance, with their slacks."""
        figure, shots = self.figure, []
        lengths = figure.lengths[point]
        for fan in figure.seen[point] if self.scaled else ():
            if fan in self.zero and (station := figure.station[fan]) in lengths:
                length, stdev = lengths[station]
                z = self.z[station] + self.zero[fan] * figure.sights[fan][point] * length
                shots.append((z, slack_of(length, stdev + length * figure.stdev[fan])))
        return shots[:_MOST_OF_A_KIND]

    def loci(self, point: int) -> list[Locus]:
        """The curves on which the placed points put a point."""
        figure, placed, zeros = self.figure, self.z, self.zero
        loci: list[Locus] = []
        for fan in figure.seen[point]:
            if fan in zeros and len(loci) < _MOST_OF_A_KIND:
                unit = zeros[fan] * figure.sights[fan][point]
                loci.append(Ray(placed[figure.station[fan]], unit, figure.stdev[fan]))
        if self.scaled:
            circles = (
                Circle(placed[other], length, slack_of(length, stdev))
                for other, (length, stdev) in figure.lengths[point].items()
                if other in placed
            )
            loci += islice(circles, _MOST_OF_A_KIND)
        for fan in figure.fans[point] if self.handed else ():
            stdev = figure.stdev[fan]
            sights = [(placed[t], unit) for t, unit in figure.sights[fan].items() if t in placed]
            del sights[_MOST_OF_A_KIND:]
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


def elected(votes: Sequence[Vote]) -> complex:
    """The mean of the orientations that agree with the median one.

    Those from reciprocal sights go first: errors of position would feed on themselves.
    """
    middle = votes[0][0]
    if any(abs(zero - middle) > slack for zero, slack, _ in votes):
        middle = min(
            [zero for zero, _, _ in votes],
            key=lambda one: sum([abs(one - zero) / slack for zero, slack, _ in votes]),
        )
    direct = total = 0j
    for zero, slack, independent in votes:
        if abs(zero - middle) <= 3 * slack:
            total += zero / slack**2
            if independent:
                direct += zero / slack**2
    mean = direct or total or middle
    return mean / abs(mean)
