"""Reads the input of gama-g3: ``<gnu-gama-data>`` with a ``<g3-model>``."""

import re
from collections.abc import Sequence
from itertools import compress

import numpy as np

from gama3._arrays import Ints
from gama3.geodesy.ellipsoid import Ellipsoid
from gama3.geodesy.frames import Geocentric
from gama3.model.points import CONSTRAINED, FIXED, FREE, UNUSED, PointTable
from gama3.readers.common import xml
from gama3.readers.common.document import Document
from gama3.readers.common.reading import FileReader, Reading, ReadOptions, read_each, sound_points
from gama3.readers.gama import values
from gama3.readers.gama.g3_clusters import Clusters
from gama3.readers.gama.records import Node, Records, Runs, Shape
from gama3.readers.gama.syntax import attributes, children, misplaced, stray
from gama3.units import arcsec, mm

_STATUSES = {"fixed": FIXED, "free": FREE, "constr": CONSTRAINED, "unused": UNUSED}
_COMPONENTS = ("n", "e", "u")
_POINT = ("id", "x", "y", "z", "b", "l", "h", "height", "geoid", "db", "dl")
_SWITCHES = {
    "reference-variance-apriori": ("sigma", "apriori"),
    "reference-variance-apriory": ("sigma", "apriori"),  # so spelt in the schema
    "reference-variance-aposteriori": ("sigma", "aposteriori"),
    "angular-units-gons": ("angular", "gons"),
    "angular-units-degrees": ("angular", "degrees"),
}
_CONSTANTS = ("apriori-standard-deviation", "confidence-level", "tol-abs", "ellipsoid", *_SWITCHES)
_VALUE = re.compile(r"<(?:val|dx|dy|dz)>([^<]*)")
_RECORDS = ("point", "obs")
_RECORDS_AT_ONCE = 2000  # converted together, which bounds the memory that their texts take


def read(documents: Sequence[Document], options: ReadOptions) -> list[Reading]:
    """One reading for each file."""
    return read_each(documents, lambda document: _Reader(document, options.planned).read())


