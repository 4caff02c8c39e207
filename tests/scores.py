"""Judges the verdicts on simulated jobs, whose true coordinates are known.

A job has ``model()``, the ``truth`` by name, the ``free`` marks that should be checked, and its
``mistakes`` as pairs of a kind and words.
"""

from collections import Counter
from dataclasses import dataclass

import numpy as np

import gama3

WRONG = 0.05  # a point so many metres from the truth is wrong


def checked(job, snoop: bool = False) -> tuple[str | None, dict[str, float]]:
    """The verdict, and the true error of each point that is called checked. None if it fails."""
    try:
        result = gama3.adjust(job.model(), snoop=snoop)
    except gama3.Gama3Error:
        return None, {}
    points = [result.points[name] for name in job.truth if name in result.points]
    return result.summary.verdict, {
        point.id: float(np.linalg.norm(point.xyz - job.truth[point.id]))
        for point in points
        if point.trust == "checked"
    }


SOUND = "clean and called sound"
MISLED = "a wrong point called checked"
RECOVERED = "marks recovered by snooping"


@dataclass
class Score:
    """What happened in each job, by its number."""

    kinds: list[list[str]]
    outcomes: list[dict[str, bool]]

    def numbers(self, kind: str | None = None) -> list[int]:
        return [number for number, own in enumerate(self.kinds) if kind is None or kind in own]

    def share(self, figure: str, kind: str | None = None) -> float:
        """Per cent of all jobs, or of those that have a kind of mistake."""
        return 100 * float(np.mean([self.outcomes[n][figure] for n in self.numbers(kind)]))

    def failing(self, figure: str) -> list[int]:
        return [n for n in self.numbers() if self.outcomes[n][figure] == (figure == MISLED)]

    def __str__(self) -> str:
        lines = [
            f"{figure}: {self.share(figure):.1f}%; failing jobs: {self.failing(figure)}"
            for figure in (SOUND, MISLED, RECOVERED)
        ]
        lines.append(
            f"\n{'jobs with':16} {'number':>6} {'wrong but checked':>18} {'recovered':>10}"
        )
        for kind, count in sorted(Counter(kind for own in self.kinds for kind in own).items()):
            misled, recovered = self.share(MISLED, kind), self.share(RECOVERED, kind)
            lines.append(f"{kind:16} {count:6} {misled:17.0f}% {recovered:9.0f}%")
        return "\n".join(lines)


def score_of(jobs) -> Score:
    """Adjust each pair of jobs: the clean one, and the spoilt one with and without snooping."""
    found = Score([], [])
    for clean, spoilt in jobs:
        verdict, confirmed = checked(clean)
        plain, snooped = checked(spoilt)[1], checked(spoilt, snoop=True)[1]
        found.kinds.append([kind for kind, _ in spoilt.mistakes])
        found.outcomes.append(
            {
                SOUND: verdict == "sound" and set(confirmed) == set(clean.free),
                MISLED: any(error > WRONG for error in [*plain.values(), *snooped.values()]),
                RECOVERED: all(snooped.get(name, np.inf) <= WRONG for name in spoilt.free),
            }
        )
    return found
