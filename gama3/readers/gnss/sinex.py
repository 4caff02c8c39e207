"""Reads SINEX solutions: station coordinates with their full covariance, as one cluster."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.linalg import block_diag

from gama3._arrays import Floats, Ints, diagonals
from gama3.errors import counted, listed
from gama3.geodesy.catalogue import ELLIPSOIDS
from gama3.geodesy.datums import SAME_EPOCH
from gama3.geodesy.ellipsoid import Ellipsoid
from gama3.geodesy.frames import Geocentric
from gama3.model.columns import Source
from gama3.model.kinds import Coordinates
from gama3.model.observation import variances
from gama3.model.points import FIXED, FREE
from gama3.model.table import covariance_fault, positive_definite
from gama3.readers.common.document import Document
from gama3.readers.common.reading import FileReader, Reading, ReadOptions, read_each
from gama3.readers.gnss.sinex_blocks import NO_BLOCK, blocks_of, remarks_of, stated_frame
from gama3.readers.gnss.sinex_matrix import covariance_of
from gama3.readers.gnss.sinex_solutions import Estimate, Solution, solution_at, solutions_of

# By so much, rounding may part a listed deviation from the matrix.
_SAME_PART, _SAME_METRES = 0.02, 1e-5
_A_MINUTE = 2e-6  # years


def recognizes(document: Document) -> bool:
    """Whether the document has SINEX's first line."""
    return document.head.lstrip().startswith("%=SNX")


def read(documents: Sequence[Document], options: ReadOptions) -> list[Reading]:
    """One reading for each file. Names and the epoch are settled for all files together."""
    files = {file.document: file for file in read_each(documents, _File)}
    monuments: dict[str, set[str]] = {}
    for file in files.values():
        for each in file.solutions:
            monuments.setdefault(file.site(each), set()).add(each.point.strip("-"))
    solutions = [each for file in files.values() for each in file.solutions]
    epoch = options.epoch or options.result_epoch or _common_epoch(solutions)
    return read_each(files, lambda each: files[each].reading(monuments, epoch, options))


def _common_epoch(solutions: Sequence[Solution]) -> float | None:
    """The epoch for positions whose epochs differ: the latest, preferably without a velocity."""
    epochs = [each.epoch for each in solutions if each.epoch]
    if not epochs or max(epochs) - min(epochs) <= SAME_EPOCH:
        return None
    return max([each.epoch for each in solutions if each.epoch and not each.velocity] or epochs)


