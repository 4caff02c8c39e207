"""The points and orientations known in one plane system, and what they give for a new point."""

from collections.abc import Sequence

from gama3.adjustment.start.terrestrial.intersection import CONFIRMED, UNCHECKED, Fix, intersect
from gama3.adjustment.start.terrestrial.loci import Arc, Circle, Locus, Ray
from gama3.adjustment.start.terrestrial.plane_network import PlaneNetwork
from gama3.adjustment.start.terrestrial.tolerances import LEAST, angle_tolerance, length_tolerance

_MOST_OF_A_KIND = 8  # loci of a point: enough to outvote a wrong one, and a bound on the time
_MOST_ESTIMATES = 15  # of one orientation, for the same reasons
_DRIFT = 0.02  # radians by which orientations that were carried along different routes may differ

Estimate = tuple[complex, float, bool]
"""An orientation, its tolerance, and whether it was found without using coordinates."""


class System:
    """A plane coordinate system: that of the projection, or the local one of a detached part.

    Distances can be used in it only if it ``has_scale``, angles if it ``has_sense`` (it is known
    to be no mirror image), and azimuths as such if it ``has_north``.
    """

    def __init__(
        self, network: PlaneNetwork, has_scale: bool, has_sense: bool, has_north: bool
    ) -> None:
        self.network = network
        self.has_scale, self.has_sense, self.has_north = has_scale, has_sense, has_north
        self.z: dict[int, complex] = {}
        """The positions of the placed points, in the order in which they were placed."""
        self.orientations: dict[int, complex] = {}
        """The bearing of the zero of each bundle that has been oriented."""

    def orient(self, bundle: int) -> bool:
        """Orient a bundle at a placed point by its placed targets. Returns whether it could."""
        network, placed, orientations = self.network, self.z, self.orientations
        station, stdev, sights = network.station[bundle], network.stdev[bundle], network.sights
        here = placed[station]
        estimates: list[Estimate] = []
        if self.has_north and network.from_north[bundle]:
            estimates.append((1 + 0j, angle_tolerance(1e9, stdev), True))
        for target, unit in sights[bundle].items():
            if target in placed and (line := placed[target] - here):
                length = abs(line)
                tolerance = angle_tolerance(length, stdev)
                for back in network.bundles[target]:
                    if back in orientations and station in sights[back]:
                        bearing = -orientations[back] * sights[back][station]
                        estimates.append((bearing / unit, tolerance, True))
                estimates.append((line / length / unit, tolerance, False))
                if len(estimates) >= _MOST_ESTIMATES:
                    break
        if estimates:
            orientations[bundle] = mean_orientation(estimates)
        return bool(estimates)

    def locate(self, point: int) -> Fix | None:
        """The position of a new point: as a polar point if that will do, else by intersection."""
        network, placed, orientations = self.network, self.z, self.orientations
        lengths = network.lengths[point] if self.has_scale else {}
        polar, total, weight = [], 0j, 0.0
        for bundle in network.seen[point]:
            if bundle in orientations and (station := network.station[bundle]) in lengths:
                length, stdev = lengths[station]
                z = placed[station] + orientations[bundle] * network.sights[bundle][point] * length
                tolerance = length_tolerance(length, stdev + length * network.stdev[bundle])
                polar.append((z, tolerance))
                total += z / (tolerance * tolerance)
                weight += 1 / (tolerance * tolerance)
        if len(polar) > 1:
            mean = total / weight
            if all(abs(z - mean) < tolerance for z, tolerance in polar):
                return Fix(CONFIRMED, mean)
        elif polar and sum(map(placed.__contains__, network.neighbours[point])) == 1:
            return Fix(UNCHECKED, polar[0][0])
        loci = self.loci(point)
        if len(loci) == 1 and isinstance(loci[0], Circle) and loci[0].radius < LEAST:
            return Fix(UNCHECKED, loci[0].base)  # plumb above or below it
        return intersect(loci, [z for z, _ in polar[:_MOST_OF_A_KIND]]) if len(loci) > 1 else None

    def loci(self, point: int) -> list[Locus]:
        """The loci of a point, from its observations to and from the placed points."""
        network, placed, orientations = self.network, self.z, self.orientations
        loci: list[Locus] = []
        for bundle in _sample([each for each in network.seen[point] if each in orientations]):
            bearing = orientations[bundle] * network.sights[bundle][point]
            loci.append(Ray(placed[network.station[bundle]], bearing, network.stdev[bundle]))
        lengths = network.lengths[point] if self.has_scale else {}
        for other in _sample([other for other in lengths if other in placed]):
            loci.append(Circle(placed[other], lengths[other][0], length_tolerance(*lengths[other])))
        for bundle in network.bundles[point] if self.has_sense else ():
            stdev, units = network.stdev[bundle], network.sights[bundle]
            sights = [(placed[t], units[t]) for t in _sample([t for t in units if t in placed])]
            if self.has_north and network.from_north[bundle]:
                loci += [Ray(z, -unit, stdev) for z, unit in sights]
                continue
            following = sights[1:] + sights[:1] * (len(sights) > 3)
            for (back, first), (fore, second) in zip(sights, following, strict=False):
                if back != fore:
                    loci.append(Arc(back, fore, second / first, stdev))
        return loci

    def transform(self, factor: complex, shift: complex = 0j) -> None:
        """Apply a similarity transformation, whose ``factor`` holds its rotation and scale."""
        self.z = {point: z * factor + shift for point, z in self.z.items()}
        self.orientations = {b: old * factor / abs(factor) for b, old in self.orientations.items()}

    def mirror(self) -> None:
        """Replace the positions by their mirror images."""
        self.z = {point: z.conjugate() for point, z in self.z.items()}


def _sample(numbers: list[int]) -> list[int]:
    return numbers[:: (len(numbers) - 1) // _MOST_OF_A_KIND + 1 or 1]


def mean_orientation(estimates: Sequence[Estimate]) -> complex:
    """The mean of the orientations that agree with the median one.

    Those from reciprocal sights are preferred, as in a traverse: they hold no errors of position.
    """
    middle = estimates[0][0]
    for orientation, tolerance, _ in estimates:
        if abs(orientation - middle) > tolerance:
            middle = _median(estimates)
            break
    sums = [0j, 0j]  # of those from coordinates, and of those from reciprocal sights
    for orientation, tolerance, reciprocal in estimates:
        if abs(orientation - middle) <= 3 * tolerance:
            sums[reciprocal] += orientation / (tolerance * tolerance)
    mean = sums[True] or sums[False]
    return mean / abs(mean)


def _median(estimates: Sequence[Estimate]) -> complex:
    """The median orientation; that of the reciprocal sights alone if those agree.

    Where two routes meet their coordinates disagree, but their reciprocal sights hardly do.
    """
    reciprocal = [each for each in estimates if each[2]]
    # A point with just two placed neighbours may have been put where its own angle fits them.
    trusted = len(reciprocal) > 1 or (len(reciprocal) == 1 and len(estimates) <= 3)
    if trusted and all(abs(each[0] - reciprocal[0][0]) < _DRIFT for each in reciprocal):
        estimates = reciprocal
    values = [each[0] for each in estimates]
    return min(values, key=lambda one: sum([abs(one - z) / limit for z, limit, _ in estimates]))
