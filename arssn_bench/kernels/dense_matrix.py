"""A dense matrix behind the matrix interface."""

import weakref
from collections.abc import Callable
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from arssn_bench.kernels import dense
from arssn_bench.kernels.constant import Constant
from arssn_bench.kernels.gram import gram_of_rows
from arssn_bench.kernels.losses import Vector, weighted_slopes
from arssn_bench.kernels.matrix import Matrix, Usage, checked_vector, narrowest, read_only
from arssn_bench.kernels.plain_matrix import PlainDense
from arssn_bench.kernels.threads import in_parallel, share

_ENTRIES_PER_CHUNK = 500_000
_MOST_CHUNKS = 64
_MOST_ROWS_IN_FULL_GRAM = 11_000  # about 1 GB


class DenseMatrix(Matrix):
    """A dense matrix whose products with one column are compiled kernels.

    With a `centre`, the matrix is `array` with that vector subtracted from each row. A contiguous array is then read
    without a copy, whatever its type, and in row-major or column-major order.
    """

    is_sparse = False

    def __init__(
        self, array: NDArray, *, narrow: bool = False, usage: Usage | None = None, centre: Vector | None = None
    ) -> None:
        in_place = centre is not None and array.flags.forc
        self._array, self._centre = array if in_place else np.ascontiguousarray(array, dtype=np.float64), centre
        self._by_columns = not self._array.flags.c_contiguous
        self.storage = read_only(narrowest(self._array) if narrow else self._array)
        self.shape = (array.shape[0], array.shape[1])
        self.entries = array.size
        self.usage = usage or Usage()
        # Chunks follow from the shape, not from the threads, so sums are always added in the same order.
        chunks = min(_MOST_CHUNKS, 1 << (self.entries // _ENTRIES_PER_CHUNK).bit_length())
        blocks = -(-self.shape[0] // dense.BLOCK)
        self._bounds = np.minimum(np.arange(chunks + 1) * blocks // chunks * dense.BLOCK, self.shape[0])
        self._full_gram = _FullGram(self._array)
        self._row_gram: Callable[[], NDArray | None] = lambda: None

    def times(self, x: Vector) -> Vector:
        if np.ndim(x) == 2:
            return self.in_numpy().times(x)
        x, z = checked_vector(x, self.shape[1]), np.empty(self.shape[0])
        kernel = dense.times_by_columns if self._by_columns else dense.times
        self._over_chunks(lambda bounds, _: kernel(self.storage, self._centre, bounds, x, z))
        return z

    def transposed_times(self, r: Vector) -> Vector:
        if np.ndim(r) == 2:
            return self.in_numpy().transposed_times(r)
        r = checked_vector(r, self.shape[0])
        self.usage.rows -= len(r) - int(np.count_nonzero(r))
        return self._column_sums(r, squared=False)

    def gradient(self, x: Vector, loss: int, labels: Vector, weights: Vector) -> tuple[Vector, Vector]:
        z, gradient = self.offset_gradient(x, 0.0, (loss, labels, weights))
        return z, gradient[: self.shape[1]]

    def offset_gradient(self, x: Vector, offset: float, terms: dense.Terms) -> tuple[Vector, Vector]:
        """Return z = Ax + offset and the gradient in x of the rows' weighted losses at z.

        If the matrix has a centre, the gradient has one more entry, which is the derivative in the offset.
        """
        if self._by_columns:
            z, slopes = self.times(x) + offset, np.empty(self.shape[0])
            weighted_slopes(terms[0], z, *terms[1:], slopes)
            return z, np.append(self.transposed_times(slopes), slopes.sum())
        x, z = checked_vector(x, self.shape[1]), np.empty(self.shape[0])
        sums = np.zeros((len(self._bounds) - 1, len(x) + (self._centre is not None)))
        self._over_chunks(
            lambda bounds, own: dense.gradient(self.storage, self._centre, bounds, x, offset, terms, z, sums[own])
        )
        return z, sums.sum(axis=0)

    def take(self, rows: NDArray, scales: Vector) -> Any:
        block = np.empty((len(rows), self.shape[1]))
        self.take_into(rows, scales, block)
        taken = DenseMatrix(block, usage=self.usage)
        if self._centre is None:
            taken._row_gram = lambda: self._full_gram.gather(rows, scales)
        return taken

    def take_into(self, rows: NDArray, scales: Vector, block: NDArray) -> None:
        def copy_rows(part: int, parts: int) -> None:
            own = slice(*share(len(rows), part, parts))
            dense.take(self.storage, self._centre, rows[own], scales[own], block[own])

        in_parallel(copy_rows, block.size)
        self.usage.rows += len(rows)

    def take_columns(self, columns: NDArray) -> "DenseMatrix":
        block = np.empty((self.shape[0], len(columns)))
        self.take_columns_into(columns, block)
        return DenseMatrix(block)

    def take_columns_into(self, columns: NDArray, block: NDArray) -> None:
        """Write those columns into the first columns of `block`."""
        data = self.storage, self._centre, np.arange(self.shape[1], dtype=np.uint32)[columns]
        in_parallel(lambda *part: dense.take_columns(*data, *share(len(block), *part), block), block.size)

    def transposed(self) -> "DenseMatrix":
        return DenseMatrix(self.as_array().T)

    def like(self, data: Any) -> "DenseMatrix":
        return DenseMatrix(data, usage=self.usage)

    def in_numpy(self, dtype: type = np.float64) -> PlainDense:
        constant = None if self._centre is None else Constant(self._centre)
        return PlainDense(self._array, constant, usage=self.usage).in_numpy(dtype)

    def row_gram(self) -> NDArray:
        gathered = self._row_gram()
        return gram_of_rows(self.as_array()) if gathered is None else gathered

    def column_gram(self) -> NDArray:
        return gram_of_rows(self.as_array().T)

    def gram_diagonal(self, weights: Vector) -> Vector:
        return self._column_sums(weights, squared=True)

    def gram_block(self, columns: NDArray, weights: Vector) -> NDArray:
        block = self.as_array()[:, columns]
        block *= np.sqrt(weights)[:, None]
        self.count_pass()
        return gram_of_rows(block.T)

    def as_array(self) -> NDArray:
        return self._array if self._centre is None else self._array - self._centre

    def fresh(self) -> Self:
        unused = super().fresh()
        unused._full_gram = self._full_gram.fresh()
        return unused

    def _measure_rows(self) -> Vector:
        norms, data = np.empty(self.shape[0]), (self.storage, self._centre)
        in_parallel(lambda *part: dense.row_norms(*data, *share(len(norms), *part), norms), self.entries)
        return norms

    def _column_sums(self, weights: Vector, squared: bool) -> Vector:
        sums = np.zeros((len(self._bounds) - 1, self.shape[1]))
        kernel = dense.weighted_column_norms if squared else dense.transposed_times
        kernel = partial(dense.column_sums, squared=squared) if self._by_columns else kernel
        self._over_chunks(lambda bounds, own: kernel(self.storage, self._centre, bounds, weights, sums[own]))
        return sums.sum(axis=0)

    def _over_chunks(self, work: Callable[[NDArray, slice], None]) -> None:
        def own_chunks(part: int, parts: int) -> None:
            first, last = share(len(self._bounds) - 1, part, parts)
            work(self._bounds[first : last + 1], slice(first, last))

        in_parallel(own_chunks, self.entries)
        self.count_pass()


class _FullGram:
    """The whole of AAᵀ, from which the Gram matrix of any sample of rows can be copied with no multiplying of rows.

    It is built once the samples' own Gram matrices have cost as much as it does, so a run pays at most twice the
    cheaper way. Each run builds its own, on its own clock. Runs that are alive at once then keep one copy between them.
    """

    def __init__(self, array: NDArray, held: list[weakref.ref[NDArray]] | None = None) -> None:
        self._array = array
        self._held = [] if held is None else held  # the copy that the other runs keep, if any
        self._products_asked = 0
        self._gram: NDArray | None = None

    def gather(self, rows: NDArray, scales: Vector) -> NDArray | None:
        """Return the lower triangle of those scaled rows' Gram matrix, or None while AAᵀ is not worth building."""
        n = len(self._array)
        if self._gram is None:
            if n > _MOST_ROWS_IN_FULL_GRAM or self._products_asked < n * n:
                self._products_asked += len(rows) ** 2
                return None
            self._gram = self._shared(gram_of_rows(self._array))
        gathered = np.zeros((len(rows), len(rows)))
        dense.take_lower_square(self._gram, rows, scales, gathered)
        return gathered

    def fresh(self) -> "_FullGram":
        return _FullGram(self._array, self._held)

    def _shared(self, built: NDArray) -> NDArray:
        if self._held and (same := self._held[0]()) is not None:
            return same
        self._held[:] = [weakref.ref(built)]
        return built
