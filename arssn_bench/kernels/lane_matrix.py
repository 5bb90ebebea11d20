"""Products of a dense or CSR matrix with eight vectors at once, for little more than the cost of one."""

import numpy as np
from numpy.typing import NDArray

from arssn_bench.kernels.jit import jit
from arssn_bench.kernels.lanes import (
    as_lanes,
    dots,
    empty_lanes,
    load,
    plus,
    plus_times,
    scale_rows,
    spread,
    store,
    times,
)
from arssn_bench.kernels.losses import Vector
from arssn_bench.kernels.matrix import Matrix
from arssn_bench.kernels.prefetch import prefetch
from arssn_bench.kernels.sparse import DENSE_ENTRIES_PER_ENTRY, Csr
from arssn_bench.kernels.threads import in_parallel, share

_THERE, _BACK, _BOTH = range(3)
_ENTRIES_PER_CHUNK, _ENTRIES_PER_COLUMN, _MOST_CHUNKS = 100_000, 30, 16
_ONE = np.uint64(1)


class LaneMatrix:
    """A compiled matrix, stored by rows and with no centre, that multiplies arrays of lanes.

    If it is `rough`, a dense matrix is rounded to float32, since a pass over it waits for memory.
    """

    def __init__(self, matrix: Matrix, *, rough: bool = False) -> None:
        self.storage, self.shape = matrix.storage, matrix.shape
        if rough and not matrix.is_sparse:
            self.storage = self.storage.astype(np.float32)
        self._kernel = over_sparse if matrix.is_sparse else over_dense
        self._work = matrix.entries * (DENSE_ENTRIES_PER_ENTRY if matrix.is_sparse else 1)
        # Chunks follow from the shape, not from the threads, so sums are always added in the same order.
        chunks = matrix.entries // max(_ENTRIES_PER_CHUNK, _ENTRIES_PER_COLUMN * matrix.shape[1])
        self._chunks = min(_MOST_CHUNKS, 1 << max(0, chunks.bit_length() - 1))

    def times(self, x: NDArray) -> NDArray:
        z = empty_lanes(self.shape[0])
        self._over_chunks(_THERE, x, z, [x] * self._chunks)
        return z

    def transposed_times(self, r: NDArray) -> NDArray:
        return self._back(_BACK, r, r, as_lanes(0, self.shape[1]))

    def hessian_times(self, v: NDArray, weights: NDArray, penalty: Vector) -> NDArray:
        """Return Aᵀ(weights ⊙ Av) + diag(penalty)·v, with one read of A."""
        scale_rows(penalty, v, held := empty_lanes(len(v)))
        return self._back(_BOTH, v, weights, held)

    def _back(self, way: int, v: NDArray, by_row: NDArray, total: NDArray) -> NDArray:
        others = [as_lanes(0, len(total)) for _ in range(self._chunks - 1)]
        self._over_chunks(way, v, by_row, [total, *others])
        for other in others:
            total += other
        return total

    def _over_chunks(self, way: int, v: NDArray, by_row: NDArray, sums: list[NDArray]) -> None:
        def own_chunks(part: int, parts: int) -> None:
            for chunk in range(*share(self._chunks, part, parts)):
                self._kernel(self.storage, way, *share(self.shape[0], chunk, self._chunks), v, by_row, sums[chunk])

        in_parallel(own_chunks, self._work if self._chunks > 1 else 0)


@jit()
def over_sparse(A: Csr, way: int, start: int, stop: int, v: NDArray, by_row: NDArray, sums: NDArray) -> None:
    """Work on the rows from `start` to `stop`, in one of three ways.

    There writes Av into `by_row`. Back adds Aᵀ·by_row to `sums`. Both adds Aᵀ(by_row ⊙ Av) to `sums`.
    """
    (starts, columns, values), V, R, S = A, v.ctypes.data, by_row.ctypes.data, sums.ctypes.data
    for i in range(np.uint64(start), np.uint64(stop)):
        z, first, end = spread(way == _BACK), starts[i], starts[i + _ONE]
        if way != _BACK:
            k, other = first, spread(0.0)  # two sums, so that an addition need not wait for the one before
            while k + _ONE < end:
                z = plus_times(z, values[k], load(V, columns[k]))
                other = plus_times(other, values[k + _ONE], load(V, columns[k + _ONE]))
                k += _ONE + _ONE
            z = plus(z, plus_times(other, values[k], load(V, columns[k])) if k < end else other)
        if way == _THERE:
            store(R, i, z)
            continue
        z = times(z, load(R, i))
        for k in range(first, end):
            store(S, columns[k], plus_times(load(S, columns[k]), values[k], z))


@jit()
def over_dense(A: NDArray, way: int, start: int, stop: int, v: NDArray, by_row: NDArray, sums: NDArray) -> None:
    """Do as `over_sparse` does, with four rows at a time. The last row fills up the last four, and then adds 0."""
    V, R, S, last = v.ctypes.data, by_row.ctypes.data, sums.ctypes.data, stop - 1
    for i0 in range(start, stop, 4):
        i1, i2, i3 = min(i0 + 1, last), min(i0 + 2, last), min(i0 + 3, last)
        a0, a1, a2, a3 = A[i0], A[i1], A[i2], A[i3]
        z0 = z1 = z2 = z3 = spread(way == _BACK)
        if way != _BACK:
            for j in range(len(a0)):
                x = load(V, j)
                z0, z1 = plus_times(z0, a0[j], x), plus_times(z1, a1[j], x)
                z2, z3 = plus_times(z2, a2[j], x), plus_times(z3, a3[j], x)
        if way == _THERE:
            store(R, i0, z0)
            store(R, i1, z1)
            store(R, i2, z2)
            store(R, i3, z3)
            continue
        z0, z1 = times(z0, load(R, i0)), times(times(z1, load(R, i1)), spread(i1 > i0))
        z2, z3 = times(times(z2, load(R, i2)), spread(i2 > i1)), times(times(z3, load(R, i3)), spread(i3 > i2))
        ahead = np.uint64((i0 + 4) * len(a0))
        for j in range(len(a0)):
            prefetch(A, ahead + np.uint64(4 * j))  # the next four rows, or memory would be idle meanwhile
            half = plus_times(plus_times(load(S, j), a0[j], z0), a1[j], z1)
            store(S, j, plus_times(plus_times(half, a2[j], z2), a3[j], z3))


def logistic_terms(margins: NDArray, weights: NDArray) -> tuple[NDArray, NDArray, NDArray]:
    """Return the rows' weighted slopes and curvatures, and each lane's sum of losses and of curvatures.

    All follow from one exponential and one logarithm, which NumPy finds faster than compiled code would.
    """
    slopes, curvatures = empty_lanes(len(margins)), empty_lanes(len(margins))
    tails = np.exp(np.copysign(margins, -1, out=slopes), out=slopes)
    losses = np.log1p(tails, out=curvatures)
    values = dots(weights, losses - np.minimum(margins, 0))
    _from_tails(margins.ravel(), weights.ravel(), slopes.ravel(), curvatures.ravel())
    return slopes, curvatures, np.array([values, np.ones(len(margins)) @ curvatures])


@jit()
def _from_tails(margins: NDArray, weights: NDArray, slopes: NDArray, curvatures: NDArray) -> None:
    """Overwrite `slopes`, which holds exp(−|margin|), with the weighted slopes, and fill in the curvatures."""
    for i in range(len(margins)):
        tail = slopes[i]
        likelier = 1 / (1 + tail)
        curvatures[i] = weights[i] * tail * likelier * likelier
        slopes[i] = -weights[i] * likelier * (tail if margins[i] > 0 else 1.0)
