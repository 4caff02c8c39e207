"""Whether the common points can carry a transformation: their number, layout and handedness."""

from dataclasses import replace

import numpy as np

from gama3._arrays import Bools, Floats, Ints
from gama3.analysis.point_set import XYZ
from gama3.analysis.transformation.charts import Chart
from gama3.analysis.transformation.consensus import is_mirrored
from gama3.analysis.transformation.mappings import Similarity, closed_form
from gama3.analysis.transformation.pairs import Pairs, rounding_of
from gama3.errors import InputError, counted, listed

THIN = 0.02
"""Points whose width is a smaller part of their length lie nearly on a line."""
_WITHIN_NOISE = 10.0  # a width of fewer standard deviations leaves the turn about the line open
_AXES = (
    "State the axes of x and y with --source-axes or --target-axes: ne is x north and y east, en "
    "is x east and y north."
)


def matched(
    source: Chart, target: Chart, common: Ints, dimensions: int
) -> tuple[Chart, Chart, list[str]]:
    """The charts with one handedness, and warnings. A mirror image is refused.

    Two sets of x and y are taken to have the same kind of axes, unless both state theirs. Beside
    a grid or a projection, the points must show the kind of a set that states none.
    """
    ours, theirs = source.values[common[:, 0]], target.values[common[:, 1], :dimensions]
    complete = ~np.isnan(np.column_stack([ours[:, :dimensions], theirs])).any(axis=1)
    ours, theirs = np.nan_to_num(ours[complete]), theirs[complete]
    rounding = rounding_of(source, target, slice(dimensions))
    mirrored, warnings = is_mirrored(dimensions, ours, theirs, rounding), []
    hands = source.right_handed, target.right_handed
    swap = None not in hands and hands[0] != hands[1]
    if None in hands and any(
        each.points.titles != XYZ or each.projection for each in (source, target)
    ):
        unstated, other = (source, hands[1]) if hands[0] is None else (target, hands[0])
        if mirrored is None:
            cause = "its axes are not stated, and the common points do not show their handedness"
            raise InputError(cause, unstated.points.name, hint=_AXES)
        swap, like = mirrored, "east and y north" if other != mirrored else "north and y east"
        warnings.append(
            f"{unstated.points.name}: its axes are not stated. They are taken to be like x {like}, "
            "as only so do the points fit."
        )
    elif mirrored is not None and mirrored != swap:
        raise InputError(
            f"{target.points.name} is a mirror image of {source.points.name}",
            hint=f"Are two columns swapped in one of them, or the names of two points? {_AXES}",
        )
    elif mirrored is None and _mirror_is_likely(source, target, ours, theirs, swap):
        warnings.append(
            f"the common points lie on a {'line' if dimensions == 2 else 'plane'}, so a mirror "
            "image would fit them as well, and move all other points. Make sure that no two "
            f"columns are swapped. {_AXES if None in hands else ''}".strip()
        )
    return replace(source, swapped=swap), target, warnings


def _mirror_is_likely(
    source: Chart, target: Chart, ours: Floats, theirs: Floats, swap: bool
) -> bool:
    """Whether a mirror image that fits as well is also plausible: it must not turn up to down."""
    if source.points.ellipsoid and target.points.ellipsoid:
        return False
    family, order = Similarity(theirs.shape[1], rigid=False), [0, 1, 2] if swap else [1, 0, 2]
    mirror = closed_form(family, ours[:, order], theirs)
    if np.std(mirror(ours[:, order]) - theirs) > THIN * np.std(theirs - theirs.mean(axis=0)):
        return False  # neither fits
    if family.dimensions == 2:
        return True
    ups = [
        points.mean(axis=0) if chart.points.ellipsoid else np.eye(3)[2]
        for chart, points in ((source, ours), (target, theirs))
    ]
    return bool(ups[1] @ mirror.matrix @ ups[0][order] > 0)


def length_and_width(points: Floats) -> tuple[float, float]:
    """The root mean square distance of points from their middle: along their line, and across."""
    sizes = np.linalg.svd(points - points.mean(axis=0), compute_uv=False) / len(points) ** 0.5
    return float(sizes[0]), float(np.linalg.norm(sizes[1:]))


def refuse_a_line(pairs: Pairs, used: Bools) -> None:
    """Refuse points in space that leave their line by no more than their errors."""
    complete = used & pairs.observed.all(axis=1)
    if pairs.target.shape[1] == 3:
        source, target = pairs.source[complete], pairs.target[complete]
        misfit = closed_form(Similarity(3, rigid=False), source, target)(source) - target
        noise = max(np.sqrt((misfit**2).sum() / (misfit.size - 7)), pairs.rounding)
        shapes = [length_and_width(each) for each in (source, target)]
        thin = all(width < THIN * length for length, width in shapes)
        if thin and shapes[1][1] < _WITHIN_NOISE * noise:
            raise undetermined(pairs, used)


def too_few(dimensions: int, names: list[str]) -> InputError:
    """The error for a similarity that has only those points."""
    what = "three coordinates" if dimensions == 3 else "a position"
    return InputError(
        f"a fit in {dimensions}D takes {dimensions} common points with {what} in both sets, but "
        f"there {'are' if names[1:] else 'is'} {f'only {listed(names)}' if names else 'none'}",
        hint="If the third axis is vertical in both, use --dimensions 2."
        if dimensions == 3
        else None,
    )


def undetermined(pairs: Pairs, used: Bools) -> InputError:
    """The error for points that are too few, or that coincide or lie on a line."""
    names, size = pairs.names(used & pairs.observed.all(axis=1)), pairs.target.shape[1]
    if size == 1:
        hint = "Give the shift in metres with --vertical."
        if pairs.family.fewest == 1:
            return InputError("no common point has a height in both sets", hint=hint)
        return InputError(
            "an inclined plane takes three common heights that do not lie on a line, and there "
            f"{'is' if len(names) == 1 else 'are'} {counted(len(names), 'height')}"
            + " on one"
            * (len(names) > 2),
            hint="Use --vertical shift.",
        )
    if len(names) < size:
        return too_few(size, names)
    if size == 2:
        return InputError(f"the common points coincide in one of the sets: {listed(names)}")
    return InputError(
        f"the common points lie on a line, so the rotation about it is unknown: {listed(names)}",
        hint="Add a point off the line. If the third axis is vertical in both sets, use "
        "--dimensions 2.",
    )
