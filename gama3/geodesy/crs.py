"""A user's coordinate reference system, tied to a model's geocentric coordinates through PROJ."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gama3._arrays import Floats, diagonals, norm, transposed
from gama3.errors import InputError, counted, listed
from gama3.geodesy import datums, proj
from gama3.geodesy.catalogue import ELLIPSOIDS
from gama3.geodesy.catalogue import ellipsoid as named_ellipsoid
from gama3.geodesy.ellipsoid import Ellipsoid

_SAME_AXIS = 0.002  # metres: GRS 80 and WGS 84 are one ellipsoid here
_AREA_MARGIN = 0.5  # degrees by which networks commonly overlap the edge of a zone
_COARSE = 1.0  # metres of a transformation's stated accuracy
_STEP = 0.25  # metres, for derivatives


class GridPrecision(NamedTuple):
    """Precision in the unit of the grid, its scale factor included."""

    stdev: Floats
    """Standard deviations along the first two ``axes``, of shape (n, 2)."""
    major: Floats
    minor: Floats
    bearing: Floats
    """Of the ellipse's major axis: degrees clockwise from grid north, 0 to 180."""


class ReferenceSystem:
    """Converts between geocentric coordinates in a model's datum and a user's CRS.

    ``datum`` names any CRS of the model's datum, such as ``GDA2020``, or is None if only the
    ellipsoid is known; ``epoch`` is a decimal year.

    Coordinates come in the order of ``axes``, whatever order the CRS declares: ``easting``
    (or ``westing``), ``northing`` (or ``southing``) in ``unit`` and ``h`` in metres; ``lat``,
    ``lon`` in degrees and ``h``; or ``x``, ``y``, ``z``. The height is ellipsoidal. It is in the
    datum of the CRS if that is one of GNSS, and otherwise stays in the model's.

    One transformation serves all points, so that a network has no seams. The first conversion
    chooses it for the area of its points, and sets ``transformation`` and ``warnings``.
    """

    def __init__(
        self, crs: str, ellipsoid: Ellipsoid, datum: str | None = None, epoch: float | None = None
    ) -> None:
        whole = proj.find_crs(crs)
        self._crs = proj.usable(whole)
        self.vertical: str | None = whole.sub_crs_list[1].name if whole.is_compound else None
        """The heights of a compound system, of which only the horizontal part is used."""
        self._epoch = epoch
        self.definition = crs.strip()
        self.name = proj.title(self._crs)
        self.projected: bool = self._crs.is_projected
        self.warnings: list[str] = []
        if self.vertical:
            self.warnings.append(
                f"Of {whole.name} only the horizontal part is used. h is above the ellipsoid, and "
                f"orthometric heights are {self.vertical} only if the geoid model gives that."
            )
        self.transformation = ""
        self.ballpark = False
        """Whether the transformation ignores the difference of the datums."""
        with proj.offline():
            self._source = datums.geographic(datum) if datum else self._assumed(ellipsoid)
        self.ellipsoid = proj.ellipsoid_of(self._crs)
        """That of the CRS."""
        self._ellipsoid = proj.ellipsoid_of(self._source)
        self._transformer: Any = None
        self.axes, self._order, self._scale = proj.axes(self._crs)
        first = self._crs.axis_info[0]
        self.unit: str = "degree" if self._crs.is_geographic else first.unit_name
        self.metres: float = 1.0 if self._crs.is_geographic else first.unit_conversion_factor
        """The length of ``unit``, where that is a length."""

    def from_geocentric(self, xyz: Floats, names: Sequence[str] | None = None) -> Floats:
        """The coordinates in the CRS, (n, 3), of X, Y and Z in metres. NaN passes through."""
        latitude, longitude, _ = np.array(self._ellipsoid.xyz_to_blh(*xyz.T))
        with proj.offline():
            self._prepare(latitude, longitude, names)
            return self._checked(xyz, self._forward(xyz), names)

    def to_geocentric(self, coordinates: Floats, names: Sequence[str] | None = None) -> Floats:
        """X, Y and Z in metres, (n, 3), of coordinates in the CRS. NaN passes through."""
        from pyproj import Transformer

        with proj.offline(), np.errstate(invalid="ignore"):
            rough = Transformer.from_crs(self._crs, proj.on_greenwich(self._crs))
            places = self._checked(coordinates, proj.run(rough, self._native(coordinates)), names)
            self._prepare(places[:, 1], places[:, 0], names)
            xyz = self._backward(coordinates)
            # PROJ's inverses are approximate, by up to some millimetres. One step mends that.
            xyz += xyz - self._backward(self._forward(xyz))
            return self._checked(coordinates, xyz, names)

    def jacobian(self, xyz: Floats) -> Floats:
        """The derivatives, (n, 2, 2), of the first two ``axes`` by metres to north and east."""
        latitude, longitude = np.radians(self._ellipsoid.xyz_to_blh(*xyz.T)[:2])
        sin_b, sin_l, cos_l = np.sin(latitude), np.sin(longitude), np.cos(longitude)
        north = np.column_stack([-sin_b * cos_l, -sin_b * sin_l, np.cos(latitude)])
        east = np.column_stack([-sin_l, cos_l, np.zeros(len(xyz))])
        here = self.from_geocentric(xyz)
        slopes = []
        with proj.offline():
            for direction in (north, east):
                slope = (self._forward(xyz + _STEP * direction) - here)[:, :2] / _STEP
                cut = ~(norm(slope) < 1e4)  # the step crossed the edge of the map
                if cut.any():
                    behind = self._forward(xyz[cut] - _STEP * direction[cut])
                    slope[cut] = (here[cut] - behind)[:, :2] / _STEP
                slopes.append(slope)
        return np.stack(slopes, axis=2)

    def precision(self, xyz: Floats, covariance: Floats) -> GridPrecision:
        """Turn covariances in north, east (and up), in m², to the axes of a projected CRS."""
        jacobian = self.jacobian(xyz)
        turned = jacobian @ covariance[:, :2, :2] @ transposed(jacobian)
        across, along = diagonals(turned).T
        # With one axis reversed, as in westing and northing, the grid is a mirror image.
        mirrored = jacobian[:, 0, 1] * jacobian[:, 1, 0] < jacobian[:, 0, 0] * jacobian[:, 1, 1]
        mixed = np.where(mirrored, -1, 1) * turned[:, 0, 1]
        mean, spread = (along + across) / 2, np.hypot((along - across) / 2, mixed)
        bearing = np.degrees(np.arctan2(2 * mixed, along - across)) / 2 % 180
        squares = diagonals(turned), mean + spread, mean - spread
        stdev, major, minor = (np.sqrt(np.maximum(square, 0)) for square in squares)
        return GridPrecision(stdev, major, minor, bearing)

    def _assumed(self, ellipsoid: Ellipsoid) -> Any:
        """The datum to take for coordinates of which only the ellipsoid is known."""
        if alike(ellipsoid, proj.ellipsoid_of(self._crs)):
            source = proj.geodetic(self._crs)
        elif alike(ellipsoid, named_ellipsoid("wgs84")):
            source = proj.geodetic(proj.find_crs("EPSG:4979"))
        else:
            raise InputError(
                f"the coordinates are on the ellipsoid {ellipsoid}, but {self.name} is on "
                f"{self._crs.ellipsoid.name}",
                hint="Name the datum of the coordinates, so that they can be transformed.",
            )
        self.warnings.append(
            f"The datum of the geocentric coordinates is not stated; for {self.name} they are "
            f"taken to be in {source.name}."
        )
        return source

    def _prepare(self, latitude: Floats, longitude: Floats, names: Sequence[str] | None) -> None:
        known = np.isfinite(latitude)
        if self._transformer is not None or not known.any():
            return
        chosen = self._transformer = self._choose(latitude[known], longitude[known])
        for title, owner in ((self.name, self._crs), ("the transformation", chosen)):
            area = owner.area_of_use
            if area and len(outside := np.flatnonzero(_outside(area, latitude, longitude))):
                self.warnings.append(
                    f"Outside the area of use of {title} (latitude {area.south:g} to "
                    f"{area.north:g}, longitude {area.west:g} to {area.east:g}): "
                    f"{_points(outside, names)}."
                )
                return

    def _choose(self, latitude: Floats, longitude: Floats) -> Any:
        area = proj.area_of(latitude, longitude)
        group = self._candidates(self._source, area)
        classical = not proj.has_heights(self._crs)
        if _is_ballpark(group) and classical and proj.has_heights(self._source):
            # Many classical datums are tied to WGS 84 only, which every GNSS frame lies close to.
            wgs84 = datums.geographic("WGS 84")
            if not _is_ballpark(other := self._candidates(wgs84, area)):
                self.warnings.append(
                    f"PROJ has no usable transformation from {self._source.name} to {self.name}, "
                    "so that from WGS 84 is used, which adds an error of up to 2 m."
                )
                self._warn_of_grids(group)
                self._source, group = wgs84, other
        self._describe(group)
        return group.transformers[0]

    def _candidates(self, source: Any, area: Any) -> Any:
        from pyproj.transformer import TransformerGroup

        target = self._crs.to_3d() if proj.has_heights(self._crs) else self._crs
        source = source if len(target.axis_info) == 3 else source.to_2d()
        group = TransformerGroup(source, target, area_of_interest=area)
        if not group.transformers:
            group = TransformerGroup(source, target)
        if not group.transformers:
            raise InputError(f"PROJ knows no transformation from {source.name} to {self.name}")
        return group

    def _describe(self, group: Any) -> None:
        chosen = group.transformers[0]
        steps = [step for step in chosen.description.split(" + ") if not _is_bookkeeping(step)]
        self.transformation = " + ".join(steps) or "none"
        between = f"from {self._source.name} to {self.name}"
        if chosen.accuracy > 0:
            self.transformation += f" (accuracy {chosen.accuracy:g} m)"
        self.ballpark = _is_ballpark(group)
        if self.ballpark:
            self.warnings.append(
                f"No datum transformation {between} is known here. A ballpark one is used, which "
                "ignores the difference of the datums: points may be hundreds of metres off."
            )
        elif chosen.accuracy >= _COARSE:
            self.warnings.append(
                f"The transformation {between} is only good to {chosen.accuracy:g} m."
            )
        self._warn_of_grids(group)
        if "t_epoch" in chosen.definition:
            if self._epoch is None:
                self.warnings.append(
                    f"The transformation {between} changes with time, but the coordinates have no "
                    "epoch. Its own reference epoch is used; each year off costs centimetres."
                )
            else:
                self.transformation += f" at epoch {self._epoch:.2f}"

    def _warn_of_grids(self, group: Any) -> None:
        if not group.best_available:
            grids = [g.short_name for g in group.unavailable_operations[0].grids if not g.available]
            text = f"A better transformation to {self.name} needs {listed(grids)}"
            if (text := f"{text} in PROJ's data folder.") not in self.warnings:
                self.warnings.append(text)

    def _native(self, coordinates: Floats) -> Floats:
        native = np.empty_like(coordinates, dtype=float)
        native[:, self._order] = coordinates / self._scale
        return native

    def _forward(self, xyz: Floats) -> Floats:
        if self._transformer is None:
            return np.full_like(xyz, np.nan)
        _, order, scale = proj.axes(self._source)
        native = np.empty_like(xyz, dtype=float)
        native[:, order] = np.column_stack(self._ellipsoid.xyz_to_blh(*xyz.T))
        native[:, order[1]] -= proj.meridian(self._source)
        native[:, order] /= scale
        return proj.run(self._transformer, native, self._epoch)[:, self._order] * self._scale

    def _backward(self, coordinates: Floats) -> Floats:
        if self._transformer is None:
            return np.full_like(coordinates, np.nan)
        _, order, scale = proj.axes(self._source)
        native = proj.run(self._transformer, self._native(coordinates), self._epoch, "INVERSE")
        latitude, longitude, height = (native[:, order] * scale).T
        longitude = longitude + proj.meridian(self._source)
        return np.column_stack(self._ellipsoid.blh_to_xyz(latitude, longitude, height))

    def _checked(self, given: Floats, found: Floats, names: Sequence[str] | None) -> Floats:
        lost = np.flatnonzero(np.isfinite(given).all(axis=1) & ~np.isfinite(found).all(axis=1))
        if len(lost):
            raise InputError(
                f"outside the range of {self.name}: {_points(lost, names)}",
                hint="Is it the right system, and are the coordinates in the right columns?",
            )
        return found


