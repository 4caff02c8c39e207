"""Computes parts that the known points do not reach in local systems, and transforms them.

A part starts from one base line. Examples are a traverse without orientation, and a free network.
"""

from collections.abc import Iterator, Mapping
from copy import copy
from statistics import median

from gama3.adjustment.start.terrestrial.extension import Extension
from gama3.adjustment.start.terrestrial.intersection import AMBIGUOUS
from gama3.adjustment.start.terrestrial.similarity import fit
from gama3.adjustment.start.terrestrial.system import Estimate, System, mean_orientation
from gama3.adjustment.start.terrestrial.tolerances import DECISIVE, angle_tolerance, loss

_COMMON_POINTS = 4  # enough to outvote a wrong one
_SOME_LENGTH = 1000.0  # metres for a base line that was not measured; any length will do
_WORK = 20_000, 20  # bounds the time for parts that fail: points examined, and more for each point


def attach_parts(main: Extension, free: Mapping[int, int]) -> set[int]:
    """Add to the main system every part that can be fitted to it.

    ``free`` has the points of the connected networks with at most one known point, each with a
    label of its network. Returns the labels of those placed, turned or scaled by free choice.
    """
    chosen: set[int] = set()
    while len(main.system.z) < len(main.system.network.points):
        before = len(main.system.z)
        remaining = {point: label for point, label in free.items() if label not in chosen}
        largest = _try_bases(main, remaining)
        if len(main.system.z) > before:
            continue
        for label, known in _known_points(main.system, remaining).items():
            if len(known) < 2 and label in largest:
                _place_freely(main, largest[label])
                chosen.add(label)
        if len(main.system.z) == before:
            break
    return chosen


def _known_points(system: System, free: Mapping[int, int]) -> dict[int, list[int]]:
    """The placed points of each free network."""
    known: dict[int, list[int]] = {label: [] for label in free.values()}
    for point in free.keys() & system.z.keys():
        known[free[point]].append(point)
    return known


def _try_bases(main: Extension, free: Mapping[int, int]) -> dict[int, System]:
    """Build and fit a part on each line. Returns each free network's largest unfitted part."""
    network, placed = main.system.network, main.system.z
    known = _known_points(main.system, free)
    largest: dict[int, System] = {}
    failed: dict[tuple[int, bool], int] = {}  # by point and sense, the last part that failed there
    allowed = _WORK[0] + _WORK[1] * len(network.points)
    for number, (first, second, has_sense, promising) in enumerate(_bases(main.system)):
        label = free.get(first)
        if (
            (first in placed and second in placed)
            or failed.get((first, has_sense), -1) == failed.get((second, has_sense), -2)
            or not (promising or (label is not None and label not in largest))
        ):
            continue
        extension = _built(main.system, first, second, has_sense)
        part = extension.system
        if fitted := fit(main.system, _images(part)):
            _take_over(main, fitted)
            if len(placed) == len(network.points):
                break
            continue
        if len(part.z) > 2:
            failed.update({(point, has_sense): number for point in part.z})
        if label is not None and all(point in part.z for point in known[label]):
            largest[label] = max(largest.get(label, part), part, key=_merit)
        if (allowed := allowed - extension.work) < 0:
            break
    return largest


def _merit(part: System) -> tuple[bool, bool, int]:
    return len(part.z) > 2, part.has_scale, len(part.z)


def _bases(main: System) -> Iterator[tuple[int, int, bool, bool]]:
    """Base lines, the best first: the ends, whether it has a direction, whether both lead on."""
    network = main.network

    def leads_on(point: int) -> bool:
        return point in main.z or len(network.neighbours[point]) > 1

    def sighted(measured: bool) -> Iterator[tuple[int, int, bool]]:
        for station, sights in zip(network.station, network.sights, strict=True):
            lengths = network.lengths[station]
            yield from ((station, p, True) for p in sights if (p in lengths) == measured)

    lengths = ((p, q, False) for p, others in enumerate(network.lengths) for q in others if q > p)
    later = []
    for lines in (sighted(True), lengths, sighted(False)):
        for first, second, has_sense in lines:
            if leads_on(first) and leads_on(second):
                yield first, second, has_sense, True
            else:
                later.append((first, second, has_sense, False))
    yield from later


