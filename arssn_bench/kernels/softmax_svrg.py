"""The inner loop of SVRG for the multinomial loss, where a row has a score for each of K classes.

As in svrg.py, the move from the anchor is held as scale·V + drift·G, so a sparse step costs K times the row's
non-zeros.
"""

import math

import numpy as np
from numpy.typing import NDArray

from arssn_bench.kernels.jit import jit
from arssn_bench.kernels.losses import Vector
from arssn_bench.kernels.rows import Storage, add_row, look_ahead_in, row_dots
from arssn_bench.kernels.sparse import Csr
from arssn_bench.kernels.svrg import SMALLEST_SCALE


def softmax_svrg_epoch(
    A: Storage, picks: NDArray, w: Vector, Z: NDArray, G: NDArray, step: float, mu: float
) -> NDArray:
    """Return the move from the anchor after a step on each picked row.

    The anchor's scores Z have the shape (n, K), and its gradient G and the move have (d, K). The labels cancel out of
    the difference between two gradients of one row.
    """
    Z = np.ascontiguousarray(Z)
    if isinstance(A, Csr):
        return _sparse_epoch(A, picks, w, Z, np.ascontiguousarray(G), step, mu)
    return _dense_epoch(A, picks, w, Z, np.ascontiguousarray(G.T), step, mu).T


@jit()
def _dense_epoch(A: NDArray, picks: NDArray, w: Vector, Z: NDArray, G: NDArray, step: float, mu: float) -> NDArray:
    """Return the move over an epoch on dense data.

    G and the result have the shape (K, d) here, so that the long loops run along memory.
    """
    V, scale, drift, shrink = np.zeros(G.shape), 1.0, 0.0, 1.0 - step * mu
    changes, odds = np.empty(len(G)), np.empty(len(G))
    for t, i in enumerate(picks):
        look_ahead_in(A, picks, t, np.uint64(i))
        for k in range(len(G)):
            along_v, along_g = row_dots(A, i, V[k], G[k])
            changes[k] = scale * along_v + drift * along_g
        _into_probability_changes(Z[i], changes, odds)
        scale, drift = shrink * scale, shrink * drift - step
        if abs(scale) < SMALLEST_SCALE:
            V *= scale
            scale = 1.0
        for k in range(len(G)):
            add_row(A, i, -step * len(Z) * w[i] * changes[k] / scale, V[k])
    return scale * V + drift * G


@jit()
def _sparse_epoch(A: Csr, picks: NDArray, w: Vector, Z: NDArray, G: NDArray, step: float, mu: float) -> NDArray:
    V, scale, drift, shrink = np.zeros(G.shape), 1.0, 0.0, 1.0 - step * mu
    (starts, columns, values), classes = A, G.shape[1]
    changes, odds = np.empty(classes), np.empty(classes)
    for t, i in enumerate(picks):
        look_ahead_in(A, picks, t, np.uint64(i))
        changes[:] = 0
        for entry in range(starts[i], starts[i + 1]):
            j, value = columns[entry], values[entry]
            for k in range(classes):
                changes[k] += value * (scale * V[j, k] + drift * G[j, k])
        _into_probability_changes(Z[i], changes, odds)
        scale, drift = shrink * scale, shrink * drift - step
        if abs(scale) < SMALLEST_SCALE:
            V *= scale
            scale = 1.0
        changes *= -step * len(Z) * w[i] / scale
        for entry in range(starts[i], starts[i + 1]):
            j, value = columns[entry], values[entry]
            for k in range(classes):
                V[j, k] += value * changes[k]
    return scale * V + drift * G


@jit(inline=True)
def _into_probability_changes(scores: Vector, changes: Vector, odds: Vector) -> None:
    """Overwrite the changes of a row's scores with the changes of its probabilities. `odds` is space to work in."""
    top = new_top = -math.inf
    for k in range(len(scores)):
        top, new_top = max(top, scores[k]), max(new_top, scores[k] + changes[k])
    total = new_total = 0.0
    for k in range(len(scores)):
        odds[k], changes[k] = math.exp(scores[k] - top), math.exp(scores[k] + changes[k] - new_top)
        total, new_total = total + odds[k], new_total + changes[k]
    for k in range(len(scores)):
        changes[k] = changes[k] / new_total - odds[k] / total
