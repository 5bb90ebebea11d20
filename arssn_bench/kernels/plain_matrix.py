"""Dense and sparse matrices whose products are NumPy's and SciPy's, so that nothing has to be compiled.

They multiply one column or K at once, in float64 or float32. The compiled matrices leave K columns to these too,
since BLAS and SciPy then read each entry once for all of them.
"""

from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from arssn_bench.kernels.constant import Constant
from arssn_bench.kernels.losses import Vector
from arssn_bench.kernels.matrix import Matrix, Usage
from arssn_bench.kernels.pieces import ENTRIES_IN_CACHE, pieces
from arssn_bench.kernels.sparse import DENSE_ENTRIES_PER_ENTRY, equal_share
from arssn_bench.kernels.threads import in_parallel, share, threads_for

_SMALL = 4 * ENTRIES_IN_CACHE  # data of up to this many entries is quicker to use whole than in pieces
_FEW_VECTORS = 5  # BLAS repacks a matrix to multiply it by a block. That takes as long as this many products in cache
_MOST_CHUNKS = 16
_ROWS_TO_JUDGE = 200
_MOST_OFFSET = 10  # in standard deviations. Taking a larger mean off a product would cost it over a digit


class PlainMatrix(Matrix):
    """A matrix that NumPy or SciPy multiplies. Its products have the type `dtype`, and so should the vectors given."""

    is_compiled = False
    dtype: type

    @abstractmethod
    def part(self, rows: NDArray) -> "PlainMatrix":
        """Return a copy of those rows, in the same precision."""

    @abstractmethod
    def dense_rows(self, rows: slice | NDArray) -> NDArray:
        """Return those rows as a dense array, which for a slice may be a view of the data. They are not counted."""

    @abstractmethod
    def squared_times(self, v: NDArray) -> NDArray:
        """Return the product of v with the matrix whose entries are the squares of this one's."""

    def like(self, data: Any) -> "PlainMatrix":
        return plain_matrix(data, self.usage)

    def take_columns(self, columns: NDArray) -> Matrix:
        return plain_matrix(self.as_array()[:, columns])

    def transposed(self) -> Matrix:
        return plain_matrix(self.as_array().T.tocsr() if self.is_sparse else self.as_array().T)

    def row_gram(self) -> NDArray:
        return self.transposed().column_gram()

    def column_gram(self) -> NDArray:
        array = self.as_array()
        return (array.T @ array).toarray() if self.is_sparse else array.T @ array

    def gram_block(self, columns: NDArray, weights: Vector) -> NDArray:
        return self.take(self._row_numbers, np.sqrt(weights)).take_columns(columns).column_gram()

    def _measure_rows(self) -> Vector:
        self.usage.rows -= self.shape[0]  # the caller has counted this pass
        return self.squared_times(np.ones(self.shape[1], self.dtype))


def plain_matrix(data: Any, usage: Usage | None = None) -> PlainMatrix:
    return PlainDense(data, usage=usage) if isinstance(data, np.ndarray) else PlainSparse(data, usage)


