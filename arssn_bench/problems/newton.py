"""The damped Newton method that finds the reference optimum. It is in no race."""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from arssn_bench.kernels.gram import Cholesky, shifted_gram_solver
from arssn_bench.kernels.krylov import Operator, conjugate_gradients
from arssn_bench.kernels.losses import Vector
from arssn_bench.problems.problem import Point, Problem

_MOST_NEWTON_STEPS = 200
_MOST_CG_STEPS = 5000
_STALE_AFTER_CG_STEPS = 40
_THOROUGH_AFTER_CG_STEPS = 200
_STALE_AFTER_CURVATURE_CHANGE = 0.1
_FLAT = 1e-12
_LOOSEST_SOLVE, _TIGHTEST_SOLVE = 0.1, 1e-4
_MOST_DENSE_FACTOR_SIDE = 10_000
_MOST_SPARSE_FACTOR_SIDE = 2500
_MOST_HEAVY_COLUMNS = 5000  # 200 MB
_LEAST_SHIFT = 1e-13  # of the trace, so that rounding can't make a Gram matrix indefinite


def newton_iterates(
    problem: Problem, gradient_norm: float, start: Vector | None, on_step: Callable[[], object]
) -> Iterator[Vector]:
    """Ever better iterates, until the gradient is down to that norm or rounding stops it from falling.

    The first is `start`, or zero if that is better. `on_step` is called before each Hessian product.
    """
    point = _first_point(problem, start)
    best_norm = norm = _norm(point.gradient)
    yield point.x
    accuracy, cg_steps, stalls = _LOOSEST_SOLVE, 0, 0
    precondition, preconditioned_at, thorough = None, point, False
    for _ in range(_MOST_NEWTON_STEPS):
        if norm <= gradient_norm or stalls == 2:
            return
        if cg_steps > _THOROUGH_AFTER_CG_STEPS and not thorough:
            precondition, thorough = None, True
        if precondition is None or (cg_steps > _STALE_AFTER_CG_STEPS and _bends_differently(point, preconditioned_at)):
            on_step()
            precondition, preconditioned_at = preconditioner(point, thorough=thorough), point
        step, cg_steps = conjugate_gradients(
            partial(_hessian_times, point, on_step),
            -point.gradient,
            max(accuracy * norm, gradient_norm / 2),
            _MOST_CG_STEPS,
            precondition,
        )
        near = -(point.gradient @ step) < 1e-13 * abs(point.value)  # F is too coarse to judge such a step
        step = step if near else _damped(point, step)
        foreseen = point.gradient + point.hessian_times(step)
        point = problem.at(point.x + step)
        # Solve no more exactly than the quadratic model just proved to be (Eisenstat and Walker's first choice).
        accuracy = min(_LOOSEST_SOLVE, max(_TIGHTEST_SOLVE, _norm(point.gradient - foreseen) / norm))
        norm = _norm(point.gradient)
        stalls += bool(near and norm > best_norm / 2)
        if norm < best_norm or not near:
            best_norm = norm
            yield point.x


def _first_point(problem: Problem, start: Vector | None) -> Point:
    zero = problem.at(np.zeros(problem.features))
    if start is None:
        return zero
    with np.errstate(all="ignore"):
        warm = problem.at(start)
        return warm if warm.value <= zero.value else zero


def _hessian_times(point: Point, on_step: Callable[[], object], v: Vector) -> Vector:
    on_step()
    product, mu = point.hessian_times(v), point.problem.mu
    if point.problem.intercept and point.curvatures.sum() < _FLAT * mu:  # no row bends, as Huber's loss far out
        product[-1] += mu * v[-1]
    return product


def _bends_differently(point: Point, other: Point) -> bool:
    change = np.abs(point.curvatures - other.curvatures).sum()
    return bool(change > _STALE_AFTER_CURVATURE_CHANGE * point.curvatures.sum())


def _damped(point: Point, step: Vector) -> Vector:
    problem, shift, descent = point.problem, point.problem.matrix.times(step), point.gradient @ step
    length = 1.0
    while length > 1e-12:
        value = problem.value_from(point.x + length * step, point.predictions + length * shift)
        if value <= point.value + 1e-4 * length * descent:
            break
        length /= 2
    return length * step


def _norm(v: Vector) -> float:
    return float(np.linalg.norm(v))


def preconditioner(point: Point, *, thorough: bool) -> Operator:
    """An approximate inverse Hessian. A `thorough` one may take several passes' time, and not a fraction of one."""
    matrix = point.problem.matrix
    shift = max(point.problem.mu, _LEAST_SHIFT * float(point.factor_row_norms.sum()))
    if min(matrix.shape) <= (_MOST_SPARSE_FACTOR_SIDE if matrix.is_sparse else _MOST_DENSE_FACTOR_SIDE):
        return _whole_factor(point, shift)
    factor_entries = 8 * matrix.entries if thorough else matrix.entries // 2
    return _heavy_columns_factor(point, shift, min(_MOST_HEAVY_COLUMNS, math.isqrt(factor_entries)))


def _whole_factor(point: Point, shift: float) -> Operator:
    rows = np.flatnonzero(point.factor_row_norms > 1e-3 * point.problem.mu)
    return shifted_gram_solver(point.factor_rows(rows, 1.0), shift)


def _heavy_columns_factor(point: Point, shift: float, count: int) -> Operator:
    """Exact on the `count` columns with the most curvature, and diagonal on the rest.

    In text and one-hot data a few columns hold most entries, and their near dependence is what makes CG slow.
    """
    matrix = point.problem.matrix
    diagonal = matrix.gram_diagonal(point.curvatures)
    heaviest_first = np.argsort(-diagonal, kind="stable")
    heavy, heaviest_left = np.sort(heaviest_first[:count]), diagonal[heaviest_first[count:]].max(initial=0)
    factor = Cholesky(matrix.gram_block(heavy, point.curvatures), shift)
    # The bare diagonal would undo the clustering of eigenvalues at μ that CG feeds on, so a constant is added.
    diagonal += shift + heaviest_left

    def solve(v: Vector) -> Vector:
        solution = v / diagonal
        solution[heavy] = factor.solve(v[heavy])
        return solution

    return solve
