"""One sweep of dual coordinate descent over the rows, for any loss."""

import math

import numpy as np
from numpy.typing import NDArray

from arssn_bench.kernels.jit import jit
from arssn_bench.kernels.losses import Vector, slope
from arssn_bench.kernels.prefetch import prefetch
from arssn_bench.kernels.rows import ahead
from arssn_bench.kernels.sparse import Csr, dot

# Rows are visited at random, so all that is known of one sits together. Its dual variable is WEIGHT·SLOPE.
# PREDICTION is where the loss has that slope, or NaN if that is not known. CURVATURE is the latest secant's.
# OFFSET and ALONG are for dense rows: see swept_rows.py.
LABEL, WEIGHT, SQUARED_NORM, PREDICTION, SLOPE, CURVATURE, OFFSET, ALONG = range(8)
FIELDS = 8

Penalties = tuple[float, float]  # with the pull: of every variable but the last, and of the last

_ROWS_AHEAD = 6
_REMEMBERED = 0.93  # from sweep to sweep, so for about as many sweeps as a row takes to cross a kink and return
_MOST_TRIALS, _CLOSE_ENOUGH = 60, 0.2  # to settle a row. The other rows' moves undo more than this share anyway
_RESOLVED = 1e-7  # a secant over a shorter move is mostly rounding
_ONE, _TWO, _SINGLES_PER_LINE, _STRETCH = map(np.uint64, (1, 2, 16, 256))


@jit()
def plan(rows: NDArray, per_curvature: float, least: float, credits: NDArray, luck: Vector, order: NDArray) -> int:
    """Fill `order` with the rows that a sweep visits, shuffled, and return their number. Stop if `order` is full.

    A row earns visits in proportion to its ‖Bᵢ‖², but no fewer than `least`. The two rows of `credits` carry over parts
    of a visit, and what was earned of late: at a kink of the slope, a curvature that is gone is soon back.
    """
    count, credit, earned = 0, credits[0], credits[1]
    for i in range(len(rows)):
        size = rows[i, WEIGHT] * rows[i, CURVATURE] * rows[i, SQUARED_NORM]
        earned[i] = max(per_curvature * size, _REMEMBERED * min(1.0, earned[i]))
        credit[i] += earned[i] if earned[i] > least else least
        while credit[i] >= 1 and count < len(order):
            other = int(luck[count] * (count + 1))
            order[count] = order[other]
            order[other] = i
            credit[i] -= 1
            count += 1
    return count


@jit(reorder=True)
def over_sparse(A: Csr, order: NDArray, loss: int, rows: NDArray, penalties: Penalties, x: Vector) -> float:
    """Give each row in `order` its best dual variable, and move x to keep penalty·x + Aᵀ(dual variables) as it was.

    Return about how far the rows were from their best, in units of F.
    """
    starts, columns, values = A
    error, ease = 0.0, 1 / penalties[0]
    for place, i in enumerate(order):
        later, soon = ahead(order, place, 2 * _ROWS_AHEAD), ahead(order, place, _ROWS_AHEAD)
        prefetch(starts, later)
        prefetch(rows, later * np.uint64(FIELDS))
        prefetch(rows, later * np.uint64(FIELDS) + np.uint64(FIELDS - 1))
        prefetch(values, starts[soon + _ONE])
        prefetch(columns, starts[soon + _ONE])
        end, gap = starts[i + _ONE], starts[soon] - starts[i]
        prediction = dot(columns, values, starts[i], end, x, gap)  # fetches that row too: a second loop would cost more
        change, gain = _visit(loss, rows, i, prediction, rows[i, SQUARED_NORM] * ease)
        error, factor = error + gain, change * ease
        if factor:
            for k in range(starts[i], end):
                x[columns[k]] += factor * values[k]
    return error


