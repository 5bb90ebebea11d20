"""What a solver sees of a problem: F(x) = Σ wᵢ·loss(aᵢᵀx, bᵢ) + (μ/2)‖x‖² + ρ‖x‖₁, with the Hessian BᵀB + μI."""

import copy
import math
from collections.abc import Callable
from functools import cached_property
from numbers import Real
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from arssn_bench.kernels.losses import Vector, weighted_slopes
from arssn_bench.kernels.matrix import Matrix, checked_vector, read_only
from arssn_bench.kernels.row_subset import RowSubset
from arssn_bench.problems.losses.terms import RowTerms
from arssn_bench.problems.objective import Objective
from arssn_bench.problems.penalty import Penalty


class Problem:
    """A loss, a penalty and a matrix, which together make the function F that a solver minimizes.

    x is a vector of `features` numbers. Under the multinomial loss a row has K `scores`, one for each class, and x is a
    matrix with K columns, flattened row by row. With an `intercept`, the last column of `data` is all 1, and `penalty`
    is a vector that holds μ for each coefficient and 0 for each intercept.

    Runs share the data, the labels and the penalty, so a solver or a loss gets them read-only.

    Public: `kind`, `rows`, `features`, `scores`, `lam`, `mu`, `l1`, `intercept`, `penalty`, `data`, `labels`, `value`,
    `gradient`, `prox`, `at`, `batch` and `count`.
    """

    def __init__(
        self,
        objective: Objective,
        matrix: Matrix,
        labels: ArrayLike,
        lam: float,
        weights: Vector | None = None,
        *,
        l1: float = 0.0,
        scores: int | None = None,
    ) -> None:
        self.objective, self.loss, self.matrix = objective, objective.loss, matrix
        self.kind, self.intercept, self.rows = objective.name, objective.intercept, matrix.shape[0]
        self.labels = checked_vector(labels, self.rows)
        self.scores = scores or self.loss.count_scores(self.labels)
        self.features = matrix.shape[1] * self.scores
        self.lam, self.mu, self.l1 = lam, self.loss.mu(lam), l1
        self.weights = np.full(self.rows, self.loss.row_weight(self.rows)) if weights is None else weights
        self.regularizer = Penalty.of(self.mu, l1, self.features, self.scores * self.intercept)
        if self.has_kernels:
            self.loss.kernel_slope()  # compiles it, which must not happen on a run's clock

    @property
    def data(self) -> Any:
        """A, as a NumPy array or a SciPy CSR array. Work on it is timed, and is counted only as `count` declares."""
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

    @property
    def penalty(self) -> float | Vector:
        """Return the L2 term's second derivative: μ, or with an intercept a vector with one for each feature."""
        return self.regularizer.l2

    @penalty.setter
    def penalty(self, l2: float | Vector) -> None:
        self.regularizer = self.regularizer._replace(l2=l2)

    def value(self, x: Vector) -> float:
        """Return F(x), with the L1 term if there is one."""
        return self.loss_from(self.predict(x)) + self.regularizer.value(x)

    def gradient(self, x: Vector) -> Vector:
        """Return ∇F(x), without the L1 term."""
        return self._at(x).gradient

    def prox(self, v: Vector, step: float) -> Vector:
        """Return the proximal step of the L1 term: v, with each coefficient moved by step·ρ towards 0, or to 0."""
        return self.regularizer.prox(v, step)

    def at(self, x: Vector) -> "Point":
        """Return the gradient at x, with the value and the Hessian on demand, for one pass over the data."""
        return self._at(np.array(x, np.float64))  # a copy, since the caller may go on to change its x in place

    def count(self, rows: float) -> None:
        """Declare that the solver's own code has read that many rows of `data`. n rows count as one pass."""
        if isinstance(rows, bool) or not (isinstance(rows, Real) and 0 <= float(rows) < math.inf):
            raise ValueError(f"`count` takes a number of rows, such as len(picks), and not {rows!r:.40}")
        self.matrix.usage.rows += float(rows)
        self.matrix.usage.declared = True

    def _at(self, x: Vector) -> "Point":
        if self.has_kernels:
            predictions, gradient = self.matrix.gradient(x, *self.kernel_terms)
            gradient += self.penalty * x
            return Point(self, x, predictions, gradient)
        point = Point(self, x, np.empty(0))

        def slopes_at(predictions: NDArray) -> NDArray:
            point.predictions = predictions
            return point.slopes

        point.gradient = self.matrix.there_and_back(self.as_block(x), slopes_at).ravel() + self.penalty * x
        return point

    def batch(self, rows: ArrayLike) -> Self:
        """Return the problem on those rows, which may repeat, scaled to be unbiased for F if they are drawn uniformly.

        A pass over it counts as len(rows)/n of a pass.
        """
        rows = self.matrix.checked_rows(rows)
        if not len(rows):
            raise ValueError("a batch needs at least one row")
        batch = self._twin()
        batch.matrix, batch.rows = RowSubset(self.matrix, rows), len(rows)
        batch.labels, batch.weights = self._labels[rows], self.weights[rows] * (self.rows / len(rows))
        return batch

    @property
    def has_kernels(self) -> bool:
        """Return whether the loss's slope is taken inside the matrix's compiled passes, and not by NumPy."""
        return self.scores == 1 and self.matrix.is_compiled

    @property
    def is_quadratic(self) -> bool:
        return self.loss.quadratic and not self.l1

    def as_block(self, x: Vector) -> NDArray:
        """Return x as the matrix multiplies it: a vector for one score a row, and otherwise with a column for each."""
        x = checked_vector(x, self.features)
        return x if self.scores == 1 else x.reshape(-1, self.scores)

    def predict(self, x: Vector) -> NDArray:
        """Return Ax, with the shape (n,) for one score a row, and otherwise (n, K)."""
        return self.matrix.times(self.as_block(x))

    def origin(self) -> "Point":
        """Return the point x = 0, for half the work of `at`."""
        return self.at_known(
            np.zeros(self.features), np.zeros((self.scores, self.rows) if self.scores > 1 else self.rows).T
        )

    def at_known(self, x: Vector, predictions: NDArray) -> "Point":
        """Return the point x with its gradient, given its predictions Ax, which saves one of the two products."""
        point = Point(self, x, predictions)
        _ = point.gradient  # now, so that its pass is counted with the iteration that asked for it
        return point

    def loss_from(self, predictions: NDArray) -> float:
        return self.terms(predictions).total()

    def terms(self, predictions: NDArray) -> RowTerms:
        return self.loss.row_terms(predictions, self._labels, self.weights)

    def slopes(self, predictions: NDArray) -> NDArray:
        if not self.has_kernels:
            return self.terms(predictions).slopes()
        slopes = np.empty(self.rows)
        weighted_slopes(self.loss.kernel_slope(), predictions, self.labels, self.weights, slopes)
        return slopes

    def curvatures(self, predictions: NDArray) -> NDArray:
        """Return the weights c for which BᵀB = Aᵀ diag(c) A. With K scores, each class's own block has its own."""
        return self.terms(predictions).curvatures

    def first_curvatures(self) -> Vector:
        """Return each row's bound on its curvature, which sets step sizes. A loss with none gives that at x = 0."""
        bound = self.loss.largest_curvature
        return self.curvatures(np.zeros(self.rows)) if bound is None else bound * self.weights

    def largest_row_smoothness(self) -> float:
        """Return the largest Lipschitz constant among the gradients of the n terms whose mean is F."""
        return float(self.rows * np.max(self.first_curvatures() * self.matrix.squared_row_norms)) + self.mu

    def excess(self, optimum: "Point", error: Vector, shift: NDArray) -> float:
        """Return F(x* + error) − F(x*), given shift = A·error, without subtracting two values of F."""
        if self.is_quadratic:
            return float(np.sum(optimum.curvatures * shift**2) + (self.penalty * error) @ error) / 2
        return optimum.rise(error, shift)

    @property
    def kernel_terms(self) -> tuple[int, Vector, Vector]:
        """Return the loss's code, the labels and the rows' weights, which is how the kernels take the losses."""
        return self.loss.kernel_slope(), self.labels, self.weights

    def fresh(self) -> Self:
        unused = self._twin()
        unused.matrix, unused.weights = self.matrix.fresh(), self.weights.copy()
        return unused

    def on(self, matrix: Matrix, regularizer: Penalty) -> Self:
        """Return the problem with other columns, and the penalty that goes with them."""
        other = self._twin()
        other.matrix, other.features, other.regularizer = matrix, matrix.shape[1] * self.scores, regularizer
        return other

    def varied(self, labels: Vector, lam: float) -> Self:
        """Return the problem with those labels, and with its L2 term scaled to that λ."""
        other = self._twin()
        other.labels, other.lam, other.mu = checked_vector(labels, self.rows), lam, self.loss.mu(lam)
        if lam != self.lam:
            other.regularizer = self.regularizer._replace(l2=self.penalty / self.mu * other.mu)
        return other

    def _twin(self) -> Self:
        twin = object.__new__(type(self))  # copy.copy would take as long as a small batch's gradient
        twin.__dict__ = self.__dict__.copy()
        return twin


