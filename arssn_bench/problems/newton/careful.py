"""Newton's method for problems that defeat the quicker ways. Each step also bounds the error that is left.

It has the exact Hessian in float64, and no tolerance of it depends on a column's unit. A small Newton step alone does
not show that x is near the optimum. A row with one huge value may make up nearly all of a column's curvature, and lose
it a little further on. So a step δ counts as a bound only if no row's slope changes by half of itself on the way. The
slopes after the step are then a dual point, whose duality gap is at most δᵀHδ plus what the solve left over.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from arssn_bench.kernels.krylov import ConjugateGradients
from arssn_bench.kernels.losses import Vector
from arssn_bench.problems.certificate import ConvexityBound
from arssn_bench.problems.newton.loop import centred, line_search
from arssn_bench.problems.newton.rough import RoughData
from arssn_bench.problems.newton.rough_hessian import Blocks, Diagonal, RoughHessian, Whole
from arssn_bench.problems.problem import Point

NEAR = 1e-10  # of F. Within this of the optimum, a step is solved well enough to give a bound

_ACCURACY = 1e-4  # the share of the squared residual that CG may leave
_PRODUCTS = 50, 2000  # CG is cut short once it has cost as much as a new factor, within these bounds
_FREE_WORK = 3e8  # arithmetic operations. A factor that costs less is made at every step
_COARSE = 1e-13  # F can't judge a step that changes it by less than this share
_MOST_STALLS = 8
_UNDERFLOW = 1e-250  # a slope may be 0 where its curvature is not quite


class Judged(NamedTuple):
    point: Point
    step: Vector  # Newton's, from that point
    bound: float  # on F − F* at the point. It is infinite if the step shows none


def descend(point: Point, enough: Callable[[Point], float], on_step: Callable[[], object]) -> Iterator[Judged]:
    """Yield the start and then each point reached, until rounding leaves no way on.

    `enough` gives the bound that would do at a point. `on_step` is called after each step of CG.
    """
    problem, solve = point.problem, _CarefulSolve(point, on_step)
    stalls, marks = 0, np.full(3, np.inf)
    while stalls < _MOST_STALLS:
        yield (judged := solve(point, enough(point)))
        # While a huge row loses its curvature, only the gradient shows progress.
        measures = np.array([point.value, judged.bound, np.abs(point.gradient).max()])
        has_fallen = measures < marks * [1 - _COARSE, 0.5, 0.5]
        stalls, marks = 0 if has_fallen.any() else stalls + 1, np.where(has_fallen, measures, marks)
        if has_fallen[0]:
            marks = measures
        if reached := line_search(point, judged.step, persist=True):
            x = reached.x
        elif abs(point.gradient @ judged.step) < _COARSE * point.value:
            x = point.x + judged.step
        else:
            return
        del reached
        point = problem.at(x)


class _CarefulSolve:
    """Conjugate gradients (CG) on the exact Hessian. Its preconditioner is renewed by the rule of rough.py."""

    def __init__(self, start: Point, on_step: Callable[[], object]) -> None:
        problem = start.problem
        self._data = RoughData(problem, problem.matrix.gram_diagonal(problem.weights), precise=True)
        self._kind = Whole if Whole.fits(problem) else Blocks
        self._factor: Whole | Blocks | None = None
        self._rng, self._on_step, self._work = np.random.default_rng(0), on_step, _FREE_WORK

    def __call__(self, point: Point, enough: float) -> Judged:
        centre = partial(_centred_copy, scores=point.problem.scores)
        preconditioner, each, most_steps = self._preconditioner(point)
        solver = ConjugateGradients(
            point.hessian_times, -_balanced_gradient(point), lambda r: centre(preconditioner.solve(centre(r)))
        )
        first = solver.size()

        def go_on_until(is_done: Callable[[], bool]) -> None:
            while solver.steps < most_steps and not is_done() and solver.step():
                self._work += each
                self._on_step()

        def gain() -> float:
            return abs(float(point.gradient @ solver.x))

        go_on_until(lambda: solver.size() <= _ACCURACY * first)
        bound = math.inf
        if gain() <= NEAR * point.value + enough and _is_short(point, solver.x):
            left_over = ConvexityBound.at(point)
            go_on_until(lambda: left_over(point, centre(solver.residual)) <= gain() + enough / 2)
            if _is_short(point, solver.x):
                bound = gain() + left_over(point, centre(solver.residual))
        return Judged(point, centre(solver.x), bound)

    def _preconditioner(self, point: Point) -> tuple[Whole | Blocks | Diagonal, float, int]:
        """Return the preconditioner, the cost of a step of CG with it, and the most steps to take."""
        hessian = RoughHessian(point, self._data.matrix, *self._data.row_measures)
        price = self._kind.cost_to_make(hessian)
        if self._work > price:
            self._factor = None  # or its memory would be held while the next one is made
            self._factor = Whole(point) if self._kind is Whole else Blocks(hessian, self._rng)
            self._work = _FREE_WORK
        preconditioner = self._factor or Diagonal(hessian)
        each = 4 * point.problem.scores * point.problem.matrix.entries + preconditioner.cost + 1
        return preconditioner, each, int(np.clip(price / each, *_PRODUCTS))


def _balanced_gradient(point: Point) -> Vector:
    """Return the gradient, with each feature's entries summing to 0 over the classes, as they do but for rounding.

    The rounding is taken off the classes that curve most. Spread evenly, it could swamp another class's entry.
    """
    problem = point.problem
    if problem.scores == 1:
        return point.gradient
    sizes = np.column_stack([problem.matrix.gram_diagonal(own) for own in point.curvatures.T]) + _UNDERFLOW
    gradient = point.gradient.reshape(sizes.shape)
    return (gradient - gradient.sum(axis=1, keepdims=True) * (sizes / sizes.sum(axis=1, keepdims=True))).ravel()


def _centred_copy(x: Vector, scores: int) -> Vector:
    return centred(x.copy(), scores)


def _is_short(point: Point, step: Vector) -> bool:
    """Return whether the step changes no row's slope by more than half, to first order, or if F is quadratic."""
    if point.problem.loss.quadratic:
        return True
    changes = point.terms.slope_changes(slice(None), np.float64)(point.problem.predict(step))
    return bool(np.all(np.abs(changes) <= np.abs(point.slopes) / 2 + _UNDERFLOW))
