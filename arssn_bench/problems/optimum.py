"""The search for the reference optimum, by Newton's method. certificate.py says how good its result is."""

from collections import deque
from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np
from scipy.optimize import brentq

from arssn_bench.kernels.losses import Vector
from arssn_bench.problems.certificate import certificate, sufficient_gradient_norm
from arssn_bench.problems.newton import careful, loop, proximal
from arssn_bench.problems.newton.factored import FactoredSolve
from arssn_bench.problems.newton.rough import RoughData, RoughSolve
from arssn_bench.problems.problem import Point, Problem

_MOST_STEPS = 500
_MOST_STALLS = 3
_COARSE = 1e-13  # F can't judge a step that changes it by less than this share


def find_optimum(problem: Problem, *, target: float = 0.0, start: Vector | None = None) -> Vector:
    """Return an x* by which to measure errors down to `target`. With none, it is as exact as rounding allows."""
    iterates = newton_iterates(problem.fresh(), sufficient_gradient_norm(problem, target), start, lambda: None)
    return deque(iterates, maxlen=1).pop()


def newton_iterates(
    problem: Problem, gradient_norm: float, start: Vector | None, on_step: Callable[[], object]
) -> Iterator[Vector]:
    """Yield ever better iterates, until the least subgradient is down to that norm or rounding stops it from falling.

    The first is `start`, or zero if that is better. `on_step` is called about once a pass over the data.
    """
    point = _first_point(problem, start)
    best = mark = _residual(point)
    yield point.x
    if best <= gradient_norm:
        return
    stalls = 0
    for reached in islice(_descent(point, gradient_norm, on_step), _MOST_STEPS):
        is_near = point.value - reached.value < _COARSE * abs(point.value)
        point, norm = reached, _residual(reached)
        stalls, mark = (stalls + 1, mark) if is_near and norm > mark / 2 else (0, norm)
        if norm < best or not is_near:
            best = norm
            yield point.x
        if norm <= gradient_norm:
            return
        if stalls == _MOST_STALLS:
            break
    if not problem.l1 and not certificate(point) <= _COARSE * abs(point.value):
        yield from _carefully(point, best, on_step)


def largest_l1(problem: Problem) -> float:
    """Return ρ_max, the least ρ at which all coefficients of the optimum are 0, with the intercept at its best."""

    def slope(intercept: float) -> float:
        return float(problem.slopes(np.full(problem.rows, intercept)).sum())

    intercept = 0.0
    if problem.intercept:
        reach = next((far for far in 4.0 ** np.arange(100) if slope(-far) <= 0 <= slope(far)), 0.0)
        intercept = brentq(slope, -reach, reach, xtol=1e-15) if reach else 0.0
    gradient = problem.matrix.fresh().transposed_times(problem.slopes(np.full(problem.rows, intercept)))
    return float(np.abs(gradient[: problem.features - problem.intercept]).max())


def _descent(point: Point, gradient_norm: float, on_step: Callable[[], object]) -> Iterator[Point]:
    problem, rng = point.problem, np.random.default_rng(0)
    if problem.l1:
        return proximal.descend(point, rng, on_step)
    if problem.scores == 1:
        return loop.descend(point, FactoredSolve(gradient_norm, on_step), exactly=True)
    data = RoughData(problem, problem.matrix.gram_diagonal(problem.weights))
    return loop.descend(point, RoughSolve(data, rng, on_step), exactly=True)


def _carefully(point: Point, best: float, on_step: Callable[[], object]) -> Iterator[Vector]:
    """Yield better iterates from where the quicker method stopped short of a proof, with the residual `best`."""
    problem, least = point.problem, point.value
    start = problem.on(problem.matrix.in_numpy(), problem.regularizer).at(point.x)
    for reached, _, _ in islice(careful.descend(start, lambda _: 0.0, on_step), _MOST_STEPS):
        fall, rounding = least - reached.value, _COARSE * abs(least)
        if fall > rounding or (fall > -rounding and _residual(reached) < best):
            least, best = min(least, reached.value), _residual(reached)
            yield reached.x


def _first_point(problem: Problem, start: Vector | None) -> Point:
    zero = problem.at(np.zeros(problem.features))
    if start is None:
        return zero
    with np.errstate(all="ignore"):
        warm = problem.at(start)
        return warm if warm.value <= zero.value else zero


def _residual(point: Point) -> float:
    return float(np.linalg.norm(point.least_subgradient))
