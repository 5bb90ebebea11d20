"""Passes over a CSR matrix of any stored type. Every sum is in float64.

Indices are unsigned, which spares Numba the test for a negative one at each entry.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from arssn_bench.kernels.jit import jit
from arssn_bench.kernels.losses import Vector, weighted_slopes
from arssn_bench.kernels.prefetch import prefetch

# A sparse entry takes about as long as this many dense ones, and a row as long as this many sparse entries.
DENSE_ENTRIES_PER_ENTRY = 3
ENTRIES_PER_ROW = 8

_ONE, _TWO, _THREE, _FOUR = map(np.uint64, (1, 2, 3, 4))
_AHEAD, _X_AHEAD = np.uint64(256), np.uint64(64)
_LONGEST_IN_CACHE = 150_000


class Csr(NamedTuple):
    starts: NDArray
    columns: NDArray
    values: NDArray


def equal_share(work_before_row: Vector, part: int, parts: int) -> tuple[int, int]:
    """Split the rows into `parts` of equal work, and return the first and one past the last that fall to `part`."""
    first, last = work_before_row.searchsorted([float(work_before_row[-1]) * cut / parts for cut in (part, part + 1)])
    return int(first), len(work_before_row) - 1 if part + 1 == parts else int(last)


@jit(inline=True)
def dot(columns: NDArray, values: NDArray, k: np.uint64, end: np.uint64, x: Vector, ahead: np.uint64) -> float:
    """Return the product of x with the stored entries from k to `end`.

    Meanwhile it starts loading into the cache the entries that lie `ahead` places further on.
    """
    s0 = s1 = s2 = s3 = 0.0  # four sums, so that an addition need not wait for the one before
    while k + _FOUR <= end:
        prefetch(values, k + ahead)
        prefetch(columns, k + ahead)
        s0 += values[k] * x[columns[k]]
        s1 += values[k + _ONE] * x[columns[k + _ONE]]
        s2 += values[k + _TWO] * x[columns[k + _TWO]]
        s3 += values[k + _THREE] * x[columns[k + _THREE]]
        k += _FOUR
    while k < end:
        s0 += values[k] * x[columns[k]]
        k += _ONE
    return (s0 + s1) + (s2 + s3)


@jit()
def times(A: Csr, start: int, stop: int, x: Vector, z: Vector) -> None:
    """Fill z with Ax on the rows from `start` to `stop`."""
    if len(x) > _LONGEST_IN_CACHE:
        _times_long(A, start, stop, x, z)
        return
    starts, columns, values = A
    for i in range(np.uint64(start), np.uint64(stop)):
        z[i] = dot(columns, values, starts[i], starts[i + _ONE], x, _AHEAD)


@jit()
def add_times(A: Csr, places: NDArray, low: int, high: int, x: Vector, out: Vector) -> None:
    """Add row i's product with x to out[places[i]], for the places from `low` to `high`. `places` must be in order."""
    starts, columns, values = A
    for i in range(np.uint64(np.searchsorted(places, low)), np.uint64(np.searchsorted(places, high))):
        out[places[i]] += dot(columns, values, starts[i], starts[i + _ONE], x, _AHEAD)


@jit()
def _times_long(A: Csr, start: int, stop: int, x: Vector, z: Vector) -> None:
    """Fill z with Ax on those rows, where x is too long for the cache and so its entries are loaded ahead of time."""
    starts, columns, values = A
    last = starts[-1] - _ONE
    for i in range(np.uint64(start), np.uint64(stop)):
        total = 0.0
        for k in range(starts[i], starts[i + _ONE]):
            prefetch(x, columns[min(k + _X_AHEAD, last)])
            prefetch(values, k + _AHEAD)
            total += values[k] * x[columns[k]]
        z[i] = total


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
def take_columns(A: Csr, places: NDArray) -> Csr:
    """Return the matrix with column j at places[j], or left out if that is negative."""
    starts, columns, values = A
    new_starts, count = np.zeros(len(starts), np.uint64), np.uint64(0)
    new_columns, new_values = np.empty(len(columns) + 1, np.uint32), np.empty(len(columns) + 1)
    for i in range(len(starts) - 1):
        for k in range(starts[i], starts[i + 1]):
            place = places[columns[k]]
            new_columns[count], new_values[count] = place, values[k]  # overwritten unless it is kept, to save a branch
            count += np.uint64(place >= 0)
        new_starts[i + 1] = count
    return Csr(new_starts, new_columns[:count], new_values[:count])


@jit()
def renumbered(columns: NDArray, width: int) -> tuple[NDArray, NDArray]:
    """Return each entry's column number once the empty columns are gone, and the old numbers of those that are kept."""
    places, kept, count = np.zeros(width, np.uint32), np.empty(width + 1, np.int64), 0
    for k in range(len(columns)):
        places[columns[k]] = 1
    for j in range(width):
        is_used = places[j]
        places[j], kept[count] = count, j
        count += is_used
    new_columns = np.empty(len(columns), np.uint32)
    for k in range(len(columns)):
        new_columns[k] = places[columns[k]]
    return new_columns, kept[:count]


@jit()
def transposed(A: Csr, width: int) -> Csr:
    starts, columns, values = A
    new_starts = np.zeros(width + 1, np.uint64)
    for k in range(starts[0], starts[-1]):
        new_starts[columns[k] + 1] += _ONE
    for j in range(width):
        new_starts[j + 1] += new_starts[j]
    new_columns, new_values = np.empty(new_starts[-1], np.uint32), np.empty(new_starts[-1], values.dtype)
    free = new_starts.copy()
    for i in range(len(starts) - 1):
        for k in range(starts[i], starts[i + 1]):
            position = free[columns[k]]
            new_columns[position], new_values[position] = i, values[k]
            free[columns[k]] = position + _ONE
    return Csr(new_starts, new_columns, new_values)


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


@jit()
def add_lower_gram_block(A: Csr, places: NDArray, weights: Vector, part: int, parts: int, block: NDArray) -> None:
    """Add the lower triangle of Aᵀ diag(weights) A, with column j at places[j], or left out if that is negative.

    Only every `parts`th row of the block is filled, so that threads share no sum.
    """
    starts, columns, values = A
    kept_places, kept_values = np.empty(len(block), np.uint32), np.empty(len(block))
    for i in range(len(weights)):
        kept = 0
        for k in range(starts[i], starts[i + 1]):
            place = places[columns[k]]
            if place >= 0:
                kept_places[kept], kept_values[kept] = place, values[k]
                kept += 1
                if parts == 1 or place % parts == part:
                    factor = weights[i] * values[k]
                    for m in range(np.uint64(kept)):
                        block[np.uint32(place), kept_places[m]] += factor * kept_values[m]
