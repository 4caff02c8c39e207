"""The stages of the fit in order, from two sets of points to a ``Fitted``."""

from dataclasses import dataclass, replace

import numpy as np

from gama3._arrays import Ints
from gama3.analysis.point_set import XYZ, PointSet
from gama3.analysis.transformation import findings, geometry
from gama3.analysis.transformation.charts import Chart, on_planes
from gama3.analysis.transformation.estimation import NotConverged, Undetermined, attempt
from gama3.analysis.transformation.mappings import Heights, Mapping, Similarity
from gama3.analysis.transformation.outcome import Fitted, Part
from gama3.analysis.transformation.pairs import Pairs, pairs_of
from gama3.analysis.transformation.screening import screen
from gama3.errors import AdjustmentError, InputError, UnknownNameError, listed, suggestion
from gama3.statistics.distributions import APRIORI, Scaling
from gama3.statistics.quantiles import chi_square_above


@dataclass(frozen=True)
class Request:
    """What the user asks for. See ``fit_transformation``."""

    dimensions: int | None
    rigid: bool
    vertical: str | float | None
    exclude: tuple[str, ...]
    snoop: bool
    sigma: str | None
    significance: float


def fit(source: PointSet, target: PointSet, request: Request) -> Fitted:
    """Fit, test and put into words."""
    common = _common(source, target, request.exclude)
    excluded = set(request.exclude)
    taking_part = common[[source.id[row] not in excluded for row in common[:, 0]]]
    dimensions = _dimensions(source, target, taking_part, request)
    ours, theirs = _charts(source, target, taking_part, dimensions)
    ours, theirs, warnings = geometry.matched(ours, theirs, taking_part, dimensions)

    pairs = pairs_of(Similarity(dimensions, request.rigid), ours, theirs, common, excluded)
    parts, shift = [_part("point" if dimensions == 3 else "position", pairs, request)], None
    if isinstance(request.vertical, float):
        image = np.array([request.vertical])
        shift = Mapping(Heights(inclined=False), np.zeros(3), image, np.eye(3)[2:])
    elif dimensions == 2:
        pairs = pairs_of(Heights(request.vertical == "plane"), ours, theirs, common, excluded)
        if request.vertical or not excluded.issuperset(pairs.id):
            parts.append(_part("height", pairs, request))

    fitted = Fitted(ours, theirs, tuple(parts), request.rigid, shift, request.exclude)
    warnings = [*findings.warnings(fitted), *warnings, *source.warnings, *target.warnings]
    notes = tuple(findings.notes(fitted))
    return replace(fitted, notes=notes, warnings=tuple(dict.fromkeys(warnings)))


def _common(source: PointSet, target: PointSet, exclude: tuple[str, ...]) -> Ints:
    """For each name that both sets have, its row in each."""
    theirs = {name: row for row, name in enumerate(target.id)}
    rows = {name: (row, theirs[name]) for row, name in enumerate(source.id) if name in theirs}
    if not rows:
        raise InputError(
            f"{source.name} and {target.name} have no point in common",
            hint=f"Names must agree exactly. The one has {listed(source.id, 4) or 'none'}; the "
            f"other {listed(target.id, 4) or 'none'}.",
        )
    for name in exclude:
        if name not in rows:
            hint = suggestion(name, list(rows)[:5000])
            raise UnknownNameError(f"there is no common point {name!r} to exclude", hint=hint)
    return np.array(list(rows.values()))


def _dimensions(source: PointSet, target: PointSet, common: Ints, request: Request) -> int:
    """Two wherever the third coordinate is a height above a level surface, or is missing."""
    sets = source, target
    above_geoid = [each.name for each in sets if each.titles[2] == "orthometric_height"]
    if request.dimensions == 3 and above_geoid:
        hint = "Give heights above the ellipsoid, or use --dimensions 2."
        raise InputError(
            "heights above the geoid give no place in space", above_geoid[0], hint=hint
        )
    if request.dimensions or request.vertical is not None:
        return request.dimensions or 2
    on_earth = [each for each in sets if each.ellipsoid]
    on_grid = any(each.titles != XYZ and not each.ellipsoid for each in sets)
    to_site = len(on_earth) == 1 and any(each.geographic or each.axes for each in sets)
    complete = source.known[common[:, 0]].all(axis=1) & target.known[common[:, 1]].all(axis=1)
    return 2 if above_geoid or on_grid or to_site or not complete.any() else 3


def _charts(source: PointSet, target: PointSet, common: Ints, dimensions: int) -> list[Chart]:
    """The charts of both sets, if enough common points have the coordinates that it takes."""
    ours, theirs = source.known[common[:, 0]], target.known[common[:, 1]]
    rows = common[(ours & theirs)[:, :dimensions].all(axis=1)]
    if len(rows) < dimensions:
        raise geometry.too_few(dimensions, [source.id[row] for row in rows[:, 0]])
    if dimensions == 3:
        return [Chart(source), Chart(target)]
    return on_planes((source, rows[:, 0]), (target, rows[:, 1]))


def _part(subject: str, pairs: Pairs, request: Request) -> Part:
    """Test the pairs, and fit those that the user has not asked to leave out."""
    used = np.array([name not in request.exclude for name in pairs.id], bool)
    try:
        screening = screen(pairs, used, request.significance)
    except NotConverged:
        geometry.refuse_a_line(pairs, used)
        hint = "Check the names of the common points, and their standard deviations."
        raise AdjustmentError(f"the fit does not converge\n  {hint}") from None
    except Undetermined:
        raise geometry.undetermined(pairs, used) from None
    geometry.refuse_a_line(pairs, screening.clean.used)
    if request.snoop:
        used[screening.misfits] = False
    found = screening.clean if (used == screening.clean.used).all() else attempt(pairs, used)
    if found is None:
        names = listed(pairs.names(used & ~screening.clean.used))
        cause = f"the fit does not converge with {names}, which the other points contradict"
        raise AdjustmentError(f"{cause}\n  Use --snoop or --exclude.")
    chi_square, redundancy = found.chi_square, found.redundancy
    tested = pairs.covariances is not None and redundancy > 0
    too_large = tested and chi_square > chi_square_above(redundancy, request.significance)
    if pairs.covariances is None and request.sigma == "apriori":
        hint = "Give some with --target-stdev."
        raise InputError(f"the {subject}s have no a priori standard deviations", hint=hint)
    scaled = pairs.covariances is None or request.sigma or too_large
    scaling = Scaling.choose(request.sigma or "aposteriori", chi_square, redundancy)
    if pairs.covariances is None and scaling.variance < pairs.rounding**2:
        scaling = replace(scaling, variance=pairs.rounding**2)  # they agree by the luck of rounding
    return Part(subject, found, screening, scaling if scaled else APRIORI, too_large)
