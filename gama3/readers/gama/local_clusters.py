"""Reads the clusters of observations in gama-local's input."""

import math
from collections.abc import Callable, Mapping, Set
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gama3._arrays import Floats
from gama3.errors import FOR_A_PLAN
from gama3.model import kinds
from gama3.model.batch import Batch
from gama3.model.columns import Source
from gama3.model.instruments import READINGS
from gama3.model.observation import Observation, describe, traits
from gama3.readers.common import xml
from gama3.readers.common.fields import Problems
from gama3.readers.gama import values
from gama3.readers.gama.syntax import attributes, children, name_of
from gama3.units import km, mm


class _Element:
    """The syntax of one kind of observation. ``default`` names its implicit deviation."""

    def __init__(self, kind: type[Observation], default: str, *others: str) -> None:
        self.kind, self.default = kind, default
        self.targets = ("bs", "fs") if traits(kind).roles == 3 else ("to",)
        levelled = kind is kinds.HeightDifference
        self.heights = () if levelled else tuple(f"{role}_dh" for role in ("from", *self.targets))
        self.known = frozenset(("from", "extern", *self.targets, *self.heights, *others))


_ELEMENTS = {
    "direction": _Element(kinds.Direction, "direction-stdev", "val", "stdev"),
    "distance": _Element(kinds.Distance, "distance-stdev", "val", "stdev"),
    "angle": _Element(kinds.Angle, "angle-stdev", "val", "stdev", "to", "rs"),
    "s-distance": _Element(kinds.SlopeDistance, "distance-stdev", "val", "stdev"),
    "z-angle": _Element(kinds.ZenithAngle, "zenith-angle-stdev", "val", "stdev"),
    "azimuth": _Element(kinds.Azimuth, "azimuth-stdev", "val", "stdev"),
    "dh": _Element(kinds.HeightDifference, "", "val", "stdev", "dist"),
    "vec": _Element(kinds.Vector, "", "dx", "dy", "dz"),
}
DEFAULTS = frozenset(each.default for each in _ELEMENTS.values() if each.default)
CLUSTERS = {
    "obs": ({"from", "orientation", "from_dh"}, (*list(_ELEMENTS)[:-1], "cov-mat")),
    "height-differences": (set(), ("dh", "cov-mat")),
    "coordinates": ({"extern"}, ("point", "cov-mat")),
    "vectors": (set(), ("vec", "cov-mat")),
}
"""The attributes and the children of each kind of cluster."""


@dataclass(slots=True)
class _Member:
    kind: type[Observation]
    points: list[str]
    value: Any
    line: int
    extern: str | None
    unit: float = mm
    """The metres or degrees in the unit of its standard deviation in the file."""
    covariance: Any = None
    dh: list[float] | None = None
    default: str = ""
    growth: tuple[float, float, float] | None = None


