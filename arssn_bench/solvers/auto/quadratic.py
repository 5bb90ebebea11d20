"""Preconditioned conjugate gradients, for a quadratic loss. It has one Hessian, so one factor serves the whole run."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from arssn_bench.kernels.krylov import ConjugateGradients, Operator
from arssn_bench.kernels.losses import Vector
from arssn_bench.kernels.matrix import Matrix
from arssn_bench.problems.problem import Point, Problem
from arssn_bench.solvers.auto import costs, hessian
from arssn_bench.solvers.auto.factors import Factoring
from arssn_bench.solvers.auto.step import Step, Steps

_MOST_FACTORED_STEPS, _UNLIMITED = 40, 10**9
_ROUNDING = 1e-30
_DIGITS_WANTED = 16  # of F − F*, for judging a method by its first steps
_STEPS_ON_TRIAL = 3
_STEPS_BESIDE_FACTOR = 10  # about what copying dense rows for a factor costs, with the steps after it
_MOST_COLUMNS_PER_ROW = 4
_PROBE_STRIDE = 6
_LEAST_FOR_SINGLE = 3e-4  # eigenvalue. Below it, as an offset or a square shape makes it, a float32 factor is wasted

# From a direction to its product with the system's matrix, and the move of x that it stands for.
System = Callable[[Vector], tuple[Vector, Vector]]


def steps_worth(factoring: float, matrix: Matrix) -> float:
    """Return how many CG steps cost as much as making and using a factor. A step reads dense data only once."""
    if matrix.is_sparse:
        return factoring / costs.iteration(matrix)
    return factoring / (costs.iteration(matrix) - costs.one_pass(matrix)) + _STEPS_BESIDE_FACTOR


def without_factor(start: Point, most_steps: float) -> Steps:
    """Yield CG steps with no factor, while their rate so far would finish within `most_steps`. Return the last x."""
    problem, trial = start.problem, _STEPS_ON_TRIAL
    if problem.matrix.is_sparse and _suits_rows(problem):
        diagonal = start.factor_row_norms + problem.mu
        inverse = diagonal.mean() / problem.mu / diagonal  # that scale makes a step's error about the one in F
        steps = _in_rows(problem, lambda r: inverse * r, _UNLIMITED)
        # This residual falls slowly at first and ever faster later, so it is judged late and kindly.
        trial, most_steps = max(trial, int(most_steps / 4)), 2 * most_steps
    else:
        # Unaided, the steps stay in the span of the rows. A diagonal would take them out, to where only μ curves.
        is_wide = not problem.matrix.is_sparse and problem.rows < problem.features
        precondition: Operator = np.copy if is_wide else hessian.mean_and_diagonal(start)
        steps = _conjugate_gradients(start.x, -start.gradient, _primal(start), precondition, _UNLIMITED)
    x, first = start.x, 0.0
    for count, step in enumerate(steps):
        yield step
        x, first = step.x, first or step.error
        if count >= trial - 1 and step.error > first * 10 ** (-_DIGITS_WANTED * count / most_steps):
            break
    return x


class Factored:
    """Conjugate gradients with a Cholesky factor as the preconditioner, working in the smaller of n and d.

    The factor does not depend on the labels, and is kept for any.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._roots = np.sqrt(problem.first_curvatures())
        self._by_rows = _suits_rows(problem)
        self.cost = costs.factoring(problem.matrix, problem.rows, by_columns=not self._by_rows)
        if not self._by_rows and problem.features > _MOST_COLUMNS_PER_ROW * problem.rows:
            self.cost = math.inf  # the search's own factors, which are by rows, cost far less
        self.is_made = False

    def expected_steps(self) -> float:
        """Estimate how many steps CG would need without the factor.

        The largest eigenvalue, which is mostly due to the rows' mean, is left out, since it costs only one step.
        """
        root = math.sqrt(max(self._spectrum[0], _ROUNDING) / self._spectrum[-2:][0])
        return _DIGITS_WANTED * math.log(10) / (4 * math.atanh(min(root, 0.99)))

    @cached_property
    def _spectrum(self) -> Vector:
        """Estimate the eigenvalues of the system, scaled to a diagonal of ones, in rising order.

        It uses every few rows and columns, which keeps the data's shape.
        """
        problem, rows = self._problem, np.arange(0, self._problem.rows, _PROBE_STRIDE)
        if problem.matrix.is_sparse:  # so few entries would tell nothing. A try costs little there
            return np.ones(1)
        B = problem.matrix.take(rows, self._roots[rows]).as_array()[:, ::_PROBE_STRIDE].copy()
        gram = B @ B.T if self._by_rows else B.T @ B
        gram.flat[:: len(gram) + 1] += problem.mu / _PROBE_STRIDE
        scales = np.sqrt(gram.diagonal())
        return np.linalg.eigvalsh(gram / scales / scales[:, None])

    def descend(self, start: Point) -> Steps:
        self.is_made = True
        if self._by_rows:
            return _in_rows(start.problem, self._solve, _MOST_FACTORED_STEPS)
        return _conjugate_gradients(start.x, -start.gradient, _primal(start), self._solve, _MOST_FACTORED_STEPS)

    @cached_property
    def _solve(self) -> Operator:
        problem = self._problem
        factoring, rows = Factoring(problem.matrix, self._spectrum[0] >= _LEAST_FOR_SINGLE), np.arange(problem.rows)
        if self._by_rows:
            return factoring.by_rows(rows, self._roots, problem.mu)
        return factoring.by_columns(rows, self._roots, problem.penalty)


