"""What every reader is given, and what it hands back."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import compress
from typing import Any, TypeVar

import numpy as np

from gama3._arrays import Ints
from gama3._quantities import LengthUnit
from gama3.errors import Problem
from gama3.geodesy.frames import Frame, Geocentric
from gama3.model.columns import Source
from gama3.model.model import Model, stored
from gama3.model.observation import Observation
from gama3.model.observation_store import ObservationStore
from gama3.model.points import PointStore, PointTable, point_table
from gama3.model.table import Table
from gama3.readers.common.document import Document
from gama3.readers.common.fields import Problems
from gama3.readers.common.marks import Mark

ROUGH = 10.0
"""Metres by which a receiver's own position may be off."""

_Content = TypeVar("_Content")


@dataclass(frozen=True)
class ReadOptions:
    """What the user said about the files, beyond what they say themselves."""

    frame: Frame | None = None
    """The frame of files that state none."""
    crs: str | None = None
    """The reference system of grid coordinates in tables that state none."""
    skip_rejected: bool = False
    """Whether to leave out the vectors that a G-file flags as rejected."""
    project_height: float | None = None
    """The height in metres of points that have none."""
    transform: bool = True
    """Whether coordinates are brought into the frame, and to its epoch."""
    unweighted: bool = False
    """Whether the vectors of a table may lack standard deviations."""
    has_geoid: bool = False
    """Whether a geoid file comes with them."""
    others: "tuple[Reading, ...]" = ()
    """What has been read already, from files of other formats."""
    unweighted_readings: bool = False
    """Whether angles, distances and levelling may lack them, for an instrument to weight."""
    unit: LengthUnit | None = None
    """The unit of lengths that state none, if the user names one."""
    level_marks: tuple[str, ...] = ()
    """Names or patterns of the numbers in lines of levelling that are no turning points."""
    velocities: bool = False
    """Whether velocities will be estimated, so that all records stay at their own epochs."""
    result_epoch: float | None = None
    planned: bool = False
    """Whether any observation may lack its value. Else only those of a file that has none may."""

    @property
    def epoch(self) -> float | None:
        """The epoch that the user asks for."""
        return self.frame.epoch if isinstance(self.frame, Geocentric) else None


@dataclass
class Reading:
    """The content of one file, or of several files of one format, ready to be merged."""

    model: Model
    states_frame: bool = False
    """Whether the file itself gave ``model.frame``. If not, that of any other file wins."""
    states_settings: bool = False
    in_feet: bool = False
    tentative: set[str] = field(default_factory=set)
    """Points whose coordinates and status yield to those of any other file."""
    guessed: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """Points named after a file, with other names that may mean them. Letter case is ignored."""
    unnamed: set[str] = field(default_factory=set)
    """The guessed points whose names mean nothing, so that only their position identifies them."""
    base: str | None = None
    """The base of a baseline. Its position identifies it too, and it is held if no other is."""
    marks: Sequence[Mark] | None = None
    """Of a field book, the coordinates that become points once the frame is known. Else None."""
    turning_points: dict[str, str] = field(default_factory=dict)
    """Numbers that mean nothing in other files, with the name that each gets if one has it too."""
    refraction: float | None = None
    """The coefficient that a field book asks for, in whichever frame the job has."""
    catalogue: bool = False
    """Whether it lists stations, of which a job needs few. Its ``tentative`` are no control."""
    on_earth: bool = False
    """Whether it needs a geocentric frame, although it may have no coordinates."""
    finish: Callable[[Model], None] | None = None
    """What its reader has yet to do in the merged model, where the points of all files are."""

    @property
    def points(self) -> PointStore:
        """The columns of the model's points."""
        return stored(self.model).points

    @property
    def observations(self) -> ObservationStore:
        """The columns of the model's observations."""
        return stored(self.model).observations

    @property
    def name(self) -> str:
        """The first file that its observations or points came from, to name in a message."""
        sources = [*self.observations.sources.items, *self.points.table.source[:1]]
        return next((source.file for source in sources if source.file), "the input")


class FileReader:
    """The base of a reader that fills one model from one file."""

    def __init__(self, document: Document, frame: Frame | None = None) -> None:
        self.document, self.name, self.problems = document, document.name, document.problems
        self.model = Model(frame)
        self.points, self.observations = stored(self.model)[:2]

    def warn(self, line: int | None, text: str) -> None:
        """Add a warning about one line, or about the whole file."""
        self.model.warnings.append(str(Problem(text, self.name, line)))

    def add_points(self, names: Sequence[str], lines: Sequence[int] | Ints, **columns: Any) -> None:
        """Add the points whose lines have no fault. The keywords are those of ``point_table``."""
        with self.problems.caught():
            self.points.extend(sound_points(self.problems, names, lines, **columns))

    def add_observations(self, kind: type[Observation], *columns: Any, **more: Any) -> None:
        """Add uncorrelated observations of one kind. The arguments are those of ``new_table``."""
        table = self.observations.new_table(kind, *columns, source=Source(self.name), **more)
        self.observations.append([table])


def sound_points(
    problems: Problems, names: Sequence[str], lines: Sequence[int] | Ints, **columns: Any
) -> PointTable:
    """A ``point_table`` of the rows that have no fault. The faults that it finds are recorded."""
    columns = chosen = {"ids": names, "line": lines, "source": Source(problems.file), **columns}
    while True:
        if count := len(problems):
            if not (rows := problems.sound(lines)).any():
                return point_table([])
            chosen = {
                name: list(compress(column, rows)) if _by_row(column) else column
                for name, column in columns.items()
            }
        with problems.caught():
            return point_table(**chosen)
        if len(problems) == count:  # no further row can be left out
            problems.check()


def _by_row(column: Any) -> bool:
    return isinstance(column, Iterable) and not isinstance(column, str)


def in_order(table: Table) -> Table:
    """A table of observations with its rows in the order of the file, as a model wants them."""
    return table if (np.diff(table.order) > 0).all() else table.take(np.argsort(table.order))


def read_each(
    documents: Iterable[Document], read: Callable[[Document], _Content]
) -> list[_Content]:
    """Read the files one by one. One that cannot be read keeps its faults, and gives nothing."""
    contents = []
    for document in documents:
        with document.problems.caught():
            contents.append(read(document))
    return contents
