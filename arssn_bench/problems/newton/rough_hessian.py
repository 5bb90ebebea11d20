"""Products with a cheaper Hessian, and three approximate inverses. Two of those leave out what couples the classes.

Vectors are flat, as x is. Curvatures have the shape (rows, scores), even for one score.
"""

from contextlib import suppress

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import get_blas_funcs

from arssn_bench.kernels.cholesky import Cholesky
from arssn_bench.kernels.gram import PRODUCTS_PER_ENTRY, gram_of_rows
from arssn_bench.kernels.losses import Vector
from arssn_bench.kernels.pieces import pieces
from arssn_bench.kernels.plain_matrix import PlainDense, PlainMatrix
from arssn_bench.kernels.threads import for_each
from arssn_bench.problems.problem import Point, Problem

_NEGLIGIBLE = 0.1  # of a class's mean curvature. The rows below it hold less than this share, and mostly far less
_WORTH_A_COPY = 0.6  # the share of the rows below which it pays to copy them out
# The whole diagonal would scatter the many eigenvalues that wide data has at λ. LIBLINEAR takes this share too.
_SHARE_OF_DIAGONAL = 0.01
_ROWS_PER_COLUMN = 4
_GRAM_SPEEDUP = 4  # BLAS's operations a second on a square product, over those on a narrow one
_FREE_ENTRIES = 2**25  # that the blocks may hold, beyond the data's own
_MOST_IN_WHOLE = 2000  # unknowns, whose Hessian takes 32 MB


class RoughHessian:
    """The Hessian on the rows that have curvature in some class. Late in a fit, most may have none."""

    def __init__(self, point: Point, matrix: PlainMatrix, squared_row_norms: Vector, leverages: Vector) -> None:
        problem, count = point.problem, point.problem.rows
        curvatures, ones = point.curvatures.reshape(count, -1), np.ones(problem.scores)
        means = leverages @ curvatures / count + np.finfo(float).tiny
        beside_others = leverages * (curvatures / means @ ones)
        # The other rows may not span this one, and then only the penalty stands in for it.
        beside_penalty = curvatures @ ones * squared_row_norms / problem.mu
        kept = np.flatnonzero((beside_others > _NEGLIGIBLE) | (beside_penalty > 1))
        self.matrix, rows = (matrix.part(kept), kept) if len(kept) < _WORTH_A_COPY * count else (matrix, slice(None))
        self.problem, self.curvatures, self.leverages = problem, curvatures[rows], leverages[rows]
        self.cost = 4 * problem.scores * self.matrix.entries  # of a product, in arithmetic operations
        self._penalty: NDArray = np.asarray(problem.penalty, matrix.dtype)
        self._slope_changes = point.terms.slope_changes(rows, matrix.dtype)

    def times(self, v: NDArray) -> NDArray:
        block = v if self.problem.scores == 1 else v.reshape(-1, self.problem.scores)
        return self._penalty * v + self.matrix.there_and_back(block, self._slope_changes).ravel()


class Diagonal:
    """A preconditioner from the Hessian's diagonal.

    With an intercept, it centres the columns for each class, weighing the rows by their curvatures in that class. That
    parts the columns from the class's intercept.
    """

    def __init__(self, hessian: RoughHessian) -> None:
        matrix, problem = hessian.matrix, hessian.problem
        curvatures: NDArray = hessian.curvatures.astype(matrix.dtype)
        totals = curvatures.sum(axis=0) + np.sqrt(np.finfo(matrix.dtype).tiny)
        sizes = matrix.gram_diagonal(curvatures.mean(axis=1))[:, None] * (totals / totals.mean())
        self._inverse = (1 / (_SHARE_OF_DIAGONAL * sizes + problem.mu)).astype(matrix.dtype)
        self._means = None
        if problem.intercept:  # whose column is all 1
            self._means = np.divide(matrix.transposed_times(curvatures), totals, order="C")
            self._means[-1] = 0
            self._inverse[-1] = 1 / totals
        self.cost = 0

    def solve(self, residual: NDArray) -> NDArray:
        r = residual.reshape(self._inverse.shape)
        if self._means is None:
            return (self._inverse * r).ravel()
        z = r - self._means * r[-1]
        z *= self._inverse
        z[-1] -= np.einsum("jk,jk->k", self._means, z)
        return z.ravel()


