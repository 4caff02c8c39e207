"""RTKLIB's solution files (``.pos``): one baseline each, in any of the three coordinate forms."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import PureWindowsPath

import numpy as np

from gama3._arrays import Floats, norm
from gama3.errors import InputError, listed
from gama3.geodesy.catalogue import ellipsoid
from gama3.geodesy.horizon import covariance_to_xyz, neu_to_xyz
from gama3.model.batch import Batch
from gama3.model.columns import Source
from gama3.model.kinds import Vector
from gama3.model.model import Model
from gama3.model.points import point_table
from gama3.readers.document import Document
from gama3.readers.fields import Problems, on_earth
from gama3.readers.reading import Reading, ReadOptions, read_each

_COLUMNS = re.compile(r"^[ \t]*%.*?(x-ecef\(m\)|e-baseline\(m\)|latitude\(d(?:eg|'\"+)\))", re.M)
_PROGRAM = re.compile(r"\s*%\s*program\s*:\s*(RTK|RNX2RTKP)", re.I)
_OPTION = re.compile(r"%\s*([a-z][a-z0-9 ]{1,12}?)\s*:(.*)")
_SEPARATORS = re.compile(r"[\s,;]+")
_SHORT_NAME = re.compile(r"(\w{4})(\d{3})[0-9a-x](?:\d\d)?", re.I)  # RINEX 2
_LONG_NAME = re.compile(r"((\w{4})(\d\d)[A-Z]{3})_[RSU]_\d{11}", re.I)  # RINEX 3 and 4
_NOT_OBSERVATIONS = re.compile(
    r"(\.(\d\d[nglphqfci]|[a-z]?nav|sp3|eph|clk|sbs|ems|ionex|inx|erp|bia|fcb|atx|conf)"
    r"|_[a-z]n\.rnx|^(nav|brdc|brdm).*)$",
    re.I,
)
_NO_NAMES = re.compile(r"(rover|rov|remote|base|ref|reference|obs|raw|log|data)([_.-]\D*)?", re.I)
_QUALITIES = {1: "fixed", 2: "float", 3: "SBAS", 4: "DGPS", 5: "single-point", 6: "PPP"}
_HALF_DIGIT = 0.00005  # metres: deviations are printed to 0.1 mm
_MOST_DRIFT = 0.1  # metres between the fixed solutions of a static run


@dataclass(frozen=True)
class _Solution:
    line: int
    quality: int
    cells: list[str]
    """Those after the time."""


def recognizes(document: Document) -> bool:
    """Whether the document has RTKLIB's header."""
    return bool(_PROGRAM.match(document.head) or _COLUMNS.search(document.head))


def read(documents: Sequence[Document], options: ReadOptions) -> list[Reading]:
    """One reading for each file."""
    stems = Counter(PureWindowsPath(document.name).stem.casefold() for document in documents)
    runs: dict[tuple[object, ...], str] = {}

    def one(document: Document) -> Reading:
        stem = PureWindowsPath(document.name).stem
        file = _File(document, stem if stems[stem.casefold()] == 1 else document.name)
        reading = file.reading()
        if file.run in runs and not reading.unnamed:
            reading.model.warnings.append(
                f"{document.name}: it comes from the same observations as {runs[file.run]}, "
                "which therefore count twice"
            )
        if file.option("obs start"):
            runs.setdefault(file.run, document.name)
        return reading

    return read_each(documents, one)