def some_rows(array: NDArray) -> NDArray:
    """Return a few hundred rows from all over the array, by which to judge its columns' sizes."""
    return array[:: 4 + len(array) // _ROWS_TO_JUDGE]


class PlainDense(PlainMatrix):
    """A dense matrix that NumPy multiplies: `array` itself or, with a `constant`, [array − centre, height].

    A large array is not copied to subtract the centre or to add the column.
    """

    is_sparse = False

    def __init__(
        self, array: NDArray, constant: Constant | None = None, dtype: type = np.float64, usage: Usage | None = None
    ) -> None:
        self._array, self._constant, self.dtype, self.usage = array, constant, dtype, usage or Usage()
        self.shape = (array.shape[0], array.shape[1] + bool(constant and constant.height))
        self.entries = self.shape[0] * self.shape[1]
        if array.size <= _SMALL:
            self._array, self._constant = self.dense_rows(slice(None)), None

    def times(self, x: NDArray) -> NDArray:
        """Return Ax. For K columns it is column-major, since NumPy is slow along a short axis."""
        self.count_pass()
        if self._constant is None and self.entries <= _SMALL:
            return (x.T @ self._array.T).T
        own, offset = self._constant.split(x) if self._constant and self._is_direct else (x, None)
        vectors = np.ascontiguousarray(own.T)
        product: NDArray = np.empty((*x.shape[1:], self.shape[0]), self.dtype)

        def fill(rows: slice, piece: NDArray) -> None:
            product[..., rows] = _times_each(vectors, piece.T)

        self._over_pieces(fill, x)
        return product.T if offset is None else product.T + offset.astype(self.dtype)

    def transposed_times(self, r: NDArray) -> NDArray:
        self.count_pass()
        if self._constant is None and self.entries <= _SMALL:
            return (r.T @ self._array).T
        vectors = np.ascontiguousarray(r.T)
        product = self._over_pieces(lambda rows, piece: _times_each(vectors[..., rows], piece), r)
        if self._constant and self._is_direct:
            (centre, height), totals = self._constant, vectors.sum(axis=-1, keepdims=True)
            product = np.hstack([product - totals * centre, totals * height])[..., : self.shape[1]]
        return product.astype(self.dtype, copy=False).T

    def gram_diagonal(self, weights: Vector) -> Vector:
        self.count_pass()
        return self._over_pieces(lambda rows, piece: weights[rows] @ np.square(piece))

    def squared_times(self, v: NDArray) -> NDArray:
        self.count_pass()
        vectors = np.ascontiguousarray(v.T)
        product: NDArray = np.empty((*v.shape[1:], self.shape[0]), self.dtype)

        def fill(rows: slice, piece: NDArray) -> None:
            product[..., rows] = _times_each(vectors, np.square(piece).T)

        self._over_pieces(fill)
        return product.T

    def dense_rows(self, rows: slice | NDArray) -> NDArray:
        if self._constant is None:
            return self._array[rows].astype(self.dtype, copy=False)
        (centre, height), numbers = self._constant, range(self.shape[0])[rows] if isinstance(rows, slice) else rows
        block: NDArray = np.empty((len(numbers), self.shape[1]), self.dtype)
        for own in pieces(*block.shape):
            some = self._array[rows][own] if isinstance(rows, slice) else self._array[rows[own]]
            np.subtract(some, centre, out=block[own, : len(centre)])
        block[:, len(centre) :] = height
        return block

    def part(self, rows: NDArray) -> "PlainDense":
        self.usage.rows += len(rows)
        return PlainDense(self.dense_rows(rows), None, self.dtype, self.usage)

    def take(self, rows: NDArray, scales: Vector) -> Any:
        self.usage.rows += len(rows)
        return PlainDense(self.dense_rows(rows) * scales[:, None], usage=self.usage)

    def as_array(self) -> NDArray:
        return self.dense_rows(slice(None)).astype(np.float64, copy=False)

    def in_numpy(self, dtype: type = np.float64) -> "PlainDense":
        """Return the matrix in that precision. It is converted at once if that type is smaller than the array's."""
        if dtype == self.dtype:
            return self
        other = PlainDense(self._array, self._constant, dtype, self.usage)
        is_smaller = np.dtype(dtype).itemsize < self._array.itemsize
        return PlainDense(other.dense_rows(slice(None)), None, dtype, self.usage) if is_smaller else other

    @cached_property
    def _is_direct(self) -> bool:
        """Return whether products can use the array as it is stored, and subtract the centre's part afterwards."""
        if self._array.dtype != self.dtype or self._constant is None:
            return self._array.dtype == self.dtype
        return bool(np.all(np.abs(self._constant.centre) <= _MOST_OFFSET * some_rows(self._array).std(axis=0)))

    def _over_pieces(self, work: Callable[[slice, NDArray], Any], vectors: NDArray | None = None) -> Any:
        """Call `work` on each piece of rows, on the threads, and return the sum of the results that are not None.

        For a product with `vectors` that is direct, the pieces are the array's own, without the constant.
        Chunks of pieces follow from the shape, so sums are always added in the same order.
        """
        if self._constant is None and self.entries <= _SMALL:
            return work(slice(None), self._array)
        is_direct, count = vectors is not None and self._is_direct, 1 if vectors is None else vectors[0].size
        in_cache = not is_direct or 1 < count <= _FEW_VECTORS
        chunks = min(_MOST_CHUNKS, 1 << (self.entries // _SMALL).bit_length())  # so that two threads get equal parts
        cuts = pieces(*self.shape, entries=ENTRIES_IN_CACHE if in_cache else self.entries // chunks + self.shape[1])
        sums: list[Any] = [0] * min(_MOST_CHUNKS, len(cuts))

        def own_chunks(part: int, parts: int) -> None:
            for chunk in range(*share(len(sums), part, parts)):
                for rows in cuts[slice(*share(len(cuts), chunk, len(sums)))]:
                    if (result := work(rows, self._array[rows] if is_direct else self.dense_rows(rows))) is not None:
                        sums[chunk] += result

        in_parallel(own_chunks, self.entries * max(1, count / _FEW_VECTORS))
        return sum(sums)


def _times_each(vectors: NDArray, piece: NDArray) -> NDArray:
    """Return `vectors @ piece`. A few vectors go one at a time, while the piece stays in the cache."""
    if vectors.ndim == 1 or len(vectors) > _FEW_VECTORS:
        return vectors @ piece
    return (piece.T @ vectors[..., None])[..., 0]


class PlainSparse(PlainMatrix):
    """A sparse matrix that SciPy multiplies, in the precision of the CSR array that it is given."""

    is_sparse = True

    def __init__(self, array: Any, usage: Usage | None = None) -> None:
        self._array, self.dtype, self.usage = array, array.dtype.type, usage or Usage()
        self.shape, self.entries = array.shape, array.nnz

    def times(self, x: NDArray) -> NDArray:
        self.count_pass()
        return _on_threads(self._array, x)

    def transposed_times(self, r: NDArray) -> NDArray:
        """Return Aᵀr. The rows are added in the same order on one thread as on several, so the result is the same."""
        self.count_pass()
        is_shared = r.ndim > 1 and threads_for(DENSE_ENTRIES_PER_ENTRY * self.entries) > 1
        return _on_threads(self._by_columns, r) if is_shared else self._transposed @ r

    def gram_diagonal(self, weights: Vector) -> Vector:
        self.count_pass()
        return self._squared().T @ weights

    def squared_times(self, v: NDArray) -> NDArray:
        self.count_pass()
        return self._squared() @ v

    def dense_rows(self, rows: slice | NDArray) -> NDArray:
        return self._array[rows].toarray()

    def part(self, rows: NDArray) -> "PlainSparse":
        self.usage.rows += len(rows)
        return PlainSparse(self._array[rows], self.usage)

    def take(self, rows: NDArray, scales: Vector) -> Self:
        self.usage.rows += len(rows)
        return type(self)(csr_array(self._array[rows].multiply(scales[:, None])), self.usage)

    def without_empty_columns(self) -> tuple[Matrix, NDArray]:
        array = self._array
        is_used = np.bincount(array.indices, minlength=self.shape[1]) > 0
        places, kept = np.cumsum(is_used, dtype=array.indices.dtype) - 1, np.flatnonzero(is_used)
        return self.like(csr_array((array.data, places[array.indices], array.indptr), (self.shape[0], len(kept)))), kept

    def as_array(self) -> Any:
        return self._array.astype(np.float64, copy=False)

    def in_numpy(self, dtype: type = np.float64) -> "PlainSparse":
        return (
            self if dtype == self.dtype else PlainSparse(self._with_values(self._array.data.astype(dtype)), self.usage)
        )

    @cached_property
    def _transposed(self) -> Any:
        return self._array.T

    @cached_property
    def _by_columns(self) -> Any:
        return self._transposed.tocsr()

    def _squared(self) -> Any:
        return self._with_values(self._array.data**2)

    def _with_values(self, values: NDArray) -> Any:
        return csr_array((values, self._array.indices, self._array.indptr), self.shape)


def _on_threads(array: Any, x: NDArray) -> NDArray:
    """Return the product of a CSR array with x, with its rows shared among the threads."""
    work = DENSE_ENTRIES_PER_ENTRY * array.nnz
    if x.ndim == 1 or threads_for(work) == 1:
        return array @ x
    x, product = np.ascontiguousarray(x), np.empty((array.shape[0], x.shape[1]), np.result_type(array.dtype, x))

    def own_rows(part: int, parts: int) -> None:
        first, last = equal_share(array.indptr, part, parts)
        start, stop = array.indptr[first], array.indptr[last]
        # SciPy would copy the entries, if it were asked for these rows or given their arrays.
        band = csr_array((last - first, array.shape[1]), dtype=array.dtype)
        band.data, band.indices = array.data[start:stop], array.indices[start:stop]
        band.indptr = array.indptr[first : last + 1] - start
        product[first:last] = band @ x

    in_parallel(own_rows, work)
    return product
