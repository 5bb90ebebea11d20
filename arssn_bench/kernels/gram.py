"""Dense Gram matrices, by BLAS on the kernels' threads, and solving with them."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from arssn_bench.kernels.cholesky import Cholesky
from arssn_bench.kernels.losses import Vector
from arssn_bench.kernels.matrix import Matrix
from arssn_bench.kernels.threads import in_parallel, share

# BLAS does about this many multiplications in the time that a pass takes to read one entry.
PRODUCTS_PER_ENTRY = 16

_ROWS_PER_TILE = 512
_PRODUCTS_WORTH_SPLITTING = 1e7


def gram_of_rows(M: NDArray, dtype: type = np.float64) -> NDArray:
    """Return MMᵀ, of which only the lower triangle is sure to be filled.

    A large one is stored as `dtype`. It is computed in tiles that depend on the shape alone, and not on the threads.
    """
    size, length = M.shape
    products = size * size * length / 2
    if products < _PRODUCTS_WORTH_SPLITTING:
        return M @ M.T
    bands = max(2, size // _ROWS_PER_TILE)
    cuts = [slice(size * band // bands, size * (band + 1) // bands) for band in range(bands)]
    # A tile on the diagonal is half the work, so two of them count as one.
    jobs = [[(cuts[i], cuts[j])] for i in range(bands) for j in range(i)]
    jobs += [[(cut, cut) for cut in cuts[i : i + 2]] for i in range(0, bands, 2)]
    gram: NDArray = np.zeros((size, size), dtype)

    def fill(part: int, parts: int) -> None:
        for job in jobs[part::parts]:
            for rows, columns in job:
                np.matmul(M[rows], M[columns].T, out=gram[rows, columns])

    in_parallel(fill, products / PRODUCTS_PER_ENTRY)
    return gram


def products_of_rows(left: NDArray, right: NDArray) -> NDArray:
    """Return left·rightᵀ, computed in bands that depend on the shapes alone, and not on the threads."""
    products = np.empty((len(left), len(right)))
    bands = 2 * max(1, len(right) // (2 * _ROWS_PER_TILE))

    def fill(part: int, parts: int) -> None:
        for band in range(part, bands, parts):
            own = slice(*share(len(right), band, bands))
            np.matmul(left, right[own].T, out=products[:, own])

    in_parallel(fill, left.size * len(right) / PRODUCTS_PER_ENTRY)
    return products


def woodbury_solver(B: Matrix, shift: float) -> Callable[[Vector], Vector]:
    """Return a function that solves (BᵀB + shift·I)p = g by Woodbury's formula, with a factor of BBᵀ + shift·I."""
    factor = Cholesky(B.row_gram(), shift)
    return lambda g: (g - B.transposed_times(factor.solve(B.times(g)))) / shift


def shifted_gram_solver(B: Matrix, shift: float) -> Callable[[Vector], Vector]:
    """Return a function that solves (BᵀB + shift·I)p = g by factoring the smaller of B's two Gram matrices."""
    rows, columns = B.shape
    return woodbury_solver(B, shift) if rows < columns else Cholesky(B.column_gram(), shift).solve
