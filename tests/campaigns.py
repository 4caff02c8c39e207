"""Simulates GNSS campaigns with the mistakes that happen in the field, and scores the verdicts.

A campaign has 14 marks some kilometres apart, three of them fixed, and a few radial points with
one vector each. Each session of two to four receivers gives its independent baselines.

    python -m tests.campaigns 100 [--seed N] [--no-sessions] [--mistake NAME] [--visits 2]

To look at a job that fails, ``gama3.adjust(job(17).model(), snoop=True)``; ``job(17).mistakes``
says what was done to it. The geometry is worked out here, and owes nothing to gama3.
"""

import argparse
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

import gama3
from tests.scores import WRONG, Score, score_of

MARKS, RADIAL = 14, 4
MARGIN = 5  # WRONG is at least this many standard deviations of every mark, in any direction
CONSTANT, PPM, VERTICAL = (0.003, 0.005), 0.5e-6, 2  # of a vector, horizontally; and the factor
EXTENT, APART = 12_000, 2_000  # metres: the side of the area, and the least between two marks
SITES = (48.1, 11.6, 560), (39.7, -105.0, 1600), (-42.9, 147.3, 90)
A, E2 = 6_378_137.0, 0.00669438002290  # GRS 80

Random = np.random.Generator


@dataclass(eq=False)
class Occupation:
    """One set-up of an antenna."""

    session: str
    mark: str
    """Where it was meant to stand."""
    name: str
    """What it was booked as."""
    offset: np.ndarray = field(default_factory=lambda: np.zeros(3))
    """The error in X, Y and Z that all its vectors share."""


@dataclass(eq=False)
class Baseline:
    base: Occupation
    rover: Occupation
    covariance: np.ndarray
    error: np.ndarray
    sign: int = 1


@dataclass
class Campaign:
    truth: dict[str, np.ndarray]
    """X, Y and Z of the marks, and then of the radial points."""
    control: dict[str, np.ndarray]
    baselines: list[Baseline]
    states_sessions: bool = True
    mistakes: list[tuple[str, str]] = field(default_factory=list)
    """The kind of each mistake, and where it was made."""

    @property
    def marks(self) -> list[str]:
        return list(self.truth)[:MARKS]

    @property
    def free(self) -> list[str]:
        return [name for name in self.marks if name not in self.control]

    @property
    def network(self) -> list[Baseline]:
        """The vectors between the marks."""
        return [each for each in self.baselines if each.rover.mark in self.marks]

    @property
    def occupations(self) -> list[Occupation]:
        """The set-ups in the sessions of the network."""
        return list(dict.fromkeys(end for each in self.network for end in (each.base, each.rover)))

    def value(self, baseline: Baseline) -> np.ndarray:
        base, rover = (self.truth[end.mark] + end.offset for end in (baseline.base, baseline.rover))
        return baseline.sign * (rover - base + baseline.error)

    def model(self) -> gama3.Model:
        model, lines = gama3.Model(gama3.Geocentric("grs80")), self.baselines
        model.points.add_many(list(self.control), xyz=list(self.control.values()), status="fixed")
        model.observations.add_many(
            gama3.Vector,
            ([each.base.name for each in lines], [each.rover.name for each in lines]),
            list(map(self.value, lines)),
            covariance=[each.covariance for each in lines],
            session=[each.base.session for each in lines] if self.states_sessions else None,
        )
        return model


def geocentric(latitude: float, longitude: float, height: float) -> np.ndarray:
    phi, lam = np.radians([latitude, longitude])
    radius = A / np.sqrt(1 - E2 * np.sin(phi) ** 2)
    across = (radius + height) * np.cos(phi)
    z = (radius * (1 - E2) + height) * np.sin(phi)
    return np.array([across * np.cos(lam), across * np.sin(lam), z])


def horizon(xyz: np.ndarray) -> np.ndarray:
    """North, east and up as rows, at a point near the ellipsoid."""
    up = unit(xyz / [1, 1, 1 - E2])
    east = unit(np.cross([0, 0, 1], up))
    return np.array([np.cross(up, east), east, up])


def unit(vector: np.ndarray) -> np.ndarray:
    return vector / np.linalg.norm(vector)


def layout(rng: Random) -> np.ndarray:
    """North and east of the marks in metres. The first three lie far apart, to be the control."""
    places = [rng.uniform(0, EXTENT, 2)]
    while len(places) < MARKS:
        place, least = rng.uniform(0, EXTENT, 2), EXTENT / 2 if len(places) < 3 else APART
        if np.linalg.norm(places - place, axis=1).min() > least:
            places.append(place)
        elif len(places) < 3:
            places = [place]
    return np.array(places)


