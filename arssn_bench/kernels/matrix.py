"""The one interface behind which a matrix is dense or sparse, and compiled or in NumPy."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import NDArray

from arssn_bench.kernels.losses import QUADRATIC, Vector, weighted_slopes

if TYPE_CHECKING:
    from arssn_bench.kernels.plain_matrix import PlainMatrix

_ENTRIES_TO_PROBE, _ENTRIES_PER_CHECK = 1000, 1 << 16


class Usage:
    """A count of the rows that one run has read, from the data matrix itself or from copies of its rows."""

    def __init__(self) -> None:
        self.rows: float = 0
        self.escaped = False  # the run was handed the array itself, so `rows` is only a lower bound
        self.declared = False  # unless the run has also said how many rows it read there


class Matrix(ABC):
    """A matrix A with n rows and d columns, which counts the rows that its operations read.

    A result depends on the matrix alone, and is the same to the last bit on any number of threads.
    """

    is_sparse: bool
    is_compiled = True  # its products with one column are Numba's kernels
    storage: Any  # what the kernels take
    shape: tuple[int, int]
    entries: int
    usage: Usage

    @abstractmethod
    def times(self, x: Vector) -> Vector:
        """Return Ax, where x has the shape (d,) or (d, K)."""

    @abstractmethod
    def transposed_times(self, r: Vector) -> Vector:
        """Return Aᵀr, where r has the shape (n,) or (n, K)."""

    def there_and_back(self, x: Vector, between: Callable[[Vector], Vector]) -> Vector:
        """Return Aᵀ·between(Ax), which counts as one pass over the data, as every gradient does."""
        r, counted = between(self.times(x)), self.usage.rows
        product = self.transposed_times(r)
        self.usage.rows = counted
        return product

    def gradient(self, x: Vector, loss: int, labels: Vector, weights: Vector) -> tuple[Vector, Vector]:
        """Return z = Ax and the gradient of Σ weights·loss(z, labels), for a loss that is compiled."""
        z, slopes = np.empty(self.shape[0]), np.empty(self.shape[0])

        def slopes_at(predictions: Vector) -> Vector:
            z[:] = predictions
            weighted_slopes(loss, z, labels, weights, slopes)
            return slopes

        return z, self.there_and_back(x, slopes_at)

    @abstractmethod
    def take(self, rows: NDArray, scales: Vector) -> Self:
        """Return a float64 copy of those rows, each times its scale."""

    def take_into(self, rows: NDArray, scales: Vector, block: NDArray) -> None:
        """Write those rows of a dense matrix, each times its scale, into the first columns of `block`.

        `block` may have any precision.
        """
        block[:, : self.shape[1]] = self.take(rows, scales).as_array()

    def take_columns(self, columns: NDArray) -> "Matrix":
        """Return a copy of those columns, which must be in order. It counts its own usage: see `count_use_of`."""
        return self._copy.take_columns(columns)

    def transposed(self) -> "Matrix":
        """Return a copy of Aᵀ. It counts its own usage."""
        return self._copy.transposed()

    def without_empty_columns(self) -> tuple["Matrix", NDArray]:
        """Return the matrix without the columns that store no entry, and the numbers of those that it keeps."""
        return self, np.arange(self.shape[1])

    def like(self, data: Any) -> "Matrix":
        """Return other data, in this matrix's layout, as a matrix with the same back end and the same usage."""
        return self._copy.like(data)

    def in_numpy(self, dtype: type = np.float64) -> "PlainMatrix":
        """Return the same matrix with NumPy's or SciPy's products, in that precision, and with the same usage."""
        return self._copy.in_numpy(dtype)

    def row_gram(self) -> NDArray:
        """Return AAᵀ, with the shape (n, n). Only the lower triangle is sure to be filled."""
        return self._copy.row_gram()

    def column_gram(self) -> NDArray:
        """Return AᵀA, with the shape (d, d). Only the lower triangle is sure to be filled."""
        return self._copy.column_gram()

    @abstractmethod
    def gram_diagonal(self, weights: Vector) -> Vector:
        """Return the d diagonal entries of Aᵀ diag(weights) A, given a weight for each row."""

    def gram_block(self, columns: NDArray, weights: Vector) -> NDArray:
        """Return Aᵀ diag(weights) A on those columns, which must be in order.

        Only the lower triangle is sure to be filled.
        """
        return self._copy.gram_block(columns, weights)

    def as_array(self) -> Any:
        """Return the matrix in float64, as a NumPy array or a SciPy CSR array."""
        return self._copy.as_array()

    @property
    def _copy(self) -> "Matrix":
        """Return a copy of all the rows, which does the work of a matrix that is only a view of another."""
        return self.take(self._row_numbers, np.ones(self.shape[0]))

    @abstractmethod
    def _measure_rows(self) -> Vector: ...

    @cached_property
    def squared_row_norms(self) -> Vector:
        self.count_pass()
        return self._measure_rows()

    def checked_rows(self, rows: Any) -> NDArray:
        """Return the numbers of the rows that NumPy's indexing would select, or raise if one is out of range.

        The check is made here because kernels check no bounds.
        """
        numbers = self._row_numbers[rows]
        if numbers.ndim > 1:
            raise ValueError(f"expected a vector of row numbers, got shape {np.shape(rows)}")
        return numbers if numbers.ndim and numbers.base is None else np.array(numbers, ndmin=1)

    @cached_property
    def _row_numbers(self) -> NDArray:
        return np.arange(self.shape[0])

    def gram_times(self, v: Vector, weights: Vector | None = None) -> Vector:
        """Return Aᵀ diag(weights) Av for a vector v of d numbers. The rows' weights are 1 unless they are given."""
        weights = np.ones(self.shape[0]) if weights is None else weights
        return self.gradient(v, QUADRATIC, read_only(weights), weights)[1]

    def fresh(self) -> Self:
        """Return the same matrix with nothing counted or remembered, so that no run gains from another's work."""
        unused = copy.copy(self)
        unused.usage = Usage()
        for remembered in ("squared_row_norms", "_plain"):
            unused.__dict__.pop(remembered, None)
        return unused

    def count_pass(self) -> None:
        self.usage.rows += self.shape[0]

    def count_use_of(self, part: "Matrix") -> None:
        """Count the passes made over some of this matrix's columns, by their share of its entries."""
        self.usage.rows += part.passes * part.entries / max(1, self.entries) * self.shape[0]

    @property
    def passes(self) -> float:
        return self.usage.rows / max(1, self.shape[0])


