"""What a solver sees of a problem: F(x) = Σ wᵢ·loss(aᵢᵀx, bᵢ) + (μ/2)‖x‖², with Hessian BᵀB + μI."""

import copy
from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from arssn_bench.kernels.losses import Vector, weighted_slopes
from arssn_bench.kernels.matrix import Matrix, checked_vector


class Problem(ABC):
    """Ridge or logistic regression on one data set at one λ.

    Public: `kind`, `rows`, `features`, `lam`, `mu`, `data`, `labels`, `value`, `gradient` and `at`.
    """

    kind: ClassVar[str]
    loss: ClassVar[int]
    largest_bend: ClassVar[float]  # of the loss: the bound on its second derivative

    def __init__(self, matrix: Matrix, labels: ArrayLike, lam: float, mu: float, weights: Vector) -> None:
        self.matrix = matrix
        self.rows, self.features = matrix.shape
        self.labels = checked_vector(labels, self.rows)
        self.lam = lam
        self.mu = mu
        self.weights = weights
        # The penalty's curvature. An estimator's intercept makes it a vector with one zero.
        self.penalty: float | Vector = mu

    @property
    def data(self) -> Any:
        """A, as a NumPy array or a SciPy CSR array. Work done on it directly is timed, but not counted in passes."""
        return self.matrix.as_array()

    def value(self, x: Vector) -> float:
        """F(x)"""
        return self.value_from(x, self.matrix.times(x))

    def gradient(self, x: Vector) -> Vector:
        """∇F(x)"""
        return self.at(x).gradient

    def at(self, x: Vector) -> "Point":
        """The gradient at x, with the value and the Hessian on demand, for one pass over the data."""
        predictions, gradient = self.matrix.gradient(x, self.loss, self.labels, self.weights)
        gradient += self.penalty * x
        return Point(self, x, predictions, gradient)

    def at_known(self, x: Vector, predictions: Vector) -> "Point":
        """As `at`, where Ax is known."""
        return Point(self, x, predictions, self.matrix.transposed_times(self.slopes(predictions)) + self.penalty * x)

    def value_from(self, x: Vector, predictions: Vector) -> float:
        return self.loss_from(predictions) + float((self.penalty * x) @ x) / 2

    def loss_from(self, predictions: Vector) -> float:
        return float(np.sum(self.weights * self._losses(predictions)))

    def slopes(self, predictions: Vector) -> Vector:
        slopes = np.empty(self.rows)
        weighted_slopes(self.loss, predictions, self.labels, self.weights, slopes)
        return slopes

    def largest_row_smoothness(self) -> float:
        """The largest Lipschitz constant among the gradients of the n terms whose mean is F."""
        return float(self.rows * self.largest_bend * np.max(self.weights * self.matrix.squared_row_norms)) + self.mu

    def fresh(self) -> Self:
        unused = copy.copy(self)
        unused.matrix = self.matrix.fresh()
        return unused

    @abstractmethod
    def curvatures(self, predictions: Vector) -> Vector:
        """The weights c for which BᵀB = Aᵀ diag(c) A."""

    @abstractmethod
    def excess(self, optimum: "Point", error: Vector, shift: Vector) -> float:
        """F(x* + error) − F(x*), given shift = A·error, without subtracting two values of F."""

    @abstractmethod
    def _losses(self, predictions: Vector) -> Vector: ...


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
        """Those rows of B, where ∇²F(x) = BᵀB + μI: a NumPy array, or a SciPy CSR array for sparse data."""
        checked = np.atleast_1d(np.arange(self.problem.rows)[rows])  # type: ignore[index]
        return self.factor_rows(checked, 1.0).as_array()

    @cached_property
    def slopes(self) -> Vector:
        return self.problem.slopes(self.predictions)

    @cached_property
    def curvatures(self) -> Vector:
        return self.problem.curvatures(self.predictions)

    @cached_property
    def factor_row_norms(self) -> Vector:
        """‖Bᵢ‖² for each row."""
        return self.curvatures * self.problem.matrix.squared_row_norms

    def factor_rows(self, rows: np.ndarray, weights: float | Vector) -> Matrix:
        """Those rows of B, each times the root of its weight."""
        curvatures = self.curvatures[rows]
        return self.problem.matrix.take(rows, np.sqrt(weights * curvatures))
