"""Charamza's generalized Gram-Schmidt orthogonalization (Čepek and Pytel 2005, 5; Völgyesi 1975).

This is the first orthogonalization, which takes the block matrix [A; 1] to [W; R⁻¹] with scalar
products over the rows of A alone. The second, over the datum, is in ``datum``.
"""

import numpy as np

from gama3._arrays import Floats, Ints, chunks, norm
from gama3.solvers.factor import RANK_TOLERANCE, OrthogonalFactor
from gama3.solvers.normals import EPSILON

PANEL = 48  # columns that are orthogonalized together, so that matrix products reduce the others
THRESHOLD = 0.1  # a pivot column is at least this share of the longest, which keeps it stable


class GsoFactor(OrthogonalFactor):
    """Modified Gram-Schmidt by panels, with column pivoting and reorthogonalization."""

    def _decompose(self, detect: bool) -> None:
        equations, unknowns = self.matrix.shape
        columns = np.flatnonzero(~self.dependent)
        # One row for each column of the block matrix: finished, then waiting, then dependent.
        work = np.zeros((len(columns), equations + unknowns))
        work[:, :equations] = self.matrix[:, columns].T.toarray()
        work[np.arange(len(columns)), equations + columns] = 1
        tolerance = RANK_TOLERANCE if detect else EPSILON**2
        done, end = 0, len(columns)
        while done < min(end, equations):
            lengths = norm(work[done:end, :equations])
            vanished = lengths <= tolerance * norm(work[done:end, equations:])
            if vanished.any():
                _to_front(work[done:end], columns[done:end], np.flatnonzero(~vanished))
                end -= int(vanished.sum())
                continue
            longest = np.argsort(-lengths, kind="stable")[: min(PANEL, equations - done)]
            _to_front(work[done:end], columns[done:end], longest)
            panel = slice(done, done + len(longest))
            _reduce(work[panel], work[:done], equations)
            count = _orthogonalize(
                work[panel], columns[panel], equations, THRESHOLD * lengths.max(), tolerance
            )
            _reduce(work[panel.stop : end], work[done : done + count], equations)
            done += count
        self.dependent[columns[done:]] = True
        self.basis, self.root = work[:done, :equations].T, work[:done, equations:].T
        self.growth = float(np.linalg.norm(norm(self.root)))


def _to_front(work: Floats, columns: Ints, chosen: Ints) -> None:
    """Exchange rows so that the chosen ones come first, in any order."""
    incoming = chosen[chosen >= len(chosen)]
    outgoing = np.setdiff1d(np.arange(len(chosen)), chosen, assume_unique=True)
    for array in (work, columns):
        array[np.r_[incoming, outgoing]] = array[np.r_[outgoing, incoming]]


def _reduce(vectors: Floats, finished: Floats, equations: int) -> None:
    """Take from the vectors their projections on the finished ones."""
    for part in chunks(len(vectors), 256):
        vectors[part] -= (vectors[part, :equations] @ finished[:, :equations].T) @ finished


def _orthogonalize(
    panel: Floats, columns: Ints, equations: int, shortest: float, tolerance: float
) -> int:
    """Orthonormalize the longest vectors of a panel, move them first, and return their number."""
    for step in range(len(panel)):
        pivot = step + int(np.argmax(norm(panel[step:, :equations])))
        for array in (panel, columns):
            array[[step, pivot]] = array[[pivot, step]]
        vector = panel[step : step + 1]
        _reduce(vector, panel[:step], equations)
        length = np.linalg.norm(vector[0, :equations])
        if length < shortest or length <= tolerance * np.linalg.norm(vector[0, equations:]):
            return step
        vector /= length
        panel[step + 1 :] -= (panel[step + 1 :, :equations] @ vector[0, :equations, None]) * vector
    return len(panel)