def checked_vector(values: Any, length: int) -> Vector:
    """Return `values` as a writable float64 vector, or raise if its length is wrong: kernels check no bounds."""
    vector = np.asarray(values, np.float64, order="C")
    if vector.shape != (length,):
        raise ValueError(f"expected a vector of {length} numbers, got shape {vector.shape}")
    return vector if vector.flags.writeable else vector.copy()


def narrowest(values: NDArray) -> NDArray:
    """Return `values` as int8 or float32 if that holds every one exactly, and otherwise as they are.

    A pass is limited by the speed of memory, so a smaller type makes it faster.
    """
    flat = values.reshape(-1)
    pieces = [flat[:: 1 + len(flat) // _ENTRIES_TO_PROBE]]  # which settles it for most data
    pieces += [flat[start : start + _ENTRIES_PER_CHECK] for start in range(0, len(flat), _ENTRIES_PER_CHECK)]
    with np.errstate(invalid="ignore", over="ignore"):
        for dtype in (np.int8, np.float32):
            if all(np.array_equal(piece.astype(dtype), piece) for piece in pieces):
                return values.astype(dtype)
    return values


def read_only(array: NDArray) -> NDArray:
    """Return a view of the array that can't be written to.

    Numba compiles separate code for read-only arrays, so a kernel's argument should be read-only always or never.
    """
    view = np.asarray(array).view()
    view.setflags(write=False)
    return view
