"""Simulated traverses with the mistakes that happen in the field, and a score of the verdicts.

    python -m tests.traverses 100 [--seed N] [--one-face] [--mistake NAME]...

Eight stations run between two pairs of control points, in two rounds of both faces. Each has two
sideshots, and two have a GNSS vector from the control. Jobs lie in a local frame and on the
ellipsoid by turns.
"""

import argparse
from dataclasses import dataclass, field

import numpy as np

import gama3
from gama3.units import arcsec
from tests.scores import score_of
from tests.simulation import GRS80, to_xyz

DIRECTION, ZENITH, DISTANCE, VECTOR = 2 * arcsec, 3 * arcsec, 0.002, 0.008
CHAIN = ["CP1", "CP2", *(f"T{number}" for number in range(1, 9)), "CP3", "CP4"]


@dataclass
class Sight:
    station: str
    target: str
    hi: float
    ht: float
    direction: float
    zenith: float
    distance: float
    set: str


@dataclass
class Traverse:
    local: bool
    truth: dict
    control: dict = field(default_factory=dict)
    sights: list = field(default_factory=list)
    vectors: list = field(default_factory=list)
    free: list = field(default_factory=lambda: CHAIN[2:-2])
    mistakes: list = field(default_factory=list)

    def horizon(self, name):
        """North, east and up at a mark, as rows."""
        if self.local:
            return np.eye(3)
        return gama3.neu_to_xyz(np.eye(3), *GRS80.xyz_to_blh(*self.truth[name])[:2])

    def of(self, station, target=None):
        """The readings from a station, or of one of its sights."""
        return [s for s in self.sights if s.station == station and target in (None, s.target)]

    def model(self):
        model = gama3.Model(gama3.Local() if self.local else gama3.Geocentric("grs80"))
        model.points.add(*(gama3.Point(name, xyz, "fixed") for name, xyz in self.control.items()))
        for s in self.sights:
            ends, heights = (s.station, s.target), {"from_dh": s.hi, "to_dh": s.ht}
            model.observations.add(
                gama3.Direction(*ends, s.direction % 360, set=s.set, stdev=DIRECTION, **heights),
                gama3.ZenithAngle(*ends, s.zenith, stdev=ZENITH, **heights),
                gama3.SlopeDistance(*ends, s.distance, stdev=DISTANCE, **heights),
            )
        for vector in self.vectors:
            model.observations.add(gama3.Vector(*vector, stdev=VECTOR))
        return model


def simulate(seed, local=True, one_face=False):
    rng = np.random.default_rng(seed)
    heading = rng.uniform(0, 2 * np.pi) + np.cumsum(rng.uniform(-1, 1, len(CHAIN)))
    legs = rng.uniform(90, 260, (len(CHAIN), 1)) * np.c_[np.cos(heading), np.sin(heading)]
    marks = dict(
        zip(CHAIN, np.cumsum(np.c_[legs, rng.normal(0, 5, len(CHAIN))], axis=0), strict=True)
    )
    for station in CHAIN[2:-2]:
        for shot in "ab":
            turn, reach = rng.uniform(0, 2 * np.pi), rng.uniform(15, 70)
            offset = reach * np.cos(turn), reach * np.sin(turn), rng.normal(0, 2)
            marks[station[1] + shot] = marks[station] + offset
    job = Traverse(local, {name: neu if local else to_xyz(neu) for name, neu in marks.items()})
    job.control = {name: job.truth[name].copy() for name in CHAIN if name.startswith("CP")}

    for back, station, fore in zip(CHAIN, CHAIN[1:], CHAIN[2:], strict=False):
        hi, zero, axes = rng.uniform(1.4, 1.7), rng.uniform(0, 360), job.horizon(station)
        heights = {back: rng.uniform(1.3, 1.7), fore: rng.uniform(1.3, 1.7)}
        heights |= {station[1] + shot: 2.0 for shot in "ab" * station.startswith("T")}
        readings = [
            (name, face) for names in ([back, fore], heights) for face in (0, 1) for name in names
        ]
        for name, face in [(name, 0) for name in heights] if one_face else readings:
            line = job.truth[name] + heights[name] * job.horizon(name)[2] - job.truth[station]
            north, east, up = axes @ line - [0, 0, hi]
            direction = np.degrees(np.arctan2(east, north)) - zero + rng.normal(0, DIRECTION)
            zenith = np.degrees(np.arctan2(np.hypot(north, east), up)) + rng.normal(0, ZENITH)
            distance = np.linalg.norm([north, east, up]) + rng.normal(0, DISTANCE)
            values = direction + 180 * face, 360 - zenith if face else zenith, distance
            job.sights.append(Sight(station, name, hi, heights[name], *values, set=station))
    for start, end in (("CP1", "T3"), ("CP4", "T6")):
        job.vectors.append(
            (start, end, job.truth[end] - job.truth[start] + rng.normal(0, VECTOR, 3))
        )
    return job


