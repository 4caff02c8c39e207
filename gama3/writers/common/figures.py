"""What several outputs take from a result in the same way: rows, totals and thresholds."""

import math

import numpy as np

from gama3._arrays import Floats, Ints
from gama3.geodesy.frames import Local, angle_sense
from gama3.results.accuracy.tolerance import ToleranceTest
from gama3.results.record import Record
from gama3.results.trust import SUSPECT
from gama3.writers.common.trust import failing

NOT_CONVERGED = "NOT converged: do not use these coordinates"
PLANNED = "PLAN: nothing has been measured"
LOWERED = 0.999  # a robust weight below this is lowered, and not 1 but for rounding
UNCONTROLLED, WEAKLY_CONTROLLED = 0.1, 5.0  # limits of f, in per cent (GNU Gama manual, 3.7)
NO_SIZE = 1e-9  # metres: a smaller standard deviation is a rounding error


def from_backsight_to(nodes: Ints) -> tuple[Ints, Ints, Ints]:
    """``three_nodes`` as the columns of a table, in which only an angle has a backsight."""
    station, first, second = nodes.T
    return station, np.where(second >= 0, first, -1), np.where(second >= 0, second, first)


def lowered(result: Record) -> Ints:
    """The observations whose robust weight is below one, the lowest first."""
    weight = result.observations.weight
    rows = np.flatnonzero(weight < LOWERED)
    return rows[np.argsort(weight[rows], kind="stable")]


def unused(result: Record) -> Ints:
    """The observations that took no part, for any reason but their removal as blunders."""
    removed = [removal.observation for removal in result.removals]
    return np.setdiff1d(np.flatnonzero(~result.observations.active), removed)


def by_kind(result: Record) -> dict[str, Floats]:
    """For each kind, the numbers used, left out and failing, its redundancy, and its m0'/m0."""
    observations, sums = result.observations, dict[str, Floats]()
    failed = failing(result)
    for table in result.network.tables:
        used, fails = observations.active[table.order], failed[table.order]
        redundancy = np.nansum(observations.redundancy[table.order])
        total = sums.setdefault(table.kind.kind, np.zeros(5))
        total[:4] += used.sum(), (~used).sum(), fails.sum(), redundancy
        total[4] = result.summary.ratio_by_kind.get(table.kind.kind, np.nan)
    return sums


def ppm(size: Floats, distance: Floats) -> Floats:
    """Parts per million of a distance; NaN where that is zero."""
    return np.asarray(1e6 * size / np.where(distance > 0, distance, np.nan))


def x_azimuth(frame: Local) -> int:
    """The degrees from north to the x axis, in the sense of the angles."""
    return 90 * "nesw".index(frame.axes[0]) * angle_sense(frame)


def round_down(value: float) -> float:
    """The largest of 1, 2 or 5 times a power of ten that does not exceed the value."""
    power = 10.0 ** math.floor(math.log10(value))
    return power * max(step for step in (1, 2, 5) if step == 1 or step * power <= value)


def outcomes_of(test: ToleranceTest) -> list[str]:
    """For each pair that was tested against a tolerance, whether it passes, in words."""
    cases = [np.isnan(test.ratio), test.ratio > 1, test.trust == SUSPECT]
    return list(np.select(cases, ["not testable", "fails", "cannot pass"], "passes").tolist())


def accuracy_is_asked(result: Record) -> bool:
    """Whether the user wants the accuracy of the points, however large the network is."""
    settings = result.model.settings
    return settings.tolerance is not None or settings.control_uncertainty is not None