def plan(places: np.ndarray, visits: int, rng: Random) -> list[list[tuple[int, int]]]:
    """The independent baselines of each session, until each mark has its visits and 3 vectors."""
    lengths = np.linalg.norm(places[:, None] - places, axis=2)
    visited, measured, sessions = np.zeros(MARKS), np.zeros((MARKS, MARKS)), []
    while (lacking := np.maximum(visits - visited, 3 - measured.sum(axis=1))).max() > 0:
        first = int(np.argmax(lacking + rng.uniform(0, 0.5, MARKS)))
        # A crew prefers marks that are near, still to be visited, and not yet tied to this one.
        cost = lengths[first] * (1 + measured[first]) * (1 + (lacking <= 0))
        cost *= rng.uniform(0.6, 1.4, MARKS)
        marks, lines = np.argsort(cost)[: rng.integers(2, 5)].tolist(), []
        for count, rover in enumerate(marks[1:], 1):
            base = min(marks[:count], key=lambda m: lengths[m, rover] * (1 + measured[m, rover]))
            measured[[base, rover], [rover, base]] += 1
            lines.append((base, rover)[:: rng.choice([1, -1])])
        visited[marks] += 1
        sessions.append(lines)
    return sessions


def measure(truth: dict, base: Occupation, rover: Occupation, rng: Random) -> Baseline:
    """A baseline with a covariance that is a little askew to the horizon, and noise from it."""
    start, end = truth[base.mark], truth[rover.mark]
    stdev = (rng.uniform(*CONSTANT) + PPM * np.linalg.norm(end - start)) * np.array(
        [1, 1, VERTICAL]
    )
    correlation = np.triu(rng.uniform(-0.25, 0.25, (3, 3)), 1)
    axes = horizon((start + end) / 2)
    covariance = (
        axes.T @ ((np.eye(3) + correlation + correlation.T) * np.outer(stdev, stdev)) @ axes
    )
    return Baseline(base, rover, covariance, np.linalg.cholesky(covariance) @ rng.normal(size=3))


def draft(rng: Random, site: Sequence[float], visits: int) -> Campaign:
    def position(north: float, east: float) -> np.ndarray:
        latitude, longitude = np.degrees([north / A, east / A / np.cos(np.radians(site[0]))])
        return geocentric(site[0] + latitude, site[1] + longitude, site[2] + rng.normal(0, 40))

    places, baselines = layout(rng), []
    names = ["CP1", "CP2", "CP3", *(f"M{number}" for number in range(1, MARKS - 2))]
    truth = {name: position(*place) for name, place in zip(names, places, strict=True)}
    for number, lines in enumerate(plan(places, visits, rng), 1):
        set_up = [Occupation(f"S{number}", name, name) for name in names]
        baselines += [measure(truth, set_up[base], set_up[rover], rng) for base, rover in lines]
    for number, mark in enumerate(rng.choice(MARKS, RADIAL, replace=False), 1):
        name = f"R{number}"
        truth[name] = position(*places[mark] + rng.uniform(200, 900) * unit(rng.normal(size=2)))
        ends = (Occupation(f"radial {number}", each, each) for each in (names[mark], name))
        baselines.append(measure(truth, *ends, rng))
    return Campaign(truth, {name: truth[name].copy() for name in names[:3]}, baselines)


def largest_stdev(campaign: Campaign) -> float:
    """The longest semi-axis of the standard ellipsoids of the free marks."""
    free = np.array(campaign.free)
    normal = np.eye(3 * len(free)) * 1e-6  # so that an unconnected mark is merely very weak
    for each in campaign.network:
        row = 1.0 * (free == each.rover.mark) - (free == each.base.mark)
        normal += np.kron(np.outer(row, row), np.linalg.inv(each.covariance))
    blocks = np.einsum("ijik->ijk", np.linalg.inv(normal).reshape(len(free), 3, len(free), 3))
    return float(np.sqrt(np.linalg.eigvalsh(blocks).max()))


def is_well_tied(campaign: Campaign) -> bool:
    """Whether every free mark still reaches the control without any one other mark."""
    lines = [{each.base.mark, each.rover.mark} for each in campaign.network]
    for lost in campaign.marks:
        reached = set(campaign.control)
        while more := [line for line in lines if len(line & reached) == 1 and lost not in line]:
            reached = reached.union(*more)
        if len(reached | {lost}) < MARKS:
            return False
    return True


def simulate(seed: int | Sequence[int], visits: int = 3, sessions: bool = True) -> Campaign:
    """A campaign without mistakes, in which each mark is occupied at least ``visits`` times."""
    rng = np.random.default_rng(seed)
    site = SITES[rng.integers(len(SITES))]
    while True:
        campaign = draft(rng, site, visits)
        if MARGIN * largest_stdev(campaign) <= WRONG and is_well_tied(campaign):
            campaign.states_sessions = sessions
            return campaign


def pick(items: Sequence, rng: Random):
    return items[rng.integers(len(items))]


def size(least: float, most: float, rng: Random) -> float:
    """Metres with either sign. Each order of magnitude is as likely as any other."""
    return float(rng.choice([-1, 1]) * least * (most / least) ** rng.uniform())


def level(xyz: np.ndarray, rng: Random) -> np.ndarray:
    """A horizontal unit vector in any direction."""
    return unit(rng.normal(size=2)) @ horizon(xyz)[:2]


