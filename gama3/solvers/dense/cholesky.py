"""Dense Cholesky factorization of normal equations that may be semidefinite."""

import numpy as np
from scipy.linalg import lapack

from gama3.solvers.factor import DenseFactor
from gama3.solvers.normals import factor_block, random_probes, upper_products


class CholeskyFactor(DenseFactor):
    """The factorization A'A = LL', in which T is the inverse of L'."""

    condition_power = 2

    def _decompose(self, detect: bool) -> None:
        columns = np.flatnonzero(~self.dependent)
        self.root, self.growth = np.zeros((len(self.dependent), 0)), 1.0
        if not len(columns):
            return
        normals = np.zeros((len(columns), len(columns)))
        for first, second, values in upper_products(self.matrix[:, columns]):
            normals[first, second] += values
        pivots = factor_block(normals.T, random_probes(len(columns)), detect)
        del normals
        if pivots.kept is not None:
            self.dependent[columns] = True
            columns = columns[pivots.kept]
            self.dependent[columns] = False
        if len(columns):
            self.root = np.zeros((len(self.dependent), len(columns)))
            self.root[columns] = lapack.dtrtri(pivots.lower, lower=1, overwrite_c=1)[0].T
            self.growth = pivots.growth
            self.altered = pivots.altered
