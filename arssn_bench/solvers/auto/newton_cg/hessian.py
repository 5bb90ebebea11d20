"""Products with the Hessian. They only steer the steps, so they can do with fewer digits and fewer rows."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from arssn_bench.kernels.losses import Vector
from arssn_bench.solvers.auto.newton_cg.objective import Point

# A product's relative error is about ε times the root of the condition number, so float32 keeps a digit up to here.
_RANGE_OF_FLOAT32 = 1e12
_NEGLIGIBLE = 0.1  # of a class's mean curvature. The rows below it hold less than this share, and mostly far less
_WORTH_A_COPY = 0.8  # the share of the rows below which it pays to copy them out


class RoughMatrix:
    """The data in the least precision that serves. `lam` is the least λ that it is to serve for."""

    def __init__(self, matrix: Any, weights: Vector, lam: float) -> None:
        self.sizes = squares_times(matrix.T, weights)
        scales = 1.0, lam, weights.sum(), self.sizes.sum()
        self.dtype = np.float32 if np.max(scales) < _RANGE_OF_FLOAT32 * np.min(scales) else np.float64
        self.matrix = matrix.astype(self.dtype, copy=False)
        self.squared_row_norms = squares_times(self.matrix, np.ones(matrix.shape[1], self.dtype))
        # A row with a rare feature is alone in giving it curvature, so each entry counts by its share of its column.
        self.leverages = squares_times(self.matrix, (1 / (self.sizes + lam)).astype(self.dtype))


class Hessian:
    """On the rows that have curvature in some class. Late in a fit, most may have none."""

    def __init__(self, point: Point, rough: RoughMatrix) -> None:
        (count, classes), dtype = point.scores.shape, rough.dtype
        means = rough.leverages @ point.curvatures / count + np.finfo(float).tiny
        beside_others = (point.curvatures * rough.leverages[:, None] / means) @ np.ones(classes)
        # The other rows may not span this one, and then only the penalty stands in for it.
        beside_penalty = point.curvatures @ np.ones(classes) * rough.squared_row_norms / point.problem.lam
        rows = np.flatnonzero((beside_others > _NEGLIGIBLE) | (beside_penalty > 1))
        if len(rows) < _WORTH_A_COPY * count:
            self.matrix = rough.matrix[rows]
        else:
            rows, self.matrix = np.arange(count), rough.matrix
        self.curvatures, self.leverages = point.curvatures[rows], rough.leverages[rows]
        self.problem, self.cost = point.problem, 4 * classes * self.matrix.size
        self._transposed, self._penalty = self.matrix.T, point.problem.penalty.astype(dtype)
        self._slope_changes = point.slope_changes(rows, dtype)

    def times(self, v: NDArray) -> NDArray:
        product = self._transposed @ self._slope_changes(self.matrix @ v)
        product += self._penalty * v
        return product


def squares_times(matrix: Any, v: NDArray) -> NDArray:
    if not isinstance(matrix, np.ndarray):
        return type(matrix)((matrix.data**2, matrix.indices, matrix.indptr), matrix.shape) @ v
    return np.einsum("ij,ij,j->i", matrix, matrix, v)
