"""SINEX solutions: station coordinates with their full covariance, as one cluster."""

from collections.abc import Mapping, Sequence

import numpy as np

from gama3._arrays import Floats, diagonals
from gama3.errors import InputError, Problem, counted, listed
from gama3.geodesy.datums import SAME_EPOCH
from gama3.geodesy.ellipsoid import Ellipsoid
from gama3.geodesy.frames import Geocentric
from gama3.model.columns import Source
from gama3.model.kinds import Coordinates
from gama3.model.model import Model, stored
from gama3.model.points import FIXED, FREE, point_table
from gama3.model.table import covariance_fault, positive_definite
from gama3.readers.common.document import Document
from gama3.readers.common.fields import Problems
from gama3.readers.common.reading import Reading, ReadOptions, collected
from gama3.readers.gnss.sinex_blocks import NO_BLOCK, blocks_of, remarks_of, stated_frame
from gama3.readers.gnss.sinex_matrix import covariance_of
from gama3.readers.gnss.sinex_solutions import Estimate, Solution, solution_at, solutions_of


def recognizes(document: Document) -> bool:
    """Whether the document has SINEX's first line."""
    return document.head.lstrip().startswith("%=SNX")


def read(documents: Sequence[Document], options: ReadOptions) -> list[Reading]:
    """One reading for each file. Names and the epoch are settled for all files together."""
    problems: list[Problem] = []
    files, readings = [], []
    for document in documents:
        with collected(problems):
            files.append(_File(document))
    monuments: dict[str, set[str]] = {}
    for file in files:
        for each in file.solutions:
            monuments.setdefault(file.site(each), set()).add(each.point.strip("-"))
    epoch = options.epoch or _common_epoch([each for file in files for each in file.solutions])
    for file in files:
        with collected(problems):
            readings.append(file.reading(monuments, epoch, move=options.transform))
    if problems:
        raise InputError(problems)
    return readings


def _common_epoch(solutions: Sequence[Solution]) -> float | None:
    """Where epochs differ, the latest of those positions that no velocity can move, or of all."""
    epochs = [each.epoch for each in solutions if each.epoch]
    if not epochs or max(epochs) - min(epochs) <= SAME_EPOCH:
        return None
    return max([each.epoch for each in solutions if each.epoch and not each.velocity] or epochs)