class Clusters:
    """Fills a batch from ``<obs>`` and its like.

    ``point`` reads an observed ``<point>``. ``partial`` names the points that have only a
    position, or only a height. With a ``planned_unit`` values may be missing, and it is that of the
    standard deviations of such angles.
    """

    def __init__(
        self,
        source: Source,
        problems: Problems,
        sigma_apriori: float,
        point: Callable[[xml.Element], tuple[str, list[float]]],
        partial: Set[str],
        unweighted: bool,
        planned_unit: float | None,
    ) -> None:
        self.batch = Batch(source)
        self.assumed_unit = False
        self._planned_unit = planned_unit
        self._problems = problems
        self._sigma_apriori = sigma_apriori
        self._point = point
        self._partial = partial
        self._unweighted = unweighted
        self._defaults: dict[str, list[float]] = {}

    def set_defaults(self, given: Mapping[str, str], line: int) -> None:
        """Take the implicit standard deviations of a ``<points-observations>``."""
        self._defaults = {}
        for name in DEFAULTS & given.keys():
            terms = [self._problems.number(text, line, name) for text in given[name].split()]
            if not 1 <= len(terms) <= (3 if name == "distance-stdev" else 1):
                hint = "Only distance-stdev has up to three: a + b D^c mm, with D in km."
                self._problems.add(line, f"{name} cannot have {len(terms)} numbers", hint)
            self._defaults[name] = [*terms, *(math.nan, 0.0, 1.0)[len(terms) :]]

    def add(self, cluster: xml.Element) -> None:
        """Add the observations of one cluster."""
        problems, (known, inside) = self._problems, CLUSTERS[cluster.tag]
        shared = attributes(problems, cluster, known)
        if "orientation" in shared:  # a start value, which the result does not depend on
            values.angle(problems, shared["orientation"], xml.line(cluster), "orientation")
        members, matrices, before = [], [], len(problems)
        for element in children(problems, cluster, inside):
            if element.tag == "cov-mat":
                matrices.append(element)
            elif element.tag == "point":
                members += self._coordinates(element, shared.get("extern"))
            else:
                members += self._parts(self._member(element, shared))
        if len(matrices) > 1:
            problems.add(xml.line(matrices[1]), f"<{cluster.tag}> has more than one <cov-mat>")
        matrix = self._covariance(matrices[0], members) if matrices else None
        if matrices and len(problems) > before:
            return  # without a sound matrix, every member would seem to be at fault
        start = len(self.batch)
        # A direction that stands alone must not join the other lone ones of its station.
        lone = len(members) == 1 and members[0].kind is kinds.Direction
        label = f"{problems.file}:{start + 1}" if lone else None
        for each in members:
            if each.covariance is None and not matrices:
                if not (self._unweighted and each.kind in READINGS):
                    self._lacks_deviation(each)
            elif problems and not matrices and math.isnan(each.covariance):  # a faulty default
                continue
            self.batch.add(
                each.kind, each.points, each.value, each.covariance,
                line=each.line, dh=each.dh, set=label, extern=each.extern,
                growth=None if matrices else each.growth,
            )  # fmt: skip
        self.batch.join(start, matrix, xml.line(matrices[0]) if matrices else 0)

    def _parts(self, member: _Member) -> list[_Member]:
        """A vector of which only dx and dy, or only dz, can be used is two observations."""
        if member.kind is not kinds.Vector or self._partial.isdisjoint(member.points):
            return [member]
        (*plane, dz), (instrument, target) = member.value, member.dh or (0.0, 0.0)
        return [
            replace(member, kind=kinds.PlaneVector, value=plane, dh=None),
            replace(member, kind=kinds.HeightDifference, value=dz + instrument - target, dh=None),
        ]

    def _lacks_deviation(self, member: _Member) -> None:
        if member.default:
            hint = f"Give it stdev, or give <points-observations> {member.default}."
        elif member.kind is kinds.HeightDifference:
            hint = "Give it stdev in mm, or dist in km."
        else:
            hint = "End its cluster with a <cov-mat>, in mm²."
        what = describe(member.kind.kind, member.points)
        self._problems.add(member.line, f"{what}: it has no standard deviation", hint)

    def _member(self, element: xml.Element, shared: Mapping[str, str]) -> _Member:
        problems, syntax, line = self._problems, _ELEMENTS[element.tag], xml.line(element)
        given = attributes(problems, element, syntax.known, empty=True)
        for old, new in (("to", "bs"), ("rs", "fs")) if syntax.kind is kinds.Angle else ():
            if old in given and given.setdefault(new, given[old]) != given[old]:
                problems.add(line, f"<angle> has both {new} and {old}, which mean the same")
        station = " ".join(shared.get("from", "").split())
        points = [name_of(problems, given, "from", element, station)]
        points += [name_of(problems, given, role, element) for role in syntax.targets]
        extern = " ".join(given["extern"].split()) or None if "extern" in given else None
        member = _Member(syntax.kind, points, 0.0, line, extern, default=syntax.default)
        if "from_dh" in shared:
            given.setdefault("from_dh", shared["from_dh"])
        if not given.keys().isdisjoint(syntax.heights):
            member.dh = [problems.number(given.get(h, "0"), line, h) for h in syntax.heights]
        self._take_value(member, given)
        if syntax.kind is kinds.Vector:
            return member
        deviation = self._deviation(member, given)
        if deviation is not None:
            member.covariance = deviation * abs(deviation) * member.unit**2
        return member

    def _take_value(self, member: _Member, given: Mapping[str, str]) -> None:
        problems, line, kind = self._problems, member.line, traits(member.kind)
        names = ("val",) if kind.size == 1 else ("dx", "dy", "dz")
        if all(given.get(name, "").strip() in values.NO_VALUE for name in names):
            member.value = math.nan if kind.size == 1 else [math.nan] * 3
            if self._planned_unit is None:
                problems.add(line, f"{names[0]} is missing", FOR_A_PLAN)
            elif kind.angular:
                member.unit = self._planned_unit
                self.assumed_unit = True
        elif kind.size > 1:
            member.value = [problems.number(given.get(name), line, name) for name in names]
        elif kind.angular:
            member.value, member.unit = values.angle(problems, given["val"], line, "val")
        else:
            member.value = problems.number(given["val"], line, "val")
            if member.value == 0 and kind.curved and self._planned_unit:  # a dummy distance
                member.value = math.nan

    def _deviation(self, member: _Member, given: Mapping[str, str]) -> float | None:
        if "stdev" in given:
            return self._problems.number(given["stdev"], member.line, "stdev")
        if "dist" in given:
            length = values.positive(self._problems, given["dist"], member.line, "dist")
            return self._sigma_apriori * math.sqrt(abs(length))
        if member.default not in self._defaults:
            return None
        constant, factor, power = self._defaults[member.default][:3]
        if factor:
            member.growth = 2 * constant * factor * mm**2, factor * factor * mm**2, power
        length = 1.0 if math.isnan(member.value) else abs(member.value) / km  # see Table.metres
        try:
            return constant + (factor and factor * math.pow(length, power))
        except (OverflowError, ValueError):
            return math.inf

    def _coordinates(self, element: xml.Element, extern: str | None) -> list[_Member]:
        name, (x, y, z) = self._point(element)
        line, plane, height = xml.line(element), "x" in element.attrib, "z" in element.attrib
        extern = " ".join((extern or "").split()) or None
        if not plane and not height:
            self._problems.add(line, f"point {name} in <coordinates> has no coordinates")
        # Position and height stay apart, since the point may use only one of them.
        members = [_Member(kinds.PlaneCoordinates, [name], [x, y], line, extern)] * plane
        return members + [_Member(kinds.Height, [name], z, line, extern)] * height

    def _covariance(self, element: xml.Element, members: list[_Member]) -> Floats | None:
        """The cluster's matrix if its members are correlated. Else each gets its own block."""
        problems, line = self._problems, xml.line(element)
        given = attributes(problems, element, {"dim", "band"})
        for child in element:
            problems.add(xml.line(child), f"<{child.tag}> does not belong in <cov-mat>")
        numbers = problems.numbers((element.text or "").split(), line, "a number of <cov-mat>")
        band = values.band_places(problems, given.get("dim"), given.get("band"), len(numbers), line)
        if band is None:
            return None
        size, places = band
        sizes = np.array([traits(each.kind).size for each in members], int)
        if size != sizes.sum():
            problems.add(line, f"<cov-mat> has dim {size}, but there are {sizes.sum()} values")
            return None
        units = np.array([[each.unit for each in members]])
        entries, blocks, correlated = values.split_covariances(numbers[None], places, sizes, units)
        if correlated[0]:
            return values.symmetric(problems, places, entries[0], line)
        for each, block, count in zip(members, blocks[0], sizes.tolist(), strict=True):
            each.covariance = block[:count, :count] if count > 1 else block[0, 0]
        return None
