"""Products with the Hessian, and two approximate inverses of it, which leave out what couples one class to another.

They only steer the steps, so they can do with fewer digits and fewer rows.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import get_blas_funcs, get_lapack_funcs

from arssn_bench.solvers.auto.newton_cg.matrices import RoughMatrix, squared
from arssn_bench.solvers.auto.newton_cg.objective import Point

_NEGLIGIBLE = 0.1  # of a class's mean curvature. The rows below it hold less than this share, and mostly far less
_WORTH_A_COPY = 0.6  # the share of the rows below which it pays to copy them out
# The whole diagonal would scatter the many eigenvalues that wide data has at λ. LIBLINEAR takes this share too.
_SHARE_OF_DIAGONAL = 0.01
_ROWS_PER_COLUMN = 4
_GRAM_SPEEDUP = 4  # BLAS's operations a second on a square product, over those on a narrow one
_FREE_ENTRIES = 2**25  # that the blocks may hold, beyond the data's own


class Hessian:
    """On the rows that have curvature in some class. Late in a fit, most may have none."""

    def __init__(self, point: Point, rough: RoughMatrix) -> None:
        (count, classes), dtype = point.scores.shape, rough.dtype
        squared_row_norms, leverages = rough.row_measures
        means = leverages @ point.curvatures / count + np.finfo(float).tiny
        beside_others = (point.curvatures * leverages[:, None] / means) @ np.ones(classes)
        # The other rows may not span this one, and then only the penalty stands in for it.
        beside_penalty = point.curvatures @ np.ones(classes) * squared_row_norms / point.problem.lam
        rows = np.flatnonzero((beside_others > _NEGLIGIBLE) | (beside_penalty > 1))
        if len(rows) < _WORTH_A_COPY * count:
            self.matrix = rough.matrix[rows]
        else:
            rows, self.matrix = np.arange(count), rough.matrix
        self.curvatures, self.leverages = point.curvatures[rows], leverages[rows]
        self.problem, self.cost = point.problem, 4 * classes * self.matrix.size
        self._penalty, self._slope_changes = point.problem.penalty.astype(dtype), point.slope_changes(rows, dtype)

    def times(self, v: NDArray) -> NDArray:
        return self._penalty * v + (self._slope_changes(self.matrix @ v).T @ self.matrix).T


class Diagonal:
    """For columns that are centred for each class, by its curvatures, which parts them from its intercept."""

    def __init__(self, hessian: Hessian) -> None:
        dtype, problem = hessian.matrix.dtype, hessian.problem
        curvatures = hessian.curvatures.astype(dtype)
        totals = curvatures.sum(axis=0) + np.sqrt(np.finfo(dtype).tiny)
        sizes = (curvatures.mean(axis=1) @ squared(hessian.matrix))[:, None] * (totals / totals.mean())
        self._inverse = (1 / (_SHARE_OF_DIAGONAL * sizes + problem.lam)).astype(dtype)
        self._means = None
        if problem.intercept:
            self._means = np.divide((curvatures.T @ hessian.matrix).T, totals, order="C")
            self._means[-1] = 0
            self._inverse[-1] = 1 / totals
        self.cost = 0

    def solve(self, r: NDArray) -> NDArray:
        if self._means is None:
            return self._inverse * r
        z = r - self._means * r[-1]
        z *= self._inverse
        z[-1] -= np.einsum("jk,jk->k", self._means, z)
        return z


class Blocks:
    """Each class's own block of the Hessian, from a sample of the rows that have curvature in that class."""

    def __init__(self, hessian: Hessian, rng: np.random.Generator) -> None:
        dtype, problem = hessian.matrix.dtype, hessian.problem
        self._symv = get_blas_funcs("symv", dtype=dtype)
        draws, self._inverses = rng.random(len(hessian.curvatures)), []
        for curvatures, chances in zip(hessian.curvatures.T, _chances(hessian).T, strict=True):
            rows = np.flatnonzero(draws < chances)
            gram = _gram(hessian.matrix[rows], curvatures[rows] / chances[rows])
            self._inverses.append(_inverse(gram, problem.penalty[:, 0]))
        self.cost = 4 * sum(inverse.size for inverse in self._inverses)  # of a solve, which waits on memory

    @staticmethod
    def cost_to_make(hessian: Hessian) -> float:
        features, classes = hessian.matrix.shape[1], hessian.curvatures.shape[1]
        if classes * features**2 > hessian.problem.matrix.size + _FREE_ENTRIES:
            return np.inf
        return (_chances(hessian).sum() + 2 * classes * features) * features**2 / _GRAM_SPEEDUP

    def solve(self, r: NDArray) -> NDArray:
        parts = zip(self._inverses, r.T, strict=True)
        return np.column_stack([self._symv(1.0, inverse, part, lower=True) for inverse, part in parts])


def _chances(hessian: Hessian) -> NDArray:
    """Of each row to be in each class's sample. That has a few rows a column, and as many more as cost two products."""
    features, shares = hessian.matrix.shape[1], hessian.curvatures * hessian.leverages[:, None]
    count = _ROWS_PER_COLUMN * features + 2 * _GRAM_SPEEDUP * hessian.cost / (shares.shape[1] * features**2)
    return np.minimum(shares / (np.ones(len(shares)) @ shares + np.finfo(float).tiny) * count, 1)


def _gram(sample: Any, weights: NDArray) -> NDArray:
    """Its lower triangle. `sample` is overwritten."""
    sample = sample if isinstance(sample, np.ndarray) else sample.toarray()
    sample *= np.sqrt(weights).astype(sample.dtype)[:, None]
    return get_blas_funcs("syrk", (sample,))(1.0, sample.T, lower=True)


def _inverse(gram: NDArray, penalty: NDArray) -> NDArray:
    """Of the lower triangle. The diagonal is raised until it outweighs the rounding errors."""
    potrf, potri = get_lapack_funcs(("potrf", "potri"), (gram,))
    precision = np.finfo(gram.dtype)
    diagonal, damping = gram.diagonal() + penalty + np.sqrt(precision.tiny), precision.eps
    while (damping := 10 * damping) < len(gram):
        np.fill_diagonal(gram, diagonal * (1 + damping))
        factor, failed = potrf(gram, lower=True, clean=False)
        if not failed:
            return potri(factor, lower=True, overwrite_c=True)[0]
    return np.diag(1 / diagonal).astype(gram.dtype)
