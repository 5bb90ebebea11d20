"""A CSR matrix stored again by columns, so that threads can share Aᵀr with no partial sums to add up."""

import numpy as np

from arssn_bench.kernels import sparse
from arssn_bench.kernels.losses import Vector
from arssn_bench.kernels.matrix import read_only
from arssn_bench.kernels.sparse import Csr
from arssn_bench.kernels.threads import in_parallel

# A column's entries jump about in r, so rows are taken in bands whose part of r stays in cache.
_ROWS_PER_BAND = 100_000


class SparseColumns:
    def __init__(self, rows: Csr, width: int) -> None:
        self._width, self._entries = width, len(rows.values)
        self._bands = []
        self._work = np.zeros(width + 1)
        for first in range(0, len(rows.starts) - 1, _ROWS_PER_BAND):
            band = sparse.transposed(rows._replace(starts=rows.starts[first : first + _ROWS_PER_BAND + 1]), width)
            filled = np.flatnonzero(np.diff(band.starts))
            self._work[1:][filled] += sparse.ENTRIES_PER_ROW + np.diff(band.starts)[filled]
            packed = band._replace(starts=np.append(band.starts[filled], band.starts[-1]))
            self._bands.append((first, Csr(*map(read_only, packed)), filled.astype(np.uint32)))
        self._work = np.cumsum(self._work)

    def times(self, r: Vector) -> Vector:
        product = np.zeros(self._width)

        def own_columns(part: int, parts: int) -> None:
            low, high = sparse.equal_share(self._work, part, parts)
            for first, band, filled in self._bands:
                sparse.add_times(band, filled, low, high, r[first : first + _ROWS_PER_BAND], product)

        in_parallel(own_columns, sparse.DENSE_ENTRIES_PER_ENTRY * self._entries)
        return product
