"""How coordinates get from one reference frame and epoch to another.

Readers, writers and ``gama3 convert`` all ask here, so that they agree. PROJ supplies the
transformations. Where it has none between two frames, the way leads through a third.
"""

from collections.abc import Iterator, Sequence
from copy import copy
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from gama3._arrays import Bools, Floats
from gama3.errors import listed
from gama3.geodesy import proj
from gama3.geodesy.datums import SAME_EPOCH, WGS84, Datum, find, is_known, is_moving, same_datum
from gama3.geodesy.ellipsoid import Ellipsoid

_COARSE = 0.5  # metres of stated accuracy, from which a transformation is no longer of survey grade
_GLOBAL = "ITRF2014"
_HUBS = (_GLOBAL, "ITRF2020", "ETRS89", "GDA94", "NAD83(2011)")
"""The frames that most others are tied to. WGS 84 is the last resort, being good to 2 m only."""
_PLATE = "GDA2020"  # ITRF2014 at 2020.0, turning with the Australian plate
_STATIC = ("GDA94", "GDA2020")  # their coordinates hold at every epoch, by definition
_REACH = 3.0  # degrees beyond its area, within which a transformation still beats none


class _Leg(NamedTuple):
    start: Datum
    end: Datum
    transformer: Any
    at_target_epoch: bool = False

    def run(self, xyz: Floats, epochs: Floats, backwards: bool) -> Floats:
        first, last = (self.end, self.start) if backwards else (self.start, self.end)
        direction = "INVERSE" if backwards else "FORWARD"
        moved = proj.run(self.transformer, first.to_native(xyz), epochs, direction)
        return last.from_native(moved)


