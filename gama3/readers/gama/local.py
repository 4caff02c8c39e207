"""Reads the input of gama-local: ``<gama-xml>`` of GNU Gama's 2006 manual, or ``<gama-local>``."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from gama3.geodesy.frames import AXES, Local
from gama3.model.columns import Source
from gama3.model.model import stored
from gama3.model.points import CONSTRAINED, FIXED, FREE, UNUSED
from gama3.readers.common import xml
from gama3.readers.common.document import Document
from gama3.readers.common.fields import Problems, to_year
from gama3.readers.common.reading import FileReader, Reading, ReadOptions, read_each
from gama3.readers.gama import values
from gama3.readers.gama.local_clusters import CLUSTERS, DEFAULTS, Clusters
from gama3.readers.gama.syntax import attributes, children, choice, name_of
from gama3.units import gon, mm

_DEFAULT_LATITUDE = 50 * gon  # as in gama-local

NETWORK = frozenset(("axes-xy", "angles", "epoch"))
PARAMETERS = {
    "sigma-apr", "conf-pr", "tol-abs", "sigma-act", "algorithm", "language", "encoding", "angular",
    "angles", "latitude", "ellipsoid", "cov-band", "update-constrained-coordinates",
}  # fmt: skip
_SECTIONS = "description", "parameters", "points-observations"
_NUMBERS = {
    "sigma-apr": ("sigma_apriori", values.positive, 1.0),
    "conf-pr": ("confidence", values.probability, 1.0),
    "tol-abs": ("tol_abs", values.positive, mm),
}
_POINT = frozenset(("id", "x", "y", "z", "fix", "adj"))
_COMPONENTS = ("xy", "XY", "z", "Z", "xyz", "XYZ", "xyZ", "XYz", "")
_HANDS = ("left-handed", "right-handed")


@dataclass
class _Point:
    line: int
    xyz: list[float] = field(default_factory=lambda: [math.nan] * 3)
    observed: list[float] | None = None
    position: int = UNUSED
    height: int = UNUSED

    def start(self) -> list[float]:
        """Observed coordinates take the place of approximate ones, but not of fixed ones."""
        statuses = self.position, self.position, self.height
        triples = zip(self.xyz, self.observed or self.xyz, statuses, strict=True)
        return [
            given if math.isnan(seen) or (status == FIXED and not math.isnan(given)) else seen
            for given, seen, status in triples
        ]


def read(documents: Sequence[Document], options: ReadOptions) -> list[Reading]:
    """One reading for each file."""
    return read_each(documents, lambda each: reading_of(xml.parse(each), each, options))


def reading_of(root: xml.Element, document: Document, options: ReadOptions) -> Reading:
    """The network in a tree of elements, which may have come from XML or from YAML."""
    return _Reader(document).read(root, options)


def curved(frame: Local, latitude: str | None, ellipsoid: str | None) -> Local:
    """A frame with what the flags ``--latitude``, in gons or d-m-s, and ``--ellipsoid`` say."""
    if latitude is not None:
        problems = Problems()
        degrees = values.angle(problems, latitude, None, "the latitude")[0]
        problems.check()
        frame = replace(frame, latitude=degrees)
    if ellipsoid is not None:
        degrees = _DEFAULT_LATITUDE if frame.latitude is None else frame.latitude
        frame = replace(frame, latitude=degrees, ellipsoid=ellipsoid)
    return frame


def _partial_points(root: xml.Element) -> set[str]:
    """The points with a status for only their position or only their height."""
    position, height = set(), set()
    for element in root.iter("point"):
        name = " ".join(element.get("id", "").split())
        letters = (element.get("fix", "") + element.get("adj", "")).lower()
        if "x" in letters:
            position.add(name)
        if "z" in letters:
            height.add(name)
    return position ^ height


class _Reader(FileReader):
    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.declared: dict[str, _Point] = {}

    def read(self, root: xml.Element, options: ReadOptions) -> Reading:
        self.observations.accepts_unweighted = options.unweighted_readings
        problems = self.problems
        attributes(problems, root, {"version"})
        networks = list(children(problems, root, ("network",)))
        if len(networks) != 1:
            problems.stop(xml.line(root), f"a file holds one <network>, not {len(networks)}")
        sections = list(children(problems, networks[0], _SECTIONS))
        self._settings(networks[0], sections, old=root.tag == "gama-xml")
        year = to_year(stored(self.model).extras.get("epoch", ""))
        stated = (each.get(name, "") for each in root.iter() for name in ("val", "dx", "dy", "dz"))
        degrees = self.model.settings.angular == "degrees"
        degrees |= options.planned and values.any_sexagesimal(e.get("val", "") for e in root.iter())
        unit, note = values.planned_unit(degrees)
        clusters = Clusters(
            Source(self.name, measured=None if math.isnan(year) else year),
            problems,
            self.model.settings.sigma_apriori,
            self._observed_point,
            _partial_points(root),
            options.unweighted_readings,
            unit if options.planned or values.are_dummies(stated) else None,
        )
        for section in sections:
            if section.tag == "description":
                self.model.description += "".join(section.itertext())  # type: ignore[arg-type]
            elif section.tag == "points-observations":
                clusters.set_defaults(attributes(problems, section, DEFAULTS), xml.line(section))
                for element in children(problems, section, ("point", *CLUSTERS)):
                    if element.tag == "point":
                        self._point(element)
                    else:
                        clusters.add(element)
        self.model.notes += [f"{self.name}: {note}"] * clusters.assumed_unit
        problems.next_stage()
        with problems.caught():
            self.observations.extend(clusters.batch)
        if points := self.declared.values():
            self.add_points(
                list(self.declared),
                [each.line for each in points],
                xyz=[each.start() for each in points],
                status=[(each.position, each.position, each.height) for each in points],
            )
        problems.check()
        undeclared = values.add_undeclared(self)
        return Reading(self.model, states_frame=True, states_settings=True, tentative=undeclared)

    def _settings(self, network: xml.Element, sections: list[xml.Element], old: bool) -> None:
        settings, problems, line = self.model.settings, self.problems, xml.line(network)
        settings.sigma_apriori, settings.tol_abs, settings.angular = 10.0, 1.0, "gons"
        settings.sigma = "apriori" if old else None
        settings.tol_abs_by_weight = True
        given = attributes(problems, network, NETWORK)
        clockwise = _HANDS[old]  # the generations give the same sense opposite names
        hand = choice(problems, given, "angles", _HANDS, line) or clockwise
        axes = choice(problems, given, "axes-xy", AXES, line) or "ne"
        if "epoch" in given:
            epoch = problems.number(given["epoch"], line, "epoch")
            stored(self.model).extras["epoch"] = repr(epoch)
        latitude, ellipsoid = None, None
        for section in (each for each in sections if each.tag == "parameters"):
            given, line = attributes(problems, section, PARAMETERS), xml.line(section)
            self._parameters(given, line)
            list(children(problems, section, ()))
            if "latitude" in given:
                latitude = values.angle(problems, given["latitude"], line, "latitude")[0]
                if abs(latitude) > 90:
                    problems.add(line, "the latitude lies beyond the pole", "It is gons or d-m-s.")
            if "ellipsoid" in given:
                ellipsoid = values.named_ellipsoid(problems, given["ellipsoid"], line)
        if ellipsoid is not None and latitude is None:
            latitude = _DEFAULT_LATITUDE
        if not problems:
            sense = "clockwise" if hand == clockwise else "counterclockwise"
            self.model.frame = Local(axes, sense, latitude, ellipsoid or "wgs84")

    def _parameters(self, given: Mapping[str, str], line: int) -> None:
        settings, problems = self.model.settings, self.problems
        for name, (setting, number, unit) in _NUMBERS.items():
            if name in given:
                setattr(settings, setting, number(problems, given[name], line, name) * unit)
        if "cov-band" in given:
            settings.cov_band = max(problems.integer(given["cov-band"], line, "cov-band") or 0, -1)
        if sigma := choice(problems, given, "sigma-act", ("apriori", "aposteriori"), line):
            settings.sigma = sigma
        if algorithm := choice(problems, given, "algorithm", values.ALGORITHMS, line):
            settings.algorithm = values.ALGORITHMS[algorithm]
        for name in ("angles", "angular"):
            if circle := choice(problems, given, name, ("400", "360"), line):
                settings.angular = "gons" if circle == "400" else "degrees"
        for name in ("language", "encoding"):
            if name in given:
                stored(self.model).extras[name] = given[name].strip()
        # Constrained coordinates keep their given values as the datum, whatever this says.
        choice(problems, given, "update-constrained-coordinates", ("yes", "no"), line)

    def _point(self, element: xml.Element) -> None:
        name, xyz = self._declare(element)
        point = self.declared[name]
        for axis, value in enumerate(xyz):
            if abs(value - point.xyz[axis]) > 0:
                cause = f"point {name} is defined twice, differently (first on line {point.line})"
                self.problems.add(xml.line(element), cause)
            elif not math.isnan(value):
                point.xyz[axis] = value

    def _observed_point(self, element: xml.Element) -> tuple[str, list[float]]:
        name, xyz = self._declare(element)
        point = self.declared[name]
        pairs = zip(point.observed or xyz, xyz, strict=True)
        point.observed = [old if math.isnan(new) else new for old, new in pairs]
        return name, xyz

    def _declare(self, element: xml.Element) -> tuple[str, list[float]]:
        """Note the status that a ``<point>`` gives. Returns its name and coordinates."""
        problems, line, before = self.problems, xml.line(element), len(self.problems)
        given = attributes(problems, element, _POINT, empty=True)
        name = name_of(problems, given, "id", element)
        xyz = [problems.number(given[a], line, a) if a in given else math.nan for a in "xyz"]
        if ("x" in given) != ("y" in given):
            problems.add(line, f"point {name}: only one of x and y is given")
        point = self.declared.setdefault(name, _Point(line))
        if len(problems) > before:
            problems.spoil([point.line])
        for attribute, lower, upper in (("adj", FREE, CONSTRAINED), ("fix", FIXED, FIXED)):
            letters = choice(problems, given, attribute, _COMPONENTS, line) or ""
            if "x" in letters.lower():
                point.position = lower if "x" in letters else upper
            if "z" in letters.lower():
                point.height = lower if "z" in letters else upper
        return name, xyz
