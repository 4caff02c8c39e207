"""SINEX solutions: station coordinates with their full covariance, as one cluster."""

import re
from calendar import isleap
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from urllib.parse import unquote

import numpy as np

from gama3._arrays import Floats, diagonals
from gama3.errors import InputError, listed
from gama3.geodesy.ellipsoid import Ellipsoid
from gama3.geodesy.frames import Geocentric
from gama3.model.columns import Source
from gama3.model.kinds import Coordinates
from gama3.model.model import Model
from gama3.model.points import FIXED, FREE, point_table
from gama3.model.table import covariance_fault, positive_definite
from gama3.readers.document import Document
from gama3.readers.fields import Problems, shown
from gama3.readers.reading import Reading, ReadOptions, read_each
from gama3.readers.sinex_matrix import Block, covariance_of

_MARK = re.compile(r"\n([+-])([A-Za-z].*)")
_EPOCH = re.compile(r"(\d\d|\d{4}):(\d{3}):(\d{5})")
_AXES = ("STAX", "STAY", "STAZ")
_FIELDS = ((0, 6), (7, 13), (14, 18), (19, 21), (22, 26), (27, 39), (40, 44), (45, 46), (47, 68),
           (69, 80))  # fmt: skip
_MOST_INDEX = 999_999
_SAME_EPOCH = 0.1  # years, in which a plate moves up to 7 mm


@dataclass(frozen=True)
class _Estimate:
    index: int
    value: float
    deviation: float
    epoch: float | None
    line: int


_Key = tuple[str, str, str]
"""The code of a site, of its point and of the solution."""


def recognizes(document: Document) -> bool:
    """Whether the document has SINEX's first line."""
    return document.head.lstrip().startswith("%=SNX")


def read(documents: Sequence[Document], options: ReadOptions) -> list[Reading]:
    """One reading for each file."""
    readings = read_each(documents, lambda document: _File(document).reading())
    sources = [source for r in readings for source in r.model.observations._sources.items]
    epochs = [source.epoch for source in sources if source.epoch and not source.datum]
    if epochs and max(epochs) - min(epochs) > _SAME_EPOCH:
        readings[0].model.warnings.append(
            f"SINEX coordinates from {min(epochs):.2f} to {max(epochs):.2f} are combined as they "
            "are, with no allowance for the motion of the stations"
        )
    return readings


