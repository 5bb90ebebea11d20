"""The rows' weighted losses and their derivatives, at one set of predictions."""

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from arssn_bench.kernels.losses import Vector
from arssn_bench.kernels.matrix import Matrix, read_only
from arssn_bench.kernels.pieces import pieces
from arssn_bench.kernels.plain_matrix import PlainMatrix

if TYPE_CHECKING:
    from arssn_bench.problems.losses.interface import Loss


class RowTerms:
    """Each row's loss times its weight, for a loss with one score a row. Each part is computed when first used.

    `slopes` and `curvatures` are the first two derivatives in each score, and have the shape of the predictions.
    """

    def __init__(self, loss: "Loss", predictions: NDArray, labels: Vector, weights: Vector) -> None:
        self._loss, self._predictions, self._labels, self._weights = loss, read_only(predictions), labels, weights

    def total(self) -> float:
        return float(np.sum(self._weights * self._loss.value(self._predictions, self._labels)))

    def slopes(self) -> NDArray:
        return self._weights * self._loss.slope(self._predictions, self._labels)

    @cached_property
    def curvatures(self) -> NDArray:
        return self._weights * self._loss.curvature(self._predictions, self._labels)

    def slope_changes(self, rows: NDArray | slice, dtype: type) -> Callable[[NDArray], NDArray]:
        """Return the map from small changes in those rows' scores, which it may overwrite, to those in their slopes."""
        curvatures: NDArray = self.curvatures[rows].astype(dtype, copy=False)
        return lambda changes: curvatures * changes

    def factor_rows(self, matrix: Matrix, rows: NDArray, weights: float | Vector) -> Matrix:
        """Return the rows of B that belong to those rows of the data, each times the root of its weight."""
        return matrix.take(rows, np.sqrt(weights * self.curvatures[rows]))

    def whole_hessian(self, matrix: PlainMatrix, *, singular: bool = False) -> Any:
        """Return BᵀB as a dense array. `singular` matters only with several scores."""
        roots = np.sqrt(self.curvatures)[:, None]
        return sum((B := roots[own] * matrix.dense_rows(own)).T @ B for own in pieces(*matrix.shape))
