"""A fitted transformation as a PROJ pipeline, from the source's columns to the target's."""

import numpy as np

from gama3._quantities import METRE
from gama3.analysis.transformation.charts import Chart, shape_of
from gama3.analysis.transformation.outcome import Fitted
from gama3.analysis.transformation.parameters import angles_of, rotation_of, scale_of
from gama3.units import arcsec, ppm

_SWAP = "+proj=axisswap +order=2,1"


def pipeline_of(fitted: Fitted) -> str:
    """The pipeline. Its lengths are in the units of the two files, and its angles in degrees."""
    middle = _helmert(fitted) if fitted.dimensions == 3 else _affine(fitted)
    back = [_inverse(step) for step in reversed(_steps(fitted.target))]
    return " +step ".join(["+proj=pipeline", *_steps(fitted.source), middle, *back])


def _steps(chart: Chart) -> list[str]:
    """From the coordinates of a set to the axes of the fit."""
    points, steps = chart.points, []
    plan, height = (unit.metres for unit in points.units)
    units = [f"+xy_in={plan!r} +xy_out=m"] * (plan != METRE.metres)
    if points.geographic:
        steps, units = [_SWAP], ["+xy_in=deg +xy_out=rad"]
    units += [f"+z_in={height!r} +z_out=m"] * (height != METRE.metres)
    steps += [" ".join(["+proj=unitconvert", *units])] * bool(units)
    if points.ellipsoid and points.geographic != bool(chart.projection):
        cartesian = f"+proj=cart {shape_of(points)}"
        steps.append(cartesian if points.geographic else _inverse(cartesian))
    return steps + [step for step in (chart.projection, chart.swapped and _SWAP) if step]


def _inverse(step: str) -> str:
    if step == _SWAP:
        return step
    return step.removeprefix("+inv ") if step.startswith("+inv ") else f"+inv {step}"


def _helmert(fitted: Fitted) -> str:
    mapping = fitted.mappings[0]
    shifts = zip("xyz", mapping(np.zeros((1, 3)))[0], strict=True)
    angles = zip("xyz", np.degrees(angles_of(rotation_of(mapping))[0]) / arcsec, strict=True)
    return " ".join([
        "+proj=helmert +exact +convention=position_vector",
        *(f"+{axis}={_number(value, 6)}" for axis, value in shifts),
        *(f"+r{axis}={_number(value, 9)}" for axis, value in angles),
        f"+s={_number((scale_of(mapping) - 1) / ppm, 9)}",
    ])  # fmt: skip


def _affine(fitted: Fitted) -> str:
    """PROJ's Helmert transformation in the plane has no place for heights, but this has."""
    matrix, shift = np.eye(3), np.zeros(3)
    for mapping in fitted.mappings:
        matrix[mapping.family.columns] = mapping.matrix
        shift[mapping.family.columns] = mapping(np.zeros((1, 3)))[0]
    words = [f"+{axis}off={_number(value, 6)}" for axis, value in zip("xyz", shift, strict=True)]
    changed = np.argwhere(matrix != np.eye(3)).tolist()
    words += [f"+s{i + 1}{j + 1}={_number(matrix[i, j], 15)}" for i, j in changed]
    return " ".join(["+proj=affine", *words])


def _number(value: float, decimals: int) -> str:
    return f"{value:z.{decimals}f}".rstrip("0").rstrip(".")
