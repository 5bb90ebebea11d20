"""Newton directions by conjugate gradients (CG) on a cheaper Hessian, in NumPy, for one score a row or K.

A direction only steers a step, so it can do with fewer digits and fewer rows than the gradient. CG starts with a
diagonal preconditioner. Whenever it has done as much work as making a block for each class would take, those are made
anew. So easy data never pays for them, and on any data they take at most about half of the time. Tiny or narrow dense
data has its whole Hessian factored instead.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from arssn_bench.kernels.cholesky import Cholesky
from arssn_bench.kernels.krylov import ConjugateGradients
from arssn_bench.kernels.losses import Vector
from arssn_bench.kernels.plain_matrix import PlainMatrix
from arssn_bench.problems.newton.loop import centred
from arssn_bench.problems.newton.rough_hessian import Blocks, Diagonal, RoughHessian
from arssn_bench.problems.problem import Point, Problem

_LOOSEST, _TIGHTEST = 0.3, 0.03  # shares of the residual that CG may leave
_PRODUCTS = 30, 1000  # CG is cut short once it has cost as much as new blocks, within these bounds
_LEAST_PIVOT = 1e-12
_FEW_PRODUCTS = 6e6  # BLAS does these in the time that Python takes to set up CG and go through a few steps
_FEW_COLUMNS = 41  # up to here, the Hessian of one score costs no more than a few passes
# A product's relative error is about ε times the root of the condition number, so float32 keeps a digit up to here.
_RANGE_OF_FLOAT32 = 1e12


def is_exact(rows: int, columns: int, scores: int = 1) -> bool:
    """Return whether the whole Hessian of dense data costs less than an approximation would."""
    return is_tiny(rows, columns, scores) or (scores == 1 and columns <= _FEW_COLUMNS)


def is_tiny(rows: int, columns: int, scores: int) -> bool:
    return (rows + columns * scores) * (columns * scores) ** 2 * scores <= _FEW_PRODUCTS


class RoughData:
    """A problem's data in the least precision that serves at its λ, or at any larger one.

    `sizes` has each column's sum of squares, with the rows' weights. With `precise` it is in float64 in any case.
    """

    def __init__(self, problem: Problem, sizes: Vector, *, precise: bool = False) -> None:
        self.exact, self._sizes, self._mu = problem.matrix.in_numpy(), sizes, problem.mu
        scales = np.array([1.0, problem.mu, problem.weights.sum(), sizes.sum()])
        self._dtype = np.float32 if scales.max() < _RANGE_OF_FLOAT32 * scales.min() and not precise else np.float64

    @cached_property
    def matrix(self) -> PlainMatrix:
        return self.exact.in_numpy(self._dtype)

    @cached_property
    def row_measures(self) -> NDArray:
        """Return the rows' squared norms and their rough leverages, with the shape (2, n).

        A row with a rare feature is alone in giving it curvature, so in a leverage each squared entry counts by its
        share of its column.
        """
        shares = np.array([np.ones_like(self._sizes), 1 / (self._sizes + self._mu)], self._dtype)
        return self.matrix.squared_times(shares.T).T.astype(np.float64, order="C")


class RoughSolve:
    """A function from a point to its Newton direction, for one run. `on_step` is called after each step of CG."""

    def __init__(self, data: RoughData, rng: np.random.Generator, on_step: Callable[[], object] = lambda: None) -> None:
        self._data, self._rng, self._on_step = data, rng, on_step
        self._blocks: Blocks | None = None
        self._work = 0.0  # since the blocks were made

    def __call__(self, point: Point) -> Vector:
        exact, scores = self._data.exact, point.problem.scores
        if not exact.is_sparse and is_exact(*exact.shape, scores) and (direction := self._exactly(point)) is not None:
            return direction
        hessian = RoughHessian(point, self._data.matrix, *self._data.row_measures)
        gradient, value = point.gradient, point.value
        point.shed()
        price = Blocks.cost_to_make(hessian)
        if self._work > price:
            self._blocks = None  # or their memory would be held while the next ones are made
            self._blocks, self._work = Blocks(hessian, self._rng), 0.0
        preconditioner = self._blocks or Diagonal(hessian)
        each = hessian.cost + preconditioner.cost + 1
        most_steps = int(np.clip(price / each, *_PRODUCTS))

        scale = np.abs(gradient).max() or 1.0  # keeps a tiny gradient within float32's range
        residual = centred((gradient / -scale).astype(hessian.matrix.dtype), scores)
        solver = ConjugateGradients(hessian.times, residual, lambda r: centred(preconditioner.solve(r), scores))
        # Far from the optimum the quadratic model is poor, and an exact direction would be wasted.
        first = solver.size()
        enough = first * np.clip(np.sqrt(abs(first) * scale**2 / value), _TIGHTEST**2, _LOOSEST**2)
        while solver.size() > enough and solver.steps < most_steps and solver.step():
            self._on_step()
        self._work += solver.steps * each
        return centred(scale * solver.x.astype(np.float64), scores)

    def _exactly(self, point: Point) -> Vector | None:
        """Return the Newton direction by the whole Hessian, or None if that is singular but for rounding."""
        self._data.exact.count_pass()
        try:
            factor = Cholesky(point.terms.whole_hessian(self._data.exact), point.problem.penalty, _LEAST_PIVOT)
        except np.linalg.LinAlgError:
            return None
        return centred(factor.solve(-point.gradient), point.problem.scores)
