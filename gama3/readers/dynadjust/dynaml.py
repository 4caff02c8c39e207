"""Reads DynAdjust's DynaML, after its schema: station, measurement and combined files."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gama3._arrays import Floats, Ints
from gama3.errors import suggestion
from gama3.model.columns import Source
from gama3.readers.common import xml
from gama3.readers.common.document import Document
from gama3.readers.common.fields import Problems
from gama3.readers.common.reading import Reading, ReadOptions
from gama3.readers.common.xml import Element
from gama3.readers.dynadjust.builder import build
from gama3.readers.dynadjust.records import Measurements, Records, epoch_of

Fields = dict[str, str]

_BLOCK = tuple(f"m{row}{column}" for row in "123" for column in "123")
_GNSS = "X Y Z SigmaXX SigmaXY SigmaXZ SigmaYY SigmaYZ SigmaZZ MeasurementID"
_CHILDREN = {
    tag: frozenset(children.split())
    for tag, children in {
        "DnaXmlFormat": "DnaStation DnaMeasurement",
        "DnaStation": "Name Constraints Type StationCoord Description",
        "StationCoord": "Name XAxis YAxis Height HemisphereZone",
        "DnaMeasurement": "Type Ignore ReferenceFrame Epoch First Second Third Value StdDev "
        "InstHeight TargHeight Total Directions Vscale Pscale Lscale Hscale GPSBaseline "
        "Clusterpoint Coords Source MeasurementID ClusterID EpochOfObservation",
        "Directions": "Ignore Target Value StdDev MeasurementID",
        "GPSBaseline": f"{_GNSS} GPSCovariance",
        "Clusterpoint": f"{_GNSS} PointCovariance",
        "GPSCovariance": " ".join(_BLOCK),
        "PointCovariance": " ".join(_BLOCK),
    }.items()
}
_MEMBER = {"D": "Directions", "G": "GPSBaseline", "X": "GPSBaseline", "Y": "Clusterpoint"}
_LONGEST = 200  # characters of a field; it bounds the memory of a column


def read(documents: Sequence[Document], options: ReadOptions) -> list[Reading]:
    """One reading from any number of DynaML files."""
    return [build(documents, lambda document: _File(document).records(), options)]


class _Rows(Records):
    def __init__(self, source: Source, problems: Problems, rows: list[tuple[int, Fields]]) -> None:
        super().__init__(source, problems, np.array([line for line, _ in rows], int))
        self._rows = [fields for _, fields in rows]

    def cells(self, field: str, rows: Ints) -> tuple[Any, Ints]:
        texts = [self._rows[row].get(field, "") for row in rows.tolist()]
        if max(map(len, texts), default=0) > _LONGEST:
            cause = f"<{field}> is longer than the limit of {_LONGEST} characters"
            self.refuse(np.array([len(text) > _LONGEST for text in texts]), rows, cause)
            self.problems.check()
        return np.array(texts, str), self.line[rows]


class _Measurements(_Rows, Measurements):
    blocks: dict[int, list[tuple[int, Fields]]]

    def covariances(self, head: int, count: int) -> Floats:
        blocks = self.blocks[head]
        texts = [fields.get(name) for _, fields in blocks for name in _BLOCK]
        lines = np.repeat([line for line, _ in blocks], len(_BLOCK))
        return self.problems.numbers(texts, lines, "a covariance").reshape(-1, 3, 3)


class _File:
    def __init__(self, document: Document) -> None:
        self.document, self.problems = document, document.problems
        self.stations: list[tuple[int, Fields]] = []
        self.rows: list[tuple[int, Fields]] = []
        self.head: list[int] = []
        self.passed_over: set[str] = set()
        self.blocks: dict[int, list[tuple[int, Fields]]] = {}

    def records(self) -> list[Records]:
        """The stations and the measurements."""
        for element in xml.stream(self.document, ("DnaStation", "DnaMeasurement", "DnaXmlFormat")):
            faults, stations, rows = len(self.problems), len(self.stations), len(self.rows)
            if element.tag == "DnaStation":
                self._station(element)
            elif element.tag == "DnaMeasurement":
                self._measurement(element)
            else:
                source = self._source(element)
            if len(self.problems) > faults:  # read on without the faulty record
                del self.stations[stations:], self.rows[rows:], self.head[rows:]
                self.blocks.pop(rows, None)
        self.problems.next_stage()
        measurements = _Measurements(source, self.problems, self.rows)
        measurements.head, measurements.blocks = np.array(self.head, int), self.blocks
        types = measurements.cells("Type", measurements.head)[0]
        measurements.letter = np.char.upper(types)
        measurements.ignored = np.array([bool(row.get("Ignore")) for _, row in self.rows], bool)
        return [_Rows(source, self.problems, self.stations), measurements]

    def _source(self, root: Element) -> Source:
        for child in root:
            if child.tag not in _CHILDREN[root.tag]:
                self._unknown(child, root)
        datum, epoch = (root.get(name, "").strip() for name in ("referenceframe", "epoch"))
        if not datum:  # the defaults of the schema
            datum, epoch = "GDA2020", epoch or "01.01.2020"
            self.document.warn(None, "no referenceframe is given, which in DynaML means GDA2020.")
        return Source(self.document.name, datum, epoch_of(epoch, self.problems, xml.line(root)))

    def _unknown(self, child: Element, parent: Element) -> None:
        """Refuse a misspelt or misplaced element. Warn of one that a newer DynAdjust may write."""
        hint = suggestion(child.tag, _CHILDREN.get(parent.tag, ()))
        known = any(child.tag in children for children in _CHILDREN.values())
        if hint or known or len(child) or parent.tag not in _CHILDREN:
            self.problems.add(xml.line(child), f"<{parent.tag}> cannot hold <{child.tag}>", hint)
        elif child.tag not in self.passed_over:
            self.passed_over.add(child.tag)
            self.document.warn(xml.line(child), f"<{child.tag}> is unknown, and is not read.")

    def _fields(self, element: Element) -> tuple[Fields, list[tuple[Element, Fields]]]:
        """The texts of the plain children, and each nested child with the names before it."""
        fields: Fields = {}
        nested, names, known = [], Fields(), _CHILDREN[element.tag]
        for child in element:
            tag = child.tag
            if tag not in known:
                self._unknown(child, element)
            elif tag in _CHILDREN:
                nested.append((child, names))
                names = {}
            elif len(child):
                self._unknown(child[0], child)
            else:
                into = names if tag in ("First", "Second") else fields
                if tag in into:
                    self.problems.add(xml.line(child), f"<{tag}> is given twice")
                into[tag] = (child.text or "").strip()
        if names and len(nested) > 1 and nested[0][0].tag != "Directions":
            self.problems.add(xml.line(element), "in a cluster the names come before each member")
        return (nested[0][1] if nested else {}) | names | fields, nested

    def _station(self, element: Element) -> None:
        fields, nested = self._fields(element)
        if len(nested) != 1:
            return self.problems.add(xml.line(element), "a station needs one <StationCoord>")
        coordinates = nested[0][0]
        fields = self._fields(coordinates)[0] | fields
        height = coordinates.find("Height")
        if height is not None and height.get("system", "").lower() == "ellipsoidal":
            if fields.get("Type", "").upper() == "LLH":
                fields["Type"] = "LLh"
            elif fields.get("Type", "").upper() == "UTM":
                self.problems.add(xml.line(height), "the height of a UTM station is orthometric")
        return self.stations.append((xml.line(element), fields))

    def _measurement(self, element: Element) -> None:
        fields, members = self._fields(element)
        line, letter, head = xml.line(element), fields.get("Type", "").upper(), len(self.rows)
        for member, _ in members:
            if member.tag != _MEMBER.get(letter):
                return self.problems.add(line, f"type {letter!r} cannot hold <{member.tag}>")
        if letter in _MEMBER:
            total = "1" if letter == "G" else fields.get("Total") or str(len(members))
            if self.problems.integer(total, line, "Total") not in (len(members), None):
                cause = f"{total} <{_MEMBER[letter]}> are needed, but there are {len(members)}"
                return self.problems.add(line, cause)
        if letter == "D" or not members:
            self.rows.append((line, fields))
        for number, (member, names) in enumerate(members):
            own, blocks = self._fields(member)
            if letter == "D":
                own |= {"First": fields.get("First", ""), "Second": own.get("Target", "")}
            elif len(blocks) != (needed := len(members) - 1 - number):
                cause = f"needs {needed} blocks of covariances, but has {len(blocks)}"
                self.problems.add(xml.line(member), f"<{member.tag}> {cause}")
            elif blocks:
                found = [(xml.line(block), self._fields(block)[0]) for block, _ in blocks]
                self.blocks.setdefault(head, []).extend(found)
            first = len(self.rows) == head
            self.rows.append((line, fields | own) if first else (xml.line(member), names | own))
        return self.head.extend([head] * (len(self.rows) - head))