def one_leg(job, rng):
    """All readings from a station to one of its neighbours."""
    place = rng.integers(2, len(CHAIN) - 2)
    return job.of(CHAIN[place], CHAIN[place + rng.choice([-1, 1])])


def signed(rng, *sizes):
    return rng.choice(sizes) * rng.choice([-1, 1])


def mistyped_distance(job, rng):
    one_leg(job, rng)[0].distance += signed(rng, 0.09, 0.9, 9)


def mistyped_direction(job, rng):
    one_leg(job, rng)[0].direction += signed(rng, 0.02, 1, 10, 100)


def wrong_target(job, rng):
    turn = signed(rng, 0.1, 1, 25)
    for sight in one_leg(job, rng):
        sight.direction += turn


def target_height(job, rng):
    error = signed(rng, 0.1, 0.3, 1)
    for sight in one_leg(job, rng):
        sight.ht += error


def instrument_height(job, rng):
    error = signed(rng, 0.1, 0.3, 1.4)
    for sight in job.of(rng.choice(job.free)):
        sight.hi += error


def wrong_prism(job, rng):
    error = signed(rng, 0.03, 0.09)
    for sight in one_leg(job, rng):
        sight.distance += error


def wrong_control(job, rng):
    name = rng.choice(list(job.control))
    job.control[name] += job.horizon(name)[rng.integers(3)] * signed(rng, 0.2, 1, 10)


def wrong_fix(job, rng):
    job.vectors[rng.integers(2)][2][:] += rng.normal(0, 0.3, 3)


def bad_sideshot(job, rng):
    station = rng.choice(job.free)
    for sight in job.of(station, station[1] + "a"):
        sight.ht -= 0.5


def name_used_twice(job, rng):
    kept, lost = (station[1] + "a" for station in rng.choice(job.free, 2, replace=False))
    for sight in job.sights:
        sight.target = kept if sight.target == lost else sight.target


def swapped_targets(job, rng):
    sights = job.of(rng.choice(job.free))
    first, second = map(str, rng.choice(sorted({each.target for each in sights}), 2, replace=False))
    for sight in sights:
        sight.target = {first: second, second: first}.get(sight.target, sight.target)


MISTAKES = {
    each.__name__: each
    for each in (
        mistyped_distance, mistyped_direction, wrong_target, target_height, instrument_height,
        wrong_prism, wrong_control, wrong_fix, bad_sideshot, name_used_twice, swapped_targets,
    )
}  # fmt: skip


def job(number, seed=1, mistakes=tuple(MISTAKES), one_face=False):
    """A job with one of the kinds of mistake, or if its number is odd with two different ones."""
    made = simulate([seed, number], number % 4 < 2, one_face)
    rng = np.random.default_rng([seed, number, 1])
    for index in rng.permutation(len(mistakes))[: 1 + number % 2]:
        MISTAKES[mistakes[index]](made, rng)
        made.mistakes.append((mistakes[index], ""))
    return made


def score(count, seed=1, mistakes=tuple(MISTAKES), one_face=False):
    return score_of(
        [job(number, seed, kinds, one_face) for kinds in ((), mistakes)] for number in range(count)
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("count", type=int, help="the number of jobs")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--one-face", action="store_true", help="each target is read once")
    parser.add_argument("--mistake", choices=MISTAKES, action="append", help="only these kinds")
    given = parser.parse_args()
    print(score(given.count, given.seed, given.mistake or tuple(MISTAKES), given.one_face))
