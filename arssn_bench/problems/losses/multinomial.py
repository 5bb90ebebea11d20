"""F(X) = (1/n) Σ −log pᵢ[bᵢ] + (λ/2)‖X‖², where pᵢ = softmax(Xᵀaᵢ) and X has a column for each class.

Row i adds (diag pᵢ − pᵢpᵢᵀ) ⊗ aᵢaᵢᵀ/n to the Hessian.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import NDArray
from scipy.special import log_softmax, softmax

from arssn_bench.kernels.losses import Vector
from arssn_bench.kernels.matrix import Matrix
from arssn_bench.kernels.plain_matrix import PlainMatrix, plain_matrix
from arssn_bench.problems.losses.interface import Loss
from arssn_bench.problems.losses.terms import RowTerms


class Multinomial(Loss):
    """The loss for K classes. The scores z have the shape (n, K), and the labels number the classes from 0 to K − 1."""

    labels = "many"
    largest_curvature = 0.5

    def value(self, z: NDArray, b: Vector) -> Vector:
        return -_of_own_class(log_softmax(z, axis=1), b)

    def slope(self, z: NDArray, b: Vector) -> NDArray:
        return self.row_terms(z, b, np.ones(len(b))).slopes()

    def curvature(self, z: NDArray, b: Vector) -> NDArray:
        """Return the diagonal of each row's Hessian."""
        return self.row_terms(z, b, np.ones(len(b))).curvatures

    def label_fault(self, b: Vector) -> str | None:
        return None if np.all((b >= 0) & (b % 1 == 0)) else "they must be the classes' numbers: 0, 1, 2 and so on"

    def count_scores(self, b: Vector) -> int:
        return max(2, int(b.max()) + 1)

    def row_terms(self, z: NDArray, b: Vector, weights: Vector) -> RowTerms:
        return _SoftmaxTerms(self, z, b, weights)

    def rise(self, z: NDArray, b: Vector, shift: NDArray) -> Vector:
        leads = shift - _of_own_class(shift, b)[:, None]
        rises = np.log1p(np.sum(softmax(z, axis=1) * np.expm1(leads), axis=1))
        # Far from z that form can overflow, and a plain difference loses nothing that matters.
        far = np.flatnonzero(~(np.abs(leads).max(axis=1) < 1))
        if len(far):
            rises[far] = self.value(z[far] + shift[far], b[far]) - self.value(z[far], b[far])
        return rises


def _of_own_class(table: NDArray, labels: Vector) -> Vector:
    return table[np.arange(len(table)), labels.astype(int)]


class _SoftmaxTerms(RowTerms):
    """The rows' weighted multinomial losses. The probabilities are computed once for the value and both derivatives.

    1 − p loses its digits as p nears 1, so for a row's own class it is found as the sum of the other probabilities. The
    stored arrays have the shape (K, n), since NumPy is slow along a short axis.
    """

    def __init__(self, loss: Loss, predictions: NDArray, labels: Vector, weights: Vector) -> None:
        self._classes, self._weights = labels.astype(int), weights
        self._own = own = self._classes * len(labels) + np.arange(len(labels))  # places in a flattened array
        odds = np.array(predictions.T, order="C")
        odds -= odds.max(axis=0)
        behind = -odds.take(own)
        own_odds = np.exp(odds, out=odds).take(own)
        odds.ravel()[own] = 0
        others = odds.sum(axis=0)
        odds /= (total := others + own_odds)
        odds.ravel()[own] = own_odds / total
        self._probabilities, self._doubt = odds, others / total
        self._losses = behind + np.log1p(others + (own_odds - 1))

    def total(self) -> float:
        return float(self._weights @ self._losses)

    def slopes(self) -> NDArray:
        slopes = self._weights * self._probabilities
        slopes.ravel()[self._own] = -self._weights * self._doubt
        return slopes.T

    @cached_property
    def curvatures(self) -> NDArray:
        curvatures = 1 - self._probabilities
        curvatures.ravel()[self._own] = self._doubt
        curvatures *= self._probabilities
        curvatures *= self._weights
        return curvatures.T

    def slope_changes(self, rows: NDArray | slice, dtype: type) -> Callable[[NDArray], NDArray]:
        probabilities: NDArray = self._probabilities[:, rows].astype(dtype, order="C")
        probabilities[probabilities < np.sqrt(np.finfo(dtype).tiny)] = 0  # subnormal numbers are slow
        weighted, count = self._weights[rows].astype(dtype) * probabilities, probabilities.shape[1]
        own = self._classes[rows] * count + np.arange(count)

        def in_slopes(changes: NDArray) -> NDArray:
            changes = np.ascontiguousarray(changes.T)
            changes -= np.einsum("ki,ki->i", changes, probabilities)
            changes *= weighted
            changes.ravel()[own] = 0
            changes.ravel()[own] = -changes.sum(axis=0)
            return changes.T

        return in_slopes

    def factor_rows(self, matrix: Matrix, rows: NDArray, weights: float | Vector) -> Matrix:
        return _FactorRows(matrix.take(rows, np.sqrt(weights * self._weights[rows])), self._probabilities[:, rows].T)

    def whole_hessian(self, matrix: PlainMatrix, *, singular: bool = False) -> NDArray:
        """Return the losses' Hessian as a dense (dK, dK) array, with curvature added where all classes move alike.

        The loss is flat in those directions, which would make the matrix `singular`. No step goes there.
        """
        A, features, classes = matrix.dense_rows(slice(None)), matrix.shape[1], len(self._probabilities)
        spread = (A[:, :, None] * self._probabilities.T[:, None]).reshape(len(A), -1)
        hessian = -(self._weights * spread.T) @ spread
        blocks = hessian.reshape(features, classes, features, classes)
        np.einsum("ikjk->kij", blocks)[:] = (A.T * self.curvatures.T[:, None]) @ A
        if not singular:
            np.einsum("ikil->ikl", blocks)[:] += np.einsum("ikik->i", blocks)[:, None, None] / classes**2
        return hessian


