"""The warnings and the notes of a fitted transformation."""

from collections.abc import Iterator

import numpy as np

from gama3._arrays import Mask, norm
from gama3.analysis.transformation.consensus import POOR
from gama3.analysis.transformation.geometry import THIN, length_and_width
from gama3.analysis.transformation.outcome import Fitted, Part
from gama3.analysis.transformation.parameters import parameters_of, scale_of
from gama3.errors import MOST_PROBLEMS_SHOWN, counted, listed
from gama3.units import ft, mm

_FEW = 2  # with no more redundancy beside a point's own, F must be near 1000 to fail
_HARDLY_CHECKED = 0.02  # a redundancy number: a mistake shows with a fiftieth of its size
_OTHER_UNIT = 0.01  # no map projection or instrument changes the scale by so much
_WIDEST_SITE = 20e3  # metres from its middle: the projection's scale is then off by 5 ppm
_EARTH = 6.37e6  # metres
_NEAR_LOCK = 1.0  # degrees from ry = ±90°, where rx and rz become 57 times as uncertain


def warnings(fitted: Fitted) -> Iterator[str]:
    """What may make the transformed points wrong, the gravest first."""
    for part in fitted.parts:
        yield from _misfits(fitted, part)
    for part in fitted.parts:
        yield from _strength(fitted, part)
        yield from part.pairs.warnings
    yield from _model(fitted)
    yield from _points(fitted)


def _misfits(fitted: Fitted, part: Part) -> Iterator[str]:
    found, ids, length = part.screening, part.pairs.id, fitted.target.points.units[0].text
    errors = norm(np.nan_to_num(found.clean.differences))
    of = "" if part.subject == "point" else f"the {part.subject} of "
    for row in found.misfits[:MOST_PROBLEMS_SHOWN]:
        yield (
            f"{of}point {ids[row]} does not fit: it is {length(errors[row])} from where the others "
            "put it. "
            + (
                "It is still in the fit, and distorts it: leave it out with --snoop or --exclude."
                if part.fit.used[row]
                else "It is left out."
            )
        )
    if more := part.misfits[MOST_PROBLEMS_SHOWN:]:
        yield f"{counted(len(more), f'more {part.subject}')} fail too: {listed(more)}"
    for group in found.inseparable:
        yield (
            f"{of}one of the points {listed([ids[row] for row in group])} does not fit, or several "
            "do, but the common points are too few to tell which. None of them is left out."
            if len(group) > 1
            else f"{of}point {ids[group[0]]} may not fit, but too few would remain without it."
        )
    if found.doubted is not None:
        yield (
            f"{of}point {ids[found.doubted]} may not fit: the others agree far better without it, "
            "but they are too few to be sure. With --target-stdev the test is sharper."
        )
    if part.too_large or (part.weighted and not found.apriori):
        text = f"the {part.subject}s differ {part.deviation:,.1f} times as much as their standard "
        text += "deviations allow."
        text += " All standard deviations are scaled by that." * (part.scaling.freedom is not None)
        yield text + " Each is tested against the scatter of the others." * (not found.apriori)


def alarm(fitted: Fitted) -> str | None:
    """Why the transformed points may all be wrong, in a few words for a table of them."""
    doubtful = []
    for part in fitted.parts:
        used = set(part.pairs.names(part.fit.used))
        doubtful += [name for name in part.misfits + part.suspects if name in used]
    if doubtful:
        return f"fitted with points that may be wrong: {listed(list(dict.fromkeys(doubtful)))}"
    scatter, extent = _scatter(fitted.parts[0])
    if scatter > POOR * extent or any(part.too_large for part in fitted.parts):
        return "the common points fit badly"
    return None


def _scatter(part: Part) -> tuple[float, float]:
    """The root mean squares of the residuals of the points that pass, and of their spread."""
    clean = part.screening.clean
    complete = clean.used & part.pairs.observed.all(axis=1)
    scatter = np.sqrt(np.mean(norm(clean.differences[complete]) ** 2))
    return float(scatter), float(np.hypot(*length_and_width(part.pairs.target[complete])))


def _strength(fitted: Fitted, part: Part) -> Iterator[str]:
    """Where the common points are too few, or too badly placed, to show a mistake."""
    fit, pairs = part.screening.clean, part.pairs
    size, subject = pairs.target.shape[1], part.subject
    weak = fit.used & (
        (fit.control[0] < _HARDLY_CHECKED).sum(axis=1) > (~pairs.observed).sum(axis=1)
    )
    if not fit.redundancy:
        unknown = "" if part.weighted else ", and their precision is unknown"
        yield f"the {subject}s have no redundancy: no mistake in them would show{unknown}."
    elif not part.weighted and fit.redundancy <= size:
        yield (
            f"the common {subject}s are too few to tell which one is wrong, if any is. Judge by "
            "the residuals, or give --target-stdev."
        )
    elif weak.any():
        yield (
            f"the other common {subject}s hardly check these, in one direction at least: "
            f"{listed(pairs.names(weak))}"
        )
    elif not part.weighted and fit.redundancy <= size + _FEW and not part.misfits + part.suspects:
        yield (
            f"among so few common {subject}s only a gross mistake would be named. With "
            "--target-stdev the test is sharper."
        )
    if pairs.family.fewest == 3:
        length, width = length_and_width(pairs.source[fit.used, : max(size, 2)])
        if width < THIN * length:
            yield (
                f"the common {subject}s lie nearly on a line, so the tilt about it is weak. Mind "
                "the standard deviations of points beside it."
            )