class _File(FileReader):
    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.blocks = blocks_of(document)
        self.remarks = remarks_of(self.blocks)
        if "SOLUTION/ESTIMATE" not in self.blocks:
            hint = "Normal equations without estimates are not supported."
            self.problems.stop(None, "there is no block SOLUTION/ESTIMATE", hint)
        self.solutions, self.indexes = solutions_of(self.blocks, self.problems, self.model.notes)

    def site(self, solution: Solution) -> str:
        return self.remarks.get(f"name {solution.site}", solution.site)

    def reading(
        self, monuments: Mapping[str, set[str]], epoch: float | None, options: ReadOptions
    ) -> Reading:
        """The stations at an epoch, as far as their velocities bring them there.

        Where velocities are estimated, a station that has one is observed twice instead: at its
        own epoch and a year earlier. With their covariance, the two positions say the same.
        """
        named = self._named(monuments, epoch)
        frame = self.model.frame = self._frame()
        datum = frame.datum or stated_frame(self.blocks)
        if not datum:
            self.model.notes.append(
                f"{self.name} names no reference frame: its coordinates are taken as they are"
            )
        chosen = list(named.values())
        own = np.array([each.epoch for each in chosen], float)
        if frame.epoch:  # gama3 has noted it with more digits
            own[~(np.abs(own - frame.epoch) > _A_MINUTE)] = frame.epoch
        moving, rows = np.array([bool(each.velocity) for each in chosen]), np.arange(len(own))
        years = np.nan_to_num((epoch or np.nan) - own) * (moving & options.transform)
        if options.velocities:
            rows = np.append(rows, rows[moving & ~np.isnan(own)])
            own, years = own[rows], -1.0 * (np.arange(len(rows)) >= len(chosen))
        xyz, covariance = self._moved(chosen, rows, years)
        if options.velocities and years.any():
            self.model.notes.append(
                f"{self.name}: the velocities of {counted(int(-years.sum()), 'station')} are "
                "observed, each as a second position one year before the first"
            )
        elif years.any():
            self.model.notes.append(
                f"{self.name}: {counted(int(np.sum(years != 0)), 'station')} moved to {epoch:.2f} "
                f"by the velocities in the file, over up to {np.abs(years).max():.2f} years"
            )
        elif moving.any() and epoch is None:
            self.model.notes.append(f"{self.name}: its velocities are not used without --epoch")
        epochs = np.where(years, own + years if options.velocities else epoch or np.nan, own)
        sources = [Source(self.name, datum, None if y != y else y) for y in epochs.tolist()]
        self._add(named, rows, xyz, covariance, sources)
        tentative = set(self.points.table.id[self.points.table.status[:, 0] != FIXED])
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
                self.problems.stop(chosen.position[0].line, f"two stations are called {name}")
            named[name] = chosen
            unsure += [f"{name} ({chosen.number})"] * (not certain)
        if lettered:
            self.model.notes.append(
                f"{self.name}: monuments that share a site get their letter: {listed(lettered)}"
            )
        if unsure and epoch is None:
            cause = f"of several solutions for a station, the last is used: {listed(unsure)}."
            self.warn(None, f"{cause} With --epoch, the one that holds then is.")
        elif unsure:
            cause = f"the file does not say which solution holds at {epoch:.2f}, so the last"
            self.warn(None, f"{cause}, or the last before then, is used: {listed(unsure)}")
        return named

    def _moved(
        self, chosen: Sequence[Solution], stations: Ints, years: Floats
    ) -> tuple[Floats, Floats]:
        """The positions of some stations after so many years, x + t v, and their covariance."""
        rows, count = np.flatnonzero(years), len(chosen)
        estimates = [estimate for each in chosen for estimate in each.position]
        estimates += [estimate for row in stations[rows] for estimate in chosen[row].velocity]
        values = np.array([estimate.value for estimate in estimates]).reshape(-1, 3)
        covariance = self._covariance(estimates)
        xyz = values[stations]
        xyz[rows] += years[rows, None] * values[count:]
        if covariance.ndim == 3 and len(stations) == count:
            covariance[rows] += years[rows, None, None] ** 2 * covariance[count:]
            return xyz, covariance[:count]
        if covariance.ndim == 3:
            covariance = block_diag(*covariance)
        own, moved = ((3 * each[:, None] + np.arange(3)).ravel() for each in (stations, rows))
        for _ in range(2):  # the rows, and then the columns
            steps = np.repeat(years[rows], 3)[:, None] * covariance[3 * count :]
            covariance = covariance[own]
            covariance[moved] += steps
            covariance = covariance.T
        return xyz, covariance

    def _covariance(self, estimates: Sequence[Estimate]) -> Floats:
        """The covariance of the estimates: one matrix, or a 3 by 3 matrix for each three."""
        listed_ = np.array([estimate.deviation for estimate in estimates]).clip(-1e30, 1e30)
        block = self.blocks.get("SOLUTION/MATRIX_ESTIMATE", NO_BLOCK)
        if block.empty:
            self.warn(
                None, "there is no covariance matrix, so the coordinates are taken as uncorrelated"
            )
            return variances(listed_).reshape(-1, 3, 1) * np.eye(3)
        chosen = np.array([estimate.index for estimate in estimates])
        covariance = covariance_of(block, np.array(self.indexes), chosen, self.problems)
        deviations = np.sqrt(np.abs(diagonals(covariance).ravel()))
        lines, lacking = np.array([e.line for e in estimates]), (deviations == 0) & (listed_ > 0)
        self.problems.add_where(lacking, lines, "the matrix has no variance for this parameter")
        self.problems.check()
        alike = np.isclose(deviations, listed_, rtol=_SAME_PART, atol=_SAME_METRES)
        if len(off := np.flatnonzero(~alike & (listed_ > 0))):
            ratio, line = deviations[off[0]] / listed_[off[0]], lines[off[0]]
            cause = f"it gives {ratio:.3g} times the standard deviation on line {line}"
            self.warn(None, f"the matrix is used, though {cause}")
        return covariance

    def _frame(self) -> Geocentric:
        """The frame that gama3 noted when it wrote the file."""
        if "free" in self.remarks:
            self.warn(
                None, "it holds a free network, whose arbitrary datum now acts as exact control"
            )
        shape: str | Ellipsoid = "wgs84"
        if "ellipsoid" in self.remarks:
            a, _, b = self.remarks["ellipsoid"].partition(",")
            axes = self.problems.numbers([a, b], None, "an axis of the ellipsoid")
            self.problems.check()
            own = Ellipsoid(axes[0], b=axes[1])
            shape = next((each for each in ELLIPSOIDS.values() if each == own), own)
        epoch = None
        if "epoch" in self.remarks:
            epoch = self.problems.number(self.remarks["epoch"], None, "the epoch")
            self.problems.check()
        return Geocentric(shape, datum=self.remarks.get("datum"), epoch=epoch)

    def _add(
        self,
        named: dict[str, Solution],
        stations: Ints,
        xyz: Floats,
        covariance: Floats,
        sources: list[Source],
    ) -> None:
        """Add the positions as observed coordinates, or as fixed if they have no variance."""
        names, data, first = np.array(list(named), object)[stations], self.observations, len(named)
        lines = np.array([each.position[0].line for each in named.values()])[stations]
        held = np.asarray(~diagonals(covariance).reshape(-1, 3)[stations].any(axis=1))
        status = np.where(held[:first], FIXED, FREE)[:, None].repeat(3, axis=1)
        velocity = np.full((first, 3), np.nan)
        velocity[stations[first:]] = xyz[stations[first:]] - xyz[first:]
        self.add_points(
            list(named), lines[:first], xyz=xyz[:first], status=status, source=sources[:first],
            velocity=velocity,
        )  # fmt: skip
        self.problems.next_stage()
        if held.any():
            cause = "without any variance, these are held"
            self.warn(None, f"{cause}: {listed(names[:first][held[:first]].tolist())}")
        count, matrices = int((~held).sum()), {}
        if covariance.ndim == 3:
            own = covariance[~held]
        else:
            rows = np.repeat(~held, 3)
            matrices[0] = matrix = covariance[np.ix_(rows, rows)] if held.any() else covariance
            own = matrix.reshape(count, 3, count, 3)[range(count), :, range(count)]
            if not count or not positive_definite(matrix[None])[0]:
                line = self.blocks["SOLUTION/MATRIX_ESTIMATE"].line
                self.problems.stop(line, covariance_fault(covariance))
        if count:
            table = data.new_table(
                Coordinates, [names[~held].tolist()], xyz[~held], own,
                cluster=np.zeros(count, int) if matrices else None,
                source=data.sources.codes(sources)[~held], line=lines[~held],
            )  # fmt: skip
            data.append([table], matrices)