class Shift:
    """Takes geocentric coordinates from one frame, at their own epochs, to another at one epoch.

    ``epochs`` are those that will occur, as decimal years, with NaN for none. ``places`` are rows
    of latitude and longitude in the network. One transformation is chosen for them all, so that
    the network gets no seams.
    """

    def __init__(
        self, source: str, epochs: Floats, target: str, epoch: float | None, places: Floats
    ) -> None:
        self.operation = ""
        """The name of the transformation; empty if the coordinates stay as they are."""
        self.warnings: list[str] = []
        """What cannot be done well, as parts of a sentence."""
        self.at_rest = ""
        """The one of them that only holds while the marks have no velocities."""
        self.ballpark = False
        """Whether the frames differ, but no transformation is known."""
        self.ellipsoid: Ellipsoid | None = None
        """The ellipsoid of the source frame, if the coordinates change."""
        self._epochs, self._epoch = epochs, np.nan if epoch is None else epoch
        self._places = places
        self._legs: list[_Leg] = []
        self._missing_grids: list[str] = []
        if not same_datum(source, target):
            if unknown := [name for name in (source, target) if not is_known(name)]:
                self.warnings.append(
                    f"the frame {unknown[0]} is unknown, so nothing is transformed"
                )
                return
            source, target = self._realized(find(source), find(target))
        apart = np.abs(epochs - self._epoch)
        years = float(np.max(apart, initial=0, where=apart > SAME_EPOCH))
        moving = is_moving(source), is_moving(target)
        plain = same_datum(source, WGS84) or same_datum(target, WGS84)
        if all(moving) and years and not plain and self._in_australia():
            self._connect([(source, _PLATE, False), (_PLATE, target, True)])
            return
        if not same_datum(source, target):
            self._connect([(source, target, moving[1] and not moving[0])])
        if years and not self.ballpark:
            self._warn_of_motion([name for name in (source, target) if not is_moving(name)], years)

    def __call__(self, xyz: Floats, epochs: Floats, backwards: bool = False) -> Floats:
        """Transform rows of X, Y and Z in metres, each at its epoch. One that fails gives NaN."""
        for leg in self._legs[:: -1 if backwards else 1]:
            other = np.full(len(xyz), self._epoch)
            first, second = (other, epochs) if leg.at_target_epoch else (epochs, other)
            # PROJ reads infinity as "no time", and then uses the epoch of the operation.
            when = np.nan_to_num(np.where(np.isnan(first), second, first), nan=np.inf)
            xyz = leg.run(xyz, when, backwards)
        return xyz

    def at_own_epochs(self) -> "Shift":
        """The same change of frame, without the motion of any plate from epoch to epoch."""
        if not any(leg.at_target_epoch for leg in self._legs):
            return self
        other = copy(self)
        other._epoch = np.nan  # noqa: SLF001
        return other

    @property
    def timed(self) -> bool:
        """Whether the transformation changes with time."""
        return any("t_epoch" in leg.transformer.definition for leg in self._legs)

    def beyond(self, places: Floats) -> tuple[Bools, str]:
        """Which places lie outside the area of the transformation, and that area in words."""
        for leg in self._legs:
            area = leg.transformer.area_of_use
            if (outside := proj.outside(area, places)).any():
                return outside, proj.area_text(area)
        return np.zeros(len(places), bool), ""

    def _realized(self, source: Datum, target: Datum) -> tuple[str, str]:
        """The names, with plain WGS 84 taken as an ITRF. PROJ equates it with national frames."""
        names = source.name, target.name
        other = target if source.name == WGS84 else source
        if names.count(WGS84) != 1 or other.classical or not other.registered:
            return names
        if not is_moving(other.name):
            undated = np.isnan([*self._epochs, self._epoch]).all()
            if undated and proj.operations(source.native, target.native).usable:
                return names
            if not self._route(find(_GLOBAL), other, through_wgs84=False):
                return names
        self.warnings.append(
            f"{WGS84} names no realization, and is taken as {_GLOBAL}. Coordinates that came "
            "from a national frame under that name may be 2 m off"
        )
        return (_GLOBAL, other.name) if other is target else (other.name, _GLOBAL)

    def _in_australia(self) -> bool:
        if not len(self._places):
            return False
        latitude, longitude = np.median(self._places, axis=0)
        return bool(-44 < latitude < -11 and 112 < longitude < 154)

    def _connect(self, stages: Sequence[tuple[str, str, bool]]) -> None:
        legs: list[_Leg] = []
        for start, end, late in stages:
            if found := self._route(find(start), find(end)):
                legs += [leg._replace(at_target_epoch=late) for leg in found]
                continue
            self.ballpark = True
            self.warnings.append(
                f"PROJ has only a ballpark transformation from {find(start).title} to "
                f"{find(end).title} here, which ignores the difference of the frames, so nothing "
                "is transformed. Points may be hundreds of metres off"
            )
            break
        else:
            self._legs, self.ellipsoid = legs, find(stages[0][0]).ellipsoid
            self._describe()
        if self._missing_grids:
            grids = listed(list(dict.fromkeys(self._missing_grids)))
            self.warnings.append(f"a better transformation needs {grids}. {proj.where_grids_go()}")

    def _route(self, start: Datum, end: Datum, through_wgs84: bool = True) -> list[_Leg]:
        """The first route that PROJ has: direct or through a third frame, here or else nearby."""
        self._missing_grids = []
        places = self._places
        inside = ~proj.outside(start.area, places) & ~proj.outside(end.area, places)
        places = places[inside] if inside.any() else places
        for reach in (0, _REACH) if len(places) else (0,):
            area = proj.area_of(places, reach) if len(places) else None
            for stops in _ways(start, end, places, through_wgs84):
                legs = self._legs_along(stops, area)
                steps = " ".join(step for leg in legs for step in proj.steps(leg.transformer))
                by_hub = len(stops) > 2 and WGS84 not in [stop.name for stop in stops]
                if not legs or (by_hub and WGS84 in steps):  # the hub would be a mere detour
                    continue
                if stand_in := [each.title for each in (start, end) if each not in stops]:
                    self.warnings.append(
                        f"PROJ has no usable transformation for {stand_in[0]}, so that for "
                        f"{WGS84} is used, which adds an error of up to 2 m"
                    )
                return legs
        return []

    def _legs_along(self, stops: list[Datum], area: Any) -> list[_Leg]:
        """The transformations from each stop to the next; none at all if one is lacking."""
        legs = []
        for start, end in pairwise(stops):
            found = proj.operations(start.native, end.native, area)
            self._missing_grids = self._missing_grids or found.missing_grids
            if not found.usable:
                return []
            legs.append(_Leg(start, end, _preferred(found.usable, start, end, area)))
        return legs

    def _describe(self) -> None:
        steps = [step for leg in self._legs for step in proj.steps(leg.transformer)]
        self.operation = " + ".join(steps) or self._legs[0].transformer.description
        accuracies = [leg.transformer.accuracy for leg in self._legs]
        total = sum(max(accuracy, 0) for accuracy in accuracies)  # PROJ gives -1 for "not stated"
        if min(accuracies) >= 0 and total:
            self.operation += f", accuracy {total:.3g} m"
        if total >= _COARSE:
            self.warnings.append(
                f"the transformation is only good to {total:.3g} m for coordinates"
            )
        if any(
            "t_epoch" in leg.transformer.definition
            and np.isnan(self._epoch if leg.at_target_epoch else self._epochs).any()
            for leg in self._legs
        ):
            self.warnings.append(
                "the transformation changes with time, but an epoch is missing. With no epoch, "
                "that of the other frame, or else of the transformation, stands in; each year off "
                "costs coordinates centimetres"
            )

    def _warn_of_motion(self, plate_fixed: list[str], years: float) -> None:
        if not plate_fixed:
            self.at_rest = (
                f"the motion of the marks over up to {years:.2f} years is not modelled. It changes "
                "coordinates by centimetres a year, and vectors by about 0.1 mm in 10 km"
            )
        elif not all(map(is_static, plate_fixed)):
            self.at_rest = (
                f"the marks are taken to have rested on their plate for up to {years:.2f} years"
            )
        self.warnings += filter(None, [self.at_rest])


def is_static(name: str) -> bool:
    """Whether the coordinates in a frame are the same at every epoch, by its definition."""
    return any(same_datum(name, each) for each in _STATIC)


def _ways(start: Datum, end: Datum, places: Floats, through_wgs84: bool) -> Iterator[list[Datum]]:
    yield [start, end]
    if start.registered and end.registered:
        for hub in map(find, _HUBS):
            near = not len(places) or not proj.outside(hub.area, places).all()
            if near and hub.name not in (start.name, end.name):
                yield [start, hub, end]
    if through_wgs84 and WGS84 not in (start.name, end.name):
        wgs84 = find(WGS84)
        # A global frame is WGS 84 within its accuracy. PROJ would go by some national frame.
        first, last = ([] if is_moving(each.name) else [each] for each in (start, end))
        yield [*first, wgs84, *last]
        if start.classical != end.classical:  # beside such a datum, any frame of GNSS will do
            yield [start, wgs84] if start.classical else [wgs84, end]


def _preferred(transformers: list[Any], start: Datum, end: Datum, area: Any) -> Any:
    """The transformer that PROJ picks for latitudes and longitudes, as do QGIS and pyproj.

    For X, Y and Z it breaks ties otherwise, which between WGS 84 and GDA94 makes 1.5 m.
    """
    if len(transformers) > 1:
        for usual in proj.operations(start.geographic, end.geographic, area).usable[:1]:
            same = (each for each in transformers if proj.steps(each) == proj.steps(usual))
            return next(same, transformers[0])
    return transformers[0]