def _model(fitted: Fitted) -> Iterator[str]:
    """Signs that the transformation is not the right one for the two sets."""
    part, charts = fitted.parts[0], (fitted.source, fitted.target)
    clean, length = part.screening.clean, fitted.target.points.units[0].text
    scatter, extent = _scatter(part)
    if scatter > POOR * extent and not part.suspects:
        ways = "the names, the axes and the units"
        ways += ", or try without --rigid" * fitted.rigid
        ways += ", or try --dimensions 3" * (len(fitted.parts) > 1)
        yield (
            f"the two sets hardly have the same shape: the residuals of {length(scatter)} are "
            f"{scatter / extent:.0%} of the points' spread. Check {ways}."
        )
    scale = scale_of(clean.mapping)
    if min(abs(scale * ft - 1), abs(scale / ft - 1)) < _OTHER_UNIT:
        yield (
            f"the scale is {scale:.4f}, so one set seems to be in feet. Title its columns with "
            "their unit, like northing [us_ft]."
        )
    if abs(scale - 1) > _OTHER_UNIT and len(fitted.mappings) > 1:
        yield f"positions are scaled by {scale:.4f}, but heights are only shifted."
    on_earth = [chart for chart in charts if chart.points.ellipsoid]
    drop = extent**2 / (2 * _EARTH)
    if fitted.dimensions == 3 and len(on_earth) == 1 and drop > mm:
        yield (
            "the third coordinate is taken to be Cartesian. If it is a height, use --dimensions 2: "
            f"the Earth curves by {length(drop)} over these points."
        )
    if fitted.source.projection or fitted.target.projection:
        offsets = np.nan_to_num(fitted.source.values - clean.mapping.centroid)[:, :2]
        if (reach := norm(offsets).max()) > _WIDEST_SITE:
            yield (
                f"the points reach {reach / 1000:,.0f} km from their middle, which is far for a "
                "plane. Use --dimensions 3, or convert them to the other set's map grid first."
            )
    if (angle := parameters_of(fitted).get("ry")) and 90 - abs(angle.value) < _NEAR_LOCK:
        yield (
            "ry is near a right angle, where rx and rz turn about nearly the same axis and are "
            "vague one by one. The transformation itself is not affected."
        )


def _points(fitted: Fitted) -> Iterator[str]:
    """Points that were not used, or not transformed, or only by extrapolation."""
    source, target = fitted.source.points, fitted.target.points

    def named(chosen: Mask) -> str:
        return listed([source.id[row] for row in np.flatnonzero(chosen)])

    ours, theirs = set(source.id), set(target.id)
    if idle := sorted((ours & theirs) - {*fitted.residuals[0]}):
        yield f"these common points lack coordinates that the fit can use: {listed(idle)}"
    loose = {name.casefold().lstrip("0"): name for name in source.id if name not in theirs}
    near = [
        (loose.get(name.casefold().lstrip("0")), name) for name in target.id if name not in ours
    ]
    if alike := [f"{one} and {other}" for one, other in near if one]:
        yield f"these names are alike, but count as different points: {listed(alike)}"
    known = fitted.points.known
    if len(fitted.mappings) == 1 and fitted.dimensions == 2 and source.known[:, 2].any():
        yield (
            "heights are not transformed, since no common point has one in both sets. To shift "
            "them, give the metres with --vertical. The pipeline passes them on as they are."
        )
    elif (flat := known[:, 0] & ~known[:, 2] & source.known[:, 2]).any():
        yield f"the heights of these points are not transformed: {named(flat)}"
    if (lost := ~known.any(axis=1)).any():
        yield f"these points lack usable coordinates, and are not transformed: {named(lost)}"
    if fitted.far.any():
        yield (
            "these lie far outside the common points, where errors grow and the transformation "
            f"may not hold: {named(fitted.far)}"
        )


def notes(fitted: Fitted) -> Iterator[str]:
    """What was done as a matter of course."""
    source, target = fitted.source.points, fitted.target.points
    for chart in (fitted.source, fitted.target):
        points = chart.points
        if chart.projection:
            yield f"{points.name} is projected to east and north by {chart.projection}"
        elif points.geographic:
            yield f"{points.name} is converted to X, Y and Z on the ellipsoid {points.ellipsoid}"
    if fitted.source.swapped:
        first, second, _ = fitted.source.titles
        yield (
            f"the two sets differ in handedness, so the source's axes are taken in the order "
            f"{first}, {second}"
        )
    ours = set(source.id)
    if others := [name for name in target.id if name not in ours]:
        yield f"only in {target.name}: {listed(others)}"
