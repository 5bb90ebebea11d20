"""What a solver sees of a problem: F(x) = Σ wᵢ·loss(aᵢᵀx, bᵢ) + (μ/2)‖x‖², with Hessian BᵀB + μI."""

import copy
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from arssn_bench.kernels.losses import Vector, weighted_slopes
from arssn_bench.kernels.matrix import Matrix, checked_vector, read_only
from arssn_bench.kernels.row_subset import RowSubset
from arssn_bench.problems.objective import Objective


class Problem:
    """One loss on one data set at one λ.

    With an `intercept`, the last column of `data` is all 1, and `penalty` is a vector: μ, but 0 for that last feature.

    Runs share the data, the labels and the penalty, so a solver or a loss gets them read-only.

    Public: `kind`, `rows`, `features`, `lam`, `mu`, `intercept`, `penalty`, `data`, `labels`, `value`, `gradient`,
    `at` and `batch`.
    """

    def __init__(
        self,
        objective: Objective,
        matrix: Matrix,
        labels: ArrayLike,
        lam: float,
        weights: Vector | None = None,
        penalty: float | Vector | None = None,
    ) -> None:
        self.objective, self.loss, self.matrix = objective, objective.loss, matrix
        self.kind, self.intercept = objective.name, objective.intercept
        self.rows, self.features = matrix.shape
        self.labels = checked_vector(labels, self.rows)
        self.lam, self.mu = lam, self.loss.mu(lam)
        self.weights = np.full(self.rows, self.loss.row_weight(self.rows)) if weights is None else weights
        self.penalty: float | Vector = self.mu if penalty is None else penalty
        if self.intercept and penalty is None:
            self.penalty = read_only(np.append(np.full(self.features - 1, self.mu), 0.0))
        self.loss.kernel_slope()  # compiles it, which must not happen on a run's clock

    @property
    def data(self) -> Any:
        """A, as a NumPy array or a SciPy CSR array. Work done on it directly is timed, but not counted in passes."""
        self.matrix.usage.escaped = True
        array = self.matrix.as_array()
        if not self.matrix.is_sparse:
            return read_only(array)
        view = copy.copy(array)  # SciPy's methods may also replace these three
        view.data, view.indices, view.indptr = map(read_only, (array.data, array.indices, array.indptr))
        return view

    @property
    def labels(self) -> Vector:
        return self._labels

    @labels.setter
    def labels(self, labels: Vector) -> None:
        self._labels = read_only(labels)

    def value(self, x: Vector) -> float:
        """F(x)"""
        return self.value_from(x, self.matrix.times(x))

    def gradient(self, x: Vector) -> Vector:
        """∇F(x)"""
        return self.at(x).gradient

    def at(self, x: Vector) -> "Point":
        """The gradient at x, with the value and the Hessian on demand, for one pass over the data."""
        predictions, gradient = self.matrix.gradient(x, *self.kernel_terms)
        gradient += self.penalty * x
        return Point(self, x, predictions, gradient)

    def batch(self, rows: ArrayLike) -> Self:
        """The problem on those rows, which may repeat, scaled to be unbiased for F when they are drawn uniformly.

        A pass over it counts as len(rows)/n of a pass.
        """
        rows = self.matrix.checked_rows(rows)
        if not len(rows):
            raise ValueError("a batch needs at least one row")
        batch = object.__new__(type(self))  # copy.copy would take as long as a small batch's gradient
        batch.__dict__ = self.__dict__.copy()
        batch.matrix, batch.rows = RowSubset(self.matrix, rows), len(rows)
        batch.labels, batch.weights = self._labels[rows], self.weights[rows] * (self.rows / len(rows))
        return batch

    def at_known(self, x: Vector, predictions: Vector) -> "Point":
        """As `at`, where Ax is known."""
        return Point(self, x, predictions, self.matrix.transposed_times(self.slopes(predictions)) + self.penalty * x)

    def value_from(self, x: Vector, predictions: Vector) -> float:
        return self.loss_from(predictions) + float((self.penalty * x) @ x) / 2

    def loss_from(self, predictions: Vector) -> float:
        return float(np.sum(self.weights * self.loss.value(read_only(predictions), self.labels)))

    def slopes(self, predictions: Vector) -> Vector:
        slopes = np.empty(self.rows)
        weighted_slopes(self.loss.kernel_slope(), predictions, self.labels, self.weights, slopes)
        return slopes

    def curvatures(self, predictions: Vector) -> Vector:
        """The weights c for which BᵀB = Aᵀ diag(c) A."""
        return self.weights * self.loss.curvature(read_only(predictions), self.labels)

    def first_curvatures(self) -> Vector:
        """The bound on `curvatures` from which step sizes are set. For a loss with none, they are those at x = 0."""
        bound = self.loss.largest_curvature
        return self.curvatures(np.zeros(self.rows)) if bound is None else bound * self.weights

    def largest_row_smoothness(self) -> float:
        """The largest Lipschitz constant among the gradients of the n terms whose mean is F."""
        return float(self.rows * np.max(self.first_curvatures() * self.matrix.squared_row_norms)) + self.mu

    def excess(self, optimum: "Point", error: Vector, shift: Vector) -> float:
        """F(x* + error) − F(x*), given shift = A·error, without subtracting two values of F."""
        if self.loss.quadratic:
            return float(np.sum(optimum.curvatures * shift**2) + (self.penalty * error) @ error) / 2
        return float(np.sum(optimum.rises(shift)) + (self.penalty * error) @ (2 * optimum.x + error) / 2)

    @property
    def kernel_terms(self) -> tuple[int, Vector, Vector]:
        """The sum of losses, as the kernels take it."""
        return self.loss.kernel_slope(), self.labels, self.weights

    def fresh(self) -> Self:
        unused = copy.copy(self)
        unused.matrix, unused.weights = self.matrix.fresh(), self.weights.copy()
        return unused