def datum_ellipsoid(datum: str, claimed: Ellipsoid | None = None) -> Ellipsoid:
    """The ellipsoid of a datum, by name if the catalogue has it. ``claimed`` must agree."""
    crs = datums.geographic(datum)
    own = proj.ellipsoid_of(crs)
    if claimed and not alike(claimed, own):
        raise InputError(f"{datum} is on the ellipsoid {crs.ellipsoid.name}, not on {claimed}")
    nearest = min(ELLIPSOIDS.values(), key=lambda each: abs(each.a - own.a) + abs(each.b - own.b))
    return claimed or (nearest if alike(nearest, own) else own)


def alike(first: Ellipsoid, second: Ellipsoid) -> bool:
    """Whether two ellipsoids count as one."""
    return max(abs(first.a - second.a), abs(first.b - second.b)) < _SAME_AXIS


def _outside(area: Any, latitude: Floats, longitude: Floats) -> Any:
    span = (area.east - area.west) % 360 or 360
    beside = (longitude - area.west + _AREA_MARGIN) % 360 > span + 2 * _AREA_MARGIN
    return beside | (latitude < area.south - _AREA_MARGIN) | (latitude > area.north + _AREA_MARGIN)


def _is_ballpark(group: Any) -> bool:
    return "ballpark" in group.transformers[0].description.lower()


def _is_bookkeeping(step: str) -> bool:
    step = step.removeprefix("Inverse of ")
    return step.startswith(("axis order change", "Null geographic", "Conversion from"))


def _points(rows: Any, names: Sequence[str] | None) -> str:
    return counted(len(rows), "point") if names is None else listed([names[row] for row in rows])