@jit(reorder=True)
def over_dense(A: NDArray, order: NDArray, loss: int, rows: NDArray, penalties: Penalties, u: Vector) -> float:
    """Sweep over dense rows as `over_sparse` does over sparse ones, in the variables u of swept_rows.py.

    One loop adds a row to x, reads the next and starts loading a later one, so memory is never idle.
    """
    error, factor, before, width = 0.0, 0.0, A[0], np.uint64(A.shape[1])
    x, ease, ease_along = u[:-1], 1 / penalties[0], 1 / penalties[1]
    for place, i in enumerate(order):
        soon = ahead(order, place, 1 + int(_TWO * _STRETCH) // A.shape[1])
        prefetch(rows, soon * np.uint64(FIELDS))
        a, along, product = A[i], rows[i, ALONG], 0.0
        for first in range(np.uint64(0), width, _STRETCH):
            end = min(width, np.uint64(first) + _STRETCH)
            for j in range(np.uint64(first), end, _SINGLES_PER_LINE):
                prefetch(A, soon * width + np.uint64(j))
            for j in range(np.uint64(first), end):
                x[j] += factor * before[j]
                product += x[j] * a[j]
        size = rows[i, SQUARED_NORM] * ease + along * along * ease_along
        change, gain = _visit(loss, rows, i, product + along * u[-1] + rows[i, OFFSET], size)
        u[-1] += change * along * ease_along
        error, factor, before = error + gain, change * ease, a
    for j in range(len(x)):
        x[j] += factor * before[j]
    return error


@jit(reorder=True)
def part(A: NDArray, shift: NDArray, axis: NDArray, rows: NDArray) -> None:
    """Subtract `shift` from each row of A in place, and then its part along `axis`.

    That part's length and the squared norm of what is left are recorded in `rows`.
    """
    for i in range(len(A)):
        a, along, size = A[i], np.float32(0), np.float32(0)
        for j in range(len(a)):
            along += (a[j] - shift[j]) * axis[j]
        for j in range(len(a)):
            a[j] -= shift[j] + along * axis[j]
            size += a[j] * a[j]
        rows[i, ALONG], rows[i, SQUARED_NORM] = along, size


@jit(inline=True)
def _visit(loss: int, rows: NDArray, i: int, prediction: float, size: float) -> tuple[float, float]:
    """Update row i's dual variable, and return how far it fell and about how far the row was from its best.

    `size` is ‖Aᵢ‖² over the penalty.
    """
    weight, old, z = rows[i, WEIGHT], rows[i, SLOPE], rows[i, PREDICTION]
    miss = 1.0 if math.isnan(z) else prediction - z
    z, new, curvature = _settle(loss, rows[i, LABEL], prediction, weight * size, z, old, rows[i, CURVATURE])
    rows[i, PREDICTION], rows[i, SLOPE], rows[i, CURVATURE] = z, new, curvature
    return weight * (old - new), weight * abs((new - old) * miss)


@jit(inline=True)
def _settle(
    loss: int, label: float, prediction: float, reach: float, z: float, old: float, curvature: float
) -> tuple[float, float, float]:
    """Return the root z of z − prediction + reach·(slope(z) − old), with the slope and the curvature there.

    That function rises at least as fast as z, which brackets the root. Most calls take one secant step.
    """
    new = old
    if math.isnan(z):
        z, new = prediction, slope(loss, prediction, label)
    miss = z - prediction + reach * (new - old)
    low, high, enough = min(z, z - miss), max(z, z - miss), max(_CLOSE_ENOUGH * abs(miss), _RESOLVED)
    for tries in range(_MOST_TRIALS):
        trial = z - miss / (1 + reach * curvature)
        if not low <= trial <= high or tries % 3 == 2:
            trial = (low + high) / 2
        there = slope(loss, trial, label)
        if abs(trial - z) > _RESOLVED:
            curvature = (there - new) / (trial - z)
        z, new, miss = trial, there, trial - prediction + reach * (there - old)
        if abs(miss) <= enough:
            break
        low, high = (low, z) if miss > 0 else (z, high)
    return z, new, curvature