class _File:
    def __init__(self, document: Document, label: str) -> None:
        self.document, self.label = document, label
        self.problems = Problems(document.name)
        self.model = Model()
        self.options: dict[str, list[tuple[int, str]]] = {}
        self.rows: list[tuple[int, str]] = []
        self.geoid_heights = False
        for number, line in enumerate(map(str.strip, document.lines), 1):
            if match := _OPTION.match(line):
                self.options.setdefault(match[1], []).append((number, match[2].strip()))
            elif line.startswith("%"):
                self.geoid_heights |= "/geodetic" in line
            elif line.strip(",;"):
                self.rows.append((number, line))
        forms = _COLUMNS.findall(document.text)
        if len(forms) != 1:
            cause = "several solution files are joined in it" if forms else "it names no columns"
            hint = "Give each baseline as a file of its own, with the header that RTKLIB writes."
            raise InputError(cause, document.name, hint=hint)
        self.form: str = forms[0]
        self.width = 7 if "'" in self.form else 3
        inputs = (PureWindowsPath(text).name for _, text in self.options.get("inp file", ()))
        inputs = (re.sub(r"\.(gz|z|zip)$", "", name, flags=re.I) for name in inputs)
        self.inputs = [name for name in inputs if not _NOT_OBSERVATIONS.search(name)]
        self.run = (frozenset(self.inputs), self.option("obs start"), self.option("obs end"))

    def option(self, key: str) -> str:
        return self.options.get(key, [(0, "")])[0][1]

    def warn(self, line: int, text: str) -> None:
        self.model.warnings.append(f"{self.document.name}:{line}: {text}")

    def reading(self) -> Reading:
        self._check_mode()
        line, text = self.options["ref pos"][0]
        cells = _SEPARATORS.split(text.strip(",; \t"))
        base = self._position(cells, line, geocentric=self.form.startswith("x"))
        solution = self._solution()
        rover, covariance = self._rover(solution, base)
        reading = Reading(self.model)
        names = self._names(reading)
        source = Source(self.document.name)
        table = point_table(names, xyz=[base, rover], source=source, line=[line, solution.line])
        self.model.points._extend(table)
        batch = Batch(source)
        batch.add(Vector, names, rover - base, covariance, line=solution.line)
        self.model.observations._extend(batch)
        return reading

    def _check_mode(self) -> None:
        mode = self.option("pos mode")
        if mode and mode.casefold() != "static":
            cause = f"the mode is {mode}, which gives no baseline between two marks"
            hint = "If the rover stood on a mark, process it again as Static; else leave it out."
            self.problems.add(self.options["pos mode"][0][0], cause, hint)
        elif "ref pos" not in self.options:
            hint = "Process the baseline again in the mode Static, and write the header."
            self.problems.add(None, "the header gives no position of the base (% ref pos)", hint)
        if self.geoid_heights and self.form.startswith("lat"):
            hint = "Write the solution again with ellipsoidal heights, or as x, y, z."
            self.problems.add(None, "the rover's height is above a geoid, unlike the base's", hint)
        self.problems.check()

    def _position(self, cells: Sequence[str], line: int, geocentric: bool) -> Floats:
        values = self.problems.numbers(cells, line, "a coordinate")
        if len(cells) != 3 and (geocentric or len(cells) != 7):
            self.problems.add(line, f"expected three coordinates, not {len(cells)} numbers")
        self.problems.check()
        if len(cells) == 7:  # the sign of "-0 30 00" is on the zero
            angles = values[:6].reshape(2, 3)
            degrees = np.copysign(np.abs(angles) @ [1, 1 / 60, 1 / 3600], angles[:, 0])
            values = np.append(degrees, values[6])
        if not geocentric and abs(values[0]) <= 90:
            values = np.array(ellipsoid("wgs84").blh_to_xyz(*values.tolist()))
        if not on_earth(values):
            raise InputError("the position is not on the Earth's surface", self.document.name, line)
        return values

    def _solution(self) -> _Solution:
        """The last fixed solution; without one, the last of the best kind."""
        solutions = []
        for number, line in self.rows:
            cells = _SEPARATORS.split(line)[2:]  # a date and a time, or a week and a second
            if len(cells) < self.width + 10:
                self.problems.add(number, "the solution has too few columns", "Is it cut short?")
            elif cells[self.width] not in tuple("1234567"):
                self.problems.add(number, "the quality Q is not a number from 1 to 7")
            else:
                solutions.append(_Solution(number, int(cells[self.width]), cells))
        if not self.rows:
            self.problems.add(None, "the file holds no solution")
        self.problems.check()
        best = min(reversed(solutions), key=lambda solution: solution.quality)
        kind = _QUALITIES.get(best.quality, "dead-reckoned")
        if best.quality > 2:
            cause = f"the best solution is {kind} (Q={best.quality}), not a carrier-phase baseline"
            raise InputError(cause, self.document.name, best.line)
        if best.quality == 2:
            self.warn(
                best.line,
                "a float solution is used, as the ambiguities were never fixed: it may be "
                "decimetres off, whatever its standard deviations say",
            )
        later = sum(solution.line > best.line for solution in solutions)
        if later > len(solutions) / 2:
            self.warn(best.line, f"this is the last {kind} solution; {later:,} poorer ones follow")
        self._check_rest([each for each in solutions if each.quality == best.quality])
        return best

    def _check_rest(self, solutions: Sequence[_Solution]) -> None:
        """A header without the options does not say whether the rover stood still."""
        if self.option("pos mode"):
            return
        if len(solutions) > 1:
            middle, last = solutions[(len(solutions) - 1) // 2], solutions[-1]
            first, second = (self._coordinates(each) for each in (middle, last))
            if (drift := float(norm(first - second))) > _MOST_DRIFT:
                cause = f"the rover moved {drift:.2f} m since line {middle.line}: this is a track"
                hint = "Leave the file out, or process each stop on a mark as Static."
                raise InputError(cause, self.document.name, last.line, hint)
            self.warn(last.line, "the header does not name the mode, so Static is assumed")

    def _coordinates(self, solution: _Solution) -> Floats:
        """Metres: geocentric, or east, north and up from the base."""
        cells = solution.cells[: self.width]
        if not self.form.startswith("e"):
            return self._position(cells, solution.line, self.form.startswith("x"))
        values = self.problems.numbers(cells, solution.line, "a component")
        self.problems.check()
        return values

    def _rover(self, solution: _Solution, base: Floats) -> tuple[Floats, Floats]:
        """The geocentric position of the rover, and its covariance."""
        rover, covariance = self._coordinates(solution), self._covariance(solution)
        if self.form.startswith("x"):
            return rover, covariance
        if self.form.startswith("lat"):
            return rover, covariance_to_xyz(covariance, *ellipsoid("wgs84").xyz_to_blh(*rover)[:2])
        neu, at_base = [1, 0, 2], ellipsoid("wgs84").xyz_to_blh(*base)[:2]
        rover = base + neu_to_xyz(rover[neu], *at_base)
        return rover, covariance_to_xyz(covariance[np.ix_(neu, neu)], *at_base)

    def _covariance(self, solution: _Solution) -> Floats:
        """In the file's axes. The six columns are signed roots of 11, 22, 33, 12, 23 and 31."""
        cells = solution.cells[self.width + 2 : self.width + 8]
        roots = self.problems.numbers(cells, solution.line, "a standard deviation")
        if (roots[:3] < 0).any() or np.abs(roots).max() > 1e6 or not roots.any():
            self.problems.add(solution.line, "the standard deviations are zero, negative or huge")
        self.problems.check()
        roots = roots[[[0, 3, 5], [3, 1, 4], [5, 4, 2]]]
        covariance: Floats = roots * np.abs(roots)
        # Rounding moves no eigenvalue further than the norm of the largest errors (Weyl).
        rounding = float(np.linalg.norm(_HALF_DIGIT * (2 * np.abs(roots) + _HALF_DIGIT), 2))
        values, axes = np.linalg.eigh(covariance)
        if -rounding <= values[0] < _HALF_DIGIT**2:
            floor = rounding / 2
            self.warn(
                solution.line,
                "rounding to 0.1 mm left the covariance singular or indefinite, so its least "
                f"standard deviation was raised to {np.sqrt(floor) * 1000:.2f} mm",
            )
            covariance = (axes * np.maximum(values, floor)) @ axes.T
        return covariance

    def _names(self, reading: Reading) -> list[str]:
        """Those of base and rover, which ``reading`` learns are guesses."""
        day = None
        if match := re.match(r"(\d{4})/(\d\d)/(\d\d)", self.option("obs start")):
            try:
                day = date(*map(int, match.groups())).timetuple().tm_yday
            except ValueError:
                day = None
        guesses = [_station(name, day) for name in self.inputs[:2]]
        if len(guesses) != 2 or guesses[0][:1] == guesses[1][:1]:
            guesses = [(), ()]
        if len(self.inputs) > 2:
            self.warn(1, f"rover and base are taken to be the first two of {listed(self.inputs)}")
        names = []
        for role, guess in zip(("rover", "base"), guesses, strict=True):
            files = self.document.name, PureWindowsPath(self.document.name).name, self.label
            own = [f"{file}:{role}" for file in files]
            names.append(guess[0] if guess else own[-1])
            reading.guessed[names[-1]] = (*own, *guess[1:])
            if not guess:
                reading.unnamed.add(names[-1])
        reading.tentative, reading.base = set(names), names[1]
        return names[::-1]


def _station(file: str, day: int | None) -> tuple[str, ...]:
    """The station in the name of an observation file, then other spellings of it."""
    stem, _, ending = file.rpartition(".") if "." in file else (file, "", "")
    if match := _LONG_NAME.match(stem):
        return (match[2] if match[3] == "00" else match[1]).upper(), match[1].upper()
    match = _SHORT_NAME.fullmatch(stem)
    if match and (re.fullmatch(r"\d\d[odOD]", ending) or int(match[2]) == day):
        return match[1].upper(), stem
    return () if not stem or _NO_NAMES.fullmatch(stem) or set(stem) & set("*%") else (stem,)