class _File:
    def __init__(self, document: Document) -> None:
        self.name, self.problems, self.model = document.name, Problems(document.name), Model()
        self.blocks = _blocks(document)
        self.remarks: dict[str, str] = {}
        """What gama3 wrote into the comments, as SINEX has no field for it."""
        for _, line in self.blocks.get("FILE/COMMENT", Block([], 0, "")).records():
            if match := re.fullmatch(r"\s*gama3 (\w+(?: \S+)?) = (\S+)\s*", line):
                self.remarks[match[1]] = self.remarks.get(match[1], "") + match[2]
        self.remarks = {key: unquote(text) for key, text in self.remarks.items()}

    def warn(self, text: str) -> None:
        self.model.warnings.append(f"{self.name}: {text}")

    def reading(self) -> Reading:
        if "SOLUTION/ESTIMATE" not in self.blocks:
            hint = "Normal equations without estimates are not supported."
            raise InputError("there is no block SOLUTION/ESTIMATE", self.name, hint=hint)
        stations, indexes = self._estimates(self.blocks["SOLUTION/ESTIMATE"])
        named = self._named(stations)
        estimates = [estimate for three in named.values() for estimate in three]
        covariance = self._covariance(estimates, indexes)
        frame = self._frame()
        self.model.frame = frame
        self._add(named, covariance, frame)
        held = self.model.points._table.status[:, 0] == FIXED
        tentative = set(self.model.points._table.id[~held])
        return Reading(self.model, "ellipsoid" in self.remarks, tentative=tentative)

    def _estimates(self, block: Block) -> tuple[dict[_Key, list[_Estimate]], list[int]]:
        """X, Y and Z of each solution of each station, and the indexes of all parameters."""
        found: dict[_Key, dict[str, _Estimate]] = {}
        indexes: set[int] = set()
        others: Counter[str] = Counter()
        for line, text in block.records():
            cells = text.split()
            if len(cells) != len(_FIELDS):  # a field is blank, or has a space in it
                cells = [text[start:end].strip() for start, end in _FIELDS]
            number, kind, site, point, solution, epoch, unit, _, value, deviation = cells
            index = self.problems.integer(number, line, "the index")
            if index is None:
                continue
            if index in indexes or not 0 < index <= _MOST_INDEX:
                self.problems.add(line, f"the index {shown(number)} is repeated or out of range")
            indexes.add(index)
            if kind not in _AXES:
                others[kind] += 1
                continue
            if unit != "m":
                self.problems.add(line, f"the unit of {kind} is {shown(unit)}, not m")
            estimate = _Estimate(
                index, self.problems.number(value, line, kind),
                self.problems.number(deviation, line, "the standard deviation"), _year(epoch), line,
            )  # fmt: skip
            known = found.setdefault((site, point, solution), {})
            if known.setdefault(kind, estimate) is not estimate:
                self.problems.add(line, f"{kind} of {site} is given twice")
        for (site, _, _), known in found.items():
            if missing := [axis for axis in _AXES if axis not in known]:
                self.problems.add(min(e.line for e in known.values()), f"{site} lacks {missing[0]}")
        if not found:
            self.problems.add(block.line, "the solution has no station coordinates")
        self.problems.check()
        if others:
            self.model.notes.append(
                f"{self.name}: {others.total():,} parameters are no station coordinates, and are "
                f"not used ({listed(sorted(others))})"
            )
        return {key: [known[axis] for axis in _AXES] for key, known in found.items()}, [*indexes]

    def _named(self, stations: dict[_Key, list[_Estimate]]) -> dict[str, list[_Estimate]]:
        """The last solution of each point. Points that share a site get their letter."""
        solutions: dict[tuple[str, str], list[str]] = {}
        for site, point, solution in stations:
            solutions.setdefault((site, point), []).append(solution)
        points = Counter(site for site, _ in solutions)
        named, several = {}, []
        for (site, point), numbers in solutions.items():
            name = self.remarks.get(f"name {site}", site)
            name = f"{name}_{point}" if points[site] > 1 else name
            three = stations[site, point, max(numbers, key=lambda text: (len(text), text))]
            if name in named:
                raise InputError(f"two stations are called {name}", self.name, three[0].line)
            named[name] = three
            several += [name] * (len(numbers) > 1)
        if several:
            self.warn(f"of several solutions for a station, the last is used: {listed(several)}")
        return named

    def _covariance(self, estimates: Sequence[_Estimate], indexes: list[int]) -> Floats:
        """One matrix, or one for each station."""
        listed_ = np.array([estimate.deviation for estimate in estimates]).clip(-1e30, 1e30)
        block = self.blocks.get("SOLUTION/MATRIX_ESTIMATE")
        if block is None:
            self.warn("there is no covariance matrix, so the coordinates are taken as uncorrelated")
            variances: Floats = (listed_ * np.abs(listed_)).reshape(-1, 3, 1) * np.eye(3)
            return variances
        chosen = np.array([estimate.index for estimate in estimates])
        covariance = covariance_of(block, np.array(indexes), chosen, self.problems)
        deviations = np.sqrt(np.abs(diagonals(covariance).ravel()))
        self.problems.add_where(
            (deviations == 0) & (listed_ > 0),
            np.array([estimate.line for estimate in estimates]),
            lambda _: "the matrix has no variance for this parameter",
        )
        self.problems.check()
        off = np.flatnonzero((np.abs(deviations - listed_) > 0.02 * listed_ + 1e-5) & (listed_ > 0))
        if len(off):
            self.warn(
                f"the matrix is used, though it gives {deviations[off[0]] / listed_[off[0]]:.3g} "
                f"times the standard deviation on line {estimates[off[0]].line}"
            )
        return covariance

    def _frame(self) -> Geocentric:
        if "datum" not in self.remarks:
            self.model.notes.append(
                f"{self.name} names no reference frame: its coordinates are taken as they are"
            )
        if "free" in self.remarks:
            self.warn("it holds a free network, whose arbitrary datum now acts as exact control")
        shape: str | Ellipsoid = "wgs84"
        if "ellipsoid" in self.remarks:
            a, _, b = self.remarks["ellipsoid"].partition(",")
            axes = self.problems.numbers([a, b], None, "an axis of the ellipsoid")
            self.problems.check()
            shape = _catalogued(Ellipsoid(axes[0], b=axes[1]))
        epoch = None
        if "epoch" in self.remarks:
            epoch = self.problems.number(self.remarks["epoch"], None, "the epoch")
            self.problems.check()
        return Geocentric(shape, datum=self.remarks.get("datum"), epoch=epoch)

    def _add(
        self, named: dict[str, list[_Estimate]], covariance: Floats, frame: Geocentric
    ) -> None:
        """Stations without any variance are held. The others are observed."""
        names, data = np.array(list(named), object), self.model.observations
        xyz = np.array([[estimate.value for estimate in three] for three in named.values()])
        lines = np.array([three[0].line for three in named.values()])
        sources = [
            Source(self.name, frame.datum, frame.epoch or e[0].epoch) for e in named.values()
        ]
        held = ~diagonals(covariance).reshape(-1, 3).any(axis=1)
        status = np.where(held, FIXED, FREE)[:, None].repeat(3, axis=1)
        points = point_table(list(named), xyz=xyz, status=status, source=sources, line=lines)
        self.model.points._extend(points)
        if held.any():
            self.warn(f"without any variance, these are held: {listed(names[held].tolist())}")
        count, matrices = int((~held).sum()), {}
        if covariance.ndim == 3:
            own = covariance[~held]
        else:
            rows = np.repeat(~held, 3)
            matrices[0] = matrix = covariance[np.ix_(rows, rows)] if held.any() else covariance
            own = matrix.reshape(count, 3, count, 3)[range(count), :, range(count)]
            if not count or not positive_definite(matrix[None])[0]:
                line = self.blocks["SOLUTION/MATRIX_ESTIMATE"].line
                raise InputError(covariance_fault(covariance), self.name, line)
        if count:
            table = data._table(
                Coordinates, [names[~held].tolist()], xyz[~held], own,
                cluster=np.zeros(count, int) if matrices else None,
                source=data._sources.codes(sources)[~held], line=lines[~held],
            )  # fmt: skip
            data._append([table], matrices)


