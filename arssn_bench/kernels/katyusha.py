"""The inner loop of Katyusha. On sparse data a step costs the row's non-zeros, not d."""

import numpy as np
from numpy.typing import NDArray

from arssn_bench.kernels.jit import jit
from arssn_bench.kernels.losses import Vector, slope
from arssn_bench.kernels.rows import look_ahead
from arssn_bench.kernels.sparse import Csr

# The state of one coordinate. The last two stay fixed through an epoch.
Z, Y, AVERAGE, ANCHOR, GRADIENT = range(5)
SKIPS_PER_LEAP = 256


@jit(reorder=True)
def dense_katyusha_epoch(
    A: NDArray, picks: NDArray, loss: int, b: Vector, w: Vector, z: Vector, state: NDArray, mix: Vector, M: NDArray
) -> None:
    """Take a Katyusha step on each picked row of dense data, and update `state` in place.

    `state` has the shape (5, d), with a row for each of Z to GRADIENT. A step reads the point mix·state, adds the row's
    correction to the gradient, and multiplies the state by M.
    """
    zs, ys, averages, anchors, gradients = state[Z], state[Y], state[AVERAGE], state[ANCHOR], state[GRADIENT]
    z_z, z_g, average_average = M[Z, Z], M[Z, GRADIENT], M[AVERAGE, AVERAGE]
    y_z, y_y, y_anchor, y_g = M[Y, Z], M[Y, Y], M[Y, ANCHOR], M[Y, GRADIENT]
    for t, i in enumerate(picks):
        look_ahead(A, picks, t, z, b, w)
        a, along_z, along_y = A[i], 0.0, 0.0
        for j in range(len(a)):
            along_z += a[j] * zs[j]
            along_y += a[j] * ys[j]
        moved = mix[Z] * along_z + mix[Y] * along_y + mix[ANCHOR] * z[i]
        change = len(z) * w[i] * (slope(loss, moved, b[i]) - slope(loss, z[i], b[i]))
        for j in range(len(a)):
            g = gradients[j] + change * a[j]
            y = y_z * zs[j] + y_y * ys[j] + y_anchor * anchors[j] + y_g * g
            zs[j], ys[j], averages[j] = z_z * zs[j] + z_g * g, y, average_average * averages[j] + y


@jit()
def sparse_katyusha_epoch(
    A: Csr, picks: NDArray, loss: int, b: Vector, w: Vector, z: Vector, state: NDArray, mix: Vector, M: NDArray
) -> None:
    """Take the steps of `dense_katyusha_epoch` on sparse data, and update `state` in place.

    A coordinate that k rows have skipped catches up by the kth power of M.
    """
    starts, columns, values = A
    skips = _powers(M, SKIPS_PER_LEAP + 1)
    leaps = _powers(skips[SKIPS_PER_LEAP], len(picks) // SKIPS_PER_LEAP + 1)
    S, steps_taken = state.T.copy(), np.zeros(state.shape[1], np.int64)
    for t, i in enumerate(picks):
        look_ahead(A, picks, t, z, b, w)
        moved = mix[ANCHOR] * z[i]
        for k in range(starts[i], starts[i + 1]):
            j = columns[k]
            _catch_up(S, j, t - steps_taken[j], skips, leaps)
            moved += values[k] * (mix[Z] * S[j, Z] + mix[Y] * S[j, Y])
        change = len(z) * w[i] * (slope(loss, moved, b[i]) - slope(loss, z[i], b[i]))
        for k in range(starts[i], starts[i + 1]):
            j = columns[k]
            _advance(S, j, skips, 1, change * values[k])
            steps_taken[j] = t + 1
    for j in range(len(S)):
        _catch_up(S, j, len(picks) - steps_taken[j], skips, leaps)
        for field in (Z, Y, AVERAGE):
            state[field, j] = S[j, field]


@jit()
def _powers(M: NDArray, count: int) -> NDArray:
    powers = np.zeros((count, len(M), len(M)))
    for i in range(len(M)):
        powers[0, i, i] = 1.0
    for p in range(1, count):
        for i, j, k in np.ndindex(len(M), len(M), len(M)):
            powers[p, i, j] += M[i, k] * powers[p - 1, k, j]
    return powers


@jit(inline=True)
def _catch_up(S: NDArray, j: int, steps: int, skips: NDArray, leaps: NDArray) -> None:
    if steps >= SKIPS_PER_LEAP:
        _advance(S, j, leaps, steps // SKIPS_PER_LEAP, 0.0)
    _advance(S, j, skips, steps % SKIPS_PER_LEAP, 0.0)


@jit(inline=True)
def _advance(S: NDArray, j: int, P: NDArray, p: int, correction: float) -> None:
    z, y, anchor, g = S[j, Z], S[j, Y], S[j, ANCHOR], S[j, GRADIENT] + correction
    S[j, Z] = P[p, Z, Z] * z + P[p, Z, GRADIENT] * g
    S[j, Y] = P[p, Y, Z] * z + P[p, Y, Y] * y + P[p, Y, ANCHOR] * anchor + P[p, Y, GRADIENT] * g
    added = P[p, AVERAGE, Z] * z + P[p, AVERAGE, Y] * y + P[p, AVERAGE, ANCHOR] * anchor + P[p, AVERAGE, GRADIENT] * g
    S[j, AVERAGE] = P[p, AVERAGE, AVERAGE] * S[j, AVERAGE] + added
