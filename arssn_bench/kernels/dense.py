"""Passes over a dense matrix of any stored type, which is row-major unless they say otherwise. Sums are in float64.

The matrix is A with `centre` taken off each row, entry by entry, so that an offset of any size costs no digit.
"""

import numpy as np
from numpy.typing import NDArray

from arssn_bench.kernels.jit import jit
from arssn_bench.kernels.losses import Vector, slope

# Rows read together. Eight streams keep the memory busy, and the rows are still in cache for their second use.
BLOCK = 8

Centre = Vector | None  # None is compiled apart, and costs nothing
Terms = tuple[int, Vector, Vector]  # a loss, the labels and the weights


@jit()
def _at(centre: Centre, j: int) -> float:
    return 0.0 if centre is None else centre[j]


@jit(reorder=True)
def _predict(A: NDArray, centre: Centre, i: int, stop: int, x: Vector, z: Vector) -> None:
    """Fill z with Ax on the rows from i to `stop`, of which there are at most `BLOCK`."""
    if stop - i < BLOCK:
        for k in range(i, stop):
            a, total = A[k], 0.0
            for j in range(len(x)):
                total += (a[j] - _at(centre, j)) * x[j]
            z[k] = total
        return
    a0, a1, a2, a3, a4, a5, a6, a7 = A[i], A[i + 1], A[i + 2], A[i + 3], A[i + 4], A[i + 5], A[i + 6], A[i + 7]
    z0 = z1 = z2 = z3 = z4 = z5 = z6 = z7 = 0.0
    for j in range(len(x)):
        c = _at(centre, j)
        z0 += (a0[j] - c) * x[j]
        z1 += (a1[j] - c) * x[j]
        z2 += (a2[j] - c) * x[j]
        z3 += (a3[j] - c) * x[j]
        z4 += (a4[j] - c) * x[j]
        z5 += (a5[j] - c) * x[j]
        z6 += (a6[j] - c) * x[j]
        z7 += (a7[j] - c) * x[j]
    z[i], z[i + 1], z[i + 2], z[i + 3], z[i + 4], z[i + 5], z[i + 6], z[i + 7] = z0, z1, z2, z3, z4, z5, z6, z7


@jit(reorder=True)
def _accumulate(A: NDArray, centre: Centre, i: NDArray, r: Vector, out: Vector) -> None:
    """Add the rows whose numbers are in i to `out`, each times its entry of r. There are at most `BLOCK`."""
    if len(r) < BLOCK:
        for k in range(len(r)):
            a, factor = A[i[k]], r[k]
            for j in range(len(a)):
                out[j] += factor * (a[j] - _at(centre, j))
        return
    a0, a1, a2, a3, a4, a5, a6, a7 = A[i[0]], A[i[1]], A[i[2]], A[i[3]], A[i[4]], A[i[5]], A[i[6]], A[i[7]]
    r0, r1, r2, r3, r4, r5, r6, r7 = r[0], r[1], r[2], r[3], r[4], r[5], r[6], r[7]
    for j in range(len(a0)):
        c = _at(centre, j)
        half = r0 * (a0[j] - c) + r1 * (a1[j] - c) + r2 * (a2[j] - c) + r3 * (a3[j] - c)
        out[j] += half + r4 * (a4[j] - c) + r5 * (a5[j] - c) + r6 * (a6[j] - c) + r7 * (a7[j] - c)


@jit()
def times(A: NDArray, centre: Centre, bounds: NDArray, x: Vector, z: Vector) -> None:
    """Fill z with Ax on the chunks of rows between `bounds`."""
    for chunk in range(len(bounds) - 1):
        for i in range(bounds[chunk], bounds[chunk + 1], BLOCK):
            _predict(A, centre, i, min(i + BLOCK, bounds[chunk + 1]), x, z)


@jit()
def transposed_times(A: NDArray, centre: Centre, bounds: NDArray, r: Vector, sums: NDArray) -> None:
    """Add each chunk's part of Aᵀr to its row of `sums`. A row whose entry of r is zero is not read."""
    rows, factors = np.empty(BLOCK, np.int64), np.empty(BLOCK)
    for chunk in range(len(bounds) - 1):
        waiting = 0
        for i in range(bounds[chunk], bounds[chunk + 1]):
            rows[waiting], factors[waiting] = i, r[i]
            waiting += r[i] != 0
            if waiting == BLOCK or i + 1 == bounds[chunk + 1]:
                _accumulate(A, centre, rows, factors[:waiting], sums[chunk])
                waiting = 0


