"""The inner loop of SVRG. On sparse data a step costs the row's non-zeros, not d.

The move from the anchor is held as scale·v + drift·g. Shrinking and the anchor's gradient g touch every coordinate
alike, so they change only those two numbers, and a coordinate is brought up to date just when a row reads it.
"""

import numpy as np
from numpy.typing import NDArray

from arssn_bench.kernels.jit import jit
from arssn_bench.kernels.losses import Vector, slope
from arssn_bench.kernels.prefetch import CACHE_LINE, aligned_empty, prefetch
from arssn_bench.kernels.rows import (
    FACTS_AHEAD,
    ROWS_AHEAD,
    Storage,
    add_row,
    ahead,
    look_ahead,
    prefetch_entries,
    row_dots,
)
from arssn_bench.kernels.sparse import Csr

SMALLEST_SCALE = 1e-100
_ONE, _TWO, _THREE, _FOUR = map(np.uint64, (1, 2, 3, 4))
_COORDINATES_AHEAD = 2
_MOST_COORDINATES_IN_CACHE = 65_000

# A sparse step is short, and waits on memory. So all that it reads about its row is in one cache line.
_FACTS = np.dtype(
    {
        "names": ["start", "end", "prediction", "label", "weight", "slope"],
        "formats": ["u8", "u8", "f8", "f8", "f8", "f8"],
        "itemsize": CACHE_LINE,
    },
    align=True,
)


def svrg_epoch(
    A: Storage, picks: NDArray, loss: int, b: Vector, w: Vector, z: Vector, g: Vector, step: float, mu: float
) -> Vector:
    """Return the move from the anchor after an SVRG step on each picked row.

    At the anchor, z has the n predictions and g is the gradient. b has the rows' labels, and w their weights.
    """
    if not isinstance(A, Csr):
        return _dense_epoch(A, picks, loss, b, w, z, g, step, mu)
    rows, places = (picks, np.arange(len(picks))) if len(picks) < len(z) else (np.arange(len(z)), picks)
    facts = aligned_empty(len(rows), _FACTS)
    _gather_facts(A.starts, rows, loss, b, w, z, facts)
    pairs = np.zeros(2 * len(g))
    pairs[1::2] = g
    scale, drift = _sparse_epoch(A.columns, A.values, facts, places, loss, pairs, step, mu)
    return scale * pairs[::2] + drift * g


@jit()
def _dense_epoch(
    A: NDArray, picks: NDArray, loss: int, b: Vector, w: Vector, z: Vector, g: Vector, step: float, mu: float
) -> Vector:
    v, scale, drift = np.zeros(len(g)), 1.0, 0.0
    shrink, n = 1.0 - step * mu, len(z)
    for t, i in enumerate(picks):
        look_ahead(A, picks, t, z, b, w)
        along_v, along_g = row_dots(A, i, v, g)
        moved = z[i] + (scale * along_v + drift * along_g)
        change = n * w[i] * (slope(loss, moved, b[i]) - slope(loss, z[i], b[i]))
        scale, drift = shrink * scale, shrink * drift - step
        if abs(scale) < SMALLEST_SCALE:
            v *= scale
            scale = 1.0
        add_row(A, i, -step * change / scale, v)
    return scale * v + drift * g


@jit()
def _gather_facts(starts: NDArray, rows: NDArray, loss: int, b: Vector, w: Vector, z: Vector, facts: NDArray) -> None:
    for place, i in enumerate(rows):
        row = facts[place]
        row.start, row.end, row.prediction, row.label = starts[i], starts[i + 1], z[i], b[i]
        row.weight, row.slope = len(z) * w[i], slope(loss, z[i], b[i])


@jit()
def _sparse_epoch(
    columns: NDArray, values: NDArray, facts: NDArray, picks: NDArray, loss: int, pairs: Vector, step: float, mu: float
) -> tuple[float, float]:
    """Take a step on each picked row, and return the scale and the drift of the move scale·v + drift·g.

    `pairs` has each coordinate of v beside that of g, and v is updated in place.
    """
    scale, drift, shrink = 1.0, 0.0, 1.0 - step * mu
    for t in range(len(picks)):
        prefetch(facts, ahead(picks, t, FACTS_AHEAD))
        if len(pairs) > 2 * _MOST_COORDINATES_IN_CACHE:
            following = facts[ahead(picks, t, _COORDINATES_AHEAD)]
            for k in range(following.start, following.end):
                prefetch(pairs, _TWO * columns[k])

        row = facts[np.uint64(picks[t])]
        along_v, along_g = _dots(columns, values, row.start, row.end, pairs)
        soon = facts[ahead(picks, t, ROWS_AHEAD)]
        prefetch_entries(columns, values, soon.start, soon.end)  # here, to fill the wait for the slope
        moved = row.prediction + (scale * along_v + drift * along_g)
        scale, drift = shrink * scale, shrink * drift - step
        if abs(scale) < SMALLEST_SCALE:
            for j in range(0, len(pairs), 2):
                pairs[j] *= scale
            scale = 1.0
        factor = -step * row.weight / scale * (slope(loss, moved, row.label) - row.slope)
        for k in range(row.start, row.end):
            pairs[_TWO * columns[k]] += factor * values[k]
    return scale, drift


@jit(inline=True)
def _dots(columns: NDArray, values: NDArray, k: np.uint64, end: np.uint64, pairs: Vector) -> tuple[float, float]:
    along_v = along_g = 0.0
    while k + _ONE < end:  # two at a time, which halves the additions that must wait for the one before
        first, second = _TWO * columns[k], _TWO * columns[k + _ONE]
        along_v += values[k] * pairs[first] + values[k + _ONE] * pairs[second]
        along_g += values[k] * pairs[first + _ONE] + values[k + _ONE] * pairs[second + _ONE]
        k += _TWO
    if k < end:
        along_v += values[k] * pairs[_TWO * columns[k]]
        along_g += values[k] * pairs[_TWO * columns[k] + _ONE]
    return along_v, along_g
