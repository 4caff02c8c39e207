"""The ellipsoids that are known by name."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from types import MappingProxyType

from gama3.errors import UnknownNameError, suggestion
from gama3.geodesy.ellipsoid import Ellipsoid


def _key(name: str) -> str:
    """A name without case and punctuation, so that ``WGS 84`` is ``wgs84``."""
    return "".join(filter(str.isalnum, name.casefold()))


def _load() -> tuple[dict[str, Ellipsoid], dict[str, str]]:
    here = Path(__file__).resolve().parent
    path = here / "ellipsoids.toml"
    if not path.exists():  # a checkout: only the wheel has the file inside the package
        path = here.parent.parent / "ellipsoids" / "ellipsoids.toml"
    entries = tomllib.loads(path.read_text(encoding="utf-8"))
    aliases = {id: entry.pop("proj") for id, entry in entries.items() if "proj" in entry}
    return {id: Ellipsoid(id=id, **entry) for id, entry in entries.items()}, aliases


_BY_ID, PROJ_NAMES = _load()
_BY_KEY = {_key(alias): _BY_ID[id] for id, alias in PROJ_NAMES.items()} | {
    _key(id): known for id, known in _BY_ID.items()
}

ELLIPSOIDS: Mapping[str, Ellipsoid] = MappingProxyType(_BY_ID)
"""Every ellipsoid of the catalogue, by id."""


def ellipsoid(name: str | Ellipsoid) -> Ellipsoid:
    """The ellipsoid of that id or PROJ name, in any letter case. An ``Ellipsoid`` passes through.

    >>> ellipsoid("GRS80").a
    6378137.0
    """
    if isinstance(name, Ellipsoid):
        return name
    found = _BY_KEY.get(_key(str(name)))
    if found is None:
        near = suggestion(str(name), [*_BY_ID, *PROJ_NAMES.values()])
        raise UnknownNameError(
            f"there is no ellipsoid named {name!r}",
            hint=f"{near or ''} `gama3 ellipsoids` lists them all.".strip(),
        )
    return found
