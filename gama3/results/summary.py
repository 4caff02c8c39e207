"""The figures that describe an adjustment as a whole."""

import math
from dataclasses import dataclass, replace

import numpy as np

from gama3.adjustment.fit.outcome import Outcome
from gama3.statistics.distributions import kolmogorov_smirnov, ratio_bounds


@dataclass(frozen=True)
class Summary:
    """Totals and global tests. What needs redundancy is None where there is none.

    In a plan, what needs measurements is None or NaN.
    """

    equations: int
    unknowns: int
    defect: int
    redundancy: int
    chi_square: float
    """v'C⁻¹v, with C the a priori covariance of the observations."""
    variance_factor: float | None
    iterations: int
    converged: bool
    algorithm: str
    sigma: str
    """``"apriori"`` or ``"aposteriori"``: what scales the standard deviations."""
    scale: float
    """The factor on the a priori standard deviations: 1, or ``ratio``; NaN if that is None."""
    confidence: float
    ratio: float | None
    """The a posteriori over the a priori standard deviation, m0'/m0."""
    ratio_bounds: tuple[float, float] | None
    passed: bool | None
    """Whether ``ratio`` lies within its bounds: the global test."""
    ratio_by_kind: dict[str, float]
    least_ratio: float | None
    """The ratio without the one value whose removal lowers it most."""
    interval_factor: float
    """From a standard deviation to half the confidence interval."""
    ellipse_factor: float
    """From a standard ellipse to the confidence ellipse."""
    significance: float
    power: float
    critical: float | None
    """The limit of a standardized residual at ``significance``."""
    critical_at_confidence: float | None
    """The same at 1 - ``confidence``, as GNU Gama tests."""
    normality: tuple[float, float] | None
    """Kolmogorov-Smirnov on the homogenized residuals: D √N, and its probability."""
    linearization_error: float
    """Metres by which the linear residuals differ from those of the adjusted coordinates."""
    verdict: str | None = "check"
    """``"sound"``, ``"check"`` or ``"unsound"``: whether the result can be used as it is."""
    planned: bool = False
    """Whether this is the result of ``plan``, in which nothing was measured."""


def summarize(outcome: Outcome, verdict: str | None) -> Summary:
    """The totals and the global tests of a solution."""
    fit, problem, found = outcome.fit, outcome.problem, outcome.tests
    network, settings, scaling = problem.network, problem.settings, fit.scaling
    redundancy, chi_square = fit.factored.redundancy, fit.chi_square
    ratio = math.sqrt(chi_square / redundancy) if redundancy else None
    bounds = ratio_bounds(settings.confidence, redundancy) if redundancy else None

    kinds = [table.kind.kind for table in network.tables]
    names, of_table = np.unique(kinds, return_inverse=True)
    squares, shares = (
        np.bincount(of_table[network.table_of], np.nansum(values, axis=1), len(names))
        for values in (found.homogenized**2, outcome.precision.homogenized_redundancy)
    )
    decrease = float(np.nan_to_num(found.w**2).max())
    sample = found.homogenized[~np.isnan(found.homogenized)]

    def critical(significance: float) -> float | None:
        value = scaling.critical(significance)
        return value if redundancy and not math.isnan(value) else None

    summary = Summary(
        equations=int(problem.selection.rows.sum()),
        unknowns=problem.unknowns.count,
        defect=int(fit.factored.solver.defect),
        redundancy=redundancy,
        chi_square=chi_square,
        variance_factor=chi_square / redundancy if redundancy else None,
        iterations=problem.iterations,
        converged=fit.converged,
        algorithm=settings.algorithm,
        sigma="apriori" if scaling.freedom is None else "aposteriori",
        scale=math.sqrt(scaling.variance),
        confidence=settings.confidence,
        ratio=ratio,
        ratio_bounds=bounds,
        passed=bounds[0] < ratio < bounds[1] if bounds and ratio is not None else None,
        ratio_by_kind={
            str(name): math.sqrt(square / share)
            for name, square, share in zip(names, squares, shares, strict=True)
            if redundancy and share > 1e-6
        },
        least_ratio=(
            math.sqrt(max(chi_square - decrease, 0) / (redundancy - 1)) if redundancy > 1 else None
        ),
        interval_factor=scaling.region(settings.confidence, 1),
        ellipse_factor=scaling.region(settings.confidence, 2),
        significance=settings.significance,
        power=settings.power,
        critical=critical(settings.significance),
        critical_at_confidence=critical(1 - settings.confidence),
        normality=kolmogorov_smirnov(sample) if redundancy else None,
        linearization_error=problem.linearization_error,
        verdict=verdict,
    )
    if not outcome.history.planned:
        return summary
    return replace(
        summary, chi_square=math.nan, variance_factor=None, ratio=None, ratio_bounds=None,
        passed=None, ratio_by_kind={}, least_ratio=None, normality=None,
        linearization_error=math.nan, planned=True,
    )  # fmt: skip
