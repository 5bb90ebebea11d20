"""Some rows of a matrix, behind the matrix interface. A gradient reads them where they lie."""

from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from arssn_bench.kernels.dense import BLOCK
from arssn_bench.kernels.jit import jit
from arssn_bench.kernels.losses import Vector, slope
from arssn_bench.kernels.matrix import Matrix, checked_vector
from arssn_bench.kernels.rows import FACTS_AHEAD, Storage, add_row, ahead, look_ahead_in, row_dots
from arssn_bench.kernels.threads import in_parallel, share

_ENTRIES_PER_CHUNK = 250_000
_MOST_CHUNKS = 16


class RowSubset(Matrix):
    """A view of some rows of a matrix. Reading them counts in the whole matrix's usage.

    `rows` must be in range, and may repeat.
    """

    def __init__(self, whole: Matrix, rows: NDArray) -> None:
        self._whole, self._rows = whole, rows
        self.is_sparse, self.usage = whole.is_sparse, whole.usage
        self.shape = (len(rows), whole.shape[1])
        self.entries = whole.entries * len(rows) // whole.shape[0]  # on sparse data, the expected number

    def gradient(self, x: Vector, loss: int, labels: Vector, weights: Vector) -> tuple[Vector, Vector]:
        (n, d), A, rows = self.shape, self._whole.storage, self._rows
        x, z = checked_vector(x, d), np.empty(n)
        self.count_pass()
        # Chunks follow from the shape, not from the threads. Each must outweigh the sum of its own that it needs.
        chunks = self.entries // (_ENTRIES_PER_CHUNK + d)
        if chunks < 2:
            return z, _gradient(A, rows, x, loss, labels, weights, z)
        sums = np.empty((min(chunks, _MOST_CHUNKS), d))

        def own_chunks(part: int, parts: int) -> None:
            for chunk in range(*share(len(sums), part, parts)):
                own = slice(*share(n, chunk, len(sums)))
                sums[chunk] = _gradient(A, rows[own], x, loss, labels[own], weights[own], z[own])

        in_parallel(own_chunks, self.entries)
        return z, sums.sum(axis=0)

    def take(self, rows: NDArray, scales: Vector) -> Any:
        return self._whole.take(self._rows[rows], scales)

    def fresh(self) -> Self:
        return type(self)(self._whole.fresh(), self._rows)

    @cached_property
    def _copy(self) -> Matrix:
        """Return a copy of the rows, for all work but the gradient. That work is counted, and the copying is not."""
        self.usage.rows -= len(self._rows)
        return self._whole.take(self._rows, np.ones(len(self._rows)))

    @cached_property
    def storage(self) -> Any:  # type: ignore[override]
        return self._copy.storage

    def times(self, x: Vector) -> Vector:
        return self._copy.times(x)

    def transposed_times(self, r: Vector) -> Vector:
        return self._copy.transposed_times(r)

    def row_gram(self) -> NDArray:
        return self._copy.row_gram()

    def column_gram(self) -> NDArray:
        return self._copy.column_gram()

    def gram_diagonal(self, weights: Vector) -> Vector:
        return self._copy.gram_diagonal(weights)

    def gram_block(self, columns: NDArray, weights: Vector) -> NDArray:
        return self._copy.gram_block(columns, weights)

    def as_array(self) -> Any:
        return self._copy.as_array()

    def _measure_rows(self) -> Vector:
        return self._copy._measure_rows()


@jit(reorder=True)
def _gradient(A: Storage, rows: NDArray, x: Vector, loss: int, b: Vector, w: Vector, z: Vector) -> Vector:
    total, slopes = np.zeros(len(x)), np.empty(BLOCK)
    for first in range(0, len(rows), BLOCK):  # in blocks, so that no row waits for the slope of the one before
        last = min(first + BLOCK, len(rows))
        for k in range(first, last):
            look_ahead_in(A, rows, k, ahead(rows, k, FACTS_AHEAD))
            z[k] = row_dots(A, rows[k], x, x)[0]
        for k in range(first, last):
            slopes[k - first] = w[k] * slope(loss, z[k], b[k])
        for k in range(first, last):
            add_row(A, rows[k], slopes[k - first], total)
    return total
