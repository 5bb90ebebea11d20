"""Passes over a row-major dense matrix of any stored type. Every sum is in float64."""

import numpy as np
from numpy.typing import NDArray

from arssn_bench.kernels.jit import jit
from arssn_bench.kernels.losses import Vector, slope


@jit(reorder=True)
def _dot(a: NDArray, x: Vector) -> float:
    total = 0.0
    for j in range(len(x)):
        total += a[j] * x[j]
    return total


@jit(reorder=True)
def _four_dots(A: NDArray, i: int, x: Vector) -> tuple[float, float, float, float]:
    a0, a1, a2, a3 = A[i], A[i + 1], A[i + 2], A[i + 3]
    z0 = z1 = z2 = z3 = 0.0
    for j in range(len(x)):
        z0 += a0[j] * x[j]
        z1 += a1[j] * x[j]
        z2 += a2[j] * x[j]
        z3 += a3[j] * x[j]
    return z0, z1, z2, z3


@jit(reorder=True)
def _add_four(A: NDArray, i: int, r0: float, r1: float, r2: float, r3: float, out: Vector) -> None:
    a0, a1, a2, a3 = A[i], A[i + 1], A[i + 2], A[i + 3]
    for j in range(len(out)):
        out[j] += r0 * a0[j] + r1 * a1[j] + r2 * a2[j] + r3 * a3[j]


@jit(reorder=True)
def _add_four_and_dot_next_four(
    A: NDArray, i: int, r0: float, r1: float, r2: float, r3: float, out: Vector, x: Vector
) -> tuple[float, float, float, float]:
    """One loop for both, so that memory delivers the next rows while the cached ones are added."""
    a0, a1, a2, a3 = A[i], A[i + 1], A[i + 2], A[i + 3]
    n0, n1, n2, n3 = A[i + 4], A[i + 5], A[i + 6], A[i + 7]
    z0 = z1 = z2 = z3 = 0.0
    for j in range(len(x)):
        z0 += n0[j] * x[j]
        z1 += n1[j] * x[j]
        z2 += n2[j] * x[j]
        z3 += n3[j] * x[j]
        out[j] += r0 * a0[j] + r1 * a1[j] + r2 * a2[j] + r3 * a3[j]
    return z0, z1, z2, z3


@jit(reorder=True)
def _add(a: NDArray, r: float, out: Vector) -> None:
    for j in range(len(out)):
        out[j] += r * a[j]


@jit()
def times(A: NDArray, bounds: NDArray, x: Vector, z: Vector) -> None:
    """z = Ax, on the rows that `bounds` spans."""
    for chunk in range(len(bounds) - 1):
        i, stop = bounds[chunk], bounds[chunk + 1]
        while i + 4 <= stop:
            z[i], z[i + 1], z[i + 2], z[i + 3] = _four_dots(A, i, x)
            i += 4
        for k in range(i, stop):
            z[k] = _dot(A[k], x)


@jit()
def transposed_times(A: NDArray, bounds: NDArray, r: Vector, sums: NDArray) -> None:
    """Add each chunk's part of Aᵀr to its row of `sums`."""
    for chunk in range(len(bounds) - 1):
        i, stop = bounds[chunk], bounds[chunk + 1]
        while i + 4 <= stop:
            _add_four(A, i, r[i], r[i + 1], r[i + 2], r[i + 3], sums[chunk])
            i += 4
        for k in range(i, stop):
            _add(A[k], r[k], sums[chunk])


@jit()
def gradient(A: NDArray, bounds: NDArray, x: Vector, loss: int, b: Vector, w: Vector, z: Vector, sums: NDArray) -> None:
    """z = Ax, and each chunk's part of Aᵀ(w ⊙ loss′(z)), in one read of A."""
    for chunk in range(len(bounds) - 1):
        i, stop, out = bounds[chunk], bounds[chunk + 1], sums[chunk]
        if i + 4 <= stop:
            z[i], z[i + 1], z[i + 2], z[i + 3] = _four_dots(A, i, x)
        while i + 4 <= stop:
            r0 = w[i] * slope(loss, z[i], b[i])
            r1 = w[i + 1] * slope(loss, z[i + 1], b[i + 1])
            r2 = w[i + 2] * slope(loss, z[i + 2], b[i + 2])
            r3 = w[i + 3] * slope(loss, z[i + 3], b[i + 3])
            if i + 8 <= stop:
                z[i + 4], z[i + 5], z[i + 6], z[i + 7] = _add_four_and_dot_next_four(A, i, r0, r1, r2, r3, out, x)
            else:
                _add_four(A, i, r0, r1, r2, r3, out)
            i += 4
        for k in range(i, stop):
            z[k] = _dot(A[k], x)
            _add(A[k], w[k] * slope(loss, z[k], b[k]), out)


@jit(reorder=True)
def row_norms(A: NDArray, start: int, stop: int, out: Vector) -> None:
    for i in range(start, stop):
        a, total = A[i], 0.0
        for j in range(len(a)):
            total += np.float64(a[j]) ** 2
        out[i] = total


@jit(reorder=True)
def weighted_column_norms(A: NDArray, weights: Vector, out: Vector) -> None:
    for i in range(len(A)):
        a, weight = A[i], weights[i]
        for j in range(len(a)):
            out[j] += weight * np.float64(a[j]) ** 2


@jit()
def take(A: NDArray, rows: NDArray, scales: Vector, out: NDArray) -> None:
    for k in range(len(rows)):
        a, scale, scaled = A[rows[k]], scales[k], out[k]
        for j in range(len(a)):
            scaled[j] = scale * a[j]


@jit()
def take_lower_square(gram: NDArray, rows: NDArray, scales: Vector, out: NDArray) -> None:
    """The lower triangle of gram[rows, rows], scaled on both sides, from the lower triangle of `gram`."""
    for k in range(len(rows)):
        for m in range(k + 1):
            out[k, m] = scales[k] * scales[m] * gram[max(rows[k], rows[m]), min(rows[k], rows[m])]
