"""A network to be adjusted."""

from dataclasses import replace

from gama3.errors import InputError
from gama3.geodesy.frames import Frame, Geocentric
from gama3.model.observations import ObservationData
from gama3.model.points import PointBase
from gama3.model.settings import Settings


class Model:
    """Points and observations in one frame. A point that only observations name is free.

    ``notes`` says what was done to the input, and ``warnings`` what looked wrong in it. Both
    pass into every result.

    >>> model = Model(Geocentric("grs80"))
    >>> model.points.add(Point("A", xyz=(x, y, z), status="fixed"))
    >>> model.observations.add(Vector("A", "B", (12.3, 45.6, 7.8), stdev=0.005))
    """

    def __init__(self, frame: Frame | None = None, *, description: str = "") -> None:
        if not isinstance(frame, Frame | None):
            hint = 'Write Model(gama3.Geocentric("grs80")) or Model(gama3.Local()).'
            raise InputError(f"{frame!r} is not a frame", hint=hint)
        self.frame: Frame = frame or Geocentric()
        self.description = description
        self.points = PointBase()
        self.observations = ObservationData()
        self.settings = Settings()
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self._files: list[str] = []
        """The files that were read, which no output may replace."""
        self._extras: dict[str, str] = {}
        """What a format passes from its input to its results, such as gama-local's epoch."""

    def copy(self) -> "Model":
        """A model that can be edited without changing this one."""
        copy = Model(self.frame, description=self.description)
        copy.points._extend(self.points._table)
        copy.observations = self.observations._copy()
        copy.settings = replace(self.settings)
        copy.notes, copy.warnings = list(self.notes), list(self.warnings)
        copy._files, copy._extras = list(self._files), dict(self._extras)
        return copy

    def __repr__(self) -> str:
        return (
            f"<Model, {self.frame._name}: {len(self.points)} points, "
            f"{self.observations._count} observations>"
        )