class _Reader(FileReader):
    def __init__(self, document: Document, planned: bool) -> None:
        super().__init__(document)
        self.records = Records(self.problems)
        stated = (found[1] for found in _VALUE.finditer(document.text))
        self.clusters = Clusters(self.problems, planned or values.are_dummies(stated))
        angles = (found[1] for found in _VALUE.finditer(document.text))
        self.clusters.in_seconds = planned and values.any_sexagesimal(angles)
        self.status = [UNUSED] * 3
        self.says_degrees = self.states_frame = False
        self.declared: list[tuple[Ints, PointTable]] = []

    def read(self) -> Reading:
        self.model.settings.tol_abs = 1.0
        count, runs = 0, Runs(self.document, _RECORDS)
        for element in xml.stream(runs.skeleton, (*_RECORDS, "gnu-gama-data")):
            parent = element.getparent()
            if parent is None:
                self._root(element)
            elif parent.tag == "g3-model":
                for earlier in list(element.itersiblings(preceding=True))[::-1]:
                    self._declaration(earlier)
                    parent.remove(earlier)
                for text, line in runs.records(element):
                    self.records.add(text, line, (count, *self.status))
                    count += 1
                    if count % _RECORDS_AT_ONCE == 0:
                        self._convert()
            elif parent.tag != "adjustment-results":
                cause = f"<{element.tag}> does not belong in <{parent.tag}>"
                self.problems.add(xml.line(element), cause, "Its place is in <g3-model>.")
            if self.problems.full:
                break
        self._convert()
        self.problems.next_stage()
        with self.problems.caught():
            self.clusters.store(self.observations, count)
        self._store_points()
        self.problems.check()
        if self.clusters.assumed_unit:
            note = values.planned_unit(self.clusters.in_seconds)[1]
            self.model.notes.append(f"{self.name}: {note}")
        if self.says_degrees and (lines := self.clusters.lines_in_gons()):
            self.warn(
                lines[0],
                "a plain number as an angle is read as gons, despite <angular-units-degrees/> "
                f"({len(lines)} in all). Write degrees as d-m-s.",
            )
        undeclared = values.add_undeclared(self)
        return Reading(self.model, self.states_frame, states_settings=True, tentative=undeclared)

    def _root(self, root: xml.Element) -> None:
        attributes(self.problems, root, {"version"})
        parts = list(children(self.problems, root, ("text", "g3-model", "g3-adjustment-results")))
        for part in parts:
            if part.tag == "text":
                self.model.description += "".join(part.itertext())  # type: ignore[arg-type]
            elif part.tag == "g3-model":
                attributes(self.problems, part, set())
                stray(self.problems, xml.line(part), part.text, part.tag)
                for element in part:
                    self._declaration(element)
        if all(part.tag != "g3-model" for part in parts):
            results = any(part.tag == "g3-adjustment-results" for part in parts)
            hint = "These are the results of an adjustment. Give its input." if results else None
            self.problems.add(xml.line(root), "the file has no <g3-model>", hint)

    def _declaration(self, element: xml.Element) -> None:
        """Read an element of the model that is no point and no cluster: a status, or constants."""
        problems, line = self.problems, xml.line(element)
        stray(problems, line, element.tail, "g3-model")
        if element.tag in _STATUSES:
            attributes(problems, element, set())
            for component in children(problems, element, _COMPONENTS):
                attributes(problems, component, set(), empty=True)
                self.status[_COMPONENTS.index(component.tag)] = _STATUSES[element.tag]
        elif element.tag == "constants":
            attributes(problems, element, set())
            for constant in children(problems, element, _CONSTANTS):
                self._constant(constant)
        else:
            known = ("constants", *_STATUSES, *_RECORDS)
            misplaced(problems, line, element.tag, "g3-model", known)

    def _constant(self, element: xml.Element) -> None:
        settings, problems = self.model.settings, self.problems
        attributes(problems, element, set(), empty=element.tag in _SWITCHES)
        place = (element.text, xml.line(element), f"<{element.tag}>")
        if element.tag in _SWITCHES:
            setattr(settings, *_SWITCHES[element.tag])
            self.says_degrees |= element.tag == "angular-units-degrees"
            self.clusters.in_seconds |= self.says_degrees
        elif element.tag == "apriori-standard-deviation":
            settings.sigma_apriori = values.positive(problems, *place)
        elif element.tag == "confidence-level":
            settings.confidence = values.probability(problems, *place)
        elif element.tag == "tol-abs":
            settings.tol_abs = values.positive(problems, *place) * mm
        elif ellipsoid := self._ellipsoid(element):
            self.model.frame, self.states_frame = Geocentric(ellipsoid), True

    def _ellipsoid(self, element: xml.Element) -> Ellipsoid | None:
        problems, line = self.problems, xml.line(element)
        parts = children(problems, element, ("id", "a", "b", "inv-f", "caption"))
        given = {part.tag: part.text or "" for part in parts if part.tag != "caption"}
        if given.keys() == {"id"}:
            return values.named_ellipsoid(problems, given["id"], line)
        if given.keys() - {"id"} not in ({"a", "b"}, {"a", "inv-f"}):
            problems.add(line, "<ellipsoid> takes <id>, or <a> with either <b> or <inv-f>")
            return None
        a, other = (
            problems.number(given[tag], line, f"<{tag}>") for tag in sorted(given.keys() - {"id"})
        )
        with problems.caught(line):
            if not np.isnan(a + other):
                return Ellipsoid(a=a, b=other) if "b" in given else Ellipsoid(a=a, inv_f=other)
        return None

    def _convert(self) -> None:
        for shape in self.records.take():
            record, marks = shape.tree(), np.array(shape.marks)
            if record is None:
                continue
            if record.tag == "obs":
                self.clusters.add(shape, record, marks[:, 0])
            else:
                self._add_points(shape, record, marks[:, 0], marks[:, 1:])

    def _add_points(self, shape: Shape, point: Node, places: Ints, status: Ints) -> None:
        found = shape.fields(point, _POINT, _STATUSES)
        wanted = ["id"]
        wanted += "xyz" * (not found.keys().isdisjoint("xyz"))
        wanted += "bl" * (not found.keys().isdisjoint("blh"))
        if not shape.has(point, found, wanted):
            return
        for child in point.children:
            for component in shape.children(child, _COMPONENTS) if child.tag in _STATUSES else ():
                list(shape.children(component, ()))
                status[:, _COMPONENTS.index(component.tag)] = _STATUSES[child.tag]
        plain = [tag for tag in found if tag in _POINT and tag not in ("id", "b", "l")]
        columns = dict(zip(plain, shape.numbers([found[tag] for tag in plain]).T, strict=True))
        for tag in found.keys() & {"b", "l"}:
            pairs = zip(shape.text(found[tag]), shape.lines(found[tag]).tolist(), strict=True)
            columns[tag] = np.array([self.problems.angle(*pair, f"<{tag}>") for pair in pairs])
        names = shape.names(found["id"])
        self.problems.spoil(compress(shape.first_lines, ~shape.sound()))

        def stacked(*tags: str, absent: float = np.nan) -> np.ndarray:
            return np.column_stack([columns.get(tag, np.full(len(shape), absent)) for tag in tags])

        table = sound_points(
            self.problems,
            names,
            shape.first_lines,
            xyz=stacked("x", "y", "z"),
            blh=stacked("b", "l", "h"),
            height=columns.get("height"),
            status=status,
            geoid=columns.get("geoid"),
            deflection=stacked("db", "", "dl", absent=0.0) * arcsec,
        )
        self.declared.append((places[self.problems.sound(shape.first_lines)], table))

    def _store_points(self) -> None:
        if self.declared:
            places, tables = zip(*self.declared, strict=True)
            table = tables[0].joined(tables[1:])
            self.points.extend(table.take(np.argsort(np.concatenate(places))))
