"""Copies of some rows of a dense matrix with their Gram matrix, for a sample that changes a little at a time."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from arssn_bench.kernels import dense
from arssn_bench.kernels.cholesky import Cholesky
from arssn_bench.kernels.dense_matrix import DenseMatrix
from arssn_bench.kernels.gram import gram_of_rows, products_of_rows
from arssn_bench.kernels.losses import Vector
from arssn_bench.kernels.matrix import Matrix

_ABSENT = -1


class RowCache:
    """A store of copied rows and their Gram matrix, in which each row has a slot.

    A new row takes the slot of one that is no longer wanted, so the others are never moved.
    """

    def __init__(self, matrix: Matrix) -> None:
        self._matrix = matrix
        self._slot_of_row = np.full(matrix.shape[0], _ABSENT)
        self._row_in_slot = np.empty(0, int)
        self._copies, self._gram = np.empty((0, matrix.shape[1])), np.empty((0, 0))

    def hold(self, rows: NDArray) -> float:
        """Copy in those of `rows` that are absent, and return the number of multiplications that it took."""
        slots = self._slot_of_row[rows]
        new, used = rows[slots == _ABSENT], len(self._row_in_slot)
        if not len(new):
            return 0.0
        spare = np.setdiff1d(np.arange(max(used, len(rows))), slots)[: len(new)]
        self._grow_to(max(used, len(rows)))
        evicted = self._row_in_slot[spare]
        self._slot_of_row[evicted[evicted != _ABSENT]] = _ABSENT
        self._slot_of_row[new], self._row_in_slot[spare] = spare, new

        block = self._matrix.take(new, np.ones(len(new))).as_array()
        self._copies[spare] = block
        used = len(self._row_in_slot)
        if 2 * len(new) > used:
            self._gram[:used, :used] = gram_of_rows(self._copies[:used])
            return used * used / 2 * block.shape[1]
        products = products_of_rows(block, self._copies[:used])
        self._gram[spare, :used], self._gram[:used, spare] = products, products.T
        return len(new) * used * block.shape[1]

    def woodbury_solver(self, rows: NDArray, scales: Vector, shift: float) -> Callable[[Vector], Vector]:
        """Return a function that solves (BᵀB + shift·I)p = g, where B is those held rows, each times its scale.

        The function is valid until the next call of `hold`.
        """
        order = np.argsort(self._slot_of_row[rows])
        slots, scales = self._slot_of_row[rows[order]], scales[order]
        gram = np.empty((len(slots), len(slots)))
        dense.take_lower_square(self._gram, slots, scales, gram)
        factor = Cholesky(gram, shift)
        held = DenseMatrix(self._copies[: len(self._row_in_slot)], usage=self._matrix.usage)

        def solve(g: Vector) -> Vector:
            q = np.zeros(held.shape[0])
            q[slots] = scales * factor.solve(scales * held.times(g)[slots])
            return (g - held.transposed_times(q)) / shift

        return solve

    def _grow_to(self, size: int) -> None:
        used = len(self._row_in_slot)
        self._row_in_slot = np.append(self._row_in_slot, np.full(size - used, _ABSENT))
        if size > len(self._copies):
            room = min(2 * size, self._matrix.shape[0])  # pages that are never touched cost nothing
            copies, gram = np.empty((room, self._matrix.shape[1])), np.zeros((room, room))
            copies[:used], gram[:used, :used] = self._copies[:used], self._gram[:used, :used]
            self._copies, self._gram = copies, gram
