"""What can be fitted. Each is ``image + matrix @ (point - centroid)``, of three coordinates."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from gama3._arrays import Floats, apply, transposed

_TURNS = np.cross(np.eye(3)[:, None], np.eye(3)).transpose(0, 2, 1)
"""The matrices of the cross products with the x, y and z axis."""


class Family(ABC):
    """The matrices that a mapping may have."""

    columns: slice
    """Which of the three coordinates it gives."""
    needs: slice
    """Which of them it takes."""
    fewest: int
    """The number of points that determine it."""
    checked: int
    """The number of points that give some redundancy."""

    @abstractmethod
    def closed_form(self, source: Floats, target: Floats) -> Floats:
        """The best matrix for centred points of equal weight, or one for each set of a stack."""

    @abstractmethod
    def derivatives(self, matrix: Floats) -> Floats:
        """The derivatives of the matrix by each of its parameters."""

    @abstractmethod
    def stepped(self, matrix: Floats, step: Floats) -> Floats:
        """The matrix after a change of its parameters."""


class Similarity(Family):
    """A rotation times a scale, in two or three dimensions.

    Its parameters are small turns about the axes of the target, and the logarithm of the scale.
    As they count from the present matrix, no size of rotation is special.
    """

    def __init__(self, dimensions: int, rigid: bool) -> None:
        self.columns = self.needs = slice(dimensions)
        self.fewest, self.checked = dimensions, 3
        self.dimensions, self.rigid = dimensions, rigid
        self._turns = _TURNS if dimensions == 3 else _TURNS[2:, :2, :2]

    def closed_form(self, source: Floats, target: Floats) -> Floats:
        """By the singular values of the sum of products (Umeyama 1991)."""
        source = source[..., self.columns]
        left, values, right = np.linalg.svd(transposed(target) @ source)
        signs = np.ones_like(values)
        signs[..., -1] = np.sign(np.linalg.det(left @ right))
        size = np.maximum((source**2).sum(axis=(-2, -1)), 1e-100)
        scale = np.ones_like(size) if self.rigid else (values * signs).sum(axis=-1) / size
        square = scale[..., None, None] * (left * signs[..., None, :]) @ right
        matrix: Floats = square @ np.eye(3)[self.columns]
        return matrix

    def derivatives(self, matrix: Floats) -> Floats:
        turned = self._turns @ matrix
        return turned if self.rigid else np.concatenate([turned, matrix[None]])

    def stepped(self, matrix: Floats, step: Floats) -> Floats:
        half = np.tensordot(step[: len(self._turns)], self._turns, 1) / 2
        unit = np.eye(self.dimensions)
        rotation = np.linalg.solve(unit - half, unit + half)  # Cayley's formula: exactly orthogonal
        scale = 1.0 if self.rigid else np.exp(np.clip(step[-1], -1, 1))
        stepped: Floats = scale * rotation @ matrix
        return stepped


class Heights(Family):
    """Heights plus a shift, which may rise along both axes of the source: an inclined plane."""

    def __init__(self, inclined: bool) -> None:
        self.columns, self.fewest, self.inclined = slice(2, 3), 3 if inclined else 1, inclined
        self.needs = slice(3) if inclined else self.columns
        self.checked = self.fewest + 1
        self._slopes = np.eye(3)[: 2 * inclined, None]

    def closed_form(self, source: Floats, target: Floats) -> Floats:
        slopes = np.linalg.pinv(source[..., :2]) @ (target - source[..., 2:]) * self.inclined
        matrix: Floats = transposed(slopes) @ np.eye(3)[:2] + np.eye(3)[2:]
        return matrix

    def derivatives(self, matrix: Floats) -> Floats:
        return self._slopes

    def stepped(self, matrix: Floats, step: Floats) -> Floats:
        stepped: Floats = matrix + np.tensordot(step, self._slopes, 1)
        return stepped


@dataclass(frozen=True, eq=False)
class Mapping:
    """One member of a family. Its parameters are ``image``, and then those of the matrix."""

    family: Family
    centroid: Floats
    image: Floats
    matrix: Floats

    def __call__(self, points: Floats) -> Floats:
        """The images of points. One that lacks a coordinate that counts gives NaN."""
        images = self.image + apply(self.matrix, np.nan_to_num(points - self.centroid))
        images[np.isnan(points[:, self.family.needs]).any(axis=1)] = np.nan
        return images

    def design(self, points: Floats) -> Floats:
        """The derivatives of the images by the parameters: (points, coordinates, parameters)."""
        offsets, size = np.nan_to_num(points - self.centroid), len(self.image)
        by_matrix = (self.family.derivatives(self.matrix) @ offsets.T).T
        return np.concatenate([np.tile(np.eye(size), (len(points), 1, 1)), by_matrix], axis=2)

    def stepped(self, step: Floats) -> "Mapping":
        """The mapping after a change of its parameters."""
        size = len(self.image)
        matrix = self.family.stepped(self.matrix, step[size:])
        return Mapping(self.family, self.centroid, self.image + step[:size], matrix)


def closed_form(family: Family, source: Floats, target: Floats) -> Mapping:
    """The best mapping for complete points of equal weight, with errors in the target only."""
    centroid, image = source.mean(axis=0), target.mean(axis=0)
    return Mapping(family, centroid, image, family.closed_form(source - centroid, target - image))