class Blocks:
    """A preconditioner that inverts each class's block of the Hessian, from a sample of the rows that curve in it."""

    def __init__(self, hessian: RoughHessian, rng: np.random.Generator) -> None:
        matrix, problem = hessian.matrix, hessian.problem
        self._symv = get_blas_funcs("symv", dtype=matrix.dtype)
        penalty = np.full(problem.features, problem.penalty)[:: problem.scores]
        chances = _chances(hessian)
        is_drawn = rng.random((len(chances), 1)) < chances

        def inverse(score: int) -> NDArray:
            rows = np.flatnonzero(is_drawn[:, score])
            sample = matrix.dense_rows(rows)
            sample *= np.sqrt(hessian.curvatures[rows, score] / chances[rows, score]).astype(matrix.dtype)[:, None]
            return _damped_factor(gram_of_rows(sample.T, matrix.dtype), penalty).into_inverse()

        drawn = int(np.count_nonzero(is_drawn))
        self._inverses = for_each(inverse, problem.scores, drawn * len(penalty) ** 2 / (2 * PRODUCTS_PER_ENTRY))
        matrix.usage.rows += drawn
        self.cost = 4 * sum(inverse.size for inverse in self._inverses)  # of a solve, which waits on memory

    @staticmethod
    def cost_to_make(hessian: RoughHessian) -> float:
        features, classes = hessian.matrix.shape[1], hessian.problem.scores
        if classes * features**2 > hessian.problem.matrix.entries + _FREE_ENTRIES:
            return np.inf
        return (_chances(hessian).sum() + 2 * classes * features) * features**2 / _GRAM_SPEEDUP

    def solve(self, residual: NDArray) -> NDArray:
        parts = zip(self._inverses, residual.reshape(-1, len(self._inverses)).T, strict=True)
        return np.column_stack([self._symv(1.0, inverse, part, lower=False) for inverse, part in parts]).ravel()


class Whole:
    """A preconditioner that factors the whole Hessian, from all the rows and in float64."""

    def __init__(self, point: Point) -> None:
        problem, matrix = point.problem, point.problem.matrix.in_numpy()
        hessian = np.zeros((problem.features, problem.features))
        for own in pieces(problem.rows, problem.features, least_rows=problem.features):
            terms = problem.loss.row_terms(point.predictions[own], problem.labels[own], problem.weights[own])
            hessian += terms.whole_hessian(PlainDense(matrix.dense_rows(own)), singular=True)
        matrix.count_pass()
        self.solve = _damped_factor(hessian, problem.penalty).solve
        self.cost = 4 * hessian.size

    @staticmethod
    def fits(problem: Problem) -> bool:
        return problem.features <= _MOST_IN_WHOLE

    @staticmethod
    def cost_to_make(hessian: RoughHessian) -> float:
        problem = hessian.problem
        return (2 * problem.rows + problem.features) * problem.features**2 / _GRAM_SPEEDUP


def _chances(hessian: RoughHessian) -> NDArray:
    """Return the sampling probabilities, with the shape (rows, classes).

    A class's sample has a few rows for each column, and as many more as cost two products with the Hessian.
    """
    features, shares = hessian.matrix.shape[1], hessian.curvatures * hessian.leverages[:, None]
    count = _ROWS_PER_COLUMN * features + 2 * _GRAM_SPEEDUP * hessian.cost / (shares.shape[1] * features**2)
    shares /= np.ones(len(shares)) @ shares + np.finfo(float).tiny
    shares *= count
    return np.minimum(shares, 1, out=shares)


def _damped_factor(gram: NDArray, penalty: float | Vector) -> Cholesky:
    """Return a factor of gram + diag(penalty). The diagonal is raised until it outweighs the rounding errors."""
    precision = np.finfo(gram.dtype)
    diagonal, damping = gram.diagonal() + penalty + np.sqrt(precision.tiny), precision.eps
    while (damping := 10 * damping) < len(gram):
        np.fill_diagonal(gram, diagonal * (1 + damping))
        with suppress(np.linalg.LinAlgError):
            return Cholesky(gram.copy(), 0.0)
    return Cholesky(np.diag(diagonal).astype(gram.dtype), 0.0)