class _File:
    def __init__(self, document: Document) -> None:
        self.name, self.problems, self.model = document.name, Problems(document.name), Model()
        self.blocks = blocks_of(document)
        self.remarks = remarks_of(self.blocks)
        if "SOLUTION/ESTIMATE" not in self.blocks:
            hint = "Normal equations without estimates are not supported."
            raise InputError("there is no block SOLUTION/ESTIMATE", self.name, hint=hint)
        self.solutions, self.indexes = solutions_of(self.blocks, self.problems, self.model.notes)

    def warn(self, text: str) -> None:
        self.model.warnings.append(f"{self.name}: {text}")

    def site(self, solution: Solution) -> str:
        return self.remarks.get(f"name {solution.site}", solution.site)

    def reading(
        self, monuments: Mapping[str, set[str]], epoch: float | None, move: bool
    ) -> Reading:
        """The stations at an epoch, as far as their velocities bring them there."""
        named = self._named(monuments, epoch)
        frame = self.model.frame = self._frame()
        datum = frame.datum or stated_frame(self.blocks)
        if not datum:
            self.model.notes.append(
                f"{self.name} names no reference frame: its coordinates are taken as they are"
            )
        chosen = list(named.values())
        own = np.array([frame.epoch or each.epoch for each in chosen], float)
        moving = np.array([bool(each.velocity) for each in chosen])
        years = np.nan_to_num((epoch or np.nan) - own) * (moving & move)
        xyz, covariance = self._moved(chosen, years)
        if years.any():
            self.model.notes.append(
                f"{self.name}: {counted(int(np.sum(years != 0)), 'station')} moved to {epoch:.2f} "
                f"by the velocities in the file, over up to {np.abs(years).max():.2f} years"
            )
        elif moving.any() and epoch is None:
            self.model.notes.append(f"{self.name}: its velocities are not used without --epoch")
        epochs = [epoch if step else None if np.isnan(year) else year
                  for year, step in zip(own.tolist(), years, strict=True)]  # fmt: skip
        sources = [Source(self.name, datum, year) for year in epochs]
        self._add(named, xyz, covariance, sources)
        held = stored(self.model).points.table.status[:, 0] == FIXED
        tentative = set(stored(self.model).points.table.id[~held])
        return Reading(self.model, "ellipsoid" in self.remarks, tentative=tentative)

    def _named(self, monuments: Mapping[str, set[str]], epoch: float | None) -> dict[str, Solution]:
        """A solution for each monument. Those that share a site, in any file, get their letter."""
        alike: dict[tuple[str, str], list[Solution]] = {}
        for each in self.solutions:
            alike.setdefault((each.site, each.point), []).append(each)
        named, lettered, unsure = {}, [], []
        for solutions in alike.values():
            chosen, certain = solution_at(solutions, epoch)
            name = self.site(chosen)
            if len(monuments[name] - {""}) > 1 and chosen.point.strip("-"):
                lettered.append(name := f"{name}_{chosen.point}")
            if name in named:
                line = chosen.position[0].line
                raise InputError(f"two stations are called {name}", self.name, line)
            named[name] = chosen
            unsure += [f"{name} ({chosen.number})"] * (not certain)
        if lettered:
            self.model.notes.append(
                f"{self.name}: monuments that share a site get their letter: {listed(lettered)}"
            )
        if unsure and epoch is None:
            self.warn(
                f"of several solutions for a station, the last is used: {listed(unsure)}. "
                "With --epoch, the one that holds then is."
            )
        elif unsure:
            self.warn(
                f"the file does not say which solution holds at {epoch:.2f}, so the last, or the "
                f"last before then, is used: {listed(unsure)}"
            )
        return named

    def _moved(self, chosen: Sequence[Solution], years: Floats) -> tuple[Floats, Floats]:
        """The positions after so many years, x + t v, and their covariance."""
        rows, count = np.flatnonzero(years), len(chosen)
        estimates = [estimate for each in chosen for estimate in each.position]
        estimates += [estimate for row in rows.tolist() for estimate in chosen[row].velocity]
        values = np.array([estimate.value for estimate in estimates]).reshape(-1, 3)
        covariance = self._covariance(estimates)
        xyz = values[:count]
        xyz[rows] += years[rows, None] * values[count:]
        if covariance.ndim == 3:
            covariance[rows] += years[rows, None, None] ** 2 * covariance[count:]
            return xyz, covariance[:count]
        steps, places = np.repeat(years[rows], 3), (3 * rows[:, None] + np.arange(3)).ravel()
        for side in (covariance, covariance.T):
            side[places] += steps[:, None] * side[3 * count :]
        return xyz, np.ascontiguousarray(covariance[: 3 * count, : 3 * count])

    def _covariance(self, estimates: Sequence[Estimate]) -> Floats:
        """One matrix, or one for each three estimates."""
        listed_ = np.array([estimate.deviation for estimate in estimates]).clip(-1e30, 1e30)
        block = self.blocks.get("SOLUTION/MATRIX_ESTIMATE", NO_BLOCK)
        if block.empty:
            self.warn("there is no covariance matrix, so the coordinates are taken as uncorrelated")
            variances: Floats = (listed_ * np.abs(listed_)).reshape(-1, 3, 1) * np.eye(3)
            return variances
        chosen = np.array([estimate.index for estimate in estimates])
        covariance = covariance_of(block, np.array(self.indexes), chosen, self.problems)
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
        """The frame that gama3 noted when it wrote the file."""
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
        self, named: dict[str, Solution], xyz: Floats, covariance: Floats, sources: list[Source]
    ) -> None:
        """Stations without any variance are held. The others are observed."""
        names, data = np.array(list(named), object), stored(self.model).observations
        lines = np.array([each.position[0].line for each in named.values()])
        held = ~diagonals(covariance).reshape(-1, 3).any(axis=1)
        status = np.where(held, FIXED, FREE)[:, None].repeat(3, axis=1)
        points = point_table(list(named), xyz=xyz, status=status, source=sources, line=lines)
        stored(self.model).points.extend(points)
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
            table = data.new_table(
                Coordinates, [names[~held].tolist()], xyz[~held], own,
                cluster=np.zeros(count, int) if matrices else None,
                source=data.sources.codes(sources)[~held], line=lines[~held],
            )  # fmt: skip
            data.append([table], matrices)


def _catalogued(shape: Ellipsoid) -> Ellipsoid:
    from gama3.geodesy.catalogue import ELLIPSOIDS

    return next((each for each in ELLIPSOIDS.values() if each == shape), shape)
