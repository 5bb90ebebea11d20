"""This is SketchySAGA's compiled inner loop.

On sparse data, the cost of a step follows the non-zeros of its batch and of the preconditioner's factor X, and not the
number of features.
"""

import numpy as np
from numpy.typing import NDArray

from arssn_bench.kernels.jit import jit
from arssn_bench.kernels.losses import Vector, slope
from arssn_bench.kernels.rows import Storage, add_row, look_ahead, row_dots

_SMALLEST_SCALE = 1e-100


@jit(reorder=True)
def saga_epoch(
    A: Storage,
    loss: int,
    b: Vector,
    w: Vector,
    mu: float,
    intercept: bool,
    order: NDArray,
    batches: int,
    X: Storage,
    M: NDArray,
    step: float,
    x: Vector,
    table: Vector,
    mean: Vector,
) -> Vector:
    """Run one epoch of preconditioned SAGA from `x`, and return the new x.

    `order` is a shuffle of the n rows of the data `A`, and is cut into `batches` batches. Each batch takes the step
    −step·(I − XᵀMX)g, where g is SAGA's estimate of ∇F. `X` has shape (k, d), and `M` has shape (k, k). `b` and `w`
    hold the rows' labels and weights.

    `table`, of length n, has each row's weighted slope of the loss from its last visit. `mean`, of length d, is
    Aᵀ·table. Both are updated in place. Within the loop, x is held as scale·v + drift·mean, so that an update of every
    coordinate changes only the two numbers scale and drift.
    """
    n, size = len(order), len(M)
    v, scale, drift, shrink = x.copy(), 1.0, 0.0, 1.0 - step * mu
    changes, moves = np.empty(n // batches + 1), np.empty(size)
    for batch in range(batches):
        first = n * batch // batches
        rows = order[first : n * (batch + 1) // batches]
        for k, i in enumerate(rows):
            look_ahead(A, order, first + k, table, b, w)
            latest = w[i] * slope(loss, _dot(A, i, v, scale, mean, drift), b[i])
            changes[k], table[i] = latest - table[i], latest
        for j in range(size):
            moves[j] = _dot(X, j, v, scale, mean, drift)

        last = scale * v[-1] + drift * mean[-1]
        scale, drift = shrink * scale, shrink * drift - step
        if abs(scale) < _SMALLEST_SCALE:
            v *= scale
            scale = 1.0
        if intercept:  # which the penalty does not shrink
            v[-1] += step * mu * last / scale
        for k, i in enumerate(rows):
            add_row(A, i, -(step * n / len(rows) + drift) * changes[k] / scale, v)
            add_row(A, i, changes[k], mean)

        # That was the step −step·g. The preconditioner takes back XᵀMX of it.
        for j in range(size):
            moves[j] -= _dot(X, j, v, scale, mean, drift)
        for j in range(size):
            back = 0.0
            for k in range(size):
                back += M[j, k] * moves[k]
            add_row(X, j, back / scale, v)
    return scale * v + drift * mean


@jit(inline=True)
def _dot(A: Storage, i: int, v: Vector, scale: float, mean: Vector, drift: float) -> float:
    along_v, along_mean = row_dots(A, i, v, mean)
    return scale * along_v + drift * along_mean
