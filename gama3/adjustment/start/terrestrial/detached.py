"""Parts that the known points do not reach: each is built in a frame of its own, then fitted."""

from collections.abc import Iterator, Mapping
from copy import copy
from statistics import median

from gama3.adjustment.start.terrestrial.extension import Growth
from gama3.adjustment.start.terrestrial.intersection import DECISIVE, MIRRORED, cost_of
from gama3.adjustment.start.terrestrial.loci import angular_slack
from gama3.adjustment.start.terrestrial.plane_network import Figure
from gama3.adjustment.start.terrestrial.similarity import fit
from gama3.adjustment.start.terrestrial.system import Layout, Vote, elected

_COMMON_POINTS = 4  # enough to outvote a wrong one
_SOME_LENGTH = 1000.0  # metres, where no distance gives the scale
_WORK = 20_000, 20  # that may go into parts that fail: in all, and more for each point


def attach_parts(main: Growth, loose: Mapping[int, int]) -> set[int]:
    """Extend the growth by every part that can be fitted to it.

    ``loose`` numbers the connected networks that have at most one known point, by their points.
    Returns those that had to be put somewhere, or turned or scaled, by free choice.
    """
    chosen: set[int] = set()
    while len(main.layout.z) < len(main.layout.figure.points):
        before = len(main.layout.z)
        unsettled = {point: net for point, net in loose.items() if net not in chosen}
        largest = _sweep(main, unsettled)
        if len(main.layout.z) > before:
            continue
        for network, anchors in _anchors(main.layout, unsettled).items():
            if len(anchors) < 2 and network in largest:
                _put_anywhere(main, largest[network])
                chosen.add(network)
        if len(main.layout.z) == before:
            break
    return chosen


def _anchors(layout: Layout, loose: Mapping[int, int]) -> dict[int, list[int]]:
    """The placed points of each loose network."""
    anchors: dict[int, list[int]] = {network: [] for network in loose.values()}
    for point in loose.keys() & layout.z.keys():
        anchors[loose[point]].append(point)
    return anchors


def _sweep(main: Growth, loose: Mapping[int, int]) -> dict[int, Layout]:
    """Try each line as the base of a part. Returns the largest failure of each loose network."""
    figure, placed = main.layout.figure, main.layout.z
    anchors = _anchors(main.layout, loose)
    largest: dict[int, Layout] = {}
    failed: dict[tuple[int, bool], int] = {}
    """By point and by whether the part had angles, the first part that failed with it."""
    allowed = _WORK[0] + _WORK[1] * len(figure.points)
    for number, (first, second, handed, promising) in enumerate(_bases(figure, placed)):
        network = loose.get(first)
        if (
            (first in placed and second in placed)
            or failed.get((first, handed), -1) == failed.get((second, handed), -2)
            or not (promising or (network is not None and network not in largest))
        ):
            continue
        growth = _grown(figure, first, second, handed, placed)
        part = growth.layout
        if fitted := fit(main.layout, _hands(part)):
            _adopt(main, fitted)
            if len(placed) == len(figure.points):
                break
            continue
        if len(part.z) > 2:
            failed.update({(point, handed): number for point in part.z})
        if network is not None and all(point in part.z for point in anchors[network]):
            largest[network] = max(largest.get(network, part), part, key=_merit)
        if (allowed := allowed - growth.work) < 0:
            break
    return largest


def _merit(part: Layout) -> tuple[bool, bool, int]:
    return len(part.z) > 2, part.scaled, len(part.z)


def _bases(figure: Figure, placed: Mapping[int, complex]) -> Iterator[tuple[int, int, bool, bool]]:
    """Lines, the best first: both ends, whether one is sighted, and whether both lead on."""

    def leads_on(point: int) -> bool:
        return point in placed or len(figure.neighbours[point]) > 1

    def sighted(measured: bool) -> Iterator[tuple[int, int, bool]]:
        for station, sights in zip(figure.station, figure.sights, strict=True):
            lengths = figure.lengths[station]
            yield from ((station, p, True) for p in sights if (p in lengths) == measured)

    lengths = ((p, q, False) for p, others in enumerate(figure.lengths) for q in others if q > p)
    later = []
    for lines in (sighted(True), lengths, sighted(False)):
        for first, second, handed in lines:
            if leads_on(first) and leads_on(second):
                yield first, second, handed, True
            else:
                later.append((first, second, handed, False))
    yield from later