@jit()
def gradient(
    A: NDArray, centre: Centre, bounds: NDArray, x: Vector, offset: float, terms: Terms, z: Vector, sums: NDArray
) -> None:
    """Fill z with Ax + offset, and add each chunk's part of Aᵀ(w ⊙ loss′(z)) to its row of `sums`, in one read of A.

    With a centre, `sums` has one more column, for the derivative in the offset.
    """
    (loss, b, w), rows, slopes = terms, np.empty(BLOCK, np.int64), np.empty(BLOCK)
    for chunk in range(len(bounds) - 1):
        for i in range(bounds[chunk], bounds[chunk + 1], BLOCK):
            stop = min(i + BLOCK, bounds[chunk + 1])
            _predict(A, centre, i, stop, x, z)
            for k in range(i, stop):
                z[k] += offset
                rows[k - i], slopes[k - i] = k, w[k] * slope(loss, z[k], b[k])
                if centre is not None:
                    sums[chunk, -1] += slopes[k - i]
            _accumulate(A, centre, rows, slopes[: stop - i], sums[chunk])


@jit(reorder=True)
def times_by_columns(A: NDArray, centre: Centre, bounds: NDArray, x: Vector, z: Vector) -> None:
    """Fill z with Ax on the rows from the first of `bounds` to the last, for a column-major A."""
    own = z[bounds[0] : bounds[-1]]
    own[:] = 0
    for j in range(len(x)):
        a, c, factor = A[bounds[0] : bounds[-1], j], _at(centre, j), x[j]
        for i in range(len(own)):
            own[i] += factor * (a[i] - c)


@jit(reorder=True)
def column_sums(A: NDArray, centre: Centre, bounds: NDArray, r: Vector, sums: NDArray, squared: bool) -> None:
    """Write each chunk's part of Aᵀr to its row of `sums`, for a column-major A. If `squared`, square A's entries."""
    for j in range(A.shape[1]):
        for chunk in range(len(bounds) - 1):
            own = slice(bounds[chunk], bounds[chunk + 1])
            a, c, factors, total = A[own, j], _at(centre, j), r[own], 0.0
            for i in range(len(a)):
                total += factors[i] * ((a[i] - c) ** 2 if squared else a[i] - c)
            sums[chunk, j] = total


@jit(reorder=True)
def row_norms(A: NDArray, centre: Centre, start: int, stop: int, out: Vector) -> None:
    for i in range(start, stop):
        a, total = A[i], 0.0
        for j in range(len(a)):
            total += (a[j] - _at(centre, j)) ** 2
        out[i] = total


@jit(reorder=True)
def weighted_column_norms(A: NDArray, centre: Centre, bounds: NDArray, weights: Vector, sums: NDArray) -> None:
    for chunk in range(len(bounds) - 1):
        for i in range(bounds[chunk], bounds[chunk + 1]):
            a, weight, out = A[i], weights[i], sums[chunk]
            for j in range(len(a)):
                out[j] += weight * (a[j] - _at(centre, j)) ** 2


@jit()
def take(A: NDArray, centre: Centre, rows: NDArray, scales: Vector, out: NDArray) -> None:
    for k in range(len(rows)):
        a, scale, scaled = A[rows[k]], scales[k], out[k]
        for j in range(len(a)):
            scaled[j] = scale * (a[j] - _at(centre, j))


@jit()
def take_columns(A: NDArray, centre: Centre, columns: NDArray, start: int, stop: int, out: NDArray) -> None:
    for i in range(start, stop):
        a, taken = A[i], out[i]
        for k in range(len(columns)):
            taken[k] = a[columns[k]] - _at(centre, columns[k])


@jit()
def take_lower_square(gram: NDArray, rows: NDArray, scales: Vector, out: NDArray) -> None:
    """Fill the lower triangle of `out` with `gram` on those rows and columns, times `scales` on both sides.

    Only the lower triangle of `gram` is read.
    """
    for k in range(len(rows)):
        for m in range(k + 1):
            out[k, m] = scales[k] * scales[m] * gram[max(rows[k], rows[m]), min(rows[k], rows[m])]
