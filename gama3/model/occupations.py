"""Which vectors share the set-up of an antenna, as far as the input says so."""

import numpy as np

from gama3._arrays import Ints
from gama3.model.table import Table


def occupations(vectors: Table) -> Ints:
    """For both ends of each vector the number of its set-up, or -1 where nothing says."""
    return np.full(vectors.points.shape, -1)
