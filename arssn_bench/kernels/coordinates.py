"""The proximal step of the L1 norm, and coordinate descent on a quadratic plus that norm.

The quadratic is gᵀ(z − x) + ½(z − x)ᵀH(z − x) + ½Σ mⱼ(zⱼ − xⱼ)². A sweep minimizes over each zⱼ in turn, in a random
order. Its gain is the sum of each move's square times its curvature, which falls to 0 at the minimum.
"""

import math

import numpy as np
from numpy.typing import NDArray

from arssn_bench.kernels.jit import jit
from arssn_bench.kernels.losses import Vector
from arssn_bench.kernels.rows import Storage, add_row, row_moments, weighted_row_dot

# The rows of a table with a column for each coordinate: x, g, m, the diagonal of H, and the strength of the L1 term.
START, GRADIENT, L2, SIZE, L1 = range(5)

_MULTIPLIER, _HALF = np.uint64(6364136223846793005), np.uint64(32)


@jit(inline=True)
def shrunk(value: float, cut: float) -> float:
    """Return the value moved by `cut` towards 0, and no further than 0. NaN stays NaN."""
    return 0.0 if abs(value) <= cut else value - math.copysign(cut, value)


@jit(reorder=True)
def sweep_columns(
    columns: Storage, weights: Vector, means: Vector, table: NDArray, seed: int, z: Vector, shift: Vector
) -> float:
    """Sweep once, in place, for H = Aᵀ diag(weights) A − means·meansᵀ, and return the gain.

    `columns` is Aᵀ. `shift` is A(z − x), and is kept up to date.
    """
    gain = along = 0.0
    for j in range(len(z)):
        along += means[j] * (z[j] - table[START, j])
    for j in _shuffled(len(z), seed):
        move, own_gain = _settle(table, z, j, weighted_row_dot(columns, j, weights, shift) - means[j] * along)
        if move:
            add_row(columns, j, move, shift)
            gain, along = gain + own_gain, along + means[j] * move
    return gain


@jit(reorder=True)
def sweep_gram(gram: NDArray, table: NDArray, seed: int, z: Vector, pull: Vector) -> float:
    """Sweep once, in place, for H = gram, and return the gain. `pull` is H(z − x), and is kept up to date."""
    gain = 0.0
    for j in _shuffled(len(z), seed):
        move, own_gain = _settle(table, z, j, pull[j])
        if move:
            add_row(gram, j, move, pull)
            gain += own_gain
    return gain


@jit(reorder=True)
def moments(columns: Storage, count: int, weights: Vector) -> NDArray:
    """Return the weighted sums of the first `count` rows of `columns`, and those of their squares."""
    sums = np.empty((2, count))
    for j in range(count):
        sums[0, j], sums[1, j] = row_moments(columns, j, weights, weights)
    return sums


@jit(inline=True)
def _settle(table: NDArray, z: Vector, j: int, pull: float) -> tuple[float, float]:
    """Move zⱼ to its best value, given that entry of H(z − x). Return the move and its gain."""
    old, curvature = z[j], table[SIZE, j] + table[L2, j]
    slope = table[GRADIENT, j] + table[L2, j] * (old - table[START, j]) + pull
    if old != 0 and abs(slope + math.copysign(table[L1, j], old)) < curvature * abs(old):
        z[j] = old - (slope + math.copysign(table[L1, j], old)) / curvature  # which rounds only once
    else:
        z[j] = shrunk(old - slope / curvature, table[L1, j] / curvature)
    return z[j] - old, curvature * (z[j] - old) ** 2


@jit()
def _shuffled(count: int, seed: int) -> NDArray:
    """Return a random order, by a congruential generator. NumPy's would take as long as a small sweep."""
    order, state = np.zeros(count, np.uint32), np.uint64(seed)
    for j in range(count):
        state = state * _MULTIPLIER + _MULTIPLIER
        other = (state >> _HALF) * np.uint64(j + 1) >> _HALF
        order[j] = order[other]
        order[other] = j
    return order