def others_in_session(campaign: Campaign, one: Occupation) -> list[Occupation]:
    return [each for each in campaign.occupations if each.session == one.session and each != one]


def wrong_fix(campaign: Campaign, rng: Random) -> str:
    """The ambiguities of one vector were fixed wrongly."""
    baseline, metres = pick(campaign.baselines, rng), size(0.1, 2, rng)
    baseline.error = baseline.error + metres * unit(rng.normal(size=3))
    base, rover = baseline.base, baseline.rover
    return f"{base.mark} -> {rover.mark} in {base.session}, {abs(metres):.3f} m"


def antenna_height(campaign: Campaign, rng: Random) -> str:
    one, metres = pick(campaign.occupations, rng), size(0.1, 2, rng)
    one.offset += metres * horizon(campaign.truth[one.mark])[2]
    return f"{one.mark} in {one.session}, {metres:+.3f} m"


def wrong_control(campaign: Campaign, rng: Random) -> str:
    name, metres = pick(list(campaign.control), rng), size(0.2, 10, rng)
    across, up = level(campaign.truth[name], rng), horizon(campaign.truth[name])[2]
    both = unit(across + rng.choice([-1, 1]) * rng.uniform(0.5, 2) * up)
    how, along = pick([("plan", across), ("height", up), ("plan and height", both)], rng)
    campaign.control[name] += metres * along
    return f"{name}, {abs(metres):.3f} m in {how}"


def wrong_name(campaign: Campaign, rng: Random) -> str:
    """One occupation carries the name of a mark that had no receiver in that session."""
    one = pick(campaign.occupations, rng)
    taken = {one.mark, one.name, *(each.name for each in others_in_session(campaign, one))}
    one.name = pick([name for name in campaign.marks if name not in taken], rng)
    return f"{one.mark} in {one.session} is called {one.name}"


def wrong_mark(campaign: Campaign, rng: Random) -> str:
    """One occupation stood on a mark nearby that is not in the job, such as a reference mark."""
    one, metres = pick(campaign.occupations, rng), size(0.5, 50, rng)
    xyz = campaign.truth[one.mark]
    one.offset += metres * unit(level(xyz, rng) + rng.normal(0, 0.05) * horizon(xyz)[2])
    return f"{one.mark} in {one.session}, {abs(metres):.3f} m"


def name_used_twice(campaign: Campaign, rng: Random) -> str:
    """Two radial points have one name."""
    radial = [each.rover for each in campaign.baselines[-RADIAL:]]
    kept, lost = (radial[number] for number in rng.choice(RADIAL, 2, replace=False))
    lost.name = kept.name
    return f"{lost.mark} is called {kept.name}"


def swapped_names(campaign: Campaign, rng: Random) -> str:
    one = pick(campaign.occupations, rng)
    other = pick(others_in_session(campaign, one), rng)
    one.name, other.name = other.name, one.name
    return f"{one.mark} and {other.mark} in {one.session}"


def reversed_vector(campaign: Campaign, rng: Random) -> str:
    baseline = pick(campaign.baselines, rng)
    baseline.sign *= -1
    return f"{baseline.base.mark} -> {baseline.rover.mark} in {baseline.base.session}"


MISTAKES: dict[str, Callable[[Campaign, Random], str]] = {
    each.__name__: each
    for each in (
        wrong_fix, antenna_height, wrong_control, wrong_name, wrong_mark, name_used_twice,
        swapped_names, reversed_vector,
    )
}  # fmt: skip


def job(
    number: int,
    seed: int = 1,
    mistakes: Sequence[str] = tuple(MISTAKES),
    *,
    visits: int = 3,
    sessions: bool = True,
) -> Campaign:
    """A job of ``score``; with ``mistakes=()`` its clean twin.

    It has one of the kinds of mistake, or if its number is odd two different ones.
    """
    campaign = simulate([seed, number], visits, sessions)
    rng = np.random.default_rng([seed, number, 1])
    for index in rng.permutation(len(mistakes))[: 1 + number % 2]:
        campaign.mistakes.append((mistakes[index], MISTAKES[mistakes[index]](campaign, rng)))
    return campaign


def score(
    count: int,
    seed: int = 1,
    mistakes: Sequence[str] = tuple(MISTAKES),
    *,
    visits: int = 3,
    sessions: bool = True,
) -> Score:
    """The score of so many campaigns."""
    return score_of(
        [job(number, seed, kinds, visits=visits, sessions=sessions) for kinds in ((), mistakes)]
        for number in range(count)
    )


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("count", type=int, help="the number of jobs")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--no-sessions", action="store_true", help="the input states no sessions")
    parser.add_argument("--mistake", choices=MISTAKES, action="append", help="only these kinds")
    parser.add_argument("--visits", type=int, choices=(2, 3), default=3, help="of each mark")
    args = parser.parse_args(arguments)
    kinds = args.mistake or tuple(MISTAKES)
    print(score(args.count, args.seed, kinds, visits=args.visits, sessions=not args.no_sessions))


if __name__ == "__main__":
    main()
