"""Chosen rows of HM, where H is the Walsh–Hadamard matrix of ±1 and M is padded with zero rows to a power of two."""

import numpy as np
from numpy.typing import NDArray

from arssn_bench.kernels.jit import jit
from arssn_bench.kernels.losses import Vector

_PANEL = 16  # columns transformed together, few enough to stay in cache


def padded_length(rows: int) -> int:
    return 1 << (rows - 1).bit_length()


def hadamard_entries(rows: NDArray, columns: NDArray) -> NDArray:
    return 1.0 - 2.0 * (np.bitwise_count(rows[:, None] & columns) & 1)


@jit()
def transform_columns(
    A: NDArray, scales: Vector, length: int, picks: NDArray, start: int, stop: int, out: NDArray
) -> None:
    """Fill `out` with the rows `picks` of HM, for M = diag(scales)·A and the columns from `start` to `stop`.

    It uses the fast transform, on columns that are padded with zeros to `length`.
    """
    for first in range(start, stop, _PANEL):
        width = min(_PANEL, stop - first)
        panel = np.zeros((length, _PANEL))
        for i in range(len(A)):
            for j in range(width):
                panel[i, j] = scales[i] * A[i, first + j]
        flat, half = panel.reshape(-1), _PANEL
        while half < len(flat):
            for block in range(0, len(flat), 2 * half):
                low, high = flat[block : block + half], flat[block + half : block + 2 * half]
                for k in range(half):
                    low[k], high[k] = low[k] + high[k], low[k] - high[k]
            half *= 2
        for k in range(len(picks)):
            for j in range(width):
                out[k, first + j] = panel[picks[k], j]