def _grown(
    figure: Figure, first: int, second: int, handed: bool, known: Mapping[int, complex]
) -> Growth:
    """The part that can be built on one line, up to a few known points."""
    length = figure.lengths[first].get(second, (0.0, 0.0))[0]
    part = Layout(figure, scaled=length > 0, handed=handed, aligned=False)
    growth = Growth(part)
    growth.adopt({first: 0j, second: complex(length or _SOME_LENGTH)})
    if not handed:  # the side of the third point is a free choice
        for third in sorted(figure.lengths[first].keys() & figure.lengths[second].keys()):
            if (fix := part.locate(third)) and fix.grade == MIRRORED:
                growth.adopt({third: complex(fix.z.real, abs(fix.z.imag))})
                break
    while (wanted := _COMMON_POINTS - sum(point in known for point in part.z)) > 0:
        growth.run(known, wanted)
        if not (_find_hand(part) or _find_scale(part) or _find_north(part)):
            break
        growth.review(list(part.z))
    growth.finish()
    return growth


def _votes(part: Layout, fans: list[int], mirrored: bool = False) -> list[Vote]:
    """The orientations that the placed targets of some fans suggest."""
    figure, votes = part.figure, []
    for fan in fans:
        for target, unit in figure.sights[fan].items():
            if target in part.z and (line := part.z[target] - part.z[figure.station[fan]]):
                zero = (line.conjugate() if mirrored else line) / abs(line) / unit
                votes.append((zero, angular_slack(abs(line), figure.stdev[fan]), False))
    return votes[:: len(votes) // 16 + 1]


def _fans(part: Layout, aligned: bool) -> list[int]:
    figure = part.figure
    return [f for point in part.z for f in figure.fans[point] if figure.aligned[f] == aligned]


def _find_hand(part: Layout) -> bool:
    """Let the angles within a part of distances decide between it and its mirror image."""
    if part.handed:
        return False
    costs = [0.0, 0.0]
    for fans in [_fans(part, True), *([fan] for fan in _fans(part, False))]:
        for mirrored in (False, True):
            if votes := _votes(part, fans, mirrored):
                middle = elected(votes)
                costs[mirrored] += cost_of([abs(v - middle) / slack for v, slack, _ in votes])
    if abs(costs[0] - costs[1]) < DECISIVE and len(part.z) > 2:
        return False
    if costs[1] < costs[0]:
        part.z = {point: z.conjugate() for point, z in part.z.items()}
    part.handed = True
    return True


def _find_scale(part: Layout) -> bool:
    ratios = [
        length / abs(part.z[other] - z)
        for point, z in ({} if part.scaled else part.z).items()
        for other, (length, _) in part.figure.lengths[point].items()
        if length and part.z.get(other, z) != z
    ]
    if ratios:
        part.transform(median(ratios))
        part.scaled = True
    return bool(ratios)


def _find_north(part: Layout) -> bool:
    votes = _votes(part, _fans(part, True)) if part.handed and not part.aligned else []
    if votes:
        part.transform(1 / elected(votes))
        part.aligned = True
    return bool(votes)


def _hands(part: Layout) -> list[Layout]:
    """The part, and its mirror image if nothing within it tells them apart."""
    if part.handed:
        return [part]
    hands = [copy(part), copy(part)]
    hands[1].z = {point: z.conjugate() for point, z in part.z.items()}
    for hand in hands:
        hand.handed, hand.zero = True, {}
        _find_north(hand)
        Growth(hand).review(hand.z)
    return hands


def _put_anywhere(main: Growth, part: Layout) -> None:
    """Keep a part as it was built, on its one known point or with its first at the origin."""
    part, placed = _hands(part)[0], main.layout.z
    anchor = min(part.z.keys() & placed.keys() or part.z)
    part.transform(1, placed.get(anchor, 0j) - part.z[anchor])
    _adopt(main, part)


def _adopt(main: Growth, part: Layout) -> None:
    new = {point: z for point, z in part.z.items() if point not in main.layout.z}
    station = part.figure.station
    main.layout.zero.update({fan: zero for fan, zero in part.zero.items() if station[fan] in new})
    main.adopt(new, movable=True)
    main.run()
