"""The points of a result, as its user sees them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from gama3._arrays import Floats, Objects
from gama3.model.points import as_name
from gama3.results.columns import Copied
from gama3.results.point_columns import PointColumns


@dataclass(frozen=True, eq=False)
class AdjustedPoint:
    """One point, in metres and degrees. NaN stands for what it does not have.

    ``result.points`` has each of these as an array with one row for each point, too.
    """

    id: str
    status: tuple[str, str, str]
    """Of north, east and up as adjusted: unused where no observation determined it."""
    xyz: Floats
    blh: Floats | None
    """Latitude, longitude and ellipsoidal height; None in a local frame."""
    height: float
    """Above the geoid, where that is known; z in a local frame."""
    covariance: Floats
    covariance_neu: Floats
    stdev_xyz: Floats
    stdev_neu: Floats
    ellipse: Floats
    """The standard ellipse: a, b, and the azimuth of a, clockwise from north."""
    horizontal_95: float
    """The radius of the circle that holds the true position with 95% probability."""
    vertical_95: float
    start: Floats
    """The coordinates that were given, or else derived."""
    correction_neu: Floats
    mp: float
    """The mean error of position."""
    mxy: float
    """The mean error of one horizontal coordinate."""
    g: float
    """The correction over the confidence ellipse: above 1, the start lies outside it."""
    trust: str = "unchecked"
    """``"fixed"``, ``"checked"``, ``"unchecked"`` or ``"suspect"``."""
    trust_reason: str = ""
    description: str = ""
    epoch: float = np.nan
    """The decimal year at which the coordinates hold; for a point seen once, that time."""
    velocity_xyz: Floats = field(default_factory=lambda: np.full(3, np.nan))
    """In metres a year, where velocities were estimated."""
    velocity_neu: Floats = field(default_factory=lambda: np.full(3, np.nan))
    stdev_velocity_xyz: Floats = field(default_factory=lambda: np.full(3, np.nan))
    stdev_velocity_neu: Floats = field(default_factory=lambda: np.full(3, np.nan))
    covariance_velocity: Floats = field(default_factory=lambda: np.full((3, 3), np.nan))
    covariance_velocity_neu: Floats = field(default_factory=lambda: np.full((3, 3), np.nan))
    velocity_test: float = np.nan
    """The test of the velocity against zero over its critical value: above 1, the point moves."""


class AdjustedPoints(Mapping[str, AdjustedPoint]):
    """Adjusted and fixed points by name, and each figure of ``AdjustedPoint`` as an array."""

    id = Copied[list[str]]()
    xyz, height, start = Copied[Floats](), Copied[Floats](), Copied[Floats]()
    blh = Copied[Floats | None]()
    trust, trust_reason = Copied[Objects](), Copied[Objects]()
    description = Copied[Objects]()
    status = Copied(PointColumns.status)
    covariance = Copied(PointColumns.covariance)
    covariance_neu = Copied(PointColumns.covariance_neu)
    stdev_xyz = Copied(PointColumns.stdev_xyz)
    stdev_neu = Copied(PointColumns.stdev_neu)
    ellipse = Copied(PointColumns.ellipse)
    horizontal_95 = Copied(PointColumns.horizontal_95)
    vertical_95 = Copied(PointColumns.vertical_95)
    correction_neu = Copied(PointColumns.correction_neu)
    mp = Copied(PointColumns.mp)
    mxy = Copied(PointColumns.mxy)
    g = Copied(PointColumns.g)
    epoch, velocity_test = Copied[Floats](), Copied[Floats]()
    velocity_xyz, velocity_neu = Copied[Floats](), Copied[Floats]()
    stdev_velocity_xyz, stdev_velocity_neu = Copied[Floats](), Copied[Floats]()
    covariance_velocity, covariance_velocity_neu = Copied[Floats](), Copied[Floats]()

    def __init__(self, record: PointColumns) -> None:
        self._record = record

    def __getitem__(self, name: str) -> AdjustedPoint:
        record, row = self._record, self._record.row(name)
        columns = (getattr(record, field.name) for field in fields(AdjustedPoint)[2:])
        figures = (None if each is None else _plain(each[row]) for each in columns)
        status = tuple(record.status[row])
        return AdjustedPoint(record.id[row], status, *figures)  # type: ignore[arg-type]

    def __contains__(self, name: object) -> bool:
        return as_name(name) in self._record.index

    def __iter__(self) -> Iterator[str]:
        return iter(self._record.id)

    def __len__(self) -> int:
        return len(self._record)

    def __repr__(self) -> str:
        return f"<{len(self)} adjusted points>"

    def table(self) -> dict[str, Any]:
        """Flat columns, one row for each point: ``pandas.DataFrame(result.points.table())``."""
        columns: dict[str, Any] = {"id": self.id}
        for names, values in (
            ("status_n status_e status_u", self.status),
            ("x y z", self.xyz),
            ("lat lon h", self.blh),
            ("height", self.height[:, None]),
            ("sx sy sz", self.stdev_xyz),
            ("sn se su", self.stdev_neu),
            ("ellipse_a ellipse_b ellipse_azimuth", self.ellipse),
            ("horizontal_95", self.horizontal_95[:, None]),
            ("vertical_95", self.vertical_95[:, None]),
            ("description", self.description[:, None] if self._record.described else None),
            ("trust", self.trust[:, None]),
            ("trust_reason", self.trust_reason[:, None]),
            *(self._record.velocities.columns().items() if self._record.velocities else ()),
            ("epoch", self.epoch[:, None] if self._record.velocities else None),
        ):
            if values is not None:
                columns.update(zip(names.split(), values.T, strict=True))
        return columns


def _plain(value: Any) -> Any:
    """A copy of an array, or Python's own number or text."""
    if isinstance(value, str):
        return value
    return value.copy() if np.ndim(value) else value.item()
