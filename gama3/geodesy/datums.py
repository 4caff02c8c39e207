"""Reference frames by the names that files give them, and the shifts between them.

PROJ is loaded only when two names differ.
"""

import re
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from gama3._arrays import Floats
from gama3.errors import InputError
from gama3.geodesy import catalogue, proj
from gama3.geodesy.ellipsoid import Ellipsoid

SAME_EPOCH = 0.01
"""Years. No plate moves more than about a millimetre in this time."""

_COARSE = 0.5  # metres
_TERRESTRIAL = re.compile(r"(?:itrf?|ig[sbc])(?:19|20)?(\d\d)")
_MODERN = re.compile(r"ITRF\d+|GDA94|GDA2020|ETRS89|NAD83(\(.+\))?|WGS 84( \(.+\))?")
_MOVING = ("itrf", "atrf", "wgs84", "pz90")
_ENSEMBLE = "WGS 84"
_PIVOT = "ITRF2014"
_PLATE = "GDA2020"  # ITRF2014 at 2020.0, turning with the Australian plate
_RIGID = ("gda94", "gda2020")


def _key(name: str) -> str:
    return "".join(filter(str.isalnum, name.casefold()))


def canonical(name: str) -> str:
    """The usual spelling. The frames of the IGS count as the ITRF that they are aligned to.

    >>> canonical("ITRF05"), canonical("IGb14"), canonical("NAD_83 (2011)")
    ('ITRF2005', 'ITRF2014', 'NAD83(2011)')
    """
    key = _key(name)
    if match := _TERRESTRIAL.fullmatch(key):
        return f"ITRF{'20' if match[1] < '88' else ''}{match[1]}"
    if match := re.fullmatch(r"wgs(?:19)?84(?:ensemble|(g\d+|transit))?", key):
        return f"WGS 84 ({match[1].capitalize()})" if match[1] else _ENSEMBLE
    if match := re.fullmatch(r"nad(?:19)?83(2011|pa11|ma11|cors96|nsrs2007|harn|csrs)?", key):
        return f"NAD83({match[1].upper()})" if match[1] else "NAD83"
    return name.strip()


def same_datum(first: str | None, second: str | None) -> bool:
    """Whether two names are spellings of one. A code is not looked up."""
    return _key(canonical(first or "")) == _key(canonical(second or ""))


def is_moving(name: str) -> bool:
    """Whether marks drift through the frame with their plates, so that the epoch matters."""
    return _key(canonical(name)).startswith(_MOVING)


def is_known(name: str) -> bool:
    """Whether a name means a frame at all."""
    return bool(_MODERN.fullmatch(canonical(name))) or _geocentric(name) is not None


def is_classical(name: str) -> bool:
    """Whether a name means a datum from before GNSS, which lies far from WGS 84."""
    if _MODERN.fullmatch(canonical(name)) or not is_known(name):
        return False
    return not proj.has_heights(geographic(name))


def geographic(name: str) -> Any:
    """pyproj's system of latitude, longitude and height in a datum, however that is spelt."""
    try:
        return proj.geodetic(proj.find_crs(canonical(name)))
    except InputError:
        if _geocentric(name) is None:
            raise
    return proj.geodetic(proj.find_crs(_geocentric(name).name))


def usual_ellipsoid(name: str | None) -> Ellipsoid:
    """That of a frame; GRS 80 where the frame is not given or not known."""
    if name and not _MODERN.fullmatch(canonical(name)) and is_known(name):
        return proj.ellipsoid_of(_geocentric(name))
    return catalogue.ellipsoid("wgs84" if canonical(name or "").startswith("WGS 84") else "grs80")


@cache
def _geocentric(name: str) -> Any:
    """pyproj's geocentric system in the datum that is meant, or None."""
    from pyproj import CRS
    from pyproj.database import query_crs_info
    from pyproj.enums import PJType

    try:
        crs = proj.find_crs(canonical(name))
    except InputError:
        known = query_crs_info("EPSG", PJType.GEOCENTRIC_CRS)
        codes = [each.code for each in known if _key(each.name) == _key(canonical(name))]
        return CRS.from_epsg(codes[0]) if codes else None
    base = crs.geodetic_crs
    if base is None or base.is_geocentric:
        return base
    if canonical(base.name) != base.name and name != base.name:
        return _geocentric(base.name)
    described = {key: value for key, value in base.to_json_dict().items() if key != "id"}
    system = CRS.from_epsg(4978).to_json_dict()["coordinate_system"]
    made = CRS.from_json_dict(described | {"type": "GeodeticCRS", "coordinate_system": system})
    code = made.to_epsg(min_confidence=90)
    return CRS.from_epsg(code) if code else made


class _Leg(NamedTuple):
    transformer: Any
    at_target_epoch: bool


