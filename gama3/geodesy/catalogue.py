"""The ellipsoids that are known by name."""

import tomllib
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from types import MappingProxyType
from typing import Any

from gama3.errors import UnknownNameError, suggestion
from gama3.geodesy.ellipsoid import Ellipsoid


def name_key(name: str) -> str:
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
_BY_KEY = {name_key(alias): _BY_ID[id] for id, alias in PROJ_NAMES.items()} | {
    name_key(id): known for id, known in _BY_ID.items()
}

ELLIPSOIDS: Mapping[str, Ellipsoid] = MappingProxyType(_BY_ID)
"""Every ellipsoid of the catalogue, by id."""


@cache
def _of_proj() -> dict[str, Ellipsoid]:
    """PROJ's ellipsoids, by each name and code. One that the catalogue has too is taken from it."""
    import pyproj
    from pyproj.database import get_codes

    crs: Any = pyproj.crs
    found: list[tuple[Ellipsoid, list[str]]] = []
    for code in get_codes("EPSG", "ELLIPSOID", allow_deprecated=True):
        each, id = crs.Ellipsoid.from_epsg(code), f"EPSG:{code}"
        shape: Any = {"b": each.semi_minor_metre}
        if each.is_semi_minor_computed:
            shape = {"inv_f": each.inverse_flattening}
        made = Ellipsoid(each.semi_major_metre, **shape, id=id, name=each.name)
        found.append((made, [id, code, each.name]))
    # PROJ's own names come last, and win: its "sphere" is 3 m smaller than EPSG's "Sphere".
    for id, entry in pyproj.get_ellps_map().items():
        shape = {"inv_f": entry["rf"]} if "rf" in entry else {"b": entry["b"]}
        title = str(entry["description"])
        found.append((Ellipsoid(float(entry["a"]), **shape, id=id, name=title), [id, title]))
    same = {known: known for known in reversed(_BY_ID.values())}
    return {name_key(name): same.get(made, made) for made, names in found for name in names}


def ellipsoid(name: str | Ellipsoid) -> Ellipsoid:
    """The ellipsoid of that id, PROJ name, EPSG name or EPSG code, in any letter case.

    An ``Ellipsoid`` passes through.

    >>> ellipsoid("GRS80").a
    6378137.0
    """
    if isinstance(name, Ellipsoid):
        return name
    key = name_key(str(name))
    found = _BY_KEY.get(key) or _of_proj().get(key)
    if found is None:
        near = suggestion(str(name), [*_BY_ID, *PROJ_NAMES.values()])
        raise UnknownNameError(
            f"there is no ellipsoid named {name!r}",
            hint=f"{near or ''} `gama3 ellipsoids` lists them all.".strip(),
        )
    return found