class _FactorRows(Matrix):
    """Some rows of B. Each row a of the data, with probabilities p, gives the K rows aᵀ ⊗ diag(√p)(I − 1pᵀ).

    Products read each row of the data once. Only the other methods write the rows out.
    """

    def __init__(self, rows: Matrix, probabilities: NDArray) -> None:
        self._rows, self._probabilities, self._roots = rows, probabilities, np.sqrt(probabilities)
        self._classes, self.is_sparse, self.usage = probabilities.shape[1], rows.is_sparse, rows.usage
        self.shape = (probabilities.size, rows.shape[1] * self._classes)
        self.entries = rows.entries * self._classes**2

    def times(self, x: Vector) -> Vector:
        return (self._roots * self._less_mean(self._rows.times(x.reshape(-1, self._classes)))).ravel()

    def transposed_times(self, r: Vector) -> Vector:
        scaled = self._roots * r.reshape(-1, self._classes)
        return self._rows.transposed_times(scaled - self._probabilities * scaled.sum(axis=1, keepdims=True)).ravel()

    def gram_times(self, v: Vector, weights: Vector | None = None) -> Vector:
        if weights is not None:
            return self._copy.gram_times(v, weights)
        block = v.reshape(-1, self._classes)
        return self._rows.there_and_back(block, lambda scores: self._probabilities * self._less_mean(scores)).ravel()

    def take(self, rows: NDArray, scales: Vector) -> Any:
        return self._copy.take(rows, scales)

    def gram_diagonal(self, weights: Vector) -> Vector:
        return self._copy.gram_diagonal(weights)

    def _measure_rows(self) -> Vector:
        return self._copy.squared_row_norms

    @cached_property
    def _copy(self) -> Matrix:
        classes, data = self._classes, self._rows.as_array()
        mixing = (self._roots[:, :, None] * (np.eye(classes) - self._probabilities[:, None, :])).reshape(-1, classes)
        repeated = data[np.arange(len(mixing)) // classes]
        if not self.is_sparse:
            return plain_matrix((repeated[:, :, None] * mixing[:, None, :]).reshape(self.shape))
        values = repeated.data[:, None] * np.repeat(mixing, np.diff(repeated.indptr), axis=0)
        columns = repeated.indices.astype(int)[:, None] * classes + np.arange(classes)
        starts = repeated.indptr.astype(int) * classes
        return plain_matrix(scipy.sparse.csr_array((values.ravel(), columns.ravel(), starts), self.shape))

    def _less_mean(self, scores: NDArray) -> NDArray:
        return scores - np.einsum("ik,ik->i", scores, self._probabilities)[:, None]