class Shift:
    """Takes geocentric coordinates from one frame, at their own epochs, to another at one epoch.

    ``epochs`` are those that will occur, as decimal years, with NaN for none. ``place`` is a
    latitude and longitude in the network, which chooses among PROJ's operations. ``operation``
    says what is done, and is empty if nothing is. ``warnings`` says what cannot be done.
    """

    def __init__(
        self,
        source: str,
        epochs: Floats,
        target: str,
        epoch: float | None,
        place: tuple[float, float] | None = None,
    ) -> None:
        self.operation = ""
        self.warnings: list[str] = []
        self.ellipsoid: Ellipsoid | None = None
        """That of the source, if coordinates change."""
        self._epoch, self._place = np.nan if epoch is None else epoch, place
        self._legs: list[_Leg] = []
        apart = np.abs(epochs - self._epoch)
        years = float(np.max(apart, initial=0, where=apart > SAME_EPOCH))
        names = [source, target]
        if not same_datum(source, target):
            for end, name in enumerate(names):
                if (crs := _geocentric(name)) is None:
                    self.warnings.append(f"the frame {name} is unknown, so nothing is transformed")
                    return
                names[end] = crs.name if "id" in crs.to_json_dict() else name
        source, target = self._realized(*map(canonical, names))
        moving = is_moving(source), is_moving(target)
        if all(moving) and years and _ENSEMBLE not in (source, target) and self._in_australia():
            self._connect([(source, _PLATE, False), (_PLATE, target, True)], epochs)
            return
        if not same_datum(source, target):
            self._connect([(source, target, moving[1] and not moving[0])], epochs)
            if not self._legs:
                return
        fixed = [_key(name) for name in (source, target) if not is_moving(name)]
        if years and not fixed:
            self.warnings.append(
                f"the motion of the marks over up to {years:.2f} years is not modelled. It changes "
                "coordinates by centimetres a year, and vectors by about 0.1 mm in 10 km"
            )
        elif years and not set(fixed) <= set(_RIGID):
            self.warnings.append(
                f"the marks are taken to have rested on their plate for up to {years:.2f} years"
            )

    def _realized(self, source: str, target: str) -> tuple[str, str]:
        """Plain WGS 84 as a receiver means it. PROJ would equate it with any national frame."""
        others = {source, target} - {_ENSEMBLE}
        if _ENSEMBLE not in (source, target) or not others:
            return source, target
        if not is_moving(other := others.pop()) and self._best(_PIVOT, other) is None:
            return source, target
        self.warnings.append(
            f"{_ENSEMBLE} names no realization, and is taken as {_PIVOT}. Coordinates that came "
            "from a national frame under that name may be 2 m off"
        )
        return (_PIVOT, target) if source == _ENSEMBLE else (source, _PIVOT)

    def _in_australia(self) -> bool:
        return self._place is not None and -44 < self._place[0] < -11 and 112 < self._place[1] < 154

    def _connect(self, route: list[tuple[str, str, bool]], epochs: Floats) -> None:
        legs = []
        for start, end, late in route:
            found = [self._best(start, end)]
            if found[0] is None and _PIVOT not in (start, end):
                found = [self._best(start, _PIVOT), self._best(_PIVOT, end)]
            if any(each is None for each in found):
                self.warnings.append(
                    f"PROJ has only a ballpark transformation from {start} to {end} here, which "
                    "ignores the difference of the frames, so nothing is transformed"
                )
                return
            legs += [_Leg(each, late) for each in found]
        self._legs, self.ellipsoid = legs, proj.ellipsoid_of(_geocentric(route[0][0]))
        steps = [step for leg in legs for step in leg.transformer.description.split(" + ")]
        real = [step for step in steps if not step.startswith(("Conversion", "axis", "Null"))]
        self.operation = " + ".join(real or steps)
        accuracies = [leg.transformer.accuracy for leg in legs]
        if min(accuracies) >= 0 and sum(accuracies):
            self.operation += f", accuracy {sum(accuracies):.3g} m"
        if sum(accuracies) >= _COARSE:
            self.warnings.append(
                f"the transformation is only good to {sum(accuracies):.3g} m for coordinates"
            )
        for leg in legs:
            needed = self._epoch if leg.at_target_epoch else epochs
            if "t_epoch" in leg.transformer.definition and np.isnan(needed).any():
                self.warnings.append(
                    "the transformation changes with time, but an epoch is missing. That of the "
                    "other frame, or else of the transformation, stands in; each year off costs "
                    "coordinates centimetres"
                )
                return

    def _best(self, source: str, target: str) -> Any:
        """PROJ's first choice at the place, unless that is a ballpark."""
        from pyproj import Transformer
        from pyproj.exceptions import ProjError
        from pyproj.transformer import TransformerGroup

        ends, area = (_geocentric(source), _geocentric(target)), None
        if any(end is None for end in ends):
            return None
        if self._place is not None:
            area = proj.area_of(*np.reshape(self._place, (2, 1)))
        choice: Any = {"area_of_interest": area, "allow_ballpark": False}
        with proj.offline():
            try:
                return next(iter(TransformerGroup(*ends, **choice).transformers), None)
            except IndexError:  # pyproj, when the best operation cannot be run and names no grid
                pass
            try:
                return Transformer.from_crs(*ends, **choice)
            except ProjError:
                return None

    def __call__(self, xyz: Floats, epochs: Floats) -> Floats:
        """Rows of X, Y and Z in metres, each with its epoch. A row that fails gives NaN."""
        for leg in self._legs:
            other = np.full(len(xyz), self._epoch)
            first, second = (other, epochs) if leg.at_target_epoch else (epochs, other)
            # PROJ reads infinity as "no time", and then uses the epoch of the operation.
            when: Any = np.nan_to_num(np.where(np.isnan(first), second, first), nan=np.inf)
            with proj.offline():
                xyz = proj.run(leg.transformer, xyz, when)
        return xyz