def _built(main: System, first: int, second: int, has_sense: bool) -> Extension:
    """The part that can be built on one base line, until it has a few of the known points."""
    network, known = main.network, main.z
    length = network.lengths[first].get(second, (0.0, 0.0))[0]
    part = System(network, has_scale=length > 0, has_sense=has_sense, has_north=False)
    extension = Extension(part)
    extension.add({first: 0j, second: complex(length or _SOME_LENGTH)})
    if not has_sense:  # the side of the third point is a free choice
        for third in sorted(network.lengths[first].keys() & network.lengths[second].keys()):
            if (fix := part.locate(third)) and fix.grade == AMBIGUOUS:
                extension.add({third: complex(fix.z.real, abs(fix.z.imag))})
                break
    while (wanted := _COMMON_POINTS - sum(point in known for point in part.z)) > 0:
        extension.run(known, wanted)
        if not (_find_sense(part) or _find_scale(part) or _find_north(part)):
            break
        extension.orient_around(list(part.z))
    extension.finish()
    return extension


def _estimates(part: System, bundles: list[int], mirrored: bool = False) -> list[Estimate]:
    """The orientations that the placed targets of some bundles suggest."""
    network, estimates = part.network, []
    for bundle in bundles:
        for target, unit in network.sights[bundle].items():
            if target in part.z and (line := part.z[target] - part.z[network.station[bundle]]):
                orientation = (line.conjugate() if mirrored else line) / abs(line) / unit
                tolerance = angle_tolerance(abs(line), network.stdev[bundle])
                estimates.append((orientation, tolerance, False))
    return estimates[:: len(estimates) // 16 + 1]


def _bundles(part: System, from_north: bool) -> list[int]:
    at_points = (bundle for point in part.z for bundle in part.network.bundles[point])
    return [bundle for bundle in at_points if part.network.from_north[bundle] == from_north]


def _find_sense(part: System) -> bool:
    """Let the angles within a part of distances decide between it and its mirror image."""
    if part.has_sense:
        return False
    costs = [0.0, 0.0]
    for bundles in [_bundles(part, True), *([bundle] for bundle in _bundles(part, False))]:
        for mirrored in (False, True):
            if estimates := _estimates(part, bundles, mirrored):
                middle = mean_orientation(estimates)
                costs[mirrored] += loss([abs(z - middle) / limit for z, limit, _ in estimates])
    if abs(costs[0] - costs[1]) < DECISIVE and len(part.z) > 2:
        return False
    if costs[1] < costs[0]:
        part.mirror()
    part.has_sense = True
    return True


def _find_scale(part: System) -> bool:
    """Scale a part of angles by the distances between its points, if it has any."""
    ratios = [
        length / abs(part.z[other] - z)
        for point, z in ({} if part.has_scale else part.z).items()
        for other, (length, _) in part.network.lengths[point].items()
        if length and part.z.get(other, z) != z
    ]
    if ratios:
        part.transform(median(ratios))
        part.has_scale = True
    return bool(ratios)


def _find_north(part: System) -> bool:
    """Turn a part by the azimuths between its points, if it has any."""
    possible = part.has_sense and not part.has_north
    if estimates := _estimates(part, _bundles(part, True)) if possible else []:
        part.transform(1 / mean_orientation(estimates))
        part.has_north = True
    return bool(estimates)


def _images(part: System) -> list[System]:
    """The part, and its mirror image if nothing within it tells them apart."""
    if part.has_sense:
        return [part]
    images = [copy(part), copy(part)]
    images[1].mirror()
    for image in images:
        image.has_sense, image.orientations = True, {}
        _find_north(image)
        Extension(image).orient_around(image.z)
    return images


def _place_freely(main: Extension, part: System) -> None:
    """Keep a part as it was built, on its one known point or with its first at the origin."""
    part, placed = _images(part)[0], main.system.z
    first = min(part.z.keys() & placed.keys() or part.z)
    part.transform(1, placed.get(first, 0j) - part.z[first])
    _take_over(main, part)


def _take_over(main: Extension, part: System) -> None:
    new = {point: z for point, z in part.z.items() if point not in main.system.z}
    for bundle, orientation in part.orientations.items():
        if part.network.station[bundle] in new:
            main.system.orientations[bundle] = orientation
    main.add(new, movable=True)
    main.run()