class Point:
    """A problem at one x. Public: `x`, `value`, `gradient`, `hessian_times` and `hessian_rows`."""

    def __init__(self, problem: Problem, x: Vector, predictions: Vector, gradient: Vector) -> None:
        self.problem = problem
        self.x = x
        self.predictions = predictions
        self.gradient = gradient

    @cached_property
    def value(self) -> float:
        """F(x)"""
        return self.problem.value_from(self.x, self.predictions)

    def hessian_times(self, v: Vector) -> Vector:
        """∇²F(x)·v"""
        return self.problem.matrix.gram_times(v, self.curvatures) + self.problem.penalty * v

    def hessian_rows(self, rows: ArrayLike) -> Any:
        """Those rows of B, where ∇²F(x) = BᵀB + diag(penalty): a NumPy array, or a CSR array for sparse data."""
        return self.factor_rows(self.problem.matrix.checked_rows(rows), 1.0).as_array()

    @cached_property
    def slopes(self) -> Vector:
        return self.problem.slopes(self.predictions)

    @cached_property
    def curvatures(self) -> Vector:
        return self.problem.curvatures(self.predictions)

    def rises(self, shift: Vector) -> Vector:
        """What each row adds to F when the predictions move by `shift`."""
        problem = self.problem
        with np.errstate(all="ignore"):
            return problem.weights * problem.loss.rise(read_only(self.predictions), problem.labels, read_only(shift))

    @cached_property
    def factor_row_norms(self) -> Vector:
        """‖Bᵢ‖² for each row."""
        return self.curvatures * self.problem.matrix.squared_row_norms

    def factor_rows(self, rows: np.ndarray, weights: float | Vector) -> Matrix:
        """Those rows of B, each times the root of its weight."""
        curvatures = self.curvatures[rows]
        return self.problem.matrix.take(rows, np.sqrt(weights * curvatures))
