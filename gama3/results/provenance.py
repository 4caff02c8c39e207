"""What a result was made from: enough to tell whether a file has changed, and to run it again."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from gama3._quantities import as_toml, spelt
from gama3._version import __version__
from gama3.model.instruments import as_job
from gama3.model.model import Model, stored
from gama3.model.settings import Settings

_OF_OUTPUTS = ("output", "format", "export", "strict", "language", "title")
"""The keys of a job that change no figure."""
_PLAIN = ("units", "algorithm", "sigma", "confidence", "significance", "power", "iterations")


@dataclass(frozen=True)
class Provenance:
    """The program, the input files and the settings of one adjustment."""

    program: str
    inputs: Mapping[str, str]
    """The SHA-256 checksum of each file that was read."""
    settings: Mapping[str, Any]
    """By the keys of a job file, with values as it would have them."""

    @property
    def lines(self) -> list[tuple[str, str]]:
        """Each setting and its value as a job file would have them."""
        return _flat(self.settings)


def _flat(settings: Mapping[str, Any], prefix: str = "") -> list[tuple[str, str]]:
    lines = []
    for name, value in settings.items():
        key = prefix + (name if name.replace("-", "_").isidentifier() else as_toml(name))
        lines += _flat(value, f"{key}.") if isinstance(value, dict) else [(key, as_toml(value))]
    return lines


def provenance_of(model: Model, crs: str | None) -> Provenance:
    """What is known of a model as it was adjusted, and given in a reference system."""
    job = {key: value for key, value in stored(model).job.items() if key not in _OF_OUTPUTS}
    columns, epochs = job.pop("columns", None), job.pop("epochs", None)
    settings = job | {"crs": crs} | _of_settings(model.settings) | stored(model).methods
    if model.settings.pairs is not None:
        settings.setdefault("pairs", model.settings.pairs)
    instruments = {name: as_job(each) for name, each in model.instruments.items()}
    settings |= {"columns": columns, "epochs": epochs, "instruments": instruments or None}
    stated = {key: _plain(value) for key, value in settings.items() if value is not None}
    return Provenance(f"gama3 {__version__}", dict(stored(model).checksums), stated)


def _of_settings(settings: Settings) -> dict[str, Any]:
    height, control = settings.project_height, settings.control_uncertainty
    return {key: getattr(settings, key) for key in _PLAIN} | {
        "tol-abs": settings.tol_abs and spelt(settings.tol_abs),
        "project-height": None if height is None else spelt(height),
        "tolerance": settings.tolerance,
        "estimate": settings.estimate or None,
        **({} if settings.epoch is None else {"epoch": settings.epoch}),
        "control-uncertainty": control and ", ".join(map(spelt, control)),
    }


def _plain(value: Any) -> Any:
    """A keyword of Python as text, numbers, lists and tables. A geoid goes by its name."""
    if isinstance(value, Mapping):
        return {str(key): _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    value = value.item() if hasattr(value, "item") else value
    return value if isinstance(value, str | int | float) else str(getattr(value, "name", value))
