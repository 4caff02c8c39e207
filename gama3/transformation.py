"""``fit_transformation``, and the ``Transformation`` that it gives."""

import os
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gama3._arrays import Floats, floats
from gama3.analysis import point_sources
from gama3.analysis.point_set import PointSet
from gama3.analysis.transformation import parameters
from gama3.analysis.transformation.fitting import Request, fit
from gama3.analysis.transformation.outcome import Fitted
from gama3.analysis.transformation.pipeline import pipeline_of
from gama3.errors import InputError
from gama3.geodesy.frames import Local
from gama3.model.columns import texts
from gama3.model.model import Model
from gama3.model.points import LARGEST
from gama3.model.settings import Settings, check
from gama3.writers.common.files import Path, write_all
from gama3.writers.transformation.data import points_text, result_text
from gama3.writers.transformation.report import report_text
from gama3.writers.write import format_of

FORMATS = {"txt": report_text, "csv": points_text, "json": result_text}


class Transformation:
    """target = translation + (1 + scale) * matrix @ source, in metres and decimal degrees.

    Read ``warnings`` before you use it. In the plane, ``redundancy``, ``chi_square`` and
    ``sum_of_squares`` are those of the positions; the report has those of the heights too.
    """

    def __init__(self, fitted: Fitted) -> None:
        self._fitted, part, size = fitted, fitted.parts[0], fitted.dimensions
        _, values, covariance = parameters.similarity_parameters(fitted)
        self.dimensions = size
        self.parameters = parameters.parameters_of(fitted)
        """By name, each with its ``value``, ``stdev`` and ``test``."""
        self.translation: Floats = values[:size]
        self.rotation: Floats | float = values[3:6] if size == 3 else float(values[2])
        """The angles about x, y and z with position-vector signs, or the one about z."""
        self.scale = 0.0 if fitted.rigid else self.parameters["scale"].value
        self.matrix = parameters.rotation_of(part.fit.mapping)
        """The rotation as a matrix."""
        self.covariance: Floats = covariance[:-size, :-size]
        """Of the translation, the rotation and any scale, in that order."""
        self.centroid: Floats = part.fit.mapping.centroid[:size].copy()
        """The middle of the common points in the source."""
        self.redundancy, self.sum_of_squares = part.fit.redundancy, part.sum_of_squares
        self.chi_square = part.fit.chi_square if part.weighted else None
        """None if the points have equal weights, for want of standard deviations."""
        width = 3 if size == 3 or len(fitted.mappings) > 1 else 2
        (ids, residuals, tests), points = fitted.residuals, fitted.points
        self.residuals = _by_name(ids, residuals[:, :width])
        """Of each common point: the transformed source minus the target."""
        self.tests = dict(zip(ids, np.fmax.reduce(tests, axis=1).tolist(), strict=True))
        """The test of each common point, which fails above 1. NaN if there is none."""
        self.misfits = list(dict.fromkeys(name for each in fitted.parts for name in each.misfits))
        """The common points that do not fit. They are in the fit, unless they are ``left_out``."""
        self.suspects = list(dict.fromkeys(name for each in fitted.parts for name in each.suspects))
        """Those that may not fit, where the points are too few to tell."""
        self.left_out = dict(fitted.left_out)
        """The reason for each common point that was left out."""
        self.points = _by_name(points.id, points.coordinates[:, :width])
        """All points of the source, in the coordinates of the target."""
        self.stdev = _by_name(points.id, points.stdev[:, :width])
        """Those of ``points``, in metres: to north, east and up for latitudes and longitudes."""
        self.pipeline = pipeline_of(fitted)
        """The same transformation for PROJ. Only this keeps the feet of a file."""
        self.warnings, self.notes = list(fitted.warnings), list(fitted.notes)

    def apply(self, coordinates: ArrayLike) -> Floats:
        """Transform further coordinates like those of the source, of shape (..., 2) or (..., 3)."""
        try:
            given = floats(coordinates)
        except (TypeError, ValueError):
            raise InputError("the coordinates are no array of numbers") from None
        source, target = self._fitted.source.points, self._fitted.target.points
        geocentric = any(each.ellipsoid and not each.geographic for each in (source, target))
        widths = (3,) if geocentric or self.dimensions == 3 else (2, 3)
        if not given.ndim or given.shape[-1] not in widths:
            wanted = " or ".join(f"(..., {width})" for width in widths)
            raise InputError(f"expected coordinates of the shape {wanted}, not {given.shape}")
        rows = np.full((given.size // given.shape[-1], 3), np.nan)
        rows[:, : given.shape[-1]] = given.reshape(-1, given.shape[-1])
        return self._fitted.apply(rows)[:, : given.shape[-1]].reshape(given.shape)

    def report(self) -> str:
        """The text report."""
        return "".join(report_text(self._fitted))

    def write(self, *paths: Path) -> None:
        """Write the report (``.txt``), the points (``.csv``) or all figures (``.json``).

        All files appear whole or none changes, and none replaces an input.
        """
        if not paths or not all(isinstance(path, str | os.PathLike) for path in paths):
            raise InputError("write takes one or more paths")
        fitted = self._fitted
        contents = {path: FORMATS[format_of(path, None, FORMATS)](fitted) for path in paths}
        write_all(contents, [*fitted.source.points.files, *fitted.target.points.files])

    def __repr__(self) -> str:
        return (
            f"<Transformation in {self.dimensions}D: {len(self.residuals)} common points, "
            f"{len(self.misfits)} that do not fit, {len(self.warnings)} warnings>"
        )


def fitted_of(transformation: Transformation) -> Fitted:
    """The record behind a transformation, which writers read."""
    return transformation._fitted  # noqa: SLF001


def fit_transformation(
    source: Any,
    target: Any,
    *,
    dimensions: int | None = None,
    rigid: bool = False,
    vertical: str | float | None = None,
    source_stdev: ArrayLike | None = None,
    target_stdev: ArrayLike | None = None,
    source_covariance: ArrayLike | None = None,
    target_covariance: ArrayLike | None = None,
    source_axes: str | None = None,
    target_axes: str | None = None,
    exclude: str | Iterable[str] = (),
    snoop: bool = False,
    sigma: str | None = None,
    significance: float = 0.001,
    units: str | None = None,
) -> Transformation:
    """The similarity that takes the source's points to the target's of the same names.

    Each set is a path, a ``Model``, a ``Result``, or a mapping of names to coordinates. Or both
    are arrays of the shape (n, 2) or (n, 3), whose rows are named ``"0"``, ``"1"`` and so on. NaN
    stands for a position or a height that a point lacks.

    ``dimensions`` is 2 or 3; by default 2 if either set is a grid or has no heights. In the plane,
    ``vertical`` carries the heights: by a fitted ``"shift"``, an inclined ``"plane"``, or so many
    metres. ``rigid`` holds the scale at 1.

    Standard deviations and covariances replace those that a set has. A ``stdev`` is metres: one
    number, one for each axis, a horizontal and a vertical one, or a row for each point. A
    ``covariance`` is one matrix for any point, one for each, or one of all points together.
    ``source_axes`` and ``target_axes`` say where x and y point, as in ``Local``. ``units`` is that
    of lengths in tables that state none.

    Each common point is tested at the ``significance``. One that fails is named, and with
    ``snoop`` it is left out, as those of ``exclude`` are. ``sigma`` is ``"apriori"`` or
    ``"aposteriori"``; by default stated standard deviations are scaled only if far too small.

    >>> fit_transformation("gnss.csv", "site.csv", snoop=True).points["P1"]
    """
    if dimensions not in (None, 2, 3):
        raise InputError(f"dimensions is 2 or 3, not {dimensions!r}")
    if isinstance(vertical, Real) and not isinstance(vertical, bool) and abs(vertical) < LARGEST:
        vertical = float(vertical)
    elif vertical not in (None, "shift", "plane"):
        raise InputError(f"vertical is shift, plane or a number of metres, not {vertical!r}")
    if vertical is not None and dimensions == 3:
        raise InputError("--vertical is for a fit in the plane, and not for --dimensions 3")
    check(Settings(sigma=sigma, significance=significance))
    several = isinstance(exclude, Iterable) and not isinstance(exclude, str)
    names = tuple(dict.fromkeys(texts(exclude if several else [exclude])))
    request = Request(
        dimensions and int(dimensions), rigid, vertical, names, snoop, sigma, significance
    )
    ours = _point_set(source, "source", source_stdev, source_covariance, source_axes, units)
    theirs = _point_set(target, "target", target_stdev, target_covariance, target_axes, units)
    arrays = [not _is_named(each) for each in (source, target)]
    if any(arrays) and not (all(arrays) and ours.id == theirs.id):
        raise InputError(
            "an array has no names, so the other set must be an array with as many rows",
            hint="Give the common points alone, and transform the others with apply.",
        )
    return Transformation(fit(ours, theirs, request))


def _is_file(given: Any) -> bool:
    return isinstance(given, str | os.PathLike) or hasattr(given, "read")


def _is_named(given: Any) -> bool:
    return _is_file(given) or isinstance(given, Mapping) or hasattr(given, "observations")


def _point_set(
    given: Any,
    role: str,
    stdev: ArrayLike | None,
    covariance: ArrayLike | None,
    axes: str | None,
    units: str | None,
) -> PointSet:
    """The points of whatever the user gave, with the precision and the axes given beside it."""
    width, axes = 3, None if axes is None else Local(axes).axes
    if _is_file(given):
        from gama3.readers.point_sets import read_point_set

        points = read_point_set(given, units, axes)
    elif isinstance(given, Model):
        points = point_sources.of_model(given, f"the {role}")
    elif hasattr(given, "summary") and hasattr(given, "observations"):
        points = point_sources.of_result(given, f"the {role}")
    else:
        points, width = point_sources.of_numbers(given, f"the {role}")
    if not points.known.any():
        raise InputError("it has no coordinates", points.name)
    if stdev is not None and covariance is not None:
        raise InputError(f"give {role}_stdev or {role}_covariance, not both")
    points = points.with_axes(axes) if axes else points
    if stdev is not None:
        return points.with_stdev(stdev, width)
    return points if covariance is None else points.with_covariance(covariance, width)


def _by_name(ids: list[str], values: Floats) -> dict[str, Floats]:
    return dict(zip(ids, values.copy(), strict=True))
