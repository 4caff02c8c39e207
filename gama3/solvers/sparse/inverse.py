"""Selected inversion (Takahashi, Fagan and Chin 1973): cofactors without the whole inverse."""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import blas

from gama3._arrays import Floats, Ints, chunks
from gama3.solvers.sparse.fronts import Fronts
from gama3.solvers.sparse.tail import tail_products
from gama3.solvers.sparse.threads import threads_by_size
from gama3.solvers.structure import LARGEST_GROUP

_ROWS, _COLUMNS = np.indices((LARGEST_GROUP, LARGEST_GROUP)).reshape(2, -1)


class SelectedInverse:
    """The blocks of the inverse for all pairs of connected groups.

    The recursion runs from the last front to the first. A front takes the cofactors Q of its
    border from its parent. With its panel [P; M], those between the border and its own unknowns
    are QM, and those among its own are P'P + M'QM.
    """

    def __init__(self, fronts: Fronts, panels: list[Floats]) -> None:
        self._fronts = fronts
        pairs, starts = fronts.pairs, fronts.group_starts
        corners = fronts.places(
            np.repeat(starts[:-1], np.diff(pairs.indptr)), starts[pairs.indices]
        )
        bounds = pairs.indptr[fronts.group_bounds].tolist()
        # Pairs are numbered from 1. A block has the rows of the earlier group.
        self._blocks = np.zeros((pairs.nnz + 1, LARGEST_GROUP, LARGEST_GROUP))
        blocks = self._blocks.reshape(len(self._blocks), -1)[1:]
        last_child = {front.parent: n for n, front in reversed(list(enumerate(fronts.fronts)))}
        inverses: dict[int, Floats] = {}  # without the rows of any tail
        products: Iterator[Floats] = iter(())
        with threads_by_size(len(panels)) as announce:
            for number in reversed(range(len(panels))):
                front, panel = fronts.fronts[number], panels[number]
                announce(front.flops)
                height, width = panel.shape
                columns, inner = panel.copy(order="F"), height - front.tail
                if front.parent >= 0:
                    border = _submatrix(inverses[front.parent], front.in_parent, inner - width)
                    if last_child[front.parent] == number:
                        del inverses[front.parent]
                    if front.tail:
                        of_tail = next(products)
                        announce(front.flops)
                        columns[width:inner] = border @ panel[width:]
                        columns[inner:] = (
                            of_tail + border[:, inner - width :].T @ panel[width:inner]
                        )
                    else:
                        columns[width:] = blas.dgemm(1.0, border.T, panel[width:])
                own = blas.dgemm(0.5, panel, columns, trans_a=1)
                np.add(own, own.T, out=columns[:width])
                low, high = bounds[number : number + 2]
                cells = corners[low:high, None] + (_ROWS * height + _COLUMNS - front.offset)
                columns.ravel("F").take(cells, mode="clip", out=blocks[low:high])
                if number in last_child:
                    inverses[number] = inverse = np.empty((inner, height))
                    inverse[:width] = columns.T
                    if front.parent >= 0:
                        inverse[width:, :width] = columns[width:inner]
                        inverse[width:, width:] = border
                    elif number == len(panels) - 1 and any(each.tail for each in fronts.fronts):
                        products = tail_products(fronts.fronts, panels, inverse, announce)

    def blocks(self, first: Ints, second: Ints) -> Floats:
        """The blocks for pairs of groups, with any finite numbers as padding."""
        pairs, positions = self._fronts.pairs, self._fronts.group_positions
        blocks = np.empty((len(first), LARGEST_GROUP, LARGEST_GROUP))
        # SciPy bisects the rows only when it is asked for a good share of all entries.
        for part in chunks(len(first), max(1 << 16, pairs.nnz // 8)):
            rows, columns = positions[first[part]], positions[second[part]]
            earlier, later = np.minimum(rows, columns), np.maximum(rows, columns)
            empty = earlier < 0
            earlier[empty] = later[empty] = 0
            numbers = np.asarray(pairs[earlier, later]).ravel()
            if not numbers.all():
                raise ValueError("cofactors were asked for groups that share no clique")
            block = self._blocks.take(numbers, axis=0, mode="clip", out=blocks[part])
            turned = np.flatnonzero(rows > columns)
            block[turned] = block[turned].transpose(0, 2, 1)
        return blocks


def _submatrix(matrix: Floats, places: Ints, rows: int) -> Floats:
    """The columns at some places, and the rows at the first of those."""
    if matrix.shape[1] <= 4 * len(places):
        return matrix.take(places[:rows], axis=0).take(places, axis=1)
    entries: Floats = matrix.ravel().take(places[:rows, None] * matrix.shape[1] + places)
    return entries
