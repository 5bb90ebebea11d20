"""A CSR matrix behind the matrix interface."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from arssn_bench.kernels import sparse
from arssn_bench.kernels.losses import Vector
from arssn_bench.kernels.matrix import Matrix, Usage, checked_vector, narrowest, read_only
from arssn_bench.kernels.plain_matrix import PlainSparse
from arssn_bench.kernels.sparse import DENSE_ENTRIES_PER_ENTRY, Csr
from arssn_bench.kernels.sparse_columns import SparseColumns
from arssn_bench.kernels.threads import in_parallel, share

_MOST_COLUMNS_IN_SPLIT_GRAM = 1024


class SparseMatrix(Matrix):
    is_sparse = True

    def __init__(self, storage: Csr, columns: int, usage: Usage | None = None) -> None:
        self.storage = Csr(*map(read_only, storage))
        self.shape = (len(storage.starts) - 1, columns)
        self.entries = len(storage.values)
        self.usage = usage or Usage()
        self._columns: SparseColumns | None = None
        self._array: csr_array | None = None

    @classmethod
    def from_scipy(cls, matrix: Any, *, for_speed: bool) -> Self:
        """Return a SciPy sparse matrix in the form that the kernels take.

        With `for_speed`, the values are stored in the smallest type that holds them, and a second time by columns.
        """
        array = csr_array(matrix, dtype=np.float64)
        if not array.has_canonical_format:
            array = array.copy()
            array.sum_duplicates()
        values = narrowest(array.data) if for_speed else array.data
        as_they_are = not for_speed and array.indices.dtype == np.int32 and array.indices.flags.c_contiguous
        columns = array.indices.view(np.uint32) if as_they_are else array.indices.astype(np.uint32)
        whole = cls(Csr(array.indptr.astype(np.uint64), columns, values), array.shape[1])
        whole._array, whole._columns = array, SparseColumns(whole.storage, array.shape[1]) if for_speed else None
        return whole

    def times(self, x: Vector) -> Vector:
        if np.ndim(x) == 2:
            return self._plain.times(x)
        x, z = checked_vector(x, self.shape[1]), np.empty(self.shape[0])
        self._over_rows(lambda start, stop: sparse.times(self.storage, start, stop, x, z))
        self.count_pass()
        return z

    def transposed_times(self, r: Vector) -> Vector:
        if np.ndim(r) == 2:
            return self._plain.transposed_times(r)
        self.count_pass()
        return self._transposed_times(checked_vector(r, self.shape[0]))

    def gradient(self, x: Vector, loss: int, labels: Vector, weights: Vector) -> tuple[Vector, Vector]:
        x, z, slopes = checked_vector(x, self.shape[1]), np.empty(self.shape[0]), np.empty(self.shape[0])
        self._over_rows(
            lambda start, stop: sparse.times_and_slopes(self.storage, start, stop, x, loss, labels, weights, z, slopes)
        )
        self.count_pass()
        return z, self._transposed_times(slopes)

    def take(self, rows: NDArray, scales: Vector) -> Self:
        self.usage.rows += len(rows)
        return type(self)(sparse.take(self.storage, rows, scales), self.shape[1], self.usage)

    def take_columns(self, columns: NDArray) -> "SparseMatrix":
        places = np.full(self.shape[1], -1, np.int32)
        places[columns] = np.arange(len(columns))
        return SparseMatrix(sparse.take_columns(self.storage, places), len(columns))

    def transposed(self) -> "SparseMatrix":
        return SparseMatrix(sparse.transposed(self.storage, self.shape[1]), self.shape[0])

    def without_empty_columns(self) -> tuple[Matrix, NDArray]:
        columns, kept = sparse.renumbered(self.storage.columns, self.shape[1])
        return SparseMatrix(self.storage._replace(columns=columns), len(kept), self.usage), kept

    def like(self, data: Any) -> "SparseMatrix":
        other = SparseMatrix.from_scipy(data, for_speed=False)
        other.usage = self.usage
        return other

    def in_numpy(self, dtype: type = np.float64) -> PlainSparse:
        return self._plain.in_numpy(dtype)

    @cached_property
    def _plain(self) -> PlainSparse:
        return PlainSparse(self.as_array(), self.usage)

    def row_gram(self) -> NDArray:
        return self.transposed().column_gram()

    def column_gram(self) -> NDArray:
        n, d = self.shape
        pieces = np.zeros((2 if d <= _MOST_COLUMNS_IN_SPLIT_GRAM else 1, d, d))

        def fill(part: int, parts: int) -> None:
            for piece in range(part, len(pieces), parts):
                sparse.add_lower_gram(self.storage, *share(n, piece, len(pieces)), pieces[piece])

        in_parallel(fill, DENSE_ENTRIES_PER_ENTRY * self.entries**2 / max(1, 2 * n))
        return pieces[0] if len(pieces) == 1 else pieces[0] + pieces[1]

    def gram_diagonal(self, weights: Vector) -> Vector:
        diagonal = np.zeros(self.shape[1])
        sparse.weighted_column_norms(self.storage, weights, diagonal)
        self.count_pass()
        return diagonal

    def gram_block(self, columns: NDArray, weights: Vector) -> NDArray:
        places, block = np.full(self.shape[1], -1, np.int32), np.zeros((len(columns), len(columns)))
        places[columns] = np.arange(len(columns))
        in_parallel(
            lambda *part: sparse.add_lower_gram_block(self.storage, places, weights, *part, block),
            DENSE_ENTRIES_PER_ENTRY * self.entries,
        )
        self.count_pass()
        return block

    def as_array(self) -> csr_array:
        if self._array is None:
            starts, columns, values = self.storage
            self._array = csr_array((values.astype(np.float64), columns.astype(int), starts.astype(int)), self.shape)
        return self._array

    def _measure_rows(self) -> Vector:
        norms = np.empty(self.shape[0])
        self._over_rows(lambda start, stop: sparse.row_norms(self.storage, start, stop, norms))
        return norms

    def _transposed_times(self, r: Vector) -> Vector:
        if self._columns:
            return self._columns.times(r)
        product = np.zeros(self.shape[1])
        sparse.add_transposed_times(self.storage, r, product)
        return product

    @cached_property
    def _work_before_row(self) -> Vector:
        return self.storage.starts + sparse.ENTRIES_PER_ROW * np.arange(self.shape[0] + 1.0)

    def _over_rows(self, work: Callable[[int, int], None]) -> None:
        def own_rows(part: int, parts: int) -> None:
            work(*((0, self.shape[0]) if parts == 1 else sparse.equal_share(self._work_before_row, part, parts)))

        in_parallel(own_rows, DENSE_ENTRIES_PER_ENTRY * self.entries)
