"""Where each point of a network lies on a sheet with north up."""

from dataclasses import dataclass

import numpy as np

from gama3._arrays import Bools, Floats, Ints, norm
from gama3.geodesy.frames import Frame, Geocentric
from gama3.geodesy.places import places
from gama3.results.record import Record
from gama3.writers.map.schematic import among_neighbours, schematic


@dataclass(frozen=True)
class Plan:
    """The places on the sheet, with one row for each point of the network."""

    xy: Floats
    """Metres to the right and up; NaN for a point that cannot be drawn."""
    true: Bools
    """Whether that is the point's position. With none true, the plan is a schematic."""
    north: Floats
    """The direction of north at each point, in degrees clockwise from up."""
    observed: Bools
    pole: tuple[Floats, int] | None = None
    """What ``_Equidistant.pole`` gives, for a network on the ellipsoid."""


def plan_of(result: Record, first: Ints, second: Ints) -> Plan:
    """The plan of a result whose observations join the points ``first`` and ``second``."""
    points, network = result.points, result.network
    count = len(network.names)
    xyz, true = network.given.xyz.copy(), network.given.known[:, 0].copy()
    xyz[points.rows], true[points.rows] = points.finite_xyz, points.known[:, 0]
    observed = np.zeros(count, bool)
    observed[first] = observed[second] = True
    true &= observed | np.isin(np.arange(count), points.rows)

    return laid_out(result.frame, xyz, true, observed, first, second, points.adjusted[:, :2].any())


def laid_out(
    frame: Frame, xyz: Floats, true: Bools, observed: Bools, first: Ints, second: Ints,
    horizontal: bool | np.bool_,
) -> Plan:  # fmt: skip
    """The plan of any points. Unless ``horizontal``, only their heights were measured."""
    count, framing = len(xyz), true & observed
    # Heights alone often come with few positions, or with the same one for all.
    few = 2 * framing.sum() < observed.sum() or framing.sum() < 2
    if not horizontal and (few or _on_one_vertical(frame, xyz[framing])):
        xy = schematic(count, first, second, observed)
        return Plan(xy, np.zeros(count, bool), np.zeros(count), observed)

    xy, north = np.full((count, 2), np.nan), np.zeros(count)
    if not isinstance(frame, Geocentric):
        xy[true] = places(frame, xyz[true]).geodetic[:, 1::-1]
        return Plan(among_neighbours(xy, first, second), true, north, observed)
    sheet = _Equidistant(frame, xyz[framing])
    xy[true] = sheet.project(xyz[true])
    step = sheet.project(xyz[true] + places(frame, xyz[true]).normal.axes[:, 0]) - xy[true]
    north[true] = np.degrees(np.arctan2(*step.T))
    xy = among_neighbours(xy, first, second)
    return Plan(xy, true, north, observed, sheet.pole())


def _on_one_vertical(frame: Frame, xyz: Floats) -> bool:
    return bool(np.ptp(places(frame, xyz).geodetic[:, :2], axis=0).max() < 1e-9)


class _Equidistant:
    """An azimuthal equidistant projection about the middle of some points. It has no seam."""

    def __init__(self, frame: Geocentric, xyz: Floats) -> None:
        self._ellipsoid = ellipsoid = frame.ellipsoid
        middle = xyz.mean(axis=0)
        middle = middle if norm(middle) > 0.01 * ellipsoid.b else xyz[0]
        middle = middle * (norm(xyz).mean() / norm(middle))
        centre = places(frame, middle[None])
        self._origin, self._axes = middle, centre.normal.axes[0]
        self._latitude = float(centre.geodetic[0, 0])
        self._radius = float(ellipsoid.mean_radius(self._latitude))

    def project(self, xyz: Floats) -> Floats:
        north, east, up = self._axes @ (xyz - self._origin).T
        arc = self._radius * np.arctan2(np.hypot(north, east), self._radius + up)
        azimuth = np.arctan2(east, north)
        return np.column_stack([arc * np.sin(azimuth), arc * np.cos(azimuth)])

    def pole(self) -> tuple[Floats, int]:
        """Where the central meridians point to and where the nearer pole lies; 1 if it is north."""
        side = 1 if self._latitude >= 0 else -1
        slope = np.tan(np.radians(max(abs(self._latitude), 1e-3)))
        pole = self.project(np.array([[0, 0, side * self._ellipsoid.b]]))
        return np.vstack([[0, side * self._radius / slope], pole]), side
