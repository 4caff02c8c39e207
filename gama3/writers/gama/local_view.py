"""The points of a local result as gama-local lists them."""

import re
from collections.abc import Iterator

import numpy as np

from gama3._arrays import Bools, Ints
from gama3.errors import OutputError
from gama3.geodesy.frames import Local, angle_sense, neu_axes
from gama3.model.points import CONSTRAINED, FIXED
from gama3.results.record import Record
from gama3.writers.gama import xml
from gama3.writers.gama.unknowns import GamaUnknowns

_WHOLE_NUMBER = re.compile("[1-9][0-9]{0,17}")


class LocalView:
    """Gama sorts names that are whole numbers first, by value, and the others by character."""

    def __init__(self, result: Record) -> None:
        if not isinstance(result.frame, Local):
            raise OutputError("gama-local's results hold only local networks")
        self.result, self.frame = result, result.frame
        self.unknowns = GamaUnknowns(result)
        points = result.points
        keys = [(0, int(n), "") if _WHOLE_NUMBER.fullmatch(n) else (1, 0, n) for n in points.id]
        self.order: Ints = np.array(sorted(range(len(keys)), key=keys.__getitem__), int)
        """The rows of ``result.points``. The arrays below follow it."""
        self.names = [points.id[row] for row in self.order.tolist()]
        codes = points.codes[self.order]
        adjusted = points.adjusted[self.order]
        if (adjusted[:, 0] != adjusted[:, 1]).any():
            xml.refuse("gama-local's results", ["a point with just one of x and y free"])
        self.adjusted: Bools = adjusted[:, ::2]
        """Whether each point is adjusted in position, and in height. The next two are alike."""
        self.fixed: Bools = codes[:, ::2] == FIXED
        self.constrained: Bools = codes[:, ::2] == CONSTRAINED
        self.numbers: Ints = self.unknowns.of_points[points.rows[self.order]]
        self.sigma_apriori = result.model.settings.sigma_apriori
        self.sigma_aposteriori = self.sigma_apriori * (result.summary.ratio or 0.0)
        self.scale = float(np.nan_to_num(result.summary.scale))
        """The factor on a priori standard deviations. Where it is undefined, Gama has zero."""
        self.y_sign = round(float(np.linalg.det(neu_axes(self.frame)))) * angle_sense(self.frame)
        """1 if angles run from x towards y, and -1 if Gama mirrors y to make them."""

    def counts(self) -> Iterator[tuple[str, dict[str, int]]]:
        """For each status, how many points have it in all coordinates, in position or in height."""
        for status in ("adjusted", "constrained", "fixed"):
            xy, z = getattr(self, status).T
            yield status, {"xyz": (xy & z).sum(), "xy": (xy & ~z).sum(), "z": (z & ~xy).sum()}
