"""Singular value decomposition of the design matrix (Weiss 1997; Čepek and Pytel 2005, 6)."""

import numpy as np
import scipy.linalg

from gama3._arrays import Floats
from gama3.errors import AdjustmentError
from gama3.solvers.factor import RANK_TOLERANCE, OrthogonalFactor
from gama3.solvers.normals import EPSILON


class SvdFactor(OrthogonalFactor):
    """The decomposition A = UWV', in which T = V/W and AT = U."""

    def _decompose(self, detect: bool) -> None:
        columns = np.flatnonzero(~self.dependent)
        left, values, right = self._singular_values(self.matrix[:, columns].toarray(order="F"))
        rank = len(values)
        if detect and rank:
            rank = int(np.count_nonzero(values > RANK_TOLERANCE * values[0]))
        values = np.maximum(values[:rank], EPSILON * values[:1])
        root, null = right[:rank].T / values, right[rank:]
        if len(null):
            # Slide along the null space to the solution that has the dependent unknowns at zero.
            chosen = scipy.linalg.qr(null, mode="r", pivoting=True)[1][: len(null)]
            root -= null.T @ np.linalg.solve(null[:, chosen].T, root[chosen])
            root[chosen] = 0
            self.dependent[columns[chosen]] = True
        self.basis = left[:, :rank]
        self.root = np.zeros((len(self.dependent), rank))
        self.root[columns] = root
        self.growth = self.condition = float(values[0] / values[-1]) if rank else 1.0

    @staticmethod
    def _singular_values(matrix: Floats) -> tuple[Floats, Floats, Floats]:
        rows, columns = matrix.shape
        if not matrix.size:
            return np.zeros((rows, 0)), np.zeros(0), np.eye(columns)
        for driver in ("gesdd", "gesvd"):
            try:
                left, values, right = scipy.linalg.svd(
                    matrix, full_matrices=rows < columns, check_finite=False, lapack_driver=driver
                )
            except np.linalg.LinAlgError:
                continue
            return left, values, right
        raise AdjustmentError(
            "the singular value decomposition did not converge. Use the algorithm gso."
        )
