"""Passes over a CSR matrix of any stored type. Every sum is in float64.

Indices are unsigned, which spares Numba the test for a negative one at each entry.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from arssn_bench.kernels.jit import jit
from arssn_bench.kernels.losses import Vector, weighted_slopes
from arssn_bench.kernels.prefetch import prefetch

_ONE, _TWO, _THREE, _FOUR, _AHEAD = map(np.uint64, (1, 2, 3, 4, 256))


class Csr(NamedTuple):
    starts: NDArray
    columns: NDArray
    values: NDArray


@jit()
def times(A: Csr, start: int, stop: int, x: Vector, z: Vector) -> None:
    """z = Ax, on the rows from `start` to `stop`."""
    starts, columns, values = A
    for i in range(np.uint64(start), np.uint64(stop)):
        k, end = starts[i], starts[i + _ONE]
        s0 = s1 = s2 = s3 = 0.0  # four sums, so that an addition need not wait for the one before
        while k + _FOUR <= end:
            prefetch(values, k + _AHEAD)
            prefetch(columns, k + _AHEAD)
            s0 += values[k] * x[columns[k]]
            s1 += values[k + _ONE] * x[columns[k + _ONE]]
            s2 += values[k + _TWO] * x[columns[k + _TWO]]
            s3 += values[k + _THREE] * x[columns[k + _THREE]]
            k += _FOUR
        while k < end:
            s0 += values[k] * x[columns[k]]
            k += _ONE
        z[i] = (s0 + s1) + (s2 + s3)


@jit()
def times_and_slopes(
    A: Csr, start: int, stop: int, x: Vector, loss: int, b: Vector, w: Vector, z: Vector, slopes: Vector
) -> None:
    times(A, start, stop, x, z)
    weighted_slopes(loss, z[start:stop], b[start:stop], w[start:stop], slopes[start:stop])


@jit()
def add_transposed_times(A: Csr, r: Vector, out: Vector) -> None:
    starts, columns, values = A
    for i in range(len(r)):
        factor = r[i]
        for k in range(starts[i], starts[i + 1]):
            out[columns[k]] += factor * values[k]


@jit()
def row_norms(A: Csr, start: int, stop: int, out: Vector) -> None:
    starts, _, values = A
    for i in range(start, stop):
        total = 0.0
        for k in range(starts[i], starts[i + 1]):
            total += np.float64(values[k]) ** 2
        out[i] = total


@jit()
def weighted_column_norms(A: Csr, weights: Vector, out: Vector) -> None:
    starts, columns, values = A
    for i in range(len(weights)):
        weight = weights[i]
        for k in range(starts[i], starts[i + 1]):
            out[columns[k]] += weight * np.float64(values[k]) ** 2


@jit()
def take(A: Csr, rows: NDArray, scales: Vector) -> Csr:
    starts, columns, values = A
    new_starts = np.zeros(len(rows) + 1, np.uint64)
    for m, i in enumerate(rows):
        new_starts[m + 1] = new_starts[m] + starts[i + 1] - starts[i]
    new_columns, new_values = np.empty(new_starts[-1], columns.dtype), np.empty(new_starts[-1])
    for m, i in enumerate(rows):
        position = new_starts[m]
        for k in range(starts[i], starts[i + 1]):
            new_columns[position], new_values[position] = columns[k], scales[m] * values[k]
            position += _ONE
    return Csr(new_starts, new_columns, new_values)


@jit()
def transpose(A: Csr, out: Csr) -> None:
    """Fill `out`, whose `starts` are zero, with the transpose of A."""
    starts, columns, values = A
    for column in columns:
        out.starts[column + 1] += _ONE
    for j in range(1, len(out.starts)):
        out.starts[j] += out.starts[j - 1]
    free = out.starts[:-1].copy()
    for i in range(len(starts) - 1):
        for k in range(starts[i], starts[i + 1]):
            position = free[columns[k]]
            out.columns[position], out.values[position] = i, values[k]
            free[columns[k]] = position + _ONE


@jit()
def add_lower_gram(A: Csr, start: int, stop: int, gram: NDArray) -> None:
    """Add the lower triangle of AᵀA, over the rows from `start` to `stop`. Each row's columns must be in order."""
    starts, columns, values = A
    for i in range(start, stop):
        first = starts[i]
        for k in range(first, starts[i + 1]):
            row, value = columns[k], np.float64(values[k])
            for m in range(first, k + _ONE):
                gram[row, columns[m]] += value * values[m]