def _blocks(document: Document) -> dict[str, Block]:
    text, problems = document.text, Problems(document.name)
    blocks: dict[str, Block] = {}
    opened: tuple[list[str], int, int] | None = None
    line, at = 1, 0
    for mark in _MARK.finditer(text):
        line, at = line + text.count("\n", at, mark.start() + 1), mark.start() + 1
        title = mark[2].upper().split()
        if opened and mark[1] == "-" and title[0] == opened[0][0]:
            if title[0] in blocks and title[0].endswith("ESTIMATE"):
                problems.add(opened[1], f"there are two blocks {title[0]}")
            blocks[title[0]] = Block(opened[0], opened[1], text[opened[2] : mark.start()])
            opened = None
        elif mark[1] == "+" and not opened:
            opened = title, line, mark.end()
    if opened:
        problems.add(opened[1], f"the block {opened[0][0]} has no end", "Is the file cut short?")
    elif "%ENDSNX" not in text[at:]:
        problems.add(line, "the closing line %ENDSNX is missing", "Is the file cut short?")
    problems.check()
    return blocks


def _year(text: str) -> float | None:
    """A decimal year from ``YY:DDD:SSSSS``. Zeros stand for no epoch."""
    match = _EPOCH.fullmatch(text)
    if not match or not int(match[2]):
        return None
    year, day, second = map(int, match.groups())
    year += 0 if year > 100 else 2000 if year <= 50 else 1900
    return year + (day - 1 + second / 86400) / (365 + isleap(year))


def _catalogued(shape: Ellipsoid) -> Ellipsoid:
    from gama3.geodesy.catalogue import ELLIPSOIDS

    return next((each for each in ELLIPSOIDS.values() if each == shape), shape)
