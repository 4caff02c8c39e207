"""What every reader is given, and what it hands back."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from gama3.errors import InputError, Problem
from gama3.geodesy.frames import Frame, Geocentric
from gama3.model.model import Model, stored
from gama3.readers.common.document import Document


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
    """Those of ``guessed`` whose names mean nothing, so that only their position tells them."""
    base: str | None = None
    """One of ``guessed`` that is known by its position too, and held if no other point is."""

    @property
    def files(self) -> list[str]:
        """The files that its observations and points came from."""
        sources = [
            *stored(self.model).observations.sources.items,
            *stored(self.model).points.table.source[:1],
        ]
        return list(dict.fromkeys(source.file for source in sources if source.file))

    @property
    def name(self) -> str:
        """A file to name in a message."""
        return next(iter(self.files), "the input")


@contextmanager
def collected(problems: list[Problem]) -> Iterator[None]:
    """Add the problems of an ``InputError`` to a list, and go on."""
    try:
        yield
    except InputError as error:
        problems += error.problems


def read_each(documents: Iterable[Document], read: Callable[[Document], Reading]) -> list[Reading]:
    """A reading for each document, or one error with the problems of them all."""
    readings: list[Reading] = []
    problems: list[Problem] = []
    for document in documents:
        with collected(problems):
            readings.append(read(document))
    if problems:
        raise InputError(problems)
    return readings
