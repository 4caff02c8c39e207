"""A fitted transformation, and its application to points."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gama3._arrays import Bools, Floats, chunks, transposed
from gama3.analysis.point_set import PointSet, unweighted
from gama3.analysis.transformation.charts import Chart
from gama3.analysis.transformation.estimation import Estimate
from gama3.analysis.transformation.mappings import Mapping
from gama3.analysis.transformation.pairs import Pairs
from gama3.analysis.transformation.screening import Screening
from gama3.geodesy.horizon import rotated
from gama3.statistics.distributions import Scaling, ratio_bounds

CONFIDENCE = 0.95
"""Of the global test, and of the tests of the parameters."""
_AT_ONCE = 200  # points whose covariance with the common ones is formed together


@dataclass(frozen=True, eq=False)
class Part:
    """The fit of the points in space, or of their positions, or of their heights."""

    subject: str
    """``point``, ``position`` or ``height``."""
    fit: Estimate
    screening: Screening
    scaling: Scaling
    too_large: bool
    """Whether the residuals exceed the stated standard deviations beyond all chance."""

    @property
    def pairs(self) -> Pairs:
        """Its common points."""
        return self.fit.pairs

    @property
    def weighted(self) -> bool:
        """Whether the points have standard deviations."""
        return self.pairs.covariances is not None

    @property
    def covariance(self) -> Floats:
        """That of the parameters of the mapping."""
        return self.fit.cofactors * self.scaling.variance

    @property
    def sum_of_squares(self) -> float:
        """Of the residuals of the points in the fit, without weights, in m²."""
        return float(np.nansum(self.fit.differences[self.fit.used] ** 2))

    @property
    def deviation(self) -> float:
        """The standard deviation of unit weight: a ratio if ``weighted``, and else metres."""
        fit = self.fit
        return (fit.chi_square / fit.redundancy) ** 0.5 if fit.redundancy else np.nan

    @property
    def bounds(self) -> tuple[float, float] | None:
        """Between which the global test expects the ``deviation``, if there is such a test."""
        tested = self.weighted and self.fit.redundancy
        return ratio_bounds(CONFIDENCE, self.fit.redundancy) if tested else None

    @property
    def passed(self) -> bool | None:
        """Whether the global test passes."""
        return self.bounds and self.bounds[0] <= self.deviation <= self.bounds[1]

    @property
    def misfits(self) -> list[str]:
        """The points that do not fit, the worst first."""
        return [self.pairs.id[row] for row in self.screening.misfits]

    @property
    def suspects(self) -> list[str]:
        """The points that may not fit, where they are too few to tell."""
        found = self.screening
        rows = {row for group in found.inseparable for row in group} | {found.doubted}
        return [name for row, name in enumerate(self.pairs.id) if row in rows]


@dataclass(frozen=True, eq=False)
class Fitted:
    """The transformation from one chart to another."""

    source: Chart
    target: Chart
    parts: tuple[Part, ...]
    """That of the similarity, and then any of the heights."""
    rigid: bool
    given_shift: Mapping | None
    """The shift of the heights, if the user gave it."""
    excluded: tuple[str, ...]
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def dimensions(self) -> int:
        """Those of the similarity."""
        return len(self.mappings[0].image)

    @property
    def mappings(self) -> list[Mapping]:
        """That of the similarity, and then any of the heights."""
        return [*(part.fit.mapping for part in self.parts), *filter(None, [self.given_shift])]

    @cached_property
    def left_out(self) -> dict[str, str]:
        """For each common point that is not in the fit, or not wholly, the reason."""
        subjects: dict[str, list[str]] = {}
        for part in self.parts:
            for name in part.pairs.names(~part.fit.used):
                subjects.setdefault(name, []).append(part.subject)
        reasons = dict.fromkeys(self.excluded, "excluded")
        for name, own in subjects.items():
            what = "it" if own == ["point"] else f"its {' and '.join(own)}"
            reasons.setdefault(name, f"{what} {'do' if len(own) > 1 else 'does'} not fit")
        return reasons

    def mapped(self, values: Floats) -> Floats:
        """Points in the axes of the source's chart, in those of the target's."""
        images = np.full_like(values, np.nan)
        for mapping in self.mappings:
            images[:, mapping.family.columns] = mapping(values)
        return images

    def apply(self, coordinates: Floats) -> Floats:
        """Coordinates like those of the source, as the target has them."""
        return self.target.backward(self.mapped(self.source.forward(coordinates)))

    @cached_property
    def points(self) -> PointSet:
        """All points of the source in the system of the target, with their covariances."""
        source, target = self.source.points, self.target.points
        coordinates = self.target.backward(images := self.mapped(self.source.values))
        points = replace(
            unweighted(target.name, source.id, coordinates, target.titles),
            axes=target.axes, ellipsoid=target.ellipsoid, system=target.system,
            units=target.units, description=source.description,
        )  # fmt: skip
        blocks = np.zeros((len(images), 3, 3))
        if self.given_shift:
            own = rotated(self.source.axes, source.covariance)[:, 2, 2]
            blocks[:, 2, 2] = np.where(source.stated[:, 2], own, np.nan)
        for part in self.parts:
            columns = part.pairs.family.columns
            blocks[:, columns, columns] = self._propagated(part)
        lacking = np.isnan(images) | np.isnan(np.diagonal(blocks, axis1=1, axis2=2))
        if target.ellipsoid and not target.geographic:
            lacking |= lacking.any(axis=1, keepdims=True)
        blocks[lacking[:, :, None] | lacking[:, None, :]] = np.nan
        return points.with_blocks(blocks, self.target.axes_at(points))

    def _propagated(self, part: Part) -> Floats:
        """The covariances of the images: from the parameters, and from each point itself.

        The two are correlated if the point is in the fit, or is correlated with one that is.
        """
        points, fit, rows = self.source.points, part.fit, part.pairs.rows
        design, matrix = fit.mapping.design(self.source.values), fit.mapping.matrix
        by_point = matrix @ self.source.axes
        own = rotated(by_point, points.covariance)
        by_common = -fit.gain @ by_point[rows]
        shared = np.zeros((len(own), design.shape[2], 3))
        shared[rows] = by_common @ points.covariance[rows]
        if points.joint and len(fit.whitening) == 1:
            size, flat = 3 * len(rows), np.hstack(list(by_common))
            for chunk in chunks(len(own), max(_AT_ONCE, len(rows))):
                joint = points.joint(np.concatenate([rows, np.arange(chunk.start, chunk.stop)]))
                shared[chunk] = (
                    (flat @ joint[:size, size:]).reshape(len(flat), -1, 3).swapaxes(0, 1)
                )
        if not part.weighted:  # the scatter of the common points holds their own errors
            return rotated(design, part.covariance) + own
        mixed = design @ shared @ transposed(by_point)
        whole = rotated(design, fit.cofactors) + own + mixed + transposed(mixed)
        return whole * part.scaling.variance

    @cached_property
    def far(self) -> Bools:
        """The points of the source that lie far outside the common ones.

        For equal weights, the transformation is at least twice as uncertain there as at any of
        those. That is about 2.5 times as far from their middle, or far off a narrow strip of them.
        """
        far = np.zeros(len(self.source.values), bool)
        for part in self.parts:
            design = part.fit.mapping.design(self.source.values)
            rows = part.pairs.rows[part.fit.used]
            triangle = np.linalg.qr(design[rows].reshape(-1, design.shape[2]), mode="r")
            leverage = ((design @ np.linalg.inv(triangle)) ** 2).sum(axis=(1, 2))
            placed = ~np.isnan(self.source.values[:, part.pairs.family.needs]).any(axis=1)
            far |= placed & (leverage > 4 * leverage[rows].max())
        return far

    @cached_property
    def residuals(self) -> tuple[list[str], Floats, Floats]:
        """The common points, their three residuals, and their test in each part."""
        rows = np.unique(np.concatenate([part.pairs.rows for part in self.parts]))
        residuals, tests = (np.full((len(rows), size), np.nan) for size in (3, len(self.parts)))
        for number, part in enumerate(self.parts):
            own = np.searchsorted(rows, part.pairs.rows)
            residuals[own, part.pairs.family.columns] = part.fit.differences
            tests[own, number] = part.screening.tests
        ids = [self.source.points.id[row] for row in rows]
        if self.given_shift:
            heights = dict(zip(self.target.points.id, self.target.values[:, 2], strict=True))
            residuals[:, 2] = self.given_shift(self.source.values[rows])[:, 0]
            residuals[:, 2] -= [heights[name] for name in ids]
        return ids, residuals, tests

    @property
    def residual_titles(self) -> tuple[str, ...]:
        """The directions of the three residuals."""
        in_horizon = self.dimensions == 3 and self.target.points.ellipsoid
        return ("north", "east", "up") if in_horizon else self.target.titles

    @cached_property
    def remarks(self) -> dict[str, str]:
        """What a table says of a point of the source, if anything."""
        ids = self.source.points.id
        said = {ids[row]: "far outside the common points" for row in np.flatnonzero(self.far)}
        said |= dict.fromkeys(self.residuals[0], "common")
        said |= {name: "may not fit" for part in self.parts for name in part.suspects}
        said |= {name: "does not fit" for part in self.parts for name in part.misfits}
        return said | {name: f"left out: {why}" for name, why in self.left_out.items()}
