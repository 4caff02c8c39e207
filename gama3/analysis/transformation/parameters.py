"""The parameters as they are published: target = t + (1 + s) R source.

R turns the point, which is the position-vector convention of the IERS. In space it is
Rx(rx) Ry(ry) Rz(rz), as in PROJ's exact Helmert transformation. In the plane it is Rz(rz).
"""

from dataclasses import dataclass

import numpy as np

from gama3._arrays import Floats
from gama3.analysis.transformation.mappings import Mapping
from gama3.analysis.transformation.outcome import CONFIDENCE, Fitted, Part

_LOCKED = 1e-12  # a smaller cosine of ry is rounding: rx and rz then turn about one axis


@dataclass(frozen=True)
class Parameter:
    """One parameter of a transformation, in metres, in degrees or as a ratio."""

    value: float
    stdev: float
    test: float
    """Its size over what chance explains at 95%. Above 1 it differs significantly from zero."""


def scale_of(mapping: Mapping) -> float:
    """1 + s."""
    return float(np.sqrt((mapping.matrix**2).sum() / len(mapping.image)))


def rotation_of(mapping: Mapping) -> Floats:
    """R."""
    return mapping.matrix[:, : len(mapping.image)] / scale_of(mapping)


def angles_of(rotation: Floats) -> tuple[Floats, Floats]:
    """The angles of R in radians, and their derivatives by small turns about the target's axes."""
    if len(rotation) == 2:
        return np.arctan2(rotation[1:, 0], rotation[0, 0]), np.eye(1)
    cos_y, sin_y = np.hypot(rotation[1, 2], rotation[2, 2]), rotation[0, 2]
    x = np.arctan2(-rotation[1, 2], rotation[2, 2]) if cos_y > _LOCKED else 0.0
    cos_x, sin_x = np.cos(x), np.sin(x)
    # What is left after Rx gives rz, so that the two suit each other however vague rx is.
    z = np.arctan2(*(cos_x * rotation[1, :2] + sin_x * rotation[2, :2]))
    by_z = np.array([0, -sin_x, cos_x]) / (cos_y if cos_y > _LOCKED else np.nan)
    derivatives = np.array([np.eye(3)[0] - sin_y * by_z, [0, cos_x, sin_x], by_z])
    return np.array([x, np.arctan2(sin_y, cos_y), z]), derivatives


def similarity_parameters(fitted: Fitted) -> tuple[list[str], Floats, Floats]:
    """The names, values and covariance of t, the angles, s, and then t at the centroid."""
    part, size = fitted.parts[0], fitted.dimensions
    mapping, origin = part.fit.mapping, np.zeros((1, 3))
    angles, by_turns = angles_of(rotation_of(mapping))
    own, axes = np.eye(len(part.covariance)), "xyz"[:size]
    names = [f"t{axis}" for axis in axes] + [f"r{axis}" for axis in "xyz"[-len(angles) :]]
    values = [mapping(origin)[0], np.degrees(angles)]
    rows = [mapping.design(origin)[0], np.degrees(by_turns) @ own[size : size + len(angles)]]
    if not fitted.rigid:
        names.append("scale")
        values.append(np.array([scale_of(mapping) - 1]))
        rows.append(scale_of(mapping) * own[-1:])
    names += [f"t{axis}_centroid" for axis in axes]
    values.append(mapping.image - mapping.centroid[:size])
    derivatives = np.vstack([*rows, own[:size]])
    return names, np.concatenate(values), derivatives @ part.covariance @ derivatives.T


def parameters_of(fitted: Fitted) -> dict[str, Parameter]:
    """All parameters by name. The shift of an inclined plane is that at its centroid."""
    found = _tested(fitted.parts[0], *similarity_parameters(fitted))
    for mapping in fitted.mappings[1:]:
        values = np.array([mapping.image[0] - mapping.centroid[2], *mapping.matrix[0, :2]])
        if fitted.given_shift:
            return found | {"height_shift": Parameter(float(values[0]), np.nan, np.nan)}
        names = ["height_shift", "slope_x", "slope_y"]
        found |= _tested(fitted.parts[1], names, values, fitted.parts[1].covariance)
    return found


def _tested(
    part: Part, names: list[str], values: Floats, covariance: Floats
) -> dict[str, Parameter]:
    stdevs = np.sqrt(np.maximum(np.diagonal(covariance), 0))
    limits = np.where(stdevs > 0, stdevs, np.nan) * part.scaling.region(CONFIDENCE, 1)
    return {
        name: Parameter(float(value), float(stdev), float(abs(value) / limit))
        for name, value, stdev, limit in zip(names, values, stdevs, limits, strict=False)
    }