class Point:
    """A problem at one x, which computes each quantity there when it is first used.

    The gradient and the Hessian leave out the L1 term.

    Public: `x`, `value`, `gradient`, `hessian_times` and `hessian_rows`.
    """

    def __init__(self, problem: Problem, x: Vector, predictions: NDArray, gradient: Vector | None = None) -> None:
        self.problem, self.x, self.predictions = problem, x, predictions
        if gradient is not None:
            self.gradient = gradient

    @cached_property
    def value(self) -> float:
        """Return F(x), with the L1 term if there is one."""
        return self.terms.total() + self.problem.regularizer.value(self.x)

    @cached_property
    def gradient(self) -> Vector:
        """Return ∇F(x), without the L1 term."""
        return self.problem.matrix.transposed_times(self.slopes).ravel() + self.problem.penalty * self.x

    def hessian_times(self, v: Vector) -> Vector:
        """Return ∇²F(x)·v."""
        problem = self.problem
        if problem.has_kernels:
            return problem.matrix.gram_times(v, self.curvatures) + problem.penalty * v
        return problem.matrix.there_and_back(problem.as_block(v), self._slope_changes).ravel() + problem.penalty * v

    def hessian_rows(self, rows: ArrayLike) -> Any:
        """Return those rows of B, where ∇²F(x) = BᵀB + diag(penalty): a NumPy array, or a CSR array for sparse data.

        Under the multinomial loss, each row of the data gives K rows of B.
        """
        return self.factor_rows(self.problem.matrix.checked_rows(rows), 1.0).as_array()

    def shed(self, *, predictions: bool = False) -> None:
        """Free the arrays of n × K numbers, if there are K scores. Each is computed anew if it is used again.

        The `predictions` cost a pass, and so are kept unless that is set.
        """
        if self.problem.scores > 1:
            for name in ("terms", "slopes", "_slope_changes", *["predictions"] * predictions):
                self.__dict__.pop(name, None)

    @cached_property
    def predictions(self) -> NDArray:
        return self.problem.predict(self.x)

    @cached_property
    def terms(self) -> RowTerms:
        return self.problem.terms(self.predictions)

    @cached_property
    def slopes(self) -> NDArray:
        return self.problem.slopes(self.predictions) if self.problem.has_kernels else self.terms.slopes()

    @property
    def curvatures(self) -> NDArray:
        return self.terms.curvatures

    @cached_property
    def total_curvatures(self) -> Any:
        """Return the sum of the rows' curvatures: a number, or one for each of K scores."""
        return self.curvatures.sum(axis=0)

    @property
    def least_subgradient(self) -> Vector:
        """Return the shortest subgradient of F at x, which is the gradient if there is no L1 term."""
        return self.problem.regularizer.least_subgradient(self.x, self.gradient)

    def rises(self, shift: NDArray) -> Vector:
        """Return what each row adds to F when the predictions move by `shift`."""
        problem = self.problem
        with np.errstate(all="ignore"):
            return problem.weights * problem.loss.rise(read_only(self.predictions), problem.labels, read_only(shift))

    def rise(self, step: Vector, shift: NDArray) -> float:
        """Return F(x + step) − F(x), given shift = A·step, without subtracting two values of F."""
        problem = self.problem
        smooth = float(np.sum(self.rises(shift)) + (problem.penalty * step) @ (2 * self.x + step) / 2)
        return smooth + problem.regularizer.l1_rise(self.x, step)

    def rough_diagonal(self, shares: Vector) -> Vector:
        """Estimate the diagonal of BᵀB, given each column's mean square, as if all rows curved alike."""
        return np.multiply.outer(shares, self.total_curvatures).ravel()

    @cached_property
    def factor_row_norms(self) -> Vector:
        """Return ‖Bᵢ‖² for each of the n rows of the data, which is the trace of what that row adds to the Hessian."""
        return row_sums(self.curvatures) * self.problem.matrix.squared_row_norms

    def factor_rows(self, rows: np.ndarray, weights: float | Vector) -> Matrix:
        """Return the rows of B that belong to those rows of the data, each times the root of its weight."""
        return self.terms.factor_rows(self.problem.matrix, rows, weights)

    @cached_property
    def _slope_changes(self) -> Callable[[NDArray], NDArray]:
        return self.terms.slope_changes(slice(None), np.float64)


def row_sums(by_score: NDArray) -> Vector:
    """Add up an array with the shape of the predictions over each row's scores."""
    return by_score if by_score.ndim == 1 else by_score.sum(axis=1)
