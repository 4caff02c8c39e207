"""What every reader is given, and what it hands back."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from gama3.geodesy.frames import Frame
from gama3.model.model import Model


@dataclass(frozen=True)
class ReadOptions:
    """What the user said about the files, beyond what they say themselves."""

    frame: Frame | None = None
    """The frame of files that state none."""
    crs: str | None = None
    """The reference system of grid coordinates in tables that state none."""
    rename: Mapping[str, str] = field(default_factory=dict)


@dataclass
class Reading:
    """The content of one file, or of several files of one format, ready to be merged."""

    model: Model
    states_frame: bool = False
    """Whether the file itself gave ``model.frame``. If not, that of any other file wins."""
    states_settings: bool = False
    tentative: set[str] = field(default_factory=set)
    """Points whose coordinates and status yield to those of any other file."""
    unnamed: set[str] = field(default_factory=set)
    """Points whose names are only guessed, so that they may be matched by position."""