def _suits_rows(problem: Problem) -> bool:
    """Return whether the system with one unknown for each row is the smaller. It needs one penalty for all columns."""
    penalized = np.broadcast_to(problem.penalty, problem.features)[: problem.features - problem.intercept]
    return problem.rows < problem.features and bool(np.all(penalized == problem.mu))


def _in_rows(problem: Problem, solve: Operator, most_steps: int) -> Steps:
    """Yield steps towards x = Bᵀq, where (BBᵀ + μI)q = b has one unknown for each row.

    An intercept takes up the part of each side of that system that lies along its column, u.
    """
    matrix, roots = problem.matrix, np.sqrt(problem.first_curvatures())
    b = -problem.slopes(np.zeros(problem.rows)) / np.where(roots > 0, roots, 1.0)
    x = np.zeros(problem.features)

    def system(q: Vector) -> tuple[Vector, Vector]:
        move = matrix.transposed_times(roots * q)
        return roots * matrix.times(move) + problem.mu * q, move

    if not problem.intercept:
        return _conjugate_gradients(x, b, system, solve, most_steps)
    u = roots * matrix.times(np.eye(1, len(x), len(x) - 1)[0])
    solved_u = solve(u)

    def system_across_u(q: Vector) -> tuple[Vector, Vector]:
        product, move = system(q)
        along = (u @ product) / (u @ u)
        move[-1] -= along
        return product - along * u, move

    def solve_across_u(r: Vector) -> Vector:
        q = solve(r)
        return q - (u @ q) / (u @ solved_u) * solved_u

    x[-1] = (u @ b) / (u @ u)
    return _conjugate_gradients(x, b - x[-1] * u, system_across_u, solve_across_u, most_steps)


def _primal(point: Point) -> System:
    return lambda v: (point.hessian_times(v), v)


def _conjugate_gradients(x: Vector, residual: Vector, system: System, precondition: Operator, most_steps: int) -> Steps:
    move = x

    def times(direction: Vector) -> Vector:
        nonlocal move
        product, move = system(direction)
        return product

    solver = ConjugateGradients(times, residual, precondition)
    first = solver.size()
    while solver.steps < most_steps and solver.size() > _ROUNDING * first > 0 and solver.step():
        x = x + solver.length * move
        yield Step(x, abs(solver.size()) / 2)
    return x
